//! The strategy that solves small MILPs on windows of steps around the broken rules.
//!
//! It finds a feasible point by repairing the LP relaxation one window at a time, with all other steps fixed. It finds
//! a lower bound by Lagrangian relaxation: the rows between windows are priced at the duals of the LP relaxation, which
//! is then optimal in each window alone, so
//!
//! ```text
//! optimal cost ≥ LP cost + Σ_windows (MILP bound of the window − LP cost of the window)
//! ```

use super::modes::{FeasiblePoint, Modes, solve_in_modes, violated_rules};
use super::strategy::{ModeSearch, Next, SHORT_HORIZON, Strategy};
use super::whole_horizon::{BoundedPoint, solve_as_milp};
use crate::cancel::Deadline;
use crate::solver::continuous::Solver;
use crate::solver::milp::StoppingCriteria;
use crate::solver::problem::{Failure, Problem, Solution};
use crate::solver::slice::{Slice, Slicer};

/// The usual length of a window.
const WINDOW_STEPS: usize = if cfg!(feature = "highs") { 72 } else { 24 };
const NODE_LIMIT: u32 = 1_000;
/// The gaps of the windows add up, so each is solved to the user's gap divided by this.
const GAP_DIVISOR: f64 = 10.0;
/// If semi-continuous or integer rules break, a window often cannot be repaired while fractional values are fixed
/// around it. Windows are then used only beyond this many steps, which is a month of hours or a week of quarter hours.
const SHORT_COMMITMENT_HORIZON: usize = 750;

pub struct Windows;

impl Strategy for Windows {
    fn run(&self, search: &mut ModeSearch) -> Result<Next, Failure> {
        let ModeSearch { problem, relaxation, deadline, .. } = *search;
        let violated = violated_rules(problem, &relaxation.values);
        let only_either_or = violated.iter().all(|&rule| problem.layout.rules[rule].is_either_or());
        if problem.layout.steps() <= if only_either_or { SHORT_HORIZON } else { SHORT_COMMITMENT_HORIZON } {
            return Ok(Next::Continue);
        }
        let gap = search.limits.gap;
        let windows =
            WindowSearch { problem, slicer: &Slicer::new(problem), gap: gap / GAP_DIVISOR, deadline };
        let repaired = windows.repair(search.solver, &relaxation.values);
        search.offer(repaired);
        if search.has_long_horizon() {
            search.round_if_no_incumbent();
        }
        let Some(incumbent) = &search.incumbent else { return Ok(Next::Continue) };
        let cost = problem.linear_cost(&incumbent.values);
        if cost - *search.bound > gap * cost.abs() {
            *search.bound += windows.bound_gain(relaxation);
        }
        let is_within_gap = cost - *search.bound <= gap * cost.abs();
        Ok(if is_within_gap || search.has_long_horizon() { Next::Stop } else { Next::Continue })
    }
}

struct WindowSearch<'a> {
    problem: &'a Problem,
    slicer: &'a Slicer,
    gap: f64,
    deadline: &'a Deadline,
}

enum Repair {
    /// The window already satisfied its rules, and its MILP found nothing as cheap.
    Kept,
    Changed {
        slice: Box<Slice>,
        point: FeasiblePoint,
    },
}

