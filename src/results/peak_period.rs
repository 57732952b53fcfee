//! A load's response to its tariff's peak period, in the terms in which pricing trials report theirs.

use serde::{Deserialize, Serialize};

/// `summarise/peak_period.rs` says which steps are the peak period, and which are the other steps.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct PeakPeriod {
    /// If the customers choose among tariffs, these results are for those who chose this one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tariff: Option<String>,
    /// The name of the tariff's period that has the highest price, if it has one. Results of earlier releases have none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The length of the peak period over the whole run.
    pub hours: f64,
    /// The price in the peak period, divided by the mean price in the other steps.
    pub price_ratio: f64,
    /// The same ratio of the reference prices. It is 1 if the baseline was metered at a flat price.
    pub reference_ratio: Option<f64>,
    /// The change of demand in the peak period, as a share of the baseline there. A fall is negative.
    pub load_change: f64,
    /// Whether a demand charge covers any of the period. It moves load too, and is not in the price ratio.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_demand_charge: bool,
}
