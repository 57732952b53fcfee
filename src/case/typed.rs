//! TOML values as the schema's types, with serde's complaints reworded for someone who edits a case.

use super::keys;
use crate::error::{Error, Result, shorten, suggest};
use serde::de::DeserializeOwned;
use serde_path_to_error::Segment;
use toml::Value;

/// Deserialises the value at `key`.
pub fn deserialize<T: DeserializeOwned>(value: Value, key: &str) -> Result<T> {
    serde_path_to_error::deserialize(value).map_err(|error| {
        let key = error.path().iter().fold(key.to_string(), |key, segment| match segment {
            Segment::Map { key: name } => keys::join(&key, name),
            Segment::Seq { index } => format!("{key}[{index}]"),
            _ => key,
        });
        reworded(error.inner().message()).at_key(key)
    })
}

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
        _ => wrong_kind(message),
    }
}

fn wrong_kind(message: &str) -> Error {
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
    let is_quoted = kind.trim() == "string" && !keys::parse_value(&shown).is_str();
    Error::input(cause)
        .mend(format!("write {wanted}{}", if is_quoted { ", without quotation marks" } else { "" }))
}
