//! A sparse LU factorisation of the basis matrix, with product-form updates.
//!
//! ```text
//! B = L·U·E_1·…·E_k
//! ```
//!
//! Each pivot of the simplex method appends one *eta matrix* `E`, which differs from the identity in one column. `L`
//! and `U` are stored as products of eta matrices too. A basic column is numbered by the row that it pivots on, so the
//! solves need no permutation. They work on dense vectors; `hypersparse` has the solves for sparse ones.
//!
//! The factorisation takes singletons first, and then the other columns by left-looking Gaussian elimination with
//! threshold pivoting.

use crate::solver::matrix::{DROP_TOLERANCE, Entries, Entry, Matrix, Term, terms};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A column with no possible pivot as large as this depends on the earlier columns.
const SINGULAR: f64 = 1e-11;
/// Threshold pivoting: a pivot must be at least this share of the largest entry that its column could pivot on.
const PIVOT_THRESHOLD: f64 = 0.1;
/// A row singleton causes no fill-in, so it is allowed a smaller share.
const SINGLETON_THRESHOLD: f64 = 0.01;

/// The header of an eta matrix, whose off-diagonal entries are `start..end` of its [`EtaFile`]. It is packed
/// into 20 bytes instead of 24, to save memory as [`Entry`] does.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub struct Eta {
    row: u32,
    start: u32,
    end: u32,
    pub inverse_pivot: f64,
}

impl Eta {
    #[inline]
    pub fn row(&self) -> usize {
        self.row as usize
    }
}

/// A sequence of eta matrices.
#[derive(Clone, Default)]
pub struct EtaFile {
    pub etas: Vec<Eta>,
    pub entries: Vec<Entry>,
}

impl EtaFile {
    #[inline]
    pub fn entries_of(&self, eta: &Eta) -> impl Entries {
        terms(&self.entries[eta.start as usize..eta.end as usize])
    }

    /// Makes an eta matrix of the entries that were pushed since the last one.
    fn push(&mut self, row: usize, pivot: f64) {
        let start = self.end() as u32;
        self.etas.push(Eta {
            row: row as u32,
            inverse_pivot: 1.0 / pivot,
            start,
            end: self.entries.len() as u32,
        });
    }

    fn push_unless_identity(&mut self, row: usize, pivot: f64) {
        if self.end() < self.entries.len() || pivot != 1.0 {
            self.push(row, pivot);
        }
    }

    /// The index in `entries` at which the last eta matrix ends.
    fn end(&self) -> usize {
        self.etas.last().map_or(0, |last| last.end as usize)
    }

    /// Keeps only the first `count` eta matrices.
    pub fn truncate(&mut self, count: usize) {
        self.etas.truncate(count);
        self.entries.truncate(self.end());
    }

    /// Multiplies `vector` by the inverse of an eta matrix.
    #[inline]
    fn solve(&self, eta: &Eta, vector: &mut [f64]) {
        if vector[eta.row()].abs() > DROP_TOLERANCE {
            let value = vector[eta.row()] * eta.inverse_pivot;
            vector[eta.row()] = value;
            for (row, entry) in self.entries_of(eta) {
                vector[row] -= entry * value;
            }
        } else {
            vector[eta.row()] = 0.0;
        }
    }

    /// Multiplies `vector` by the transposed inverse of an eta matrix.
    #[inline]
    fn solve_transposed(&self, eta: &Eta, vector: &mut [f64]) {
        let mut value = vector[eta.row()];
        for (row, entry) in self.entries_of(eta) {
            value -= entry * vector[row];
        }
        vector[eta.row()] = value * eta.inverse_pivot;
    }
}

#[derive(Clone, Default)]
pub struct LuFactors {
    pub lower: EtaFile,
    pub upper: EtaFile,
    /// `U` by rows, which lets a transposed solve skip zeros. It is empty until `transpose_upper` is called.
    upper_by_row: EtaFile,
    pub updates: EtaFile,
}

/// The working state of a factorisation.
struct Elimination {
    /// For each row, whether it has no pivot yet.
    is_active: Vec<bool>,
    /// For each active row, its entries in the basic columns that have no pivot yet.
    row_counts: Vec<u32>,
    /// The column that is being eliminated, and the rows in which it is nonzero.
    column: Vec<f64>,
    pattern: Vec<usize>,
    /// For each row, the eta matrix of `L` that pivots on it, if `eliminate` made one. A row singleton's is not
    /// listed, because no later column has an entry in its row.
    eta_of_row: Vec<Option<u32>>,
    /// The eta matrices of `L` that remain to be applied to `column`, with the earliest first.
    queue: BinaryHeap<Reverse<u32>>,
}

