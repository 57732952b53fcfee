//! The result of `plan --all-variants`: a plan for every variant of a case.

use super::heading::Heading;
use super::overview::{Overview, Variant};
use super::plan::{Asset, PlanSummary};
use super::saved::Saved;
use crate::error::Result;
use crate::sheet::Sheet;
use indexmap::IndexSet;
use serde::Serialize;

const TABLE_FILE: &str = "plan.csv";

#[derive(Clone, Debug, Serialize)]
pub struct PlanVariants {
    #[serde(flatten)]
    pub heading: Heading,
    #[serde(flatten)]
    pub overview: Overview,
    pub variants: Vec<Variant<PlanSummary>>,
    /// `plan.csv`, with a row for each variant.
    #[serde(skip)]
    pub table: Sheet,
}

impl PlanVariants {
    /// Returns every asset that is sized in any variant. A variant that could not be solved has no plan.
    pub fn assets(&self) -> IndexSet<Asset<'_>> {
        let plans = self.variants.iter().filter_map(|variant| variant.summary.as_ref());
        plans.flat_map(|plan| plan.sizes.iter()).map(|(asset, _)| asset).collect()
    }

    pub(super) fn read(saved: &Saved) -> Result<Self> {
        let keys = saved.keys();
        let mut variants = Vec::new();
        for item in keys.items("variants")? {
            variants.push(Variant::read(&item, PlanSummary::read)?);
        }
        Ok(Self {
            heading: keys.part()?,
            overview: keys.part()?,
            variants,
            table: saved.table(TABLE_FILE)?.sheet,
        })
    }

    pub(super) fn sheets(&self) -> Vec<(&str, Sheet)> {
        vec![(TABLE_FILE, self.table.clone())]
    }
}
