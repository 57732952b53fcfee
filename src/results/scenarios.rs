//! The result of `scenarios`: the distribution of each metric over the scenarios, and bands around load and price.

use super::heading::Heading;
use super::overview::{Overview, Reduction};
use super::saved::{Saved, SavedTable};
use crate::error::Result;
use crate::sheet::Sheet;
use serde::{Deserialize, Serialize};

/// The table with a row for each period of each scenario.
pub(super) const SCENARIOS: &str = "scenarios.csv";
const BANDS: &str = "bands.csv";

#[derive(Clone, Debug, Serialize)]
pub struct Scenarios {
    #[serde(flatten)]
    pub heading: Heading,
    #[serde(flatten)]
    pub overview: Overview,
    /// Whether a tariff with a revenue target was adjusted once, for the case as written, and then kept those rates in
    /// every scenario.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub rates_held: bool,
    /// Whether levels that follow the hub's prices were found once, for the case as written, and kept in every scenario.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub levels_held: bool,
    pub scenarios: usize,
    pub periods: usize,
    /// The number of runs that did not converge, and are left out of the statistics.
    pub left_out: usize,
    pub reduction: Option<Reduction>,
    pub spread: Vec<Spread>,
    /// The fits from whose covariance the scenarios' elasticities were drawn.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub fits: Vec<DrawnFit>,
    /// The intervals of the chosen metrics.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub intervals: Vec<Interval>,
    /// `scenarios.csv`, with a row for each period of each scenario.
    #[serde(skip)]
    pub table: Sheet,
    /// `bands.csv`, with the mean and the quantiles of each load and price at each step.
    #[serde(skip)]
    pub bands: Sheet,
}

/// The distribution over the scenarios of one metric in one period.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Spread {
    pub metric: String,
    pub period: String,
    pub mean: f64,
    #[serde(rename = "p05")]
    pub low: f64,
    #[serde(rename = "p50")]
    pub median: f64,
    #[serde(rename = "p95")]
    pub high: f64,
}

/// The range that holds the middle 95 % of the scenarios' values of one metric in one period.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Interval {
    pub metric: String,
    pub period: String,
    pub mean: f64,
    pub median: f64,
    pub low: f64,
    pub high: f64,
}

impl Interval {
    /// The shares of the probability that lie below the two ends.
    pub const ENDS: [f64; 2] = [0.025, 0.975];

    /// Whether the two ends differ by no more than the rounding of a solve.
    pub fn has_no_width(&self) -> bool {
        const RELATIVE_ROUNDING: f64 = 1e-8;
        const ROUNDING_OF_ZERO: f64 = 1e-11;
        self.high - self.low <= RELATIVE_ROUNDING * self.median.abs() + ROUNDING_OF_ZERO
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct DrawnFit {
    /// The keys of the elasticities that share its draws.
    pub keys: Vec<String>,
    pub terms: Vec<String>,
    /// The share of the draws in which a term had the wrong sign, and was taken as zero.
    pub wrong_sign_share: f64,
    /// The same share for each of the `terms`.
    #[serde(default)]
    pub wrong_sign_shares: Vec<f64>,
}

impl Scenarios {
    pub(super) fn read(saved: &Saved) -> Result<Self> {
        let keys = saved.keys();
        let scenarios = keys.get("scenarios")?;
        let periods = keys.get("periods")?;
        let spread: Vec<Spread> = keys.get("spread")?;
        let table = read_scenario_table(saved, scenarios, periods)?;
        let intervals: Vec<Interval> = keys.get_if_there("intervals")?.unwrap_or_default();
        for interval in &intervals {
            table.numbers(&interval.metric)?;
        }
        let bands = saved.table(BANDS)?;
        bands.require("period")?;
        for Spread { metric, .. } in &spread {
            table.numbers(metric)?;
            if let Some(load) = metric.strip_prefix("loads.").and_then(|name| name.strip_suffix(".payment")) {
                for statistic in ["mean", "p05", "p95"] {
                    bands.numbers(&format!("load.{load}.served.{statistic}"))?;
                    bands.numbers(&format!("load.{load}.price.{statistic}"))?;
                }
            }
        }
        Ok(Self {
            heading: keys.part()?,
            overview: keys.part()?,
            rates_held: keys.get_if_there("rates_held")?.unwrap_or(false),
            levels_held: keys.get_if_there("levels_held")?.unwrap_or(false),
            scenarios,
            periods,
            left_out: keys.get("left_out")?,
            reduction: keys.get("reduction")?,
            spread,
            fits: keys.get_if_there("fits")?.unwrap_or_default(),
            intervals,
            table: table.sheet,
            bands: bands.sheet,
        })
    }

    pub(super) fn sheets(&self) -> Vec<(&str, Sheet)> {
        vec![(SCENARIOS, self.table.clone()), (BANDS, self.bands.clone())]
    }
}

pub(super) fn read_scenario_table(saved: &Saved, scenarios: usize, periods: usize) -> Result<SavedTable> {
    let table = saved.table(SCENARIOS)?;
    table.require("scenario")?;
    table.require("period")?;
    table.filled("probability")?;
    table.statuses()?;
    table.require_rows(scenarios.saturating_mul(periods))?;
    Ok(table)
}
