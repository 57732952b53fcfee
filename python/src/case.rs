//! The class behind Python's `Case`. Values are passed to and from Python as TOML text.

use crate::errors::to_python;
use crate::page::Page;
use crate::report::Report;
use crate::worker::run;
use elastihub::Sweep;
use pyo3::prelude::*;
use std::path::PathBuf;

#[pyclass(module = "elastihub._native")]
pub struct Case(pub elastihub::Case);

/// Python's progress callback, if there is one.
type Show<'a, 'python> = Option<&'a Bound<'python, PyAny>>;

/// The values of one key in a sweep: a range as `--vary` takes it, or a list of values as TOML.
#[derive(FromPyObject)]
enum Varied {
    Range(String),
    Values(Vec<String>),
}

impl Case {
    /// Runs a study on a copy of the case, so that Python may change the case in the meantime.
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
    fn load(python: Python, source: PathBuf) -> PyResult<Self> {
        to_python(python, elastihub::Case::load(source)).map(Self)
    }

    #[staticmethod]
    fn from_toml(python: Python, text: &str) -> PyResult<Self> {
        to_python(python, elastihub::Case::from_toml(text)).map(Self)
    }

    #[staticmethod]
    fn from_files(python: Python, files: Vec<(String, Vec<u8>)>) -> PyResult<Self> {
        to_python(python, elastihub::Case::from_files(files)).map(Self)
    }

    fn files(&self, python: Python) -> PyResult<Vec<(String, Vec<u8>)>> {
        to_python(python, self.0.files())
    }

    fn copy(&self) -> Self {
        Self(self.0.clone())
    }

    fn get(&self, key: &str) -> Option<String> {
        self.0.get(key)
    }

    fn write(&mut self, python: Python, key: &str, value: &str) -> PyResult<()> {
        to_python(python, self.0.write(key, value)).map(drop)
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
        to_python(python, self.0.variant(name)).map(Self)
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

    fn explore(&self, python: Python, show: Show, vary: Vec<String>) -> PyResult<Page> {
        let case = self.0.clone();
        run(python, show, move |watch| {
            let vary: Vec<&str> = vary.iter().map(String::as_str).collect();
            case.watched_by(watch).explore(&vary)
        })
        .map(Page)
    }

    fn sweep(
        &self,
        python: Python,
        show: Show,
        vary: Vec<(String, Varied)>,
        sampling: (Option<u32>, Option<u32>, Option<i64>),
        metrics: Vec<String>,
        pareto: Option<(String, String)>,
    ) -> PyResult<Report> {
        let (samples, sobol, seed) = sampling;
        let mut sweep = Sweep::new();
        for (key, varied) in vary {
            sweep = match varied {
                Varied::Range(range) => sweep.vary(&key, &range),
                Varied::Values(values) => sweep.vary_over(&key, values),
            };
        }
        if let Some(count) = samples {
            sweep = sweep.samples(count);
        }
        if let Some(count) = sobol {
            sweep = sweep.sobol(count);
        }
        if let Some(seed) = seed {
            sweep = sweep.seed(seed);
        }
        for name in &metrics {
            sweep = sweep.metric(name);
        }
        if let Some((first, second)) = &pareto {
            sweep = sweep.pareto(first, second);
        }
        self.study(python, show, move |case| case.sweep(&sweep))
    }
}
