//! Sweeps: what to vary, and their rows.

use super::report::{scratch, typed_report};
use super::{Case, Table};
use crate::case::{Document, keys};
use crate::error::{Error, Result};
use crate::folder::Folder;
use crate::results;
use crate::study;
use toml::Value;

/// What a sweep varies. Whatever is not set here is as in the case's `[sweep]`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sweep {
    vary: Vec<(String, Value)>,
    samples: Option<u32>,
    sobol: Option<u32>,
    seed: Option<i64>,
    metrics: Vec<String>,
}

impl Sweep {
    /// The case's own sweep, or else that of its first elasticity.
    pub fn new() -> Self {
        Self::default()
    }

    /// Varies a dotted key, or `variant`, as `--vary` does: over `LOW:HIGH:COUNT`, `A,B,C`, or `LOW:HIGH` when sampled.
    pub fn vary(mut self, key: &str, range: &str) -> Self {
        self.vary.push((key.into(), range.into()));
        self
    }

    /// Varies a key over these values, each written as a TOML value or a bare word.
    pub fn vary_over(mut self, key: &str, values: impl IntoIterator<Item = impl std::fmt::Display>) -> Self {
        self.vary.push((
            key.into(),
            Value::Array(values.into_iter().map(|value| keys::parse_value(&value.to_string())).collect()),
        ));
        self
    }

    /// A Latin hypercube of so many points, in place of a grid.
    pub fn samples(self, count: u32) -> Self {
        Self { samples: Some(count), ..self }
    }

    /// Sobol indices from `base` × (keys + 2) points, which give the table `sobol`.
    pub fn sobol(self, base: u32) -> Self {
        Self { sobol: Some(base), ..self }
    }

    /// Of the sampling.
    pub fn seed(self, seed: i64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// Adds a figure of the summary to those that are drawn, and that indices are found for.
    pub fn metric(mut self, name: &str) -> Self {
        self.metrics.push(name.into());
        self
    }

    /// All is written into the case, so that the saved case is the whole sweep.
    pub(crate) fn checked(&self, mut document: Document) -> Result<study::sweep::Sweep> {
        let mut vary = toml::Table::new();
        for (key, range) in &self.vary {
            if vary.insert(key.clone(), range.clone()).is_some() {
                return Err(Error::input(format!("`{key}` is varied twice")).mend("give each key one --vary"));
            }
        }
        let replaces_design = !vary.is_empty() || self.samples.or(self.sobol).is_some();
        for key in ["sweep.samples", "sweep.sobol"].into_iter().filter(|_| replaces_design) {
            if document.get(key).is_some() {
                document.set(key, "none".into())?;
            }
        }
        let settings: [(&str, Option<Value>); 5] = [
            ("sweep.vary", (!vary.is_empty()).then(|| vary.into())),
            ("sweep.samples", self.samples.map(Into::into)),
            ("sweep.sobol", self.sobol.map(Into::into)),
            ("sweep.seed", self.seed.map(Into::into)),
            ("sweep.metrics", (!self.metrics.is_empty()).then(|| self.metrics.clone().into())),
        ];
        for (key, value) in settings {
            value.map_or(Ok(()), |value| document.set(key, value))?;
        }
        study::sweep::Sweep::new(document)
    }
}

impl Case {
    /// Finds an equilibrium at each point, on all of Rayon's threads. A point that fails is a row with its status.
    /// The rows pass through a temporary folder.
    ///
    /// ```
    /// use elastihub::{Case, Sweep};
    /// let runs = Case::built_in("responsive")?.sweep(&Sweep::new().vary("supply.gas.price", "20:30:3"))?;
    /// let rows = runs.rows()?;
    /// assert!(runs.all_converged() && rows.numbers("hub_cost").is_some_and(|costs| costs.is_sorted()));
    /// assert_eq!(rows.numbers("supply.gas.price"), Some(&[20.0, 25.0, 30.0][..]));
    /// # Ok::<(), elastihub::Error>(())
    /// ```
    pub fn sweep(&self, sweep: &Sweep) -> Result<Runs> {
        let scratch = scratch()?;
        let folder = Folder::open(scratch.path())?;
        let report = self.study(|document, progress| {
            sweep.checked(document.clone())?.run(&folder, None, false, progress)
        })?;
        report.in_memory().map(Runs)
    }
}

typed_report! {
    /// The result of a sweep.
    Runs of Sweep: results::sweep::SweepResult
}

impl Runs {
    /// The table `runs`: for each point its keys, its `status` and the figures of its summary.
    pub fn rows(&self) -> Result<Table> {
        self.table("runs")
    }

    /// Whether every point did, and passed its audit.
    pub fn all_converged(&self) -> bool {
        self.inner().converged
    }
}
