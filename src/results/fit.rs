//! The result of `fit`: elasticities estimated from measurements.

use super::heading::Command;
use super::json::number_or_null;
use super::saved::Saved;
use crate::error::Result;
use crate::sheet::Sheet;
use crate::statistics::student_95;
use serde::{Deserialize, Serialize};

pub const DATA: &str = "fit.csv";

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
    /// Of the logarithm of load: in all, and of what the calendar leaves. Results of the first release have none of these.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub r_squared: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub r_squared_within: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub step_hours: Option<f64>,
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub data: Option<Sheet>,
}

impl Fit {
    pub(super) fn read(saved: &Saved) -> Result<Self> {
        let mut fit: Self = saved.keys().part()?;
        if fit.step_hours.is_some() {
            let table = saved.table(DATA)?;
            table.require_rows(fit.observations.saturating_add(fit.left_out))?;
            for column in ["measured", "fitted", "price_change", "load_change"] {
                table.numbers(column)?;
            }
            fit.data = Some(table.sheet);
        }
        Ok(fit)
    }

    /// Of 95 %, with a degree of freedom for each day but one.
    pub fn interval(&self, term: &Term) -> (f64, f64) {
        let reach = student_95(self.days.saturating_sub(1)) * term.standard_error;
        (term.value - reach, term.value + reach)
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Term {
    pub name: String,
    pub value: f64,
    #[serde(deserialize_with = "number_or_null")]
    pub standard_error: f64,
}
