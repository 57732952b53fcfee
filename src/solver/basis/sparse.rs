//! Solves with a basis in time that follows the entries of the answer, and not the number of rows.
//!
//! On a long horizon a pivot reaches only the steps up to where the stores are full or empty.

use super::factor::{Factor, NOISE};
use crate::solver::matrix::{Entries, Entry, Matrix, terms};
use std::collections::BinaryHeap;

const NONE: u32 = u32::MAX;

/// A vector that knows where it may not be zero.
#[derive(Clone, Default)]
pub struct SparseVector {
    pub values: Vec<f64>,
    pub pattern: Vec<usize>,
    listed: Vec<bool>,
}

impl SparseVector {
    pub fn new(size: usize) -> Self {
        Self { values: vec![0.0; size], pattern: Vec::new(), listed: vec![false; size] }
    }

    pub fn clear(&mut self) {
        for place in self.pattern.drain(..) {
            (self.values[place], self.listed[place]) = (0.0, false);
        }
    }

    /// True if the place is new to the pattern.
    #[inline]
    pub fn add(&mut self, place: usize, value: f64) -> bool {
        self.values[place] += value;
        let is_new = !std::mem::replace(&mut self.listed[place], true);
        if is_new {
            self.pattern.push(place);
        }
        is_new
    }

    #[inline]
    pub fn entries(&self) -> impl Iterator<Item = (usize, f64)> {
        self.pattern.iter().map(|&place| (place, self.values[place])).filter(|entry| entry.1.abs() > NOISE)
    }
}

/// A triangular matrix without its diagonal. Once a row's value is known, its column here is taken from the rest.
#[derive(Clone, Default)]
struct Triangle {
    starts: Vec<u32>,
    entries: Vec<Entry>,
}

impl Triangle {
    /// From (known row, changed row, factor).
    fn fill(&mut self, rows: usize, entries: impl Iterator<Item = (usize, usize, f64)> + Clone) {
        self.starts.clear();
        self.starts.resize(rows + 2, 0);
        entries.clone().for_each(|(known, ..)| self.starts[known + 2] += 1);
        for row in 2..rows + 2 {
            self.starts[row] += self.starts[row - 1];
        }
        self.entries.resize(self.starts[rows + 1] as usize, Entry::default());
        entries.for_each(|(known, changed, factor)| {
            self.entries[self.starts[known + 1] as usize] = Entry::new(changed, factor);
            self.starts[known + 1] += 1;
        });
    }

    #[inline]
    fn of(&self, row: usize) -> impl Entries {
        terms(&self.entries[self.starts[row] as usize..self.starts[row + 1] as usize])
    }

    /// Takes the rows in the order of their ranks, or against it. With `divides` the diagonal is that of the pivots.
    #[inline]
    fn solve(
        &self,
        rows: &[Row],
        way: Way,
        divides: bool,
        vector: &mut SparseVector,
        due: &mut BinaryHeap<u64>,
    ) {
        let key = |row: usize| u64::from(way.turn(rows[row].rank)) << 32 | row as u64;
        let counts = |row: usize| divides || self.starts[row] != self.starts[row + 1];
        for &row in vector.pattern.iter().filter(|row| counts(**row)) {
            due.push(key(row));
        }
        while let Some(row) = due.pop().map(|key| key as u32 as usize) {
            if vector.values[row].abs() <= NOISE {
                vector.values[row] = 0.0;
                continue;
            }
            if divides {
                vector.values[row] *= rows[row].inverse;
            }
            let known = vector.values[row];
            for (changed, factor) in self.of(row) {
                if vector.add(changed, -factor * known) && counts(changed) {
                    due.push(key(changed));
                }
            }
        }
    }
}

#[derive(Clone, Copy)]
enum Way {
    Forwards,
    Backwards,
}

impl Way {
    /// A heap gives its greatest first.
    #[inline]
    fn turn(self, rank: u32) -> u32 {
        match self {
            Self::Forwards => !rank,
            Self::Backwards => rank,
        }
    }
}

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Row {
    /// Its place in the order of elimination, and one over its pivot.
    rank: u32,
    inverse: f64,
    /// The last update that pivots on it, and the last link to an update with an entry in it.
    last_pivot: u32,
    last_link: u32,
}

#[derive(Clone, Copy)]
struct Link {
    update: u32,
    earlier: u32,
}

#[derive(Clone, Default)]
pub struct SparseFactor {
    pub dense: Factor,
    rows: Vec<Row>,
    lower: Triangle,
    upper: Triangle,
    lower_transposed: Triangle,
    upper_transposed: Triangle,
    /// For each update, the one before it that pivots on the same row.
    earlier_pivots: Vec<u32>,
    links: Vec<Link>,
    is_due: Vec<bool>,
    due: BinaryHeap<u64>,
    /// The entries of updates that solves have met since the last factorisation.
    pub wear: usize,
}

