//! The searches of one run, and what each keeps for the next.
//!
//! Prices follow the modes, and demand follows the prices. So cheaper modes for the present demand may be dearer at the
//! demand that they lead to, and searching to the end each time would be wasted. A review therefore looks for cheaper
//! modes first. It works on the lower bound only if it keeps the present ones, since only then is the gap reported.

use super::segments::Segments;
use super::tightened::{MODE_PENALTY, SavedCuts, Tightened, infeasible_modes};
use super::{bounding, improving};
use crate::cancel::Deadline;
use crate::solver::continuous::Solver;
use crate::solver::discrete::modes::{FeasiblePoint, Modes};
use crate::solver::problem::Problem;
use crate::solver::sparse_simplex::Basis;
use std::sync::Arc;

/// A search aims at this share of the gap, so that rounding error cannot put the final gap above the user's.
const GAP_SHARE: f64 = 0.99;
/// Cutting stops when a round raises the bound by less than this share of the allowed gap.
const MIN_CUT_GAIN_SHARE: f64 = 0.1;
/// After a dive alone, a review keeps its modes if the gap is at least this share of the last review's, and is below
/// `SMALL_GAP_FACTOR` times the allowed gap. The last change of modes has then been undone by the change of demand.
const RETURNED_GAP_SHARE: f64 = 0.7;
const SMALL_GAP_FACTOR: f64 = 10.0;
/// The segments' modes are adopted if they gain this share of the allowed gap.
const MIN_GAIN_SHARE: f64 = 0.25;
/// The second time, they must also gain this share of the gap to the cuts' bound.
const MIN_LATER_GAIN_SHARE: f64 = 0.05;

/// What a search found.
pub struct Found {
    /// The point whose modes should be held from now on, or `None` to keep the present ones.
    pub point: Option<FeasiblePoint>,
    /// A lower bound on the optimal cost.
    pub bound: f64,
}

/// The problem under review, and the point that is optimal for it in the modes held.
pub struct Reviewed<'a> {
    pub problem: &'a Problem,
    pub current: &'a [f64],
    pub modes: &'a Modes,
    /// Makes the problem midway between this one and the last that was searched. It is `None` if the two are the same.
    pub midway: Option<&'a dyn Fn() -> Problem>,
    /// The absolute gap that the last review left.
    pub last_gap: f64,
}

/// Where the modes held came from.
#[derive(Clone, Copy, PartialEq)]
enum Origin {
    Dive,
    Segments,
    /// The segments of a problem midway between two demands.
    Midway,
}

#[derive(Clone)]
pub struct Reviewer {
    /// The optimal basis of the first LP relaxation. It is found from a cold start, so that earlier runs cannot affect
    /// which of several equal optima guides the search.
    root: Option<Arc<Basis>>,
    /// The cuts of the last search, once a dive has left a gap. Later searches start from them, and do not dive.
    cuts: Option<Arc<SavedCuts>>,
    origin: Origin,
    /// Whether the last search left work on its own problem to the next.
    pub is_unfinished: bool,
}

/// The user's limits on one search.
#[derive(Clone, Copy)]
struct Aim<'a> {
    gap: f64,
    deadline: &'a Deadline,
}

impl Aim<'_> {
    fn allowed_gap(self, cost: f64) -> f64 {
        GAP_SHARE * self.gap * cost.abs()
    }

    fn is_missed(self, cost: f64, bound: f64) -> bool {
        cost - bound > self.allowed_gap(cost) && !self.deadline.has_passed()
    }
}

impl Reviewer {
    /// Cuts and dives. Returns `None` if some rule is not an either-or rule, or if no feasible point is found.
    pub fn first_search(problem: &Problem, gap: f64, deadline: &Deadline) -> Option<(Self, Found)> {
        if !problem.layout.rules.iter().all(|rule| rule.is_either_or()) {
            return None;
        }
        let aim = Aim { gap, deadline };
        let mut solver = Solver::for_cost(problem, None);
        solver.solve(problem).ok()?;
        let root = solver.basis().map(Arc::new);
        drop(solver);
        let mut reviewer = Self { root, cuts: None, origin: Origin::Dive, is_unfinished: false };
        let mut tightened = reviewer.tighten(problem, f64::INFINITY, aim)?;
        let point = tightened.dive(None)?;
        let cost = problem.linear_cost(&point.values);
        let bound = tightened.bound().min(cost);
        if aim.is_missed(cost, bound) {
            reviewer.cuts = Some(Arc::new(tightened.save_cuts(problem)));
            reviewer.is_unfinished = true;
        }
        Some((reviewer, Found { point: Some(tightened.without_cuts(problem, point)), bound }))
    }

    /// Flips only those `modes` that have become infeasible, or returns `None` if it cannot tell which they are. A new
    /// search would also swap many equally cheap modes. That would change the duals, and the caller might never converge.
    pub fn repair(&self, problem: &Problem, modes: &mut Modes) -> Option<()> {
        if problem.is_quadratic() {
            return None;
        }
        let mut solver = Solver::for_cost(problem, self.root.as_deref());
        for rule in infeasible_modes(&mut solver, problem, modes, MODE_PENALTY * problem.scale().cost)? {
            modes[rule] = modes[rule].map(|mode| 1 - mode);
        }
        Some(())
    }

