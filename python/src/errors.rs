//! Turns the library's errors into the exceptions of `elastihub/errors.py`.

use elastihub::{Error, ErrorKind};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

/// Passes a value on, or raises the exception that matches the kind of the error.
pub fn to_python<T>(python: Python, outcome: elastihub::Result<T>) -> PyResult<T> {
    outcome.map_err(|error| exception(python, &error))
}

fn exception(python: Python, error: &Error) -> PyErr {
    let class = match error.kind() {
        ErrorKind::Input => "InputError",
        ErrorKind::Infeasible => "InfeasibleError",
        ErrorKind::Unbounded => "UnboundedError",
        ErrorKind::Interrupted => return PyKeyboardInterrupt::new_err(()),
        _ => "ElastihubError",
    };
    let instance =
        python.import("elastihub.errors").and_then(|errors| errors.call_method1(class, (error.to_string(),)));
    instance.map_or_else(|failure| failure, PyErr::from_value)
}
