//! Raises the lower bound, by adding up the least loss of each segment. This is Lagrangian decomposition.
//!
//! The bound falls short wherever two neighbours choose different values for the columns that they share. Long segments
//! have fewer such borders, but the time of a search grows steeply with its length. So the segments begin short, and
//! neighbours are joined where the expected gain for each pivot is highest, until the gap is closed or the budget of
//! pivots is spent.

use super::segments::Segments;
use super::tree::{self, Effort};
use crate::parallel;
use crate::sorting::Order;
use std::ops::{Range, RangeInclusive};

/// The lengths of the first segments, in steps.
const LENGTHS: RangeInclusive<usize> = 6..=16;
/// All searches together may take about this many pivots for each step of the horizon, counting at least `MIN_STEPS`.
const PIVOTS_PER_STEP: usize = 80;
const MIN_STEPS: usize = 2000;
const PIVOTS_PER_SEGMENT: usize = 12_000;
/// Two segments that are joined are expected to take this many times the pivots that they took apart.
const JOINED_PIVOTS: usize = 3;
/// A round of joins is planned to take this share of all pivots.
const ROUND_SHARE: f64 = 0.2;
/// A round must close this share of the gap for there to be another.
const MIN_GAIN_SHARE: f64 = 0.02;
/// In the weight of a border, these shares of the typical value and cost are added to a column's move and reduced cost.
const BORDER_MOVE: f64 = 0.1;
const BORDER_COST: f64 = 0.05;

/// A segment, and what its search has proved.
#[derive(Default)]
struct Bounded {
    steps: Range<usize>,
    /// A lower bound on its loss.
    least_loss: f64,
    /// By how much the incumbent's loss exceeds that, divided between the borders at which the two points differ.
    gap_at_start: f64,
    gap_at_end: f64,
    pivots: usize,
}

/// A lower bound on what the rules add to the cost of the tightened relaxation. `incumbent` satisfies the rules. The
/// search ends once the result is within the allowed gap of `wanted`.
pub fn least_loss(segments: &Segments, incumbent: &[f64], wanted: f64) -> f64 {
    if wanted <= segments.allowed_gap {
        return 0.0;
    }
    let ranges = partition(&border_weights(segments, incumbent), LENGTHS);
    let losses = segments.losses(incumbent);
    let is_worth = segments.worth_searching(&ranges, &losses);
    let effort = segments.effort(is_worth.iter().filter(|is_worth| **is_worth).count(), PIVOTS_PER_SEGMENT);
    let starts = ranges.iter().map(|steps| steps.start).collect();
    let search = Search { segments, incumbent, starts, effort };
    let mut parts = parallel::map(ranges.into_iter().zip(is_worth), |(steps, is_worth)| {
        if is_worth { search.bound(steps) } else { Bounded { steps, ..Bounded::default() } }
    });
    let total = |parts: &[Bounded]| parts.iter().map(|part| part.least_loss).sum::<f64>();
    let max_pivots = PIVOTS_PER_STEP * losses.len().max(MIN_STEPS);
    let mut pivots: usize = parts.iter().map(|part| part.pivots).sum();
    loop {
        let gap = wanted - total(&parts);
        if gap <= segments.allowed_gap || pivots >= max_pivots || segments.deadline.has_passed() {
            break;
        }
        let planned = (max_pivots - pivots).min((ROUND_SHARE * max_pivots as f64) as usize);
        let firsts = pairs_to_join(&parts, planned);
        let join = |&first: &usize| search.bound(parts[first].steps.start..parts[first + 1].steps.end);
        for (&first, mut joined) in firsts.iter().zip(parallel::map(&firsts, join)).rev() {
            pivots += joined.pivots;
            joined.least_loss = joined.least_loss.max(total(&parts[first..=first + 1]));
            parts.splice(first..=first + 1, [joined]);
        }
        if wanted - total(&parts) > (1.0 - MIN_GAIN_SHARE) * gap {
            break;
        }
    }
    total(&parts)
}

/// The first parts of the pairs that promise most for their pivots, in rising order. No part is in two pairs, and
/// together they are expected to take no more than `pivots`.
fn pairs_to_join(parts: &[Bounded], mut pivots: usize) -> Vec<usize> {
    let cost = |first: usize| 1 + JOINED_PIVOTS * (parts[first].pivots + parts[first + 1].pivots);
    let promise =
        |first: usize| (parts[first].gap_at_end + parts[first + 1].gap_at_start) / cost(first) as f64;
    let is_candidate = |&first: &usize| promise(first) > 0.0 && cost(first) <= PIVOTS_PER_SEGMENT;
    let mut candidates: Vec<usize> = (0..parts.len().saturating_sub(1)).filter(is_candidate).collect();
    candidates.order_by(|&first, &second| promise(second).total_cmp(&promise(first)));
    let mut is_taken = vec![false; parts.len()];
    let mut firsts = Vec::new();
    for first in candidates {
        if !is_taken[first] && !is_taken[first + 1] && cost(first) <= pivots {
            is_taken[first..=first + 1].fill(true);
            pivots -= cost(first);
            firsts.push(first);
        }
    }
    firsts.sort_unstable();
    firsts
}

struct Search<'a> {
    segments: &'a Segments<'a>,
    incumbent: &'a [f64],
    /// The first step of each of the first segments.
    starts: Vec<usize>,
    effort: Effort<'a>,
}

