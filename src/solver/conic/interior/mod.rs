//! A fast path for cone problems with many columns: Mehrotra's predictor-corrector method on the equivalent [`Qcqp`].
//! Each bound has a slack `s` and a multiplier `z`, and an iteration takes a damped Newton move towards
//!
//! ```text
//! rows(x) = b,     ∇objective(x) + Jᵀ·y − z_lower + z_upper = 0,     s·z = σ·μ for each bound
//! ```
//!
//! where `J` is the Jacobian of the rows, and the *gap* `μ` is the mean of `s·z`. The predictor has `σ = 0`, and its
//! progress sets `σ` for the corrector. The problem is convex, so a point that meets these conditions with a gap near
//! zero is optimal. The method returns no other point.
//!
//! It is several times as fast as Clarabel, for two reasons. Bounds, most columns and the rows of the cones stay out of
//! its linear systems. And an iterate need not lie inside the cones, whose curved boundaries would keep its moves short.
//!
//! | File | Job |
//! |---|---|
//! | `qcqp` | Restates the cone problem, and translates the solution back |
//! | `kkt` | The linear system of an iteration |
//! | `point` | The iterate, and its start |

mod kkt;
mod point;
mod qcqp;
#[cfg(test)]
mod tests;

use super::{Conic, ConicSolution};
use crate::cancel::Deadline;
use crate::solver::problem::Failure;
use kkt::{Kkt, Vectors};
use point::{Bound, Point};
use qcqp::Qcqp;
use std::ops::Range;

const MAX_ITERATIONS: usize = 120;
/// The method ends when the gap is below this, and no residual is above `FINAL_RESIDUAL`.
const FINAL_GAP: f64 = 1e-10;
const FINAL_RESIDUAL: f64 = 1e-9;
/// After this many iterations at the final gap, the residuals have stalled. `STALLED_RESIDUAL` is then accepted, as it
/// is from Clarabel. After three times as many, the method gives up.
const STALLED_ITERATIONS: usize = 8;
const STALLED_RESIDUAL: f64 = 1e-7;
/// No iteration aims at a smaller gap. The residual of a quadratic row falls only once the target on the central path
/// stops moving.
const LEAST_GAP: f64 = 0.1 * FINAL_GAP;
/// With a gap above this, the method has diverged.
const DIVERGED_GAP: f64 = 1e30;
/// The diagonal of the linear system gains this much, for a column and for a row of size 1. With less for the columns,
/// the method stalls where the optimum leaves some of them free to grow, as when a cost does not matter.
const COLUMN_REGULARISATION: f64 = 1e-7;
const ROW_REGULARISATION: f64 = 1e-9;
/// A fixed column has this diagonal, so that it does not move.
const FIXED_DIAGONAL: f64 = 1e40;
/// A move covers a share of the distance to the nearest bound, which rises within this range as the gap closes.
const DAMPING: Range<f64> = 0.99..0.9999;

impl Conic {
    /// Works as [`Conic::solve`], but returns `None` if the problem has a kind of cone that this method does not cover,
    /// or if it proves neither an optimum nor infeasibility.
    pub fn try_fast_path(self, deadline: &Deadline) -> Option<Result<ConicSolution, Failure>> {
        let mut problem = Qcqp::new(self)?;
        if problem.has_crossed_bounds() {
            return Some(Err(Failure::Infeasible));
        }
        let kkt = Kkt::new(&problem)?;
        let (point, sizes) = Point::start(&mut problem);
        let mut method = Method { problem, kkt, point, sizes };
        let outcome = method.run(deadline)?;
        Some(outcome.map(|()| method.problem.solution_of(method.point.values, &method.point.duals)))
    }
}

struct Method {
    problem: Qcqp,
    kkt: Kkt,
    point: Point,
    sizes: Vectors,
}

struct Move {
    /// The Newton direction of the values and the duals, and that of each bound's multiplier.
    direction: Vectors,
    multipliers: Vec<f64>,
    /// The multiples of it by which the primal and the dual variables move.
    primal_length: f64,
    dual_length: f64,
}

impl Move {
    /// Each bound, with the changes of its slack and of its multiplier in a move of length 1.
    fn changes<'a>(&self, bounds: &'a [Bound]) -> impl Iterator<Item = (&'a Bound, f64, f64)> {
        let with_changes = |(bound, &change): (&'a Bound, &f64)| {
            (bound, bound.sign * self.direction.columns[bound.column], change)
        };
        bounds.iter().zip(&self.multipliers).map(with_changes)
    }
}

impl Method {
    fn run(&mut self, deadline: &Deadline) -> Option<Result<(), Failure>> {
        let mut final_iterations = 0;
        for _ in 0..MAX_ITERATIONS {
            if deadline.has_passed() {
                return Some(Err(Failure::LimitReached));
            }
            let mut targets: Vec<f64> =
                self.point.bounds.iter().map(|bound| -bound.slack * bound.multiplier).collect();
            let gap = -self.mean(targets.iter().copied());
            let residuals = self.residuals();
            if gap < FINAL_GAP {
                final_iterations += 1;
                let has_stalled = final_iterations > STALLED_ITERATIONS;
                if self.are_within(&residuals, if has_stalled { STALLED_RESIDUAL } else { FINAL_RESIDUAL }) {
                    return Some(Ok(()));
                }
            }
            if !(..DIVERGED_GAP).contains(&gap) || final_iterations > 3 * STALLED_ITERATIONS {
                return None;
            }
            self.factorise()?;
            let predictor = self.newton_move(residuals.clone(), &targets, 1.0);
            self.add_corrections(&mut targets, &predictor, gap);
            let mut corrector =
                self.newton_move(residuals, &targets, (1.0 - gap).clamp(DAMPING.start, DAMPING.end));
            // The duals of an infeasible problem run off along a ray that proves it.
            if self.problem.is_refuted_by(&corrector.direction.rows, &self.point.values) {
                return Some(Err(Failure::Infeasible));
            }
            self.shorten_for_curvature(&mut corrector, gap);
            self.advance(&corrector);
        }
        None
    }

