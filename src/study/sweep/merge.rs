//! Checks that a set of result folders holds each shard of one sweep once, and joins their rows into one result.

use super::pareto::marks;
use super::shared_columns::Unshared;
use super::summary::summarise;
use crate::case::files::CASE_FILE;
use crate::error::{Error, Result};
use crate::folder::Folder;
use crate::results::heading::Command;
use crate::results::saved::Saved;
use crate::results::sweep::{Setup, Shard};
use crate::results::{Content, RUNS, Results, SUMMARY};
use crate::sorting::Order;
use indexmap::IndexSet;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};

/// An error message names no more missing shards than this.
const MAX_NAMED_MISSING: usize = 50;

/// The result folder of one shard.
struct FinishedShard {
    shard: Shard,
    folder: PathBuf,
    setup: Setup,
}

impl FinishedShard {
    /// The error is a phrase that says why the folder cannot be merged.
    fn read(folder: PathBuf) -> std::result::Result<Self, String> {
        let path = folder.display().to_string();
        let unfinished = |error: Error| format!("{path} holds no finished shard ({})", error.cause());
        let foreign = || format!("{path} is foreign: it is no shard");
        let saved = Saved::open(&folder).map_err(unfinished)?;
        if saved.command != Command::Sweep {
            return Err(foreign());
        }
        let setup = Setup::read(&saved).map_err(unfinished)?;
        Ok(Self { shard: setup.shard.ok_or_else(foreign)?, folder, setup })
    }

    fn damaged(&self) -> Error {
        Error::input(format!("{} does not hold the rows of its shard", self.folder.join(RUNS).display()))
            .mend("run that shard again")
    }

    /// Returns the lines of `runs.csv`, beginning with its header.
    fn lines(&self) -> Result<impl Iterator<Item = Result<String>>> {
        let file = File::open(self.folder.join(RUNS)).map_err(|_| self.damaged())?;
        Ok(BufReader::new(file).lines().map(|line| line.map_err(|_| self.damaged())))
    }

    fn header(&self) -> Result<String> {
        self.lines()?.next().ok_or_else(|| self.damaged())?
    }

    /// Identifies the sweep by its fingerprint and its number of shards.
    fn sweep(&self) -> (&str, usize) {
        (&self.setup.fingerprint, self.shard.count)
    }
}

/// The shards of one whole sweep, in order. There is at least one.
pub struct Shards(Vec<FinishedShard>);

/// Returns `path` itself if it is a result folder or contains none, and otherwise the result folders in it.
fn folders_at(path: &Path) -> Vec<PathBuf> {
    let entries = path.read_dir().into_iter().flatten().flatten();
    let mut inside: Vec<PathBuf> =
        entries.map(|entry| entry.path()).filter(|path| path.join(SUMMARY).exists()).collect();
    inside.sort();
    if path.join(SUMMARY).exists() || inside.is_empty() { vec![path.into()] } else { inside }
}

/// Finds and checks the shards. Each of the `paths` is a result folder, or a folder of result folders.
pub fn merge(paths: &[PathBuf]) -> Result<Shards> {
    let mut readable = Vec::new();
    let mut problems = Vec::new();
    for folder in paths.iter().flat_map(|path| folders_at(path)) {
        match FinishedShard::read(folder) {
            Ok(finished) => readable.push(finished),
            Err(problem) => problems.push(problem),
        }
    }
    // If the shards come from several sweeps, the user is taken to mean the sweep with the most shards.
    let count_alike =
        |finished: &&FinishedShard| readable.iter().filter(|other| other.sweep() == finished.sweep()).count();
    let (fingerprint, count) =
        readable.iter().rev().max_by_key(count_alike).map_or(("", 0), FinishedShard::sweep);
    let fingerprint = fingerprint.to_string();
    let (mut shards, foreign): (Vec<FinishedShard>, Vec<FinishedShard>) =
        readable.into_iter().partition(|finished| finished.sweep() == (&fingerprint, count));
    for finished in foreign {
        problems.push(format!(
            "{} is foreign: its case, data, design or number of shards differs",
            finished.folder.display()
        ));
    }
    shards.order_by_key(|finished| finished.shard.number);
    for (first, second) in shards.iter().zip(shards.iter().skip(1)) {
        if first.shard == second.shard {
            problems.push(format!(
                "shard {}/{count} is doubled, in {} and {}",
                first.shard.number,
                first.folder.display(),
                second.folder.display()
            ));
        }
    }
    let missing = (1..=count)
        .filter(|number| shards.binary_search_by_key(number, |finished| finished.shard.number).is_err());
    problems
        .extend(missing.take(MAX_NAMED_MISSING).map(|number| format!("shard {number}/{count} is missing")));
    if shards.is_empty() || !problems.is_empty() {
        return Err(Error::input(format!("cannot merge: {}", problems.join("; ")))
            .mend("name each shard of one sweep once; run any missing ones with --shard"));
    }
    Ok(Shards(shards))
}

impl Shards {
    /// Returns the case's short name. It is read from a file and will name a folder, so any directories are stripped
    /// from it.
    pub fn label(&self) -> String {
        Path::new(&self.0[0].setup.label)
            .file_name()
            .map_or("merged".into(), |name| name.to_string_lossy().into())
    }

    /// Writes the rows of all shards to one file. Returns the columns that it left out, as some shards lack them.
    fn concatenate(&self, path: &Path) -> Result<Unshared> {
        let disk = |error| Error::disk(path, error);
        let headers: IndexSet<String> = self.0.iter().map(FinishedShard::header).collect::<Result<_>>()?;
        let unshared = Unshared::among(&headers.iter().map(String::as_str).collect::<Vec<_>>());
        let shared_header = unshared.selection(&headers[0]).apply(&headers[0]);
        let mut joined = BufWriter::new(File::create(path).map_err(disk)?);
        joined.write_all(shared_header.as_bytes()).map_err(disk)?;
        for finished in &self.0 {
            let header = finished.header()?;
            let selection = unshared.selection(&header);
            let mut rows = 0;
            for line in finished.lines()?.skip(1) {
                joined.write_all(selection.apply(&line?).as_bytes()).map_err(disk)?;
                rows += 1;
            }
            let expected = Shard::runs(Some(finished.shard), finished.setup.total_runs).len();
            if rows != expected || selection.apply(&header) != shared_header {
                return Err(finished.damaged());
            }
        }
        joined.flush().map_err(disk)?;
        Ok(unshared)
    }

    /// Concatenates the shards' rows in a temporary file of `folder`, and summarises them.
    pub fn join(&self, folder: &Folder) -> Result<Results> {
        let path = folder.private(RUNS);
        let FinishedShard { folder: first, setup, .. } = &self.0[0];
        let mut setup = Setup { shard: None, ..setup.clone() };
        self.concatenate(&path)?.leave_out_of(&mut setup);
        // The case is held in memory, because the report takes its style and its text from there.
        let case = fs::read(first.join(CASE_FILE)).map_err(|error| {
            Error::input(format!("cannot read {}: {error}", first.join(CASE_FILE).display()))
                .mend("run that shard again")
        })?;
        let mut results = summarise(setup, &path, vec![(CASE_FILE.into(), case)])?;
        let inputs = Folder::listed(first).into_iter().filter(|name| name.starts_with("inputs/"));
        results.files.extend(inputs.map(|name| (name.clone(), Content::CopyOf(first.join(name)))));
        marks::add(results, folder)
    }
}
