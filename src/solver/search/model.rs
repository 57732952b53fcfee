//! The form that the search works on: bounded columns, and rows with two sides.

use crate::solver::mixed::{Mixed, Variable};

/// A row or a bound may be missed by this much.
pub const FEASIBLE: f64 = 1e-8;
/// A value this near to a whole number counts as one, until the flows are solved with it fixed.
pub const WHOLE: f64 = 1e-6;
/// A bound this far away counts as none.
pub const REMOTE: f64 = 1e8;

/// A column and its coefficient.
pub type Term = (usize, f64);

/// `lower ≤ Σ terms ≤ upper`.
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
    /// The part of the cost that no column changes.
    pub offset: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub lower: f64,
    pub upper: f64,
}

impl Model {
    pub fn new(mixed: &Mixed) -> Self {
        let mut model = Self { columns: mixed.variables.clone(), ..Self::default() };
        for row in &mixed.rows {
            let lower = if row.equal { row.right } else { f64::NEG_INFINITY };
            let terms = row.terms.iter().copied().filter(|term| term.1 != 0.0).collect();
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
        (0..self.columns.len()).filter(|&column| self.columns[column].whole).collect()
    }

    pub fn steps(&self) -> usize {
        self.columns.iter().map(|column| column.step + 1).max().unwrap_or(1)
    }

    /// For each column, its rows and its coefficients in them.
    pub fn by_column(&self) -> Vec<Vec<Term>> {
        let mut entries = vec![Vec::new(); self.columns.len()];
        for (row, constraint) in self.rows.iter().enumerate() {
            for &(column, factor) in &constraint.terms {
                entries[column].push((row, factor));
            }
        }
        entries
    }

    pub fn fix(&mut self, column: usize, value: f64) {
        let column = &mut self.columns[column];
        let value = value.max(column.lower).min(column.upper);
        (column.lower, column.upper) = (value, value);
    }
}

impl Constraint {
    pub fn sum(&self, values: &[f64]) -> f64 {
        self.terms.iter().map(|&(column, factor)| factor * values[column]).sum()
    }
}

impl Bounds {
    pub fn at(value: f64) -> Self {
        Self { lower: value, upper: value }
    }

    pub fn width(self) -> f64 {
        self.upper - self.lower
    }

    pub fn is_fixed(self) -> bool {
        self.width() <= 1e-12
    }

    /// The bounds of the value times a `factor` that is not zero.
    pub fn times(self, factor: f64) -> Self {
        let (first, second) = (self.lower * factor, self.upper * factor);
        if factor > 0.0 { Self { lower: first, upper: second } } else { Self { lower: second, upper: first } }
    }

    /// These bounds within `implied`, if that gains enough to be worth passing on. The two may cross.
    pub fn narrowed(self, mut implied: Self, whole: bool) -> Option<Self> {
        if whole {
            implied = Self { lower: (implied.lower - WHOLE).ceil(), upper: (implied.upper + WHOLE).floor() };
        }
        // Without a least gain, rows that share columns would trade ever smaller steps without end.
        let gain = if whole { 0.5 } else { (0.02 * self.width().min(REMOTE)).max(10.0 * FEASIBLE) };
        let mut bounds = self;
        if implied.upper < self.upper - gain && implied.upper < REMOTE {
            bounds.upper = if whole { implied.upper } else { implied.upper.max(self.lower) };
        }
        if implied.lower > self.lower + gain {
            bounds.lower = if whole { implied.lower } else { implied.lower.min(bounds.upper) };
        }
        (bounds != self).then_some(bounds)
    }
}

pub fn fraction(value: f64) -> f64 {
    (value - value.round()).abs()
}

/// A sum whose remote terms are only counted, so that one can be taken out again exactly.
#[derive(Clone, Copy, Default)]
struct Tally {
    sum: f64,
    remote: u32,
}

impl Tally {
    fn add(&mut self, term: f64) {
        if term.abs() < REMOTE {
            self.sum += term;
        } else {
            self.remote += 1;
        }
    }

    fn without(self, term: f64) -> Option<f64> {
        if term.abs() < REMOTE {
            (self.remote == 0).then_some(self.sum - term)
        } else {
            (self.remote == 1).then_some(self.sum)
        }
    }
}

/// The least and the most that a row's terms can add up to.
#[derive(Clone, Copy, Default)]
pub struct Activity {
    least: Tally,
    most: Tally,
}

impl Activity {
    pub fn of(row: &Constraint, bounds: &[Bounds]) -> Self {
        let mut activity = Self::default();
        for &(column, factor) in &row.terms {
            let term = bounds[column].times(factor);
            activity.least.add(term.lower);
            activity.most.add(term.upper);
        }
        activity
    }

    pub fn least(self) -> f64 {
        self.least.without(0.0).unwrap_or(f64::NEG_INFINITY)
    }

    pub fn most(self) -> f64 {
        self.most.without(0.0).unwrap_or(f64::INFINITY)
    }

    pub fn misses(self, row: &Constraint) -> bool {
        self.least() > row.upper + 10.0 * FEASIBLE || self.most() < row.lower - 10.0 * FEASIBLE
    }

    /// What `row` leaves to a column that had the bounds `own` when the activity was taken.
    pub fn implied(self, row: &Constraint, factor: f64, own: Bounds, whole: bool) -> Bounds {
        // Rounding would turn noise into a whole step.
        let slack = if whole { FEASIBLE } else { 0.0 };
        let term = own.times(factor);
        let lower = self.most.without(term.upper).map_or(f64::NEG_INFINITY, |rest| row.lower - rest - slack);
        let upper = self.least.without(term.lower).map_or(f64::INFINITY, |rest| row.upper - rest + slack);
        Bounds { lower, upper }.times(1.0 / factor)
    }
}
