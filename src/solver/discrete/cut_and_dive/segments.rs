//! Closes the gap that a dive leaves, by searching short segments of the horizon in parallel.
//!
//! With the rows between segments priced at the duals `y` of the tightened relaxation `x*`, the gap of a feasible point
//! `x` is a sum over segments:
//!
//! ```text
//! cost(x) − cost(x*) = Σ_segments loss,      loss = Σ_(j in segment) (c_j − a_j·y)·(x_j − x*_j)
//! ```
//!
//! Only segments with a large loss are searched. Whatever a search adds to a segment's own bound can be added to the
//! bound of the whole problem.

use super::tightened::Tightened;
use super::tree;
use crate::cancel::Deadline;
use crate::parallel;
use crate::solver::problem::Problem;
use crate::solver::slice::{Slice, Slicer};
use crate::sorting::Order;
use std::ops::Range;
use std::sync::Arc;

/// The minimum and maximum length of a segment, in steps.
const LENGTHS: Range<usize> = 16..40;
/// The nodes that one pass shares among all segments. If a whole year has a gap, more nodes would take minutes and
/// still not close it.
const NODES_PER_PASS: usize = 12_000;
/// The minimum and maximum node limit of one segment.
const NODES_PER_SEGMENT: Range<usize> = 8..150;
/// Each segment's search may leave this share of the segment's part of the allowed gap.
const TOLERANCE_SHARE: f64 = 0.25;

pub struct Segments<'a> {
    pub slicer: Slicer,
    /// The absolute gap that may remain.
    pub allowed_gap: f64,
    pub deadline: &'a Deadline,
}

impl Segments<'_> {
    /// Improves `incumbent` by searching each segment with all other steps fixed.
    pub fn improve(&self, tightened: &Tightened, incumbent: &[f64]) -> Vec<f64> {
        let problem = &tightened.problem;
        let improvements = self.search_each(tightened, incumbent, |steps, nodes| {
            let slice = self.slicer.with_others_fixed(problem, &steps.collect::<Vec<_>>(), incumbent);
            let searched = self.search(problem, &slice, incumbent, nodes);
            Some((slice.columns, searched.better?))
        });
        let mut improved = incumbent.to_vec();
        for (columns, values) in improvements {
            columns.into_iter().zip(values).for_each(|(column, value)| improved[column] = value);
        }
        improved
    }

    /// A lower bound on what the rules add to the cost of the tightened relaxation.
    pub fn bound_gain(&self, tightened: &Tightened, incumbent: &[f64]) -> f64 {
        let Tightened { problem, optimum, .. } = tightened;
        let gains = self.search_each(tightened, incumbent, |steps, nodes| {
            let slice = self.slicer.with_borders_priced(problem, steps, &optimum.duals);
            let searched = self.search(problem, &slice, incumbent, nodes);
            Some((searched.bound - slice.problem.linear_cost(&slice.restrict(&optimum.values))).max(0.0))
        });
        gains.into_iter().sum()
    }

    /// Searches one segment, with the tolerances of the `whole` problem.
    fn search(&self, whole: &Problem, slice: &Slice, incumbent: &[f64], nodes: usize) -> tree::TreeResult {
        let mut segment = slice.problem.clone();
        let layout = Arc::make_mut(&mut segment.layout);
        layout.typical = whole.layout.typical;
        layout.smallest_magnitude = whole.layout.smallest_magnitude;
        let tolerance = TOLERANCE_SHARE * self.allowed_gap * LENGTHS.end as f64 / self.slicer.steps() as f64;
        let cutoff = segment.linear_cost(&slice.restrict(incumbent));
        tree::search(&segment, cutoff, tolerance, nodes, self.deadline)
    }

    /// Calls `search` in parallel with the steps and the node limit of each segment. It skips the segments with the
    /// smallest losses, as long as these add up to no more than half of the allowed gap.
    fn search_each<T: Send>(
        &self,
        tightened: &Tightened,
        incumbent: &[f64],
        search: impl Fn(Range<usize>, usize) -> Option<T> + Sync,
    ) -> Vec<T> {
        let Tightened { problem, optimum, .. } = tightened;
        let steps = self.slicer.steps();
        let mut losses = vec![0.0; steps];
        let mut distances = vec![0.0; steps];
        for (column, &step) in problem.layout.column_step.iter().enumerate() {
            let change = incumbent[column] - optimum.values[column];
            losses[step] += change * (problem.cost[column] - problem.matrix.dot(column, &optimum.duals));
            distances[step] += change.abs();
        }
        let mut segments: Vec<_> =
            partition(&distances).map(|steps| (steps.clone(), losses[steps].iter().sum::<f64>())).collect();
        segments.order_by(|(_, first), (_, second)| first.total_cmp(second));
        let mut skipped_loss = 0.0;
        segments.retain(|(_, loss)| {
            skipped_loss += loss;
            skipped_loss > self.allowed_gap / 2.0
        });
        let nodes =
            (NODES_PER_PASS / segments.len().max(1)).clamp(NODES_PER_SEGMENT.start, NODES_PER_SEGMENT.end);
        let search_in_time =
            |(steps, _)| if self.deadline.has_passed() { None } else { search(steps, nodes) };
        parallel::map(segments, search_in_time).into_iter().flatten().collect()
    }
}

/// Divides the horizon into segments. `distances` says how far the feasible point is from the relaxation in each step.
/// Borders go where it is nearest, because pricing or fixing the border loses least there.
fn partition(distances: &[f64]) -> impl Iterator<Item = Range<usize>> {
    let steps = distances.len();
    // This adds up the distances on both sides of a border. A nearer step is within more radii, and so weighs more.
    let distance_around = move |border: &usize| {
        let near = |radius: usize| distances[border - radius..steps.min(border + radius)].iter().sum::<f64>();
        near(1) + near(2) + near(4) + near(8)
    };
    let segment_from = move |start: usize| {
        let borders = (start + LENGTHS.start..=start + LENGTHS.end).rev();
        let end = (start + LENGTHS.end < steps).then(|| {
            borders.min_by(|first, second| distance_around(first).total_cmp(&distance_around(second)))
        });
        (start < steps).then(|| start..end.flatten().unwrap_or(steps))
    };
    std::iter::successors(segment_from(0), move |last| segment_from(last.end))
}
