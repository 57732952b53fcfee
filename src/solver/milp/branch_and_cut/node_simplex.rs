//! The dual simplex method for the LP of a node. `solver::basis` states the method, and says why there are two of them.
//!
//! This one works on dense vectors and updates exact steepest-edge weights. It can stop at a cutoff or after a few
//! pivots, and still give a valid bound.

use super::model::PRIMAL_TOLERANCE;
use super::relaxation::{DUAL_TOLERANCE, Relaxation, Scratch};
use crate::cancel::Deadline;
use crate::solver::basis::ratio_test::{self, Breakpoint, Entering};
use crate::solver::basis::{ColumnStatus, MIN_PIVOT, MIN_WEIGHT};
use crate::solver::matrix::DROP_TOLERANCE;

/// After this many pivots in a row that gain no more than `MIN_GAIN`, the costs are perturbed to break their ties.
const MAX_STALLED_PIVOTS: usize = 50;
const MIN_GAIN: f64 = 1e-12;
const PERTURBATION: f64 = 1e-7;
/// The multiples of this irrational number have no pattern, so their fractional parts make all perturbations differ.
const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;
/// The clock is read once in this many pivots.
const PIVOTS_PER_CLOCK: usize = 64;
/// The basis is factorised afresh after this many updates, or sooner if they have twice the entries of the factors.
const MAX_UPDATES: usize = 80;
/// A solve with a pivot limit up to this ignores `MAX_UPDATES`. It is a trial, which is cheap to undo only while the
/// factors are the same.
const MAX_TRIAL_PIVOTS: usize = 50;
/// A violation above this leaves so much rounding error in the values that they are computed again at the end.
const HUGE_VIOLATION: f64 = 1e5;
/// The pivot is computed both from its row and from its column, and the two may differ by this share. Fresh factors
/// cannot be improved on, so they are allowed more.
const PIVOT_TOLERANCE: f64 = 1e-7;
const FRESH_PIVOT_TOLERANCE: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LpStatus {
    Optimal,
    /// A combination of rows proves that no point within the bounds satisfies them.
    Infeasible,
    /// The duals prove that the cost is at least the cutoff.
    CutOff,
    /// The method ran out of pivots or time, or met numerical trouble. The duals still give a valid bound.
    Unfinished,
}

/// A basic column that is out of bounds.
#[derive(Clone, Copy)]
struct Leaving {
    row: usize,
    /// Its value minus the bound that it violates.
    violation: f64,
}

impl Relaxation {
    /// Solves from the present basis.
    pub fn solve(&mut self, cutoff: f64, max_pivots: usize, deadline: &Deadline) -> LpStatus {
        let mut stalled_pivots = 0;
        // This is the cost as the pivots update it. It only says when to compute the exact bound.
        let mut estimate = None;
        let mut needs_cleanup = false;
        for count in 0..=max_pivots {
            if (count + 1) % PIVOTS_PER_CLOCK == 0 && deadline.has_passed() {
                break;
            }
            if max_pivots > MAX_TRIAL_PIVOTS && self.has_too_many_updates() {
                self.refactorise();
            }
            if self.has_stale_values {
                self.compute_values();
                estimate = None;
            }
            let cost = estimate.get_or_insert_with(|| self.cost());
            if *cost >= cutoff && self.dual_bound().value >= cutoff {
                return LpStatus::CutOff;
            }
            let Some(leaving) = self.choose_leaving() else {
                if std::mem::take(&mut needs_cleanup) {
                    self.refactorise_without_shifts();
                    continue;
                }
                let is_finite = self.state.values.iter().all(|value| value.is_finite());
                return if is_finite { LpStatus::Optimal } else { LpStatus::Unfinished };
            };
            needs_cleanup |= leaving.violation.abs() > HUGE_VIOLATION;
            self.work += self.rows.len() as u64;
            self.compute_pivot_row(leaving.row);
            let entering = self.choose_entering(leaving);
            if entering.is_none() && self.proves_infeasible(leaving) {
                return LpStatus::Infeasible;
            }
            match entering.and_then(|entering| self.pivot(leaving, entering)) {
                Some(gain) => {
                    *cost += gain * self.cost_unit;
                    stalled_pivots = if gain > MIN_GAIN { 0 } else { stalled_pivots + 1 };
                }
                None if self.factors.update_count() > 0 => self.refactorise(),
                None => break,
            }
            if stalled_pivots >= MAX_STALLED_PIVOTS {
                self.perturb_costs(count);
                stalled_pivots = 0;
                needs_cleanup = true;
            }
        }
        LpStatus::Unfinished
    }

