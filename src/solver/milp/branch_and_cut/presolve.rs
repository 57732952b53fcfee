//! Presolve makes a model smaller, tighter and well scaled. Postsolve maps a solution back.
//!
//! Each pass applies these reductions:
//!
//! - It removes fixed columns, and columns that nothing keeps from one of their bounds (dual fixing).
//! - It substitutes out a continuous column by an equation, if that is its only row or has just two terms.
//! - It tightens bounds from the activity of the rows, and removes rows that cannot bind.
//! - It reduces the big-M coefficients of binary variables (coefficient tightening).

use super::model::{ActivityRange, Bounds, Constraint, FIXED_WIDTH, Model, PRIMAL_TOLERANCE};
use crate::solver::matrix::{Term, evaluate, largest_coefficient};
use crate::solver::milp::problem::Variable;

const MAX_PASSES: usize = 20;
/// A reduction that multiplies coefficients, costs or values by more than this would lose too many digits.
const MAX_GROWTH: f64 = 100.0;
/// A sum below this share of one of its terms has cancelled to zero.
const CANCELLATION: f64 = 1e-13;
/// A big-M coefficient is reduced only if it is this factor too large, and never to less than `MIN_BIG_M`.
const MIN_BIG_M_FACTOR: f64 = 1.001;
const MIN_BIG_M: f64 = 100.0 * PRIMAL_TOLERANCE;
/// The unit that `scale` gives a column lies within about this factor of 1.
const MAX_COLUMN_SCALE: f64 = 1e6;
/// The unit that it gives a row is at least about this share of its largest coefficient.
const MIN_ROW_SCALE: f64 = 1e-5;

/// A column that was removed. Its value is `constant + Σ terms`.
struct Removed {
    column: usize,
    constant: f64,
    terms: Vec<Term>,
}

/// A column that was kept: its index in the original model, and the original value of one of its new units.
#[derive(Clone, Copy)]
struct Kept {
    column: usize,
    unit: f64,
}

pub struct Presolved {
    pub model: Model,
    kept: Vec<Kept>,
    removed: Vec<Removed>,
}

impl Presolved {
    /// Returns `None` if the model is infeasible.
    pub fn new(model: Model) -> Option<Self> {
        let mut presolver = Presolver {
            bounds: model.bounds(),
            is_removed: vec![false; model.columns.len()],
            model,
            removed: Vec::new(),
            has_changed: false,
        };
        for _ in 0..MAX_PASSES {
            presolver.has_changed = false;
            presolver.remove_columns()?;
            presolver.tighten_rows()?;
            if !presolver.has_changed {
                break;
            }
        }
        Some(presolver.scale())
    }

    /// Maps values of the presolved model to the original one.
    pub fn postsolve(&self, values: &[f64]) -> Vec<f64> {
        let mut original = vec![0.0; self.kept.len() + self.removed.len()];
        for (kept, value) in self.kept.iter().zip(values) {
            original[kept.column] = value * kept.unit;
        }
        for Removed { column, constant, terms } in self.removed.iter().rev() {
            original[*column] = constant + evaluate(terms, &original);
        }
        original
    }

    /// Maps values of the original model to the presolved one.
    pub fn project(&self, original: &[f64]) -> Vec<f64> {
        self.kept.iter().map(|kept| original[kept.column] / kept.unit).collect()
    }
}

/// The model while it is being reduced. Methods that return `None` have found it infeasible.
struct Presolver {
    model: Model,
    bounds: Vec<Bounds>,
    is_removed: Vec<bool>,
    removed: Vec<Removed>,
    has_changed: bool,
}

impl Presolver {
    fn remove_columns(&mut self) -> Option<()> {
        let by_column = self.model.by_column();
        // A substitution gives the remaining column new entries that `by_column` lacks, so it waits for the next pass.
        let mut is_outdated = vec![false; by_column.len()];
        for (column, entries) in by_column.iter().enumerate() {
            if self.is_removed[column] || is_outdated[column] {
                continue;
            }
            if self.bounds[column].width() < -PRIMAL_TOLERANCE {
                return None;
            }
            if let Some(constant) = self.forced_value(column, entries) {
                self.substitute(Removed { column, constant, terms: Vec::new() }, entries);
            } else if !self.model.columns[column].is_integer
                && let Some(removed) = self.solve_equation_for(column, entries)
            {
                if entries.len() > 1 {
                    removed.terms.iter().for_each(|&(other, _)| is_outdated[other] = true);
                }
                self.substitute(removed, entries);
            }
        }
        Some(())
    }

