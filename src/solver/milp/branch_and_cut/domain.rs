//! The bounds of the columns at the present node, with bound propagation and a trail for undoing changes.

use super::model::{ActivityRange, Bounds, Model};
use crate::solver::matrix::Term;
use std::collections::VecDeque;

/// New bounds for one column.
#[derive(Clone, Copy, Debug)]
pub struct BoundChange {
    pub column: usize,
    pub bounds: Bounds,
}

impl BoundChange {
    pub fn fixing(column: usize, value: f64) -> Self {
        Self { column, bounds: Bounds::fixed(value) }
    }
}

pub struct Domain<'a> {
    model: &'a Model,
    pub by_column: Vec<Vec<Term>>,
    pub bounds: Vec<Bounds>,
    /// The bounds that each change replaced, in the order of the changes.
    pub trail: Vec<BoundChange>,
    /// The rows that remain to be propagated, and for each row whether it is among them.
    queue: VecDeque<usize>,
    is_queued: Vec<bool>,
}

impl<'a> Domain<'a> {
    pub fn new(model: &'a Model) -> Self {
        Self {
            model,
            by_column: model.by_column(),
            bounds: model.bounds(),
            trail: Vec::new(),
            queue: VecDeque::new(),
            is_queued: vec![false; model.rows.len()],
        }
    }

    /// Intersects the bounds with the `changes`, and propagates them through the rows. Returns false if that proves the
    /// node infeasible. Either way, the bounds stay changed until `undo`.
    pub fn apply(&mut self, changes: &[BoundChange]) -> bool {
        let mut is_feasible = true;
        for &BoundChange { column, bounds } in changes {
            let old = self.bounds[column];
            let new = Bounds { lower: old.lower.max(bounds.lower), upper: old.upper.min(bounds.upper) };
            is_feasible = is_feasible && (new == old || self.set(column, new));
        }
        while let Some(row) = self.queue.pop_front() {
            is_feasible = is_feasible && self.propagate(row);
            self.is_queued[row] = false;
        }
        is_feasible
    }

    /// Undoes the latest changes until the trail has this length.
    pub fn undo(&mut self, trail_length: usize) {
        for BoundChange { column, bounds } in self.trail.drain(trail_length..).rev() {
            self.bounds[column] = bounds;
        }
    }

    /// Sets a column's bounds and queues its rows. Returns false if the bounds cross.
    fn set(&mut self, column: usize, bounds: Bounds) -> bool {
        self.trail.push(BoundChange { column, bounds: self.bounds[column] });
        self.bounds[column] = bounds;
        for &(row, _) in &self.by_column[column] {
            if !std::mem::replace(&mut self.is_queued[row], true) {
                self.queue.push_back(row);
            }
        }
        bounds.width() >= 0.0
    }

    /// Tightens the bounds of a row's columns. Returns false if the row cannot hold.
    fn propagate(&mut self, row: usize) -> bool {
        let row = &self.model.rows[row];
        let activity = ActivityRange::of(row, &self.bounds);
        if activity.cannot_satisfy(row) {
            return false;
        }
        // Only a term whose range exceeds the row's slack can be tightened.
        let slack = (row.upper - activity.min()).min(activity.max() - row.lower);
        for &(column, coefficient) in &row.terms {
            let old = self.bounds[column];
            let is_integer = self.model.columns[column].is_integer;
            if old.width() * coefficient.abs() >= slack
                && let Some(bounds) =
                    old.tightened(activity.implied(row, coefficient, old, is_integer), is_integer)
                && !self.set(column, bounds)
            {
                return false;
            }
        }
        true
    }
}
