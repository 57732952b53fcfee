//! Finds a cheaper point, by searching each segment with the columns that it shares fixed. The borders move from one
//! pass to the next.

use super::segments::Segments;
use super::tightened::Tightened;
use super::tree::{self, Effort};
use crate::parallel;
use crate::solver::discrete::modes::FeasiblePoint;
use crate::solver::matrix::Term;
use std::ops::Range;

/// The segments of a pass have this `length`, except that the first is shorter by `shift`.
struct Pass {
    length: usize,
    shift: usize,
}

const PASSES: [Pass; 6] = [
    Pass { length: 16, shift: 0 },
    Pass { length: 16, shift: 8 },
    Pass { length: 24, shift: 4 },
    Pass { length: 24, shift: 16 },
    Pass { length: 48, shift: 12 },
    Pass { length: 48, shift: 36 },
];
/// The pivots that a pass shares among its segments, and the least and the most that one gets. Most need far fewer.
const PIVOTS_PER_PASS: usize = 1_000_000;
const PIVOTS_PER_SEGMENT: Range<usize> = 1000..5000;
/// Passes go on whatever they gain until they have taken this many pivots, which is a few tenths of a second.
const CHEAP_PIVOTS: usize = 30_000;
/// After that, a pass must close this share of the gap for there to be another.
const MIN_GAIN_SHARE: f64 = 0.15;

/// What the search of one segment found.
struct Change {
    /// Columns with their new values. The list is empty if nothing cheaper was found.
    values: Vec<Term>,
    pivots: usize,
}

/// A point that is cheaper than `start`, if one is found. If `is_brief`, one pass is enough unless passes are cheap.
pub fn improve(
    segments: &Segments,
    tightened: &mut Tightened,
    start: &[f64],
    is_brief: bool,
) -> Option<FeasiblePoint> {
    let problem = segments.problem;
    let mut best: Option<FeasiblePoint> = None;
    let mut pivots = 0;
    for pass in PASSES {
        let incumbent = best.as_ref().map_or(start, |point| &point.values);
        let cost = problem.linear_cost(incumbent);
        let gap = cost - tightened.bound();
        if gap <= segments.allowed_gap || segments.deadline.has_passed() {
            break;
        }
        let losses = segments.losses(incumbent);
        let mut ranges = pass.ranges(losses.len());
        let mut is_worth = segments.worth_searching(&ranges, &losses).into_iter();
        ranges.retain(|_| is_worth.next() == Some(true));
        let share = PIVOTS_PER_PASS / ranges.len().max(1);
        let effort =
            segments.effort(ranges.len(), share.clamp(PIVOTS_PER_SEGMENT.start, PIVOTS_PER_SEGMENT.end));
        let mut guide = incumbent.to_vec();
        for change in parallel::map(ranges, |steps| search(segments, steps, incumbent, &effort)) {
            change.values.into_iter().for_each(|(column, value)| guide[column] = value);
            pivots += change.pivots;
        }
        // Solving the whole horizon in the new modes lets the values at the borders move too.
        let point = if guide == incumbent { None } else { tightened.dive(Some(&guide)) };
        let gain = point.as_ref().map_or(0.0, |point| cost - problem.linear_cost(&point.values));
        if gain > 0.0 {
            best = point;
        }
        if pivots > CHEAP_PIVOTS && (is_brief || gain < MIN_GAIN_SHARE * gap) {
            break;
        }
    }
    best
}

impl Pass {
    fn ranges(&self, steps: usize) -> Vec<Range<usize>> {
        let Self { length, shift } = *self;
        let range = |start: usize| start.saturating_sub(shift)..steps.min(start + length - shift);
        (0..steps + shift).step_by(length).map(range).collect()
    }
}

fn search(segments: &Segments, steps: Range<usize>, incumbent: &[f64], effort: &Effort) -> Change {
    let Segments { problem, scale, .. } = *segments;
    let (slice, mut segment, _) = segments.segment(steps.clone());
    for (index, &column) in slice.columns.iter().enumerate() {
        let mut is_shared = !steps.contains(&problem.layout.column_step[column]);
        for (row, entry) in problem.matrix.column(column) {
            if segments.is_spanning[row] {
                segment.problem.cost[index] -= entry * segments.duals[row];
            } else {
                is_shared |= !steps.contains(&problem.layout.row_step[row]);
            }
        }
        if is_shared {
            segment.problem.fix(index, incumbent[column] / scale.value);
        }
    }
    let cutoff = segment.problem.linear_cost(&slice.restrict(incumbent)) / scale.value;
    let result = tree::search(&segment, cutoff, effort);
    let values = result.better.into_iter().flatten().map(|value| value * scale.value);
    Change { values: slice.columns.into_iter().zip(values).collect(), pivots: result.pivots }
}

#[cfg(test)]
mod tests {
    use super::Pass;

    #[test]
    fn the_segments_of_a_pass_cover_the_horizon_once() {
        assert_eq!(Pass { length: 4, shift: 0 }.ranges(10), [0..4, 4..8, 8..10]);
        assert_eq!(Pass { length: 4, shift: 3 }.ranges(10), [0..1, 1..5, 5..9, 9..10]);
    }
}
