//! The result of `compare`: every variant of a case.

use super::heading::Heading;
use super::members::{self, MEMBERS};
use super::overview::{Overview, Variant};
use super::run::TIMESERIES;
use super::saved::{Saved, SavedTable};
use super::summary::{Flow, LoadFigures, Summary};
use crate::error::Result;
use crate::sheet::Sheet;
use indexmap::IndexSet;
use serde::Serialize;
use std::collections::BTreeMap;

const TABLE: &str = "compare.csv";

#[derive(Clone, Debug, Serialize)]
pub struct Comparison {
    #[serde(flatten)]
    pub heading: Heading,
    #[serde(flatten)]
    pub overview: Overview,
    pub variants: Vec<Compared>,
    /// Of the first variant, if it was solved.
    pub flows: Option<Vec<Flow>>,
    #[serde(skip)]
    pub table: Sheet,
    /// Load and price in each variant that was solved on the first one's time axis.
    #[serde(skip)]
    pub timeseries: Sheet,
    /// Those of every variant.
    #[serde(skip)]
    pub members: Option<Sheet>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Compared {
    #[serde(flatten)]
    pub variant: Variant<Summary>,
    /// Against the first variant.
    pub saving: Option<f64>,
    pub saving_share: Option<f64>,
}

impl Compared {
    pub fn summary(&self) -> Option<&Summary> {
        self.variant.figures.as_ref()
    }

    pub fn load(&self, name: &str) -> Option<&LoadFigures> {
        self.summary()?.loads.get(name)
    }

    pub fn peak(&self, carrier: &str) -> Option<f64> {
        Some(self.summary()?.carriers.get(carrier)?.peak)
    }

    pub fn emission(&self, pollutant: &str) -> Option<f64> {
        self.summary()?.emissions.get(pollutant).copied()
    }
}

/// The column of the time series with a load's `served` or `price` in a variant.
pub fn curve_column(variant: &str, load: &str, field: &str) -> String {
    format!("{variant}.load.{load}.{field}")
}

impl Comparison {
    /// The names that any variant has in one list of its summary.
    pub fn names<T>(&self, list: impl Fn(&Summary) -> &BTreeMap<String, T>) -> IndexSet<String> {
        let mut names = IndexSet::new();
        for summary in self.variants.iter().filter_map(Compared::summary) {
            names.extend(list(summary).keys().cloned());
        }
        names
    }

    pub(super) fn read(saved: &Saved) -> Result<Self> {
        let keys = saved.keys();
        let heading: Heading = keys.part()?;
        let mut variants = Vec::new();
        for item in keys.items("variants")? {
            variants.push(Compared {
                variant: Variant::read(&item, |keys| keys.summary())?,
                saving: item.get("saving")?,
                saving_share: item.get("saving_share")?,
            });
        }
        let curves = saved.table(TIMESERIES)?;
        curves.require_clock(heading.steps)?;
        check_curves(&curves, &variants)?;
        Ok(Self {
            heading,
            overview: keys.part()?,
            members: members::read(
                saved,
                variants
                    .iter()
                    .filter_map(Compared::summary)
                    .map(Summary::count_members)
                    .fold(0, usize::saturating_add),
            )?,
            variants,
            flows: keys.get("flows")?,
            table: saved.table(TABLE)?.sheet,
            timeseries: curves.sheet,
        })
    }

    pub(super) fn sheets(&self) -> Vec<(&str, Sheet)> {
        let members = self.members.clone().map(|sheet| (MEMBERS, sheet));
        [(TABLE, self.table.clone()), (TIMESERIES, self.timeseries.clone())]
            .into_iter()
            .chain(members)
            .collect()
    }
}

/// A variant on another time axis has no curves, and any other has them all.
fn check_curves(curves: &SavedTable, variants: &[Compared]) -> Result<()> {
    for (place, compared) in variants.iter().enumerate() {
        let mut columns = Vec::new();
        for load in compared.summary().iter().flat_map(|summary| summary.loads.keys()) {
            columns
                .extend(["served", "price"].map(|field| curve_column(&compared.variant.name, load, field)));
        }
        if place == 0 || columns.iter().any(|column| curves.has(column)) {
            for column in &columns {
                curves.numbers(column)?;
            }
        }
    }
    Ok(())
}
