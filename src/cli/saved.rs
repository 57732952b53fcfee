//! The commands that work on a saved result folder: `audit` and `plot`.

use super::arguments::{ReportFlags, ShownResults};
use super::destination::Workbook;
use super::exit::Exit;
use super::{destination, sweep, terminal};
use crate::api::{self, Watch};
use crate::case::files::CASE_FILE;
use crate::error::{Error, Result};
use crate::folder::Folder;
use crate::report::{self, WORKBOOK};
use crate::results::json::pretty;
use crate::results::saved::Saved;
use crate::results::{Answer, Content, RUNS, Results};
use std::path::Path;

pub fn audit(folder: &Path, json: bool) -> Result<Exit> {
    let verdict = api::audit(folder, &Watch::of(terminal::progress()))?;
    let mut shown =
        format!("{} is {}.\n", folder.display(), if verdict.passed { "sound" } else { "NOT SOUND" });
    shown.extend(verdict.checked.iter().filter(|_| verdict.passed).map(|sentence| format!("{sentence}\n")));
    if !verdict.flags.is_empty() {
        shown += &format!("Caution: {}\n", verdict.flags.join("; "));
    }
    terminal::print(&if json { pretty(&verdict) } else { report::wrapped(&shown) })?;
    for finding in &verdict.findings {
        terminal::error(finding);
    }
    Ok(if verdict.passed { Exit::Done } else { Exit::Failed })
}

/// Replaces the figures and the HTML report of a result folder, and the workbook if one is asked for. It keeps the
/// other files, which only a new choice of a sweep's results changes.
pub fn plot(path: &Path, shown: &ShownResults, figures: &ReportFlags) -> Result<Exit> {
    if !Folder::is_result(path) {
        return Err(Error::input(format!("{} is no result folder", path.display()))
            .mend("name a folder that elastihub wrote, with its hidden .elastihub inside"));
    }
    let mut folder = Folder::open(path)?;
    if shown.are_chosen() {
        return sweep::show_other_results(&mut folder, shown, figures);
    }
    let case = std::fs::read(path.join(CASE_FILE)).map(|case| (CASE_FILE.to_string(), case));
    let mut results = Results::new(Answer::read(&Saved::open(path)?)?, case);
    // The report lists the elasticities, which may be among the inputs, and the workbook has a sweep's runs.
    let needed = Folder::listed(path).into_iter().filter(|name| name.starts_with("inputs/") || name == RUNS);
    results.files.extend(needed.map(|name| (name.clone(), Content::CopyOf(path.join(name)))));
    let style = figures.style(results.case().as_ref(), results.names())?;
    let mut files = destination::draw(&results, &style)?;
    let workbook = figures.workbook.then(|| Workbook::new(&results, &style)).transpose()?;
    files.extend(workbook.as_ref().map(Workbook::entry));
    folder.replace(&files, |name| !report::is_drawn(name))?;
    let also = if figures.workbook { format!(", and wrote {WORKBOOK} there") } else { String::new() };
    terminal::print(&format!("Drew the figures and the report again in {}{also}\n", path.display()))?;
    Ok(Exit::Done)
}
