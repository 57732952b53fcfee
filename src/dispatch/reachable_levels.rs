//! Explains an infeasible hub by a storage that cannot keep to its own levels, whatever the rest of the hub does.
//!
//! The highest and the lowest level that a storage can have at the end of each step are
//!
//! ```text
//! high_t = min(max_level_t, retention · high_(t−1) + Δ · (η_charge · max_charge_t − standing_loss − drain_t))
//! low_t  = max(min_level_t, retention · low_(t−1) − Δ · (max_discharge_t / η_discharge + standing_loss + drain_t))
//! ```
//!
//! Apart from its minimum rates, it is feasible if and only if `high_t ≥ min_level_t` and `low_t ≤ max_level_t`
//! throughout. A final level replaces both limits of the last step. A cyclic storage starts `high` and `low` at fixed
//! points of these maps over the whole horizon.

use super::assembler::Purpose;
use crate::error::{Error, ErrorKind};
use crate::hub::{Series, Storage, varies};
use crate::model::Model;
use crate::words::{rounded, rounded_down, rounded_up};

/// A level may miss a limit by this share of the storage's highest level, which is rounding.
const ROUNDING: f64 = 1e-10;
/// No advice in a message changes a rate or a drain by more than this factor. A drain that must fall further cannot be
/// served at all.
const LARGEST_FACTOR: f64 = 1e6;
/// This many bisections find a factor to more digits than a message shows.
const BISECTIONS: usize = 50;

/// The error for the first storage that cannot keep to its levels, if there is one.
pub fn explain(model: &Model, purpose: &Purpose) -> Option<Error> {
    // The limits of a storage that is being sized are not those that it states.
    let mut as_stated = model.hub.storages.iter().filter(|storage| !purpose.sizing || storage.size.is_none());
    as_stated.find_map(|storage| {
        let alone =
            Alone { model, storage, charge: 1.0, discharge: 1.0, drain: 1.0, highest_minimum: f64::INFINITY };
        alone
            .too_low()
            .map(|miss| alone.explain_too_low(miss))
            .or_else(|| Some(alone.explain_too_high(alone.too_high()?)))
    })
}

/// A storage on its own, with factors on its rates and its drain.
#[derive(Clone, Copy)]
struct Alone<'a> {
    model: &'a Model,
    storage: &'a Storage,
    charge: f64,
    discharge: f64,
    drain: f64,
    /// `min_level` is lowered to this wherever it is higher.
    highest_minimum: f64,
}

/// The first step whose limit cannot be met, and the level that comes nearest to that limit.
#[derive(Clone, Copy)]
struct Miss {
    step: usize,
    nearest: f64,
}

enum TooLow {
    InStep(Miss),
    /// A cyclic storage would end below its start, from any start that keeps it within its limits.
    OverCycle,
}

