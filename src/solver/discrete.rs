//! Keeps a problem's rules: solves the relaxation, and searches for modes only where that breaks one.

use super::mixed::{Effort, Mixed};
use super::problem::{Failure, Problem, Rule, Solution};
use super::{Slicer, Solver};
use std::borrow::Cow;
use std::time::{Duration, Instant};

/// Horizons up to this many steps are searched whole, and longer ones by windows.
const WHOLE_STEPS: usize = if cfg!(feature = "highs") { 200 } else { 36 };
const WINDOW_STEPS: usize = if cfg!(feature = "highs") { 72 } else { 24 };
const WHOLE_NODES: u32 = 20_000;
const WINDOW_NODES: u32 = 1_000;
/// microlp's dense parts make a problem with more columns than this hopeless.
const MOST_COLUMNS: usize = if cfg!(feature = "highs") { usize::MAX } else { 12_000 };

/// When the search for modes may stop.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub gap: f64,
    pub time: Duration,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Review {
    /// How much more the reviewed point may cost than the optimum.
    pub excess: f64,
    pub adopted: bool,
    pub rules_bind: bool,
}

/// For each rule, the value of its integer (first column on; above the threshold; the count), or not yet chosen.
type Modes = Vec<Option<u32>>;

/// A solver that holds its modes from one solve to the next.
#[derive(Clone)]
pub struct Discrete {
    pub solver: Solver,
    pub limits: Limits,
    modes: Modes,
    /// No choice of modes costs less on the problem that they were last searched for.
    bound: f64,
    /// That problem's right side and upper bounds, to know it again.
    searched: (Vec<f64>, Vec<f64>),
}

impl Discrete {
    pub fn new(solver: Solver, limits: Limits) -> Self {
        Self { solver, limits, modes: Vec::new(), bound: f64::NEG_INFINITY, searched: Default::default() }
    }

    pub fn rules_bind(&self) -> bool {
        !self.modes.is_empty()
    }

    /// The optimum in the modes held, which are chosen afresh if there are none or they are infeasible.
    pub fn solve(&mut self, problem: &Problem) -> Result<Solution, Failure> {
        let mut held = std::mem::take(&mut self.modes);
        if !held.is_empty()
            && let Ok(solution) = self.settle(problem, &mut held)
        {
            self.modes = held;
            return within_caps(problem, solution);
        }
        let relaxed = self.solver.solve(problem)?;
        if broken(problem, &relaxed.values).is_empty() {
            return within_caps(problem, relaxed);
        }
        let (modes, solution) = self.choose(problem, &relaxed.values)?;
        self.modes = modes;
        within_caps(problem, solution)
    }

    /// Searches again at the point `current`, and takes modes that are cheaper by more than the gap.
    pub fn review(&mut self, problem: &Problem, current: &[f64]) -> Review {
        if !self.rules_bind() {
            return Review::default();
        }
        let problem = &*without_curvature(problem, current, true);
        let cost = problem.linear_cost(current);
        let mut adopted = false;
        if (&problem.right, &problem.upper) != (&self.searched.0, &self.searched.1) {
            self.bound = f64::NEG_INFINITY;
            if let Ok((modes, found)) =
                self.solver.solve(problem).and_then(|relaxed| self.choose(problem, &relaxed.values))
                && cost - problem.linear_cost(&found.values) > self.limits.gap.max(1e-9) * cost.abs()
            {
                (self.modes, adopted) = (modes, true);
            }
        }
        Review { excess: (cost - self.bound).max(0.0), adopted, rules_bind: true }
    }

    /// Solves in `modes`, giving each rule that still breaks the mode nearest to its flows.
    fn settle(&mut self, problem: &Problem, modes: &mut Modes) -> Result<Solution, Failure> {
        loop {
            let solution = self.solver.solve(&in_modes(problem, modes))?;
            let broken = broken(problem, &solution.values);
            if broken.is_empty() {
                return Ok(solution);
            }
            for rule in broken {
                if modes[rule].replace(nearest_mode(problem.layout.rules[rule], &solution.values)).is_some() {
                    return Err(Failure::Infeasible);
                }
            }
        }
    }

