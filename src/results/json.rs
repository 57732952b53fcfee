//! Writes results as JSON, and lists their numbers under dotted names such as `loads.town.peak`.
//!
//! JSON has no NaN or infinity, so a number that is not finite is written as `null`.

use indexmap::IndexMap;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;
use serde_json::ser::{CharEscape, CompactFormatter, Formatter};
use std::io::{self, Write};

pub fn to_json(value: &impl Serialize) -> Value {
    serde_json::to_value(value).unwrap_or_default()
}

/// Formats a result as `summary.json` and `--json` show it.
pub fn pretty(value: &impl Serialize) -> String {
    format!("{:#}\n", to_json(value))
}

/// Returns the name of an enum's value, such as `not-converged`, as the result files spell it.
pub fn word(variant: impl Serialize) -> String {
    if let Value::String(word) = to_json(&variant) { word } else { String::new() }
}

/// Deserialises a number that may be undefined, reading `null` as NaN.
pub fn number_or_null<'de, D: Deserializer<'de>>(input: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(input)?.unwrap_or(f64::NAN))
}

/// Returns the value if it is finite. A saved result keeps only finite values, so a report that goes through this
/// function is the same for a fresh result as for a saved one.
pub fn defined(value: impl Into<Option<f64>>) -> Option<f64> {
    value.into().filter(|value| value.is_finite())
}

/// Returns NaN for an undefined value. Tables show NaN as a dash, and figures leave it out.
pub fn or_nan(value: impl Into<Option<f64>>) -> f64 {
    defined(value).unwrap_or(f64::NAN)
}

/// Converts a JSON value to a number. A boolean becomes 0 or 1, and anything else that is not a number becomes NaN.
pub fn number(value: &Value) -> f64 {
    value.as_f64().or(value.as_bool().map(f64::from)).unwrap_or(f64::NAN)
}

/// Calls `visit` with the dotted name and the value of each number in a result, apart from those inside arrays.
pub fn visit_numbers(result: &impl Serialize, mut visit: impl FnMut(&str, f64)) {
    let visitor = NumberVisitor {
        visit: &mut visit,
        name: String::new(),
        lengths: Vec::new(),
        is_key: false,
        open_arrays: 0,
    };
    // This cannot fail, because nothing is written and all keys of a result are strings.
    let _ = result.serialize(&mut serde_json::Serializer::with_formatter(io::sink(), visitor));
}

/// Collects the numbers of a result by their dotted names.
pub fn named_numbers(result: &impl Serialize) -> IndexMap<String, f64> {
    let mut values = IndexMap::new();
    visit_numbers(result, |name, value| _ = values.insert(name.to_string(), value));
    values
}

/// A JSON formatter that writes nothing, and reports each number that the serialiser passes to it. Building a JSON tree
/// instead would take a tenth of a sweep's time.
struct NumberVisitor<'a> {
    visit: &'a mut dyn FnMut(&str, f64),
    /// The dotted name of the value that is being serialised.
    name: String,
    /// The length of `name` before each of its parts was added.
    lengths: Vec<usize>,
    is_key: bool,
    open_arrays: usize,
}

impl NumberVisitor<'_> {
    fn report(&mut self, value: f64) -> io::Result<()> {
        // `without_hub` holds an object and `same_as` a name, so a `null` under either is not an undefined number.
        let is_not_numeric = self.name.ends_with(".without_hub") || self.name == "same_as";
        if self.open_arrays == 0 && !(value.is_nan() && is_not_numeric) {
            (self.visit)(&self.name, value);
        }
        Ok(())
    }
}

macro_rules! numbers {
    ($($method:ident: $kind:ty),*) => {$(
        fn $method<W: ?Sized + Write>(&mut self, _: &mut W, value: $kind) -> io::Result<()> {
            self.report(value as f64)
        }
    )*};
}

impl Formatter for NumberVisitor<'_> {
    numbers!(write_f64: f64, write_u64: u64, write_i64: i64, write_u32: u32, write_i32: i32, write_u8: u8);

    fn write_bool<W: ?Sized + Write>(&mut self, _: &mut W, truth: bool) -> io::Result<()> {
        self.report(f64::from(truth))
    }

    fn write_null<W: ?Sized + Write>(&mut self, _: &mut W) -> io::Result<()> {
        self.report(f64::NAN)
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
        self.open_arrays += 1;
        Ok(())
    }

    fn end_array<W: ?Sized + Write>(&mut self, _: &mut W) -> io::Result<()> {
        self.open_arrays -= 1;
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
