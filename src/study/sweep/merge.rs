//! Joins the shards of a sweep.

use super::Shard;
use crate::error::{Error, Result};
use crate::folder::Folder;
use crate::results::{Content, RUNS, Results, SUMMARY, read_summary, text};
use serde_json::Value;
use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};

/// Shards that make up one whole sweep, in order.
pub struct Shards {
    folders: Vec<(Shard, PathBuf)>,
    summary: Value,
}

fn shard_of(summary: &Value) -> Option<Shard> {
    let [number, count] = serde_json::from_value(summary["shard"].clone()).ok()?;
    (1..=count).contains(&number).then_some(Shard { number, count }).filter(|_| count <= 1 << 24)
}

/// Checks the shards in `places`: result folders, or folders of them.
pub fn merge(places: &[PathBuf]) -> Result<Shards> {
    let (mut found, mut problems) = (Vec::new(), Vec::new());
    for place in places {
        let mut inside: Vec<PathBuf> = place
            .read_dir()
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path())
            .filter(|path| path.join(SUMMARY).exists())
            .collect();
        inside.sort();
        for folder in
            if place.join(SUMMARY).exists() || inside.is_empty() { vec![place.clone()] } else { inside }
        {
            match read_summary(&folder).map(|summary| (shard_of(&summary), summary)) {
                Ok((Some(shard), summary)) => found.push((shard, folder, summary)),
                Ok((None, _)) => problems.push(format!("{} is foreign: it is no shard", folder.display())),
                Err(_) => problems.push(format!("{} holds no finished shard", folder.display())),
            }
        }
    }
    let sweep_of = |entry: &(Shard, PathBuf, Value)| (entry.2["fingerprint"].clone(), entry.0.count);
    let commonest = found
        .iter()
        .rev()
        .max_by_key(|entry| found.iter().filter(|other| sweep_of(other) == sweep_of(entry)).count())
        .map(sweep_of);
    let (mut own, foreign): (Vec<_>, Vec<_>) =
        found.into_iter().partition(|entry| Some(sweep_of(entry)) == commonest);
    problems.extend(foreign.iter().map(|entry| {
        format!("{} is foreign: its case, data, design or number of shards differs", entry.1.display())
    }));
    own.sort_by_key(|entry| entry.0.number);
    for pair in own.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
        problems.push(format!(
            "shard {}/{} is doubled, in {} and {}",
            pair[0].0.number,
            pair[0].0.count,
            pair[0].1.display(),
            pair[1].1.display()
        ));
    }
    let count = commonest.map_or(0, |sweep| sweep.1);
    let missing =
        (1..=count).filter(|number| own.binary_search_by_key(number, |entry| entry.0.number).is_err());
    problems.extend(missing.take(50).map(|number| format!("shard {number}/{count} is missing")));
    match own.first() {
        Some(first) if problems.is_empty() => Ok(Shards {
            summary: first.2.clone(),
            folders: own.into_iter().map(|entry| (entry.0, entry.1)).collect(),
        }),
        _ => Err(Error::input(format!("cannot merge: {}", problems.join("; ")))
            .mend("name each shard of one sweep once; run any missing ones with --shard")),
    }
}

impl Shards {
    /// The case's short name, fit for a folder whatever the summary says.
    pub fn label(&self) -> String {
        Path::new(text(&self.summary["label"]))
            .file_name()
            .map_or("merged".into(), |name| name.to_string_lossy().into())
    }

    pub fn join(&self, folder: &Folder) -> Result<Results> {
        let path = folder.private(RUNS);
        let disk = |error| Error::disk(&path, error);
        let mut joined = BufWriter::new(File::create(&path).map_err(disk)?);
        let total = self.summary["total_runs"].as_u64().unwrap_or(0).min(1 << 32) as usize;
        for (shard, place) in &self.folders {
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
            if rows != shard.runs(total).len() + 1 {
                return Err(damaged());
            }
        }
        joined.flush().map_err(disk)?;
        let mut results = Results { summary: self.summary.clone(), ..Results::default() };
        results.summary["shard"] = Value::Null;
        let first = &self.folders[0].1;
        let case_files = Folder::listed(first)
            .into_iter()
            .filter(|name| name == crate::case::files::CASE_FILE || name.starts_with("inputs/"));
        results.files.extend(case_files.map(|name| (name.clone(), Content::CopyOf(first.join(name)))));
        super::conclude(results, &path)
    }
}
