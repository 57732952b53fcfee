//! The result of `sweep` and `merge`: all runs of an experimental design, or one shard (a contiguous part) of them.

use super::devices::load_of_smoothing;
use super::heading::Heading;
use super::overview::Audits;
use super::pareto::{FRONT, MARKS, Objective, Pareto};
use super::saved::{Saved, SavedTable};
use super::status::{Status, converged_rows};
use super::summary::Flow;
use crate::error::Result;
use crate::sheet::Sheet;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::path::Path;

pub const RUNS: &str = "runs.csv";
/// A sweep that varies this key switches between the case's variants.
pub const VARIANT: &str = "variant";
const SOBOL: &str = "sobol.csv";
/// A larger number of shards in a saved result is taken as damage, which keeps the arithmetic on it from overflowing.
const MAX_SHARDS: usize = 1 << 24;

#[derive(Clone, Debug, Serialize)]
pub struct SweepResult {
    #[serde(flatten)]
    pub setup: Setup,
    pub runs: usize,
    /// The number of runs that ended with each status.
    pub statuses: IndexMap<Status, usize>,
    pub converged: bool,
    /// Results of the first release have no audit.
    pub audit: Option<Audits>,
    pub flags: Vec<String>,
    pub warnings: Vec<String>,
    /// Given only for a whole sweep that has objectives.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pareto: Option<Pareto>,
    /// The columns of `runs.csv` that the report needs. The others are not held, so that memory stays small.
    #[serde(skip)]
    pub extract: Sheet,
    /// Given only for a complete Sobol design.
    #[serde(skip)]
    pub indices: Option<Vec<Sensitivity>>,
}

/// The definition of a sweep, which does not depend on how its runs ended.
#[derive(Clone, Debug, Serialize)]
pub struct Setup {
    #[serde(flatten)]
    pub heading: Heading,
    /// A hash of the case, its data and the program's version. Only shards with the same hash can be merged.
    pub fingerprint: String,
    pub shard: Option<Shard>,
    /// The case's short name.
    pub label: String,
    pub design: DesignKind,
    /// Whether the tariff is designed anew at each point.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub designs_tariff: bool,
    /// The keys of the case that are varied.
    pub keys: Vec<String>,
    /// The ends of each range that is sampled. Results of earlier releases have none.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub sampled_ranges: IndexMap<String, [f64; 2]>,
    pub seed: u64,
    pub total_runs: usize,
    /// The dotted names of the results that are analysed and drawn.
    pub metrics: Vec<String>,
    /// The two results that are traded against each other, if any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub objectives: Option<[Objective; 2]>,
    /// Warnings about the definition of the sweep, as opposed to those from its runs.
    pub case_warnings: Vec<String>,
    /// The flows of the first run, which only the first shard has.
    pub flows: Option<Vec<Flow>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum DesignKind {
    Grid,
    LatinHypercube,
    Sobol,
}

/// Part `number` of `count`, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(try_from = "[usize; 2]", into = "[usize; 2]")]
pub struct Shard {
    pub number: usize,
    pub count: usize,
}

impl Shard {
    /// Returns the indices of the runs in a shard, or of all `total` runs for `None`.
    pub fn runs(shard: Option<Self>, total: usize) -> Range<usize> {
        let Self { number, count } = shard.unwrap_or(Self { number: 1, count: 1 });
        total * (number - 1) / count..total * number / count
    }
}

impl TryFrom<[usize; 2]> for Shard {
    type Error = &'static str;

