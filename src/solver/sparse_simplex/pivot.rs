//! The iterations of the sparse dual simplex method, with partial pricing.
//!
//! The rows are divided into sections, and each section in turn pivots out its most infeasible row. That spreads the
//! updates of the factors over the horizon, so that each solve meets few of them. Sections are taken in batches that
//! are close in time, because a batch's data fits into the processor's cache and a long horizon's does not.

use super::columns::{BasicColumn, PRIMAL_TOLERANCE};
use super::{Costs, SECTION_ROWS, Scratch, Simplex, SimplexStatus};
use crate::solver::basis::ratio_test::{self, Breakpoint, Entering};
use crate::solver::basis::{ColumnStatus, MIN_PIVOT, MIN_WEIGHT};
use crate::solver::matrix::SparseVector;

const SECTIONS_PER_BATCH: usize = 32;
/// Reduced costs that differ by less than this tie in the ratio test. It is far below the perturbation of the costs.
const TIE_TOLERANCE: f64 = 1e-12;
/// The pivot is computed both from its row and from its column. The two may differ by this share.
const PIVOT_TOLERANCE: f64 = 1e-8;
/// A proof of infeasibility must show a violation of this size, so that no solver's tolerance would forgive it.
const PROOF_MARGIN: f64 = 1e-7;
/// This share of the magnitudes of the proof's terms is added to that size, to cover their rounding error.
const PROOF_TERM_SHARE: f64 = 1e-3;
/// A coefficient of the proof below this share of its largest multiplier is what cancellation left of a zero.
const PROOF_ZERO: f64 = 1e-13;

enum PivotResult {
    Done,
    NoEnteringColumn,
    /// The factors have lost their accuracy.
    Inaccurate,
}

/// The time that factorising this many rows takes, measured in visited entries of updates.
fn factorisation_cost(rows: usize) -> usize {
    16 * (rows + 20)
}

impl Simplex {
    /// Pivots until every basic column is within its bounds. The error says why that was not achieved.
    pub(super) fn pivot_to_feasible(&mut self, row_step: &[usize]) -> Result<(), SimplexStatus> {
        self.has_feasible_duals = false;
        let mut sections: Vec<usize> = (0..self.may_be_infeasible.len()).collect();
        sections.sort_by_key(|section| row_step[section * SECTION_ROWS]);
        while self.may_be_infeasible.contains(&true) {
            for batch in sections.chunks(SECTIONS_PER_BATCH) {
                self.pivot_within(batch)?;
            }
            if self.factors.update_work > factorisation_cost(self.basic.len()) && !self.renew_factors() {
                self.recompute()?;
            }
        }
        Ok(())
    }

