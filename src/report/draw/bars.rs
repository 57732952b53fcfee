//! Draws a bar chart. Each category has a row, in which the groups' bars lie side by side or end to end.

use super::canvas::{Anchor, Canvas, MARGIN};
use super::legend;
use super::palette::BLACK;
use super::plot_area::{Alignment, DrawnPanel, Grid, PlotArea, RIGHT_MARGIN};
use super::scale::{Fit, Scale};
use super::text::{self, LINE_HEIGHT};
use crate::report::figure::BarChart;
use crate::statistics::extent;

/// The names of the categories may take this share of the panel's width.
const MAX_LABEL_SHARE: f64 = 0.36;
/// The bars of a row fill this share of its height, within the limits on their thickness.
const FILLED_SHARE: f64 = 0.6;
const MAX_THICKNESS: f64 = 16.0;
/// In a figure that would not fit on a page, bars and the gaps between rows shrink to this share.
const CROWDED_THINNING: f64 = 0.65;

/// One bar, with its ends as values on the axis.
struct Bar {
    row: usize,
    group: usize,
    start: f64,
    end: f64,
}

/// Lists the bars. Where they are stacked, positive values pile up to the right of zero and negative ones to the left.
fn list_bars(chart: &BarChart) -> Vec<Bar> {
    let mut bars = Vec::new();
    for row in 0..chart.categories.len() {
        let mut positive_end = 0.0;
        let mut negative_end = 0.0;
        for (group, value) in chart.groups.iter().map(|group| group.values[row]).enumerate() {
            if value.is_finite() {
                let start = if value < 0.0 { &mut negative_end } else { &mut positive_end };
                bars.push(Bar { row, group, start: *start, end: *start + value });
                if chart.stacked {
                    *start += value;
                }
            }
        }
    }
    bars
}

pub fn draw(canvas: &mut Canvas, chart: &BarChart, alignment: Alignment) -> DrawnPanel {
    let labels: Vec<Vec<String>> =
        chart.categories.iter().map(|name| text::wrap(name, MAX_LABEL_SHARE * canvas.width, 10)).collect();
    let left = (MARGIN + text::max_width(labels.iter().flatten()) + 5.0).max(alignment.min_left);
    let names: Vec<&str> = chart.groups.iter().map(|group| group.name.as_str()).collect();
    let top = legend::draw(canvas, &chart.title, &names, left, &|canvas, index, position| {
        legend::area_swatch(canvas, position, chart.groups[index].ink)
    });

    // A row is high enough for its bars and for the longest label, and higher if the panel has a height to fill.
    let bars_per_row = if chart.stacked { 1.0 } else { chart.groups.len().max(1) as f64 };
    let thinning = if alignment.max_height.is_some() { CROWDED_THINNING } else { 1.0 };
    let min_thickness = thinning * if bars_per_row > 1.0 { 6.5 } else { 9.0 };
    let row_height = (bars_per_row * min_thickness + thinning * 5.0)
        .max(LINE_HEIGHT * labels.iter().map(Vec::len).max().unwrap_or(1) as f64 + thinning * 3.0)
        .max(alignment.height.unwrap_or(0.0) / labels.len().max(1) as f64);
    let thickness = (FILLED_SHARE * row_height / bars_per_row).clamp(min_thickness, MAX_THICKNESS);
    let row_centre = |row: usize| top + row_height * (row as f64 + 0.5);
    let right = canvas.width - RIGHT_MARGIN;
    let area = PlotArea { left, right, top, bottom: top + row_height * labels.len() as f64 };

    let bars = list_bars(chart);
    let interval_ends =
        chart.groups.iter().flat_map(|group| &group.intervals).flat_map(|&(low, high)| [low, high]);
    let span = extent(bars.iter().map(|bar| bar.end).chain(interval_ends).chain([0.0]));
    let scale = Scale::horizontal(&chart.x, span, right - left, Fit::Padded);
    let bottom = area.draw_x_axis(canvas, &scale, &chart.x.label, Grid::Shown);
    for (row, lines) in labels.iter().enumerate() {
        canvas.text(lines, (left - 4.0, row_centre(row)), Anchor::End);
    }
    let x = |value: f64| area.x(&scale, value).max(left).min(right);
    for bar in bars {
        let group = &chart.groups[bar.group];
        let offset = if chart.stacked { 0.0 } else { bar.group as f64 + 0.5 - bars_per_row / 2.0 };
        let y = row_centre(bar.row) + thickness * offset;
        let ink = group.ink.recoloured(group.colours.get(bar.row).copied().flatten());
        canvas.bar((x(bar.start), y - thickness / 2.0), (x(bar.end), y + thickness / 2.0), ink);
        if let Some(&(low, high)) =
            group.intervals.get(bar.row).filter(|(low, high)| (low + high).is_finite())
        {
            draw_error_bar(canvas, x(low), x(high), y);
        }
    }
    canvas.line(vec![(x(0.0), top), (x(0.0), area.bottom)], BLACK, 0.5);
    area.draw_frame(canvas);
    DrawnPanel { area: Some(area), bottom }
}

fn draw_error_bar(canvas: &mut Canvas, left: f64, right: f64, y: f64) {
    let cap = |x: f64| [(x, y - 1.8), (x, y + 1.8)];
    canvas.line([cap(left), [(left, y), (right, y)], cap(right)].concat(), BLACK, 0.6);
}
