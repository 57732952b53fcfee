//! The ways to write a series, and the table of a load's `members`, which reads many series from one file.

#[cfg(test)]
use super::annotation::*;
use super::named::Named;
use crate::demand::impact::{ConsumptionBands, ResidualSharing};
use crate::series::{Channel, Channels, DateOrder, Decimal, Direction, Gaps, Options, Source, StampMarks};
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{DeserializeSeed, Error, IntoDeserializer, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

/// A number, a list with a value for each step, a column of `time.series`, or a table.
#[derive(Debug)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(untagged))]
pub enum Series {
    Number(f64),
    List(Vec<f64>),
    Column(String),
    Table(Box<SeriesTable>),
}

/// Defines a table with the options for reading a file, followed by its own keys. A macro is needed because serde's
/// `flatten` does not work with `deny_unknown_fields`.
macro_rules! with_file_options {
    ($(#[$meta:meta])* pub struct $name:ident { $($own:tt)* } $(then { $($last:tt)* })?) => {
        $(#[$meta])*
        #[derive(Debug, Default, Deserialize)]
        #[cfg_attr(test, derive(schemars::JsonSchema))]
        #[serde(deny_unknown_fields, default)]
        pub struct $name {
            /// A table as text or as a workbook, or a weather or meter file, packed or not; by default `time.series`.
            pub file: Option<String>,
            /// A name, or a number counted from 1.
            pub column: Option<Label>,
            /// A workbook's sheet, or a file in a zip archive; "*" joins them all.
            pub sheet: Option<String>,
            /// The line that names the columns, counted from 1.
            #[cfg_attr(test, schemars(transform = number(Index, Between(1.0, f64::INFINITY))))]
            pub header_row: Option<usize>,
            /// Each row is a day, with a column for each interval. If false, numbered columns are separate series.
            pub day_per_row: Option<bool>,
            /// The column of the stamps, or their parts from the longest to the shortest.
            pub time_column: Option<Labels>,
            /// Keeps the rows whose named columns have these values, or one of a list of them.
            #[serde(rename = "where")]
            pub filter: Named<Labels>,
            /// Moves the file's dates to this year.
            #[cfg_attr(test, schemars(transform = number(Index, Between(1801.0, 2298.0))))]
            pub year: Option<i64>,
            /// What the file writes where a value is missing.
            pub missing: Option<Labels>,
            /// The file gives the readings of a register, whose differences are the series.
            pub cumulative: Option<bool>,
            pub timezone: Option<String>,
            pub stamp: Option<StampMarks>,
            pub gaps: Option<Gaps>,
            pub decimal: Option<Decimal>,
            pub date_order: Option<DateOrder>,
            /// The file gives energy in each of its steps, not power. By default the file's unit says which.
            pub energy_per_step: Option<bool>,
            /// Whether the unit that the file states is converted to the case's, before `scale`.
            pub convert: Option<bool>,
            $($own)*
            /// A factor on every value.
            #[cfg_attr(test, schemars(transform = number(Factor, Any).or(1.0).usual(0.5, 2.0)))]
            pub scale: Option<f64>,
            /// An amount that is added to every value, after `scale`.
            #[cfg_attr(test, schemars(transform = number(Difference, Any)))]
            pub offset: f64,
            /// The columns that add up to what a customer draws, in place of `column`. A `*` stands for a member's name.
            pub imports: Option<Labels>,
            /// The columns of what it feeds into the grid, which are taken off the imports in each step.
            pub exports: Option<Labels>,
            /// The columns of its own generation, which are taken off the imports in each step.
            pub generation: Option<Labels>,
            /// The column of a long file that names each row's channel; `imports` and the others then give its values.
            pub channel: Option<Label>,
            $($($last)*)?
        }

        impl $name {
            /// The options that say where in the file the table is.
            pub fn source(&self) -> Source {
                Source { sheet: self.sheet.clone(), header_row: self.header_row, day_per_row: self.day_per_row }
            }

            /// The options that name the channels of a meter.
            pub fn channels(&self) -> Channels {
                let mut list = Vec::new();
                for (names, direction) in [
                    (&self.imports, Direction::Import),
                    (&self.exports, Direction::Export),
                    (&self.generation, Direction::Generation),
                ] {
                    list.extend(names.iter().flat_map(Labels::texts).map(|name| Channel { name, direction }));
                }
                Channels { list, column: self.channel.as_ref().map(Label::text) }
            }

            /// The options that say how to read `column` of that table.
            pub fn options(&self, column: Option<String>) -> Options {
                let Self { stamp, gaps, decimal, date_order, year, cumulative, energy_per_step, .. } = *self;
                Options {
                    column,
                    filter: filter_pairs(&self.filter),
                    time_column: self.time_column.as_ref().map(|columns| columns.texts().join(",")),
                    year,
                    missing: self.missing.iter().flat_map(Labels::texts).collect(),
                    cumulative,
                    energy_per_step,
                    keeps_blank_ends: false,
                    timezone: self.timezone.clone(),
                    stamp,
                    gaps,
                    decimal,
                    date_order,
                }
            }
        }
    };
}

/// Each column of the option `where`, paired with each of its values.
pub(super) fn filter_pairs(filter: &Named<Labels>) -> Vec<(String, String)> {
    let pairs = |(name, values): (&String, &Labels)| {
        values.texts().into_iter().map(|value| (name.clone(), value)).collect::<Vec<_>>()
    };
    filter.iter().flat_map(pairs).collect()
}

with_file_options! {
    pub struct SeriesTable {
        /// A number or a list, in place of a file.
        #[cfg_attr(test, schemars(transform = inherited()))]
        pub values: Option<Series>,
        /// 24 values, repeated by the local hour, in place of a file.
        #[cfg_attr(test, schemars(transform = inherited()))]
        pub daily: Option<Vec<f64>>,
    }
}

with_file_options! {
    /// A file with a column for each member, or a long one in which `member` and `column` name the columns.
    pub struct Members {
        /// The column of a long file that names each row's member.
        pub member: Option<Label>,
        /// A table with a row for each member.
        pub attributes: Option<String>,
        /// The attribute that says how many customers a member stands for.
        pub weight: Option<Label>,
        /// The attribute that multiplies a member's elasticities.
        pub elasticity_scale: Option<Label>,
        /// The attribute by which results are grouped, or "consumption", or a list of them.
        pub group_by: Option<Labels>,
    } then {
        /// The number of bands of consumption, or the energies a month that divide them. The default is 5.
        #[cfg_attr(test, schemars(transform = number(Count, Between(2.0, 100.0)).or(5.0)))]
        pub consumption_bands: Option<ConsumptionBands>,
        /// The rises of a bill for which the results give the share of customers who exceed them.
        pub rise_thresholds: RiseThresholds,
        /// Reports the bills of each calendar month too.
        pub monthly: bool,
        /// Turns on the bill alignment test, and says how it shares what marginal prices do not recover.
        pub residual: Option<ResidualSharing>,
    }
}

#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields, default)]
pub struct RiseThresholds {
    /// In percent of the reference bill. The default is [5, 10, 20].
    #[cfg_attr(test, schemars(transform = number(Percent, NonNegative)))]
    pub percent: Option<Numbers>,
    /// In money a month. The default is [5, 10, 20].
    #[cfg_attr(test, schemars(transform = number(Money, NonNegative)))]
    pub per_month: Option<Numbers>,
}

#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(untagged, expecting = "expected a number, or a list of numbers")]
pub enum Numbers {
    One(f64),
    Several(Vec<f64>),
}

impl Numbers {
    pub fn as_slice(&self) -> &[f64] {
        match self {
            Self::One(number) => std::slice::from_ref(number),
            Self::Several(numbers) => numbers,
        }
    }
}

/// The price at which demand is the baseline, or the tariff under which the baseline was metered.
#[derive(Debug)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(untagged))]
pub enum ReferencePrice {
    Series(Series),
    Of { tariff: String },
}

#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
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

#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(untagged, expecting = "expected text, a number, or a list of them")]
pub enum Labels {
    One(Label),
    Fraction(f64),
    Several(Vec<Labels>),
}

impl Labels {
    pub fn texts(&self) -> Vec<String> {
        match self {
            Self::One(label) => vec![label.text()],
            Self::Fraction(number) => vec![number.to_string()],
            Self::Several(labels) => labels.iter().flat_map(Self::texts).collect(),
        }
    }
}

impl Series {
    pub fn table(&self) -> Option<&SeriesTable> {
        if let Self::Table(table) = self { Some(table) } else { None }
    }

    /// The number of values, if the series is written as a list.
    pub fn listed_length(&self) -> Option<usize> {
        match self {
            Self::List(values) => Some(values.len()),
            Self::Table(table) => table.values.as_ref()?.listed_length(),
            _ => None,
        }
    }
}

impl SeriesTable {
    pub fn is_from_file(&self) -> bool {
        self.values.is_none() && self.daily.is_none()
    }
}

// This is written by hand because the error of a derived untagged enum would hide which key of the table was wrong.
impl<'de> Deserialize<'de> for Series {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(SeriesVisitor)
    }
}

pub(super) struct SeriesVisitor;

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

impl ReferencePrice {
    pub fn series(&self) -> Option<&Series> {
        if let Self::Series(series) = self { Some(series) } else { None }
    }
}

// A table whose first key is `tariff` names a tariff. Anything else is read as a series.
impl<'de> Deserialize<'de> for ReferencePrice {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ReferenceVisitor)
    }
}

