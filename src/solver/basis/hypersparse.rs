//! Hypersparse solves with the factors of `lu`: their time follows the nonzeros of the answer, not the number of rows.
//!
//! On a long horizon a pivot affects only a few neighbouring time steps, so nearly all of each vector is zero. A heap
//! holds the rows or the updates that the nonzeros have reached, and yields them in the order that the solve needs.

use super::lu::{EtaFile, LuFactors};
use crate::solver::matrix::{DROP_TOLERANCE, Matrix, SparseVector, Triplet, terms};
use std::collections::BinaryHeap;

/// Ends a linked list. It is also the `rank` of a row that must come after all others.
const NONE: u32 = u32::MAX;
/// The fixed cost of visiting an update (an eta matrix of `lu`), in entries visited.
const UPDATE_OVERHEAD: usize = 4;

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Row {
    /// The row's position in the order of elimination.
    rank: u32,
    inverse_pivot: f64,
    /// The latest update that pivots on this row. `previous_update` links it to the earlier ones.
    last_update: u32,
    /// The start of the list, in `links`, of the updates that have an entry in this row.
    last_link: u32,
}

#[derive(Clone, Copy)]
struct Link {
    update: u32,
    previous: u32,
}

/// Whether a triangular solve takes the rows in the order of elimination or against it.
#[derive(Clone, Copy, PartialEq)]
enum Order {
    Forwards,
    Backwards,
}

/// The diagonal of a triangular factor: `L` has ones there, and `U` has the pivots.
#[derive(Clone, Copy, PartialEq)]
enum Diagonal {
    Ones,
    Pivots,
}

#[derive(Clone, Default)]
pub struct HypersparseFactors {
    /// The factors themselves, which also solve for dense vectors.
    pub lu: LuFactors,
    rows: Vec<Row>,
    /// Copies of the triangular factors without their diagonals, in which a column can be looked up by its row.
    lower: Matrix,
    upper: Matrix,
    lower_transposed: Matrix,
    upper_transposed: Matrix,
    /// For each update, the latest earlier one that pivots on the same row.
    previous_update: Vec<u32>,
    links: Vec<Link>,
    /// For each update, whether it is in `queue`.
    is_queued: Vec<bool>,
    queue: BinaryHeap<u64>,
    /// The entries of updates that solves have visited since the last factorisation. It tells when to factorise again.
    pub update_work: usize,
}

impl HypersparseFactors {
    /// Works as [`LuFactors::factorise`], with the unit vectors numbered after the columns of the matrix.
    pub fn factorise(&mut self, by_column: &Matrix, by_row: &Matrix, basic: &[usize]) -> Vec<usize> {
        let column_of_row = self.lu.factorise(by_column, by_row, basic, by_column.columns());
        let size = by_column.rows;
        let LuFactors { lower, upper, .. } = &self.lu;
        self.rows.clear();
        self.rows.resize(size, Row { rank: 0, inverse_pivot: 1.0, last_update: NONE, last_link: NONE });
        // The row of a unit vector comes first, unless it replaced a dependent column and so has entries in `L`.
        for (row, _) in terms(&lower.entries) {
            self.rows[row].rank = NONE;
        }
        for (rank, eta) in (1..).zip(&upper.etas) {
            self.rows[eta.row()].rank = rank;
            self.rows[eta.row()].inverse_pivot = eta.inverse_pivot;
        }
        let swapped = |(row, column, value)| (column, row, value);
        self.lower.refill(size, size, triplets(lower));
        self.upper.refill(size, size, triplets(upper));
        self.lower_transposed.refill(size, size, triplets(lower).map(swapped));
        self.upper_transposed.refill(size, size, triplets(upper).map(swapped));
        self.previous_update.clear();
        self.links.clear();
        self.is_queued.clear();
        self.update_work = 0;
        column_of_row
    }

    /// Replaces `vector` by `B⁻¹·vector` (FTRAN).
    pub fn solve(&mut self, vector: &mut SparseVector) {
        let Self { rows, previous_update, queue, .. } = self;
        solve_triangular(&self.lower, rows, Order::Forwards, Diagonal::Ones, vector, queue);
        solve_triangular(&self.upper, rows, Order::Backwards, Diagonal::Pivots, vector, queue);
        // This queues the updates from `first` on that pivot on `row`. Inverted keys make the heap yield the earliest.
        let enqueue = |queue: &mut BinaryHeap<u64>, row: usize, first: u32| {
            let mut update = rows[row].last_update;
            while update != NONE && update >= first {
                queue.push(u64::from(!update));
                update = previous_update[update as usize];
            }
        };
        for &row in &vector.pattern {
            enqueue(queue, row, 0);
        }
        while let Some(update) = queue.pop().map(|key| !(key as u32)) {
            let eta = &self.lu.updates.etas[update as usize];
            if vector.values[eta.row()].abs() > DROP_TOLERANCE {
                vector.values[eta.row()] *= eta.inverse_pivot;
                let value = vector.values[eta.row()];
                for (row, entry) in self.lu.updates.entries_of(eta) {
                    if vector.add(row, -entry * value) {
                        enqueue(queue, row, update + 1);
                    }
                }
                self.update_work += self.lu.updates.entries_of(eta).len();
            }
            self.update_work += UPDATE_OVERHEAD;
        }
    }

