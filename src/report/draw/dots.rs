//! Draws a dot plot. Each category has a row, with a dot for each of up to two groups and its value beside it.
//!
//! A bar's length must start at zero, and a dot's position need not. So dots suit values that lie close to a neutral
//! one, such as an index near 1.

use super::canvas::{Anchor, Canvas, MARGIN, Point};
use super::legend;
use super::palette::{BLACK, GRID, WHITE, grey};
use super::plot_area::{Alignment, DrawnPanel, Grid, PlotArea};
use super::scale::{Fit, Scale};
use super::text::{self, LINE_HEIGHT};
use crate::report::figure::{AxisKind, BarChart, Dots, Ink};
use crate::statistics::extent;
use crate::words::{rounded, with_decimals};

/// The names of the categories may take this share of the panel's width, on so many lines.
const MAX_LABEL_SHARE: f64 = 0.28;
const MAX_LABEL_LINES: usize = 4;
const MIN_ROW_HEIGHT: f64 = 19.0;
/// The first group has a dot, and the second a ring around the same place, so that both show where they are equal.
const DOT_RADIUS: f64 = 2.7;
const RING_RADIUS: f64 = 4.3;
const RING_WIDTH: f64 = 1.1;
/// The distance from the centre of a dot to its value.
const VALUE_GAP: f64 = 7.0;
/// A value gets at least this much room, so that the axes of most panels end at the same place.
const MIN_VALUE_WIDTH: f64 = 34.0;
const ABOVE_HEADING: f64 = 6.0;
const BELOW_HEADING: f64 = 2.0;
/// The names of the categories stand this far to the right of the headings.
const INDENT: f64 = 8.0;

/// The value of one group in one row.
struct Dot {
    group: usize,
    value: f64,
    text: String,
}

/// Lists the dots of a row from left to right.
fn dots_in_row(chart: &BarChart, style: &Dots, row: usize) -> Vec<Dot> {
    let mut dots = Vec::new();
    for (group, value) in chart.groups.iter().map(|group| group.values[row]).enumerate() {
        if value.is_finite() {
            let text =
                style.decimals.map_or_else(|| rounded(value), |decimals| with_decimals(value, decimals));
            dots.push(Dot { group, value, text });
        }
    }
    if matches!(&dots[..], [first, second] if first.value > second.value) {
        dots.reverse();
    }
    dots
}

pub fn draw(canvas: &mut Canvas, chart: &BarChart, style: &Dots, alignment: Alignment) -> DrawnPanel {
    let wrap = |name: &String| text::wrap(name, MAX_LABEL_SHARE * canvas.width, MAX_LABEL_LINES);
    let labels: Vec<Vec<String>> = chart.categories.iter().map(wrap).collect();
    let rows: Vec<Vec<Dot>> = (0..labels.len()).map(|row| dots_in_row(chart, style, row)).collect();
    // The axis stops short of both edges, so that a value has room beside a dot at either end.
    let gutter = VALUE_GAP + text::max_width(rows.iter().flatten().map(|dot| &dot.text)).max(MIN_VALUE_WIDTH);
    let left = (MARGIN + INDENT + text::max_width(labels.iter().flatten()) + 5.0 + gutter).max(alignment.min_left);
    let right = (canvas.width - MARGIN - gutter).max(left + 1.0);
    // A single group needs no legend.
    let names: Vec<&str> = chart.groups.iter().filter(|_| chart.groups.len() > 1).map(|group| group.name.as_str()).collect();
    let top = legend::draw(canvas, &chart.title, &names, MARGIN, &|canvas, index, (x, y)| {
        draw_dot(canvas, (x + 12.0, y), index, chart.groups[index].ink)
    });

    let origin = (chart.x.kind != AxisKind::Logarithmic).then(|| style.neutral.unwrap_or(0.0));
    let span = extent(rows.iter().flatten().map(|dot| dot.value).chain(origin));
    let scale = Scale::horizontal(&chart.x, span, right - left, Fit::Padded);
    let least_height =
        MIN_ROW_HEIGHT.max(alignment.height.unwrap_or(0.0) / (rows.len() + style.headings.len()) as f64);
    let mut bottom = top;
    for (row, (label, dots)) in labels.iter().zip(&rows).enumerate() {
        if let Some(heading) = style.headings.get(&row) {
            let max_width = canvas.width - 2.0 * MARGIN;
            let height = canvas.paragraph(heading, (MARGIN, bottom + ABOVE_HEADING), max_width, Anchor::Start);
            bottom += ABOVE_HEADING + height + BELOW_HEADING;
        }
        let height = least_height.max(LINE_HEIGHT * label.len() as f64 + 3.0);
        let area = PlotArea { left, right, top: bottom, bottom: bottom + height };
        canvas.text(label, (MARGIN + INDENT, bottom + height / 2.0), Anchor::Start);
        Row { chart, area, scale: &scale, neutral: style.neutral }.draw(canvas, dots);
        bottom += height;
    }
    let area = PlotArea { left, right, top, bottom };
    canvas.line(vec![(left, bottom), (right, bottom)], BLACK, 0.5);
    let bottom = area.draw_x_axis(canvas, &scale, &chart.x.label, Grid::Hidden);
    DrawnPanel { area: Some(area), bottom }
}

