//! The class behind Python's `Session`.

use crate::case::Case;
use crate::errors::to_python;
use crate::report::Report;
use crate::worker::run;
use pyo3::prelude::*;
use std::sync::{Mutex, MutexGuard, PoisonError};

#[pyclass(frozen, module = "elastihub._native")]
pub struct Session(Mutex<elastihub::Session>);

impl Session {
    fn state(&self) -> MutexGuard<'_, elastihub::Session> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Session {
    #[new]
    fn new() -> Self {
        Self(Mutex::default())
    }

    /// The worker takes the state with it, and holds no lock. So a call from another thread, or one after Ctrl-C, does not
    /// wait for it, but starts cold.
    fn run(&self, python: Python, case: &Bound<Case>, show: Option<&Bound<PyAny>>) -> PyResult<Report> {
        let case = case.borrow().0.clone();
        let mut session = std::mem::take(&mut *self.state());
        let (solved, session) = run(python, show, move |watch| {
            let solved = session.solve(&case.watched_by(watch));
            Ok((solved, session))
        })?;
        *self.state() = session;
        to_python(python, solved).map(Report::of)
    }
}
