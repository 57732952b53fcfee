//! The four kinds of device, each with the numbers of one owner. Members share the series that they have in common.

use crate::hub::Series;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Solar,
    Battery,
    Vehicle,
    HeatPump,
}

/// What decides a device's flows. All but `smart` are rules, whose flows are fixed before the customer responds.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Control {
    /// It minimises the bill and its own costs. Panels count as smart, as they are curtailed at negative prices.
    Smart,
    /// A battery starts half full, charges from the surplus and discharges into the shortfall.
    SelfConsumption,
    /// A vehicle charges at full power in the cheapest steps of its stay, earliest first.
    Timer,
    /// A vehicle charges at full power until it is done.
    OnArrival,
    /// A heat pump holds the set point.
    Thermostat,
}

/// One member's device. Its size is above zero.
#[derive(Clone, Debug)]
pub struct Device {
    /// The index of its table among those of the load.
    pub table: usize,
    pub control: Control,
    pub equipment: Equipment,
}

#[derive(Clone, Debug)]
pub enum Equipment {
    Solar(Solar),
    Battery(Battery),
    Vehicle(Vehicle),
    HeatPump(HeatPump),
}

#[derive(Clone, Debug)]
pub struct Solar {
    pub rating: f64,
    /// By step, the output for each unit of the rating.
    pub available: Arc<Series>,
}

/// The two limits on power are at the plug, and are finite and above zero.
#[derive(Clone, Debug)]
pub struct Battery {
    pub capacity: f64,
    pub max_charge: f64,
    pub max_discharge: f64,
    pub charge_efficiency: f64,
    pub discharge_efficiency: f64,
    /// The cost of wear, as for a hub's storage.
    pub cost: f64,
    /// If false, it charges no more than the household's panels put out.
    pub charges_from_grid: bool,
    /// If false, the meter exports no more than the household's panels put out.
    pub may_export: bool,
}

#[derive(Clone, Debug)]
pub struct Vehicle {
    pub max_charge: f64,
    /// In the order of their first steps. Two stays may share steps, and each then has a flow and a limit of its own.
    pub stays: Arc<[Stay]>,
}

/// A time for which a vehicle is plugged in. One that passes the last step goes on at step 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stay {
    pub first_step: usize,
    /// How many steps it touches. That is at least one, and at most all of the run's.
    pub steps: usize,
    /// The shares of its first and of its last step for which it is plugged in. A stay of one step has its share in both.
    pub first_share: f64,
    pub last_share: f64,
    /// What it takes at the plug. The vehicle's `max_charge` can deliver that within the stay.
    pub energy: f64,
}

/// A heat pump and its house. With `cools`, every temperature difference is mirrored: the need is that of the degrees
/// above the set point, and the pump lowers the indoor temperature.
#[derive(Clone, Debug)]
pub struct HeatPump {
    pub max_input: f64,
    /// By step, the heat that it moves for each unit of input.
    pub efficiency: Arc<Series>,
    /// By step, the outdoor temperature.
    pub temperature: Arc<Series>,
    pub set_point: f64,
    /// The power and the energy for each degree. Both are above zero.
    pub heat_loss: f64,
    pub heat_capacity: f64,
    /// How many degrees the indoor temperature may be below and above the set point.
    pub below: f64,
    pub above: f64,
    /// The cost for each hour and squared degree away from the set point.
    pub discomfort: f64,
    pub cools: bool,
}

impl Equipment {
    /// The rating, the capacity, the mean energy of a stay, or the pump's input.
    pub fn size(&self) -> f64 {
        match self {
            Self::Solar(solar) => solar.rating,
            Self::Battery(battery) => battery.capacity,
            Self::Vehicle(Vehicle { stays, .. }) => {
                stays.iter().map(|stay| stay.energy).sum::<f64>() / stays.len().max(1) as f64
            }
            Self::HeatPump(pump) => pump.max_input,
        }
    }
}

impl Stay {
    /// Its steps in a run of `horizon` steps, each with the share of it for which the vehicle is plugged in.
    pub fn plugged_in(&self, horizon: usize) -> impl Iterator<Item = (usize, f64)> + Clone + use<> {
        let Self { first_step, steps, first_share, last_share, .. } = *self;
        let share = move |offset: usize| match offset {
            0 => first_share,
            _ if offset + 1 == steps => last_share,
            _ => 1.0,
        };
        (0..steps).map(move |offset| {
            let step = first_step + offset;
            (if step < horizon { step } else { step - horizon }, share(offset))
        })
    }
}
