//! The result of `check`, which validates and describes a case without solving it.

use super::heading::Heading;
use super::json::number_or_null;
use super::saved::Saved;
use super::status::Status;
use crate::error::Result;
use crate::provenance::Provenance;
use crate::sheet::Sheet;
use ndarray::Array2;
use serde::{Deserialize, Serialize};

/// An elasticity matrix has a row and a column for each hour of the day.
pub const HOURS: usize = 24;

#[derive(Clone, Debug, Serialize)]
pub struct Check {
    #[serde(flatten)]
    pub heading: Heading,
    pub status: Status,
    /// The time of the first step, if the case has dates.
    pub start: Option<String>,
    pub carriers: Vec<String>,
    /// The name, the carriers and the main parameters of each component, as text.
    pub components: Vec<[String; 3]>,
    pub variants: Vec<String>,
    /// The numbers of variables, constraints and either-or rules in the dispatch problem.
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
    /// Given for a file with a series for each member: how many were read. `column` is one of them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub members: Option<usize>,
    pub steps: usize,
    pub step_minutes: Option<i64>,
    /// The start of the first step and the end of the last, on the file's own clock.
    pub start: Option<String>,
    pub end: Option<String>,
    #[serde(flatten)]
    pub provenance: Provenance,
}

/// The properties of one load's elasticity matrix.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct CheckedElasticity {
    pub load: String,
    /// The name of the CSV table that holds the matrix.
    pub file: String,
    /// Where the matrix comes from, such as the publication behind a preset.
    pub note: Option<String>,
    /// The two numbers of the substitution form. Its matrix is then that at the reference prices, on the load's mean day.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub substitution: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub daily: Option<f64>,
    /// The factor on the elasticities in each month, which the other fields leave out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub by_month: Option<[f64; 12]>,
    /// The numbers of self-elasticities and of cross-elasticities that have the wrong sign.
    pub positive_self: usize,
    pub negative_cross: usize,
    /// The least and the greatest change of an hour's load, in per cent, when every price rises by 1 %.
    pub uniform_rise: [Option<f64>; 2],
    pub conserves_energy: bool,
    /// The largest change in daily energy when one hour's price rises, as a share of that hour's own change.
    #[serde(deserialize_with = "number_or_null")]
    pub energy_leak: f64,
    pub symmetric: bool,
    /// Whether the response is consistent with a concave benefit function.
    pub concave: bool,
    /// The matrix has a row for each hour of the load, and a column for each hour of the price.
    #[serde(skip)]
    pub matrix: Array2<f64>,
}

/// Returns the name of the CSV table for the elasticity matrix with this index.
pub fn matrix_file(index: usize) -> String {
    format!("elasticity-{}.csv", index + 1)
}

impl Check {
    pub(super) fn read(saved: &Saved) -> Result<Self> {
        let keys = saved.keys();
        let mut elasticities: Vec<CheckedElasticity> = keys.get("elasticities")?;
        let files: Vec<String> = (0..elasticities.len()).map(matrix_file).collect();
        for (index, elasticity) in elasticities.iter_mut().enumerate() {
            if !files.contains(&elasticity.file) {
                return Err(
                    keys.unreadable(&format!("elasticities.{index}.file"), "it is no table of this result")
                );
            }
            let table = saved.table(&elasticity.file)?;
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
