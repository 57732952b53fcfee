//! The LP relaxation of a long problem, tightened by cuts that its either-or rules imply, and the dive from it.

use super::cuts::RuleCut;
use crate::cancel::Deadline;
use crate::solver::continuous::Solver;
use crate::solver::discrete::bound_tightening::ImpliedBounds;
use crate::solver::discrete::modes::{FeasiblePoint, Modes, nearest_mode, violated_rules};
use crate::solver::problem::{Builder, Failure, Problem, Rule, Solution};
use crate::solver::sparse_simplex::Basis;
use std::collections::BTreeSet;
use std::sync::Arc;

const MAX_CUT_ROUNDS: usize = 8;
/// Rules this many steps apart hardly affect each other, so a dive may fix them in the same round.
const INDEPENDENT_STEPS: usize = 6;
/// After this many rounds, or at the deadline, a dive fixes all broken rules at once.
const CAREFUL_ROUNDS: usize = 12;
/// The price for `infeasible_modes`, as a multiple of the largest cost in a dive and of the typical cost in a repair.
pub const MODE_PENALTY: f64 = 100.0;
/// A cut is added only if it is violated by this share of the typical value.
const MIN_VIOLATION: f64 = 1e-5;

pub struct Tightened {
    /// The original columns and rows, followed by the cuts and their slacks.
    pub problem: Problem,
    pub optimum: Solution,
    /// The cuts, in the order of their rows.
    pub cuts: Vec<RuleCut>,
    /// For each rule, whether it has been seen to break. Such a rule needs a mode once the cuts are removed.
    has_broken: Vec<bool>,
    /// The basis of `optimum`, as a dive moves the solver away from it.
    basis: Option<Basis>,
    solver: Solver,
    deadline: Deadline,
}

/// The cuts that bind at an optimum, as a warm start for a problem with other right sides and bounds.
pub struct SavedCuts {
    cuts: Vec<RuleCut>,
    has_broken: Vec<bool>,
    basis: Option<Basis>,
}

impl Tightened {
    /// Solves the `original` problem from the `root` basis, with no cuts yet.
    pub fn new(original: &Problem, root: Option<&Basis>, deadline: &Deadline) -> Option<Self> {
        let mut tightened = Self::unsolved(original, deadline);
        tightened.solver = Solver::for_cost(original, root);
        tightened.optimum = tightened.solver.solve(original).ok()?;
        Some(tightened)
    }

    /// Solves the `original` problem with the `saved` cuts, each made again for its right sides and bounds.
    pub fn with_saved_cuts(original: &Problem, saved: &SavedCuts, deadline: &Deadline) -> Option<Self> {
        let by_row = original.matrix.transposed();
        let implied = ImpliedBounds::new(original, &by_row);
        let renewed: Vec<_> = saved.cuts.iter().map(|cut| cut.renewed(original, &implied)).collect();
        let is_kept: Vec<bool> = renewed.iter().map(Option::is_some).collect();
        let basis = saved.basis.as_ref().map(|basis| basis.with_last_rows(original.right.len(), &is_kept));
        let mut tightened =
            Self { has_broken: saved.has_broken.clone(), ..Self::unsolved(original, deadline) };
        let broken: Vec<usize> = (0..saved.has_broken.len()).filter(|&rule| saved.has_broken[rule]).collect();
        tightened.extend(renewed.into_iter().flatten().collect(), &broken, &implied.upper);
        drop(by_row);
        tightened.solve_from(basis).ok()?;
        Some(tightened)
    }

    fn unsolved(original: &Problem, deadline: &Deadline) -> Self {
        let mut problem = original.clone();
        // The rows of the cuts must not change what counts as a typical value.
        Arc::make_mut(&mut problem.layout).typical = Some(original.typical_value());
        Self {
            problem,
            optimum: Solution::default(),
            cuts: Vec::new(),
            has_broken: vec![false; original.layout.rules.len()],
            basis: None,
            solver: Solver::default(),
            deadline: deadline.clone(),
        }
    }

