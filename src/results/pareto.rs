//! The trade-off between two results of a sweep: the runs that no other dominates, and the compromise among them.

use super::json::number_or_null;
use crate::sheet::{Column, Sheet};
use crate::sorting::Order;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// The table of the front.
pub const FRONT: &str = "pareto.csv";
pub const NON_DOMINATED: &str = "pareto.non_dominated";
pub const MEMBERSHIP: &str = "pareto.membership";
pub const COMPROMISE: &str = "pareto.compromise";
/// The last columns of `runs.csv`. They are empty for a run that is left out, and only the front has memberships.
pub const MARKS: [&str; 3] = [NON_DOMINATED, MEMBERSHIP, COMPROMISE];
/// The reason for leaving out a run that converged, but lacks one of the two results.
pub const UNDEFINED: &str = "undefined";

/// A column of `runs.csv`, and which way it is better. It is written `max:NAME`, `min:NAME` or `NAME`.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(from = "String", into = "String")]
pub struct Objective {
    pub result: String,
    pub is_maximised: bool,
    /// Whether it is minimised only because no direction is written.
    pub is_by_default: bool,
}

impl Objective {
    /// Returns the factor that makes less of the result better.
    pub fn sign(&self) -> f64 {
        if self.is_maximised { -1.0 } else { 1.0 }
    }
}

impl From<String> for Objective {
    fn from(written: String) -> Self {
        let written = written.trim();
        let maximised = written.strip_prefix("max:");
        let directed = maximised.or(written.strip_prefix("min:"));
        Self {
            result: directed.unwrap_or(written).trim().into(),
            is_maximised: maximised.is_some(),
            is_by_default: directed.is_none(),
        }
    }
}

impl From<Objective> for String {
    fn from(objective: Objective) -> Self {
        match objective {
            Objective { is_by_default: true, result, .. } => result,
            Objective { is_maximised: true, result, .. } => format!("max:{result}"),
            Objective { result, .. } => format!("min:{result}"),
        }
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Pareto {
    pub objectives: [Extent; 2],
    /// The number of runs that converged, passed the audit and have both results.
    pub compared: usize,
    /// The numbers of the other runs, by their status or as [`UNDEFINED`].
    pub left_out: IndexMap<String, usize>,
    pub non_dominated: usize,
    /// The number of different pairs of results on the front. If it is 1, the results do not conflict.
    pub distinct: usize,
    /// The number of runs on the front that have a flag.
    pub flagged: usize,
    /// `None` if no run could be compared.
    pub compromise: Option<Point>,
    /// The number of further runs that meet the rule of the compromise equally well.
    pub ties: usize,
}

/// How one of the two results varies.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Extent {
    pub objective: Objective,
    /// The values on the front that have the memberships 1 and 0.
    #[serde(deserialize_with = "number_or_null")]
    pub best: f64,
    #[serde(deserialize_with = "number_or_null")]
    pub worst: f64,
    /// The largest difference between two runs that may have been taken as solver noise.
    pub tolerance: f64,
    /// Whether the compared runs differ in this result by more than noise.
    pub varies: bool,
    /// The end of the front at which this result is best.
    pub end: Option<Point>,
}

/// One run of the front.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Point {
    pub run: usize,
    /// The value of each key that the sweep varies.
    pub settings: IndexMap<String, Value>,
    pub results: IndexMap<String, f64>,
    /// The lesser of its two memberships.
    pub membership: f64,
    pub flags: Vec<String>,
}

/// Returns the value of a varied key in one run. JSON has no infinity, so that is given as text.
pub fn setting(runs: &Sheet, key: &str, run: usize) -> Value {
    match runs.columns.get(key) {
        Some(Column::Numbers(values)) if values[run].is_finite() => values[run].into(),
        Some(Column::Numbers(values)) => values[run].to_string().into(),
        Some(Column::Texts(texts)) => texts[run].as_str().into(),
        None => Value::Null,
    }
}

impl Pareto {
    /// Returns the non-dominated `runs`, from the best of the first result to the best of the second.
    pub fn front(&self, runs: &Sheet) -> Vec<usize> {
        let first = &self.objectives[0].objective;
        let Some((marks, values)) = runs.numbers(NON_DOMINATED).zip(runs.numbers(&first.result)) else {
            return Vec::new();
        };
        let mut front: Vec<usize> = (0..marks.len()).filter(|&run| marks[run] == 1.0).collect();
        front
            .order_by(|&one, &other| (first.sign() * values[one]).total_cmp(&(first.sign() * values[other])));
        front
    }

    /// Returns the table of the front, with the values of the varied `keys`.
    pub(super) fn sheet(&self, runs: &Sheet, keys: &[String]) -> Sheet {
        let front = self.front(runs);
        let mut sheet = Sheet::default();
        sheet.add("run", front.iter().map(|&run| run as f64));
        let results = self.objectives.iter().map(|extent| &extent.objective.result);
        for name in keys.iter().chain(results).map(String::as_str).chain([MEMBERSHIP, COMPROMISE, "flags"]) {
            match runs.columns.get(name) {
                Some(Column::Numbers(values)) if front.iter().all(|&run| values[run].is_finite()) => {
                    sheet.add(name, front.iter().map(|&run| values[run]))
                }
                Some(Column::Numbers(values)) => {
                    sheet.add_texts(name, front.iter().map(|&run| values[run].to_string()))
                }
                Some(Column::Texts(texts)) => sheet.add_texts(name, front.iter().map(|&run| &texts[run])),
                None => {}
            }
        }
        sheet
    }
}
