//! The keys with which `summary.json` begins: which command made it, from which case, and in which units.

use super::case_order::CaseOrder;
use crate::model::{Model, PriceRule, Units};
use serde::{Deserialize, Deserializer, Serialize, de::Error};

/// The version of the format of result folders.
pub const FORMAT: u32 = 1;
/// Every whole month is longer than this, even a February in which the clocks go forward.
const SHORT_MONTH_HOURS: f64 = 27.0 * 24.0;

/// The command that wrote a result. It decides which type reads the folder back.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Command {
    Run,
    Flexibility,
    Compare,
    Scenarios,
    Sweep,
    Plan,
    PlanVariants,
    Check,
    Fit,
    Bill,
    Design,
}

/// The first keys in the summary of every command that works on a case.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Heading {
    pub format: u32,
    /// The version of the program that wrote the result.
    pub version: String,
    pub command: Command,
    /// The name of the case.
    pub name: String,
    pub units: Units,
    pub steps: usize,
    #[serde(deserialize_with = "positive_step_length")]
    pub step_hours: f64,
    /// The dates of the first and the last step, if the case has dates. Results of earlier releases have none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub dates: Option<[String; 2]>,
    pub price_rule: PriceRule,
    /// The holidays of the calendar, written as `2025-04-18`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub holidays: Vec<String>,
    /// The number of months for which a supply bills its demand charges in full, if the run is much shorter than that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub months_charged: Option<usize>,
    /// It is not saved, as the case beside the summary gives it.
    #[serde(skip)]
    pub order: CaseOrder,
}

impl Heading {
    pub fn new(command: Command, model: &Model) -> Self {
        let axis = &model.hub.axis;
        let date = |local: &i64| crate::time::civil(*local).date().to_string();
        let ends = axis.local.first().zip(axis.local.last()).filter(|_| axis.dated);
        Self {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            command,
            name: model.name.clone(),
            units: model.units.clone(),
            steps: model.hub.steps(),
            step_hours: axis.hours(),
            dates: ends.map(|(first, last)| [first, last].map(date)),
            price_rule: model.settings.rule,
            holidays: axis.holidays.iter().map(date).collect(),
            // A plan bills its horizon as a part of a year.
            months_charged: months_charged(model)
                .filter(|_| !matches!(command, Command::Plan | Command::PlanVariants)),
            order: CaseOrder::default(),
        }
    }
}

fn months_charged(model: &Model) -> Option<usize> {
    let hub = &model.hub;
    let mut charges = hub.supplies.iter().flat_map(|supply| &supply.demand_charges);
    let months = charges.any(|charge| charge.is_monthly).then(|| hub.axis.months().len())?;
    (hub.steps() as f64 * hub.axis.hours() < months as f64 * SHORT_MONTH_HOURS).then_some(months)
}

fn positive_step_length<'de, D: Deserializer<'de>>(input: D) -> Result<f64, D::Error> {
    let hours = f64::deserialize(input)?;
    if hours > 0.0 { Ok(hours) } else { Err(Error::custom("a step must be longer than zero")) }
}
