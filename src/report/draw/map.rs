//! Heat maps with a colour bar.

use super::axes::{self, Drawn, Frame, Plot, Ruler};
use super::canvas::{Anchor, Canvas};
use super::palette::{BLACK, WHITE, shade};
use crate::report::figure::{Ink, Map, Scale, ScaleKind};
use crate::statistics::extent;

/// With few shades, neighbouring cells often share one and become one shape.
const SHADES: f64 = 48.0;

/// The outer edges of evenly spaced cells, and half a cell.
fn edges(middles: &[f64]) -> ((f64, f64), f64) {
    let (low, high) = extent(middles.iter().copied()).unwrap_or((0.0, 0.0));
    let half = if high > low { (high - low) / (middles.len() - 1) as f64 / 2.0 } else { 0.5 };
    ((low - half, high + half), half)
}

pub fn draw(canvas: &mut Canvas, panel: &Map, frame: Frame) -> Drawn {
    let height = frame.height.unwrap_or(if panel.columns.len() > 100 {
        110.0
    } else {
        (0.6 * canvas.width).min(190.0)
    });
    // In grey both ends of a diverging scale would be dark.
    let diverging = panel.diverging && !canvas.is_grey;
    let ((across_span, half_width), (up_span, half_height)) = (edges(&panel.columns), edges(&panel.rows));
    let up = Ruler::new(
        &panel.y,
        Some(up_span),
        height / if matches!(panel.y.kind, ScaleKind::Named(_)) { 11.0 } else { 20.0 },
        false,
    );
    let span = extent(panel.values.iter().copied())
        .map(|(low, high)| if panel.diverging { (-high.max(-low), high.max(-low)) } else { (low, high) });
    let whole = panel.values.iter().all(|value| value.is_nan() || value.fract() == 0.0);
    let key = Ruler::new(
        &Scale::of("", if whole { ScaleKind::Whole } else { ScaleKind::Linear }),
        span,
        6.0,
        false,
    );
    let left = axes::left_margin(&up, &panel.y.label, height).max(frame.left);
    let missing = if panel.values.iter().any(|value| value.is_nan()) { panel.missing } else { "" };
    let top = axes::heading(canvas, &panel.label, &[missing], (left, 0.0), |canvas, _, (x, y)| {
        axes::block_swatch(canvas, (x, y), WHITE);
        canvas.cross((x + 11.0, y), 2.0, canvas.pen(Ink::Alarm));
    }) + 2.0;
    let plot = Plot { left, right: canvas.width - key.widest() - 26.0, top, bottom: top + height };
    let across = Ruler::across(&panel.x, Some(across_span), plot.right - left, false);

    let level = |value: f64| (key.share(value) * SHADES).round();
    for (values, &row) in panel.values.chunks(panel.columns.len().max(1)).zip(&panel.rows) {
        let (upper, lower) = (plot.y(&up, row + half_height), plot.y(&up, row - half_height));
        let mut first = 0;
        for run in values.chunk_by(|first, second| level(*first) == level(*second)) {
            let (from, to) = (
                plot.x(&across, panel.columns[first] - half_width),
                plot.x(&across, panel.columns[first + run.len() - 1] + half_width),
            );
            // Each cell reaches a little under the next, or smoothing would leave seams between them.
            let (corner, opposite) = (plot.nearest((from, upper - 0.4)), plot.nearest((to + 0.4, lower)));
            canvas.block(
                corner,
                opposite,
                if run[0].is_nan() { WHITE } else { shade(level(run[0]) / SHADES, diverging) },
            );
            if run[0].is_nan() && plot.holds(((from + to) / 2.0, (upper + lower) / 2.0)) {
                canvas.cross(
                    ((from + to) / 2.0, (upper + lower) / 2.0),
                    ((to - from).min(lower - upper) / 3.0).min(3.0),
                    canvas.pen(Ink::Alarm),
                );
            }
            first += run.len();
        }
    }
    let bar = Plot { left: plot.right + 8.0, right: plot.right + 17.0, ..plot };
    for part in (0..=SHADES as usize).map(|part| part as f64) {
        let upper = (bar.bottom - height * (part + 1.5) / SHADES).max(top);
        canvas.block(
            (bar.left, upper),
            (bar.right, bar.bottom - height * (part - 0.5).max(0.0) / SHADES),
            shade(part / SHADES, diverging),
        );
    }
    for (value, name) in &key.ticks {
        canvas.line(
            vec![(bar.right, bar.y(&key, *value)), (bar.right + 2.0, bar.y(&key, *value))],
            BLACK,
            0.5,
        );
        canvas.lines(
            std::slice::from_ref(name),
            (bar.right + 4.0, bar.y(&key, *value)),
            Anchor::Start,
            BLACK,
        );
    }
    bar.outline(canvas);
    plot.left_axis(canvas, &up, &panel.y.label, false);
    plot.outline(canvas);
    Drawn { plot: Some(plot), bottom: plot.bottom_axis(canvas, &across, &panel.x.label, false) }
}
