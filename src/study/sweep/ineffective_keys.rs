//! Warns of keys that a sweep varies to no effect.
//!
//! Some keys are known by their names never to affect an equilibrium. For the others the rows usually tell, because
//! they include pairs of points that differ in that key alone. A Latin hypercube of several keys has no such pairs, so
//! a few extra points are solved for it.

use super::definition::Sweep;
use super::points::Sampling;
use super::worker::Worker;
use crate::case::keys::split;
use crate::error::{Error, Result};
use crate::results::json::word;
use crate::results::pareto::MARKS;
use crate::results::status::Status;
use crate::results::sweep::{DesignKind, Setup};
use crate::study::same_results::{ResultValues, is_result, is_same};
use csv::StringRecord;
use std::path::Path;

/// Each key of a Latin hypercube is tried alone at up to this many points.
const TRIAL_POINTS: usize = 8;

/// Returns the reason why no equilibrium of any case depends on this key, if there is one. With
/// `designs_tariff`, each equilibrium is that of a design.
pub fn why_never_read(key: &str, designs_tariff: bool) -> Option<&'static str> {
    let parts = split(key);
    match parts.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["plan", ..]
        | ["converter" | "storage" | "source", _, "size", "cost" | "min" | "max" | "step" | "optional"] => {
            Some("only `plan` reads it; compare plans with `plan --all-variants`")
        }
        ["design", ..] if !designs_tariff => Some(
            "only `design` reads it; add --design (`sweep.design = true`) to design the tariff at each point",
        ),
        ["uncertainty" | "scenario" | "period", ..] => Some("only `scenarios` and `plan` read it"),
        ["sweep" | "style" | "name", ..] => Some("no equilibrium reads it"),
        _ => None,
    }
}

/// Warns of the keys that no equilibrium reads.
pub fn from_names(sweep: &Sweep) -> Vec<String> {
    let warning = |key: &str| {
        Some(format!("varying `{key}` has no effect, as {}", why_never_read(key, sweep.designs_tariff)?))
    };
    sweep.points.parameters.iter().filter_map(|parameter| warning(&parameter.key)).collect()
}

/// Moves each key of a Latin hypercube on its own, at a few points, and warns if no result changes. The key takes
/// the ends of its range, or some of its listed values. It is tried no further once it has changed a result.
pub fn from_trials(sweep: &Sweep) -> Vec<String> {
    let points = &sweep.points;
    if !matches!(points.sampling, Sampling::Hypercube(_)) || points.parameters.len() == 1 {
        return Vec::new();
    }
    let mut worker = Worker::new(sweep);
    let mut solve = |point: &[toml::Value]| worker.row(point).results.as_ref().map(ResultValues::of);
    let mut suspects: Vec<usize> = (0..points.parameters.len())
        .filter(|&index| why_never_read(&points.parameters[index].key, sweep.designs_tariff).is_none())
        .collect();
    let mut tried = 0;
    for run in 0..points.runs.min(TRIAL_POINTS) {
        if suspects.is_empty() {
            break;
        }
        let point = points.point(run);
        let Some(unmoved) = solve(&point) else { continue };
        tried += 1;
        suspects.retain(|&index| {
            points.parameters[index].trial_values().into_iter().all(|value| {
                let mut moved = point.clone();
                moved[index] = value;
                solve(&moved).is_some_and(|moved| moved.same_as(&unmoved))
            })
        });
    }
    let warning = |index: usize| {
        let key = &points.parameters[index].key;
        format!(
            "varying `{key}` has no effect on any figure, at the {tried} point(s) where it was tried alone"
        )
    };
    suspects.into_iter().filter(|_| tried > 0).map(warning).collect()
}

