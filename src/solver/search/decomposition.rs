//! A bound for a long horizon. A tree must close the gaps of all days at once, so its size is the product of theirs.
//! With the rows between stretches priced at the root's duals, each stretch is searched alone and the bounds add up.

use super::model::{Constraint, Model};
use super::relaxation::Relaxation;
use super::{Task, search};
use std::ops::Range;

const NODES: u64 = 2000;

struct Stretch {
    steps: Range<usize>,
    /// What its search adds to the root's bound.
    gain: f64,
}

pub struct Decomposition {
    /// With the root's cuts and bounds.
    model: Model,
    duals: Vec<f64>,
    /// The root's reduced costs and values.
    slopes: Vec<f64>,
    values: Vec<f64>,
    root_bound: f64,
    stretches: Vec<Stretch>,
    pub work: u64,
}

impl Decomposition {
    /// `root` is at its optimum within the bounds of `model`.
    pub fn new(mut model: Model, root: &Relaxation) -> Self {
        model.rows.clone_from(&root.rows);
        let mut duals = root.duals();
        let mut slopes: Vec<f64> = model.columns.iter().map(|column| column.cost).collect();
        for (row, dual) in model.rows.iter().zip(&mut duals) {
            if side(row, *dual).is_infinite() {
                *dual = 0.0;
            }
            for &(column, factor) in &row.terms {
                slopes[column] -= *dual * factor;
            }
        }
        let values = root.values().to_vec();
        let mut whole =
            Self { model, duals, slopes, values, root_bound: 0.0, stretches: Vec::new(), work: 0 };
        whole.root_bound = whole.model.cost(&whole.values) - whole.losses(&whole.values).iter().sum::<f64>();
        whole
    }

    pub fn bound(&self) -> f64 {
        self.root_bound + self.stretches.iter().map(|stretch| stretch.gain).sum::<f64>()
    }

    /// By step, what `values` cost above the root's bound.
    fn losses(&self, values: &[f64]) -> Vec<f64> {
        let mut losses = vec![0.0; self.model.steps()];
        for (column, variable) in self.model.columns.iter().enumerate() {
            losses[variable.step] += self.slopes[column] * (values[column] - self.cheapest(column));
        }
        for (row, &dual) in self.model.rows.iter().zip(&self.duals).filter(|(_, dual)| **dual != 0.0) {
            let step = row.terms.first().map_or(0, |term| self.model.columns[term.0].step);
            losses[step] += dual * (row.sum(values) - side(row, dual));
        }
        losses
    }

    /// The bound at which a column's reduced cost adds least. Rounding alone can make that one infinite.
    fn cheapest(&self, column: usize) -> f64 {
        let variable = self.model.columns[column];
        let end = if self.slopes[column] > 0.0 { variable.lower } else { variable.upper };
        if end.is_finite() { end } else { self.values[column] }
    }

    /// Cuts the horizon at first, and from then on joins the two stretches that leave most of the gap to `best`.
    /// False if only the whole horizon is left.
    pub fn refine(&mut self, best: &[f64], length: usize, task: &Task) -> bool {
        let losses = self.losses(best);
        if self.stretches.is_empty() {
            let mut start = 0;
            while start < losses.len() {
                let end = self.border(best, start + length / 2..start + 3 * length / 2);
                let gain = self.gain(start..end, best, task);
                self.stretches.push(Stretch { steps: start..end, gain });
                start = end;
            }
            return true;
        }
        let left = |pair: &[Stretch]| {
            let steps = pair[0].steps.start..pair[1].steps.end;
            let count = steps.len() as f64;
            (losses[steps].iter().sum::<f64>() - pair[0].gain - pair[1].gain) / (count * count)
        };
        let pairs = self.stretches.windows(2).map(left).enumerate();
        let Some((place, _)) = pairs.max_by(|first, second| first.1.total_cmp(&second.1)) else {
            return false;
        };
        if self.stretches.len() == 2 {
            return false;
        }
        let (second, first) = (self.stretches.remove(place + 1), &self.stretches[place]);
        let (steps, apart) = (first.steps.start..second.steps.end, first.gain + second.gain);
        let gain = self.gain(steps.clone(), best, task).max(apart);
        self.stretches[place] = Stretch { steps, gain };
        true
    }

    /// The step of `choices` around which the root is nearest to `best`, as prices lose least there.
    fn border(&self, best: &[f64], choices: Range<usize>) -> usize {
        let steps = self.model.steps();
        if choices.end >= steps {
            return steps;
        }
        let mut distances = vec![0.0; steps];
        for (column, variable) in self.model.columns.iter().enumerate() {
            distances[variable.step] += (best[column] - self.values[column]).abs();
        }
        let around = |step: &usize| {
            let near = |reach: usize| {
                distances[step.saturating_sub(reach)..steps.min(step + reach)].iter().sum::<f64>()
            };
            near(1) + near(2) + near(4)
        };
        choices.min_by(|first, second| around(first).total_cmp(&around(second))).unwrap_or(steps)
    }

    /// The least loss of the columns and rows that lie wholly within `steps`.
    fn gain(&mut self, steps: Range<usize>, best: &[f64], task: &Task) -> f64 {
        let (mut part, mut start) = (Model::default(), Vec::new());
        let mut places = vec![None; self.model.columns.len()];
        for (column, mut variable) in self.model.columns.iter().copied().enumerate() {
            if steps.contains(&variable.step) {
                places[column] = Some(part.columns.len());
                (variable.cost, variable.step) = (self.slopes[column], variable.step - steps.start);
                part.offset -= variable.cost * self.cheapest(column);
                part.columns.push(variable);
                start.push(best[column]);
            }
        }
        for (row, &dual) in self.model.rows.iter().zip(&self.duals) {
            let terms: Option<Vec<_>> =
                row.terms.iter().map(|term| Some((places[term.0]?, term.1))).collect();
            let Some(terms) = terms else { continue };
            if dual != 0.0 {
                part.offset -= dual * side(row, dual);
                terms.iter().for_each(|&(column, factor)| part.columns[column].cost += dual * factor);
            }
            part.rows.push(Constraint { terms, ..*row });
        }
        // With its share of the whole cost added, the stretch takes the same share of the gap.
        let share = self.root_bound.abs() * steps.len() as f64 / self.model.steps() as f64;
        part.offset += share;
        let outcome = search(part, Task { nodes: NODES, ..task.clone() }, Some(&start));
        self.work += outcome.work + 1;
        if outcome.bound.is_finite() { (outcome.bound - share).max(0.0) } else { 0.0 }
    }
}

/// The side of a row that its dual presses on.
fn side(row: &Constraint, dual: f64) -> f64 {
    if dual > 0.0 { row.lower } else { row.upper }
}
