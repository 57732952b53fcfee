//! The result of `fit`: elasticities estimated by regression from measured loads and prices.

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
    /// The name of the file of measurements.
    pub name: String,
    /// The self-elasticity: the response of a step's load to that step's price.
    #[serde(rename = "self")]
    pub own: f64,
    #[serde(deserialize_with = "number_or_null")]
    pub standard_error: f64,
    /// The cross-elasticities to the price 1, 2, … hours earlier, and to the price 1, 2, … hours later.
    pub earlier: Vec<f64>,
    pub later: Vec<f64>,
    /// The estimated coefficients, beginning with the self-elasticity and the cross-elasticities.
    pub terms: Vec<Term>,
    /// The numbers of steps that the regression used and left out.
    pub observations: usize,
    pub left_out: usize,
    pub days: usize,
    /// R² of the logarithm of load. This key and the next two are missing from results of the first release.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub r_squared: Option<f64>,
    /// R² of the variation that is left once the calendar effects are removed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub r_squared_within: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub step_hours: Option<f64>,
    pub warnings: Vec<String>,
    /// `fit.csv`, with the measured and fitted load at each step.
    #[serde(skip)]
    pub data: Option<Sheet>,
}

impl Fit {
    pub(super) fn read(saved: &Saved) -> Result<Self> {
        let mut fit: Self = saved.keys().part()?;
        if fit.step_hours.is_some() {
            let table = saved.table(DATA)?;
            table.require_rows(fit.observations.saturating_add(fit.left_out))?;
            table.require_numbers(&["measured", "fitted", "price_change", "load_change"])?;
            fit.data = Some(table.sheet);
        }
        Ok(fit)
    }

    /// Returns a term's 95 % confidence interval. Errors are clustered by day, so there are days − 1 degrees of
    /// freedom.
    pub fn interval(&self, term: &Term) -> (f64, f64) {
        let half_width = student_95(self.days.saturating_sub(1)) * term.standard_error;
        (term.value - half_width, term.value + half_width)
    }
}

/// One coefficient of the regression.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Term {
    pub name: String,
    pub value: f64,
    #[serde(deserialize_with = "number_or_null")]
    pub standard_error: f64,
}
