//! Hub and demand to flows. Each component's equations are in its own file.

mod assembler;
mod converter;
mod diagnosis;
mod flows;
mod formulation;
mod load;
mod magnitude;
pub mod reserve;
mod rolling;
mod rooms;
mod storage;
mod supply;
#[cfg(test)]
mod tests;

pub use assembler::{Block, Purpose, balance_row};
pub use diagnosis::{explain, loosened};
pub use flows::Dispatch;
pub use formulation::Formulation;
pub use rooms::WAYS;

use crate::case::Settings;
use crate::solver::{Discrete, Failure, Problem, Review, Solution, Solver};
use rolling::Windows;

/// Solves one formulation again and again, with perfect foresight or on a rolling horizon.
#[derive(Clone)]
pub struct Dispatcher {
    pub whole: Discrete,
    windows: Option<Windows>,
}

impl Dispatcher {
    pub fn new(settings: &Settings) -> Self {
        let whole = Discrete::new(Solver::new(settings.shortcuts), settings.limits);
        Self { windows: settings.rolling.map(|rolling| Windows::new(rolling, whole.clone())), whole }
    }

    pub fn solve(&mut self, problem: &Problem) -> Result<Solution, Failure> {
        match &mut self.windows {
            Some(windows) => windows.solve(problem),
            None => self.whole.solve(problem),
        }
    }

    /// For each row of the last problem, whether other duals are optimal too. Empty if that is not known.
    pub fn undetermined_duals(&mut self) -> Vec<bool> {
        match &mut self.windows {
            Some(windows) => windows.undetermined_duals(),
            None => self.whole.solver.undetermined_duals(),
        }
    }

    /// Searches the modes again for the problem last solved.
    pub fn review(&mut self, problem: &Problem, values: &[f64]) -> Review {
        match &mut self.windows {
            Some(windows) => windows.review(problem.linear_cost(values)),
            None => self.whole.review(problem, values),
        }
    }
}
