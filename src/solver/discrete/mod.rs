//! The solver for problems with rules. It solves the LP relaxation, and searches for modes only if that breaks a rule.
//!
//! A caller may solve the same problem many times with slightly different demands, in a fixed-point iteration. If the
//! modes changed at every solve, the duals would jump and that iteration would not converge. So the solver holds its
//! modes while they stay feasible, and searches again only when the caller asks for a `review`.
//!
//! A search tries the [`STRATEGIES`] in turn. To add one, implement [`Strategy`] and list it there.
//! `docs/reference/either-or.md` describes them for users.

mod bound_tightening;
pub mod cut_and_dive;
pub mod installed;
pub mod modes;
pub mod reformulation;
mod strategy;
pub mod whole_horizon;
mod windows;

pub use strategy::Limits;

use super::continuous::{Solver, Wanted};
use super::problem::{Failure, Layout, Problem, Solution};
use crate::cancel::Deadline;
use cut_and_dive::{Found, Reviewed, Reviewer};
use modes::{FeasiblePoint, Modes, modes_rounded_up, net_opposite_flows, solve_in_modes, violated_rules};
use std::borrow::Cow;
use std::sync::Arc;
use strategy::{LONG_HORIZON, ModeSearch, Next, Strategy};

/// The strategies in the order in which they are tried. Each one decides whether it suits the problem.
const STRATEGIES: [&dyn Strategy; 4] =
    [&cut_and_dive::CutAndDive, &installed::InstalledSolver, &windows::Windows, &whole_horizon::WholeHorizon];

/// A review treats a relative gap below this as rounding error, whatever gap the user asks for.
const MIN_GAP: f64 = 1e-9;
/// A column of `Layout::capped` at this share of its upper bound shows that the problem is unbounded.
const CAP_REACHED: f64 = 0.999;

/// The outcome of searching for modes again at a given point.
#[derive(Clone, Copy, Debug, Default)]
pub struct Review {
    /// The cost of the point minus the proved lower bound.
    pub absolute_gap: f64,
    /// Whether the solver changed to cheaper modes.
    pub adopted: bool,
    /// Whether the LP relaxation broke a rule, so that modes had to be chosen.
    pub rules_bind: bool,
    /// Whether the time limit ended the last search, so that more time might give a better answer.
    pub ran_out_of_time: bool,
}

/// A solver that enforces the rules, and holds its modes from one solve to the next.
#[derive(Clone)]
pub struct DiscreteSolver {
    pub solver: Solver,
    pub limits: Limits,
    /// The modes held. The list is empty while no rule binds.
    modes: Modes,
    /// A lower bound on the cost of the problem that was last searched.
    bound: f64,
    last_searched: Fingerprint,
    /// Present if cut-and-dive chose the modes.
    reviewer: Option<Reviewer>,
    /// The absolute gap that the last review found.
    reviewed_gap: f64,
    ran_out_of_time: bool,
    /// Whether the last answer was reused, while the continuous solver still holds some earlier problem.
    is_solver_behind: bool,
}

/// The first solve of a run, which is kept so that the next run can reuse it.
pub struct FirstSolve {
    problem: Problem,
    /// The state that the solve left, but with a fresh continuous solver.
    after: DiscreteSolver,
    solution: Solution,
    /// The continuous solver as the solve left it, if it started cold in an exact run. The next such run goes on with
    /// this, and so finds to the last bit what it would have found by itself.
    cold_started: Option<Solver>,
}

/// The parts of a problem that demand changes, which are enough to recognise the problem within a run.
#[derive(Clone, Default)]
struct Fingerprint {
    right: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
}

impl Fingerprint {
    fn of(problem: &Problem) -> Self {
        Self { right: problem.right.clone(), lower: problem.lower.clone(), upper: problem.upper.clone() }
    }

    fn matches(&self, problem: &Problem) -> bool {
        self.right == problem.right && self.upper == problem.upper
    }

    /// The problem whose right sides and bounds are the means of these and those of `problem`.
    fn midway_to(&self, problem: &Problem) -> Problem {
        let mut midway = problem.clone();
        let pairs = [
            (&mut midway.right, &self.right),
            (&mut midway.lower, &self.lower),
            (&mut midway.upper, &self.upper),
        ];
        for (values, earlier) in pairs {
            values.iter_mut().zip(earlier).for_each(|(value, earlier)| *value = value.midpoint(*earlier));
        }
        midway
    }
}

