//! The result of `flexibility`: a run, and how much uncertainty each cost allowance can bear.

use super::run::Run;
use super::saved::Saved;
use crate::error::Result;
use crate::sheet::Sheet;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize)]
pub struct Flexibility {
    #[serde(flatten)]
    pub run: Run,
    pub information_gap: Vec<Affordable>,
}

/// The largest envelope that an allowance pays for.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct Affordable {
    pub allowance: f64,
    pub envelope: f64,
    pub hub_cost: f64,
}

impl Flexibility {
    pub(super) fn read(saved: &Saved) -> Result<Self> {
        Ok(Self { run: Run::read(saved)?, information_gap: saved.keys().get("information_gap")? })
    }

    pub(super) fn sheets(&self) -> Vec<(&str, Sheet)> {
        let (mut curve, points) = (Sheet::default(), &self.information_gap);
        curve.add("allowance", points.iter().map(|point| point.allowance));
        curve.add("envelope", points.iter().map(|point| point.envelope));
        curve.add("hub_cost", points.iter().map(|point| point.hub_cost));
        let mut sheets = self.run.sheets();
        sheets.push(("information_gap.csv", curve));
        sheets
    }
}
