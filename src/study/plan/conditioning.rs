//! Takes numbers that stand for "no limit" or "never use this" out of the hub from which `relaxation.rs` builds its
//! LPs.
//!
//! Such numbers would swamp the solver's digits. Dropping a limit or lowering a price can only lower the cost, so the
//! relaxation still gives a lower bound. The sizes that it finds are assessed on the case as it was written.

use crate::hub::{Hub, Series};
use crate::statistics::peak;

/// A sized store's rate is no real limit if it could fill the store this many times in one step.
const HUGE_RATE: f64 = 1e4;
/// A price means "never" if it is above `HUGE_PRICE`, and also above `HUGE_PRICE_RATIO` times the next lower price.
const HUGE_PRICE: f64 = 1e8;
const HUGE_PRICE_RATIO: f64 = 1e6;

/// Removes the limits on power that are above `huge`, and says whether there were any.
pub fn drop_huge_limits(hub: &mut Hub, huge: f64) -> bool {
    let mut has_dropped = false;
    let mut drop_above = |limit: &mut f64, huge: f64| {
        if limit.is_finite() && *limit > huge {
            *limit = f64::INFINITY;
            has_dropped = true;
        }
    };
    let mut limits: Vec<&mut f64> = Vec::new();
    for supply in &mut hub.supplies {
        limits
            .extend(supply.max.iter_mut().chain(supply.export.iter_mut().flat_map(|export| &mut export.max)));
    }
    for converter in &mut hub.converters {
        limits.push(&mut converter.max_ramp);
        // A converter's reserve is measured from its limit, which must then stay.
        if hub.reserve.is_none() {
            limits.extend(converter.modes.iter_mut().flat_map(|mode| &mut mode.max_input));
        }
    }
    limits.extend(hub.dumps.iter_mut().flat_map(|dump| &mut dump.max));
    for limit in limits {
        drop_above(limit, huge);
    }
    for storage in &mut hub.storages {
        // A sized store's rates scale with its size, so they are compared with its stated capacity.
        let huge =
            if storage.size.is_some() { HUGE_RATE * storage.capacity / hub.axis.hours() } else { huge };
        for limit in storage.charge.max.iter_mut().chain(&mut storage.discharge.max) {
            drop_above(limit, huge);
        }
    }
    has_dropped
}

/// Caps the prices that mean "never" at a large multiple of the highest ordinary price. Returns whether it found any.
pub fn cap_huge_prices(hub: &mut Hub) -> bool {
    let mut prices: Vec<&mut Series> = hub.supplies.iter_mut().map(|supply| &mut supply.price).collect();
    prices.extend(hub.loads.iter_mut().flat_map(|load| &mut load.lost_load_price));
    prices.extend(hub.sources.iter_mut().flat_map(|source| [&mut source.cost, &mut source.curtailment_cost]));
    prices.extend(hub.converters.iter_mut().map(|converter| &mut converter.cost));
    prices.extend(hub.dumps.iter_mut().map(|dump| &mut dump.cost));
    let mut peaks: Vec<f64> = prices.iter().map(|price| peak(price)).filter(|peak| *peak > 0.0).collect();
    peaks.sort_unstable_by(f64::total_cmp);
    let is_jump = |pair: &&[f64]| matches!(**pair, [lower, higher] if higher > HUGE_PRICE_RATIO * lower && higher > HUGE_PRICE);
    let Some(&[highest_ordinary, _]) = peaks.windows(2).rfind(is_jump) else { return false };
    for price in prices.into_iter().flatten() {
        *price = price.min(HUGE_PRICE_RATIO * highest_ordinary);
    }
    true
}
