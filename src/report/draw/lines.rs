//! Draws a line chart, whose traces are lines, steps, areas or points.

use super::canvas::{Canvas, Point};
use super::legend;
use super::marks::{self, Shape};
use super::palette::{BLACK, Dashes, WHITE, area_colour, assign_dashes, grey, lightness, mix};
use super::plot_area::{Alignment, DrawnPanel, Grid, PlotArea, RIGHT_MARGIN, left_margin};
use super::point_labels::{self, Obstacles};
use super::scale::{Fit, Scale};
use super::symbols::{self, OnLine};
use crate::report::figure::{AxisKind, Height, Ink, LineChart, Mark, Trace};
use crate::statistics::extent;

/// A line with at most this many points has a dot on each.
const MAX_DOTTED_POINTS: usize = 40;
/// A line with more points than this is drawn thinner.
const MANY_LINE_POINTS: usize = 100;
/// A scatter of more points than this is drawn with smaller dots.
const MANY_SCATTER_POINTS: usize = 300;
const LINE_WIDTH: f64 = 1.2;
const THIN_LINE_WIDTH: f64 = 0.9;
/// The line of an earlier state is this many times as wide as the others, so that it shows behind them.
const EARLIER_WIDENING: f64 = 2.0;
/// A line is lost over an area that is darker than this, from 0 for black to 255 for white. It then gets a white edge.
const DARK_AREA: f64 = 80.0;
const EDGE_WIDTH: f64 = 0.6;
const FAILURE_ROW_HEIGHT: f64 = 9.0;
const BAND_OPACITY: f64 = 0.3;
/// The mark of a flagged run surrounds its point. It is smaller where there are many points.
const FLAG_RADIUS: f64 = 3.8;
const SMALL_FLAG_RADIUS: f64 = 1.9;
/// Each further mark of a point surrounds the last, and is larger by this share of the first.
const FLAG_GROWTH: f64 = 0.4;
/// The shade of grey behind a part of the plot whose scale is compressed.
const COMPRESSED_SHADE: u8 = 238;
/// A tall chart has this height for each unit of its panel's width, up to `MAX_TALL_HEIGHT`.
const TALL_SHAPE: f64 = 0.65;
const MAX_TALL_HEIGHT: f64 = 250.0;
/// A low chart just has room for the title of its vertical axis.
const LOW_HEIGHT: f64 = 48.0;

pub fn default_height(panel_width: f64) -> f64 {
    if panel_width > 300.0 { 135.0 } else { 110.0 }
}

