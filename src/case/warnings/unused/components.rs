//! Finds keys without effect in the hub's components and its reserve, and minimums that stop a component from ever
//! running.

use super::review::Review;
use crate::case::schema::{Converter, Entry, Size, Source, enabled};
use crate::hub::{self, Hub};
use crate::model::PriceRule;
use crate::statistics::peak;

/// Amounts that differ by less than this share are taken to be equal.
const ROUNDING: f64 = 1e-9;

pub fn review_components(review: &mut Review, hub: &Hub) {
    let file = review.file;
    for Entry { key, table, .. } in file.supplies() {
        if table.demand_charge.is_none() && table.demand_charges.is_empty() {
            review.note_if_written(&key, &["billing_period"], "the supply has no demand charge");
        }
    }
    for Entry { key, table, .. } in enabled("source", &file.source) {
        review_source(review, &key, table);
        review_size(review, &key, &table.size);
    }
    for (Entry { key, table, .. }, converter) in
        enabled("converter", &file.converter).into_iter().zip(&hub.converters)
    {
        review_converter(review, &key, table, converter);
        review_min_input(review, &key, converter, hub);
        review_size(review, &key, &table.size);
    }
    for (Entry { key, table, .. }, storage) in
        enabled("storage", &file.storage).into_iter().zip(&hub.storages)
    {
        review_min_rates(review, &key, storage);
        review_size(review, &key, &table.size);
    }
    review_reserve(review, hub);
}

fn review_source(review: &mut Review, key: &str, table: &Source) {
    if let Some(collector) = table.solar_heat.as_ref().filter(|collector| collector.heat_loss == 0.0) {
        let key = format!("{key}.solar_heat");
        let why = "there is no `heat_loss`, and `rating` is the output with none";
        review.note_if_written(&key, &["temperature", "fluid_temperature"], why);
        if collector.optical_efficiency != 1.0 {
            review.note(&key, "optical_efficiency", why);
        }
    }
}

fn review_converter(review: &mut Review, key: &str, table: &Converter, converter: &hub::Converter) {
    let depends_on_earlier_state =
        table.start_cost > 0.0 || table.min_up_time.is_some() || table.min_down_time.is_some();
    if table.min_input == 0.0 && table.max_ramp.is_none() {
        review.note_if_written(key, &["initially_on"], "the converter has no `min_input` and no `max_ramp`");
    } else if table.min_input == 0.0 && table.initially_on == Some(true) {
        review.note(key, "initially_on", "with no `min_input` the first step's ramp is free anyway");
    } else if table.max_ramp.is_none() && !depends_on_earlier_state {
        review.note_if_written(
            key,
            &["initially_on"],
            "the converter has no `start_cost`, `max_ramp` or least times",
        );
    }
    if table.output.len() == 1 && table.exclusive {
        review.note(key, "exclusive", "the converter has one output");
    }
    if table.output.len() == 1 || table.exclusive {
        review.note_if_written(key, &["cost_weight"], "the converter makes one output at a time");
    } else if review.file.pricing.rule == PriceRule::Marginal {
        review.note_if_written(key, &["cost_weight"], "marginal prices split no cost");
    }
    for (field, steps) in
        [("min_up_time", converter.min_up_steps), ("min_down_time", converter.min_down_steps)]
    {
        if steps == 1 {
            review.note_if_written(key, &[field], "it is no longer than a step");
        }
    }
}

/// Warns of each mode whose limit, or whose largest size, is below the converter's minimum input.
fn review_min_input(review: &mut Review, key: &str, converter: &hub::Converter, hub: &Hub) {
    for mode in converter.modes.iter().filter(|_| converter.min_input > 0.0) {
        let planned = converter.size.map(|size| hub.sizes[size].max * peak(&mode.input_per_size));
        let is_too_low = |limit: f64| limit > 0.0 && limit < converter.min_input * (1.0 - ROUNDING);
        let limit = match (is_too_low(peak(&mode.max_input)), planned.is_some_and(is_too_low)) {
            (true, _) => "the limit",
            (_, true) => "the largest size",
            _ => continue,
        };
        let output = &hub.carriers[mode.outputs[0].carrier.0];
        review
            .warnings
            .push(format!("`{key}.min_input` is above {limit}, so the converter can never make `{output}`"));
    }
}

/// Warns of a minimum rate at which one step would overfill or empty the store.
fn review_min_rates(review: &mut Review, key: &str, storage: &hub::Storage) {
    if !storage.exclusive || storage.size.is_some() {
        return;
    }
    let hours = review.axis.hours();
    let range = storage.highest_level() - storage.lowest_level();
    let lost = hours * (storage.standing_loss + peak(&storage.drain))
        + (1.0 - storage.retention) * storage.highest_level();
    let least_charge =
        storage.charge.efficiency.iter().copied().fold(f64::MAX, f64::min) * storage.charge.min;
    let least_discharge = storage.discharge.min / peak(&storage.discharge.efficiency);
    for (direction, rate, most_energy) in
        [("charge", least_charge, range + lost), ("discharge", least_discharge, range)]
    {
        if rate * hours > most_energy * (1.0 + ROUNDING) {
            review.warnings.push(format!(
                "`{key}.min_{direction}` moves more in a step than the store holds, so it can never {direction}"
            ));
        }
    }
}

fn review_size(review: &mut Review, key: &str, size: &Option<Size>) {
    let Some(size) = size else { return };
    if size.optional && size.min == 0.0 {
        review.note(key, "size.optional", "with no `min` a size of zero is allowed anyway");
    }
    if let (Some(step), Some(max)) = (size.step, size.max)
        && max > size.min
        && step > (max - size.min) * (1.0 + ROUNDING)
    {
        review.note(key, "size.max", "`step` is longer than the range, so nothing above `min` can be built");
    }
}

fn review_reserve(review: &mut Review, hub: &Hub) {
    let (Some(table), Some(reserve)) = (&review.file.reserve, &hub.reserve) else { return };
    let is_ramped = |&converter: &usize| hub.converters[converter].max_ramp.is_finite();
    if reserve.storages.is_empty() && !reserve.converters.iter().any(is_ramped) {
        review.note_if_written(
            "reserve",
            &["duration"],
            "no store and no converter with a `max_ramp` holds the reserve",
        );
    }
    if table.confidence > 0.0 && table.load_error == 0.0 {
        review.note("reserve", "confidence", "there is no `load_error`");
    }
    if table.load_error > 0.0 && hub.loads.iter().all(|load| load.carrier != reserve.carrier) {
        review.note("reserve", "load_error", "no load is on the reserve's carrier");
    }
    if table.envelope > 0.0 && reserve.sources.is_empty() {
        review.note("reserve", "envelope", "it covers no source; name some in `sources`");
    }
    // An envelope that is written as zero is deliberate, as at the start of a sweep, and gets no warning.
    if review.document.get("reserve.envelope").is_none() {
        let has_load_error = review.document.get("reserve.load_error").is_some();
        let fields: &[&str] = if has_load_error { &["sources"] } else { &["sources", "carrier"] };
        review.note_if_written(
            "reserve",
            fields,
            "there is no `envelope` (only `flexibility` tries its own)",
        );
    }
}
