//! The numbers that describe one equilibrium, under the names that they have in `summary.json`.

mod flow;
mod margin;

pub use flow::Flow;
pub use margin::Margin;

use super::choice::ChoiceSummary;
use super::devices::Households;
use super::json::number_or_null;
use super::members::{MemberStatistics, TariffSummary};
use super::peak_period::PeakPeriod;
use super::saved::Keys;
use super::trading::TradingSummary;
use crate::error::Result;
use crate::hub::Costs;
use crate::tariff::Bill;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// An amount below this share of the totals that it comes from is solver noise.
const NOISE: f64 = 1e-7;

/// Returns `amount`, or zero if it is only solver noise beside a total of the size `scale`.
pub fn without_noise(amount: f64, scale: f64) -> f64 {
    if amount.abs() > NOISE * scale.abs() { amount } else { 0.0 }
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Summary {
    pub converged: bool,
    pub iterations: usize,
    /// How far the demand of the last iteration was from the response to its prices, as a share of the baseline.
    #[serde(deserialize_with = "number_or_null")]
    pub residual: f64,
    pub hub_cost: f64,
    pub payments: f64,
    /// The customers' payments, less the hub's cost.
    pub hub_margin: f64,
    /// The hub's cost, less what it pays for emissions. Results of earlier releases have none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cost_without_emissions: Option<f64>,
    /// See [`Summary::welfare_from_reference`]. Results of earlier releases have none. Nor has a variant of a
    /// comparison, which gives its change from the first variant under this name.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub welfare_change: Option<f64>,
    /// The relative optimality gap that the search over either-or rules left in the hub's cost.
    #[serde(deserialize_with = "number_or_null")]
    pub gap: f64,
    /// Results of the first release have no audit.
    #[serde(default)]
    pub audit: Audit,
    /// The number of time steps at which a load's response was held at one of its bounds, summed over the loads.
    pub clipped_steps: usize,
    pub unserved_energy: f64,
    /// The number of missing values in the input series that were filled in.
    pub filled_gaps: usize,
    pub loads: IndexMap<String, LoadSummary>,
    /// The tariffs that have price levels or a revenue target. Results of the first release have none.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub tariffs: IndexMap<String, TariffSummary>,
    /// The total load served on each carrier, less what its customers' devices export.
    pub carriers: IndexMap<String, Profile>,
    /// The import from each supply.
    pub supplies: IndexMap<String, Profile>,
    /// What each source could give, and what the hub takes. Results of earlier releases have none.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub sources: IndexMap<String, SourceSummary>,
    pub emissions: IndexMap<String, f64>,
    /// The pollutants that have a quota, blocks or a cap.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub emission_trading: BTreeMap<String, TradingSummary>,
    pub costs: Costs,
    pub margin: Margin,
    /// A few words for each reason to treat this result with caution.
    pub flags: Vec<String>,
    pub warnings: Vec<String>,
}

impl Summary {
    pub(super) fn read(keys: &Keys) -> Result<Self> {
        // `LoadSummary` flattens `LoadOutcome`, which hides the key of an error in it. So that part is checked first.
        for load in keys.items("loads")? {
            load.part::<LoadOutcome>()?;
            if load.has("devices") || load.has("device_cost") {
                load.part::<Households>()?;
            }
        }
        keys.part()
    }

    /// Returns the name and the statistics of each load that has members.
    pub fn populations(&self) -> impl Iterator<Item = (&String, &MemberStatistics)> {
        self.loads.iter().filter_map(|(name, load)| Some((name, load.members.as_ref()?)))
    }

    /// Returns the name and the results of each load whose customers own devices.
    pub fn households(&self) -> impl Iterator<Item = (&str, &Households)> {
        self.loads.iter().filter_map(|(name, load)| Some((name.as_str(), load.households.as_ref()?)))
    }

    pub fn has_devices(&self) -> bool {
        self.households().next().is_some()
    }

    pub fn count_members(&self) -> usize {
        self.populations().fold(0, |sum, (_, members)| members.count.saturating_add(sum))
    }

    /// Returns the energy that all loads take together.
    pub fn energy(&self) -> f64 {
        self.loads.values().map(|load| load.with_hub.energy).sum()
    }
}

/// The flag of a study whose own search stopped at the time limit.
pub const TIMED_OUT: &str = "stopped at the time limit";
/// The flag for a load whose demand does not converge when it is billed directly by a supply.
pub const NO_EQUILIBRIUM_WITHOUT_HUB: &str = "no equilibrium without the hub";

/// What the audit found.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Audit {
    pub passed: bool,
    /// Whether the first solution failed the audit, so that this one was found with the solver's shortcuts off.
    pub solved_again: bool,
    pub optimality: Optimality,
    /// Whether any either-or rule changes the dispatch.
    pub rules_bind: bool,
    /// A lower bound on the cost of serving this demand. If either-or rules bind, it holds for the chosen modes only.
    pub bound: Option<f64>,
    pub findings: Vec<String>,
}

/// How far the duals prove the dispatch to be the cheapest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Optimality {
    Proved,
    /// The dispatch is the cheapest with its either-or choices fixed.
    InItsModes,
    /// On a rolling horizon, only each window on its own is optimal.
    InEachWindow,
    #[default]
    Unchecked,
}

