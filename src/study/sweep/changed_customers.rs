//! Warns if a sweep reports welfare although its runs have different customers.
//!
//! A run's welfare starts from its loads' baselines and their bills at the reference prices. Where those differ, the
//! difference between two runs' welfare includes the difference between their starting points.

use crate::error::Result;
use crate::results::compare::is_same;
use crate::results::saved::SavedTable;
use crate::results::status::converged_rows;
use crate::results::sweep::Setup;
use std::path::Path;

const WELFARE: [&str; 2] = ["welfare_change", "design.welfare"];
/// The last parts of the names of the columns that are read. Only a load itself has an `incentive`.
const FIELDS: [&str; 5] =
    [".incentive", ".baseline_energy", ".stated_consumption", ".bill.total", ".bill_change"];

/// Returns a warning for the first load whose starting point differs among the converged `rows`.
pub fn warning(setup: &Setup, rows: &Path) -> Result<Option<String>> {
    let Some(welfare) = setup.results().find(|result| WELFARE.contains(result)) else { return Ok(None) };
    let is_wanted = |name: &str| name == "status" || FIELDS.iter().any(|field| name.ends_with(field));
    let runs = SavedTable::read(rows, &is_wanted)?.sheet;
    let converged = converged_rows(&runs);
    let varies = |values: &dyn Fn(usize) -> f64| {
        let mut values = (0..converged.len()).filter(|&run| converged[run]).map(values);
        values.next().is_some_and(|first| values.any(|value| !is_same(first, value, 0.0)))
    };
    let loads =
        runs.columns.keys().filter_map(|name| name.strip_prefix("loads.")?.strip_suffix(".incentive"));
    for load in loads {
        let column = |field: &str| {
            let values = runs.numbers(&format!("loads.{load}.{field}"));
            move |run: usize| values.map_or(f64::NAN, |values| values[run])
        };
        let [stated, baseline, bill, bill_change] =
            ["stated_consumption", "baseline_energy", "bill.total", "bill_change"].map(column);
        let has_devices = (0..converged.len()).any(|run| stated(run).is_finite());
        let changed = if varies(&|run| if stated(run).is_finite() { stated(run) } else { baseline(run) }) {
            "baseline"
        } else if !varies(&|run| bill(run) - bill_change(run)) {
            continue;
        } else if has_devices {
            "devices or the reference price"
        } else {
            "reference price"
        };
        return Ok(Some(format!(
            "the sweep changes the {changed} of load `{load}`, from which `{welfare}` is measured, so a difference between two runs is no gain or loss of welfare"
        )));
    }
    Ok(None)
}
