//! The one definition of welfare: the customers' benefit, less the hub's real cost.
//!
//! ```text
//! welfare = Σ loads (benefit_change − curtailed_value) − (hub_cost − emission charges − programme rewards)
//! ```
//!
//! Bills, taxes, incentives, emission charges and rewards only move money between the customers, the hub and the public
//! purse, so they cancel. Lost load stays in the hub's cost, as its price is the harm that shedding does.

use super::summary::{LoadFigures, Summary};

impl LoadFigures {
    /// What its customers pay, with tax.
    pub fn total_bill(&self) -> f64 {
        self.bill.map_or(self.with_hub.payment, |bill| bill.total)
    }

    /// What its energy is worth to its users, beyond what the baseline is worth.
    pub fn benefit(&self) -> f64 {
        self.benefit_change - self.programmes.map_or(0.0, |programmes| programmes.curtailed_value)
    }

    fn reward(&self) -> f64 {
        self.programmes.map_or(0.0, |programmes| programmes.reward)
    }

    /// Its customers' part of the welfare. Only a difference between two runs means anything.
    pub fn net_benefit(&self) -> f64 {
        self.benefit() + self.reward() - self.total_bill()
    }
}

impl Summary {
    /// Only a difference between two runs of the same customers means anything.
    pub fn welfare(&self) -> f64 {
        let benefit: f64 = self.loads.values().map(LoadFigures::benefit).sum();
        let rewards: f64 = self.loads.values().map(LoadFigures::reward).sum();
        let real_cost = self.hub_cost - self.costs.emissions - rewards;
        benefit - real_cost
    }

    /// Taxes and emission charges: the part of the welfare that neither the customers nor the hub have.
    pub fn public_revenue(&self) -> f64 {
        let taxes: f64 = self.loads.values().filter_map(|load| Some(load.bill?.tax)).sum();
        taxes + self.costs.emissions
    }
}
