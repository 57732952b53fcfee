//! Complemented mixed-integer rounding (c-MIR), which turns a combination of rows into a cutting plane.
//!
//! Each column is first replaced by its distance from one of its bounds. Continuous terms with a positive coefficient
//! are dropped, which leaves a mixed knapsack in integer `z ≥ 0` and continuous `s ≥ 0`. For any divisor `δ > 0`, with
//! `f` the fractional part of `b/δ`, the knapsack implies the cut:
//!
//! ```text
//! knapsack:   Σ_j a_j·z_j + Σ_k c_k·s_k ≤ b                        with every c_k < 0
//! cut:        Σ_j F(a_j/δ)·z_j + Σ_k c_k/(δ·(1 − f))·s_k ≤ ⌊b/δ⌋
//!             F(a) = ⌊a⌋ + max(0, a − ⌊a⌋ − f) / (1 − f)
//! ```
//!
//! The divisor and the bounds are chosen to maximise the *efficacy*: the distance by which the cut removes the LP's
//! point.

use super::model::{Bounds, Constraint, HUGE, INTEGER_TOLERANCE, Model};
use super::probing::{VariableBound, VariableBounds};
use super::relaxation::Relaxation;
use crate::solver::matrix::{SparseVector, Term, largest_coefficient};
use std::ops::RangeInclusive;

/// Two distances or divisors that differ by less than this are equal, and a smaller norm is raised to it.
const TIE: f64 = 1e-9;
/// The most coefficients that are tried as divisors, and the least that one may be.
const MAX_DIVISORS: usize = 8;
const MIN_DIVISOR: f64 = 1e-5;
/// A cut is numerically safe only if `f` is in this range and `b/δ` is no larger than `MAX_RIGHT`.
const SAFE_FRACTIONS: RangeInclusive<f64> = 0.01..=0.99;
const MAX_RIGHT: f64 = 1e5;
/// A cut must have this efficacy, and be violated by this much once its largest coefficient is 1.
const MIN_VIOLATION: f64 = 1e-5;
/// A cut is discarded if its largest coefficient is below this.
const MIN_LARGEST: f64 = 1e-6;
/// A term below this share of the largest is removed from a cut, and its least value goes to the right side.
const MIN_COEFFICIENT_SHARE: f64 = 1e-5;
/// A term below this share of the largest is what cancellation left of a zero.
const CANCELLATION: f64 = 1e-13;
/// A cut is relaxed by this share, to cover the rounding error of building it.
const SAFETY_MARGIN: f64 = 1e-10;

/// A column written as `bound + direction · distance`, where the distance is never negative.
#[derive(Clone, Copy)]
struct Substitution {
    /// This is 1 for a lower bound, and −1 for an upper bound.
    direction: f64,
    /// The bound is `constant`, plus `binary_term` if it is a variable bound.
    constant: f64,
    binary_term: Option<Term>,
    /// The distance at the LP's point.
    distance: f64,
}

/// The substitutions of a column's nearest lower bound and nearest upper bound.
#[derive(Clone, Copy)]
struct Substitutions {
    lower: Substitution,
    upper: Substitution,
}

/// The term `coefficient · distance` of a knapsack.
#[derive(Clone, Copy)]
struct KnapsackTerm {
    column: usize,
    coefficient: f64,
    substitution: Substitution,
}

#[derive(Default)]
struct Knapsack {
    integers: Vec<KnapsackTerm>,
    continuous: Vec<KnapsackTerm>,
    right: f64,
    /// The sum of the continuous terms at the LP's point, and the sum of their squared coefficients.
    continuous_sum: f64,
    continuous_squares: f64,
}

pub struct MirSeparator<'a> {
    model: &'a Model,
    bounds: &'a [Bounds],
    /// These have an entry for each column, followed by one for each slack.
    values: Vec<f64>,
    substitutions: Vec<Substitutions>,
    /// Scratch space, which is empty between calls.
    sum: SparseVector,
}

impl<'a> MirSeparator<'a> {
    pub fn new(
        model: &'a Model,
        relaxation: &Relaxation,
        bounds: &'a [Bounds],
        variable_bounds: &[VariableBounds],
    ) -> Self {
        let values = relaxation.state.values.clone();
        let mut substitutions = Vec::with_capacity(values.len());
        for (column, &value) in values.iter().enumerate() {
            let simple = bounds.get(column).unwrap_or(&relaxation.state.bounds[column]);
            let mut lower = Substitution::new(1.0, simple.lower, value);
            let mut upper = Substitution::new(-1.0, simple.upper, value);
            if let Some(variable) = variable_bounds.get(column).filter(|_| !model.columns[column].is_integer)
            {
                lower.take_nearest(&variable.lower, value, &values);
                upper.take_nearest(&variable.upper, value, &values);
            }
            substitutions.push(Substitutions { lower, upper });
        }
        Self { model, bounds, sum: SparseVector::new(values.len()), values, substitutions }
    }

