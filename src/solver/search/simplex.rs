//! The dual simplex method, with steepest-edge pricing and a ratio test that passes bounded columns.

use super::model::{FEASIBLE, Term};
use super::relaxation::{DUAL, Place, Relaxation};
use crate::cancel::Deadline;
use crate::solver::basis::NOISE;
use crate::solver::basis::ratio::{self, Breakpoint};

const LEAST_PIVOT: f64 = 1e-9;
/// After this many pivots without progress, the costs are disturbed to break their ties.
const STALL: usize = 50;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Status {
    Optimal,
    /// Proved by a sum of rows that no point within the bounds can meet.
    Infeasible,
    /// Proved to cost at least the cutoff.
    CutOff,
    /// Out of pivots or time, or beaten by rounding. The duals still give a bound.
    Unfinished,
}

#[derive(Default)]
pub struct Scratch {
    pub column: Vec<f64>,
    /// A row of the basis's inverse, and that row times the matrix.
    pub inverse_row: Vec<f64>,
    pub pivot_row: Vec<f64>,
    /// The columns of `pivot_row` that are neither zero nor basic.
    row_pattern: Vec<usize>,
    column_entries: Vec<Term>,
    breakpoints: Vec<Breakpoint>,
    /// How many breakpoints, from the first, move to their other bound.
    passed: usize,
}

impl Scratch {
    pub fn new(columns: usize, rows: usize) -> Self {
        let (column, inverse_row) = (vec![0.0; rows], vec![0.0; rows]);
        Self { column, inverse_row, pivot_row: vec![0.0; columns + rows], ..Self::default() }
    }
}

/// A basic column that is out of bounds.
#[derive(Clone, Copy)]
struct Leaving {
    row: usize,
    /// Its value less the bound that it breaks.
    excess: f64,
}

impl Relaxation {
    pub fn solve(&mut self, cutoff: f64, most_pivots: usize, deadline: &Deadline) -> Status {
        let (mut stalled, mut disturbed, mut estimate) = (0, false, None);
        // Values far from the answer leave their rounding in it.
        let mut drifted = false;
        for count in 0..=most_pivots {
            if count % 64 == 63 && deadline.has_passed() {
                break;
            }
            // A short trial is undone afterwards, which a new factorisation would make dear.
            if most_pivots > STALL && self.factor.is_worn(self.rows.len()) {
                self.refactor();
            }
            if self.moved {
                self.compute_values();
                estimate = None;
            }
            let cost = estimate.get_or_insert_with(|| self.cost());
            if *cost >= cutoff && self.proof().bound >= cutoff {
                return Status::CutOff;
            }
            let Some(leaving) = self.choose_leaving() else {
                if std::mem::take(&mut disturbed) | std::mem::take(&mut drifted) {
                    self.restart();
                    continue;
                }
                let is_finite = self.state.values.iter().all(|value| value.is_finite());
                return if is_finite { Status::Optimal } else { Status::Unfinished };
            };
            drifted |= leaving.excess.abs() > 1e5;
            self.work += self.rows.len() as u64;
            self.compute_pivot_row(leaving.row);
            let entering = self.choose_entering(leaving);
            if entering.is_none()
                && self.least_sum(&self.scratch.pivot_row, -leaving.excess.signum()) > FEASIBLE / 2.0
            {
                return Status::Infeasible;
            }
            match entering.and_then(|entering| self.pivot(leaving, entering)) {
                Some(gain) => {
                    *cost += gain * self.cost_unit;
                    stalled = if gain > 1e-12 { 0 } else { stalled + 1 };
                }
                None if self.factor.updates() > 0 => self.refactor(),
                None => break,
            }
            if stalled >= STALL {
                self.disturb_costs(count);
                (stalled, disturbed) = (0, true);
            }
        }
        Status::Unfinished
    }

    /// The cost of the present values, which is a lower bound up to the shifts.
    pub fn cost(&self) -> f64 {
        let sum: f64 = self.values().iter().zip(&self.costs).map(|(value, cost)| value * cost).sum();
        self.offset + self.cost_unit * sum
    }

    fn disturb_costs(&mut self, seed: usize) {
        let state = &mut self.state;
        for (column, place) in state.places.iter().enumerate().filter(|(_, place)| **place != Place::Basic) {
            let spread = 1.0 + ((column + seed) as f64 * 0.618_033_988_749_895).fract();
            let shift = if *place == Place::Lower { 1e-7 * spread } else { -1e-7 * spread };
            state.shifted[column] += shift;
            state.reduced[column] += shift;
        }
    }

    fn choose_leaving(&self) -> Option<Leaving> {
        let (state, mut best, mut chosen) = (&self.state, 0.0, None);
        for (row, &column) in state.heads.iter().enumerate() {
            let (value, bounds) = (state.values[column], state.bounds[column]);
            if value < bounds.lower - FEASIBLE || value > bounds.upper + FEASIBLE {
                let excess = value - if value < bounds.lower { bounds.lower } else { bounds.upper };
                let merit = excess * excess / state.weights[column];
                if merit > best || chosen.is_none() {
                    (best, chosen) = (merit, Some(Leaving { row, excess }));
                }
            }
        }
        chosen
    }

