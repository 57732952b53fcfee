//! Checks a device of the kind "heat-pump", and the house that it heats or cools.

use super::numbers::Takes;
use super::table::TableReader;
use crate::case::allowed::Allowed::{Any, NonNegative, Positive, PositiveEfficiency};
use crate::demand::device::{Control, Equipment, HeatPump};
use crate::error::{Error, Result};
use crate::words::rounded;

/// The degrees by which the house may leave its set point in either direction, unless the case says otherwise.
const DEFAULT_BAND: f64 = 1.0;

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
    let mut side = |field: &str, stated: &Option<crate::case::schema::MemberNumber>| {
        let is_drawn = stated.as_ref().is_some_and(|number| number.is_drawn());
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
