//! The results of a load whose customers own devices, and the names of their columns.

use super::compare::is_same;
use crate::demand::device::{Control, Kind};
use crate::sorting::Order;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

/// Savings are stated for a year of so many hours, however long the run is.
pub const HOURS_IN_A_YEAR: f64 = 8760.0;

/// The amounts of all the load's customers over the run.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Households {
    /// The smoothing cost of the smart devices, the wear of the batteries, and the discomfort.
    pub device_cost: f64,
    /// That cost, less what it is under the reference tariff.
    pub device_cost_change: f64,
    /// What the consumption under the reference tariff is worth beyond the stated baseline. `benefit_change` starts from
    /// there, so two runs with different devices can be compared only with this added.
    pub reference_benefit: f64,
    /// The energy that the customers use apart from their devices, and that energy as the case states it.
    pub consumption: f64,
    pub stated_consumption: f64,
    /// The sums over their meters.
    pub imports: f64,
    pub exports: f64,
    /// Whether their prices follow the hub's. The loop's gain is then that of the plain loop, under every price rule.
    pub follows_hub: bool,
    /// The load's `smoothing`, if anyone owns a device that it acts on.
    pub smoothing: Option<f64>,
    pub devices: IndexMap<String, DeviceSummary>,
}

/// The results of one table `[load.NAME.device.NAME]`.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct DeviceSummary {
    pub kind: Kind,
    pub control: Control,
    /// The number of customers who have it.
    pub owners: f64,
    /// What all of them draw, less what they supply: now, and under the reference tariff.
    pub energy: f64,
    pub baseline_energy: f64,
    /// How much lower an owner's bill is in a year, on average. Panels and a battery are compared with having none, a
    /// vehicle with charging on arrival, and a heat pump with a thermostat.
    pub yearly_saving: Option<f64>,
    /// The same for its surplus, which also counts the devices' costs and the benefit of consumption.
    pub yearly_surplus_gain: Option<f64>,
}

/// Returns the load whose `smoothing` a column in a table of runs holds.
pub fn load_of_smoothing(column: &str) -> Option<&str> {
    column.strip_prefix("loads.")?.strip_suffix(".smoothing")
}

/// The two states of a load that `timeseries.csv` holds. The devices are the same in both.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stage {
    /// Under the reference tariff.
    Before,
    /// Under the load's tariff.
    After,
}

impl Stage {
    pub const BOTH: [Self; 2] = [Self::Before, Self::After];

    /// The name of the column of consumption, after `load.NAME.`.
    pub fn consumption_field(self) -> &'static str {
        match self {
            Self::Before => "baseline_consumption",
            Self::After => "consumption",
        }
    }

    pub fn device_field(self, device: &str) -> String {
        match self {
            Self::Before => format!("baseline_device.{device}"),
            Self::After => format!("device.{device}"),
        }
    }

    /// The name of the column that consumption and the devices add up to.
    pub fn net_field(self) -> &'static str {
        match self {
            Self::Before => "baseline",
            Self::After => "demand",
        }
    }
}

impl Households {
    /// Whether the vehicles and heat pumps of two runs meet the same needs, as far as their energies show. The value
    /// of driving and of warmth is not known, so only then can the welfare of the runs be compared.
    pub fn meet_the_same_needs(first: Option<&Self>, second: Option<&Self>) -> bool {
        let serving = |all: Option<&'_ Self>| -> Vec<DeviceSummary> {
            let mut named: Vec<_> = all.into_iter().flat_map(|all| &all.devices).collect();
            // They are paired by their names, so that the order of the case cannot matter.
            named.order_by_key(|(name, _)| *name);
            let devices = named.into_iter().map(|(_, device)| device);
            let serves_a_need =
                |device: &&DeviceSummary| matches!(device.kind, Kind::Vehicle | Kind::HeatPump);
            devices.filter(serves_a_need).filter(|device| device.owners > 0.0).cloned().collect()
        };
        let is_alike = |(first, second): (&DeviceSummary, &DeviceSummary)| {
            // A house that is heated at other times needs another amount of energy, but a vehicle does not.
            let may_differ = first.kind == Kind::HeatPump && first.control != second.control;
            first.kind == second.kind
                && is_same(first.owners, second.owners, 0.0)
                && (may_differ || is_same(first.baseline_energy, second.baseline_energy, 0.0))
        };
        let [first, second] = [first, second].map(serving);
        first.len() == second.len() && first.iter().zip(&second).all(is_alike)
    }

    /// The names of the columns that `timeseries.csv` has for them, after `load.NAME.`.
    pub fn fields(&self) -> impl Iterator<Item = String> {
        Stage::BOTH.into_iter().flat_map(|stage| {
            let devices = self.devices.keys().map(move |device| stage.device_field(device));
            devices.chain([stage.consumption_field().into()])
        })
    }
}
