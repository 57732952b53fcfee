//! A load's table `elasticity`.

#[cfg(test)]
use super::annotation::*;
use super::common::one;
use super::named::Named;
use super::period::Period;
use indexmap::IndexMap;
use serde::Deserialize;

/// How demand responds to prices. Hours count from 0. In a matrix, the row is the load's hour and the column the price's.
#[derive(Clone, Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Elasticity {
    /// The per cent by which demand changes when the price of the same hour rises by one per cent.
    #[serde(rename = "self")]
    #[cfg_attr(test, schemars(transform = number(Elasticity, Any).usual(-1.0, 0.0)))]
    pub own: Option<f64>,
    /// The elasticity to the price in each other hour of the day.
    #[cfg_attr(test, schemars(transform = number(Elasticity, Any).usual(0.0, 0.01)))]
    pub cross: Option<f64>,
    /// The elasticities to the prices 1, 2, … hours earlier.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Elasticity, Any).usual(0.0, 0.1)))]
    pub earlier: Vec<f64>,
    /// The elasticities to the prices 1, 2, … hours later.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Elasticity, Any).usual(0.0, 0.1)))]
    pub later: Vec<f64>,
    pub band: Option<Band>,
    pub periods: Option<Vec<Period>>,
    /// A matrix with a row and a column for each of the `periods`, or else 24 × 24.
    #[cfg_attr(test, schemars(transform = number(Elasticity, Any)))]
    pub matrix: Option<Vec<Vec<f64>>>,
    pub cross_per: Option<CrossPer>,
    /// A matrix as CSV or a workbook, or an elasticity as TOML.
    pub file: Option<String>,
    pub preset: Option<String>,
    /// A factor on the response to the price of the same hour.
    #[serde(default = "one")]
    #[cfg_attr(test, schemars(transform = number(Factor, Any).usual(0.0, 3.0)))]
    pub self_scale: f64,
    /// A factor on the response to the prices of other hours and other loads.
    #[serde(default = "one")]
    #[cfg_attr(test, schemars(transform = number(Factor, Any).usual(0.0, 3.0)))]
    pub cross_scale: f64,
    pub form: Option<Form>,
    /// Keeps each day's energy at the baseline's.
    pub conserve_energy: Option<bool>,
    /// The elasticities to the prices of other loads, by their names, in the same step.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Elasticity, Any).usual(0.0, 0.2)))]
    pub between: Named<f64>,
    /// The source of the values and any caveat, which `check` shows.
    pub note: Option<String>,
    /// In the substitution form, the elasticity of the ratio of two steps' loads to the ratio of their prices.
    #[cfg_attr(test, schemars(transform = number(Elasticity, Any).usual(-0.5, 0.0)))]
    pub substitution: Option<f64>,
    /// In the substitution form, the elasticity of a day's load to the day's price index.
    #[cfg_attr(test, schemars(transform = number(Elasticity, Any).usual(-0.5, 0.0)))]
    pub daily: Option<f64>,
    /// Twelve factors on all the elasticities, from January to December.
    #[cfg_attr(test, schemars(transform = number(Factor, NonNegative).usual(0.0, 2.0)))]
    pub by_month: Option<Vec<f64>>,
    /// The covariance of the numbers in this table, as `fit` writes it. `scenarios` draws them from it.
    pub covariance: Option<super::Covariance>,
    /// The doubts of the fit that gave these numbers, by name. Each is a warning of every run that uses them.
    #[serde(default)]
    pub doubts: IndexMap<String, String>,
}

impl Elasticity {
    /// The name of the doubt that `daily` is 0 for want of an estimate. It lapses once `daily` has another value.
    pub const DAILY_NOT_IDENTIFIED: &str = "daily_not_identified";
}

/// How demand depends on the ratio of price to reference price.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Form {
    Linear,
    Constant,
    Substitution,
}

/// Load that leaves a dear hour for its neighbours.
#[derive(Clone, Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Band {
    /// The furthest that load moves.
    #[cfg_attr(test, schemars(transform = number(Hours, Between(1.0, 23.0)).usual(1.0, 12.0)))]
    pub hours: usize,
    #[serde(default)]
    pub direction: Direction,
    /// The share of the response that moves and is not lost.
    #[serde(default = "one")]
    #[cfg_attr(test, schemars(transform = number(Ratio, Share).usual(0.0, 1.0)))]
    pub share: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Direction {
    Earlier,
    Later,
    #[default]
    Both,
}

/// Whether a cross entry of a matrix by periods is the response to the whole other period, or to each of its hours.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum CrossPer {
    Period,
    Hour,
}
