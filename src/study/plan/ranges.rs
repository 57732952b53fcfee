//! Sets the ranges in which sizes are searched, and runs the exact method in wider and wider ones.
//!
//! A `max` that is missing, or so large that it means none, would swamp the solver's tolerances. So the search starts
//! within a multiple of the peak load, and a range is widened only while the best size lies at its end. The cost is
//! convex in the sizes, so an optimum inside a range is also the optimum of any wider one.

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
/// The first range of a stepped size has at least this many steps.
const FIRST_STEPS: f64 = 10.0;
const WIDENING_FACTOR: f64 = 100.0;
/// A size or a limit is huge above this multiple of the peak load. A huge size that still pays, and has no `max`, is
/// taken to pay without end.
const HUGE: f64 = 1e6;
/// The largest number that a case may hold. A `max` above it means none.
const LARGEST_NUMBER: f64 = 1e15;
const MAX_STEPS: f64 = 1e9;
/// A range that falls short of a whole step by less than this share of it includes that step.
const STEP_ROUNDING: f64 = 1e-9;
/// A size above this share of its range's end counts as lying at that end.
const AT_END: f64 = 0.999;
/// A wider range must lower the objective by this share to count as better.
const LEAST_GAIN: f64 = 1e-7;
/// In a genetic search, a range that is far too wide is reduced to this multiple of the exact size or of the peak load.
const GENETIC_WIDTH: f64 = 4.0;

pub fn set_first(sizing: &mut Sizing) -> Result<()> {
    for index in 0..sizing.sizes.len() {
        let step = sizing.sizes[index].step.unwrap_or(0.0);
        set_width(sizing, index, (FIRST_WIDTH * sizing.total_peak).max(FIRST_STEPS * step));
        let size = &sizing.sizes[index];
        if step > 0.0 && (size.max - size.min) / step > MAX_STEPS {
            return Err(Error::input("the range has over a billion steps")
                .at_key(join(size.kind, &size.name) + ".size.step")
                .mend("lengthen the step, or remove it for a continuous size"));
        }
    }
    Ok(())
}

/// The largest buildable size that is within `width` of the least.
fn range_end(size: &Size, stated_max: f64, width: f64) -> f64 {
    let width = width.min(stated_max.min(LARGEST_NUMBER) - size.min);
    size.min + size.step.map_or(width, |step| (width / step + STEP_ROUNDING).floor() * step)
}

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

pub fn exact_plan(sizing: &Sizing, progress: &Progress) -> Result<ExactPlan> {
    let mut conditioned = sizing.clone();
    let mut has_changed = false;
    for case in &mut conditioned.cases {
        let hub = Arc::make_mut(&mut case.model.hub);
        has_changed |= drop_huge_limits(hub, HUGE * sizing.total_peak);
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

fn solve_and_widen(mut sizing: Sizing, progress: &Progress) -> Result<ExactPlan> {
    let mut answer = match exact::optimise(&sizing, progress) {
        Err(error) if error.kind() != ErrorKind::Infeasible => return Err(error),
        result => result.map(|optimum| ExactPlan { optimum, widened: sizing.clone() }),
    };
    loop {
        // With a plan, the ranges to widen are those that it reaches the end of. With none, all may be too narrow.
        let is_huge = |index: usize| sizing.sizes[index].max > HUGE * sizing.total_peak;
        let mut too_narrow = narrowed(&sizing);
        too_narrow.retain(|&index| match &answer {
            Ok(plan) => plan.optimum.best.sizes[index] > AT_END * sizing.sizes[index].max,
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
            // A size that neither costs nor saves anything may lie at the end of any range.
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

/// The problem with ranges that suit a genetic search, which would find nothing in one that is far too wide.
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
