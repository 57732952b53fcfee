//! Names the keys that a sweep varies to no effect.
//!
//! Some keys are never read by an equilibrium. Of the others, the rows of a design mostly show it: they hold pairs of
//! points that differ in one key alone. A Latin hypercube of several keys has no such pairs, so a few are solved for it.

use super::definition::Sweep;
use super::design::Kind;
use super::worker::Worker;
use crate::case::keys::split;
use crate::error::{Error, Result};
use crate::results::json::word;
use crate::results::status::Status;
use crate::results::sweep::{DesignKind, Setup};
use crate::study::sameness::{Figures, is_result, is_same};
use csv::StringRecord;
use std::path::Path;

/// At how many points of a Latin hypercube a key must change nothing before it is named.
const TRIAL_POINTS: usize = 8;

/// Why no equilibrium depends on a key, if that is so in every case.
fn never_read(key: &str) -> Option<&'static str> {
    let parts = split(key);
    match parts.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["plan", ..]
        | ["converter" | "storage" | "source", _, "size", "cost" | "min" | "max" | "step" | "optional"] => {
            Some("only `plan` reads it; compare plans with `plan --all-variants`")
        }
        ["design", ..] => Some("only `design` reads it"),
        ["uncertainty" | "scenario" | "period", ..] => Some("only `scenarios` and `plan` read it"),
        ["sweep" | "style" | "name", ..] => Some("no equilibrium reads it"),
        _ => None,
    }
}

/// The warnings that do not need the rows.
pub fn from_case(sweep: &Sweep) -> Vec<String> {
    let warning = |key: &str| Some(format!("varying `{key}` has no effect, as {}", never_read(key)?));
    sweep.design.axes.iter().filter_map(|axis| warning(&axis.key)).collect()
}

/// Moves each key of a Latin hypercube to its ends, at a few of its points. A key that has an effect takes one solve.
pub fn from_trials(sweep: &Sweep) -> Vec<String> {
    let design = &sweep.design;
    if !matches!(design.kind, Kind::Hypercube(_)) || design.axes.len() == 1 {
        return Vec::new();
    }
    let mut worker = Worker::new(sweep);
    let mut solve = |point: &[toml::Value]| worker.row(point).figures.as_ref().map(Figures::of);
    let mut suspects: Vec<usize> =
        (0..design.axes.len()).filter(|&key| never_read(&design.axes[key].key).is_none()).collect();
    let mut tried = 0;
    for run in 0..design.runs.min(TRIAL_POINTS) {
        if suspects.is_empty() {
            break;
        }
        let point = design.point(run);
        let Some(unmoved) = solve(&point) else { continue };
        tried += 1;
        suspects.retain(|&key| {
            design.axes[key].probes().into_iter().all(|value| {
                let mut moved = point.clone();
                moved[key] = value;
                solve(&moved).is_some_and(|moved| moved.same_as(&unmoved))
            })
        });
    }
    let warning = |key: usize| {
        let key = &design.axes[key].key;
        format!(
            "varying `{key}` has no effect on any figure, at the {tried} point(s) where it was tried alone"
        )
    };
    suspects.into_iter().filter(|_| tried > 0).map(warning).collect()
}

/// The warnings that follow from the `rows` of a whole design.
pub fn from_rows(setup: &Setup, rows: &Path) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    for (place, key) in setup.keys.iter().enumerate().filter(|(_, key)| never_read(key).is_none()) {
        if setup.shard.is_none() && is_idle(setup, place, rows).map_err(|error| Error::disk(rows, error))? {
            warnings.push(format!(
                "varying `{key}` has no effect: runs that differ only in it have the same figures"
            ));
        }
    }
    Ok(warnings)
}

/// Reads the file twice over, one reader ahead of the other, so that memory does not grow with the sweep.
fn is_idle(setup: &Setup, key: usize, rows: &Path) -> csv::Result<bool> {
    let Some(distance) = distance(setup, key, rows)? else { return Ok(false) };
    let mut behind = csv::Reader::from_path(rows)?;
    let mut ahead = csv::Reader::from_path(rows)?;
    let columns = Columns::new(behind.headers()?, setup.keys.len());
    let mut has_evidence = false;
    for (first, second) in behind.records().zip(ahead.records().skip(distance)) {
        let (first, second) = (first?, second?);
        if (0..setup.keys.len()).all(|other| (first.get(other) != second.get(other)) == (other == key)) {
            if !columns.are_same(&first, &second) {
                return Ok(false);
            }
            has_evidence |= first.get(columns.status) == Some(&word(Status::Converged));
        }
    }
    Ok(has_evidence)
}

/// How many rows lie between two points that differ only in this key.
fn distance(setup: &Setup, key: usize, rows: &Path) -> csv::Result<Option<usize>> {
    match setup.design {
        DesignKind::LatinHypercube => Ok((setup.keys.len() == 1).then_some(1)),
        // Each base sample has A, B, and then A with each key in turn from B.
        DesignKind::Sobol => Ok(Some(key + 2)),
        DesignKind::Grid => {
            let mut first_value = None;
            for (row, record) in csv::Reader::from_path(rows)?.records().enumerate() {
                let value = record?.get(key).map(String::from);
                if *first_value.get_or_insert_with(|| value.clone()) != value {
                    return Ok(Some(row));
                }
            }
            Ok(None)
        }
    }
}

/// The places of a row's results.
struct Columns {
    status: usize,
    cost: Option<usize>,
    figures: Vec<usize>,
}

impl Columns {
    fn new(header: &StringRecord, keys: usize) -> Self {
        let is_figure =
            |name: &str| is_result(name) && !["status", "run", "flags", "warnings"].contains(&name);
        Self {
            status: keys,
            cost: header.iter().position(|name| name == "hub_cost"),
            figures: (keys..header.len()).filter(|&column| is_figure(&header[column])).collect(),
        }
    }

    fn are_same(&self, first: &StringRecord, second: &StringRecord) -> bool {
        let number = |row: &StringRecord, column: usize| {
            row.get(column).and_then(|cell| cell.parse().ok()).unwrap_or(f64::NAN)
        };
        let cost =
            self.cost.map(|column| number(first, column)).filter(|cost| cost.is_finite()).unwrap_or(0.0);
        first.get(self.status) == second.get(self.status)
            && self.figures.iter().all(|&column| is_same(number(first, column), number(second, column), cost))
    }
}
