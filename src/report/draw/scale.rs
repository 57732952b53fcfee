//! A scale maps the values of an axis to positions along it, and chooses the axis's ticks and their labels.

use super::text;
use crate::report::figure::{Axis, AxisKind, Spikes};
use crate::words::{rounded, with_decimals};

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
/// The spikes on one side of the ordinary values get this share of an axis.
const SPIKE_SHARE: f64 = 0.22;
/// A logarithmic scale over at most this many powers of ten ends at its data, and has ticks between the powers.
const MAX_FINE_DECADES: f64 = 4.0;
/// The ticks of such a scale are plain numbers, so it must lie between these powers of ten.
const PLAIN_POWERS: (f64, f64) = (-4.0, 9.0);
/// Over fewer powers of ten than this, a logarithmic scale takes the ticks of a linear one, as its own may all miss it.
const NEARLY_LINEAR: f64 = 0.7;
/// The multiples of a power of ten that are ticks on such a scale, from the finest choice to the coarsest.
const LOGARITHMIC_TICKS: [&[f64]; 4] =
    [&[1.0, 1.5, 2.0, 3.0, 5.0, 7.0], &[1.0, 2.0, 5.0], &[1.0, 3.0], &[1.0]];
const MIN_LABEL_GAP: f64 = 2.0;
pub const MAX_LABEL_WIDTH: f64 = 90.0;

pub struct Scale {
    /// The ends of the scale. A logarithmic scale holds their logarithms.
    low: f64,
    high: f64,
    is_logarithmic: bool,
    /// If spikes lie below `low` or above `high`, these are the values at the two ends of the whole axis.
    outer: (Option<f64>, Option<f64>),
    pub ticks: Vec<Tick>,
}