pub fn draw(canvas: &mut Canvas, chart: &LineChart, alignment: Alignment) -> DrawnPanel {
    let height = alignment.height_or(match chart.height {
        Height::Low => LOW_HEIGHT,
        Height::Usual => default_height(canvas.width),
        Height::Tall => (TALL_SHAPE * canvas.width).min(MAX_TALL_HEIGHT),
    });
    let y_scale = y_scale(chart);
    let left = left_margin(&y_scale, &chart.y.label, height).max(alignment.min_left);
    let dashes = dashes_of_traces(chart, canvas.is_grey);
    let on_lines = OnLine::assign(&chart.traces, canvas.is_grey);
    // Two areas of one name and ink, such as a battery's above and below zero, share an entry of the legend.
    let repeats = |pair: &[Trace]| {
        pair[1].mark.base().is_some() && pair[0].name == pair[1].name && pair[0].ink == pair[1].ink
    };
    let name = |index: usize| {
        if index > 0 && repeats(&chart.traces[index - 1..=index]) { "" } else { &chart.traces[index].name }
    };
    let flags = marks::flag_entries(
        chart.traces.iter().flat_map(|trace| flagged(trace).map(|point| (&trace.flags, point))),
    );
    let mut names: Vec<&str> = (0..chart.traces.len()).map(name).collect();
    names.extend(flags.iter().map(|(_, name)| name.as_str()));
    names.extend(chart.y.spikes.map(|_| "compressed scale"));
    let top = legend::draw(canvas, &chart.title, &names, left, &|canvas, index, (x, y)| match index
        .checked_sub(chart.traces.len())
        .map(|index| flags.get(index))
    {
        None => draw_swatch(canvas, &chart.traces[index], dashes[index], on_lines[index], (x, y)),
        Some(Some((shape, _))) => shape.draw_hollow(canvas, (x + 12.0, y), marks::RADIUS + 0.6),
        Some(None) => legend::colour_swatch(canvas, (x, y), grey(COMPRESSED_SHADE)),
    });
    let area = PlotArea { left, right: canvas.width - RIGHT_MARGIN, top, bottom: top + height };
    let failures: Vec<&Trace> =
        chart.traces.iter().filter(|trace| matches!(trace.mark, Mark::NoValue)).collect();
    let frame = PlotArea { bottom: area.bottom + FAILURE_ROW_HEIGHT * failures.len() as f64, ..area };
    let x_scale = x_scale(chart, area.right - left);
    shade_compressed_parts(canvas, area, &y_scale);
    area.draw_y_axis(canvas, &y_scale, &chart.y.label, Grid::Shown);
    let bottom = frame.draw_x_axis(canvas, &x_scale, &chart.x.label, Grid::Hidden);
    // The line at zero is left out where it would merge with the frame, or with a change of scale.
    let (start, end) = y_scale.ordinary_part();
    let has_zero = (start + 0.01..end - 0.01).contains(&y_scale.position(0.0));
    let zero = area.y(&y_scale, 0.0);
    let is_dark = |trace: &Trace| {
        matches!(trace.mark, Mark::Area { .. }) && lightness(area_colour(trace.ink)) < DARK_AREA
    };
    let has_dark_area = !canvas.is_grey && chart.traces.iter().any(is_dark);
    let plot = Plot { area, x_scale, y_scale, has_dark_area };
    // It lies over the areas, so that it parts inflows from outflows, and under the lines.
    let areas = chart.traces.iter().take_while(|trace| trace.mark.base().is_some()).count();
    let mut traces = chart.traces.iter().zip(dashes);
    traces.by_ref().take(areas).for_each(|(trace, dashes)| plot.draw_trace(canvas, trace, dashes));
    if has_zero {
        canvas.line(vec![(left, zero), (area.right, zero)], BLACK, 0.4);
    }
    let (behind, in_front): (Vec<_>, Vec<_>) = traces.partition(|(trace, _)| trace.ink == Ink::Earlier);
    behind.into_iter().chain(in_front).for_each(|(trace, dashes)| plot.draw_trace(canvas, trace, dashes));
    chart.traces.iter().for_each(|trace| plot.draw_flags(canvas, trace));
    for (trace, on_line) in chart.traces.iter().zip(on_lines) {
        on_line.into_iter().for_each(|on_line| plot.draw_symbols(canvas, trace, on_line));
    }
    plot.draw_labels(canvas, &chart.traces);
    area.draw_frame(canvas);
    if !failures.is_empty() {
        plot.draw_failures(canvas, &failures);
        frame.draw_frame(canvas);
    }
    DrawnPanel { area: Some(area), bottom }
}

/// Returns the points of a trace that are flagged. A cross is left out, because its legend says why it has no value.
fn flagged(trace: &Trace) -> impl Iterator<Item = usize> {
    let has_mark = |&point: &usize| !trace.flags.at(point).is_empty() && trace.y[point].is_finite();
    (0..trace.flags.texts.len()).filter(has_mark)
}

/// Shades each part of the plot that only spikes reach, and marks the change of scale with two strokes across the axis.
fn shade_compressed_parts(canvas: &mut Canvas, area: PlotArea, scale: &Scale) {
    let (start, end) = scale.ordinary_part();
    let y_at = |position: f64| area.bottom - position * (area.bottom - area.top);
    for (change, edge) in [(start, 0.0), (end, 1.0)].into_iter().filter(|(change, edge)| change != edge) {
        canvas.rectangle((area.left, y_at(change)), (area.right, y_at(edge)), grey(COMPRESSED_SHADE));
        for y in [-1.0, 1.0].map(|shift| y_at(change) + shift) {
            canvas.line(vec![(area.left - 2.5, y + 1.0), (area.left + 2.5, y - 1.0)], BLACK, 0.6);
        }
    }
}

fn y_scale(chart: &LineChart) -> Scale {
    let values =
        chart.traces.iter().flat_map(|trace| trace.y.iter().chain(trace.mark.base().unwrap_or_default()));
    let drawable = values.copied().filter(|value| *value > 0.0 || chart.y.kind != AxisKind::Logarithmic);
    let ticks = if chart.height == Height::Low { 3.0 } else { 6.0 };
    let span = extent(drawable);
    let scale = Scale::new(&chart.y, span, ticks, Fit::Padded);
    // A single tick gives no scale.
    if scale.ticks.len() > 1 { scale } else { Scale::new(&chart.y, span, 2.0 * ticks, Fit::Padded) }
}

fn x_scale(chart: &LineChart, length: f64) -> Scale {
    let span = match &chart.x.kind {
        AxisKind::Categories(names) => Some((-0.5, names.len() as f64 - 0.5)),
        _ => extent(
            chart.traces.iter().flat_map(|trace| trace.x.iter().flat_map(|x| [*x, x + trace.mark.width()])),
        ),
    };
    let has_steps = chart.traces.iter().any(|trace| trace.mark.width() > 0.0);
    Scale::horizontal(&chart.x, span, length, if has_steps { Fit::Tight } else { Fit::Padded })
}

