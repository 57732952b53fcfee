//! Quadratic functions with a sparse Hessian, and the operations that turn them into convex problems.

use super::conic::Terms;
use super::matrix::{Matrix, Triplet};
use std::ops::Range;

/// In a sum of Hessians, an entry below this share of the largest is what cancellation left of a zero.
const CANCELLATION: f64 = 1e-11;
/// A Cholesky pivot below this share of the Hessian's largest entry counts as zero.
const ZERO_PIVOT: f64 = 1e-9;
/// The diagonal that makes a function concave is halved up to this many times, to find a small one that suffices.
const MAX_HALVINGS: i32 = 7;

/// The function `constant + linear·x + ½·xᵀ·curvature·x`.
#[derive(Clone, Debug)]
pub struct Quadratic {
    pub constant: f64,
    pub linear: Vec<f64>,
    /// The Hessian, with both of its triangles stored.
    pub curvature: Matrix,
}

pub fn dot(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(first, second)| first * second).sum()
}

impl Quadratic {
    pub fn new(constant: f64, linear: Vec<f64>, curvature: Vec<Triplet>) -> Self {
        let curvature = Matrix::from_triplets(linear.len(), linear.len(), curvature);
        Self { constant, linear, curvature }
    }

    pub fn zero(size: usize) -> Self {
        Self::new(0.0, vec![0.0; size], Vec::new())
    }

    /// The number of variables.
    pub fn size(&self) -> usize {
        self.linear.len()
    }

    /// The value at `point`.
    pub fn at(&self, point: &[f64]) -> f64 {
        let term =
            |index: usize| point[index] * (self.linear[index] + 0.5 * self.curvature.dot(index, point));
        self.constant + (0..self.size()).map(term).sum::<f64>()
    }

    pub fn gradient(&self, point: &[f64]) -> Vec<f64> {
        (0..self.size()).map(|index| self.linear[index] + self.curvature.dot(index, point)).collect()
    }

    /// The function with the same Hessian that has this `value` and `gradient` at `point`.
    pub fn with_value_and_gradient(mut self, point: &[f64], value: f64, gradient: &[f64]) -> Self {
        self.linear =
            (0..self.size()).map(|index| gradient[index] - self.curvature.dot(index, point)).collect();
        self.constant += value - self.at(point);
        self
    }

    /// The linear function that touches this one at `point`.
    pub fn tangent(&self, point: &[f64]) -> Self {
        Self::zero(self.size()).with_value_and_gradient(point, self.at(point), &self.gradient(point))
    }

    fn largest_curvature(&self) -> f64 {
        self.curvature.entries.iter().fold(0.0, |largest, entry| entry.value.abs().max(largest))
    }

    /// The function `self + weight · other`. Entries of the Hessian that cancel are dropped.
    pub fn plus(&self, weight: f64, other: &Self) -> Self {
        let linear =
            self.linear.iter().zip(&other.linear).map(|(base, added)| base + weight * added).collect();
        let added = other.curvature.triplets().map(|(row, column, value)| (row, column, weight * value));
        let constant = self.constant + weight * other.constant;
        let sum = Self::new(constant, linear, self.curvature.triplets().chain(added).collect());
        let noise = CANCELLATION * self.largest_curvature();
        let kept = sum.curvature.triplets().filter(|(_, _, value)| value.abs() > noise).collect();
        Self::new(sum.constant, sum.linear, kept)
    }

    /// The function of `count` variables that results if each variable `i` is replaced by the variable `groups[i]`.
    pub fn grouped(&self, groups: &[usize], count: usize) -> Self {
        let mut linear = vec![0.0; count];
        groups.iter().zip(&self.linear).for_each(|(&group, value)| linear[group] += value);
        let entries =
            self.curvature.triplets().map(|(row, column, value)| (groups[row], groups[column], value));
        Self::new(self.constant, linear, entries.collect())
    }

    /// The absolute row sums of the Hessian. By Gershgorin's theorem, subtracting them from its diagonal makes the
    /// function concave.
    pub fn absolute_row_sums(&self) -> Vec<f64> {
        let row_sum = |index| self.curvature.column(index).map(|(_, value)| value.abs()).sum();
        (0..self.size()).map(row_sum).collect()
    }

    /// The concave function `½·Σ weight·(x − low)·(high − x)`. It is zero at the corners of the box from `low` to
    /// `high` and positive inside, so adding it gives an overestimator there, as in the αBB method.
    pub fn box_quadratic(weights: &[f64], low: &[f64], high: &[f64]) -> Self {
        let indices = || 0..weights.len();
        Self::new(
            indices().map(|index| -0.5 * weights[index] * low[index] * high[index]).sum(),
            indices().map(|index| 0.5 * weights[index] * (low[index] + high[index])).collect(),
            indices().map(|index| (index, index, -weights[index])).collect(),
        )
    }

