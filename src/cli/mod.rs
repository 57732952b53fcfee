//! The command-line program.

mod arguments;
mod bill;
mod look;
mod opening;
mod output;
mod series;
mod starting;
mod sweep;

use crate::api::{self, Case, Report, Watch};
use crate::case::files::CASE_FILE;
use crate::error::{Error, ErrorKind, Result};
use crate::folder::Folder;
use crate::results::json::pretty;
use crate::results::saved::Saved;
use crate::results::{Answer, Results};
use crate::{report, study};
use arguments::{Arguments, Command, Study};
use clap::{CommandFactory, Parser};
use look::Look;
use opening::open;
use output::{Destination, print};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// Runs the `elastihub` program on this process's arguments.
pub fn main() -> ExitCode {
    ExitCode::from(run(Arguments::parse(), std::env::current_exe()))
}

/// Runs the `elastihub` program within another, and gives its exit status. Slurm's jobs call `program` to do the same.
pub fn run_arguments(program: &Path, arguments: impl IntoIterator<Item = OsString>) -> u8 {
    match Arguments::try_parse_from([OsString::from("elastihub")].into_iter().chain(arguments)) {
        Ok(arguments) => run(arguments, std::path::absolute(program)),
        Err(error) => error.print().map_or(1, |()| error.exit_code() as u8),
    }
}

fn run(arguments: Arguments, program: std::io::Result<PathBuf>) -> u8 {
    execute(arguments.command, program).unwrap_or_else(|error| {
        output::complain("error", &error.to_string());
        match error.kind() {
            ErrorKind::Input => 2,
            ErrorKind::Infeasible | ErrorKind::Unbounded => 3,
            ErrorKind::Other | ErrorKind::Interrupted => 1,
        }
    })
}

/// Gives the exit status.
fn execute(command: Command, program: std::io::Result<PathBuf>) -> Result<u8> {
    match command {
        Command::Run(study) => solve(&study, &[], |case| case.solve_even_if_unsound().map(Into::into)),
        Command::Compare { study, tariffs } => {
            solve(&study, &[], |case| case.compare_tariffs(&tariffs).map(Into::into))
        }
        Command::Design { study, frontier } => solve(&study, &[], |case| {
            frontier.map_or_else(|| case.design(), |frontier| case.design_along(&frontier)).map(Into::into)
        }),
        Command::Bill(arguments) => bill::bill(&arguments),
        Command::Scenarios { study, all_samples } => solve(&study, &[], |case| case.scenarios(all_samples)),
        Command::Flexibility { study, allowance } => solve(&study, &[], |case| case.flexibility(&allowance)),
        Command::Plan { study, all_variants, method, seed } => {
            let settings = [("plan.method", method.map(Into::into)), ("plan.seed", seed.map(Into::into))];
            solve(&study, &settings, |case| {
                if all_variants {
                    case.study(study::plan::plan_variants)
                } else {
                    case.plan().map(Into::into)
                }
            })
        }
        Command::Check { study, export } => check(&study, export.as_deref()),
        Command::Sweep(arguments) => sweep::sweep(&arguments, program),
        Command::Merge { folders, output } => sweep::merge(&folders, &output),
        Command::Fit(arguments) => series::fit(&arguments),
        Command::Series(arguments) => series::show(&arguments),
        Command::Plot { folder, look } => plot(&folder, &look),
        Command::Audit { folder, json } => audit(&folder, json),
        Command::Cases => starting::list(),
        Command::New { folder, from } => starting::copy_out(&folder, &from),
        Command::Schema => {
            print(&format!("{:#}\n", schemars::schema_for!(crate::case::schema::CaseFile).as_value()))
                .map(|()| 0)
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "elastihub", &mut script);
            print(&String::from_utf8_lossy(&script)).map(|()| 0)
        }
    }
}

fn solve(
    study: &Study,
    settings: &[(&str, Option<toml::Value>)],
    job: impl FnOnce(&Case) -> Result<Report>,
) -> Result<u8> {
    let document = open(study, settings)?;
    let destination = Destination::for_case(&study.output, &document.label, &document)?;
    destination.check_early_for(&document)?;
    let report = job(&Case::of(document).watched_by(&Watch::of(output::progress())))?;
    destination.deliver(&mut Folder::open(&destination.path)?, &report.results)
}

fn check(study: &Study, export: Option<&Path>) -> Result<u8> {
    let document = open(study, &[])?;
    let model = document.model()?;
    let mut check = study::check::check(&document, &model)?;
    if document.get("design").is_some() {
        check.warnings.extend(document.brief(&model)?.warnings);
    }
    let has_figures = !check.elasticities.is_empty() && !study.output.no_figures;
    let results = Results::new(Answer::Check(check.into()), []).read_from(document.sources());
    if let Some(path) = export {
        output::export(path, &study::check::lp_text(&model))?;
    }
    // A folder of its own, so that checking a case never replaces its results.
    let destination = Destination::for_case(&study.output, &format!("{}-check", document.label), &document)?;
    if study.output.out.is_none() && !has_figures {
        return output::show(&results, study.output.json, None);
    }
    destination.deliver(&mut Folder::open(&destination.path)?, &results)
}

fn audit(folder: &Path, json: bool) -> Result<u8> {
    let verdict = api::audit(folder, &Watch::of(output::progress()))?;
    let mut shown =
        format!("{} is {}.\n", folder.display(), if verdict.passed { "sound" } else { "NOT SOUND" });
    shown.extend(verdict.checked.iter().filter(|_| verdict.passed).map(|sentence| format!("{sentence}\n")));
    if !verdict.flags.is_empty() {
        shown += &format!("Caution: {}\n", verdict.flags.join("; "));
    }
    print(&if json { pretty(&verdict) } else { report::wrapped(&shown) })?;
    for finding in &verdict.findings {
        output::complain("error", finding);
    }
    Ok(u8::from(!verdict.passed))
}

fn plot(path: &Path, look: &Look) -> Result<u8> {
    if !Folder::is_result(path) {
        return Err(Error::input(format!("{} is no result folder", path.display()))
            .mend("name a folder that elastihub wrote, with its hidden .elastihub inside"));
    }
    let mut folder = Folder::open(path)?;
    let case = std::fs::read(path.join(CASE_FILE)).map(|case| (CASE_FILE.to_string(), case));
    let results = Results::new(Answer::read(&Saved::open(path)?)?, case);
    folder.replace(
        &output::draw(&results, &look.style(results.case().as_ref(), results.names())?)?,
        |name| !report::is_drawn(name),
    )?;
    print(&format!("Drew the figures and the report again in {}\n", path.display())).map(|()| 0)
}
