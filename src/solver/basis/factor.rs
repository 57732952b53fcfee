//! A sparse LU factorisation of the simplex basis, kept current by a product of elementary matrices.
//!
//! A basic column takes the number of the row that it pivots on, so that solving needs no permutation.

use crate::solver::matrix::{Entries, Entry, Matrix, terms};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

type Term = (usize, f64);

/// Anything smaller is what cancellation left behind.
pub const NOISE: f64 = 1e-14;
const SINGULAR: f64 = 1e-11;

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub struct Pivot {
    row: u32,
    start: u32,
    end: u32,
    pub inverse: f64,
}

impl Pivot {
    #[inline]
    pub fn row(&self) -> usize {
        self.row as usize
    }
}

/// Elementary matrices: each differs from the identity in the column of its pivot.
#[derive(Clone, Default)]
pub struct Etas {
    pub pivots: Vec<Pivot>,
    pub entries: Vec<Entry>,
}

impl Etas {
    #[inline]
    pub fn of(&self, pivot: &Pivot) -> impl Entries {
        terms(&self.entries[pivot.start as usize..pivot.end as usize])
    }

    /// Each entry as the row of its pivot, its own row, and its value.
    pub fn triplets(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
        self.pivots.iter().flat_map(|pivot| self.of(pivot).map(|(row, value)| (pivot.row(), row, value)))
    }

    /// Makes a matrix of the entries pushed since the last one.
    fn close(&mut self, row: usize, pivot: f64) {
        if self.end() < self.entries.len() || pivot != 1.0 {
            self.push(row, pivot);
        }
    }

    /// As `close`, but even if that is the identity.
    fn push(&mut self, row: usize, pivot: f64) {
        let (start, end) = (self.end() as u32, self.entries.len() as u32);
        self.pivots.push(Pivot { row: row as u32, inverse: 1.0 / pivot, start, end });
    }

    fn end(&self) -> usize {
        self.pivots.last().map_or(0, |last| last.end as usize)
    }

    fn truncate(&mut self, count: usize) {
        self.pivots.truncate(count);
        self.entries.truncate(self.end());
    }

    #[inline]
    fn scatter(&self, pivot: &Pivot, vector: &mut [f64]) {
        if vector[pivot.row()].abs() > NOISE {
            let value = vector[pivot.row()] * pivot.inverse;
            vector[pivot.row()] = value;
            for (row, factor) in self.of(pivot) {
                vector[row] -= factor * value;
            }
        } else {
            vector[pivot.row()] = 0.0;
        }
    }

    #[inline]
    fn gather(&self, pivot: &Pivot, vector: &mut [f64]) {
        let mut value = vector[pivot.row()];
        for (row, factor) in self.of(pivot) {
            value -= factor * vector[row];
        }
        vector[pivot.row()] = value * pivot.inverse;
    }
}

#[derive(Clone, Default)]
pub struct Factor {
    pub(super) lower: Etas,
    pub(super) upper: Etas,
    /// `upper` by rows, which lets the transposed solve skip zeros. Empty unless it was asked for.
    upper_rows: Etas,
    pub(super) updates: Etas,
    /// How often it has been computed afresh.
    pub generation: u64,
}

/// The rows that have no pivot yet.
struct Remaining {
    open: Vec<bool>,
    /// The basic columns still to come in each row.
    counts: Vec<u32>,
    /// A column being eliminated, and its rows.
    dense: Vec<f64>,
    pattern: Vec<usize>,
    /// By row, its matrix of `lower` if later columns can meet that; and those that this column has met.
    eta_of: Vec<Option<u32>>,
    due: BinaryHeap<Reverse<u32>>,
}

