//! Draws figures in one style. Lengths are in points, and y runs down the page.

mod axes;
mod bars;
mod canvas;
mod curves;
mod diagram;
mod map;
mod palette;
mod sankey;
mod text;

pub use text::has_glyphs;

use super::figure::{Figure, Ink, Panel};
use super::style::Width;
use canvas::{Anchor, Canvas, MARGIN};

/// A figure as SVG in both widths.
pub struct Picture<'a> {
    pub figure: &'a Figure,
    pub narrow: String,
    pub wide: String,
}

impl<'a> Picture<'a> {
    pub fn new(figure: &'a Figure, flags: &str) -> Self {
        Self { figure, narrow: svg(figure, flags, Width::Single), wide: svg(figure, flags, Width::Double) }
    }
}

/// `flags` are printed on the figure, so that they travel with it.
fn svg(figure: &Figure, flags: &str, width: Width) -> String {
    // The layers of a Sankey diagram leave no room for names in a single column.
    let is_sankey = figure.panels.iter().any(|panel| matches!(panel, Panel::Sankey(..)));
    let width = if is_sankey { Width::Double } else { width }.points();
    let mut canvas = Canvas::new(width);
    let mut top = MARGIN;
    if !flags.is_empty() {
        top += canvas.paragraph(
            &format!("Warning: {flags}"),
            (MARGIN, top),
            width - 2.0 * MARGIN,
            Anchor::Start,
            palette::colour(Ink::Alarm),
        ) + 3.0;
    }
    // Curves share one left edge, so that their time axes line up.
    let left = figure
        .panels
        .iter()
        .map(|panel| if let Panel::Curves(curves) = panel { curves::left_margin(curves, width) } else { 0.0 })
        .fold(0.0, f64::max);
    for panel in &figure.panels {
        top = 2.0 * MARGIN
            + match panel {
                Panel::Curves(panel) => curves::draw(&mut canvas, panel, top, left),
                Panel::Bars(panel) => bars::draw(&mut canvas, panel, top),
                Panel::Map(panel) => map::draw(&mut canvas, panel, top),
                Panel::Diagram(panel) => diagram::draw(&mut canvas, panel, top),
                Panel::Sankey(panel, unit) => sankey::draw(&mut canvas, panel, unit, top),
            };
    }
    canvas.finish(top - MARGIN)
}