struct ReferenceVisitor;

impl<'de> Visitor<'de> for ReferenceVisitor {
    type Value = ReferencePrice;

    fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        SeriesVisitor.expecting(out).and_then(|()| out.write_str(", or with `tariff`"))
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<ReferencePrice, E> {
        SeriesVisitor.visit_i64(number).map(ReferencePrice::Series)
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<ReferencePrice, E> {
        SeriesVisitor.visit_f64(number).map(ReferencePrice::Series)
    }

    fn visit_str<E: Error>(self, column: &str) -> Result<ReferencePrice, E> {
        SeriesVisitor.visit_str(column).map(ReferencePrice::Series)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<ReferencePrice, A::Error> {
        SeriesVisitor.visit_seq(items).map(ReferencePrice::Series)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<ReferencePrice, A::Error> {
        let first: Option<String> = entries.next_key()?;
        if first.as_deref() != Some("tariff") {
            return SeriesVisitor.visit_map(Resumed { first, entries }).map(ReferencePrice::Series);
        }
        let tariff = entries.next_value()?;
        match entries.next_key::<String>()? {
            Some(other) => Err(Error::unknown_field(&other, &["tariff"])),
            None => Ok(ReferencePrice::Of { tariff }),
        }
    }
}

/// The entries of a table whose first key has already been read, with that key put back in front.
pub(super) struct Resumed<A> {
    pub first: Option<String>,
    pub entries: A,
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Resumed<A> {
    type Error = A::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Result<Option<K::Value>, A::Error> {
        match self.first.take() {
            Some(key) => seed.deserialize(key.into_deserializer()).map(Some),
            None => self.entries.next_key_seed(seed),
        }
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, A::Error> {
        self.entries.next_value_seed(seed)
    }
}
