//! The case file as serde types. Their comments are the descriptions in the JSON Schema that editors show.

mod load;
mod reserve;
mod series;
mod studies;
mod style;

pub use super::components::{BillingPeriod, Converter, Dump, Source, Storage, Supply};
pub use super::tariff::{Block, Days, Tariff, TariffChoice};
pub use load::*;
pub use reserve::*;
pub use series::*;
pub use studies::*;
pub use style::*;

use crate::model::{Method, PriceRule, Units};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::collections::BTreeMap;

/// Tables by name, in name order.
pub type Named<T> = BTreeMap<String, T>;

/// An elastihub case.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct CaseFile {
    /// The version of the case format: 1.
    #[serde(rename = "format")]
    _format: Option<u32>,
    pub name: Option<String>,
    pub units: Units,
    pub time: Time,
    pub supply: Named<Supply>,
    pub source: Named<Source>,
    pub converter: Named<Converter>,
    pub storage: Named<Storage>,
    pub dump: Named<Dump>,
    pub load: Named<Load>,
    /// The price of a unit of each pollutant.
    pub emission_price: Named<f64>,
    pub reserve: Option<Reserve>,
    pub pricing: Pricing,
    #[serde(rename = "loop")]
    pub iteration: Loop,
    pub solver: Solver,
    /// Named sets of quoted dotted keys, for `compare` and `--variant`.
    #[serde(rename = "variant")]
    #[schemars(with = "Named<Named<serde_json::Value>>")]
    _variants: Named<toml::Table>,
    pub sweep: Sweep,
    pub uncertainty: Option<Uncertainty>,
    pub scenario: IndexMap<String, Scenario>,
    pub period: IndexMap<String, RepresentativePeriod>,
    pub plan: Option<Plan>,
    /// Tariffs that loads use by name.
    pub tariff: Named<Tariff>,
    pub design: Option<super::design::Design>,
    #[serde(rename = "style")]
    _style: Style,
}

impl CaseFile {
    /// `None` if it names one that is not there.
    pub fn tariff_of<'a>(&'a self, load: &'a Load) -> Option<&'a Tariff> {
        match &load.tariff {
            TariffChoice::Named(name) => self.tariff.get(name),
            TariffChoice::Own(table) => Some(table),
        }
    }
}

/// `start` is the first moment of the run on the local clock, and `end` the first after it: each a date, or text.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Time {
    /// Such as "15min" or "1h". By default from the stamps, else an hour.
    pub step: Option<String>,
    pub steps: Option<usize>,
    /// The file in which a series given as a column name is found.
    pub series: Option<String>,
    // JSON has no type for a TOML date, so that the schema of these two must allow anything.
    #[schemars(with = "Option<serde_json::Value>")]
    pub start: Option<toml::Value>,
    #[schemars(with = "Option<serde_json::Value>")]
    pub end: Option<toml::Value>,
    /// The local clock, such as "Europe/Berlin".
    pub timezone: Option<String>,
    /// Dates that tariffs take as weekend, unless a period names holidays.
    #[serde(default)]
    #[schemars(with = "Vec<serde_json::Value>")]
    pub holidays: Vec<toml::Value>,
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Pricing {
    pub rule: PriceRule,
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Loop {
    pub method: Method,
    /// The loop stops when the load change, as a share of the baseline, is below this (1e-6).
    pub tolerance: Option<f64>,
    pub max_iterations: Option<usize>,
    /// The share of each step that is taken (1).
    pub damping: Option<f64>,
    /// Dispatch the baseline only, as `--inelastic` does.
    pub inelastic: bool,
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Solver {
    /// The relative gap at which a search for modes or sizes may stop (1e-4).
    pub gap: Option<f64>,
    /// For each search: seconds, or a duration such as "2min" (60).
    pub time_limit: Option<Length>,
    /// False makes every dispatch a full solve by Clarabel.
    pub shortcuts: Option<bool>,
    pub rolling: Option<RollingHorizon>,
    /// An installed solver that searches for modes in place of the built-in one.
    pub program: Option<crate::solver::Program>,
}

/// Dispatch without perfect foresight.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RollingHorizon {
    /// How much is decided at a time (24 hours).
    pub commit: Option<Length>,
    /// How far past that the hub sees.
    pub look_ahead: Length,
}

/// A length of time: a number of hours, or text such as "90min".
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "this is no length of time, expected a number or text such as \"2h\"")]
pub enum Length {
    Number(f64),
    Text(String),
}

pub(super) fn yes() -> bool {
    true
}

pub(super) fn one() -> f64 {
    1.0
}
