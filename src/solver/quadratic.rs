//! Quadratic functions with a sparse Hessian, and the operations that turn them into convex problems.

use super::conic::{Terms, clarabel_matrix};
use super::matrix::{Entry, Matrix, Triplet};
use clarabel::qdldl::{QDLDLFactorisation, QDLDLSettings};

/// In a sum of Hessians, an entry below this share of the largest is what cancellation left of a zero.
const CANCELLATION: f64 = 1e-11;
/// A function counts as concave if its curvature in every direction is below this share of the Hessian's largest entry.
const ZERO_CURVATURE: f64 = 1e-9;
/// A singular Hessian has Cholesky factors once its diagonal is shifted. This share of its largest entry usually suffices.
const LEAST_SHIFT: f64 = 1e-13;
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
        let noise = CANCELLATION * self.largest_curvature();
        let mut curvature = Matrix { rows: self.size(), starts: vec![0], entries: Vec::new() };
        let mut terms = Vec::new();
        for column in 0..self.size() {
            terms.clear();
            terms.extend(self.curvature.column(column));
            terms.extend(other.curvature.column(column).map(|(row, value)| (row, weight * value)));
            terms.sort_by_key(|&(row, _)| row);
            for same_row in terms.chunk_by(|first, second| first.0 == second.0) {
                let sum: f64 = same_row.iter().map(|(_, value)| value).sum();
                curvature.entries.extend((sum.abs() > noise).then(|| Entry::new(same_row[0].0, sum)));
            }
            curvature.starts.push(curvature.entries.len() as u32);
        }
        Self { constant: self.constant + weight * other.constant, linear, curvature }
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
        if self.is_concave() {
            return None;
        }
        let row_sums = self.absolute_row_sums();
        let term = |halvings: i32| {
            let weights: Vec<f64> = row_sums.iter().map(|sum| sum * 0.5_f64.powi(halvings)).collect();
            Self::box_quadratic(&weights, centre, centre)
        };
        // If rounding error defeats even the full row sums, twice those are used.
        let suffices = |term: &Self| self.plus(1.0, term).is_concave();
        (0..=MAX_HALVINGS).rev().map(term).find(suffices).or_else(|| Some(term(-1)))
    }

    fn is_concave(&self) -> bool {
        self.largest_curvature() == 0.0 || self.factorise(ZERO_CURVATURE).is_some()
    }

    /// The rows `r_k` of a Cholesky factor, so that `−xᵀ·curvature·x = Σ_k (r_k·x)²` up to rounding error. Returns
    /// `None` unless the function is concave.
    pub fn cholesky_rows(&self) -> Option<Vec<Terms>> {
        if self.largest_curvature() == 0.0 {
            return Some(Vec::new());
        }
        let QDLDLFactorisation { perm: order, L: lower, D: pivots, .. } =
            self.factorise(LEAST_SHIFT).or_else(|| self.factorise(ZERO_CURVATURE))?;
        let row = |position: usize| {
            let entries = lower.colptr[position]..lower.colptr[position + 1];
            let below = entries.map(|entry| (lower.rowval[entry], lower.nzval[entry]));
            let root = pivots[position].sqrt();
            [(position, 1.0)].into_iter().chain(below).map(|(at, value)| (order[at], root * value)).collect()
        };
        let is_curved = |position: &usize| self.curvature.nonzero(order[*position]).next().is_some();
        Some((0..self.size()).filter(is_curved).map(row).collect())
    }

    /// The sparse factors `L·D·Lᵀ` of `−curvature`, with the share `shift` of its largest entry added to its diagonal.
    /// Returns `None` unless that matrix is positive definite.
    fn factorise(&self, shift: f64) -> Option<QDLDLFactorisation> {
        let size = self.size();
        let shift = shift * self.largest_curvature();
        let upper = self.curvature.triplets().filter(|(row, column, _)| row <= column);
        let negated = upper.map(|(row, column, value)| (row, column, -value));
        let entries = negated.chain((0..size).map(|index| (index, index, shift))).collect();
        let settings = QDLDLSettings { regularize_enable: false, ..QDLDLSettings::default() };
        let factors = QDLDLFactorisation::new(&clarabel_matrix(size, size, entries), Some(settings)).ok()?;
        (factors.positive_inertia() == size).then_some(factors)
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
        assert!((squares - 74.0).abs() < 1e-10);

        let saddle = with_hessian([[-1.0, 2.0, 0.0], [2.0, -1.0, 0.0], [0.0; 3]]);
        let term = saddle.concavifying_term(&point).unwrap();
        assert!(saddle.cholesky_rows().is_none() && saddle.plus(1.0, &term).cholesky_rows().is_some());
        assert!(term.at(&point).abs() < 1e-12);
    }

    #[test]
    fn a_variable_that_is_tied_to_all_others_leaves_the_factor_sparse() {
        // This is −½·Σ (x_i − x_0)², whose factor is dense if x_0 is eliminated first.
        let size = 5000;
        let square = |other: usize| [(0, 0, -1.0), (other, other, -1.0), (0, other, 1.0), (other, 0, 1.0)];
        let function = Quadratic::new(0.0, vec![0.0; size], (1..size).flat_map(square).collect());
        let factor = function.cholesky_rows().unwrap();
        assert!(factor.iter().map(Vec::len).sum::<usize>() < 2 * size);
        let point: Vec<f64> = (0..size).map(|index| (index % 2) as f64).collect();
        let squares: f64 = factor.iter().map(|row| evaluate(row, &point).powi(2)).sum();
        assert!((squares - 2500.0).abs() < 1e-5);
    }
}
