//! Upper bounds and cutting planes that follow from the rows together with the either-or rules.
//!
//! Each row `Σ a_j·x_j = b` bounds each of its columns:
//!
//! ```text
//! x_k ≤ b/a_k − Σ_(j≠k) min(l_j·a_j/a_k, u_j·a_j/a_k)
//! ```
//!
//! While a column of an either-or rule is positive, its *partner* in the rule is zero and drops out of the sum. Tight
//! bounds give small big-M coefficients, and so a strong LP relaxation.

use crate::solver::matrix::{Matrix, Term};
use crate::solver::problem::Problem;
use std::ops::Range;

/// The number of passes over all columns. Each pass can use the bounds of the one before.
const PASSES: usize = 3;
/// A `SurplusTerm::share` above any real one. It sorts a term to the front if it is fixed or has no finite minimum.
const ALWAYS_FIRST: f64 = 2.0;
/// `envelope` raises a smaller positive slope to this. That only weakens the cut, and a tiny one would harm accuracy.
const MIN_SLOPE: f64 = 1e-4;

/// The inequality `Σ terms ≤ right`.
#[derive(Clone)]
pub struct Cut {
    pub terms: Vec<Term>,
    pub right: f64,
}

/// The upper bounds that the rows and rules imply.
pub struct ImpliedBounds<'a> {
    problem: &'a Problem,
    by_row: &'a Matrix,
    /// For each row, whether it spans the horizon. Such a row implies next to nothing about one column.
    is_spanning: Vec<bool>,
    pub upper: Vec<f64>,
}

impl<'a> ImpliedBounds<'a> {
    /// Tightens the bounds of `problem`, whose transposed matrix is `by_row`.
    pub fn new(problem: &'a Problem, by_row: &'a Matrix) -> Self {
        let mut implied = Self::from_upper(problem, by_row, problem.upper.clone());
        // A column without an either-or rule is its own partner.
        let mut partner: Vec<usize> = (0..problem.columns()).collect();
        for rule in &problem.layout.rules {
            let [first, second] = rule.columns();
            if first != second {
                partner[first] = second;
                partner[second] = first;
            }
        }
        for _ in 0..PASSES {
            for (column, &partner) in partner.iter().enumerate() {
                implied.upper[column] = implied.upper_without(column, partner);
            }
        }
        implied
    }

    /// Uses `upper` bounds that were found earlier.
    pub fn from_upper(problem: &'a Problem, by_row: &'a Matrix, upper: Vec<f64>) -> Self {
        Self { problem, by_row, is_spanning: problem.spanning_rows(), upper }
    }

    /// The entries of a column in the rows that do not span the horizon.
    fn local_entries(&self, column: usize) -> impl Iterator<Item = Term> {
        self.problem.matrix.nonzero(column).filter(|&(row, _)| !self.is_spanning[row])
    }

    /// Cuts from the rows that hold `column`, `partner` and exactly two other columns. For a store, such a cut says
    /// that a charge must fit above the previous level, which a relaxation could evade by discharging at once.
    ///
    /// ```text
    /// row:   column + p·partner + a·x + c·y = b
    /// cut:   column + a·x ≤ max(b − min(c·y), max(a·x))
    /// ```
    ///
    /// The first term of the maximum holds when `partner` is zero, and the second when `column` is zero.
    pub fn pair_cuts(&self, column: usize, partner: usize) -> Vec<Cut> {
        let mut cuts = Vec::new();
        for (row, scale) in self.local_entries(column) {
            let row_terms = self.by_row.column(row);
            let others = row_terms.clone().filter(|&(other, _)| other != column && other != partner);
            let others: Vec<Term> = others.map(|(other, coefficient)| (other, coefficient / scale)).collect();
            let &[first, second] = &others[..] else { continue };
            if row_terms.len() != 4 {
                continue;
            }
            let range = |other: usize, coefficient: f64| {
                sorted(coefficient * self.problem.lower[other], coefficient * self.upper[other])
            };
            for ((kept, coefficient), (dropped, dropped_coefficient)) in [(first, second), (second, first)] {
                let right_if_on = self.problem.right[row] / scale - range(dropped, dropped_coefficient).start;
                let right = right_if_on.max(range(kept, coefficient).end);
                if right.is_finite() && coefficient != 0.0 {
                    cuts.push(Cut { terms: vec![(column, 1.0), (kept, coefficient)], right });
                }
            }
        }
        cuts
    }

