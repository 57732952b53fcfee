//! A quadratic function with a sparse curvature.

use super::conic::Terms;
use super::matrix::Matrix;

/// Of the largest entry, below which another is rounding.
const NOISE: f64 = 1e-11;

/// `constant + linear·x + ½ x·curvature·x`.
#[derive(Clone, Debug)]
pub struct Quadratic {
    pub constant: f64,
    pub linear: Vec<f64>,
    /// Symmetric.
    pub curvature: Matrix,
}

pub fn dot(one: &[f64], other: &[f64]) -> f64 {
    one.iter().zip(other).map(|(one, other)| one * other).sum()
}

impl Quadratic {
    pub fn new(constant: f64, linear: Vec<f64>, curvature: Vec<(usize, usize, f64)>) -> Self {
        let curvature = Matrix::from_triplets(linear.len(), linear.len(), curvature);
        Self { constant, linear, curvature }
    }

    pub fn zero(size: usize) -> Self {
        Self::new(0.0, vec![0.0; size], Vec::new())
    }

    pub fn size(&self) -> usize {
        self.linear.len()
    }

    pub fn at(&self, point: &[f64]) -> f64 {
        let term =
            |place: usize| point[place] * (self.linear[place] + 0.5 * self.curvature.dot(place, point));
        self.constant + (0..self.size()).map(term).sum::<f64>()
    }

    pub fn gradient(&self, point: &[f64]) -> Vec<f64> {
        (0..self.size()).map(|place| self.linear[place] + self.curvature.dot(place, point)).collect()
    }

    /// With the same curvature, and this value and gradient at `point`.
    pub fn through(mut self, point: &[f64], value: f64, gradient: &[f64]) -> Self {
        self.linear =
            (0..self.size()).map(|place| gradient[place] - self.curvature.dot(place, point)).collect();
        self.constant += value - self.at(point);
        self
    }

    pub fn tangent(&self, point: &[f64]) -> Self {
        Self::zero(self.size()).through(point, self.at(point), &self.gradient(point))
    }

    fn largest(&self) -> f64 {
        self.curvature.entries.iter().fold(0.0, |most, entry| entry.value.abs().max(most))
    }

    /// Curvatures that cancel leave none.
    pub fn plus(&self, weight: f64, other: &Self) -> Self {
        let linear = self.linear.iter().zip(&other.linear).map(|(own, other)| own + weight * other).collect();
        let more = other.curvature.triplets().map(|(row, column, value)| (row, column, weight * value));
        let sum = Self::new(
            self.constant + weight * other.constant,
            linear,
            self.curvature.triplets().chain(more).collect(),
        );
        let noise = NOISE * self.largest();
        let kept = sum.curvature.triplets().filter(|entry| entry.2.abs() > noise).collect();
        Self::new(sum.constant, sum.linear, kept)
    }

    /// As a function of fewer variables: each of its own takes the value of its group.
    pub fn grouped(&self, groups: &[usize], count: usize) -> Self {
        let mut linear = vec![0.0; count];
        groups.iter().zip(&self.linear).for_each(|(&group, value)| linear[group] += value);
        let entries =
            self.curvature.triplets().map(|(row, column, value)| (groups[row], groups[column], value));
        Self::new(self.constant, linear, entries.collect())
    }

    /// For each variable, the sum of the sizes of its curvatures. A diagonal of these is at least as curved.
    pub fn dominant(&self) -> Vec<f64> {
        (0..self.size()).map(|place| self.curvature.column(place).map(|entry| entry.1.abs()).sum()).collect()
    }

    /// `½ Σ weight·(x − low)·(high − x)`, which is concave.
    pub fn arch(weights: &[f64], low: &[f64], high: &[f64]) -> Self {
        let places = || 0..weights.len();
        Self::new(
            places().map(|place| -0.5 * weights[place] * low[place] * high[place]).sum(),
            places().map(|place| 0.5 * weights[place] * (low[place] + high[place])).collect(),
            places().map(|place| (place, place, -weights[place])).collect(),
        )
    }

    /// What to add so that it is concave: about the least that does, and nothing at `centre`. `None` if it is concave.
    pub fn remedy(&self, centre: &[f64]) -> Option<Self> {
        if self.roots().is_some() {
            return None;
        }
        let dominant = self.dominant();
        let arch = |halvings: i32| {
            Self::arch(
                &dominant.iter().map(|sum| sum * 0.5_f64.powi(halvings)).collect::<Vec<_>>(),
                centre,
                centre,
            )
        };
        (0..8).rev().map(arch).find(|arch| self.plus(1.0, arch).roots().is_some()).or(Some(arch(-1)))
    }

    /// Rows whose squares add up to `−x·curvature·x`; `None` unless it is concave.
    pub fn roots(&self) -> Option<Vec<Terms>> {
        let (mut roots, mut start, mut end, noise) = (Vec::new(), 0, 0, 1e-9 * self.largest());
        for place in 0..self.size() {
            end = self.curvature.rows_of(place).fold(end.max(place), usize::max);
            if end == place {
                self.roots_of_block(start..end + 1, noise, &mut roots)?;
                start = end + 1;
            }
        }
        Some(roots)
    }

    /// Cholesky's method with the largest pivot first, which allows a rank that is not full.
    fn roots_of_block(
        &self,
        block: std::ops::Range<usize>,
        noise: f64,
        roots: &mut Vec<Terms>,
    ) -> Option<()> {
        let mut rest = vec![vec![0.0; block.len()]; block.len()];
        for column in block.clone() {
            self.curvature
                .nonzero(column)
                .for_each(|(row, value)| rest[row - block.start][column - block.start] = -value);
        }
        loop {
            let pivot =
                (0..rest.len()).max_by(|&one, &other| rest[one][one].total_cmp(&rest[other][other]))?;
            if rest[pivot][pivot] <= noise || rest[pivot][pivot].is_nan() {
                return rest.iter().flatten().all(|value| value.abs() <= 10.0 * noise).then_some(());
            }
            let root: Vec<f64> = rest[pivot].iter().map(|value| value / rest[pivot][pivot].sqrt()).collect();
            for (row, factor) in rest.iter_mut().zip(&root) {
                row.iter_mut().zip(&root).for_each(|(entry, other)| *entry -= factor * other);
                row[pivot] = 0.0;
            }
            rest[pivot].fill(0.0);
            roots.push(block.clone().zip(root).filter(|term| term.1 != 0.0).collect());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn curved(rows: [[f64; 3]; 3]) -> Quadratic {
        Quadratic::new(0.0, vec![0.0; 3], (0..9).map(|at| (at / 3, at % 3, rows[at / 3][at % 3])).collect())
    }

    #[test]
    fn a_concave_function_has_roots_and_another_a_remedy() {
        let flat_along_ones = curved([[-2.0, 1.0, 1.0], [1.0, -2.0, 1.0], [1.0, 1.0, -2.0]]);
        let (roots, point) = (flat_along_ones.roots().unwrap(), [1.0, 5.0, -2.0]);
        let squares = roots
            .iter()
            .map(|root| root.iter().map(|&(place, factor)| factor * point[place]).sum::<f64>().powi(2));
        assert!(roots.len() == 2 && (squares.sum::<f64>() - 74.0).abs() < 1e-12);
        let saddle = curved([[-1.0, 2.0, 0.0], [2.0, -1.0, 0.0], [0.0; 3]]);
        let remedy = saddle.remedy(&point).unwrap();
        assert!(
            saddle.roots().is_none()
                && saddle.plus(1.0, &remedy).roots().is_some()
                && remedy.at(&point).abs() < 1e-12
        );
    }
}
