//! The pivots: the worst row of each stretch leaves, and one stretch after another.
//!
//! Going round the whole horizon spreads the updates of the factorisation, so that each solve meets few of them. It
//! goes some weeks at a time, as their numbers fit into the processor's cache and those of a year do not.

use super::{Ending, Head, Place, Scratch, Simplex};
use crate::solver::basis::SparseVector;
use crate::solver::basis::ratio::{self, Breakpoint, Entering};

/// The rows among which one is chosen to leave.
pub const STRETCH: usize = 48;
/// The stretches, near in time, that are gone round together.
const BATCH: usize = 32;
const LEAST_PIVOT: f64 = 1e-9;
/// Reduced costs within this tie in the ratio test. It is far below the disturbance.
const TIE: f64 = 1e-12;
/// What a factorisation costs for each row, in entries of updates.
const REFACTOR_COST: usize = 16;
/// A proof of infeasibility must show this scaled distance, so that no solver's tolerance would forgive it.
const CLEAR: f64 = 1e-7;

enum Pivoted {
    Done,
    /// No column can enter.
    Stuck,
    /// The factorisation has lost its accuracy.
    Inexact,
}

impl Simplex {
    pub(super) fn pivot_to_feasible(&mut self, row_step: &[usize]) -> Result<(), Ending> {
        self.is_settled = false;
        let mut in_time: Vec<usize> = (0..self.troubled.len()).collect();
        in_time.sort_by_key(|stretch| row_step[stretch * STRETCH]);
        while self.troubled.contains(&true) {
            for batch in in_time.chunks(BATCH) {
                self.pivot_within(batch)?;
            }
            if self.factor.wear > REFACTOR_COST * (self.heads.len() + 20) {
                self.factorise_again(false)?;
            }
        }
        Ok(())
    }

