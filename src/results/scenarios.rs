//! The result of `scenarios`: the spread of figures, and bands on load and price.

use super::heading::Heading;
use super::overview::{Overview, Reduction};
use super::saved::{Saved, SavedTable};
use crate::error::Result;
use crate::sheet::Sheet;
use serde::{Deserialize, Serialize};

/// The table with a row for each period of each scenario.
pub(super) const MEMBERS: &str = "scenarios.csv";
const BANDS: &str = "bands.csv";

#[derive(Clone, Debug, Serialize)]
pub struct Scenarios {
    #[serde(flatten)]
    pub heading: Heading,
    #[serde(flatten)]
    pub overview: Overview,
    /// Whether a tariff with a `revenue` kept the rates of the case as stated. Written only where it did.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub rates_held: bool,
    pub scenarios: usize,
    pub periods: usize,
    /// How many rows did not converge.
    pub left_out: usize,
    pub reduction: Option<Reduction>,
    pub spread: Vec<Spread>,
    #[serde(skip)]
    pub members: Sheet,
    #[serde(skip)]
    pub bands: Sheet,
}

/// One figure in one period, over the scenarios.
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

impl Scenarios {
    pub(super) fn read(saved: &Saved) -> Result<Self> {
        let keys = saved.keys();
        let (scenarios, periods) = (keys.get("scenarios")?, keys.get("periods")?);
        let spread: Vec<Spread> = keys.get("spread")?;
        let (members, bands) = (read_members(saved, scenarios, periods)?, saved.table(BANDS)?);
        bands.require("period")?;
        for Spread { metric, .. } in &spread {
            members.numbers(metric)?;
            if let Some(load) = metric.strip_prefix("loads.").and_then(|rest| rest.strip_suffix(".payment")) {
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
            scenarios,
            periods,
            left_out: keys.get("left_out")?,
            reduction: keys.get("reduction")?,
            spread,
            members: members.sheet,
            bands: bands.sheet,
        })
    }

    pub(super) fn sheets(&self) -> Vec<(&str, Sheet)> {
        vec![(MEMBERS, self.members.clone()), (BANDS, self.bands.clone())]
    }
}

pub(super) fn read_members(saved: &Saved, scenarios: usize, periods: usize) -> Result<SavedTable> {
    let members = saved.table(MEMBERS)?;
    members.require("period")?;
    members.filled("probability")?;
    members.statuses()?;
    members.require_rows(scenarios.saturating_mul(periods))?;
    Ok(members)
}
