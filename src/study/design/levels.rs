//! Finds the best levels for given periods, in the linear model.
//!
//! The margin and the welfare are concave, so one cone problem maximises either. The rest is about the surplus.
//!
//! The feasible levels form a convex set, but the surplus is convex too, so its maximum is not a convex problem. There
//! are three stages, and each runs only if the one before it leaves a gap.
//!
//! 1. Maximise [`Objective::Bound`]. This is exact if the hub earns just its margin there, as it usually does.
//! 2. Maximise the tangent of the surplus, again and again, which ends at a local optimum.
//! 3. Branch and bound on boxes of levels. In the box `low ≤ x ≤ high`, the surplus is bounded by
//!
//! ```text
//! surplus(x) + ½ Σ_k w_k (x_k − low_k) (high_k − x_k)
//! ```
//!
//! which is concave, since `w_k` is the sum of the absolute values in row `k` of the surplus's curvature. The surplus
//! is linear in the fixed charge, which therefore needs no box.

use super::cone_problem::{ConeProblem, LevelBox, Objective, Optimum};
use crate::cancel::Deadline;
use crate::model::{Goal, Limit};
use crate::solver::{Failure, Quadratic};

const MAX_TANGENTS: usize = 30;
/// The number of boxes grows exponentially with that of the levels, so there is no branch and bound beyond this many.
const MAX_BRANCHED_LEVELS: usize = 8;
const MAX_BOXES: usize = 4000;
/// The first box is widened by this share of the price scale, so that solver error cannot exclude a feasible tariff.
const BOX_PADDING: f64 = 1e-8;

/// The best tariff that a search has found, and an upper bound on the value of any other.
#[derive(Clone)]
pub struct Bounded {
    /// The value of this optimum is that of the goal, unless the search was for the least relaxation of a limit.
    pub best: Optimum,
    pub bound: f64,
}

struct Node {
    bound: f64,
    region: LevelBox,
}