    /// Goes round these stretches until they are feasible, or have worn out their part of the factorisation.
    fn pivot_within(&mut self, stretches: &[usize]) -> Result<(), Ending> {
        let most_wear = self.factor.wear + REFACTOR_COST * (stretches.len() * STRETCH + 20);
        while stretches.iter().any(|&stretch| self.troubled[stretch]) {
            for &stretch in stretches {
                let Some(row) = self.choose_leaving(stretch) else { continue };
                let is_fresh = self.factor.dense.updates() == 0;
                match self.pivot(row) {
                    Pivoted::Done => {}
                    Pivoted::Stuck if self.proves_infeasible() => return Err(Ending::Infeasible),
                    Pivoted::Stuck | Pivoted::Inexact if is_fresh => return Err(Ending::Unsure),
                    Pivoted::Stuck | Pivoted::Inexact => return self.factorise_again(true),
                }
                if self.work > self.most_work {
                    return Err(Ending::TooDense);
                }
                if self.factor.wear > most_wear {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    fn factorise_again(&mut self, is_doubted: bool) -> Result<(), Ending> {
        self.work += self.factor.wear / 4;
        if !self.refactor() || is_doubted {
            self.price(true);
            self.compute_values().then_some(()).ok_or(Ending::Unsure)?;
        }
        Ok(())
    }

    fn choose_leaving(&mut self, stretch: usize) -> Option<usize> {
        if !self.troubled[stretch] {
            return None;
        }
        let (mut best, mut chosen) = (0.0, None);
        for row in stretch * STRETCH..self.heads.len().min((stretch + 1) * STRETCH) {
            let (excess, weight) = (self.heads[row].excess(), self.heads[row].weight);
            if excess * excess > best * weight {
                (best, chosen) = (excess * excess / weight, Some(row));
            }
        }
        self.troubled[stretch] = chosen.is_some();
        chosen
    }

    /// The sum of rows in which the basic column of `row` is the only basic one.
    fn compute_pivot_row(&mut self, row: usize) {
        let Scratch { inverse_row, pivot_row, .. } = &mut self.scratch;
        inverse_row.clear();
        inverse_row.add(row, 1.0);
        self.factor.solve_transposed(inverse_row);
        pivot_row.clear();
        for (row, factor) in inverse_row.entries() {
            for (column, value) in self.by_row.column(row) {
                pivot_row.add(column, factor * value);
            }
        }
        self.work += 4 + inverse_row.pattern.len() + pivot_row.pattern.len();
    }

    fn choose_entering(&mut self, excess: f64) -> Option<Entering> {
        let Scratch { pivot_row, breakpoints, .. } = &mut self.scratch;
        breakpoints.clear();
        for &index in &pivot_row.pattern {
            let column = &self.columns[index];
            let way = match column.place {
                Place::Basic => continue,
                Place::Lower => 1.0,
                Place::Upper => -1.0,
            };
            let rate = excess.signum() * way * pivot_row.values[index];
            if rate > LEAST_PIVOT && column.upper > column.lower {
                breakpoints.push(Breakpoint {
                    column: index,
                    rate,
                    room: way * column.reduced,
                    width: column.width(),
                });
            }
        }
        let entering = ratio::choose(breakpoints, excess.abs() - 0.5 * super::FEASIBLE, TIE)?;
        self.work += entering.passed.min(ratio::MOST_PASSES) * breakpoints.len() / 8;
        Some(entering)
    }

    fn pivot(&mut self, row: usize) -> Pivoted {
        let excess = self.heads[row].excess();
        self.compute_pivot_row(row);
        let Some(Entering { column: entering, passed }) = self.choose_entering(excess) else {
            return Pivoted::Stuck;
        };
        let Self { scratch, columns, heads, troubled, factor, by_column, .. } = self;
        let Scratch { inverse_row, pivot_row, column, flips, breakpoints } = scratch;
        column.clear();
        for (row, value) in by_column.column(entering) {
            column.add(row, value);
        }
        factor.solve(column);
        let pivot = column.values[row];
        if !pivot.is_finite() || (pivot - pivot_row.values[entering]).abs() > 1e-8 * pivot.abs() {
            return Pivoted::Inexact;
        }

        if passed > 0 {
            flips.clear();
            for &Breakpoint { column: index, .. } in &breakpoints[..passed] {
                let flipped = &mut columns[index];
                let before = flipped.bound();
                flipped.place = if flipped.place == Place::Lower { Place::Upper } else { Place::Lower };
                for (row, value) in by_column.column(index) {
                    flips.add(row, value * (flipped.bound() - before));
                }
            }
            factor.solve(flips);
            move_heads(heads, troubled, flips, 1.0);
            self.work += flips.pattern.len();
        }

        // A reduced cost that the tolerance let through with the wrong sign would make the step go backwards.
        let is_backwards = (columns[entering].reduced < 0.0) == (columns[entering].place == Place::Lower);
        let dual_step = if is_backwards { 0.0 } else { columns[entering].reduced / pivot };
        for &index in &pivot_row.pattern {
            columns[index].reduced -= dual_step * pivot_row.values[index];
        }
        let left = heads[row];
        if let Some(left) = columns.get_mut(left.column) {
            (left.place, left.reduced) = (if excess > 0.0 { Place::Upper } else { Place::Lower }, -dual_step);
        }

        let weight: f64 = inverse_row.entries().map(|(_, entry)| entry * entry).sum();
        let step = (left.value - if excess > 0.0 { left.upper } else { left.lower }) / pivot;
        let new = &mut columns[entering];
        move_heads(heads, troubled, column, step);
        heads[row] = Head {
            column: entering,
            value: new.bound() + step,
            lower: new.lower,
            upper: new.upper,
            weight: (weight / (pivot * pivot)).max(1e-4),
        };
        new.place = Place::Basic;
        factor.update(row, column);
        self.work += column.pattern.len() + inverse_row.pattern.len();
        Pivoted::Done
    }

    /// Whether the pivot row, worked out from the problem's own numbers, cannot hold within the bounds.
    fn proves_infeasible(&self) -> bool {
        let Scratch { inverse_row, pivot_row, .. } = &self.scratch;
        let size = inverse_row.entries().fold(0.0, |most, (_, factor)| factor.abs().max(most));
        let right: f64 = inverse_row.entries().map(|(row, factor)| factor * self.right[row]).sum();
        let (mut least, mut most, mut terms) = (0.0, 0.0, right.abs());
        for (index, factor) in pivot_row.entries() {
            let column = &self.columns[index];
            // What cancellation left of a zero must not count without limit.
            let upper =
                if factor.abs() < 1e-13 * size { column.lower + column.width() } else { column.upper };
            let ends = [factor * column.lower, factor * upper];
            least += ends[0].min(ends[1]);
            most += ends[0].max(ends[1]);
            terms += ends[0].abs();
        }
        (least - right).max(right - most) > CLEAR * (size + 1e-3 * terms)
    }
}

fn move_heads(heads: &mut [Head], troubled: &mut [bool], direction: &SparseVector, step: f64) {
    for (row, entry) in direction.entries() {
        heads[row].value -= step * entry;
        troubled[row / STRETCH] |= heads[row].excess() != 0.0;
    }
}
