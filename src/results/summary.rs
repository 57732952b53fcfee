//! An equilibrium's figures, as `summary.json` holds them. NaN is written as `null`.

use super::json::number_or_null;
use super::members::{MemberFigures, TariffFigures};
use crate::tariff::Bill;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Summary {
    pub converged: bool,
    pub iterations: usize,
    #[serde(deserialize_with = "number_or_null")]
    pub residual: f64,
    pub hub_cost: f64,
    pub payments: f64,
    pub hub_margin: f64,
    #[serde(deserialize_with = "number_or_null")]
    pub gap: f64,
    /// Results of the first release have none.
    #[serde(default)]
    pub audit: Audit,
    pub clipped_steps: usize,
    pub unserved_energy: f64,
    pub filled_gaps: usize,
    pub loads: BTreeMap<String, LoadFigures>,
    /// Those with levels or a revenue. Results of the first release have none.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub tariffs: BTreeMap<String, TariffFigures>,
    /// Of the loads served on each carrier.
    pub carriers: BTreeMap<String, Profile>,
    /// Of each supply's import.
    pub supplies: BTreeMap<String, Profile>,
    pub emissions: BTreeMap<String, f64>,
    pub costs: Costs,
    pub margin: Margin,
    /// A few words for each thing that makes this less than a clean answer.
    pub flags: Vec<String>,
    pub warnings: Vec<String>,
}

impl Summary {
    pub fn count_members(&self) -> usize {
        self.loads
            .values()
            .filter_map(|load| load.members.as_ref())
            .fold(0, |sum, members| members.count.saturating_add(sum))
    }
}

pub const UNSETTLED_ALONE: &str = "no equilibrium without the hub";

/// What the audit found.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Audit {
    pub passed: bool,
    /// The first answer failed, and this one is from the plain path.
    pub solved_again: bool,
    pub optimality: Optimality,
    pub rules_bind: bool,
    /// No dispatch of this demand costs less, within the modes if the rules bind.
    pub bound: Option<f64>,
    pub findings: Vec<String>,
}

/// How far the multipliers show the dispatch to be the cheapest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Optimality {
    Proved,
    InItsModes,
    InEachWindow,
    #[default]
    Unchecked,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Welfare {
    pub energy: f64,
    /// Net of any incentive.
    pub payment: f64,
    #[serde(deserialize_with = "number_or_null")]
    pub average_price: f64,
    pub peak: f64,
    pub csi: Option<f64>,
    pub relative_change: Option<f64>,
    /// The change of benefit, less the change of the bill.
    pub surplus_change: Option<f64>,
    /// Against the baseline at the reference price.
    pub bill_change: Option<f64>,
    pub clipped_steps: usize,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct LoadFigures {
    #[serde(flatten)]
    pub with_hub: Welfare,
    pub baseline_energy: f64,
    pub unserved_energy: f64,
    pub incentive: f64,
    pub cost_to_serve: f64,
    /// What it pays beyond what it costs to serve.
    pub cross_subsidy: f64,
    /// The change in what the energy is worth to its users, from the baseline to the demand.
    pub benefit_change: f64,
    pub without_hub: Option<Welfare>,
    /// What its customers pay. Results of the first release have none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bill: Option<Bill>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub members: Option<MemberFigures>,
    /// Of a load that has any. Results of earlier releases have none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub programmes: Option<ProgrammeFigures>,
}

/// What a load's customers get and give up in the hub's programmes, apart from their bill.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub struct ProgrammeFigures {
    pub reward: f64,
    /// What the energy that was curtailed, and did not return, was worth to them.
    pub curtailed_value: f64,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Profile {
    pub energy: f64,
    pub peak: f64,
    #[serde(deserialize_with = "number_or_null")]
    pub load_factor: f64,
}

/// What separates payments from cost; the items add up to the hub's margin.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Margin {
    pub tariffs: f64,
    pub incentives: f64,
    pub exports: f64,
    pub programme_rewards: f64,
    pub lost_load: f64,
    pub dumps: f64,
    pub stored_energy: f64,
    /// Under `traced`, cost with no useful output; under the other rules, the rule's own deficit or rent.
    pub price_rule: f64,
}

impl Margin {
    /// Each item under its name in `summary.json`.
    pub fn named(&self) -> [(&'static str, f64); 8] {
        let Self {
            tariffs,
            incentives,
            exports,
            programme_rewards,
            lost_load,
            dumps,
            stored_energy,
            price_rule,
        } = *self;
        [
            ("tariffs", tariffs),
            ("incentives", incentives),
            ("exports", exports),
            ("programme_rewards", programme_rewards),
            ("lost_load", lost_load),
            ("dumps", dumps),
            ("stored_energy", stored_energy),
            ("price_rule", price_rule),
        ]
    }

    pub fn items(&self) -> [f64; 8] {
        self.named().map(|(_, amount)| amount)
    }
}

/// The parts of the hub's cost; they add up to it.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Costs {
    pub purchases: f64,
    /// Revenue, so negative.
    pub exports: f64,
    pub demand_charges: f64,
    pub running: f64,
    pub starts: f64,
    pub emissions: f64,
    pub programme_rewards: f64,
    pub lost_load: f64,
    pub dumps: f64,
}

impl Costs {
    /// Each item under its name in `summary.json`.
    pub fn named(&self) -> [(&'static str, f64); 9] {
        let Self {
            purchases,
            exports,
            demand_charges,
            running,
            starts,
            emissions,
            programme_rewards,
            lost_load,
            dumps,
        } = *self;
        [
            ("purchases", purchases),
            ("exports", exports),
            ("demand_charges", demand_charges),
            ("running", running),
            ("starts", starts),
            ("emissions", emissions),
            ("programme_rewards", programme_rewards),
            ("lost_load", lost_load),
            ("dumps", dumps),
        ]
    }

    /// These costs, and `weight` times the `other`.
    pub fn plus(&self, weight: f64, other: &Self) -> Self {
        Self {
            purchases: self.purchases + weight * other.purchases,
            exports: self.exports + weight * other.exports,
            demand_charges: self.demand_charges + weight * other.demand_charges,
            running: self.running + weight * other.running,
            starts: self.starts + weight * other.starts,
            emissions: self.emissions + weight * other.emissions,
            programme_rewards: self.programme_rewards + weight * other.programme_rewards,
            lost_load: self.lost_load + weight * other.lost_load,
            dumps: self.dumps + weight * other.dumps,
        }
    }
}

/// A flow between a component and a carrier, and the column of the time series that holds it.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Flow {
    /// Such as `converter.chp`.
    pub component: String,
    pub carrier: String,
    pub into_carrier: bool,
    pub column: String,
    pub energy: f64,
}