/// One row. It draws its own part of the grid, so that no line runs through a heading.
struct Row<'a> {
    chart: &'a BarChart,
    area: PlotArea,
    scale: &'a Scale,
    neutral: Option<f64>,
}

impl Row<'_> {
    fn x(&self, value: f64) -> f64 {
        self.area.x(self.scale, value).max(self.area.left).min(self.area.right)
    }

    fn draw(&self, canvas: &mut Canvas, dots: &[Dot]) {
        let PlotArea { top, bottom, .. } = self.area;
        let y = (top + bottom) / 2.0;
        let upright = |value: f64| vec![(self.x(value), top), (self.x(value), bottom)];
        for tick in &self.scale.ticks {
            canvas.line(upright(tick.value), GRID, 0.4);
        }
        canvas.line(vec![(self.area.left, y), (self.area.right, y)], GRID, 0.4);
        if let Some(neutral) = self.neutral.filter(|value| (0.0..=1.0).contains(&self.scale.position(*value)))
        {
            canvas.line(upright(neutral), BLACK, 0.6);
        }
        // A line joins two dots. A single dot is joined to the neutral value, or else to the start of the axis.
        let (start, end) = match dots {
            [] => return,
            [only] => (self.neutral.map_or(self.area.left, |neutral| self.x(neutral)), self.x(only.value)),
            [first, .., last] => (self.x(first.value), self.x(last.value)),
        };
        canvas.line(vec![(start, y), (end, y)], grey(130), 1.0);
        for (place, dot) in dots.iter().enumerate() {
            let is_on_left = if dots.len() == 1 { end < start } else { place == 0 };
            let width = text::width(&dot.text);
            let edge = self.x(dot.value) + if is_on_left { -VALUE_GAP - width } else { VALUE_GAP };
            // The value hides the lines behind it.
            canvas.rectangle(
                (edge - 1.0, y - LINE_HEIGHT / 2.0),
                (edge + width + 1.0, y + LINE_HEIGHT / 2.0),
                WHITE,
            );
            canvas.text(std::slice::from_ref(&dot.text), (edge, y), Anchor::Start);
        }
        // The ring is drawn first, as its white middle would hide a dot.
        for (index, group) in self.chart.groups.iter().enumerate().rev() {
            if let Some(dot) = dots.iter().find(|dot| dot.group == index) {
                draw_dot(canvas, (self.x(dot.value), y), index, group.ink);
            }
        }
    }
}

fn draw_dot(canvas: &mut Canvas, centre: Point, group: usize, ink: Ink) {
    let colour = canvas.line_colour(ink);
    if group == 0 {
        canvas.dot(centre, DOT_RADIUS, colour);
    } else {
        canvas.dot(centre, RING_RADIUS, colour);
        canvas.dot(centre, RING_RADIUS - RING_WIDTH, WHITE);
    }
}
