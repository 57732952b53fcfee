//! Solves the points of a sweep on all threads, and writes their rows to the journal.

use super::definition::Sweep;
use super::ineffective_keys;
use super::journal::{self, Journal};
use super::pareto::marks;
use super::points::Sampling;
use super::summary::summarise;
use super::worker::{self, Worker};
use crate::error::{Error, Result};
use crate::folder::Folder;
use crate::progress::Progress;
use crate::results::heading::{Command, Heading};
use crate::results::json::to_json;
use crate::results::saved::Saved;
use crate::results::summary::Flow;
use crate::results::sweep::{Setup, Shard};
use crate::results::{RUNS, Results};
use rayon::prelude::*;
use serde::Serialize;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

/// Neighbouring points make good warm starts, so a worker takes up to this many consecutive runs at a time.
const MAX_CHUNK: usize = 50;
/// Chunks are small enough for each thread to get this many, so that the threads finish at about the same time.
const CHUNKS_PER_THREAD: usize = 8;
/// On a longer horizon than this a run is slow, so runs are handed out singly and reach the journal sooner.
const MAX_CHUNKED_STEPS: usize = 200;

/// A journal is resumed only if it was written for the same sweep and the same shard.
#[derive(Serialize)]
struct Identity<'a> {
    fingerprint: &'a str,
    shard: Option<Shard>,
}

impl Sweep {
    /// Solves the points that the folder's journal does not have yet. With `restart` it discards the journal.
    pub fn run(
        &self,
        folder: &Folder,
        shard: Option<Shard>,
        restart: bool,
        progress: &Progress,
    ) -> Result<Results> {
        if shard.is_some()
            && let Ok(existing) = Saved::open(&folder.path).and_then(|saved| Setup::read(&saved))
            && existing.fingerprint == self.fingerprint
            && existing.shard != shard
        {
            return Err(Error::input(format!("{} holds another part of this sweep", folder.path.display()))
                .mend("give each shard a folder of its own with --out"));
        }
        let identity = to_json(&Identity { fingerprint: &self.fingerprint, shard }).to_string();
        let runs = Shard::runs(shard, self.runs());
        let (journal, unshared) =
            Journal::open(folder, &identity, &worker::header(self), runs.start, restart)?;
        progress.count_to(runs.len(), journal.next - runs.start);
        let first_flows = self.solve_runs(journal, runs, progress)?;
        let mut setup = self.setup(shard, first_flows);
        unshared.leave_out_of(&mut setup);
        marks::add(summarise(setup, &journal::path(folder), self.files.clone())?, folder)
    }

    /// Summarises the rows that are saved in the `folder` with this sweep's metrics and objectives, and solves nothing.
    pub fn summarise_again(&self, folder: &Folder, saved: Setup) -> Result<Results> {
        let setup = Setup { metrics: self.metrics.clone(), objectives: self.objectives.clone(), ..saved };
        marks::add(summarise(setup, &folder.path.join(RUNS), self.files.clone())?, folder)
    }

    /// Solves the `runs` that the journal lacks. Returns the flows of run 0, if it was one of them.
    fn solve_runs(
        &self,
        journal: Journal,
        runs: Range<usize>,
        progress: &Progress,
    ) -> Result<Option<Vec<Flow>>> {
        let chunk = match self.model.hub.steps() {
            ..=MAX_CHUNKED_STEPS => {
                (runs.len() / rayon::current_num_threads() / CHUNKS_PER_THREAD).clamp(1, MAX_CHUNK)
            }
            _ => 1,
        };
        let next = AtomicUsize::new(journal.next);
        let journal = Mutex::new(journal);
        let work = || {
            let mut worker = Worker::new(self);
            loop {
                let first = next.fetch_add(chunk, Ordering::Relaxed);
                if first >= runs.end {
                    return Ok(worker.first_flows);
                }
                for run in first..(first + chunk).min(runs.end) {
                    let line = worker.line(run);
                    self.document.cancel.check()?;
                    journal
                        .lock()
                        .unwrap_or_else(PoisonError::into_inner)
                        .add(run, line)
                        .inspect_err(|_| next.store(runs.end, Ordering::Relaxed))?;
                    progress.advance();
                }
            }
        };
        Ok(rayon::broadcast(|_| work()).into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().next())
    }

    /// Describes the sweep for its summary. Run 0 is solved here if its flows are needed and not given.
    pub fn setup(&self, shard: Option<Shard>, first_flows: Option<Vec<Flow>>) -> Setup {
        let solve_first = || {
            let mut worker = Worker::new(self);
            worker.line(0);
            worker.first_flows
        };
        let mut case_warnings = ineffective_keys::from_names(self);
        if matches!(self.points.sampling, Sampling::Grid) && self.document.get("sweep.seed").is_some() {
            case_warnings.push("`sweep.seed` (--seed) has no effect, as a grid draws no samples".into());
        }
        // A merge takes its setup from the first shard, so the other shards skip whatever needs further solves.
        let is_first = shard.is_none_or(|shard| shard.number == 1);
        if is_first {
            case_warnings.extend(ineffective_keys::from_trials(self));
        }
        Setup {
            heading: Heading::new(Command::Sweep, &self.model),
            fingerprint: self.fingerprint.clone(),
            shard,
            label: self.document.label.clone(),
            design: self.points.sampling.name(),
            designs_tariff: self.designs_tariff,
            keys: self.points.parameters.iter().map(|parameter| parameter.key.clone()).collect(),
            sampled_ranges: self
                .points
                .parameters
                .iter()
                .filter_map(|parameter| Some((parameter.key.clone(), parameter.sampled_range()?)))
                .collect(),
            seed: self.points.seed,
            total_runs: self.runs(),
            metrics: self.metrics.clone(),
            objectives: self.objectives.clone(),
            case_warnings,
            flows: is_first.then(|| first_flows.or_else(solve_first)).flatten(),
        }
    }

    /// Solves some runs in memory, and returns the header of `runs.csv` with their rows.
    pub fn rows_as_csv(&self, runs: Range<usize>, progress: &Progress) -> String {
        let lines = runs.into_par_iter().map_init(|| Worker::new(self), |worker, run| worker.line(run));
        worker::header(self) + &lines.inspect(|_| progress.advance()).collect::<String>()
    }
}
