//! The class behind Python's `Result`, which gives a study's tables and figures, and the conversion of
//! figures.

use crate::case::Case;
use crate::worker::run;
use elastihub::{Cells, Picture, Style, Table};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};
use std::path::PathBuf;
use std::sync::Arc;

#[pyclass(frozen, module = "elastihub._native")]
pub struct Report(Arc<elastihub::Report>);

/// A style's TOML text and its path. Python gives at most one of them, and neither for the default style.
type Styled = (Option<String>, Option<PathBuf>);

fn style((text, path): Styled) -> elastihub::Result<Style> {
    match (path, text) {
        (Some(path), _) => Style::load(path),
        (None, Some(text)) => Style::from_toml(&text),
        (None, None) => Ok(Style::default()),
    }
}

/// Converts a table to a dict of columns. Numbers are passed as their bytes, which NumPy uses without a copy.
fn columns<'python>(python: Python<'python>, table: &Table) -> PyResult<Bound<'python, PyDict>> {
    let columns = PyDict::new(python);
    for (name, cells) in table.columns() {
        if let Cells::Numbers(values) = cells {
            let bytes: Vec<u8> = values.iter().flat_map(|value| value.to_ne_bytes()).collect();
            columns.set_item(name, PyByteArray::new(python, &bytes))?;
        } else {
            columns.set_item(name, table.texts(name))?;
        }
    }
    Ok(columns)
}

impl Report {
    pub fn of(report: impl Into<elastihub::Report>) -> Self {
        Self(Arc::new(report.into()))
    }

    /// Runs `job` on the report in a worker thread, so that Ctrl-C still works while it reads or draws.
    fn on_worker<T: Send + 'static>(
        &self,
        python: Python,
        job: impl FnOnce(&elastihub::Report) -> elastihub::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let report = Arc::clone(&self.0);
        run(python, None, move |_| job(&report))
    }
}

#[pymethods]
impl Report {
    #[staticmethod]
    fn open(python: Python, folder: PathBuf) -> PyResult<Self> {
        run(python, None, |_| elastihub::Report::open(folder)).map(Self::of)
    }

    #[staticmethod]
    fn from_files(python: Python, files: Vec<(String, Vec<u8>)>) -> PyResult<Self> {
        run(python, None, |_| elastihub::Report::from_files(files)).map(Self::of)
    }

    fn files(&self, python: Python) -> PyResult<Vec<(String, Vec<u8>)>> {
        self.on_worker(python, |report| Ok(report.files()))
    }

    fn warnings(&self) -> Vec<&str> {
        self.0.warnings()
    }

    fn flags(&self) -> Vec<&str> {
        self.0.flags()
    }

    fn summary_json(&self) -> String {
        self.0.summary_json()
    }

    fn text(&self) -> String {
        self.0.to_string()
    }

    fn findings_html(&self, python: Python) -> PyResult<String> {
        self.on_worker(python, elastihub::Report::findings_html)
    }

    fn tables(&self) -> Vec<String> {
        self.0.tables()
    }

    fn table<'python>(&self, python: Python<'python>, name: String) -> PyResult<Bound<'python, PyDict>> {
        columns(python, &self.on_worker(python, move |report| report.table(&name))?)
    }

    fn case_in(&self, python: Python, file: String) -> PyResult<Case> {
        self.on_worker(python, move |report| report.case_in(&file)).map(Case)
    }

    fn pictures(&self, python: Python, styled: Styled) -> PyResult<Vec<String>> {
        self.on_worker(python, |report| report.pictures(&style(styled)?))
    }

    /// Draws one figure. Returns its SVG, its caption, its plotted data and the warnings about the style.
    fn picture<'python>(
        &self,
        python: Python<'python>,
        name: String,
        styled: Styled,
    ) -> PyResult<(String, String, Bound<'python, PyDict>, Vec<String>)> {
        let picture = self.on_worker(python, move |report| report.picture(&name, &style(styled)?))?;
        Ok((picture.svg, picture.caption, columns(python, &picture.data)?, picture.warnings))
    }

    fn workbook(&self, python: Python, styled: Styled) -> PyResult<Vec<u8>> {
        self.on_worker(python, |report| report.workbook(&style(styled)?))
    }

    fn with_workbook(&self, python: Python, styled: Styled) -> PyResult<Self> {
        self.on_worker(python, |report| report.with_workbook(&style(styled)?)).map(Self::of)
    }

    /// Saves the result, with figures only if a style is given. Returns the warnings about the style.
    fn save(&self, python: Python, folder: PathBuf, styled: Option<Styled>) -> PyResult<Vec<String>> {
        self.on_worker(python, |report| match styled {
            Some(styled) => report.save_drawn(folder, &style(styled)?),
            None => report.save(folder).map(|()| Vec::new()),
        })
    }
}

#[pyfunction]
pub fn png(python: Python, svg: String, dots_per_inch: u32) -> PyResult<Vec<u8>> {
    run(python, None, move |_| Picture::png_of(&svg, dots_per_inch))
}

#[pyfunction]
pub fn pdf(python: Python, svg: String) -> PyResult<Vec<u8>> {
    run(python, None, move |_| Picture::pdf_of(&svg))
}
