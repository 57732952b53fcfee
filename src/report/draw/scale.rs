//! A scale maps the values of an axis to positions along it, and chooses the axis's ticks and their labels.

use super::text;
use crate::report::figure::{Axis, AxisKind};
use crate::words::with_decimals;

/// Data that vary by less than this share of their size differ only by noise, and are drawn as a flat line.
const FLAT_TOLERANCE: f64 = 1e-7;
/// Flat data get an axis that extends by this share of their size to either side.
const FLAT_PADDING: f64 = 0.05;
/// A padded scale extends beyond the data by this share of their span.
const PADDING: f64 = 0.04;
/// A tick that rounding puts outside the scale by this share of the tick interval is still drawn.
const TICK_ROUNDING: f64 = 1e-9;
/// A number that rounding leaves just below a power of ten counts as that power.
const EXPONENT_ROUNDING: f64 = 1e-12;
const MAX_TICKS: usize = 60;
/// The cells of a finer grid than this read as a continuous range, on which round ticks are best.
const MAX_TICKED_LEVELS: usize = 30;
/// A tick or its label stands for a level of a grid if it is within this share of their spacing.
const ON_LEVEL: f64 = 0.02;
pub const MAX_LABEL_WIDTH: f64 = 90.0;

pub struct Scale {
    /// The ends of the scale. A logarithmic scale holds their logarithms.
    low: f64,
    high: f64,
    is_logarithmic: bool,
    pub ticks: Vec<Tick>,
}

pub struct Tick {
    pub value: f64,
    pub label: String,
}

/// Whether a scale ends exactly at the data, or a little beyond so that no mark touches the frame.
#[derive(Clone, Copy, PartialEq)]
pub enum Fit {
    Tight,
    Padded,
}

impl Scale {
    /// Returns a scale with at most about `tick_count` ticks for data whose least and greatest values are `extent`.
    pub fn new(axis: &Axis, extent: Option<(f64, f64)>, tick_count: f64, fit: Fit) -> Self {
        let is_logarithmic = axis.kind == AxisKind::Logarithmic;
        let (low, high) = ends(axis, extent.unwrap_or((1.0, 1.0)), fit);
        let interval = tick_interval(&axis.kind, (high - low) / tick_count.max(2.0));
        let first = (low / interval - TICK_ROUNDING).ceil() as i64;
        let last = (high / interval + TICK_ROUNDING).floor() as i64;
        let tick = |multiple: i64| {
            let value = multiple as f64 * interval;
            let label = tick_label(&axis.kind, value, interval).replace('-', "−");
            Tick { value: if is_logarithmic { 10_f64.powf(value) } else { value }, label }
        };
        let round: Vec<Tick> = (first..=last).take(MAX_TICKS).map(tick).collect();
        let mut ticks =
            ticks_on_levels(&axis.levels, &round, (high - low) / tick_count.max(2.0)).unwrap_or(round);
        ticks.retain(|tick| axis.levels.is_empty() || (low..=high).contains(&tick.value));
        Self { low, high, is_logarithmic, ticks }
    }

    /// Returns the scale for a horizontal axis of this length. A trial scale measures the tick labels, and their width
    /// decides how many ticks fit.
    pub fn horizontal(axis: &Axis, extent: Option<(f64, f64)>, length: f64, fit: Fit) -> Self {
        let label_width = Self::new(axis, extent, length / 45.0, fit).label_width();
        Self::new(axis, extent, length / (label_width.min(50.0) + 12.0).max(36.0), fit)
    }

    /// Returns where a value lies, from 0 at the lower end to 1 at the upper end.
    pub fn position(&self, value: f64) -> f64 {
        ((if self.is_logarithmic { value.log10() } else { value }) - self.low) / (self.high - self.low)
    }

    /// Returns the width of the widest tick label.
    pub fn label_width(&self) -> f64 {
        text::max_width(self.ticks.iter().map(|tick| &tick.label)).min(MAX_LABEL_WIDTH)
    }
}

/// Returns the ends of a scale for data from `low` to `high`, unless the axis has a range of its own.
fn ends(axis: &Axis, (mut low, mut high): (f64, f64), fit: Fit) -> (f64, f64) {
    let is_logarithmic = axis.kind == AxisKind::Logarithmic;
    match axis.range {
        Some(range) if !is_logarithmic => return range,
        Some((low, high)) if low > 0.0 => return (low.log10(), high.log10()),
        _ => {}
    }
    if is_logarithmic {
        low = low.log10().floor();
        high = high.log10().ceil();
    }
    let size = low.abs().max(high.abs());
    let is_linear = axis.kind == AxisKind::Linear;
    if high - low <= FLAT_TOLERANCE * size {
        let padding = if size > 0.0 && is_linear { FLAT_PADDING * size } else { 1.0 };
        (low - padding, high + padding)
    } else if fit == Fit::Padded {
        let padding = PADDING * (high - low);
        (if low == 0.0 && is_linear { 0.0 } else { low - padding }, high + padding)
    } else {
        (low, high)
    }
}

