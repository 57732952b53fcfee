//! Checks a sweep before anything is solved, and works out the columns that its rows will have.

use super::designs::DesignColumns;
use super::points::Points;
use crate::case::Document;
use crate::error::{Error, Result, suggest};
use crate::folder::hash;
use crate::model::Model;
use crate::results::json::named_numbers;
use crate::results::summary::Summary;
use indexmap::IndexSet;

pub struct Sweep {
    pub(super) document: Document,
    /// The first of [`Points::trial_models`], which gives the sweep its names and its time axis.
    pub(super) model: Model,
    pub(super) points: Points,
    /// Whether the tariff is designed anew at each point.
    pub(super) designs_tariff: bool,
    /// The dotted names of the results that each row has.
    pub(super) columns: IndexSet<String>,
    /// The results that are drawn, and that get Sobol indices.
    pub(super) metrics: Vec<String>,
    /// The case and its data files by name, to be copied into the result folder.
    pub(super) files: Vec<(String, Vec<u8>)>,
    /// A hash of the case, its data and the program's version. Only rows with the same fingerprint may be joined.
    pub(super) fingerprint: String,
}

impl Sweep {
    pub fn new(mut document: Document) -> Result<Self> {
        let points = Points::new(&mut document).map_err(|error| document.locate(error))?;
        let models = points.trial_models(&document)?;
        let mut columns: IndexSet<String> =
            models.iter().flat_map(|model| named_numbers(&Summary::blank(model)).into_keys()).collect();
        let designs_tariff = document.schema()?.sweep.design;
        let of_designs = designs_tariff.then(|| DesignColumns::new(&points, &document)).transpose()?;
        of_designs.iter().for_each(|designs| designs.add_to(&mut columns));
        columns.retain(|column| points.parameters.iter().all(|parameter| parameter.key != *column));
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
            metrics = of_designs
                .map_or_else(|| points.default_metrics(&document, &model), |designs| designs.metrics);
        }
        let files = document.portable()?;
        let hashes: String = files
            .iter()
            .flat_map(|(name, bytes)| [hash(name.as_bytes()), hash(&bytes[..])])
            .flatten()
            .collect();
        let fingerprint = hash(hashes.as_bytes()).unwrap_or_default();
        Ok(Self { document, model, points, designs_tariff, columns, metrics, files, fingerprint })
    }

    /// Returns the case, with all of the sweep's settings written into it.
    pub fn document(&self) -> &Document {
        &self.document
    }

    pub fn runs(&self) -> usize {
        self.points.runs
    }
}
