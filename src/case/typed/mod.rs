//! Reads TOML text into values, and values into the schema's types, with errors worded for someone who edits a case.

mod constant_keys;
mod deserializer;
mod mismatch;

use super::keys;
use crate::error::{Error, Result};
use crate::series::text::decode;
use deserializer::{Entries, ValueDeserializer};
use serde::de::DeserializeOwned;
use serde::de::value::MapAccessDeserializer;
use toml::{Table, Value};

/// A TOML file. Its text is kept so that errors can be given a line.
pub struct TomlFile {
    pub text: String,
    pub table: Table,
}

pub fn parse_toml(bytes: &[u8]) -> Result<TomlFile> {
    let (text, _) = decode(bytes)?;
    // Text pasted from a web page or a word processor brings no-break spaces, which TOML forbids between its tokens.
    let parsed =
        text.parse().or_else(|error: toml::de::Error| text.replace('\u{a0}', " ").parse().map_err(|_| error));
    match parsed {
        Ok(table) => Ok(TomlFile { text, table }),
        Err(error) => {
            let line = keys::line_at(&text, error.span().map_or(0, |span| span.start));
            Err(Error::input(format!("this is not valid TOML: {}", error.message()))
                .at_line(line)
                .quoting(text.lines().nth(line - 1).unwrap_or(""))
                .mend("write `key = value` once for each key, text in straight quotation marks, and numbers with a decimal point"))
        }
    }
}

/// Deserialises `value`. An error names its own key within `key`, which is the key of `value` in the file.
pub fn deserialize<T: DeserializeOwned>(value: Value, key: &str) -> Result<T> {
    let read = |value: &Value| T::deserialize(ValueDeserializer(value));
    read(&value).map_err(|mismatch| {
        constant_keys::explain(mismatch, |name| value.get(name), &|probe| read(probe).err()).into_error(key)
    })
}

/// Deserialises the table of a whole file.
pub(super) fn deserialize_table<T: DeserializeOwned>(table: &Table) -> Result<T> {
    let read = |table: &Table| T::deserialize(MapAccessDeserializer::new(Entries::new(table)));
    read(table).map_err(|mismatch| {
        constant_keys::explain(mismatch, |name| table.get(name), &|probe| read(probe.as_table()?).err())
            .into_error("")
    })
}
