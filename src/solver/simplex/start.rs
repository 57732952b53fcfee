//! A first basis: each row takes the cheapest column that could meet it alone, so that the first duals are near prices.

use crate::solver::matrix::Matrix;
use crate::solver::problem::Problem;

/// Rows wait for those that their columns draw on, as heat does for gas; this is the longest such chain that is followed.
const PASSES: usize = 4;

/// The column of each row. A column is taken only once its other rows have theirs, so the basis is triangular.
pub fn columns(problem: &Problem, by_row: &Matrix) -> Vec<Option<usize>> {
    let matrix = &*problem.matrix;
    let (mut heads, mut duals) = (vec![None; matrix.rows], vec![0.0; matrix.rows]);
    for _ in 0..PASSES {
        for row in 0..matrix.rows {
            if heads[row].is_some() {
                continue;
            }
            let fits = |&(column, factor): &(usize, f64)| {
                let most = factor * (problem.upper[column] - problem.lower[column]);
                most > problem.right[row].max(0.0)
                    && matrix.column(column).all(|(other, entry)| {
                        other == row || (heads[other].is_some() && entry.abs() < 100.0 * factor)
                    })
            };
            let priced =
                |(column, factor)| (column, (problem.cost[column] - matrix.dot(column, &duals)) / factor);
            let cheapest = by_row
                .nonzero(row)
                .filter(fits)
                .map(priced)
                .min_by(|first, second| first.1.total_cmp(&second.1));
            if let Some((column, dual)) = cheapest {
                (heads[row], duals[row]) = (Some(column), dual);
            }
        }
    }
    heads
}
