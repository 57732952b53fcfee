//! The result of `check`: a case described, and not solved.

use super::heading::Heading;
use super::json::number_or_null;
use super::saved::Saved;
use super::status::Status;
use crate::error::Result;
use crate::series::Account;
use crate::sheet::Sheet;
use ndarray::Array2;
use serde::{Deserialize, Serialize};

pub const HOURS: usize = 24;

#[derive(Clone, Debug, Serialize)]
pub struct Check {
    #[serde(flatten)]
    pub heading: Heading,
    pub status: Status,
    /// Of a case with dates.
    pub start: Option<String>,
    pub carriers: Vec<String>,
    /// Each component's name, carriers and main figures.
    pub components: Vec<[String; 3]>,
    pub variants: Vec<String>,
    /// The size of the dispatch.
    pub columns: usize,
    pub rows: usize,
    pub rules: usize,
    pub elasticities: Vec<CheckedElasticity>,
    pub series: Vec<CheckedSeries>,
    pub warnings: Vec<String>,
}

/// How a series was read from its file.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct CheckedSeries {
    pub key: String,
    pub file: String,
    pub column: String,
    pub steps: usize,
    pub step_minutes: Option<i64>,
    /// Of its first step and after its last, on its own clock.
    pub start: Option<String>,
    pub end: Option<String>,
    #[serde(flatten)]
    pub account: Account,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct CheckedElasticity {
    pub load: String,
    /// The table that holds the matrix.
    pub file: String,
    pub note: Option<String>,
    pub positive_self: usize,
    pub negative_cross: usize,
    /// The least and greatest response of an hour's load to a rise in every price.
    pub uniform_rise: [Option<f64>; 2],
    pub conserves_energy: bool,
    #[serde(deserialize_with = "number_or_null")]
    pub energy_leak: f64,
    pub symmetric: bool,
    pub concave: bool,
    /// A row for each hour of the load, and a column for each hour of the price.
    #[serde(skip)]
    pub matrix: Array2<f64>,
}

/// The table of the matrix at this place in the list.
pub fn matrix_file(place: usize) -> String {
    format!("elasticity-{}.csv", place + 1)
}

impl Check {
    pub(super) fn read(saved: &Saved) -> Result<Self> {
        let keys = saved.keys();
        let mut elasticities: Vec<CheckedElasticity> = keys.get("elasticities")?;
        for (place, elasticity) in elasticities.iter_mut().enumerate() {
            let table = saved.table(&matrix_file(place))?;
            table.require_rows(HOURS)?;
            let columns: Vec<&[f64]> =
                (0..HOURS).map(|hour| table.filled(&hour.to_string())).collect::<Result<_>>()?;
            elasticity.matrix = Array2::from_shape_fn((HOURS, HOURS), |(row, column)| columns[column][row]);
        }
        Ok(Self {
            heading: keys.part()?,
            status: keys.get("status")?,
            start: keys.get("start")?,
            carriers: keys.get("carriers")?,
            components: keys.get("components")?,
            variants: keys.get("variants")?,
            columns: keys.get("columns")?,
            rows: keys.get("rows")?,
            rules: keys.get("rules")?,
            elasticities,
            series: keys.get_if_there("series")?.unwrap_or_default(),
            warnings: keys.get("warnings")?,
        })
    }

    pub(super) fn sheets(&self) -> Vec<(&str, Sheet)> {
        let mut sheets = Vec::new();
        for elasticity in &self.elasticities {
            let mut sheet = Sheet::default();
            sheet.add("hour", (0..HOURS).map(|hour| hour as f64));
            for hour in 0..HOURS {
                sheet.add(hour.to_string(), elasticity.matrix.column(hour).to_vec());
            }
            sheets.push((elasticity.file.as_str(), sheet));
        }
        sheets
    }
}
