//! The class behind Python's `Page`.

use crate::errors::to_python;
use pyo3::prelude::*;
use std::path::PathBuf;

#[pyclass(module = "elastihub._native")]
pub struct Page(pub elastihub::Page);

#[pymethods]
impl Page {
    fn html(&self) -> &str {
        self.0.html()
    }

    fn save(&self, python: Python, path: PathBuf) -> PyResult<()> {
        to_python(python, self.0.save(path))
    }
}
