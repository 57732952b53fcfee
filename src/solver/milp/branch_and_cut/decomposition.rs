//! A Lagrangian bound for long horizons. One tree has to close the gaps of all parts of the horizon at once, so its
//! size is the product of theirs. Here each *segment* of steps is searched alone, and the bounds add up.
//!
//! With `y` the root's duals and `d` its reduced costs, the cost of any feasible `x` is the root's bound plus a *loss*:
//!
//! ```text
//! cost(x) = root bound + Σ_j d_j·(x_j − cheapest bound of j) + Σ_i y_i·(a_i·x − binding side of i)
//! ```
//!
//! No term of the loss is negative. So the rows that link segments can be dropped, and the least loss of each segment's
//! own columns and rows, its *gain*, can be added to the root's bound.

use super::model::{Constraint, Model};
use super::relaxation::Relaxation;
use super::task::Task;
use std::ops::Range;

/// The node limit of a segment's sub-MILP.
const MAX_NODES: u64 = 2000;

struct Segment {
    steps: Range<usize>,
    gain: f64,
}

pub struct Decomposition {
    /// The model with the root's cuts and bounds.
    model: Model,
    /// The root's optimum.
    duals: Vec<f64>,
    reduced_costs: Vec<f64>,
    values: Vec<f64>,
    root_bound: f64,
    segments: Vec<Segment>,
    pub work: u64,
}

impl Decomposition {
    /// `root` must be at its optimum within the bounds of `model`.
    pub fn new(mut model: Model, root: &Relaxation) -> Self {
        model.rows.clone_from(&root.rows);
        let mut duals = root.duals();
        let mut reduced_costs: Vec<f64> = model.columns.iter().map(|column| column.cost).collect();
        for (row, dual) in model.rows.iter().zip(&mut duals) {
            if binding_side(row, *dual).is_infinite() {
                *dual = 0.0;
            }
            for &(column, coefficient) in &row.terms {
                reduced_costs[column] -= *dual * coefficient;
            }
        }
        let values = root.values().to_vec();
        let mut new =
            Self { model, duals, reduced_costs, values, root_bound: 0.0, segments: Vec::new(), work: 0 };
        new.root_bound = new.model.cost(&new.values) - new.loss_by_step(&new.values).iter().sum::<f64>();
        new
    }

    pub fn bound(&self) -> f64 {
        self.root_bound + self.segments.iter().map(|segment| segment.gain).sum::<f64>()
    }

    fn loss_by_step(&self, values: &[f64]) -> Vec<f64> {
        let mut losses = vec![0.0; self.model.steps()];
        for (column, variable) in self.model.columns.iter().enumerate() {
            losses[variable.step] +=
                self.reduced_costs[column] * (values[column] - self.cheapest_bound(column));
        }
        for (row, &dual) in self.model.rows.iter().zip(&self.duals).filter(|(_, dual)| **dual != 0.0) {
            let step = row.terms.first().map_or(0, |&(column, _)| self.model.columns[column].step);
            losses[step] += dual * (row.activity(values) - binding_side(row, dual));
        }
        losses
    }

    /// The bound that a column's reduced cost calls for. Only rounding error can call for an infinite one, and then the
    /// root's value is used.
    fn cheapest_bound(&self, column: usize) -> f64 {
        let variable = self.model.columns[column];
        let bound = if self.reduced_costs[column] > 0.0 { variable.lower } else { variable.upper };
        if bound.is_finite() { bound } else { self.values[column] }
    }

