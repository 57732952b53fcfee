//! Parts many powers of ten smaller than the rest, such as one home beside a region.
//!
//! A solver is exact to some digits of the typical value, and a small part may lie wholly below them. So the answer is
//! solved for again within a small box around itself, where that part is of ordinary size.

use super::problem::{Failure, Problem, Solution};
use super::{Solver, full};
use std::sync::Arc;

/// The box's half width, as a share of the typical value: far above a solver's error.
const SHARE: f64 = 1e-4;
/// Parts above this share of the typical value come out right unaided.
const VISIBLE: f64 = 1e-3;

/// How far each row is from holding, and the sum of its terms' sizes.
struct Misses {
    residuals: Vec<f64>,
    sizes: Vec<f64>,
}

impl Misses {
    fn new(problem: &Problem, values: &[f64]) -> Self {
        let mut residuals = problem.right.clone();
        let mut sizes: Vec<f64> = residuals.iter().map(|right| right.abs()).collect();
        for (column, value) in values.iter().enumerate() {
            for &(row, factor) in problem.matrix.column(column) {
                residuals[row] -= factor * value;
                sizes[row] += (factor * value).abs();
            }
        }
        Self { residuals, sizes }
    }

    fn exceed(&self, share: f64, finest: f64) -> bool {
        self.residuals
            .iter()
            .zip(&self.sizes)
            .any(|(residual, size)| residual.abs() > share * (size + 10.0 * finest))
    }
}

impl Solver {
    pub(super) fn solve_finely(&mut self, problem: &Problem) -> Result<Solution, Failure> {
        let (mut solution, proved) = match self.shortcut(problem) {
            Some(solution) => (solution, true),
            None => (full::solve(problem)?, false),
        };
        let finest = problem.layout.finest;
        if finest == 0.0 {
            return Ok(solution);
        }
        let typical = problem.typical_value();
        let hidden = finest < VISIBLE * typical;
        if proved && finest > 10.0 * VISIBLE * typical {
            return Ok(solution);
        }
        let misses = Misses::new(problem, &solution.values);
        // Only the fast path proves its duals; those of a full solve are unsure wherever a part is hidden.
        if !misses.exceed(1e-9, finest) && (proved || !hidden) {
            return Ok(solution);
        }
        let (mut close, shifts) = boxed(problem, &solution.values, &misses, SHARE * typical);
        if !hidden {
            Arc::make_mut(&mut close.layout).finest = 0.0;
        }
        match Self::new(self.takes_shortcuts()).solve_finely(&close) {
            Ok(closer) => {
                for (column, value) in solution.values.iter_mut().enumerate() {
                    let (bounds, found) =
                        ([problem.lower[column], problem.upper[column]], closer.values[column]);
                    let reached = bounds.into_iter().find(|bound| bound - shifts[column] == found);
                    *value = reached.unwrap_or(found + shifts[column]);
                }
                solution.duals = closer.duals;
            }
            Err(Failure::Infeasible) if misses.exceed(1e-7, finest) => return Err(Failure::Infeasible),
            Err(_) => {}
        }
        Ok(solution)
    }
}

/// The problem within `reach` of `values`, and what was taken off each column. Large values keep their proportions,
/// so that the tie-break pulls the same way.
fn boxed(problem: &Problem, values: &[f64], misses: &Misses, reach: f64) -> (Problem, Vec<f64>) {
    let mut close = problem.clone();
    Arc::make_mut(&mut close.layout).typical = Some(reach);
    for (row, right) in close.right.iter_mut().enumerate() {
        let is_rounding = misses.residuals[row].abs() <= 4.0 * f64::EPSILON * misses.sizes[row];
        *right = if is_rounding { 0.0 } else { misses.residuals[row] };
    }
    let mut shifts = Vec::with_capacity(values.len());
    for (column, &value) in values.iter().enumerate() {
        let shift = if value.abs() > reach { (1.0 - SHARE) * value } else { 0.0 };
        let centre = value - shift;
        close.lower[column] = (problem.lower[column] - shift).max(centre - reach);
        close.upper[column] = (problem.upper[column] - shift).min(centre + reach);
        close.cost[column] += problem.quadratic[column] * shift;
        problem.matrix.subtract(column, -centre, &mut close.right);
        shifts.push(shift);
    }
    (close, shifts)
}
