//! How the audit decides that two numbers agree.
//!
//! An equation may miss by a share of the *size* of its terms, which is the sum of their absolute values. Terms may
//! cancel in the result, but their rounding errors do not.

use std::ops::{Add, AddAssign, Sub};

/// A constraint may miss by this share of its size. The solvers are a hundred times more accurate than that.
pub const TOLERANCE: f64 = 1e-6;
/// A total of the summary or of a bill is plain arithmetic on reported numbers, so its tolerance is tighter.
pub const TOTAL_TOLERANCE: f64 = 0.1 * TOLERANCE;
/// Any value of a series may be off by this share of the series' peak, however small the value itself is.
pub const NOISE: f64 = 1e-3 * TOLERANCE;
/// A price or a revenue may be off by this many times the loop's relative error in demand.
pub const LOOP_ERROR_FACTOR: f64 = 100.0;

/// Tells whether an error is within a tolerance. A NaN is not, so a failure must be tested as `!within(…)`.
pub fn within(error: f64, tolerance: f64) -> bool {
    error <= tolerance
}

/// Tells whether two values are within a tolerance of each other, or are both undefined.
pub fn agree(found: f64, expected: f64, tolerance: f64) -> bool {
    within((found - expected).abs(), tolerance) || (found.is_nan() && expected.is_nan())
}

/// Returns the largest absolute value. NaNs are ignored.
pub fn max_abs(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| if value.abs() > most { value.abs() } else { most })
}

/// A sum, with the size of its terms.
#[derive(Clone, Copy, Default)]
pub struct Sum {
    pub net: f64,
    pub size: f64,
}

impl Sum {
    pub fn of(term: f64) -> Self {
        Self { net: term, size: term.abs() }
    }
}

impl AddAssign<f64> for Sum {
    fn add_assign(&mut self, term: f64) {
        *self = *self + Self::of(term);
    }
}

impl Add for Sum {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { net: self.net + other.net, size: self.size + other.size }
    }
}

impl Sub for Sum {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + Self { net: -other.net, ..other }
    }
}
