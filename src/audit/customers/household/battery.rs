//! A household's battery, with the charge `c`, the discharge `d` and the value `v` of a stored unit.
//!
//! ```text
//! level_t = level_(t−1) + Δ · (η_c · c_t − d_t / η_d)        0 ≤ level_t ≤ capacity
//! c_t / max_charge + d_t / max_discharge ≤ 1                  the multiplier is σ_t ≥ 0
//! ```
//!
//! A smart battery ends as it began. Its reduced costs are these, where `ν` is the premium on the panels' output that
//! `meter` explains, for a battery that may not charge from the grid:
//!
//! ```text
//! of c_t:       p_t + ν_t + cost + (smoothing · c_t + σ_t) / max_charge − η_c · v_t
//! of d_t:      −p_t + cost + (smoothing · d_t + σ_t) / max_discharge + v_t / η_d
//! of level_t:   v_t − v_(t+1)
//! ```
//!
//! The claim has neither `σ` nor `ν`, so the audit works out the values that each could have.

use super::meter::Meter;
use super::sizes::{
    Sizes, battery_power, is_between, is_near, most_reduced_cost, multipliers, reduced_costs,
};
use super::{Claim, MALFORMED, NOT_ITS_RULE, NOT_THE_BEST, Running, Setting, add, require, require_numbers};
use crate::audit::customers::interval::Interval;
use crate::audit::customers::subgradient::Flaw;
use crate::audit::tolerance::{NOISE, TOLERANCE, within};
use crate::demand::device::{Battery, Control, Device, Equipment, Operation};
use crate::hub::Series;

pub(super) fn check(
    battery: &Battery,
    control: Control,
    operation: &Operation,
    setting: Setting,
    meter: &mut Meter,
) -> Result<Running, Flaw> {
    let Operation::Battery { charge, discharge, opening_level, value } = operation else {
        return Err(MALFORMED);
    };
    let Setting { hours, sizes, perceived, smoothing, needs_proof } = setting;
    let Battery { capacity, max_charge, max_discharge, charge_efficiency, discharge_efficiency, .. } =
        *battery;
    let steps = perceived.len();
    require_numbers(&[charge, discharge], steps)?;
    if needs_proof {
        require_numbers(&[value], steps)?;
    }
    let is_smart = control == Control::Smart;
    meter.add_battery(battery, is_smart, charge, discharge);
    let power_size = sizes.of_part(battery_power(battery, hours));
    // A level is a running sum, so it gathers the rounding of all the flows before it.
    let mut level_size = capacity + hours * sizes.of_part(0.0);
    let mut level = *opening_level;
    let mut hourly_cost = 0.0;
    for step in 0..steps {
        let charged = charge[step];
        let discharged = discharge[step];
        let charge_share = charged / max_charge;
        let discharge_share = discharged / max_discharge;
        let spare_share = 1.0 - charge_share - discharge_share;
        let has_no_negative_flow = within(-charged.min(discharged), TOLERANCE * power_size);
        require(has_no_negative_flow && within(-spare_share, TOLERANCE), step, "passes its limits on power")?;
        level += hours * (charge_efficiency * charged - discharged / discharge_efficiency);
        level_size += NOISE / TOLERANCE * hours * (charged + discharged);
        require(
            is_between(level, capacity, level_size),
            step,
            "holds less than nothing, or more than it can",
        )?;
        hourly_cost += battery.cost * (charged + discharged)
            + smoothing / 2.0 * (charged * charge_share + discharged * discharge_share);
        if !needs_proof {
            continue;
        }
        let price = perceived[step];
        let next_value = value[if step + 1 < steps { step + 1 } else { 0 }];
        let price_size = sizes.of_prices(price, value[step]) + battery.cost.abs();
        let of_level = reduced_costs(level, capacity, level_size).scaled(price_size);
        require(!of_level.excludes(value[step] - next_value), step, NOT_THE_BEST)?;

        let of_flow = |flow: f64| {
            Interval { low: -TOLERANCE, high: most_reduced_cost(flow / power_size) }.scaled(price_size)
        };
        let discharge_cost =
            battery.cost + smoothing * discharge_share + value[step] / discharge_efficiency - price;
        let sharing = multipliers(spare_share)
            .scaled(price_size * max_charge.min(max_discharge))
            .within(of_flow(discharged).shifted(-discharge_cost).scaled(max_discharge));
        let charge_cost = price + battery.cost + smoothing * charge_share - charge_efficiency * value[step];
        let premium = of_flow(charged).shifted(-charge_cost).less(sharing.scaled(1.0 / max_charge));
        require(!sharing.is_empty(), step, NOT_THE_BEST)?;
        match battery.charges_from_grid {
            true => require(!premium.excludes(0.0), step, NOT_THE_BEST)?,
            false => meter.narrow_premium(step, premium),
        }
    }
    match is_smart {
        true => require(is_near(level, *opening_level, level_size), steps - 1, "does not end as it began")?,
        false => require(is_near(*opening_level, capacity / 2.0, capacity), 0, NOT_ITS_RULE)?,
    }
    let power = charge.iter().zip(discharge).map(|(charged, discharged)| charged - discharged).collect();
    Ok(Running { power, cost: hours * hourly_cost })
}

/// Works out the flows of each self-consumption battery again. It sees the stated consumption, all that the panels can
/// put out, and the `power` of the devices that follow a rule, among which the batteries come last.
pub(super) fn check_rules<'a>(
    claim: Claim<'a>,
    power: &[Series],
    hours: f64,
    sizes: Sizes,
) -> Result<(), (&'a Device, Flaw)> {
    let devices = &claim.household.devices;
    if devices.iter().all(|device| device.control != Control::SelfConsumption) {
        return Ok(());
    }
    let mut net_load = claim.household.consumption.to_vec();
    let mut sun = vec![0.0; net_load.len()];
    for (device, power) in devices.iter().zip(power) {
        match (&device.equipment, device.control) {
            (Equipment::Solar(solar), _) => {
                for ((sun, load), available) in sun.iter_mut().zip(&mut net_load).zip(solar.available.iter())
                {
                    *sun += solar.rating * available;
                    *load -= solar.rating * available;
                }
            }
            (_, Control::Smart | Control::SelfConsumption) => {}
            _ => add(&mut net_load, power),
        }
    }
    for (device, operation) in devices.iter().zip(&claim.schedule.operations) {
        let (
            Equipment::Battery(battery),
            Control::SelfConsumption,
            Operation::Battery { charge, discharge, .. },
        ) = (&device.equipment, device.control, operation)
        else {
            continue;
        };
        let size = sizes.of_part(battery_power(battery, hours));
        let gain = hours * battery.charge_efficiency;
        let loss = hours / battery.discharge_efficiency;
        let mut level = battery.capacity / 2.0;
        for (step, load) in net_load.iter_mut().enumerate() {
            let surplus = if battery.charges_from_grid { -*load } else { sun[step].min(-*load) };
            let charged = surplus.min(battery.max_charge).min((battery.capacity - level) / gain).max(0.0);
            let discharged = load.min(battery.max_discharge).min(level / loss).max(0.0);
            let follows = is_near(charge[step], charged, size) && is_near(discharge[step], discharged, size);
            require(follows, step, NOT_ITS_RULE).map_err(|flaw| (device, flaw))?;
            level += gain * charged - loss * discharged;
            *load += charged - discharged;
            if !battery.charges_from_grid {
                sun[step] -= charged;
            }
        }
    }
    Ok(())
}