impl SparseFactor {
    /// As [`Factor::compute`]. The identity's columns are numbered on from the matrix's own.
    pub fn compute(&mut self, by_column: &Matrix, by_row: &Matrix, basic: &[usize]) -> Vec<usize> {
        let (heads, count) =
            (self.dense.compute(by_column, by_row, basic, by_column.columns()), by_column.rows);
        let Factor { lower, upper, .. } = &self.dense;
        self.rows.clear();
        self.rows.resize(count, Row { rank: 0, inverse: 1.0, last_pivot: NONE, last_link: NONE });
        // A row that no column pivots on comes first if it was closed from the start, and otherwise last.
        for (row, _) in terms(&lower.entries) {
            self.rows[row].rank = NONE;
        }
        for (rank, pivot) in (1..).zip(&upper.pivots) {
            (self.rows[pivot.row()].rank, self.rows[pivot.row()].inverse) = (rank, pivot.inverse);
        }
        let swapped = |(first, second, factor)| (second, first, factor);
        self.lower.fill(count, lower.triplets());
        self.upper.fill(count, upper.triplets());
        self.lower_transposed.fill(count, lower.triplets().map(swapped));
        self.upper_transposed.fill(count, upper.triplets().map(swapped));
        self.earlier_pivots.clear();
        self.links.clear();
        self.is_due.clear();
        self.wear = 0;
        heads
    }

    pub fn solve(&mut self, vector: &mut SparseVector) {
        let Self { rows, earlier_pivots, due, .. } = self;
        self.lower.solve(rows, Way::Forwards, false, vector, due);
        self.upper.solve(rows, Way::Backwards, true, vector, due);
        let call = |due: &mut BinaryHeap<u64>, row: usize, from: u32| {
            let mut update = rows[row].last_pivot;
            while update != NONE && update >= from {
                due.push(u64::from(!update));
                update = earlier_pivots[update as usize];
            }
        };
        for &row in &vector.pattern {
            call(due, row, 0);
        }
        while let Some(update) = due.pop().map(|key| !(key as u32)) {
            let pivot = &self.dense.updates.pivots[update as usize];
            if vector.values[pivot.row()].abs() > NOISE {
                vector.values[pivot.row()] *= pivot.inverse;
                let known = vector.values[pivot.row()];
                for (row, factor) in self.dense.updates.of(pivot) {
                    if vector.add(row, -factor * known) {
                        call(due, row, update + 1);
                    }
                }
                self.wear += self.dense.updates.of(pivot).len();
            }
            self.wear += 4;
        }
    }

    pub fn solve_transposed(&mut self, vector: &mut SparseVector) {
        let Self { rows, links, is_due, due, .. } = self;
        let call = |due: &mut BinaryHeap<u64>, is_due: &mut [bool], row: usize, before: u32| {
            let mut link = rows[row].last_link;
            while link != NONE {
                let Link { update, earlier } = links[link as usize];
                if update < before && !std::mem::replace(&mut is_due[update as usize], true) {
                    due.push(u64::from(update));
                }
                link = earlier;
            }
        };
        for &row in &vector.pattern {
            call(due, is_due, row, NONE);
        }
        while let Some(update) = due.pop() {
            is_due[update as usize] = false;
            let pivot = &self.dense.updates.pivots[update as usize];
            let entries = self.dense.updates.of(pivot);
            let sum: f64 = entries.clone().map(|(row, factor)| factor * vector.values[row]).sum();
            if sum.abs() > NOISE && vector.add(pivot.row(), -sum) {
                call(due, is_due, pivot.row(), update as u32);
            }
            vector.values[pivot.row()] *= pivot.inverse;
            self.wear += 4 + entries.len();
        }
        self.upper_transposed.solve(rows, Way::Forwards, true, vector, due);
        self.lower_transposed.solve(rows, Way::Backwards, false, vector, due);
    }

    /// Replaces the basic column of `row` by one whose solve gave `column`.
    pub fn update(&mut self, row: usize, column: &SparseVector) {
        let update = self.dense.updates();
        self.dense.update(row, column.values[row], column.entries());
        if self.dense.updates() == update {
            return;
        }
        self.earlier_pivots.push(std::mem::replace(&mut self.rows[row].last_pivot, update as u32));
        self.is_due.push(false);
        for (row, _) in column.entries() {
            let earlier = std::mem::replace(&mut self.rows[row].last_link, self.links.len() as u32);
            self.links.push(Link { update: update as u32, earlier });
        }
    }
}
