//! The points at which a sweep solves the case: a grid, a Latin hypercube, or Saltelli's sample for Sobol indices.
//!
//! Each point follows from its run number and the seed alone, so that threads and shards cannot change it.

use crate::case::Document;
use crate::case::keys::{self, join, parse_value};
use crate::error::{Error, Result};
use crate::model::Model;
use crate::results::json::to_json;
use crate::results::summary::Summary;
use crate::results::sweep::{DesignKind, VARIANT};
use crate::summarise::devices::main_results;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use toml::Value;

const MAX_RUNS: usize = 2_000_000;
const MAX_KEYS: usize = 40;
/// At most this many values of a list are validated before the sweep starts; see [`Points::trial_models`].
const MAX_TRIAL_VALUES: usize = 200;
/// The scrambled Sobol sequence has only this many points.
const MAX_BASE_SAMPLES: usize = 1 << 16;
/// Below this, an f64 holds every whole number exactly.
const MAX_INTEGER: f64 = 1e15;

/// A key of the case that the sweep varies, with the values that it takes.
pub struct Parameter {
    pub key: String,
    values: Values,
}

impl Parameter {
    /// Returns a few values that represent all: those of a list, or the two ends of a range.
    pub fn trial_values(&self) -> Vec<Value> {
        match &self.values {
            Values::Listed(values) => values.iter().take(MAX_TRIAL_VALUES).cloned().collect(),
            range => vec![range.at_share(0.0), range.at_share(1.0)],
        }
    }
}

enum Values {
    /// Written `A,B,C`.
    Listed(Vec<Value>),
    /// Written `LOW:HIGH:COUNT`.
    Spaced { low: f64, high: f64, count: usize },
    /// Written `LOW:HIGH`. Such a range can only be sampled.
    Range { low: f64, high: f64 },
}

pub enum Sampling {
    Grid,
    /// Each range is divided into as many equal strata as there are runs. This holds the stratum by parameter and run.
    Hypercube(Vec<Vec<u32>>),
    /// Saltelli's sample, which [`super::sobol`] describes.
    Sobol,
}

impl Sampling {
    pub fn name(&self) -> DesignKind {
        match self {
            Self::Grid => DesignKind::Grid,
            Self::Hypercube(_) => DesignKind::LatinHypercube,
            Self::Sobol => DesignKind::Sobol,
        }
    }
}

pub struct Points {
    pub parameters: Vec<Parameter>,
    pub sampling: Sampling,
    pub runs: usize,
    pub seed: u64,
}

/// Returns `low + share · (high − low)`, rounded to twelve digits so that a third of the way from 0 to 0.3 is 0.1. A
/// whole number becomes an integer, because some keys accept nothing else.
fn interpolate(low: f64, high: f64, share: f64) -> Value {
    // The second form cannot overflow, and the first keeps more digits of a narrow range.
    let value = if (high - low).is_finite() {
        low + share * (high - low)
    } else {
        low * (1.0 - share) + high * share
    };
    let largest = low.abs().max(high.abs());
    // A range below a thousandth of its ends gets more digits, to keep its points apart. 340 decimals hold any f64.
    let decimals = (11.0 - largest.min(1e3 * (high - low).abs()).log10().floor()).clamp(0.0, 340.0) as usize;
    let value: f64 = format!("{value:.decimals$}").parse().unwrap_or(value);
    if value.fract() == 0.0 && value.abs() < MAX_INTEGER {
        Value::Integer(value as i64)
    } else {
        Value::Float(value)
    }
}

impl Values {
    fn parse(written: &Value) -> Result<Self> {
        let refuse = |cause: &str| {
            Err(Error::input(cause)
                .mend("write LOW:HIGH:COUNT or A,B,C for a grid, and LOW:HIGH with --samples or --sobol"))
        };
        let text = match written {
            Value::Array(values) if !values.is_empty() => return Ok(Self::Listed(values.clone())),
            Value::String(text) if !text.trim().is_empty() => text,
            _ => return refuse("the range is empty"),
        };
        let numbers: Option<Vec<f64>> = text
            .split(':')
            .map(|part| part.trim().parse().ok().filter(|number: &f64| number.is_finite()))
            .collect();
        match numbers.as_deref() {
            Some(&[low, high]) | Some(&[low, high, _]) if low == high && !text.ends_with(":1") => {
                refuse("the range is empty, as its ends are equal")
            }
            Some(&[low, high]) => Ok(Self::Range { low, high }),
            Some(&[low, high, count]) if count >= 1.0 && count.fract() == 0.0 => {
                Ok(Self::Spaced { low, high, count: count as usize })
            }
            Some(&[_, _, _]) => refuse("the range is empty: its count must be a whole number from 1"),
            _ => match parse_value(&format!("[{text}]")) {
                Value::Array(values) if !values.is_empty() => Ok(Self::Listed(values)),
                _ if text.split(',').any(|part| part.trim().is_empty())
                    || text.matches(':').count() > text.matches(',').count() + 1 =>
                {
                    refuse("this is no range and no list")
                }
                _ => Ok(Self::Listed(keys::parse_list(text))),
            },
        }
    }

