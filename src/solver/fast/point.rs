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

#[inline]
pub fn reduced_cost(problem: &Problem, column: usize, value: f64, duals: &[f64]) -> f64 {
    problem.cost[column] + problem.quadratic[column] * value - problem.matrix.dot(column, duals)
}

#[inline]
pub fn largest(values: &[f64]) -> f64 {
    // Written so that a NaN wins, and fails every later comparison with a tolerance.
    values
        .iter()
        .fold(0.0, |most, value| if value.abs() > most || value.is_nan() { value.abs() } else { most })
}