/// What a load takes and pays, either with the hub or without it.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct LoadOutcome {
    /// With devices this is net of what the customers export, and may be negative.
    pub energy: f64,
    /// What the hub receives: the bill without tax, and net of any incentive.
    pub payment: f64,
    /// The payment for each unit of `energy`. With devices it is for each unit that the customers import.
    #[serde(deserialize_with = "number_or_null")]
    pub average_price: f64,
    pub peak: f64,
    /// The customer satisfaction index, 1 / √(Σ step_hours · (baseline − demand)²). It is undefined for an unchanged
    /// load. With devices, this and the next are of the consumption alone.
    pub csi: Option<f64>,
    /// The norm of the change of demand, divided by the norm of the baseline.
    pub relative_change: Option<f64>,
    /// 1 − Σ |what the load finally takes − baseline| / Σ |baseline|, from 0 to 1. Unlike `csi`, it counts what programmes
    /// move and what is shed. With devices it is of the consumption, and of what the hub moves or sheds. Results of
    /// earlier releases have neither this nor the next.
    pub comfort_index: Option<f64>,
    /// 1 − `bill_change` / the bill at the reference price, from 0 to 2. It is undefined unless that bill is positive.
    pub spending_index: Option<f64>,
    /// The change of benefit, less the changes of the bill and of the devices' costs.
    pub surplus_change: Option<f64>,
    /// The bill, less that of the baseline at the reference price.
    pub bill_change: Option<f64>,
    pub clipped_steps: usize,
}

/// The results for one load.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct LoadSummary {
    #[serde(flatten)]
    pub with_hub: LoadOutcome,
    pub baseline_energy: f64,
    pub unserved_energy: f64,
    pub incentive: f64,
    pub cost_to_serve: f64,
    /// What the load pays beyond the cost of serving it.
    pub cross_subsidy: f64,
    /// The change in the value of the energy to its users, from the baseline to the demand.
    pub benefit_change: f64,
    /// The outcome if a supply billed the load directly.
    pub without_hub: Option<LoadOutcome>,
    /// The parts of the customers' bill. Results of the first release have none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bill: Option<Bill>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub members: Option<MemberStatistics>,
    /// Given only for a load with demand-response programmes. Results of earlier releases have none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub programmes: Option<ProgrammeSummary>,
    /// The load's part in its carrier's peak, before and after the response. Results of earlier releases have none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub baseline_at_peak: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub load_at_peak: Option<f64>,
    /// Given only for an elastic load whose tariff has a peak period. Results of earlier releases have none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub peak_period: Option<PeakPeriod>,
    /// Given only for a load whose customers choose among tariffs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub choice: Option<ChoiceSummary>,
    /// Given only under net metering: the energy that is still banked when the run ends, which no bill credits.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub banked_energy: Option<f64>,
    /// Given only for a load whose customers own devices.
    #[serde(flatten)]
    pub households: Option<Households>,
}

impl LoadSummary {
    /// The energy of the baseline as the case states it, which leaves out any devices.
    pub fn stated_energy(&self) -> f64 {
        self.households.as_ref().map_or(self.baseline_energy, |households| households.stated_consumption)
    }

    /// Names the parts of the load's bill that the bill without the hub never has. If there are any, the two bills are
    /// not like for like, and nor are the spending indices and the surpluses that follow from them.
    pub fn parts_missing_without_hub(&self) -> Vec<&'static str> {
        let bill = self.bill.unwrap_or_default();
        let exports = self.households.as_ref().map_or(0.0, |households| households.exports);
        let parts = [
            ("fixed charge", bill.fixed),
            ("minimum bill", bill.minimum),
            ("tax", bill.tax),
            ("payment for exports", without_noise(exports, self.gross_energy())),
        ];
        let is_missing = |(_, amount): &(&str, f64)| *amount != 0.0 && self.without_hub.is_some();
        parts.into_iter().filter(is_missing).map(|(name, _)| name).collect()
    }

    /// The energy that passes the load's meters in either direction. Unlike a net energy, it shows the load's size.
    pub fn gross_energy(&self) -> f64 {
        self.households
            .as_ref()
            .map_or(self.with_hub.energy, |households| households.imports + households.exports)
    }
}

/// What a load's customers receive and give up in the hub's demand-response programmes, apart from their bill.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub struct ProgrammeSummary {
    pub reward: f64,
    /// The value to the customers of the energy that was curtailed and not made up later.
    pub curtailed_value: f64,
}

/// The energy and the peak of a flow. The load factor is its mean divided by its peak, and is undefined for a flow
/// that is negative on average.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Profile {
    pub energy: f64,
    pub peak: f64,
    #[serde(deserialize_with = "number_or_null")]
    pub load_factor: f64,
    /// Given only for a supply: its part of `costs.purchases`. Results of earlier releases have none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cost: Option<f64>,
    /// This and the following are given only for a carrier. Results of earlier releases have none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub peak_at: Option<Moment>,
    /// The peak of the loads' baselines together.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub baseline_peak: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub baseline_peak_at: Option<Moment>,
    /// It is NaN if the baselines have no peak.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub peak_change_percent: Option<f64>,
}

/// The energies of one source.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct SourceSummary {
    pub available_energy: f64,
    pub energy: f64,
    pub curtailed_energy: f64,
    /// The share of the available energy that is curtailed. It is zero if none is available.
    pub curtailed_share: f64,
}

/// When a step begins, as the columns of the same names in `timeseries.csv` give it.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Moment {
    pub step: usize,
    pub hour: f64,
    /// The local date and time, if the run has dates.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time: Option<String>,
}