/// Dashes tell lines apart in print without colour, so a trace that is alone in its panel gets none.
fn dashes_of_traces(chart: &LineChart, is_grey: bool) -> Vec<Dashes> {
    let visible = chart.traces.iter().filter(|trace| trace.y.iter().any(|value| value.is_finite())).count();
    let lines = chart.traces.iter().filter(|trace| matches!(trace.mark, Mark::Line | Mark::Steps { .. }));
    let inks = if visible == 1 { Vec::new() } else { lines.map(|trace| trace.ink).collect() };
    let assigned = assign_dashes(inks, is_grey);
    let dashes_of =
        |trace: &Trace| assigned.iter().find(|(ink, _)| *ink == trace.ink).map(|(_, dashes)| *dashes);
    chart.traces.iter().map(|trace| dashes_of(trace).unwrap_or_default()).collect()
}

fn widening(trace: &Trace) -> f64 {
    if trace.ink == Ink::Earlier { EARLIER_WIDENING } else { 1.0 }
}

fn draw_swatch(canvas: &mut Canvas, trace: &Trace, dashes: Dashes, on_line: Option<OnLine>, (x, y): Point) {
    let colour = canvas.line_colour(trace.ink);
    match trace.mark {
        Mark::Area { .. } => legend::area_swatch(canvas, (x, y), trace.ink),
        Mark::Band { .. } => legend::colour_swatch(canvas, (x, y), mix(colour, WHITE, 0.7)),
        Mark::Points | Mark::Crosses | Mark::NoValue | Mark::Symbols(_) => {
            draw_marker(canvas, trace, (x + 12.0, y))
        }
        Mark::Line | Mark::Steps { .. } => {
            canvas.dashed_line(vec![(x, y), (x + 17.0, y)], colour, widening(trace) * LINE_WIDTH, dashes)
        }
    }
    if let Some(OnLine { shape, .. }) = on_line {
        symbols::draw(canvas, shape, (x + 8.5, y), symbols::SIZE_ON_LINE, colour);
    }
}

/// Draws the dot or cross for one point of a trace, if the trace has them.
fn draw_marker(canvas: &mut Canvas, trace: &Trace, point: Point) {
    let colour = canvas.line_colour(trace.ink);
    match trace.mark {
        Mark::Crosses | Mark::NoValue => canvas.cross(point, 2.0, colour),
        Mark::Symbols(index) => symbols::draw(canvas, index, point, symbols::POINT_SIZE, colour),
        // In greyscale a dense scatter is lightened, because a black cloud would hide the lines over it.
        Mark::Points if trace.x.len() > MANY_SCATTER_POINTS => {
            let is_lightened = canvas.is_grey && trace.ink != Ink::Faint;
            canvas.dot(point, 0.7, if is_lightened { mix(colour, WHITE, 0.6) } else { colour })
        }
        Mark::Points => canvas.dot(point, 1.4, colour),
        Mark::Line if trace.x.len() <= MAX_DOTTED_POINTS && trace.ink != Ink::Reference => {
            canvas.dot(point, 1.6, colour)
        }
        _ => {}
    }
}

/// A plot area with its two scales.
struct Plot {
    area: PlotArea,
    x_scale: Scale,
    y_scale: Scale,
    has_dark_area: bool,
}

impl Plot {
    fn draw_trace(&self, canvas: &mut Canvas, trace: &Trace, dashes: Dashes) {
        let is_gap = |&index: &usize| {
            let is_drawable = self.y_scale.position(trace.y[index]).is_finite() && trace.x[index].is_finite();
            // A step of no height is empty, but a corner of no height still joins its neighbours.
            let is_empty_area = |base: &[f64]| {
                (trace.mark.width() > 0.0 && trace.y[index] == base[index]) || !base[index].is_finite()
            };
            !is_drawable || trace.mark.base().is_some_and(is_empty_area)
        };
        let indices: Vec<usize> = (0..trace.y.len()).collect();
        for segment in indices.split(is_gap).filter(|segment| !segment.is_empty()) {
            let path = self.path(trace, &trace.y, segment);
            match trace.mark.base() {
                Some(base) => self.draw_area(canvas, trace, &path, &self.path(trace, base, segment)),
                None => self.draw_line(canvas, trace, &path, dashes),
            }
        }
    }

