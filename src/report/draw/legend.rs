//! Draws a panel's title and legend. They have their own rows above the plot area, so that they never cover data.

use super::canvas::{Anchor, Canvas, MARGIN, Point};
use super::palette::BLACK;
use super::text::{self, LINE_HEIGHT};
use crate::report::figure::Ink;
use plotters::style::RGBColor;

/// The width for the sample of a line or an area that stands before each name.
const SWATCH_WIDTH: f64 = 20.0;
const ENTRY_GAP: f64 = 9.0;

/// Draws the title and an entry for each name that is not empty, and returns their bottom. `draw_swatch` is called
/// with the index of each name, and the middle of its swatch's left edge.
pub fn draw(
    canvas: &mut Canvas,
    title: &str,
    names: &[&str],
    left: f64,
    draw_swatch: &dyn Fn(&mut Canvas, usize, Point),
) -> f64 {
    let right = canvas.width - MARGIN;
    let mut top = canvas.paragraph(title, (left, 0.0), right - left, Anchor::Start);
    let mut x = left;
    let mut row_height = 0.0_f64;
    for (index, name) in names.iter().enumerate().filter(|(_, name)| !name.is_empty()) {
        let width = SWATCH_WIDTH + text::width(name).min(right - left - SWATCH_WIDTH);
        if x + width > right && x > left {
            x = left;
            top += row_height;
            row_height = 0.0;
        }
        draw_swatch(canvas, index, (x, top + LINE_HEIGHT / 2.0));
        let height = canvas.paragraph(name, (x + SWATCH_WIDTH, top), width - SWATCH_WIDTH, Anchor::Start);
        row_height = row_height.max(height + 1.0);
        x += width + ENTRY_GAP;
    }
    top + row_height + 3.0
}

/// Draws a swatch in one plain colour.
pub fn colour_swatch(canvas: &mut Canvas, (x, y): Point, colour: RGBColor) {
    canvas.rectangle((x + 5.0, y - 3.0), (x + 17.0, y + 3.0), colour);
    canvas.outline((x + 5.0, y - 3.0), (x + 17.0, y + 3.0), BLACK, 0.25);
}

/// Draws a swatch that looks like the bars or areas of this ink, with their hatching in greyscale.
pub fn area_swatch(canvas: &mut Canvas, (x, y): Point, ink: Ink) {
    canvas.bar((x + 3.0, y - 3.5), (x + 17.0, y + 3.5), ink);
}
