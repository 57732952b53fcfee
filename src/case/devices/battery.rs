//! Checks a device of the kind "battery".

use super::numbers::Takes;
use super::table::TableReader;
use crate::case::allowed::Allowed::{Limit, NonNegative, PositiveShare};
use crate::demand::device::{Battery, Control, Equipment};
use crate::error::{Error, Result};

/// As for the hub's components, a limit of this or more is none.
pub const NO_LIMIT: f64 = 1e20;

pub fn check(device: &mut TableReader) -> Result<Vec<Equipment>> {
    let table = device.table;
    let capacity = device.numbers("capacity", &table.capacity, Takes::Size)?;
    let capacity = device.choose_owners(&capacity)?;
    let power = Takes::or(f64::INFINITY, Limit);
    let efficiency = Takes::or(1.0, PositiveShare);
    let max_charge = device.numbers("max_charge", &table.max_charge, power)?;
    let max_discharge = device.numbers("max_discharge", &table.max_discharge, power)?;
    let charge_efficiency = device.numbers("charge_efficiency", &table.charge_efficiency, efficiency)?;
    let discharge_efficiency =
        device.numbers("discharge_efficiency", &table.discharge_efficiency, efficiency)?;
    let cost = device.numbers("cost", &table.cost, Takes::or(0.0, NonNegative))?;
    for (field, limits) in [("max_charge", &max_charge), ("max_discharge", &max_discharge)] {
        if let Some(subject) = device.subjects(&device.owners_where(|owner| limits[owner] == 0.0)) {
            return Err(Error::input(format!("{subject} has a capacity, and a `{field}` of zero"))
                .at_key(device.key_of(field))
                .mend("write a power above zero, or a `capacity` of zero for no battery"));
        }
    }
    warn_of_limits(device);

    // With no limit on its power, a battery may fill or empty within one step.
    let hours = device.reader.axis.hours();
    let stated_or = |limit: f64, energy: f64| if limit < NO_LIMIT { limit } else { energy / hours };
    let battery = |owner: usize| Battery {
        capacity: capacity[owner],
        max_charge: stated_or(max_charge[owner], capacity[owner] / charge_efficiency[owner]),
        max_discharge: stated_or(max_discharge[owner], capacity[owner] * discharge_efficiency[owner]),
        charge_efficiency: charge_efficiency[owner],
        discharge_efficiency: discharge_efficiency[owner],
        cost: cost[owner],
        charges_from_grid: table.charge_from_grid.unwrap_or(true),
        may_export: table.export.unwrap_or(true),
    };
    Ok((0..capacity.len()).map(battery).map(Equipment::Battery).collect())
}

/// Warns of batteries that have nothing to charge from, and of limits that their rule keeps anyway.
fn warn_of_limits(device: &mut TableReader) {
    let follows_rule = device.control == Control::SelfConsumption;
    if follows_rule {
        device.warn_of_unused(
            &["charge_from_grid", "export"],
            "under \"self-consumption\" a battery only charges from the surplus and covers the shortfall",
        );
    }
    let cannot_charge = |owner: usize| {
        let member = device.owners[owner];
        !device.has_panels(member)
            && if follows_rule {
                !device.exports_at_baseline(owner)
            } else {
                device.table.charge_from_grid == Some(false)
            }
    };
    if let Some(subject) = device.subjects(&device.owners_where(cannot_charge)) {
        let why =
            if follows_rule { "follows \"self-consumption\"" } else { "has `charge_from_grid = false`" };
        device.warn(format!(
            "{subject} never charges, as it {why} and its owner has no device of the kind \"solar\""
        ));
    }
}
