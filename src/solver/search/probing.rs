//! Tries each binary both ways, to learn the bounds that it puts on other columns.

use super::domain::{Decision, Domain};
use super::model::{Bounds, Constraint, Model, REMOTE};
use crate::cancel::Deadline;

/// A bound that is `at_zero + slope · binary`.
#[derive(Clone, Copy)]
pub struct SwitchedBound {
    pub binary: usize,
    pub at_zero: f64,
    pub slope: f64,
}

impl SwitchedBound {
    pub fn at(self, values: &[f64]) -> f64 {
        self.at_zero + self.slope * values[self.binary]
    }
}

#[derive(Clone, Default)]
pub struct Implied {
    pub lower: Vec<SwitchedBound>,
    pub upper: Vec<SwitchedBound>,
}

/// The bounds on each column. A binary that fails one way is fixed in `domain`; `None` if one fails both ways.
pub fn probe(model: &Model, domain: &mut Domain, deadline: &Deadline) -> Option<Vec<Implied>> {
    let mut implied = vec![Implied::default(); model.columns.len()];
    let mut when_off: Vec<Option<Bounds>> = vec![None; model.columns.len()];
    for binary in model.integers() {
        if domain.bounds[binary] != (Bounds { lower: 0.0, upper: 1.0 }) || deadline.has_passed() {
            continue;
        }
        let [off, on] = [0.0, 1.0].map(|value| consequences(domain, binary, value));
        let (Some(off), Some(on)) = (&off, &on) else {
            let bounds = Bounds::at(f64::from(off.is_none()));
            domain.decide(&[Decision { column: binary, bounds }]).then_some(())?;
            continue;
        };
        for change in off {
            when_off[change.column] = Some(change.bounds);
        }
        let mut record = |column: usize, off: Bounds, on: Bounds| {
            let least = 1e-3 * domain.bounds[column].width().min(1.0);
            let Implied { lower, upper } = &mut implied[column];
            for (list, at_zero, at_one) in [(lower, off.lower, on.lower), (upper, off.upper, on.upper)] {
                let slope = at_one - at_zero;
                if column != binary && slope.abs() > least && slope.abs() < REMOTE {
                    list.push(SwitchedBound { binary, at_zero, slope });
                }
            }
        };
        for &Decision { column, bounds } in on {
            record(column, when_off[column].take().unwrap_or(domain.bounds[column]), bounds);
        }
        for &Decision { column, .. } in off {
            if let Some(bounds) = when_off[column].take() {
                record(column, bounds, domain.bounds[column]);
            }
        }
    }
    Some(implied)
}

fn consequences(domain: &mut Domain, binary: usize, value: f64) -> Option<Vec<Decision>> {
    let start = domain.trail.len();
    let feasible = domain.decide(&[Decision { column: binary, bounds: Bounds::at(value) }]);
    let mut changed: Vec<usize> = domain.trail[start..].iter().map(|change| change.column).collect();
    changed.sort_unstable();
    changed.dedup();
    let changes =
        changed.into_iter().map(|column| Decision { column, bounds: domain.bounds[column] }).collect();
    domain.undo(start);
    feasible.then_some(changes)
}

/// The learnt bounds that `values` break, as rows.
pub fn broken_bounds(implied: &[Implied], values: &[f64]) -> Vec<Constraint> {
    let mut rows = Vec::new();
    for (column, Implied { lower, upper }) in implied.iter().enumerate() {
        for (bounds, sign) in [(lower, -1.0), (upper, 1.0)] {
            for bound in bounds.iter().filter(|bound| sign * (values[column] - bound.at(values)) > 1e-4) {
                let terms = vec![(column, sign), (bound.binary, -sign * bound.slope)];
                rows.push(Constraint { terms, lower: f64::NEG_INFINITY, upper: sign * bound.at_zero });
            }
        }
    }
    rows
}
