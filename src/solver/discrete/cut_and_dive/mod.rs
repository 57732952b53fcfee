//! The strategy for a long horizon whose rules are all either-or. It needs no MILP of the whole horizon.
//!
//! 1. Cutting planes tighten the LP relaxation, which gives a lower bound (`tightened`).
//! 2. A dive fixes the modes of broken rules, many at a time, which gives a feasible point (`tightened`).
//! 3. If a gap remains, short segments of the horizon are searched in parallel, first for a cheaper point and then for
//!    a higher bound (`segments`, `tree`).

mod segments;
mod tightened;
mod tree;

use super::modes::{FeasiblePoint, Modes, nearest_mode};
use super::strategy::{ModeSearch, Next, RootBasis, Strategy};
use crate::cancel::Deadline;
use crate::solver::continuous::Solver;
use crate::solver::problem::{Failure, Problem};
use crate::solver::slice::Slicer;
use segments::Segments;
use std::sync::Arc;
use tightened::{MODE_PENALTY, Tightened, infeasible_modes};

/// The search aims at this share of the gap, so that rounding error cannot put the final gap above the user's.
const GAP_SHARE: f64 = 0.99;
/// Cutting stops when a round raises the bound by less than this share of the allowed gap.
const MIN_GAIN_SHARE: f64 = 0.1;

pub struct CutAndDive;

impl Strategy for CutAndDive {
    fn run(&self, search: &mut ModeSearch) -> Result<Next, Failure> {
        let ModeSearch { problem, limits, deadline, .. } = *search;
        if limits.program.is_some() || !search.solver.takes_shortcuts() || !search.has_long_horizon() {
            return Ok(Next::Continue);
        }
        search.solver.release_memory();
        *search.root_basis = None;
        if let Some(root) = solve_root(problem)
            && let Some(DiveResult { point: Some(point), bound }) =
                run_stages(&root, problem, None, limits.gap, deadline)
        {
            *search.root_basis = Some(Arc::new(root));
            *search.bound = search.bound.max(bound);
            search.incumbent = Some(point);
            return Ok(Next::Stop);
        }
        Ok(Next::Continue)
    }
}

pub struct DiveResult {
    /// The best point found, or `None` if the known point was proved to be within the gap.
    pub point: Option<FeasiblePoint>,
    /// A lower bound on the optimal cost.
    pub bound: f64,
}

/// Solves the LP relaxation. Returns `None` if that fails, or if some rule is not an either-or rule.
pub fn solve_root(problem: &Problem) -> Option<RootBasis> {
    if !problem.layout.rules.iter().all(|rule| rule.is_either_or()) {
        return None;
    }
    let mut solver = Solver::for_cost(problem, None);
    solver.solve(problem).ok()?;
    Some(RootBasis(solver.into_basis()))
}

/// Flips only those `modes` that have become infeasible, or returns `None` if it cannot tell which they are. A new
/// search would also swap many equally cheap modes. That would change the duals, and the caller might never converge.
pub fn repair_modes(RootBasis(basis): &RootBasis, problem: &Problem, modes: &mut Modes) -> Option<()> {
    if problem.is_quadratic() {
        return None;
    }
    let mut solver = Solver::for_cost(problem, basis.as_ref());
    for rule in infeasible_modes(&mut solver, problem, modes, MODE_PENALTY * problem.scale().cost)? {
        modes[rule] = modes[rule].map(|mode| 1 - mode);
    }
    Some(())
}

/// Runs the three stages. `known_cost` is the cost of a point that satisfies the rules, if there is one. Returns
/// `None` if the dive finds no feasible point.
pub fn run_stages(
    RootBasis(basis): &RootBasis,
    problem: &Problem,
    known_cost: Option<f64>,
    gap: f64,
    deadline: &Deadline,
) -> Option<DiveResult> {
    let mut solver = Solver::for_cost(problem, basis.as_ref());
    let relaxed = solver.solve(problem).ok()?;
    let allowed_gap = |cost: f64| GAP_SHARE * gap * cost.abs();
    let target_bound = known_cost.map_or(f64::INFINITY, |cost| cost - allowed_gap(cost));
    let min_gain = MIN_GAIN_SHARE * allowed_gap(problem.linear_cost(&relaxed.values));
    let mut tightened = Tightened::new(problem, solver, relaxed, min_gain, target_bound, deadline).ok()?;
    let mut bound = tightened.bound();
    if bound >= target_bound {
        return Some(DiveResult { point: None, bound });
    }
    let cost = |point: &FeasiblePoint| problem.linear_cost(&point.values);
    let has_gap = |incumbent: &FeasiblePoint, bound: f64| {
        cost(incumbent) - bound > allowed_gap(cost(incumbent)) && !deadline.has_passed()
    };
    let mut incumbent = tightened.dive(None)?;
    if has_gap(&incumbent, bound) {
        let allowed_gap = allowed_gap(cost(&incumbent));
        let segments = Segments { slicer: Slicer::new(&tightened.problem), allowed_gap, deadline };
        let guide = segments.improve(&tightened, &incumbent.values);
        incumbent =
            tightened.dive(Some(&guide)).filter(|point| cost(point) < cost(&incumbent)).unwrap_or(incumbent);
        if has_gap(&incumbent, bound) {
            bound += segments.bound_gain(&tightened, &incumbent.values);
        }
    }
    let FeasiblePoint { modes, mut values } = incumbent;
    values.truncate(problem.columns());
    // The caller solves without the cuts, so each rule that has ever broken needs a mode.
    let final_mode = |(rule, mode): (usize, Option<u32>)| {
        mode.or(tightened.has_broken[rule].then(|| nearest_mode(problem.layout.rules[rule], &values)))
    };
    let modes: Modes = modes.into_iter().enumerate().map(final_mode).collect();
    Some(DiveResult {
        bound: bound.min(problem.linear_cost(&values)),
        point: Some(FeasiblePoint { modes, values }),
    })
}
