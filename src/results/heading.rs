//! What the summary of every command on a case starts with.

use crate::model::{Model, PriceRule, Units};
use serde::{Deserialize, Deserializer, Serialize, de::Error};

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

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Heading {
    pub format: u32,
    pub version: String,
    pub command: Command,
    pub name: String,
    pub units: Units,
    pub steps: usize,
    #[serde(deserialize_with = "step_length")]
    pub step_hours: f64,
    pub price_rule: PriceRule,
    /// As `2025-04-18`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub holidays: Vec<String>,
}

impl Heading {
    pub fn new(command: Command, model: &Model) -> Self {
        Self {
            format: crate::case::FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            command,
            name: model.name.clone(),
            units: model.units.clone(),
            steps: model.hub.steps(),
            step_hours: model.hub.axis.hours(),
            price_rule: model.settings.rule,
            holidays: model
                .hub
                .axis
                .holidays
                .iter()
                .map(|day| crate::time::civil(*day).date().to_string())
                .collect(),
        }
    }
}

fn step_length<'de, D: Deserializer<'de>>(input: D) -> Result<f64, D::Error> {
    let hours = f64::deserialize(input)?;
    if hours > 0.0 { Ok(hours) } else { Err(Error::custom("a step must be longer than zero")) }
}
