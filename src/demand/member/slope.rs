//! How steeply a household's net load falls with its price, from which the loop draws a line to stand in for it.
//!
//! A smart flow with the rated power `X` moves by `X / (smoothing · mean price)` for each unit of its own step's price,
//! while it is between its limits and the value of stored energy is held. Consumption adds the slope of its demand
//! curve. These are estimates: they affect how fast the loop converges, and not where.

use super::{Choice, MemberProblem};
use crate::demand::device::{Control, Device, Equipment, Operation};
use crate::demand::elasticity::{Form, LEAST_PRICE_RATIO};
use crate::demand::population::{Member, add_to};
use crate::hub::Series;
use crate::statistics::mean;
use crate::tariff::ExportCredit;

/// A flow within this share of its rating of a limit is held by that limit.
const AT_LIMIT: f64 = 1e-7;

/// By step, how much a net load falls for each unit by which that step's price rises, with tax. Both series are empty
/// unless the load has devices and its prices follow the hub.
#[derive(Clone, Debug, Default)]
pub struct Slopes {
    /// The slope at the present prices, to which only the flows between their limits add.
    pub present: Series,
    /// The slope if no device were at a limit.
    pub steepest: Series,
}

impl Slopes {
    pub fn zeros(steps: usize) -> Self {
        Self { present: vec![0.0; steps], steepest: vec![0.0; steps] }
    }

    pub fn is_empty(&self) -> bool {
        self.steepest.is_empty()
    }

    pub fn join(&mut self, other: &Self) {
        if self.is_empty() {
            *self = Self::zeros(other.steepest.len());
        }
        add_to(&mut self.present, 1.0, &other.present);
        add_to(&mut self.steepest, 1.0, &other.steepest);
    }
}

fn is_free(flow: f64, limit: f64) -> bool {
    flow > AT_LIMIT * limit && flow < (1.0 - AT_LIMIT) * limit
}

impl MemberProblem<'_> {
    /// Adds the slopes of a member with a household, times its weight, to `sums`.
    pub fn add_slope(&self, member: &Member, choice: &Choice, sums: &mut Slopes) {
        let (Some(devices), Some(household), Some(schedule)) =
            (self.devices, &member.household, &choice.schedule)
        else {
            return;
        };
        let mut own = Slopes::zeros(choice.demand.len());
        self.add_consumption_slope(member, choice, &schedule.consumption, &mut own.present);
        own.steepest.clone_from(&own.present);
        let spread = devices.smoothing * self.mean_price(&choice.reference);
        for (device, operation) in household.devices.iter().zip(&schedule.operations) {
            if device.control == Control::Smart && spread > 0.0 {
                add_device_slope(device, operation, spread, &mut own);
            }
        }
        // A household that exports, or that stays just short of importing, does not answer the price of imports.
        let exports_follow =
            matches!(self.rates.charges.exports, ExportCredit::RetailShare(_) | ExportCredit::NetMetering(_));
        let size = mean(choice.demand.iter().map(|power| (power.abs(), 1.0)));
        for (slope, net_load) in own.present.iter_mut().zip(&choice.demand) {
            if *net_load <= AT_LIMIT * size && !exports_follow {
                *slope = 0.0;
            }
        }
        add_to(&mut sums.present, member.weight, &own.present);
        add_to(&mut sums.steepest, member.weight, &own.steepest);
    }

    fn add_consumption_slope(
        &self,
        member: &Member,
        choice: &Choice,
        consumption: &[f64],
        slopes: &mut [f64],
    ) {
        let Some(elasticity) = &self.elasticity else { return };
        let baseline = member.consumption();
        for (step, &reference) in choice.reference.iter().enumerate().filter(|(_, price)| **price > 0.0) {
            let demand_per_price = match elasticity.hourly.form {
                Form::Linear => baseline[step] / reference,
                Form::Constant => {
                    consumption[step] / choice.perceived[step].max(LEAST_PRICE_RATIO * reference)
                }
            };
            slopes[step] +=
                (member.elasticity_scale * elasticity.own[step]).abs() * demand_per_price.max(0.0);
        }
    }
}

/// `spread` is the change of price that takes a flow from zero to its rated power.
fn add_device_slope(device: &Device, operation: &Operation, spread: f64, slopes: &mut Slopes) {
    let horizon = slopes.present.len();
    let mut add = |step: usize, rating: f64, free_rating: f64| {
        slopes.steepest[step] += rating.max(free_rating) / spread;
        slopes.present[step] += free_rating / spread;
    };
    let if_free = |flow: f64, limit: f64| if is_free(flow, limit) { limit } else { 0.0 };
    match (&device.equipment, operation) {
        (Equipment::Battery(battery), Operation::Battery { charge, discharge, .. }) => {
            for step in 0..horizon {
                let free = if_free(charge[step], battery.max_charge)
                    + if_free(discharge[step], battery.max_discharge);
                add(step, battery.max_charge.max(battery.max_discharge), free);
            }
        }
        (Equipment::Vehicle(vehicle), Operation::Vehicle { charging, .. }) => {
            let steps = vehicle.stays.iter().flat_map(|stay| stay.plugged_in(horizon));
            for ((step, share), &power) in steps.zip(charging) {
                let free = if is_free(power, share * vehicle.max_charge) { vehicle.max_charge } else { 0.0 };
                add(step, vehicle.max_charge, free);
            }
        }
        (Equipment::HeatPump(house), Operation::HeatPump { pump, backup, .. }) => {
            for step in 0..horizon {
                // The backup heater has no limit, and counts the pump's rating.
                let of_backup = if backup[step] > AT_LIMIT * house.max_input { house.max_input } else { 0.0 };
                add(step, house.max_input, if_free(pump[step], house.max_input) + of_backup);
            }
        }
        _ => {}
    }
}
