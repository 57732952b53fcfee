//! The tables that set up sweeps, scenarios and plans.

use super::common::yes;
pub use crate::model::PlanMethod;
use indexmap::IndexMap;
use serde::Deserialize;

#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields, default)]
pub struct Sweep {
    /// Quoted dotted keys, each with a list of values, "LOW:HIGH:COUNT" or "LOW:HIGH".
    #[cfg_attr(test, schemars(with = "super::Named<serde_json::Value>"))]
    pub vary: toml::Table,
    /// The size of a Latin hypercube.
    pub samples: Option<usize>,
    /// The base size of a Sobol design.
    pub sobol: Option<usize>,
    pub seed: Option<u64>,
    /// The results of the summary to draw and to find sensitivity indices for.
    pub metrics: Vec<String>,
    /// Two results of the summary to trade against each other. Each is minimised, unless it is written "max:NAME".
    pub pareto: Vec<String>,
    /// Whether the tariff is designed anew at each point, by the table `[design]`.
    pub design: bool,
}

/// Scenarios that are made by sampling forecast errors.
#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Uncertainty {
    /// How many samples are drawn (default 1000, or 256 if a fit is drawn from and `keep` is not set).
    pub samples: Option<usize>,
    /// How many scenarios the samples are reduced to (default 10, or all if `scenarios` draws from a fit).
    pub keep: Option<usize>,
    #[serde(default)]
    pub seed: u64,
    #[serde(default)]
    pub errors: IndexMap<String, ForecastError>,
    /// The results of the summary for which `scenarios` gives a 95 % interval.
    #[serde(default)]
    pub metrics: Vec<String>,
    /// Whether `scenarios` keeps tariffs' levels as they are in the case as stated; by default, if a fit is drawn from.
    pub hold_levels: Option<bool>,
}

/// A random factor with a mean of 1. With only the `key` of an elasticity, it stands for that elasticity's `covariance`.
#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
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
    /// The correlation between errors an hour apart.
    #[serde(default)]
    pub correlation: f64,
}

impl ForecastError {
    /// Whether this error stands for the covariance of an elasticity, and not for a factor.
    pub fn is_covariance(&self) -> bool {
        let has_factor =
            self.deviation.or(self.shape).is_some() || matches!(self.distribution, Distribution::Weibull);
        self.key.ends_with(".elasticity") && !has_factor
    }
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Distribution {
    #[default]
    Normal,
    Weibull,
}

/// How uncertain an elasticity's numbers are, as `fit` writes it. `scenarios` draws them from it.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Covariance {
    /// The keys of the numbers, such as "self", "earlier.0", "substitution" or "daily".
    pub terms: Vec<String>,
    /// A row and a column for each of the `terms`. The diagonal has the squares of their standard errors.
    pub matrix: Vec<Vec<f64>>,
    /// The draws follow Student's t distribution with so many degrees of freedom, or else the normal distribution.
    pub degrees_of_freedom: Option<usize>,
}

/// One of the user's own scenarios.
#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Scenario {
    pub probability: f64,
    /// Quoted dotted keys, as in a variant.
    #[serde(default, rename = "set")]
    #[cfg_attr(test, schemars(with = "super::Named<serde_json::Value>"))]
    _settings: toml::Table,
}

/// A representative horizon, such as a day of one season.
#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct RepresentativePeriod {
    /// How many times a year the period occurs.
    pub repeat: f64,
    /// Quoted dotted keys, as in a variant.
    #[serde(default, rename = "set")]
    #[cfg_attr(test, schemars(with = "super::Named<serde_json::Value>"))]
    _settings: toml::Table,
}

#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Plan {
    /// The yearly interest rate, as a share.
    pub interest: f64,
    /// The lifetime of the investment, in years.
    pub lifetime: f64,
    /// How many times a year the horizon occurs; by default as many as fill 8760 hours.
    pub repeat: Option<f64>,
    pub risk: Option<Risk>,
    /// By default "exact"; the genetic searches have the price-response loop inside.
    #[serde(default)]
    pub method: PlanMethod,
    /// The population of a genetic search; by default ten for each size.
    pub population: Option<usize>,
    /// The most generations of a genetic search (default 200).
    pub generations: Option<usize>,
    #[serde(default)]
    pub seed: u64,
}

/// Conditional value at risk.
#[derive(Clone, Copy, Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Risk {
    /// The dearest `1 − level` of the probability is the tail.
    pub level: f64,
    /// The tail's mean has this weight in the objective, and the overall mean has 1 − `weight`.
    pub weight: f64,
}
