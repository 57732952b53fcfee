//! Horizontal bars, side by side or stacked.

use super::axes::{self, Drawn, Frame, Plot, Ruler};
use super::canvas::{Anchor, Canvas, MARGIN};
use super::palette::BLACK;
use super::text::{self, LINE};
use crate::report::figure::Bars;
use crate::statistics::extent;

struct Bar {
    row: usize,
    group: usize,
    start: f64,
    end: f64,
}

fn lay_out(panel: &Bars) -> Vec<Bar> {
    let mut bars = Vec::new();
    for row in 0..panel.categories.len() {
        let (mut above, mut below) = (0.0, 0.0);
        for (group, value) in panel.groups.iter().map(|group| group.values[row]).enumerate() {
            if value.is_finite() {
                let start = if value < 0.0 { &mut below } else { &mut above };
                bars.push(Bar { row, group, start: *start, end: *start + value });
                *start += if panel.stacked { value } else { 0.0 };
            }
        }
    }
    bars
}

pub fn draw(canvas: &mut Canvas, panel: &Bars, frame: Frame) -> Drawn {
    let labels: Vec<Vec<String>> =
        panel.categories.iter().map(|name| text::wrap(name, 0.36 * canvas.width, 10)).collect();
    let left = (MARGIN + text::widest(labels.iter().flatten()) + 5.0).max(frame.left);
    let names: Vec<&str> = panel.groups.iter().map(|group| group.name.as_str()).collect();
    let top = axes::heading(canvas, &panel.title, &names, (left, 0.0), |canvas, place, at| {
        axes::area_swatch(canvas, at, panel.groups[place].ink)
    });

    let bars = lay_out(panel);
    let lanes = if panel.stacked { 1.0 } else { panel.groups.len().max(1) as f64 };
    let least_thickness = if lanes > 1.0 { 6.5 } else { 9.0 };
    let row_height = (lanes * least_thickness + 5.0)
        .max(LINE * labels.iter().map(Vec::len).max().unwrap_or(1) as f64 + 3.0)
        .max(frame.height.unwrap_or(0.0) / labels.len().max(1) as f64);
    let thickness = (0.6 * row_height / lanes).clamp(least_thickness, 16.0);
    let plot = Plot { left, right: canvas.width - 10.0, top, bottom: top + row_height * labels.len() as f64 };
    let intervals =
        panel.groups.iter().flat_map(|group| &group.intervals).flat_map(|&(low, high)| [low, high]);
    let ruler = Ruler::across(
        &panel.x,
        extent(bars.iter().map(|bar| bar.end).chain(intervals).chain([0.0])),
        plot.right - left,
        true,
    );
    let bottom = plot.bottom_axis(canvas, &ruler, &panel.x.label, true);
    let middle = |row: usize| top + row_height * (row as f64 + 0.5);
    for (row, lines) in labels.iter().enumerate() {
        canvas.lines(lines, (left - 4.0, middle(row)), Anchor::End, BLACK);
    }
    let x = |value: f64| plot.x(&ruler, value).max(left).min(plot.right);
    for Bar { row, group: place, start, end } in bars {
        let y = middle(row) + thickness * if panel.stacked { 0.0 } else { place as f64 + 0.5 - lanes / 2.0 };
        let group = &panel.groups[place];
        let ink =
            group.colours.get(row).copied().flatten().map_or(group.ink, |colour| group.ink.in_colour(colour));
        canvas.bar((x(start), y - thickness / 2.0), (x(end), y + thickness / 2.0), ink);
        if let Some(&(low, high)) =
            panel.groups[place].intervals.get(row).filter(|(low, high)| (low + high).is_finite())
        {
            let [low, high] = [low, high].map(x);
            canvas.line(
                vec![(low, y - 1.8), (low, y + 1.8), (low, y), (high, y), (high, y - 1.8), (high, y + 1.8)],
                BLACK,
                0.6,
            );
        }
    }
    canvas.line(vec![(x(0.0), top), (x(0.0), plot.bottom)], BLACK, 0.5);
    plot.outline(canvas);
    Drawn { plot: Some(plot), bottom }
}
