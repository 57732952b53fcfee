//! Solves a sweep's points on all threads.

use super::conclusion::conclude;
use super::definition::Sweep;
use super::idle_keys;
use super::journal::{self, Journal};
use super::worker::{self, Worker};
use crate::error::{Error, Result};
use crate::folder::Folder;
use crate::progress::Progress;
use crate::results::Results;
use crate::results::heading::{Command, Heading};
use crate::results::json::to_json;
use crate::results::saved::Saved;
use crate::results::summary::Flow;
use crate::results::sweep::{Setup, Shard};
use rayon::prelude::*;
use serde::Serialize;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

/// What a journal must have been written for, if it is to be resumed.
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
            && let Ok(earlier) = Saved::open(&folder.path).and_then(|saved| Setup::read(&saved))
            && earlier.fingerprint == self.fingerprint
            && earlier.shard != shard
        {
            return Err(Error::input(format!("{} holds another part of this sweep", folder.path.display()))
                .mend("give each shard a folder of its own with --out"));
        }
        let identity = to_json(&Identity { fingerprint: &self.fingerprint, shard }).to_string();
        let runs = Shard::runs(shard, self.runs());
        let journal = Journal::open(folder, &identity, &worker::header(self), runs.start, restart)?;
        progress.count_to(runs.len(), journal.next - runs.start);
        let first_flows = self.fill(journal, runs, progress)?;
        conclude(self.setup(shard, first_flows), &journal::path(folder), self.files.clone())
    }

    /// Gives the flows of the first point, if it was among them.
    fn fill(&self, journal: Journal, runs: Range<usize>, progress: &Progress) -> Result<Option<Vec<Flow>>> {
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
                    return Ok(worker.first_flows);
                }
                for run in first..(first + stretch).min(runs.end) {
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

    pub fn setup(&self, shard: Option<Shard>, first_flows: Option<Vec<Flow>>) -> Setup {
        let solve_first = || {
            let mut worker = Worker::new(self);
            worker.line(0);
            worker.first_flows
        };
        // A merge takes its setup from the first shard, so the others are spared what needs further solves.
        let is_first = shard.is_none_or(|shard| shard.number == 1);
        let mut case_warnings = self.warnings();
        if is_first {
            case_warnings.extend(idle_keys::from_trials(self));
        }
        Setup {
            heading: Heading::new(Command::Sweep, &self.model),
            fingerprint: self.fingerprint.clone(),
            shard,
            label: self.document.label.clone(),
            design: self.design.kind.name(),
            keys: self.design.axes.iter().map(|axis| axis.key.clone()).collect(),
            seed: self.design.seed,
            total_runs: self.runs(),
            metrics: self.metrics.clone(),
            case_warnings,
            flows: is_first.then(|| first_flows.or_else(solve_first)).flatten(),
        }
    }

    /// Some rows of `runs.csv` under its header, solved in memory.
    pub fn table(&self, runs: Range<usize>, progress: &Progress) -> String {
        let lines = runs.into_par_iter().map_init(|| Worker::new(self), |worker, run| worker.line(run));
        worker::header(self) + &lines.inspect(|_| progress.advance()).collect::<String>()
    }
}
