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
    /// `None` unless its customers are those of the first variant, so that their benefits can be compared.
    pub welfare_change: Option<f64>,
    /// The first variant that gives the same result.
    pub same_as: Option<String>,
}

/// Within the loop's tolerance.
pub fn is_same(first: f64, second: f64, size: f64) -> bool {
    (first - second).abs() <= 1e-6 * size.abs().max(first.abs()) || (first.is_nan() && second.is_nan())
}

/// Whether two runs have the same customers: the same loads and baseline energies, and the same reference prices
/// wherever a benefit is measured from them. `shares_reference` says so for a load by its name, or is `None` where the
/// prices cannot be matched step by step; the reference bills then stand for them.
pub fn has_same_customers(
    first: &Summary,
    second: &Summary,
    shares_reference: impl Fn(&str) -> Option<bool>,
) -> bool {
    let reference_bill = |load: &LoadFigures| Some(load.total_bill() - load.with_hub.bill_change?);
    let is_alike = |((name, first), second): ((&String, &LoadFigures), &LoadFigures)| {
        let has_benefit = |load: &LoadFigures| !is_same(load.benefit(), 0.0, 1e-3 * load.total_bill());
        let references_agree = reference_bill(first)
            .zip(reference_bill(second))
            .is_none_or(|(first, second)| shares_reference(name).unwrap_or(is_same(first, second, 0.0)));
        is_same(first.baseline_energy, second.baseline_energy, 0.0)
            && (references_agree || !(has_benefit(first) || has_benefit(second)))
    };
    first.loads.keys().eq(second.loads.keys()) && first.loads.iter().zip(second.loads.values()).all(is_alike)
}

impl Compared {
    /// Each variant against the first, and against those before it. `curves` is their time series, and `comparable`
    /// says of each whether it has the first one's customers.
    pub fn all(variants: Vec<Variant<Summary>>, comparable: &[bool], curves: &Sheet) -> Vec<Self> {
        let mut all = Vec::<Self>::new();
        for (variant, &is_comparable) in variants.into_iter().zip(comparable) {
            let first = all.first().map_or(variant.figures.as_ref(), Self::summary);
            let pair = first.zip(variant.figures.as_ref());
            let welfare_change = pair.filter(|_| is_comparable).map(|(first, own)| {
                let change = own.welfare() - first.welfare();
                if change.abs() > 1e-7 * first.hub_cost.abs() { change } else { 0.0 }
            });
            let saving = pair.map(|(first, own)| first.hub_cost - own.hub_cost);
            let saving_share = saving.zip(first).map(|(saving, first)| saving / first.hub_cost.abs());
            let mut compared = Self { variant, saving, saving_share, welfare_change, same_as: None };
            let twin =
                all.iter().find(|earlier| earlier.same_as.is_none() && earlier.is_like(&compared, curves));
            compared.same_as = twin.map(|twin| twin.variant.name.clone());
            all.push(compared);
        }
        all
    }

    /// In the hub's cost and margin, in its emissions, and in each load's bill, and its load and price at every step.
    fn is_like(&self, other: &Self, curves: &Sheet) -> bool {
        let Some((own, others)) = self.summary().zip(other.summary()) else { return false };
        let figures = |summary: &Summary| {
            let loads = summary
                .loads
                .values()
                .flat_map(|load| [load.total_bill(), load.with_hub.surplus_change.unwrap_or(0.0)]);
            [summary.hub_cost, summary.hub_margin]
                .into_iter()
                .chain(loads)
                .chain(summary.emissions.values().copied())
                .collect::<Vec<f64>>()
        };
        let match_all = |first: &[f64], second: &[f64], size: f64| {
            first.len() == second.len()
                && first.iter().zip(second).all(|(first, second)| is_same(*first, *second, size))
        };
        let curves_match = |load: &String, field: &str| {
            let [first, second] = [self, other]
                .map(|compared| curves.numbers(&curve_column(&compared.variant.name, load, field)));
            first
                .zip(second)
                .is_some_and(|(first, second)| match_all(first, second, crate::statistics::peak(first)))
        };
        self.variant.status == other.variant.status
            && match_all(&figures(own), &figures(others), own.hub_cost)
            && own.loads.keys().all(|load| curves_match(load, "served") && curves_match(load, "price"))
    }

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
    /// Of those that converged, and the earliest of equals; with its gain over the first.
    pub fn best_for_welfare(&self) -> Option<(&Compared, f64)> {
        let converged = self
            .variants
            .iter()
            .filter(|compared| compared.variant.status == super::status::Status::Converged);
        let gains = converged.filter_map(|compared| Some((compared, compared.welfare_change?)));
        gains.rev().max_by(|first, second| first.1.total_cmp(&second.1))
    }

    pub fn demand_responds(&self) -> bool {
        let mut loads =
            self.variants.iter().filter_map(Compared::summary).flat_map(|summary| summary.loads.values());
        loads.any(|load| load.benefit_change != 0.0 || load.with_hub.csi.is_some_and(f64::is_finite))
    }

    /// Whether the hub pays for emissions in any variant.
    pub fn prices_emissions(&self) -> bool {
        self.variants.iter().filter_map(Compared::summary).any(|summary| summary.costs.emissions != 0.0)
    }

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
        let mut variants = Vec::<Variant<Summary>>::new();
        let mut comparable = Vec::new();
        for item in keys.items("variants")? {
            variants.push(Variant::read(&item, |keys| keys.summary())?);
            for key in ["saving", "saving_share"] {
                item.get::<Option<f64>>(key)?;
            }
            comparable.push(match item.get_if_there::<Option<f64>>("welfare_change")? {
                Some(change) => change.is_some(),
                // Results of the first release have no welfare.
                None => {
                    let pair =
                        variants[0].figures.as_ref().zip(variants[variants.len() - 1].figures.as_ref());
                    pair.is_some_and(|(first, own)| has_same_customers(first, own, |_| None))
                }
            });
        }
        if variants.is_empty() {
            return Err(keys.missing("variants.0"));
        }
        let curves = saved.table(TIMESERIES)?;
        curves.require_clock(heading.steps)?;
        let variants = Compared::all(variants, &comparable, &curves.sheet);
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
