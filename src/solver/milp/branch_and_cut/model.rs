//! The form of MILP that branch and cut works on, and the interval arithmetic that tightens its bounds.
//!
//! ```text
//! minimise    offset + Σ_j cost_j·x_j
//! subject to  lower_i ≤ Σ_j a_ij·x_j ≤ upper_i     for each row i
//!             lower_j ≤ x_j ≤ upper_j,   and some x_j are integers
//! ```

use crate::solver::matrix::{Term, evaluate};
use crate::solver::milp::problem::{Milp, Variable};

/// A row or a bound may be violated by this much.
pub const PRIMAL_TOLERANCE: f64 = 1e-8;
/// A value this near to an integer counts as one. A solution is accepted only after its integers have been fixed
/// exactly.
pub const INTEGER_TOLERANCE: f64 = 1e-6;
/// A bound of this magnitude counts as infinite.
pub const HUGE: f64 = 1e8;
/// Bounds that are no further apart than this are equal.
pub const FIXED_WIDTH: f64 = 1e-12;
/// Propagation ignores a difference below this, so that rounding error cannot tighten a bound or prove infeasibility.
const PROPAGATION_TOLERANCE: f64 = 10.0 * PRIMAL_TOLERANCE;
/// A continuous column's bound is tightened only by at least this share of its range. Otherwise rows that share
/// columns could go on trading ever smaller improvements.
const MIN_TIGHTENING: f64 = 0.02;

/// The row `lower ≤ Σ terms ≤ upper`.
#[derive(Clone, Debug)]
pub struct Constraint {
    pub terms: Vec<Term>,
    pub lower: f64,
    pub upper: f64,
}

#[derive(Clone, Default)]
pub struct Model {
    pub columns: Vec<Variable>,
    pub rows: Vec<Constraint>,
    pub offset: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub lower: f64,
    pub upper: f64,
}

impl Model {
    pub fn new(milp: &Milp) -> Self {
        let mut model = Self { columns: milp.variables.clone(), ..Self::default() };
        for row in &milp.rows {
            let lower = if row.is_equality { row.right } else { f64::NEG_INFINITY };
            let terms = row.terms.iter().copied().filter(|&(_, coefficient)| coefficient != 0.0).collect();
            model.rows.push(Constraint { terms, lower, upper: row.right });
        }
        model
    }

    pub fn cost(&self, values: &[f64]) -> f64 {
        self.offset + self.columns.iter().zip(values).map(|(column, value)| column.cost * value).sum::<f64>()
    }

    pub fn bounds(&self) -> Vec<Bounds> {
        self.columns.iter().map(|column| Bounds { lower: column.lower, upper: column.upper }).collect()
    }

    pub fn integers(&self) -> Vec<usize> {
        (0..self.columns.len()).filter(|&column| self.columns[column].is_integer).collect()
    }

    pub fn steps(&self) -> usize {
        self.columns.iter().map(|column| column.step + 1).max().unwrap_or(1)
    }

    /// For each column, its rows and its coefficients in them.
    pub fn by_column(&self) -> Vec<Vec<Term>> {
        let mut entries = vec![Vec::new(); self.columns.len()];
        for (row, constraint) in self.rows.iter().enumerate() {
            for &(column, coefficient) in &constraint.terms {
                entries[column].push((row, coefficient));
            }
        }
        entries
    }

    /// Fixes a column at the point within its bounds that is nearest to `value`.
    pub fn fix(&mut self, column: usize, value: f64) {
        let column = &mut self.columns[column];
        column.lower = value.max(column.lower).min(column.upper);
        column.upper = column.lower;
    }
}

impl Constraint {
    pub fn at_most(terms: Vec<Term>, upper: f64) -> Self {
        Self { terms, lower: f64::NEG_INFINITY, upper }
    }

    pub fn activity(&self, values: &[f64]) -> f64 {
        evaluate(&self.terms, values)
    }
}

impl Bounds {
    pub fn fixed(value: f64) -> Self {
        Self { lower: value, upper: value }
    }

