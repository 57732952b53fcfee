//! Dotted keys such as `storage.battery.capacity`: splitting them, getting and setting them in a TOML table, and
//! finding them in a file's text. Overrides, variants and error messages all name the parts of a case by such keys.

use crate::error::{Error, Result, shorten};
use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

/// No key of a case is this deep. The limit bounds the recursion in [`set`].
const MOST_PARTS: usize = 12;
/// Setting a key to this word removes the key.
pub const REMOVE: &str = "none";
/// The keys of a series' table that say how to read its file.
pub const FILE_OPTIONS: [&str; 13] = [
    "sheet",
    "header_row",
    "day_per_row",
    "time_column",
    "where",
    "year",
    "missing",
    "cumulative",
    "timezone",
    "stamp",
    "gaps",
    "decimal",
    "date_order",
];
/// The keys of a series' table that change its values.
pub const VALUE_OPTIONS: [&str; 4] = ["scale", "offset", "energy_per_step", "convert"];

/// Gives `parent.name`, with the name quoted if it would not survive [`split`].
pub fn join(parent: &str, name: &str) -> String {
    let name = match name.contains(['.', '"', '\'', '[', ']']) || name != name.trim() {
        true => quoted(name),
        false => name.to_string(),
    };
    if parent.is_empty() { name } else { format!("{parent}.{name}") }
}

fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('\\', "\\\\").replace('"', "\\\""))
}

/// Splits a key into its parts, of which there is at least one: `a."b.c"[0].d` gives `a`, `b.c`, `0` and `d`.
pub fn split(key: &str) -> Vec<String> {
    let mut parts = vec![String::new()];
    let mut quote = None;
    let mut chars = key.trim().chars();
    while let Some(next) = chars.next() {
        let last = parts.len() - 1;
        match (next, quote) {
            ('\\', Some('"')) => parts[last].extend(chars.next()),
            (_, Some(mark)) if next == mark => quote = None,
            ('"' | '\'', None) if parts[last].is_empty() => quote = Some(next),
            ('.' | '[', None) => parts.push(String::new()),
            (']', None) => {}
            _ => parts[last].push(next),
        }
    }
    parts
}

/// A key can be quoted in several ways. This gives one spelling that can be compared.
pub fn respelt(key: &str) -> String {
    split(key).iter().fold(String::new(), |key, part| join(&key, part))
}

/// Splits `KEY=VALUE` at the first `=` outside quotation marks, because a quoted name may contain one.
pub fn split_setting(text: &str) -> Option<(&str, &str)> {
    let mut is_quoted = false;
    let mut letters = text.char_indices();
    while let Some((index, letter)) = letters.next() {
        match letter {
            '\\' if is_quoted => _ = letters.next(),
            '"' => is_quoted = !is_quoted,
            '=' if !is_quoted => return Some((text[..index].trim(), &text[index + 1..])),
            _ => {}
        }
    }
    None
}

/// Writes `KEY=VALUE` so that [`split_setting`] reads it back.
pub fn setting(key: &str, value: &str) -> String {
    let spelt = |part: &String| if part.contains('=') { quoted(part) } else { join("", part) };
    format!("{}={value}", split(key).iter().map(spelt).collect::<Vec<_>>().join("."))
}

/// Whether the value at the key with these parts is the name of a file.
pub fn names_file(key: &[String]) -> bool {
    let [.., table, field] = key else { return false };
    matches!(
        (table.as_str(), field.as_str()),
        (_, "file" | "urdb" | "sessions") | ("time", "series") | ("members", "attributes")
    )
}

/// Reads a value that was typed on the command line: as TOML if it is valid, or else as a number or as plain text.
pub fn parse_value(text: &str) -> Value {
    text.trim().parse().unwrap_or_else(|_| {
        text.trim().parse::<f64>().map_or_else(|_| Value::String(text.trim().into()), Value::Float)
    })
}

