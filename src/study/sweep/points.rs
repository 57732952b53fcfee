//! The points at which a sweep solves the case: a grid, a Latin hypercube, or Saltelli's sample for Sobol indices.
//!
//! Each point follows from its run number and the seed alone, so that threads and shards cannot change it.

use super::defaults::default_ranges;
use super::values::Values;
use crate::case::Document;
use crate::case::keys::{self, join};
use crate::error::{Error, Result};
use crate::model::Model;
use crate::results::json::to_json;
use crate::results::summary::Summary;
use crate::results::sweep::{DesignKind, VARIANT};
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

/// A key of the case that the sweep varies, with the values that it takes.
pub struct Parameter {
    pub key: String,
    values: Values,
}

impl Parameter {
    pub fn sampled_range(&self) -> Option<[f64; 2]> {
        let Values::Range { low, high } = self.values else { return None };
        Some([low.min(high), low.max(high)])
    }

    /// Returns a few values that represent all: those of a list, or the two ends of a range.
    pub fn trial_values(&self) -> Vec<Value> {
        match &self.values {
            Values::Listed(values) => values.iter().take(MAX_TRIAL_VALUES).cloned().collect(),
            range => vec![range.at_share(0.0), range.at_share(1.0)],
        }
    }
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

    pub fn keys(&self) -> Vec<&str> {
        self.parameters.iter().map(|parameter| parameter.key.as_str()).collect()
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
