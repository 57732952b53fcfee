//! The strategy that solves the whole horizon as one MILP. The window strategy solves each window in the same way.
//!
//! Most rules hold in the LP relaxation without help, so integer variables are added lazily. If only either-or rules
//! are broken, the first MILP enforces those and the integer multiples. Rules that its solution breaks are added, and
//! it is solved again. A MILP is a *trial* as long as a fuller formulation remains to be tried.

use super::modes::{FeasiblePoint, violated_rules};
use super::reformulation::Reformulation;
use super::strategy::{ModeSearch, Next, Strategy};
use crate::solver::continuous::penalties::Split;
use crate::solver::milp::StoppingCriteria;
use crate::solver::problem::{Failure, Problem, Rule};

/// If a trial MILP needs more nodes than this, the problem counts as hard and gets the full formulation.
const TRIAL_NODES: u32 = 300;
/// `Reformulation::count_modes` is used up to this many steps. On more, it would couple parts better solved apart.
const MAX_COUNTED_STEPS: usize = 48;
/// Our own branch and cut aims at a tenth of the gap for as long as that is cheap. HiGHS has to be asked for it.
const GAP_DIVISOR: f64 = if cfg!(feature = "highs") { 10.0 } else { 1.0 };
/// Two costs that differ by less than this share count as equal.
const MIN_GAIN: f64 = 1e-8;
/// The MILP's unit is this many times the smallest magnitude, but at least `MIN_UNIT_SHARE` of the typical value. That
/// keeps both large and small values above the MILP's tolerances.
const UNIT_IN_SMALLEST: f64 = 1e3;
const MIN_UNIT_SHARE: f64 = 1e-3;
/// After this many MILPs whose solutions broke further rules, all rules are added.
const LAZY_ROUNDS: usize = 3;
/// A scaled value this near to a bound is put on it.
const SNAP_TOLERANCE: f64 = 1e-11;

pub struct WholeHorizon;

impl Strategy for WholeHorizon {
    fn run(&self, search: &mut ModeSearch) -> Result<Next, Failure> {
        let stop = StoppingCriteria {
            gap: search.limits.gap / GAP_DIVISOR,
            deadline: search.deadline.clone(),
            nodes: search.node_limit,
        };
        let violated = violated_rules(search.problem, &search.relaxation.values);
        let start = search.incumbent.as_ref().map(|point| &point.values[..]).or(search.start);
        match solve_as_milp(search.problem, violated, start, &stop) {
            Ok(result) => {
                *search.bound = search.bound.max(result.bound);
                // Of two equally cheap points, the MILP's is kept.
                let earlier = search.incumbent.replace(result.point);
                search.offer(earlier);
            }
            Err(failure) => {
                if failure != Failure::Infeasible {
                    search.round_if_no_incumbent();
                }
                if search.incumbent.is_none() {
                    return Err(failure);
                }
            }
        }
        Ok(Next::Stop)
    }
}

/// The best point that a MILP gave, and a lower bound on the optimal cost.
pub struct BoundedPoint {
    pub point: FeasiblePoint,
    pub bound: f64,
}

/// Solves `problem` with its rules, beginning with integer variables for the `active` rules only. The search begins
/// from `start`, which satisfies the rules, if that is given.
pub fn solve_as_milp(
    problem: &Problem,
    active: Vec<usize>,
    start: Option<&[f64]>,
    stop: &StoppingCriteria,
) -> Result<BoundedPoint, Failure> {
    let Some(split) = Split::new(problem) else { return add_rules_lazily(problem, active, start, stop) };
    // Beside a huge cost (see `penalties`), the others would be lost in rounding. A clipped penalty usually gives the
    // same modes, so the true costs are used only if the solution pays a penalty.
    let mut clipped = solve_as_milp(&split.clipped, active.clone(), start, stop)?;
    let Problem { cost, lower, upper, .. } = &split.remainder;
    for column in (0..cost.len()).filter(|&column| cost[column] != 0.0) {
        clipped.bound += cost[column] * if cost[column] > 0.0 { lower[column] } else { upper[column] };
    }
    if split.is_paid(&clipped.point.values)
        && let Ok(unclipped) = add_rules_lazily(problem, active, Some(&clipped.point.values), stop)
    {
        let paid = problem.linear_cost(&clipped.point.values);
        clipped.bound = clipped.bound.max(unclipped.bound);
        if problem.linear_cost(&unclipped.point.values) < paid - MIN_GAIN * paid.abs() {
            clipped.point = unclipped.point;
        }
    }
    Ok(clipped)
}

