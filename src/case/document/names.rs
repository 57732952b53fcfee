//! Lists the names that a case gives to its parts, so that a style's labels and colours can be checked against them.

use super::Document;
use crate::case::keys;
use indexmap::IndexSet;
use toml::Value;

/// The tables whose entries are named by the user.
const KINDS: [&str; 12] = [
    "supply",
    "source",
    "converter",
    "storage",
    "dump",
    "load",
    "device",
    "variant",
    "tariff",
    "offer",
    "period",
    "scenario",
];

impl Document {
    /// The parts of the case in any of its variants, such as `converter.chp`, `carrier.heat`, `pollutant.co2` and
    /// `period.peak`, followed by the keys that its sweep varies.
    pub fn names(&self) -> IndexSet<String> {
        let mut names = IndexSet::new();
        for (key, value) in self.table.iter().chain(&self.original_table()).filter(|(key, _)| *key != "style")
        {
            gather(&mut keys::split(key), value, &mut names);
        }
        let varied = self.get("sweep.vary").and_then(Value::as_table).map(keys::settings).unwrap_or_default();
        names.extend(varied.into_iter().map(|(key, _)| keys::split(&key).join(".")));
        names
    }
}

/// Adds the names that appear in `path`, which is the key of `value`, and those within `value`.
fn gather(path: &mut Vec<String>, value: &Value, names: &mut IndexSet<String>) {
    for (parent, name) in path.iter().zip(&path[1..]) {
        let kind = match parent.as_str() {
            "output" => "carrier",
            "emissions" | "emission_price" | "emission_cap" => "pollutant",
            // The keys under a load's own `tariff` are fields, not names.
            kind if KINDS.contains(&kind) && (kind != "tariff" || path[0] != "load") => kind,
            _ => continue,
        };
        names.insert(format!("{kind}.{name}"));
    }
    match (value, path.last().map(String::as_str)) {
        (Value::String(name), Some("carrier" | "input" | "charge_from")) => {
            _ = names.insert(format!("carrier.{name}"))
        }
        (Value::String(name), Some("name")) if path.len() > 1 => _ = names.insert(format!("period.{name}")),
        (Value::Array(items), _) => {
            items.iter().filter(|item| item.is_table()).for_each(|item| gather(path, item, names))
        }
        (Value::Table(table), _) => {
            let length = path.len();
            for (key, value) in table {
                // Only the keys of overrides are dotted. A dot in any other key is part of a name.
                let is_dotted =
                    path.iter().any(|part| ["variant", "set", "vary"].contains(&part.as_str())) && length > 1;
                path.extend(if is_dotted { keys::split(key) } else { vec![key.clone()] });
                gather(path, value, names);
                path.truncate(length);
            }
        }
        _ => {}
    }
}
