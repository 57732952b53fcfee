//! The symbols that tell points apart, and stepped lines where there is no colour.

use super::canvas::{Canvas, Point};
use super::palette::WHITE;
use crate::report::figure::{Ink, Mark, Trace};
use plotters::style::RGBColor;

/// The corners of a diamond, a square and two triangles, in units of their size from their centres.
const SYMBOLS: [&[Point]; 4] = [
    &[(0.0, -1.2), (1.2, 0.0), (0.0, 1.2), (-1.2, 0.0)],
    &[(-0.85, -0.85), (0.85, -0.85), (0.85, 0.85), (-0.85, 0.85)],
    &[(0.0, -1.3), (1.15, 0.7), (-1.15, 0.7)],
    &[(0.0, 1.3), (1.15, -0.7), (-1.15, -0.7)],
];
pub const POINT_SIZE: f64 = 3.0;
pub const SIZE_ON_LINE: f64 = 2.2;
/// Dashes alone tell apart fewer stepped lines than this, as each step is too short to show a pattern.
const MANY_LINES: usize = 3;
const SYMBOLS_PER_LINE: usize = 6;

/// The shapes are filled at first, and hollow once each has been used, so that they differ in greyscale too.
pub fn draw(canvas: &mut Canvas, index: usize, (x, y): Point, size: f64, colour: RGBColor) {
    let shape = SYMBOLS[index % SYMBOLS.len()];
    let corners = |size: f64| shape.iter().map(|(right, down)| (x + size * right, y + size * down)).collect();
    canvas.polygon(corners(size), colour, 1.0);
    if (index / SYMBOLS.len()) % 2 == 1 {
        canvas.polygon(corners(size / 2.0), WHITE, 1.0);
    }
}

/// The symbols on one of several stepped lines.
#[derive(Clone, Copy)]
pub struct OnLine {
    pub shape: usize,
    lines: usize,
}

impl OnLine {
    /// Returns the symbols of each trace. Only the series of a grey chart have any, and only if there are many.
    pub fn assign(traces: &[Trace], is_grey: bool) -> Vec<Option<Self>> {
        let is_series = |trace: &Trace| {
            matches!(trace.mark, Mark::Steps { width } if width > 0.0)
                && matches!(trace.ink, Ink::Series(_) | Ink::Assigned { .. } | Ink::Custom { .. })
        };
        let lines = traces.iter().filter(|trace| is_series(trace)).count();
        let mut shapes =
            (0..lines).filter(|_| is_grey && lines >= MANY_LINES).map(|shape| Self { shape, lines });
        traces.iter().map(|trace| if is_series(trace) { shapes.next() } else { None }).collect()
    }

    /// Returns the positions and the values of the symbols. The lines take turns, so that one does not hide another's.
    pub fn places(self, trace: &Trace) -> impl Iterator<Item = (f64, f64)> {
        (0..SYMBOLS_PER_LINE).filter_map(move |turn| {
            let share =
                ((turn * self.lines + self.shape) as f64 + 0.5) / (SYMBOLS_PER_LINE * self.lines) as f64;
            let place = share * trace.x.len() as f64;
            let step = place as usize;
            Some((trace.x.get(step)? + place.fract() * trace.mark.width(), trace.y[step]))
        })
    }
}
