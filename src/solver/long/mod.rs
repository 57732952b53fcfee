//! Modes for a long horizon whose rules are all either-or: cuts for the bound, a dive for an answer, and then small
//! searches wherever the two are still apart. `docs/either-or.md` has the method.

mod stretches;
mod tightened;
mod tree;

use super::continuous::Solver;
use super::modes::{Choice, Modes, nearest_mode};
use super::problem::{Problem, Rule};
use super::simplex::Basis;
use super::slice::Slicer;
use crate::cancel::Deadline;
use stretches::Stretches;
use tightened::{RELUCTANCE, Tightened, left_modes};

/// The optimum of the first relaxation. It is found from cold, so that which of several equal optima guides
/// the search does not depend on earlier runs.
pub struct Long {
    basis: Option<Basis>,
}

pub struct Bounded {
    /// `None` if the flows that were known are within the gap.
    pub choice: Option<Choice>,
    pub bound: f64,
}

impl Long {
    pub fn new(problem: &Problem) -> Option<Self> {
        problem.layout.rules.iter().all(|rule| matches!(rule, Rule::EitherOr(..))).then_some(())?;
        let mut solver = Solver::for_cost(problem, None);
        solver.solve(problem).ok()?;
        Some(Self { basis: solver.into_basis() })
    }

    /// Turns round those of the `held` modes that demand has outgrown; false if that cannot be told. A new search would
    /// also change many that are equally cheap, and their prices would move demand again without end.
    pub fn turn_fewest(&self, problem: &Problem, held: &mut Modes) -> bool {
        if problem.quadratic.iter().any(|curvature| *curvature > 0.0) {
            return false;
        }
        let mut solver = Solver::for_cost(problem, self.basis.as_ref());
        let left = left_modes(&mut solver, problem, held, RELUCTANCE * problem.scale().cost);
        for &rule in left.iter().flatten() {
            held[rule] = held[rule].map(|mode| 1 - mode);
        }
        left.is_some()
    }

    /// `known` is the cost of flows that keep the rules. `None` if the dive finds no answer.
    pub fn search(
        &self,
        problem: &Problem,
        known: Option<f64>,
        gap: f64,
        deadline: &Deadline,
    ) -> Option<Bounded> {
        let mut solver = Solver::for_cost(problem, self.basis.as_ref());
        let relaxed = solver.solve(problem).ok()?;
        let allowed = |cost: f64| 0.99 * gap * cost.abs();
        let enough = known.map_or(f64::INFINITY, |cost| cost - allowed(cost));
        let least_gain = 0.1 * allowed(problem.linear_cost(&relaxed.values));
        let mut tightened = Tightened::new(problem, solver, relaxed, least_gain, enough, deadline).ok()?;
        let mut bound = tightened.bound();
        if bound >= enough {
            return Some(Bounded { choice: None, bound });
        }
        let cost = |choice: &Choice| problem.linear_cost(&choice.values);
        let is_open =
            |best: &Choice, bound: f64| cost(best) - bound > allowed(cost(best)) && !deadline.has_passed();
        let mut best = tightened.dive(None)?;
        if is_open(&best, bound) {
            let allowed = allowed(cost(&best));
            let stretches = Stretches { slicer: Slicer::new(&tightened.problem), allowed, deadline };
            let guide = stretches.improve(&tightened, &best.values);
            best = tightened.dive(Some(&guide)).filter(|found| cost(found) < cost(&best)).unwrap_or(best);
            if is_open(&best, bound) {
                bound += stretches.unavoidable_cost(&tightened, &best.values);
            }
        }
        let Choice { modes, mut values } = best;
        values.truncate(problem.columns());
        // Without the cuts, the rules that they held up would break again.
        let held = |(rule, mode): (usize, Option<u32>)| {
            mode.or(tightened.troubled[rule].then(|| nearest_mode(problem.layout.rules[rule], &values)))
        };
        let modes: Modes = modes.into_iter().enumerate().map(held).collect();
        Some(Bounded {
            bound: bound.min(problem.linear_cost(&values)),
            choice: Some(Choice { modes, values }),
        })
    }
}