    fn try_from([number, count]: [usize; 2]) -> std::result::Result<Self, Self::Error> {
        let exists = (1..=count).contains(&number) && count <= MAX_SHARDS;
        exists.then_some(Self { number, count }).ok_or("there is no such shard")
    }
}

impl From<Shard> for [usize; 2] {
    fn from(shard: Shard) -> Self {
        [shard.number, shard.count]
    }
}

/// The Sobol indices of one metric with respect to one key.
#[derive(Clone, Debug)]
pub struct Sensitivity {
    pub metric: String,
    pub key: String,
    pub first_order: SobolIndex,
    pub total: SobolIndex,
    /// The numbers of base samples that were used and left out.
    pub samples: usize,
    pub left_out: usize,
}

/// A Sobol index with its 95 % interval. All three are NaN for a metric that does not vary.
#[derive(Clone, Copy, Debug)]
pub struct SobolIndex {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

/// The columns of `runs.csv` that a report sets beside a carrier's peak. Results of earlier releases have none.
pub struct PeakColumns<'a> {
    pub carrier: &'a str,
    pub hour: String,
    pub baseline_peak: String,
    pub baseline_hour: String,
}

impl<'a> PeakColumns<'a> {
    /// Returns `None` unless the `metric` is the peak of a carrier.
    pub fn of(metric: &'a str) -> Option<Self> {
        let carrier = metric.strip_prefix("carriers.")?.strip_suffix(".peak")?;
        let [hour, baseline_peak, baseline_hour] = ["peak_at.hour", "baseline_peak", "baseline_peak_at.hour"]
            .map(|field| format!("carriers.{carrier}.{field}"));
        Some(Self { carrier, hour, baseline_peak, baseline_hour })
    }
}

impl Setup {
    pub fn read(saved: &Saved) -> Result<Self> {
        let keys = saved.keys();
        Ok(Self {
            heading: keys.part()?,
            fingerprint: keys.get("fingerprint")?,
            shard: keys.get("shard")?,
            label: keys.get("label")?,
            design: keys.get("design")?,
            designs_tariff: keys.get_if_there("designs_tariff")?.unwrap_or(false),
            keys: keys.get("keys")?,
            sampled_ranges: keys.get_if_there("sampled_ranges")?.unwrap_or_default(),
            seed: keys.get("seed")?,
            total_runs: keys.get::<u32>("total_runs")? as usize,
            metrics: keys.get("metrics")?,
            objectives: keys.get_if_there("objectives")?,
            case_warnings: keys.get("case_warnings")?,
            flows: keys.get("flows")?,
        })
    }

    pub fn has_indices(&self) -> bool {
        self.design == DesignKind::Sobol && self.shard.is_none()
    }

    /// Returns the objectives, unless this is only a shard, which has no front of its own.
    pub fn traded(&self) -> Option<&[Objective; 2]> {
        self.objectives.as_ref().filter(|_| self.shard.is_none())
    }

    /// Returns the names of the metrics and the objectives.
    pub fn results(&self) -> impl Iterator<Item = &str> {
        let objectives = self.objectives.iter().flatten().map(|objective| &objective.result);
        self.metrics.iter().chain(objectives).map(String::as_str)
    }

    /// Reads from `runs.csv` only the columns that the report needs.
    pub fn read_runs(&self, path: &Path) -> Result<SavedTable> {
        let peaks = self.metrics.iter().filter_map(|metric| PeakColumns::of(metric));
        let of_peaks: Vec<String> =
            peaks.flat_map(|peak| [peak.hour, peak.baseline_peak, peak.baseline_hour]).collect();
        let is_named = |name: &str| {
            self.keys
                .iter()
                .chain(&of_peaks)
                .map(String::as_str)
                .chain(self.results())
                .any(|named| named == name)
        };
        // The front allows for the solver's noise, whose size follows from these results.
        let gives_noise = |name: &str| {
            ["hub_cost", "payments", "residual"].contains(&name) || name.ends_with(".relative_change")
        };
        let runs = SavedTable::read(path, &|name| {
            ["status", "iterations", "flags"].contains(&name)
                || is_named(name)
                || (self.traded().is_some() && (gives_noise(name) || MARKS.contains(&name)))
                || load_of_smoothing(name).is_some()
        })?;
        runs.require("flags")?;
        runs.numbers("iterations")?;
        for key in &self.keys {
            runs.require(key)?;
        }
        runs.require_numbers(&self.results().collect::<Vec<_>>())?;
        Ok(runs)
    }
}

impl SweepResult {
    /// Returns a column of `runs.csv`, with NaN for each run that did not converge.
    pub fn converged_values(&self, column: &str) -> Option<Vec<f64>> {
        let runs = self.extract.numbers(column)?.iter().zip(converged_rows(&self.extract));
        Some(runs.map(|(value, converged)| if converged { *value } else { f64::NAN }).collect())
    }

