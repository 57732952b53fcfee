//! Reuse of solver state from one run to the next.
//!
//! The first solves of a run take long steps, so the solver that the last one left is far from the next. But the same
//! solve of a similar run is nearby. So each of the first few keeps a solver of its own.

use super::continuous::Solver;
use super::discrete::FirstSolve;

const STAGES: usize = 4;
/// Beyond this many steps, several solvers would cost more memory than they save time.
const MOST_STEPS: usize = 1000;

#[derive(Default)]
pub struct Memory {
    shelf: Vec<Solver>,
    /// The place on the shelf of the solver in use.
    lent: usize,
    stages: usize,
    /// Whether runs may well open with the same problem, so that `first` is worth its size.
    pub expects_repeats: bool,
    pub first: Option<FirstSolve>,
}

impl Memory {
    /// Puts the first stage's solver in the place of `in_use`, whose settings it must have.
    pub fn lend(&mut self, in_use: &mut Solver, steps: usize) {
        self.shelf.retain(|solver| {
            solver.takes_shortcuts() == in_use.takes_shortcuts() && solver.wanted == in_use.wanted
        });
        (self.lent, self.stages) = (0, if steps <= MOST_STEPS { STAGES } else { 1 });
        self.exchange(in_use);
    }

    /// Changes to the solver for the solve of this number, counted from 0.
    pub fn turn(&mut self, in_use: &mut Solver, solve: usize) {
        let stage = solve.min(self.stages.saturating_sub(1));
        if stage != self.lent {
            self.exchange(in_use);
            self.lent = stage;
            self.exchange(in_use);
        }
    }

    pub fn take_back(&mut self, in_use: &mut Solver) {
        if self.stages == 1 && !self.expects_repeats {
            // The audit comes next, and can have its memory.
            in_use.rest();
        }
        self.exchange(in_use);
    }

    fn exchange(&mut self, in_use: &mut Solver) {
        while self.shelf.len() <= self.lent {
            self.shelf.push(self.shelf.last().cloned().unwrap_or_else(|| in_use.blank()));
        }
        std::mem::swap(in_use, &mut self.shelf[self.lent]);
    }
}
