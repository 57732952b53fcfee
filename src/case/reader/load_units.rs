//! Compares the unit of a price's file with those of the loads' files, where the case names no unit of power.
//!
//! A bill has one file of meters, and all the prices of its tariffs are for their unit. So a price's file is converted
//! to that. A case has many more numbers, whose units nothing shows, so it gets a warning instead.

use super::Reader;
use super::finder::{FileSeries, Finder};
use super::units::{Conversion, KILOWATT, UnitOptions, power_label, watts_of_track};
use crate::case::quantity::Quantity;
use crate::case::schema::{CaseFile, Series};
use crate::error::Result;
use crate::series::UnitKind;
use crate::time::HOUR;

/// A price's `scale` in this range is a tax or a rate of exchange. Any other may be the user's own conversion.
const PLAIN_SCALES: std::ops::Range<f64> = 0.5..2.0;

/// The unit of a load that is read from a file.
pub(super) struct LoadUnit {
    key: String,
    /// The watts in one unit of the load as the case reads it, if that is known.
    watts: Option<f64>,
    /// Whether neither the file nor a `scale` says anything of the unit.
    is_unstated: bool,
}

/// The units of the enabled loads that come from files.
pub(super) fn of_loads(file: &CaseFile, finder: &Finder) -> Result<Vec<LoadUnit>> {
    let mut units = Vec::new();
    for load in file.loads() {
        let (tracks, options) = match (&load.table.baseline, finder.metered_members(load.table)) {
            (Some(baseline), _) => {
                let found = finder.find(&format!("{}.baseline", load.key), baseline)?;
                let options = baseline.table().map(UnitOptions::from).unwrap_or_default();
                (Vec::from_iter(found.map(|found| found.track)), options)
            }
            (_, Some(members)) => {
                let found = finder.meter_file(&format!("{}.members", load.key), members)?;
                (found.meters.tracks.clone(), members.into())
            }
            _ => continue,
        };
        let Some(first) = tracks.first() else { continue };
        let conversion = Conversion {
            quantity: Quantity::Power,
            units: &file.units,
            options,
            step: HOUR,
            is_metered: load.table.baseline.is_none(),
            is_mixed: tracks.iter().any(|track| watts_of_track(track) != watts_of_track(first)),
            meter_watts: None,
        };
        units.push(LoadUnit {
            key: load.key,
            watts: tracks.iter().find_map(|track| conversion.resulting_watts(track)),
            is_unstated: options.scale.is_none() && tracks.iter().all(|track| track.unit.is_none()),
        });
    }
    Ok(units)
}

impl Reader<'_> {
    /// Whether the series at `key` is the `values` of a table whose `scale` may convert it.
    fn is_scaled_from_outside(&self, key: &str) -> bool {
        self.document.get(&format!("{key}.values")).is_some()
            && self
                .document
                .number(&format!("{key}.scale"))
                .is_some_and(|scale| !PLAIN_SCALES.contains(&scale))
    }

    /// In a bill that names no unit of power, the watts in the unit that the price at `key` is converted for.
    pub(super) fn meter_watts(&self, key: &str) -> Option<f64> {
        self.load_units.first()?.watts.filter(|_| self.is_bill && !self.is_scaled_from_outside(key))
    }

    /// Warns of a price that is left in its file's unit, although a load is or may be in another.
    pub(super) fn price_unit_warning(&self, series: &Series, found: &FileSeries) -> Option<String> {
        let FileSeries { key, track, .. } = found;
        let unit = track.unit.as_ref()?;
        let UnitKind::Price { watt_hours, .. } = unit.kind else { return None };
        let options = series.table().map(UnitOptions::from).unwrap_or_default();
        let is_settled = options.convert == Some(false)
            || options.scale.is_some_and(|scale| !PLAIN_SCALES.contains(&scale.abs()))
            || self.is_scaled_from_outside(key);
        if is_settled || Quantity::of(key, self.document.table()) != Quantity::Price {
            return None;
        }
        let price = format!("column `{}` is in {}", track.name, unit.written);
        let own_unit = power_label(watt_hours);
        if self.is_bill {
            return (self.load_units.first()?.is_unstated && watt_hours != KILOWATT).then(|| format!(
                "{price}, and the meters state no unit, so they are taken to be in {own_unit} or {own_unit}h; if they are in kW or kWh, add the line `units.power = \"kW\"` at the top of the tariff's file"
            ));
        }
        let (load, watts) = self
            .load_units
            .iter()
            .find_map(|load| Some((&load.key, load.watts.filter(|watts| *watts != watt_hours)?)))?;
        let load_unit = power_label(watts);
        Some(format!(
            "{price}, and `{load}` is in {load_unit}, but neither is converted, so amounts of money are wrong by a factor of {}; add the line `units.power = \"{load_unit}\"` at the top of the case, and write its other prices per {load_unit}h",
            (watts / watt_hours).max(watt_hours / watts)
        ))
    }
}