impl DiscreteSolver {
    pub fn new(solver: Solver, limits: Limits) -> Self {
        Self {
            solver,
            limits,
            modes: Vec::new(),
            bound: f64::NEG_INFINITY,
            last_searched: Fingerprint::default(),
            reviewer: None,
            reviewed_gap: f64::INFINITY,
            ran_out_of_time: false,
            is_solver_behind: false,
        }
    }

    pub fn rules_bind(&self) -> bool {
        !self.modes.is_empty()
    }

    /// Like `solve`, for the first problem of a run. Runs that differ only in their customers' tariffs or response
    /// have the same first problem, so the answer is kept in `last`.
    ///
    /// `is_exact` says that the run must go as a fresh one would. If it starts cold, it then takes over the continuous
    /// solver along with the answer, and so cannot use an answer that was kept without one.
    pub fn solve_first(
        &mut self,
        problem: &Problem,
        last: &mut Option<FirstSolve>,
        is_exact: bool,
    ) -> Result<Solution, Failure> {
        let is_cold = is_exact && !self.solver.has_warm_start();
        last.take_if(|first| is_cold && first.cold_started.is_none());
        if let Some(first) = last.as_mut().filter(|first| self.repeats(first, problem)) {
            first.cold_started.take_if(|_| !is_cold);
            let solver = first.cold_started.clone().unwrap_or_else(|| std::mem::take(&mut self.solver));
            let is_solver_behind = first.cold_started.is_none();
            *self = Self { solver, limits: self.limits.clone(), is_solver_behind, ..first.after.clone() };
            return Ok(first.solution.clone());
        }
        *last = None;
        let solution = self.solve(problem)?;
        // A search that was cancelled may have left poor modes, which must not pass to a run that is not.
        if self.limits.cancel.is_cancelled() {
            return Ok(solution);
        }
        let solver = std::mem::take(&mut self.solver);
        let after = Self { solver: solver.without_warm_start(), ..self.clone() };
        self.solver = solver;
        let cold_started = is_cold.then(|| self.solver.clone());
        *last =
            Some(FirstSolve { problem: problem.clone(), after, solution: solution.clone(), cold_started });
        Ok(solution)
    }

    fn repeats(&self, first: &FirstSolve, problem: &Problem) -> bool {
        let old = &first.problem;
        [&old.right, &old.cost, &old.quadratic, &old.lower, &old.upper]
            == [&problem.right, &problem.cost, &problem.quadratic, &problem.lower, &problem.upper]
            && (Arc::ptr_eq(&old.layout, &problem.layout) || old.layout == problem.layout)
            && (Arc::ptr_eq(&old.matrix, &problem.matrix) || old.matrix == problem.matrix)
            && first.after.limits
                == Limits { cancel: first.after.limits.cancel.clone(), ..self.limits.clone() }
            && first.after.solver.has_settings_of(&self.solver)
    }

    /// For each row of `problem`, which was solved last, whether its optimal dual is not unique. The list is empty if that
    /// is unknown.
    pub fn undetermined_duals(&mut self, problem: &Problem) -> Vec<bool> {
        if self.is_solver_behind {
            // A warm solver may take a column that has just reached its bound for a free one, and so miss a tie.
            self.solver.forget();
            if self.solve(problem).is_err() {
                return Vec::new();
            }
        }
        self.solver.undetermined_duals()
    }

    /// The optimum in the modes held. New modes are chosen if there are none, or if they cannot be made feasible.
    pub fn solve(&mut self, problem: &Problem) -> Result<Solution, Failure> {
        if self.limits.cancel.is_cancelled() {
            return Err(Failure::LimitReached);
        }
        self.is_solver_behind = false;
        let mut solution = match self.solve_in_held_modes(problem) {
            Some(solution) => return check_caps(problem, solution),
            None => self.solve_relaxation(problem)?,
        };
        net_opposite_flows(problem, &mut solution.values);
        if !violated_rules(problem, &solution.values).is_empty() {
            (self.modes, solution) = self.choose_modes(problem, &solution, None, &self.limits.deadline())?;
        }
        check_caps(problem, solution)
    }