    fn choose(&mut self, problem: &Problem, relaxed: &[f64]) -> Result<(Modes, Solution), Failure> {
        let deadline = Instant::now() + self.limits.time;
        let linear = without_curvature(problem, relaxed, true);
        self.searched = (linear.right.clone(), linear.upper.clone());
        self.bound = linear.linear_cost(relaxed);
        let mut modes = match self.search(&linear, relaxed, deadline) {
            Err(Failure::Infeasible) if problem.quadratic.iter().any(|curvature| *curvature > 0.0) => {
                self.searched = Default::default();
                self.search(&without_curvature(problem, relaxed, false), relaxed, deadline)?
            }
            modes => modes?,
        };
        let solution = self.settle(problem, &mut modes)?;
        Ok((modes, solution))
    }

    fn search(&mut self, problem: &Problem, relaxed: &[f64], deadline: Instant) -> Result<Modes, Failure> {
        let slicer = Slicer::new(problem);
        let mut windowed = None;
        if slicer.steps() > WHOLE_STEPS {
            windowed = self.by_windows(problem, &slicer, relaxed, deadline);
            let close = |(_, values): &(Modes, Vec<f64>)| {
                let cost = problem.linear_cost(values);
                cost - self.bound <= self.limits.gap * cost.abs()
            };
            if let Some((modes, _)) =
                windowed.take_if(|found| close(found) || slicer.steps() > 8 * WHOLE_STEPS)
            {
                return Ok(modes);
            }
        }
        let nodes = if windowed.is_some() { WINDOW_NODES } else { WHOLE_NODES };
        let whole = branch(problem, relaxed, &[], self.limits.gap / 10.0, nodes, deadline);
        if let Ok(whole) = &whole {
            self.bound = self.bound.max(whole.bound);
        }
        match (whole, windowed) {
            (Ok(whole), Some((modes, values)))
                if problem.linear_cost(&values) < problem.linear_cost(&whole.values) =>
            {
                Ok(modes)
            }
            (Ok(whole), _) => Ok(whole.modes),
            (Err(_), Some((modes, _))) => Ok(modes),
            (Err(Failure::TooLarge | Failure::Numerical(_)), None) => {
                let mut modes = vec![None; problem.layout.rules.len()];
                self.settle(problem, &mut modes).map(|_| modes).map_err(|_| Failure::TooLarge)
            }
            (Err(failure), None) => Err(failure),
        }
    }

