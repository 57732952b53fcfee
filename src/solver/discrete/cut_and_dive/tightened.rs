//! The LP relaxation of a long problem, tightened by cuts that its either-or rules imply, and the dive from it.

use crate::cancel::Deadline;
use crate::solver::continuous::Solver;
use crate::solver::discrete::bound_tightening::{Cut, ImpliedBounds};
use crate::solver::discrete::modes::{FeasiblePoint, Modes, nearest_mode, violated_rules};
use crate::solver::matrix::evaluate;
use crate::solver::problem::{Builder, Failure, Problem, Rule, Solution};
use std::collections::BTreeSet;
use std::sync::Arc;

const MAX_CUT_ROUNDS: usize = 8;
/// Rules this many steps apart hardly affect each other, so a dive may fix them in the same round.
const INDEPENDENT_STEPS: usize = 6;
/// After this many rounds, or at the deadline, a dive fixes all broken rules at once.
const CAREFUL_ROUNDS: usize = 12;
/// The price for `infeasible_modes`, as a multiple of the largest cost in a dive and of the typical cost in a repair.
pub const MODE_PENALTY: f64 = 100.0;
/// A rule gets no cuts if one column's upper bound is below this share of the other's, as they would be badly scaled.
const MIN_BOUND_RATIO: f64 = 1e-6;
/// A cut is added only if it is violated by this share of the typical value.
const MIN_VIOLATION: f64 = 1e-5;

pub struct Tightened {
    /// The original columns and rows, followed by the cuts and their slacks.
    pub problem: Problem,
    pub optimum: Solution,
    /// For each rule, whether it has been seen to break. Such a rule needs a mode once the cuts are removed.
    pub has_broken: Vec<bool>,
    solver: Solver,
    deadline: Deadline,
}

impl Tightened {
    /// Adds rounds of cuts to the `original` problem, whose `relaxed` optimum `solver` has just found. It stops when a
    /// round gains less than `min_gain`, when the bound reaches `target_bound`, or at the `deadline`.
    pub fn new(
        original: &Problem,
        mut solver: Solver,
        relaxed: Solution,
        min_gain: f64,
        target_bound: f64,
        deadline: &Deadline,
    ) -> Result<Self, Failure> {
        solver.release_memory();
        let rules = &original.layout.rules;
        let mut tightened = Self {
            problem: original.clone(),
            optimum: relaxed,
            has_broken: vec![false; rules.len()],
            solver,
            deadline: deadline.clone(),
        };
        // The rows of the cuts must not change what counts as a typical value.
        Arc::make_mut(&mut tightened.problem.layout).typical = Some(original.typical_value());
        let mut implied_upper = ImpliedBounds::new(original, &original.matrix.transposed()).upper;
        for round in 0..MAX_CUT_ROUNDS {
            let Self { problem, optimum, has_broken, solver, .. } = &mut tightened;
            let before = problem.linear_cost(&optimum.values);
            let violated = violated_rules(problem, &optimum.values);
            violated.iter().for_each(|&rule| has_broken[rule] = true);
            if deadline.has_passed() {
                break;
            }
            // The solver's factors and the transposed matrix are both large, so they are never held together.
            solver.release_memory();
            let by_row = original.matrix.transposed();
            let implied = ImpliedBounds::from_upper(original, &by_row, implied_upper);
            let cuts: Vec<Cut> = violated
                .iter()
                .flat_map(|&rule| violated_cuts(problem, &implied, rules[rule], &optimum.values))
                .collect();
            implied_upper = implied.upper;
            drop(by_row);
            let columns_in_rules = || violated.iter().flat_map(|&rule| rules[rule].columns());
            if before >= target_bound
                || (cuts.is_empty()
                    && columns_in_rules().all(|column| problem.upper[column] == implied_upper[column]))
            {
                break;
            }
            let basis = std::mem::take(solver).into_basis();
            let mut builder = Builder::extending(&std::mem::take(problem));
            columns_in_rules().for_each(|column| builder.problem.upper[column] = implied_upper[column]);
            for cut in cuts {
                // A cut belongs to the step of its first column, which is that of its rule.
                let (column, _) = cut.terms[0];
                builder.at_most(original.layout.column_step[column], cut.right, &cut.terms);
            }
            *problem = builder.finish();
            *solver = Solver::for_cost(problem, basis.as_ref());
            *optimum = solver.solve(problem)?;
            if round > 0 && problem.linear_cost(&optimum.values) - before < min_gain {
                break;
            }
        }
        Ok(tightened)
    }

    pub fn bound(&self) -> f64 {
        self.problem.linear_cost(&self.optimum.values)
    }

