//! The problem that every solver here takes, and the solution or failure that it returns.
//!
//! ```text
//! minimise    Σ_j cost_j·x_j + ½·quadratic_j·x_j²
//! subject to  matrix·x = right
//!             lower ≤ x ≤ upper
//!             the rules, if the solver enforces them
//! ```
//!
//! Where several points are optimal, the answer is the one with the least `Σ_j weight_j·x_j²`. This *least-norm*
//! optimum is unique, so results do not depend on the algorithm or on earlier solves.

use super::matrix::{Matrix, Term, Triplet};
use std::sync::Arc;

/// The tie-break weight of a slack or other auxiliary column. It makes the column's value unique, and is too small to
/// affect the other columns. Slack columns are also recognised by it.
pub const AUXILIARY: f64 = 1e-6;
/// The typical cost is at least this share of the largest, which limits the size of scaled costs.
const MIN_COST_SHARE: f64 = 1e-5;
/// A row with more entries than this outside its own step is a spanning row. A day of quarter hours with two columns in
/// each step stays below it.
const MAX_LOCAL_ENTRIES: usize = 250;

/// A constraint that needs an integer variable.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    /// At most one of the two columns is above zero.
    EitherOr(usize, usize),
    /// The column is semi-continuous: either zero or at least `minimum`.
    SemiContinuous { column: usize, minimum: f64 },
    /// The column is an integer multiple of `unit`.
    IntegerMultiple { column: usize, unit: f64 },
}

impl Rule {
    /// The rule's two columns. A rule of one column gives it twice.
    pub fn columns(self) -> [usize; 2] {
        match self {
            Self::EitherOr(first, second) => [first, second],
            Self::SemiContinuous { column, .. } | Self::IntegerMultiple { column, .. } => [column, column],
        }
    }

    pub fn is_either_or(self) -> bool {
        matches!(self, Self::EitherOr(..))
    }

    /// Whether `values` miss the rule by more than `tolerance`.
    pub fn is_broken(self, values: &[f64], tolerance: f64) -> bool {
        match self {
            Self::EitherOr(first, second) => values[first].min(values[second]) > tolerance,
            Self::SemiContinuous { column, minimum } => {
                values[column].min(minimum - values[column]) > tolerance
            }
            Self::IntegerMultiple { column, unit } => {
                (values[column] - (values[column] / unit).round() * unit).abs() > tolerance
            }
        }
    }
}

/// The parts of a problem that do not change between solves.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Layout {
    /// The time step of each column and of each row.
    pub column_step: Vec<usize>,
    pub row_step: Vec<usize>,
    /// The weight of each column in the least-norm tie-break.
    pub weight: Vec<f64>,
    pub rules: Vec<Rule>,
    /// The columns, in rising order, whose upper bound only stands in for infinity. A problem whose optimum reaches
    /// such a bound is unbounded.
    pub capped: Vec<usize>,
    /// The typical magnitude of the values, if it should not be estimated from the right sides.
    pub typical: Option<f64>,
    /// The smallest magnitude that must be solved accurately, or zero if that is not known.
    pub smallest_magnitude: f64,
}

impl Layout {
    pub fn steps(&self) -> usize {
        self.column_step.iter().chain(&self.row_step).max().map_or(0, |last| last + 1)
    }

    /// The time step of the rule with this index.
    pub fn rule_step(&self, rule: usize) -> usize {
        self.column_step[self.rules[rule].columns()[0]]
    }

    pub fn known_smallest(&self) -> Option<f64> {
        (self.smallest_magnitude > 0.0).then_some(self.smallest_magnitude)
    }
}

/// An LP or a separable convex QP, as stated in the module comment. Lower bounds are finite and weights are positive.
/// All columns have the same physical unit, so that one factor scales them all.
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

/// The typical magnitudes of a value and of a cost. Solvers divide by them, so that units do not change an answer.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    pub value: f64,
    pub cost: f64,
}

impl Problem {
    pub fn columns(&self) -> usize {
        self.cost.len()
    }

    /// A problem with the same matrix and layout and with empty vectors, which takes almost no memory.
    pub fn without_vectors(&self) -> Self {
        Self { matrix: Arc::clone(&self.matrix), layout: Arc::clone(&self.layout), ..Self::default() }
    }

    /// For each row, whether it joins much of a long horizon, as a limit on a year's total does. Methods that work on
    /// one row or on a few steps at a time leave such rows out, since each visit would cost a pass over the horizon.
    pub fn spanning_rows(&self) -> Vec<bool> {
        let Layout { column_step, row_step, .. } = &*self.layout;
        let mut entries_elsewhere = vec![0; self.matrix.rows];
        for (row, column, _) in self.matrix.triplets() {
            entries_elsewhere[row] += usize::from(column_step[column] != row_step[row]);
        }
        entries_elsewhere.into_iter().map(|count| count > MAX_LOCAL_ENTRIES).collect()
    }

    pub fn is_quadratic(&self) -> bool {
        self.quadratic.iter().any(|curvature| *curvature > 0.0)
    }

    /// Sets both bounds of a column to `value`.
    pub fn fix(&mut self, column: usize, value: f64) {
        self.lower[column] = value;
        self.upper[column] = value;
    }

