//! The key `sessions` of a vehicle.

#[cfg(test)]
use super::annotation::*;
use super::named::Named;
use super::series::{Label, Labels, filter_pairs};
use crate::series::{DateOrder, Decimal, Options, Source};
use serde::de::value::MapAccessDeserializer;
use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

/// The name of a file of charging sessions, or a table with it and its options.
#[derive(Debug)]
pub struct SessionsFile(pub SessionsTable);

/// A file with a row for each charging session. Columns that are not named are found by their headings.
#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct SessionsTable {
    pub file: String,
    /// The column that names each session's member.
    pub member: Option<Label>,
    /// The column of the members' attributes that has each member's name in this file; by default its own name.
    pub attribute: Option<Label>,
    /// The days by which every session is moved, to lay it on a run of another year. 364 keeps the days of the week.
    #[cfg_attr(test, schemars(transform = number(Days, Between(-36_525.0, 36_525.0))))]
    pub shift_days: Option<i32>,
    /// The column of the plug-in, or those of its date and its time of day.
    pub plug_in: Option<Labels>,
    /// The column of the plug-out, or those of its date and its time of day.
    pub plug_out: Option<Labels>,
    /// The column of the energy that the vehicle took.
    pub energy: Option<Label>,
    /// A factor on the energy.
    #[cfg_attr(test, schemars(transform = number(Factor, NonNegative).or(1.0).usual(0.5, 2.0)))]
    pub scale: Option<f64>,
    /// Whether the unit that the file states is converted to the case's, before `scale`.
    pub convert: Option<bool>,
    /// A workbook's sheet, or a file in a zip archive; "*" joins them all.
    pub sheet: Option<String>,
    /// The line that names the columns, counted from 1.
    #[cfg_attr(test, schemars(transform = number(Index, Between(1.0, f64::INFINITY))))]
    pub header_row: Option<usize>,
    /// Keeps the rows whose named columns have these values, or one of a list of them.
    #[serde(default, rename = "where")]
    #[cfg_attr(test, schemars(with = "Option<Named<Labels>>"))]
    pub filter: Named<Labels>,
    /// What the file writes where an energy is missing.
    pub missing: Option<Labels>,
    pub timezone: Option<String>,
    pub decimal: Option<Decimal>,
    pub date_order: Option<DateOrder>,
}

impl SessionsTable {
    pub fn source(&self) -> Source {
        Source { sheet: self.sheet.clone(), header_row: self.header_row, day_per_row: Some(false) }
    }

    pub fn options(&self) -> Options {
        Options {
            filter: filter_pairs(&self.filter),
            missing: self.missing.iter().flat_map(Labels::texts).collect(),
            timezone: self.timezone.clone(),
            decimal: self.decimal,
            date_order: self.date_order,
            ..Options::default()
        }
    }
}

// This is written by hand because the error of a derived untagged enum would hide which key of the table was wrong.
impl<'de> Deserialize<'de> for SessionsFile {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(SessionsVisitor).map(Self)
    }
}

struct SessionsVisitor;

impl<'de> Visitor<'de> for SessionsVisitor {
    type Value = SessionsTable;

    fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str("text that names a file, or a table with `file`")
    }

    fn visit_str<E: Error>(self, file: &str) -> Result<SessionsTable, E> {
        Ok(SessionsTable { file: file.into(), ..SessionsTable::default() })
    }

    fn visit_map<A: MapAccess<'de>>(self, entries: A) -> Result<SessionsTable, A::Error> {
        SessionsTable::deserialize(MapAccessDeserializer::new(entries))
    }
}

#[cfg(test)]
impl schemars::JsonSchema for SessionsFile {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "SessionsFile".into()
    }

    fn json_schema(generator: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({ "anyOf": [{ "type": "string" }, generator.subschema_for::<SessionsTable>()] })
    }
}
