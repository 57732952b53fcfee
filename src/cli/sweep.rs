//! The commands `sweep` and `merge`.

use super::arguments::{Output, SweepArguments};
use super::opening::open;
use super::output::{self, Destination, print};
use crate::error::{Error, Result};
use crate::folder::Folder;
use crate::results::RUNS;
use crate::results::json::to_json;
use crate::study::sweep::{self, Sweep, slurm};
use std::path::PathBuf;

pub fn sweep(arguments: &SweepArguments) -> Result<u8> {
    let study = &arguments.study;
    let mut document = open(study, &[])?;
    let mut vary = toml::Table::new();
    for (key, range) in &arguments.vary {
        if vary.insert(key.clone(), range.clone().into()).is_some() {
            return Err(Error::input(format!("`{key}` is varied twice")).mend("give each key one --vary"));
        }
    }
    // Flags are written into the case, so that the saved case is the whole sweep. They replace its own design.
    let redesigned = !vary.is_empty() || arguments.samples.or(arguments.sobol).is_some();
    for key in ["sweep.samples", "sweep.sobol"].into_iter().filter(|_| redesigned) {
        if document.get(key).is_some() {
            document.set(key, "none".into())?;
        }
    }
    let settings: [(&str, Option<toml::Value>); 5] = [
        ("sweep.vary", (!vary.is_empty()).then(|| vary.into())),
        ("sweep.samples", arguments.samples.map(Into::into)),
        ("sweep.sobol", arguments.sobol.map(Into::into)),
        ("sweep.seed", arguments.seed.map(Into::into)),
        ("sweep.metrics", (!arguments.metric.is_empty()).then(|| arguments.metric.clone().into())),
    ];
    for (key, value) in settings {
        if let Some(value) = value {
            document.set(key, value)?;
        }
    }

    let part = arguments
        .shard
        .map(|shard| format!("-shard-{}-of-{}", shard.number, shard.count))
        .unwrap_or_default();
    let (label, sweep) = (document.label.clone(), Sweep::new(document)?);
    let destination = Destination::for_case(&study.output, &(label + &part), sweep.document())?;
    destination.check_early()?;
    let mut folder = Folder::open(&destination.path)?;
    folder.check([RUNS])?;
    if let Some(shards) = arguments.slurm {
        drop(folder);
        let jobs = slurm::submit(
            &sweep,
            &destination.path,
            shards as usize,
            &arguments.sbatch,
            &merge_flags(&study.output),
        )?;
        let said = format!(
            "Submitted {} runs as array job {}, and their merge as job {}.\nResults will be in {}\n",
            sweep.runs(),
            jobs.array,
            jobs.merge,
            destination.path.display()
        );
        return print(&if study.output.json {
            format!("{}\n", to_json(&jobs))
        } else {
            crate::report::wrapped(&said)
        })
        .map(|()| 0);
    }
    let results = sweep.run(&folder, arguments.shard, arguments.restart, &output::progress())?;
    let status = destination.deliver(&mut folder, &results)?;
    sweep::tidy(&folder).map(|()| status)
}

fn merge_flags(output: &Output) -> Vec<String> {
    output.look.flags().into_iter().chain(output.no_figures.then(|| "--no-figures".into())).collect()
}

pub fn merge(folders: &[PathBuf], output: &Output) -> Result<u8> {
    let shards = sweep::merge(folders)?;
    let destination = Destination::new(output.out.as_deref(), &shards.label(), output.json);
    let mut folder = Folder::open(&destination.path)?;
    let results = shards.join(&folder)?;
    let style = output.look.style(results.case().as_ref(), Vec::new())?;
    let status = destination.drawn(style, output.no_figures).deliver(&mut folder, &results)?;
    std::fs::remove_file(folder.private(RUNS))
        .map_err(|error| Error::disk(&folder.path, error))
        .map(|()| status)
}