    /// The mean of a value for each bound.
    fn mean(&self, values: impl Iterator<Item = f64>) -> f64 {
        values.sum::<f64>() / self.point.bounds.len().max(1) as f64
    }

    /// The residuals of each column's optimality condition and of each row.
    fn residuals(&self) -> Vectors {
        let Self { problem, point, .. } = self;
        let mut columns = problem.reduced_costs(&point.values, &point.duals);
        let mut rows = problem.right.clone();
        for (column, residual) in columns.iter_mut().enumerate() {
            *residual = if problem.is_fixed(column) { 0.0 } else { -*residual };
            problem.matrix.subtract(column, point.values[column], &mut rows);
        }
        for bound in &point.bounds {
            columns[bound.column] += bound.sign * bound.multiplier;
        }
        Vectors { columns, rows }
    }

    fn are_within(&self, residuals: &Vectors, tolerance: f64) -> bool {
        let mut columns = residuals.columns.iter().zip(&self.sizes.columns);
        columns.all(|(residual, size)| residual.abs() <= tolerance * size)
            && residuals.rows.iter().all(|residual| residual.abs() <= tolerance)
    }

    fn factorise(&mut self) -> Option<()> {
        let Self { problem, kkt, point, sizes } = self;
        let of_column = |(column, size): (usize, &f64)| match problem.is_fixed(column) {
            true => FIXED_DIAGONAL,
            false => COLUMN_REGULARISATION * size * size,
        };
        let mut columns: Vec<f64> = sizes.columns.iter().enumerate().map(of_column).collect();
        for bound in &point.bounds {
            columns[bound.column] += bound.multiplier / bound.slack;
        }
        let rows = sizes.rows.iter().map(|size| ROW_REGULARISATION * size * size).collect();
        let multipliers =
            problem.curved_rows.iter().map(|curved| point.multiplier_of(curved.slack)).collect();
        kkt.factorise(problem, Vectors { columns, rows }, multipliers)
    }

    /// The move that removes the `residuals` and changes each bound's `s·z` by its target. Its lengths cover the share
    /// `damping` of the distance to the nearest bound, but are at most 1.
    fn newton_move(&mut self, mut residuals: Vectors, targets: &[f64], damping: f64) -> Move {
        let bounds = || self.point.bounds.iter().zip(targets);
        for (bound, target) in bounds() {
            residuals.columns[bound.column] += bound.sign * target / bound.slack;
        }
        let direction = self.kkt.solve(&self.problem, residuals);
        let mut primal_room = 1.0 / damping;
        let mut dual_room = 1.0 / damping;
        let mut multipliers = Vec::with_capacity(targets.len());
        for (bound, target) in bounds() {
            let slack_change = bound.sign * direction.columns[bound.column];
            let change = (target - bound.multiplier * slack_change) / bound.slack;
            if bound.slack + primal_room * slack_change < 0.0 {
                primal_room = -bound.slack / slack_change;
            }
            if bound.multiplier + dual_room * change < 0.0 {
                dual_room = -bound.multiplier / change;
            }
            multipliers.push(change);
        }
        Move {
            direction,
            multipliers,
            primal_length: damping * primal_room,
            dual_length: damping * dual_room,
        }
    }

    /// Adds the centring term `σ·μ` and the second-order term to the targets, with `σ = (predicted gap / gap)³`.
    fn add_corrections(&self, targets: &mut [f64], predictor: &Move, gap: f64) {
        let changes = || predictor.changes(&self.point.bounds);
        let predicted = self.mean(changes().map(|(bound, slack_change, change)| {
            (bound.slack + predictor.primal_length * slack_change)
                * (bound.multiplier + predictor.dual_length * change)
        }));
        let centring = ((predicted / gap).min(1.0).powi(3) * gap).max(LEAST_GAP);
        for (target, (_, slack_change, change)) in targets.iter_mut().zip(changes()) {
            *target += centring - slack_change * change;
        }
    }

    /// Shortens a move until each curved row's departure from its tangent, valued at the row's multiplier, is within the
    /// sum of all `s·z`. Where no bound is in the way, a move could otherwise end far outside a cone.
    fn shorten_for_curvature(&self, next: &mut Move, gap: f64) {
        let allowed = gap * self.point.bounds.len() as f64;
        for curved in &self.problem.curved_rows {
            let rise = next.dual_length * next.direction.rows[curved.row].max(0.0);
            let multiplier = self.point.multiplier_of(curved.slack) + rise;
            let error = multiplier * curved.departure(&next.direction.columns);
            if error > 0.0 {
                next.primal_length = next.primal_length.min((allowed / error).sqrt());
            }
        }
    }

    fn advance(&mut self, Move { direction, multipliers, primal_length, dual_length }: &Move) {
        let Point { values, duals, bounds } = &mut self.point;
        for (bound, change) in bounds.iter_mut().zip(multipliers) {
            bound.slack += primal_length * bound.sign * direction.columns[bound.column];
            bound.multiplier += dual_length * change;
        }
        values
            .iter_mut()
            .zip(&direction.columns)
            .for_each(|(value, change)| *value += primal_length * change);
        duals.iter_mut().zip(&direction.rows).for_each(|(dual, change)| *dual += dual_length * change);
        self.problem.linearise(values);
    }
}
