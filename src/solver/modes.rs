//! The modes of a problem's rules: which are broken, fixing them, and searching for the best.

use super::continuous::Solver;
use super::mixed::Effort;
use super::penalties::Split;
use super::problem::{Failure, Problem, Rule, Solution};
use super::switches::Switched;

/// A search that leaves rules out and needs more nodes than this is begun again with all of them.
const PARTIAL_NODES: u32 = 300;
/// On a longer horizon a count of modes would tie together stretches that are better searched apart.
const COUNTED_STEPS: usize = 48;

/// For each rule, the value of its integer (first column on; above the threshold; the count), or not yet chosen.
pub type Modes = Vec<Option<u32>>;

/// Flows that keep every rule, and the modes that they need.
pub struct Choice {
    pub modes: Modes,
    pub values: Vec<f64>,
}

pub struct Branched {
    pub choice: Choice,
    pub bound: f64,
}

/// Searches with integers for the `likely` rules, and more as others break. `known` are flows to start from.
pub fn branch(
    problem: &Problem,
    likely: Vec<usize>,
    known: Option<&[f64]>,
    effort: &Effort,
) -> Result<Branched, Failure> {
    let Some(split) = Split::new(problem) else { return add_rules(problem, likely, known, effort) };
    // Beside a price that means "never", the other costs would be lost in rounding. A milder one mostly says the same.
    let mut mild = branch(&split.mild, likely.clone(), known, effort)?;
    let Problem { cost, lower, upper, .. } = &split.remainder;
    for column in (0..cost.len()).filter(|&column| cost[column] != 0.0) {
        mild.bound += cost[column] * if cost[column] > 0.0 { lower[column] } else { upper[column] };
    }
    if split.is_paid(&mild.choice.values)
        && let Ok(full) = add_rules(problem, likely, Some(&mild.choice.values), effort)
    {
        let paid = problem.linear_cost(&mild.choice.values);
        mild.bound = mild.bound.max(full.bound);
        if problem.linear_cost(&full.choice.values) < paid - 1e-8 * paid.abs() {
            mild.choice = full.choice;
        }
    }
    Ok(mild)
}

fn add_rules(
    problem: &Problem,
    mut likely: Vec<usize>,
    known: Option<&[f64]>,
    effort: &Effort,
) -> Result<Branched, Failure> {
    let (mut scale, rules) = (problem.scale(), &problem.layout.rules);
    if problem.layout.finest > 0.0 {
        // A unit between the large flows and the smallest part keeps both above the search's tolerances.
        scale.value = (1e3 * problem.layout.finest).clamp(1e-3 * scale.value, scale.value);
    }
    let is_either_or = |rule: &usize| matches!(rules[*rule], Rule::EitherOr(..));
    let is_short = problem.layout.column_step.iter().all(|&step| step < COUNTED_STEPS);
    let (mut round, mut is_hard, mut last) = (0, false, None::<Branched>);
    while !effort.deadline.has_passed() {
        // Switches and least rates push the trouble to their neighbours, as does a search that keeps finding breaks.
        let takes_all = is_hard || round >= 3 || !likely.iter().all(is_either_or);
        likely
            .extend((0..rules.len()).filter(|&rule| takes_all || matches!(rules[rule], Rule::Whole { .. })));
        likely.sort_unstable();
        likely.dedup();
        round += 1;
        let can_count = is_short && likely.iter().all(is_either_or);
        let is_trial = effort.nodes.is_none() && (likely.len() < rules.len() || (can_count && !is_hard));
        let nodes = if is_trial { Some(PARTIAL_NODES) } else { effort.nodes };
        let mut switched = Switched::new(problem, &likely, scale);
        if is_hard && can_count {
            switched.count_modes();
        }
        let known = last.as_ref().map(|last| &last.choice.values[..]).or(known);
        let start = known.map(|known| start_from(problem, &switched, &likely, known));
        let found = match switched.mixed.solve(&Effort { nodes, ..effort.clone() }, start.as_deref()) {
            Err(Failure::TooLarge) if is_trial => {
                is_hard = true;
                continue;
            }
            Err(failure) => return last.ok_or(failure),
            Ok(found) => found,
        };
        let mut values: Vec<f64> =
            found.values[..problem.columns()].iter().map(|value| value * scale.value).collect();
        super::full::snap(problem, &mut values, 1e-11 * scale.value);
        let (cost, bound) = (problem.linear_cost(&values), found.bound * scale.value * scale.cost);
        is_hard = is_trial && cost - bound > effort.gap.max(1e-8) * cost.abs();
        let mut more = broken(problem, &values);
        more.retain(|rule| likely.binary_search(rule).is_err());
        if more.is_empty() {
            let choice = Choice { modes: modes_of(problem, &switched, &likely, &found.values), values };
            let bound = last.as_ref().map_or(bound, |last| last.bound.max(bound));
            let cheaper =
                last.map(|last| last.choice).filter(|last| problem.linear_cost(&last.values) < cost);
            last = Some(Branched { choice: cheaper.unwrap_or(choice), bound });
            if !is_hard {
                break;
            }
        }
        likely.extend(more);
    }
    last.ok_or(Failure::TooLarge)
}

