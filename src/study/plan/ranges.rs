//! Puts artificial upper bounds on the sizes (capacities) that a plan chooses, and raises them while they bind.
//!
//! A `max` that is missing or far above the load would swamp the solver's tolerances. So the range of each size starts
//! at a multiple of the peak load, the plan is solved by the method in [`exact`], and a range is widened only while
//! the best size lies at its upper end.
//!
//! With continuous sizes and no binary choices the cost is convex in the sizes, so an optimum inside a range is also
//! the optimum of any wider one. Otherwise the same rule is applied, but is not a proof.

use super::conditioning::{cap_huge_prices, drop_huge_limits};
use super::exact::{self, Optimum};
use super::sizing::Sizing;
use crate::case::keys::join;
use crate::error::{Error, ErrorKind, Result};
use crate::hub::Size;
use crate::progress::Progress;
use crate::words::rounded;
use indexmap::IndexSet;
use std::sync::Arc;

/// The width of the first range, as a multiple of the peak load.
const FIRST_WIDTH: f64 = 200.0;
/// A size that is built in whole steps, such as a number of units, starts with room for at least this many.
const FIRST_SIZE_STEPS: f64 = 10.0;
const WIDENING_FACTOR: f64 = 100.0;
/// A size or a limit is huge above this multiple of the peak load. If a size with no `max` still lowers the cost by
/// growing beyond that, the plan is reported as unbounded.
const HUGE_MULTIPLE: f64 = 1e6;
/// The largest number that a case may hold. Only a missing `max`, which is infinite, is above it.
const LARGEST_NUMBER: f64 = 1e15;
/// A first range with more steps than this is refused, as such a size is continuous in all but name.
const MAX_SIZE_STEPS: f64 = 1e9;
/// A range that falls short of a whole step by less than this share of it includes that step.
const STEP_ROUNDING: f64 = 1e-9;
/// A size above this share of its range's end counts as lying at that end.
const AT_END_SHARE: f64 = 0.999;
/// A wider range must lower the objective by this share to count as better.
const LEAST_GAIN: f64 = 1e-7;
/// In a genetic search, a range that is far too wide is reduced to this multiple of the exact size or of the peak load.
const GENETIC_WIDTH: f64 = 4.0;

/// Gives each size its first range, by lowering its `max` in `sizing`. The case's own stays in `stated_max`.
pub fn set_first(sizing: &mut Sizing) -> Result<()> {
    for index in 0..sizing.sizes.len() {
        let step = sizing.sizes[index].step.unwrap_or(0.0);
        set_width(sizing, index, (FIRST_WIDTH * sizing.total_peak).max(FIRST_SIZE_STEPS * step));
        let size = &sizing.sizes[index];
        if step > 0.0 && (size.max - size.min) / step > MAX_SIZE_STEPS {
            return Err(Error::input("the range has over a billion steps")
                .at_key(join(size.kind, &size.name) + ".size.step")
                .mend("lengthen the step, or remove it for a continuous size"));
        }
    }
    Ok(())
}

/// The largest size that is at most `width` above `size.min`, is within `stated_max`, and lies on a whole step.
fn range_end(size: &Size, stated_max: f64, width: f64) -> f64 {
    let width = width.min(stated_max.min(LARGEST_NUMBER) - size.min);
    size.min + size.step.map_or(width, |step| (width / step + STEP_ROUNDING).floor() * step)
}

/// Sets the upper end of one size's range, both in the plan and in the hub of each operating case.
fn set_width(sizing: &mut Sizing, index: usize, width: f64) {
    let max = range_end(&sizing.sizes[index], sizing.stated_max[index], width);
    sizing.sizes[index].max = max;
    for case in &mut sizing.cases {
        Arc::make_mut(&mut case.model.hub).sizes[index].max = max;
    }
}

/// The indices of the sizes whose range is narrower than the case allows.
pub fn narrowed(sizing: &Sizing) -> Vec<usize> {
    let is_narrowed = |&index: &usize| {
        let size = &sizing.sizes[index];
        size.max < range_end(size, sizing.stated_max[index], f64::INFINITY)
    };
    (0..sizing.sizes.len()).filter(is_narrowed).collect()
}

pub struct ExactPlan {
    pub optimum: Optimum,
    /// The problem with the ranges in which the optimum was found.
    pub widened: Sizing,
}

