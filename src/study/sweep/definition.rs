//! Checks a sweep before anything is solved, and works out the columns that its rows will have.

use super::defaults::default_metrics;
use super::designs::DesignColumns;
use super::points::Points;
use super::result_names;
use crate::case::{Document, keys};
use crate::error::{Error, Result};
use crate::folder::hash;
use crate::model::Model;
use crate::results::json::named_numbers;
use crate::results::pareto::Objective;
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
    /// The two results that are traded against each other, if any.
    pub(super) objectives: Option<[Objective; 2]>,
    /// The case and its data files by name, to be copied into the result folder.
    pub(super) files: Vec<(String, Vec<u8>)>,
    /// A hash of all that decides the rows: the case, its data and the program's version. Only rows with the same
    /// fingerprint may be joined.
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
        let table = document.schema()?.sweep;
        let metrics = table.metrics.iter().map(|metric| result_names::column(metric, &columns));
        let mut metrics: Vec<String> =
            metrics.collect::<Result<_>>().map_err(|error| document.locate(error.at_key("sweep.metrics")))?;
        // A number that is varied, such as a store's capacity, may be traded against a result too.
        let tradable = columns.iter().chain(points.numeric_keys()).cloned().collect();
        let objectives = result_names::objectives(&table.pareto, &tradable)
            .map_err(|error| document.locate(error.at_key("sweep.pareto")))?;
        if let Some(objectives) = &objectives {
            document.write("sweep.pareto", objectives.clone().map(String::from).to_vec().into())?;
        }
        if metrics.is_empty() {
            let traded = objectives.iter().flatten().map(|objective| &objective.result);
            metrics = traded.filter(|result| columns.contains(*result)).cloned().collect();
        }
        if metrics.is_empty() {
            metrics = of_designs.map_or_else(
                || default_metrics(&points.keys(), &document, &model),
                |designs| designs.metrics(&columns),
            );
        }
        let fingerprint = fingerprint(document.clone())?;
        let files = document.portable()?;
        Ok(Self { document, model, points, designs_tariff, columns, metrics, objectives, files, fingerprint })
    }

    /// Returns the case, with all of the sweep's settings written into it.
    pub fn document(&self) -> &Document {
        &self.document
    }

    pub fn runs(&self) -> usize {
        self.points.runs
    }
}

/// The choice of results to show is left out, so that a sweep may resume with another.
fn fingerprint(mut document: Document) -> Result<String> {
    for key in ["sweep.metrics", "sweep.pareto"] {
        if document.get(key).is_some() {
            document.write(key, keys::REMOVE.into())?;
        }
    }
    let files = document.portable()?;
    let hashes: String =
        files.iter().flat_map(|(name, bytes)| [hash(name.as_bytes()), hash(&bytes[..])]).flatten().collect();
    Ok(hash(hashes.as_bytes()).unwrap_or_default())
}
