//! Delivers a command's result: draws its figures, saves its folder, and prints its summary and warnings.

use super::arguments::OutputFlags;
use super::exit::Exit;
use super::terminal;
use crate::case::Document;
use crate::case::files::CASE_FILE;
use crate::error::Result;
use crate::folder::Folder;
use crate::report;
use crate::results::json::pretty;
use crate::results::{Answer, Content, Results, SUMMARY};
use indexmap::IndexMap;
use std::path::{Path, PathBuf};

/// Where a result goes, and in what form.
pub struct Destination {
    /// The result folder.
    pub path: PathBuf,
    /// The style of the figures. If it is `None`, neither figures nor the HTML report are written.
    style: Option<report::Style>,
    /// Whether the summary is printed as JSON.
    json: bool,
}

impl Destination {
    /// The folder `out`, or by default `output/LABEL`, with no figures.
    pub fn new(out: Option<&Path>, label: &str, json: bool) -> Self {
        // A label such as ".." would name a folder outside `output`.
        let name = if label.trim_matches('.').is_empty() { "case" } else { label };
        Self { path: out.map_or_else(|| Path::new("output").join(name), PathBuf::from), style: None, json }
    }

    /// The destination that `flags` ask for. The style is checked now, so that a mistake in it does not waste a long
    /// solve.
    pub fn for_case(flags: &OutputFlags, label: &str, case: &Document) -> Result<Self> {
        let style = flags.figures.style(Some(case), Vec::new())?;
        Ok(Self::new(flags.out.as_deref(), label, flags.json).with_style(style, flags.no_figures))
    }

    /// Draws the figures in this style, unless the flag `no_figures` was given.
    pub fn with_style(self, style: report::Style, no_figures: bool) -> Self {
        Self { style: (!no_figures).then_some(style), ..self }
    }

    /// Checks, before a long solve, that the folder may be written.
    pub fn check_early(&self) -> Result<()> {
        Folder::check_early(&self.path, &[SUMMARY, CASE_FILE])
    }

    /// Like [`Self::check_early`], and also checks that the result would not overwrite a file that the case reads.
    pub fn check_early_for(&self, case: &Document) -> Result<()> {
        self.check_early()?;
        if !Folder::is_result(&self.path) {
            return Ok(());
        }
        let copies =
            case.portable()?.into_iter().map(|(name, bytes)| (name, Content::Bytes(bytes))).collect();
        Folder::check_sources(&self.path, &copies, &case.sources())
    }

    /// Saves the result and prints it.
    pub fn deliver(&self, results: &Results) -> Result<Exit> {
        self.deliver_to(&mut Folder::open(&self.path)?, results)
    }

    /// Like [`Self::deliver`], for a command that already has the folder open.
    pub fn deliver_to(&self, folder: &mut Folder, results: &Results) -> Result<Exit> {
        let mut files = results.contents();
        if let Some(style) = self.style.as_ref().filter(|_| !results.answer.is_shard()) {
            files.extend(draw(results, style)?);
        }
        folder.save(&files, &results.sources)?;
        let mut footer = format!("\nResults are in {}", self.path.display());
        if files.contains_key("elasticity.toml") {
            footer += "; a case can name elasticity.toml there";
        }
        if files.contains_key("report.html") {
            footer += "; open report.html there";
        }
        print_answer(&results.answer, self.json, &report::wrapped(&(footer + "\n")))
    }

    /// Prints the result without saving it.
    pub fn print_only(&self, results: &Results) -> Result<Exit> {
        print_answer(&results.answer, self.json, "")
    }
}

/// Draws the figures and the HTML report, and prints any warnings about the style.
pub fn draw(results: &Results, style: &report::Style) -> Result<IndexMap<String, Content>> {
    let drawn = report::draw(results, style)?;
    drawn.warnings.iter().for_each(|warning| terminal::warning(warning));
    Ok(drawn.files)
}

fn print_answer(answer: &Answer, json: bool, footer: &str) -> Result<Exit> {
    terminal::print(&if json { pretty(answer) } else { report::text(answer) + footer })?;
    for warning in answer.caveats().warnings {
        terminal::warning(warning);
    }
    Ok(Exit::of_answer(answer))
}
