//! The compiled module `elastihub._native` of the Python package.
//!
//! It wraps the public Rust library in functions that take and return plain types. The Python code in
//! `python/elastihub` builds the user's interface on them, and `_native.pyi` there declares their types.

mod case;
mod errors;
mod page;
mod report;
mod session;
mod worker;

use elastihub::{DataFile, Regression};
use pyo3::prelude::*;
use report::Report;
use std::ffi::OsString;
use std::path::PathBuf;
use worker::run;

/// Pairs of an option's name and its value, written as TOML.
type Options = Vec<(String, String)>;

/// Describes a data file by the reader's `options` and the keys of `[time]`.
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
    columns: (String, String, Vec<String>),
    cross: u8,
    method: (Option<String>, Option<String>, String, u16),
) -> PyResult<Report> {
    let (load, price, controls) = columns;
    let (control_group, instrument, form, cluster_days) = method;
    let mut regression = Regression::new(&load, &price).cross(cross).form(&form).cluster_days(cluster_days);
    for column in &controls {
        regression = regression.control(column);
    }
    if let Some(column) = &control_group {
        regression = regression.control_group(column);
    }
    if let Some(column) = &instrument {
        regression = regression.instrument(column);
    }
    run(python, None, move |_| elastihub::fit(&data_file(file, options, time), &regression)).map(Report::of)
}

/// Audits a result folder. Returns whether it passed, and the lists of checks, findings and flags.
#[pyfunction]
fn audit(python: Python, show: Option<&Bound<PyAny>>, folder: PathBuf) -> PyResult<(bool, [Vec<String>; 3])> {
    let verdict = run(python, show, |watch| elastihub::audit(folder, watch))?;
    Ok((verdict.passed, [verdict.checked, verdict.findings, verdict.flags]))
}

/// Runs the command line without holding Python's interpreter lock, and returns the exit status.
#[pyfunction]
fn main(python: Python, program: PathBuf, arguments: Vec<OsString>) -> u8 {
    python.detach(|| elastihub::run_arguments(&program, arguments))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<case::Case>()?;
    module.add_class::<page::Page>()?;
    module.add_class::<Report>()?;
    module.add_class::<session::Session>()?;
    module.add_function(wrap_pyfunction!(bill, module)?)?;
    module.add_function(wrap_pyfunction!(fit, module)?)?;
    module.add_function(wrap_pyfunction!(audit, module)?)?;
    module.add_function(wrap_pyfunction!(report::png, module)?)?;
    module.add_function(wrap_pyfunction!(report::pdf, module)?)?;
    module.add_function(wrap_pyfunction!(main, module)?)
}
