//! The modes of a problem's rules: finding the rules that a point breaks, rounding to modes, and solving in them.

use crate::solver::continuous::Solver;
use crate::solver::problem::{Failure, Problem, Rule, Solution};

/// A rule may be missed by this share of the typical value, or of ten times the rule's own size if that is less.
const RULE_TOLERANCE: f64 = 1e-8;

/// The mode of each rule, or `None` where the rule is left open.
///
/// | Rule | Mode 0 | Mode 1 and above |
/// |---|---|---|
/// | Either-or | The first column is zero | The second column is zero |
/// | Semi-continuous | The column is zero | The column is at least its minimum |
/// | Integer | The column is zero | The column is that many units |
pub type Modes = Vec<Option<u32>>;

/// Values that satisfy every rule, and the modes that give them.
pub struct FeasiblePoint {
    pub modes: Modes,
    pub values: Vec<f64>,
}

/// Solves in `modes`. Each open rule that the solution breaks gets its nearest mode, and the problem is solved again. A
/// `guide` is a point that satisfies the rules. Its modes are preferred because they are known to be feasible.
pub fn solve_in_modes(
    solver: &mut Solver,
    problem: &Problem,
    modes: &mut Modes,
    guide: Option<&[f64]>,
) -> Result<Solution, Failure> {
    loop {
        let solution = solver.solve(&with_modes_fixed(problem, modes))?;
        let violated = violated_rules(problem, &solution.values);
        if violated.is_empty() {
            return Ok(solution);
        }
        for index in violated {
            let rule = problem.layout.rules[index];
            let [first, second] = rule.columns();
            // The guide says nothing about an either-or rule if both of its columns are zero there.
            let guide = guide.filter(|guide| first == second || guide[first].max(guide[second]) > 0.0);
            if modes[index].replace(nearest_mode(rule, guide.unwrap_or(&solution.values))).is_some() {
                return Err(Failure::Infeasible);
            }
        }
    }
}

/// Nets the two sides of each either-or rule where they only undo each other, as in a store without losses. The
/// least-norm optimum never has both, but Clarabel ends about the square root of its tolerance away from that optimum,
/// which would look like a broken rule.
pub fn net_opposite_flows(problem: &Problem, values: &mut [f64]) {
    for rule in &problem.layout.rules {
        let Rule::EitherOr(first, second) = *rule else { continue };
        let common = (values[first] - problem.lower[first]).min(values[second] - problem.lower[second]);
        let reversed = || problem.matrix.nonzero(second).map(|(row, value)| (row, -value));
        if common > 0.0
            && problem.cost[first] + problem.cost[second] >= 0.0
            && problem.matrix.nonzero(first).eq(reversed())
        {
            values[first] -= common;
            values[second] -= common;
        }
    }
}

/// The indices of the rules that `values` break by more than rounding error.
pub fn violated_rules(problem: &Problem, values: &[f64]) -> Vec<usize> {
    let rules = &problem.layout.rules;
    let typical = std::cell::LazyCell::new(|| problem.typical_value());
    // The tolerance shrinks with the rule's own size. Otherwise the whole value of a small column could pass for
    // rounding error beside a far larger one.
    let tolerance = |rule: Rule| {
        let size = match rule {
            Rule::EitherOr(first, second) => {
                let smallest = problem.layout.known_smallest().unwrap_or(f64::MAX);
                problem.upper[first].min(problem.upper[second]).min(smallest)
            }
            Rule::SemiContinuous { minimum, .. } => minimum,
            Rule::IntegerMultiple { unit, .. } => unit,
        };
        RULE_TOLERANCE * typical.min(10.0 * size)
    };
    let is_broken = |rule: Rule| rule.is_broken(values, 0.0) && rule.is_broken(values, tolerance(rule));
    (0..rules.len()).filter(|&rule| is_broken(rules[rule])).collect()
}

/// Rounds up each semi-continuous or integer rule that `values` break, and leaves all other rules open.
pub fn modes_rounded_up(problem: &Problem, values: &[f64]) -> Modes {
    let mut modes = vec![None; problem.layout.rules.len()];
    for index in violated_rules(problem, values) {
        modes[index] = match problem.layout.rules[index] {
            Rule::EitherOr(..) => None,
            Rule::SemiContinuous { .. } => Some(1),
            Rule::IntegerMultiple { column, unit } => Some((values[column] / unit).ceil() as u32),
        };
    }
    modes
}

pub fn nearest_mode(rule: Rule, values: &[f64]) -> u32 {
    match rule {
        Rule::EitherOr(first, second) => u32::from(values[first] >= values[second]),
        Rule::SemiContinuous { column, minimum } => u32::from(values[column] > minimum / 2.0),
        Rule::IntegerMultiple { column, unit } => (values[column] / unit).round() as u32,
    }
}

/// The problem with its bounds tightened to enforce `modes`.
fn with_modes_fixed(problem: &Problem, modes: &Modes) -> Problem {
    let mut fixed = problem.clone();
    for (&rule, mode) in problem.layout.rules.iter().zip(modes) {
        match (rule, *mode) {
            (_, None) => {}
            (Rule::EitherOr(column, _) | Rule::SemiContinuous { column, .. }, Some(0))
            | (Rule::EitherOr(_, column), _) => {
                fixed.upper[column] = 0.0;
            }
            (Rule::SemiContinuous { column, minimum }, _) => {
                fixed.lower[column] = fixed.lower[column].max(minimum)
            }
            (Rule::IntegerMultiple { column, unit }, Some(count)) => {
                fixed.fix(column, f64::from(count) * unit);
            }
        }
    }
    fixed
}
