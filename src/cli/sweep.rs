//! The commands `sweep` and `merge`.

use super::arguments::{Output, SweepArguments};
use super::opening::open;
use super::output::{self, Destination, print};
use crate::api::Sweep;
use crate::error::{Error, Result};
use crate::folder::Folder;
use crate::results::RUNS;
use crate::results::json::to_json;
use crate::study::sweep::{self, slurm};
use std::path::PathBuf;

fn design(arguments: &SweepArguments) -> Sweep {
    let mut sweep = arguments.vary.iter().fold(Sweep::new(), |sweep, (key, range)| sweep.vary(key, range));
    sweep = arguments.samples.into_iter().fold(sweep, Sweep::samples);
    sweep = arguments.sobol.into_iter().fold(sweep, Sweep::sobol);
    sweep = arguments.seed.into_iter().fold(sweep, Sweep::seed);
    arguments.metric.iter().fold(sweep, |sweep, name| sweep.metric(name))
}

/// Unlike the library's, its rows go to the result folder as they finish, so that it can be resumed or shared out.
pub fn sweep(arguments: &SweepArguments, program: std::io::Result<PathBuf>) -> Result<u8> {
    let study = &arguments.study;
    let document = open(study, &[])?;
    let part = arguments
        .shard
        .map(|shard| format!("-shard-{}-of-{}", shard.number, shard.count))
        .unwrap_or_default();
    let (label, sweep) = (document.label.clone(), design(arguments).checked(document)?);
    let destination = Destination::for_case(&study.output, &(label + &part), sweep.document())?;
    destination.check_early_for(sweep.document())?;
    let mut folder = Folder::open(&destination.path)?;
    folder.check([RUNS])?;
    if let Some(shards) = arguments.slurm {
        drop(folder);
        let jobs = slurm::submit(
            &sweep,
            program,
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
    let sources = folders.iter().map(|shard| shard.join(RUNS)).collect();
    let results = shards.join(&folder)?.read_from(sources);
    let style = output.look.style(results.case().as_ref(), Vec::new())?;
    let status = destination.drawn(style, output.no_figures).deliver(&mut folder, &results)?;
    std::fs::remove_file(folder.private(RUNS))
        .map_err(|error| Error::disk(&folder.path, error))
        .map(|()| status)
}
