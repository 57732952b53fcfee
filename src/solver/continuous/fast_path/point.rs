//! The candidate optimum that the parts of the fast path pass to each other. `mod.rs` defines its *face*.

use crate::solver::problem::Problem;

/// A scaled reduced cost below this counts as zero.
pub const DUAL_TOLERANCE: f64 = 1e-9;

#[derive(Clone, Default)]
pub struct Point {
    pub values: Vec<f64>,
    pub duals: Vec<f64>,
    /// For each column, whether its reduced cost is taken to be zero, so that it may lie between its bounds.
    pub is_free: Vec<bool>,
}

impl Point {
    /// Marks the columns whose reduced cost is zero as free, and puts the others on the bounds that the duals call for.
    /// Returns false if the duals are infeasible: they call for an infinite bound, or for a quadratic column to move.
    pub fn move_to_face(&mut self, problem: &Problem) -> bool {
        for column in 0..problem.columns() {
            let lower = problem.lower[column];
            let upper = problem.upper[column];
            let is_quadratic = problem.quadratic[column] > 0.0;
            let value = if is_quadratic { self.values[column].min(upper).max(lower) } else { lower };
            let reduced_cost = problem.reduced_cost(column, value, &self.duals);
            let is_zero = reduced_cost.abs() <= DUAL_TOLERANCE * (1.0 + problem.cost[column].abs());
            self.is_free[column] = is_zero && upper > lower;
            self.values[column] = match (is_zero || upper <= lower, reduced_cost > 0.0) {
                (true, _) => value,
                (false, true) => lower,
                (false, false) => upper,
            };
            if !(self.values[column].is_finite() && reduced_cost.is_finite())
                || (is_quadratic && self.values[column] != value)
            {
                return false;
            }
        }
        true
    }

    /// Copies the values of the free columns from `values`, and returns whether every row then holds within
    /// `tolerance`.
    pub fn set_free_values(&mut self, problem: &Problem, values: &[f64], tolerance: f64) -> bool {
        let mut residuals = problem.right.clone();
        for (column, value) in self.values.iter_mut().enumerate() {
            if self.is_free[column] {
                *value = values[column];
            }
            problem.matrix.subtract(column, *value, &mut residuals);
        }
        max_norm(&residuals) <= tolerance
    }
}

/// The largest absolute value. It is NaN if any value is, and so then fails every comparison with a tolerance.
#[inline]
pub fn max_norm(values: &[f64]) -> f64 {
    // The bit patterns of absolute values are in the same order as the values, with NaN above all.
    f64::from_bits(values.iter().fold(0, |largest, value| value.abs().to_bits().max(largest)))
}
