//! Lines, steps, areas and points.

use super::axes::{self, Drawn, Frame, Plot, Ruler};
use super::canvas::{Canvas, Point};
use super::palette::{BLACK, WHITE, distinct_dashes, mix};
use crate::report::figure::{Curves, Ink, Mark, ScaleKind, Trace};
use crate::statistics::extent;

pub fn usual_height(width: f64) -> f64 {
    if width > 300.0 { 135.0 } else { 110.0 }
}

fn vertical(panel: &Curves) -> Ruler {
    let values = panel.traces.iter().flat_map(|trace| {
        let base = if let Mark::Area(_, base) | Mark::Band(_, base) = &trace.mark { &base[..] } else { &[] };
        trace.y.iter().chain(base).copied()
    });
    Ruler::new(
        &panel.y,
        extent(values.filter(|value| *value > 0.0 || panel.y.kind != ScaleKind::Logarithmic)),
        6.0,
        true,
    )
}

fn step_width(trace: &Trace) -> f64 {
    if let Mark::Steps(width) | Mark::Area(width, _) | Mark::Band(width, _) = trace.mark {
        width
    } else {
        0.0
    }
}

pub fn draw(canvas: &mut Canvas, panel: &Curves, frame: Frame) -> Drawn {
    let (height, up) = (frame.height.unwrap_or(usual_height(canvas.width)), vertical(panel));
    let left = axes::left_margin(&up, &panel.y.label, height).max(frame.left);
    // Dashes tell lines apart in grey; a line on its own needs none.
    let alone =
        panel.traces.iter().filter(|trace| trace.y.iter().any(|value| value.is_finite())).count() == 1;
    let lines = panel.traces.iter().filter(|trace| matches!(trace.mark, Mark::Line | Mark::Steps(_)));
    let inks: Vec<Ink> = lines.map(|trace| trace.ink).collect();
    let patterns = distinct_dashes(&inks, canvas.is_grey);
    let pattern = |trace: &Trace| {
        inks.iter().position(|ink| *ink == trace.ink && !alone).map_or(&[][..], |place| patterns[place])
    };
    let names: Vec<&str> = panel.traces.iter().map(|trace| trace.name.as_str()).collect();
    let top = axes::heading(canvas, &panel.title, &names, (left, 0.0), |canvas, place, (x, y)| match &panel
        .traces[place]
    {
        Trace { mark: Mark::Area(..), ink, .. } => axes::area_swatch(canvas, (x, y), *ink),
        Trace { mark: Mark::Band(..), ink, .. } => {
            axes::block_swatch(canvas, (x, y), mix(canvas.pen(*ink), WHITE, 0.7))
        }
        trace @ Trace { mark: Mark::Points | Mark::Crosses, .. } => {
            stroke(canvas, trace, pattern(trace), vec![(x + 12.0, y)], None)
        }
        trace => canvas.dashed(vec![(x, y), (x + 17.0, y)], canvas.pen(trace.ink), 1.2, pattern(trace)),
    });
    let plot = Plot { left, right: canvas.width - 10.0, top, bottom: top + height };
    let stepped = panel.traces.iter().any(|trace| step_width(trace) > 0.0);
    let span = extent(
        panel.traces.iter().flat_map(|trace| trace.x.iter().flat_map(|x| [*x, x + step_width(trace)])),
    );
    let span = if let ScaleKind::Named(names) = &panel.x.kind {
        Some((-0.5, names.len() as f64 - 0.5))
    } else {
        span
    };
    let across = Ruler::across(&panel.x, span, plot.right - left, !stepped);
    plot.left_axis(canvas, &up, &panel.y.label, true);
    let bottom = plot.bottom_axis(canvas, &across, &panel.x.label, false);
    if (0.01..0.99).contains(&up.share(0.0)) {
        canvas.line(vec![(left, plot.y(&up, 0.0)), (plot.right, plot.y(&up, 0.0))], BLACK, 0.4);
    }
    for trace in &panel.traces {
        let width = step_width(trace);
        let outline = |values: &[f64], run: &[usize]| -> Vec<Point> {
            let corners = run.iter().flat_map(|&point| {
                [(trace.x[point], values[point]), (trace.x[point] + width, values[point])]
                    .into_iter()
                    .take(1 + usize::from(width > 0.0))
            });
            corners.map(|(x, y)| (plot.x(&across, x), plot.y(&up, y))).collect()
        };
        // A missing value breaks the line.
        let shown: Vec<usize> = (0..trace.y.len())
            .filter(|&point| up.share(trace.y[point]).is_finite() && trace.x[point].is_finite())
            .collect();
        for run in shown.chunk_by(|first, second| first + 1 == *second) {
            match &trace.mark {
                Mark::Area(_, base) | Mark::Band(_, base) => {
                    let is_band = matches!(trace.mark, Mark::Band(..));
                    let filled = |point: &usize| trace.y[*point] != base[*point] && base[*point].is_finite();
                    for part in run.split(|point| !filled(point)).filter(|part| !part.is_empty()) {
                        let border =
                            outline(&trace.y, part).into_iter().chain(outline(base, part).into_iter().rev());
                        let border = border.map(|point| plot.nearest(point)).collect();
                        if is_band {
                            canvas.fill(border, canvas.pen(trace.ink), 0.3);
                            continue;
                        }
                        canvas.paint(border, trace.ink);
                        for edge in plot.clip(outline(&trace.y, part)) {
                            canvas.line(edge, BLACK, 0.2);
                        }
                    }
                }
                _ => stroke(canvas, trace, pattern(trace), outline(&trace.y, run), Some(plot)),
            }
        }
    }
    plot.outline(canvas);
    Drawn { plot: Some(plot), bottom }
}

/// Only what lies `within` is drawn.
fn stroke(canvas: &mut Canvas, trace: &Trace, pattern: &[f64], points: Vec<Point>, within: Option<Plot>) {
    let (pen, count) = (canvas.pen(trace.ink), trace.x.len());
    let is_marked = matches!(trace.mark, Mark::Line) && count <= 40 && trace.ink != Ink::Reference;
    for &point in points.iter().filter(|point| within.is_none_or(|plot| plot.holds(**point))) {
        match trace.mark {
            Mark::Crosses => canvas.cross(point, 2.0, pen),
            // A black cloud would hide what is drawn over it.
            Mark::Points if count > 300 => {
                canvas.dot(point, 0.7, mix(pen, WHITE, if canvas.is_grey { 0.6 } else { 0.0 }))
            }
            Mark::Points => canvas.dot(point, 1.4, pen),
            _ if is_marked => canvas.dot(point, 1.6, pen),
            _ => {}
        }
    }
    for part in within
        .iter()
        .filter(|_| !matches!(trace.mark, Mark::Crosses | Mark::Points))
        .flat_map(|plot| plot.clip(points.clone()))
    {
        canvas.dashed(part, pen, if count > 100 { 0.9 } else { 1.2 }, pattern);
    }
}