impl Factor {
    /// Factorises the `basic` columns, of which those from `first_slack` on are the identity's, and returns the column
    /// of each row. Dependent columns are left out, and those of the identity fill the gaps.
    pub fn compute(
        &mut self,
        by_column: &Matrix,
        by_row: &Matrix,
        basic: &[usize],
        first_slack: usize,
    ) -> Vec<usize> {
        let rows = by_column.rows;
        for etas in [&mut self.lower, &mut self.upper, &mut self.upper_rows, &mut self.updates] {
            etas.truncate(0);
        }
        self.generation += 1;
        let mut heads: Vec<usize> = (first_slack..first_slack + rows).collect();
        let (open, counts, dense) = (vec![true; rows], vec![0; rows], vec![0.0; rows]);
        let mut left = Remaining {
            open,
            counts,
            dense,
            pattern: Vec::new(),
            eta_of: vec![None; rows],
            due: BinaryHeap::new(),
        };
        for &slack in basic.iter().filter(|column| **column >= first_slack) {
            left.open[slack - first_slack] = false;
        }
        // For each column still to come, its entries in open rows.
        let mut lengths = vec![0_u32; by_column.columns()];
        let mut waiting: Vec<usize> = basic.iter().copied().filter(|column| *column < first_slack).collect();
        for &column in &waiting {
            for (row, _) in by_column.column(column).filter(|entry| left.open[entry.0]) {
                lengths[column] += 1;
                left.counts[row] += 1;
            }
        }

        // Columns and then rows with one entry cause no fill, and are most of a hub's basis.
        let mut singles: Vec<usize> =
            waiting.iter().copied().filter(|&column| lengths[column] == 1).collect();
        while let Some(column) = singles.pop() {
            lengths[column] = 0;
            let Some(row) = self.eliminate(by_column.column(column), &mut left) else { continue };
            heads[row] = column;
            for (other, _) in by_row.column(row) {
                if lengths[other] > 1 {
                    lengths[other] -= 1;
                    singles.extend((lengths[other] == 1).then_some(other));
                }
            }
        }
        singles.extend((0..rows).filter(|&row| left.open[row] && left.counts[row] == 1));
        while let Some(row) = singles.pop() {
            let Some((column, own)) = by_row.column(row).find(|term| lengths[term.0] > 0) else {
                continue;
            };
            let entries = by_column.column(column);
            if own.abs() < SINGULAR
                || entries.clone().any(|(other, factor)| left.open[other] && 0.01 * factor.abs() > own.abs())
            {
                continue;
            }
            lengths[column] = 0;
            self.push_pivot(entries.clone(), row, own, &mut left.open);
            heads[row] = column;
            for (other, _) in entries.filter(|entry| left.open[entry.0]) {
                left.counts[other] -= 1;
                singles.extend((left.counts[other] == 1).then_some(other));
            }
        }
        waiting.retain(|&column| lengths[column] > 0);
        waiting.sort_by_key(|&column| lengths[column]);
        for column in waiting {
            if let Some(row) = self.eliminate(by_column.column(column), &mut left) {
                heads[row] = column;
            }
        }
        heads
    }

    /// Pivots on the sparsest open row whose entry is large enough, and returns it.
    fn eliminate(&mut self, entries: impl Entries, left: &mut Remaining) -> Option<usize> {
        let Remaining { open, counts, dense, pattern, eta_of, due } = left;
        pattern.clear();
        for (row, factor) in entries {
            dense[row] = if factor == 0.0 { f64::MIN_POSITIVE } else { factor };
            pattern.push(row);
            counts[row] -= u32::from(open[row]);
            due.extend(eta_of[row].map(Reverse));
        }
        while let Some(Reverse(eta)) = due.pop() {
            let pivot = &self.lower.pivots[eta as usize];
            let value = dense[pivot.row()];
            if value.abs() > NOISE {
                for (row, factor) in self.lower.of(pivot) {
                    if dense[row] == 0.0 {
                        pattern.push(row);
                        due.extend(eta_of[row].map(Reverse));
                    }
                    let rest = dense[row] - factor * value;
                    // An exact zero would enter the pattern a second time.
                    dense[row] = if rest == 0.0 { f64::MIN_POSITIVE } else { rest };
                }
            }
        }
        let candidates = pattern.iter().copied().filter(|&row| open[row]);
        let largest = candidates.clone().fold(0.0, |most, row| dense[row].abs().max(most));
        let least = (0.1 * largest).max(SINGULAR);
        let chosen = candidates.filter(|&row| dense[row].abs() >= least).min_by_key(|&row| counts[row]);
        if let Some(row) = chosen {
            let count = self.lower.pivots.len();
            self.push_pivot(pattern.iter().map(|&row| (row, dense[row])), row, dense[row], open);
            eta_of[row] = (self.lower.pivots.len() > count).then_some(count as u32);
        }
        for &row in pattern.iter() {
            dense[row] = 0.0;
        }
        chosen
    }