    fn has_too_many_updates(&self) -> bool {
        let fresh_entries =
            self.rows.len() + self.factors.lower.entries.len() + self.factors.upper.entries.len();
        self.factors.update_count() >= MAX_UPDATES || self.factors.updates.entries.len() > 2 * fresh_entries
    }

    /// Whether the pivot row, whose terms must add up to zero, cannot do so within the bounds.
    fn proves_infeasible(&self, leaving: Leaving) -> bool {
        self.minimum_within_bounds(&self.scratch.pivot_row, -leaving.violation.signum())
            > PRIMAL_TOLERANCE / 2.0
    }

    /// Shifts the cost of each nonbasic column in the direction that keeps the duals feasible.
    fn perturb_costs(&mut self, seed: usize) {
        let state = &mut self.state;
        for (column, status) in state.statuses.iter().enumerate() {
            if *status != ColumnStatus::Basic {
                let spread = 1.0 + ((column + seed) as f64 * GOLDEN_RATIO).fract();
                let shift = status.direction() * PERTURBATION * spread;
                state.shifted_costs[column] += shift;
                state.reduced_costs[column] += shift;
            }
        }
    }

    /// The row with the largest `violation² / weight`, or `None` if the basis is feasible.
    fn choose_leaving(&self) -> Option<Leaving> {
        let state = &self.state;
        let mut best_score = 0.0;
        let mut chosen = None;
        for (row, &column) in state.basic.iter().enumerate() {
            let value = state.values[column];
            let bounds = state.bounds[column];
            if value < bounds.lower - PRIMAL_TOLERANCE || value > bounds.upper + PRIMAL_TOLERANCE {
                let violation = value - if value < bounds.lower { bounds.lower } else { bounds.upper };
                let score = violation * violation / state.weights[column];
                if score > best_score || chosen.is_none() {
                    best_score = score;
                    chosen = Some(Leaving { row, violation });
                }
            }
        }
        chosen
    }

    /// Computes a row of the simplex tableau `B⁻¹·A` into `scratch.pivot_row`.
    pub fn compute_pivot_row(&mut self, row: usize) {
        let Scratch { inverse_row, pivot_row, .. } = &mut self.scratch;
        inverse_row.fill(0.0);
        inverse_row[row] = 1.0;
        self.factors.solve_transposed(inverse_row);
        pivot_row.fill(0.0);
        for (row, &multiplier) in inverse_row.iter().enumerate() {
            if multiplier.abs() > DROP_TOLERANCE {
                self.by_row.subtract(row, -multiplier, pivot_row);
            }
        }
    }

    fn choose_entering(&mut self, leaving: Leaving) -> Option<Entering> {
        let state = &self.state;
        let sign = leaving.violation.signum();
        let Scratch { pivot_row, row_pattern, breakpoints, .. } = &mut self.scratch;
        row_pattern.clear();
        breakpoints.clear();
        for (column, &entry) in pivot_row.iter().enumerate() {
            if entry.abs() <= DROP_TOLERANCE || state.statuses[column] == ColumnStatus::Basic {
                continue;
            }
            row_pattern.push(column);
            let direction = state.statuses[column].direction();
            let pivot = sign * direction * entry;
            if pivot > MIN_PIVOT && !state.bounds[column].is_fixed() {
                let reduced_cost = direction * state.reduced_costs[column];
                let width = state.bounds[column].width();
                breakpoints.push(Breakpoint { column, pivot, reduced_cost, width });
            }
        }
        ratio_test::choose(breakpoints, leaving.violation.abs() - PRIMAL_TOLERANCE, DUAL_TOLERANCE)
    }

