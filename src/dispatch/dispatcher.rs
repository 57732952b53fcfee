//! Solves a dispatch problem again and again as its demand changes, with perfect foresight or on a rolling
//! horizon.
//!
//! Successive problems differ little, so the solver starts each from the last. It also keeps the *modes* fixed until
//! [`Dispatcher::review`] finds better ones. Modes here are the values of all binary variables, not a converter's
//! `Mode`.

use super::rolling::Windows;
use crate::model::Settings;
use crate::solver::{DiscreteSolver, Failure, Problem, Review, Solution, Solver, SolverCache, Wanted};

pub struct Dispatcher {
    /// The solver for the whole horizon at once.
    whole: DiscreteSolver,
    /// The solvers of a rolling horizon, which are used instead if there is one.
    windows: Option<Windows>,
    memory: SolverCache,
    /// Whether the next solve is the first of a run, and later runs will want to start from it.
    is_first_solve: bool,
}

impl Dispatcher {
    pub fn new(settings: &Settings, wanted: Wanted) -> Self {
        let whole =
            DiscreteSolver::new(Solver::new(settings.shortcuts).wanting(wanted), settings.limits.clone());
        Self {
            windows: settings.rolling.map(|rolling| Windows::new(rolling, whole.clone())),
            whole,
            memory: SolverCache::default(),
            is_first_solve: false,
        }
    }

    /// A dispatcher that starts from the solver state that an earlier run left in `memory`.
    pub fn remembering(settings: &Settings, wanted: Wanted, memory: SolverCache, steps: usize) -> Self {
        let is_first_solve = memory.expects_repeats || memory.begins_exact_run;
        let mut dispatcher = Self { is_first_solve, memory, ..Self::new(settings, wanted) };
        dispatcher.memory.lend(&mut dispatcher.whole.solver, steps);
        dispatcher
    }

    pub fn into_memory(mut self) -> SolverCache {
        self.memory.take_back(&mut self.whole.solver);
        self.memory
    }

    /// Says which solve of the run comes next, counted from 0, so that it can start from the same solve of
    /// the last run.
    pub fn expect_solve(&mut self, number: usize) {
        self.memory.select_for_solve(&mut self.whole.solver, number);
    }

    /// A copy in the same modes, for a side calculation that must not affect this dispatcher's later results.
    pub fn scratch_copy(&self, wanted: Wanted) -> Self {
        let mut copy = Self {
            whole: self.whole.clone(),
            windows: self.windows.clone(),
            memory: SolverCache::default(),
            is_first_solve: false,
        };
        let windows = copy.windows.iter_mut().flat_map(Windows::solvers);
        for solver in windows.chain([&mut copy.whole.solver]).filter(|solver| solver.wanted != wanted) {
            *solver = solver.without_warm_start().wanting(wanted);
        }
        copy
    }

    /// Makes the next answer independent of earlier runs.
    pub fn forget(&mut self) {
        self.whole.solver.forget();
    }

    pub fn solve(&mut self, problem: &Problem) -> Result<Solution, Failure> {
        match &mut self.windows {
            Some(windows) => windows.solve(problem),
            None if std::mem::take(&mut self.is_first_solve) => {
                let is_exact = std::mem::take(&mut self.memory.begins_exact_run);
                self.whole.solve_first(problem, &mut self.memory.first, is_exact)
            }
            None => self.whole.solve(problem),
        }
    }

    /// The least cost of the LP relaxation with perfect foresight, which is a lower bound on the cost of any
    /// dispatch.
    pub fn relaxed_cost(&mut self, problem: &Problem) -> Result<f64, Failure> {
        let wanted = std::mem::replace(&mut self.whole.solver.wanted, Wanted::Cost);
        let solved = self.whole.solver.solve(problem);
        self.whole.solver.wanted = wanted;
        solved.map(|solution| problem.linear_cost(&solution.values))
    }

    /// For each row of `problem`, which was solved last, whether its optimal dual is not unique. It is empty if that is
    /// not known.
    pub fn undetermined_duals(&mut self, problem: &Problem) -> Vec<bool> {
        match &mut self.windows {
            Some(windows) => windows.undetermined_duals(),
            None => self.whole.undetermined_duals(problem),
        }
    }

    /// Searches for cheaper modes for the problem last solved, whose solution is `values`.
    pub fn review(&mut self, problem: &Problem, values: &[f64]) -> Review {
        match &mut self.windows {
            Some(windows) => windows.review(problem.linear_cost(values)),
            None => self.whole.review(problem, values),
        }
    }
}
