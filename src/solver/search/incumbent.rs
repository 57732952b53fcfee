//! Turns points of the relaxation into answers.

use super::domain::Decision;
use super::model::{Bounds, FEASIBLE, WHOLE, fraction};
use super::simplex::Status;
use super::tree::Tree;

/// The relaxation's point, with every integer rounded that can be without moving a flow.
pub struct Rounding {
    pub values: Vec<f64>,
    /// The others.
    pub stuck: Vec<usize>,
}

impl Tree<'_> {
    /// The binary of a rule that the flows already keep is often fractional, and is no reason to branch.
    pub fn round_freely(&self) -> Rounding {
        let (mut values, mut stuck) = (self.relaxation.values().to_vec(), Vec::new());
        for &column in &self.integers {
            let (value, cost) = (values[column], self.model.columns[column].cost);
            if fraction(value) <= WHOLE {
                continue;
            }
            let fits = |target: &f64| {
                let change = target - value;
                let keeps = |&(row, factor): &(usize, f64)| {
                    let row = &self.model.rows[row];
                    let sum = row.sum(&values) + factor * change;
                    sum >= row.lower - FEASIBLE && sum <= row.upper + FEASIBLE
                };
                cost * change <= 0.0 && self.domain.by_column[column].iter().all(keeps)
            };
            match [value.floor(), value.ceil()].into_iter().find(fits) {
                Some(target) => values[column] = target,
                None => stuck.push(column),
            }
        }
        Rounding { values, stuck }
    }

    /// Solves for the flows with the integers fixed as in `values`, and keeps the answer if it is the best so far.
    pub fn try_integers(&mut self, values: &[f64]) {
        let fixed = |&column: &usize| Decision { column, bounds: Bounds::at(values[column].round()) };
        let decisions: Vec<Decision> = self.integers.iter().map(fixed).collect();
        let trail = self.domain.trail.len();
        if self.domain.decide(&decisions) {
            let mut snapshot = self.relaxation.snapshot();
            self.relaxation.narrow_to(self.model, &self.domain.bounds);
            let most_pivots = 1000 + 20 * self.relaxation.rows.len();
            if self.relaxation.solve(self.best_cost, most_pivots, &self.task.deadline) == Status::Optimal {
                self.offer(self.relaxation.values().to_vec());
            }
            self.relaxation.restore(&mut snapshot);
        }
        self.domain.undo(trail);
    }

    /// Takes an answer that keeps every row and costs less than the best so far, and says whether it did.
    pub fn offer(&mut self, values: Vec<f64>) -> bool {
        let cost = self.model.cost(&values);
        let keeps_rows = self.model.rows.iter().all(|row| {
            let sum = row.sum(&values);
            (row.lower - sum).max(sum - row.upper) <= 100.0 * FEASIBLE * (1.0 + sum.abs())
        });
        let is_better = keeps_rows && cost < self.best_cost;
        if is_better {
            (self.best, self.best_cost) = (Some(values), cost);
        }
        is_better
    }

    /// Rounds the nearest integer and solves again, until all are whole. A dead end takes back one step.
    pub fn dive(&mut self) {
        let (trail, mut snapshot) = (self.domain.trail.len(), self.relaxation.snapshot());
        while !self.is_spent() {
            let Rounding { values, stuck } = self.round_freely();
            // Switching on leaves the flows more room than switching off, so it counts as nearer.
            let target = |column: usize| (values[column] + 0.2).round();
            let distance = |column: usize| (target(column) - values[column]).abs();
            let Some(column) = stuck.into_iter().min_by(|&a, &b| distance(a).total_cmp(&distance(b))) else {
                self.try_integers(&values);
                break;
            };
            let (near, value) = (target(column), values[column]);
            let far = if near > value { value.floor() } else { value.ceil() };
            if !self.descend(column, near) && !self.descend(column, far) {
                break;
            }
        }
        self.domain.undo(trail);
        self.relaxation.restore(&mut snapshot);
    }

    /// Fixes a column if the relaxation can then still beat the best answer.
    fn descend(&mut self, column: usize, value: f64) -> bool {
        let trail = self.domain.trail.len();
        if self.domain.decide(&[Decision { column, bounds: Bounds::at(value) }]) {
            self.relaxation.narrow_to(self.model, &self.domain.bounds);
            if self.relaxation.solve(self.cutoff(), 1000, &self.task.deadline) == Status::Optimal {
                return true;
            }
        }
        self.domain.undo(trail);
        false
    }
}