/// Solves the plan, first without the huge limits and prices that stand for "no limit" and "never".
pub fn exact_plan(sizing: &Sizing, progress: &Progress) -> Result<ExactPlan> {
    let mut conditioned = sizing.clone();
    let mut has_changed = false;
    for case in &mut conditioned.cases {
        let hub = Arc::make_mut(&mut case.model.hub);
        has_changed |= drop_huge_limits(hub, HUGE_MULTIPLE * sizing.total_peak);
        has_changed |= cap_huge_prices(hub);
    }
    match solve_and_widen(conditioned, progress) {
        // The huge numbers were what kept the cost finite, so they are needed after all.
        Err(error) if has_changed && error.kind() == ErrorKind::Unbounded => {
            solve_and_widen(sizing.clone(), progress)
        }
        result => result,
    }
}

/// The objective of the exact plan, or `None` if the time limit leaves it unknown.
pub fn exact_objective(sizing: &Sizing, progress: &Progress) -> Result<Option<f64>> {
    if sizing.time_limit.cuts_short() {
        return Ok(None);
    }
    let plan = exact_plan(sizing, progress);
    if sizing.time_limit.was_reached() { Ok(None) } else { Ok(Some(plan?.optimum.best.objective)) }
}

/// Solves the plan in wider and wider ranges. An infeasible plan is retried too, since it may need larger sizes.
fn solve_and_widen(mut sizing: Sizing, progress: &Progress) -> Result<ExactPlan> {
    let mut answer = match exact::optimise(&sizing, progress) {
        Err(error) if error.kind() != ErrorKind::Infeasible => return Err(error),
        result => result.map(|optimum| ExactPlan { optimum, widened: sizing.clone() }),
    };
    loop {
        // A feasible plan shows which upper bounds bind. Without one, any range that is not yet huge may be at fault.
        let is_huge = |index: usize| sizing.sizes[index].max > HUGE_MULTIPLE * sizing.total_peak;
        let mut too_narrow = narrowed(&sizing);
        too_narrow.retain(|&index| match &answer {
            Ok(plan) => plan.optimum.best.sizes[index] > AT_END_SHARE * sizing.sizes[index].max,
            Err(_) => !is_huge(index),
        });
        if too_narrow.is_empty() || (answer.is_ok() && sizing.time_limit.cuts_short()) {
            return answer;
        }
        if let Some(&index) =
            too_narrow.iter().find(|&&index| is_huge(index) && sizing.stated_max[index] > LARGEST_NUMBER)
        {
            let size = &sizing.sizes[index];
            let cause = format!("the plan is unbounded: a larger `{}.{}` keeps paying", size.kind, size.name);
            return Err(
                Error::new(ErrorKind::Unbounded, cause).mend("give its size a `max` that can be built")
            );
        }
        for index in too_narrow {
            let width = WIDENING_FACTOR * sizing.sizes[index].max;
            set_width(&mut sizing, index, width);
        }
        let objective = answer.as_ref().ok().map(|plan| plan.optimum.best.objective);
        match (exact::optimise(&sizing, progress), objective) {
            // The wider ranges gained nothing, so stop. A size that neither costs nor saves anything could otherwise
            // lie at the end of every range that is tried.
            (Ok(wider), Some(before)) if wider.best.objective >= before - LEAST_GAIN * before.abs() => {
                return answer;
            }
            (Ok(optimum), _) => answer = Ok(ExactPlan { optimum, widened: sizing.clone() }),
            (Err(error), Some(_)) => return Err(error),
            // The first error is kept, because its sizes are of a sensible scale and so its message is the clearest.
            (Err(_), None) => {}
        }
    }
}

/// The problem with ranges that suit a genetic search, which samples them and so would miss the useful sizes in
/// a range that is far too wide. Such a range is reset from the sizes of the exact plan.
pub fn for_genetic_search(
    sizing: &Sizing,
    warnings: &mut IndexSet<String>,
    progress: &Progress,
) -> Result<Sizing> {
    let key = |index: usize| join(sizing.sizes[index].kind, &sizing.sizes[index].name);
    if let Some(index) = sizing.stated_max.iter().position(|max| max.is_infinite()) {
        let cause = format!("a genetic search needs a `max` for the size of `{}`", key(index));
        return Err(Error::input(cause).mend("add it"));
    }
    let mut searched = sizing.clone();
    let too_wide = narrowed(sizing);
    if too_wide.is_empty() {
        return Ok(searched);
    }
    let exact_sizes = exact_plan(sizing, progress)?.optimum.best.sizes;
    for index in too_wide {
        let step = sizing.sizes[index].step.unwrap_or(0.0);
        set_width(&mut searched, index, GENETIC_WIDTH * exact_sizes[index].max(sizing.total_peak).max(step));
        if narrowed(&searched).contains(&index) {
            warnings.insert(format!(
                "`{}.size.max` is far above the load, so the genetic search goes only up to {}",
                key(index),
                rounded(searched.sizes[index].max)
            ));
        }
    }
    Ok(searched)
}