    pub(super) fn read(saved: &Saved) -> Result<Self> {
        let keys = saved.keys();
        let setup = Setup::read(saved)?;
        let runs = keys.get("runs")?;
        let table = setup.read_runs(&saved.folder.join(RUNS))?;
        table.statuses()?;
        table.require_rows(runs)?;
        let mut statuses = IndexMap::new();
        for (word, count) in keys.get::<IndexMap<String, usize>>("statuses")? {
            let status = Status::parse(&word)
                .ok_or_else(|| keys.unreadable(&format!("statuses.{word}"), "it is no status"))?;
            statuses.insert(status, count);
        }
        Ok(Self {
            pareto: setup.traded().map(|objectives| read_pareto(saved, objectives, &table)).transpose()?,
            runs,
            statuses,
            converged: keys.get("converged")?,
            audit: keys.get_if_there("audit")?,
            flags: keys.get("flags")?,
            warnings: keys.get("warnings")?,
            extract: table.sheet,
            indices: setup.has_indices().then(|| read_indices(saved, &setup)).transpose()?,
            setup,
        })
    }

    /// `runs.csv` is not among these tables, because it is copied on disk and never held in memory.
    pub(super) fn sheets(&self) -> Vec<(&str, Sheet)> {
        let indices = self.indices.as_deref().map(|rows| (SOBOL, indices_sheet(rows)));
        let front = self.pareto.as_ref().map(|pareto| (FRONT, pareto.sheet(&self.extract, &self.setup.keys)));
        indices.into_iter().chain(front).collect()
    }
}

/// Reads the trade-off, and checks that the `runs` have all that it refers to.
fn read_pareto(saved: &Saved, objectives: &[Objective; 2], runs: &SavedTable) -> Result<Pareto> {
    let keys = saved.keys();
    let pareto: Pareto = keys.get("pareto")?;
    runs.require_numbers(&MARKS)?;
    if !pareto.objectives.iter().map(|extent| &extent.objective).eq(objectives) {
        return Err(keys.unreadable("pareto.objectives", "they are not the sweep's `objectives`"));
    }
    let mut points = pareto.objectives.iter().flat_map(|extent| &extent.end).chain(&pareto.compromise);
    match points.find(|point| point.run >= runs.sheet.rows()) {
        Some(point) => Err(keys.unreadable("pareto", &format!("the sweep has no run {}", point.run))),
        None => Ok(pareto),
    }
}

fn indices_sheet(rows: &[Sensitivity]) -> Sheet {
    let mut sheet = Sheet::default();
    sheet.add_texts("metric", rows.iter().map(|row| &row.metric));
    sheet.add_texts("key", rows.iter().map(|row| &row.key));
    add_indices(&mut sheet, "first_order", rows.iter().map(|row| row.first_order));
    add_indices(&mut sheet, "total", rows.iter().map(|row| row.total));
    sheet.add("samples", rows.iter().map(|row| row.samples as f64));
    sheet.add("left_out", rows.iter().map(|row| row.left_out as f64));
    sheet
}

fn add_indices(sheet: &mut Sheet, order: &str, indices: impl Iterator<Item = SobolIndex> + Clone) {
    sheet.add(order, indices.clone().map(|index| index.value));
    sheet.add(format!("{order}_low"), indices.clone().map(|index| index.low));
    sheet.add(format!("{order}_high"), indices.map(|index| index.high));
}

fn read_indices(saved: &Saved, setup: &Setup) -> Result<Vec<Sensitivity>> {
    let table = saved.table(SOBOL)?;
    table.require_rows(setup.metrics.len() * setup.keys.len())?;
    let index = |order: &str, row: usize| -> Result<SobolIndex> {
        Ok(SobolIndex {
            value: table.numbers(order)?[row],
            low: table.numbers(&format!("{order}_low"))?[row],
            high: table.numbers(&format!("{order}_high"))?[row],
        })
    };
    let mut rows = Vec::new();
    for (row, (metric, key)) in table.texts("metric")?.into_iter().zip(table.texts("key")?).enumerate() {
        rows.push(Sensitivity {
            metric,
            key,
            first_order: index("first_order", row)?,
            total: index("total", row)?,
            samples: table.filled("samples")?[row] as usize,
            left_out: table.filled("left_out")?[row] as usize,
        });
    }
    Ok(rows)
}