    /// The point within a column's bounds that is nearest to `value`.
    pub fn clamp(&self, column: usize, value: f64) -> f64 {
        value.max(self.lower[column]).min(self.upper[column])
    }

    /// The slope of the Lagrangian with respect to a column that has this `value`.
    #[inline(always)]
    pub fn reduced_cost(&self, column: usize, value: f64, duals: &[f64]) -> f64 {
        self.cost[column] + self.quadratic[column] * value - self.matrix.dot(column, duals)
    }

    /// Moves each value within `tolerance` of a bound onto it, so that rounding error does not count as activity.
    pub fn snap_to_bounds(&self, values: &mut [f64], tolerance: f64) {
        for ((value, &lower), &upper) in values.iter_mut().zip(&self.lower).zip(&self.upper) {
            if *value < lower + tolerance {
                *value = lower;
            } else if *value > upper - tolerance {
                *value = upper;
            }
        }
    }

    /// The cost of those columns that have no quadratic term.
    pub fn linear_cost(&self, values: &[f64]) -> f64 {
        (0..self.columns())
            .filter(|&column| self.quadratic[column] == 0.0)
            .map(|column| self.cost[column] * values[column])
            .sum()
    }

    /// The typical magnitude of a value, estimated by the mean right side of the equations. Inequalities are left out,
    /// because their right sides are limits that may be far above any value.
    pub fn typical_value(&self) -> f64 {
        if let Some(typical) = self.layout.typical {
            return typical;
        }
        let mean = |values: &[f64]| {
            let sizes = values.iter().map(|value| value.abs()).filter(|size| *size > 0.0 && size.is_finite());
            let (sum, count) = sizes.fold((0.0, 0.0), |(sum, count), size| (sum + size, count + 1.0));
            (count > 0.0).then_some(sum / count)
        };
        // An inequality is recognised by its slack column.
        let mut sides = self.right.clone();
        for column in (0..self.columns()).filter(|&column| self.layout.weight[column] == AUXILIARY) {
            if let Some((row, 1.0)) = self.matrix.only_entry(column) {
                sides[row] = 0.0;
            }
        }

        match mean(&sides) {
            Some(typical) => typical.max(self.layout.smallest_magnitude),
            None => self.layout.known_smallest().or_else(|| mean(&self.upper)).unwrap_or(1.0),
        }
    }

    pub fn scale(&self) -> Scale {
        // The typical cost is the lower quartile, because penalties lie far above the costs that decide the optimum.
        let mut costs: Vec<f64> =
            self.cost.iter().map(|cost| cost.abs()).filter(|cost| *cost > 0.0).collect();
        let largest = costs.iter().copied().fold(0.0, f64::max);
        let quartile = costs.len() / 4;
        let cost =
            if costs.is_empty() { 1.0 } else { *costs.select_nth_unstable_by(quartile, f64::total_cmp).1 };
        Scale { value: self.typical_value(), cost: cost.max(MIN_COST_SHARE * largest) }
    }
}

/// Assembles a [`Problem`].
#[derive(Default)]
pub struct Builder {
    pub problem: Problem,
    pub layout: Layout,
    triplets: Vec<Triplet>,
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

    /// Adds a column and returns its index.
    pub fn column(&mut self, step: usize, cost: f64, (lower, upper): (f64, f64), weight: f64) -> usize {
        self.layout.column_step.push(step);
        self.problem.cost.push(cost);
        self.problem.quadratic.push(0.0);
        self.layout.weight.push(weight);
        self.problem.lower.push(lower);
        self.problem.upper.push(upper);
        self.problem.columns() - 1
    }

    /// Adds the row `Σ terms = right` and returns its index. A term is a column and its coefficient.
    pub fn row(&mut self, step: usize, right: f64, terms: &[Term]) -> usize {
        let row = self.problem.right.len();
        self.layout.row_step.push(step);
        self.problem.right.push(right);
        self.triplets.extend(terms.iter().map(|&(column, value)| (row, column, value)));
        row
    }

    /// Adds the row `Σ terms ≤ right`, as an equation with a new slack column, and returns its index.
    pub fn at_most(&mut self, step: usize, right: f64, terms: &[Term]) -> usize {
        let row = self.row(step, right, terms);
        let slack = self.column(step, 0.0, (0.0, f64::INFINITY), AUXILIARY);
        self.add(row, slack, 1.0);
        row
    }

    /// Adds `value` to an entry of the matrix.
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

/// An optimum of a [`Problem`].
#[derive(Clone, Debug, Default)]
pub struct Solution {
    pub values: Vec<f64>,
    /// For each row, the rise in cost per unit of its right side.
    pub duals: Vec<f64>,
    /// Whether the tie-break failed, so that the point is optimal but may not be the least-norm optimum.
    pub tie_unbroken: bool,
}

/// The reason why a solve has no answer.
#[derive(Clone, Debug, PartialEq)]
pub enum Failure {
    Infeasible,
    Unbounded,
    /// A search reached its time or node limit, or was cancelled, before it found a feasible point.
    LimitReached,
    /// A solver gave up, for the reason given.
    Numerical(String),
}
