//! The hub's cost, item by item, as the dispatch works it out and the results report it.

use serde::{Deserialize, Serialize};

/// The items that add up to the hub's cost.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Costs {
    pub purchases: f64,
    /// Exports earn revenue, so this item is negative.
    pub exports: f64,
    pub demand_charges: f64,
    pub running: f64,
    pub starts: f64,
    pub emissions: f64,
    pub programme_rewards: f64,
    pub lost_load: f64,
    pub dumps: f64,
    /// What the sources' curtailment costs. Results of earlier releases have none.
    #[serde(default)]
    pub curtailment: f64,
}

impl Costs {
    /// Returns each item with its name in `summary.json`.
    pub fn named(&self) -> [(&'static str, f64); 10] {
        [
            ("purchases", self.purchases),
            ("exports", self.exports),
            ("demand_charges", self.demand_charges),
            ("running", self.running),
            ("starts", self.starts),
            ("emissions", self.emissions),
            ("programme_rewards", self.programme_rewards),
            ("lost_load", self.lost_load),
            ("dumps", self.dumps),
            ("curtailment", self.curtailment),
        ]
    }

    /// Returns the item with this name in `summary.json`, or zero if there is none.
    pub fn get(&self, item: &str) -> f64 {
        self.named().into_iter().find(|(name, _)| *name == item).map_or(0.0, |(_, amount)| amount)
    }

    /// Returns the sum of the items' sizes, which revenues do not cancel.
    pub fn turnover(&self) -> f64 {
        self.named().into_iter().map(|(_, amount)| amount.abs()).sum()
    }

    /// Returns `self + weight · other`, item by item.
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
            curtailment: self.curtailment + weight * other.curtailment,
        }
    }
}
