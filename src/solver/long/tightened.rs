//! A long problem with cuts that its either-or rules imply: a bound on its cost, and a guide to its modes.

use crate::cancel::Deadline;
use crate::solver::continuous::Solver;
use crate::solver::modes::{Choice, Modes, broken, nearest_mode};
use crate::solver::problem::{Builder, Failure, Problem, Rule, Solution};
use crate::solver::reach::{Cut, Reach};
use std::collections::BTreeSet;
use std::sync::Arc;

const MOST_ROUNDS: usize = 8;
/// Rules this many steps apart hardly feel each other, and so are decided in the same round of a dive.
const APART: usize = 6;
/// After this many rounds, or at the deadline, a dive decides all that is left at once.
const CAREFUL_ROUNDS: usize = 12;
/// Where the modes decided cannot all hold, leaving one costs this many times a flow.
pub const RELUCTANCE: f64 = 100.0;

pub struct Tightened {
    /// The original columns and rows come first.
    pub problem: Problem,
    pub optimum: Solution,
    /// The rules that have been seen to break, and so need a mode once the cuts are gone.
    pub troubled: Vec<bool>,
    solver: Solver,
    deadline: Deadline,
}

impl Tightened {
    /// `solver` has just given the `relaxed` optimum. Cutting ends once it gains less than `least_gain` in a round,
    /// once the bound is `enough`, or at the `deadline`.
    pub fn new(
        original: &Problem,
        mut solver: Solver,
        relaxed: Solution,
        least_gain: f64,
        enough: f64,
        deadline: &Deadline,
    ) -> Result<Self, Failure> {
        solver.rest();
        let rules = &original.layout.rules;
        let mut tightened = Self {
            problem: original.clone(),
            optimum: relaxed,
            troubled: vec![false; rules.len()],
            solver,
            deadline: deadline.clone(),
        };
        // The rows of the cuts must not change what counts as a typical value.
        Arc::make_mut(&mut tightened.problem.layout).typical = Some(original.typical_value());
        let mut reachable = Reach::new(original, &original.matrix.transposed()).upper;
        for round in 0..MOST_ROUNDS {
            let Self { problem, optimum, troubled, solver, .. } = &mut tightened;
            let (before, open) = (problem.linear_cost(&optimum.values), broken(problem, &optimum.values));
            open.iter().for_each(|&rule| troubled[rule] = true);
            if deadline.has_passed() {
                break;
            }
            // The solver and the matrix by rows take turns in memory.
            solver.rest();
            let by_row = original.matrix.transposed();
            let reach = Reach::known(original, &by_row, reachable);
            let cuts: Vec<(usize, Cut)> =
                open.iter().flat_map(|&rule| cuts(problem, &reach, rules[rule], &optimum.values)).collect();
            reachable = reach.upper;
            drop(by_row);
            let flows = || open.iter().flat_map(|&rule| rules[rule].columns());
            if before >= enough
                || (cuts.is_empty() && flows().all(|flow| problem.upper[flow] == reachable[flow]))
            {
                break;
            }
            let basis = std::mem::take(solver).into_basis();
            let mut builder = Builder::extending(&std::mem::take(problem));
            flows().for_each(|flow| builder.problem.upper[flow] = reachable[flow]);
            for (step, cut) in cuts {
                builder.at_most(step, cut.most, &cut.terms);
            }
            *problem = builder.finish();
            *solver = Solver::for_cost(problem, basis.as_ref());
            *optimum = solver.solve(problem)?;
            if round > 0 && problem.linear_cost(&optimum.values) - before < least_gain {
                break;
            }
        }
        Ok(tightened)
    }

    pub fn bound(&self) -> f64 {
        self.problem.linear_cost(&self.optimum.values)
    }

