//! What a dive leaves of the gap, closed stretch by stretch.
//!
//! With the rows between them priced at the relaxation's duals, the stretches' costs add up to that of the whole. So
//! each has its own part of the gap, and what its search adds to its own bound it adds to the bound of the whole.

use super::tightened::Tightened;
use super::tree;
use crate::cancel::Deadline;
use crate::solver::problem::Problem;
use crate::solver::slice::{Slice, Slicer};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Arc;

/// The least and the most steps of a stretch.
const LENGTHS: Range<usize> = 16..40;
/// The nodes of one pass over all stretches, and the least and the most of one stretch. Where a whole year is in
/// doubt, more would take minutes and still leave a gap.
const NODES: usize = 12_000;
const NODES_OF_ONE: Range<usize> = 8..150;

pub struct Stretches<'a> {
    pub slicer: Slicer,
    /// The part of the gap that may stay.
    pub allowed: f64,
    pub deadline: &'a Deadline,
}

impl Stretches<'_> {
    /// `best` with each stretch that loses much searched again, the rest being held.
    pub fn improve(&self, tightened: &Tightened, best: &[f64]) -> Vec<f64> {
        let problem = &tightened.problem;
        let found = self.search_each(tightened, best, |steps, nodes| {
            let slice = self.slicer.inside(problem, &steps.collect::<Vec<_>>(), best);
            let (searched, _) = self.search(problem, &slice, best, nodes);
            Some((slice.columns, searched.better?))
        });
        let mut improved = best.to_vec();
        for (columns, values) in found {
            columns.into_iter().zip(values).for_each(|(column, value)| improved[column] = value);
        }
        improved
    }

    /// What the rules add to the relaxation's cost at the least.
    pub fn unavoidable_cost(&self, tightened: &Tightened, best: &[f64]) -> f64 {
        let Tightened { problem, optimum, .. } = tightened;
        let gains = self.search_each(tightened, best, |steps, nodes| {
            let slice = self.slicer.apart(problem, steps, &optimum.duals);
            let (searched, own) = self.search(problem, &slice, best, nodes);
            Some((searched.bound - own.linear_cost(&part(&slice, &optimum.values))).max(0.0))
        });
        gains.into_iter().sum()
    }

    fn search(
        &self,
        whole: &Problem,
        slice: &Slice,
        best: &[f64],
        nodes: usize,
    ) -> (tree::Searched, Problem) {
        let mut own = slice.problem.clone();
        let layout = Arc::make_mut(&mut own.layout);
        (layout.typical, layout.finest) = (whole.layout.typical, whole.layout.finest);
        let slack = 0.25 * self.allowed * LENGTHS.end as f64 / self.slicer.steps() as f64;
        (tree::search(&own, own.linear_cost(&part(slice, best)), slack, nodes, self.deadline), own)
    }

    /// In parallel, for all stretches but those that together lose less than half of what is allowed.
    fn search_each<T: Send>(
        &self,
        tightened: &Tightened,
        best: &[f64],
        search: impl Fn(Range<usize>, usize) -> Option<T> + Sync,
    ) -> Vec<T> {
        let Tightened { problem, optimum, .. } = tightened;
        let steps = self.slicer.steps();
        let (mut losses, mut distances) = (vec![0.0; steps], vec![0.0; steps]);
        for (column, &step) in problem.layout.column_step.iter().enumerate() {
            let change = best[column] - optimum.values[column];
            losses[step] += change * (problem.cost[column] - problem.matrix.dot(column, &optimum.duals));
            distances[step] += change.abs();
        }
        let mut stretches: Vec<(Range<usize>, f64)> =
            cut(&distances).map(|steps| (steps.clone(), losses[steps].iter().sum())).collect();
        stretches.sort_by(|first, second| first.1.total_cmp(&second.1));
        let mut spared = 0.0;
        stretches.retain(|(_, loss)| {
            spared += loss;
            spared > self.allowed / 2.0
        });
        let nodes = (NODES / stretches.len().max(1)).clamp(NODES_OF_ONE.start, NODES_OF_ONE.end);
        stretches
            .into_par_iter()
            .filter(|_| !self.deadline.has_passed())
            .filter_map(|(steps, _)| search(steps, nodes))
            .collect()
    }
}

fn part(slice: &Slice, values: &[f64]) -> Vec<f64> {
    slice.columns.iter().map(|&column| values[column]).collect()
}

/// Borders go where the answer is nearest to the relaxation, as prices and held flows lose least there.
fn cut(distances: &[f64]) -> impl Iterator<Item = Range<usize>> {
    let steps = distances.len();
    let around = move |border: &usize| {
        let near = |reach: usize| distances[border - reach..steps.min(border + reach)].iter().sum::<f64>();
        near(1) + near(2) + near(4) + near(8)
    };
    let from = move |start: usize| {
        let borders = (start + LENGTHS.start..=start + LENGTHS.end).rev();
        let end = (start + LENGTHS.end < steps)
            .then(|| borders.min_by(|first, second| around(first).total_cmp(&around(second))));
        (start < steps).then(|| start..end.flatten().unwrap_or(steps))
    };
    std::iter::successors(from(0), move |last| from(last.end))
}
