//! Moves duals, and the columns with curvature, until every free column's reduced cost is zero to the last digits.

use super::factor::Factor;
use super::point::{Point, TIE, largest, reduced_cost};
use crate::solver::problem::Problem;

/// Newton steps beyond these go on only while each gains a fifth. Along a month's peak they gain little more.
const SURE_STEPS: usize = 8;
const MOST_STEPS: usize = 40;

/// `is_central` says that the duals are from the middle of the optimal ones, so that a column which they come to pull
/// off its bound is tied in all of them. From elsewhere, to free it could hide that the duals are not unique.
pub fn polish(problem: &Problem, factor: &mut Factor, point: &mut Point, is_central: bool) {
    let curvatures = problem.quadratic.iter().copied().filter(|curvature| *curvature > 0.0);
    let Some(flattest) = curvatures.min_by(f64::total_cmp) else {
        return equalise(problem, factor, point, None);
    };
    // The bounds may have moved since the point was found.
    for column in (0..problem.columns()).filter(|&column| !point.free[column]) {
        let rises = reduced_cost(problem, column, point.values[column], &point.duals) < 0.0;
        point.values[column] = if rises && problem.upper[column].is_finite() {
            problem.upper[column]
        } else {
            problem.lower[column]
        };
    }
    for _ in 0..5 {
        equalise(problem, factor, point, Some(1e-4 * flattest.min(10.0)));
        if !exchange(problem, point, is_central) {
            break;
        }
    }
}

/// Pins curved columns that left their range, and frees those that pull inwards. True if any did.
fn exchange(problem: &Problem, point: &mut Point, frees_linear: bool) -> bool {
    let mut changed = false;
    for column in 0..problem.columns() {
        if problem.quadratic[column] == 0.0 && (point.free[column] || !frees_linear) {
            continue;
        }
        let (lower, upper, value) = (problem.lower[column], problem.upper[column], point.values[column]);
        let reduced = reduced_cost(problem, column, value, &point.duals);
        let free = if point.free[column] {
            (lower - 1e-12..=upper + 1e-12).contains(&value)
        } else {
            (reduced < -TIE && value < upper) || (reduced > TIE && value > lower)
        };
        changed |= free != point.free[column];
        point.free[column] = free;
        point.values[column] = value.min(upper).max(lower);
    }
    changed
}

/// Newton steps on the equations of the free columns. With curvature the rows must hold too, and `inertia` stands
/// in for the curvature that linear columns lack; it slows the steps and does not move their limit.
fn equalise(problem: &Problem, factor: &mut Factor, point: &mut Point, inertia: Option<f64>) {
    let free: Vec<usize> = (0..problem.columns()).filter(|&column| point.free[column]).collect();
    let (mut weights, mut reduced) = (Vec::new(), vec![0.0; free.len()]);
    // What the free columns must add up to, where the rows count.
    let mut right = vec![0.0; problem.right.len()];
    if inertia.is_some() {
        right.copy_from_slice(&problem.right);
        for (column, &value) in point.values.iter().enumerate() {
            if value != 0.0 && !point.free[column] {
                problem.matrix.subtract(column, value, &mut right);
            }
        }
    }
    let (mut change, mut last_error) = (right.clone(), f64::INFINITY);
    for round in 0..MOST_STEPS {
        change.copy_from_slice(&right);
        for (reduced, &column) in reduced.iter_mut().zip(&free) {
            *reduced = reduced_cost(problem, column, point.values[column], &point.duals);
            if inertia.is_some() {
                problem.matrix.subtract(column, point.values[column], &mut change);
            }
        }
        let error = largest(&reduced).max(largest(&change));
        if error < 2e-12 || (round >= SURE_STEPS && error > 0.8 * last_error) {
            return;
        }
        last_error = error;
        if round == 0 {
            weights.resize(problem.columns(), 0.0);
            for &column in &free {
                weights[column] = inertia.map_or(1.0, |inertia| 1.0 / problem.quadratic[column].max(inertia));
            }
            factor.compute(&problem.matrix, &weights, 1e-12);
        }
        for (reduced, &column) in reduced.iter().zip(&free) {
            problem.matrix.subtract(column, -weights[column] * reduced, &mut change);
        }
        factor.solve(&mut change);
        for (dual, change) in point.duals.iter_mut().zip(&change) {
            *dual += change;
        }
        if inertia.is_some() {
            for (reduced, &column) in reduced.iter().zip(&free) {
                point.values[column] += weights[column] * (problem.matrix.dot(column, &change) - reduced);
            }
        }
    }
}