/// Reads values with commas between them, each as [`parse_value`] does.
pub fn parse_list(text: &str) -> Vec<Value> {
    match parse_value(&format!("[{text}]")) {
        Value::Array(values) if !values.is_empty() => values,
        _ => text.split(',').map(parse_value).collect(),
    }
}

/// The value as a number, whether it is written as an integer or as a float.
pub fn as_number(value: &Value) -> Option<f64> {
    value.as_float().or(value.as_integer().map(|whole| whole as f64))
}

/// The index of the list item that `part` names, either by its number from 0 or by its key `name`.
fn item_index(items: &[Value], part: &str) -> Option<usize> {
    part.parse()
        .ok()
        .or_else(|| items.iter().position(|item| item.get("name").and_then(Value::as_str) == Some(part)))
}

/// How a key calls this item of a list: by its `name` if that leads to it, or else by its number.
pub fn item_name(items: &[Value], index: usize) -> String {
    let name = items[index].get("name").and_then(Value::as_str);
    name.filter(|name| !name.is_empty() && item_index(items, name) == Some(index))
        .map_or(index.to_string(), String::from)
}

pub fn get<'a>(table: &'a Table, key: &str) -> Option<&'a Value> {
    let parts = split(key);
    parts[1..].iter().try_fold(table.get(&parts[0])?, |value, part| {
        value.get(part).or_else(|| value.get(item_index(value.as_array()?, part)?))
    })
}

/// Sets a key, making the tables on the way to it, and removes any key that it stands in place of. The value [`REMOVE`]
/// removes the key.
pub fn set(table: &mut Table, key: &str, value: Value) -> Result<()> {
    let parts = split(key);
    if parts.len() > MOST_PARTS || parts.iter().any(String::is_empty) {
        return Err(Error::input(format!("`{}` is not a key", shorten(key, 60)))
            .mend("write a dotted key such as storage.battery.capacity"));
    }
    let replaced =
        replaced_by(&parts).filter(|other| value.as_str() != Some(REMOVE) && get(table, other).is_some());
    if let Some(other) = replaced {
        set(table, &other, REMOVE.into())?;
    }
    let mut root = Value::Table(std::mem::take(table));
    let outcome = set_within(&mut root, &parts, value).map_err(|error| error.at_key(key));
    if let Value::Table(root) = root {
        *table = root;
    }
    outcome
}

/// The key that cannot stand beside the one with these `parts`. Removing it lets one setting make a tariff optional or
/// mandatory, and exchange a fitted elasticity for a preset.
fn replaced_by(parts: &[String]) -> Option<String> {
    let [kind, load, inner @ ..] = parts else { return None };
    let inner: Vec<&str> = inner.iter().map(String::as_str).collect();
    let other = match inner[..] {
        _ if kind != "load" => return None,
        ["tariff"] => "choice",
        ["choice"] | ["choice", "tariffs"] => "tariff",
        ["choice", "enrolment"] => "choice.switching_cost",
        ["choice", "switching_cost"] => "choice.enrolment",
        ["elasticity", "preset"] => "elasticity.file",
        ["elasticity", "file"] => "elasticity.preset",
        _ => return None,
    };
    Some(format!("{}.{other}", join("load", load)))
}