    /// Raises the bound. The first call divides the horizon into segments of about `length` steps, and each later one
    /// merges two neighbours. Returns false if only two segments are left, since merging them gives the whole problem.
    pub fn improve(&mut self, incumbent: &[f64], length: usize, task: &Task) -> bool {
        let losses = self.loss_by_step(incumbent);
        if self.segments.is_empty() {
            let mut start = 0;
            while start < losses.len() {
                let end = self.best_border(incumbent, start + length / 2..start + 3 * length / 2);
                let gain = self.gain(start..end, incumbent, task);
                self.segments.push(Segment { steps: start..end, gain });
                start = end;
            }
            return true;
        }
        // The best pair has the largest remaining gap for the work of its search, taken as the square of its length.
        let score = |index: &usize| {
            let first = &self.segments[*index];
            let second = &self.segments[index + 1];
            let steps = first.steps.start..second.steps.end;
            let length = steps.len() as f64;
            (losses[steps].iter().sum::<f64>() - first.gain - second.gain) / (length * length)
        };
        let best_pair =
            (0..self.segments.len() - 1).max_by(|first, second| score(first).total_cmp(&score(second)));
        let Some(index) = best_pair.filter(|_| self.segments.len() > 2) else { return false };
        let second = self.segments.remove(index + 1);
        let steps = self.segments[index].steps.start..second.steps.end;
        let separate_gains = self.segments[index].gain + second.gain;
        let gain = self.gain(steps.clone(), incumbent, task).max(separate_gains);
        self.segments[index] = Segment { steps, gain };
        true
    }

    /// The step among `choices` around which the root is nearest to the incumbent. Dropping rows loses least there.
    fn best_border(&self, incumbent: &[f64], choices: Range<usize>) -> usize {
        let steps = self.model.steps();
        if choices.end >= steps {
            return steps;
        }
        let mut distances = vec![0.0; steps];
        for (column, variable) in self.model.columns.iter().enumerate() {
            distances[variable.step] += (incumbent[column] - self.values[column]).abs();
        }
        // A step nearer to the border is within more of the radii, and so weighs more.
        let distance = |step: &usize| {
            let within = |radius: usize| {
                distances[step.saturating_sub(radius)..steps.min(step + radius)].iter().sum::<f64>()
            };
            within(1) + within(2) + within(4)
        };
        choices.min_by(|first, second| distance(first).total_cmp(&distance(second))).unwrap_or(steps)
    }

    /// A lower bound on the loss of the columns and rows that lie entirely within `steps`, from a sub-MILP.
    fn gain(&mut self, steps: Range<usize>, incumbent: &[f64], task: &Task) -> f64 {
        let mut segment = Model::default();
        let mut start = Vec::new();
        let mut new_index = vec![None; self.model.columns.len()];
        for (column, mut variable) in self.model.columns.iter().copied().enumerate() {
            if steps.contains(&variable.step) {
                new_index[column] = Some(segment.columns.len());
                variable.cost = self.reduced_costs[column];
                variable.step -= steps.start;
                segment.offset -= variable.cost * self.cheapest_bound(column);
                segment.columns.push(variable);
                start.push(incumbent[column]);
            }
        }
        for (row, &dual) in self.model.rows.iter().zip(&self.duals) {
            let terms: Option<Vec<_>> = row
                .terms
                .iter()
                .map(|&(column, coefficient)| Some((new_index[column]?, coefficient)))
                .collect();
            let Some(terms) = terms else { continue };
            if dual != 0.0 {
                segment.offset -= dual * binding_side(row, dual);
                terms
                    .iter()
                    .for_each(|&(column, coefficient)| segment.columns[column].cost += dual * coefficient);
            }
            segment.rows.push(Constraint { terms, ..*row });
        }
        // The gap is relative. With its share of the whole cost added, the segment gets the same share of the gap.
        let cost_share = self.root_bound.abs() * steps.len() as f64 / self.model.steps() as f64;
        segment.offset += cost_share;
        let outcome = Task { node_limit: MAX_NODES, ..task.clone() }.solve(segment, Some(&start));
        self.work += outcome.work + 1;
        if outcome.bound.is_finite() { (outcome.bound - cost_share).max(0.0) } else { 0.0 }
    }
}

fn binding_side(row: &Constraint, dual: f64) -> f64 {
    if dual > 0.0 { row.lower } else { row.upper }
}
