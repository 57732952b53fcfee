//! The equations in the shared unknowns that are left when every segment has been swept.
//!
//! They are few, and nearly banded in the order of time, so `L·D·Lᵀ` is stored by rows from each row's first entry.

pub struct Border {
    /// The unknowns from this one on are side columns, whose pivots are negative.
    first_column: usize,
    /// The column of each row's first entry.
    firsts: Vec<usize>,
    /// Where each row's diagonal is. The row's other entries come just before it.
    diagonals: Vec<usize>,
    /// The matrix, and after [`Self::factor`] the entries of `L` with the inverse of `D` on the diagonal.
    values: Vec<f64>,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Border {
    /// `pairs` are the positions of the entries, in either triangle.
    pub fn new(size: usize, first_column: usize, pairs: impl Iterator<Item = [usize; 2]>) -> Self {
        let mut firsts: Vec<usize> = (0..size).collect();
        for [a, b] in pairs {
            firsts[a.max(b)] = firsts[a.max(b)].min(a.min(b));
        }
        let mut length = 0;
        let ends = firsts.iter().enumerate().map(|(row, first)| {
            length += row - first + 1;
            length - 1
        });
        let diagonals = ends.collect();
        Self { first_column, firsts, diagonals, values: vec![0.0; length] }
    }

    fn size(&self) -> usize {
        self.firsts.len()
    }

    /// The index of an entry in `values`.
    fn index(&self, [a, b]: [usize; 2]) -> usize {
        self.diagonals[a.max(b)] - a.abs_diff(b)
    }

    pub fn clear(&mut self) {
        self.values.fill(0.0);
    }

    pub fn add(&mut self, pair: [usize; 2], value: f64) {
        let index = self.index(pair);
        self.values[index] += value;
    }

    /// A row's entries from `column` up to its diagonal.
    fn row_from(&self, row: usize, column: usize) -> &[f64] {
        &self.values[self.index([row, column])..self.diagonals[row]]
    }

    /// Adds `extra` to the size of each pivot, after rounding errors of the wrong sign have been dropped.
    pub fn factor(&mut self, extra: impl Fn(usize) -> f64) {
        for row in 0..self.size() {
            let first = self.firsts[row];
            for column in first..row {
                let from = first.max(self.firsts[column]);
                let index = self.index([row, column]);
                self.values[index] -= dot(self.row_from(column, from), self.row_from(row, from));
            }
            let mut pivot = self.values[self.diagonals[row]];
            for column in first..row {
                let index = self.index([row, column]);
                let entry = self.values[index];
                self.values[index] *= self.values[self.diagonals[column]];
                pivot -= entry * self.values[index];
            }
            let sign = if row < self.first_column { 1.0 } else { -1.0 };
            self.values[self.diagonals[row]] = sign / ((sign * pivot).max(0.0) + extra(row));
        }
    }

    pub fn solve(&self, vector: &mut [f64]) {
        for (row, &first) in self.firsts.iter().enumerate() {
            vector[row] -= dot(self.row_from(row, first), &vector[first..]);
        }
        for (value, &diagonal) in vector.iter_mut().zip(&self.diagonals) {
            *value *= self.values[diagonal];
        }
        for (row, &first) in self.firsts.iter().enumerate().rev() {
            let value = vector[row];
            for (earlier, entry) in vector[first..].iter_mut().zip(self.row_from(row, first)) {
                *earlier -= entry * value;
            }
        }
    }
}
