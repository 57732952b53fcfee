//! Checks a store.
//!
//! ```text
//! level_t = retention · level_(t−1) + hours · (η_charge · charge_t − discharge_t / η_discharge − standing_loss − drain_t)
//! min_level_t ≤ level_t ≤ max_level_t
//! ```
//!
//! Each rate is zero or between its minimum and its maximum. A store with no initial level is cyclic: the level before
//! the first step is that of the last.

use super::modes::{check_either_or, check_minimum_rate};
use crate::audit::findings::Subject;
use crate::audit::ledger::{Flow, Ledger};
use crate::audit::tolerance::{NOISE, TOLERANCE, max_abs};
use crate::hub::Storage;

/// The level's equation may miss by this share of the most energy that the store moves in a step.
const MOVED_TOLERANCE: f64 = 1e-2 * TOLERANCE;
/// A level may pass its limits by this share of itself.
const LEVEL_TOLERANCE: f64 = 1e-8;
/// In tolerances, a level is capped at this many times [`Ledger::negligible`], so that a huge stock excuses no errors.
const MAX_COUNTED_LEVEL: f64 = 1e9;
/// Even a huge stock may be off by this share of itself, which is the rounding of a few floating-point operations.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

#[derive(Clone, Copy)]
pub struct StorageFlows {
    pub charge: Flow,
    pub discharge: Flow,
    pub level: Flow,
    /// The level before the first step.
    pub opening: f64,
}

pub fn check<'a>(ledger: &mut Ledger<'a>, storage: &'a Storage) -> StorageFlows {
    let subject = Subject::new("storage", &storage.name);
    let hours = ledger.hours;
    // A store that runs one way at a time cannot pass more in a step than fills or empties it, whatever its rates.
    let range = storage.highest_level() - storage.lowest_level();
    let loss = hours * storage.standing_loss + (1.0 - storage.retention) * storage.lowest_level();
    let limit = |rate: f64, energy: f64| if storage.exclusive { rate.min(energy / hours) } else { rate };
    let max_charge = |step: usize| {
        limit(
            storage.charge.max[step],
            (range + loss + hours * storage.drain[step]) / storage.charge.efficiency[step],
        )
    };
    let max_discharge =
        |step: usize| limit(storage.discharge.max[step], range * storage.discharge.efficiency[step]);
    let charge = ledger.enter_column(subject, "charge", max_charge, |_| storage.cost);
    let discharge = ledger.enter_column(subject, "discharge", max_discharge, |_| storage.cost);
    ledger.feed(charge, storage.charge_from, |_| -1.0);
    ledger.feed(discharge, storage.carrier, |_| 1.0);
    if storage.exclusive {
        check_either_or(ledger, charge, discharge);
    }
    check_minimum_rate(ledger, charge, |_| storage.charge.min);
    check_minimum_rate(ledger, discharge, |_| storage.discharge.min);
    if storage.has_varying_levels() {
        ledger.expect(subject, &["min_level"], 0.0, |step| storage.min_level[step]);
        ledger.expect(subject, &["max_level"], 0.0, |step| storage.max_level[step]);
    }
    if storage.is_drained() {
        ledger.expect(subject, &["drain"], 0.0, |step| storage.drain[step]);
    }
    check_levels(ledger, storage, charge, discharge)
}

fn check_levels<'a>(
    ledger: &mut Ledger<'a>,
    storage: &'a Storage,
    charge: Flow,
    discharge: Flow,
) -> StorageFlows {
    let subject = Subject::new("storage", &storage.name);
    let hours = ledger.hours;
    let last = ledger.steps - 1;
    let rolling = ledger.model.settings.rolling;
    // On a rolling horizon a cyclic store opens and closes at the minimum level of the last step. One with a
    // drain or with limits that vary may close above it.
    let is_rolling_cycle = rolling.is_some() && storage.initial_level.is_none();
    let initial = if is_rolling_cycle { Some(storage.min_level[last]) } else { storage.initial_level };
    let closing =
        if is_rolling_cycle { initial.filter(|_| !storage.has_own_demand()) } else { storage.final_level };
    let bounds = |step: usize| match closing {
        Some(level) if step == last => (level, level),
        _ => (storage.min_level[step], storage.max_level[step]),
    };
    let levels = ledger.column(subject, &["level"]);
    let level = ledger.enter(subject, "level", &levels, bounds, |_| 0.0);
    let opening = initial.unwrap_or(levels[last]);
    let moved = hours
        * (ledger.peak(charge) + ledger.peak(discharge) + storage.standing_loss + max_abs(&storage.drain));
    let max_counted = MAX_COUNTED_LEVEL * ledger.negligible;
    let constraint = ledger.constraint(subject, "level", &["level"]);
    for (step, &after) in levels.iter().enumerate() {
        let before = if step == 0 { opening } else { levels[step - 1] };
        let allowance = MOVED_TOLERANCE * moved + NOISE * before.min(max_counted) + ROUNDING * before;
        let mut row = ledger.row(constraint, step, allowance);
        // The change in level is summed as one term. As two terms, a large stock would widen the tolerance.
        row.sum += after - storage.retention * before;
        ledger.add_to_reduced_cost(&row, level, step, 1.0);
        if step > 0 || initial.is_none() {
            ledger.add_to_reduced_cost(&row, level, step.checked_sub(1).unwrap_or(last), -storage.retention);
        }
        ledger.add(&mut row, charge, step, -hours * storage.charge.efficiency[step]);
        ledger.add(&mut row, discharge, step, hours / storage.discharge.efficiency[step]);
        ledger.check_equal(row, -hours * (storage.standing_loss + storage.drain[step]));

        // For the same reason, the limits are checked more tightly here than the ledger did on entry.
        let (lower, upper) = bounds(step);
        let tolerance = TOLERANCE * moved
            + LEVEL_TOLERANCE * after.min(max_counted)
            + ledger.negligible
            + ROUNDING * after;
        if (lower - after).max(after - upper) > tolerance {
            let detail = format!("is {after}, outside its limits of {lower} to {upper}");
            ledger.findings.add_at(subject, "level", step, detail);
        }
    }
    if let Some(rolling) = rolling {
        // Only the level at the end of a window's committed part links it to the next window.
        ledger.fix_if_rolling(level, (rolling.commit - 1..ledger.steps).step_by(rolling.commit));
    }
    StorageFlows { charge, discharge, level, opening }
}
