//! Warns of devices that are far too large for their owners, as one in Wh is in a case in kW, or one in kW in a case
//! in MW. Such a slip is a factor of 1000, which lies beyond any real difference between homes.

use super::battery::NO_LIMIT;
use crate::case::reader::Reader;
use crate::case::schema::{self, Entry};
use crate::demand::Members;
use crate::demand::device::{Device, Equipment};
use crate::error::shorten;
use crate::model::energy_unit;
use crate::parallel;
use crate::statistics::{peak, quantile};
use crate::words::rounded;

/// A charger of 22 kW is about 100 times the mean load of a small flat.
const MOST_TIMES_THE_LOAD: f64 = 500.0;
/// A car's battery of 100 kWh holds what that flat uses in about 500 hours.
const MOST_HOURS_OF_LOAD: f64 = 1000.0;

/// A number of a device that is a power or an energy.
struct Size {
    field: &'static str,
    value: f64,
    is_energy: bool,
}

fn sizes(equipment: &Equipment) -> Vec<Size> {
    let power = |field, value| Size { field, value, is_energy: false };
    let energy = |field, value| Size { field, value, is_energy: true };
    match equipment {
        Equipment::Solar(solar) if solar.rating == 1.0 => vec![power("available", peak(&solar.available))],
        Equipment::Solar(solar) => vec![power("rating", solar.rating)],
        Equipment::Battery(battery) => vec![
            energy("capacity", battery.capacity),
            power("max_charge", battery.max_charge),
            power("max_discharge", battery.max_discharge),
        ],
        Equipment::Vehicle(vehicle) => {
            vec![energy("energy", equipment.size()), power("max_charge", vehicle.max_charge)]
        }
        Equipment::HeatPump(pump) => vec![power("max_input", pump.max_input)],
    }
}

/// Each member's mean load, which is zero if it states no consumption. A load without members may be a car park, so
/// its vehicles count too.
fn mean_loads(members: &Members, owned: &[Vec<Device>], step_hours: f64) -> Vec<f64> {
    parallel::map(0..owned.len(), |index| {
        let baseline = &members.list[index].baseline;
        let mut sum: f64 = baseline.iter().map(|load| load.abs()).sum();
        for device in owned[index].iter().filter(|_| !members.are_listed) {
            if let (Equipment::Vehicle(vehicle), true) = (&device.equipment, sum > 0.0) {
                sum += vehicle.stays.iter().map(|stay| stay.energy).sum::<f64>() / step_hours;
            }
        }
        sum / baseline.len() as f64
    })
}

/// At most one warning for each of the `entries`. `owned` has each member's devices.
pub fn warnings(
    reader: &Reader,
    entries: &[Entry<schema::Device>],
    members: &Members,
    owned: &[Vec<Device>],
) -> Vec<String> {
    let loads = mean_loads(members, owned, reader.axis.hours());
    // A home that stands empty may have devices like those of its neighbours.
    let usual_load = quantile(loads.iter().map(|load| (*load, 1.0)), 0.5);
    let unit = &reader.file.units.power;
    let mut warnings = vec![None; entries.len()];
    for ((member, devices), &load) in members.list.iter().zip(owned).zip(&loads) {
        for device in devices.iter().filter(|_| load > 0.0) {
            let key = |size: &Size| format!("{}.{}", entries[device.table].key, size.field);
            let is_too_large = |size: &Size| {
                let most = if size.is_energy { MOST_HOURS_OF_LOAD } else { MOST_TIMES_THE_LOAD };
                size.value > most * load.max(usual_load)
                    && reader.document.get(&key(size)).is_some()
                    && reader.document.number(&key(size)).is_none_or(|stated| stated < NO_LIMIT)
            };
            let Some(size) = sizes(&device.equipment).into_iter().find(is_too_large) else { continue };
            let own_unit = if size.is_energy { energy_unit(unit) } else { unit.clone() };
            warnings[device.table].get_or_insert_with(|| format!(
                "`{}` is {} {own_unit} for {} `{}`, whose mean consumption is only {} {unit}; check that the device's numbers are in the case's unit, which is {unit}",
                key(&size),
                rounded(size.value),
                if members.are_listed { "member" } else { "load" },
                shorten(&member.name, 80),
                rounded(load)
            ));
        }
    }
    warnings.into_iter().flatten().collect()
}