    pub fn width(self) -> f64 {
        self.upper - self.lower
    }

    pub fn is_fixed(self) -> bool {
        self.width() <= FIXED_WIDTH
    }

    /// The bounds of the value times a `factor`, which must not be zero.
    pub fn times(self, factor: f64) -> Self {
        if factor > 0.0 {
            Self { lower: self.lower * factor, upper: self.upper * factor }
        } else {
            Self { lower: self.upper * factor, upper: self.lower * factor }
        }
    }

    /// These bounds tightened by `implied`, or `None` if that gains too little. An integer's new bounds may cross.
    pub fn tightened(self, mut implied: Self, is_integer: bool) -> Option<Self> {
        if is_integer {
            implied.lower = (implied.lower - INTEGER_TOLERANCE).ceil();
            implied.upper = (implied.upper + INTEGER_TOLERANCE).floor();
        }
        let min_gain = if is_integer {
            0.5
        } else {
            (MIN_TIGHTENING * self.width().min(HUGE)).max(PROPAGATION_TOLERANCE)
        };
        let mut bounds = self;
        if implied.upper < self.upper - min_gain && implied.upper < HUGE {
            bounds.upper = if is_integer { implied.upper } else { implied.upper.max(self.lower) };
        }
        if implied.lower > self.lower + min_gain {
            bounds.lower = if is_integer { implied.lower } else { implied.lower.min(bounds.upper) };
        }
        (bounds != self).then_some(bounds)
    }
}

/// The distance from `value` to the nearest integer.
pub fn fractionality(value: f64) -> f64 {
    (value - value.round()).abs()
}

/// A sum whose huge terms are counted instead of added, so that one of them can be taken out again exactly.
#[derive(Clone, Copy, Default)]
struct PartialSum {
    finite: f64,
    huge_terms: u32,
}

impl PartialSum {
    fn add(&mut self, term: f64) {
        if term.abs() < HUGE {
            self.finite += term;
        } else {
            self.huge_terms += 1;
        }
    }

    /// The sum without one of its terms, or `None` if a huge term remains.
    fn without(self, term: f64) -> Option<f64> {
        if term.abs() < HUGE {
            (self.huge_terms == 0).then_some(self.finite - term)
        } else {
            (self.huge_terms == 1).then_some(self.finite)
        }
    }
}

/// The range of a row's activity, which is the sum of its terms, within the bounds of its columns.
#[derive(Clone, Copy, Default)]
pub struct ActivityRange {
    min: PartialSum,
    max: PartialSum,
}

impl ActivityRange {
    pub fn of(row: &Constraint, bounds: &[Bounds]) -> Self {
        let mut activity = Self::default();
        for &(column, coefficient) in &row.terms {
            let term = bounds[column].times(coefficient);
            activity.min.add(term.lower);
            activity.max.add(term.upper);
        }
        activity
    }

    pub fn min(self) -> f64 {
        self.min.without(0.0).unwrap_or(f64::NEG_INFINITY)
    }

    pub fn max(self) -> f64 {
        self.max.without(0.0).unwrap_or(f64::INFINITY)
    }

    pub fn cannot_satisfy(self, row: &Constraint) -> bool {
        self.min() > row.upper + PROPAGATION_TOLERANCE || self.max() < row.lower - PROPAGATION_TOLERANCE
    }

    /// The bounds that `row` implies for one of its columns, which had these `bounds` when this range was computed.
    pub fn implied(self, row: &Constraint, coefficient: f64, bounds: Bounds, is_integer: bool) -> Bounds {
        // An integer's bounds are rounded afterwards, which could turn a rounding error into a whole unit.
        let margin = if is_integer { PRIMAL_TOLERANCE } else { 0.0 };
        let term = bounds.times(coefficient);
        let lower =
            self.max.without(term.upper).map_or(f64::NEG_INFINITY, |others| row.lower - others - margin);
        let upper = self.min.without(term.lower).map_or(f64::INFINITY, |others| row.upper - others + margin);
        Bounds { lower, upper }.times(1.0 / coefficient)
    }
}