impl LuFactors {
    /// Factorises the `basic` columns, and returns the basic column of each row. Column `first_slack + i` stands for
    /// the unit vector of row `i`. Dependent columns are left out, and unit vectors replace them.
    ///
    /// `by_row` is the transpose of `by_column`, so `by_row.column(i)` gives the entries of row `i`.
    pub fn factorise(
        &mut self,
        by_column: &Matrix,
        by_row: &Matrix,
        basic: &[usize],
        first_slack: usize,
    ) -> Vec<usize> {
        let rows = by_column.rows;
        for file in [&mut self.lower, &mut self.upper, &mut self.upper_by_row, &mut self.updates] {
            file.truncate(0);
        }
        let mut column_of_row: Vec<usize> = (first_slack..first_slack + rows).collect();
        let mut state = Elimination {
            is_active: vec![true; rows],
            row_counts: vec![0; rows],
            column: vec![0.0; rows],
            pattern: Vec::new(),
            eta_of_row: vec![None; rows],
            queue: BinaryHeap::new(),
        };
        for &slack in basic.iter().filter(|column| **column >= first_slack) {
            state.is_active[slack - first_slack] = false;
        }
        // For each basic column that has no pivot yet, this counts its entries in active rows. It is zero for all
        // other columns, so a positive count also marks a column as still to be eliminated.
        let mut column_counts = vec![0_u32; by_column.columns()];
        let mut remaining: Vec<usize> =
            basic.iter().copied().filter(|column| *column < first_slack).collect();
        for &column in &remaining {
            for row in by_column.rows_of(column).filter(|&row| state.is_active[row]) {
                column_counts[column] += 1;
                state.row_counts[row] += 1;
            }
        }

        // Column singletons go first, and then row singletons. They cause no fill-in, and are most of a typical basis.
        let mut column_singletons: Vec<usize> =
            remaining.iter().copied().filter(|&column| column_counts[column] == 1).collect();
        while let Some(column) = column_singletons.pop() {
            column_counts[column] = 0;
            let Some(row) = self.eliminate(by_column.column(column), &mut state) else { continue };
            column_of_row[row] = column;
            for (other, _) in by_row.column(row) {
                if column_counts[other] > 1 {
                    column_counts[other] -= 1;
                    column_singletons.extend((column_counts[other] == 1).then_some(other));
                }
            }
        }
        let mut row_singletons: Vec<usize> =
            (0..rows).filter(|&row| state.is_active[row] && state.row_counts[row] == 1).collect();
        while let Some(row) = row_singletons.pop() {
            let Some((column, pivot)) = by_row.column(row).find(|&(column, _)| column_counts[column] > 0)
            else {
                continue;
            };
            let entries = by_column.column(column);
            let dwarfs_pivot = |(other, entry): Term| {
                state.is_active[other] && SINGLETON_THRESHOLD * entry.abs() > pivot.abs()
            };
            // An unstable pivot is passed over, which leaves its column to the general elimination below.
            if pivot.abs() < SINGULAR || entries.clone().any(dwarfs_pivot) {
                continue;
            }
            column_counts[column] = 0;
            self.push_column(entries.clone(), row, pivot, &mut state.is_active);
            column_of_row[row] = column;
            for (other, _) in entries.filter(|&(other, _)| state.is_active[other]) {
                state.row_counts[other] -= 1;
                row_singletons.extend((state.row_counts[other] == 1).then_some(other));
            }
        }

        // The remaining columns are eliminated with the sparsest first.
        remaining.retain(|&column| column_counts[column] > 0);
        remaining.sort_by_key(|&column| column_counts[column]);
        for column in remaining {
            if let Some(row) = self.eliminate(by_column.column(column), &mut state) {
                column_of_row[row] = column;
            }
        }
        column_of_row
    }

    /// Applies `L⁻¹` to a column, and pivots on the sparsest active row whose entry is large enough. Returns that row,
    /// or `None` if the column is dependent.
    fn eliminate(&mut self, entries: impl Entries, state: &mut Elimination) -> Option<usize> {
        let Elimination { is_active, row_counts, column, pattern, eta_of_row, queue } = state;
        // An exact zero marks a row that is not in the pattern, so a row that is in it must never hold one.
        let nonzero = |value: f64| if value == 0.0 { f64::MIN_POSITIVE } else { value };
        pattern.clear();
        for (row, entry) in entries {
            column[row] = nonzero(entry);
            pattern.push(row);
            row_counts[row] -= u32::from(is_active[row]);
            queue.extend(eta_of_row[row].map(Reverse));
        }
        while let Some(Reverse(index)) = queue.pop() {
            let eta = &self.lower.etas[index as usize];
            let value = column[eta.row()];
            if value.abs() > DROP_TOLERANCE {
                for (row, entry) in self.lower.entries_of(eta) {
                    if column[row] == 0.0 {
                        pattern.push(row);
                        queue.extend(eta_of_row[row].map(Reverse));
                    }
                    column[row] = nonzero(column[row] - entry * value);
                }
            }
        }
        let candidates = pattern.iter().copied().filter(|&row| is_active[row]);
        let largest = candidates.clone().fold(0.0, |largest, row| column[row].abs().max(largest));
        let threshold = (PIVOT_THRESHOLD * largest).max(SINGULAR);
        let chosen =
            candidates.filter(|&row| column[row].abs() >= threshold).min_by_key(|&row| row_counts[row]);
        if let Some(row) = chosen {
            // `push_column` adds no eta matrix to `L` if the column has no other entry in an active row.
            let next_eta = self.lower.etas.len();
            self.push_column(pattern.iter().map(|&row| (row, column[row])), row, column[row], is_active);
            eta_of_row[row] = (self.lower.etas.len() > next_eta).then_some(next_eta as u32);
        }
        for &row in pattern.iter() {
            column[row] = 0.0;
        }
        chosen
    }

