//! Sparse matrices, stored by columns, and sparse vectors. A matrix is stored by rows by keeping its transpose.

use std::ops::Range;

/// An entry of a computed vector that is no larger than this is taken to be rounding error, and is dropped.
pub const DROP_TOLERANCE: f64 = 1e-14;

/// An index and its coefficient.
pub type Term = (usize, f64);
/// A row, a column and the value there.
pub type Triplet = (usize, usize, f64);

/// A value and its row, packed into 12 bytes where a [`Term`] takes 16. Entries make up much of a large problem's
/// memory, and so of the time that a pass over it takes. The limits on input keep every row far below 2³².
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, packed(4))]
pub struct Entry {
    row: u32,
    pub value: f64,
}

impl Entry {
    #[inline]
    pub fn new(row: usize, value: f64) -> Self {
        Self { row: row as u32, value }
    }

    #[inline]
    pub fn row(self) -> usize {
        self.row as usize
    }
}

/// An iterator over the entries of a column, each as its row and its value.
pub trait Entries: ExactSizeIterator<Item = Term> + Clone {}

impl<T: ExactSizeIterator<Item = Term> + Clone> Entries for T {}

#[inline]
pub fn terms(entries: &[Entry]) -> impl Entries {
    entries.iter().map(|entry| (entry.row(), entry.value))
}

/// The largest absolute value among the coefficients, or zero if there are none.
pub fn largest_coefficient(terms: &[Term]) -> f64 {
    terms.iter().fold(0.0, |largest, (_, coefficient)| coefficient.abs().max(largest))
}

/// The sum of each coefficient times the value at its index.
pub fn evaluate(terms: &[Term], values: &[f64]) -> f64 {
    terms.iter().map(|&(index, coefficient)| coefficient * values[index]).sum()
}

/// A matrix in compressed sparse column form: column `j` has the entries from `starts[j]` up to `starts[j + 1]`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Matrix {
    pub rows: usize,
    pub starts: Vec<u32>,
    pub entries: Vec<Entry>,
}

impl Matrix {
    /// Builds a matrix whose columns are sorted by row. Triplets with the same row and column are added up.
    pub fn from_triplets(rows: usize, columns: usize, triplets: Vec<Triplet>) -> Self {
        let mut matrix = Self::default();
        matrix.refill(rows, columns, triplets.iter().copied());
        let Self { starts, entries, .. } = &mut matrix;
        let mut kept = 0;
        for column in 0..columns {
            let unmerged = starts[column] as usize..starts[column + 1] as usize;
            let first = kept;
            starts[column] = first as u32;
            entries[unmerged.clone()].sort_by_key(|entry| entry.row);
            for index in unmerged {
                if kept > first && entries[kept - 1].row() == entries[index].row() {
                    entries[kept - 1].value += entries[index].value;
                } else {
                    entries[kept] = entries[index];
                    kept += 1;
                }
            }
        }
        starts[columns] = kept as u32;
        entries.truncate(kept);
        matrix
    }

    /// Replaces the contents, reusing the memory. This is a counting sort, so each column keeps the triplets' order.
    pub fn refill(&mut self, rows: usize, columns: usize, triplets: impl Iterator<Item = Triplet> + Clone) {
        let Self { starts, entries, .. } = self;
        starts.clear();
        starts.resize(columns + 2, 0);
        triplets.clone().for_each(|(_, column, _)| starts[column + 2] += 1);
        for column in 2..starts.len() {
            starts[column] += starts[column - 1];
        }
        entries.resize(starts[columns + 1] as usize, Entry::default());
        // While column `j` is filled, `starts[j + 1]` advances from its start to its end.
        triplets.for_each(|(row, column, value)| {
            entries[starts[column + 1] as usize] = Entry::new(row, value);
            starts[column + 1] += 1;
        });
        starts.pop();
        self.rows = rows;
    }

    pub fn transposed(&self) -> Self {
        let mut transposed = Self::default();
        let swapped = self.triplets().map(|(row, column, value)| (column, row, value));
        transposed.refill(self.columns(), self.rows, swapped);
        transposed
    }

