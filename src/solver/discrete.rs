//! Keeps a problem's rules: solves the relaxation, and searches for modes only where that breaks one.

use super::continuous::Solver;
use super::long::{Bounded, Long};
use super::mixed::Effort;
use super::modes::{Choice, Modes, branch, broken, rounded_up, settle};
use super::problem::{Failure, Problem, Rule, Solution};
use super::program::Program;
use super::slice::Slicer;
use super::windows::{WINDOW_NODES, Windows};
use crate::cancel::{CancelToken, Deadline};
use std::borrow::Cow;
use std::sync::Arc;
use std::time::Duration;

/// Horizons up to this many steps are searched whole, and longer ones by windows.
const WHOLE_STEPS: usize = if cfg!(feature = "highs") { 200 } else { 36 };
/// Up to this many, a whole search follows where the windows leave a gap.
const MOST_WHOLE_STEPS: usize = 8 * WHOLE_STEPS;
/// Where units are switched or have least rates, windows often cannot mend the relaxation with its fractions held
/// around them. Such a horizon is searched whole up to this many steps: a month of hours, or a week of quarters.
const SWITCHED_STEPS: usize = 750;
/// The part of the time that an installed program gets. The rest is for a bound on its answer.
const PROGRAM_SHARE: f64 = 0.8;

/// When the search for modes may stop.
#[derive(Clone, Debug, PartialEq)]
pub struct Limits {
    pub gap: f64,
    pub time: Duration,
    /// The installed solver that searches, if not the built-in one.
    pub program: Option<Program>,
    pub cancel: CancelToken,
}

