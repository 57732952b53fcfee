//! Delivers a command's result: draws its figures, writes its workbook, saves its folder, and prints its summary and warnings.

use super::arguments::OutputFlags;
use super::exit::Exit;
use super::terminal;
use crate::api::temporary_folder;
use crate::case::Document;
use crate::case::files::CASE_FILE;
use crate::error::{Error, Result};
use crate::folder::Folder;
use crate::report::{self, WORKBOOK};
use crate::results::json::pretty;
use crate::results::{Answer, Content, Results, SUMMARY};
use indexmap::IndexMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use tempfile::TempDir;

/// Where a result goes, and in what form.
pub struct Destination {
    /// The result folder.
    pub path: PathBuf,
    /// The style of the figures and of the workbook's labels. If it is `None`, neither is written.
    style: Option<report::Style>,
    /// Whether the figures and the HTML report are written.
    has_figures: bool,
    has_workbook: bool,
    /// Whether the summary is printed as JSON.
    json: bool,
}

impl Destination {
    /// The folder `out`, or by default `output/LABEL`, with no figures.
    pub fn new(out: Option<&Path>, label: &str, json: bool) -> Self {
        // A label such as ".." would name a folder outside `output`.
        let name = if label.trim_matches('.').is_empty() { "case" } else { label };
        let path = out.map_or_else(|| Path::new("output").join(name), PathBuf::from);
        Self { path, style: None, has_figures: false, has_workbook: false, json }
    }

    /// The destination that `flags` ask for. The style is checked now, so that a mistake in it does not waste a long
    /// solve.
    pub fn for_case(flags: &OutputFlags, label: &str, case: &Document) -> Result<Self> {
        let style = flags.figures.style(Some(case), Vec::new())?;
        let destination = Self::new(flags.out.as_deref(), label, flags.json);
        Ok(destination.with_style(style, flags.no_figures).with_workbook(flags.figures.workbook))
    }

    /// Draws the figures in this style, unless the flag `no_figures` was given.
    pub fn with_style(self, style: report::Style, no_figures: bool) -> Self {
        Self { style: Some(style), has_figures: !no_figures, ..self }
    }

    pub fn with_workbook(self, has_workbook: bool) -> Self {
        Self { has_workbook, ..self }
    }

    /// Checks, before a long solve, that the folder may be written.
    pub fn check_early(&self) -> Result<()> {
        let names = [SUMMARY, CASE_FILE].into_iter().chain(self.has_workbook.then_some(WORKBOOK));
        Folder::check_early(&self.path, &names.collect::<Vec<_>>())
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
        if let Some(style) = self.style.as_ref().filter(|_| self.has_figures && !results.answer.is_shard()) {
            files.extend(draw(results, style)?);
        }
        let style = self.style.as_ref().filter(|_| self.has_workbook);
        let workbook = style.map(|style| Workbook::new(results, style)).transpose()?;
        files.extend(workbook.as_ref().map(Workbook::entry));
        folder.save(&files, &results.sources)?;
        let mut footer = format!("\nResults are in {}", self.path.display());
        if files.contains_key("elasticity.toml") {
            footer += "; a case can name elasticity.toml there";
        }
        let to_open: Vec<&str> =
            ["report.html", WORKBOOK].into_iter().filter(|name| files.contains_key(*name)).collect();
        if !to_open.is_empty() {
            footer += &format!("; open {} there", to_open.join(" or "));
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

/// A workbook that waits in a temporary folder until the result is saved, as that of a large sweep may not fit in memory.
pub struct Workbook(TempDir);

impl Workbook {
    pub fn new(results: &Results, style: &report::Style) -> Result<Self> {
        let folder = temporary_folder()?;
        let path = folder.path().join(WORKBOOK);
        let mut file = File::create(&path).map_err(|error| Error::disk(&path, error))?;
        report::write_workbook(results, &style.theme, &mut file)?;
        Ok(Self(folder))
    }

    /// Its path in a result folder, and its content.
    pub fn entry(&self) -> (String, Content) {
        (WORKBOOK.into(), Content::CopyOf(self.0.path().join(WORKBOOK)))
    }
}

fn print_answer(answer: &Answer, json: bool, footer: &str) -> Result<Exit> {
    terminal::print(&if json { pretty(answer) } else { report::text(answer) + footer })?;
    for warning in answer.caveats().warnings {
        terminal::warning(warning);
    }
    Ok(Exit::of_answer(answer))
}
