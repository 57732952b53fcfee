//! Finds the few extreme values that would flatten all others on a linear scale.

use crate::statistics::{extent, quantile};
use std::iter::repeat_n;

/// The *bulk* of some values is the narrowest range that holds this share of them.
const BULK: f64 = 0.75;
/// A value counts at most this many times, because a plateau has no detail to lose.
const MAX_REPEATS: usize = 4;
/// Values are flattened if their bulk takes less than this share of the scale.
const FLATTENED: f64 = 0.2;
/// A logarithmic scale loses no value, so it is chosen already if the bulk takes less than this share.
const SKEWED: f64 = 1.0 / 3.0;
/// Values that differ by less than this share of their size are the same but for a solver's rounding.
const ROUNDING: f64 = 1e-7;
/// A logarithmic scale is hardly different from a linear one unless its ends are in at least this ratio.
const MIN_LOGARITHMIC_RATIO: f64 = 5.0;
/// A price's usual range leaves out this share of the steps at either end, which is six hours of a day.
const SPIKE_SHARE: f64 = 0.25;
/// A price is a spike if it lies beyond the usual range by this many times the size of the usual prices. The
/// greater is tried first, so that a daily peak price stays on the ordinary scale beside a critical one.
const SPIKE_DISTANCES: [f64; 2] = [4.0, 2.0];
/// Spikes get a scale of their own if they would leave the other prices less than this share of the axis. That
/// about doubles their room, which is worth a broken axis.
const SQUEEZED: f64 = 0.4;
/// Prices that differ by less than this share of their size have nothing to show that a spike could hide.
const FLAT_PRICES: f64 = 0.01;

/// The finite values in rising order, with at most `MAX_REPEATS` of each.
struct Sorted(Vec<f64>);

impl Sorted {
    fn new(values: impl Iterator<Item = f64>) -> Self {
        let mut sorted: Vec<f64> = values.filter(|value| value.is_finite()).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        let size = quantile(sorted.iter().map(|value| (value.abs(), 1.0)), BULK);
        let plateaus = sorted.chunk_by(|lower, higher| higher - lower <= ROUNDING * size.max(lower.abs()));
        Self(plateaus.flat_map(|same| repeat_n(same[0], same.len().min(MAX_REPEATS))).collect())
    }

    /// Returns the ends of the bulk, if it takes less than this share of the whole range.
    fn bulk_within(&self, share: f64) -> Option<(f64, f64)> {
        let span = self.0.last()? - self.0.first()?;
        let count = (BULK * self.0.len() as f64).ceil() as usize;
        let ranges = self.0.windows(count).map(|window| (window[0], window[count - 1]));
        let (low, high) =
            ranges.min_by(|first, second| (first.1 - first.0).total_cmp(&(second.1 - second.0)))?;
        (high > low && high - low < share * span).then_some((low, high))
    }
}

/// Whether a linear scale flattens the values, and a logarithmic one does not.
pub fn need_logarithms(values: &[f64]) -> bool {
    let is_below = |share: f64, scale: fn(f64) -> f64| {
        Sorted::new(values.iter().copied().map(scale)).bulk_within(share).is_some()
    };
    extent(values.iter().copied()).is_some_and(|(low, high)| low > 0.0 && high >= MIN_LOGARITHMIC_RATIO * low)
        && is_below(SKEWED, |value| value)
        && !is_below(FLATTENED, f64::log10)
}

/// If a linear scale flattens the values, returns the range of those that are within the bulk's width of the bulk.
pub fn range_without_outliers(values: &[f64]) -> Option<(f64, f64)> {
    let (low, high) = Sorted::new(values.iter().copied()).bulk_within(FLATTENED)?;
    let near = 2.0 * low - high..=2.0 * high - low;
    extent(values.iter().copied().filter(|value| near.contains(value)))
}

/// Prices with short spikes, up or down. An axis gives most of its length to the others.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spikes {
    /// The least and the greatest price without the spikes, and with them.
    pub ordinary: (f64, f64),
    pub extremes: (f64, f64),
}

impl Spikes {
    /// Takes the prices of each line over time. A line that is high for much of the time has no spike.
    pub fn find(lines: &[&[f64]]) -> Option<Self> {
        let prices = || lines.iter().copied().flatten().copied();
        let usual = lines.iter().flat_map(|line| {
            [SPIKE_SHARE, 1.0 - SPIKE_SHARE]
                .map(|share| quantile(line.iter().map(|price| (*price, 1.0)), share))
        });
        let (low, high) = extent(usual)?;
        let size = (high - low).max(low.abs()).max(high.abs());
        let extremes = extent(prices())?;
        SPIKE_DISTANCES.into_iter().find_map(|distance| {
            let near = low - distance * size..=high + distance * size;
            let ordinary = extent(prices().filter(|price| near.contains(price)))?;
            let span = ordinary.1 - ordinary.0;
            (span > FLAT_PRICES * size && span < SQUEEZED * (extremes.1 - extremes.0))
                .then_some(Self { ordinary, extremes })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ramp(from: f64) -> Vec<f64> {
        (0..40).map(|index| from + f64::from(index)).collect()
    }

    #[test]
    fn only_values_that_are_flattened_get_another_scale() {
        let plateau = [vec![0.0; 500], ramp(1.0)].concat();
        for even in
            [ramp(1.0), plateau, vec![5.0; 9], [vec![1.0; 9], vec![1e9]].concat(), vec![f64::NAN], vec![]]
        {
            assert!(!need_logarithms(&even) && range_without_outliers(&even).is_none(), "{even:?}");
        }
        let reciprocals: Vec<f64> = ramp(1.0).iter().map(|value| 1.0 / value).collect();
        assert!(need_logarithms(&reciprocals));
        // Logarithms cannot show a negative value, and do not help against an outlier that is huge.
        for from in [-5.0, 100.0] {
            let values = [ramp(from), vec![1e12, f64::NAN]].concat();
            assert!(!need_logarithms(&values));
            assert_eq!(range_without_outliers(&values), Some((from, from + 39.0)));
        }
    }

    #[test]
    fn a_spike_is_short_and_far_and_hides_something() {
        let day = |base: f64, peak: f64, hours: usize| [vec![base; 24 - hours], vec![peak; hours]].concat();
        let time_of_use = day(40.0, 110.0, 5);
        let found = Spikes::find(&[&time_of_use, &day(50.0, 900.0, 3)]);
        assert_eq!(found, Some(Spikes { ordinary: (40.0, 110.0), extremes: (40.0, 900.0) }));
        let found = Spikes::find(&[&time_of_use, &day(50.0, -900.0, 1)]);
        assert_eq!(found, Some(Spikes { ordinary: (40.0, 110.0), extremes: (-900.0, 110.0) }));
        // A lesser spike in the same hours, as where the hub passes on a part of it, does not hide the greater one.
        let found = Spikes::find(&[&day(110.0, 930.0, 1), &day(45.0, 325.0, 1)]);
        assert_eq!(found, Some(Spikes { ordinary: (45.0, 325.0), extremes: (45.0, 930.0) }));
        assert_eq!(Spikes::find(&[&time_of_use, &day(50.0, 900.0, 12)]), None);
        assert_eq!(Spikes::find(&[&time_of_use, &day(50.0, 200.0, 3)]), None);
        assert_eq!(Spikes::find(&[&day(50.0, 900.0, 3)]), None);
    }
}
