//! Numbers and series that may differ from one member of a load to the next.

#[cfg(test)]
use super::annotation::*;
use super::series::{Label, Series, SeriesVisitor};
use serde::de::value::MapAccessDeserializer;
use serde::de::{DeserializeSeed, Error, IntoDeserializer, MapAccess, SeqAccess, Visitor};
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
    // Setting a `scale` on a plain number moves the number to `values`.
    #[serde(alias = "values")]
    #[cfg_attr(test, schemars(transform = inherited()))]
    pub mean: Option<Box<MemberNumber>>,
    /// The standard deviation of the distribution.
    #[cfg_attr(test, schemars(transform = number(Difference, NonNegative)))]
    pub deviation: Option<f64>,
    /// A factor on each member's number.
    #[cfg_attr(test, schemars(transform = number(Factor, NonNegative).or(1.0).usual(0.5, 2.0)))]
    pub scale: Option<f64>,
    /// Whether a unit in the attribute's heading is converted to the case's, before `scale`.
    pub convert: Option<bool>,
}

impl MemberNumber {
    pub fn is_drawn(&self) -> bool {
        matches!(self, Self::Varied(varied) if varied.is_drawn())
    }
}

impl Varied {
    pub fn is_drawn(&self) -> bool {
        self.deviation.is_some_and(|deviation| deviation > 0.0)
    }
}

/// A series, or a number that differs by member and holds in every step.
#[derive(Debug)]
pub struct MemberSeries {
    pub series: Series,
    /// The column of a long file that names each row's member.
    pub member: Option<Label>,
    /// If it is given, it stands in place of the `series`.
    pub varied: Option<Varied>,
}

impl MemberSeries {
    /// Whether it is read as a file with a series for each member. For a load that `has_members`, so is any file of
    /// which no column is named.
    pub(super) fn is_by_member(&self, has_members: bool) -> bool {
        let Some(table) = self.series.table().filter(|table| table.is_from_file() && self.varied.is_none())
        else {
            return false;
        };
        let channels = table.channels();
        let has_pattern =
            channels.are_patterns() || table.column.as_ref().is_some_and(|name| name.text().contains('*'));
        self.member.is_some()
            || has_pattern
            || (has_members && table.column.is_none() && !channels.are_given())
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

impl<'de> Deserialize<'de> for MemberSeries {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(MemberSeriesVisitor)
    }
}

struct MemberSeriesVisitor;

fn common(series: Series) -> MemberSeries {
    MemberSeries { series, member: None, varied: None }
}

impl<'de> Visitor<'de> for MemberSeriesVisitor {
    type Value = MemberSeries;

    fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        SeriesVisitor.expecting(out)
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<MemberSeries, E> {
        SeriesVisitor.visit_i64(number).map(common)
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<MemberSeries, E> {
        SeriesVisitor.visit_f64(number).map(common)
    }

    fn visit_str<E: Error>(self, column: &str) -> Result<MemberSeries, E> {
        SeriesVisitor.visit_str(column).map(common)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<MemberSeries, A::Error> {
        SeriesVisitor.visit_seq(items).map(common)
    }

    fn visit_map<A: MapAccess<'de>>(self, entries: A) -> Result<MemberSeries, A::Error> {
        let mut sifted = Sifted { entries, member: None, varied: None };
        let series = SeriesVisitor.visit_map(&mut sifted)?;
        let scale = series.table().and_then(|table| table.scale);
        let varied = sifted.varied.map(|varied| Varied { scale, ..varied });
        Ok(MemberSeries { series, member: sifted.member, varied })
    }
}

/// The entries of a table without those that a plain series does not take, which are kept here.
struct Sifted<A> {
    entries: A,
    member: Option<Label>,
    varied: Option<Varied>,
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Sifted<A> {
    type Error = A::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Result<Option<K::Value>, A::Error> {
        while let Some(key) = self.entries.next_key::<String>()? {
            match key.as_str() {
                "member" => self.member = self.entries.next_value()?,
                "attribute" => self.varied.get_or_insert_default().attribute = self.entries.next_value()?,
                "mean" => self.varied.get_or_insert_default().mean = self.entries.next_value()?,
                "deviation" => self.varied.get_or_insert_default().deviation = self.entries.next_value()?,
                _ => return seed.deserialize(key.into_deserializer()).map(Some),
            }
        }
        Ok(None)
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, A::Error> {
        self.entries.next_value_seed(seed)
    }
}

#[cfg(test)]
impl schemars::JsonSchema for MemberSeries {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "MemberSeries".into()
    }

    fn json_schema(generator: &mut schemars::SchemaGenerator) -> schemars::Schema {
        let long_file = serde_json::json!({ "type": "object", "required": ["member"] });
        schemars::json_schema!({
            "anyOf": [generator.subschema_for::<Series>(), generator.subschema_for::<Varied>(), long_file]
        })
    }
}
