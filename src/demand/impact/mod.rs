//! What a study of bill impacts needs beyond each member's bill.
//!
//! [`Reporting`] holds what a case asks to have reported, such as its `groups`. `breakdown` works out the amounts behind
//! those results for one member, `months` divides a bill among the months, and `peak` finds when a carrier peaks.

mod breakdown;
mod groups;
mod months;
mod peak;

pub use breakdown::{Breakdown, BreakdownRequest, Itemiser};
pub use groups::{CONSUMPTION, ConsumptionBands, Grouping, OWNS, find_group};
pub use months::{Month, monthly_bills};
pub use peak::{CarrierPeaks, Peak};

use super::customer::Customer;
use serde::{Deserialize, Serialize};

/// How the results of a load's members are stated.
#[derive(Clone, Debug, Default)]
pub struct Reporting {
    pub groupings: Vec<Grouping>,
    pub thresholds: RiseThresholds,
    /// The calendar months that the run touches.
    pub months: Vec<Month>,
    /// Whether each month's bills are reported too.
    pub is_monthly: bool,
    /// How the bill alignment test shares the residual. Without it there is no test.
    pub residual: Option<ResidualSharing>,
}

/// The rises of a bill for which the results give the share of customers who exceed them. Each list ascends.
#[derive(Clone, Debug, Default)]
pub struct RiseThresholds {
    pub percent: Vec<f64>,
    pub per_month: Vec<f64>,
}

/// How the cost that marginal prices do not recover is shared among the customers.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum ResidualSharing {
    /// Equally.
    Customer,
    /// By the energy that each imports.
    Energy,
    /// By what each imports at the carrier's peak.
    Peak,
}

impl Reporting {
    /// The length of the run in months. It is the number of monthly fixed charges that a customer pays.
    pub fn month_count(&self) -> f64 {
        self.months.iter().map(|month| month.length).sum()
    }

    /// The months whose bills are reported one by one.
    pub fn reported_months(&self) -> &[Month] {
        if self.is_monthly { &self.months } else { &[] }
    }
}

/// Whether a load takes the bill alignment test, which needs the hub's marginal prices.
pub fn tests_alignment(customer: &Customer) -> bool {
    customer.listed_members().is_some_and(|members| members.reporting.residual.is_some())
}