impl WindowSearch<'_> {
    /// Repairs the `relaxed` values in two passes over the horizon. The second pass shifts the windows, so that it can
    /// improve what the borders of the first held fixed.
    fn repair(&self, solver: &mut Solver, relaxed: &[f64]) -> Option<FeasiblePoint> {
        let Self { problem, slicer, .. } = *self;
        let steps = slicer.steps();
        let layout = &problem.layout;
        let mut has_violation = vec![false; steps];
        // These rules have broken at some time, so each window's MILP enforces them from the start.
        let mut has_broken = vec![false; layout.rules.len()];
        for rule in violated_rules(problem, relaxed) {
            has_violation[layout.rule_step(rule)] = true;
            has_broken[rule] = true;
        }
        let mut modes: Modes = vec![None; layout.rules.len()];
        let mut values = relaxed.to_vec();
        let mut incumbent = None;
        // A window begins `lead` steps before the first violation that it covers.
        for lead in [WINDOW_STEPS / 6, WINDOW_STEPS / 2] {
            if incumbent.is_some() && self.deadline.has_passed() {
                break;
            }
            let mut next = 0;
            while let Some(first) = (next..steps).find(|&step| has_violation[step])
                && !self.deadline.has_passed()
            {
                // An infeasible window is widened. It wraps round the end of the horizon, as cyclic stores do.
                let repair = [0, WINDOW_STEPS / 2, 2 * WINDOW_STEPS].into_iter().find_map(|margin| {
                    let start = first + steps - (lead + margin) % steps;
                    let window: Vec<usize> = (0..(WINDOW_STEPS + 2 * margin).min(steps))
                        .map(|offset| (start + offset) % steps)
                        .collect();
                    self.repair_window(&window, &values, &has_broken)
                });
                if let Some(Repair::Changed { slice, point }) = repair {
                    for (&column, value) in slice.columns.iter().zip(point.values) {
                        values[column] = value;
                    }
                    for (&rule, mode) in slice.rules.iter().zip(point.modes) {
                        modes[rule] = mode;
                    }
                }
                // If the next violation is at this very step, the two windows overlap by at least a third.
                next = first + (WINDOW_STEPS - lead).min(WINDOW_STEPS * 2 / 3);
            }
            let chosen = modes.clone();
            let Ok(solution) = solve_in_modes(solver, problem, &mut modes, Some(&values)) else { break };
            values = solution.values;
            for (rule, has_broken) in has_broken.iter_mut().enumerate() {
                *has_broken |= chosen[rule] != modes[rule];
            }
            incumbent = Some(FeasiblePoint { modes: modes.clone(), values: values.clone() });
        }
        incumbent
    }

    /// Solves the MILP of `steps` with all other steps fixed at `values`. Returns `None` if it finds no feasible point.
    fn repair_window(&self, steps: &[usize], values: &[f64], has_broken: &[bool]) -> Option<Repair> {
        let slice = self.slicer.with_others_fixed(self.problem, steps, values);
        let start = slice.restrict(values);
        let mut active = violated_rules(&slice.problem, &start);
        let was_feasible = active.is_empty();
        active.extend((0..slice.rules.len()).filter(|&rule| has_broken[slice.rules[rule]]));
        let point = self.search(&slice.problem, active, was_feasible.then_some(&start))?.point;
        let is_worse = slice.problem.linear_cost(&point.values) > slice.problem.linear_cost(&start);
        Some(if was_feasible && is_worse {
            Repair::Kept
        } else {
            Repair::Changed { slice: Box::new(slice), point }
        })
    }

    fn search(&self, window: &Problem, active: Vec<usize>, start: Option<&[f64]>) -> Option<BoundedPoint> {
        let stop =
            StoppingCriteria { gap: self.gap, deadline: self.deadline.clone(), nodes: Some(NODE_LIMIT) };
        solve_as_milp(window, active, start, &stop).ok()
    }

    /// A lower bound on what the rules add to the cost of the relaxation: the sum in the module comment.
    fn bound_gain(&self, relaxation: &Solution) -> f64 {
        let Self { problem, slicer, .. } = *self;
        let layout = &problem.layout;
        let mut violation_steps: Vec<usize> = violated_rules(problem, &relaxation.values)
            .into_iter()
            .map(|rule| layout.rule_step(rule))
            .collect();
        violation_steps.sort_unstable();
        let mut end = 0;
        let mut gain = 0.0;
        for &step in &violation_steps {
            if step < end || self.deadline.has_passed() {
                continue;
            }
            let start = step.saturating_sub(WINDOW_STEPS / 4).max(end);
            // A border near a violation weakens the bound, so it is placed as far as possible from any.
            let clearance = |border: &usize| {
                let next = violation_steps.partition_point(|step| step < border);
                (border - violation_steps[next - 1])
                    .min(violation_steps.get(next).map_or(usize::MAX, |step| step + 1 - border))
            };
            let borders = step + WINDOW_STEPS / 2..=step + WINDOW_STEPS * 3 / 2;
            end = borders.max_by_key(clearance).unwrap_or(step + 1).min(slicer.steps());
            let slice = slicer.with_borders_priced(problem, start..end, &relaxation.duals);
            let values = slice.restrict(&relaxation.values);
            let result = self.search(&slice.problem, violated_rules(&slice.problem, &values), None);
            gain += result.map_or(0.0, |result| (result.bound - slice.problem.linear_cost(&values)).max(0.0));
        }
        gain
    }
}
