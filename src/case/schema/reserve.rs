//! The table of the reserve.

use super::{Length, yes};
use schemars::JsonSchema;
use serde::Deserialize;

/// Room to move a carrier's supply either way.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Reserve {
    #[serde(default = "yes")]
    pub enabled: bool,
    pub carrier: String,
    /// How far renewable output may be off, as a share of it.
    #[serde(default)]
    pub envelope: f64,
    /// The probability with which the load's error is covered.
    #[serde(default)]
    pub confidence: f64,
    /// The standard deviation of the load's error, as a share of it.
    #[serde(default)]
    pub load_error: f64,
    /// How long a store must keep up what it offers (an hour).
    pub duration: Option<Length>,
    /// The converters that hold it; by default those with a limit that feed the carrier.
    pub converters: Option<Vec<String>>,
    /// By default those on the carrier.
    pub storages: Option<Vec<String>>,
    /// The sources that the envelope covers; by default those on the carrier.
    pub sources: Option<Vec<String>>,
}