    /// Fixes the modes of some broken rules and solves again, until no rule is broken. Each round takes the rules that
    /// are nearest to holding, keeping them some steps apart. A `guide` is a point that satisfies the rules, and it
    /// decides each rule in which it has a positive column. Returns `None` if the dive fails.
    pub fn dive(&mut self, guide: Option<&[f64]>) -> Option<FeasiblePoint> {
        let Self { problem, has_broken, solver, deadline, .. } = self;
        let layout = Arc::clone(&problem.layout);
        let mut flipped = BTreeSet::new();
        let guided = |rule: usize| {
            let [first, second] = layout.rules[rule].columns();
            guide
                .filter(|guide| guide[first].max(guide[second]) > 0.0)
                .map(|guide| nearest_mode(layout.rules[rule], guide))
        };
        let mut modes: Modes =
            (0..has_broken.len()).map(|rule| guided(rule).filter(|_| has_broken[rule])).collect();
        for round in 0.. {
            if deadline.is_cancelled() {
                break;
            }
            let values = match solve_in(&modes, solver, problem) {
                Err(Failure::Infeasible) => {
                    let largest_cost =
                        problem.cost.iter().fold(f64::MIN_POSITIVE, |largest, cost| cost.abs().max(largest));
                    for rule in infeasible_modes(solver, problem, &modes, MODE_PENALTY * largest_cost)? {
                        // The dive gives up if it would flip a mode for the second time.
                        flipped.insert(rule).then_some(())?;
                        modes[rule] = modes[rule].map(|mode| 1 - mode);
                    }
                    continue;
                }
                solution => solution.ok()?.values,
            };
            let mut violated = violated_rules(problem, &values);
            if violated.is_empty() {
                solver.release_memory();
                return Some(FeasiblePoint { modes, values });
            }
            let overlap = |rule: &usize| {
                let [first, second] = layout.rules[*rule].columns().map(|column| values[column]);
                first.min(second) / first.max(second)
            };
            violated.sort_by(|first, second| overlap(first).total_cmp(&overlap(second)));
            let mut decided_steps = BTreeSet::new();
            let fixes_all = round >= CAREFUL_ROUNDS || deadline.has_passed();
            for rule in violated {
                let step = layout.rule_step(rule);
                let is_crowded = decided_steps
                    .range(step.saturating_sub(INDEPENDENT_STEPS - 1)..step + INDEPENDENT_STEPS)
                    .next()
                    .is_some();
                if fixes_all || !is_crowded || guided(rule).is_some() {
                    decided_steps.insert(step);
                    has_broken[rule] = true;
                    let mode = guided(rule).unwrap_or_else(|| nearest_mode(layout.rules[rule], &values));
                    // The dive gives up if a rule is broken although its mode is fixed.
                    modes[rule].replace(mode).is_none().then_some(())?;
                }
            }
        }
        None
    }
}

/// The cuts of an either-or rule that `values` violate. Besides the envelope cuts there is the convex hull of the two
/// modes, `first / upper_first + second / upper_second ≤ 1`.
fn violated_cuts(problem: &Problem, implied: &ImpliedBounds, rule: Rule, values: &[f64]) -> Vec<Cut> {
    let [first, second] = rule.columns();
    let first_upper = implied.upper[first];
    let second_upper = implied.upper[second];
    if first_upper.min(second_upper) <= MIN_BOUND_RATIO * first_upper.max(second_upper) {
        return Vec::new();
    }
    let hull = Cut { terms: vec![(first, 1.0), (second, first_upper / second_upper)], right: first_upper };
    let is_violated = |cut: &Cut| {
        evaluate(&cut.terms, values) - cut.right > MIN_VIOLATION * problem.typical_value()
            && cut.terms.iter().all(|(_, coefficient)| coefficient.is_finite())
    };
    implied.envelopes(first, second, values).into_iter().chain([hull]).filter(is_violated).collect()
}

/// The columns that `modes` fix at zero, as (rule, column).
fn closed_columns<'a>(rules: &'a [Rule], modes: &'a Modes) -> impl Iterator<Item = (usize, usize)> + 'a {
    let column = |rule: usize| Some((rule, rules[rule].columns()[usize::from(modes[rule]? != 0)]));
    (0..modes.len()).filter_map(column)
}

/// Solves in `modes` by changing the bounds in place and restoring them, because a copy of a long problem is large.
fn solve_in(modes: &Modes, solver: &mut Solver, problem: &mut Problem) -> Result<Solution, Failure> {
    let upper = problem.upper.clone();
    closed_columns(&problem.layout.rules, modes).for_each(|(_, column)| problem.upper[column] = 0.0);
    let solution = solver.solve(problem);
    problem.upper = upper;
    solution
}

/// Solves with the columns that `modes` would fix at zero left free, but at this extra `price`. Returns the rules whose
/// column is still positive, whose modes are taken to be infeasible, or `None` if there are none.
pub fn infeasible_modes(
    solver: &mut Solver,
    problem: &Problem,
    modes: &Modes,
    price: f64,
) -> Option<Vec<usize>> {
    let closed_columns = || closed_columns(&problem.layout.rules, modes);
    let mut penalised = problem.clone();
    closed_columns().for_each(|(_, column)| penalised.cost[column] += price);
    let values = solver.solve(&penalised).ok()?.values;
    let infeasible: Vec<usize> =
        closed_columns().filter(|&(_, column)| values[column] > 0.0).map(|(rule, _)| rule).collect();
    (!infeasible.is_empty()).then_some(infeasible)
}