    /// Moves the columns of the first `count` breakpoints to their other bound, and returns the rise in cost.
    fn flip_bounds(&mut self, count: usize) -> f64 {
        let state = &mut self.state;
        let Scratch { column: basic_changes, breakpoints, .. } = &mut self.scratch;
        let mut gain = 0.0;
        basic_changes.fill(0.0);
        for &Breakpoint { column, .. } in &breakpoints[..count] {
            let status = state.statuses[column].flipped();
            let bounds = state.bounds[column];
            let value = if status == ColumnStatus::AtUpper { bounds.upper } else { bounds.lower };
            let change = value - state.values[column];
            self.by_column.subtract(column, change, basic_changes);
            gain += change * state.reduced_costs[column];
            state.statuses[column] = status;
            state.values[column] = value;
        }
        self.factors.solve(basic_changes);
        for (&column, change) in state.basic.iter().zip(basic_changes.iter()) {
            state.values[column] += change;
        }
        gain
    }

    /// Computes `scratch.pivot_column` and returns the pivot, or `None` if the factors have lost their accuracy.
    fn compute_pivot_column(&mut self, row: usize, entering: usize) -> Option<f64> {
        let Scratch { column, pivot_row, pivot_column, .. } = &mut self.scratch;
        column.fill(0.0);
        self.by_column.subtract(entering, -1.0, column);
        self.factors.solve(column);
        let pivot = column[row];
        let tolerance = if self.factors.update_count() > 0 { PIVOT_TOLERANCE } else { FRESH_PIVOT_TOLERANCE };
        if !pivot.is_finite() || (pivot - pivot_row[entering]).abs() > tolerance * pivot.abs() {
            return None;
        }
        pivot_column.clear();
        pivot_column
            .extend(column.iter().copied().enumerate().filter(|(_, entry)| entry.abs() > DROP_TOLERANCE));
        Some(pivot)
    }

    /// Exchanges the two columns and returns the rise in cost, or `None` if the factors have lost their accuracy.
    fn pivot(
        &mut self,
        Leaving { row, violation }: Leaving,
        Entering { column: entering, flips }: Entering,
    ) -> Option<f64> {
        let pivot = self.compute_pivot_column(row, entering)?;
        let mut gain = if flips > 0 { self.flip_bounds(flips) } else { 0.0 };
        let state = &mut self.state;
        let Scratch { inverse_row, pivot_row, row_pattern, pivot_column, .. } = &mut self.scratch;

        // The tolerance can let a reduced cost through with the wrong sign, which would move the duals backwards.
        if (state.reduced_costs[entering] < 0.0) == (state.statuses[entering] == ColumnStatus::AtLower) {
            state.shifted_costs[entering] -= std::mem::take(&mut state.reduced_costs[entering]);
        }
        let leaving = state.basic[row];
        let target = if violation > 0.0 { state.bounds[leaving].upper } else { state.bounds[leaving].lower };
        let primal_length = (state.values[leaving] - target) / pivot;
        let dual_length = state.reduced_costs[entering] / pivot_row[entering];
        gain += primal_length * state.reduced_costs[entering];
        for &column in row_pattern.iter() {
            state.reduced_costs[column] -= dual_length * pivot_row[column];
        }

        // This is the steepest-edge update of Forrest and Goldfarb, which needs `B⁻¹` times the row of `B⁻¹`.
        let weight: f64 = inverse_row.iter().map(|entry| entry * entry).sum();
        self.factors.solve(inverse_row);
        for &(other, entry) in pivot_column.iter() {
            let column = state.basic[other];
            let ratio = entry / pivot;
            state.values[column] -= primal_length * entry;
            let change = ratio * (ratio * weight - 2.0 * inverse_row[other]);
            state.weights[column] = (state.weights[column] + change).max(MIN_WEIGHT);
        }

        state.statuses[leaving] = if violation > 0.0 { ColumnStatus::AtUpper } else { ColumnStatus::AtLower };
        state.values[leaving] = target;
        state.reduced_costs[leaving] = -dual_length;
        state.statuses[entering] = ColumnStatus::Basic;
        state.values[entering] += primal_length;
        state.reduced_costs[entering] = 0.0;
        state.weights[entering] = (weight / (pivot * pivot)).max(MIN_WEIGHT);
        state.basic[row] = entering;
        self.factors.update(row, pivot, pivot_column.iter().copied());
        Some(gain)
    }
}
