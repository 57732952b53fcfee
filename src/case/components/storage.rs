//! `[storage.NAME]`

use super::size::Size;
use super::table::{Listing, Mentions, Table};
use crate::case::Allowed::{Between, Efficiency, Limit, NonNegative, Positive, PositiveShare, Share};
use crate::case::assemble::{Reader, Review};
use crate::case::number;
use crate::case::schema::{Series, yes};
use crate::error::{Error, Result};
use crate::hub::{self, Rate};
use crate::statistics::peak;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Storage {
    #[serde(default = "yes")]
    pub enabled: bool,
    pub carrier: String,
    /// Another carrier to charge from, as an ice store does.
    pub charge_from: Option<String>,
    pub capacity: Option<f64>,
    #[serde(default)]
    pub min_level: f64,
    pub max_level: Option<f64>,
    /// Without it the store is cyclic.
    pub initial_level: Option<f64>,
    /// A level, or "free"; by default the initial one.
    pub final_level: Option<FinalLevel>,
    pub max_charge: Option<f64>,
    pub max_discharge: Option<f64>,
    /// The least rate while it charges.
    #[serde(default)]
    pub min_charge: f64,
    #[serde(default)]
    pub min_discharge: f64,
    pub charge_efficiency: Option<Series>,
    pub discharge_efficiency: Option<Series>,
    /// Energy lost in each hour.
    #[serde(default)]
    pub standing_loss: f64,
    /// The share of the level lost in each hour.
    #[serde(default)]
    pub self_discharge: f64,
    /// For each unit charged, and each unit discharged.
    #[serde(default)]
    pub cost: f64,
    /// Charge or discharge in a step, not both.
    #[serde(default = "yes")]
    pub exclusive: bool,
    pub size: Option<Size>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "this is no level, expected a number or \"free\"")]
pub enum FinalLevel {
    Level(f64),
    Free(Free),
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Free {
    Free,
}

impl Storage {
    fn must_fill(&self) -> bool {
        matches!((self.initial_level, &self.final_level), (Some(first), Some(FinalLevel::Level(last))) if *last > first)
    }

    /// Whether it can take in more than it gives back, by its losses or by ending fuller than it began.
    pub fn can_absorb(&self) -> bool {
        self.standing_loss > 0.0
            || self.self_discharge > 0.0
            || matches!(self.final_level, Some(FinalLevel::Free(_)))
    }
}

impl Table for Storage {
    type Checked = hub::Storage;

    fn is_enabled(&self) -> bool {
        self.enabled
    }

    fn series<'a>(&'a self, listing: &mut Listing<'a>) {
        listing.add("charge_efficiency", &self.charge_efficiency);
        listing.add("discharge_efficiency", &self.discharge_efficiency);
    }

    fn carriers<'a>(&'a self, mentions: &mut Mentions<'a>) {
        match self.charge_from.as_deref().filter(|source| *source != self.carrier) {
            Some(source) => {
                mentions.takes(source, "charge_from");
                mentions.feeds(&self.carrier, "carrier", Some(source));
                if self.must_fill() {
                    mentions.takes(&self.carrier, "carrier");
                }
            }
            // A stock that may be run down is a source.
            None if self.initial_level.is_some() && self.final_level.is_some() && !self.must_fill() => {
                mentions.feeds(&self.carrier, "carrier", None)
            }
            None => mentions.takes(&self.carrier, "carrier"),
        }
    }

    fn pollutants(&self) -> Vec<&String> {
        Vec::new()
    }

    fn check(&self, reader: &mut Reader, name: &str, key: &str) -> Result<hub::Storage> {
        reader.storage(name, key, self)
    }

    fn note_unused(&self, checked: &hub::Storage, key: &str, review: &mut Review) {
        review.storage(key, checked);
        review.size(key, &self.size);
    }
}

