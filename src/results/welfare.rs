//! The one definition of welfare: the customers' benefit, less the hub's real cost and the costs of their devices.
//!
//! ```text
//! welfare = Σ loads (reference_benefit + benefit_change − curtailed_value − device_cost)
//!           − (hub_cost − emission charges − programme rewards)
//! welfare_change = welfare + Σ loads with a reference price (reference bill)
//! ```
//!
//! Bills, taxes, incentives, emission charges and rewards only move money between the customers, the hub and the public
//! purse, so they cancel. Lost load stays in the hub's cost, because its price measures the harm that shedding does.
//! So does a source's `curtailment_cost`, which counts as a real cost. A mere penalty must be left out of the case, or
//! avoiding it shows as a gain.

use super::summary::{LoadSummary, Summary};

impl LoadSummary {
    /// Returns what the load's customers pay, including tax.
    pub fn total_bill(&self) -> f64 {
        self.bill.map_or(self.with_hub.payment, |bill| bill.total)
    }

    /// Returns the bill of the load's baseline at its reference prices, if it has any.
    pub fn reference_bill(&self) -> Option<f64> {
        Some(self.total_bill() - self.with_hub.bill_change?)
    }

    /// Returns the value to the customers of the energy that they receive, less the value of their stated baseline and
    /// the costs of running their devices.
    pub fn benefit(&self) -> f64 {
        let curtailed = self.programmes.map_or(0.0, |programmes| programmes.curtailed_value);
        let at_reference = self.households.as_ref().map_or(0.0, |households| households.reference_benefit);
        at_reference + self.benefit_change - curtailed - self.device_cost()
    }

    pub fn device_cost(&self) -> f64 {
        self.households.as_ref().map_or(0.0, |households| households.device_cost)
    }

    fn reward(&self) -> f64 {
        self.programmes.map_or(0.0, |programmes| programmes.reward)
    }

    /// Returns the customers' part of the welfare. Only the difference between two runs is meaningful.
    pub fn net_benefit(&self) -> f64 {
        self.benefit() + self.reward() - self.total_bill()
    }
}

impl Summary {
    /// Only the difference between two runs with the same customers is meaningful.
    pub fn welfare(&self) -> f64 {
        let benefit: f64 = self.loads.values().map(LoadSummary::benefit).sum();
        let rewards: f64 = self.loads.values().map(LoadSummary::reward).sum();
        let real_cost = self.hub_cost - self.costs.emissions - rewards;
        benefit - real_cost
    }

    /// Returns a run's `welfare_change`: the customers' change of surplus, plus the hub's margin and the public revenue.
    /// A load without a reference price has no surplus to start from, so its whole bill counts against it.
    pub fn welfare_from_reference(&self) -> f64 {
        self.welfare() + self.loads.values().filter_map(LoadSummary::reference_bill).sum::<f64>()
    }

    pub fn device_cost(&self) -> f64 {
        self.loads.values().map(LoadSummary::device_cost).sum()
    }

    /// Whether the devices' costs include any smoothing, which is an assumption and no cost that anyone bears.
    pub fn has_smoothing_cost(&self) -> bool {
        self.households().any(|(_, households)| households.smoothing > Some(0.0))
    }

    /// Returns taxes plus emission charges, which is the part of the welfare that goes to neither customers nor hub.
    pub fn public_revenue(&self) -> f64 {
        let taxes: f64 = self.loads.values().filter_map(|load| Some(load.bill?.tax)).sum();
        taxes + self.costs.emissions
    }
}
