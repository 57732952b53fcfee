//! The native part of the Python package: the public library, with plain types in and out. `_native.pyi` has its stubs.

mod case;
mod report;
mod work;

use elastihub::{DataFile, Regression};
use pyo3::prelude::*;
use report::Report;
use std::ffi::OsString;
use std::path::PathBuf;
use work::run;

/// Names, and their values as TOML.
type Options = Vec<(String, String)>;

fn data_file(path: PathBuf, options: Options, time: Options) -> DataFile {
    let file = options.iter().fold(DataFile::new(path), |file, (name, value)| file.option(name, value));
    time.iter().fold(file, |file, (name, value)| file.time(name, value))
}

#[pyfunction]
fn bill(
    python: Python,
    meters: PathBuf,
    options: Options,
    time: Options,
    tariffs: Vec<PathBuf>,
) -> PyResult<Report> {
    let meters = data_file(meters, options, time);
    run(python, None, move |_| elastihub::bill(&meters, &tariffs)).map(Report::of)
}

#[pyfunction]
fn fit(
    python: Python,
    file: PathBuf,
    options: Options,
    time: Options,
    columns: (String, String),
    controls: Vec<String>,
    cross: u8,
) -> PyResult<Report> {
    let regression = Regression::new(&columns.0, &columns.1).cross(cross);
    let regression = controls.iter().fold(regression, |regression, column| regression.control(column));
    run(python, None, move |_| elastihub::fit(&data_file(file, options, time), &regression)).map(Report::of)
}

/// Whether it passed, and what was checked, found and flagged.
#[pyfunction]
fn audit(python: Python, show: Option<&Bound<PyAny>>, folder: PathBuf) -> PyResult<(bool, [Vec<String>; 3])> {
    let verdict = run(python, show, |watch| elastihub::audit(folder, watch))?;
    Ok((verdict.passed, [verdict.checked, verdict.findings, verdict.flags]))
}

#[pyfunction]
fn main(python: Python, program: PathBuf, arguments: Vec<OsString>) -> u8 {
    python.detach(|| elastihub::run_arguments(&program, arguments))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<case::Case>()?;
    module.add_class::<Report>()?;
    module.add_function(wrap_pyfunction!(bill, module)?)?;
    module.add_function(wrap_pyfunction!(fit, module)?)?;
    module.add_function(wrap_pyfunction!(audit, module)?)?;
    module.add_function(wrap_pyfunction!(report::png, module)?)?;
    module.add_function(wrap_pyfunction!(report::pdf, module)?)?;
    module.add_function(wrap_pyfunction!(main, module)?)
}
