//! What tariffs and other uses need of the data's time: a local clock, and steps that are fine enough.

use super::enabled;
use super::reader::Reader;
use crate::case::keys::join;
use crate::demand::Customer;
use crate::error::Result;
use crate::hub::Hub;
use crate::series::Track;
use crate::time::{Axis, DAY, HOUR, civil, common_divisor, written_length};
use std::sync::Arc;

/// Of one tariff, or of one supply's demand charges.
#[derive(Clone, Default)]
pub struct TimeNeeds {
    /// The readings of the local clock at which its price changes.
    pub price_changes: Vec<i64>,
    /// The longest step, in seconds, whose mean can stand for a peak. `None` if it bills no peak.
    pub peak_step: Option<i64>,
    /// Whether it would bill otherwise on another clock.
    pub local_clock: bool,
}

impl TimeNeeds {
    /// The longest part of the axis' step within which the price never changes.
    pub fn step_on(&self, axis: &Axis) -> i64 {
        let since_start = self.price_changes.iter().map(|change| (change - axis.calendar(0)).abs());
        since_start.fold(axis.step_seconds, common_divisor)
    }
}

impl Reader<'_> {
    /// Warns where a load's `tracks` are too coarse for the tariff or supply at `user`.
    pub fn check_time_needs(&mut self, tracks: &[(String, Arc<Track>)], user: &str) -> Result<()> {
        let Some(needs) = self.time_needs.get(user) else { return Ok(()) };
        if needs.local_clock {
            self.clock_users.insert(user.into());
        }
        for (file, track) in tracks {
            let Some(resolution) = track.resolution() else { continue };
            let start = self.frame.local_start(track)?;
            let is_within_value = |change: &i64| match track.is_by_months() {
                true => change % DAY != 0 || civil(*change).day() != 1,
                false => (change - start) % resolution != 0,
            };
            let has = format!("`{file}` has steps of {}", written_length(resolution));
            if needs.price_changes.iter().any(is_within_value) {
                self.warnings.push(format!(
                    "{has}, and the periods or prices of `{user}` change within such a step. Its energy is taken as even over the step, so the bill is only an estimate; use data with shorter steps"
                ));
            }
            if needs.peak_step.is_some_and(|longest| resolution > longest) {
                self.warnings.push(format!(
                    "{has}, so the demand charges of `{user}` are billed on the mean over such a step, and the true peak may be far higher; use data with shorter steps"
                ));
            }
        }
        Ok(())
    }

    /// The same for supplies' demand charges, and for elasticities that differ by the hour of the day.
    pub fn check_time_needs_of_hub(&mut self, hub: &Hub, customers: &[Customer]) -> Result<()> {
        let file = self.file;
        for ((_, key, table), (load, customer)) in enabled!(file.load).zip(hub.loads.iter().zip(customers)) {
            for ((_, user, _), supply) in enabled!(file.supply).zip(&hub.supplies) {
                if !supply.demand_charges.is_empty() {
                    let tracks = self.finder.tracks_of_load(&key, table)?;
                    self.check_time_needs(if supply.carrier == load.carrier { &tracks } else { &[] }, &user)?;
                }
            }
            if !self.axis.is_local
                && customer.elasticity.as_ref().is_some_and(|own| differs_by_hour(&own.matrix))
            {
                self.clock_users.insert(key + ".elasticity");
            }
        }
        Ok(())
    }

    /// A step takes the price of the period in which it starts, which misprices one that spans two.
    pub fn note_split_steps(&mut self, key: &str, needs: &TimeNeeds) {
        let step = needs.step_on(&self.axis);
        if step < self.axis.step_seconds {
            self.warnings.push(format!(
                "the periods of `{key}` change within a step of {}, and each step takes the price at its start; set `time.step` to \"{}min\"",
                written_length(self.axis.step_seconds),
                common_divisor(step, HOUR) / 60
            ));
        }
    }
}

/// Whether the response depends on the time of day, and not only on how far apart two hours are.
fn differs_by_hour(matrix: &ndarray::Array2<f64>) -> bool {
    matrix.slice(ndarray::s![..-1, ..-1]) != matrix.slice(ndarray::s![1.., 1..])
}
