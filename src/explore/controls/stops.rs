//! The range of a slider, and the round numbers at which it stops.

use crate::case::schema::{KeyFacts, Unit};
use crate::explore::protocol::ControlKind;
use crate::words::tidy;
use std::ops::RangeInclusive;

/// A slider has at most this many intervals, so that a key press moves it visibly.
const MOST_INTERVALS: f64 = 100.0;
/// It may have this many if that puts its start on a stop.
const MOST_INTERVALS_FOR_START: f64 = 250.0;
/// The ends of a range lie on a round grid of at most this many intervals.
const END_INTERVALS: f64 = 25.0;
/// A start outside the usual range gets this multiple of itself as the range's end.
const HEADROOM: f64 = 1.5;
/// A number of steps that misses a whole one by less than this does so only by rounding.
const ROUNDING: f64 = 1e-6;

/// The range worth exploring around `start`. `typical` is the size of such numbers in the case.
pub fn span(start: f64, facts: &KeyFacts, typical: f64) -> [f64; 2] {
    let ordered = |first: f64, second: f64| [first.min(second), first.max(second)];
    rounded_outwards(match (facts.usual.as_ref().map(|usual| [*usual.start(), *usual.end()]), facts.unit) {
        (Some([low, high]), _) if (low..=high).contains(&start) => return [low, high],
        // Such a factor converts a unit or a sign, and the usual range is around it.
        (Some([low, high]), Some(Unit::Factor)) if start != 0.0 => ordered(low * start, high * start),
        (Some([low, high]), _) if start < low => [(HEADROOM * start).min(start / HEADROOM), high],
        (Some([low, _]), _) => {
            return [low, rounded_outwards([0.0, (HEADROOM * start).max(start / HEADROOM)])[1]];
        }
        // Free energy is a degenerate case, so a main price stays away from zero. A small one may grow to the others' size.
        (None, Some(Unit::Price)) if start > typical / 3.0 => [start / 2.0, 2.0 * start],
        (None, Some(Unit::Price)) => [(2.0 * start).min(0.0), typical],
        // An efficiency that is at most 1 stays so.
        (None, Some(Unit::Ratio)) if start > 0.0 && start <= 1.0 => [start / 2.0, (2.0 * start).min(1.0)],
        (None, Some(Unit::Index)) => [0.0, typical.max(2.0 * start)],
        _ if start == 0.0 => [0.0, typical],
        _ => ordered(0.0, 2.0 * start),
    })
}

/// Moves the ends apart until they are round, by at most about a tenth of their distance each.
pub fn rounded_outwards([low, high]: [f64; 2]) -> [f64; 2] {
    let step = round_steps((high - low) / END_INTERVALS).next().unwrap_or(1.0);
    [(low / step + ROUNDING).floor(), (high / step - ROUNDING).ceil()].map(|index| tidy(index * step))
}

/// The ends of a slider, and the distance between its stops.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stops {
    pub low: f64,
    pub high: f64,
    pub step: f64,
}

/// The numbers 1, 2 and 5 times a power of ten that are at least `least`, in ascending order.
fn round_steps(least: f64) -> impl Iterator<Item = f64> {
    let exponent = least.clamp(f64::MIN_POSITIVE, f64::MAX).log10().floor() as i32;
    let steps = (exponent..=exponent + 1)
        .flat_map(|power| [1.0, 2.0, 5.0].map(|digit| tidy(digit * 10_f64.powi(power))));
    steps.filter(move |step| *step >= least * (1.0 - ROUNDING))
}

fn is_multiple(value: f64, step: f64) -> bool {
    (value / step - (value / step).round()).abs() < ROUNDING
}

/// The coarsest round step that divides `length` finely enough, or a somewhat finer one that also divides the `marks`.
fn step_dividing(length: f64, marks: &[f64], grain: Option<f64>) -> f64 {
    let unit = grain.unwrap_or(1.0);
    let least = |intervals: f64| (length / unit / intervals).max(grain.map_or(0.0, |_| 1.0));
    let plain = unit * round_steps(least(MOST_INTERVALS)).next().unwrap_or(1.0);
    let finer =
        round_steps(least(MOST_INTERVALS_FOR_START)).map(|step| unit * step).filter(|step| *step <= plain);
    finer.filter(|step| marks.iter().all(|mark| is_multiple(*mark, *step))).last().unwrap_or(plain)
}

