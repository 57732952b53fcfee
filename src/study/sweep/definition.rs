//! A sweep that has been checked, with the columns that its rows will have.

use super::design::{Design, Kind};
use super::idle_keys;
use crate::case::Document;
use crate::error::{Error, Result, suggest};
use crate::folder::hash;
use crate::model::Model;
use crate::results::json::figures;
use crate::results::summary::Summary;
use indexmap::IndexSet;

/// A checked sweep; nothing has been solved yet.
pub struct Sweep {
    pub(super) document: Document,
    pub(super) model: Model,
    pub(super) design: Design,
    /// The summary figures that rows have.
    pub(super) columns: IndexSet<String>,
    pub(super) metrics: Vec<String>,
    pub(super) files: Vec<(String, Vec<u8>)>,
    /// Of the case, its data and the program's version.
    pub(super) fingerprint: String,
}

impl Sweep {
    pub fn new(mut document: Document) -> Result<Self> {
        let design = Design::new(&mut document).map_err(|error| document.locate(error))?;
        let models = design.probe(&document)?;
        let mut columns: IndexSet<String> =
            models.iter().flat_map(|model| figures(&Summary::blank(model)).into_keys()).collect();
        columns.retain(|column| design.axes.iter().all(|axis| axis.key != *column));
        let model = models.into_iter().next().ok_or_else(|| Error::other("the sweep has no point"))?;
        let mut metrics = document.schema()?.sweep.metrics;
        if let Some(unknown) = metrics.iter().find(|metric| !columns.contains(*metric)) {
            return Err(document.locate(
                Error::input(format!("the summary has no figure `{unknown}`"))
                    .at_key("sweep.metrics")
                    .mend(suggest(unknown, &columns)),
            ));
        }
        if metrics.is_empty() {
            metrics = design.usual_metrics(&document, &model);
        }
        let files = document.portable()?;
        let hashes: String = files
            .iter()
            .flat_map(|(name, bytes)| [hash(name.as_bytes()), hash(&bytes[..])])
            .flatten()
            .collect();
        let fingerprint = hash(hashes.as_bytes()).unwrap_or_default();
        Ok(Self { document, model, design, columns, metrics, files, fingerprint })
    }

    /// What is doubtful in the sweep itself. The warnings of its case are those of its runs.
    pub(super) fn warnings(&self) -> Vec<String> {
        let mut warnings = idle_keys::from_case(self);
        if matches!(self.design.kind, Kind::Grid) && self.document.get("sweep.seed").is_some() {
            warnings.push("`sweep.seed` (--seed) has no effect, as a grid draws no samples".into());
        }
        warnings
    }

    /// With its design written in.
    pub fn document(&self) -> &Document {
        &self.document
    }

    pub fn runs(&self) -> usize {
        self.design.runs
    }
}
