//! The result of `flexibility`: a run, and an information-gap curve, which says how large an error in renewable output
//! the hub can cover for each allowance of extra cost.

use super::run::Run;
use super::saved::Saved;
use crate::error::Result;
use crate::sheet::Sheet;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize)]
pub struct Flexibility {
    #[serde(flatten)]
    pub run: Run,
    pub information_gap: Vec<InformationGapPoint>,
}

/// One point of the information-gap curve.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct InformationGapPoint {
    /// The extra cost that is allowed, as a share of the hub's cost with an envelope of zero.
    pub allowance: f64,
    /// The largest error that the allowance can cover, as a share of renewable output.
    pub envelope: f64,
    pub hub_cost: f64,
}

impl Flexibility {
    pub(super) fn read(saved: &Saved) -> Result<Self> {
        Ok(Self { run: Run::read(saved)?, information_gap: saved.keys().get("information_gap")? })
    }

    pub(super) fn sheets(&self) -> Vec<(&str, Sheet)> {
        let points = &self.information_gap;
        let mut curve = Sheet::default();
        curve.add("allowance", points.iter().map(|point| point.allowance));
        curve.add("envelope", points.iter().map(|point| point.envelope));
        curve.add("hub_cost", points.iter().map(|point| point.hub_cost));
        let mut sheets = self.run.sheets();
        sheets.push(("information_gap.csv", curve));
        sheets
    }
}
