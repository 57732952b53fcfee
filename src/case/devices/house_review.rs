//! Warns of heat pumps and houses that are valid, but probably not what the case means.

use super::series::for_each_shared;
use super::table::TableReader;
use crate::demand::device::{Control, HeatPump};
use crate::parallel;
use crate::statistics::{extent, peak};
use crate::words::rounded;
use std::ops::Range;

/// Air and rooms are below this in °C and in °F, and above it in kelvin.
const LEAST_KELVIN: f64 = 170.0;
/// No outdoor air has been measured above 57 °C.
const HOTTEST_AIR: f64 = 57.0;
/// The set points of rooms in °F. Those of hot water in °C are mostly below them.
const ROOMS_IN_FAHRENHEIT: Range<f64> = 62.0..82.0;
/// Pumps are sized to leave the backup a few percent of the heat. A share above this suggests a wrong number.
const MOST_BACKUP_SHARE: f64 = 0.2;

pub fn warn_of_slips(device: &mut TableReader, pumps: &[HeatPump]) {
    if device.control == Control::Thermostat {
        let reason = "a thermostat holds the set point";
        device.warn_of_unused(&["heat_capacity", "below", "above", "discomfort"], reason);
    }
    // A temperature in the wrong unit explains any odd need for heat.
    if !warn_of_scales(device, pumps) {
        warn_of_needs(device, pumps);
    }
    let efficiencies: Vec<_> = pumps.iter().map(|pump| pump.efficiency.clone()).collect();
    let best = for_each_shared(&efficiencies, |series| peak(series));
    let is_outdone = |owner: usize| device.control == Control::Smart && best[owner] < 1.0;
    if let Some(subject) = device.subjects(&device.owners_where(is_outdone)) {
        device.warn(format!(
            "the `efficiency` of {subject} is below 1 in every step, so the backup heater does better; it is the heat for each unit of input, such as 3"
        ));
    }
}

/// Returns whether a temperature seems not to be in °C.
fn warn_of_scales(device: &mut TableReader, pumps: &[HeatPump]) -> bool {
    let temperatures: Vec<_> = pumps.iter().map(|pump| pump.temperature.clone()).collect();
    let warmest =
        for_each_shared(&temperatures, |series| extent(series.iter().copied()).map_or(0.0, |(_, most)| most));
    let slip = |owner: usize| {
        let outdoor = warmest[owner];
        let indoor = pumps[owner].set_point;
        match (outdoor > LEAST_KELVIN, indoor > LEAST_KELVIN) {
            (true, true) => None,
            (true, false) => Some("if the `temperature` is in kelvin, give it `offset = -273.15`"),
            (false, true) => Some("write the `set_point` in °C"),
            _ if outdoor > HOTTEST_AIR && indoor < HOTTEST_AIR => {
                Some("if the `temperature` is in °F, give it `scale = 0.5556` and `offset = -17.78`")
            }
            _ if outdoor < HOTTEST_AIR && ROOMS_IN_FAHRENHEIT.contains(&indoor) => {
                Some("if the `set_point` is in °F, write it in °C")
            }
            _ => None,
        }
    };
    let Some((owner, mend)) = (0..pumps.len()).find_map(|owner| Some((owner, slip(owner)?))) else {
        return false;
    };
    device.warn(format!(
        "{} has a `set_point` of {}, and an outdoor `temperature` of up to {}; {mend}",
        device.subject(owner),
        rounded(pumps[owner].set_point),
        rounded(warmest[owner])
    ));
    true
}

/// The heat that holding the set point takes over the run, and the part of it that is beyond the pump.
struct Need {
    total: f64,
    beyond_pump: f64,
}

fn need(pump: &HeatPump) -> Need {
    let mut need = Need { total: 0.0, beyond_pump: 0.0 };
    let sign = if pump.cools { -1.0 } else { 1.0 };
    for (temperature, efficiency) in pump.temperature.iter().zip(pump.efficiency.iter()) {
        let heat = pump.heat_loss * (sign * (pump.set_point - temperature)).max(0.0);
        need.total += heat;
        need.beyond_pump += (heat - efficiency * pump.max_input).max(0.0);
    }
    need
}

fn warn_of_needs(device: &mut TableReader, pumps: &[HeatPump]) {
    let needs = parallel::map(pumps, need);
    if !needs.is_empty() && needs.iter().all(|need| need.total == 0.0) {
        let (side, mend) =
            if pumps[0].cools { ("above", "remove `cooling`") } else { ("below", "set `cooling = true`") };
        device.warn(format!(
            "`{}` never runs, as its `temperature` is never {side} the `set_point`; check that both are in °C, or {mend}",
            device.key
        ));
    }
    let small =
        device.owners_where(|owner| needs[owner].beyond_pump > MOST_BACKUP_SHARE * needs[owner].total);
    if let Some(subject) = device.subjects(&small) {
        let Need { total, beyond_pump } = needs[small[0]];
        device.warn(format!(
            "{subject} is too small for its house, so the backup does {} % of the work at an efficiency of 1; check `max_input`, and that `heat_loss` is in the case's unit of power for each °C",
            rounded((100.0 * beyond_pump / total).round())
        ));
    }
}
