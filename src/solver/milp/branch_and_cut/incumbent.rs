//! The heuristics that turn the relaxation's values into an incumbent without a sub-MILP: rounding and diving.

use super::domain::BoundChange;
use super::model::{INTEGER_TOLERANCE, PRIMAL_TOLERANCE, fractionality};
use super::node_simplex::LpStatus;
use super::state::{BASE_PIVOTS, Search};
use crate::solver::matrix::Term;

/// An incumbent may violate a row by this share of `1 + |activity|`.
const INCUMBENT_TOLERANCE: f64 = 100.0 * PRIMAL_TOLERANCE;
/// A dive adds this before it rounds, because switching a unit on is more often feasible than switching it off.
const ROUND_UP_BIAS: f64 = 0.2;

pub struct Rounding {
    /// The relaxation's values, with every integer column rounded that can be.
    pub values: Vec<f64>,
    /// The integer columns that could not be rounded.
    pub fractional: Vec<usize>,
}

impl Search<'_> {
    /// Rounds each integer column that can move alone without violating a row or raising the cost. The binary variable
    /// of a rule that the continuous values already satisfy is often fractional, and is no reason to branch.
    pub fn simple_rounding(&self) -> Rounding {
        let mut values = self.relaxation.values().to_vec();
        let mut fractional = Vec::new();
        for &column in &self.integers {
            let value = values[column];
            if fractionality(value) <= INTEGER_TOLERANCE {
                continue;
            }
            let is_allowed = |target: &f64| {
                let change = target - value;
                let row_holds = |&(row, coefficient): &Term| {
                    let row = &self.model.rows[row];
                    let activity = row.activity(&values) + coefficient * change;
                    activity >= row.lower - PRIMAL_TOLERANCE && activity <= row.upper + PRIMAL_TOLERANCE
                };
                self.model.columns[column].cost * change <= 0.0
                    && self.domain.by_column[column].iter().all(row_holds)
            };
            match [value.floor(), value.ceil()].into_iter().find(is_allowed) {
                Some(target) => values[column] = target,
                None => fractional.push(column),
            }
        }
        Rounding { values, fractional }
    }

    /// Solves the LP with the integer columns fixed as in `values`, and offers its optimum as an incumbent.
    pub fn try_integers(&mut self, values: &[f64]) {
        let fixings: Vec<BoundChange> =
            self.integers.iter().map(|&column| BoundChange::fixing(column, values[column].round())).collect();
        let trail = self.domain.trail.len();
        if self.domain.apply(&fixings) {
            let mut snapshot = self.relaxation.snapshot();
            if self.solve_relaxation(self.incumbent_cost, self.full_pivot_limit()) == LpStatus::Optimal {
                self.offer(self.relaxation.values().to_vec());
            }
            self.relaxation.restore(&mut snapshot);
        }
        self.domain.undo(trail);
    }

    /// Makes `values` the incumbent if they satisfy every row and cost less than the present one.
    pub fn offer(&mut self, values: Vec<f64>) {
        let cost = self.model.cost(&values);
        let is_feasible = self.model.rows.iter().all(|row| {
            let activity = row.activity(&values);
            (row.lower - activity).max(activity - row.upper) <= INCUMBENT_TOLERANCE * (1.0 + activity.abs())
        });
        if is_feasible && cost < self.incumbent_cost {
            self.incumbent = Some(values);
            self.incumbent_cost = cost;
        }
    }

    /// Fractional diving: fixes the column that is nearest to an integer and solves again, until none is fractional.
    /// If a column fails in both directions, the dive gives up.
    pub fn dive(&mut self) {
        let trail = self.domain.trail.len();
        let mut snapshot = self.relaxation.snapshot();
        while !self.must_stop() {
            let Rounding { values, fractional } = self.simple_rounding();
            let rounded = |column: usize| (values[column] + ROUND_UP_BIAS).round();
            let distance = |column: &usize| (rounded(*column) - values[*column]).abs();
            let nearest =
                fractional.into_iter().min_by(|first, second| distance(first).total_cmp(&distance(second)));
            let Some(column) = nearest else {
                self.try_integers(&values);
                break;
            };
            let value = values[column];
            let opposite = if rounded(column) > value { value.floor() } else { value.ceil() };
            if !self.try_fixing(column, rounded(column)) && !self.try_fixing(column, opposite) {
                break;
            }
        }
        self.domain.undo(trail);
        self.relaxation.restore(&mut snapshot);
    }

    /// Fixes a column if the relaxation then stays below the cutoff, and returns whether it did.
    fn try_fixing(&mut self, column: usize, value: f64) -> bool {
        let trail = self.domain.trail.len();
        let is_fixed = self.domain.apply(&[BoundChange::fixing(column, value)])
            && self.solve_relaxation(self.cutoff(), BASE_PIVOTS) == LpStatus::Optimal;
        if !is_fixed {
            self.domain.undo(trail);
        }
        is_fixed
    }
}
