//! The exact line search of the Newton method in `least_norm`.
//!
//! Along the line `λ + t·Δλ`, the dual objective is concave and piecewise quadratic. Its slope is
//!
//! ```text
//! Δλ·(r − A_F·x(λ + t·Δλ))
//! ```
//!
//! which falls linearly with `t`, and has a *kink* wherever a column reaches or leaves a bound. The search passes the
//! kinks in order until the slope is zero.

use crate::solver::matrix::Matrix;
use crate::solver::problem::Problem;

/// A column that is outside its bounds by less than this does not count as clamped.
const CLAMP_TOLERANCE: f64 = 1e-12;
/// A slope below this share of the slope at `t = 0` is rounding error.
const NEGLIGIBLE_SLOPE_SHARE: f64 = 1e-12;
/// A curvature that has cancelled to this share of its peak has no digits left. The search then stops, provided that
/// the slope has fallen to `SMALL_SLOPE_SHARE` of that at `t = 0`.
const CANCELLED_CURVATURE_SHARE: f64 = 1e-10;
const SMALL_SLOPE_SHARE: f64 = 1e-6;
/// This stands in for a curvature of zero, and gives a length that the caller detects as divergence.
const MIN_CURVATURE: f64 = 1e-300;
/// A search usually passes few kinks, so they are sorted in batches. These are the first batch's size, and its growth.
const FIRST_BATCH: usize = 8;
const BATCH_GROWTH: usize = 4;

/// A free column of the block that is being solved.
#[derive(Clone)]
pub struct FreeColumn {
    pub index: usize,
    lower: f64,
    upper: f64,
    inverse_weight: f64,
    /// The value `a_j·λ / weight_j` before it is clamped to the bounds, and its derivative along the line.
    pub unclamped: f64,
    pub rate: f64,
}

#[derive(Clone)]
pub struct Kink {
    length: f64,
    curvature_change: f64,
}

impl FreeColumn {
    #[inline]
    pub fn new(problem: &Problem, index: usize, multipliers: &[f64]) -> Self {
        let inverse_weight = 1.0 / problem.layout.weight[index];
        let unclamped = inverse_weight * problem.matrix.dot(index, multipliers);
        Self {
            index,
            lower: problem.lower[index],
            upper: problem.upper[index],
            inverse_weight,
            unclamped,
            rate: 0.0,
        }
    }

    #[inline]
    pub fn value(&self) -> f64 {
        let below_upper = if self.unclamped < self.upper { self.unclamped } else { self.upper };
        if below_upper > self.lower { below_upper } else { self.lower }
    }

    /// The column's entry of `W`.
    #[inline]
    pub fn newton_weight(&self) -> f64 {
        if (self.value() - self.unclamped).abs() < CLAMP_TOLERANCE { self.inverse_weight } else { 0.0 }
    }

    /// An entry of `W` that falls gradually with the column's distance beyond its bound.
    #[inline]
    pub fn smoothed_weight(&self, smoothing: f64) -> f64 {
        self.inverse_weight * smoothing / (smoothing + (self.value() - self.unclamped).abs())
    }
}

/// The length `t` that maximises the dual objective along `direction`, where its slope starts as `first_slope`. This
/// also sets the `rate` of each column. `kinks` is scratch space.
pub fn best_length(
    matrix: &Matrix,
    columns: &mut [FreeColumn],
    direction: &[f64],
    first_slope: f64,
    negligible_slope: f64,
    kinks: &mut Vec<Kink>,
) -> f64 {
    let mut curvature = 0.0;
    for column in columns.iter_mut() {
        let product = matrix.dot(column.index, direction);
        column.rate = product * column.inverse_weight;
        if (column.lower..=column.upper).contains(&column.unclamped) {
            curvature += product * column.rate;
        }
    }
    // The maximum usually lies before the first kink.
    let length = first_slope / curvature;
    let has_no_kink = |column: &FreeColumn| {
        let end = column.unclamped + length * column.rate;
        (column.unclamped < column.lower) == (end < column.lower)
            && (column.unclamped > column.upper) == (end > column.upper)
    };
    if length.is_finite() && columns.iter().all(has_no_kink) {
        return length;
    }
    let curvature = find_kinks(columns, kinks);
    pass_kinks(kinks, curvature, first_slope, negligible_slope.max(NEGLIGIBLE_SLOPE_SHARE * first_slope))
}

/// Lists the kinks that lie ahead, and returns the curvature before the first.
fn find_kinks(columns: &[FreeColumn], kinks: &mut Vec<Kink>) -> f64 {
    kinks.clear();
    let mut curvature = 0.0;
    for column in columns.iter().filter(|column| column.rate != 0.0) {
        let to_lower = (column.lower - column.unclamped) / column.rate;
        let to_upper = (column.upper - column.unclamped) / column.rate;
        // The column is within its bounds, and adds to the curvature, between these two lengths.
        let enters = to_lower.min(to_upper);
        let leaves = to_lower.max(to_upper);
        if leaves <= 0.0 {
            continue;
        }
        let column_curvature = column.rate * column.rate / column.inverse_weight;
        if enters > 0.0 {
            kinks.push(Kink { length: enters, curvature_change: column_curvature });
        } else {
            curvature += column_curvature;
        }
        if leaves.is_finite() {
            kinks.push(Kink { length: leaves, curvature_change: -column_curvature });
        }
    }
    curvature
}

/// Passes the kinks in order of their lengths, and returns the length at which the slope reaches zero.
fn pass_kinks(mut kinks: &mut [Kink], mut curvature: f64, first_slope: f64, negligible_slope: f64) -> f64 {
    let by_length = |first: &Kink, second: &Kink| first.length.total_cmp(&second.length);
    let mut length = 0.0;
    let mut slope = first_slope;
    let mut peak_curvature = 0.0;
    let mut batch_size = FIRST_BATCH;
    while !kinks.is_empty() {
        if batch_size < kinks.len() {
            kinks.select_nth_unstable_by(batch_size, by_length);
        }
        let (batch, later) = kinks.split_at_mut(batch_size.min(kinks.len()));
        batch.sort_unstable_by(by_length);
        for kink in batch {
            let slope_at_kink = slope - curvature * (kink.length - length);
            if slope_at_kink <= 0.0 {
                return length + slope / curvature.max(MIN_CURVATURE);
            }
            peak_curvature = curvature.max(peak_curvature);
            let has_cancelled = kink.curvature_change < 0.0
                && curvature + kink.curvature_change < CANCELLED_CURVATURE_SHARE * peak_curvature
                && slope_at_kink < SMALL_SLOPE_SHARE * first_slope;
            if slope_at_kink <= negligible_slope || has_cancelled {
                return kink.length;
            }
            slope = slope_at_kink;
            length = kink.length;
            curvature += kink.curvature_change;
        }
        kinks = later;
        batch_size *= BATCH_GROWTH;
    }
    length + slope / curvature.max(MIN_CURVATURE)
}
