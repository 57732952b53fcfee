//! The tables that set up sweeps, scenarios and plans.

#[cfg(test)]
use super::annotation::*;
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
    #[cfg_attr(test, schemars(transform = number(Count, Between(1.0, 2e6))))]
    pub samples: Option<usize>,
    /// The base size of a Sobol design.
    #[cfg_attr(test, schemars(transform = number(Count, Between(2.0, 65_536.0))))]
    pub sobol: Option<usize>,
    /// Another seed gives other samples.
    #[cfg_attr(test, schemars(transform = number(Index, NonNegative)))]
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
    #[cfg_attr(test, schemars(transform = number(Count, Between(1.0, 5000.0))))]
    pub samples: Option<usize>,
    /// How many scenarios the samples are reduced to (default 10, or all if `scenarios` draws from a fit).
    #[cfg_attr(test, schemars(transform = number(Count, Between(1.0, 500.0))))]
    pub keep: Option<usize>,
    /// Another seed gives other samples.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Index, NonNegative)))]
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
    #[cfg_attr(test, schemars(transform = number(Ratio, Share).usual(0.0, 0.3)))]
    pub deviation: Option<f64>,
    /// The shape of a Weibull factor.
    #[cfg_attr(test, schemars(transform = number(Ratio, Between(0.2, 1000.0)).usual(1.0, 5.0)))]
    pub shape: Option<f64>,
    /// The correlation between errors an hour apart.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Ratio, Share).usual(0.0, 1.0)))]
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
    #[cfg_attr(test, schemars(transform = number(Ratio, Any)))]
    pub matrix: Vec<Vec<f64>>,
    /// The draws follow Student's t distribution with so many degrees of freedom, or else the normal distribution.
    #[cfg_attr(test, schemars(transform = number(Count, Between(1.0, f64::INFINITY))))]
    pub degrees_of_freedom: Option<usize>,
}

/// One of the user's own scenarios.
#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Scenario {
    /// The probability of this scenario.
    #[cfg_attr(test, schemars(transform = number(Ratio, Share).usual(0.0, 1.0)))]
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
    #[cfg_attr(test, schemars(transform = number(PerYear, Positive)))]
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
    #[cfg_attr(test, schemars(transform = number(Ratio, Share).usual(0.0, 0.15)))]
    pub interest: f64,
    /// The lifetime of the investment, in years.
    #[cfg_attr(test, schemars(transform = number(Years, Positive).usual(5.0, 40.0)))]
    pub lifetime: f64,
    /// How many times a year the horizon occurs; by default as many as fill 8760 hours.
    #[cfg_attr(test, schemars(transform = number(PerYear, Positive)))]
    pub repeat: Option<f64>,
    pub risk: Option<Risk>,
    /// By default "exact"; the genetic searches have the price-response loop inside.
    #[serde(default)]
    pub method: PlanMethod,
    /// The population of a genetic search; by default ten for each size.
    #[cfg_attr(test, schemars(transform = number(Count, Between(4.0, 2000.0))))]
    pub population: Option<usize>,
    /// The most generations of a genetic search (default 200).
    #[cfg_attr(test, schemars(transform = number(Count, Between(1.0, 5000.0)).or(200.0)))]
    pub generations: Option<usize>,
    /// Another seed gives another genetic search.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Index, NonNegative)))]
    pub seed: u64,
}

/// Conditional value at risk.
#[derive(Clone, Copy, Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Risk {
    /// The dearest `1 − level` of the probability is the tail.
    #[cfg_attr(test, schemars(transform = number(Ratio, Between(0.0, 0.9999)).usual(0.5, 0.99)))]
    pub level: f64,
    /// The tail's mean has this weight in the objective, and the overall mean has 1 − `weight`.
    #[cfg_attr(test, schemars(transform = number(Ratio, Share).usual(0.0, 1.0)))]
    pub weight: f64,
}