impl ConeProblem<'_> {
    pub fn is_gap_closed(&self, solution: &Bounded) -> bool {
        solution.bound - solution.best.value <= self.context.tolerance(solution.best.value)
    }

    /// Stages 1 and 2.
    pub fn local_optimum(&self, deadline: &Deadline) -> Result<Bounded, Failure> {
        let first = self.solve(Objective::Bound)?;
        if self.limits.goal != Goal::Surplus {
            return Ok(Bounded { bound: first.value, best: first });
        }
        let mut solution = Bounded { bound: first.value, best: self.valued_at_surplus(first) };
        if !self.is_gap_closed(&solution) {
            // Only the Lagrangian of stage 1 bounds the surplus.
            let lagrangian = solution.best.lagrangian.take();
            solution.best = Optimum { lagrangian, ..self.ascend(solution.best, deadline) };
        }
        Ok(solution)
    }

    /// Maximises the tangent to the surplus at `levels`. The surplus lies above its tangents, so it cannot fall. Any
    /// other goal is maximised as it is.
    pub fn maximise_tangent(&self, levels: &[f64]) -> Option<Optimum> {
        if self.limits.goal != Goal::Surplus {
            return self.solve(Objective::Bound).ok();
        }
        let optimum = self.solve(Objective::SurplusEstimate(&self.model.surplus.tangent(levels))).ok()?;
        Some(self.valued_at_surplus(optimum))
    }

    /// Stage 2. It stops when a tangent gains less than a tenth of the tolerance.
    pub fn ascend(&self, mut best: Optimum, deadline: &Deadline) -> Optimum {
        for _ in 0..MAX_TANGENTS {
            let Some(next) = self.maximise_tangent(&best.prices.levels) else { break };
            let tolerance = self.context.tolerance(best.value);
            let gain = next.value - best.value;
            // An equally good point is taken too, because its duals are those of the surplus itself.
            if gain > -tolerance {
                best = next;
            }
            if gain < 0.1 * tolerance || deadline.has_passed() {
                break;
            }
        }
        best
    }

    /// Stage 3. It ends when the gap is closed, the bound has fallen to `threshold`, or the time is up.
    pub fn close_gap(&self, solution: Bounded, threshold: f64, deadline: &Deadline) -> Bounded {
        if self.is_gap_closed(&solution) || self.level_count() > MAX_BRANCHED_LEVELS {
            return solution;
        }
        self.branch_and_bound(&solution, threshold, deadline).unwrap_or(solution)
    }

    /// The tariff that needs the least relaxation of one limit. The problem is convex, so there is no gap.
    pub fn least_relaxation(&self, limit: Limit) -> Result<Bounded, Failure> {
        self.solve(Objective::LeastRelaxation(limit)).map(|best| Bounded { bound: best.value, best })
    }

    pub fn valued_at_surplus(&self, optimum: Optimum) -> Optimum {
        Optimum { value: self.model.surplus_at(&optimum.prices), ..optimum }
    }

    /// The smallest box that holds every feasible tariff.
    fn bounding_box(&self, deadline: &Deadline) -> Option<LevelBox> {
        let scales = self.context.scales;
        let extreme = |level: usize, sign: f64| {
            if deadline.has_passed() {
                return None;
            }
            let mut direction = Quadratic::zero(self.level_count());
            direction.linear[level] = sign * scales.money / scales.price;
            Some(
                self.solve(Objective::Concave(&direction)).ok()?.prices.levels[level]
                    + sign * BOX_PADDING * scales.price,
            )
        };
        let extremes =
            |sign: f64| (0..self.level_count()).map(|level| extreme(level, sign)).collect::<Option<_>>();
        Some(LevelBox { low: extremes(-1.0)?, high: extremes(1.0)?, fixed: None })
    }

    fn branch_and_bound(&self, start: &Bounded, threshold: f64, deadline: &Deadline) -> Option<Bounded> {
        let surplus = &self.model.surplus;
        let weights = surplus.absolute_row_sums();
        let mut best = start.best.clone();
        let mut open = vec![Node { bound: start.bound, region: self.bounding_box(deadline)? }];
        let highest =
            |open: &[Node]| (0..open.len()).max_by(|&a, &b| open[a].bound.total_cmp(&open[b].bound));
        for _ in 0..MAX_BOXES {
            let to_beat = best.value + self.context.tolerance(best.value);
            let next = highest(&open).filter(|&index| open[index].bound > threshold.max(to_beat));
            let Some(index) = next.filter(|_| !deadline.has_passed()) else { break };
            let Node { bound, region } = open.swap_remove(index);
            let LevelBox { low, high, .. } = &region;
            let overestimate = surplus.plus(1.0, &Quadratic::box_quadratic(&weights, low, high));
            let optimum = match (ConeProblem { within: Some(&region), ..*self })
                .solve(Objective::SurplusEstimate(&overestimate))
            {
                Ok(optimum) => optimum,
                Err(Failure::Infeasible) => continue,
                Err(_) => return Some(Bounded { best, bound }),
            };
            // The box is split on the level that adds most to the overestimate. The split lies a fifth of the way from
            // the optimum to the box's middle, so that neither part is empty.
            let point = &optimum.prices.levels;
            let excess =
                |level: usize| weights[level] * (point[level] - low[level]) * (high[level] - point[level]);
            let level = (0..weights.len()).max_by(|&a, &b| excess(a).total_cmp(&excess(b)))?;
            let split = 0.8 * point[level] + 0.1 * (low[level] + high[level]);
            let mut upper = region.clone();
            let mut lower = region;
            upper.low[level] = split;
            lower.high[level] = split;
            open.extend([upper, lower].map(|region| Node { bound: optimum.value.min(bound), region }));
            if self.model.surplus_at(&optimum.prices) > to_beat {
                best = self.ascend(self.valued_at_surplus(optimum), deadline);
            }
        }
        let bound = highest(&open).map_or(best.value, |index| open[index].bound.max(best.value));
        Some(Bounded { best, bound })
    }
}