impl Search<'_> {
    fn bound(&self, steps: Range<usize>) -> Bounded {
        let Segments { problem, scale, .. } = *self.segments;
        let (slice, mut segment, cut_duals) = self.segments.segment(steps.clone());
        let shares: Vec<f64> = slice.columns.iter().map(|&column| self.share(column, &steps)).collect();
        // Within the segment's rows and cuts, these costs differ from the loss by a constant.
        let costs = &mut segment.problem.cost;
        for (index, &column) in slice.columns.iter().enumerate() {
            let entries = slice.problem.matrix.column(index);
            let in_rows: f64 = entries.map(|(row, entry)| entry * self.segments.duals[slice.rows[row]]).sum();
            costs[index] = shares[index] * self.segments.reduced_costs[column] + in_rows;
        }
        for (cut, dual) in segment.cuts.iter().zip(cut_duals) {
            cut.terms.iter().for_each(|&(index, entry)| costs[index] += entry * dual);
        }
        let cost = |values: &[f64]| segment.problem.linear_cost(&slice.restrict(values));
        let result = tree::search(&segment, cost(self.incumbent) / scale.value, &self.effort);
        let least_loss = (result.bound * scale.value - cost(&self.segments.relaxed)).max(0.0);
        let mut bounded = Bounded { steps, least_loss, pivots: result.pivots, ..Bounded::default() };

        let Some(better) = result.better else { return bounded };
        let mut at_start = 0.0;
        let mut at_end = 0.0;
        for (index, &column) in slice.columns.iter().enumerate().filter(|&(index, _)| shares[index] < 1.0) {
            let is_own = bounded.steps.contains(&problem.layout.column_step[column]);
            let distance = if is_own { &mut at_end } else { &mut at_start };
            *distance += (better[index] * scale.value - self.incumbent[column]).abs();
        }
        let gap = cost(self.incumbent) - result.bound * scale.value;
        let gap_per_distance = gap / (at_start + at_end + BORDER_MOVE * scale.value);
        bounded.gap_at_start = gap_per_distance * at_start;
        bounded.gap_at_end = gap_per_distance * at_end;
        bounded
    }

    /// The share of a column's reduced cost that goes to these steps: of the first segments that hold the column, the
    /// share that lies within them.
    fn share(&self, column: usize, steps: &Range<usize>) -> f64 {
        let Segments { problem, is_spanning, .. } = self.segments;
        let rows = problem.matrix.rows_of(column).filter(|&row| !is_spanning[row]);
        let its_steps =
            rows.map(|row| problem.layout.row_step[row]).chain([problem.layout.column_step[column]]);
        let start_of = |step: usize| self.starts[self.starts.partition_point(|start| *start <= step) - 1];
        let mut holders: Vec<usize> = its_steps.map(start_of).collect();
        holders.sort_unstable();
        holders.dedup();
        holders.iter().filter(|start| steps.contains(start)).count() as f64 / holders.len() as f64
    }
}

/// For each step, a measure of what a border before it would lose. That is little where the columns that link the two
/// sides have large reduced costs, and have the same values in `incumbent` as in the relaxation.
fn border_weights(segments: &Segments, incumbent: &[f64]) -> Vec<f64> {
    let Segments { problem, scale, relaxed, reduced_costs, .. } = segments;
    let mut weights = vec![0.0; problem.layout.steps()];
    for (column, &step) in problem.layout.column_step.iter().enumerate() {
        if problem.matrix.rows_of(column).any(|row| problem.layout.row_step[row] == step + 1) {
            let distance = (incumbent[column] - relaxed[column]).abs() + BORDER_MOVE * scale.value;
            weights[step + 1] += distance / (reduced_costs[column].abs() + BORDER_COST * scale.cost);
        }
    }
    weights
}

/// Divides the horizon into segments. Each ends at the border of least weight that its `lengths` allow. The last may be
/// shorter.
fn partition(weights: &[f64], lengths: RangeInclusive<usize>) -> Vec<Range<usize>> {
    let steps = weights.len();
    let segment_from = |start: usize| {
        let borders = (start + lengths.start()..=start + lengths.end()).rev();
        let end = (start + lengths.end() < steps)
            .then(|| borders.min_by(|&first, &second| weights[first].total_cmp(&weights[second])));
        (start < steps).then(|| start..end.flatten().unwrap_or(steps))
    };
    std::iter::successors(segment_from(0), |last| segment_from(last.end)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn segments_end_at_the_lightest_border_in_reach() {
        let weights = [0.0, 0.0, 5.0, 1.0, 2.0, 3.0, 3.0, 0.5, 0.0, 9.0];
        assert_eq!(partition(&weights, 2..=4), [0..3, 3..7, 7..10]);
    }

    #[test]
    fn the_most_promising_pairs_are_joined_as_far_as_the_pivots_go() {
        let part = |gap_at_end: f64| Bounded { gap_at_end, pivots: 10, ..Bounded::default() };
        let parts = [2.0, 3.0, 2.5, 0.0, 1.0, 9.0].map(part);
        let one_pair = 1 + JOINED_PIVOTS * 20;
        assert_eq!(pairs_to_join(&parts, one_pair), [1]);
        assert_eq!(pairs_to_join(&parts, 9 * one_pair), [1, 4]);
    }
}
