//! The solver for continuous problems, which ignores any `Rule` of the problem. A solve passes through three layers:
//!
//! 1. `penalties` splits off costs that are too large to be solved together with the others.
//! 2. `fast_path` tries to find the optimum and to prove it. If it cannot, `reference` solves the problem by Clarabel.
//! 3. `refinement` solves again around that answer, if the problem has parts that are too small to have been resolved.

mod fast_path;
pub mod penalties;
pub mod reference;
mod refinement;

pub use fast_path::Wanted;

use super::problem::{Failure, Problem, Solution};
use super::sparse_simplex::Basis;
use fast_path::FastPath;
use penalties::Split;
use refinement::{Origin, Refinement};

/// A lower bound may exceed its upper bound by this share of its size before the problem counts as infeasible.
const BOUND_TOLERANCE: f64 = 1e-9;

/// Finds the least-norm optimum of a continuous problem, and keeps a warm start for the next one.
#[derive(Clone, Default)]
pub struct Solver {
    fast_path: Option<FastPath>,
    reference_only: bool,
    pub wanted: Wanted,
    /// The solver for the remainder of a [`Split`], which needs a warm start of its own.
    for_penalties: Option<Box<Solver>>,
}

impl Solver {
    /// If `shortcuts` is false, the fast path is never used, and Clarabel does every solve.
    pub fn new(shortcuts: bool) -> Self {
        Self { reference_only: !shortcuts, ..Self::default() }
    }

    pub fn wanting(self, wanted: Wanted) -> Self {
        Self { wanted, ..self }
    }

    /// A solver with the same settings and no warm start.
    pub fn without_warm_start(&self) -> Self {
        Self::new(self.takes_shortcuts()).wanting(self.wanted)
    }

    /// A solver that finds any optimum, starting from `basis` if that is given. The problem may have gained rows since
    /// the basis was saved, each with a slack of its own.
    pub fn for_cost(problem: &Problem, basis: Option<&Basis>) -> Self {
        let fast_path = basis.map(|basis| FastPath::from_basis(problem, basis));
        Self { fast_path, wanted: Wanted::Cost, ..Self::default() }
    }

    pub fn basis(&self) -> Option<Basis> {
        self.fast_path.as_ref()?.basis()
    }

    pub fn takes_shortcuts(&self) -> bool {
        !self.reference_only
    }

    pub fn has_settings_of(&self, other: &Self) -> bool {
        self.reference_only == other.reference_only && self.wanted == other.wanted
    }

    /// Frees the factorisations, which are most of the solver's memory, but keeps the warm start.
    pub fn release_memory(&mut self) {
        self.fast_path.iter_mut().for_each(FastPath::release_memory);
        self.for_penalties.iter_mut().for_each(|solver| solver.release_memory());
    }

    /// Drops the warm start. That makes the next duals independent of earlier solves even where they are not unique.
    pub fn forget(&mut self) {
        self.fast_path.iter_mut().for_each(FastPath::forget);
        self.for_penalties = None;
    }

    /// Keeps the warm start, but lets no method stay ruled out because it failed on earlier problems.
    pub fn forget_setbacks(&mut self) {
        self.fast_path.iter_mut().for_each(FastPath::forget_setbacks);
        self.for_penalties = None;
    }

    pub fn has_warm_start(&self) -> bool {
        self.fast_path.is_some()
    }

    /// For each row of the last problem, whether its optimal dual is not unique. The list is empty if that is unknown.
    pub fn undetermined_duals(&mut self) -> Vec<bool> {
        self.fast_path.as_mut().map(FastPath::undetermined_duals).unwrap_or_default()
    }

    /// Solves the problem without its rules.
    pub fn solve(&mut self, problem: &Problem) -> Result<Solution, Failure> {
        let mut bounds = problem.lower.iter().zip(&problem.upper);
        if bounds.any(|(lower, upper)| lower - upper > BOUND_TOLERANCE * lower.abs()) {
            return Err(Failure::Infeasible);
        }
        let Some(split) = Split::new(problem) else { return self.solve_and_refine(problem) };
        match self.solve_and_refine(&split.clipped) {
            Ok(solution) if !split.is_paid(&solution.values) => Ok(solution),
            Err(Failure::Infeasible) => Err(Failure::Infeasible),
            _ => self.solve_penalties_first(&split).map_or_else(|| self.solve_and_refine(problem), Ok),
        }
    }

    /// Solves a problem whose penalties cannot all be avoided, in the two stages that `penalties` describes.
    fn solve_penalties_first(&mut self, split: &Split) -> Option<Solution> {
        // A new solver has `Wanted::Prices`, so its duals are central among the optimal ones. Those of a vertex could
        // be far larger than the penalties, and the ordinary costs would be lost in their rounding error.
        let shortcuts = self.takes_shortcuts();
        let for_penalties = self.for_penalties.get_or_insert_with(|| Box::new(Self::new(shortcuts)));
        let mut penalty_duals = for_penalties.solve(&split.remainder).ok()?.duals;
        split.drop_noise(&mut penalty_duals);
        let second = split.second_stage(&penalty_duals);
        let mut solution = self
            .solve_and_refine(&second.clipped)
            .ok()
            .filter(|solution| !second.is_paid(&solution.values))?;
        for (dual, penalty_dual) in solution.duals.iter_mut().zip(penalty_duals) {
            *dual += penalty_dual;
        }
        Some(solution)
    }

    fn solve_and_refine(&mut self, problem: &Problem) -> Result<Solution, Failure> {
        let (mut solution, origin) = match self.try_fast_path(problem) {
            Some(solution) => (solution?, Origin::FastPath),
            None => match reference::solve(problem) {
                Err(failure @ Failure::Numerical(_)) => {
                    return self.solve_from_coarse(problem).ok_or(failure);
                }
                solution => (solution?, Origin::Reference),
            },
        };
        let Some(refinement) = Refinement::new(problem, &solution.values, origin) else {
            return Ok(solution);
        };
        match Self::new(self.takes_shortcuts()).solve_and_refine(&refinement.problem) {
            Ok(refined) => {
                if refinement.box_binds(problem, &refined)
                    && let Some(better) = self.solve_from_coarse(problem)
                {
                    return Ok(better);
                }
                refinement.apply(problem, &mut solution, refined);
            }
            Err(Failure::Infeasible) if refinement.is_centre_infeasible => return Err(Failure::Infeasible),
            Err(_) => {}
        }
        Ok(solution)
    }

    /// Solves the problem without its tiniest parts, and then refines that answer with them. Parts whose size is near a
    /// solver's tolerance can stall or mislead it.
    fn solve_from_coarse(&mut self, problem: &Problem) -> Option<Solution> {
        let mut solution = reference::solve(&refinement::coarse(problem)?).ok()?;
        for (column, value) in solution.values.iter_mut().enumerate() {
            *value = problem.clamp(column, *value);
        }
        let refinement = Refinement::new(problem, &solution.values, Origin::Reference)?;
        let refined = Self::new(self.takes_shortcuts()).solve_and_refine(&refinement.problem).ok()?;
        refinement.apply(problem, &mut solution, refined);
        Some(solution)
    }

    /// Tries only the fast path. Returns `None` if that proves neither an optimum nor infeasibility.
    pub fn try_fast_path(&mut self, problem: &Problem) -> Option<Result<Solution, Failure>> {
        if self.reference_only {
            return None;
        }
        if !self.fast_path.as_mut().is_some_and(|fast_path| fast_path.adopt(problem)) {
            self.fast_path = Some(FastPath::new(problem));
        }
        self.fast_path.as_mut()?.solve(problem, self.wanted)
    }
}
