//! The fields of a record, under one name whichever way a download spells them.

use crate::error::{Error, Result, shorten};
use indexmap::{IndexMap, IndexSet};
use serde_json::Value;
use std::cell::RefCell;
use std::collections::HashSet;

/// The bulk download's names and older ones, in lower case, and the name of each today.
const OTHER_NAMES: [(&str, &str); 10] = [
    ("energyratestrux", "energyratestructure"),
    ("demandratestrux", "demandratestructure"),
    ("flatdemandstrux", "flatdemandstructure"),
    ("coincidentratestrux", "coincidentratestructure"),
    ("energyweekdaysched", "energyweekdayschedule"),
    ("energyweekendsched", "energyweekendschedule"),
    ("demandweekdaysched", "demandweekdayschedule"),
    ("demandweekendsched", "demandweekendschedule"),
    ("flatdemandunits", "flatdemandunit"),
    ("demandrateunits", "demandrateunit"),
];

/// Parts of the names of fields that say what a rate is and who may have it, and change no bill of one meter.
const DESCRIPTIVE: &str = "label uri name utility sector servicetype description source comments approved default country eiaid _id date \
    revisions supersede supercede voltage phasewiring peakkw demandmin demandmax energymin energymax history eaaddl coincidentrateunit coincidentratesched \
    coincidentsched";

/// One step of a rate.
#[derive(Clone)]
pub struct Tier {
    /// With its adjustment.
    pub price: f64,
    pub limit: Option<f64>,
    /// Of the limit, in lower case.
    pub unit: String,
    pub sell: f64,
}

pub struct Record {
    /// With the name as written.
    fields: IndexMap<String, (String, Value)>,
    read: RefCell<HashSet<String>>,
}

/// Whether a value asks for nothing.
fn is_nothing(value: &Value) -> bool {
    match value {
        Value::Null | Value::Bool(false) => true,
        Value::Bool(true) => false,
        Value::Number(number) => number.as_f64() == Some(0.0),
        Value::String(text) => text.trim().is_empty() || text.trim().parse() == Ok(0.0),
        Value::Array(items) => items.iter().all(is_nothing),
        Value::Object(fields) => fields.values().all(is_nothing),
    }
}

fn as_number(value: &Value) -> Option<f64> {
    let number =
        value.as_f64().or(value.as_bool().map(f64::from)).or_else(|| value.as_str()?.trim().parse().ok());
    number.filter(|number| number.abs() <= 1e100)
}

/// The bulk download wraps each period's list in an object.
fn tiers_of(period: &Value) -> Option<&Vec<Value>> {
    period.as_array().or_else(|| period.as_object()?.values().find_map(Value::as_array))
}

impl Record {
    pub fn parse(text: &str) -> Result<Self> {
        let mut value: Value = serde_json::from_str(text).map_err(|error| {
            Error::input(format!("this is not valid JSON: {error}"))
                .at_line(error.line().max(1))
                .mend("download the record again, as JSON")
        })?;
        if let Some(items) = value.get_mut("items") {
            value = items.take();
        }
        if let Value::Array(items) = &mut value {
            if items.len() != 1 {
                return Err(Error::input(format!("the file holds {} records", items.len()))
                    .mend("keep one in each file"));
            }
            value = items.remove(0);
        }
        let Value::Object(written) = value else {
            return Err(Error::input("this is no record of the Utility Rate Database")
                .mend("give the JSON of one rate"));
        };
        let named = |(name, value): (String, Value)| {
            let lower = name.to_lowercase();
            (
                OTHER_NAMES
                    .iter()
                    .find(|other| other.0 == lower)
                    .map_or(lower.clone(), |other| other.1.into()),
                (name, value),
            )
        };
        Ok(Self {
            fields: written.into_iter().filter(|field| !field.1.is_null()).map(named).collect(),
            read: RefCell::default(),
        })
    }

    pub fn get(&self, name: &str) -> Option<&Value> {
        self.read.borrow_mut().insert(name.into());
        self.fields.get(name).map(|field| &field.1)
    }

    /// As the record spells it.
    pub fn name<'a>(&'a self, name: &'a str) -> &'a str {
        self.fields.get(name).map_or(name, |field| &field.0)
    }

    pub fn fault(&self, name: &str, what: impl std::fmt::Display) -> Error {
        Error::input(format!("`{}` {what}", self.name(name)))
            .mend("correct the record, or write the tariff as TOML")
    }

    pub fn has(&self, name: &str) -> bool {
        self.get(name).is_some_and(|value| !is_nothing(value))
    }

    pub fn text(&self, name: &str) -> String {
        self.get(name).and_then(Value::as_str).unwrap_or("").trim().to_lowercase()
    }

    pub fn number(&self, name: &str) -> Result<Option<f64>> {
        self.get(name)
            .filter(|value| value.as_str() != Some(""))
            .map(|value| as_number(value).ok_or_else(|| self.fault(name, "is not a number")))
            .transpose()
    }