    fn count(&self) -> Option<usize> {
        match self {
            Self::Listed(values) => Some(values.len()),
            Self::Spaced { count, .. } => Some(*count),
            Self::Range { .. } => None,
        }
    }

    fn item(&self, index: usize) -> Value {
        match *self {
            Self::Listed(ref values) => values[index].clone(),
            Self::Spaced { low, high, count } => {
                interpolate(low, high, index as f64 / (count - 1).max(1) as f64)
            }
            Self::Range { low, high } => interpolate(low, high, index as f64),
        }
    }

    /// Returns the value at a `share` of the way through the values, from 0 to 1.
    fn at_share(&self, share: f64) -> Value {
        if let Self::Range { low, high } = *self {
            return interpolate(low, high, share);
        }
        let count = self.count().unwrap_or(1);
        self.item(((share * count as f64) as usize).min(count - 1))
    }
}

impl Points {
    /// Reads the case's `[sweep]` table. If that varies nothing, the default ranges are first written into the case.
    pub fn new(document: &mut Document) -> Result<Self> {
        let table = document.schema()?.sweep;
        if table.vary.is_empty() {
            let ranges = default_ranges(document, table.samples.or(table.sobol).is_some())?;
            document.set("sweep.vary", ranges.into())?;
            return Self::new(document);
        }
        let variants = document.variant_names();
        let parameter = |(key, mut written): (String, Value)| {
            if key == VARIANT && written.as_str() == Some("all") && !variants.iter().any(|name| name == "all")
            {
                written = variants.clone().into();
            }
            Ok(Parameter {
                values: Values::parse(&written).map_err(|error| error.at_key(join("sweep.vary", &key)))?,
                key,
            })
        };
        let parameters =
            keys::settings(&table.vary).into_iter().map(parameter).collect::<Result<Vec<_>>>()?;
        let runs = count_runs(&parameters, table.samples, table.sobol)?;
        let seed = table.seed.unwrap_or(0);
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let strata = |_| {
            let mut strata: Vec<u32> = (0..runs as u32).collect();
            strata.shuffle(&mut random);
            strata
        };
        let sampling = match (table.samples, table.sobol) {
            (Some(_), _) => Sampling::Hypercube(parameters.iter().map(strata).collect()),
            (_, Some(_)) => Sampling::Sobol,
            _ => Sampling::Grid,
        };
        Ok(Self { parameters, sampling, runs, seed })
    }

    /// Returns the varied keys whose values are all numbers.
    pub fn numeric_keys(&self) -> impl Iterator<Item = &String> {
        let is_numeric = |parameter: &&Parameter| match &parameter.values {
            Values::Listed(values) => values.iter().all(|value| keys::as_number(value).is_some()),
            Values::Spaced { .. } | Values::Range { .. } => true,
        };
        let parameters = self.parameters.iter().filter(|parameter| parameter.key != VARIANT);
        parameters.filter(is_numeric).map(|parameter| &parameter.key)
    }

    /// Returns the value of each parameter in a run. In a grid the last parameter varies fastest.
    pub fn point(&self, run: usize) -> Vec<Value> {
        let parameters = self.parameters.iter().map(|parameter| &parameter.values).enumerate();
        match &self.sampling {
            Sampling::Grid => {
                let stride = |index: usize| {
                    self.parameters[index + 1..]
                        .iter()
                        .filter_map(|parameter| parameter.values.count())
                        .product::<usize>()
                };
                parameters
                    .map(|(index, values)| values.item(run / stride(index) % values.count().unwrap_or(1)))
                    .collect()
            }
            Sampling::Hypercube(strata) => {
                let mut random = ChaCha8Rng::seed_from_u64(self.seed);
                random.set_stream(run as u64 + 1);
                let mut share = |index: usize| {
                    (f64::from(strata[index][run]) + random.random::<f64>()) / self.runs as f64
                };
                parameters.map(|(index, values)| values.at_share(share(index))).collect()
            }
            Sampling::Sobol => parameters
                .map(|(index, values)| {
                    values.at_share(super::sobol::share(run, index, self.parameters.len(), self.seed))
                })
                .collect(),
        }
    }

