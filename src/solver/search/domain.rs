//! The bounds at a node, and what the rows make of each decision.

use super::model::{Activity, Bounds, Model, Term};
use std::collections::VecDeque;

/// New bounds on a column.
#[derive(Clone, Copy, Debug)]
pub struct Decision {
    pub column: usize,
    pub bounds: Bounds,
}

pub struct Domain<'a> {
    model: &'a Model,
    pub by_column: Vec<Vec<Term>>,
    pub bounds: Vec<Bounds>,
    /// The bounds that each change replaced.
    pub trail: Vec<Decision>,
    queue: VecDeque<usize>,
    queued: Vec<bool>,
}

impl<'a> Domain<'a> {
    pub fn new(model: &'a Model) -> Self {
        let (by_column, queued) = (model.by_column(), vec![false; model.rows.len()]);
        Self { model, by_column, bounds: model.bounds(), trail: Vec::new(), queue: VecDeque::new(), queued }
    }

    /// Applies the decisions and all that follows from them; false if they contradict the rows.
    pub fn decide(&mut self, decisions: &[Decision]) -> bool {
        let mut feasible = true;
        for &Decision { column, bounds } in decisions {
            let own = self.bounds[column];
            let both = Bounds { lower: own.lower.max(bounds.lower), upper: own.upper.min(bounds.upper) };
            feasible = feasible && (both == own || self.change(column, both));
        }
        while let Some(row) = self.queue.pop_front() {
            feasible = feasible && self.propagate(row);
            self.queued[row] = false;
        }
        feasible
    }

    /// Goes back to when the trail had this length.
    pub fn undo(&mut self, length: usize) {
        for Decision { column, bounds } in self.trail.drain(length..).rev() {
            self.bounds[column] = bounds;
        }
    }

    fn change(&mut self, column: usize, bounds: Bounds) -> bool {
        self.trail.push(Decision { column, bounds: self.bounds[column] });
        self.bounds[column] = bounds;
        for &(row, _) in &self.by_column[column] {
            if !std::mem::replace(&mut self.queued[row], true) {
                self.queue.push_back(row);
            }
        }
        bounds.width() >= 0.0
    }

    fn propagate(&mut self, row: usize) -> bool {
        let row = &self.model.rows[row];
        let activity = Activity::of(row, &self.bounds);
        if activity.misses(row) {
            return false;
        }
        let room = (row.upper - activity.least()).min(activity.most() - row.lower);
        for &(column, factor) in &row.terms {
            let (own, whole) = (self.bounds[column], self.model.columns[column].whole);
            if own.width() * factor.abs() >= room
                && let Some(bounds) = own.narrowed(activity.implied(row, factor, own, whole), whole)
                && !self.change(column, bounds)
            {
                return false;
            }
        }
        true
    }
}
