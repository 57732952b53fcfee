//! Customers' own devices: panels, batteries, vehicles and heat pumps. This folder holds data alone, which the audit
//! reads too. `member/household` finds what a member does with its devices.
//!
//! A *household* is a member together with its devices, on any carrier. Its *consumption* is all that it uses apart
//! from them, so that at its meter
//!
//! ```text
//! net load_t = consumption_t + Σ devices' power_t
//! ```
//!
//! | File | Holds |
//! |---|---|
//! | this one | [`Devices`], which a load has, and [`Household`], which each of its members has |
//! | `kinds` | The four kinds, with the numbers of one member's device |
//! | `schedule` | [`Schedule`], what one household does in each step, with the multipliers that prove it best |
//! | `amounts` | What the accounts keep of the schedules |

mod amounts;
mod kinds;
mod schedule;

pub use amounts::{DeviceFlows, DeviceStatement, Saving};
pub use kinds::{Battery, Control, Device, Equipment, HeatPump, Kind, Solar, Stay, Vehicle};
pub use schedule::{Operation, Schedule};

use super::member::Memo;
use crate::hub::Series;
use std::sync::Arc;

/// The devices of one load.
#[derive(Clone, Debug)]
pub struct Devices {
    /// One for each table `[load.NAME.device.NAME]`, in the order of their names.
    pub tables: Vec<DeviceTable>,
    /// Each flow `x` of a smart device with the rated power `X` costs `smoothing · mean price · x² / (2 X)` an hour.
    pub smoothing: f64,
    /// The flat price that stands in for a reference price if the load has none: the mean size of its tariff's prices.
    pub nominal_price: Option<f64>,
    /// What all households do under the reference tariff. It is `None` until the model is calibrated.
    pub at_reference: Option<Arc<DeviceFlows>>,
    /// Whether each device's saving is worked out. That takes a further solve for each, which side calculations skip.
    pub wants_savings: bool,
    pub(super) memo: Arc<Memo>,
}

impl Devices {
    pub fn new(tables: Vec<DeviceTable>, smoothing: f64, nominal_price: Option<f64>) -> Self {
        Self {
            tables,
            smoothing,
            nominal_price,
            at_reference: None,
            wants_savings: true,
            memo: Arc::default(),
        }
    }
}

/// What all owners of one device have in common.
#[derive(Clone, Debug)]
pub struct DeviceTable {
    pub name: String,
    pub kind: Kind,
    pub control: Control,
}

/// Every member of a load with devices has a household, even if it owns none.
#[derive(Clone, Debug)]
pub struct Household {
    /// By step, the baseline of its consumption, as the case states it. It is negative where that was metered net of
    /// an export.
    pub consumption: Arc<Series>,
    /// In the order of the load's tables.
    pub devices: Vec<Device>,
    /// Its amounts under the reference tariff, from which changes are measured. They are zero until the model is calibrated.
    pub at_reference: ReferenceAmounts,
    /// The member's place in its load, under which its answers are remembered. A variation of a household has none.
    pub index: Option<usize>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct ReferenceAmounts {
    /// What its consumption is worth beyond the baseline. A household that exports sees a lower price, and uses more.
    pub benefit: f64,
    pub device_cost: f64,
}

impl Household {
    /// The household of the member at this `index` of its load.
    pub fn new(index: usize, consumption: Arc<Series>, devices: Vec<Device>) -> Self {
        Self { consumption, devices, at_reference: ReferenceAmounts::default(), index: Some(index) }
    }

    /// What it owns, as the names of its devices' `tables`: `battery + roof`, or `none`.
    pub fn label(&self, tables: &[DeviceTable]) -> String {
        let names: Vec<&str> = self.devices.iter().map(|device| tables[device.table].name.as_str()).collect();
        if names.is_empty() { "none".into() } else { names.join(" + ") }
    }

    /// The household against which the saving of its device at this `position` is measured. Panels and a battery are
    /// compared with having none. A vehicle or a heat pump serves a need, so it is compared with one that ignores
    /// prices, and has no saving if it does so already.
    pub fn alternative_to(&self, position: usize) -> Option<Self> {
        let mut other = Self { index: None, ..self.clone() };
        let device = &mut other.devices[position];
        match device.equipment {
            Equipment::Solar(_) | Equipment::Battery(_) => drop(other.devices.remove(position)),
            _ if matches!(device.control, Control::OnArrival | Control::Thermostat) => return None,
            Equipment::Vehicle(_) => device.control = Control::OnArrival,
            Equipment::HeatPump(_) => device.control = Control::Thermostat,
        }
        Some(other)
    }
}
