//! Verifies what a household claims to do with its devices.
//!
//! ```text
//! net load_t = consumption_t + Σ devices' power_t          the multiplier is the perceived price p_t
//! ```
//!
//! A device that follows a rule must have the flows of that rule. A smart device must be within its limits, and its
//! flows must be the best at the perceived price, which its claimed values prove. Each of its flows `x` with the rated
//! power `X` costs `smoothing · mean reference price · x² / (2 X)` an hour. The file of each kind has its conditions.
//!
//! `meter` checks the limits that tie batteries to the panels, and gives the price that the meter must then show.
//! `sizes` has the tolerances.

mod battery;
mod heat_pump;
mod meter;
pub mod sizes;
mod vehicle;

use super::interval::Interval;
use super::subgradient::Flaw;
use crate::demand::device::{Control, Device, Devices, Equipment, Household, Operation, Schedule};
use crate::hub::Series;
use sizes::{Sizes, is_near, mean_size};

/// What a member claims of its household. Each series is by step.
#[derive(Clone, Copy)]
pub struct Claim<'a> {
    pub household: &'a Household,
    pub schedule: &'a Schedule,
    pub net_load: &'a [f64],
    pub perceived: &'a [f64],
    /// It is empty if the load has no reference price.
    pub reference: &'a [f64],
    /// Whether it claims to be optimal. Otherwise only its limits, balances and rules are checked.
    pub is_optimal: bool,
}

/// A household's flows and costs, by the audit's own arithmetic.
pub struct CheckedHousehold {
    pub sizes: Sizes,
    /// For each of its devices, the power that is drawn in each step.
    pub power: Vec<Series>,
    pub device_cost: f64,
    /// By step, the price that the bill must have as a slope. It is empty if that is just the perceived price.
    pub meter_price: Vec<Interval>,
    /// The steps in which its panels are curtailed.
    pub curtailed_steps: Vec<usize>,
}

/// A flaw, with the name of the result in which it lies.
pub type NamedFlaw = (String, Flaw);

/// What the check of any one device needs.
#[derive(Clone, Copy)]
struct Setting<'a> {
    hours: f64,
    sizes: Sizes,
    perceived: &'a [f64],
    /// The smoothing times the mean reference price. It is zero for a device that follows a rule.
    smoothing: f64,
    /// Whether the device's values must prove its flows the best.
    needs_proof: bool,
}

/// What one device does.
struct Running {
    power: Series,
    cost: f64,
}

const NOT_ITS_RULE: &str = "does not follow its rule";
const NOT_THE_BEST: &str = "could do better at the perceived price";
const MALFORMED: Flaw = Flaw { step: 0, what: "lacks a flow or a multiplier in some step" };

/// Returns a flaw in this `step`, unless the condition holds.
fn require(condition: bool, step: usize, what: &'static str) -> Result<(), Flaw> {
    if condition { Ok(()) } else { Err(Flaw { step, what }) }
}

/// Requires each of some `series` to have so many numbers, all finite.
fn require_numbers(series: &[&[f64]], count: usize) -> Result<(), Flaw> {
    let is_whole = |values: &&[f64]| {
        values.len() == count && values.iter().fold(true, |all, value| all & value.is_finite())
    };
    if series.iter().all(is_whole) { Ok(()) } else { Err(MALFORMED) }
}

fn add(sums: &mut [f64], values: &[f64]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
}

/// Checks the devices and the balance of the meter, and stops at the first flaw. `timer_price` gives the prices by
/// which a timer is set.
pub fn check(
    claim: Claim,
    devices: &Devices,
    hours: f64,
    timer_price: &dyn Fn() -> Series,
) -> Result<CheckedHousehold, NamedFlaw> {
    let Claim { household, schedule, net_load, perceived, .. } = claim;
    let steps = household.consumption.len();
    if schedule.operations.len() != household.devices.len() || schedule.consumption.len() != steps {
        return Err(("devices".into(), MALFORMED));
    }
    let mean_reference = mean_size(claim.reference).or(devices.nominal_price).unwrap_or(0.0);
    let sizes = Sizes::new(household, perceived, mean_reference, hours);
    let named =
        |device: &Device, flaw: Flaw| (format!("devices.{}", devices.tables[device.table].name), flaw);
    let mut meter = meter::Meter::new(claim, sizes);
    let mut power = Vec::with_capacity(household.devices.len());
    let mut device_cost = 0.0;
    for (device, operation) in household.devices.iter().zip(&schedule.operations) {
        let is_smart = device.control == Control::Smart;
        let smoothing = if is_smart { devices.smoothing * mean_reference } else { 0.0 };
        let setting =
            Setting { hours, sizes, perceived, smoothing, needs_proof: is_smart && claim.is_optimal };
        let running = match (&device.equipment, operation) {
            (Equipment::Solar(solar), Operation::Solar { curtailed }) => meter.add_panels(solar, curtailed),
            (Equipment::Battery(battery), _) => {
                battery::check(battery, device.control, operation, setting, &mut meter)
            }
            (Equipment::Vehicle(vehicle), _) => {
                vehicle::check(vehicle, device.control, operation, setting, timer_price)
            }
            (Equipment::HeatPump(pump), _) => heat_pump::check(pump, device.control, operation, setting),
            _ => Err(MALFORMED),
        };
        let running = running.map_err(|flaw| named(device, flaw))?;
        device_cost += running.cost;
        power.push(running.power);
    }
    battery::check_rules(claim, &power, hours, sizes).map_err(|(device, flaw)| named(device, flaw))?;

    let mut expected = schedule.consumption.clone();
    power.iter().for_each(|power| add(&mut expected, power));
    let is_off = |&step: &usize| !is_near(net_load[step], expected[step], sizes.power + expected[step].abs());
    if let Some(step) = (0..steps).find(is_off) {
        return Err(("demand".into(), Flaw { step, what: "is not its consumption plus its devices' power" }));
    }
    // A household that found no answer runs its smart devices by their rules, which bear no smoothing cost.
    if !claim.is_optimal {
        device_cost = schedule.device_cost;
    }
    let cost_size = device_cost.abs() + sizes.of_part(0.0) * sizes.price * hours * steps as f64;
    if !is_near(schedule.device_cost, device_cost, cost_size) {
        return Err(("device_cost".into(), Flaw { step: 0, what: "is not the cost of its flows" }));
    }
    let meter_price = meter.prices().map_err(|flaw| ("devices".into(), flaw))?;
    Ok(CheckedHousehold { sizes, power, device_cost, meter_price, curtailed_steps: meter.curtailed_steps })
}