    /// Searches again. Returns `None` if the LP relaxation or the dive fails.
    pub fn review(&mut self, reviewed: &Reviewed, gap: f64, deadline: &Deadline) -> Option<Found> {
        let Reviewed { problem, current, .. } = *reviewed;
        let aim = Aim { gap, deadline };
        let cost = problem.linear_cost(current);
        let allowed_gap = gap * cost.abs();
        self.is_unfinished = false;
        let mut tightened = self.tighten(problem, cost - aim.allowed_gap(cost), aim)?;
        let bound = tightened.bound();
        if cost - bound <= aim.allowed_gap(cost) {
            return Some(Found { point: None, bound });
        }
        let mut best = None;
        if self.cuts.is_none() {
            let point = tightened.dive(None)?;
            let dived_cost = problem.linear_cost(&point.values);
            if !aim.is_missed(dived_cost, bound) {
                let bound = bound.min(dived_cost);
                let returned_gaps = RETURNED_GAP_SHARE * reviewed.last_gap..SMALL_GAP_FACTOR * allowed_gap;
                let is_adopted = cost - bound > allowed_gap
                    && cost - dived_cost > allowed_gap / 2.0
                    && !returned_gaps.contains(&(cost - bound));
                return Some(Found {
                    point: is_adopted.then(|| tightened.without_cuts(problem, point)),
                    bound,
                });
            }
            best = (dived_cost < cost).then_some(point);
        }
        self.cuts = Some(Arc::new(tightened.save_cuts(problem)));
        Some(self.search_segments(reviewed, tightened, best, aim))
    }

    /// The third stage. `dived` is a point that is cheaper than the current one, if one is known.
    fn search_segments(
        &mut self,
        reviewed: &Reviewed,
        mut tightened: Tightened,
        dived: Option<FeasiblePoint>,
        aim: Aim,
    ) -> Found {
        let Reviewed { problem, current, .. } = *reviewed;
        let cost = problem.linear_cost(current);
        let cut_bound = tightened.bound();
        let segments = Segments::new(problem, &tightened, aim.allowed_gap(cost), aim.deadline);
        let min_gain = match self.origin {
            _ if reviewed.midway.is_none() => 0.0,
            Origin::Dive => MIN_GAIN_SHARE * aim.allowed_gap(cost),
            Origin::Segments => {
                (MIN_LATER_GAIN_SHARE * (cost - cut_bound)).max(MIN_GAIN_SHARE * aim.allowed_gap(cost))
            }
            Origin::Midway => f64::INFINITY,
        };
        let start = dived.as_ref().map_or(current, |point| &point.values);
        // Modes that the segments have improved before need only one pass to show what the new demand has changed.
        let is_brief = self.origin != Origin::Dive;
        let best = improving::improve(&segments, &mut tightened, start, is_brief).or(dived);
        let best_values = best.as_ref().map_or(current, |point| &point.values);
        let best_cost = problem.linear_cost(best_values);
        let is_adopted = cost - best_cost > min_gain;
        let Some(midway) = reviewed.midway.filter(|_| is_adopted) else {
            // Either the modes stay, or the demand does. So this bound will be reported.
            let held_cost = if is_adopted { best_cost } else { cost };
            let bound = cut_bound + bounding::least_loss(&segments, best_values, held_cost - cut_bound);
            let point = best.filter(|_| is_adopted).map(|point| tightened.without_cuts(problem, point));
            return Found { point, bound: bound.min(best_cost) };
        };
        drop(segments);
        let mut point = best.map(|point| tightened.without_cuts(problem, point));
        drop(tightened);
        if self.origin == Origin::Segments {
            point = self.search_midway(&midway(), reviewed.modes, aim).or(point);
            self.origin = Origin::Midway;
        } else {
            self.origin = Origin::Segments;
        }
        self.is_unfinished = true;
        Found { point, bound: cut_bound.min(best_cost) }
    }

    /// Improves `modes` for a problem midway between two demands, each of which makes the other's modes the cheaper.
    /// Modes that suit the mean demand are the least wrong at either.
    fn search_midway(&self, problem: &Problem, modes: &Modes, aim: Aim) -> Option<FeasiblePoint> {
        let mut tightened = self.tighten(problem, f64::INFINITY, aim)?;
        let start = tightened.dive_from(modes.clone(), None)?;
        let allowed_gap = aim.allowed_gap(tightened.bound());
        let segments = Segments::new(problem, &tightened, allowed_gap, aim.deadline);
        let best = improving::improve(&segments, &mut tightened, &start.values, false).unwrap_or(start);
        Some(tightened.without_cuts(problem, best))
    }

    /// Solves the LP relaxation and adds cuts, until they gain little or the bound reaches `target_bound`.
    fn tighten(&self, problem: &Problem, target_bound: f64, aim: Aim) -> Option<Tightened> {
        let mut tightened = self
            .cuts
            .as_ref()
            .and_then(|cuts| Tightened::with_saved_cuts(problem, cuts, aim.deadline))
            .or_else(|| Tightened::new(problem, self.root.as_deref(), aim.deadline))?;
        let min_gain = MIN_CUT_GAIN_SHARE * aim.allowed_gap(tightened.bound());
        tightened.add_cuts(problem, min_gain, target_bound).ok()?;
        Some(tightened)
    }
}
