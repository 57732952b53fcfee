//! Polishes approximate duals, so that the reduced cost of every free column is zero to the last digits.
//!
//! With `F` the free columns and `d` their reduced costs, each Newton iteration solves the normal equations
//!
//! ```text
//! (A_F·W·A_Fᵀ)·Δy = A_F·W·d + r,        Δx_F = W·(A_Fᵀ·Δy − d)
//! ```
//!
//! For an LP only the duals move, with `W = I` and `r = 0`. For a QP the reduced costs depend on the values, so these
//! move too: `r = b − A·x`, and `W` is the inverse curvature. An active-set loop then corrects the set `F`.

use super::ldl::Ldl;
use super::point::{DUAL_TOLERANCE, Point, max_norm};
use crate::solver::problem::Problem;

/// Newton's method stops at this error.
const ACCURACY: f64 = 2e-12;
const MAX_ITERATIONS: usize = 40;
/// After this many iterations, it also stops when the error is above `MAX_ERROR_RATIO` times the one before.
const GRACE_ITERATIONS: usize = 8;
const MAX_ERROR_RATIO: f64 = 0.8;
const ACTIVE_SET_ROUNDS: usize = 5;
/// In a QP, the linear columns get a proximal term of this share of the smallest curvature, or of `MAX_CURVATURE` if
/// that is less. The term slows the iterations but does not move their limit.
const PROXIMAL_SHARE: f64 = 1e-4;
const MAX_CURVATURE: f64 = 10.0;
/// A free column may lie outside its bounds by this much.
const BOUND_TOLERANCE: f64 = 1e-12;
/// A row is dependent if its pivot is below this share of its diagonal.
const DEPENDENT_PIVOT: f64 = 1e-12;

#[derive(Clone, Copy, PartialEq)]
pub enum DualsFrom {
    /// The duals lie in the interior of the set of optimal duals, so polishing may free linear columns too.
    InteriorPoint,
    /// The duals may lie on the edge of that set. Freeing a linear column could then hide that they are not unique.
    LastSolve,
}

pub fn polish(problem: &Problem, ldl: &mut Ldl, point: &mut Point, source: DualsFrom) {
    let curvatures = problem.quadratic.iter().copied().filter(|curvature| *curvature > 0.0);
    let Some(smallest_curvature) = curvatures.min_by(f64::total_cmp) else {
        return run_newton(problem, ldl, point, None);
    };
    // The bounds may have moved since the point was found.
    for column in (0..problem.columns()).filter(|&column| !point.is_free[column]) {
        let is_at_upper = problem.reduced_cost(column, point.values[column], &point.duals) < 0.0
            && problem.upper[column].is_finite();
        point.values[column] = if is_at_upper { problem.upper[column] } else { problem.lower[column] };
    }
    for _ in 0..ACTIVE_SET_ROUNDS {
        run_newton(problem, ldl, point, Some(PROXIMAL_SHARE * smallest_curvature.min(MAX_CURVATURE)));
        if !update_active_set(problem, point, source) {
            break;
        }
    }
}

/// Fixes quadratic columns that have left their bounds, and frees columns whose reduced cost pulls them off a bound.
/// Returns whether anything changed.
fn update_active_set(problem: &Problem, point: &mut Point, source: DualsFrom) -> bool {
    let mut has_changed = false;
    for column in 0..problem.columns() {
        if problem.quadratic[column] == 0.0 && (point.is_free[column] || source == DualsFrom::LastSolve) {
            continue;
        }
        let lower = problem.lower[column];
        let upper = problem.upper[column];
        let value = point.values[column];
        let is_free = if point.is_free[column] {
            (lower - BOUND_TOLERANCE..=upper + BOUND_TOLERANCE).contains(&value)
        } else {
            let reduced_cost = problem.reduced_cost(column, value, &point.duals);
            (reduced_cost < -DUAL_TOLERANCE && value < upper)
                || (reduced_cost > DUAL_TOLERANCE && value > lower)
        };
        has_changed |= is_free != point.is_free[column];
        point.is_free[column] = is_free;
        point.values[column] = value.min(upper).max(lower);
    }
    has_changed
}

/// Iterates the equations of the module comment. `proximal` is the curvature of a QP's linear columns, or `None` in an
/// LP.
fn run_newton(problem: &Problem, ldl: &mut Ldl, point: &mut Point, proximal: Option<f64>) {
    let moves_values = proximal.is_some();
    let free: Vec<usize> = (0..problem.columns()).filter(|&column| point.is_free[column]).collect();
    // In a QP, this is what the free columns must add up to in each row.
    let mut right = vec![0.0; problem.right.len()];
    if moves_values {
        right.copy_from_slice(&problem.right);
        for (column, &value) in point.values.iter().enumerate() {
            if value != 0.0 && !point.is_free[column] {
                problem.matrix.subtract(column, value, &mut right);
            }
        }
    }
    let mut weights = Vec::new();
    let mut reduced_costs = vec![0.0; free.len()];
    // This holds `r`, then the right side of the normal equations, and then `Δy`.
    let mut change = right.clone();
    let mut last_error = f64::INFINITY;
    for iteration in 0..MAX_ITERATIONS {
        change.copy_from_slice(&right);
        for (reduced_cost, &column) in reduced_costs.iter_mut().zip(&free) {
            *reduced_cost = problem.reduced_cost(column, point.values[column], &point.duals);
            if moves_values {
                problem.matrix.subtract(column, point.values[column], &mut change);
            }
        }
        let error = max_norm(&reduced_costs).max(max_norm(&change));
        if error < ACCURACY || (iteration >= GRACE_ITERATIONS && error > MAX_ERROR_RATIO * last_error) {
            return;
        }
        last_error = error;
        if iteration == 0 {
            weights.resize(problem.columns(), 0.0);
            for &column in &free {
                weights[column] =
                    proximal.map_or(1.0, |proximal| 1.0 / problem.quadratic[column].max(proximal));
            }
            ldl.factorise(&problem.matrix, &weights, DEPENDENT_PIVOT);
        }
        for (reduced_cost, &column) in reduced_costs.iter().zip(&free) {
            problem.matrix.subtract(column, -weights[column] * reduced_cost, &mut change);
        }
        ldl.solve(&mut change);
        for (dual, change) in point.duals.iter_mut().zip(&change) {
            *dual += change;
        }
        if moves_values {
            for (reduced_cost, &column) in reduced_costs.iter().zip(&free) {
                point.values[column] +=
                    weights[column] * (problem.matrix.dot(column, &change) - reduced_cost);
            }
        }
    }
}
