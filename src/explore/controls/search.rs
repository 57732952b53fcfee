//! Finds a case's keys by the words of their labels, their dotted names and their descriptions.

use super::subject::{Adjustable, Subject};
use super::{Controls, guard, wording};
use crate::case::keys::{self, join};
use crate::case::schema::{self, Unit};
use crate::explore::protocol::Control;
use crate::sorting::Order;
use indexmap::IndexSet;
use std::sync::OnceLock;
use std::time::{Duration, Instant};
use toml::Value;

const MOST_RESULTS: usize = 20;
/// Each match is checked against the case, which takes long if it has many meters. A search that has found something
/// ends after this time.
const TIME_LIMIT: Duration = Duration::from_secs(1);
const MOST_MATCHES: usize = 200;
/// A longer list of numbers is data, and its items are not listed. Each can still be added by its whole key.
const LONGEST_LIST: usize = 12;
/// The tables that a single number can create.
const OPTIONAL_TABLES: [&str; 7] = ["pricing", "loop", "solver", "tariff", "elasticity", "fixed", "minimum"];
/// Pairs of a word in a key or its label, and other words by which people look for it.
const SYNONYMS: [(&str, &str); 9] = [
    ("co2", "carbon"),
    ("emission_price", "tax"),
    ("pv", "solar photovoltaic"),
    ("solar", "pv photovoltaic panels"),
    ("vehicle", "ev car"),
    ("output.", "cop"),
    ("fixed charge", "standing charge customer charge"),
    ("export", "feed-in"),
    ("enabled", "switch on off disable remove without"),
];

/// A key that a search can find.
pub struct Entry {
    key: String,
    /// The label, the key and their synonyms, in lower case.
    names: String,
    /// Those, with the group and the help.
    words: String,
    is_stated: bool,
    /// Whether it is a key of a tariff that no load is on.
    is_unused: bool,
    /// `None` if the case refuses every value, as it does for a battery's key on a vehicle.
    checked: OnceLock<Option<Adjustable>>,
}

impl Controls {
    /// The controls that match every word of `text`. Matches by name come first, and among them the keys that the case
    /// states.
    pub fn search(&self, variant: Option<&str>, text: &str) -> Vec<Control> {
        let Ok(subject) = self.subject(variant) else { return Vec::new() };
        let index =
            subject.index(|| keys_of(subject).into_iter().map(|key| self.entry(subject, key)).collect());
        let lower = text.to_lowercase();
        let has_all = |within: &str| lower.split_whitespace().all(|word| starts_word(within, word));
        let mut matches: Vec<&Entry> = index.iter().filter(|entry| has_all(&entry.words)).collect();
        matches.order_by_key(|entry| (entry.is_unused, !has_all(&entry.names), !entry.is_stated));

        let mut found: Vec<Control> =
            self.control(variant, &subject.slider_key(text.trim())).into_iter().collect();
        let began = Instant::now();
        for entry in matches.into_iter().take(MOST_MATCHES) {
            if found.len() == MOST_RESULTS || (began.elapsed() > TIME_LIMIT && !found.is_empty()) {
                break;
            }
            let checked = entry.checked.get_or_init(|| self.adjustable(subject, &entry.key).ok());
            if found.iter().all(|control| control.key != entry.key) {
                found.extend(checked.iter().map(|adjustable| self.worded(subject, adjustable)));
            }
        }
        found
    }

    fn entry(&self, subject: &Subject, key: String) -> Entry {
        let wording::Wording { label, group, help } = wording::of(&key, subject, &self.theme);
        let mut names = format!("{label} {key}").to_lowercase();
        let parts = keys::split(&key);
        if parts.get(2).is_some_and(|part| part == "device") {
            let device = parts.iter().take(4).fold(String::new(), |key, part| join(&key, part));
            names += &format!(" {}", subject.text(&join(&device, "kind")).unwrap_or_default());
        }
        for (word, others) in SYNONYMS {
            if starts_word(&names, word) {
                names += &format!(" {others}");
            }
        }
        let words = format!("{names} {group} {help}").to_lowercase();
        let is_unused = match &parts[..] {
            [kind, name, ..] if kind == "tariff" => {
                !subject.model.customers.iter().any(|load| load.refers_to(name))
            }
            _ => false,
        };
        let is_stated = subject.document.get(key.strip_suffix(".scale").unwrap_or(&key)).is_some();
        Entry { key, names, words, is_stated, is_unused, checked: OnceLock::new() }
    }
}

/// Whether some word of the text starts with `start`. In a script that has no spaces, a word may start anywhere.
fn starts_word(text: &str, start: &str) -> bool {
    text.match_indices(start)
        .any(|(index, _)| !text[..index].ends_with(|letter: char| letter.is_ascii_alphanumeric()))
}

/// Every key that might have a control, in the order of the file. The case may still refuse some.
fn keys_of(subject: &Subject) -> IndexSet<String> {
    let mut found = IndexSet::new();
    gather_table(subject, "", Some(subject.document.table()), &mut found);
    for pollutant in subject.document.names().iter().filter_map(|name| name.strip_prefix("pollutant.")) {
        found.extend(
            ["emission_price", "emission_cap"].map(|table| subject.slider_key(&join(table, pollutant))),
        );
    }
    found
}

fn gather_table(subject: &Subject, key: &str, table: Option<&toml::Table>, found: &mut IndexSet<String>) {
    let stated = table.into_iter().flat_map(toml::Table::keys).cloned();
    for name in stated.chain(schema::keys_under(key)).collect::<IndexSet<_>>() {
        let is_optional = OPTIONAL_TABLES.contains(&name.as_str());
        gather(subject, join(key, &name), table.and_then(|table| table.get(&name)), is_optional, found);
    }
}

fn gather(
    subject: &Subject,
    key: String,
    value: Option<&Value>,
    is_optional: bool,
    found: &mut IndexSet<String>,
) {
    let Ok(facts) = guard::facts(&key) else { return };
    let is_number =
        value.is_none_or(|value| keys::as_number(value).is_some()) || subject.number(&key).is_some();
    match value {
        _ if !guard::choices(&subject.document, &key).is_empty() => _ = found.insert(key),
        _ if facts.unit.is_some() && is_number => _ = found.insert(key),
        Some(value) if facts.is_series => {
            found.insert(subject.slider_key(&key));
            found.insert(join(&key, if value.get("deviation").is_some() { "deviation" } else { "offset" }));
        }
        Some(table) if table.get("enabled").and_then(Value::as_bool) == Some(false) => {
            found.insert(join(&key, "enabled"));
        }
        Some(Value::Table(table)) => gather_table(subject, &key, Some(table), found),
        Some(Value::Array(items)) if items.len() <= LONGEST_LIST || items[0].is_table() => {
            for (index, item) in items.iter().enumerate() {
                let key = join(&key, &keys::item_name(items, index));
                // One hour or one month of a list is no quantity to slide.
                let unit = schema::describe(&key).and_then(|facts| facts.unit);
                if !matches!(unit, Some(Unit::HourOfDay | Unit::Index)) {
                    gather(subject, key, Some(item), false, found);
                }
            }
        }
        None if is_optional => gather_table(subject, &key, None, found),
        _ => {}
    }
}