    /// A term `−½·Σ weight·(x − centre)²` that makes this function concave when it is added, with about the least
    /// weights that do so. Returns `None` if the function is concave already.
    pub fn concavifying_term(&self, centre: &[f64]) -> Option<Self> {
        if self.cholesky_rows().is_some() {
            return None;
        }
        let row_sums = self.absolute_row_sums();
        let term = |halvings: i32| {
            let weights: Vec<f64> = row_sums.iter().map(|sum| sum * 0.5_f64.powi(halvings)).collect();
            Self::box_quadratic(&weights, centre, centre)
        };
        // If rounding error defeats even the full row sums, twice those are used.
        let suffices = |term: &Self| self.plus(1.0, term).cholesky_rows().is_some();
        (0..=MAX_HALVINGS).rev().map(term).find(suffices).or_else(|| Some(term(-1)))
    }

    /// The rows `r_k` of a Cholesky factor, so that `−xᵀ·curvature·x = Σ_k (r_k·x)²`. Returns `None` unless the
    /// function is concave. Each diagonal block of the Hessian is factorised alone.
    pub fn cholesky_rows(&self) -> Option<Vec<Terms>> {
        let zero_pivot = ZERO_PIVOT * self.largest_curvature();
        let mut factor = Vec::new();
        let mut first = 0;
        let mut last = 0;
        for index in 0..self.size() {
            last = self.curvature.rows_of(index).fold(last.max(index), usize::max);
            if last == index {
                self.factorise_block(first..last + 1, zero_pivot, &mut factor)?;
                first = last + 1;
            }
        }
        Some(factor)
    }

    /// Appends the rows of one block to `factor`. It takes the largest pivot first, which allows a singular block.
    fn factorise_block(&self, block: Range<usize>, zero_pivot: f64, factor: &mut Vec<Terms>) -> Option<()> {
        let mut schur = vec![vec![0.0; block.len()]; block.len()];
        for column in block.clone() {
            for (row, value) in self.curvature.nonzero(column) {
                schur[row - block.start][column - block.start] = -value;
            }
        }
        loop {
            let by_diagonal =
                |&first: &usize, &second: &usize| schur[first][first].total_cmp(&schur[second][second]);
            let index = (0..schur.len()).max_by(by_diagonal)?;
            let pivot = schur[index][index];
            if pivot <= zero_pivot || pivot.is_nan() {
                // A semidefinite matrix with a zero diagonal is zero throughout, up to rounding error.
                return schur.iter().flatten().all(|value| value.abs() <= 10.0 * zero_pivot).then_some(());
            }
            let new_row: Vec<f64> = schur[index].iter().map(|value| value / pivot.sqrt()).collect();
            for (row, multiplier) in schur.iter_mut().zip(&new_row) {
                row.iter_mut().zip(&new_row).for_each(|(entry, other)| *entry -= multiplier * other);
                row[index] = 0.0;
            }
            schur[index].fill(0.0);
            factor.push(block.clone().zip(new_row).filter(|&(_, value)| value != 0.0).collect());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::matrix::evaluate;

    fn with_hessian(rows: [[f64; 3]; 3]) -> Quadratic {
        Quadratic::new(0.0, vec![0.0; 3], (0..9).map(|at| (at / 3, at % 3, rows[at / 3][at % 3])).collect())
    }

    #[test]
    fn a_concave_function_has_a_cholesky_factor_and_a_saddle_is_made_concave() {
        let point = [1.0, 5.0, -2.0];
        let singular = with_hessian([[-2.0, 1.0, 1.0], [1.0, -2.0, 1.0], [1.0, 1.0, -2.0]]);
        let factor = singular.cholesky_rows().unwrap();
        let squares: f64 = factor.iter().map(|row| evaluate(row, &point).powi(2)).sum();
        assert!(factor.len() == 2 && (squares - 74.0).abs() < 1e-12);

        let saddle = with_hessian([[-1.0, 2.0, 0.0], [2.0, -1.0, 0.0], [0.0; 3]]);
        let term = saddle.concavifying_term(&point).unwrap();
        assert!(saddle.cholesky_rows().is_none() && saddle.plus(1.0, &term).cholesky_rows().is_some());
        assert!(term.at(&point).abs() < 1e-12);
    }
}
