//! Probing: each binary variable `z` is set to 0 and to 1 in turn, and the change is propagated.
//!
//! If one value is infeasible, `z` is fixed at the other. If a column `x` gets the upper bounds `u₀` and `u₁`, it has
//! the *variable bound* `x ≤ u₀ + (u₁ − u₀)·z`, and likewise for lower bounds. These serve as cutting planes, and
//! mixed-integer rounding substitutes them.

use super::domain::{BoundChange, Domain};
use super::model::{Bounds, Constraint, HUGE, Model};
use crate::cancel::Deadline;

/// A variable bound is kept only if the binary variable moves it by more than this share of the column's range.
const MIN_SLOPE_SHARE: f64 = 1e-3;

/// The bound `at_zero + slope · binary`.
#[derive(Clone, Copy)]
pub struct VariableBound {
    pub binary: usize,
    pub at_zero: f64,
    pub slope: f64,
}

impl VariableBound {
    pub fn at(self, values: &[f64]) -> f64 {
        self.at_zero + self.slope * values[self.binary]
    }
}

/// The variable bounds of one column.
#[derive(Clone, Default)]
pub struct VariableBounds {
    pub lower: Vec<VariableBound>,
    pub upper: Vec<VariableBound>,
}

/// Returns the variable bounds of each column, or `None` if some binary variable is infeasible at both of its values.
pub fn probe(model: &Model, domain: &mut Domain, deadline: &Deadline) -> Option<Vec<VariableBounds>> {
    let mut variable_bounds = vec![VariableBounds::default(); model.columns.len()];
    // This holds the bounds of the columns that the present binary variable changes when it is 0.
    let mut bounds_if_off: Vec<Option<Bounds>> = vec![None; model.columns.len()];
    for binary in model.integers() {
        if domain.bounds[binary] != (Bounds { lower: 0.0, upper: 1.0 }) || deadline.has_passed() {
            continue;
        }
        let [off, on] = [0.0, 1.0].map(|value| consequences(domain, binary, value));
        let (Some(off), Some(on)) = (&off, &on) else {
            let other_value = if off.is_none() { 1.0 } else { 0.0 };
            domain.apply(&[BoundChange::fixing(binary, other_value)]).then_some(())?;
            continue;
        };
        for change in off {
            bounds_if_off[change.column] = Some(change.bounds);
        }
        let mut record = |column: usize, off: Bounds, on: Bounds| {
            let min_slope = MIN_SLOPE_SHARE * domain.bounds[column].width().min(1.0);
            let VariableBounds { lower, upper } = &mut variable_bounds[column];
            for (list, at_zero, at_one) in [(lower, off.lower, on.lower), (upper, off.upper, on.upper)] {
                let slope = at_one - at_zero;
                if column != binary && slope.abs() > min_slope && slope.abs() < HUGE {
                    list.push(VariableBound { binary, at_zero, slope });
                }
            }
        };
        for &BoundChange { column, bounds } in on {
            record(column, bounds_if_off[column].take().unwrap_or(domain.bounds[column]), bounds);
        }
        for &BoundChange { column, .. } in off {
            if let Some(bounds) = bounds_if_off[column].take() {
                record(column, bounds, domain.bounds[column]);
            }
        }
    }
    Some(variable_bounds)
}

/// The bounds that change if `binary` is fixed at `value`, or `None` if that is infeasible.
fn consequences(domain: &mut Domain, binary: usize, value: f64) -> Option<Vec<BoundChange>> {
    let start = domain.trail.len();
    let is_feasible = domain.apply(&[BoundChange::fixing(binary, value)]);
    let mut changed: Vec<usize> = domain.trail[start..].iter().map(|change| change.column).collect();
    changed.sort_unstable();
    changed.dedup();
    let changes =
        changed.into_iter().map(|column| BoundChange { column, bounds: domain.bounds[column] }).collect();
    domain.undo(start);
    is_feasible.then_some(changes)
}

/// The variable bounds that `values` violate by more than `tolerance`, as rows.
pub fn violated_bounds(by_column: &[VariableBounds], values: &[f64], tolerance: f64) -> Vec<Constraint> {
    let mut rows = Vec::new();
    for (column, VariableBounds { lower, upper }) in by_column.iter().enumerate() {
        for (bounds, sign) in [(lower, -1.0), (upper, 1.0)] {
            for bound in bounds.iter().filter(|bound| sign * (values[column] - bound.at(values)) > tolerance)
            {
                let terms = vec![(column, sign), (bound.binary, -sign * bound.slope)];
                rows.push(Constraint::at_most(terms, sign * bound.at_zero));
            }
        }
    }
    rows
}