    /// Solves without the rules. An optimum that breaks a rule is not the answer, so on a long horizon its tie-break is
    /// not worth a reference solve, which can take longer than the whole search for modes.
    fn solve_relaxation(&mut self, problem: &Problem) -> Result<Solution, Failure> {
        let has_rules = !problem.layout.rules.is_empty();
        if self.solver.wanted == Wanted::Values && has_rules && problem.layout.steps() > LONG_HORIZON {
            self.solver.wanted = Wanted::ValuesIfQuick;
            let solved = self.solver.solve(problem);
            self.solver.wanted = Wanted::Values;
            let solution = solved?;
            if !solution.tie_unbroken || !violated_rules(problem, &solution.values).is_empty() {
                return Ok(solution);
            }
        }
        self.solver.solve(problem)
    }

    /// Returns `None`, and drops the modes, if they are infeasible and cannot be repaired.
    fn solve_in_held_modes(&mut self, problem: &Problem) -> Option<Solution> {
        let mut modes = std::mem::take(&mut self.modes);
        if modes.is_empty() {
            return None;
        }
        let solution = solve_in_modes(&mut self.solver, problem, &mut modes, None).ok().or_else(|| {
            let reviewer = self.reviewer.as_ref()?;
            self.solver.release_memory();
            reviewer.repair(problem, &mut modes)?;
            solve_in_modes(&mut self.solver, problem, &mut modes, None).ok()
        })?;
        self.modes = modes;
        Some(solution)
    }

    /// Searches again for `problem`, whose optimum in the modes held is `current`. It adopts cheaper modes if the
    /// present ones are not within the allowed gap.
    pub fn review(&mut self, problem: &Problem, current: &[f64]) -> Review {
        if !self.rules_bind() || self.limits.cancel.is_cancelled() {
            return Review::default();
        }
        let problem = &*linearised(problem, current, QuadraticColumns::Fixed);
        let cost = problem.linear_cost(current);
        let is_unfinished = self.reviewer.as_ref().is_some_and(|reviewer| reviewer.is_unfinished);
        let mut adopted = false;
        if (is_unfinished || !self.last_searched.matches(problem))
            && let Some(modes) = self.cheaper_modes(problem, current)
        {
            self.modes = modes;
            adopted = true;
        }
        self.reviewed_gap = (cost - self.bound).max(0.0);
        Review {
            absolute_gap: self.reviewed_gap,
            adopted,
            rules_bind: true,
            ran_out_of_time: self.ran_out_of_time,
        }
    }

    /// Searches again, and returns modes that are enough cheaper than those of `current` to be adopted, if it finds any.
    fn cheaper_modes(&mut self, problem: &Problem, current: &[f64]) -> Option<Modes> {
        let deadline = &self.limits.deadline();
        let gap = self.limits.gap.max(MIN_GAP);
        self.bound = f64::NEG_INFINITY;
        let found = self.reviewer.as_mut().and_then(|reviewer| {
            self.solver.release_memory();
            let midway = || self.last_searched.midway_to(problem);
            let midway = (!self.last_searched.matches(problem)).then_some(&midway as &dyn Fn() -> Problem);
            let reviewed =
                Reviewed { problem, current, modes: &self.modes, midway, last_gap: self.reviewed_gap };
            reviewer.review(&reviewed, gap, deadline)
        });
        if let Some(Found { point, bound }) = found {
            self.ran_out_of_time = deadline.has_passed();
            self.bound = bound;
            self.last_searched = Fingerprint::of(problem);
            let FeasiblePoint { mut modes, values } = point?;
            // Modes that were found for a midway problem may need the repair that the next solve makes.
            solve_in_modes(&mut self.solver, problem, &mut modes, Some(&values)).ok();
            return Some(modes);
        }
        let relaxation = self.solver.solve(problem).ok()?;
        let (modes, solution) = self.choose_modes(problem, &relaxation, Some(current), deadline).ok()?;
        let cost = problem.linear_cost(current);
        let allowed_gap = gap * cost.abs();
        let gain = cost - problem.linear_cost(&solution.values);
        (cost - self.bound > allowed_gap && gain > allowed_gap / 2.0).then_some(modes)
    }

