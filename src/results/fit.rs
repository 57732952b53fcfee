//! The result of `fit`: elasticities estimated from measurements.

use super::heading::Command;
use super::json::number_or_null;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Fit {
    pub format: u32,
    pub version: String,
    pub command: Command,
    /// Of the file of measurements.
    pub name: String,
    #[serde(rename = "self")]
    pub own: f64,
    #[serde(deserialize_with = "number_or_null")]
    pub standard_error: f64,
    /// The response to the price 1, 2, … hours earlier, and later.
    pub earlier: Vec<f64>,
    pub later: Vec<f64>,
    pub terms: Vec<Term>,
    pub observations: usize,
    pub left_out: usize,
    pub days: usize,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Term {
    pub name: String,
    pub value: f64,
    #[serde(deserialize_with = "number_or_null")]
    pub standard_error: f64,
}
