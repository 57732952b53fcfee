//! Sparse optimisation problems and the solvers for them. Knows nothing of energy.

pub mod dense;
mod discrete;
pub mod export;
mod fast;
pub mod full;
mod memory;
pub mod mixed;
mod modes;
mod penalties;
mod problem;
mod program;
#[cfg(not(feature = "highs"))]
mod search;
mod slice;
mod switches;
#[cfg(test)]
mod tests;
mod windows;
mod zoom;

pub use discrete::{Discrete, Limits, Review};
pub use memory::Memory;
pub use problem::{AUXILIARY, Builder, Failure, Layout, Problem, Rule, Solution};
pub use program::Program;
pub use slice::Slicer;

/// Finds the least-norm optimum of a continuous problem, and remembers what it can for the next one.
#[derive(Clone, Default)]
pub struct Solver {
    fast: Option<fast::Shortcut>,
    full_only: bool,
    /// For the part of the cost that [`penalties`] sets aside.
    for_penalties: Option<Box<Solver>>,
}

impl Solver {
    /// With `shortcuts` off, every solve is a full one.
    pub fn new(shortcuts: bool) -> Self {
        Self { full_only: !shortcuts, ..Self::default() }
    }

    pub fn takes_shortcuts(&self) -> bool {
        !self.full_only
    }

    /// Ignores the problem's rules; [`Discrete`] enforces those.
    pub fn solve(&mut self, problem: &Problem) -> Result<Solution, Failure> {
        if problem.lower.iter().zip(&problem.upper).any(|(lower, upper)| lower - upper > 1e-9 * lower.abs()) {
            return Err(Failure::Infeasible);
        }
        match penalties::Split::new(problem) {
            Some(split) => self.solve_split(problem, &split),
            None => self.solve_finely(problem),
        }
    }

    /// The fast path alone; `None` where it has no proof.
    pub fn shortcut(&mut self, problem: &Problem) -> Option<Solution> {
        if self.full_only {
            return None;
        }
        if !self.fast.as_mut().is_some_and(|fast| fast.adopt(problem)) {
            self.fast = fast::Shortcut::new(problem);
        }
        self.fast.as_mut()?.solve(problem)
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