    /// Adds rounds of cuts of the `original` problem. It stops when a round gains less than `min_gain`, when the bound
    /// reaches `target_bound`, or at the deadline.
    pub fn add_cuts(&mut self, original: &Problem, min_gain: f64, target_bound: f64) -> Result<(), Failure> {
        self.solver.release_memory();
        let rules = &original.layout.rules;
        let min_violation = MIN_VIOLATION * self.problem.typical_value();
        let mut implied_upper = ImpliedBounds::new(original, &original.matrix.transposed()).upper;
        for round in 0..MAX_CUT_ROUNDS {
            let before = self.bound();
            let values = &self.optimum.values;
            let violated = violated_rules(&self.problem, values);
            violated.iter().for_each(|&rule| self.has_broken[rule] = true);
            if self.deadline.has_passed() || before >= target_bound {
                break;
            }
            // The solver's factors and the transposed matrix are both large, so they are never held together.
            self.solver.release_memory();
            let by_row = original.matrix.transposed();
            let implied = ImpliedBounds::from_upper(original, &by_row, implied_upper);
            let cuts_of = |&rule: &usize| RuleCut::violated(original, &implied, rule, values, min_violation);
            let cuts: Vec<RuleCut> = violated.iter().flat_map(cuts_of).collect();
            implied_upper = implied.upper;
            drop(by_row);
            let mut columns = violated.iter().flat_map(|&rule| rules[rule].columns());
            if cuts.is_empty() && columns.all(|column| self.problem.upper[column] == implied_upper[column]) {
                break;
            }
            let basis = std::mem::take(&mut self.solver).basis();
            self.extend(cuts, &violated, &implied_upper);
            self.solve_from(basis)?;
            if round > 0 && self.bound() - before < min_gain {
                break;
            }
        }
        self.basis = self.solver.basis();
        Ok(())
    }

    /// Adds `cuts`, and gives the columns of the `broken` rules their `implied_upper` bounds.
    fn extend(&mut self, cuts: Vec<RuleCut>, broken: &[usize], implied_upper: &[f64]) {
        let mut builder = Builder::extending(&std::mem::take(&mut self.problem));
        for column in broken.iter().flat_map(|&rule| builder.layout.rules[rule].columns()) {
            builder.problem.upper[column] = implied_upper[column];
        }
        for RuleCut { cut, rule, .. } in &cuts {
            builder.at_most(builder.layout.rule_step(*rule), cut.right, &cut.terms);
        }
        self.problem = builder.finish();
        self.cuts.extend(cuts);
    }

    fn solve_from(&mut self, basis: Option<Basis>) -> Result<(), Failure> {
        self.solver = Solver::for_cost(&self.problem, basis.as_ref());
        self.optimum = self.solver.solve(&self.problem)?;
        Ok(())
    }

    pub fn bound(&self) -> f64 {
        self.problem.linear_cost(&self.optimum.values)
    }

    /// Keeps the cuts that have no slack. `original` is the problem without cuts.
    pub fn save_cuts(&self, original: &Problem) -> SavedCuts {
        let slacks = &self.optimum.values[original.columns()..];
        let is_kept: Vec<bool> = slacks.iter().map(|slack| *slack == 0.0).collect();
        let kept = self.cuts.iter().zip(&is_kept).filter(|(_, is_kept)| **is_kept);
        SavedCuts {
            cuts: kept.map(|(cut, _)| cut.clone()).collect(),
            has_broken: self.has_broken.clone(),
            basis: self.basis.as_ref().map(|basis| basis.with_last_rows(original.right.len(), &is_kept)),
        }
    }

    /// The point of a dive as one of the `original` problem. Without the cuts, each rule that has ever broken needs
    /// a mode.
    pub fn without_cuts(&self, original: &Problem, mut point: FeasiblePoint) -> FeasiblePoint {
        point.values.truncate(original.columns());
        for rule in (0..point.modes.len()).filter(|&rule| self.has_broken[rule]) {
            point.modes[rule].get_or_insert_with(|| nearest_mode(original.layout.rules[rule], &point.values));
        }
        point
    }

    /// Fixes the modes of some broken rules and solves again, until no rule is broken. Each round takes the rules that
    /// are nearest to holding, keeping them some steps apart. A `guide` is a point that satisfies the rules, and it
    /// decides each rule in which it has a positive column. Returns `None` if the dive fails.
    pub fn dive(&mut self, guide: Option<&[f64]>) -> Option<FeasiblePoint> {
        let rules = self.problem.layout.rules.iter().zip(&self.has_broken);
        let modes =
            rules.map(|(&rule, has_broken)| guided_mode(rule, guide).filter(|_| *has_broken)).collect();
        self.dive_from(modes, guide)
    }

    /// A dive that begins with these `modes` fixed.
    pub fn dive_from(&mut self, mut modes: Modes, guide: Option<&[f64]>) -> Option<FeasiblePoint> {
        let Self { problem, has_broken, solver, deadline, .. } = self;
        let layout = Arc::clone(&problem.layout);
        let mut flipped = BTreeSet::new();
        let guided = |rule: usize| guided_mode(layout.rules[rule], guide);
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

/// The mode of `rule` in the `guide`, unless both of its columns are zero there.
fn guided_mode(rule: Rule, guide: Option<&[f64]>) -> Option<u32> {
    let [first, second] = rule.columns();
    guide.filter(|guide| guide[first].max(guide[second]) > 0.0).map(|guide| nearest_mode(rule, guide))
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
