//! The values that a price may take, where tolerances or a kink leave more than one.

#[derive(Clone, Copy, Default)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    pub fn at(value: f64) -> Self {
        Self { low: value, high: value }
    }

    pub fn spanning(values: impl IntoIterator<Item = f64>) -> Self {
        let empty = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };
        values
            .into_iter()
            .fold(empty, |span, value| Self { low: span.low.min(value), high: span.high.max(value) })
    }

    /// The `weight` must not be negative.
    pub fn add(&mut self, weight: f64, other: Self) {
        self.low += weight * other.low;
        self.high += weight * other.high;
    }

    pub fn shifted(self, by: f64) -> Self {
        Self { low: self.low + by, high: self.high + by }
    }

    /// The `factor` must be above zero.
    pub fn scaled(self, factor: f64) -> Self {
        Self { low: factor * self.low, high: factor * self.high }
    }

    pub fn widened(self, by: f64) -> Self {
        Self { low: self.low - by, high: self.high + by }
    }

    /// All differences between a value of this interval and one of the `other`.
    pub fn less(self, other: Self) -> Self {
        Self { low: self.low - other.high, high: self.high - other.low }
    }

    /// The values that both have. An end of the `other` that is NaN, as in a step with no price, rules out nothing.
    pub fn within(self, other: Self) -> Self {
        Self {
            low: if other.low > self.low { other.low } else { self.low },
            high: if other.high < self.high { other.high } else { self.high },
        }
    }

    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    /// A NaN is never excluded.
    pub fn excludes(self, value: f64) -> bool {
        value < self.low || value > self.high
    }
}
