//! Results as JSON, and their figures under dotted names. A number that is not finite is written as `null`.

use indexmap::IndexMap;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;
use serde_json::ser::{CharEscape, CompactFormatter, Formatter};
use std::io::{self, Write};

pub fn to_json(value: &impl Serialize) -> Value {
    serde_json::to_value(value).unwrap_or_default()
}

/// As `summary.json` and `--json` show it.
pub fn pretty(value: &impl Serialize) -> String {
    format!("{:#}\n", to_json(value))
}

/// An enum's variant as the files spell it.
pub fn word(variant: impl Serialize) -> String {
    if let Value::String(word) = to_json(&variant) { word } else { String::new() }
}

/// For a figure that may be undefined.
pub fn number_or_null<'de, D: Deserializer<'de>>(input: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(input)?.unwrap_or(f64::NAN))
}

/// The figure as a saved result would give it back, so that a report is the same from either.
pub fn defined(figure: impl Into<Option<f64>>) -> Option<f64> {
    figure.into().filter(|figure| figure.is_finite())
}

/// NaN for an undefined figure, which a table shows as a dash and a figure leaves out.
pub fn or_nan(figure: impl Into<Option<f64>>) -> f64 {
    defined(figure).unwrap_or(f64::NAN)
}

/// A truth is 0 or 1, and anything else that is no number is NaN.
pub fn number(value: &Value) -> f64 {
    value.as_f64().or(value.as_bool().map(f64::from)).unwrap_or(f64::NAN)
}

/// Visits each number of a result under its dotted name.
pub fn visit_figures(result: &impl Serialize, mut visit: impl FnMut(&str, f64)) {
    let figures =
        Figures { visit: &mut visit, name: String::new(), lengths: Vec::new(), is_key: false, lists: 0 };
    // Nothing is written, and our results have only text for keys.
    let _ = result.serialize(&mut serde_json::Serializer::with_formatter(io::sink(), figures));
}

pub fn figures(result: &impl Serialize) -> IndexMap<String, f64> {
    let mut figures = IndexMap::new();
    visit_figures(result, |name, figure| _ = figures.insert(name.to_string(), figure));
    figures
}

/// Listens to JSON being written. Building it as a tree would be a tenth of a sweep's time.
struct Figures<'a> {
    visit: &'a mut dyn FnMut(&str, f64),
    name: String,
    /// Of the name before each of its parts.
    lengths: Vec<usize>,
    is_key: bool,
    /// How many are open. What they hold is no figure.
    lists: usize,
}

impl Figures<'_> {
    fn found(&mut self, figure: f64) -> io::Result<()> {
        // These are a table and a name where they are anything.
        let is_no_figure = self.name.ends_with(".without_hub") || self.name == "same_as";
        if self.lists == 0 && !(figure.is_nan() && is_no_figure) {
            (self.visit)(&self.name, figure);
        }
        Ok(())
    }
}

macro_rules! numbers {
    ($($method:ident: $kind:ty),*) => {$(
        fn $method<W: ?Sized + Write>(&mut self, _: &mut W, value: $kind) -> io::Result<()> {
            self.found(value as f64)
        }
    )*};
}

impl Formatter for Figures<'_> {
    numbers!(write_f64: f64, write_u64: u64, write_i64: i64, write_u32: u32, write_i32: i32, write_u8: u8);

    fn write_bool<W: ?Sized + Write>(&mut self, _: &mut W, truth: bool) -> io::Result<()> {
        self.found(f64::from(truth))
    }

    fn write_null<W: ?Sized + Write>(&mut self, _: &mut W) -> io::Result<()> {
        self.found(f64::NAN)
    }

    fn write_string_fragment<W: ?Sized + Write>(&mut self, _: &mut W, fragment: &str) -> io::Result<()> {
        self.name.push_str(if self.is_key { fragment } else { "" });
        Ok(())
    }

    fn write_char_escape<W: ?Sized + Write>(&mut self, _: &mut W, escape: CharEscape) -> io::Result<()> {
        let mut quoted = vec![b'"'];
        CompactFormatter.write_char_escape(&mut quoted, escape)?;
        quoted.push(b'"');
        self.write_string_fragment(&mut io::sink(), &serde_json::from_slice::<String>(&quoted)?)
    }

    fn begin_array<W: ?Sized + Write>(&mut self, _: &mut W) -> io::Result<()> {
        self.lists += 1;
        Ok(())
    }

    fn end_array<W: ?Sized + Write>(&mut self, _: &mut W) -> io::Result<()> {
        self.lists -= 1;
        Ok(())
    }

    fn begin_object_key<W: ?Sized + Write>(&mut self, _: &mut W, _: bool) -> io::Result<()> {
        self.lengths.push(self.name.len());
        self.name.push_str(if self.name.is_empty() { "" } else { "." });
        self.is_key = true;
        Ok(())
    }

    fn end_object_key<W: ?Sized + Write>(&mut self, _: &mut W) -> io::Result<()> {
        self.is_key = false;
        Ok(())
    }

    fn end_object_value<W: ?Sized + Write>(&mut self, _: &mut W) -> io::Result<()> {
        self.name.truncate(self.lengths.pop().unwrap_or(0));
        Ok(())
    }
}
