//! Sweeps, which find the equilibrium at many values of some keys: [`Sweep`] says what to vary, and [`Runs`] has the
//! rows.

use super::report::{temporary_folder, typed_report};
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
    pareto: Option<[String; 2]>,
    design: bool,
}

impl Sweep {
    /// A sweep that sets nothing. It runs the case's own `[sweep]`, or else varies the case's first elasticity.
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

    /// Samples a Latin hypercube of so many points, in place of a grid.
    pub fn samples(self, count: u32) -> Self {
        Self { samples: Some(count), ..self }
    }

    /// Finds Sobol indices from `base` × (keys + 2) points, which give the table `sobol`.
    pub fn sobol(self, base: u32) -> Self {
        Self { sobol: Some(base), ..self }
    }

    /// Sets the random seed of the sampling.
    pub fn seed(self, seed: i64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// Adds a number of the summary to those that are drawn and that get sensitivity indices.
    pub fn metric(mut self, name: &str) -> Self {
        self.metrics.push(name.into());
        self
    }

    /// Trades two numbers of the summary against each other, which gives the table and the figure `pareto`. Each is
    /// minimised, unless it is written `max:NAME`.
    ///
    /// ```
    /// use elastihub::{Case, Sweep};
    /// let sweep = Sweep::new().vary("storage.battery.capacity", "0:300:7");
    /// let runs = Case::built_in("responsive")?.sweep(&sweep.pareto("hub_cost", "storage.battery.capacity"))?;
    /// assert!(runs.compromise().is_some_and(|run| runs.front().contains(&run)));
    /// # Ok::<(), elastihub::Error>(())
    /// ```
    pub fn pareto(self, first: &str, second: &str) -> Self {
        Self { pareto: Some([first.into(), second.into()]), ..self }
    }

    /// Designs the tariff anew at each point, by the case's `[design]`. A row then has the results of the run under that
    /// tariff, and those of the design, such as `design.welfare`.
    pub fn design(self) -> Self {
        Self { design: true, ..self }
    }

    /// Writes these settings into the case's `[sweep]`, so that the saved case describes the whole sweep, and then
    /// checks it.
    pub(crate) fn checked(&self, mut document: Document) -> Result<study::sweep::Sweep> {
        let mut vary = toml::Table::new();
        for (key, range) in &self.vary {
            if vary.insert(key.clone(), range.clone()).is_some() {
                return Err(Error::input(format!("`{key}` is varied twice")).mend("give each key one --vary"));
            }
        }
        // The case's own way of sampling goes with its own keys, so it is dropped if the caller sets either.
        let replaces_sampling = !vary.is_empty() || self.samples.or(self.sobol).is_some();
        for key in ["sweep.samples", "sweep.sobol"].into_iter().filter(|_| replaces_sampling) {
            if document.get(key).is_some() {
                document.set(key, keys::REMOVE.into())?;
            }
        }
        let settings: [(&str, Option<Value>); _] = [
            ("sweep.vary", (!vary.is_empty()).then(|| vary.into())),
            ("sweep.samples", self.samples.map(Into::into)),
            ("sweep.sobol", self.sobol.map(Into::into)),
            ("sweep.seed", self.seed.map(Into::into)),
            ("sweep.metrics", (!self.metrics.is_empty()).then(|| self.metrics.clone().into())),
            ("sweep.pareto", self.pareto.as_ref().map(|pair| pair.to_vec().into())),
            ("sweep.design", self.design.then_some(true.into())),
        ];
        for (key, value) in settings {
            if let Some(value) = value {
                document.set(key, value)?;
            }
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
        let temporary = temporary_folder()?;
        let folder = Folder::open(temporary.path())?;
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
    /// The table `runs`: for each point its keys, its `status` and the numbers of its summary.
    pub fn rows(&self) -> Result<Table> {
        self.table("runs")
    }

    /// The rows that no other dominates, from the best of the first result of [`Sweep::pareto`] to the best of the
    /// second. It is empty for a sweep without a trade-off.
    pub fn front(&self) -> Vec<usize> {
        let sweep = self.inner();
        sweep.pareto.as_ref().map(|pareto| pareto.front(&sweep.extract)).unwrap_or_default()
    }

    /// The row of the [`front`](Runs::front) whose lesser fuzzy membership is greatest.
    pub fn compromise(&self) -> Option<usize> {
        Some(self.inner().pareto.as_ref()?.compromise.as_ref()?.run)
    }

    /// Whether every point converged and passed its audit.
    pub fn all_converged(&self) -> bool {
        self.inner().converged
    }
}
