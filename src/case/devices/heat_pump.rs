//! Checks a device of the kind "heat-pump", and the house that it heats or cools.

use super::house_review;
use super::numbers::Takes;
use super::table::TableReader;
use crate::case::allowed::Allowed::{Any, NonNegative, Positive, PositiveEfficiency};
use crate::case::schema::MemberNumber;
use crate::demand::device::{Control, Equipment, HeatPump};
use crate::error::{Error, Result};
use crate::words::rounded;

/// The degrees by which the house may leave its set point in either direction, unless the case says otherwise.
const DEFAULT_BAND: f64 = 1.0;
/// A side of the band looks like a temperature if it is at least this, and within so many degrees of the set point.
const LEAST_ROOM_TEMPERATURE: f64 = 12.0;
const NEAR_SET_POINT: f64 = 8.0;

pub fn check(device: &mut TableReader) -> Result<Vec<Equipment>> {
    let table = device.table;
    let max_input = device.numbers("max_input", &table.max_input, Takes::Size)?;
    let max_input = device.choose_owners(&max_input)?;
    let efficiency = device.series("efficiency", &table.efficiency, PositiveEfficiency)?;
    let temperature = device.series("temperature", &table.temperature, Any)?;
    let set_point = device.numbers("set_point", &table.set_point, Takes::required(Any))?;
    let heat_loss = device.numbers("heat_loss", &table.heat_loss, Takes::required(Positive))?;
    // A house that is held at its set point stores no heat, so any capacity will do.
    let holds_set_point = device.control == Control::Thermostat;
    let capacity = Takes::Number { allowed: Positive, default: holds_set_point.then_some(1.0) };
    let heat_capacity = device.numbers("heat_capacity", &table.heat_capacity, capacity)?;
    // A negative side of the band gets a message of its own below, unless it is drawn and so kept from it.
    let mut side = |field: &str, stated: &Option<MemberNumber>| {
        let is_drawn = stated.as_ref().is_some_and(MemberNumber::is_drawn);
        device.numbers(field, stated, Takes::or(DEFAULT_BAND, if is_drawn { NonNegative } else { Any }))
    };
    let below = side("below", &table.below)?;
    let above = side("above", &table.above)?;
    let discomfort = device.numbers("discomfort", &table.discomfort, Takes::or(0.0, NonNegative))?;
    let pump = |owner: usize| HeatPump {
        max_input: max_input[owner],
        efficiency: efficiency[owner].clone(),
        temperature: temperature[owner].clone(),
        set_point: set_point[owner],
        heat_loss: heat_loss[owner],
        heat_capacity: heat_capacity[owner],
        below: below[owner],
        above: above[owner],
        discomfort: discomfort[owner],
        cools: table.cooling.unwrap_or(false),
    };
    let pumps: Vec<HeatPump> = (0..max_input.len()).map(pump).collect();
    check_bands(device, &pumps)?;
    check_bands_are_differences(device, &pumps)?;
    house_review::warn_of_slips(device, &pumps);
    Ok(pumps.into_iter().map(Equipment::HeatPump).collect())
}

fn check_bands(device: &TableReader, pumps: &[HeatPump]) -> Result<()> {
    let faulty = device.owners_where(|owner| pumps[owner].below < 0.0 || pumps[owner].above < 0.0);
    let Some(subject) = device.subjects(&faulty) else { return Ok(()) };
    let HeatPump { set_point, below, above, .. } = pumps[faulty[0]];
    let fault = if -below > above { "is upside down" } else { "leaves out the set point" };
    Err(Error::input(format!(
        "the comfort band of {subject} {fault}: it runs from {} to {} °C",
        rounded(set_point - below),
        rounded(set_point + above)
    ))
    .at_key(device.key_of(if below < 0.0 { "below" } else { "above" }))
    .mend("write `below` and `above` as degrees from the set point, both zero or more, such as `below = 1` and `above = 2`"))
}

/// Finds a band that is written as two temperatures, and not as degrees from the set point.
fn check_bands_are_differences(device: &mut TableReader, pumps: &[HeatPump]) -> Result<()> {
    let is_temperature = |side: f64, pump: &HeatPump| {
        side >= LEAST_ROOM_TEMPERATURE && (side - pump.set_point).abs() <= NEAR_SET_POINT
    };
    let faulty = device.owners_where(|owner| {
        let pump = &pumps[owner];
        is_temperature(pump.below, pump) && is_temperature(pump.above, pump)
    });
    let Some(subject) = device.subjects(&faulty) else { return Ok(()) };
    let HeatPump { set_point, below, above, .. } = pumps[faulty[0]];
    let mend = format!(
        "write them as degrees from the set point: `below = {}` and `above = {}`",
        rounded((set_point - below.min(above)).max(0.0)),
        rounded((below.max(above) - set_point).max(0.0))
    );
    if below > above {
        return Err(Error::input(format!(
            "the comfort band of {subject} is upside down: `below` and `above` look like temperatures, from {below} to {above} °C"
        ))
        .at_key(device.key_of("below"))
        .mend(mend));
    }
    device.warn(format!(
        "the comfort band of {subject} runs from {} to {} °C; if `below` and `above` are temperatures, {mend}",
        rounded(set_point - below),
        rounded(set_point + above)
    ));
    Ok(())
}