    /// The value of a column that is fixed, or that neither its cost nor any row keeps from one of its bounds.
    fn forced_value(&self, column: usize, entries: &[Term]) -> Option<f64> {
        let bounds = self.bounds[column];
        let cost = self.model.columns[column].cost;
        let mut may_fall = cost >= 0.0;
        let mut may_rise = cost <= 0.0 && bounds.upper <= MAX_GROWTH;
        for &(row, coefficient) in entries {
            let row = &self.model.rows[row];
            let sides = Bounds { lower: row.lower, upper: row.upper }.times(coefficient);
            may_fall &= sides.lower.is_infinite();
            may_rise &= sides.upper.is_infinite();
        }
        if bounds.is_fixed() || may_fall { Some(bounds.lower) } else { may_rise.then_some(bounds.upper) }
    }

    /// Finds an equation that can define `column`, and returns the definition. The equation loses the column, and from
    /// then on enforces the column's bounds.
    fn solve_equation_for(&mut self, column: usize, entries: &[Term]) -> Option<Removed> {
        let Model { columns, rows, .. } = &mut self.model;
        let is_singleton = entries.len() == 1;
        let is_stable = |&(other, coefficient): &Term| match is_singleton {
            true => columns[column].cost.abs() * coefficient.abs() <= MAX_GROWTH,
            false => {
                columns[other].is_integer || (1.0 / MAX_GROWTH..=MAX_GROWTH).contains(&coefficient.abs())
            }
        };
        for &(row, pivot) in entries {
            let row = &mut rows[row];
            if row.lower != row.upper || !(is_singleton || row.terms.len() == 2) {
                continue;
            }
            let others = row.terms.iter().filter(|&&(other, _)| other != column);
            let terms: Vec<Term> =
                others.map(|&(other, coefficient)| (other, -coefficient / pivot)).collect();
            if terms.iter().all(is_stable) {
                let right = row.upper;
                let pivot_term = self.bounds[column].times(pivot);
                row.terms.retain(|&(other, _)| other != column);
                row.lower = right - pivot_term.upper;
                row.upper = right - pivot_term.lower;
                return Some(Removed { column, constant: right / pivot, terms });
            }
        }
        None
    }

    /// Replaces a column, whose `entries` are given, by its definition in the rows and in the cost.
    fn substitute(&mut self, removed: Removed, entries: &[Term]) {
        let find = |terms: &[Term], wanted: usize| terms.iter().position(|&(column, _)| column == wanted);
        for &(row, _) in entries {
            let row = &mut self.model.rows[row];
            let Some(index) = find(&row.terms, removed.column) else { continue };
            let (_, multiplier) = row.terms.swap_remove(index);
            row.lower -= multiplier * removed.constant;
            row.upper -= multiplier * removed.constant;
            for &(other, coefficient) in &removed.terms {
                let added = multiplier * coefficient;
                let Some(index) = find(&row.terms, other) else {
                    row.terms.push((other, added));
                    continue;
                };
                let (_, sum) = &mut row.terms[index];
                *sum += added;
                if sum.abs() <= CANCELLATION * added.abs() {
                    row.terms.swap_remove(index);
                }
            }
        }
        let cost = self.model.columns[removed.column].cost;
        self.model.offset += cost * removed.constant;
        for &(other, coefficient) in &removed.terms {
            self.model.columns[other].cost += cost * coefficient;
        }
        self.is_removed[removed.column] = true;
        self.has_changed = true;
        self.removed.push(removed);
    }

    /// Tightens the bounds by each row, and then drops the row or any side of it that cannot bind.
    fn tighten_rows(&mut self) -> Option<()> {
        for mut row in std::mem::take(&mut self.model.rows) {
            self.tighten_bounds(&row)?;
            let activity = ActivityRange::of(&row, &self.bounds);
            let lower_can_bind = activity.min() < row.lower - FIXED_WIDTH;
            let upper_can_bind = activity.max() > row.upper + FIXED_WIDTH;
            if row.terms.len() <= 1 || !(lower_can_bind || upper_can_bind) {
                self.has_changed = true;
                continue;
            }
            // A row with one side is always written as `Σ terms ≤ upper`.
            if !upper_can_bind && row.lower != row.upper {
                row.terms.iter_mut().for_each(|(_, coefficient)| *coefficient = -*coefficient);
                row = Constraint::at_most(row.terms, -row.lower);
            } else if !lower_can_bind && row.lower != row.upper {
                row.lower = f64::NEG_INFINITY;
            }
            if row.lower.is_infinite() {
                self.reduce_big_m(&mut row);
            }
            self.model.rows.push(row);
        }
        Some(())
    }

