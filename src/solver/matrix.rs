//! Sparse matrices.

/// A number and its row, in 12 bytes where a pair takes 16. Entries are much of a year's memory, and of the time that
/// a pass over it takes. The limits on input keep every row far below 2³².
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

/// Entries as (row, value).
pub trait Entries: ExactSizeIterator<Item = (usize, f64)> + Clone {}

impl<T: ExactSizeIterator<Item = (usize, f64)> + Clone> Entries for T {}

#[inline]
pub fn terms(entries: &[Entry]) -> impl Entries {
    entries.iter().map(|entry| (entry.row(), entry.value))
}

/// A sparse matrix by columns.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Matrix {
    pub rows: usize,
    pub starts: Vec<u32>,
    pub entries: Vec<Entry>,
}

impl Matrix {
    /// From (row, column, value); repeated places add up.
    pub fn from_triplets(rows: usize, columns: usize, triplets: Vec<(usize, usize, f64)>) -> Self {
        // By counting, as a comparison sort would be much of the time that a year takes to build.
        let mut ends = vec![0_u32; columns + 1];
        for &(_, column, _) in &triplets {
            ends[column + 1] += 1;
        }
        for column in 0..columns {
            ends[column + 1] += ends[column];
        }
        let mut entries = vec![Entry::default(); triplets.len()];
        for (row, column, value) in triplets {
            entries[ends[column] as usize] = Entry::new(row, value);
            ends[column] += 1;
        }
        let (mut starts, mut next, mut kept) = (ends, 0, 0);
        for start in &mut starts[..columns] {
            let end = std::mem::replace(start, kept as u32) as usize;
            entries[next..end].sort_by_key(|entry| entry.row);
            for place in next..end {
                if kept > *start as usize && entries[kept - 1].row() == entries[place].row() {
                    entries[kept - 1].value += entries[place].value;
                } else {
                    entries[kept] = entries[place];
                    kept += 1;
                }
            }
            next = end;
        }
        starts[columns] = kept as u32;
        entries.truncate(kept);
        Self { rows, starts, entries }
    }

    pub fn columns(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    #[inline]
    fn places(&self, column: usize) -> std::ops::Range<usize> {
        self.starts[column] as usize..self.starts[column + 1] as usize
    }

    #[inline]
    pub fn column(&self, column: usize) -> impl Entries {
        terms(&self.entries[self.places(column)])
    }

    /// The entry of a column that has just one.
    #[inline]
    pub fn only_entry(&self, column: usize) -> Option<(usize, f64)> {
        let mut entries = self.column(column);
        entries.next().filter(|_| entries.len() == 0)
    }

    /// The rows in which a column has entries.
    pub fn rows_of(&self, column: usize) -> impl Iterator<Item = usize> {
        self.column(column).map(|(row, _)| row)
    }

    /// Without the entries that are stored but zero.
    pub fn nonzero(&self, column: usize) -> impl Iterator<Item = (usize, f64)> {
        self.column(column).filter(|&(_, value)| value != 0.0)
    }

    pub fn triplets(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        (0..self.columns())
            .flat_map(|column| self.column(column).map(move |(row, value)| (row, column, value)))
    }

    pub fn transposed(&self) -> Self {
        let mut starts = vec![0_u32; self.rows + 2];
        for entry in &self.entries {
            starts[entry.row() + 2] += 1;
        }
        for row in 2..starts.len() {
            starts[row] += starts[row - 1];
        }
        let mut entries = vec![Entry::default(); self.entries.len()];
        for column in 0..self.columns() {
            for (row, value) in self.column(column) {
                entries[starts[row + 1] as usize] = Entry::new(column, value);
                starts[row + 1] += 1;
            }
        }
        starts.pop();
        Self { rows: self.columns(), starts, entries }
    }

    /// Where each column starts, and the row of each entry, as other crates take them.
    pub fn pattern(&self) -> (Vec<usize>, Vec<usize>) {
        let starts = self.starts.iter().map(|&start| start as usize);
        (starts.collect(), self.entries.iter().map(|entry| entry.row()).collect())
    }

    /// Whether the other has its entries in the same places.
    pub fn has_pattern_of(&self, other: &Self) -> bool {
        self.rows == other.rows
            && self.starts == other.starts
            && self.entries.iter().zip(&other.entries).all(|(own, other)| own.row() == other.row())
    }

    #[inline]
    pub fn dot(&self, column: usize, by_row: &[f64]) -> f64 {
        self.column(column).map(|(row, value)| value * by_row[row]).sum()
    }

    #[inline]
    pub fn subtract(&self, column: usize, times: f64, by_row: &mut [f64]) {
        for (row, value) in self.column(column) {
            by_row[row] -= value * times;
        }
    }

    pub fn set(&mut self, row: usize, column: usize, value: f64) {
        let places = self.places(column);
        for entry in self.entries[places].iter_mut().filter(|entry| entry.row() == row) {
            entry.value = value;
        }
    }
}
