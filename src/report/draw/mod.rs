//! Draws figures in one style. Lengths are in points, and y runs down the page.

mod axes;
mod bars;
mod canvas;
mod curves;
mod diagram;
mod layering;
mod map;
mod palette;
mod sankey;
mod text;

pub use text::has_glyphs;

use super::figure::{Figure, Ink, Panel};
use super::style::Width;
use super::theme::Appearance;
use axes::{Drawn, Frame};
use canvas::{Anchor, Canvas, MARGIN};

/// A plot narrower than this cannot be read, so a figure's own columns give way to it.
const LEAST_CELL: f64 = 170.0;
/// However large the font, a plot is laid out for at least this width.
const LEAST_LAYOUT: f64 = 110.0;

/// `flags` are printed on the figure, so that they travel with it.
pub fn svg(figure: &Figure, flags: &str, appearance: &Appearance) -> String {
    let page = appearance.width.unwrap_or(Width::Double.points());
    let is_lettered = !figure.captions.is_empty();
    let columns = figure.columns.min(figure.panels.len()).max(1);
    let font_scale = appearance.font_size.map_or(1.0, |size| size / text::SIZE);
    let columns = if is_lettered || page / font_scale >= LEAST_CELL * columns as f64 { columns } else { 1 };
    // The layers of a deep Sankey diagram leave no room for names in a single column.
    let page = match &figure.panels[..] {
        [Panel::Sankey(network, _)] if font_scale * sankey::least_width(network) > page => {
            page.max(Width::Double.points())
        }
        _ => page,
    };
    let scale = font_scale.min(page / (LEAST_LAYOUT * columns as f64));
    let mut canvas = Canvas::new(page / scale, appearance.greyscale == Some(true));
    let mut top = MARGIN;
    if !flags.is_empty() {
        let (room, pen) = (canvas.width - 2.0 * MARGIN, canvas.pen(Ink::Alarm));
        top += canvas.paragraph(&format!("Warning: {flags}"), (MARGIN, top), room, Anchor::Start, pen) + 3.0;
    }
    let bottom = grid(&mut canvas, figure, columns, appearance.height.map(|height| height / scale), top);
    canvas.finish(bottom, scale, &family(appearance.font.as_deref()))
}

pub fn family(font: Option<&str>) -> String {
    match font {
        None | Some("sans-serif") => "DejaVu Sans, sans-serif".into(),
        Some("serif") => "DejaVu Serif, serif".into(),
        Some(name) => format!("'{name}', DejaVu Sans, sans-serif"),
    }
}

/// Plots of one column share their left edge, and those of one row their top and bottom. Gives the bottom.
fn grid(canvas: &mut Canvas, figure: &Figure, columns: usize, height: Option<f64>, mut top: f64) -> f64 {
    let (width, is_grey) = (canvas.width / columns as f64, canvas.is_grey);
    let height = height.or((columns > 1).then(|| curves::usual_height(width)));
    let draw = |panel: &Panel, left: f64| {
        let (mut cell, frame) = (Canvas::new(width, is_grey), Frame { left, height });
        let drawn = match panel {
            Panel::Curves(panel) => curves::draw(&mut cell, panel, frame),
            Panel::Bars(panel) => bars::draw(&mut cell, panel, frame),
            Panel::Map(panel) => map::draw(&mut cell, panel, frame),
            Panel::Diagram(panel) => Drawn { plot: None, bottom: diagram::draw(&mut cell, panel) },
            Panel::Sankey(panel, unit) => Drawn { plot: None, bottom: sankey::draw(&mut cell, panel, unit) },
        };
        (cell, drawn)
    };
    let mut lefts = vec![0.0_f64; columns];
    for (place, panel) in figure.panels.iter().enumerate().filter(|_| figure.panels.len() > columns) {
        lefts[place % columns] =
            lefts[place % columns].max(draw(panel, 0.0).1.plot.map_or(0.0, |plot| plot.left));
    }
    let mut captions = ('a'..='z').zip(&figure.captions);
    for row in figure.panels.chunks(columns) {
        let mut caption_height = 0.0_f64;
        for (column, (letter, caption)) in captions.by_ref().take(row.len()).enumerate() {
            let (text, corner) = (format!("({letter}) {caption}"), (column as f64 * width + MARGIN, top));
            let own = canvas.paragraph(
                text.trim_end(),
                corner,
                width - 2.0 * MARGIN,
                Anchor::Start,
                palette::BLACK,
            );
            caption_height = caption_height.max(own + 3.0);
        }
        let cells: Vec<(Canvas, Drawn)> =
            row.iter().zip(&lefts).map(|(panel, left)| draw(panel, *left)).collect();
        let plot_top = cells.iter().flat_map(|cell| cell.1.plot).map(|plot| plot.top).fold(0.0, f64::max);
        let start = top + caption_height;
        for (column, (cell, drawn)) in cells.into_iter().enumerate() {
            let down = start + drawn.plot.map_or(0.0, |plot| plot_top - plot.top);
            canvas.place(cell, (column as f64 * width, down));
            top = top.max(down + drawn.bottom + 2.0 * MARGIN);
        }
    }
    top - MARGIN
}
