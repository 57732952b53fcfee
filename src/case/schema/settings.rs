//! The tables that say how a case is run: `[time]`, `[pricing]`, `[loop]` and `[solver]`.

#[cfg(test)]
use super::annotation::*;
use super::common::Length;
use crate::model::{Method, PriceRule};
use serde::Deserialize;

/// `start` is the first moment of the run on the local clock, and `end` the first after it: each a date, or text.
#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Time {
    /// The length of a step, such as "15min" or "1h". By default it follows from the files' time stamps, or is an hour.
    pub step: Option<String>,
    /// The number of time steps. By default it follows from the series.
    #[cfg_attr(test, schemars(transform = number(Count, Between(1.0, 200_000.0))))]
    pub steps: Option<usize>,
    /// The file in which a series given as a column name is found.
    pub series: Option<String>,
    // JSON has no type for a TOML date, so the schema of these two keys must allow anything.
    #[cfg_attr(test, schemars(with = "Option<serde_json::Value>"))]
    pub start: Option<toml::Value>,
    #[cfg_attr(test, schemars(with = "Option<serde_json::Value>"))]
    pub end: Option<toml::Value>,
    /// The local clock, such as "Europe/Berlin".
    pub timezone: Option<String>,
    /// Dates that tariffs take as weekend, unless a period names holidays.
    #[serde(default)]
    #[cfg_attr(test, schemars(with = "Vec<serde_json::Value>"))]
    pub holidays: Vec<toml::Value>,
}

#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields, default)]
pub struct Pricing {
    pub rule: PriceRule,
}

#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields, default)]
pub struct Loop {
    pub method: Method,
    /// The loop stops when its residual, which is a share of the baseline, is below this (default 1e-6).
    #[cfg_attr(test, schemars(transform = number(Ratio, PositiveShare).or(1e-6)))]
    pub tolerance: Option<f64>,
    /// The most iterations of the loop (default 100, or 1000 if devices answer a dynamic tariff).
    #[cfg_attr(test, schemars(transform = number(Count, Between(1.0, 10_000.0)).or(100.0)))]
    pub max_iterations: Option<usize>,
    /// The share of each iteration's update that is applied (default 1).
    #[cfg_attr(test, schemars(transform = number(Ratio, PositiveShare).or(1.0).usual(0.1, 1.0)))]
    pub damping: Option<f64>,
    /// Dispatch the baseline only, as `--inelastic` does.
    pub inelastic: bool,
    /// Also follow the plain loop, with no acceleration and no damping, and draw it in the figure `convergence`.
    pub compare_plain: bool,
}

#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Solver {
    /// The relative gap at which a search for operating modes or for sizes may stop (default 1e-4).
    #[cfg_attr(test, schemars(transform = number(Ratio, Share).or(1e-4).usual(0.0, 0.01)))]
    pub gap: Option<f64>,
    /// The time limit of each search: seconds, or a duration such as "2min" (default 60).
    #[cfg_attr(test, schemars(transform = number(Seconds, Between(1e-6, 1e7)).or(60.0)))]
    pub time_limit: Option<Length>,
    /// False makes every dispatch a full solve by Clarabel.
    pub shortcuts: Option<bool>,
    pub rolling: Option<RollingHorizon>,
    /// An installed solver that searches for modes in place of the built-in one.
    pub program: Option<crate::solver::Program>,
}

/// Dispatch without perfect foresight.
#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct RollingHorizon {
    /// The length of time whose dispatch each window decides (default 24 hours).
    #[cfg_attr(test, schemars(transform = number(Hours, Positive).or(24.0)))]
    pub commit: Option<Length>,
    /// How far beyond the decided time each window looks.
    #[cfg_attr(test, schemars(transform = duration()))]
    pub look_ahead: Length,
}