/// The loop of the module comment. It takes the costs as they are, without clipping penalties.
fn add_rules_lazily(
    problem: &Problem,
    mut active: Vec<usize>,
    start: Option<&[f64]>,
    stop: &StoppingCriteria,
) -> Result<BoundedPoint, Failure> {
    let mut scale = problem.scale();
    let rules = &problem.layout.rules;
    if let Some(smallest) = problem.layout.known_smallest() {
        scale.value = (UNIT_IN_SMALLEST * smallest).clamp(MIN_UNIT_SHARE * scale.value, scale.value);
    }
    let is_either_or = |rule: &usize| rules[*rule].is_either_or();
    let is_short = problem.layout.column_step.iter().all(|&step| step < MAX_COUNTED_STEPS);
    let mut round = 0;
    let mut is_hard = false;
    let mut incumbent: Option<BoundedPoint> = None;
    while !stop.deadline.has_passed() {
        // Enforcing a semi-continuous or integer rule tends to move the violation to the next step, so then all rules
        // are added at once.
        let takes_all = is_hard || round >= LAZY_ROUNDS || !active.iter().all(is_either_or);
        active.extend(
            (0..rules.len()).filter(|&rule| takes_all || matches!(rules[rule], Rule::IntegerMultiple { .. })),
        );
        active.sort_unstable();
        active.dedup();
        round += 1;
        let can_count = is_short && active.iter().all(is_either_or);
        let is_trial = stop.nodes.is_none() && (active.len() < rules.len() || (can_count && !is_hard));
        let nodes = if is_trial { Some(TRIAL_NODES) } else { stop.nodes };
        let mut reformulation = Reformulation::new(problem, &active, scale);
        if is_hard && can_count {
            reformulation.count_modes();
        }
        let start = incumbent.as_ref().map(|incumbent| &incumbent.point.values[..]).or(start);
        let milp_start = start.map(|start| reformulation.start_values(problem, start));
        let solution = match reformulation
            .milp
            .solve(&StoppingCriteria { nodes, ..stop.clone() }, milp_start.as_deref())
        {
            Err(Failure::LimitReached) if is_trial => {
                is_hard = true;
                continue;
            }
            Err(failure) => return incumbent.ok_or(failure),
            Ok(solution) => solution,
        };
        let mut values: Vec<f64> =
            solution.values[..problem.columns()].iter().map(|value| value * scale.value).collect();
        problem.snap_to_bounds(&mut values, SNAP_TOLERANCE * scale.value);
        let cost = problem.linear_cost(&values);
        let bound = solution.bound * scale.value * scale.cost;
        is_hard = is_trial && cost - bound > stop.gap.max(MIN_GAIN) * cost.abs();
        let mut newly_violated = violated_rules(problem, &values);
        newly_violated.retain(|rule| active.binary_search(rule).is_err());
        if newly_violated.is_empty() {
            let point = FeasiblePoint { modes: reformulation.modes(problem, &solution.values), values };
            let bound = incumbent.as_ref().map_or(bound, |incumbent| incumbent.bound.max(bound));
            let cheaper =
                incumbent.map(|old| old.point).filter(|old| problem.linear_cost(&old.values) < cost);
            incumbent = Some(BoundedPoint { point: cheaper.unwrap_or(point), bound });
            if !is_hard {
                break;
            }
        }
        active.extend(newly_violated);
    }
    incumbent.ok_or(Failure::LimitReached)
}