    /// The sum of rows in which the basic column of `row` is the only basic one.
    pub fn compute_pivot_row(&mut self, row: usize) {
        let Scratch { inverse_row, pivot_row, .. } = &mut self.scratch;
        inverse_row.fill(0.0);
        inverse_row[row] = 1.0;
        self.factor.solve_transposed(inverse_row);
        pivot_row.fill(0.0);
        for (row, &factor) in inverse_row.iter().enumerate() {
            if factor.abs() > NOISE {
                self.by_row.subtract(row, -factor, pivot_row);
            }
        }
    }

    fn choose_entering(&mut self, leaving: Leaving) -> Option<usize> {
        let (state, sign) = (&self.state, leaving.excess.signum());
        let Scratch { pivot_row, row_pattern, breakpoints, passed, .. } = &mut self.scratch;
        row_pattern.clear();
        breakpoints.clear();
        for (column, &entry) in pivot_row.iter().enumerate() {
            if entry.abs() <= NOISE || state.places[column] == Place::Basic {
                continue;
            }
            row_pattern.push(column);
            let way = if state.places[column] == Place::Lower { 1.0 } else { -1.0 };
            let rate = sign * way * entry;
            if rate > LEAST_PIVOT && !state.bounds[column].is_fixed() {
                let (room, width) = (way * state.reduced[column], state.bounds[column].width());
                breakpoints.push(Breakpoint { column, rate, room, width });
            }
        }
        let entering = ratio::choose(breakpoints, leaving.excess.abs() - FEASIBLE, DUAL)?;
        *passed = entering.passed;
        Some(entering.column)
    }

    /// Exchanges the two columns and returns the rise in cost, or `None` if the factorisation has lost its accuracy.
    fn pivot(&mut self, leaving: Leaving, entering: usize) -> Option<f64> {
        let (state, row) = (&mut self.state, leaving.row);
        let Scratch {
            column: dense,
            inverse_row,
            pivot_row,
            row_pattern,
            column_entries,
            breakpoints,
            passed,
        } = &mut self.scratch;
        dense.fill(0.0);
        self.by_column.subtract(entering, -1.0, dense);
        self.factor.solve(dense);
        let pivot = dense[row];
        let allowed = if self.factor.updates() > 0 { 1e-7 } else { 1e-3 };
        if !pivot.is_finite() || (pivot - pivot_row[entering]).abs() > allowed * pivot.abs() {
            return None;
        }
        column_entries.clear();
        column_entries.extend(dense.iter().copied().enumerate().filter(|entry| entry.1.abs() > NOISE));

        let mut gain = 0.0;
        if *passed > 0 {
            dense.fill(0.0);
            for &Breakpoint { column, .. } in &breakpoints[..*passed] {
                let (place, value) = match state.places[column] {
                    Place::Lower => (Place::Upper, state.bounds[column].upper),
                    _ => (Place::Lower, state.bounds[column].lower),
                };
                let change = value - state.values[column];
                self.by_column.subtract(column, change, dense);
                gain += change * state.reduced[column];
                (state.places[column], state.values[column]) = (place, value);
            }
            self.factor.solve(dense);
            for (&column, change) in state.heads.iter().zip(dense.iter()) {
                state.values[column] += change;
            }
        }

        // A reduced cost that the tolerance let through with the wrong sign would make the step go backwards.
        if (state.reduced[entering] < 0.0) == (state.places[entering] == Place::Lower) {
            state.shifted[entering] -= std::mem::take(&mut state.reduced[entering]);
        }
        let (left, dual_step) = (state.heads[row], state.reduced[entering] / pivot_row[entering]);
        let (place, target) = match leaving.excess > 0.0 {
            true => (Place::Upper, state.bounds[left].upper),
            false => (Place::Lower, state.bounds[left].lower),
        };
        let step = (state.values[left] - target) / pivot;
        gain += step * state.reduced[entering];
        for &column in row_pattern.iter() {
            state.reduced[column] -= dual_step * pivot_row[column];
        }
        let weight: f64 = inverse_row.iter().map(|entry| entry * entry).sum();
        self.factor.solve(inverse_row);
        for &(other, entry) in column_entries.iter() {
            let (column, ratio) = (state.heads[other], entry / pivot);
            state.values[column] -= step * entry;
            let change = ratio * (ratio * weight - 2.0 * inverse_row[other]);
            state.weights[column] = (state.weights[column] + change).max(1e-4);
        }
        (state.places[left], state.values[left], state.reduced[left]) = (place, target, -dual_step);
        (state.places[entering], state.reduced[entering]) = (Place::Basic, 0.0);
        state.values[entering] += step;
        state.weights[entering] = (weight / (pivot * pivot)).max(1e-4);
        state.heads[row] = entering;
        self.factor.update(row, pivot, column_entries.iter().copied());
        Some(gain)
    }
}