    /// One cut for each row that holds the two columns of an either-or rule with opposite signs. Such a row reads
    /// `column = p·partner + surplus` with `p > 0`, so the rule implies `column = max(0, surplus)`. The cut is the
    /// facet of that function's concave envelope, over the bounds of the other columns, that is tightest at `values`.
    /// Each cut comes with its row.
    pub fn envelopes(&self, column: usize, partner: usize, values: &[f64]) -> Vec<(usize, Cut)> {
        let share = |term: &SurplusTerm| {
            (term.coefficient * values[term.column] - term.minimum) / (term.maximum - term.minimum)
        };
        let of_row = |(row, _)| Some((row, self.envelope(column, partner, row, &share)?));
        self.local_entries(column).filter_map(of_row).collect()
    }

    /// The envelope of `row` that takes its terms in the same order as `old`, which was one for other bounds.
    pub fn envelope_like(&self, column: usize, partner: usize, row: usize, old: &Cut) -> Option<Cut> {
        // `old` lists its terms in that order, except for the first ones, whose slope was zero.
        let share = |term: &SurplusTerm| {
            let position = old.terms.iter().position(|&(column, _)| column == term.column);
            position.map_or(1.0, |position| -(position as f64))
        };
        self.envelope(column, partner, row, &share)
    }

    /// The envelope of `row` that takes its terms in falling order of `share`, if the row has one.
    fn envelope(
        &self,
        column: usize,
        partner: usize,
        row: usize,
        share: &dyn Fn(&SurplusTerm) -> f64,
    ) -> Option<Cut> {
        let entry = |column: usize| Some(self.problem.matrix.nonzero(column).find(|entry| entry.0 == row)?.1);
        let scale = entry(column)?;
        entry(partner).filter(|coefficient| coefficient * scale < 0.0)?;
        let others = self.by_row.nonzero(row).filter(|&(other, _)| other != column && other != partner);
        let terms = others.map(|(other, coefficient)| {
            let coefficient = -coefficient / scale;
            let lower = self.problem.lower[other];
            let Range { start: minimum, end: maximum } =
                sorted(coefficient * lower, coefficient * self.upper[other].max(lower));
            let term = SurplusTerm { column: other, coefficient, minimum, maximum, share: ALWAYS_FIRST };
            if minimum.is_finite() && maximum > minimum {
                SurplusTerm { share: share(&term), ..term }
            } else {
                term
            }
        });
        envelope(column, self.problem.right[row] / scale, terms.collect())
    }

    /// An upper bound on `column` while the column `zeroed` is zero. If the two are the same, nothing is zeroed.
    pub fn upper_without(&self, column: usize, zeroed: usize) -> f64 {
        let mut maximum = self.upper[column];
        for (row, scale) in self.local_entries(column) {
            let others = self.by_row.nonzero(row).filter(|&(other, _)| other != column && other != zeroed);
            let minimum = |(other, coefficient): (usize, f64)| {
                let ratio = coefficient / scale;
                ratio * if ratio > 0.0 { self.problem.lower[other] } else { self.upper[other] }
            };
            maximum = maximum.min(self.problem.right[row] / scale - others.map(minimum).sum::<f64>());
        }
        maximum.max(0.0)
    }
}

fn sorted(first: f64, second: f64) -> Range<f64> {
    first.min(second)..first.max(second)
}

/// One term `coefficient · column` of a surplus, with its range.
struct SurplusTerm {
    column: usize,
    coefficient: f64,
    minimum: f64,
    maximum: f64,
    /// Where the term lies in its range at the point to be cut off, from 0 to 1.
    share: f64,
}

/// A linear upper bound on `column = max(0, constant + Σ terms)`. The terms are raised from their minimum to their
/// maximum one by one, in falling order of their shares. A term gets slope 0 if the sum is still negative after it,
/// slope 1 if the sum was already positive before it, and otherwise the slope of the chord.
fn envelope(column: usize, constant: f64, mut terms: Vec<SurplusTerm>) -> Option<Cut> {
    terms.sort_by(|first, second| second.share.total_cmp(&first.share));
    let start = |term: &SurplusTerm| if term.minimum.is_finite() { term.minimum } else { term.maximum };
    let mut surplus = constant + terms.iter().map(start).sum::<f64>();
    let mut cut = Cut { terms: vec![(column, 1.0)], right: surplus.max(0.0) };
    for term in terms.iter().filter(|term| term.minimum.is_finite() && term.maximum > term.minimum) {
        let width = term.maximum - term.minimum;
        let slope = (1.0 + surplus.min(0.0) / width).max(0.0);
        if slope > 0.0 {
            let slope = slope.max(MIN_SLOPE);
            cut.terms.push((term.column, -slope * term.coefficient));
            cut.right -= slope * term.minimum;
        }
        surplus += width;
    }
    cut.right.is_finite().then_some(cut)
}