fn set_within(holder: &mut Value, parts: &[String], value: Value) -> Result<()> {
    let Some((part, inner_parts)) = parts.split_first() else {
        *holder = value;
        return Ok(());
    };
    // A plain emission price becomes a table, so that its `scale` or its quota can be set.
    if let [pollutant, field] = inner_parts
        && part == "emission_price"
        && ["scale", "free"].contains(&field.as_str())
        && let Some(price) = holder.get_mut(part).and_then(|prices| prices.get_mut(pollutant))
        && !price.is_table()
    {
        *price = Value::Table(Table::from_iter([("price".to_string(), price.clone())]));
    }
    let is_series_option = inner_parts.is_empty()
        && (VALUE_OPTIONS.contains(&part.as_str()) || FILE_OPTIONS.contains(&part.as_str()));
    // A series written as a number, a list or a column name becomes a table, so that `baseline.scale` can be set on it.
    if is_series_option && !holder.is_table() {
        let form = if holder.is_str() { "column" } else { "values" };
        *holder = Value::Table(Table::from_iter([(form.to_string(), holder.clone())]));
    }
    // Likewise, a device's plain number becomes the mean of a draw, or gives way to an attribute.
    if !holder.is_table() && !holder.is_array() && inner_parts.is_empty() {
        match part.as_str() {
            "deviation" => *holder = Value::Table(Table::from_iter([("mean".to_string(), holder.clone())])),
            "mean" | "attribute" => *holder = Value::Table(Table::new()),
            _ => {}
        }
    }
    // The name of a file of sessions becomes a table, so that its options can be set.
    if let Some(name) =
        holder.get_mut(part).filter(|name| part == "sessions" && name.is_str() && !inner_parts.is_empty())
    {
        *name = Value::Table(Table::from_iter([("file".to_string(), name.clone())]));
    }
    match holder {
        Value::Table(table) if value.as_str() == Some(REMOVE) && inner_parts.is_empty() => {
            drop(table.remove(part))
        }
        Value::Table(table) => {
            set_within(table.entry(part).or_insert_with(|| Value::Table(Table::new())), inner_parts, value)?
        }
        Value::Array(items) => {
            let count = items.len();
            let missing = || {
                Error::input(format!("the list has no item `{part}`"))
                    .mend(format!("it has {count} items, counted from 0; one with a `name` goes by that too"))
            };
            set_within(
                item_index(items, part).and_then(|index| items.get_mut(index)).ok_or_else(missing)?,
                inner_parts,
                value,
            )?;
        }
        other => {
            return Err(Error::input(format!("`{part}` cannot be set inside a {}", other.type_str()))
                .mend("set the whole value"));
        }
    }
    Ok(())
}

/// The overrides in a variant's table, as dotted keys with their values.
///
/// A quoted key such as `"a.b"` replaces the whole value at that key. TOML turns an unquoted `a.b` into nested tables,
/// and each of their leaves becomes an override, so that they merge with the case.
pub fn settings(table: &Table) -> Vec<(String, Value)> {
    fn leaves(key: String, value: &Value, overrides: &mut Vec<(String, Value)>) {
        match value {
            Value::Table(table) => {
                for (name, value) in table {
                    leaves(join(&key, name), value, overrides);
                }
            }
            _ => overrides.push((key, value.clone())),
        }
    }
    let mut overrides = Vec::new();
    for (key, value) in table {
        if key.contains('.') {
            overrides.push((key.clone(), value.clone()))
        } else {
            leaves(key.clone(), value, &mut overrides)
        }
    }
    overrides
}

/// Where a file's text has a key, or else the nearest table around that key.
#[derive(Clone, Copy)]
pub struct KeyLine {
    /// The line's number, counted from 1.
    pub line: usize,
    /// How many leading parts of the key the text has.
    pub depth: usize,
}

/// Finds the longest leading part of `key` in the TOML `text`.
pub fn find_line(text: &str, key: &str) -> Option<KeyLine> {
    let root = DeValue::Table(DeTable::parse(text).ok()?.into_inner());
    let mut value = &root;
    let mut deepest = None;
    for (depth, part) in split(key).iter().enumerate() {
        let next = match value {
            DeValue::Table(table) => table
                .iter()
                .find(|(name, _)| name.get_ref() == part)
                .map(|(name, value)| (name.span(), value)),
            DeValue::Array(items) => {
                part.parse().ok().and_then(|index: usize| items.get(index)).map(|item| (item.span(), item))
            }
            _ => None,
        };
        let Some((span, next)) = next else { break };
        value = next.get_ref();
        deepest = Some(KeyLine { line: line_at(text, span.start), depth: depth + 1 });
    }
    deepest
}

/// The number, from 1, of the line that holds this byte.
pub fn line_at(text: &str, byte: usize) -> usize {
    1 + text.bytes().take(byte).filter(|byte| *byte == b'\n').count()
}
