//! The points of a sweep. Any point follows from its number alone, so that threads and shards cannot change it.

use crate::case::Document;
use crate::case::keys::{self, join, parse_value};
use crate::error::{Error, Result};
use crate::model::Model;
use crate::results::json::to_json;
use crate::results::summary::Summary;
use crate::results::sweep::{DesignKind, VARIANT};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use toml::Value;

const MOST_RUNS: usize = 2_000_000;
const MOST_KEYS: usize = 40;
/// How many values of a list are tried before the sweep starts.
const MOST_PROBES: usize = 200;
/// The length of the scrambled Sobol sequence.
const MOST_SOBOL: usize = 1 << 16;

pub struct Axis {
    pub key: String,
    values: Values,
}

impl Axis {
    /// The values that stand for all of them: those of a list, or the ends of a range.
    pub fn probes(&self) -> Vec<Value> {
        match &self.values {
            Values::Listed(values) => values.iter().take(MOST_PROBES).cloned().collect(),
            range => vec![range.at(0.0), range.at(1.0)],
        }
    }
}

enum Values {
    Listed(Vec<Value>),
    Spaced { low: f64, high: f64, count: usize },
    Range { low: f64, high: f64 },
}

pub enum Kind {
    Grid,
    /// For each key, the stratum of each run.
    Hypercube(Vec<Vec<u32>>),
    /// Saltelli's design: for each base sample, A, B, and A with each key in turn from B.
    Sobol,
}

impl Kind {
    pub fn name(&self) -> DesignKind {
        match self {
            Self::Grid => DesignKind::Grid,
            Self::Hypercube(_) => DesignKind::LatinHypercube,
            Self::Sobol => DesignKind::Sobol,
        }
    }
}

pub struct Design {
    pub axes: Vec<Axis>,
    pub kind: Kind,
    pub runs: usize,
    pub seed: u64,
}