    pub fn is_integer(&self, column: usize) -> bool {
        self.model.columns.get(column).is_some_and(|column| column.is_integer)
    }

    /// The distance of a column or a slack from its nearest bound.
    pub fn distance_to_bound(&self, column: usize) -> f64 {
        let Substitutions { lower, upper } = &self.substitutions[column];
        lower.distance.min(upper.distance)
    }

    /// Adds to `cuts` what the equation `Σ terms = 0` gives when it is read as `≤` and as `≥`.
    pub fn separate(&mut self, terms: &[Term], relaxation: &Relaxation, cuts: &mut Vec<Constraint>) {
        for sign in [1.0, -1.0] {
            if let Some(mut knapsack) = self.knapsack(terms, sign)
                && let Some((divisor, efficacy)) = knapsack.best_divisor()
            {
                self.complement_integers(&mut knapsack, divisor, efficacy);
                cuts.extend(self.cut(&knapsack, divisor, relaxation));
            }
        }
    }

    /// The knapsack of `sign · Σ terms ≤ 0`, or `None` if a continuous column has no finite bound.
    fn knapsack(&mut self, terms: &[Term], sign: f64) -> Option<Knapsack> {
        let mut knapsack = Knapsack::default();
        // The integer terms are collected in `sum`, because variable bounds add to them.
        for &(column, coefficient) in terms {
            let coefficient = sign * coefficient;
            if self.is_integer(column) {
                self.sum.add(column, coefficient);
                continue;
            }
            // If both bounds are equally near, we take the one that lets the term be dropped.
            let Substitutions { lower, upper } = self.substitutions[column];
            let is_tie = (lower.distance - upper.distance).abs() < TIE;
            let takes_lower = if is_tie { coefficient > 0.0 } else { lower.distance < upper.distance };
            let substitution = if takes_lower { lower } else { upper };
            if substitution.distance.is_infinite() {
                self.sum.clear();
                return None;
            }
            knapsack.right -= coefficient * substitution.constant;
            if let Some((binary, slope)) = substitution.binary_term {
                self.sum.add(binary, coefficient * slope);
            }
            let coefficient = coefficient * substitution.direction;
            if coefficient < 0.0 {
                knapsack.continuous.push(KnapsackTerm { column, coefficient, substitution });
                knapsack.continuous_sum += coefficient * substitution.distance;
                knapsack.continuous_squares += coefficient * coefficient;
            }
        }
        for (column, coefficient) in self.sum.take() {
            let Substitutions { lower, upper } = self.substitutions[column];
            let substitution = if lower.distance <= upper.distance { lower } else { upper };
            knapsack.right -= coefficient * substitution.constant;
            if !self.bounds[column].is_fixed() {
                let coefficient = coefficient * substitution.direction;
                knapsack.integers.push(KnapsackTerm { column, coefficient, substitution });
            }
        }
        Some(knapsack)
    }

    /// Measures each integer column from its other bound instead, if that raises the `efficacy`.
    fn complement_integers(&self, knapsack: &mut Knapsack, divisor: f64, mut efficacy: f64) {
        for index in 0..knapsack.integers.len() {
            let term = knapsack.integers[index];
            if term.substitution.distance > INTEGER_TOLERANCE {
                let right = knapsack.right;
                let Substitutions { lower, upper } = self.substitutions[term.column];
                let substitution = if term.substitution.direction > 0.0 { upper } else { lower };
                knapsack.integers[index] =
                    KnapsackTerm { coefficient: -term.coefficient, substitution, ..term };
                knapsack.right -= term.coefficient * self.bounds[term.column].width();
                let tried = knapsack.efficacy(divisor);
                if tried > efficacy {
                    efficacy = tried;
                } else {
                    knapsack.integers[index] = term;
                    knapsack.right = right;
                }
            }
        }
    }

