//! Draws a figure as SVG. Lengths are in points, x runs to the right and y runs down the page.
//!
//! This file arranges the panels in a grid. `lines`, `bars`, `dots`, `heat_map`, `diagram` and `sankey` each draw one kind of
//! panel on a `canvas`, with the help of `scale`, `plot_area`, `legend`, `point_labels`, `marks`, `symbols`, `colour_bar`, `contours`,
//! `layering`, `palette` and `text`.

mod bars;
mod canvas;
mod colour_bar;
mod contours;
mod diagram;
mod dots;
mod heat_map;
mod legend;
mod lines;
mod marching_squares;
mod marks;
mod palette;
mod plot_area;
mod point_labels;
mod sankey;
mod scale;
mod symbols;
mod text;

pub use text::{has_glyphs, letter_width};

use super::figure::{Figure, Ink, Panel};
use super::theme::{Appearance, POINTS_PER_INCH, Width};
use canvas::{Anchor, Canvas, MARGIN};
use plot_area::{Alignment, DrawnPanel};

/// A panel narrower than this is hard to read, so the figure is drawn in one column instead.
const MIN_READABLE_WIDTH: f64 = 170.0;
/// However large the user's font, a panel is laid out for at least this width.
const MIN_LAYOUT_WIDTH: f64 = 110.0;

/// The text of a page is about nine inches high.
const PAGE_HEIGHT: f64 = 9.0 * POINTS_PER_INCH;
/// A taller figure is tried with each of these limits on the height of its plots. Below the last, a plot shows too little.
const LOWER_PLOTS: [f64; 5] = [115.0, 95.0, 78.0, 64.0, 50.0];

/// The result's `flags` are printed on the figure, so that they stay with it when it is copied.
pub fn svg(figure: &Figure, flags: &str, appearance: &Appearance) -> String {
    lay_out(figure, flags, appearance, None).into_svg(appearance)
}

/// Does the same, but lowers the plots until the figure fits on a page, unless the user chose their height.
pub fn svg_for_paper(figure: &Figure, flags: &str, appearance: &Appearance) -> String {
    fit_to_page(figure, flags, appearance).into_svg(appearance)
}

/// Returns the same picture in a much shorter text. It has no flags, as the page that shows it states them.
pub fn svg_for_screen(figure: &Figure, appearance: &Appearance) -> String {
    let Drawing { canvas, bottom, magnification } = fit_to_page(figure, "", appearance);
    canvas.into_compact_svg(bottom, magnification, &font_family(appearance.font.as_deref()))
}

fn fit_to_page(figure: &Figure, flags: &str, appearance: &Appearance) -> Drawing {
    let mut drawing = lay_out(figure, flags, appearance, None);
    // A diagram has no plot to lower, and a large one is slow to lay out.
    let has_plot =
        figure.panels.iter().any(|panel| !matches!(panel, Panel::Diagram(_) | Panel::Sankey { .. }));
    for max_height in LOWER_PLOTS {
        if has_plot && drawing.bottom * drawing.magnification > PAGE_HEIGHT && appearance.height.is_none() {
            drawing = lay_out(figure, flags, appearance, Some(max_height));
        }
    }
    drawing
}

struct Drawing {
    canvas: Canvas,
    bottom: f64,
    magnification: f64,
}

impl Drawing {
    fn into_svg(self, appearance: &Appearance) -> String {
        self.canvas.into_svg(self.bottom, self.magnification, &font_family(appearance.font.as_deref()))
    }
}

fn lay_out(figure: &Figure, flags: &str, appearance: &Appearance, max_height: Option<f64>) -> Drawing {
    // Layout always uses the standard font size. For a larger font, a narrower drawing is magnified to fit.
    let font_scale = appearance.font_size.map_or(1.0, |size| size / text::FONT_SIZE);
    let mut width = appearance.width.unwrap_or(Width::Double.points());
    let mut columns = figure.columns.min(figure.panels.len()).max(1);
    // A figure with captions was composed by the user, and keeps the columns that the user chose.
    if figure.captions.is_empty() && width / font_scale < MIN_READABLE_WIDTH * columns as f64 {
        columns = 1;
    }
    if let [Panel::Sankey { network, .. }] = &figure.panels[..]
        && canvas::MIN_SCALE * font_scale * sankey::min_width(network) > width
    {
        width = width.max(Width::Double.points());
    }
    let magnification = font_scale.min(width / (MIN_LAYOUT_WIDTH * columns as f64));
    let mut canvas = Canvas::new(width / magnification, appearance.greyscale == Some(true));
    let mut top = MARGIN;
    if !flags.is_empty() {
        let red = canvas.line_colour(Ink::Alarm);
        let max_width = canvas.width - 2.0 * MARGIN;
        top += canvas.coloured_paragraph(&caution(flags), (MARGIN, top), max_width, Anchor::Start, red) + 3.0;
    }
    let height = appearance.height.map(|height| height / magnification);
    let alignment = Alignment { min_left: 0.0, height, max_height };
    let trimmed = (!figure.repeats_legends).then(|| without_repeated_legends(figure.clone()));
    let bottom = draw_grid(&mut canvas, trimmed.as_ref().unwrap_or(figure), columns, alignment, top);
    Drawing { canvas, bottom, magnification }
}

