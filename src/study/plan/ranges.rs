//! The ranges that sizes are searched in.
//!
//! A `max` that is missing, or so large as to mean none, would swamp a solver's tolerances. The search starts within a
//! multiple of the load, and goes further only while a size presses against that. As the cost is convex in the sizes,
//! an optimum inside a range is the optimum of any wider one.

use super::exact::{self, Optimum};
use super::member::Member;
use super::sizing::Sizing;
use crate::case::keys::join;
use crate::error::{Error, ErrorKind, Result};
use crate::hub::{Hub, Series, Size};
use crate::progress::Progress;
use crate::statistics::peak;
use crate::words::rounded;
use indexmap::IndexSet;
use std::sync::Arc;

/// The first range, in peak loads.
const FIRST_REACH: f64 = 200.0;
const WIDENING: f64 = 100.0;
/// A size that still pays at this many peak loads, and has no real `max`, is taken to pay without end.
const LAST_REACH: f64 = 1e6;
/// The largest number that a case may hold; a `max` above it means none.
const LARGEST: f64 = 1e15;
/// A price this many times the others means "never".
const FAR_PRICE: f64 = 1e6;
const MOST_STEPS: f64 = 1e9;

pub fn total_peak(members: &[Member]) -> f64 {
    let total = |member: &Member| member.model.hub.loads.iter().map(|load| peak(&load.baseline)).sum::<f64>();
    Some(members.iter().map(total).fold(0.0, f64::max)).filter(|total| *total > 0.0).unwrap_or(1.0)
}

/// Sets the first ranges.
pub fn start(sizing: &mut Sizing) -> Result<()> {
    for place in 0..sizing.sizes.len() {
        let step = sizing.sizes[place].step.unwrap_or(0.0);
        set_range(sizing, place, (FIRST_REACH * sizing.total_peak).max(10.0 * step));
        let size = &sizing.sizes[place];
        if step > 0.0 && (size.max - size.min) / step > MOST_STEPS {
            return Err(Error::input("the range has over a billion steps")
                .at_key(join(size.kind, &size.name) + ".size.step")
                .mend("lengthen the step, or remove it for a continuous size"));
        }
    }
    Ok(())
}

/// The largest buildable size within `range` of the least.
fn largest(size: &Size, stated_max: f64, range: f64) -> f64 {
    let range = range.min(stated_max.min(LARGEST) - size.min);
    size.min + size.step.map_or(range, |step| (range / step + 1e-9).floor() * step)
}

fn set_range(sizing: &mut Sizing, place: usize, range: f64) {
    let max = largest(&sizing.sizes[place], sizing.stated_max[place], range);
    sizing.sizes[place].max = max;
    for member in &mut sizing.members {
        Arc::make_mut(&mut member.model.hub).sizes[place].max = max;
    }
}

fn is_narrowed(sizing: &Sizing, place: usize) -> bool {
    let size = &sizing.sizes[place];
    size.max < largest(size, sizing.stated_max[place], f64::INFINITY)
}

/// Whether any size was searched in less than its stated range.
pub fn any_is_narrowed(sizing: &Sizing) -> bool {
    (0..sizing.sizes.len()).any(|place| is_narrowed(sizing, place))
}

pub struct Found {
    pub optimum: Optimum,
    /// With the ranges that it was found in.
    pub widened: Sizing,
}

/// The exact plan.
pub fn optimise(sizing: &Sizing, progress: &Progress) -> Result<Found> {
    let mut loose = sizing.clone();
    let mut dropped = false;
    for member in &mut loose.members {
        let hub = Arc::make_mut(&mut member.model.hub);
        dropped |= drop_far_limits(hub, LAST_REACH * sizing.total_peak) | lower_far_prices(hub);
    }
    match widening(loose, progress) {
        // They were not out of reach after all.
        Err(error) if dropped && error.kind() == ErrorKind::Unbounded => widening(sizing.clone(), progress),
        found => found,
    }
}

