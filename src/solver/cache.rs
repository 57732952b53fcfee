//! Keeps solvers, and so their warm starts, from one run of a sweep or a session to the next.
//!
//! A run is a sequence of solves whose problem changes much at first and then settles. The last solve of one run is
//! therefore a poor warm start for the first solve of the next, whereas the n-th solves of two similar runs are close.
//! So each of the first few solves has a solver of its own, and all later solves share the last of these.

use super::continuous::{Solver, Wanted};
use super::discrete::FirstSolve;

const MAX_SOLVERS: usize = 4;
/// On more time steps than this only one solver is kept, because several would cost more memory than they save time.
const MAX_STEPS: usize = 1000;

/// The cached solvers. One of them at a time is lent to the run, by swapping it with the run's own solver.
#[derive(Default)]
pub struct SolverCache {
    solvers: Vec<Solver>,
    /// The index of the solver that is lent out.
    lent: usize,
    /// The number of solvers that the present run may use.
    limit: usize,
    /// Whether runs are likely to begin with the same problem, so that keeping `first` is likely to pay.
    pub expects_repeats: bool,
    /// Whether the next solve is the first after `prepare_exact_run`.
    pub begins_exact_run: bool,
    /// The first solve of the last run, which `DiscreteSolver::solve_first` reuses if the problem is the same.
    pub first: Option<FirstSolve>,
}

impl SolverCache {
    /// Prepares for an *exact run*, which must go as it would from an empty cache. Returns whether it will start warm.
    ///
    /// Solvers are kept only if `may_be_warm`, and never those whose duals are used as prices. Duals are often not unique,
    /// and a warm solver would find others than a cold one.
    pub fn prepare_exact_run(&mut self, may_be_warm: bool) -> bool {
        self.begins_exact_run = true;
        self.solvers
            .retain(|solver| may_be_warm && solver.wanted != Wanted::Prices && solver.has_warm_start());
        self.solvers.iter_mut().for_each(Solver::forget_setbacks);
        !self.solvers.is_empty()
    }

    /// Begins a run of `steps` time steps, by swapping the first cached solver into `in_use`. Cached solvers with other
    /// settings than `in_use` are dropped.
    pub fn lend(&mut self, in_use: &mut Solver, steps: usize) {
        self.solvers.retain(|solver| solver.has_settings_of(in_use));
        self.lent = 0;
        self.limit = if steps <= MAX_STEPS { MAX_SOLVERS } else { 1 };
        self.swap(in_use);
    }

    /// Swaps in the solver for the run's solve with this number, counted from 0.
    pub fn select_for_solve(&mut self, in_use: &mut Solver, solve: usize) {
        let index = solve.min(self.limit.saturating_sub(1));
        if index != self.lent {
            self.swap(in_use);
            self.lent = index;
            self.swap(in_use);
        }
    }

    /// Ends a run, by swapping the lent solver back into the cache.
    pub fn take_back(&mut self, in_use: &mut Solver) {
        if self.limit == 1 && !self.expects_repeats {
            // The problem is large and no further run is expected, so the caller's next work can have the memory.
            in_use.release_memory();
        }
        self.swap(in_use);
    }

    fn swap(&mut self, in_use: &mut Solver) {
        while self.solvers.len() <= self.lent {
            self.solvers.push(self.solvers.last().cloned().unwrap_or_else(|| in_use.without_warm_start()));
        }
        std::mem::swap(in_use, &mut self.solvers[self.lent]);
    }
}
