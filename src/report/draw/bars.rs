//! Horizontal bars, side by side or stacked.

use super::MARGIN;
use super::axes::{self, Plot, Ruler};
use super::canvas::{Anchor, Canvas};
use super::palette::{BLACK, colour};
use super::text::{self, LINE};
use crate::report::figure::{Bars, Scale};
use crate::statistics::extent;

pub fn draw(canvas: &mut Canvas, panel: &Bars, top: f64) -> f64 {
    let labels: Vec<Vec<String>> =
        panel.categories.iter().map(|name| text::wrap(name, 0.36 * canvas.width, 10)).collect();
    let left = MARGIN + text::widest(labels.iter().flatten()) + 5.0;
    let names: Vec<&str> = panel.groups.iter().map(|group| group.name.as_str()).collect();
    let top = axes::heading(canvas, &panel.title, &names, (left, top), |canvas, place, at| {
        axes::block_swatch(canvas, at, colour(panel.groups[place].ink))
    });

    // Each bar as its row, its group, and where it starts and ends.
    let mut bars = Vec::new();
    for row in 0..labels.len() {
        let mut reached = [0.0, 0.0];
        for (place, value) in panel
            .groups
            .iter()
            .map(|group| group.values[row])
            .enumerate()
            .filter(|(_, value)| value.is_finite())
        {
            let start = &mut reached[usize::from(value < 0.0)];
            bars.push((row, place, *start, *start + value));
            *start += if panel.stacked { value } else { 0.0 };
        }
    }
    let lanes = if panel.stacked { 1.0 } else { panel.groups.len().max(1) as f64 };
    let thickness = if lanes > 1.0 { 6.5 } else { 9.0 };
    let row_height =
        (lanes * thickness + 5.0).max(LINE * labels.iter().map(Vec::len).max().unwrap_or(1) as f64 + 3.0);
    let plot = Plot { left, right: canvas.width - 10.0, top, bottom: top + row_height * labels.len() as f64 };
    let intervals =
        panel.groups.iter().flat_map(|group| &group.intervals).flat_map(|interval| [interval.0, interval.1]);
    let ruler = Ruler::across(
        &Scale::default(),
        extent(bars.iter().map(|bar| bar.3).chain(intervals).chain([0.0])),
        plot.right - left,
        true,
    );
    let bottom = plot.bottom_axis(canvas, &ruler, &panel.label, true);
    let middle = |row: usize| top + row_height * (row as f64 + 0.5);
    labels
        .iter()
        .enumerate()
        .for_each(|(row, lines)| canvas.lines(lines, (left - 4.0, middle(row)), Anchor::End, BLACK));
    for (row, place, start, end) in bars {
        let y = middle(row) + thickness * if panel.stacked { 0.0 } else { place as f64 + 0.5 - lanes / 2.0 };
        let (from, to) =
            ((plot.x(&ruler, start), y - thickness / 2.0), (plot.x(&ruler, end), y + thickness / 2.0));
        canvas.block(from, to, colour(panel.groups[place].ink));
        canvas.frame(from, to, BLACK, 0.25);
        if let Some(&(low, high)) =
            panel.groups[place].intervals.get(row).filter(|interval| (interval.0 + interval.1).is_finite())
        {
            let [low, high] = [low, high].map(|end| plot.x(&ruler, end));
            canvas.line(
                vec![(low, y - 1.8), (low, y + 1.8), (low, y), (high, y), (high, y - 1.8), (high, y + 1.8)],
                BLACK,
                0.6,
            );
        }
    }
    canvas.line(vec![(plot.x(&ruler, 0.0), top), (plot.x(&ruler, 0.0), plot.bottom)], BLACK, 0.5);
    plot.outline(canvas);
    bottom
}
