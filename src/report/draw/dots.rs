//! Draws a dot plot. Each category has a row, with a dot for each of up to two groups and its value beside it.
//!
//! A bar's length must start at zero, and a dot's position need not. So dots suit values that lie close to a neutral
//! one, such as an index near 1.

use super::canvas::{Anchor, Canvas, MARGIN, Point};
use super::legend;
use super::palette::{BLACK, GRID, WHITE, grey, mix};
use super::plot_area::{Alignment, DrawnPanel, Grid, PlotArea, RIGHT_MARGIN};
use super::scale::{Fit, Scale};
use super::text::{self, LINE_HEIGHT};
use crate::report::figure::{AxisKind, BarChart, Dots, Ink};
use crate::statistics::extent;
use crate::words::{rounded, with_decimals};

/// In a frame at least this wide the names stand beside their rows, and may take a share of it. In a narrower one
/// they stand above, unless all fit in that share and leave the axis its least length.
const WIDE: f64 = 330.0;
const MAX_NAME_SHARE: f64 = 0.28;
const MIN_AXIS_LENGTH: f64 = 90.0;
const MAX_LINES: usize = 8;
const USUAL_ROW_HEIGHT: f64 = 19.0;
const NARROW_ROW_HEIGHT: f64 = 14.0;
const MIN_ROW_HEIGHT: f64 = 10.5;
/// The first group has a dot, and the second a ring around the same place, so that both show where they are equal.
const DOT_RADIUS: f64 = 2.7;
const RING_RADIUS: f64 = 4.3;
const RING_WIDTH: f64 = 1.1;
/// The distance from the centre of a dot to its value.
const VALUE_GAP: f64 = 7.0;
/// A value has its dot's colour, which tells two apart where the dots overlap. It is darker by this share, to be legible.
const VALUE_DARKENING: f64 = 0.3;
/// A value gets at least this much room, so that the axes of most panels end at the same place.
const MIN_VALUE_WIDTH: f64 = 34.0;
/// The space between the frame and the text in it, and that above and below a heading.
const INSET: f64 = 4.0;
const HEADING_GAP: f64 = 2.5;
/// A heading lies on a band of this grey, from 0 for black to 255 for white.
const HEADING_SHADE: u8 = 240;
/// A name beside its row stands this far to the right of the headings.
const INDENT: f64 = 4.0;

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

/// The words of one row, wrapped to their widths.
struct Words {
    /// It is empty unless a section begins with this row.
    heading: Vec<String>,
    name: Vec<String>,
}

fn height_of(lines: &[String]) -> f64 {
    LINE_HEIGHT * lines.len() as f64
}

