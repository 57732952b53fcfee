//! Handles *penalties*: costs that are many powers of ten above the others, such as a price that means "never".
//!
//! No solver resolves both ends of such a range, so the cost vector is split in two:
//!
//! ```text
//! cost = clipped + remainder,      clipped_j = ±ceiling where cost_j is a penalty, and cost_j elsewhere
//! ```
//!
//! The ceiling is well above the ordinary costs. An optimum of `clipped` that pays no penalty is the true optimum. If
//! it pays one, there are two stages. The first minimises `remainder` alone, and gives duals `y`. The second minimises
//! `clipped + (remainder − Aᵀ·y)`, which differs from the true cost by a constant. The reduced costs in brackets are
//! zero on the optima of the first stage, so they are penalties that need not be paid, and can be clipped in turn.

use crate::solver::problem::Problem;

/// A cost is ordinary if it is at most this many times the *low cost*.
const ORDINARY_RANGE: f64 = 1e5;
/// The low cost is the `1 / LOW_QUANTILE` quantile of the nonzero absolute costs. With the minimum instead, a few costs
/// near zero would make penalties of all the others.
const LOW_QUANTILE: usize = 20;
/// The ceiling is this many times the highest ordinary cost.
const CEILING_FACTOR: f64 = 1e3;
/// A cost is a penalty if it is more than this many times the ceiling.
const PENALTY_FACTOR: f64 = 2.0;
/// The ceiling of the second stage is this many times that of the first.
const SECOND_CEILING_FACTOR: f64 = 10.0;
/// A dual or a reduced cost below this share of the numbers that it comes from is rounding error.
const NOISE: f64 = 1e-8;

pub struct Split {
    pub clipped: Problem,
    /// The problem whose only costs are the penalties minus their ceilings.
    pub remainder: Problem,
}

impl Split {
    /// Returns `None` if the problem has no penalties.
    pub fn new(problem: &Problem) -> Option<Self> {
        let is_priced = |column: &usize| problem.cost[*column] != 0.0 && problem.quadratic[*column] == 0.0;
        let sizes = || (0..problem.columns()).filter(is_priced).map(|column| problem.cost[column].abs());
        let mut smallest = f64::MAX;
        let mut largest = 0.0;
        for (&cost, &quadratic) in problem.cost.iter().zip(&problem.quadratic) {
            if cost != 0.0 && quadratic == 0.0 {
                smallest = if cost.abs() < smallest { cost.abs() } else { smallest };
                largest = if cost.abs() > largest { cost.abs() } else { largest };
            }
        }
        if largest <= ORDINARY_RANGE * smallest {
            return None;
        }
        let mut sorted: Vec<f64> = sizes().collect();
        let (_, &mut low, _) = sorted.select_nth_unstable_by(sizes().count() / LOW_QUANTILE, f64::total_cmp);
        let ceiling =
            CEILING_FACTOR * sizes().filter(|size| *size <= ORDINARY_RANGE * low).fold(0.0, f64::max);
        (largest > PENALTY_FACTOR * ceiling).then(|| Self::with_ceiling(problem, ceiling))
    }

    fn with_ceiling(problem: &Problem, ceiling: f64) -> Self {
        let mut split = Self { clipped: problem.clone(), remainder: problem.clone() };
        split.remainder.quadratic.fill(0.0);
        for (column, &cost) in problem.cost.iter().enumerate() {
            if cost.abs() > PENALTY_FACTOR * ceiling && problem.quadratic[column] == 0.0 {
                split.clipped.cost[column] = ceiling.copysign(cost);
            }
            split.remainder.cost[column] = cost - split.clipped.cost[column];
        }
        split
    }

    /// Whether `values` pay any penalty that the bounds would let them avoid.
    pub fn is_paid(&self, values: &[f64]) -> bool {
        let Problem { cost, lower, upper, .. } = &self.remainder;
        (0..values.len()).any(|column| {
            (cost[column] > 0.0 && values[column] > lower[column])
                || (cost[column] < 0.0 && values[column] < upper[column])
        })
    }

    /// Sets to zero those `duals` of the remainder that are only rounding error, as even that can exceed ordinary
    /// costs.
    pub fn drop_noise(&self, duals: &mut [f64]) {
        let penalties = self.remainder.cost.iter().filter(|cost| **cost != 0.0);
        let noise = NOISE * penalties.fold(f64::MAX, |smallest, cost| cost.abs().min(smallest));
        for dual in duals.iter_mut().filter(|dual| dual.abs() < noise) {
            *dual = 0.0;
        }
    }

    /// The problem of the second stage, split in turn. `duals` are the optimal duals of the remainder.
    pub fn second_stage(&self, duals: &[f64]) -> Self {
        let Problem { matrix, cost: penalties, .. } = &self.remainder;
        let mut second = self.clipped.clone();
        let mut first_ceiling = 0.0;
        for (column, &penalty) in penalties.iter().enumerate() {
            if penalty != 0.0 {
                first_ceiling = second.cost[column].abs();
            }
            let size: f64 = matrix.column(column).map(|(row, entry)| (entry * duals[row]).abs()).sum();
            let reduced_cost = penalty - matrix.dot(column, duals);
            second.cost[column] += if reduced_cost.abs() > NOISE * size { reduced_cost } else { 0.0 };
        }
        // If a penalty drives a quadratic column to a bound, its curvature has no effect. Without it, the column's cost
        // can be clipped too.
        let threshold = PENALTY_FACTOR * SECOND_CEILING_FACTOR * first_ceiling;
        for column in 0..second.columns() {
            let slope = |value: f64| second.cost[column] + second.quadratic[column] * value;
            if slope(second.lower[column]) > threshold || slope(second.upper[column]) < -threshold {
                second.quadratic[column] = 0.0;
            }
        }
        Self::with_ceiling(&second, SECOND_CEILING_FACTOR * first_ceiling)
    }
}