    /// Replaces `vector` by `B⁻ᵀ·vector` (BTRAN).
    pub fn solve_transposed(&mut self, vector: &mut SparseVector) {
        let Self { rows, links, is_queued, queue, .. } = self;
        // This queues the updates before `end` that have an entry in `row`. The heap yields the latest first.
        let enqueue = |queue: &mut BinaryHeap<u64>, is_queued: &mut [bool], row: usize, end: u32| {
            let mut link = rows[row].last_link;
            while link != NONE {
                let Link { update, previous } = links[link as usize];
                if update < end && !std::mem::replace(&mut is_queued[update as usize], true) {
                    queue.push(u64::from(update));
                }
                link = previous;
            }
        };
        for &row in &vector.pattern {
            enqueue(queue, is_queued, row, NONE);
        }
        while let Some(update) = queue.pop() {
            is_queued[update as usize] = false;
            let eta = &self.lu.updates.etas[update as usize];
            let entries = self.lu.updates.entries_of(eta);
            let sum: f64 = entries.clone().map(|(row, entry)| entry * vector.values[row]).sum();
            if sum.abs() > DROP_TOLERANCE && vector.add(eta.row(), -sum) {
                enqueue(queue, is_queued, eta.row(), update as u32);
            }
            vector.values[eta.row()] *= eta.inverse_pivot;
            self.update_work += UPDATE_OVERHEAD + entries.len();
        }
        solve_triangular(&self.upper_transposed, rows, Order::Forwards, Diagonal::Pivots, vector, queue);
        solve_triangular(&self.lower_transposed, rows, Order::Backwards, Diagonal::Ones, vector, queue);
    }

    /// Replaces the basic column of `row` by a column `a`, where `solved` is `B⁻¹·a`.
    pub fn update(&mut self, row: usize, solved: &SparseVector) {
        let update = self.lu.update_count();
        self.lu.update(row, solved.values[row], solved.entries());
        if self.lu.update_count() == update {
            // The eta matrix was the identity, and so was not stored.
            return;
        }
        self.previous_update.push(std::mem::replace(&mut self.rows[row].last_update, update as u32));
        self.is_queued.push(false);
        for (row, _) in solved.entries() {
            let previous = std::mem::replace(&mut self.rows[row].last_link, self.links.len() as u32);
            self.links.push(Link { update: update as u32, previous });
        }
    }
}

/// The off-diagonal entries of a triangular factor.
fn triplets(file: &EtaFile) -> impl Iterator<Item = Triplet> + Clone {
    file.etas.iter().flat_map(|eta| file.entries_of(eta).map(|(row, value)| (row, eta.row(), value)))
}

/// Solves by substitution: once the value of a row is known, its column of `triangle` is subtracted from `vector`.
#[inline]
fn solve_triangular(
    triangle: &Matrix,
    rows: &[Row],
    order: Order,
    diagonal: Diagonal,
    vector: &mut SparseVector,
    queue: &mut BinaryHeap<u64>,
) {
    // A key has the priority in its high half and the row in its low half. The heap yields the greatest key first.
    let key = |row: usize| {
        let priority = if order == Order::Forwards { !rows[row].rank } else { rows[row].rank };
        u64::from(priority) << 32 | row as u64
    };
    let has_work =
        |row: usize| diagonal == Diagonal::Pivots || triangle.starts[row] != triangle.starts[row + 1];
    for &row in vector.pattern.iter().filter(|row| has_work(**row)) {
        queue.push(key(row));
    }
    while let Some(row) = queue.pop().map(|key| key as u32 as usize) {
        if vector.values[row].abs() <= DROP_TOLERANCE {
            vector.values[row] = 0.0;
            continue;
        }
        if diagonal == Diagonal::Pivots {
            vector.values[row] *= rows[row].inverse_pivot;
        }
        let value = vector.values[row];
        for (other, entry) in triangle.column(row) {
            if vector.add(other, -entry * value) && has_work(other) {
                queue.push(key(other));
            }
        }
    }
}