impl Alone<'_> {
    fn steps(&self) -> usize {
        self.model.hub.steps()
    }

    fn tolerance(&self) -> f64 {
        ROUNDING * self.storage.highest_level()
    }

    /// The final level, if it is fixed and `step` is the last.
    fn final_level(&self, step: usize) -> Option<f64> {
        self.storage.final_level.filter(|_| step + 1 == self.steps())
    }

    /// The level after a step in which `power` enters the level, before the losses and the drain.
    fn after(&self, step: usize, before: f64, power: f64) -> f64 {
        let storage = self.storage;
        let net = power - storage.standing_loss - self.drain * storage.drain[step];
        storage.retention * before + self.model.hub.axis.hours() * net
    }

    fn after_full_charge(&self, step: usize, before: f64) -> f64 {
        let rate = &self.storage.charge;
        self.after(step, before, self.charge * rate.max[step] * rate.efficiency[step])
    }

    /// Follows `high` from `start`, and returns its last value.
    fn fill_from(&self, start: f64) -> Result<f64, Miss> {
        let tolerance = self.tolerance();
        (0..self.steps()).try_fold(start, |before, step| {
            let nearest = self.after_full_charge(step, before).min(self.storage.max_level[step]);
            let least =
                self.final_level(step).unwrap_or(self.storage.min_level[step].min(self.highest_minimum));
            if nearest < least - tolerance { Err(Miss { step, nearest }) } else { Ok(nearest) }
        })
    }

    /// Follows `low` from `start`, and returns its last value.
    fn empty_from(&self, start: f64) -> Result<f64, Miss> {
        let tolerance = self.tolerance();
        let rate = &self.storage.discharge;
        (0..self.steps()).try_fold(start, |before, step| {
            let power = -self.discharge * rate.max[step] / rate.efficiency[step];
            let nearest = self.after(step, before, power).max(self.storage.min_level[step]);
            let most = self.final_level(step).unwrap_or(self.storage.max_level[step]);
            if nearest > most + tolerance { Err(Miss { step, nearest }) } else { Ok(nearest) }
        })
    }

    fn too_low(&self) -> Option<TooLow> {
        let storage = self.storage;
        if let Some(initial) = storage.initial_level {
            return self.fill_from(initial).err().map(TooLow::InStep);
        }
        // A cyclic storage cannot start above the most that it can end with.
        let twice = self
            .fill_from(storage.max_level[self.steps() - 1])
            .and_then(|end| Ok((end, self.fill_from(end)?)));
        match twice {
            Err(miss) => Some(TooLow::InStep(miss)),
            Ok((start, end)) if end >= start - self.tolerance() => None,
            Ok(_) => {
                // It never fills up, so its end is `kept · start + gained`, and equals the start at one level at most.
                let kept = storage.retention.powf(self.steps() as f64);
                let gained = (0..self.steps()).fold(0.0, |before, step| self.after_full_charge(step, before));
                (kept == 1.0 || self.fill_from(gained / (1.0 - kept)).is_err()).then_some(TooLow::OverCycle)
            }
        }
    }

    fn too_high(&self) -> Option<Miss> {
        // Nothing but its limits raises `low`, so one pass from the least level reaches the fixed point.
        let start = match self.storage.initial_level {
            Some(initial) => Ok(initial),
            None => self.empty_from(self.storage.min_level[self.steps() - 1]),
        };
        start.and_then(|start| self.empty_from(start)).err()
    }

    fn explain_too_low(self, too_low: TooLow) -> Error {
        let storage = self.storage;
        let mut mends = Vec::new();
        let cause = match too_low {
            TooLow::InStep(Miss { step, nearest }) => {
                let (field, least) = self.limit(step, "min_level", &storage.min_level);
                let with_share =
                    |share: f64| Self { highest_minimum: share * least, ..self }.too_low().is_none();
                if let Some(share) = nearest_factor(0.0, with_share) {
                    let level = rounded_down(if share * least > 2.0 * self.tolerance() {
                        share * least
                    } else {
                        0.0
                    });
                    mends.push(format!(
                        "lower `min_level` there to {level}, as in every step where it is higher"
                    ));
                } else if nearest >= 0.0 {
                    mends.push(format!(
                        "lower `{field}` there to {}{}",
                        rounded_down(nearest),
                        self.only(step)
                    ));
                }
                // A cyclic storage starts with what the drain of its last steps has left.
                let earlier =
                    if storage.initial_level.is_some() { &storage.drain[..=step] } else { &storage.drain };
                let takers = if earlier.iter().any(|drain| *drain > 0.0) { " after its `drain`" } else { "" };
                format!(
                    "is {} short of its `{field}` of {} at the end of {}{takers}, even if it charges all that `max_charge` and `max_level` allow",
                    self.energy(least - nearest),
                    self.energy(least),
                    self.model.hub.axis.describe(&[step])
                )
            }
            TooLow::OverCycle => format!(
                "must end at the level at which it starts, but `max_charge` cannot make up for its {} over the horizon",
                if storage.is_drained() { "`drain`" } else { "losses" }
            ),
        };
        let with_drain = |drain: f64| Self { drain, ..self }.too_low().is_none();
        if let Some(factor) = nearest_factor(0.0, with_drain).filter(|factor| *factor > 1.0 / LARGEST_FACTOR)
        {
            mends.push(format!("lower `drain` to {}", scaled(&storage.drain, factor, rounded_down)));
        }
        if let Some(factor) =
            nearest_factor(LARGEST_FACTOR, |charge| Self { charge, ..self }.too_low().is_none())
        {
            mends.push(format!("raise `max_charge` to {}", scaled(&storage.charge.max, factor, rounded_up)));
        }
        if mends.is_empty() {
            mends.push(
                "let it charge in more steps, or give it more capacity or a higher `initial_level`".into(),
            );
        }
        self.error(&cause, &mends)
    }

    fn explain_too_high(self, Miss { step, nearest }: Miss) -> Error {
        let storage = self.storage;
        let (field, most) = self.limit(step, "max_level", &storage.max_level);
        let cause = format!(
            "is {} above its `{field}` of {} at the end of {}, even if it discharges all that `max_discharge` and `min_level` allow",
            self.energy(nearest - most),
            self.energy(most),
            self.model.hub.axis.describe(&[step])
        );
        let mut mends = vec![format!("raise `{field}` there to {}{}", rounded_up(nearest), self.only(step))];
        if let Some(factor) =
            nearest_factor(LARGEST_FACTOR, |discharge| Self { discharge, ..self }.too_high().is_none())
        {
            mends.push(format!(
                "raise `max_discharge` to {}",
                scaled(&storage.discharge.max, factor, rounded_up)
            ));
        }
        self.error(&cause, &mends)
    }

    /// The key and the value of the limit that holds in a step: the final level, or else the series at `field`.
    fn limit(&self, step: usize, field: &'static str, limit: &Series) -> (&'static str, f64) {
        self.final_level(step).map_or((field, limit[step]), |level| ("final_level", level))
    }

    /// The caveat on a mend for one step, if others follow it.
    fn only(&self, step: usize) -> &'static str {
        if step + 1 < self.steps() { " (which mends only that step)" } else { "" }
    }

    fn energy(&self, amount: f64) -> String {
        format!("{} {}h", rounded(amount), self.model.units.power)
    }

    fn error(&self, cause: &str, mends: &[String]) -> Error {
        Error::new(
            ErrorKind::Infeasible,
            format!("the hub is infeasible: `storage.{}` {cause}", self.storage.name),
        )
        .mend(mends.join(", or "))
    }
}

/// The factor between 1 and `furthest` that is nearest to 1 and `is_enough`. The caller knows that 1 is not enough.
fn nearest_factor(furthest: f64, is_enough: impl Fn(f64) -> bool) -> Option<f64> {
    let mut enough = Some(furthest).filter(|&factor| is_enough(factor))?;
    let mut not_enough = 1.0;
    for _ in 0..BISECTIONS {
        let middle = f64::midpoint(enough, not_enough);
        if is_enough(middle) { enough = middle } else { not_enough = middle }
    }
    Some(enough)
}

/// A series times a factor, in words.
fn scaled(series: &[f64], factor: f64, round: fn(f64) -> String) -> String {
    if varies(series) { format!("{} times its values", round(factor)) } else { round(factor * series[0]) }
}
