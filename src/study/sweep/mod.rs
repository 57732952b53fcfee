//! An equilibrium at each point of a design, written as it goes and resumed after an interruption.

mod design;
#[cfg(test)]
mod fuzz;
mod journal;
mod merge;
mod sbatch_options;
pub mod slurm;
mod sobol;
mod worker;

pub use merge::merge;

use crate::case::{Document, Model};
use crate::error::{Error, Result, suggest};
use crate::folder::{Folder, hash};
use crate::progress::Progress;
use crate::results::summary::{Heading, Summary};
use crate::results::{self, Content, RUNS, Results, figures, to_json};
use design::Design;
use indexmap::IndexSet;
use journal::Journal;
use serde_json::{Value, json};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use worker::Worker;

/// Part `number` of `count`, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shard {
    pub number: usize,
    pub count: usize,
}

impl Shard {
    fn runs(self, total: usize) -> std::ops::Range<usize> {
        total * (self.number - 1) / self.count..total * self.number / self.count
    }
}

/// A checked sweep; nothing has been solved yet.
pub struct Sweep {
    document: Document,
    model: Model,
    design: Design,
    /// The summary figures that rows have.
    columns: IndexSet<String>,
    metrics: Vec<String>,
    files: Vec<(String, Vec<u8>)>,
    /// Of the case, its data and the program's version.
    fingerprint: String,
}

impl Sweep {
    pub fn new(mut document: Document) -> Result<Self> {
        let design = Design::new(&mut document).map_err(|error| document.locate(error))?;
        let models = design.probe(&document)?;
        let mut columns: IndexSet<String> =
            models.iter().flat_map(|model| figures(&to_json(&Summary::blank(model))).into_keys()).collect();
        columns.retain(|column| design.axes.iter().all(|axis| axis.key != *column));
        let mut model = models.into_iter().next().ok_or_else(|| Error::other("the sweep has no point"))?;
        if matches!(design.kind, design::Kind::Grid) && document.get("sweep.seed").is_some() {
            model.warnings.push("`sweep.seed` (--seed) has no effect, as a grid draws no samples".into());
        }
        let mut metrics = document.schema()?.sweep.metrics;
        if let Some(unknown) = metrics.iter().find(|metric| !columns.contains(*metric)) {
            return Err(document.locate(
                Error::input(format!("the summary has no figure `{unknown}`"))
                    .at_key("sweep.metrics")
                    .mend(suggest(unknown, &columns)),
            ));
        }
        if metrics.is_empty() {
            metrics = design.usual_metrics(&model);
        }
        let files = document.portable()?;
        let hashes: String = files
            .iter()
            .flat_map(|(name, bytes)| [hash(name.as_bytes()), hash(&bytes[..])])
            .flatten()
            .collect();
        let fingerprint = hash(hashes.as_bytes()).unwrap_or_default();
        Ok(Self { document, model, design, columns, metrics, files, fingerprint })
    }

    pub fn runs(&self) -> usize {
        self.design.runs
    }