impl Reader<'_> {
    fn storage(&mut self, name: &str, key: &str, table: &Storage) -> Result<hub::Storage> {
        let field = |field: &str, value, allowed| number(&format!("{key}.{field}"), value, allowed);
        let stated_final =
            if let Some(FinalLevel::Level(level)) = table.final_level { Some(level) } else { None };
        // These keep their proportion to the capacity when `plan` sizes the store.
        let proportional = [
            ("min_level", Some(table.min_level).filter(|level| *level != 0.0)),
            ("max_level", table.max_level),
            ("initial_level", table.initial_level),
            ("final_level", stated_final),
            ("max_charge", table.max_charge),
            ("max_discharge", table.max_discharge),
            ("standing_loss", Some(table.standing_loss).filter(|loss| *loss != 0.0)),
        ];
        let proportional = proportional
            .into_iter()
            .filter_map(|(field, value)| Some((field, value.filter(|value| value.is_finite())?)));
        let capacity = match (table.capacity, &table.size) {
            (Some(capacity), None) => field("capacity", capacity, NonNegative)?,
            (Some(capacity), Some(_)) if capacity > 0.0 || proportional.clone().next().is_some() => {
                field("capacity", capacity, Positive)?
            }
            (_, Some(_)) if proportional.clone().next().is_none() => 1.0,
            _ => {
                return Err(Error::missing_key("capacity")
                    .at_key(key)
                    .mend("add it; rates and levels are stated for that capacity"));
            }
        };
        let min_level = field("min_level", table.min_level, Between(0.0, capacity))?;
        let max_level =
            field("max_level", table.max_level.unwrap_or(capacity), Between(min_level, capacity))?;
        let level = |name: &str, level: Option<f64>| {
            level.map(|level| field(name, level, Between(min_level, max_level))).transpose()
        };
        let initial_level = level("initial_level", table.initial_level)?;
        let final_level =
            if table.final_level.is_some() { level("final_level", stated_final)? } else { initial_level };
        if table.initial_level.is_none() && matches!(table.final_level, Some(FinalLevel::Free(_))) {
            return Err(Error::input("a free final level needs a known start")
                .at_key(format!("{key}.final_level"))
                .mend("set `initial_level`"));
        }
        let mut rate = |way: &str, min: f64, max: Option<f64>, efficiency, converts: bool| {
            let max = field(&format!("max_{way}"), max.unwrap_or(f64::INFINITY), Limit)?;
            let key = format!("{key}.{way}_efficiency");
            let efficiency = self.series_or(
                key.clone(),
                efficiency,
                1.0,
                if converts { Efficiency } else { PositiveShare },
            )?;
            number(&key, efficiency.iter().copied().fold(f64::MAX, f64::min), Positive)?;
            // A store of no capacity has no rates to keep.
            let min =
                if capacity == 0.0 { 0.0 } else { field(&format!("min_{way}"), min, Between(0.0, max))? };
            Ok(Rate { min, max, efficiency })
        };
        let source = table.charge_from.as_ref().unwrap_or(&table.carrier);
        let charge = rate(
            "charge",
            table.min_charge,
            table.max_charge,
            &table.charge_efficiency,
            *source != table.carrier,
        )?;
        let discharge =
            rate("discharge", table.min_discharge, table.max_discharge, &table.discharge_efficiency, false)?;
        let settings = proportional
            .chain([("capacity", capacity)])
            .map(|(field, value)| (vec![field.to_string()], value / capacity))
            .collect();
        Ok(hub::Storage {
            name: name.into(),
            carrier: self.carrier(&table.carrier),
            charge_from: self.carrier(source),
            capacity,
            min_level,
            max_level,
            // A cyclic store with a stated end starts there too.
            initial_level: initial_level.or(final_level),
            final_level,
            charge,
            discharge,
            standing_loss: field("standing_loss", table.standing_loss, NonNegative)?,
            retention: (1.0 - field("self_discharge", table.self_discharge, Share)?).powf(self.axis.hours()),
            cost: field("cost", table.cost, NonNegative)?,
            exclusive: table.exclusive,
            size: self.size("storage", name, &table.size, table.capacity.is_some(), settings)?,
        })
    }
}

impl Review<'_> {
    fn storage(&mut self, key: &str, storage: &hub::Storage) {
        if !storage.exclusive || storage.size.is_some() {
            return;
        }
        let hours = self.hub.axis.hours();
        let range = storage.max_level - storage.min_level;
        let lost = hours * storage.standing_loss + (1.0 - storage.retention) * storage.max_level;
        let least_charge =
            storage.charge.efficiency.iter().copied().fold(f64::MAX, f64::min) * storage.charge.min;
        let least_discharge = storage.discharge.min / peak(&storage.discharge.efficiency);
        for (way, rate, room) in
            [("charge", least_charge, range + lost), ("discharge", least_discharge, range)]
        {
            if rate * hours > room * (1.0 + 1e-9) {
                self.warnings.push(format!(
                    "`{key}.min_{way}` moves more in a step than the store holds, so it can never {way}"
                ));
            }
        }
    }
}