/// Warns of the keys for which the CSV file `rows` shows no effect. A shard, which is one job's part of a sweep,
/// has too few rows to tell.
pub fn from_rows(setup: &Setup, rows: &Path) -> Result<Vec<String>> {
    if setup.shard.is_some() {
        return Ok(Vec::new());
    }
    let mut warnings = Vec::new();
    for (index, key) in
        setup.keys.iter().enumerate().filter(|(_, key)| why_never_read(key, setup.designs_tariff).is_none())
    {
        if has_no_effect(setup, index, rows).map_err(|error| Error::disk(rows, error))? {
            warnings.push(format!(
                "varying `{key}` has no effect: runs that differ only in it have the same figures"
            ));
        }
    }
    Ok(warnings)
}

/// Compares the pairs of rows that differ only in one key, whose index is also its column in the file. Two readers go
/// through the file, one ahead of the other, so that memory does not grow with the sweep.
fn has_no_effect(setup: &Setup, key_index: usize, rows: &Path) -> csv::Result<bool> {
    let Some(row_offset) = row_offset(setup, key_index, rows)? else { return Ok(false) };
    let mut behind = csv::Reader::from_path(rows)?;
    let mut ahead = csv::Reader::from_path(rows)?;
    let columns = Columns::new(behind.headers()?, setup.keys.len());
    let mut has_converged_pair = false;
    for (first, second) in behind.records().zip(ahead.records().skip(row_offset)) {
        let (first, second) = (first?, second?);
        let differing_keys = (0..setup.keys.len()).filter(|&column| first.get(column) != second.get(column));
        if differing_keys.eq([key_index]) {
            if !columns.are_same(&first, &second) {
                return Ok(false);
            }
            // Two runs that failed in the same way say nothing about the key.
            has_converged_pair |= first.get(columns.status) == Some(&word(Status::Converged));
        }
    }
    Ok(has_converged_pair)
}

/// Returns how many rows apart two points lie that differ only in this key, or `None` if there are no such points.
fn row_offset(setup: &Setup, key_index: usize, rows: &Path) -> csv::Result<Option<usize>> {
    match setup.design {
        DesignKind::LatinHypercube => Ok((setup.keys.len() == 1).then_some(1)),
        // In Saltelli's scheme, each block of rows has two independent points A and B, and then one row for each
        // key: A with that key's value taken from B.
        DesignKind::Sobol => Ok(Some(key_index + 2)),
        DesignKind::Grid => {
            // The offset is the key's stride in the grid, which is the first row at which its value changes.
            let mut first_value = None;
            for (row, record) in csv::Reader::from_path(rows)?.records().enumerate() {
                let value = record?.get(key_index).map(String::from);
                if *first_value.get_or_insert_with(|| value.clone()) != value {
                    return Ok(Some(row));
                }
            }
            Ok(None)
        }
    }
}

/// The indices of the columns by which two rows are compared.
struct Columns {
    status: usize,
    /// The hub's cost sets the scale of the rounding error that a comparison allows.
    cost: Option<usize>,
    results: Vec<usize>,
}

impl Columns {
    /// A row has the value of each key, then the status, and then the run's number, results and messages.
    fn new(header: &StringRecord, key_count: usize) -> Self {
        let is_compared = |name: &str| {
            is_result(name)
                && !["status", "run", "flags", "warnings"].contains(&name)
                && !MARKS.contains(&name)
        };
        Self {
            status: key_count,
            cost: header.iter().position(|name| name == "hub_cost"),
            results: (key_count..header.len()).filter(|&column| is_compared(&header[column])).collect(),
        }
    }

    fn are_same(&self, first: &StringRecord, second: &StringRecord) -> bool {
        let number = |row: &StringRecord, column: usize| {
            row.get(column).and_then(|cell| cell.parse().ok()).unwrap_or(f64::NAN)
        };
        let cost =
            self.cost.map(|column| number(first, column)).filter(|cost| cost.is_finite()).unwrap_or(0.0);
        first.get(self.status) == second.get(self.status)
            && self.results.iter().all(|&column| is_same(number(first, column), number(second, column), cost))
    }
}