/// The frame holds the headings and the names too, so that it lines up with the frames of other panels.
pub fn draw(canvas: &mut Canvas, chart: &BarChart, style: &Dots, alignment: Alignment) -> DrawnPanel {
    let left = alignment.min_left.max(MARGIN);
    let right = canvas.width - RIGHT_MARGIN;
    // A single group needs no legend.
    let groups = chart.groups.iter().filter(|_| chart.groups.len() > 1);
    let names: Vec<&str> = groups.map(|group| group.name.as_str()).collect();
    let top = legend::draw(canvas, &chart.title, &names, left, &|canvas, index, (x, y)| {
        draw_dot(canvas, (x + 12.0, y), index, chart.groups[index].ink)
    });

    let width = right - left - 2.0 * INSET;
    let rows: Vec<Vec<Dot>> = (0..chart.categories.len()).map(|row| dots_in_row(chart, style, row)).collect();
    let value_width = text::max_width(rows.iter().flatten().map(|dot| &dot.text));
    let names_width = text::max_width(&chart.categories);
    let leaves_axis_room = width - names_width - 2.0 * (VALUE_GAP + value_width) >= MIN_AXIS_LENGTH;
    let is_wide = width >= WIDE;
    let has_names_beside = is_wide || (leaves_axis_room && names_width <= MAX_NAME_SHARE * width);
    let name_width = if has_names_beside { MAX_NAME_SHARE * width } else { width };
    let wrap = |(row, name): (usize, &String)| Words {
        heading: style.headings.get(&row).map_or(Vec::new(), |heading| text::wrap(heading, width, MAX_LINES)),
        name: text::wrap(name, name_width, MAX_LINES),
    };
    let words: Vec<Words> = chart.categories.iter().enumerate().map(wrap).collect();

    // The axis stops short of both edges, so that a value has room beside a dot at either end.
    let gutter = VALUE_GAP + if is_wide { value_width.max(MIN_VALUE_WIDTH) } else { value_width };
    let name_column = INDENT + text::max_width(words.iter().flat_map(|words| &words.name)) + INSET;
    let axis_left = left + INSET + gutter + if has_names_beside { name_column } else { 0.0 };
    let axis_right = (right - INSET - gutter).max(axis_left + 1.0);
    let origin = (chart.x.kind != AxisKind::Logarithmic).then(|| style.neutral.unwrap_or(0.0));
    let span = extent(rows.iter().flatten().map(|dot| dot.value).chain(origin));
    let scale = Scale::horizontal(&chart.x, span, axis_right - axis_left, Fit::Padded);

    let heading_height = |words: &Words| {
        if words.heading.is_empty() { 0.0 } else { height_of(&words.heading) + 2.0 * HEADING_GAP }
    };
    let above_row =
        |words: &Words| heading_height(words) + if has_names_beside { 0.0 } else { height_of(&words.name) };
    let row_height = match alignment.height {
        _ if alignment.max_height.is_some() => MIN_ROW_HEIGHT,
        Some(height) => (height - words.iter().map(above_row).sum::<f64>()) / rows.len() as f64,
        None if is_wide => USUAL_ROW_HEIGHT,
        None => NARROW_ROW_HEIGHT,
    };
    let mut bottom = top;
    for (words, dots) in words.iter().zip(&rows) {
        let beside_row = if has_names_beside { height_of(&words.name) + 1.0 } else { 0.0 };
        let row_top = bottom + above_row(words);
        // A name above a row needs a gap to the dot below it.
        let least_height = if has_names_beside { MIN_ROW_HEIGHT } else { NARROW_ROW_HEIGHT };
        let height = row_height.max(least_height).max(beside_row);
        if !words.heading.is_empty() {
            canvas.rectangle((left, bottom), (right, bottom + heading_height(words)), grey(HEADING_SHADE));
            canvas.text(&words.heading, (left + INSET, bottom + heading_height(words) / 2.0), Anchor::Start);
        }
        let name_y = if has_names_beside {
            row_top + height / 2.0
        } else {
            row_top - height_of(&words.name) / 2.0 + 2.0
        };
        bottom = row_top + height;
        let area = PlotArea { left: axis_left, right: axis_right, top: row_top, bottom };
        Row { chart, area, scale: &scale, neutral: style.neutral }.draw(canvas, dots);
        let indent = if has_names_beside { INDENT } else { 0.0 };
        canvas.text(&words.name, (left + INSET + indent, name_y), Anchor::Start);
    }
    let frame = PlotArea { left, right, top, bottom };
    frame.draw_frame(canvas);
    let axis = PlotArea { left: axis_left, right: axis_right, ..frame };
    // The axis may be short, so its title gets the width of the frame.
    let below_ticks = axis.draw_x_axis(canvas, &scale, "", Grid::Hidden);
    let title =
        canvas.paragraph(&chart.x.label, ((left + right) / 2.0, below_ticks), right - left, Anchor::Middle);
    DrawnPanel { area: Some(frame), bottom: below_ticks + title }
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
        // A line joins two dots. In a plot of one group, it joins each dot to the neutral value, or else to the start of
        // the axis. Beside pairs, such a stem would look as if it led to a second dot.
        let (start, end) = match dots {
            [] => return,
            [only] => (self.neutral.map_or(self.area.left, |neutral| self.x(neutral)), self.x(only.value)),
            [first, .., last] => (self.x(first.value), self.x(last.value)),
        };
        if dots.len() == self.chart.groups.len() {
            canvas.line(vec![(start, y), (end, y)], grey(130), 1.0);
        }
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
            let colour = mix(canvas.line_colour(self.chart.groups[dot.group].ink), BLACK, VALUE_DARKENING);
            canvas.coloured_paragraph(
                &dot.text,
                (edge, y - LINE_HEIGHT / 2.0),
                canvas.width,
                Anchor::Start,
                colour,
            );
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