    fn tighten_bounds(&mut self, row: &Constraint) -> Option<()> {
        let activity = ActivityRange::of(row, &self.bounds);
        if activity.cannot_satisfy(row) {
            return None;
        }
        for &(column, coefficient) in &row.terms {
            let old = self.bounds[column];
            let is_integer = self.model.columns[column].is_integer;
            let implied = activity.implied(row, coefficient, old, is_integer);
            if row.terms.len() == 1 && !is_integer {
                // A row of one term is about to be dropped, so even a small tightening must be kept.
                let upper = old.upper.min(implied.upper).max(old.lower);
                self.bounds[column] = Bounds { lower: old.lower.max(implied.lower).min(upper), upper };
            } else if let Some(bounds) = old.tightened(implied, is_integer) {
                if bounds.width() < 0.0 {
                    return None;
                }
                self.bounds[column] = bounds;
                self.has_changed = true;
            }
        }
        Some(())
    }

    /// A binary variable's coefficient need be no larger than the most by which its row can be violated.
    fn reduce_big_m(&mut self, row: &mut Constraint) {
        let max_violation = ActivityRange::of(row, &self.bounds).max() - row.upper;
        for (column, coefficient) in &mut row.terms {
            let is_binary = self.model.columns[*column].is_integer && self.bounds[*column].width() == 1.0;
            if is_binary && max_violation > MIN_BIG_M && coefficient.abs() > MIN_BIG_M_FACTOR * max_violation
            {
                let reduced = max_violation.copysign(*coefficient);
                row.upper -= self.bounds[*column].times(*coefficient - reduced).upper;
                *coefficient = reduced;
                self.has_changed = true;
            }
        }
    }

    /// Builds the presolved model. Each column and row gets a unit of its own size, so the tolerances become relative.
    fn scale(self) -> Presolved {
        let Self { model, bounds, is_removed, removed, .. } = self;
        // This is the value at which a column's term first equals the largest coefficient of one of its rows.
        let mut dominant_value = vec![f64::INFINITY; bounds.len()];
        for row in &model.rows {
            let largest = largest_coefficient(&row.terms);
            for &(column, coefficient) in &row.terms {
                dominant_value[column] = dominant_value[column].min(largest / coefficient.abs());
            }
        }
        let mut scaled = Model { offset: model.offset, ..Model::default() };
        let mut kept = Vec::new();
        let mut new_index = vec![0; bounds.len()];
        for (column, variable) in model.columns.iter().enumerate().filter(|(column, _)| !is_removed[*column])
        {
            let Bounds { lower, upper } = bounds[column];
            let size = lower.abs().max(upper.abs()).min(dominant_value[column]);
            let size = size.clamp(1.0 / MAX_COLUMN_SCALE, MAX_COLUMN_SCALE);
            let unit = if variable.is_integer { 1.0 } else { nearest_power_of_two(size) };
            new_index[column] = kept.len();
            kept.push(Kept { column, unit });
            let cost = variable.cost * unit;
            scaled.columns.push(Variable { cost, lower: lower / unit, upper: upper / unit, ..*variable });
        }
        for mut row in model.rows {
            let mut largest_continuous = 0.0_f64;
            for (column, coefficient) in &mut row.terms {
                *column = new_index[*column];
                *coefficient *= kept[*column].unit;
                if !scaled.columns[*column].is_integer {
                    largest_continuous = largest_continuous.max(coefficient.abs());
                }
            }
            // If a row were scaled by its big-M coefficient, a real continuous value could pass as rounding error.
            let largest = largest_coefficient(&row.terms);
            let size = if largest_continuous > 0.0 {
                largest_continuous.max(MIN_ROW_SCALE * largest)
            } else {
                largest
            };
            let unit = nearest_power_of_two(size);
            row.terms.iter_mut().for_each(|(_, coefficient)| *coefficient /= unit);
            scaled.rows.push(Constraint { lower: row.lower / unit, upper: row.upper / unit, ..row });
        }
        Presolved { model: scaled, kept, removed }
    }
}

/// Scaling by a power of two adds no rounding error.
fn nearest_power_of_two(size: f64) -> f64 {
    libm::exp2(libm::log2(size).round())
}