/// Returns a result's `flags` as a figure states them.
pub fn caution(flags: &str) -> String {
    format!("Warning: {flags}")
}

/// Adds a description to an SVG document, which is not drawn.
pub fn with_description(svg: &str, description: &str) -> String {
    // XML does not allow control characters, or the last two of the basic plane.
    let text =
        description.replace(|letter: char| letter.is_control() || "\u{fffe}\u{ffff}".contains(letter), " ");
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    svg.replacen('>', &format!("><desc>{text}</desc>"), 1)
}

fn without_repeated_legends(mut figure: Figure) -> Figure {
    let mut drawn: Vec<Vec<(String, Ink)>> = Vec::new();
    for panel in &mut figure.panels {
        let entries: Vec<_> = panel.legend().into_iter().map(|(name, ink)| (name.clone(), *ink)).collect();
        if drawn.iter().any(|legend| entries.iter().all(|entry| legend.contains(entry))) {
            panel.legend().into_iter().for_each(|(name, _)| name.clear());
        } else {
            drawn.push(entries);
        }
    }
    figure
}

fn font_family(font: Option<&str>) -> String {
    match font {
        None | Some("sans-serif") => "DejaVu Sans, sans-serif".into(),
        Some("serif") => "DejaVu Serif, serif".into(),
        Some(name) => format!("'{name}', DejaVu Sans, sans-serif"),
    }
}

/// Draws the panels from `top` down, and returns the bottom of the figure. The plot areas of a column share their left
/// edge, and those of a row share their top edge.
fn draw_grid(
    canvas: &mut Canvas,
    figure: &Figure,
    columns: usize,
    alignment: Alignment,
    mut top: f64,
) -> f64 {
    let width = canvas.width / columns as f64;
    let is_grey = canvas.is_grey;
    let height = alignment.height.or((columns > 1).then(|| lines::default_height(width)));
    let draw_cell = |panel: &Panel, min_left: f64| {
        let mut cell = Canvas::new(width, is_grey);
        let drawn = draw_panel(&mut cell, panel, Alignment { min_left, height, ..alignment });
        (cell, drawn)
    };
    // With more than one row, a trial drawing of each panel finds the widest left margin in each column.
    let mut left_margins = vec![0.0_f64; columns];
    if figure.panels.len() > columns {
        for (index, panel) in figure.panels.iter().enumerate() {
            let (_, drawn) = draw_cell(panel, 0.0);
            left_margins[index % columns] =
                left_margins[index % columns].max(drawn.area.map_or(0.0, |area| area.left));
        }
    }
    let mut captions = ('a'..='z').zip(&figure.captions);
    for row in figure.panels.chunks(columns) {
        let mut caption_height = 0.0_f64;
        for (column, (letter, caption)) in captions.by_ref().take(row.len()).enumerate() {
            let caption = format!("({letter}) {caption}");
            let corner = (column as f64 * width + MARGIN, top);
            let height = canvas.paragraph(caption.trim_end(), corner, width - 2.0 * MARGIN, Anchor::Start);
            caption_height = caption_height.max(height + 3.0);
        }
        let cells: Vec<_> =
            row.iter().zip(&left_margins).map(|(panel, left)| draw_cell(panel, *left)).collect();
        let shared_top =
            cells.iter().flat_map(|(_, drawn)| drawn.area).map(|area| area.top).fold(0.0, f64::max);
        let row_top = top + caption_height;
        for (column, (cell, drawn)) in cells.into_iter().enumerate() {
            let cell_top = row_top + drawn.area.map_or(0.0, |area| shared_top - area.top);
            canvas.paste(cell, (column as f64 * width, cell_top));
            top = top.max(cell_top + drawn.bottom + 2.0 * MARGIN);
        }
    }
    top - MARGIN
}

fn draw_panel(canvas: &mut Canvas, panel: &Panel, alignment: Alignment) -> DrawnPanel {
    match panel {
        Panel::Lines(chart) => lines::draw(canvas, chart, alignment),
        Panel::Bars(chart) => match &chart.dots {
            Some(style) => dots::draw(canvas, chart, style, alignment),
            None => bars::draw(canvas, chart, alignment),
        },
        Panel::HeatMap(map) => heat_map::draw(canvas, map, alignment),
        Panel::Diagram(schematic) => DrawnPanel { area: None, bottom: diagram::draw(canvas, schematic) },
        Panel::Sankey { network, caption } => {
            DrawnPanel { area: None, bottom: sankey::draw(canvas, network, caption) }
        }
    }
}
