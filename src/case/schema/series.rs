//! The ways to write a series.

use super::Named;
use crate::series::{DateOrder, Decimal, Gaps, StampMarks};
use schemars::JsonSchema;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

/// A number, a list with a value for each step, a column of `time.series`, or a table.
#[derive(Debug, JsonSchema)]
#[schemars(untagged)]
pub enum Series {
    Number(f64),
    List(Vec<f64>),
    Column(String),
    Table(Box<SeriesTable>),
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct SeriesTable {
    /// CSV, TSV or a workbook; by default `time.series`.
    pub file: Option<String>,
    /// A name, or a number counted from 1.
    pub column: Option<Label>,
    pub sheet: Option<String>,
    /// Keeps the rows whose named columns have these values.
    #[serde(rename = "where")]
    pub filter: Named<Label>,
    pub timezone: Option<String>,
    pub stamp: Option<StampMarks>,
    pub gaps: Option<Gaps>,
    pub decimal: Option<Decimal>,
    pub date_order: Option<DateOrder>,
    /// The file gives energy in each of its steps, not power.
    pub energy_per_step: bool,
    /// A number or a list, in place of a file.
    pub values: Option<Series>,
    /// 24 values, repeated by the local hour, in place of a file.
    pub daily: Option<Vec<f64>>,
    pub scale: Option<f64>,
    /// Added after `scale`.
    pub offset: f64,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "this is no name, expected text or a whole number")]
pub enum Label {
    Text(String),
    Number(i64),
}

impl Label {
    pub fn text(&self) -> String {
        match self {
            Self::Text(text) => text.clone(),
            Self::Number(number) => number.to_string(),
        }
    }
}

// By hand, because an untagged enum would hide which key of the table was wrong.
impl<'de> Deserialize<'de> for Series {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(SeriesVisitor)
    }
}

struct SeriesVisitor;

impl<'de> Visitor<'de> for SeriesVisitor {
    type Value = Series;

    fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str("a number, a list of numbers, a column name, or a table with `file` and `column`")
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<Series, E> {
        Ok(Series::Number(number as f64))
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<Series, E> {
        Ok(Series::Number(number))
    }

    fn visit_str<E: Error>(self, column: &str) -> Result<Series, E> {
        Ok(Series::Column(column.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Series, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(items)).map(Series::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, entries: A) -> Result<Series, A::Error> {
        Box::deserialize(MapAccessDeserializer::new(entries)).map(Series::Table)
    }
}
