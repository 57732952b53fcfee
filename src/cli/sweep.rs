//! The commands `sweep` and `merge`. A sweep may be divided into *shards* that run apart, and `merge` joins their
//! results.

use super::arguments::{OutputFlags, ReportFlags, ShownResults, SweepArguments};
use super::destination::Destination;
use super::exit::Exit;
use super::terminal;
use crate::case::Document;
use crate::case::files::CASE_FILE;
use crate::error::{Error, Result};
use crate::folder::Folder;
use crate::report::WORKBOOK;
use crate::results::RUNS;
use crate::results::heading::Command;
use crate::results::json::{to_json, word};
use crate::results::saved::Saved;
use crate::results::sweep::Setup;
use crate::study::sweep::{self, slurm};
use std::path::PathBuf;

/// Unlike the library's sweep, this one writes each row to the result folder as it finishes, so that it can be resumed.
pub fn sweep(arguments: &SweepArguments, program: std::io::Result<PathBuf>) -> Result<Exit> {
    let output = &arguments.case.output;
    let document = arguments.case.open(Vec::new())?;
    let mut label = document.label.clone();
    if let Some(shard) = arguments.shard {
        label += &format!("-shard-{}-of-{}", shard.number, shard.count);
    }
    let sweep = arguments.sweep().checked(document)?;
    let destination = Destination::for_case(output, &label, sweep.document())?;
    destination.check_early_for(sweep.document())?;
    let mut folder = Folder::open(&destination.path)?;
    folder.check([RUNS])?;
    if let Some(shards) = arguments.slurm {
        // The jobs will open the folder themselves, so its lock is released.
        drop(folder);
        let jobs = slurm::submit(
            &sweep,
            program,
            &destination.path,
            shards as usize,
            &arguments.sbatch,
            &output.drawing_flags(),
        )?;
        if output.json {
            terminal::print(&format!("{}\n", to_json(&jobs)))?;
        } else {
            terminal::print_wrapped(&format!(
                "Submitted {} runs as array job {}, and their merge as job {}.\nResults will be in {}\n",
                sweep.runs(),
                jobs.array,
                jobs.merge,
                destination.path.display()
            ))?;
        }
        return Ok(Exit::Done);
    }
    let results = sweep.run(&folder, arguments.shard, arguments.restart, &terminal::progress())?;
    let exit = destination.deliver_to(&mut folder, &results)?;
    sweep::tidy(&folder)?;
    sweep::tidy_marks(&folder)?;
    Ok(exit)
}

pub fn merge(folders: &[PathBuf], output: &OutputFlags) -> Result<Exit> {
    let shards = sweep::merge(folders)?;
    let destination = Destination::new(output.out.as_deref(), &shards.label(), output.json);
    let mut folder = Folder::open(&destination.path)?;
    let sources = folders.iter().map(|shard| shard.join(RUNS)).collect();
    let results = shards.join(&folder)?.read_from(sources);
    let style = output.figures.style(results.case().as_ref(), Vec::new())?;
    let destination = destination.with_style(style, output.no_figures).with_workbook(output.figures.workbook);
    let exit = destination.deliver_to(&mut folder, &results)?;
    // The joined rows were gathered in a private file, which the saved result has now replaced.
    std::fs::remove_file(folder.private(RUNS)).map_err(|error| Error::disk(&folder.path, error))?;
    sweep::tidy_marks(&folder)?;
    Ok(exit)
}

/// Saves and draws a finished sweep again, as if it had been run with these metrics or objectives.
pub fn show_other_results(folder: &mut Folder, shown: &ShownResults, figures: &ReportFlags) -> Result<Exit> {
    let saved = Saved::open(&folder.path)?;
    let path = folder.path.display();
    if saved.command != Command::Sweep {
        return Err(Error::input(format!("{path} is the result of `{}`, and no sweep", word(saved.command)))
            .mend("go without --metric and --pareto"));
    }
    let setup = Setup::read(&saved)?;
    if setup.shard.is_some() {
        return Err(Error::input(format!("{path} holds only a shard of its sweep")).mend("run `merge` first"));
    }
    let sweep = shown.sweep().checked(Document::open(&folder.path.join(CASE_FILE))?)?;
    let style = figures.style(Some(sweep.document()), Vec::new())?;
    let results = sweep.summarise_again(folder, setup)?;
    // An earlier workbook would no longer agree with the summary, so it is written again.
    let has_workbook = figures.workbook || folder.is_ours(WORKBOOK);
    let destination =
        Destination::new(Some(&folder.path), "", false).with_style(style, false).with_workbook(has_workbook);
    let exit = destination.deliver_to(folder, &results);
    sweep::tidy_marks(folder)?;
    exit
}