impl Limits {
    pub fn deadline(&self) -> Deadline {
        self.cancel.deadline_after(self.time)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Review {
    /// How much more the reviewed point may cost than the optimum.
    pub excess: f64,
    pub adopted: bool,
    pub rules_bind: bool,
    /// Whether the clock ended the last search, so that more time might do more.
    pub ran_out_of_time: bool,
}

/// A solver that holds its modes from one solve to the next.
#[derive(Clone)]
pub struct Discrete {
    pub solver: Solver,
    pub limits: Limits,
    modes: Modes,
    /// No choice of modes costs less on the problem that they were last searched for.
    bound: f64,
    searched: Searched,
    long: Option<Arc<Long>>,
    /// What the last review found the cost to be above its bound.
    reviewed_excess: f64,
    ran_out_of_time: bool,
}

pub struct FirstSolve {
    problem: Problem,
    /// As the solve left it, but with a blank solver.
    after: Discrete,
    solution: Solution,
}

/// Enough of the problem that modes were last searched for to know it again.
#[derive(Clone, Default)]
struct Searched {
    right: Vec<f64>,
    upper: Vec<f64>,
}

impl Discrete {
    pub fn new(solver: Solver, limits: Limits) -> Self {
        Self {
            solver,
            limits,
            modes: Vec::new(),
            bound: f64::NEG_INFINITY,
            searched: Default::default(),
            long: None,
            reviewed_excess: f64::INFINITY,
            ran_out_of_time: false,
        }
    }

    pub fn rules_bind(&self) -> bool {
        !self.modes.is_empty()
    }

    /// As `solve`, for the first problem of a run. In a sweep of elasticities that is the same at every point, so the
    /// answer and its search are kept in `last`. The solver may then not have seen it, and cannot be asked about it.
    pub fn solve_first(
        &mut self,
        problem: &Problem,
        last: &mut Option<FirstSolve>,
    ) -> Result<Solution, Failure> {
        if let Some(first) = last.as_ref().filter(|first| self.repeats(first, problem)) {
            *self = Self { solver: std::mem::take(&mut self.solver), ..first.after.clone() };
            return Ok(first.solution.clone());
        }
        *last = None;
        let solution = self.solve(problem)?;
        let solver = std::mem::take(&mut self.solver);
        let after = Self { solver: solver.blank(), ..self.clone() };
        (*last, self.solver) =
            (Some(FirstSolve { problem: problem.clone(), after, solution: solution.clone() }), solver);
        Ok(solution)
    }

    /// The optimum in the modes held, which are chosen afresh if there are none or they cannot be made feasible.
    pub fn solve(&mut self, problem: &Problem) -> Result<Solution, Failure> {
        if self.limits.cancel.is_cancelled() {
            return Err(Failure::TooLarge);
        }
        let mut held = std::mem::take(&mut self.modes);
        if !held.is_empty()
            && let Ok(solution) = settle(&mut self.solver, problem, &mut held, None)
        {
            self.modes = held;
            return within_caps(problem, solution);
        }
        if !held.is_empty()
            && self.long.as_ref().is_some_and(|long| {
                self.solver.rest();
                long.turn_fewest(problem, &mut held)
            })
            && let Ok(solution) = settle(&mut self.solver, problem, &mut held, None)
        {
            self.modes = held;
            return within_caps(problem, solution);
        }
        let relaxed = self.solver.solve(problem)?;
        if broken(problem, &relaxed.values).is_empty() {
            return within_caps(problem, relaxed);
        }
        let (modes, solution) = self.choose(problem, &relaxed, None, &self.limits.deadline())?;
        self.modes = modes;
        within_caps(problem, solution)
    }

    fn repeats(&self, first: &FirstSolve, problem: &Problem) -> bool {
        let (old, solver) = (&first.problem, &first.after.solver);
        Arc::ptr_eq(&old.layout, &problem.layout)
            && (Arc::ptr_eq(&old.matrix, &problem.matrix) || old.matrix == problem.matrix)
            && [&old.right, &old.cost, &old.quadratic, &old.lower, &old.upper]
                == [&problem.right, &problem.cost, &problem.quadratic, &problem.lower, &problem.upper]
            && (&first.after.limits, solver.wanted, solver.takes_shortcuts())
                == (&self.limits, self.solver.wanted, self.solver.takes_shortcuts())
    }

    /// Searches again at the point `current`, and takes cheaper modes if these are not within the gap.
    pub fn review(&mut self, problem: &Problem, current: &[f64]) -> Review {
        if !self.rules_bind() || self.limits.cancel.is_cancelled() {
            return Review::default();
        }
        let problem = &*without_curvature(problem, current, true);
        let cost = problem.linear_cost(current);
        let (mut adopted, allowed) = (false, self.limits.gap.max(1e-9) * cost.abs());
        if problem.right != self.searched.right || problem.upper != self.searched.upper {
            self.bound = f64::NEG_INFINITY;
            if let Some((modes, found)) = self.choose_again(problem, current)
                && cost - self.bound > allowed
                // Demand would undo a small gain again, if it has undone that of the last new modes.
                && !(self.long.is_some() && (0.7 * self.reviewed_excess..10.0 * allowed).contains(&(cost - self.bound)))
                && cost - problem.linear_cost(&found.values) > allowed / 2.0
            {
                (self.modes, adopted) = (modes, true);
            }
        }
        self.reviewed_excess = (cost - self.bound).max(0.0);
        Review {
            excess: self.reviewed_excess,
            adopted,
            rules_bind: true,
            ran_out_of_time: self.ran_out_of_time,
        }
    }

    /// `None` if the search failed, or had no need to look beyond `current`.
    fn choose_again(&mut self, problem: &Problem, current: &[f64]) -> Option<(Modes, Solution)> {
        let deadline = &self.limits.deadline();
        let Some(Bounded { choice, bound }) =
            self.search_long(problem, Some(problem.linear_cost(current)), deadline)
        else {
            let relaxed = self.solver.solve(problem).ok()?;
            return self.choose(problem, &relaxed, Some(current), deadline).ok();
        };
        self.ran_out_of_time = deadline.has_passed();
        (self.bound, self.searched) =
            (bound, Searched { right: problem.right.clone(), upper: problem.upper.clone() });
        let Choice { mut modes, values } = choice?;
        let solution = settle(&mut self.solver, problem, &mut modes, Some(&values)).ok()?;
        Some((modes, solution))
    }

    fn search_long(&mut self, problem: &Problem, known: Option<f64>, deadline: &Deadline) -> Option<Bounded> {
        let long = self.long.as_ref()?;
        self.solver.rest();
        long.search(problem, known, self.limits.gap, deadline)
    }

    /// `known` are flows that keep the rules, to start from.
    fn choose(
        &mut self,
        problem: &Problem,
        relaxed: &Solution,
        known: Option<&[f64]>,
        deadline: &Deadline,
    ) -> Result<(Modes, Solution), Failure> {
        let linear = without_curvature(problem, &relaxed.values, true);
        self.searched = Searched { right: linear.right.clone(), upper: linear.upper.clone() };
        self.bound = linear.linear_cost(&relaxed.values);
        let found = match self.search(&linear, relaxed, known, deadline) {
            Err(Failure::Infeasible) if problem.quadratic.iter().any(|curvature| *curvature > 0.0) => {
                self.searched = Default::default();
                self.search(&without_curvature(problem, &relaxed.values, false), relaxed, known, deadline)
            }
            found => found,
        };
        // An installed program has a clock of its own.
        self.ran_out_of_time = deadline.has_passed() || self.limits.program.is_some();
        let Choice { mut modes, values } = found?;
        match settle(&mut self.solver, problem, &mut modes, Some(&values)) {
            // A search may leave off a unit that is needed for a sliver below its tolerance.
            Err(Failure::Infeasible) => {
                let mut modes = rounded_up(problem, &relaxed.values);
                // Other modes might do, so a failure proves nothing of the problem.
                let solution = settle(&mut self.solver, problem, &mut modes, None)
                    .map_err(|_| Failure::Numerical("the modes found hold only within rounding".into()))?;
                Ok((modes, solution))
            }
            solution => Ok((modes, solution?)),
        }
    }

    fn search(
        &mut self,
        problem: &Problem,
        relaxation: &Solution,
        known: Option<&[f64]>,
        deadline: &Deadline,
    ) -> Result<Choice, Failure> {
        let (steps, relaxed, gap) = (problem.layout.steps(), &relaxation.values[..], self.limits.gap);
        let is_long = steps > MOST_WHOLE_STEPS;
        if self.limits.program.is_none() && self.solver.takes_shortcuts() && is_long {
            self.solver.rest();
            self.long = Long::new(problem).map(Arc::new);
            if let Some(Bounded { choice: Some(choice), bound }) = self.search_long(problem, None, deadline) {
                self.bound = self.bound.max(bound);
                return Ok(choice);
            }
            self.long = None;
        }
        if deadline.is_cancelled() {
            return Err(Failure::TooLarge);
        }
        let mut best = self.ask_program(problem, deadline)?;
        let nodes = best.as_ref().map(|_| WINDOW_NODES);
        let likely = broken(problem, relaxed);
        let is_switched =
            likely.iter().any(|&rule| !matches!(problem.layout.rules[rule], Rule::EitherOr(..)));
        if steps > if is_switched { SWITCHED_STEPS } else { WHOLE_STEPS } {
            let windows = Windows { problem, slicer: &Slicer::new(problem), gap: gap / 10.0, deadline };
            best = cheaper(problem, best, windows.mend(&mut self.solver, relaxed));
            if is_long && best.is_none() {
                best = self.rounded(problem, relaxed);
            }
            if let Some(cost) = best.as_ref().map(|best| problem.linear_cost(&best.values)) {
                if cost - self.bound > gap * cost.abs() {
                    self.bound += windows.unavoidable_cost(relaxation);
                }
                if let Some(best) = best.take_if(|_| is_long || cost - self.bound <= gap * cost.abs()) {
                    return Ok(best);
                }
            }
        }
        // Our own search aims at a tenth of the gap for as long as that is cheap, and HiGHS has to be told.
        let gap = if cfg!(feature = "highs") { gap / 10.0 } else { gap };
        let known = best.as_ref().map(|best| &best.values[..]).or(known);
        match branch(problem, likely, known, &Effort { gap, deadline: deadline.clone(), nodes }) {
            Ok(whole) => {
                self.bound = self.bound.max(whole.bound);
                cheaper(problem, Some(whole.choice), best).ok_or(Failure::TooLarge)
            }
            Err(Failure::Infeasible) => best.ok_or(Failure::Infeasible),
            Err(failure) => best.or_else(|| self.rounded(problem, relaxed)).ok_or(failure),
        }
    }

    /// The choice of the installed program, if one is set and it has an answer.
    fn ask_program(&mut self, problem: &Problem, deadline: &Deadline) -> Result<Option<Choice>, Failure> {
        let Some(program) = self.limits.program else { return Ok(None) };
        let time = deadline.time_left().mul_f64(PROGRAM_SHARE);
        Ok(program
            .modes(problem, self.limits.gap / 2.0, time)?
            .and_then(|modes| self.settled(problem, modes)))
    }

    /// An answer with no search: the modes nearest to the `relaxed` flows, or else with every unit on that they use in part.
    fn rounded(&mut self, problem: &Problem, relaxed: &[f64]) -> Option<Choice> {
        self.limits.cancel.check().ok()?;
        self.settled(problem, vec![None; problem.layout.rules.len()])
            .or_else(|| self.settled(problem, rounded_up(problem, relaxed)))
    }

    fn settled(&mut self, problem: &Problem, mut modes: Modes) -> Option<Choice> {
        let values = settle(&mut self.solver, problem, &mut modes, None).ok()?.values;
        Some(Choice { modes, values })
    }
}

fn cheaper(problem: &Problem, first: Option<Choice>, second: Option<Choice>) -> Option<Choice> {
    let cost = |choice: &Choice| problem.linear_cost(&choice.values);
    first.into_iter().chain(second).min_by(|first, second| cost(first).total_cmp(&cost(second)))
}

/// Branch and bound is linear: curved columns are held at `values`, or else given their slope there.
fn without_curvature<'a>(problem: &'a Problem, values: &[f64], hold: bool) -> Cow<'a, Problem> {
    let mut linear = Cow::Borrowed(problem);
    for column in (0..problem.columns()).filter(|&column| problem.quadratic[column] > 0.0) {
        let linear = linear.to_mut();
        linear.cost[column] += std::mem::take(&mut linear.quadratic[column]) * values[column];
        if hold {
            (linear.lower[column], linear.upper[column], linear.cost[column]) =
                (values[column], values[column], 0.0);
        } else {
            linear.upper[column] = linear.upper[column].min(values[column] + problem.typical_value());
        }
    }
    linear
}

fn within_caps(problem: &Problem, solution: Solution) -> Result<Solution, Failure> {
    let reached =
        problem.layout.capped.iter().any(|&column| solution.values[column] >= 0.999 * problem.upper[column]);
    if reached { Err(Failure::Unbounded) } else { Ok(solution) }
}
