//! A household's vehicle. Each stay has a flow `x` of its own, and a value `v` of its energy.
//!
//! ```text
//! Δ · Σ_t x_t = the stay's energy          0 ≤ x_t ≤ max_charge · the share of the step for which it is plugged in
//! reduced cost of x_t = p_t + smoothing · x_t / max_charge − v
//! ```
//!
//! A timer fills the stay's steps from the cheapest up, and equal ones from the earliest on. So it charges in no step
//! while it leaves room in a cheaper one, or in an earlier one that is no dearer. Charging on arrival is the same rule
//! with all prices equal.

use super::sizes::{is_between, is_near, reduced_costs, vehicle_power};
use super::{MALFORMED, NOT_ITS_RULE, NOT_THE_BEST, Running, Setting, require, require_numbers};
use crate::audit::customers::subgradient::Flaw;
use crate::audit::tolerance::{NOISE, TOLERANCE, max_abs};
use crate::demand::device::{Control, Operation, Stay, Vehicle};
use crate::hub::Series;

/// Prices count as equal within [`TOLERANCE`] of the largest, and the two ends of such a group may be twice that apart.
const WIDEST_TIE: f64 = 2.0 * TOLERANCE;

/// One step of a stay.
#[derive(Clone, Copy)]
struct Plugged {
    step: usize,
    power: f64,
    limit: f64,
}

/// Pairs the `charging` of a stay with its steps, in a run of so many `steps` that repeats.
fn plugged<'a>(
    stay: &'a Stay,
    max_charge: f64,
    charging: &'a [f64],
    steps: usize,
) -> impl Iterator<Item = Plugged> + 'a {
    charging.iter().enumerate().map(move |(offset, &power)| {
        let share = if offset == 0 {
            stay.first_share
        } else if offset == stay.steps - 1 {
            stay.last_share
        } else {
            1.0
        };
        Plugged { step: (stay.first_step + offset) % steps, power, limit: share * max_charge }
    })
}

pub(super) fn check(
    vehicle: &Vehicle,
    control: Control,
    operation: &Operation,
    setting: Setting,
    timer_price: &dyn Fn() -> Series,
) -> Result<Running, Flaw> {
    let Operation::Vehicle { charging, value } = operation else { return Err(MALFORMED) };
    let Setting { hours, sizes, perceived, smoothing, needs_proof } = setting;
    let steps = perceived.len();
    require_numbers(&[charging], vehicle.stays.iter().map(|stay| stay.steps).sum())?;
    if needs_proof {
        require_numbers(&[value], vehicle.stays.len())?;
    }
    let rule_price = match control {
        Control::Smart => None,
        Control::Timer => Some(timer_price()),
        _ => Some(vec![0.0; steps]),
    };
    let largest_price = rule_price.as_deref().map_or(0.0, max_abs);
    let size = sizes.of_part(vehicle_power(vehicle, hours));
    let mut drawn = vec![0.0; steps];
    let mut hourly_cost = 0.0;
    let mut later_stays = &charging[..];
    for (index, stay) in vehicle.stays.iter().enumerate() {
        let flows;
        (flows, later_stays) = later_stays.split_at(stay.steps);
        for Plugged { step, power, limit } in plugged(stay, vehicle.max_charge, flows, steps) {
            require(is_between(power, limit, size), step, "passes its limits on power")?;
            drawn[step] += power;
            let marginal_cost = smoothing * power / vehicle.max_charge;
            hourly_cost += marginal_cost * power / 2.0;
            if needs_proof {
                let allowed =
                    reduced_costs(power, limit, size).scaled(sizes.of_prices(perceived[step], value[index]));
                require(
                    !allowed.excludes(perceived[step] + marginal_cost - value[index]),
                    step,
                    NOT_THE_BEST,
                )?;
            }
        }
        let energy = hours * flows.iter().sum::<f64>();
        let has_energy = is_near(energy, stay.energy, stay.energy + hours * size);
        require(has_energy, stay.first_step, "does not take the energy of its stay")?;
        if let Some(price) = &rule_price {
            check_order(plugged(stay, vehicle.max_charge, flows, steps), price, largest_price, size)?;
        }
    }
    Ok(Running { power: drawn, cost: hours * hourly_cost })
}

/// Checks that a stay's steps are filled in the order of their `price`. A step with no price may have any place.
fn check_order(
    stay: impl Iterator<Item = Plugged>,
    price: &[f64],
    largest_price: f64,
    size: f64,
) -> Result<(), Flaw> {
    let mut cheapest_with_room = f64::INFINITY;
    let mut dearest_in_use = f64::NEG_INFINITY;
    for Plugged { step, power, limit } in stay.filter(|plugged| !price[plugged.step].is_nan()) {
        let is_in_use = power > TOLERANCE * size;
        let has_room = limit - power > TOLERANCE * size;
        let skips_earlier = is_in_use && cheapest_with_room <= price[step] + NOISE * largest_price;
        let skips_this = has_room && price[step] < dearest_in_use - WIDEST_TIE * largest_price;
        require(!skips_earlier && !skips_this, step, NOT_ITS_RULE)?;
        if is_in_use {
            dearest_in_use = dearest_in_use.max(price[step]);
        }
        if has_room {
            cheapest_with_room = cheapest_with_room.min(price[step]);
        }
    }
    Ok(())
}
