//! Makes a model smaller, tighter and well scaled, and carries an answer back.

use super::model::{Activity, Bounds, Constraint, FEASIBLE, Model, Term};
use crate::solver::mixed::Variable;

const PASSES: usize = 20;
/// A substitution that multiplies coefficients or costs by more than this would lose digits.
const GROWTH: f64 = 100.0;

/// A column that left the model: it is `constant + Σ terms`.
struct Removed {
    column: usize,
    constant: f64,
    terms: Vec<Term>,
}

pub struct Reduced {
    pub model: Model,
    /// Each column's place in the original, and the size of its unit there.
    origins: Vec<Term>,
    removed: Vec<Removed>,
}

impl Reduced {
    /// `None` if the model is infeasible.
    pub fn new(model: Model) -> Option<Self> {
        let (bounds, gone) = (model.bounds(), vec![false; model.columns.len()]);
        let mut work = Presolve { model, bounds, gone, removed: Vec::new(), changed: false };
        for _ in 0..PASSES {
            work.changed = false;
            work.remove_columns()?;
            work.tighten_rows()?;
            if !work.changed {
                break;
            }
        }
        Some(work.finish())
    }

    pub fn restore(&self, values: &[f64]) -> Vec<f64> {
        let mut original = vec![0.0; self.origins.len() + self.removed.len()];
        for (&(column, size), value) in self.origins.iter().zip(values) {
            original[column] = value * size;
        }
        for Removed { column, constant, terms } in self.removed.iter().rev() {
            original[*column] = constant + terms.iter().map(|term| term.1 * original[term.0]).sum::<f64>();
        }
        original
    }

    pub fn project(&self, original: &[f64]) -> Vec<f64> {
        self.origins.iter().map(|&(column, size)| original[column] / size).collect()
    }
}

struct Presolve {
    model: Model,
    bounds: Vec<Bounds>,
    gone: Vec<bool>,
    removed: Vec<Removed>,
    changed: bool,
}

impl Presolve {
    fn remove_columns(&mut self) -> Option<()> {
        let by_column = self.model.by_column();
        // A substitution puts `by_column` out of date for the column that takes the place.
        let mut stale = vec![false; by_column.len()];
        for (column, entries) in by_column.iter().enumerate() {
            if self.gone[column] || stale[column] {
                continue;
            }
            if self.bounds[column].width() < -FEASIBLE {
                return None;
            }
            if let Some(constant) = self.settled_value(column, entries) {
                self.substitute(Removed { column, constant, terms: Vec::new() }, entries);
                continue;
            }
            if self.model.columns[column].whole {
                continue;
            }
            for &(row, own) in entries {
                let Constraint { terms, lower, upper } = &self.model.rows[row];
                if lower != upper || (entries.len() > 1 && terms.len() != 2) {
                    continue;
                }
                let others = terms.iter().filter(|term| term.0 != column);
                let terms: Vec<Term> = others.map(|&(other, factor)| (other, -factor / own)).collect();
                let cost = self.model.columns[column].cost.abs();
                let is_stable = |&(other, factor): &Term| match entries.len() {
                    1 => cost * factor.abs() <= GROWTH,
                    _ => self.model.columns[other].whole || (1.0 / GROWTH..=GROWTH).contains(&factor.abs()),
                };
                if !terms.iter().all(is_stable) {
                    continue;
                }
                // The row lives on as the bounds of the column that it defined.
                let (constant, right, taken) = (upper / own, *upper, self.bounds[column].times(own));
                if entries.len() > 1 {
                    stale[terms[0].0] = true;
                }
                let defining = &mut self.model.rows[row];
                defining.terms.retain(|term| term.0 != column);
                (defining.lower, defining.upper) = (right - taken.upper, right - taken.lower);
                self.substitute(Removed { column, constant, terms }, entries);
                break;
            }
        }
        Some(())
    }

    /// The value of a column that is fixed, or that neither its cost nor any row keeps from one of its bounds.
    fn settled_value(&self, column: usize, entries: &[Term]) -> Option<f64> {
        let (bounds, cost) = (self.bounds[column], self.model.columns[column].cost);
        let (mut may_fall, mut may_rise) = (cost >= 0.0, cost <= 0.0 && bounds.upper <= GROWTH);
        for &(row, factor) in entries {
            let row = &self.model.rows[row];
            let sides = Bounds { lower: row.lower, upper: row.upper }.times(factor);
            may_fall &= sides.lower.is_infinite();
            may_rise &= sides.upper.is_infinite();
        }
        if bounds.is_fixed() || may_fall { Some(bounds.lower) } else { may_rise.then_some(bounds.upper) }
    }