    /// Sets the parameters that have a value in `point`. A variant is applied first, so that the others override it.
    pub fn apply(&self, document: &mut Document, point: &[Option<&Value>]) -> Result<()> {
        let keys = self.parameters.iter().map(|parameter| &parameter.key);
        let settings = keys.zip(point).filter_map(|(key, value)| Some((key, (*value)?)));
        if let Some((_, name)) = settings.clone().find(|(key, _)| *key == VARIANT) {
            *document = document.variant(&name.as_str().map_or_else(|| name.to_string(), String::from))?;
        }
        settings
            .filter(|(key, _)| *key != VARIANT)
            .try_for_each(|(key, value)| document.set(key, value.clone()))
    }

    /// Builds the model at each parameter's trial values, so that a bad key or value is refused before anything is
    /// solved. Returns one model for each distinct set of result names, from which the sweep takes its columns.
    pub fn trial_models(&self, document: &Document) -> Result<Vec<Model>> {
        let result_names = |model: &Model| to_json(&Summary::blank(model));
        let mut models = Vec::new();
        self.try_values(document, Document::model, |model| {
            if models.iter().all(|kept| result_names(kept) != result_names(&model)) {
                models.push(model);
            }
        })?;
        Ok(models)
    }

    /// Calls `read` on the case at each parameter's trial values, and gives `keep` what it returns.
    pub fn try_values<T>(
        &self,
        document: &Document,
        read: impl Fn(&Document) -> Result<T>,
        mut keep: impl FnMut(T),
    ) -> Result<()> {
        for parameter in &self.parameters {
            for value in parameter.trial_values() {
                // The other parameters are at this share of their ranges, or as the case states them.
                let with_others_at = |share: Option<f64>| {
                    let value_of = |other: &Parameter| match other.key == parameter.key {
                        true => Some(value.clone()),
                        false => share.map(|share| other.values.at_share(share)),
                    };
                    let point: Vec<Option<Value>> = self.parameters.iter().map(value_of).collect();
                    let mut changed = document.clone();
                    self.apply(&mut changed, &point.iter().map(Option::as_ref).collect::<Vec<_>>())?;
                    read(&changed)
                };
                // A value that is invalid only together with some value of another key is left to become a failed row.
                keep(
                    with_others_at(Some(0.0))
                        .or_else(|_| with_others_at(Some(1.0)))
                        .or_else(|_| with_others_at(None))?,
                );
            }
        }
        Ok(())
    }

    /// Names the results to draw if the user names none: the hub's cost, and the main results of the load that is
    /// varied, or else of the first elastic load.
    pub fn default_metrics(&self, document: &Document, model: &Model) -> Vec<String> {
        let loads = &model.hub.loads;
        let order = in_file_order(document, model);
        let is_varied = |load: &&usize| {
            let prefix = join("load", &loads[**load].name) + ".";
            self.parameters.iter().any(|parameter| parameter.key.starts_with(&prefix))
        };
        let is_elastic = |load: &&usize| model.customers[**load].responds();
        let load = order.iter().find(is_varied).or(order.iter().find(is_elastic)).or(order.first());
        let load = load.copied().unwrap_or(0);
        let load_metrics =
            ["csi", "payment", "energy", "peak"].map(|field| format!("loads.{}.{field}", loads[load].name));
        // Variants are mostly tariffs, and a lower cost may only mean that people consumed less, so welfare is shown
        // too.
        let welfare = [format!("loads.{}.surplus_change", loads[load].name), "hub_margin".into()];
        let has_variants = self.parameters.iter().any(|parameter| parameter.key == VARIANT);
        let mut metrics = main_results(&model.hub, &loads[load], &model.customers[load]);
        metrics.extend(
            welfare.into_iter().filter(|_| has_variants).chain(load_metrics).chain(["hub_cost".into()]),
        );
        metrics
    }
}

