//! Turns the finished rows of a sweep into its result.

use super::{changed_customers, ineffective_keys, pareto, sobol};
use crate::error::{Error, Result};
use crate::results::overview::Audits;
use crate::results::status::{Status, without_gap_size};
use crate::results::sweep::{Setup, SweepResult};
use crate::results::{Answer, Content, RUNS, Results};
use crate::study::audited::AUDIT_FAILED;
use crate::study::message_counts::{self, Tally};
use indexmap::IndexMap;
use std::path::Path;

/// Counts the statuses, flags and warnings in the CSV file `rows`, and finds the Sobol indices and the Pareto front
/// if the sweep asks for them and is complete. The `files` are the case and its data.
pub fn summarise(setup: Setup, rows: &Path, files: Vec<(String, Vec<u8>)>) -> Result<Results> {
    let mut extract = setup.read_runs(rows)?;
    let mut statuses = IndexMap::<Status, usize>::new();
    for status in extract.statuses()? {
        *statuses.entry(status).or_default() += 1;
    }
    let row_flags = extract.texts("flags")?;
    let flags = count_flags(&row_flags);
    let counts = count_warnings(rows, &setup.keys).map_err(|error| Error::disk(rows, error))?;
    // Shards from earlier releases repeat their rows' warnings among the case's warnings.
    let mut warnings: Vec<String> =
        setup.case_warnings.iter().filter(|text| !counts.has(text)).cloned().collect();
    warnings.extend(ineffective_keys::from_rows(&setup, rows)?);
    warnings.extend(counts.warnings("runs"));
    warnings.extend(changed_customers::warning(&setup, rows)?);
    let pareto = setup
        .traded()
        .map(|objectives| pareto::analyse(&mut extract, objectives, &setup.keys))
        .transpose()?;
    warnings.extend(setup.objectives.iter().flat_map(|pair| pareto::directions::warnings(pair, &setup.keys)));
    warnings.extend(pareto.iter().flat_map(pareto::warnings));
    let indices = setup
        .has_indices()
        .then(|| sobol::analyse(&extract.sheet, &setup.keys, &setup.metrics, setup.seed, &mut warnings));
    let failures =
        row_flags.iter().filter(|flags| flags.split("; ").any(|flag| flag == AUDIT_FAILED)).count();
    let sweep = SweepResult {
        setup,
        runs: row_flags.len(),
        converged: statuses.keys().all(|status| *status == Status::Converged),
        statuses,
        audit: Some(Audits::with_failures(failures)),
        flags,
        warnings,
        pareto,
        extract: extract.sheet,
        indices,
    };
    let mut results = Results::new(Answer::Sweep(sweep.into()), files);
    results.files.insert(RUNS.into(), Content::CopyOf(rows.into()));
    Ok(results)
}

/// Describes each distinct flag with the number of rows that have it.
fn count_flags(rows: &[String]) -> Vec<String> {
    let mut counts = IndexMap::<&str, usize>::new();
    for flag in rows.iter().flat_map(|flags| flags.split("; ")).filter(|flag| !flag.is_empty()) {
        *counts.entry(without_gap_size(flag)).or_default() += 1;
    }
    counts.iter().map(|(flag, count)| format!("{flag} in {count} of {} runs", rows.len())).collect()
}

/// Reads one row at a time, because the warnings of a large sweep would not fit in memory.
fn count_warnings(rows: &Path, keys: &[String]) -> csv::Result<Tally> {
    let mut reader = csv::Reader::from_path(rows)?;
    let header = reader.headers()?.clone();
    let position = |name: &str| header.iter().position(|column| column == name);
    let [run, warnings] = ["run", "warnings"].map(position);
    let of_keys: Vec<Option<usize>> = keys.iter().map(|key| position(key)).collect();
    let mut counts = Tally::over(keys);
    let mut record = csv::StringRecord::new();
    while reader.read_record(&mut record)? {
        let cell = |column: Option<usize>| column.and_then(|column| record.get(column)).unwrap_or("");
        let settings: Vec<&str> = of_keys.iter().map(|column| cell(*column)).collect();
        counts.add_at(&format!("run {}", cell(run)), &settings, message_counts::from_cell(cell(warnings)));
    }
    Ok(counts)
}