#[derive(Clone)]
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
        if let Some(spikes) = axis.spikes {
            return Self::with_spikes(spikes, tick_count);
        }
        let is_logarithmic = axis.kind == AxisKind::Logarithmic;
        let (low, high) = ends(axis, extent.unwrap_or((1.0, 1.0)), fit);
        if is_logarithmic && is_fine(low, high) {
            let ticks = fine_logarithmic_ticks(low, high, tick_count);
            return Self { low, high, is_logarithmic, outer: (None, None), ticks };
        }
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
        Self { low, high, is_logarithmic, outer: (None, None), ticks }
    }

    /// Returns a linear scale for the ordinary values, which continues in a compressed part on each side that has spikes.
    /// The one tick of such a part is at the furthest spike.
    fn with_spikes(Spikes { ordinary, extremes }: Spikes, tick_count: f64) -> Self {
        let mut scale = Self::new(&Axis::linear(""), Some(ordinary), tick_count, Fit::Padded);
        // A compressed part is short, so it needs a greater share of padding.
        let mut extend = |end: f64, spike: f64| {
            scale.ticks.push(Tick { value: spike, label: short_label(spike) });
            spike + PADDING / SPIKE_SHARE * (spike - end)
        };
        let below = (extremes.0 < scale.low).then(|| extend(scale.low, extremes.0));
        let above = (extremes.1 > scale.high).then(|| extend(scale.high, extremes.1));
        Self { outer: (below, above), ..scale }
    }

    /// Returns the positions between which the scale is not compressed.
    pub fn ordinary_part(&self) -> (f64, f64) {
        let share = |end: Option<f64>| end.map_or(0.0, |_| SPIKE_SHARE);
        (share(self.outer.0), 1.0 - share(self.outer.1))
    }

    /// Returns the scale for a horizontal axis of this length. A trial scale measures the tick labels, and their width
    /// decides how many ticks fit.
    pub fn horizontal(axis: &Axis, extent: Option<(f64, f64)>, length: f64, fit: Fit) -> Self {
        let label_width = Self::new(axis, extent, length / 45.0, fit).label_width();
        let tick_count = (length / (label_width.min(50.0) + 12.0).max(36.0)).max(2.0);
        let scale = Self::new(axis, extent, tick_count, fit);
        // A single tick gives no scale, so a short axis tries finer ones, while their labels have room.
        let has_room = |finer: &Self| {
            let gap =
                |pair: &[Tick]| length * (finer.position(pair[1].value) - finer.position(pair[0].value));
            finer.ticks.len() > 1
                && finer.ticks.windows(2).all(|pair| gap(pair) > finer.label_width() + MIN_LABEL_GAP)
        };
        let mut finer =
            [1.5, 2.0, 3.0].into_iter().map(|factor| Self::new(axis, extent, factor * tick_count, fit));
        if scale.ticks.len() > 1 { scale } else { finer.find(has_room).unwrap_or(scale) }
    }

    /// Returns where a value lies, from 0 at the lower end to 1 at the upper end.
    pub fn position(&self, value: f64) -> f64 {
        let value = if self.is_logarithmic { value.log10() } else { value };
        let (start, end) = self.ordinary_part();
        match self.outer {
            (Some(lowest), _) if value < self.low => start * (value - lowest) / (self.low - lowest),
            (_, Some(highest)) if value > self.high => {
                end + (1.0 - end) * (value - self.high) / (highest - self.high)
            }
            _ => start + (end - start) * (value - self.low) / (self.high - self.low),
        }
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
        low = low.log10();
        high = high.log10();
        if !is_fine(low, high) && (fit == Fit::Padded || high - low < 1.0) {
            low = low.floor();
            high = high.ceil();
        }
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

/// Whether a logarithmic scale between these powers of ten has ticks between the powers.
fn is_fine(low: f64, high: f64) -> bool {
    (FLAT_TOLERANCE..=MAX_FINE_DECADES).contains(&(high - low))
        && low >= PLAIN_POWERS.0
        && high <= PLAIN_POWERS.1
}

/// Returns the finest round ticks that fit between two powers of ten.
fn fine_logarithmic_ticks(low: f64, high: f64, tick_count: f64) -> Vec<Tick> {
    let ends = (10_f64.powf(low), 10_f64.powf(high));
    if high - low < NEARLY_LINEAR {
        return Scale::new(&Axis::linear(""), Some(ends), tick_count / 2.0, Fit::Tight).ticks;
    }
    let values_of = |multiples: &[f64]| -> Vec<f64> {
        let powers = (low.floor() as i32..=high.ceil() as i32).map(|power| 10_f64.powi(power));
        let values = powers.flat_map(|power| multiples.iter().map(move |multiple| multiple * power));
        values.filter(|value| (low - TICK_ROUNDING..=high + TICK_ROUNDING).contains(&value.log10())).collect()
    };
    let fits = |multiples: &&[f64]| (high - low) * multiples.len() as f64 <= tick_count.max(3.0) + 1.0;
    let multiples = LOGARITHMIC_TICKS.into_iter().find(fits).unwrap_or(&[1.0]);
    values_of(multiples).into_iter().map(|value| Tick { value, label: short_label(value) }).collect()
}

/// Writes a number to four significant digits.
pub fn short_label(value: f64) -> String {
    rounded(value).replace('-', "−")
}

/// Writes a number that the user gave, with all its digits.
pub fn exact_label(value: f64) -> String {
    let decimals = value.to_string().split_once('.').map_or(0, |(_, fraction)| fraction.len());
    let is_plain = value == 0.0 || (PLAIN_POWERS.0..PLAIN_POWERS.1).contains(&value.abs().log10());
    (if is_plain { with_decimals(value, decimals) } else { format!("{value:e}") }).replace('-', "−")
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

#[test]
fn a_short_logarithmic_scale_has_plain_ticks_between_the_powers() {
    let labels = |low: f64, high: f64| {
        let scale = Scale::new(&Axis::new("", AxisKind::Logarithmic), Some((low, high)), 8.0, Fit::Tight);
        assert!(
            scale.position(low).abs() < 1e-12 && (scale.position((low * high).sqrt()) - 0.5).abs() < 1e-12
        );
        scale.ticks.into_iter().map(|tick| tick.label).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(labels(0.004, 0.53), "0.005 0.01 0.02 0.05 0.1 0.2 0.5");
    assert_eq!(labels(118.0, 131.0), "120 125 130");
    assert_eq!(labels(0.5, 3e5), "10⁰ 10¹ 10² 10³ 10⁴ 10⁵");
}

#[test]
fn spikes_leave_most_of_an_axis_to_the_other_values() {
    let spikes = Some(Spikes { ordinary: (40.0, 110.0), extremes: (-1000.0, 9000.0) });
    let scale = Scale::new(&Axis { spikes, ..Axis::linear("") }, None, 6.0, Fit::Padded);
    let positions = [-1000.0, 0.0, 40.0, 110.0, 500.0, 9000.0].map(|value| scale.position(value));
    assert!(positions.is_sorted() && positions[0] > 0.0 && positions[5] < 1.0, "{positions:?}");
    assert!(positions[3] - positions[2] > 0.5);
    assert!(["−1000", "9000", "100"].iter().all(|label| scale.ticks.iter().any(|tick| tick.label == *label)));
}