fn start_from(problem: &Problem, switched: &Switched, chosen: &[usize], known: &[f64]) -> Vec<f64> {
    let mut start = vec![0.0; switched.mixed.variables.len()];
    // A least rate comes last, as it has the say over a binary that it shares.
    for either_or in [true, false] {
        for (switch, &rule) in switched.switches.iter().zip(chosen) {
            let rule = problem.layout.rules[rule];
            if matches!(rule, Rule::EitherOr(..)) == either_or {
                start[switch.variable] = switch.turn(f64::from(nearest_mode(rule, known)));
            }
        }
    }
    start
}

/// The modes that the `variables` of `switched` stand for.
pub fn modes_of(problem: &Problem, switched: &Switched, chosen: &[usize], variables: &[f64]) -> Modes {
    let mut modes = vec![None; problem.layout.rules.len()];
    for (switch, &rule) in switched.switches.iter().zip(chosen) {
        modes[rule] = Some(switch.turn(variables[switch.variable]).round() as u32);
    }
    modes
}

/// Solves in `modes`, and gives each rule that still breaks the mode nearest to its flows. Those of a `guide` that
/// keeps the rules go first: they keep it feasible, where rounding the new flows might not.
pub fn settle(
    solver: &mut Solver,
    problem: &Problem,
    modes: &mut Modes,
    guide: Option<&[f64]>,
) -> Result<Solution, Failure> {
    loop {
        let solution = solver.solve(&in_modes(problem, modes))?;
        let broken = broken(problem, &solution.values);
        if broken.is_empty() {
            return Ok(solution);
        }
        for place in broken {
            let rule = problem.layout.rules[place];
            let [first, second] = rule.columns();
            let guide = guide.filter(|guide| first == second || guide[first].max(guide[second]) > 0.0);
            if modes[place].replace(nearest_mode(rule, guide.unwrap_or(&solution.values))).is_some() {
                return Err(Failure::Infeasible);
            }
        }
    }
}

pub fn broken(problem: &Problem, values: &[f64]) -> Vec<usize> {
    let rules = &problem.layout.rules;
    let typical = std::cell::LazyCell::new(|| problem.typical_value());
    // Beside a far larger load, a small component's whole flow would pass for rounding.
    let tolerance = |rule: Rule| {
        let size = match rule {
            Rule::EitherOr(first, second) => {
                let finest = Some(problem.layout.finest).filter(|finest| *finest > 0.0).unwrap_or(f64::MAX);
                problem.upper[first].min(problem.upper[second]).min(finest)
            }
            Rule::Threshold { minimum, .. } => minimum,
            Rule::Whole { unit, .. } => unit,
        };
        1e-8 * typical.min(10.0 * size)
    };
    let is_broken = |rule: Rule| rule.is_broken(values, 0.0) && rule.is_broken(values, tolerance(rule));
    (0..rules.len()).filter(|&rule| is_broken(rules[rule])).collect()
}

/// Switches on whatever `values` use in part, and leaves the other rules open.
pub fn rounded_up(problem: &Problem, values: &[f64]) -> Modes {
    let mut modes = vec![None; problem.layout.rules.len()];
    for place in broken(problem, values) {
        modes[place] = match problem.layout.rules[place] {
            Rule::EitherOr(..) => None,
            Rule::Threshold { .. } => Some(1),
            Rule::Whole { column, unit } => Some((values[column] / unit).ceil() as u32),
        };
    }
    modes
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
