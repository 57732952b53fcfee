//! A crash basis for a cold start. Each row takes the cheapest column that could satisfy it alone, which puts the
//! first duals near the optimal ones.

use crate::solver::matrix::{Matrix, Term};
use crate::solver::problem::Problem;

/// A row can take a column only after the column's other rows have taken theirs. Chains of rows that wait for each
/// other are followed to this length.
const PASSES: usize = 4;
/// For stability, a column's other entries must be smaller than this multiple of its pivot.
const MAX_GROWTH: f64 = 100.0;

/// The basic column of each row, or `None` where no column fits. The basis is triangular, and so is never singular.
pub fn basic_columns(problem: &Problem, by_row: &Matrix) -> Vec<Option<usize>> {
    let matrix = &*problem.matrix;
    let mut basic = vec![None; matrix.rows];
    let mut duals = vec![0.0; matrix.rows];
    for _ in 0..PASSES {
        for row in 0..matrix.rows {
            if basic[row].is_some() {
                continue;
            }
            let fits = |&(column, pivot): &Term| {
                pivot * (problem.upper[column] - problem.lower[column]) > problem.right[row].max(0.0)
                    && matrix.column(column).all(|(other, entry)| {
                        other == row || (basic[other].is_some() && entry.abs() < MAX_GROWTH * pivot)
                    })
            };
            let with_dual =
                |(column, pivot)| (column, (problem.cost[column] - matrix.dot(column, &duals)) / pivot);
            let candidates = by_row.nonzero(row).filter(fits).map(with_dual);
            if let Some((column, dual)) = candidates.min_by(|(_, first), (_, second)| first.total_cmp(second))
            {
                basic[row] = Some(column);
                duals[row] = dual;
            }
        }
    }
    basic
}