    /// Searches for modes on a linear version of `problem`, and then solves `problem` itself in those modes. The search
    /// begins from `start`, which satisfies the rules, if that is given.
    fn choose_modes(
        &mut self,
        problem: &Problem,
        relaxation: &Solution,
        start: Option<&[f64]>,
        deadline: &Deadline,
    ) -> Result<(Modes, Solution), Failure> {
        let linear = linearised(problem, &relaxation.values, QuadraticColumns::Fixed);
        self.last_searched = Fingerprint::of(&linear);
        self.bound = linear.linear_cost(&relaxation.values);
        let result = match self.run_strategies(&linear, relaxation, start, deadline) {
            // Fixing the quadratic columns may be what makes every choice of modes infeasible, so they may now move.
            Err(Failure::Infeasible) if problem.is_quadratic() => {
                self.last_searched = Fingerprint::default();
                let linear = linearised(problem, &relaxation.values, QuadraticColumns::Tangent);
                self.run_strategies(&linear, relaxation, start, deadline)
            }
            result => result,
        };
        // An installed solver does not say whether it reached its time limit, so we assume that it may have.
        self.ran_out_of_time = deadline.has_passed() || self.limits.program.is_some();
        let FeasiblePoint { mut modes, values } = result?;
        match solve_in_modes(&mut self.solver, problem, &mut modes, Some(&values)) {
            // The search may have switched off a column that is needed for an amount below the search's tolerance.
            Err(Failure::Infeasible) => {
                let mut modes = modes_rounded_up(problem, &relaxation.values);
                // Other modes might be feasible, so a failure here does not prove the problem infeasible.
                let solution = solve_in_modes(&mut self.solver, problem, &mut modes, None)
                    .map_err(|_| Failure::Numerical("the modes found hold only within rounding".into()))?;
                Ok((modes, solution))
            }
            solution => Ok((modes, solution?)),
        }
    }

    fn run_strategies(
        &mut self,
        problem: &Problem,
        relaxation: &Solution,
        start: Option<&[f64]>,
        deadline: &Deadline,
    ) -> Result<FeasiblePoint, Failure> {
        let mut search = ModeSearch {
            problem,
            relaxation,
            start,
            limits: &self.limits,
            deadline,
            solver: &mut self.solver,
            incumbent: None,
            bound: &mut self.bound,
            node_limit: None,
            reviewer: &mut self.reviewer,
        };
        for strategy in STRATEGIES {
            if deadline.is_cancelled() || matches!(strategy.run(&mut search)?, Next::Stop) {
                break;
            }
        }
        search.incumbent.ok_or(Failure::LimitReached)
    }
}

/// Whether problems of this layout should start from the solver of an earlier run, if their answers must not depend on it.
///
/// A warm start changes the optimum of a relaxation only by rounding, but that is enough to lead a search to other
/// modes. Only cut-and-dive ignores that optimum. It needs a long horizon, and a short one is quick anyway.
pub fn suits_warm_start(layout: &Layout) -> bool {
    layout.steps() > LONG_HORIZON && layout.rules.iter().all(|rule| rule.is_either_or())
}

/// What `linearised` does with the columns that have quadratic costs.
#[derive(Clone, Copy, PartialEq)]
enum QuadraticColumns {
    /// They are fixed at their values, at no cost.
    Fixed,
    /// Their costs are replaced by tangents. They may rise by one typical value at most, so the LP stays bounded.
    Tangent,
}

/// The problem without its quadratic costs around `values`, because the strategies handle only linear problems.
fn linearised<'a>(problem: &'a Problem, values: &[f64], treatment: QuadraticColumns) -> Cow<'a, Problem> {
    let mut linear = Cow::Borrowed(problem);
    for column in (0..problem.columns()).filter(|&column| problem.quadratic[column] > 0.0) {
        let linear = linear.to_mut();
        linear.cost[column] += std::mem::take(&mut linear.quadratic[column]) * values[column];
        if treatment == QuadraticColumns::Fixed {
            linear.fix(column, values[column]);
            linear.cost[column] = 0.0;
        } else {
            linear.upper[column] = linear.upper[column].min(values[column] + problem.typical_value());
        }
    }
    linear
}

/// Fails as unbounded if a capped column has reached the upper bound that stands in for infinity.
fn check_caps(problem: &Problem, solution: Solution) -> Result<Solution, Failure> {
    let is_at_cap = |&column: &usize| solution.values[column] >= CAP_REACHED * problem.upper[column];
    if problem.layout.capped.iter().any(is_at_cap) { Err(Failure::Unbounded) } else { Ok(solution) }
}
