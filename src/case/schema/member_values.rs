//! Numbers and series that may differ from one member of a load to the next.

use super::series::{Label, Series};
use serde::de::value::MapAccessDeserializer;
use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

/// A number for all members, a time of day such as "18:30", or a table that gives each member its own number.
#[derive(Debug)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(untagged))]
pub enum MemberNumber {
    Number(f64),
    Text(String),
    Varied(Varied),
}

/// Each member's number is in a column of the attributes, or is drawn from a normal distribution.
#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields, default)]
pub struct Varied {
    /// A column of the members' attributes.
    pub attribute: Option<Label>,
    /// The mean of the distribution.
    pub mean: Option<Box<MemberNumber>>,
    /// Its standard deviation.
    pub deviation: Option<f64>,
    /// A factor on each member's number.
    pub scale: Option<f64>,
}

#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct MemberSeries(Series);

impl MemberSeries {
    pub fn common(&self) -> Option<&Series> {
        Some(&self.0)
    }
}

// This is written by hand because the error of a derived untagged enum would hide which key of the table was wrong.
impl<'de> Deserialize<'de> for MemberNumber {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NumberVisitor)
    }
}

struct NumberVisitor;

impl<'de> Visitor<'de> for NumberVisitor {
    type Value = MemberNumber;

    fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str("a number, { attribute = \"COLUMN\" } or { mean = …, deviation = … }")
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<MemberNumber, E> {
        Ok(MemberNumber::Number(number as f64))
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<MemberNumber, E> {
        Ok(MemberNumber::Number(number))
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<MemberNumber, E> {
        Ok(MemberNumber::Text(text.into()))
    }

    fn visit_map<A: MapAccess<'de>>(self, entries: A) -> Result<MemberNumber, A::Error> {
        Varied::deserialize(MapAccessDeserializer::new(entries)).map(MemberNumber::Varied)
    }
}
