//! The public library: a case, and its solution.

use crate::case::files::Origin;
use crate::case::{Document, keys};
use crate::error::Result;
use crate::folder::Folder;
use crate::progress::Progress;
use crate::results::heading::Command;
use crate::results::run::Run;
use crate::results::{Answer, Results, json};
use crate::study;
use indexmap::IndexMap;
use std::path::Path;

/// A hub, its customers and its settings, in the format of a case file.
///
/// A case is checked when it is solved, so that it may pass through incomplete states while [`Case::set`] builds it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Case(Document);

impl Case {
    /// Opens a case file, a folder with `case.toml`, or else the built-in case of that name.
    pub fn load(place: impl AsRef<Path>) -> Result<Self> {
        Document::open(place.as_ref()).map(Self)
    }

    /// One of the cases that `elastihub cases` lists.
    pub fn built_in(name: &str) -> Result<Self> {
        Document::built_in(name).map(Self)
    }

    /// A case from its text. Paths in it are relative to the working folder.
    pub fn from_toml(text: &str) -> Result<Self> {
        Document::parse(text.as_bytes(), "the case's text".into(), "case", Origin::Folder("".into()))
            .map(Self)
    }

    /// Sets a dotted key, as `--set` does: `value` is written as a TOML value or a bare word.
    pub fn set(&mut self, key: &str, value: impl std::fmt::Display) -> Result<&mut Self> {
        self.0.set(key, keys::parse_value(&value.to_string())).map(|()| self)
    }

    /// Sets a series to one value for each step.
    pub fn set_series(&mut self, key: &str, values: &[f64]) -> Result<&mut Self> {
        self.0.set(key, values.to_vec().into()).map(|()| self)
    }

    /// The case with one of its `[variant.NAME]` tables applied.
    pub fn variant(&self, name: &str) -> Result<Self> {
        self.0.variant(name).map(Self)
    }

    /// Finds the equilibrium. A loop that does not settle is no error: see [`Solution::converged`].
    /// An answer that fails its audit is one, of the kind [`Other`](crate::ErrorKind::Other).
    pub fn solve(&self) -> Result<Solution> {
        let (run, _) = study::run::solve(
            &mut Default::default(),
            &self.0.model()?,
            Command::Run,
            &Progress::new(false),
        )?;
        let files = self.0.portable()?;
        if !run.summary.audit.passed {
            return Err(study::audited::failure(&run.summary.audit.findings));
        }
        Ok(Solution { figures: json::figures(&run), run, files })
    }
}

/// An equilibrium, read by the names that the result files use.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    run: Run,
    /// The case as run.
    files: Vec<(String, Vec<u8>)>,
    figures: IndexMap<String, f64>,
}

impl Solution {
    /// Whether the loop settled within its tolerance.
    pub fn converged(&self) -> bool {
        self.run.summary.converged
    }

    /// What a reader must know before trusting the figures.
    pub fn warnings(&self) -> Vec<&str> {
        self.run.summary.warnings.iter().map(String::as_str).collect()
    }

    /// A figure of `summary.json` by its dotted name, such as `loads.electric.csi`; `None` if absent or undefined.
    pub fn figure(&self, name: &str) -> Option<f64> {
        self.figures.get(name).copied().filter(|figure| !figure.is_nan())
    }

    /// A column of `timeseries.csv`, such as `load.electric.price`, or else of `iterations.csv`. An empty cell is NaN.
    pub fn series(&self, name: &str) -> Option<&[f64]> {
        self.run.timeseries.numbers(name).or_else(|| self.run.iterations.numbers(name))
    }

    /// The text of `summary.json`.
    pub fn summary_json(&self) -> String {
        json::pretty(&self.run)
    }

    /// Writes a result folder without figures; `elastihub plot` draws them.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        let results = Results::new(Answer::Run(self.run.clone().into()), self.files.clone());
        Folder::open(folder.as_ref())?.replace(&results.contents(), |_| false)
    }
}