    /// Appends a column that pivots on `row`. Its entries in active rows go to `L`, and the others to `U`.
    fn push_column(
        &mut self,
        entries: impl Iterator<Item = Term>,
        row: usize,
        pivot: f64,
        is_active: &mut [bool],
    ) {
        for (other, entry) in entries.filter(|&(other, entry)| other != row && entry.abs() > DROP_TOLERANCE) {
            if is_active[other] {
                self.lower.entries.push(Entry::new(other, entry / pivot));
            } else {
                self.upper.entries.push(Entry::new(other, entry));
            }
        }
        is_active[row] = false;
        self.lower.push_unless_identity(row, 1.0);
        self.upper.push(row, pivot);
    }

    /// Stores `U` by rows as well. That pays where many transposed solves follow whose vectors are mostly zero.
    pub fn transpose_upper(&mut self, rows: usize) {
        // This first counts the entries of each row, and then holds the index of its next entry.
        let mut next = vec![0; rows];
        let mut has_pivot = vec![false; rows];
        for (row, _) in terms(&self.upper.entries) {
            next[row] += 1;
        }
        for eta in &self.upper.etas {
            has_pivot[eta.row()] = true;
        }
        // A row whose slack is basic has no eta matrix in `U`, but may have entries, so it gets one with a pivot of 1.
        let slack_rows = (0..rows).filter(|&row| !has_pivot[row] && next[row] > 0);
        let EtaFile { etas, entries } = &mut self.upper_by_row;
        etas.extend(slack_rows.map(|row| Eta { row: row as u32, inverse_pivot: 1.0, start: 0, end: 0 }));
        etas.extend(&self.upper.etas);
        let mut end = 0;
        for eta in etas {
            eta.start = end;
            end += std::mem::replace(&mut next[eta.row()], end);
            eta.end = end;
        }
        entries.resize(end as usize, Entry::default());
        for eta in &self.upper.etas {
            for (row, entry) in self.upper.entries_of(eta) {
                entries[next[row] as usize] = Entry::new(eta.row(), entry);
                next[row] += 1;
            }
        }
    }

    /// Replaces `vector` by `B⁻¹·vector` (FTRAN).
    pub fn solve(&self, vector: &mut [f64]) {
        for eta in &self.lower.etas {
            self.lower.solve(eta, vector);
        }
        // Back substitution takes the columns of `U` from the last pivot to the first.
        for eta in self.upper.etas.iter().rev() {
            self.upper.solve(eta, vector);
        }
        for eta in &self.updates.etas {
            self.updates.solve(eta, vector);
        }
    }

    /// Replaces `vector` by `B⁻ᵀ·vector` (BTRAN).
    pub fn solve_transposed(&self, vector: &mut [f64]) {
        for eta in self.updates.etas.iter().rev() {
            self.updates.solve_transposed(eta, vector);
        }
        if self.upper_by_row.etas.is_empty() {
            for eta in &self.upper.etas {
                self.upper.solve_transposed(eta, vector);
            }
        } else {
            // The rows of `U` are the columns of `Uᵀ`, so the plain solve applies, and it skips zeros.
            for eta in &self.upper_by_row.etas {
                self.upper_by_row.solve(eta, vector);
            }
        }
        for eta in self.lower.etas.iter().rev() {
            self.lower.solve_transposed(eta, vector);
        }
    }

    /// Replaces the basic column of `row` by a column `a`. The `entries` are those of `B⁻¹·a`, with `pivot` in `row`.
    pub fn update(&mut self, row: usize, pivot: f64, entries: impl Iterator<Item = Term>) {
        let off_diagonal = entries.filter(|&(other, _)| other != row);
        self.updates.entries.extend(off_diagonal.map(|(row, value)| Entry::new(row, value)));
        self.updates.push_unless_identity(row, pivot);
    }

    /// The number of updates since the last factorisation.
    pub fn update_count(&self) -> usize {
        self.updates.etas.len()
    }
}
