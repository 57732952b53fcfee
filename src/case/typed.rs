//! Reads TOML text into values, and values into the schema's types, with errors worded for someone who edits a case.
//!
//! The `toml` crate gives serde's errors only as text, so this is the one place that has to parse a message.

use super::keys;
use crate::error::{Error, Result, shorten, suggest};
use crate::series::text::decode;
use serde::de::DeserializeOwned;
use serde_path_to_error::Segment;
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
    serde_path_to_error::deserialize(value).map_err(|error| translate(&error, key))
}

fn translate(error: &serde_path_to_error::Error<toml::de::Error>, root_key: &str) -> Error {
    let key = error.path().iter().fold(root_key.to_string(), |key, segment| match segment {
        Segment::Map { key: name } => keys::join(&key, name),
        Segment::Seq { index } => format!("{key}[{index}]"),
        _ => key,
    });
    reworded(error.inner().message()).at_key(key)
}

/// Serde's messages about names quote the name at fault first, and then the known names.
fn reworded(message: &str) -> Error {
    let quoted: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
    match quoted.split_first() {
        Some((name, known)) if message.starts_with("unknown field") => {
            Error::input(format!("unknown key `{}`", shorten(name, 60))).mend(suggest(name, known))
        }
        Some((name, known)) if message.starts_with("unknown variant") => {
            Error::input(format!("`{}` is not one of the choices", shorten(name, 60)))
                .mend(suggest(name, known))
        }
        Some((name, _)) if message.starts_with("missing field") => {
            Error::missing_key(name).mend(format!("add `{name} = …`"))
        }
        _ => wrong_type(message),
    }
}

/// Rewords a message of the form "invalid type: KIND `VALUE`, expected TYPE". The untagged enums of the schema state their
/// own messages, in the form "this is no …, expected …", and those are kept.
fn wrong_type(message: &str) -> Error {
    let (found, expected) = message.rsplit_once(", expected ").unwrap_or((message, ""));
    let wanted = match expected {
        "f64" => "a number",
        "u8" => "a month from 1 to 12",
        "u16" | "u32" | "u64" | "usize" => "a whole number, zero or more",
        "i32" | "i64" => "a whole number",
        "a boolean" => "true or false",
        "a string" => "text in quotation marks",
        "struct PerTime" => "an amount for each `day`, `month` or `year`, as { month = 10 }",
        "a sequence" => "a list, as [ … ]",
        _ if ["a map", "struct", "fewer"].iter().any(|word| expected.starts_with(word)) => {
            "a table, as { key = value }"
        }
        _ if expected.starts_with("a number") || expected.starts_with("text") => expected,
        _ => "one of the key's choices, in quotation marks",
    };
    let value = found.strip_prefix("invalid type: ").or_else(|| found.strip_prefix("invalid value: "));
    let (kind, shown) = value.unwrap_or("").split_once(['`', '"']).unwrap_or((value.unwrap_or(""), ""));
    let shown = shorten(shown.trim_end_matches(['`', '"']), 80);
    let cause = match kind.trim() {
        "string" => format!("the text \"{shown}\" does not fit here"),
        "integer" | "floating point" | "boolean" => format!("`{shown}` does not fit here"),
        "sequence" => "a list does not fit here".into(),
        "map" => "a table does not fit here".into(),
        _ if found.starts_with("this is no") => found.into(),
        _ => "this value does not fit here".into(),
    };
    // A number or a list that was put in quotation marks is a common slip.
    let is_quoted = kind.trim() == "string" && !keys::parse_value(&shown).is_str();
    Error::input(cause)
        .mend(format!("write {wanted}{}", if is_quoted { ", without quotation marks" } else { "" }))
}
