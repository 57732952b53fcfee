//! The tables that set up sweeps, scenarios and plans.

use super::{Named, yes};
pub use crate::model::PlanMethod;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Sweep {
    /// Quoted dotted keys, each with a list of values, "LOW:HIGH:COUNT" or "LOW:HIGH".
    #[schemars(with = "Named<serde_json::Value>")]
    pub vary: toml::Table,
    /// The size of a Latin hypercube.
    pub samples: Option<usize>,
    /// The base size of a Sobol design.
    pub sobol: Option<usize>,
    pub seed: Option<u64>,
    /// The summary figures to draw and to find indices for.
    pub metrics: Vec<String>,
}

/// Scenarios by sampling.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Uncertainty {
    /// How many are drawn (1000).
    pub samples: Option<usize>,
    /// How many they are reduced to (10).
    pub keep: Option<usize>,
    #[serde(default)]
    pub seed: u64,
    #[serde(default)]
    pub errors: IndexMap<String, ForecastError>,
}

/// A random factor with a mean of 1.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ForecastError {
    #[serde(default = "yes")]
    pub enabled: bool,
    /// The dotted key of a series or an elasticity.
    pub key: String,
    #[serde(default)]
    pub distribution: Distribution,
    /// The standard deviation of a normal factor.
    pub deviation: Option<f64>,
    /// The shape of a Weibull factor.
    pub shape: Option<f64>,
    /// Between errors an hour apart.
    #[serde(default)]
    pub correlation: f64,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Distribution {
    #[default]
    Normal,
    Weibull,
}

/// One of the user's own scenarios.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Scenario {
    pub probability: f64,
    /// Quoted dotted keys, as in a variant.
    #[serde(default, rename = "set")]
    #[schemars(with = "Named<serde_json::Value>")]
    _settings: toml::Table,
}

/// A representative horizon, such as a day of one season.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RepresentativePeriod {
    /// How often a year it occurs.
    pub repeat: f64,
    /// Quoted dotted keys, as in a variant.
    #[serde(default, rename = "set")]
    #[schemars(with = "Named<serde_json::Value>")]
    _settings: toml::Table,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Plan {
    /// A year, as a share.
    pub interest: f64,
    /// In years.
    pub lifetime: f64,
    /// Horizons a year; by default as many as fill 8760 hours.
    pub repeat: Option<f64>,
    pub risk: Option<Risk>,
    /// By default "exact"; the genetic searches have the price-response loop inside.
    #[serde(default)]
    pub method: PlanMethod,
    /// Of a genetic search; by default ten for each size.
    pub population: Option<usize>,
    /// The most generations of a genetic search (200).
    pub generations: Option<usize>,
    #[serde(default)]
    pub seed: u64,
}

/// Conditional value at risk.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Risk {
    /// The dearest `1 − level` of the probability is the tail.
    pub level: f64,
    /// The tail's mean has this weight in the objective, and the overall mean the rest.
    pub weight: f64,
}
