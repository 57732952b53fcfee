//! Parts many powers of ten smaller than the rest, such as one home beside a region.
//!
//! A solver is exact to some digits of the typical value, and a small part may lie wholly below them. So the answer is
//! solved for again within a small box around itself, where that part is of ordinary size.

use super::problem::{Problem, Solution};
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
            for (row, factor) in problem.matrix.column(column) {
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

/// A closer look at a solution.
pub struct Zoom {
    /// The problem within the box.
    pub close: Problem,
    /// What was taken off each column.
    shifts: Vec<f64>,
    /// Whether the solution misses a row by too much to be kept if the box holds no feasible point.
    pub misses_clearly: bool,
}

impl Zoom {
    /// `None` if `values` need no closer look. `proved` says that they come from the fast path.
    pub fn new(problem: &Problem, values: &[f64], proved: bool) -> Option<Self> {
        let finest = problem.layout.finest;
        if finest == 0.0 {
            return None;
        }
        let typical = problem.typical_value();
        let hidden = finest < VISIBLE * typical;
        if proved && finest > 10.0 * VISIBLE * typical {
            return None;
        }
        let misses = Misses::new(problem, values);
        // Only the fast path proves its duals; those of a full solve are unsure wherever a part is hidden.
        if !misses.exceed(1e-9, finest) && (proved || !hidden) {
            return None;
        }
        let (mut close, shifts) = boxed(problem, values, &misses, SHARE * typical);
        if !hidden {
            Arc::make_mut(&mut close.layout).finest = 0.0;
        }
        Some(Self { close, shifts, misses_clearly: misses.exceed(1e-7, finest) })
    }

    /// Whether the box keeps `closer` from a better answer, so that its centre was not near the optimum.
    pub fn confines(&self, problem: &Problem, closer: &Solution) -> bool {
        let (close, tie) = (&self.close, 1e-7 * problem.scale().cost);
        closer.values.iter().enumerate().any(|(column, &value)| {
            let reduced = close.cost[column] + close.quadratic[column] * value
                - close.matrix.dot(column, &closer.duals);
            (reduced > tie && close.lower[column] > problem.lower[column] - self.shifts[column])
                || (reduced < -tie && close.upper[column] < problem.upper[column] - self.shifts[column])
        })
    }

    /// Puts the optimum of the box in the place of `solution`. A value at a bound lands on it exactly.
    pub fn refine(&self, problem: &Problem, solution: &mut Solution, closer: Solution) {
        for (column, value) in solution.values.iter_mut().enumerate() {
            let (found, shift) = (closer.values[column], self.shifts[column]);
            let bounds = [problem.lower[column], problem.upper[column]];
            *value = bounds.into_iter().find(|bound| bound - shift == found).unwrap_or(found + shift);
        }
        solution.duals = closer.duals;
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

/// The problem without the parts that a box will hold whole; `None` if it has none.
pub fn coarse(problem: &Problem) -> Option<Problem> {
    let (least, mut coarse) = (0.02 * SHARE * problem.typical_value(), problem.clone());
    for side in coarse.right.iter_mut().chain(&mut coarse.lower).chain(&mut coarse.upper) {
        if side.abs() < least {
            *side = 0.0;
        }
    }
    (problem.layout.finest > 0.0 && problem.layout.finest < least).then_some(coarse)
}