    /// Decides the clearest of the broken rules in each stretch, solves again, and so on until none is broken.
    /// Where a `guide` that keeps the rules has a flow, its mode is taken.
    pub fn dive(&mut self, guide: Option<&[f64]>) -> Option<Choice> {
        let Self { problem, troubled, solver, deadline, .. } = self;
        let (layout, mut flipped) = (Arc::clone(&problem.layout), BTreeSet::new());
        let guided = |rule: usize| {
            let [first, second] = layout.rules[rule].columns();
            guide
                .filter(|guide| guide[first].max(guide[second]) > 0.0)
                .map(|guide| nearest_mode(layout.rules[rule], guide))
        };
        let mut modes: Modes =
            (0..troubled.len()).map(|rule| guided(rule).filter(|_| troubled[rule])).collect();
        for round in 0.. {
            if deadline.is_cancelled() {
                break;
            }
            let values = match solve_in(&modes, solver, problem) {
                Err(Failure::Infeasible) => {
                    let dearest =
                        problem.cost.iter().fold(f64::MIN_POSITIVE, |most, cost| cost.abs().max(most));
                    for rule in left_modes(solver, problem, &modes, RELUCTANCE * dearest)? {
                        flipped.insert(rule).then_some(())?;
                        modes[rule] = modes[rule].map(|mode| 1 - mode);
                    }
                    continue;
                }
                solution => solution.ok()?.values,
            };
            let mut open = broken(problem, &values);
            if open.is_empty() {
                solver.rest();
                return Some(Choice { modes, values });
            }
            let doubt = |rule: &usize| {
                let [first, second] = layout.rules[*rule].columns().map(|column| values[column]);
                first.min(second) / first.max(second)
            };
            open.sort_by(|first, second| doubt(first).total_cmp(&doubt(second)));
            let mut decided = BTreeSet::new();
            let is_hasty = round >= CAREFUL_ROUNDS || deadline.has_passed();
            for rule in open {
                let step = layout.column_step[layout.rules[rule].columns()[0]];
                let is_crowded = decided.range(step.saturating_sub(APART - 1)..step + APART).next().is_some();
                if is_hasty || !is_crowded || guided(rule).is_some() {
                    decided.insert(step);
                    troubled[rule] = true;
                    let mode = guided(rule).unwrap_or_else(|| nearest_mode(layout.rules[rule], &values));
                    modes[rule].replace(mode).is_none().then_some(())?;
                }
            }
        }
        None
    }
}

/// Those of an either-or rule that `values` break, each with its step.
fn cuts(problem: &Problem, reach: &Reach, rule: Rule, values: &[f64]) -> Vec<(usize, Cut)> {
    let [first, second] = rule.columns();
    let (first_most, second_most) = (reach.upper[first], reach.upper[second]);
    if first_most.min(second_most) <= 1e-6 * first_most.max(second_most) {
        return Vec::new();
    }
    let shared = Cut { terms: vec![(first, 1.0), (second, first_most / second_most)], most: first_most };
    let is_broken = |cut: &Cut| {
        let sum: f64 = cut.terms.iter().map(|&(column, factor)| factor * values[column]).sum();
        sum - cut.most > 1e-5 * problem.typical_value() && cut.terms.iter().all(|term| term.1.is_finite())
    };
    let all = reach.envelopes(first, second, values).into_iter().chain([shared]);
    all.filter(is_broken).map(|cut| (problem.layout.column_step[first], cut)).collect()
}

/// The columns that `modes` shut, each with its rule.
fn shut<'a>(rules: &'a [Rule], modes: &'a Modes) -> impl Iterator<Item = (usize, usize)> + 'a {
    let column = |rule: usize| Some((rule, rules[rule].columns()[usize::from(modes[rule]? != 0)]));
    (0..modes.len()).filter_map(column)
}

/// In place, as a copy of a year is large.
fn solve_in(modes: &Modes, solver: &mut Solver, problem: &mut Problem) -> Result<Solution, Failure> {
    let open = problem.upper.clone();
    shut(&problem.layout.rules, modes).for_each(|(_, column)| problem.upper[column] = 0.0);
    let solution = solver.solve(problem);
    problem.upper = open;
    solution
}

/// The rules whose `modes` the problem leaves even at this `price`; `None` if it leaves none.
pub fn left_modes(solver: &mut Solver, problem: &Problem, modes: &Modes, price: f64) -> Option<Vec<usize>> {
    let (mut reluctant, shut) = (problem.clone(), || shut(&problem.layout.rules, modes));
    shut().for_each(|(_, column)| reluctant.cost[column] += price);
    let values = solver.solve(&reluctant).ok()?.values;
    let left: Vec<usize> = shut().filter(|&(_, column)| values[column] > 0.0).map(|(rule, _)| rule).collect();
    (!left.is_empty()).then_some(left)
}