    /// Cycles through a batch until it is feasible, or until its updates have cost as much as factorising its rows.
    fn pivot_within(&mut self, sections: &[usize]) -> Result<(), SimplexStatus> {
        let max_update_work = self.factors.update_work + factorisation_cost(sections.len() * SECTION_ROWS);
        while sections.iter().any(|&section| self.may_be_infeasible[section]) {
            for &section in sections {
                let Some(row) = self.choose_leaving(section) else { continue };
                let has_fresh_factors = self.factors.lu.update_count() == 0;
                match self.pivot(row) {
                    PivotResult::Done => {}
                    PivotResult::NoEnteringColumn if self.proves_infeasible() => {
                        return Err(SimplexStatus::Infeasible);
                    }
                    _ if has_fresh_factors => return Err(SimplexStatus::Inconclusive),
                    _ => {
                        self.renew_factors();
                        return self.recompute();
                    }
                }
                if self.work > self.max_work {
                    return Err(SimplexStatus::TooDense);
                }
                if self.factors.update_work > max_update_work {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    /// Refactorises, and returns whether the basis kept its columns. The entries of updates that were visited since the
    /// last factorisation are added to `work`, where each counts as a quarter of an entry.
    fn renew_factors(&mut self) -> bool {
        self.work += self.factors.update_work / 4;
        self.refactorise()
    }

    /// Computes the reduced costs and the values from the factors, which discards their accumulated error.
    fn recompute(&mut self) -> Result<(), SimplexStatus> {
        self.compute_reduced_costs(Costs::Perturbed);
        if self.compute_values() { Ok(()) } else { Err(SimplexStatus::Inconclusive) }
    }

    /// The row of the section with the largest `violation² / weight`, or `None` if the section is feasible.
    fn choose_leaving(&mut self, section: usize) -> Option<usize> {
        if !self.may_be_infeasible[section] {
            return None;
        }
        let mut best_score = 0.0;
        let mut chosen = None;
        for row in section * SECTION_ROWS..self.basic.len().min((section + 1) * SECTION_ROWS) {
            let violation = self.basic[row].violation();
            let weight = self.basic[row].weight;
            if violation * violation > best_score * weight {
                best_score = violation * violation / weight;
                chosen = Some(row);
            }
        }
        self.may_be_infeasible[section] = chosen.is_some();
        chosen
    }

    /// Computes a row of the simplex tableau `B⁻¹·A`.
    fn compute_pivot_row(&mut self, row: usize) {
        let Scratch { inverse_row, pivot_row, .. } = &mut self.scratch;
        inverse_row.clear();
        inverse_row.add(row, 1.0);
        self.factors.solve_transposed(inverse_row);
        pivot_row.clear();
        for (row, multiplier) in inverse_row.entries() {
            for (column, value) in self.by_row.column(row) {
                pivot_row.add(column, multiplier * value);
            }
        }
        // The constant stands for a pivot's fixed cost.
        self.work += 4 + inverse_row.pattern.len() + pivot_row.pattern.len();
    }

    fn choose_entering(&mut self, violation: f64) -> Option<Entering> {
        let Scratch { pivot_row, breakpoints, .. } = &mut self.scratch;
        breakpoints.clear();
        for &index in &pivot_row.pattern {
            let column = &self.columns[index];
            if column.status == ColumnStatus::Basic {
                continue;
            }
            let direction = column.status.direction();
            let pivot = violation.signum() * direction * pivot_row.values[index];
            if pivot > MIN_PIVOT && column.upper > column.lower {
                let reduced_cost = direction * column.reduced_cost;
                breakpoints.push(Breakpoint { column: index, pivot, reduced_cost, width: column.width() });
            }
        }
        let entering =
            ratio_test::choose(breakpoints, violation.abs() - 0.5 * PRIMAL_TOLERANCE, TIE_TOLERANCE)?;
        // A pass over eight breakpoints costs about as much as one entry of a solve.
        self.work += entering.flips.min(ratio_test::MAX_PASSES) * breakpoints.len() / 8;
        Some(entering)
    }

    /// Takes the basic column of `row` out of the basis.
    fn pivot(&mut self, row: usize) -> PivotResult {
        let violation = self.basic[row].violation();
        self.compute_pivot_row(row);
        let Some(Entering { column: entering, flips }) = self.choose_entering(violation) else {
            return PivotResult::NoEnteringColumn;
        };
        let Self { scratch, columns, basic, may_be_infeasible, factors, by_column, .. } = self;
        let Scratch { inverse_row, pivot_row, pivot_column, flip_column, breakpoints } = scratch;
        pivot_column.clear();
        for (row, value) in by_column.column(entering) {
            pivot_column.add(row, value);
        }
        factors.solve(pivot_column);
        let pivot = pivot_column.values[row];
        if !pivot.is_finite() || (pivot - pivot_row.values[entering]).abs() > PIVOT_TOLERANCE * pivot.abs() {
            return PivotResult::Inaccurate;
        }

        if flips > 0 {
            flip_column.clear();
            for &Breakpoint { column: index, .. } in &breakpoints[..flips] {
                let column = &mut columns[index];
                let before = column.nonbasic_value();
                column.status = column.status.flipped();
                for (row, value) in by_column.column(index) {
                    flip_column.add(row, value * (column.nonbasic_value() - before));
                }
            }
            factors.solve(flip_column);
            move_basic_values(basic, may_be_infeasible, flip_column, 1.0);
            self.work += flip_column.pattern.len();
        }

        // The tolerance can let a reduced cost through with the wrong sign, which would move the duals backwards.
        let has_wrong_sign =
            (columns[entering].reduced_cost < 0.0) == (columns[entering].status == ColumnStatus::AtLower);
        let dual_length = if has_wrong_sign { 0.0 } else { columns[entering].reduced_cost / pivot };
        for &index in &pivot_row.pattern {
            columns[index].reduced_cost -= dual_length * pivot_row.values[index];
        }
        let leaving = basic[row];
        if let Some(column) = columns.get_mut(leaving.column) {
            column.status = if violation > 0.0 { ColumnStatus::AtUpper } else { ColumnStatus::AtLower };
            column.reduced_cost = -dual_length;
        }

        let weight: f64 = inverse_row.entries().map(|(_, entry)| entry * entry).sum();
        let primal_length =
            (leaving.value - if violation > 0.0 { leaving.upper } else { leaving.lower }) / pivot;
        move_basic_values(basic, may_be_infeasible, pivot_column, primal_length);
        let column = &mut columns[entering];
        basic[row] = BasicColumn {
            column: entering,
            value: column.nonbasic_value() + primal_length,
            lower: column.lower,
            upper: column.upper,
            weight: (weight / (pivot * pivot)).max(MIN_WEIGHT),
        };
        column.status = ColumnStatus::Basic;
        factors.update(row, pivot_column);
        self.work += pivot_column.pattern.len() + inverse_row.pattern.len();
        PivotResult::Done
    }

    /// Whether the pivot row is a Farkas certificate: a combination of rows that cannot hold within the bounds. It is
    /// computed from the problem's own numbers, so inaccurate factors cannot make the proof wrong.
    fn proves_infeasible(&self) -> bool {
        let Scratch { inverse_row, pivot_row, .. } = &self.scratch;
        let largest =
            inverse_row.entries().fold(0.0, |largest, (_, multiplier)| multiplier.abs().max(largest));
        let right: f64 = inverse_row.entries().map(|(row, multiplier)| multiplier * self.right[row]).sum();
        let mut minimum = 0.0;
        let mut maximum = 0.0;
        let mut magnitude = right.abs();
        for (index, coefficient) in pivot_row.entries() {
            let column = &self.columns[index];
            // Rounding error times an infinite bound would spoil the proof, so it gets the artificial bound.
            let is_zero = coefficient.abs() < PROOF_ZERO * largest;
            let at_lower = coefficient * column.lower;
            let at_upper = coefficient * if is_zero { column.lower + column.width() } else { column.upper };
            minimum += at_lower.min(at_upper);
            maximum += at_lower.max(at_upper);
            magnitude += at_lower.abs();
        }
        (minimum - right).max(right - maximum) > PROOF_MARGIN * (largest + PROOF_TERM_SHARE * magnitude)
    }
}

/// Subtracts `length · direction` from the basic values, and marks the sections that become infeasible.
fn move_basic_values(
    basic: &mut [BasicColumn],
    may_be_infeasible: &mut [bool],
    direction: &SparseVector,
    length: f64,
) {
    for (row, entry) in direction.entries() {
        basic[row].value -= length * entry;
        may_be_infeasible[row / SECTION_ROWS] |= basic[row].violation() != 0.0;
    }
}
