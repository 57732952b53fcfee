//! The exact method: a plan within given ranges of the sizes, and a lower bound on the objective of any other.
//!
//! [`Benders`] gives sizes and a bound without the either-or rules. Those sizes are then assessed (see `sizing.rs`)
//! with the rules, which can only cost more. If that leaves a gap and every size is *stepped* (built in whole units of
//! its `step`), a best-first search assesses the next best sizes in turn, and so raises the bound. Otherwise a pattern
//! search improves the plan, and the gap that remains is reported.

use super::benders::{Benders, full_region};
use super::master::{Interval, Region};
use super::relaxation::Bounded;
use super::sizing::{Assessment, Sizing};
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::results::plan::SolvedBy;
use crate::sorting::Order;

/// A relative gap up to this counts as closed, even if `solver.gap` is zero.
pub const LEAST_GAP: f64 = 1e-8;
/// Sizes that only just serve the load may fail to, by the solver's last digit or because of the rules. They are then
/// moved towards the largest sizes by each of these shares in turn.
const ENLARGEMENTS: [f64; 8] = [0.0, 1e-9, 1e-7, 1e-5, 0.01, 0.1, 0.3, 1.0];
// The assessments may dispatch about this many time steps in all, within these bounds on their number. The budget is a
// count and not a time, so that every machine finds the same plan.
const ASSESSED_STEPS: usize = 20_000;
const MIN_ASSESSMENTS: usize = 10;
const MAX_ASSESSMENTS: usize = 400;
// The pattern search moves a continuous size by a share of itself, which shrinks from the first of these to the second.
const FIRST_STRIDE: f64 = 0.1;
const LEAST_STRIDE: f64 = 1e-4;

pub struct Optimum {
    pub best: Assessment,
    pub bound: f64,
    pub solved_by: SolvedBy,
}

/// A region of stepped sizes that is still to be searched.
struct Node {
    bound: f64,
    region: Region,
    /// The region's best sizes without the rules, once they are known.
    sizes: Option<Vec<f64>>,
}

struct Search<'a> {
    sizing: &'a Sizing,
    best: Option<Assessment>,
    assessments_left: usize,
}

pub fn optimise(sizing: &Sizing, progress: &Progress) -> Result<Optimum> {
    let largest = sizing.largest();
    let no_plan = || match sizing.assess(&largest) {
        Err(error) => error.within("even at the largest sizes"),
        Ok(_) => Error::other("the search found no sizes that serve every scenario")
            .mend("narrow the ranges of the sizes"),
    };
    let mut benders = Benders::new(sizing, progress);
    let (Bounded { sizes, mut bound }, solved_by) = benders.solve()?.ok_or_else(no_plan)?;
    let is_stepped = sizing.sizes.iter().all(|size| size.step.is_some());
    if !is_stepped {
        benders.relaxation.release_solvers();
    }

    let steps: usize = sizing.cases.iter().map(|case| case.model.hub.steps()).sum();
    let assessments_left = (ASSESSED_STEPS / steps).clamp(MIN_ASSESSMENTS, MAX_ASSESSMENTS);
    let mut search = Search { sizing, best: None, assessments_left };
    for share in ENLARGEMENTS {
        let enlarged: Vec<f64> =
            sizes.iter().zip(&largest).map(|(size, largest)| size + share * (largest - size)).collect();
        if search.assess(&enlarged) {
            break;
        }
    }
    if !search.is_gap_closed(bound) {
        if is_stepped {
            bound = search.enumerate(&mut benders, &sizes, bound)?;
        } else {
            search.try_leaving_out_converters();
            search.pattern_search();
        }
    }
    Ok(Optimum { best: search.best.ok_or_else(no_plan)?, bound, solved_by })
}

