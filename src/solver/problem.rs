//! The problem that every solver takes, and what comes back.

use super::matrix::Matrix;
use std::sync::Arc;

/// The tie-break weight of a column that only keeps the books: enough to make it unique, too little to steer.
pub const AUXILIARY: f64 = 1e-6;

/// A condition that a continuous solver cannot keep.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    /// At most one of the two columns is above zero.
    EitherOr(usize, usize),
    /// The column is zero or at least `minimum`.
    Threshold { column: usize, minimum: f64 },
    /// The column is a whole multiple of `unit`.
    Whole { column: usize, unit: f64 },
}

impl Rule {
    pub fn columns(self) -> [usize; 2] {
        match self {
            Self::EitherOr(first, second) => [first, second],
            Self::Threshold { column, .. } | Self::Whole { column, .. } => [column, column],
        }
    }

    pub fn is_broken(self, values: &[f64], tolerance: f64) -> bool {
        match self {
            Self::EitherOr(first, second) => values[first].min(values[second]) > tolerance,
            Self::Threshold { column, minimum } => values[column].min(minimum - values[column]) > tolerance,
            Self::Whole { column, unit } => {
                (values[column] - (values[column] / unit).round() * unit).abs() > tolerance
            }
        }
    }
}

/// The parts of a problem that do not change between solves.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    pub column_step: Vec<usize>,
    pub row_step: Vec<usize>,
    /// Of each column, in the tie-break.
    pub weight: Vec<f64>,
    pub rules: Vec<Rule>,
    /// Columns whose upper bound only stands in for "none": an optimum that reaches it is unbounded.
    pub capped: Vec<usize>,
    /// The size of the values, where the right sides do not tell it.
    pub typical: Option<f64>,
    /// The size of the smallest part that must come out right; zero if that is not known.
    pub finest: f64,
}

impl Layout {
    pub fn steps(&self) -> usize {
        self.column_step.iter().chain(&self.row_step).max().map_or(0, |last| last + 1)
    }
}

/// Minimise `cost·x + ½ Σ quadratic·x²` with `matrix·x = right` and `lower ≤ x ≤ upper`.
/// Of several optima, the answer is the one with the least `Σ weight·x²`.
/// Lower bounds are finite, weights are positive, and all columns share one unit, so that one factor scales them.
#[derive(Clone, Debug, Default)]
pub struct Problem {
    pub matrix: Arc<Matrix>,
    pub layout: Arc<Layout>,
    pub right: Vec<f64>,
    pub cost: Vec<f64>,
    pub quadratic: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

/// Typical sizes. Solvers divide by them, so that the choice of units does not change an answer.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    pub value: f64,
    pub cost: f64,
}

impl Problem {
    pub fn columns(&self) -> usize {
        self.cost.len()
    }

    /// Its matrix and layout, without the numbers that may change.
    pub fn outline(&self) -> Self {
        Self { matrix: Arc::clone(&self.matrix), layout: Arc::clone(&self.layout), ..Self::default() }
    }

    pub fn linear_cost(&self, values: &[f64]) -> f64 {
        (0..self.columns())
            .filter(|&column| self.quadratic[column] == 0.0)
            .map(|column| self.cost[column] * values[column])
            .sum()
    }

    /// The mean right side of the equations. That of an inequality is a limit, which says nothing of the values.
    pub fn typical_value(&self) -> f64 {
        if let Some(typical) = self.layout.typical {
            return typical;
        }
        let mean = |values: &[f64]| {
            let sizes = values.iter().map(|value| value.abs()).filter(|size| *size > 0.0 && size.is_finite());
            let (sum, count) = sizes.fold((0.0, 0.0), |(sum, count), size| (sum + size, count + 1.0));
            (count > 0.0).then_some(sum / count)
        };
        let mut sides = self.right.clone();
        for column in (0..self.columns()).filter(|&column| self.layout.weight[column] == AUXILIARY) {
            if let Some((row, 1.0)) = self.matrix.only_entry(column) {
                sides[row] = 0.0;
            }
        }
        let finest = Some(self.layout.finest).filter(|finest| *finest > 0.0);
        match mean(&sides) {
            Some(typical) => typical.max(self.layout.finest),
            None => finest.or_else(|| mean(&self.upper)).unwrap_or(1.0),
        }
    }

