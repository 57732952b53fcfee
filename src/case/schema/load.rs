//! The table of a load, with its elasticity, tariff and programmes.

use super::{Block, Days, Length, Members, Named, ReferencePrice, Series, TariffChoice, one, yes};
use crate::demand::Form;
use crate::tariff::View;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Load {
    #[serde(default = "yes")]
    pub enabled: bool,
    pub carrier: String,
    /// The demand at the reference price.
    pub baseline: Option<Series>,
    pub reference_price: Option<ReferencePrice>,
    /// The supply whose price the customer would pay with no hub.
    pub without_hub: Option<String>,
    pub elasticity: Option<Elasticity>,
    /// The least and most demand, as shares of the baseline.
    pub limits: Option<Vec<f64>>,
    /// Without it the load must be served.
    pub lost_load_price: Option<Series>,
    #[serde(default)]
    pub tariff: TariffChoice,
    pub shift: Option<Shift>,
    pub transfer: Option<Transfer>,
    pub curtail: Option<Curtail>,
    pub price_based: Option<PriceBased>,
    /// In place of `baseline`: customers who each have a bill and a response of their own.
    #[serde(default)]
    pub members: Option<Members>,
    #[serde(default)]
    pub responds_to: Option<View>,
}

/// Hours count from 0; rows are loads and columns are prices.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Elasticity {
    #[serde(rename = "self")]
    pub own: Option<f64>,
    /// To each other hour of the day.
    pub cross: Option<f64>,
    /// To the prices 1, 2, … hours earlier.
    #[serde(default)]
    pub earlier: Vec<f64>,
    /// To the prices 1, 2, … hours later.
    #[serde(default)]
    pub later: Vec<f64>,
    pub band: Option<Band>,
    pub periods: Option<Vec<Period>>,
    /// By period, or 24 × 24.
    pub matrix: Option<Vec<Vec<f64>>>,
    pub cross_per: Option<CrossPer>,
    /// A matrix as CSV or a workbook, or an elasticity as TOML.
    pub file: Option<String>,
    pub preset: Option<String>,
    #[serde(default = "one")]
    pub self_scale: f64,
    #[serde(default = "one")]
    pub cross_scale: f64,
    pub form: Option<Form>,
    /// Keeps each day's energy at the baseline's.
    pub conserve_energy: Option<bool>,
    /// To the prices of other loads, by their names, in the same step.
    #[serde(default)]
    pub between: Named<f64>,
    /// The source of the figures and any caveat, which `check` shows.
    pub note: Option<String>,
}

/// Load that leaves a dear hour for its neighbours.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Band {
    pub hours: usize,
    #[serde(default)]
    pub direction: Direction,
    /// The share of the response that moves and is not lost.
    #[serde(default = "one")]
    pub share: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Direction {
    Earlier,
    Later,
    #[default]
    Both,
}

/// What a cross entry of a period matrix is given to.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum CrossPer {
    Period,
    Hour,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Period {
    pub name: String,
    /// From 0 to 23; by default all.
    pub hours: Option<Vec<usize>>,
    /// In a tariff only.
    pub days: Option<Days>,
    /// A season, as months from 1 to 12; in a tariff only.
    pub months: Option<Vec<u8>>,
    /// A stated level; in a tariff only.
    #[serde(default)]
    pub price: Option<f64>,
    /// To the base level that periods with ratios share; in a tariff only.
    #[serde(default)]
    pub ratio: Option<f64>,
    /// In place of `price`: by all the energy used in the billing period; in a tariff only.
    #[serde(default)]
    pub blocks: Option<Vec<Block>>,
}

/// Load that the hub may move within a day. `up` and `down` are shares of demand.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Shift {
    #[serde(default = "yes")]
    pub enabled: bool,
    pub up: f64,
    pub down: f64,
    /// The reward for each unit up, and each unit down.
    #[serde(default)]
    pub cost: f64,
    /// The furthest that load moves, earlier or later.
    pub max_delay: Option<Length>,
}

/// Load that the hub may put off by a fixed delay.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Transfer {
    #[serde(default = "yes")]
    pub enabled: bool,
    pub up: f64,
    pub down: f64,
    #[serde(default)]
    pub cost: f64,
    pub delay: Length,
}

/// Load that the hub may cut.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Curtail {
    #[serde(default = "yes")]
    pub enabled: bool,
    pub down: f64,
    /// The reward for each unit cut.
    #[serde(default)]
    pub cost: f64,
    /// The shares of a cut that return 1, 2, … hours later.
    #[serde(default)]
    pub rebound: Vec<f64>,
}

/// A daily shift in which an outside price forces a least movement (Mansouri et al. 2022).
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PriceBased {
    #[serde(default = "yes")]
    pub enabled: bool,
    pub up: f64,
    pub down: f64,
    #[serde(default)]
    pub cost: f64,
    /// The supply whose price customers watch.
    pub supply: String,
    /// By default each day's mean price.
    pub reference_price: Option<f64>,
    /// The share of demand added for a price of zero.
    pub up_elasticity: f64,
    /// The share of demand dropped for twice the reference price.
    pub down_elasticity: f64,
}
