//! The modes of a problem's rules: which are broken, fixing them, and searching for the best.

use super::mixed::{Effort, Mixed};
use super::problem::{Failure, Problem, Rule};
use std::time::Instant;

/// One linear programme with more columns than this already takes microlp seconds.
const MOST_COLUMNS: usize = 12_000;

/// For each rule, the value of its integer (first column on; above the threshold; the count), or not yet chosen.
pub type Modes = Vec<Option<u32>>;

pub struct Branched {
    pub modes: Modes,
    pub values: Vec<f64>,
    pub bound: f64,
}

/// Branch and bound with integers for the `likely` rules and those that `start` breaks, and more as others break.
pub fn branch(
    problem: &Problem,
    start: &[f64],
    likely: &[usize],
    gap: f64,
    nodes: u32,
    deadline: Instant,
) -> Result<Branched, Failure> {
    if !cfg!(feature = "highs") && problem.columns() > MOST_COLUMNS {
        return Err(Failure::TooLarge);
    }
    let (scale, rules) = (problem.scale(), &problem.layout.rules);
    let mut chosen = [likely, &broken(problem, start)].concat();
    for round in 0.. {
        // Switches depend on their neighbours, and a search that keeps finding new breaks may as well take all.
        chosen
            .extend((0..rules.len()).filter(|&rule| round >= 3 || matches!(rules[rule], Rule::Whole { .. })));
        chosen.sort_unstable();
        chosen.dedup();
        let time = deadline.checked_duration_since(Instant::now()).ok_or(Failure::TooLarge)?;
        let found = Mixed::from_problem(problem, &chosen, scale.value, scale.cost).solve(Effort {
            gap,
            time,
            nodes,
        })?;
        let (flows, integers) = found.values.split_at(problem.columns());
        let values: Vec<f64> = flows.iter().map(|value| value * scale.value).collect();
        let mut more = broken(problem, &values);
        more.retain(|rule| chosen.binary_search(rule).is_err());
        if more.is_empty() {
            let mut modes = vec![None; rules.len()];
            chosen
                .iter()
                .zip(integers)
                .for_each(|(&rule, integer)| modes[rule] = Some(integer.round() as u32));
            return Ok(Branched { modes, values, bound: found.bound * scale.value * scale.cost });
        }
        chosen.extend(more);
    }
    Err(Failure::TooLarge)
}

pub fn broken(problem: &Problem, values: &[f64]) -> Vec<usize> {
    let rules = &problem.layout.rules;
    let tolerance = if rules.is_empty() { 0.0 } else { 1e-8 * problem.typical_value() };
    (0..rules.len()).filter(|&rule| rules[rule].is_broken(values, tolerance)).collect()
}

pub fn nearest_mode(rule: Rule, values: &[f64]) -> u32 {
    match rule {
        Rule::EitherOr(first, second) => u32::from(values[first] >= values[second]),
        Rule::Threshold { column, minimum } => u32::from(values[column] > minimum / 2.0),
        Rule::Whole { column, unit } => (values[column] / unit).round() as u32,
    }
}

pub fn in_modes(problem: &Problem, modes: &Modes) -> Problem {
    let mut fixed = problem.clone();
    for (&rule, mode) in problem.layout.rules.iter().zip(modes) {
        match (rule, *mode) {
            (_, None) => {}
            (Rule::EitherOr(column, _) | Rule::Threshold { column, .. }, Some(0))
            | (Rule::EitherOr(_, column), _) => {
                fixed.upper[column] = 0.0;
            }
            (Rule::Threshold { column, minimum }, _) => {
                fixed.lower[column] = fixed.lower[column].max(minimum)
            }
            (Rule::Whole { column, unit }, Some(count)) => {
                (fixed.lower[column], fixed.upper[column]) =
                    (f64::from(count) * unit, f64::from(count) * unit);
            }
        }
    }
    fixed
}
