//! What one household does in each step, with the multipliers that prove a smart device's flows the best.
//!
//! Flows are powers at the plug, and none is negative. A *value* is a multiplier, in money for each unit of energy and
//! with tax, as the perceived price is. The values of a device that follows a rule are empty.

use super::kinds::{Device, Equipment};
use crate::demand::population::add_to;
use crate::hub::Series;

#[derive(Clone, Debug, Default)]
pub struct Schedule {
    /// By step, what it uses apart from its devices.
    pub consumption: Series,
    /// One for each of the household's devices.
    pub operations: Vec<Operation>,
    /// The smoothing cost of its smart devices, the wear of its batteries, and its discomfort.
    pub device_cost: f64,
    /// Whether it decided as if exports earned the import price, in a step in which they earn more.
    pub has_capped_export_price: bool,
}

#[derive(Clone, Debug)]
pub enum Operation {
    Solar {
        /// By step, what is given up of the available output. It is empty if nothing is.
        curtailed: Series,
    },
    Battery {
        charge: Series,
        discharge: Series,
        /// The energy that it holds before step 0.
        opening_level: f64,
        /// By step, what one more unit in the battery is worth.
        value: Series,
    },
    Vehicle {
        /// The power in each step of the first stay, then in each step of the second, and so on.
        charging: Series,
        /// For each stay, what one more unit of its energy would cost.
        value: Series,
    },
    HeatPump {
        pump: Series,
        backup: Series,
        /// How far the house is ahead of its set point before step 0: warmer if it is heated, and colder if it is cooled.
        opening_degrees: f64,
        /// By step, what one more unit of heat to move would cost.
        value: Series,
    },
}

impl Operation {
    /// Adds `weight` times the power that the `device` draws to each step of `sums`. What it supplies counts as negative.
    pub fn add_power(&self, device: &Device, weight: f64, sums: &mut [f64]) {
        match (self, &device.equipment) {
            (Self::Solar { curtailed }, Equipment::Solar(solar)) => {
                add_to(sums, -weight * solar.rating, &solar.available);
                add_to(sums, weight, curtailed);
            }
            (Self::Battery { charge, discharge, .. }, _) => {
                add_to(sums, weight, charge);
                add_to(sums, -weight, discharge);
            }
            (Self::Vehicle { charging, .. }, Equipment::Vehicle(vehicle)) => {
                let horizon = sums.len();
                let steps = vehicle.stays.iter().flat_map(|stay| stay.plugged_in(horizon));
                steps.zip(charging).for_each(|((step, _), power)| sums[step] += weight * power);
            }
            (Self::HeatPump { pump, backup, .. }, _) => {
                add_to(sums, weight, pump);
                add_to(sums, weight, backup);
            }
            _ => unreachable!("an operation is of its device's kind"),
        }
    }
}