impl Search<'_> {
    /// Assesses the nearest buildable sizes, and says whether they are the best so far.
    fn assess(&mut self, sizes: &[f64]) -> bool {
        self.assessments_left = self.assessments_left.saturating_sub(1);
        let Ok(plan) = self.sizing.assess(&self.sizing.buildable(sizes)) else { return false };
        let is_better = self.best.as_ref().is_none_or(|best| plan.objective < best.objective);
        if is_better {
            self.best = Some(plan);
        }
        is_better
    }

    fn best_sizes(&self) -> Option<Vec<f64>> {
        self.best.as_ref().map(|best| best.sizes.clone())
    }

    fn must_stop(&self) -> bool {
        self.assessments_left == 0 || self.sizing.time_limit.cuts_short()
    }

    fn is_gap_closed(&self, bound: f64) -> bool {
        let gap = self.sizing.gap.max(LEAST_GAP);
        self.best.as_ref().is_some_and(|best| best.objective - bound <= gap * best.objective.abs())
    }

    /// Assesses stepped sizes in the order of their cost without the rules, leaving out the `assessed` ones. Returns a
    /// lower bound on the objective of all the sizes that it has not assessed.
    fn enumerate(&mut self, benders: &mut Benders, assessed: &[f64], bound: f64) -> Result<f64> {
        let mut open = self.nodes_excluding(assessed, &full_region(self.sizing), bound);
        loop {
            open.order_by(|a, b| b.bound.total_cmp(&a.bound));
            let Some(Node { bound, region, sizes }) = open.pop() else { return Ok(f64::INFINITY) };
            if self.is_gap_closed(bound) || self.must_stop() {
                return Ok(bound);
            }
            if let Some(sizes) = sizes {
                self.assess(&sizes);
                open.extend(self.nodes_excluding(&sizes, &region, bound));
            } else if let Some(solution) = benders.solve_buildable(&region)? {
                open.push(Node { bound: solution.bound.max(bound), region, sizes: Some(solution.sizes) });
            } else if self.sizing.time_limit.was_reached() {
                return Ok(bound);
            }
        }
    }

    /// Divides the buildable sizes of `region`, other than `point`, into disjoint regions. In each, one size is below
    /// or above that of the point, and all earlier sizes are equal to the point's.
    fn nodes_excluding(&self, point: &[f64], region: &Region, bound: f64) -> Vec<Node> {
        let mut nodes = Vec::new();
        let mut part = region.clone();
        for (index, (size, &value)) in self.sizing.sizes.iter().zip(point).enumerate() {
            // Buildable values are at least this far apart, so a fraction of it separates `value` from the others.
            let spacing = size.step.unwrap_or(0.0).min(if size.optional { size.min } else { f64::MAX });
            let Interval { low, high } = region[index];
            for side in
                [Interval { low, high: value - spacing / 2.0 }, Interval { low: value + spacing / 2.0, high }]
            {
                if side.low <= side.high {
                    part[index] = side;
                    nodes.push(Node { bound, region: part.clone(), sizes: None });
                }
            }
            part[index] =
                Interval { low: (value - spacing / 4.0).max(low), high: (value + spacing / 4.0).min(high) };
        }
        nodes
    }

    /// The relaxation ignores a converter's `min_input`, and so may build one that does not pay. Small moves of its
    /// size would not reveal that.
    fn try_leaving_out_converters(&mut self) {
        let sizing = self.sizing;
        for converter in
            sizing.cases[0].model.hub.converters.iter().filter(|converter| converter.min_input > 0.0)
        {
            if let Some(index) = converter.size
                && let Some(mut sizes) = self.best_sizes()
                && !sizing.time_limit.cuts_short()
            {
                sizes[index] = 0.0;
                self.assess(&sizes);
            }
        }
    }

    /// Moves each size down and up in turn, and shrinks the stride when no move helps.
    fn pattern_search(&mut self) {
        let sizing = self.sizing;
        let mut stride = FIRST_STRIDE;
        while stride > LEAST_STRIDE {
            let mut has_improved = false;
            for (index, size) in sizing.sizes.iter().enumerate() {
                for sign in [-1.0, 1.0] {
                    let Some(current) = self.best_sizes().filter(|_| !self.must_stop()) else { return };
                    // A small size moves as if it were a twentieth of all the sizes, so that a size of zero can grow.
                    let magnitude = current[index].max(current.iter().sum::<f64>() / 20.0);
                    let mut sizes = current.clone();
                    sizes[index] += sign * size.step.unwrap_or(stride * magnitude);
                    has_improved |= sizing.buildable(&sizes) != current && self.assess(&sizes);
                }
            }
            if !has_improved {
                stride /= 3.0;
            }
        }
    }
}