/// Returns the number of runs, or an error if the sweep is ill-defined or beyond the limits.
fn count_runs(parameters: &[Parameter], samples: Option<usize>, sobol: Option<usize>) -> Result<usize> {
    let refuse = |key: &str, cause: &str, mend: &str| Err(Error::input(cause).at_key(key).mend(mend));
    if !(1..=MAX_KEYS).contains(&parameters.len()) {
        return refuse("sweep.vary", &format!("a sweep varies 1 to {MAX_KEYS} keys"), "change the list");
    }
    let runs = match (samples, sobol) {
        (Some(_), Some(_)) => {
            return refuse("sweep", "a sweep is by samples or by Sobol's design, not both", "drop one");
        }
        (None, Some(base)) if !(2..=MAX_BASE_SAMPLES).contains(&base) => {
            let cause = format!("the base size is outside the limit of 2 to {MAX_BASE_SAMPLES}");
            return refuse("sweep.sobol", &cause, "a power of two such as 512 is best");
        }
        (None, Some(base)) => base * (parameters.len() + 2),
        (Some(samples), None) => samples,
        (None, None) => {
            if let Some(range) = parameters.iter().find(|parameter| parameter.values.count().is_none()) {
                let mend = "write LOW:HIGH:COUNT, or add --samples N or --sobol N";
                return refuse(&join("sweep.vary", &range.key), "a grid needs a count", mend);
            }
            parameters.iter().filter_map(|parameter| parameter.values.count()).fold(1, usize::saturating_mul)
        }
    };
    if !(1..=MAX_RUNS).contains(&runs) {
        let cause = format!("the sweep has {runs} runs, and the limit is 1 to {MAX_RUNS}");
        return refuse("sweep", &cause, "use fewer values, or --samples in place of a grid");
    }
    Ok(runs)
}

/// Returns the indices of the loads in the order of the case file. The model has them in the order of their names.
fn in_file_order(document: &Document, model: &Model) -> Vec<usize> {
    let written = document.get("load").and_then(Value::as_table).into_iter().flat_map(toml::Table::keys);
    written.filter_map(|name| model.hub.loads.iter().position(|load| load.name == *name)).collect()
}

/// Returns the `sweep.vary` table of the default sweep, which varies the self-elasticity of the first elastic load
/// against its cross-elasticity. The ranges are multiples of the stated values. Where no `self` is stated, as with a
/// matrix, the factors `self_scale` and `cross_scale` are varied instead. The substitution form has its two numbers
/// varied, or else `self_scale` alone.
fn default_ranges(document: &Document, sampled: bool) -> Result<toml::Table> {
    let model = document.model()?;
    let load =
        in_file_order(document, &model).into_iter().find(|&load| model.customers[load].elasticity.is_some());
    let load = load.ok_or_else(|| {
        Error::input("no load is elastic, so there is no usual sweep")
            .at_key("sweep")
            .mend("say what to vary with --vary KEY=LOW:HIGH:COUNT")
    })?;
    let key = |field: &str| format!("{}.elasticity.{field}", join("load", &model.hub.loads[load].name));
    let stated = |field: &str| document.number(&key(field)).filter(|value| *value != 0.0);
    let range = |low: f64, high: f64, count: usize| {
        Value::String(if sampled { format!("{low}:{high}") } else { format!("{low}:{high}:{count}") })
    };
    if model.customers[load].elasticity.as_ref().is_some_and(|elasticity| elasticity.substitution.is_some()) {
        return Ok(toml::Table::from_iter(match stated("substitution") {
            Some(within) => vec![
                (key("substitution"), range(2.5 * within, 0.25 * within, 10)),
                (key("daily"), range(stated("daily").map_or(within / 2.0, |daily| 2.0 * daily), 0.0, 11)),
            ],
            None => vec![(key("self_scale"), range(0.25, 2.5, 10))],
        }));
    }
    Ok(toml::Table::from_iter(match stated("self") {
        Some(diagonal) => [
            (key("self"), range(2.5 * diagonal, 0.25 * diagonal, 10)),
            (
                key("cross"),
                range(0.0, stated("cross").map_or(diagonal.abs() / 25.0, |cross| 2.0 * cross), 11),
            ),
        ],
        None => [(key("self_scale"), range(0.25, 2.5, 10)), (key("cross_scale"), range(0.0, 2.0, 11))],
    }))
}
