//! Joins the shards of a sweep.

use super::conclusion::conclude;
use crate::error::{Error, Result};
use crate::folder::Folder;
use crate::results::heading::Command;
use crate::results::saved::Saved;
use crate::results::sweep::{Setup, Shard};
use crate::results::{Content, RUNS, Results, SUMMARY};
use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};

/// A finished shard.
struct Part {
    shard: Shard,
    folder: PathBuf,
    setup: Setup,
}

impl Part {
    /// The error says why the folder is of no use.
    fn read(folder: PathBuf) -> std::result::Result<Self, String> {
        let place = folder.display().to_string();
        let unfinished = |error: Error| format!("{place} holds no finished shard ({})", error.cause());
        let foreign = || format!("{place} is foreign: it is no shard");
        let saved = Saved::open(&folder).map_err(unfinished)?;
        if saved.command != Command::Sweep {
            return Err(foreign());
        }
        let setup = Setup::read(&saved).map_err(unfinished)?;
        Ok(Self { shard: setup.shard.ok_or_else(foreign)?, folder, setup })
    }

    /// The same for all the shards of one sweep.
    fn sweep(&self) -> (&str, usize) {
        (&self.setup.fingerprint, self.shard.count)
    }
}

/// Shards that make up one whole sweep, in order. There is at least one.
pub struct Shards(Vec<Part>);

/// The result folders inside `place`, or else `place` itself.
fn folders_at(place: &Path) -> Vec<PathBuf> {
    let entries = place.read_dir().into_iter().flatten().flatten();
    let mut inside: Vec<PathBuf> =
        entries.map(|entry| entry.path()).filter(|path| path.join(SUMMARY).exists()).collect();
    inside.sort();
    if place.join(SUMMARY).exists() || inside.is_empty() { vec![place.into()] } else { inside }
}

/// Checks the shards in `places`: result folders, or folders of them.
pub fn merge(places: &[PathBuf]) -> Result<Shards> {
    let (mut found, mut problems) = (Vec::new(), Vec::new());
    for folder in places.iter().flat_map(|place| folders_at(place)) {
        match Part::read(folder) {
            Ok(part) => found.push(part),
            Err(problem) => problems.push(problem),
        }
    }
    // The sweep that most of the shards are of is taken to be the one meant.
    let fellows = |part: &&Part| found.iter().filter(|other| other.sweep() == part.sweep()).count();
    let (fingerprint, count) = found.iter().rev().max_by_key(fellows).map_or(("", 0), Part::sweep);
    let fingerprint = fingerprint.to_string();
    let (mut own, foreign): (Vec<Part>, Vec<Part>) =
        found.into_iter().partition(|part| part.sweep() == (&fingerprint, count));
    for part in foreign {
        problems.push(format!(
            "{} is foreign: its case, data, design or number of shards differs",
            part.folder.display()
        ));
    }
    own.sort_by_key(|part| part.shard.number);
    for (first, second) in own.iter().zip(own.iter().skip(1)) {
        if first.shard == second.shard {
            problems.push(format!(
                "shard {}/{count} is doubled, in {} and {}",
                first.shard.number,
                first.folder.display(),
                second.folder.display()
            ));
        }
    }
    let missing =
        (1..=count).filter(|number| own.binary_search_by_key(number, |part| part.shard.number).is_err());
    problems.extend(missing.take(50).map(|number| format!("shard {number}/{count} is missing")));
    if own.is_empty() || !problems.is_empty() {
        return Err(Error::input(format!("cannot merge: {}", problems.join("; ")))
            .mend("name each shard of one sweep once; run any missing ones with --shard"));
    }
    Ok(Shards(own))
}

impl Shards {
    /// The case's short name, fit for a folder whatever the summary says.
    pub fn label(&self) -> String {
        Path::new(&self.0[0].setup.label)
            .file_name()
            .map_or("merged".into(), |name| name.to_string_lossy().into())
    }

    pub fn join(&self, folder: &Folder) -> Result<Results> {
        let path = folder.private(RUNS);
        let disk = |error| Error::disk(&path, error);
        let mut joined = BufWriter::new(File::create(&path).map_err(disk)?);
        let Part { folder: first, setup, .. } = &self.0[0];
        for Part { shard, folder: place, .. } in &self.0 {
            let damaged = || {
                Error::input(format!("{} does not hold the rows of its shard", place.join(RUNS).display()))
                    .mend("run that shard again")
            };
            let mut rows = 0;
            for line in BufReader::new(File::open(place.join(RUNS)).map_err(|_| damaged())?).lines() {
                let line = line.map_err(|_| damaged())?;
                if rows > 0 || shard.number == 1 {
                    writeln!(joined, "{line}").map_err(disk)?;
                }
                rows += 1;
            }
            if rows != Shard::runs(Some(*shard), setup.total_runs).len() + 1 {
                return Err(damaged());
            }
        }
        joined.flush().map_err(disk)?;
        let mut results = conclude(Setup { shard: None, ..setup.clone() }, &path, Vec::new())?;
        let case_files = Folder::listed(first)
            .into_iter()
            .filter(|name| name == crate::case::files::CASE_FILE || name.starts_with("inputs/"));
        results.files.extend(case_files.map(|name| (name.clone(), Content::CopyOf(first.join(name)))));
        Ok(results)
    }
}