    fn push_pivot(&mut self, entries: impl Iterator<Item = Term>, row: usize, pivot: f64, open: &mut [bool]) {
        for (other, factor) in entries.filter(|entry| entry.0 != row && entry.1.abs() > NOISE) {
            if open[other] {
                self.lower.entries.push(Entry::new(other, factor / pivot));
            } else {
                self.upper.entries.push(Entry::new(other, factor));
            }
        }
        open[row] = false;
        self.lower.close(row, 1.0);
        self.upper.push(row, pivot);
    }

    /// Worth its time and size where many transposed solves have few entries.
    #[cfg(not(feature = "highs"))]
    pub fn transpose_upper(&mut self, rows: usize) {
        let (mut next, mut pivoted) = (vec![0; rows], vec![false; rows]);
        for (row, _) in terms(&self.upper.entries) {
            next[row] += 1;
        }
        for pivot in &self.upper.pivots {
            pivoted[pivot.row()] = true;
        }
        let slacks = (0..rows).filter(|&row| !pivoted[row] && next[row] > 0);
        let order = &mut self.upper_rows.pivots;
        order.extend(slacks.map(|row| Pivot { row: row as u32, inverse: 1.0, start: 0, end: 0 }));
        order.extend(&self.upper.pivots);
        let mut start = 0;
        for pivot in order {
            (pivot.start, pivot.end) = (start, start + next[pivot.row()]);
            (next[pivot.row()], start) = (start, pivot.end);
        }
        self.upper_rows.entries.resize(start as usize, Entry::default());
        for pivot in &self.upper.pivots {
            for (row, factor) in self.upper.of(pivot) {
                self.upper_rows.entries[next[row] as usize] = Entry::new(pivot.row(), factor);
                next[row] += 1;
            }
        }
    }

    pub fn solve(&self, vector: &mut [f64]) {
        for pivot in &self.lower.pivots {
            self.lower.scatter(pivot, vector);
        }
        for pivot in self.upper.pivots.iter().rev() {
            self.upper.scatter(pivot, vector);
        }
        for pivot in &self.updates.pivots {
            self.updates.scatter(pivot, vector);
        }
    }

    pub fn solve_transposed(&self, vector: &mut [f64]) {
        for pivot in self.updates.pivots.iter().rev() {
            self.updates.gather(pivot, vector);
        }
        if self.upper_rows.pivots.is_empty() {
            self.upper.pivots.iter().for_each(|pivot| self.upper.gather(pivot, vector));
        }
        for pivot in &self.upper_rows.pivots {
            self.upper_rows.scatter(pivot, vector);
        }
        for pivot in self.lower.pivots.iter().rev() {
            self.lower.gather(pivot, vector);
        }
    }

    /// Replaces the basic column of `row` by one whose solve gave `entries`.
    pub fn update(&mut self, row: usize, pivot: f64, entries: impl Iterator<Item = Term>) {
        self.updates
            .entries
            .extend(entries.filter(|entry| entry.0 != row).map(|(row, value)| Entry::new(row, value)));
        self.updates.close(row, pivot);
    }

    pub fn updates(&self) -> usize {
        self.updates.pivots.len()
    }

    #[cfg(not(feature = "highs"))]
    pub fn undo_updates(&mut self, keep: usize) {
        self.updates.truncate(keep);
    }

    /// Whether the updates now cost more than factorising again.
    #[cfg(not(feature = "highs"))]
    pub fn is_worn(&self, rows: usize) -> bool {
        let fresh = rows + self.lower.entries.len() + self.upper.entries.len();
        self.updates() >= 80 || self.updates.entries.len() > 2 * fresh
    }
}
