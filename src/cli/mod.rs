//! The command-line program. It parses the arguments, runs a study through `api`, and then prints and saves the result.
//!
//! `arguments` defines the commands and their flags. `terminal`, `exit` and `destination` are how any command reports,
//! and each of the other files runs one command or a few related ones.

mod arguments;
mod destination;
mod exit;
mod terminal;

mod bill;
mod built_in;
mod check;
mod explore;
mod fit;
mod saved;
mod series;
mod sweep;

use crate::api::{Case, Report, Watch};
use crate::case::schema::JSON_SCHEMA;
use crate::error::Result;
use crate::study;
use arguments::{Arguments, CaseFlags, Command};
use clap::{CommandFactory, Parser};
use destination::Destination;
use exit::Exit;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// Runs the `elastihub` program on this process's arguments.
pub fn main() -> ExitCode {
    ExitCode::from(run(Arguments::parse(), std::env::current_exe()))
}

/// Runs `elastihub` inside another program, and gives its exit status. A sweep's Slurm jobs will start `program`.
pub fn run_arguments(program: &Path, arguments: impl IntoIterator<Item = OsString>) -> u8 {
    match Arguments::try_parse_from([OsString::from("elastihub")].into_iter().chain(arguments)) {
        Ok(arguments) => run(arguments, std::path::absolute(program)),
        Err(error) => error.print().map_or(1, |()| error.exit_code() as u8),
    }
}

/// Gives the exit status. `program` is the path by which Slurm's jobs can start this program.
fn run(arguments: Arguments, program: std::io::Result<PathBuf>) -> u8 {
    crate::report::hush_failed_writes();
    let exit = execute(arguments.command, program).unwrap_or_else(|error| {
        terminal::error(&error.to_string());
        Exit::of_error(&error)
    });
    exit as u8
}

fn execute(command: Command, program: std::io::Result<PathBuf>) -> Result<Exit> {
    match command {
        Command::Run { case, compare_plain } => {
            let settings = compare_plain.then(|| ("loop.compare_plain", true.into()));
            solve(&case, Vec::from_iter(settings), &|case| Ok(case.solve_even_if_unsound()?.into()))
        }
        Command::Compare { case, tariffs } => {
            solve(&case, Vec::new(), &|case| Ok(case.compare_tariffs(&tariffs)?.into()))
        }
        Command::Design { case, frontier } => solve(&case, Vec::new(), &|case| match &frontier {
            Some(frontier) => Ok(case.design_along(frontier)?.into()),
            None => Ok(case.design()?.into()),
        }),
        Command::Scenarios { case, all_samples, metric } => {
            let settings = (!metric.is_empty()).then(|| ("uncertainty.metrics", metric.into()));
            solve(&case, Vec::from_iter(settings), &|case| case.scenarios(all_samples))
        }
        Command::Flexibility { case, allowance } => {
            solve(&case, Vec::new(), &|case| case.flexibility(&allowance))
        }
        Command::Plan { case, all_variants, method, seed } => {
            let mut settings = Vec::new();
            settings.extend(method.map(|method| ("plan.method", method.into())));
            settings.extend(seed.map(|seed| ("plan.seed", seed.into())));
            solve(&case, settings, &|case| match all_variants {
                true => case.study(study::plan::plan_variants),
                false => Ok(case.plan()?.into()),
            })
        }
        Command::Explore(arguments) => explore::explore(&arguments),
        Command::Check { case, export } => check::check(&case, export.as_deref()),
        Command::Sweep(arguments) => sweep::sweep(&arguments, program),
        Command::Merge { folders, output } => sweep::merge(&folders, &output),
        Command::Bill(arguments) => bill::bill(&arguments),
        Command::Fit(arguments) => fit::fit(&arguments),
        Command::Series(arguments) => series::show(&arguments),
        Command::Plot { folder, shown, figures } => saved::plot(&folder, &shown, &figures),
        Command::Audit { folder, json } => saved::audit(&folder, json),
        Command::Cases => built_in::list(),
        Command::New { folder, from } => built_in::copy_out(&folder, &from),
        Command::Schema => {
            terminal::print(JSON_SCHEMA)?;
            Ok(Exit::Done)
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "elastihub", &mut script);
            terminal::print(&String::from_utf8_lossy(&script))?;
            Ok(Exit::Done)
        }
    }
}

/// Opens the case with the command's own `settings`, runs the `study` on it, and delivers the result.
fn solve(
    flags: &CaseFlags,
    settings: Vec<(&str, toml::Value)>,
    study: &dyn Fn(&Case) -> Result<Report>,
) -> Result<Exit> {
    let document = flags.open(settings)?;
    let destination = Destination::for_case(&flags.output, &document.label, &document)?;
    destination.check_early_for(&document)?;
    let report = study(&Case::of(document).watched_by(&Watch::of(terminal::progress())))?;
    destination.deliver(&report.results)
}
