//! Iterative refinement, for problems with *parts* (right sides or bounds) many powers of ten smaller than the others.
//!
//! A solver is accurate to some digits of the typical value, and a small part may lie entirely below those digits. So
//! the problem is solved again within a small box around the solution `x*`, where the small part has an ordinary size.
//! With `x = shift + u`, the refined problem is:
//!
//! ```text
//! minimise    the same cost, as a function of u
//! subject to  A·u = b − A·shift,   lower ≤ shift + u ≤ upper,   |shift + u − x*| ≤ radius
//! ```
//!
//! A value within the radius of zero has no shift. A larger one is shifted by all but `RADIUS_SHARE` of itself, so that
//! `u` has the same sign, and the least-norm tie-break still pulls in the same direction.

use crate::solver::problem::{Problem, Solution};
use std::sync::Arc;

/// The radius of the box as a share of the typical value, which is far above a solver's error.
const RADIUS_SHARE: f64 = 1e-4;
/// A part that is above this share of the typical value is resolved by the first solve.
const RESOLVED_SHARE: f64 = 1e-3;
/// A solution of the fast path is not even checked if every part is above this share.
const UNCHECKED_SHARE: f64 = 10.0 * RESOLVED_SHARE;
/// A solution is refined if a row is violated by more than this share of its terms.
const REFINED_VIOLATION: f64 = 1e-9;
/// A solution is infeasible if a row is violated by more than this share of its terms.
const INFEASIBLE_VIOLATION: f64 = 1e-7;
/// A residual below this share of its row's terms is the rounding error of their sum.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// A reduced cost below this share of the typical cost counts as zero.
const DUAL_TOLERANCE: f64 = 1e-7;
/// The coarse problem leaves out magnitudes below this share of the typical value, which fit well within the box.
const COARSE_SHARE: f64 = 0.02 * RADIUS_SHARE;

/// The method that found a solution. Only the fast path verifies its duals.
#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    FastPath,
    Reference,
}

/// For each row, its residual and the sum of the magnitudes of its terms.
struct Residuals {
    values: Vec<f64>,
    magnitudes: Vec<f64>,
}

impl Residuals {
    fn new(problem: &Problem, point: &[f64]) -> Self {
        let mut values = problem.right.clone();
        let mut magnitudes: Vec<f64> = values.iter().map(|right| right.abs()).collect();
        for (column, value) in point.iter().enumerate() {
            for (row, entry) in problem.matrix.column(column) {
                values[row] -= entry * value;
                magnitudes[row] += (entry * value).abs();
            }
        }
        Self { values, magnitudes }
    }

    /// Whether a residual exceeds this `share` of its row's magnitude. The problem's `smallest` magnitude puts a floor
    /// under that, so that a row whose terms are all zero is not held to a tolerance of zero.
    fn exceed(&self, share: f64, smallest: f64) -> bool {
        let mut rows = self.values.iter().zip(&self.magnitudes);
        rows.any(|(residual, magnitude)| residual.abs() > share * (magnitude + 10.0 * smallest))
    }
}

pub struct Refinement {
    /// The refined problem, in the variables `u`.
    pub problem: Problem,
    shifts: Vec<f64>,
    /// Whether the solution at the centre is too inaccurate to be kept if the box holds no feasible point.
    pub is_centre_infeasible: bool,
}

impl Refinement {
    /// The refinement around `values`, or `None` if they need none.
    pub fn new(problem: &Problem, values: &[f64], origin: Origin) -> Option<Self> {
        let smallest = problem.layout.known_smallest()?;
        let needs_no_check = |size: f64| origin == Origin::FastPath && smallest > UNCHECKED_SHARE * size;
        // The typical value is a mean of some right sides, and testing all of them is much quicker than finding it.
        if problem.layout.typical.is_none() && problem.right.iter().all(|right| needs_no_check(right.abs())) {
            return None;
        }
        let typical = problem.typical_value();
        if needs_no_check(typical) {
            return None;
        }
        let has_tiny_parts = smallest < RESOLVED_SHARE * typical;
        let has_doubtful_duals = origin == Origin::Reference && has_tiny_parts;
        let residuals = Residuals::new(problem, values);
        if !residuals.exceed(REFINED_VIOLATION, smallest) && !has_doubtful_duals {
            return None;
        }

        let radius = RADIUS_SHARE * typical;
        let mut refined = problem.clone();
        let layout = Arc::make_mut(&mut refined.layout);
        layout.typical = Some(radius);
        if !has_tiny_parts {
            // This ends the recursion, because a problem with no known smallest magnitude is never refined.
            layout.smallest_magnitude = 0.0;
        }
        for (row, right) in refined.right.iter_mut().enumerate() {
            let is_rounding = residuals.values[row].abs() <= ROUNDING * residuals.magnitudes[row];
            *right = if is_rounding { 0.0 } else { residuals.values[row] };
        }
        let mut shifts = Vec::with_capacity(values.len());
        for (column, &value) in values.iter().enumerate() {
            let shift = if value.abs() > radius { (1.0 - RADIUS_SHARE) * value } else { 0.0 };
            let centre = value - shift;
            refined.lower[column] = (problem.lower[column] - shift).max(centre - radius);
            refined.upper[column] = (problem.upper[column] - shift).min(centre + radius);
            refined.cost[column] += problem.quadratic[column] * shift;
            problem.matrix.subtract(column, -centre, &mut refined.right);
            shifts.push(shift);
        }
        let is_centre_infeasible = residuals.exceed(INFEASIBLE_VIOLATION, smallest);
        Some(Self { problem: refined, shifts, is_centre_infeasible })
    }

    /// Whether a side of the box binds at its optimum `refined`, which shows that its centre was far from optimal.
    pub fn box_binds(&self, original: &Problem, refined: &Solution) -> bool {
        let tolerance = DUAL_TOLERANCE * original.scale().cost;
        refined.values.iter().enumerate().any(|(column, &value)| {
            let reduced_cost = self.problem.reduced_cost(column, value, &refined.duals);
            let shift = self.shifts[column];
            (reduced_cost > tolerance && self.problem.lower[column] > original.lower[column] - shift)
                || (reduced_cost < -tolerance && self.problem.upper[column] < original.upper[column] - shift)
        })
    }

    /// Replaces the values and duals of `solution` by those of `refined`. A value at a bound lands on it exactly.
    pub fn apply(&self, original: &Problem, solution: &mut Solution, refined: Solution) {
        for (column, value) in solution.values.iter_mut().enumerate() {
            let offset = refined.values[column];
            let shift = self.shifts[column];
            let bounds = [original.lower[column], original.upper[column]];
            *value = bounds.into_iter().find(|bound| bound - shift == offset).unwrap_or(offset + shift);
        }
        solution.duals = refined.duals;
    }
}

/// The problem with its tiny right sides and bounds set to zero, or `None` if it has no such parts.
pub fn coarse(problem: &Problem) -> Option<Problem> {
    let threshold = COARSE_SHARE * problem.typical_value();
    problem.layout.known_smallest().filter(|smallest| *smallest < threshold)?;
    let mut coarse = problem.clone();
    for value in coarse.right.iter_mut().chain(&mut coarse.lower).chain(&mut coarse.upper) {
        if value.abs() < threshold {
            *value = 0.0;
        }
    }
    Some(coarse)
}
