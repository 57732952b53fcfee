//! From a sweep's finished rows to its result.

use super::{idle_keys, sobol};
use crate::error::{Error, Result};
use crate::results::overview::Audits;
use crate::results::status::Status;
use crate::results::sweep::{Setup, SweepResult};
use crate::results::{Answer, Content, RUNS, Results};
use crate::study::audited::AUDIT_FAILED;
use crate::study::rows::among_many;
use crate::study::tally::{self, Tally};
use indexmap::IndexMap;
use std::path::Path;

/// Counts the statuses, flags and warnings of the `rows`, and finds Sobol indices if they are a whole design.
pub fn conclude(setup: Setup, rows: &Path, files: Vec<(String, Vec<u8>)>) -> Result<Results> {
    let extract = setup.read_runs(rows)?;
    let mut statuses = IndexMap::<Status, usize>::new();
    for status in extract.statuses()? {
        *statuses.entry(status).or_default() += 1;
    }
    let row_flags = extract.texts("flags")?;
    let flags = count_flags(&row_flags);
    let tally = count_warnings(rows).map_err(|error| Error::disk(rows, error))?;
    // Shards of earlier releases list among these what their rows say too.
    let mut warnings: Vec<String> =
        setup.case_warnings.iter().filter(|text| !tally.has(text)).cloned().collect();
    warnings.extend(idle_keys::from_rows(&setup, rows)?);
    warnings.extend(tally.warnings("runs"));
    let indices = setup
        .has_indices()
        .then(|| sobol::analyse(&extract.sheet, &setup.keys, &setup.metrics, setup.seed, &mut warnings));
    let failures = row_flags.iter().filter(|flags| flags.contains(AUDIT_FAILED)).count();
    let sweep = SweepResult {
        setup,
        runs: row_flags.len(),
        converged: statuses.keys().all(|status| *status == Status::Converged),
        statuses,
        audit: Some(Audits::with_failures(failures)),
        flags,
        warnings,
        extract: extract.sheet,
        indices,
    };
    let mut results = Results::new(Answer::Sweep(sweep.into()), files);
    results.files.insert(RUNS.into(), Content::CopyOf(rows.into()));
    Ok(results)
}

fn count_flags(rows: &[String]) -> Vec<String> {
    let mut counts = IndexMap::<&str, usize>::new();
    for flag in rows.iter().flat_map(|flags| flags.split("; ")).filter(|flag| !flag.is_empty()) {
        *counts.entry(among_many(flag)).or_default() += 1;
    }
    counts.iter().map(|(flag, count)| format!("{flag} in {count} of {} runs", rows.len())).collect()
}

/// Reads a row at a time, as the warnings of a large sweep would not fit in memory.
fn count_warnings(rows: &Path) -> csv::Result<Tally> {
    let mut reader = csv::Reader::from_path(rows)?;
    let header = reader.headers()?.clone();
    let [run, warnings] = ["run", "warnings"].map(|name| header.iter().position(|column| column == name));
    let mut tally = Tally::default();
    let mut record = csv::StringRecord::new();
    while reader.read_record(&mut record)? {
        let cell = |column: Option<usize>| column.and_then(|column| record.get(column)).unwrap_or("");
        tally.add(&format!("run {}", cell(run)), tally::from_cell(cell(warnings)));
    }
    Ok(tally)
}
