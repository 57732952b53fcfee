//! The table `[reserve]`.

#[cfg(test)]
use super::annotation::*;
use super::common::{Length, yes};
use serde::Deserialize;

/// Spare capacity to raise or lower a carrier's supply.
#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Reserve {
    #[serde(default = "yes")]
    pub enabled: bool,
    pub carrier: String,
    /// The forecast error of renewable output that must be covered, as a share of that output.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Ratio, Share).usual(0.0, 0.5)))]
    pub envelope: f64,
    /// The probability with which the load's error is covered.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Ratio, Between(0.0, 0.999_999)).usual(0.5, 0.99)))]
    pub confidence: f64,
    /// The standard deviation of the load's error, as a share of the load.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Ratio, Share).usual(0.0, 0.2)))]
    pub load_error: f64,
    /// How long a store must be able to sustain the reserve that it offers (default an hour).
    #[cfg_attr(test, schemars(transform = number(Hours, Positive).or(1.0)))]
    pub duration: Option<Length>,
    /// The converters that hold the reserve; by default those with a limit that feed the carrier.
    pub converters: Option<Vec<String>>,
    /// The stores that hold the reserve; by default those on the carrier.
    pub storages: Option<Vec<String>>,
    /// The sources that the envelope covers; by default those on the carrier.
    pub sources: Option<Vec<String>>,
}