    pub fn columns(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    #[inline]
    fn range_of(&self, column: usize) -> Range<usize> {
        self.starts[column] as usize..self.starts[column + 1] as usize
    }

    #[inline]
    pub fn column(&self, column: usize) -> impl Entries {
        terms(&self.entries[self.range_of(column)])
    }

    /// The entry of a column that has exactly one.
    #[inline]
    pub fn only_entry(&self, column: usize) -> Option<Term> {
        let mut entries = self.column(column);
        entries.next().filter(|_| entries.len() == 0)
    }

    /// The rows in which a column has entries.
    pub fn rows_of(&self, column: usize) -> impl Iterator<Item = usize> {
        self.column(column).map(|(row, _)| row)
    }

    /// The entries of a column, without those that are stored but zero.
    pub fn nonzero(&self, column: usize) -> impl Iterator<Item = Term> {
        self.column(column).filter(|&(_, value)| value != 0.0)
    }

    pub fn triplets(&self) -> impl Iterator<Item = Triplet> + Clone {
        (0..self.columns())
            .flat_map(|column| self.column(column).map(move |(row, value)| (row, column, value)))
    }

    /// The start of each column and the row of each entry, in the form that other crates take.
    pub fn pattern(&self) -> (Vec<usize>, Vec<usize>) {
        let starts = self.starts.iter().map(|&start| start as usize);
        (starts.collect(), self.entries.iter().map(|entry| entry.row()).collect())
    }

    /// Whether the two matrices have entries in the same rows and columns.
    pub fn has_pattern_of(&self, other: &Self) -> bool {
        self.rows == other.rows
            && self.starts == other.starts
            && self.entries.iter().zip(&other.entries).all(|(first, second)| first.row() == second.row())
    }

    /// The dot product of a column and a dense vector.
    #[inline]
    pub fn dot(&self, column: usize, vector: &[f64]) -> f64 {
        self.column(column).map(|(row, value)| value * vector[row]).sum()
    }

    /// Subtracts a multiple of a column from a dense vector.
    #[inline]
    pub fn subtract(&self, column: usize, multiple: f64, vector: &mut [f64]) {
        for (row, value) in self.column(column) {
            vector[row] -= value * multiple;
        }
    }

    /// Changes an entry that is stored. It does nothing if there is no such entry.
    pub fn set(&mut self, row: usize, column: usize, value: f64) {
        let range = self.range_of(column);
        for entry in self.entries[range].iter_mut().filter(|entry| entry.row() == row) {
            entry.value = value;
        }
    }
}

/// A dense vector that lists the indices which may be nonzero, so that reading or clearing it visits only those.
#[derive(Clone, Default)]
pub struct SparseVector {
    pub values: Vec<f64>,
    /// The indices that have been added to, in the order of their first addition.
    pub pattern: Vec<usize>,
    is_listed: Vec<bool>,
}

impl SparseVector {
    pub fn new(size: usize) -> Self {
        Self { values: vec![0.0; size], pattern: Vec::new(), is_listed: vec![false; size] }
    }

    pub fn clear(&mut self) {
        for index in self.pattern.drain(..) {
            self.values[index] = 0.0;
            self.is_listed[index] = false;
        }
    }

    /// Adds to an entry, and returns whether its index is new to the pattern.
    #[inline]
    pub fn add(&mut self, index: usize, value: f64) -> bool {
        self.values[index] += value;
        let is_new = !std::mem::replace(&mut self.is_listed[index], true);
        if is_new {
            self.pattern.push(index);
        }
        is_new
    }

    /// The entries that are more than rounding error.
    #[inline]
    pub fn entries(&self) -> impl Iterator<Item = Term> {
        let all = self.pattern.iter().map(|&index| (index, self.values[index]));
        all.filter(|(_, value)| value.abs() > DROP_TOLERANCE)
    }

    /// Returns all nonzero entries, however small, and clears the vector.
    pub fn take(&mut self) -> Vec<Term> {
        let all = self.pattern.iter().map(|&index| (index, self.values[index]));
        let terms = all.filter(|&(_, value)| value != 0.0).collect();
        self.clear();
        terms
    }
}