impl Stops {
    /// Round stops that cover `span` and `start`, as far as they are `allowed`. A key that takes only multiples of some
    /// number has that number as its `grain`.
    pub fn covering(
        span: [f64; 2],
        start: Option<f64>,
        allowed: &RangeInclusive<f64>,
        grain: Option<f64>,
    ) -> Self {
        let with_start =
            |low: f64, high: f64| [low.min(start.unwrap_or(low)), high.max(start.unwrap_or(high))];
        let [low, high] = span.map(|end| end.clamp(*allowed.start(), *allowed.end()));
        let [low, high] = with_start(low, high);
        let step = step_dividing(high - low, start.as_slice(), grain);
        // Adding zero turns a negative zero into a plain one.
        let within = |index: f64, inwards: f64| match tidy(index * step) + 0.0 {
            stop if allowed.contains(&stop) => stop,
            _ => tidy((index + inwards) * step),
        };
        let first = within((low / step + ROUNDING).floor(), 1.0);
        let last = within((high / step - ROUNDING).ceil(), -1.0);
        let [low, high] = with_start(first, last.max(first));
        Self { low, high, step }
    }

    /// A round step for a slider with exactly these ends. Its stops are counted from `low`.
    pub fn step_between(low: f64, high: f64, start: f64, grain: Option<f64>) -> f64 {
        let length = high - low;
        let step = step_dividing(length, &[start - low, length], grain);
        if is_multiple(length, step) || grain.is_some() { step } else { length / MOST_INTERVALS }
    }

    /// The stops that lie beyond `start`, from there to the low end and to the high end.
    pub fn outwards(&self, start: f64) -> [Vec<f64>; 2] {
        let indices = (self.low / self.step - ROUNDING).ceil() as i64
            ..=(self.high / self.step + ROUNDING).floor() as i64;
        let stops = indices.map(|index| tidy(index as f64 * self.step));
        [
            stops.clone().rev().filter(|stop| *stop < start).collect(),
            stops.filter(|stop| *stop > start).collect(),
        ]
    }

    /// Pulls each end in to the last stop that `is_good`. The good values are taken to be an interval around `start`.
    /// Gives `None` if no stop but the start is left.
    pub fn narrowed(self, start: f64, mut is_good: impl FnMut(f64) -> bool) -> Option<Self> {
        let [low, high] = self.outwards(start).map(|stops| match (stops.first(), stops.last()) {
            (_, Some(&end)) if is_good(end) => end,
            (Some(&nearest), _) if is_good(nearest) => {
                stops[stops[1..].partition_point(|stop| is_good(*stop))]
            }
            _ => start,
        });
        (low < high).then_some(Self { low, high, ..self })
    }

    pub fn slider(self, unit: String) -> ControlKind {
        ControlKind::Slider { unit, low: self.low, high: self.high, step: self.step }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stops(low: f64, high: f64, step: f64) -> Stops {
        Stops { low, high, step }
    }

    #[test]
    fn stops_are_round_and_pass_through_a_round_start() {
        let any = -1e15..=1e15;
        assert_eq!(Stops::covering([-1.0, 0.0], Some(-0.2), &any, None), stops(-1.0, 0.0, 0.01));
        assert_eq!(Stops::covering([0.035, 0.14], Some(0.07), &any, None), stops(0.034, 0.14, 0.002));
        assert_eq!(Stops::covering([52.5, 210.0], Some(105.0), &any, None), stops(52.0, 210.0, 1.0));
        assert_eq!(Stops::covering([0.0, 663.44], Some(331.72), &any, None), stops(0.0, 670.0, 10.0));
        assert_eq!(Stops::covering([0.0, 6.0], Some(3.0), &any, Some(1.0)), stops(0.0, 6.0, 1.0));
        assert_eq!(Stops::covering([0.0, 24.0], Some(8.0), &any, Some(4.0)), stops(0.0, 24.0, 4.0));
    }

    #[test]
    fn stops_keep_within_the_allowed_range() {
        assert_eq!(
            Stops::covering([0.0, 1.8], Some(0.9), &(f64::MIN_POSITIVE..=1.0), None),
            stops(0.01, 1.0, 0.01)
        );
    }

    #[test]
    fn narrowing_finds_the_last_good_stop() {
        let all = stops(0.0, 100.0, 2.0);
        assert_eq!(all.narrowed(50.0, |value| (13.0..=77.0).contains(&value)), Some(stops(14.0, 76.0, 2.0)));
        assert_eq!(all.narrowed(50.0, |value| (47.0..).contains(&value)), Some(stops(48.0, 100.0, 2.0)));
        assert_eq!(all.narrowed(50.0, |value| value <= 50.0), Some(stops(0.0, 50.0, 2.0)));
        assert_eq!(all.narrowed(50.0, |value| value == 50.0), None);
    }
}