    fn draw_symbols(&self, canvas: &mut Canvas, trace: &Trace, on_line: OnLine) {
        let points = on_line.places(trace).filter(|(_, y)| y.is_finite());
        let points = points.map(|(x, y)| (self.area.x(&self.x_scale, x), self.area.y(&self.y_scale, y)));
        for point in points.filter(|point| self.area.contains(*point)) {
            symbols::draw(canvas, on_line.shape, point, symbols::SIZE_ON_LINE, canvas.line_colour(trace.ink));
        }
    }

    /// Draws each trace's crosses in a row of its own below the scale, where they cannot be read as values.
    fn draw_failures(&self, canvas: &mut Canvas, traces: &[&Trace]) {
        let PlotArea { left, right, bottom, .. } = self.area;
        for (row, trace) in traces.iter().enumerate() {
            let y = bottom + FAILURE_ROW_HEIGHT * (row as f64 + 0.5);
            let places = trace.x.iter().map(|x| self.area.x(&self.x_scale, *x));
            places.filter(|x| (left..=right).contains(x)).for_each(|x| draw_marker(canvas, trace, (x, y)));
        }
    }

    fn draw_flags(&self, canvas: &mut Canvas, trace: &Trace) {
        let radius = if trace.x.len() > MAX_DOTTED_POINTS { SMALL_FLAG_RADIUS } else { FLAG_RADIUS };
        for point in flagged(trace) {
            let centre =
                (self.area.x(&self.x_scale, trace.x[point]), self.area.y(&self.y_scale, trace.y[point]));
            let shapes =
                Shape::of_flags(&trace.flags, point).into_iter().filter(|_| self.area.contains(centre));
            for (index, shape) in shapes.enumerate() {
                shape.draw_hollow(canvas, centre, radius * (1.0 + FLAG_GROWTH * index as f64));
            }
        }
    }

    /// The later traces are drawn on top, so their labels choose their places first.
    fn draw_labels(&self, canvas: &mut Canvas, traces: &[Trace]) {
        if traces.iter().all(|trace| trace.labels.is_empty()) {
            return;
        }
        let mut labels = Vec::new();
        let mut obstacles = Obstacles::default();
        for trace in traces.iter().rev() {
            let path = self.path(trace, &trace.y, &(0..trace.y.len()).collect::<Vec<_>>());
            labels.extend(path.iter().copied().zip(&trace.labels).filter(|(_, label)| !label.is_empty()));
            let points = if trace.ink == Ink::Faint { &mut obstacles.faint } else { &mut obstacles.symbols };
            points.extend(path.iter().filter(|(_, y)| !y.is_nan()));
            if matches!(trace.mark, Mark::Line) {
                obstacles
                    .lines
                    .extend(path.split(|(_, y)| y.is_nan()).filter(|part| !part.is_empty()).map(Vec::from));
            }
        }
        point_labels::draw(canvas, self.area, &labels, &obstacles);
    }

    /// Returns the points on the page for the `values` with these indices. A stepped trace has two for each value.
    fn path(&self, trace: &Trace, values: &[f64], indices: &[usize]) -> Vec<Point> {
        let width = trace.mark.width();
        let mut points = Vec::new();
        for &index in indices {
            let y = self.area.y(&self.y_scale, values[index]);
            points.push((self.area.x(&self.x_scale, trace.x[index]), y));
            if width > 0.0 {
                points.push((self.area.x(&self.x_scale, trace.x[index] + width), y));
            }
        }
        points
    }

    fn draw_area(&self, canvas: &mut Canvas, trace: &Trace, edge: &[Point], base: &[Point]) {
        let border = edge.iter().chain(base.iter().rev()).map(|point| self.area.clamp(*point)).collect();
        if matches!(trace.mark, Mark::Band { .. }) {
            return canvas.polygon(border, canvas.line_colour(trace.ink), BAND_OPACITY);
        }
        canvas.area(border, trace.ink);
        for part in self.area.clip(edge) {
            canvas.line(part, BLACK, 0.2);
        }
    }

    fn draw_line(&self, canvas: &mut Canvas, trace: &Trace, path: &[Point], dashes: Dashes) {
        for &point in path.iter().filter(|point| self.area.contains(**point)) {
            draw_marker(canvas, trace, point);
        }
        if !matches!(trace.mark, Mark::Crosses | Mark::NoValue | Mark::Points | Mark::Symbols(_)) {
            let is_thin = trace.x.len() > MANY_LINE_POINTS || trace.ink == Ink::Faint;
            let width = widening(trace) * if is_thin { THIN_LINE_WIDTH } else { LINE_WIDTH };
            for part in self.area.clip(path) {
                if self.has_dark_area {
                    canvas.line(part.clone(), WHITE, width + 2.0 * EDGE_WIDTH);
                }
                canvas.dashed_line(part, canvas.line_colour(trace.ink), width, dashes);
            }
        }
    }
}