    fn substitute(&mut self, removed: Removed, entries: &[Term]) {
        for &(row, _) in entries {
            let row = &mut self.model.rows[row];
            let Some(place) = row.terms.iter().position(|term| term.0 == removed.column) else { continue };
            let own = row.terms.swap_remove(place).1;
            row.lower -= own * removed.constant;
            row.upper -= own * removed.constant;
            for &(other, factor) in &removed.terms {
                match row.terms.iter().position(|term| term.0 == other) {
                    None => row.terms.push((other, own * factor)),
                    Some(place)
                        if (row.terms[place].1 + own * factor).abs() <= 1e-13 * (own * factor).abs() =>
                    {
                        row.terms.swap_remove(place);
                    }
                    Some(place) => row.terms[place].1 += own * factor,
                }
            }
        }
        let cost = self.model.columns[removed.column].cost;
        self.model.offset += cost * removed.constant;
        for &(other, factor) in &removed.terms {
            self.model.columns[other].cost += cost * factor;
        }
        (self.gone[removed.column], self.changed) = (true, true);
        self.removed.push(removed);
    }

    fn tighten_rows(&mut self) -> Option<()> {
        for mut row in std::mem::take(&mut self.model.rows) {
            let activity = Activity::of(&row, &self.bounds);
            if activity.misses(&row) {
                return None;
            }
            for &(column, factor) in &row.terms {
                let (own, whole) = (self.bounds[column], self.model.columns[column].whole);
                let implied = activity.implied(&row, factor, own, whole);
                if row.terms.len() == 1 && !whole {
                    let upper = own.upper.min(implied.upper).max(own.lower);
                    self.bounds[column] = Bounds { lower: own.lower.max(implied.lower).min(upper), upper };
                } else if let Some(bounds) = own.narrowed(implied, whole) {
                    if bounds.width() < 0.0 {
                        return None;
                    }
                    (self.bounds[column], self.changed) = (bounds, true);
                }
            }
            let activity = Activity::of(&row, &self.bounds);
            let binds_below = activity.least() < row.lower - 1e-12;
            let binds_above = activity.most() > row.upper + 1e-12;
            if row.terms.len() <= 1 || !(binds_below || binds_above) {
                self.changed = true;
                continue;
            }
            if !binds_above && row.lower != row.upper {
                row.terms.iter_mut().for_each(|term| term.1 = -term.1);
                (row.lower, row.upper) = (f64::NEG_INFINITY, -row.lower);
            } else if !binds_below && row.lower != row.upper {
                row.lower = f64::NEG_INFINITY;
            }
            if row.lower.is_infinite() {
                self.shrink_big_m(&mut row);
            }
            self.model.rows.push(row);
        }
        Some(())
    }

    /// A binary's coefficient need be no larger than the most by which its row can be exceeded.
    fn shrink_big_m(&mut self, row: &mut Constraint) {
        let excess = Activity::of(row, &self.bounds).most() - row.upper;
        for (column, factor) in &mut row.terms {
            let is_binary = self.model.columns[*column].whole && self.bounds[*column].width() == 1.0;
            if is_binary && excess > 100.0 * FEASIBLE && factor.abs() > 1.001 * excess {
                let shrunk = excess.copysign(*factor);
                row.upper -= self.bounds[*column].times(*factor - shrunk).upper;
                (*factor, self.changed) = (shrunk, true);
            }
        }
    }

    /// Drops what is gone, and gives each column and row a unit of its own size, which the tolerances then follow.
    fn finish(self) -> Reduced {
        let Self { model, bounds, gone, removed, .. } = self;
        let mut usual = vec![f64::INFINITY; bounds.len()];
        for row in &model.rows {
            let largest = row.terms.iter().fold(0.0, |most, term| term.1.abs().max(most));
            for &(column, factor) in &row.terms {
                usual[column] = usual[column].min(largest / factor.abs());
            }
        }
        let mut reduced = Model { offset: model.offset, ..Model::default() };
        let (mut origins, mut places) = (Vec::new(), vec![0; bounds.len()]);
        for (column, variable) in model.columns.iter().enumerate().filter(|(column, _)| !gone[*column]) {
            let Bounds { lower, upper } = bounds[column];
            let reach = lower.abs().max(upper.abs()).min(usual[column]);
            let size = if variable.whole { 1.0 } else { power_of_two(reach.clamp(1e-6, 1e6)) };
            places[column] = origins.len();
            origins.push((column, size));
            let (cost, lower, upper) = (variable.cost * size, lower / size, upper / size);
            reduced.columns.push(Variable { cost, lower, upper, ..*variable });
        }
        for mut row in model.rows {
            let (mut flows, mut all) = (0.0_f64, 0.0_f64);
            for (column, factor) in &mut row.terms {
                *column = places[*column];
                *factor *= origins[*column].1;
                all = all.max(factor.abs());
                if !reduced.columns[*column].whole {
                    flows = flows.max(factor.abs());
                }
            }
            // Scaled by a big M, a row would let a real flow pass as rounding.
            let size = power_of_two(if flows > 0.0 { flows.max(1e-5 * all) } else { all });
            row.terms.iter_mut().for_each(|term| term.1 /= size);
            reduced.rows.push(Constraint { lower: row.lower / size, upper: row.upper / size, ..row });
        }
        Reduced { model: reduced, origins, removed }
    }
}

/// The nearest one, as scaling by it rounds nothing.
fn power_of_two(size: f64) -> f64 {
    libm::exp2(libm::log2(size).round())
}
