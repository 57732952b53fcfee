//! Recognises a series that was given to a key that takes one number, and says so.
//!
//! Serde cannot be asked what a key takes. So the schema is tried on *probes*, which are tiny cases that have only
//! that key. No list of keys is then needed, and a new key gets the message too.

use super::mismatch::{KeyPart, Mismatch};
use crate::case::keys;
use crate::error::shorten;
use toml::{Table, Value};

/// A table with one of these keys is meant as a series.
const SERIES_KEYS: [&str; 4] = ["file", "column", "values", "daily"];
/// A message lists the keys of the same table that can vary, if there are at most this many.
const MOST_LISTED: usize = 8;
/// At most this many keys of a table are tried. No table that the schema reads as an untagged enum has more.
const MOST_TRIED: usize = 8;
/// No table of the schema has a key of this name.
const NO_KEY: &str = "?";

/// Tries the schema on a whole value, and gives its mismatch if it has one.
pub type Schema<'a> = &'a dyn Fn(&Value) -> Option<Mismatch>;

/// Rewords the `mismatch` if it lies in a series that stands where one number should. `value_of` gives the value at a
/// key of the outermost table.
pub fn explain<'a>(
    mismatch: Mismatch,
    value_of: impl Fn(&str) -> Option<&'a Value>,
    schema: Schema,
) -> Mismatch {
    let path = mismatch.path();
    let mut value = None;
    for (depth, part) in path.iter().enumerate() {
        value = match (part, value) {
            (KeyPart::Name(name), _) if depth == 0 => value_of(name),
            (KeyPart::Name(name), Some(outer)) => Value::get(outer, name),
            (KeyPart::Index(index), Some(outer)) => Value::get(outer, index),
            _ => None,
        };
        let (KeyPart::Name(name), Some(form)) = (part, value.and_then(series_form)) else { continue };
        let table = Probe { schema, path: &path[..depth] };
        if table.takes_one_number(name) {
            return mismatch.reworded(&path[..=depth], &cause(&form, name), &table.advice());
        }
    }
    // Serde does not say which key is wrong in a table that it reads as an untagged enum, such as a ratchet.
    let (Some(Value::Table(table)), [outer @ .., KeyPart::Name(table_name)]) = (value, &path[..]) else {
        return mismatch;
    };
    for (name, form) in
        table.iter().take(MOST_TRIED).filter_map(|(name, value)| Some((name, series_form(value)?)))
    {
        let mut mended = table.clone();
        mended.insert(name.clone(), 1.into());
        if (Probe { schema, path: outer }).takes(table_name, mended) {
            let path = [&path[..], &[KeyPart::Name(name.clone())]].concat();
            return mismatch.reworded(&path, &cause(&form, name), "");
        }
    }
    mismatch
}

fn cause(form: &str, name: &str) -> String {
    format!("{form} does not fit here, as `{}` takes one number and cannot vary in time", shorten(name, 60))
}

/// What a message calls the value, if it is written as a series.
fn series_form(value: &Value) -> Option<String> {
    match value {
        Value::Array(items) if items.iter().all(|item| keys::as_number(item).is_some()) => {
            Some("a list".into())
        }
        Value::Table(table) if SERIES_KEYS.iter().any(|key| table.contains_key(*key)) => {
            Some("a series".into())
        }
        // Text that starts otherwise is a number in quotation marks or with a unit, and not the name of a column.
        Value::String(text) if text.starts_with(char::is_alphabetic) && keys::parse_value(text).is_str() => {
            Some(format!("the text \"{}\"", shorten(&text.escape_debug().to_string(), 80)))
        }
        _ => None,
    }
}

fn table_of(name: &str, value: Value) -> Value {
    Value::Table(Table::from_iter([(name.to_string(), value)]))
}

/// Tries values on the keys of the table at `path`.
struct Probe<'a> {
    schema: Schema<'a>,
    path: &'a [KeyPart],
}

impl Probe<'_> {
    fn mismatch(&self, name: &str, value: Value) -> Option<Mismatch> {
        let whole = self.path.iter().rev().fold(table_of(name, value), |inner, part| match part {
            KeyPart::Name(name) => table_of(name, inner),
            KeyPart::Index(_) => Value::Array(vec![inner]),
        });
        (self.schema)(&whole)
    }

    /// A mismatch in an enclosing table only means that the probe lacks that table's other keys.
    fn takes(&self, name: &str, value: impl Into<Value>) -> bool {
        self.mismatch(name, value.into()).is_none_or(|mismatch| mismatch.path().len() <= self.path.len())
    }

    fn takes_one_number(&self, name: &str) -> bool {
        // A key that takes both text and whole numbers, but no fractions, names something such as a column.
        let is_numeric = self.takes(name, 0.5) || (self.takes(name, 1) && !self.takes(name, "text"));
        is_numeric && !self.takes(name, vec![1, 1])
    }

    /// Whether the key takes a series, or a table of them by name.
    fn takes_series(&self, name: &str) -> bool {
        let takes_in = |wrap: &dyn Fn(Value) -> Value| {
            self.takes(name, wrap(0.5.into()))
                && self.takes(name, wrap(table_of("daily", vec![0.5].into())))
                && !self.takes(name, wrap(table_of("daily", true.into())))
        };
        takes_in(&|value| value) || takes_in(&|value| table_of(NO_KEY, value))
    }

    /// The end of the mend, which lists the table's keys that can vary. It is empty if they are none or too many.
    fn advice(&self) -> String {
        let known = self.mismatch(NO_KEY, true.into()).map_or(&[][..], |mismatch| mismatch.known_keys());
        let varying: Vec<&str> = known.iter().copied().filter(|name| self.takes_series(name)).collect();
        match varying.len() {
            1..=MOST_LISTED => format!("; in this table, only `{}` can vary", varying.join("`, `")),
            _ => String::new(),
        }
    }
}
