//! A long problem with cuts that its either-or rules imply: a bound on its cost, and a guide to its modes.

use crate::solver::continuous::Solver;
use crate::solver::modes::{Choice, Modes, broken, in_modes, nearest_mode};
use crate::solver::problem::{Builder, Failure, Problem, Rule, Solution};
use crate::solver::reach::{Cut, Reach};
use std::collections::BTreeSet;
use std::sync::Arc;

const MOST_ROUNDS: usize = 8;
/// Rules this many steps apart hardly feel each other, and so are decided in the same round of a dive.
const APART: usize = 6;
/// After this many rounds a dive decides all that is left at once.
const CAREFUL_ROUNDS: usize = 12;
/// Where the modes decided cannot all hold, leaving one costs this many times the dearest flow.
const RELUCTANCE: f64 = 100.0;

pub struct Tightened {
    /// The original columns and rows come first.
    pub problem: Problem,
    pub optimum: Solution,
    /// The rules that have been seen to break, and so need a mode once the cuts are gone.
    pub troubled: Vec<bool>,
    solver: Solver,
}

impl Tightened {
    /// `solver` has just given the `relaxed` optimum. Cutting ends once it gains less than `least_gain` in a round,
    /// or once the bound is `enough`.
    pub fn new(
        original: &Problem,
        solver: Solver,
        relaxed: Solution,
        least_gain: f64,
        enough: f64,
    ) -> Result<Self, Failure> {
        let by_row = original.matrix.transposed();
        let (reach, rules) = (Reach::new(original, &by_row), &original.layout.rules);
        let mut tightened =
            Self { problem: original.clone(), optimum: relaxed, troubled: vec![false; rules.len()], solver };
        let typical = original.typical_value();
        // The rows of the cuts must not change what counts as a typical value.
        Arc::make_mut(&mut tightened.problem.layout).typical = Some(typical);
        for round in 0..MOST_ROUNDS {
            let Self { problem, optimum, troubled, solver } = &mut tightened;
            let (values, before) = (&optimum.values, problem.linear_cost(&optimum.values));
            let (mut cuts, mut narrowed) = (Vec::new(), Vec::new());
            for rule in broken(problem, values) {
                let Rule::EitherOr(first, second) = rules[rule] else { continue };
                troubled[rule] = true;
                let (first_most, second_most) = (reach.upper[first], reach.upper[second]);
                narrowed.extend(
                    [first, second].into_iter().filter(|&flow| problem.upper[flow] != reach.upper[flow]),
                );
                if first_most.min(second_most) <= 1e-6 * first_most.max(second_most) {
                    continue;
                }
                let shared =
                    Cut { terms: vec![(first, 1.0), (second, first_most / second_most)], most: first_most };
                for cut in reach.envelopes(first, second, values).into_iter().chain([shared]) {
                    let sum: f64 = cut.terms.iter().map(|&(column, factor)| factor * values[column]).sum();
                    if sum - cut.most > 1e-5 * typical && cut.terms.iter().all(|term| term.1.is_finite()) {
                        cuts.push((problem.layout.column_step[first], cut));
                    }
                }
            }
            if before >= enough || (cuts.is_empty() && narrowed.is_empty()) {
                break;
            }
            let basis = std::mem::take(solver).into_basis();
            let mut builder = Builder::extending(&std::mem::take(problem));
            for flow in narrowed {
                builder.problem.upper[flow] = reach.upper[flow];
            }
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
        let Self { problem, troubled, solver, .. } = self;
        let (layout, mut flipped) = (&problem.layout, BTreeSet::new());
        let guided = |rule: usize| {
            let [first, second] = layout.rules[rule].columns();
            guide
                .filter(|guide| guide[first].max(guide[second]) > 0.0)
                .map(|guide| nearest_mode(layout.rules[rule], guide))
        };
        let mut modes: Modes =
            (0..troubled.len()).map(|rule| guided(rule).filter(|_| troubled[rule])).collect();
        for round in 0.. {
            let values = match solver.solve(&in_modes(problem, &modes)) {
                Err(Failure::Infeasible) => {
                    let hopeless = hopeless_modes(solver, problem, &modes)?;
                    for rule in hopeless {
                        flipped.insert(rule).then_some(())?;
                        modes[rule] = modes[rule].map(|mode| 1 - mode);
                    }
                    continue;
                }
                solution => solution.ok()?.values,
            };
            let mut open = broken(problem, &values);
            if open.is_empty() {
                return Some(Choice { modes, values });
            }
            let doubt = |rule: &usize| {
                let [first, second] = layout.rules[*rule].columns().map(|column| values[column]);
                first.min(second) / first.max(second)
            };
            open.sort_by(|first, second| doubt(first).total_cmp(&doubt(second)));
            let mut decided = BTreeSet::new();
            for rule in open {
                let step = layout.column_step[layout.rules[rule].columns()[0]];
                let is_crowded = decided.range(step.saturating_sub(APART - 1)..step + APART).next().is_some();
                if round >= CAREFUL_ROUNDS || !is_crowded || guided(rule).is_some() {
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

/// The rules whose `modes` the problem leaves even at a high price; `None` if it leaves none.
fn hopeless_modes(solver: &mut Solver, problem: &Problem, modes: &Modes) -> Option<Vec<usize>> {
    let idle = |rule: usize| Some(problem.layout.rules[rule].columns()[modes[rule]? as usize]);
    let price = RELUCTANCE * problem.cost.iter().fold(f64::MIN_POSITIVE, |most, cost| cost.abs().max(most));
    let mut reluctant = problem.clone();
    for column in (0..modes.len()).filter_map(idle) {
        reluctant.cost[column] += price;
    }
    let values = solver.solve(&reluctant).ok()?.values;
    let left: Vec<usize> =
        (0..modes.len()).filter(|&rule| idle(rule).is_some_and(|column| values[column] > 0.0)).collect();
    (!left.is_empty()).then_some(left)
}
