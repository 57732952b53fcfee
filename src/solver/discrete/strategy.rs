//! The interface between the discrete solver and the strategies that choose modes.
//!
//! The strategies take turns on one [`ModeSearch`]. Each may improve its incumbent and its lower bound, and then
//! either ends the search or leaves it to the next strategy.

use super::cut_and_dive::Reviewer;
use super::modes::{FeasiblePoint, Modes, modes_rounded_up, solve_in_modes};
use crate::cancel::{CancelToken, Deadline};
use crate::solver::continuous::Solver;
use crate::solver::milp::Program;
use crate::solver::problem::{Failure, Problem, Solution};
use std::time::Duration;

/// A horizon of up to this many steps is solved as one MILP straight away.
pub const SHORT_HORIZON: usize = if cfg!(feature = "highs") { 200 } else { 36 };
/// On more steps than this, cut-and-dive is tried, and the window strategy accepts a feasible point whatever its gap.
pub const LONG_HORIZON: usize = 8 * SHORT_HORIZON;

/// One way to choose the modes of a problem's rules.
pub trait Strategy {
    /// Works on the search if this strategy suits its problem. An error ends the search without an answer.
    fn run(&self, search: &mut ModeSearch) -> Result<Next, Failure>;
}

/// What follows a strategy's turn.
pub enum Next {
    /// The incumbent is the answer.
    Stop,
    /// The next strategy takes its turn.
    Continue,
}

/// The user's settings for a search for modes.
#[derive(Clone, Debug, PartialEq)]
pub struct Limits {
    /// The relative optimality gap at which a search may stop.
    pub gap: f64,
    /// The time limit of each search.
    pub time: Duration,
    /// An installed MILP solver that is asked first.
    pub program: Option<Program>,
    pub cancel: CancelToken,
}

impl Limits {
    /// The deadline of a search that starts now.
    pub fn deadline(&self) -> Deadline {
        self.cancel.deadline_after(self.time)
    }
}

/// A search for modes in progress.
pub struct ModeSearch<'a> {
    /// The problem, which has no quadratic costs.
    pub problem: &'a Problem,
    /// The optimum of the problem without its rules.
    pub relaxation: &'a Solution,
    /// Values that satisfy the rules, to start from.
    pub start: Option<&'a [f64]>,
    pub limits: &'a Limits,
    pub deadline: &'a Deadline,
    /// Solves the problem once its modes are fixed.
    pub solver: &'a mut Solver,
    /// The cheapest point found so far that satisfies the rules.
    pub incumbent: Option<FeasiblePoint>,
    /// No point that satisfies the rules costs less than this.
    pub bound: &'a mut f64,
    /// A limit on the nodes of the MILP of the whole horizon.
    pub node_limit: Option<u32>,
    /// Set when cut-and-dive finds the answer, so that later searches can go straight to it.
    pub reviewer: &'a mut Option<Reviewer>,
}

impl ModeSearch<'_> {
    pub fn has_long_horizon(&self) -> bool {
        self.problem.layout.steps() > LONG_HORIZON
    }

    /// Makes `point` the incumbent if it is strictly cheaper.
    pub fn offer(&mut self, point: Option<FeasiblePoint>) {
        let cost = |point: &FeasiblePoint| self.problem.linear_cost(&point.values);
        let points = self.incumbent.take().into_iter().chain(point);
        self.incumbent = points.min_by(|first, second| cost(first).total_cmp(&cost(second)));
    }

    /// The optimum in `modes`, with any open ones chosen by rounding. Returns `None` if there is none.
    pub fn complete(&mut self, mut modes: Modes) -> Option<FeasiblePoint> {
        let values = solve_in_modes(self.solver, self.problem, &mut modes, None).ok()?.values;
        Some(FeasiblePoint { modes, values })
    }

    /// A last resort when there is no incumbent: rounds the relaxation to the nearest modes, or failing that upwards.
    pub fn round_if_no_incumbent(&mut self) {
        if self.incumbent.is_none() && !self.limits.cancel.is_cancelled() {
            self.incumbent = self
                .complete(vec![None; self.problem.layout.rules.len()])
                .or_else(|| self.complete(modes_rounded_up(self.problem, &self.relaxation.values)));
        }
    }
}
