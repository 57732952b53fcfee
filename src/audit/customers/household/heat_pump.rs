//! A household's heat pump and its house. `θ` is how far the house is ahead of its set point, which is warmer if it is
//! heated and colder if it is cooled. `v` is the value of a unit of heat.
//!
//! ```text
//! need_t = heat_loss · max(0, degrees behind the set point outdoors)       k = exp(−Δ · heat_loss / heat_capacity)
//! θ_t    = k · θ_(t−1) + g · (efficiency_t · pump_t + backup_t − need_t)   g = (1 − k) / heat_loss
//! ```
//!
//! `θ` stays in the comfort band, ends as it began, and costs `discomfort · θ²` an hour. The reduced costs are
//!
//! ```text
//! of pump_t:     p_t + smoothing · pump_t / max_input − efficiency_t · v_t
//! of backup_t:   p_t + smoothing · backup_t / max_input − v_t
//! of θ_t:        v_t − k · v_(t+1) + 2 · g · discomfort · θ_t
//! ```
//!
//! A thermostat holds `θ = 0`, and uses the backup only for what the pump cannot do.

use super::sizes::{is_between, is_near, reduced_costs};
use super::{MALFORMED, NOT_ITS_RULE, NOT_THE_BEST, Running, Setting, require, require_numbers};
use crate::audit::customers::subgradient::Flaw;
use crate::audit::tolerance::max_abs;
use crate::demand::device::{Control, HeatPump, Operation};

pub(super) fn check(
    house: &HeatPump,
    control: Control,
    operation: &Operation,
    setting: Setting,
) -> Result<Running, Flaw> {
    let Operation::HeatPump { pump, backup, opening_degrees, value } = operation else {
        return Err(MALFORMED);
    };
    let Setting { hours, sizes, perceived, smoothing, needs_proof } = setting;
    let HeatPump { max_input, heat_loss, discomfort, .. } = *house;
    let steps = perceived.len();
    require_numbers(&[pump, backup], steps)?;
    if needs_proof {
        require_numbers(&[value], steps)?;
    }
    let decay = hours * heat_loss / house.heat_capacity;
    let retention = (-decay).exp();
    let warming = -(-decay).exp_m1() / heat_loss;
    let direction = if house.cools { -1.0 } else { 1.0 };
    let most_behind = if house.cools { house.above } else { house.below };
    let band = house.below + house.above;
    let power_size = sizes.of_part(max_input + max_abs(backup));
    // An error in the flows that lasts for the whole run moves the temperature by this much.
    let degrees_size = band - (-decay * steps as f64).exp_m1() * power_size / heat_loss;

    let mut ahead = *opening_degrees;
    let mut hourly_cost = 0.0;
    for step in 0..steps {
        let efficiency = house.efficiency[step];
        let need = heat_loss * (direction * (house.set_point - house.temperature[step])).max(0.0);
        let is_within_limits = is_between(pump[step], max_input, power_size)
            && is_between(backup[step], f64::INFINITY, power_size);
        require(is_within_limits, step, "passes its limits on power")?;
        let surplus_heat = efficiency * pump[step] + backup[step] - need;
        if control == Control::Thermostat {
            let pumped = if need > 0.0 { max_input.min(need / efficiency) } else { 0.0 };
            let follows =
                is_near(pump[step], pumped, power_size) && is_near(surplus_heat, 0.0, power_size + need);
            require(follows && *opening_degrees == 0.0, step, NOT_ITS_RULE)?;
            continue;
        }
        ahead = retention * ahead + warming * surplus_heat;
        require(is_between(ahead + most_behind, band, degrees_size), step, "leaves its comfort band")?;
        let pump_cost = smoothing * pump[step] / max_input;
        let backup_cost = smoothing * backup[step] / max_input;
        hourly_cost +=
            (pump_cost * pump[step] + backup_cost * backup[step]) / 2.0 + discomfort * ahead * ahead;
        if !needs_proof {
            continue;
        }
        let price = perceived[step];
        let price_size = sizes.of_prices(price, value[step]);
        let fits = |reduced_cost: f64, flow: f64, upper: f64| {
            !reduced_costs(flow, upper, power_size).scaled(price_size).excludes(reduced_cost)
        };
        let next_value = value[if step + 1 < steps { step + 1 } else { 0 }];
        let comfort_slope = 2.0 * warming * discomfort;
        let of_degrees = reduced_costs(ahead + most_behind, band, degrees_size)
            .scaled(price_size + comfort_slope * degrees_size);
        let is_best = fits(price + pump_cost - efficiency * value[step], pump[step], max_input)
            && fits(price + backup_cost - value[step], backup[step], f64::INFINITY)
            && !of_degrees.excludes(value[step] - retention * next_value + comfort_slope * ahead);
        require(is_best, step, NOT_THE_BEST)?;
    }
    require(is_near(ahead, *opening_degrees, degrees_size), steps - 1, "does not end as it began")?;
    let power = pump.iter().zip(backup).map(|(pump, backup)| pump + backup).collect();
    Ok(Running { power, cost: hours * hourly_cost })
}
