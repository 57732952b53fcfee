//! Which keys and values a request may set: a finite number where the schema takes one, or a listed choice.
//!
//! Each value is returned as the text that `--set` takes, and the case is changed with that text. So the page and its
//! command cannot differ. Whether a number is in range is left to the case's own checks, which have the better messages.

use crate::case::keys::{self, FILE_OPTIONS};
use crate::case::schema::{self, KeyFacts, Unit};
use crate::case::{Document, built_in};
use crate::error::{Error, Result, shorten};
use crate::study::sweep::why_never_read;
use toml::Value;

/// Below this, an f64 holds every whole number exactly.
const MAX_INTEGER: f64 = 1e15;
/// The most characters of a request's key that a message repeats.
const KEY_LENGTH: usize = 120;

/// The reason why the page may not change this key, if there is one. It completes the clause "as …".
pub fn why_closed(key: &str) -> Option<&'static str> {
    let parts = keys::split(key);
    let is_quantity =
        || schema::describe(key).and_then(|facts| facts.unit).is_some_and(|unit| unit != Unit::Index);
    match parts.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["format" | "units" | "variant", ..] => Some("it is no part of the model"),
        ["time", ..] => Some("the horizon is fixed while the page is open"),
        ["solver", "time_limit"] => Some("it bounds the work of each answer"),
        ["solver", "program"] => Some("it names a program"),
        _ if keys::names_file(&parts) => Some("it names a file"),
        [_, _, _, .., field] if FILE_OPTIONS.contains(&field) && !is_quantity() => {
            Some("it says how a file is read")
        }
        ["load", _, "elasticity", "covariance", ..] => Some("only `scenarios` reads it"),
        _ => why_never_read(key, false),
    }
}

pub fn refusal(key: &str, why: &str) -> Error {
    Error::input(format!("the page cannot change `{}`, as {why}", shorten(key, KEY_LENGTH)))
}

/// What the schema says of a key that is open to the page.
pub fn facts(key: &str) -> Result<KeyFacts> {
    if let Some(why) = why_closed(key) {
        return Err(refusal(key, why).mend("change it with --set, or in a variant"));
    }
    schema::describe(key)
        .filter(|_| !key.is_empty())
        .ok_or_else(|| refusal(key, "a case has no such key").mend("check its spelling"))
}

pub fn number(key: &str, value: f64) -> Result<String> {
    if facts(key)?.unit.is_none() {
        return Err(refusal(key, "it takes no number").mend("change it with --set, or in a variant"));
    } else if !value.is_finite() {
        return Err(Error::input(format!("{value} is not a finite number"))
            .at_key(key)
            .mend("write a finite number"));
    }
    Ok(number_text(value))
}

/// A whole number is written as an integer, because some keys accept nothing else.
pub fn number_text(value: f64) -> String {
    match value.fract() == 0.0 && value.abs() < MAX_INTEGER {
        true => (value as i64).to_string(),
        false => format!("{value:?}"),
    }
}

/// A word is quoted if it would otherwise be read as something else, as a tariff called `2025` would.
pub fn value_text(value: &Value) -> String {
    match value {
        Value::String(word) if keys::parse_value(word) == *value => word.clone(),
        other => other.to_string(),
    }
}

pub fn choice(key: &str, text: &str, choices: &[String]) -> Result<String> {
    if choices.iter().any(|choice| choice == text) {
        return Ok(text.into());
    }
    facts(key)?;
    let mend = match choices {
        [] => "give a number; change anything else with --set, or in a variant".into(),
        _ => format!("choose one of: {}", choices.join(", ")),
    };
    Err(refusal(key, "this text is none of its listed choices").mend(mend))
}

/// The texts that any page may set this key to. Most of the schema's lists of words need other keys to change with them,
/// so only those that stand alone are offered.
pub fn choices(document: &Document, key: &str) -> Vec<String> {
    let parts = keys::split(key);
    let of_schema = || schema::describe(key).map_or(Vec::new(), |facts| facts.choices);
    let has_table = || {
        let (table, field) = key.rsplit_once('.').unwrap_or_default();
        let is_field = schema::keys_under(table).iter().any(|name| name == field);
        is_field && document.get(table).is_some_and(Value::is_table) && why_closed(key).is_none()
    };
    match parts.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["pricing", "rule"] | ["loop", "method"] | ["load", _, "device", _, "control"] => of_schema(),
        ["load", _, "elasticity", "form"] if has_table() => of_schema(),
        ["load", _, "elasticity", "preset"] if document.get(key).is_some() => {
            built_in::preset_names().into_iter().map(String::from).collect()
        }
        [.., "enabled"] if has_table() => vec!["true".into(), "false".into()],
        ["load", _, "tariff"] if document.get(key).is_some_and(Value::is_str) => {
            let names =
                document.get("tariff").and_then(Value::as_table).into_iter().flat_map(toml::Table::keys);
            names.filter(|name| *name != keys::REMOVE).map(|name| value_text(&name.as_str().into())).collect()
        }
        _ => Vec::new(),
    }
}
