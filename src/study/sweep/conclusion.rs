//! From a sweep's finished rows to its result.

use super::sobol;
use crate::error::Result;
use crate::results::overview::Audits;
use crate::results::status::Status;
use crate::results::sweep::{Setup, SweepResult};
use crate::results::{Answer, Content, RUNS, Results};
use crate::study::audited::AUDIT_FAILED;
use indexmap::IndexMap;
use std::path::Path;

/// Counts the statuses and flags of the `rows`, and finds Sobol indices if they are a whole design.
pub fn conclude(setup: Setup, rows: &Path, files: Vec<(String, Vec<u8>)>) -> Result<Results> {
    let extract = setup.read_runs(rows)?;
    let mut statuses = IndexMap::<Status, usize>::new();
    for status in extract.statuses()? {
        *statuses.entry(status).or_default() += 1;
    }
    let row_flags = extract.texts("flags")?;
    let flags = count_flags(&row_flags);
    let mut warnings = setup.case_warnings.clone();
    warnings.extend(
        flags.iter().map(|flag| format!("{flag}; see the columns `status` and `warnings` of {RUNS}")),
    );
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
        *counts.entry(if flag.starts_with("gap ") { "stopped at a gap" } else { flag }).or_default() += 1;
    }
    counts.iter().map(|(flag, count)| format!("{flag} in {count} of {} runs", rows.len())).collect()
}
