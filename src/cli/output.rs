//! What the program prints and saves.

use super::arguments::Output;
use crate::case::Document;
use crate::case::files::CASE_FILE;
use crate::error::{Error, Result};
use crate::folder::{Folder, hash};
use crate::progress::Progress;
use crate::report;
use crate::results::json::pretty;
use crate::results::status::Status;
use crate::results::{Content, Results, SUMMARY};
use indexmap::IndexMap;
use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};

/// Names from a case must not be able to steer a terminal.
fn harmless(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() && letter != '\n' && letter != '\t', " ")
}

/// A reader that has had enough, as `head` does, is no error.
pub fn print(text: &str) -> Result<()> {
    match std::io::stdout().write_all(harmless(text).as_bytes()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::other(format!("cannot print: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn complain(label: &str, message: &str) {
    let coloured =
        std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    // In a log a message stays on its line, for those who search it.
    let (text, length) = (format!("{label}: {}", harmless(message)), label.len());
    let text = if std::io::stderr().is_terminal() { report::wrapped(&text) } else { text };
    let label = if coloured {
        format!("\x1b[1;{}m{label}\x1b[0m", if label == "error" { 31 } else { 33 })
    } else {
        label.into()
    };
    // There is nowhere left to report that standard error is closed.
    let _ = writeln!(std::io::stderr(), "{label}{}", &text[length..]);
}

pub fn progress() -> Progress {
    Progress::new(std::io::stderr().is_terminal())
}

pub fn default_folder(label: &str) -> PathBuf {
    Path::new("output").join(if label.trim_matches('.').is_empty() { "case" } else { label })
}

pub struct Destination {
    pub path: PathBuf,
    /// `None` for no figures and no report.
    style: Option<report::Style>,
    json: bool,
}

impl Destination {
    pub fn new(out: Option<&Path>, label: &str, json: bool) -> Self {
        Self { path: out.map_or_else(|| default_folder(label), PathBuf::from), style: None, json }
    }

    /// The style is checked here, before the work that a slip in it would waste.
    pub fn for_case(output: &Output, label: &str, case: &Document) -> Result<Self> {
        Ok(Self::new(output.out.as_deref(), label, output.json)
            .drawn(output.look.style(Some(case), Vec::new())?, output.no_figures))
    }

    pub fn drawn(self, style: report::Style, no_figures: bool) -> Self {
        Self { style: (!no_figures).then_some(style), ..self }
    }

    pub fn check_early(&self) -> Result<()> {
        Folder::check_early(&self.path, &[SUMMARY, CASE_FILE])
    }

    /// Also finds, before a long solve, whether its result would take the place of a file that the case reads.
    pub fn check_early_for(&self, case: &Document) -> Result<()> {
        self.check_early()?;
        if !Folder::is_result(&self.path) {
            return Ok(());
        }
        let copies =
            case.portable()?.into_iter().map(|(name, bytes)| (name, Content::Bytes(bytes))).collect();
        Folder::check_sources(&self.path, &copies, &case.sources())
    }

    /// Saves and shows a result, and gives the exit status.
    pub fn deliver(&self, folder: &mut Folder, results: &Results) -> Result<u8> {
        let mut files = results.contents();
        if let Some(style) = self.style.as_ref().filter(|_| !results.answer.is_shard()) {
            files.extend(draw(results, style)?);
        }
        folder.save(&files, &results.sources)?;
        let uses = [
            ("elasticity.toml", "; a case can name elasticity.toml there"),
            ("report.html", "; open report.html there"),
        ];
        let report: String =
            uses.into_iter().filter(|(file, _)| files.contains_key(*file)).map(|(_, words)| words).collect();
        show(results, self.json, Some(format!("{}{report}", self.path.display())))
    }
}

pub fn draw(results: &Results, style: &report::Style) -> Result<IndexMap<String, Content>> {
    let drawn = report::draw(results, style)?;
    drawn.warnings.iter().for_each(|warning| complain("warning", warning));
    Ok(drawn.files)
}

/// Gives the exit status.
pub fn show(results: &Results, json: bool, saved: Option<String>) -> Result<u8> {
    let (answer, standing) = (&results.answer, results.answer.standing());
    let place =
        saved.map(|place| report::wrapped(&format!("\nResults are in {place}\n"))).unwrap_or_default();
    print(&if json { pretty(answer) } else { report::text(answer) + &place })?;
    for warning in standing.warnings {
        complain("warning", warning);
    }
    Ok(match standing.status {
        _ if standing.audit_failed => 1,
        Some(Status::NotConverged) => 4,
        Some(Status::Infeasible | Status::Unbounded) => 3,
        Some(Status::Invalid) => 2,
        Some(Status::Failed) => 1,
        Some(Status::Converged | Status::Valid) | None => 0,
    })
}

/// Writes an LP file. Its first line holds the hash of the rest, by which a later export knows that it may replace it.
pub fn export(path: &Path, model: &str) -> Result<()> {
    let heading =
        |body: &[u8]| format!("\\ Written by elastihub; checksum {}\n", hash(body).unwrap_or_default());
    let is_ours = |bytes: Vec<u8>| {
        bytes
            .iter()
            .position(|byte| *byte == b'\n')
            .is_some_and(|end| bytes[..=end] == *heading(&bytes[end + 1..]).as_bytes())
    };
    if path.symlink_metadata().is_ok() && !(path.is_file() && std::fs::read(path).is_ok_and(is_ours)) {
        return Err(Error::input(format!(
            "{} was not written by elastihub, or was changed, so it will not be replaced",
            path.display()
        ))
        .mend("name another file"));
    }
    let write = || {
        path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
        let partial = path.with_extension(format!("partial-{}", std::process::id()));
        std::fs::File::create_new(&partial)?.write_all((heading(model.as_bytes()) + model).as_bytes())?;
        std::fs::rename(partial, path)
    };
    write().map_err(|error| Error::disk(path, error))
}
