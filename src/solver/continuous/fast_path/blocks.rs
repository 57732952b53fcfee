//! Splits the problem of `least_norm` into independent *blocks*. Two rows are in the same block if a chain of free
//! columns links them.

use crate::solver::matrix::Matrix;
use crate::solver::problem::{Builder, Problem};
use std::ops::Range;

#[derive(Clone, Default)]
pub struct Blocks {
    pub list: Vec<Block>,
    /// The free columns, block by block.
    pub columns: Vec<usize>,
    /// The rows, block by block, and the position of each in the elimination order of the factors.
    pub rows: Vec<usize>,
    pub positions: Vec<usize>,
    /// For each row, whether it is in a block. The other rows have no free column.
    pub is_in_block: Vec<bool>,
}

/// One block, as ranges of the lists in [`Blocks`].
#[derive(Clone)]
pub struct Block {
    pub columns: Range<usize>,
    pub rows: Range<usize>,
    pub is_factorised: bool,
}

impl Blocks {
    /// Finds the blocks by union-find. Each of the `free` columns must have an entry, and `order` must list their rows.
    pub fn new(matrix: &Matrix, free: &[usize], order: &[usize]) -> Self {
        let mut parents: Vec<usize> = (0..matrix.rows).collect();
        let root = |parents: &mut [usize], mut row: usize| {
            while parents[row] != row {
                parents[row] = parents[parents[row]];
                row = parents[row];
            }
            row
        };
        let mut is_in_block = vec![false; matrix.rows];
        for &column in free {
            matrix.rows_of(column).for_each(|row| is_in_block[row] = true);
            for (first, second) in matrix.rows_of(column).zip(matrix.rows_of(column).skip(1)) {
                let first = root(&mut parents, first);
                let second = root(&mut parents, second);
                parents[first.max(second)] = first.min(second);
            }
        }

        // A row's parent is never after it, so one pass can replace each parent by the number of its block. For now,
        // the end of each range counts the block's rows or columns.
        let mut block_of = parents;
        let mut list = Vec::new();
        for row in (0..block_of.len()).filter(|&row| is_in_block[row]) {
            block_of[row] = if block_of[row] == row {
                list.push(Block { columns: 0..0, rows: 0..0, is_factorised: false });
                list.len() - 1
            } else {
                block_of[block_of[row]]
            };
            list[block_of[row]].rows.end += 1;
        }
        let block_of_column = |column: usize| matrix.rows_of(column).next().map_or(0, |row| block_of[row]);
        for &column in free {
            list[block_of_column(column)].columns.end += 1;
        }

        // Each range now becomes empty at its start, and grows as the lists are filled.
        let mut columns = 0;
        let mut rows = 0;
        for block in &mut list {
            columns += std::mem::replace(&mut block.columns, columns..columns).end;
            rows += std::mem::replace(&mut block.rows, rows..rows).end;
        }
        let mut blocks = Self {
            list,
            columns: vec![0; columns],
            rows: vec![0; rows],
            positions: vec![0; rows],
            is_in_block,
        };
        for &column in free {
            let range = &mut blocks.list[block_of_column(column)].columns;
            blocks.columns[range.end] = column;
            range.end += 1;
        }
        for (position, &row) in order.iter().enumerate().filter(|(_, row)| blocks.is_in_block[**row]) {
            let range = &mut blocks.list[block_of[row]].rows;
            blocks.rows[range.end] = row;
            blocks.positions[range.end] = position;
            range.end += 1;
        }
        blocks
    }

    pub fn columns_of(&self, block: usize) -> &[usize] {
        &self.columns[self.list[block].columns.clone()]
    }

    /// The least-norm problem of one block with these `right` sides, and the index in `problem` of each of its rows.
    pub fn subproblem(&self, block: usize, problem: &Problem, right: &[f64]) -> (Problem, Vec<usize>) {
        let mut builder = Builder::default();
        let mut rows = self.rows[self.list[block].rows.clone()].to_vec();
        rows.sort_unstable();
        for &row in &rows {
            builder.row(0, right[row], &[]);
        }
        for &column in self.columns_of(block) {
            let new = builder.column(0, 0.0, (problem.lower[column], problem.upper[column]), 1.0);
            builder.problem.quadratic[new] = problem.layout.weight[column];
            for (row, value) in problem.matrix.column(column) {
                builder.add(rows.partition_point(|other| *other < row), new, value);
            }
        }
        (builder.finish(), rows)
    }
}