    /// The cut in the model's own columns, or `None` if it is too weak or too small to trust.
    fn cut(&mut self, knapsack: &Knapsack, divisor: f64, relaxation: &Relaxation) -> Option<Constraint> {
        let mut right = (knapsack.right / divisor).floor();
        let fraction = knapsack.right / divisor - right;
        let integers =
            knapsack.integers.iter().map(|term| (term, rounded(term.coefficient / divisor, fraction)));
        let continuous =
            knapsack.continuous.iter().map(|term| (term, term.coefficient / divisor / (1.0 - fraction)));
        for (term, coefficient) in integers.chain(continuous) {
            let coefficient = coefficient * term.substitution.direction;
            right += coefficient * term.substitution.constant;
            if let Some((binary, slope)) = term.substitution.binary_term {
                self.sum.add(binary, -coefficient * slope);
            }
            // A slack is replaced by the terms of its row.
            if let Some(row) = term.column.checked_sub(self.bounds.len()) {
                for &(column, entry) in &relaxation.rows[row].terms {
                    self.sum.add(column, -coefficient * entry);
                }
            } else {
                self.sum.add(term.column, coefficient);
            }
        }
        let all = self.sum.take();
        let largest = largest_coefficient(&all);
        let mut terms = Vec::with_capacity(all.len());
        for (column, coefficient) in all {
            let minimum = self.bounds[column].times(coefficient).lower;
            if coefficient.abs() > MIN_COEFFICIENT_SHARE * largest && !self.bounds[column].is_fixed() {
                terms.push((column, coefficient / largest));
            } else if minimum.is_finite() || coefficient.abs() > CANCELLATION * largest {
                right -= minimum;
            }
        }
        let right = right / largest;
        let cut = Constraint::at_most(terms, right + SAFETY_MARGIN * (1.0 + right.abs()));
        (largest > MIN_LARGEST && cut.activity(&self.values) > cut.upper + MIN_VIOLATION).then_some(cut)
    }
}

impl Substitution {
    fn new(direction: f64, bound: f64, value: f64) -> Self {
        let distance = if bound.abs() < HUGE { direction * (value - bound) } else { f64::INFINITY };
        Self { direction, constant: bound, binary_term: None, distance }
    }

    /// Changes to the nearest of the variable `bounds`, if it is nearer. On a tie a variable bound beats a simple one,
    /// because it brings its binary variable into the knapsack.
    fn take_nearest(&mut self, bounds: &[VariableBound], value: f64, values: &[f64]) {
        for bound in bounds {
            let distance = self.direction * (value - bound.at(values));
            if distance < self.distance + if self.binary_term.is_none() { TIE } else { -TIE } {
                let binary_term = Some((bound.binary, bound.slope));
                *self = Self { direction: self.direction, constant: bound.at_zero, binary_term, distance };
            }
        }
    }
}

impl Knapsack {
    /// The best divisor and its efficacy. The candidates are the coefficients of integer columns that are off their
    /// bounds, a number above all coefficients, and then a half, a quarter and an eighth of the best of these.
    fn best_divisor(&self) -> Option<(f64, f64)> {
        let mut divisors: Vec<f64> = Vec::new();
        for term in self.integers.iter().filter(|term| term.substitution.distance > INTEGER_TOLERANCE) {
            let size = term.coefficient.abs();
            let is_new = divisors.iter().all(|other| (other - size).abs() > TIE);
            if size > MIN_DIVISOR && divisors.len() < MAX_DIVISORS && is_new {
                divisors.push(size);
            }
        }
        if divisors.is_empty() {
            return None;
        }
        divisors
            .push(1.5 * self.integers.iter().fold(0.0, |largest, term| term.coefficient.abs().max(largest)));
        let mut best_efficacy = MIN_VIOLATION;
        let mut improve_with = |divisors: &[f64]| {
            let mut improved = None;
            for &divisor in divisors {
                let efficacy = self.efficacy(divisor);
                if efficacy > best_efficacy {
                    best_efficacy = efficacy;
                    improved = Some(divisor);
                }
            }
            improved
        };
        let divisor = improve_with(&divisors)?;
        let divisor = improve_with(&[divisor / 2.0, divisor / 4.0, divisor / 8.0]).unwrap_or(divisor);
        Some((divisor, best_efficacy))
    }

    /// The efficacy of the cut with this divisor, or zero if that cut would be numerically unsafe.
    fn efficacy(&self, divisor: f64) -> f64 {
        let right = self.right / divisor;
        let fraction = right - right.floor();
        if !SAFE_FRACTIONS.contains(&fraction) || right.abs() > MAX_RIGHT {
            return 0.0;
        }
        let scale = 1.0 / (divisor * (1.0 - fraction));
        let mut violation = self.continuous_sum * scale - right.floor();
        let mut squares = self.continuous_squares * scale * scale;
        for term in &self.integers {
            let coefficient = rounded(term.coefficient / divisor, fraction);
            violation += coefficient * term.substitution.distance;
            squares += coefficient * coefficient;
        }
        violation / squares.sqrt().max(TIE)
    }
}

/// The function `F` of the module comment.
fn rounded(coefficient: f64, fraction: f64) -> f64 {
    coefficient.floor() + (coefficient - coefficient.floor() - fraction).max(0.0) / (1.0 - fraction)
}