    /// Solves the points that the folder's journal does not have yet. With `restart` it discards the journal.
    pub fn run(
        &self,
        folder: &Folder,
        shard: Option<Shard>,
        restart: bool,
        progress: &Progress,
    ) -> Result<Results> {
        let identity = json!({ "fingerprint": self.fingerprint, "shard": shard.map(|shard| [shard.number, shard.count]) });
        let earlier = results::read_summary(&folder.path).unwrap_or_default();
        if shard.is_some()
            && earlier["fingerprint"] == identity["fingerprint"]
            && earlier["shard"] != identity["shard"]
        {
            return Err(Error::input(format!("{} holds another part of this sweep", folder.path.display()))
                .mend("give each shard a folder of its own with --out"));
        }
        let runs = shard.map_or(0..self.runs(), |shard| shard.runs(self.runs()));
        let journal =
            Journal::open(folder, &identity.to_string(), &worker::header(self), runs.start, restart)?;
        progress.count_to(runs.len(), journal.next - runs.start);

        // Neighbouring points share most of their solves, so that a worker takes a stretch of them at a time.
        let stretch = if self.model.hub.steps() <= 200 {
            (runs.len() / rayon::current_num_threads() / 8).clamp(1, 50)
        } else {
            1
        };
        let (next, journal) = (AtomicUsize::new(journal.next), Mutex::new(journal));
        let work = || {
            let mut worker = Worker::new(self);
            loop {
                let first = next.fetch_add(stretch, Ordering::Relaxed);
                if first >= runs.end {
                    return Ok(());
                }
                for run in first..(first + stretch).min(runs.end) {
                    let line = worker.line(run);
                    journal
                        .lock()
                        .unwrap_or_else(PoisonError::into_inner)
                        .add(run, line)
                        .inspect_err(|_| next.store(runs.end, Ordering::Relaxed))?;
                    progress.advance();
                }
            }
        };
        rayon::broadcast(|_| work()).into_iter().collect::<Result<()>>()?;

        let design = json!({
            "label": self.document.label,
            "design": self.design.kind.name(),
            "keys": self.design.axes.iter().map(|axis| &axis.key).collect::<Vec<_>>(),
            "seed": self.design.seed,
            "total_runs": self.runs(),
            "metrics": self.metrics,
            "case_warnings": self.model.warnings,
            "flows": shard.is_none_or(|shard| shard.number == 1).then(|| Worker::new(self).first_flows()),
        });
        let described = Results::new([to_json(&Heading::new("sweep", &self.model)), identity, design])
            .with_files(self.files.clone());
        conclude(described, &journal::path(folder))
    }
}

/// Removes the journal once its rows are part of a saved result.
pub fn tidy(folder: &Folder) -> Result<()> {
    journal::remove(folder)
}

/// Counts the statuses of finished rows, and finds Sobol indices if the rows are a whole design.
fn conclude(mut results: Results, rows: &Path) -> Result<Results> {
    let summary = &mut results.summary;
    let sheet = results::read_sheet(rows, true, summary)?;
    let (statuses, total) = (sheet.texts("status"), sheet.rows());
    let count = |texts: &mut dyn Iterator<Item = &str>| {
        let mut counts = indexmap::IndexMap::<String, usize>::new();
        texts.filter(|text| !text.is_empty()).for_each(|text| {
            *counts
                .entry(if text.starts_with("gap ") { "stopped at a gap" } else { text }.into())
                .or_default() += 1
        });
        counts
    };
    let flags: Vec<String> = count(&mut sheet.texts("flags").iter().flat_map(|flags| flags.split("; ")))
        .iter()
        .map(|(flag, count)| format!("{flag} in {count} of {total} runs"))
        .collect();
    let mut warnings: Vec<String> =
        results::texts(&summary["case_warnings"]).into_iter().map(String::from).collect();
    warnings.extend(
        flags.iter().map(|flag| format!("{flag}; see the columns `status` and `warnings` of {RUNS}")),
    );
    summary["runs"] = json!(total);
    summary["statuses"] = json!(count(&mut statuses.iter().map(String::as_str)));
    summary["converged"] = json!(statuses.iter().all(|status| status == super::rows::CONVERGED));
    let failures =
        sheet.texts("flags").iter().filter(|flags| flags.contains(super::audited::AUDIT_FAILED)).count();
    summary["audit"] = json!({ "passed": failures == 0, "failures": failures });
    summary["flags"] = json!(flags);
    if summary["design"] == "sobol" && summary["shard"] == Value::Null {
        let indices = sobol::table(
            &sheet,
            &results::texts(&summary["keys"]),
            &results::texts(&summary["metrics"]),
            summary["seed"].as_u64().unwrap_or(0),
            &mut warnings,
        );
        results.sheets.insert("sobol.csv".into(), indices);
    }
    summary["warnings"] = json!(warnings);
    results.files.insert(RUNS.into(), Content::CopyOf(rows.into()));
    Ok(results.with_sheet(RUNS, sheet))
}
