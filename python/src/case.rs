//! A case and its studies. Values cross as TOML.

use crate::report::Report;
use crate::work::{exception, run};
use elastihub::Sweep;
use pyo3::prelude::*;
use std::path::PathBuf;

#[pyclass(module = "elastihub._native")]
pub struct Case(pub elastihub::Case);

type Show<'a, 'python> = Option<&'a Bound<'python, PyAny>>;

/// A range as `--vary` takes it, or values.
#[derive(FromPyObject)]
enum Varied {
    Range(String),
    Values(Vec<String>),
}

fn checked<T>(python: Python, outcome: elastihub::Result<T>) -> PyResult<T> {
    outcome.map_err(|error| exception(python, &error))
}

impl Case {
    fn study<T: Into<elastihub::Report> + Send + 'static>(
        &self,
        python: Python,
        show: Show,
        job: impl FnOnce(elastihub::Case) -> elastihub::Result<T> + Send + 'static,
    ) -> PyResult<Report> {
        let case = self.0.clone();
        run(python, show, |watch| job(case.watched_by(watch))).map(Report::of)
    }
}

#[pymethods]
impl Case {
    #[staticmethod]
    fn load(python: Python, place: PathBuf) -> PyResult<Self> {
        checked(python, elastihub::Case::load(place)).map(Self)
    }

    #[staticmethod]
    fn from_toml(python: Python, text: &str) -> PyResult<Self> {
        checked(python, elastihub::Case::from_toml(text)).map(Self)
    }

    #[staticmethod]
    fn from_files(python: Python, files: Vec<(String, Vec<u8>)>) -> PyResult<Self> {
        checked(python, elastihub::Case::from_files(files)).map(Self)
    }

    fn files(&self, python: Python) -> PyResult<Vec<(String, Vec<u8>)>> {
        checked(python, self.0.files())
    }

    fn copy(&self) -> Self {
        Self(self.0.clone())
    }

    fn get(&self, key: &str) -> Option<String> {
        self.0.get(key)
    }

    fn write(&mut self, python: Python, key: &str, value: &str) -> PyResult<()> {
        checked(python, self.0.write(key, value)).map(drop)
    }

    fn attach(&mut self, name: &str, contents: &[u8]) {
        self.0.attach(name, contents);
    }

    fn attached(&self, name: &str) -> Option<&[u8]> {
        self.0.attached(name)
    }

    fn detach_unused(&mut self) {
        self.0.detach_unused();
    }

    fn variant(&self, python: Python, name: &str) -> PyResult<Self> {
        checked(python, self.0.variant(name)).map(Self)
    }

    fn run(&self, python: Python, show: Show) -> PyResult<Report> {
        self.study(python, show, |case| case.solve())
    }

    fn compare(&self, python: Python, show: Show, tariffs: Vec<String>) -> PyResult<Report> {
        self.study(python, show, move |case| case.compare_tariffs(&tariffs))
    }

    fn plan(&self, python: Python, show: Show) -> PyResult<Report> {
        self.study(python, show, |case| case.plan())
    }

    fn design(&self, python: Python, show: Show, frontier: Option<String>) -> PyResult<Report> {
        self.study(python, show, |case| {
            frontier.map_or_else(|| case.design(), |along| case.design_along(&along))
        })
    }

    fn scenarios(&self, python: Python, show: Show, all_samples: bool) -> PyResult<Report> {
        self.study(python, show, move |case| case.scenarios(all_samples))
    }

    fn flexibility(&self, python: Python, show: Show, allowances: Vec<f64>) -> PyResult<Report> {
        self.study(python, show, move |case| case.flexibility(&allowances))
    }

    fn sweep(
        &self,
        python: Python,
        show: Show,
        vary: Vec<(String, Varied)>,
        sampling: (Option<u32>, Option<u32>, Option<i64>),
        metrics: Vec<String>,
    ) -> PyResult<Report> {
        let (samples, sobol, seed) = sampling;
        let mut sweep = vary.into_iter().fold(Sweep::new(), |sweep, (key, varied)| match varied {
            Varied::Range(range) => sweep.vary(&key, &range),
            Varied::Values(values) => sweep.vary_over(&key, values),
        });
        sweep = samples.into_iter().fold(sweep, Sweep::samples);
        sweep = sobol.into_iter().fold(sweep, Sweep::sobol);
        sweep = seed.into_iter().fold(sweep, Sweep::seed);
        sweep = metrics.iter().fold(sweep, |sweep, name| sweep.metric(name));
        self.study(python, show, move |case| case.sweep(&sweep))
    }
}
