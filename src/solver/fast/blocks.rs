//! A face falls into blocks of rows that no free column joins.

use crate::solver::matrix::Matrix;
use crate::solver::problem::{Builder, Problem};
use std::ops::Range;

#[derive(Clone, Default)]
pub struct Blocks {
    pub list: Vec<Block>,
    /// The free columns, and the rows with their places in the order of elimination; each block's together.
    pub columns: Vec<usize>,
    pub rows: Vec<usize>,
    pub places: Vec<usize>,
    /// By row, whether it is in a block. No free column touches the others.
    pub is_touched: Vec<bool>,
}

#[derive(Clone)]
pub struct Block {
    pub columns: Range<usize>,
    pub rows: Range<usize>,
    pub is_factored: bool,
}

impl Blocks {
    /// Each of the `free` columns has an entry, and `order` has all their rows.
    pub fn new(matrix: &Matrix, free: &[usize], order: &[usize]) -> Self {
        let mut parents: Vec<usize> = (0..matrix.rows).collect();
        let root = |parents: &mut [usize], mut row: usize| {
            while parents[row] != row {
                parents[row] = parents[parents[row]];
                row = parents[row];
            }
            row
        };
        let mut is_touched = vec![false; matrix.rows];
        for &column in free {
            matrix.rows_of(column).for_each(|row| is_touched[row] = true);
            for (first, second) in matrix.rows_of(column).zip(matrix.rows_of(column).skip(1)) {
                let (first, second) = (root(&mut parents, first), root(&mut parents, second));
                parents[first.max(second)] = first.min(second);
            }
        }
        // A parent comes before its row, so that each can give way to the number of its block.
        let (mut block_of, mut list) = (parents, Vec::new());
        for row in (0..block_of.len()).filter(|&row| is_touched[row]) {
            block_of[row] = if block_of[row] == row {
                list.push(Block { columns: 0..0, rows: 0..0, is_factored: false });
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
        let (mut columns, mut rows) = (0, 0);
        for block in &mut list {
            columns += std::mem::replace(&mut block.columns, columns..columns).end;
            rows += std::mem::replace(&mut block.rows, rows..rows).end;
        }
        let mut blocks =
            Self { list, columns: vec![0; columns], rows: vec![0; rows], places: vec![0; rows], is_touched };
        for &column in free {
            let range = &mut blocks.list[block_of_column(column)].columns;
            blocks.columns[range.end] = column;
            range.end += 1;
        }
        for (place, &row) in order.iter().enumerate().filter(|(_, row)| blocks.is_touched[**row]) {
            let range = &mut blocks.list[block_of[row]].rows;
            (blocks.rows[range.end], blocks.places[range.end]) = (row, place);
            range.end += 1;
        }
        blocks
    }

    /// The least-norm problem of one block with these `right` sides, and its rows.
    pub fn apart(&self, block: usize, problem: &Problem, right: &[f64]) -> (Problem, Vec<usize>) {
        let (block, mut builder) = (&self.list[block], Builder::default());
        let mut rows = self.rows[block.rows.clone()].to_vec();
        rows.sort_unstable();
        for &row in &rows {
            builder.row(0, right[row], &[]);
        }
        for &column in &self.columns[block.columns.clone()] {
            let own = builder.column(0, 0.0, (problem.lower[column], problem.upper[column]), 1.0);
            builder.problem.quadratic[own] = problem.layout.weight[column];
            for (row, value) in problem.matrix.column(column) {
                builder.add(rows.partition_point(|other| *other < row), own, value);
            }
        }
        (builder.finish(), rows)
    }
}
