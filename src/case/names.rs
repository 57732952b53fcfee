//! What a case calls its parts, in any of its variants.

use super::{Document, keys};
use indexmap::IndexSet;
use toml::Value;

const KINDS: [&str; 10] =
    ["supply", "source", "converter", "storage", "dump", "load", "variant", "tariff", "period", "scenario"];

impl Document {
    /// As `converter.chp`, `carrier.heat`, `pollutant.co2` or `period.peak`; and the keys that a sweep varies.
    pub fn names(&self) -> IndexSet<String> {
        let mut names = IndexSet::new();
        for (key, value) in self.table.iter().chain(&self.as_written()).filter(|(key, _)| *key != "style") {
            gather(&mut keys::split(key), value, &mut names);
        }
        let varied = self.get("sweep.vary").and_then(Value::as_table).map(keys::settings).unwrap_or_default();
        names.extend(varied.into_iter().map(|(key, _)| keys::split(&key).join(".")));
        names
    }
}

fn gather(path: &mut Vec<String>, value: &Value, names: &mut IndexSet<String>) {
    for pair in path.windows(2) {
        let kind = match pair[0].as_str() {
            "output" => "carrier",
            "emissions" | "emission_price" => "pollutant",
            kind if KINDS.contains(&kind) && (kind != "tariff" || path[0] != "load") => kind,
            _ => continue,
        };
        names.insert(format!("{kind}.{}", pair[1]));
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
                // Only a variant's and a sweep's keys are dotted; a dot in any other is part of a name.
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