/// Returns ticks on the `levels` of a grid, at least `minimum` apart. A tick between two levels would suggest a run that
/// was not made. Returns `None` if the `round` ticks will do, as they fall on levels and are no fewer than half as many.
fn ticks_on_levels(levels: &[f64], round: &[Tick], minimum: f64) -> Option<Vec<Tick>> {
    let spacing = levels.get(1).filter(|_| levels.len() <= MAX_TICKED_LEVELS)? - levels[0];
    let is_near = |value: f64, level: f64| (value - level).abs() < ON_LEVEL * spacing;
    let stride = ((minimum / spacing).ceil() as usize).max(1);
    let is_on_level = |tick: &Tick| levels.iter().any(|level| is_near(tick.value, *level));
    if stride > 1 && round.iter().all(is_on_level) && 2 * stride * round.len() > levels.len() {
        return None;
    }
    let chosen = || levels.iter().copied().step_by(stride);
    // The labels end at the coarsest decimal place that shows every chosen level, or else at three digits of the spacing.
    let places = [0.0, 1.0, 2.0].map(|finer| 10_f64.powf(exponent(spacing) - finer));
    let shows_all =
        |place: &f64| chosen().all(|level| ((level / place).round() - level / place).abs() < ON_LEVEL);
    let place = places.into_iter().find(shows_all).unwrap_or(places[2]);
    let tick =
        |value: f64| Tick { value, label: tick_label(&AxisKind::Linear, value, place).replace('-', "−") };
    Some(chosen().map(tick).collect())
}

/// Returns the smallest interval of at least `minimum` that is a round number on this kind of axis.
fn tick_interval(kind: &AxisKind, minimum: f64) -> f64 {
    let first_sufficient =
        |intervals: &[f64]| intervals.iter().copied().find(|interval| *interval >= minimum);
    let power = 10_f64.powf(minimum.log10().floor());
    let decimal = first_sufficient(&[1.0, 2.0, 5.0, 10.0].map(|factor| factor * power)).unwrap_or(minimum);
    match kind {
        AxisKind::Linear => decimal,
        AxisKind::Hours => first_sufficient(&[1.0, 2.0, 3.0, 6.0, 12.0, 24.0, 48.0]).unwrap_or(decimal),
        AxisKind::Categories(_) => minimum.ceil(),
        AxisKind::Integer | AxisKind::Logarithmic => decimal.max(1.0),
    }
}

/// Formats a tick with just enough digits to tell it from ticks that are `interval` away.
fn tick_label(kind: &AxisKind, value: f64, interval: f64) -> String {
    match kind {
        AxisKind::Categories(names) => {
            names.get(value as usize).filter(|_| value >= 0.0).cloned().unwrap_or_default()
        }
        AxisKind::Logarithmic => {
            format!("10{}", value.to_string().chars().map(superscript).collect::<String>())
        }
        _ if value == 0.0 => "0".into(),
        _ if (1e-6..1e9).contains(&interval) => with_decimals(value, (-exponent(interval)).max(0.0) as usize),
        _ => format!("{value:.*e}", (exponent(value) - exponent(interval)).max(0.0) as usize),
    }
}

/// Returns the power of ten of a number's first digit.
fn exponent(value: f64) -> f64 {
    (value.abs().log10() + EXPONENT_ROUNDING).floor()
}

fn superscript(letter: char) -> char {
    "-0123456789".find(letter).and_then(|index| "⁻⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(index)).unwrap_or(letter)
}

#[test]
fn each_label_reads_as_the_value_of_its_tick() {
    for power in -14..14 {
        for ends in [[0.8, 2.2], [-3.0, 12.0], [9.99, 10.02], [1.0, 1.000_01], [-7.3, -6.9]] {
            let [low, high] = ends.map(|end| end * 10_f64.powi(power));
            for Tick { value, label } in
                Scale::new(&Axis::linear(""), Some((low, high)), 8.0, Fit::Padded).ticks
            {
                let read: f64 = label.replace('−', "-").replace(',', "").parse().unwrap();
                assert!((read - value).abs() < 1e-6 * (high - low), "{label} stands at {value}");
            }
        }
    }
}

#[test]
fn the_ticks_of_a_grid_fall_on_its_levels() {
    let labels = |low: f64, high: f64, count: i32, tick_count: f64| {
        let spacing = (high - low) / f64::from(count - 1);
        let levels = (0..count).map(|index| low + f64::from(index) * spacing).collect();
        let edges = Some((low - spacing / 2.0, high + spacing / 2.0));
        let scale = Scale::new(&Axis { levels, ..Axis::linear("") }, edges, tick_count, Fit::Tight);
        scale.ticks.into_iter().map(|tick| tick.label).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(labels(0.0, 100.0, 4, 10.0), "0 33.3 66.7 100.0");
    assert_eq!(labels(0.5, 1.5, 5, 10.0), "0.50 0.75 1.00 1.25 1.50");
    assert_eq!(labels(-30.0, 150.0, 13, 8.0), "−30 0 30 60 90 120 150");
    assert_eq!(labels(5.0, 100.0, 20, 6.0), "20 40 60 80 100");
}
