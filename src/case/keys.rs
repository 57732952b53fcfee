//! Dotted keys: splitting them, setting them, and finding them in a file's text.

use crate::error::{Error, Result, shorten};
use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

const MOST_PARTS: usize = 12;

/// `parent.name`, with the name quoted if it would not survive [`split`].
pub fn join(parent: &str, name: &str) -> String {
    let name = match name.contains(['.', '"', '\'', '[', ']']) || name != name.trim() {
        true => format!("\"{}\"", name.replace('\\', "\\\\").replace('"', "\\\"")),
        false => name.to_string(),
    };
    if parent.is_empty() { name } else { format!("{parent}.{name}") }
}

/// The parts of `a."b.c"[0].d`.
pub fn split(key: &str) -> Vec<String> {
    let (mut parts, mut quote, mut chars) = (vec![String::new()], None, key.trim().chars());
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

/// A TOML value, or else a bare word.
pub fn parse_value(text: &str) -> Value {
    text.trim().parse().unwrap_or_else(|_| {
        text.trim().parse::<f64>().map_or_else(|_| Value::String(text.trim().into()), Value::Float)
    })
}

/// Values with commas between them: TOML values, or else bare words.
pub fn parse_list(text: &str) -> Vec<Value> {
    match parse_value(&format!("[{text}]")) {
        Value::Array(values) if !values.is_empty() => values,
        _ => text.split(',').map(parse_value).collect(),
    }
}

/// An item's place in a list, by its number from 0 or by its `name`.
fn item(items: &[Value], part: &str) -> Option<usize> {
    part.parse()
        .ok()
        .or_else(|| items.iter().position(|item| item.get("name").and_then(Value::as_str) == Some(part)))
}

pub fn get<'a>(table: &'a Table, key: &str) -> Option<&'a Value> {
    let parts = split(key);
    parts[1..].iter().try_fold(table.get(&parts[0])?, |value, part| {
        value.get(part).or_else(|| value.get(item(value.as_array()?, part)?))
    })
}

/// Sets a key, making the tables on the way to it. The word `none` removes it.
pub fn set(table: &mut Table, key: &str, value: Value) -> Result<()> {
    let parts = split(key);
    if parts.len() > MOST_PARTS || parts.iter().any(String::is_empty) {
        return Err(Error::input(format!("`{}` is not a key", shorten(key, 60)))
            .mend("write a dotted key such as storage.battery.capacity"));
    }
    let mut root = Value::Table(std::mem::take(table));
    let outcome = set_within(&mut root, &parts, value).map_err(|error| error.at_key(key));
    if let Value::Table(root) = root {
        *table = root;
    }
    outcome
}

fn set_within(holder: &mut Value, parts: &[String], value: Value) -> Result<()> {
    let Some((part, rest)) = parts.split_first() else {
        *holder = value;
        return Ok(());
    };
    let is_series_option = rest.is_empty()
        && (["scale", "offset", "energy_per_step", "convert"].contains(&part.as_str())
            || super::schema::SeriesTable::FILE_OPTIONS.contains(&part.as_str()));
    // `baseline.scale` works on a series in any of its short forms.
    if is_series_option && !holder.is_table() {
        let form = if holder.is_str() { "column" } else { "values" };
        *holder = Value::Table(Table::from_iter([(form.to_string(), holder.clone())]));
    }
    match holder {
        Value::Table(table) if value.as_str() == Some("none") && rest.is_empty() => drop(table.remove(part)),
        Value::Table(table) => {
            set_within(table.entry(part).or_insert_with(|| Value::Table(Table::new())), rest, value)?
        }
        Value::Array(items) => {
            let count = items.len();
            let missing = || {
                Error::input(format!("the list has no item `{part}`"))
                    .mend(format!("it has {count} items, counted from 0; one with a `name` goes by that too"))
            };
            set_within(
                item(items, part).and_then(|place| items.get_mut(place)).ok_or_else(missing)?,
                rest,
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

/// The settings in a variant's table. A quoted dotted key replaces its value; unquoted ones arrive nested, and merge.
pub fn settings(table: &Table) -> Vec<(String, Value)> {
    fn leaves(key: String, value: &Value, found: &mut Vec<(String, Value)>) {
        match value {
            Value::Table(table) => {
                for (name, value) in table {
                    leaves(join(&key, name), value, found);
                }
            }
            _ => found.push((key, value.clone())),
        }
    }
    let mut found = Vec::new();
    for (key, value) in table {
        if key.contains('.') {
            found.push((key.clone(), value.clone()))
        } else {
            leaves(key.clone(), value, &mut found)
        }
    }
    found
}

/// The line of the longest leading part of `key` that the text has, and how many parts that is.
pub fn find_line(text: &str, key: &str) -> Option<(usize, usize)> {
    let root = DeValue::Table(DeTable::parse(text).ok()?.into_inner());
    let (mut value, mut found) = (&root, None);
    for (depth, part) in split(key).iter().enumerate() {
        let next = match value {
            DeValue::Table(table) => table
                .iter()
                .find(|(name, _)| name.get_ref() == part)
                .map(|(name, value)| (name.span(), value)),
            DeValue::Array(items) => {
                part.parse().ok().and_then(|place: usize| items.get(place)).map(|item| (item.span(), item))
            }
            _ => None,
        };
        let Some((span, next)) = next else { break };
        (value, found) = (next.get_ref(), Some((line_at(text, span.start), depth + 1)));
    }
    found
}

pub fn line_at(text: &str, byte: usize) -> usize {
    1 + text.bytes().take(byte).filter(|byte| *byte == b'\n').count()
}
