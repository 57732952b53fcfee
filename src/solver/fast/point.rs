//! A proposed optimum, and the measures that the parts of the fast path share.

use crate::solver::problem::Problem;

/// A scaled reduced cost below this is a tie.
pub const TIE: f64 = 1e-9;

/// Values and duals, and which columns are taken to be off their bounds.
#[derive(Clone, Default)]
pub struct Point {
    pub values: Vec<f64>,
    pub duals: Vec<f64>,
    pub free: Vec<bool>,
}

#[inline(always)]
pub fn reduced_cost(problem: &Problem, column: usize, value: f64, duals: &[f64]) -> f64 {
    problem.cost[column] + problem.quadratic[column] * value - problem.matrix.dot(column, duals)
}

#[inline]
pub fn largest(values: &[f64]) -> f64 {
    // The bits of sizes are in the order of the sizes, with NaN on top, which then fails every comparison with a tolerance.
    f64::from_bits(values.iter().fold(0, |most, value| value.abs().to_bits().max(most)))
}

/// Sets `point` to the face of its duals; false if they are not feasible.
pub fn find_face(problem: &Problem, point: &mut Point) -> bool {
    for column in 0..problem.columns() {
        let (lower, upper) = (problem.lower[column], problem.upper[column]);
        let curved = problem.quadratic[column] > 0.0;
        let value = if curved { point.values[column].min(upper).max(lower) } else { lower };
        let reduced = reduced_cost(problem, column, value, &point.duals);
        let tied = reduced.abs() <= TIE * (1.0 + problem.cost[column].abs());
        point.free[column] = tied && upper > lower;
        point.values[column] = match (tied || upper <= lower, reduced > 0.0) {
            (true, _) => value,
            (false, true) => lower,
            (false, false) => upper,
        };
        if !(point.values[column].is_finite() && reduced.is_finite())
            || (curved && point.values[column] != value)
        {
            return false;
        }
    }
    true
}

impl Point {
    /// Gives the free columns these `values`, and says whether every row then holds within `tolerance`.
    pub fn take_free(&mut self, problem: &Problem, values: &[f64], tolerance: f64) -> bool {
        let mut residuals = problem.right.clone();
        for (column, own) in self.values.iter_mut().enumerate() {
            if self.free[column] {
                *own = values[column];
            }
            problem.matrix.subtract(column, *own, &mut residuals);
        }
        largest(&residuals) <= tolerance
    }
}
