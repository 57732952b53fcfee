//! Keeps a problem's rules: solves the relaxation, and searches for modes only where that breaks one.

use super::modes::{Modes, branch, broken, in_modes, nearest_mode};
use super::problem::{Failure, Problem, Solution};
use super::windows::{WINDOW_NODES, Windows};
use super::{Slicer, Solver};
use std::borrow::Cow;
use std::time::{Duration, Instant};

/// Horizons up to this many steps are searched whole, and longer ones by windows.
const WHOLE_STEPS: usize = if cfg!(feature = "highs") { 200 } else { 36 };
const WHOLE_NODES: u32 = 20_000;

/// When the search for modes may stop.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub gap: f64,
    pub time: Duration,
    /// The installed solver that searches, if not the built-in one.
    pub program: Option<super::Program>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Review {
    /// How much more the reviewed point may cost than the optimum.
    pub excess: f64,
    pub adopted: bool,
    pub rules_bind: bool,
}

/// A solver that holds its modes from one solve to the next.
#[derive(Clone)]
pub struct Discrete {
    pub solver: Solver,
    pub limits: Limits,
    modes: Modes,
    /// No choice of modes costs less on the problem that they were last searched for.
    bound: f64,
    /// That problem's right side and upper bounds, to know it again.
    searched: (Vec<f64>, Vec<f64>),
}

impl Discrete {
    pub fn new(solver: Solver, limits: Limits) -> Self {
        Self { solver, limits, modes: Vec::new(), bound: f64::NEG_INFINITY, searched: Default::default() }
    }

    pub fn rules_bind(&self) -> bool {
        !self.modes.is_empty()
    }

    /// The optimum in the modes held, which are chosen afresh if there are none or they are infeasible.
    pub fn solve(&mut self, problem: &Problem) -> Result<Solution, Failure> {
        let mut held = std::mem::take(&mut self.modes);
        if !held.is_empty()
            && let Ok(solution) = self.settle(problem, &mut held)
        {
            self.modes = held;
            return within_caps(problem, solution);
        }
        let relaxed = self.solver.solve(problem)?;
        if broken(problem, &relaxed.values).is_empty() {
            return within_caps(problem, relaxed);
        }
        let (modes, solution) = self.choose(problem, &relaxed)?;
        self.modes = modes;
        within_caps(problem, solution)
    }

    /// Searches again at the point `current`, and takes modes that are cheaper by more than the gap.
    pub fn review(&mut self, problem: &Problem, current: &[f64]) -> Review {
        if !self.rules_bind() {
            return Review::default();
        }
        let problem = &*without_curvature(problem, current, true);
        let cost = problem.linear_cost(current);
        let mut adopted = false;
        if (&problem.right, &problem.upper) != (&self.searched.0, &self.searched.1) {
            self.bound = f64::NEG_INFINITY;
            if let Ok((modes, found)) =
                self.solver.solve(problem).and_then(|relaxed| self.choose(problem, &relaxed))
                && cost - problem.linear_cost(&found.values) > self.limits.gap.max(1e-9) * cost.abs()
            {
                (self.modes, adopted) = (modes, true);
            }
        }
        Review { excess: (cost - self.bound).max(0.0), adopted, rules_bind: true }
    }

    /// Solves in `modes`, giving each rule that still breaks the mode nearest to its flows.
    fn settle(&mut self, problem: &Problem, modes: &mut Modes) -> Result<Solution, Failure> {
        loop {
            let solution = self.solver.solve(&in_modes(problem, modes))?;
            let broken = broken(problem, &solution.values);
            if broken.is_empty() {
                return Ok(solution);
            }
            for rule in broken {
                if modes[rule].replace(nearest_mode(problem.layout.rules[rule], &solution.values)).is_some() {
                    return Err(Failure::Infeasible);
                }
            }
        }
    }

    fn choose(&mut self, problem: &Problem, relaxed: &Solution) -> Result<(Modes, Solution), Failure> {
        let deadline = Instant::now() + self.limits.time;
        let linear = without_curvature(problem, &relaxed.values, true);
        self.searched = (linear.right.clone(), linear.upper.clone());
        self.bound = linear.linear_cost(&relaxed.values);
        let mut modes = match self.search(&linear, relaxed, deadline) {
            Err(Failure::Infeasible) if problem.quadratic.iter().any(|curvature| *curvature > 0.0) => {
                self.searched = Default::default();
                self.search(&without_curvature(problem, &relaxed.values, false), relaxed, deadline)?
            }
            modes => modes?,
        };
        let solution = self.settle(problem, &mut modes)?;
        Ok((modes, solution))
    }

    fn search(
        &mut self,
        problem: &Problem,
        relaxation: &Solution,
        deadline: Instant,
    ) -> Result<Modes, Failure> {
        let (slicer, relaxed) = (Slicer::new(problem), &relaxation.values[..]);
        let mut windowed = None;
        if slicer.steps() > WHOLE_STEPS {
            let windows = Windows { problem, slicer: &slicer, gap: self.limits.gap / 10.0, deadline };
            windowed = windows.mend(&mut self.solver, relaxed);
            if let Some(cost) = windowed.as_ref().map(|found| problem.linear_cost(&found.1)) {
                let allowed = self.limits.gap * cost.abs();
                if cost - self.bound > allowed {
                    self.bound += windows.unavoidable_cost(relaxation);
                }
                if let Some((modes, _)) =
                    windowed.take_if(|_| cost - self.bound <= allowed || slicer.steps() > 8 * WHOLE_STEPS)
                {
                    return Ok(modes);
                }
            }
        }
        let nodes = if windowed.is_some() { WINDOW_NODES } else { WHOLE_NODES };
        let whole = branch(problem, relaxed, &[], self.limits.gap / 10.0, nodes, deadline);
        if let Ok(whole) = &whole {
            self.bound = self.bound.max(whole.bound);
        }
        match (whole, windowed) {
            (Ok(whole), Some((modes, values)))
                if problem.linear_cost(&values) < problem.linear_cost(&whole.values) =>
            {
                Ok(modes)
            }
            (Ok(whole), _) => Ok(whole.modes),
            (Err(_), Some((modes, _))) => Ok(modes),
            (Err(Failure::TooLarge | Failure::Numerical(_)), None) => {
                let mut modes = vec![None; problem.layout.rules.len()];
                self.settle(problem, &mut modes).map(|_| modes).map_err(|_| Failure::TooLarge)
            }
            (Err(failure), None) => Err(failure),
        }
    }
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
