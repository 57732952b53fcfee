//! The solver of continuous problems: sets penalties aside, tries the fast path before the full solve, and zooms in.

use super::fast::{self, Wanted};
use super::full;
use super::penalties::Split;
use super::problem::{Failure, Problem, Solution};
use super::simplex::Basis;
use super::zoom::{self, Zoom};

/// Finds the least-norm optimum of a continuous problem, and remembers what it can for the next one.
#[derive(Clone, Default)]
pub struct Solver {
    fast: Option<fast::Shortcut>,
    full_only: bool,
    pub wanted: Wanted,
    /// For the part of the cost that a [`Split`] sets aside.
    for_penalties: Option<Box<Solver>>,
}

impl Solver {
    /// With `shortcuts` off, every solve is a full one.
    pub fn new(shortcuts: bool) -> Self {
        Self { full_only: !shortcuts, ..Self::default() }
    }

    pub fn wanting(self, wanted: Wanted) -> Self {
        Self { wanted, ..self }
    }

    /// One with the same settings that remembers nothing.
    pub fn blank(&self) -> Self {
        Self::new(self.takes_shortcuts()).wanting(self.wanted)
    }

    /// One that goes on from a `basis`. The problem may have more rows since, each with a slack of its own.
    pub fn for_cost(problem: &Problem, basis: Option<&Basis>) -> Self {
        Self {
            fast: basis.map(|basis| fast::Shortcut::at(problem, basis)),
            wanted: Wanted::Cost,
            ..Self::default()
        }
    }

    pub fn into_basis(self) -> Option<Basis> {
        self.fast?.basis()
    }

    /// Frees most of its memory, for a pause or for other large work. The next solve takes a little longer.
    pub fn rest(&mut self) {
        self.fast.iter_mut().for_each(fast::Shortcut::rest);
        self.for_penalties.iter_mut().for_each(|solver| solver.rest());
    }

    pub fn takes_shortcuts(&self) -> bool {
        !self.full_only
    }

    /// Ignores the problem's rules; [`Discrete`] enforces those.
    pub fn solve(&mut self, problem: &Problem) -> Result<Solution, Failure> {
        if problem.lower.iter().zip(&problem.upper).any(|(lower, upper)| lower - upper > 1e-9 * lower.abs()) {
            return Err(Failure::Infeasible);
        }
        match Split::new(problem) {
            Some(split) => self.solve_split(problem, &split),
            None => self.solve_finely(problem),
        }
    }

    fn solve_split(&mut self, problem: &Problem, split: &Split) -> Result<Solution, Failure> {
        match self.solve_finely(&split.mild) {
            Ok(solution) if !split.is_paid(&solution.values) => Ok(solution),
            Err(Failure::Infeasible) => Err(Failure::Infeasible),
            _ => self.solve_paying(split).map_or_else(|| self.solve_finely(problem), Ok),
        }
    }

    fn solve_paying(&mut self, split: &Split) -> Option<Solution> {
        // Duals at a corner could be far larger than the penalties, and would bury the ordinary costs.
        let shortcuts = self.takes_shortcuts();
        let for_penalties = self.for_penalties.get_or_insert_with(|| Box::new(Self::new(shortcuts)));
        let mut first = for_penalties.solve(&split.remainder).ok()?.duals;
        split.drop_noise(&mut first);
        let guided = split.guided_by(&first);
        let mut solution =
            self.solve_finely(&guided.mild).ok().filter(|solution| !guided.is_paid(&solution.values))?;
        for (dual, first) in solution.duals.iter_mut().zip(first) {
            *dual += first;
        }
        Some(solution)
    }

    fn solve_finely(&mut self, problem: &Problem) -> Result<Solution, Failure> {
        let (mut solution, proved) = match self.shortcut(problem) {
            Some(solution) => (solution?, true),
            None => match full::solve(problem) {
                Err(failure @ Failure::Numerical(_)) => {
                    return self.solve_from_coarse(problem).ok_or(failure);
                }
                solution => (solution?, false),
            },
        };
        let Some(zoom) = Zoom::new(problem, &solution.values, proved) else { return Ok(solution) };
        match Self::new(self.takes_shortcuts()).solve_finely(&zoom.close) {
            Ok(closer) => {
                let better =
                    zoom.confines(problem, &closer).then(|| self.solve_from_coarse(problem)).flatten();
                zoom.refine(problem, &mut solution, closer);
                solution = better.unwrap_or(solution);
            }
            Err(Failure::Infeasible) if zoom.misses_clearly => return Err(Failure::Infeasible),
            Err(_) => {}
        }
        Ok(solution)
    }

    /// Parts that lie right at the solver's tolerance can stall or mislead it. Without them it finds the rest, to zoom in from.
    fn solve_from_coarse(&mut self, problem: &Problem) -> Option<Solution> {
        let mut solution = full::solve(&zoom::coarse(problem)?).ok()?;
        for (column, value) in solution.values.iter_mut().enumerate() {
            *value = value.max(problem.lower[column]).min(problem.upper[column]);
        }
        let zoom = Zoom::new(problem, &solution.values, false)?;
        zoom.refine(
            problem,
            &mut solution,
            Self::new(self.takes_shortcuts()).solve_finely(&zoom.close).ok()?,
        );
        Some(solution)
    }

    /// The fast path alone; `None` where it has no proof.
    pub fn shortcut(&mut self, problem: &Problem) -> Option<Result<Solution, Failure>> {
        if self.full_only {
            return None;
        }
        if !self.fast.as_mut().is_some_and(|fast| fast.adopt(problem)) {
            self.fast = Some(fast::Shortcut::new(problem));
        }
        self.fast.as_mut()?.solve(problem, self.wanted)
    }

    /// Makes the next answer independent of every earlier one, which matters where duals are not unique.
    pub fn forget(&mut self) {
        if let Some(fast) = &mut self.fast {
            fast.forget();
        }
        self.for_penalties = None;
    }

    /// For each row of the last problem, whether other duals are optimal too. Empty if that is not known.
    pub fn undetermined_duals(&mut self) -> Vec<bool> {
        self.fast.as_mut().map(fast::Shortcut::undetermined_duals).unwrap_or_default()
    }
}