    pub fn scale(&self) -> Scale {
        // The lower quartile, because penalties are far above the costs that decide a dispatch.
        let mut costs: Vec<f64> =
            self.cost.iter().map(|cost| cost.abs()).filter(|cost| *cost > 0.0).collect();
        let largest = costs.iter().copied().fold(0.0, f64::max);
        let quartile = costs.len() / 4;
        let cost =
            if costs.is_empty() { 1.0 } else { *costs.select_nth_unstable_by(quartile, f64::total_cmp).1 };
        Scale { value: self.typical_value(), cost: cost.max(1e-5 * largest) }
    }
}

/// Assembles a [`Problem`].
#[derive(Default)]
pub struct Builder {
    pub problem: Problem,
    pub layout: Layout,
    triplets: Vec<(usize, usize, f64)>,
}

impl Builder {
    /// Starts from a finished problem, to extend it.
    pub fn extending(problem: &Problem) -> Self {
        Self {
            problem: Problem { matrix: Arc::default(), layout: Arc::default(), ..problem.clone() },
            layout: (*problem.layout).clone(),
            triplets: problem.matrix.triplets().collect(),
        }
    }

    pub fn column(&mut self, step: usize, cost: f64, (lower, upper): (f64, f64), weight: f64) -> usize {
        self.layout.column_step.push(step);
        self.problem.cost.push(cost);
        self.problem.quadratic.push(0.0);
        self.layout.weight.push(weight);
        self.problem.lower.push(lower);
        self.problem.upper.push(upper);
        self.problem.columns() - 1
    }

    pub fn row(&mut self, step: usize, right: f64, terms: &[(usize, f64)]) -> usize {
        let row = self.problem.right.len();
        self.layout.row_step.push(step);
        self.problem.right.push(right);
        self.triplets.extend(terms.iter().map(|&(column, value)| (row, column, value)));
        row
    }

    /// A row `Σ terms ≤ right`.
    pub fn at_most(&mut self, step: usize, right: f64, terms: &[(usize, f64)]) -> usize {
        let row = self.row(step, right, terms);
        let slack = self.column(step, 0.0, (0.0, f64::INFINITY), AUXILIARY);
        self.add(row, slack, 1.0);
        row
    }

    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        self.triplets.push((row, column, value));
    }

    pub fn finish(mut self) -> Problem {
        let Problem { right, cost, quadratic, lower, upper, .. } = &mut self.problem;
        let Layout { column_step, row_step, weight, .. } = &mut self.layout;
        [right, cost, quadratic, lower, upper, weight].into_iter().for_each(Vec::shrink_to_fit);
        [column_step, row_step].into_iter().for_each(Vec::shrink_to_fit);
        let matrix = Matrix::from_triplets(self.problem.right.len(), self.problem.columns(), self.triplets);
        Problem { matrix: Arc::new(matrix), layout: Arc::new(self.layout), ..self.problem }
    }
}

/// An optimum.
#[derive(Clone, Debug, Default)]
pub struct Solution {
    pub values: Vec<f64>,
    /// What one more unit on each row's right side would cost.
    pub duals: Vec<f64>,
    /// The optimum is right, but it is not known to be the least-norm one.
    pub tie_unbroken: bool,
}

/// Why there is no optimum.
#[derive(Clone, Debug, PartialEq)]
pub enum Failure {
    Infeasible,
    Unbounded,
    /// The search for modes ran out of time or nodes before it found any.
    TooLarge,
    Numerical(String),
}