    pub fn months(&self, name: &str) -> Result<Option<[f64; 12]>> {
        let read = |value: &Value| {
            value.as_array()?.iter().map(as_number).collect::<Option<Vec<f64>>>()?.try_into().ok()
        };
        let listed = self.get(name).filter(|value| value.as_array().is_none_or(|items| !items.is_empty()));
        listed
            .map(|value| read(value).ok_or_else(|| self.fault(name, "is not a list of 12 numbers")))
            .transpose()
    }

    /// By month and hour, a period below `periods`.
    pub fn schedule(&self, name: &str, periods: usize) -> Result<[[usize; 24]; 12]> {
        let value =
            self.get(name).ok_or_else(|| self.fault(name, "is missing, so the rates have no hours"))?;
        let period = |value: &Value| {
            as_number(value)
                .filter(|number| number.fract() == 0.0 && *number >= 0.0)
                .map(|number| number as usize)
        };
        let month = |value: &Value| {
            value.as_array()?.iter().map(period).collect::<Option<Vec<usize>>>()?.try_into().ok()
        };
        let read =
            || value.as_array()?.iter().map(month).collect::<Option<Vec<[usize; 24]>>>()?.try_into().ok();
        let schedule: [[usize; 24]; 12] =
            read().ok_or_else(|| self.fault(name, "is not 12 months of 24 periods"))?;
        match schedule.iter().flatten().find(|period| **period >= periods) {
            Some(period) => Err(self.fault(
                name,
                format!("names period {period}, and only {periods} have rates, counted from 0"),
            )),
            None => Ok(schedule),
        }
    }

    /// By period; none if the field is missing.
    pub fn structure(&self, name: &str) -> Result<Vec<Vec<Tier>>> {
        let Some(value) = self.get(name) else { return Ok(Vec::new()) };
        let is_blank =
            |tier: &Value| tier.get("rate").is_some_and(|rate| rate.is_null() || rate.is_boolean());
        for (period, tiers) in value.as_array().into_iter().flatten().enumerate() {
            if let Some(tier) = tiers_of(tiers).and_then(|tiers| tiers.iter().position(is_blank)) {
                return Err(self
                    .fault(name, format!("has a `rate` that is null or no number in tier {tier} of period {period}, counted from 0"))
                    .mend("write that tier's rate, or 0 if it is free"));
            }
        }
        let tier = |tier: &Value| {
            let number = |field: &str| {
                tier.get(field)
                    .filter(|value| !value.is_null())
                    .map_or(Some(None), |value| as_number(value).map(Some))
            };
            let unit = tier.get("unit").and_then(Value::as_str).unwrap_or("").trim().to_lowercase();
            let price = number("rate")?.unwrap_or(0.0) + number("adj")?.unwrap_or(0.0);
            Some(Tier { price, limit: number("max")?, unit, sell: number("sell")?.unwrap_or(0.0) })
                .filter(|_| tier.is_object() && price.abs() <= 1e15)
        };
        let period = |period: &Value| {
            tiers_of(period)?
                .iter()
                .map(tier)
                .collect::<Option<Vec<Tier>>>()
                .filter(|tiers| (1..=50).contains(&tiers.len()))
        };
        let periods = value
            .as_array()
            .filter(|periods| periods.len() <= 200)
            .and_then(|periods| periods.iter().map(period).collect());
        periods.ok_or_else(|| {
            self.fault(name, "is not a list of up to 200 periods, each a list of 1 to 50 tiers with numbers")
        })
    }

    /// Those that nothing has read, and that may change a bill.
    pub fn unread(&self) -> Vec<String> {
        let read = self.read.borrow();
        let is_unread = |(name, (_, value)): &(&String, &(String, Value))| {
            !read.contains(*name)
                && !is_nothing(value)
                && !DESCRIPTIVE.split_whitespace().any(|part| name.contains(part))
        };
        let mut unread: IndexSet<String> =
            self.fields.iter().filter(is_unread).map(|(_, field)| field.0.clone()).collect();
        for (_, (name, value)) in
            self.fields.iter().filter(|(name, _)| name.ends_with("structure") && read.contains(*name))
        {
            unread.extend(strangers(value).into_iter().map(|field| format!("{name}.{field}")));
        }
        unread.iter().take(20).map(|name| format!("`{}`", shorten(name, 80))).collect()
    }
}

/// The fields of a structure's tiers that no tier should have.
fn strangers(value: &Value) -> Vec<&str> {
    match value {
        Value::Array(items) => items.iter().flat_map(strangers).collect(),
        Value::Object(fields) if fields.values().any(Value::is_array) => {
            fields.values().flat_map(strangers).collect()
        }
        Value::Object(fields) => {
            let is_strange = |(name, value): &(&String, &Value)| {
                !["rate", "adj", "max", "unit", "sell"].contains(&name.as_str()) && !is_nothing(value)
            };
            fields.iter().filter(is_strange).map(|(name, _)| name.as_str()).collect()
        }
        _ => Vec::new(),
    }
}
