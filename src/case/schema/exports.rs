//! The keys of a tariff that say what exports earn.

#[cfg(test)]
use super::annotation::*;
use super::series::{Resumed, Series, SeriesVisitor};
use serde::de::value::MapAccessDeserializer;
use serde::de::{Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

/// A price in each step, or a share of the step's import price.
#[derive(Debug)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(untagged))]
pub enum ExportPrice {
    Series(Series),
    Share {
        /// The share of the step's import price that an export earns.
        #[cfg_attr(test, schemars(transform = number(Ratio, Between(0.0, 5.0)).usual(0.0, 1.0)))]
        retail: f64,
    },
}

/// A table, or true for one with no keys. False turns off the net metering of a record in `urdb`.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(untagged))]
pub enum NetMeteringChoice {
    Switch(bool),
    Table(NetMetering),
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct NetMetering {
    /// The month, from 1 to 12, at whose end the banked energy is paid for; by default 12.
    #[cfg_attr(test, schemars(transform = month().or(12.0)))]
    pub true_up: Option<i64>,
    /// What a unit of banked energy is paid then; by default nothing.
    #[cfg_attr(test, schemars(transform = number(Price, NonNegative).or(0.0)))]
    pub price: Option<f64>,
}

impl ExportPrice {
    pub fn series(&self) -> Option<&Series> {
        if let Self::Series(series) = self { Some(series) } else { None }
    }
}

impl NetMeteringChoice {
    pub fn is_on(self) -> bool {
        !matches!(self, Self::Switch(false))
    }
}

// A table whose first key is `retail` is a share. Anything else is read as a series.
impl<'de> Deserialize<'de> for ExportPrice {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ExportPriceVisitor)
    }
}

struct ExportPriceVisitor;

impl<'de> Visitor<'de> for ExportPriceVisitor {
    type Value = ExportPrice;

    fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        SeriesVisitor.expecting(out).and_then(|()| out.write_str(", or with `retail`"))
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<ExportPrice, E> {
        SeriesVisitor.visit_i64(number).map(ExportPrice::Series)
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<ExportPrice, E> {
        SeriesVisitor.visit_f64(number).map(ExportPrice::Series)
    }

    fn visit_str<E: Error>(self, column: &str) -> Result<ExportPrice, E> {
        SeriesVisitor.visit_str(column).map(ExportPrice::Series)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<ExportPrice, A::Error> {
        SeriesVisitor.visit_seq(items).map(ExportPrice::Series)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<ExportPrice, A::Error> {
        let first: Option<String> = entries.next_key()?;
        if first.as_deref() != Some("retail") {
            return SeriesVisitor.visit_map(Resumed { first, entries }).map(ExportPrice::Series);
        }
        let retail = entries.next_value()?;
        match entries.next_key::<String>()? {
            Some(other) => Err(Error::unknown_field(&other, &["retail"])),
            None => Ok(ExportPrice::Share { retail }),
        }
    }
}

// This is written by hand because the error of a derived untagged enum would hide which key of the table was wrong.
impl<'de> Deserialize<'de> for NetMeteringChoice {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NetMeteringVisitor)
    }
}

struct NetMeteringVisitor;

impl<'de> Visitor<'de> for NetMeteringVisitor {
    type Value = NetMeteringChoice;

    fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str("a table, as { true_up = 12, price = 0.03 }, or true or false")
    }

    fn visit_bool<E: Error>(self, is_on: bool) -> Result<NetMeteringChoice, E> {
        Ok(NetMeteringChoice::Switch(is_on))
    }

    fn visit_map<A: MapAccess<'de>>(self, entries: A) -> Result<NetMeteringChoice, A::Error> {
        NetMetering::deserialize(MapAccessDeserializer::new(entries)).map(NetMeteringChoice::Table)
    }
}