/// To twelve digits of the range, so that a third of the way from 0 to 0.3 is 0.1; and whole where it can be.
fn between(low: f64, high: f64, share: f64) -> Value {
    // The second form cannot overflow, and the first keeps more digits of a narrow range.
    let value = if (high - low).is_finite() {
        low + share * (high - low)
    } else {
        low * (1.0 - share) + high * share
    };
    let largest = low.abs().max(high.abs());
    // A range that is narrow beside its ends needs more digits to keep its points apart.
    let decimals = (11.0 - largest.min(1e3 * (high - low).abs()).log10().floor()).clamp(0.0, 340.0) as usize;
    let value: f64 = format!("{value:.decimals$}").parse().unwrap_or(value);
    if value.fract() == 0.0 && value.abs() < 1e15 {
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

    fn item(&self, place: usize) -> Value {
        match *self {
            Self::Listed(ref values) => values[place].clone(),
            Self::Spaced { low, high, count } => between(low, high, place as f64 / (count - 1).max(1) as f64),
            Self::Range { low, high } => between(low, high, place as f64),
        }
    }

    /// The value at a share from 0 to 1 of the way through.
    fn at(&self, share: f64) -> Value {
        match (self, self.count()) {
            (&Self::Range { low, high }, _) => between(low, high, share),
            (_, count) => {
                self.item(((share * count.unwrap_or(1) as f64) as usize).min(count.unwrap_or(1) - 1))
            }
        }
    }
}

impl Design {
    /// From the case's `[sweep]`, into which the usual study is written if it varies nothing.
    pub fn new(document: &mut Document) -> Result<Self> {
        let table = document.schema()?.sweep;
        if table.vary.is_empty() {
            let usual = usual_study(document, table.samples.or(table.sobol).is_some())?;
            document.set("sweep.vary", usual.into())?;
            return Self::new(document);
        }
        let variants = document.variant_names();
        let axis = |(key, mut written): (String, Value)| {
            if key == VARIANT && written.as_str() == Some("all") && !variants.iter().any(|name| name == "all")
            {
                written = variants.clone().into();
            }
            Ok(Axis {
                values: Values::parse(&written).map_err(|error| error.at_key(join("sweep.vary", &key)))?,
                key,
            })
        };
        let axes = keys::settings(&table.vary).into_iter().map(axis).collect::<Result<Vec<_>>>()?;
        let refuse = |key: &str, cause: String, mend: &str| Err(Error::input(cause).at_key(key).mend(mend));
        if !(1..=MOST_KEYS).contains(&axes.len()) {
            return refuse("sweep.vary", format!("a sweep varies 1 to {MOST_KEYS} keys"), "change the list");
        }
        let runs = match (table.samples, table.sobol) {
            (Some(_), Some(_)) => {
                return refuse(
                    "sweep",
                    "a sweep is by samples or by Sobol's design, not both".into(),
                    "drop one",
                );
            }
            (None, Some(base)) if !(2..=MOST_SOBOL).contains(&base) => {
                return refuse(
                    "sweep.sobol",
                    format!("the base size is outside the limit of 2 to {MOST_SOBOL}"),
                    "a power of two such as 512 is best",
                );
            }
            (None, Some(base)) => base * (axes.len() + 2),
            (Some(samples), None) => samples,
            (None, None) => match axes.iter().find(|axis| axis.values.count().is_none()) {
                Some(axis) => {
                    return refuse(
                        &join("sweep.vary", &axis.key),
                        "a grid needs a count".into(),
                        "write LOW:HIGH:COUNT, or add --samples N or --sobol N",
                    );
                }
                None => axes.iter().filter_map(|axis| axis.values.count()).fold(1, usize::saturating_mul),
            },
        };
        if !(1..=MOST_RUNS).contains(&runs) {
            return refuse(
                "sweep",
                format!("the sweep has {runs} runs, and the limit is 1 to {MOST_RUNS}"),
                "use fewer values, or --samples in place of a grid",
            );
        }
        let seed = table.seed.unwrap_or(0);
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let strata = |_| {
            let mut strata: Vec<u32> = (0..runs as u32).collect();
            strata.shuffle(&mut random);
            strata
        };
        let kind = match (table.samples, table.sobol) {
            (Some(_), _) => Kind::Hypercube(axes.iter().map(strata).collect()),
            (_, Some(_)) => Kind::Sobol,
            _ => Kind::Grid,
        };
        Ok(Self { axes, kind, runs, seed })
    }

    /// In a grid the last key varies fastest.
    pub fn point(&self, run: usize) -> Vec<Value> {
        let axes = self.axes.iter().map(|axis| &axis.values).enumerate();
        match &self.kind {
            Kind::Grid => {
                let after = |place: usize| {
                    self.axes[place + 1..].iter().filter_map(|axis| axis.values.count()).product::<usize>()
                };
                axes.map(|(place, values)| values.item(run / after(place) % values.count().unwrap_or(1)))
                    .collect()
            }
            Kind::Hypercube(strata) => {
                let mut random = ChaCha8Rng::seed_from_u64(self.seed);
                random.set_stream(run as u64 + 1);
                axes.map(|(place, values)| {
                    values.at((f64::from(strata[place][run]) + random.random::<f64>()) / self.runs as f64)
                })
                .collect()
            }
            Kind::Sobol => axes
                .map(|(place, values)| values.at(super::sobol::share(run, place, self.axes.len(), self.seed)))
                .collect(),
        }
    }

    /// Sets the keys of a point, or those of them that have a value. Its variant goes first, so that the others win.
    pub fn apply(&self, document: &mut Document, point: &[Option<&Value>]) -> Result<()> {
        let settings =
            || self.axes.iter().zip(point).filter_map(|(axis, value)| Some((&axis.key, (*value)?)));
        if let Some((_, name)) = settings().find(|(key, _)| *key == VARIANT) {
            *document = document.variant(&name.as_str().map_or_else(|| name.to_string(), String::from))?;
        }
        settings()
            .filter(|(key, _)| *key != VARIANT)
            .try_for_each(|(key, value)| document.set(key, value.clone()))
    }

    /// Models at each key's ends and listed values, so that a bad key or value is refused before anything is solved.
    /// A value that is wrong only beside some value of another key is left to become a row.
    pub fn probe(&self, document: &Document) -> Result<Vec<Model>> {
        let mut models = Vec::new();
        for axis in &self.axes {
            for value in axis.probes() {
                let beside = |share: Option<f64>| {
                    let mut changed = document.clone();
                    let own = |other: &Axis| {
                        if other.key == axis.key {
                            Some(value.clone())
                        } else {
                            share.map(|share| other.values.at(share))
                        }
                    };
                    let point: Vec<Option<Value>> = self.axes.iter().map(own).collect();
                    self.apply(&mut changed, &point.iter().map(Option::as_ref).collect::<Vec<_>>())?;
                    changed.model()
                };
                let model = beside(Some(0.0)).or_else(|_| beside(Some(1.0))).or_else(|_| beside(None))?;
                // Only the names of their summaries are wanted, and long horizons are large.
                let names = |model: &Model| to_json(&Summary::blank(model));
                if models.iter().all(|kept| names(kept) != names(&model)) {
                    models.push(model);
                }
            }
        }
        Ok(models)
    }

    /// The satisfaction, payment, energy and peak of the load that is varied, or else of the first elastic one.
    pub fn usual_metrics(&self, document: &Document, model: &Model) -> Vec<String> {
        let loads = &model.hub.loads;
        let order = in_file_order(document, model);
        let is_varied = |load: &&usize| {
            let prefix = join("load", &loads[**load].name) + ".";
            self.axes.iter().any(|axis| axis.key.starts_with(&prefix))
        };
        let is_elastic = |load: &&usize| model.customers[**load].elasticity.is_some();
        let load = order.iter().find(is_varied).or(order.iter().find(is_elastic)).or(order.first());
        let load = load.copied().unwrap_or(0);
        let figures =
            ["csi", "payment", "energy", "peak"].map(|figure| format!("loads.{}.{figure}", loads[load].name));
        // Variants are mostly tariffs, and a lower cost may only mean that people went without.
        let welfare = [format!("loads.{}.surplus_change", loads[load].name), "hub_margin".into()];
        let has_variants = self.axes.iter().any(|axis| axis.key == VARIANT);
        welfare.into_iter().filter(|_| has_variants).chain(figures).chain(["hub_cost".into()]).collect()
    }
}

/// The places of the model's loads, which are in the order of their names, in the order of the file.
fn in_file_order(document: &Document, model: &Model) -> Vec<usize> {
    let written = document.get("load").and_then(Value::as_table).into_iter().flat_map(toml::Table::keys);
    written.filter_map(|name| model.hub.loads.iter().position(|load| load.name == *name)).collect()
}

/// Self-elasticity against cross-elasticity, for the first elastic load.
fn usual_study(document: &Document, sampled: bool) -> Result<toml::Table> {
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
    Ok(toml::Table::from_iter(match stated("self") {
        Some(own) => [
            (key("self"), range(2.5 * own, 0.25 * own, 10)),
            (key("cross"), range(0.0, stated("cross").map_or(own.abs() / 25.0, |cross| 2.0 * cross), 11)),
        ],
        None => [(key("self_scale"), range(0.25, 2.5, 10)), (key("cross_scale"), range(0.0, 2.0, 11))],
    }))
}
