//! The usual range of a price, and how far two such ranges may lie apart without a warning.

use crate::tariff::Tariff;
use crate::words::rounded;

/// A suspicious ratio of two prices. It is above any retail margin, and well below the 100 between cents and euros.
pub const FAR: f64 = 20.0;
/// The suspicious ratio for prices that may truly differ widely, as those of two carriers do.
pub const VERY_FAR: f64 = 200.0;
/// The suspicious ratio of a levy or a credit to a retail price. These are mostly a tenth of it, so one in cents is
/// less than `FAR` above it.
const FAR_ABOVE_RETAIL: f64 = 4.0;
/// About this many prices of a long series are sampled to find its usual range.
const SAMPLE_SIZE: usize = 200;

/// The factors by which a price may be below or above another without a warning.
#[derive(Clone, Copy)]
pub struct Leeway {
    below: f64,
    above: f64,
}

pub const NEAR: Leeway = Leeway { below: FAR, above: FAR };
pub const NOT_FAR_ABOVE: Leeway = Leeway { below: f64::INFINITY, above: FAR };
pub const NOT_FAR_ABOVE_RETAIL: Leeway = Leeway { below: f64::INFINITY, above: FAR_ABOVE_RETAIL };
pub const NOT_FAR_BELOW: Leeway = Leeway { below: FAR, above: f64::INFINITY };
/// A price of lost load that is below half the cost of serving it would shed the whole load.
pub const LOST_LOAD: Leeway = Leeway { below: 2.0, above: f64::INFINITY };
pub const EXPORT: Leeway = Leeway { below: VERY_FAR, above: FAR };
pub const NOT_VERY_FAR_BELOW: Leeway = Leeway { below: VERY_FAR, above: f64::INFINITY };
pub const NOT_VERY_FAR_ABOVE: Leeway = Leeway { below: f64::INFINITY, above: VERY_FAR };

/// The range of a price's usual values, without its spikes and without its values near zero.
#[derive(Clone, Copy)]
pub struct PriceRange {
    pub low: f64,
    pub high: f64,
}

impl PriceRange {
    /// The lower and upper quartile of the prices above zero, or `None` if there are none.
    pub fn of(prices: &[f64]) -> Option<Self> {
        // The stride is odd so that it does not sample the same hour of every day.
        let sample = prices.iter().copied().step_by((prices.len() / SAMPLE_SIZE) | 1);
        let mut sorted: Vec<f64> = sample.filter(|price| *price > 0.0 && price.is_finite()).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        let quarter = sorted.len() / 4;
        Some(Self { low: *sorted.get(quarter)?, high: sorted[sorted.len() - 1 - quarter] })
    }

    pub fn spanning(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// The range of this price both before and after the tariff's markup, additions, floor and cap.
    pub fn with_adjustments_of(self, tariff: &Tariff) -> Self {
        let added =
            tariff.adder.max(0.0) + Self::of(&tariff.network_charge).map_or(0.0, |charge| charge.high);
        let adjusted = |price: f64| {
            (price * (1.0 + tariff.markup) + added).clamp(tariff.floor, tariff.cap) + tariff.non_bypassable()
        };
        self.spanning(Self { low: adjusted(self.low), high: adjusted(self.high) })
    }

    /// A warning if this price, which is at `key`, is too far from `other`. The message calls the other price `what`.
    pub fn compare(self, key: &str, other: Self, what: &str, leeway: Leeway) -> Option<String> {
        let (price, other_price) = if self.high * leeway.below < other.low {
            (self.high, other.low)
        } else if self.low > other.high * leeway.above {
            (self.low, other.high)
        } else {
            return None;
        };
        Some(format!(
            "`{key}` is about {}, and {what} is about {}; check that they are in one unit",
            rounded(price),
            rounded(other_price)
        ))
    }
}
