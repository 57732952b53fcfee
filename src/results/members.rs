//! The figures of a tariff, and who wins and who loses among a load's members.

use super::saved::{Saved, SavedTable};
use crate::error::Result;
use crate::sheet::Sheet;
use crate::statistics::{mean, quantile};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

pub const MEMBERS: &str = "members.csv";
/// A change below this share of the bill is within the loop's tolerance, and is none.
const NO_CHANGE: f64 = 1e-6;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct TariffFigures {
    /// By period, before tax; of one with blocks, the first block's.
    pub levels: IndexMap<String, Option<f64>>,
    /// Whichever met the revenue: the factor on the prices, what was added to them, or what to each customer's bill.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scale: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub adder: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fixed: Option<f64>,
}

/// Counts are of members. Shares, means and quantiles go by their weights.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct MemberFigures {
    pub count: usize,
    pub customers: f64,
    /// Those whose bill falls, and those whose bill rises. `None` with no reference price.
    pub winners: Option<usize>,
    pub losers: Option<usize>,
    pub winners_share: Option<f64>,
    pub losers_share: Option<f64>,
    pub winners_before_response: Option<usize>,
    pub losers_before_response: Option<usize>,
    /// By their surplus.
    pub better_off: Option<usize>,
    pub worse_off: Option<usize>,
    pub bill_change: Quantiles,
    pub structural_change: Quantiles,
    pub surplus_change: Quantiles,
    pub cross_subsidy: Quantiles,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub groups: BTreeMap<String, MemberFigures>,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Quantiles {
    pub mean: Option<f64>,
    pub p05: Option<f64>,
    pub p25: Option<f64>,
    pub median: Option<f64>,
    pub p75: Option<f64>,
    pub p95: Option<f64>,
}

/// What becomes of one member.
#[derive(Clone, Copy, Default)]
pub struct Change {
    pub weight: f64,
    pub reference_bill: Option<f64>,
    pub bill: f64,
    /// That of its baseline.
    pub unmoved_bill: f64,
    pub surplus_change: Option<f64>,
    pub cross_subsidy: f64,
}

impl Quantiles {
    fn of(changes: &[Change], figure: impl Fn(&Change) -> Option<f64>) -> Self {
        let pairs: Vec<(f64, f64)> = changes
            .iter()
            .filter(|one| one.weight > 0.0)
            .filter_map(|one| Some((figure(one)?, one.weight)))
            .collect();
        let [p05, p25, median, p75, p95] = [0.05, 0.25, 0.5, 0.75, 0.95]
            .map(|share| super::json::defined(quantile(pairs.iter().copied(), share)));
        // Changes that cancel, as under a revenue that is matched, leave only the search's last digits.
        let noise = 1e-8 * mean(pairs.iter().map(|&(value, weight)| (value.abs(), weight)));
        let mean = super::json::defined(mean(pairs)).map(|mean| if mean.abs() < noise { 0.0 } else { mean });
        Self { mean, p05, p25, median, p75, p95 }
    }
}

impl MemberFigures {
    /// `groups` has each member's, or none.
    pub fn by_group(changes: &[Change], groups: &[&str]) -> Self {
        let mut members = BTreeMap::<&str, Vec<Change>>::new();
        groups
            .iter()
            .zip(changes)
            .for_each(|(group, change)| members.entry(group).or_default().push(*change));
        Self {
            groups: members
                .into_iter()
                .map(|(name, changes)| (name.into(), Self::by_group(&changes, &[])))
                .collect(),
            ..Self::of_all(changes)
        }
    }

    fn of_all(changes: &[Change]) -> Self {
        type Figure = fn(&Change) -> Option<f64>;
        let [after, before, surplus]: [Figure; 3] = [
            |one| Some(one.bill - one.reference_bill?),
            |one| Some(one.unmoved_bill - one.reference_bill?),
            |one| one.surplus_change,
        ];
        let (customers, is_known) =
            (changes.iter().map(|one| one.weight).sum::<f64>(), changes[0].reference_bill.is_some());
        let moved = |figure: Figure, sign: f64| {
            changes.iter().filter(move |one| {
                figure(one).is_some_and(|change| sign * change > NO_CHANGE * one.bill.abs())
            })
        };
        let count = |figure: Figure, sign: f64| is_known.then(|| moved(figure, sign).count());
        let share = |sign: f64| {
            (is_known && customers > 0.0)
                .then(|| moved(after, sign).fold(0.0, |sum, one| sum + one.weight) / customers)
        };
        Self {
            count: changes.len(),
            customers,
            winners: count(after, -1.0),
            losers: count(after, 1.0),
            winners_share: share(-1.0),
            losers_share: share(1.0),
            winners_before_response: count(before, -1.0),
            losers_before_response: count(before, 1.0),
            better_off: count(surplus, 1.0),
            worse_off: count(surplus, -1.0),
            bill_change: Quantiles::of(changes, after),
            structural_change: Quantiles::of(changes, before),
            surplus_change: Quantiles::of(changes, surplus),
            cross_subsidy: Quantiles::of(changes, |one| Some(one.cross_subsidy)),
            groups: BTreeMap::new(),
        }
    }
}

/// The table of so many members, with the columns that figures are drawn from; `None` for no members.
pub(super) fn read(saved: &Saved, count: usize) -> Result<Option<Sheet>> {
    if count == 0 {
        return Ok(None);
    }
    let table: SavedTable = saved.table(MEMBERS)?;
    table.require_rows(count)?;
    ["load", "member"].into_iter().try_for_each(|column| table.require(column))?;
    for column in ["weight", "baseline_energy", "bill", "bill_change", "structural_change"] {
        table.numbers(column)?;
    }
    Ok(Some(table.sheet))
}
