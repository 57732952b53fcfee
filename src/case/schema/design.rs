//! The table `[design]`. `case::design` checks it.

use super::period::Period;
use serde::Deserialize;

/// What `elastihub design` looks for.
#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Design {
    /// Who gets the new tariff; by default the first elastic load.
    pub loads: Option<Vec<String>>,
    /// As in a time-of-use tariff; a level is chosen for each.
    pub periods: Option<Vec<Period>>,
    /// In place of `periods`: divide the day into this many windows of whole hours (default 3).
    pub windows: Option<usize>,
    /// What the hub must keep; by default the case's own margin.
    pub margin: Option<f64>,
    /// The least satisfaction index of each designed load.
    pub min_csi: Option<f64>,
    /// The highest peak of each designed load.
    pub max_peak: Option<f64>,
    /// The lowest level (default 0).
    pub floor: Option<f64>,
    pub cap: Option<f64>,
    /// The largest ratio of the highest level to the lowest.
    pub max_ratio: Option<f64>,
    /// The largest rise of the bill of any load or member before it responds, as a share of its reference bill.
    pub max_bill_rise: Option<f64>,
}