    /// Mends the relaxation window by window with the rest held, then does so again with the borders moved.
    fn by_windows(
        &mut self,
        problem: &Problem,
        slicer: &Slicer,
        relaxed: &[f64],
        deadline: Instant,
    ) -> Option<(Modes, Vec<f64>)> {
        let (steps, layout) = (slicer.steps(), &problem.layout);
        let mut troubled = vec![false; steps];
        let mut suspects = vec![false; layout.rules.len()];
        for rule in broken(problem, relaxed) {
            troubled[layout.column_step[layout.rules[rule].columns()[0]]] = true;
            suspects[rule] = true;
        }
        let mut modes: Modes = vec![None; layout.rules.len()];
        let mut values = relaxed.to_vec();
        for lead in [WINDOW_STEPS / 6, WINDOW_STEPS / 2] {
            let mut next = 0;
            while let Some(first) = (next..steps).find(|&step| troubled[step]) {
                // A window that cannot be mended alone grows; it wraps, as cyclic stores do.
                let mended = [0, WINDOW_STEPS / 2, 2 * WINDOW_STEPS].into_iter().find_map(|margin| {
                    let start = first + steps - (lead + margin) % steps;
                    let window: Vec<usize> = (0..(WINDOW_STEPS + 2 * margin).min(steps))
                        .map(|offset| (start + offset) % steps)
                        .collect();
                    let slice = slicer.inside(problem, &window, &values);
                    let start: Vec<f64> = slice.columns.iter().map(|&column| values[column]).collect();
                    let likely: Vec<usize> =
                        (0..slice.rules.len()).filter(|&rule| suspects[slice.rules[rule]]).collect();
                    let found = branch(
                        &slice.problem,
                        &start,
                        &likely,
                        self.limits.gap / 10.0,
                        WINDOW_NODES,
                        deadline,
                    )
                    .ok()?;
                    let worse = slice.problem.linear_cost(&found.values) > slice.problem.linear_cost(&start);
                    Some((!worse || !broken(&slice.problem, &start).is_empty()).then_some((slice, found)))
                });
                if let Some((slice, found)) = mended.flatten() {
                    slice
                        .columns
                        .iter()
                        .zip(found.values)
                        .for_each(|(&column, value)| values[column] = value);
                    slice.rules.iter().zip(found.modes).for_each(|(&rule, mode)| modes[rule] = mode);
                }
                next = first + (WINDOW_STEPS - lead).min(WINDOW_STEPS * 2 / 3);
            }
            // Modes taken from a feasible point keep it feasible, where rounding the new flows might not.
            let kept = values;
            values = loop {
                let values = self.solver.solve(&in_modes(problem, &modes)).ok()?.values;
                let broken = broken(problem, &values);
                if broken.is_empty() {
                    break values;
                }
                for rule in broken {
                    let [first, second] = layout.rules[rule].columns();
                    let idle = first != second && kept[first].max(kept[second]) == 0.0;
                    if modes[rule]
                        .replace(nearest_mode(layout.rules[rule], if idle { &values } else { &kept }))
                        .is_some()
                    {
                        return None;
                    }
                    suspects[rule] = true;
                }
            };
        }
        Some((modes, values))
    }
}

struct Branched {
    modes: Modes,
    values: Vec<f64>,
    bound: f64,
}

/// Branch and bound with integers for the `likely` rules and those that `start` breaks, and more as others break.
fn branch(
    problem: &Problem,
    start: &[f64],
    likely: &[usize],
    gap: f64,
    nodes: u32,
    deadline: Instant,
) -> Result<Branched, Failure> {
    if problem.columns() > MOST_COLUMNS {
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

fn broken(problem: &Problem, values: &[f64]) -> Vec<usize> {
    let rules = &problem.layout.rules;
    let tolerance = if rules.is_empty() { 0.0 } else { 1e-8 * problem.typical_value() };
    (0..rules.len()).filter(|&rule| rules[rule].is_broken(values, tolerance)).collect()
}

fn nearest_mode(rule: Rule, values: &[f64]) -> u32 {
    match rule {
        Rule::EitherOr(first, second) => u32::from(values[first] >= values[second]),
        Rule::Threshold { column, minimum } => u32::from(values[column] > minimum / 2.0),
        Rule::Whole { column, unit } => (values[column] / unit).round() as u32,
    }
}

fn in_modes(problem: &Problem, modes: &Modes) -> Problem {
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

/// Branch and bound is linear: curved columns are held at `values`, or else given their slope there.
fn without_curvature<'a>(problem: &'a Problem, values: &[f64], hold: bool) -> Cow<'a, Problem> {
    let mut linear = Cow::Borrowed(problem);
    for column in (0..problem.columns()).filter(|&column| problem.quadratic[column] > 0.0) {
        let linear = linear.to_mut();
        linear.cost[column] += std::mem::take(&mut linear.quadratic[column]) * values[column];
        if hold {
            (linear.lower[column], linear.upper[column], linear.cost[column]) =
                (values[column], values[column], 0.0);
        } else {
            linear.upper[column] = linear.upper[column].min(values[column] + problem.typical_value());
        }
    }
    linear
}

fn within_caps(problem: &Problem, solution: Solution) -> Result<Solution, Failure> {
    let reached =
        problem.layout.capped.iter().any(|&column| solution.values[column] >= 0.999 * problem.upper[column]);
    if reached { Err(Failure::Unbounded) } else { Ok(solution) }
}
