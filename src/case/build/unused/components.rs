//! The keys of components and of the reserve.

use super::Review;
use crate::case::build::enabled;
use crate::case::keys::join;
use crate::case::schema::{self, PriceRule};
use crate::hub::{Converter, Storage};
use crate::statistics::peak;

impl Review<'_> {
    pub(super) fn components(&mut self) {
        let (file, hub) = (self.file, self.hub);
        for (_, key, supply) in enabled!(file.supply) {
            if supply.demand_charge.is_none() && supply.demand_charges.is_empty() {
                self.note_written(&key, &["billing_period"], "the supply has no demand charge");
            }
        }
        for (_, key, source) in enabled!(file.source) {
            if let Some(collector) = source.solar_heat.as_ref().filter(|collector| collector.heat_loss == 0.0)
            {
                let (key, why) = (
                    format!("{key}.solar_heat"),
                    "there is no `heat_loss`, and `rating` is the output with none",
                );
                self.note_written(&key, &["temperature", "fluid_temperature"], why);
                if collector.optical_efficiency != 1.0 {
                    self.note(&key, "optical_efficiency", why);
                }
            }
            self.size(&key, &source.size);
        }
        for ((_, key, table), converter) in enabled!(file.converter).zip(&hub.converters) {
            self.converter(&key, table, converter);
            self.size(&key, &table.size);
        }
        for ((_, key, table), storage) in enabled!(file.storage).zip(&hub.storages) {
            self.storage(&key, storage);
            self.size(&key, &table.size);
        }
        self.reserve();
    }

    fn converter(&mut self, key: &str, table: &schema::Converter, converter: &Converter) {
        let has_memory =
            table.start_cost > 0.0 || table.min_up_time.is_some() || table.min_down_time.is_some();
        if table.min_input == 0.0 && table.max_ramp.is_none() {
            self.note_written(key, &["initially_on"], "the converter has no `min_input` and no `max_ramp`");
        } else if table.min_input == 0.0 && table.initially_on == Some(true) {
            self.note(key, "initially_on", "with no `min_input` the first step's ramp is free anyway");
        } else if table.max_ramp.is_none() && !has_memory {
            self.note_written(
                key,
                &["initially_on"],
                "the converter has no `start_cost`, `max_ramp` or least times",
            );
        }
        if table.output.len() == 1 && table.exclusive {
            self.note(key, "exclusive", "the converter has one output");
        }
        if table.output.len() == 1 || table.exclusive {
            self.note_written(key, &["cost_weight"], "the converter makes one output at a time");
        } else if self.settings.rule == PriceRule::Marginal {
            self.note_written(key, &["cost_weight"], "marginal prices split no cost");
        }
        for (field, steps) in
            [("min_up_time", converter.min_up_steps), ("min_down_time", converter.min_down_steps)]
        {
            if steps == 1 {
                self.note_written(key, &[field], "it is no longer than a step");
            }
        }
        for mode in converter.modes.iter().filter(|_| converter.min_input > 0.0) {
            let planned = converter.size.map(|size| self.hub.sizes[size].max * peak(&mode.input_per_size));
            let is_short = |limit: f64| limit > 0.0 && limit < converter.min_input * (1.0 - 1e-9);
            let limit = match (is_short(peak(&mode.max_input)), planned.is_some_and(is_short)) {
                (true, _) => "the limit",
                (_, true) => "the largest size",
                _ => continue,
            };
            let output = &self.hub.carriers[mode.outputs[0].carrier.0];
            self.warnings.push(format!(
                "`{key}.min_input` is above {limit}, so the converter can never make `{output}`"
            ));
        }
    }

    fn storage(&mut self, key: &str, storage: &Storage) {
        if !storage.exclusive || storage.size.is_some() {
            return;
        }
        let hours = self.hub.axis.hours();
        let range = storage.max_level - storage.min_level;
        let lost = hours * storage.standing_loss + (1.0 - storage.retention) * storage.max_level;
        let least_charge =
            storage.charge.efficiency.iter().copied().fold(f64::MAX, f64::min) * storage.charge.min;
        let least_discharge = storage.discharge.min / peak(&storage.discharge.efficiency);
        for (way, rate, room) in
            [("charge", least_charge, range + lost), ("discharge", least_discharge, range)]
        {
            if rate * hours > room * (1.0 + 1e-9) {
                self.warnings.push(format!(
                    "`{key}.min_{way}` moves more in a step than the store holds, so it can never {way}"
                ));
            }
        }
    }

    fn size(&mut self, parent: &str, size: &Option<schema::Size>) {
        let Some(size) = size else { return };
        if size.optional && size.min == 0.0 {
            self.note(parent, "size.optional", "with no `min` a size of zero is allowed anyway");
        }
        if size
            .step
            .zip(size.max)
            .is_some_and(|(step, max)| max > size.min && step > (max - size.min) * (1.0 + 1e-9))
        {
            self.note(
                parent,
                "size.max",
                "`step` is longer than the range, so nothing above `min` can be built",
            );
        }
    }

    fn reserve(&mut self) {
        let (Some(table), Some(reserve)) = (&self.file.reserve, &self.hub.reserve) else { return };
        let is_ramped = |&converter: &usize| self.hub.converters[converter].max_ramp.is_finite();
        if reserve.storages.is_empty() && !reserve.converters.iter().any(is_ramped) {
            self.note_written(
                "reserve",
                &["duration"],
                "no store and no converter with a `max_ramp` holds the reserve",
            );
        }
        if table.confidence > 0.0 && table.load_error == 0.0 {
            self.note("reserve", "confidence", "there is no `load_error`");
        }
        if table.load_error > 0.0 && self.hub.loads.iter().all(|load| load.carrier != reserve.carrier) {
            self.note("reserve", "load_error", "no load is on the reserve's carrier");
        }
        if table.envelope > 0.0 && reserve.sources.is_empty() {
            self.note("reserve", "envelope", "it covers no source; name some in `sources`");
        }
        // A written zero is a choice, as at the start of a sweep.
        if self.document.get("reserve.envelope").is_none() {
            let asks = self.document.get("reserve.load_error").is_some();
            let fields: &[&str] = if asks { &["sources"] } else { &["sources", "carrier"] };
            self.note_written("reserve", fields, "there is no `envelope` (only `flexibility` tries its own)");
        }
    }
}
