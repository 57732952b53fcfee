//! What a pollutant's quota, blocks and cap came to in a run.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct TradingSummary {
    pub free: f64,
    /// The totals, with the quota, at which the price steps up to that of the next block.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub block_ends: Vec<f64>,
    /// The emissions beyond the quota. It is negative if some of the quota is sold.
    pub traded: f64,
    /// This pollutant's part of `costs.emissions`.
    pub cost: f64,
    /// What one more unit emitted would cost the hub, with the cap's shadow price.
    pub marginal_price: f64,
    pub cap: Option<f64>,
    /// What the hub would save if the cap were one unit higher.
    pub cap_shadow_price: Option<f64>,
}
