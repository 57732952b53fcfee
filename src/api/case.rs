//! Opening a case, changing it, and turning it into files for another machine. Its studies are in `studies` and
//! `sweep`.

use super::Watch;
use crate::case::files::{CASE_FILE, Origin};
use crate::case::{Document, keys};
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::results::Results;
use std::path::Path;

/// A hub, its customers and its settings, in the format of a case file.
///
/// A case is checked when it is solved, so that it may pass through incomplete states while [`Case::set`] builds it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Case {
    pub(crate) document: Document,
    watch: Option<Watch>,
}

impl Case {
    pub(crate) fn of(document: Document) -> Self {
        Self { document, watch: None }
    }

    /// Opens a case file, a folder with `case.toml`, or else the built-in case of that name.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Document::open(path.as_ref()).map(Self::of)
    }

    /// Opens one of the cases that `elastihub cases` lists.
    pub fn built_in(name: &str) -> Result<Self> {
        Document::built_in(name).map(Self::of)
    }

    /// Reads a case from its text. Paths in it are relative to the working folder.
    pub fn from_toml(text: &str) -> Result<Self> {
        Document::parse(text.as_bytes(), "the case's text".into(), "case", Origin::Folder("".into()))
            .map(Self::of)
    }

    /// Sets a dotted key, as `--set` does: `value` is written as a TOML value or a bare word.
    pub fn set(&mut self, key: &str, value: impl std::fmt::Display) -> Result<&mut Self> {
        self.document.set(key, keys::parse_value(&value.to_string())).map(|()| self)
    }

    /// Sets a series to one value for each step.
    pub fn set_series(&mut self, key: &str, values: &[f64]) -> Result<&mut Self> {
        self.document.set(key, values.to_vec().into()).map(|()| self)
    }

    /// The case with one of its `[variant.NAME]` tables applied.
    pub fn variant(&self, name: &str) -> Result<Self> {
        Ok(Self { document: self.document.variant(name)?, watch: self.watch.clone() })
    }

    /// Changes a dotted key as if the case's file said so. Unlike [`Case::set`], it does not win over a variant.
    pub fn write(&mut self, key: &str, value: impl std::fmt::Display) -> Result<&mut Self> {
        self.document.write(key, keys::parse_value(&value.to_string())).map(|()| self)
    }

    /// The value of a dotted key, written as TOML.
    pub fn get(&self, key: &str) -> Option<String> {
        self.document.get(key).map(ToString::to_string)
    }

    /// Gives the case a data file that is only in memory, under the name by which its keys call it.
    ///
    /// ```
    /// let mut case = elastihub::Case::from_toml("supply.grid = { carrier = 'power', price = 50 }")?;
    /// case.attach("meter.csv", "time,load\n2025-01-01 00:00,3\n2025-01-01 01:00,1\n")
    ///     .set("load.home", "{ carrier = 'power', baseline.file = 'meter.csv' }")?;
    /// assert_eq!(case.solve()?.figure("hub_cost").map(f64::round), Some(200.0));
    /// # Ok::<(), elastihub::Error>(())
    /// ```
    pub fn attach(&mut self, name: &str, contents: impl Into<Vec<u8>>) -> &mut Self {
        self.document.attach(name, contents.into());
        self
    }

    /// The contents of a file that [`Case::attach`] gave it.
    pub fn attached(&self, name: &str) -> Option<&[u8]> {
        self.document.attached(name)
    }

    /// Frees the attached files that no key names any longer.
    ///
    /// ```
    /// let mut case = elastihub::Case::from_toml("load.home.baseline.file = 'new.csv'")?;
    /// case.attach("old.csv", "1\n2\n").attach("new.csv", "3\n4\n").detach_unused();
    /// assert!(case.attached("old.csv").is_none() && case.attached("new.csv").is_some());
    /// # Ok::<(), elastihub::Error>(())
    /// ```
    pub fn detach_unused(&mut self) -> &mut Self {
        self.document.detach_unused();
        self
    }

    /// `case.toml` and every file that it names, by their paths. [`Case::from_files`] takes them on any machine.
    pub fn files(&self) -> Result<Vec<(String, Vec<u8>)>> {
        self.document.portable()
    }

    /// Rebuilds a case from what [`Case::files`] gave.
    pub fn from_files(files: Vec<(String, Vec<u8>)>) -> Result<Self> {
        let (_, text) = files
            .iter()
            .find(|(name, _)| name == CASE_FILE)
            .ok_or_else(|| Error::input("there is no case.toml among the files"))?;
        let mut case = Self::of(Document::parse(text, CASE_FILE.into(), "case", Origin::Folder("".into()))?);
        for (name, contents) in files {
            case.attach(&name, contents);
        }
        Ok(case)
    }

    /// The same case, whose studies report to `watch` and can be stopped by it.
    pub fn watched_by(mut self, watch: &Watch) -> Self {
        self.document.cancel = watch.cancel.clone();
        self.watch = Some(watch.clone());
        self
    }

    /// Runs a study of this case under its watch, and records which files it read.
    pub(crate) fn study(
        &self,
        job: impl FnOnce(&Document, &Progress) -> Result<Results>,
    ) -> Result<super::Report> {
        Ok(super::Report::new(self.watched(job)?.read_from(self.document.sources())))
    }

    /// Runs a job under the case's watch.
    pub(super) fn watched<T>(&self, job: impl FnOnce(&Document, &Progress) -> Result<T>) -> Result<T> {
        let outcome = match &self.watch {
            Some(watch) => job(&self.document, &watch.progress),
            None => job(&self.document, &Progress::new(false)),
        };
        // A search that was stopped may still give its best result so far. That must not be taken for the answer.
        self.document.cancel.check()?;
        outcome
    }
}