fn widening(mut sizing: Sizing, progress: &Progress) -> Result<Found> {
    let mut earlier: Option<Result<Found>> = None;
    loop {
        let found = exact::optimise(&sizing, progress);
        match (&found, &earlier) {
            // A size that costs and saves nothing may lie anywhere, and so at its range's end.
            (Ok(found), Some(Ok(Found { optimum: before, .. })))
                if found.best.objective >= before.best.objective - 1e-7 * before.best.objective.abs() =>
            {
                break;
            }
            (Err(error), _) if error.kind() != ErrorKind::Infeasible && earlier.is_none() => {
                return Err(error.clone());
            }
            (Err(error), Some(Ok(_))) => return Err(error.clone()),
            _ => {}
        }
        let is_far = |place: usize| sizing.sizes[place].max > LAST_REACH * sizing.total_peak;
        let presses = |&place: &usize| match &found {
            Ok(found) => found.best.sizes[place] > 0.999 * sizing.sizes[place].max,
            Err(_) => !is_far(place),
        };
        let pressed: Vec<usize> =
            (0..sizing.sizes.len()).filter(|&place| is_narrowed(&sizing, place)).filter(presses).collect();
        // A search that was cut short may stand at the end of a range without pressing against it.
        let is_timed_out = found.is_ok() && !pressed.is_empty() && sizing.time_limit.cuts_short();
        if let Some(&place) =
            pressed.iter().find(|&&place| is_far(place) && sizing.stated_max[place] > LARGEST)
            && !is_timed_out
        {
            let size = &sizing.sizes[place];
            let cause = format!("the plan is unbounded: a larger `{}.{}` keeps paying", size.kind, size.name);
            return Err(
                Error::new(ErrorKind::Unbounded, cause).mend("give its size a `max` that can be built")
            );
        }
        // The first failure is the one at sizes of a sensible scale, which explains itself best.
        if found.is_ok() || earlier.is_none() {
            earlier = Some(found.map(|optimum| Found { optimum, widened: sizing.clone() }));
        }
        if pressed.is_empty() || is_timed_out {
            break;
        }
        for place in pressed {
            let range = WIDENING * sizing.sizes[place].max;
            set_range(&mut sizing, place, range);
        }
    }
    earlier.unwrap_or_else(|| Err(Error::other("the plan was not searched")))
}

/// Takes limits above `far` out of the problem that bounds the cost, and says whether there were any. It stays a bound,
/// and the sizes that it gives are costed with every limit.
fn drop_far_limits(hub: &mut Hub, far: f64) -> bool {
    let hours = hub.axis.hours();
    let mut limits: Vec<&mut f64> = Vec::new();
    for supply in &mut hub.supplies {
        limits
            .extend(supply.max.iter_mut().chain(supply.export.iter_mut().flat_map(|export| &mut export.max)));
    }
    for converter in &mut hub.converters {
        limits.push(&mut converter.max_ramp);
        // A reserve is measured from the limit.
        if hub.reserve.is_none() {
            limits.extend(converter.modes.iter_mut().flat_map(|mode| &mut mode.max_input));
        }
    }
    limits.extend(hub.dumps.iter_mut().flat_map(|dump| &mut dump.max));
    let mut dropped = false;
    let mut remove = |limit: &mut f64, far: f64| {
        if limit.is_finite() && *limit > far {
            (*limit, dropped) = (f64::INFINITY, true);
        }
    };
    for limit in limits {
        remove(limit, far);
    }
    for storage in &mut hub.storages {
        // A sized store's rates are stated for its capacity.
        let far = if storage.size.is_some() { 1e4 * storage.capacity / hours } else { far };
        remove(&mut storage.charge.max, far);
        remove(&mut storage.discharge.max, far);
    }
    dropped
}

/// Likewise for prices that would drown the others: lower costs keep the bound a bound.
fn lower_far_prices(hub: &mut Hub) -> bool {
    let mut prices: Vec<&mut Series> = hub.supplies.iter_mut().map(|supply| &mut supply.price).collect();
    prices.extend(hub.loads.iter_mut().flat_map(|load| &mut load.lost_load_price));
    prices.extend(hub.sources.iter_mut().map(|source| &mut source.cost));
    prices.extend(hub.converters.iter_mut().map(|converter| &mut converter.cost));
    prices.extend(hub.dumps.iter_mut().map(|dump| &mut dump.cost));
    let mut levels: Vec<f64> = prices.iter().map(|price| peak(price)).filter(|level| *level > 0.0).collect();
    levels.sort_unstable_by(f64::total_cmp);
    // A price is far only beside the others, so the dearest ordinary one is the last before a wide gap.
    let Some(gap) = levels.windows(2).rfind(|pair| pair[1] > FAR_PRICE * pair[0] && pair[1] > 1e8) else {
        return false;
    };
    for price in prices.into_iter().flatten() {
        *price = price.min(FAR_PRICE * gap[0]);
    }
    true
}

/// The ranges of a genetic search, which would find nothing in one that is far too wide.
pub fn for_search(sizing: &Sizing, warnings: &mut IndexSet<String>, progress: &Progress) -> Result<Sizing> {
    let key = |place: usize| join(sizing.sizes[place].kind, &sizing.sizes[place].name);
    if let Some(place) = sizing.stated_max.iter().position(|max| max.is_infinite()) {
        let cause = format!("a genetic search needs a `max` for the size of `{}`", key(place));
        return Err(Error::input(cause).mend("add it"));
    }
    let mut searched = sizing.clone();
    let far: Vec<usize> = (0..sizing.sizes.len()).filter(|&place| is_narrowed(sizing, place)).collect();
    if far.is_empty() {
        return Ok(searched);
    }
    let exact = optimise(sizing, progress)?.optimum.best.sizes;
    for place in far {
        let step = sizing.sizes[place].step.unwrap_or(0.0);
        set_range(&mut searched, place, 4.0 * exact[place].max(sizing.total_peak).max(step));
        if is_narrowed(&searched, place) {
            warnings.insert(format!(
                "`{}.size.max` is far above the load, so the genetic search goes only up to {}",
                key(place),
                rounded(searched.sizes[place].max)
            ));
        }
    }
    Ok(searched)
}
