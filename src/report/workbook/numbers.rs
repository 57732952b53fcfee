//! Lists every number of a result's summary, with a label in words, its unit and its dotted name.

use super::grid::{Cell, Notation};
use super::layout::{NOISE, SCIENTIFIC_CODE, ZERO_CODE, code_of};
use super::units;
use crate::report::unit::Unit;
use crate::report::view::View;
use crate::results::Answer;
use crate::results::json::to_json;
use serde_json::Value;
use std::collections::HashMap;

/// An object or a list whose entries have the user's names.
#[derive(Clone, Copy)]
struct Collection {
    key: &'static str,
    /// The kind by which a style labels its entries.
    kind: &'static str,
    /// The words before an entry's label.
    prefix: &'static str,
}

const fn collection(key: &'static str, kind: &'static str, prefix: &'static str) -> Collection {
    Collection { key, kind, prefix }
}

const COLLECTIONS: [Collection; 16] = [
    collection("variants", "variant", ""),
    collection("loads", "load", ""),
    collection("groups", "group", "group "),
    collection("devices", "device", ""),
    collection("tariffs", "tariff", "tariff "),
    collection("shares", "tariff", "share on tariff "),
    collection("offers", "offer", "offer "),
    collection("levels", "period", "price in period "),
    collection("carriers", "carrier", "carrier "),
    collection("supplies", "supply", "supply "),
    collection("sources", "source", ""),
    collection("converter", "converter", ""),
    collection("storage", "storage", ""),
    collection("opening_levels", "storage", "opening level of "),
    collection("emissions", "pollutant", "emissions of "),
    collection("emission_trading", "pollutant", "trading of "),
];
/// The fields that say which entry of a list an object is.
const IDENTITIES: [&str; 8] = ["variant", "name", "metric", "objective", "period", "column", "key", "load"];
/// The keys that are not plain words.
const SPELLINGS: [(&str, &str); 11] = [
    ("csi", "CSI"),
    ("self", "own-price elasticity"),
    ("p05", "5th percentile"),
    ("p25", "25th percentile"),
    ("p50", "median"),
    ("p75", "75th percentile"),
    ("p95", "95th percentile"),
    ("r_squared", "R²"),
    ("r_squared_within", "R² without calendar effects"),
    ("step_hours", "length of a step"),
    ("format", "version of the result's format"),
];

/// The labels of `welfare_change`, which is a difference only in a comparison.
const WELFARE: &str = "surplus + margin + public revenue (only its differences between runs mean anything)";
const WELFARE_GAIN: &str = "change of welfare from the first variant";

/// Returns a row for each number: its label, its value, its unit and its name.
pub fn rows(answer: &Answer, view: &View) -> Vec<Vec<Cell<'static>>> {
    let summary = to_json(answer);
    let mut lister = Lister { answer, view, rows: Vec::new(), largest: HashMap::new(), tiny: Vec::new() };
    lister.visit(&summary, &Place::default());
    for (row, value, unit) in lister.tiny {
        if value.abs() < NOISE * lister.largest[&unit] {
            lister.rows[row][1] = Cell::Formatted(value, ZERO_CODE.into());
        }
    }
    lister.rows
}

struct Lister<'a> {
    answer: &'a Answer,
    view: &'a View<'a>,
    rows: Vec<Vec<Cell<'static>>>,
    /// The largest size of a number in each unit.
    largest: HashMap<String, f64>,
    /// The row, the value and the unit of each number that may be only the noise of rounding beside those.
    tiny: Vec<(usize, f64, String)>,
}

/// Where a value lies in the summary.
#[derive(Clone, Default)]
struct Place<'a> {
    name: String,
    words: Vec<String>,
    /// Given if the value is a collection.
    collection: Option<Collection>,
    /// The result or the limit whose values lie here, as in an interval or a frontier.
    subject: Option<&'a str>,
}

impl Lister<'_> {
    fn visit<'v>(&mut self, value: &'v Value, place: &Place<'v>) {
        match value {
            Value::Object(fields) => {
                let subject =
                    ["metric", "objective", "key"].into_iter().find_map(|key| fields.get(key)?.as_str());
                let place = Place { subject: subject.or(place.subject), ..place.clone() };
                for (key, field) in fields {
                    self.visit(field, &self.within(&place, key, key));
                }
            }
            Value::Array(items) => {
                for (index, item) in items.iter().enumerate() {
                    let names: Vec<&str> =
                        IDENTITIES.iter().filter_map(|key| item.get(key)?.as_str()).collect();
                    let identity =
                        if names.is_empty() { format!("no. {}", index + 1) } else { names.join(", ") };
                    self.visit(item, &self.within(place, &index.to_string(), &identity));
                }
            }
            Value::Number(number) => {
                let unit = units::of_number(&place.name, place.subject, self.answer, self.view);
                let value = number.as_f64().unwrap_or_default();
                let notation = unit.as_ref().map_or(Notation::Measured, Unit::notation);
                let code = code_of(value, notation);
                if let Some(label) = unit.as_ref().map(|unit| unit.label(self.view)) {
                    let largest = self.largest.entry(label.clone()).or_default();
                    *largest = largest.max(value.abs());
                    if code == SCIENTIFIC_CODE && notation != Notation::Scientific {
                        self.tiny.push((self.rows.len(), value, label));
                    }
                }
                self.add(place, Cell::Formatted(value, code), unit);
            }
            Value::Bool(truth) => self.add(place, Cell::Number(f64::from(*truth)), Some(Unit::Flag)),
            Value::Null | Value::String(_) => {}
        }
    }

    /// Returns the place of the entry with this `key`, which people know as `identity`.
    fn within<'v>(&self, outer: &Place<'v>, key: &str, identity: &str) -> Place<'v> {
        let mut place = outer.clone();
        place.name = if outer.name.is_empty() { key.into() } else { format!("{}.{key}", outer.name) };
        place.collection = None;
        if let Some(Collection { kind, prefix, .. }) = outer.collection {
            let label =
                if kind == "group" { self.view.group(identity) } else { self.view.name(kind, identity) };
            place.words.pop();
            place.words.push(format!("{prefix}{label}"));
        } else if key == "welfare_change" {
            place
                .words
                .push(if matches!(self.answer, Answer::Compare(_)) { WELFARE_GAIN } else { WELFARE }.into());
        } else {
            let spelling = SPELLINGS.into_iter().find(|(known, _)| *known == identity);
            place.words.push(spelling.map_or_else(|| identity.replace('_', " "), |(_, words)| words.into()));
            place.collection = COLLECTIONS.into_iter().find(|known| known.key == key);
        }
        place
    }

    fn add(&mut self, place: &Place, value: Cell<'static>, unit: Option<Unit>) {
        let label = match &place.words[..] {
            [owners @ .., last] if !owners.is_empty() => format!("{}: {last}", owners.join(", ")),
            words => words.concat(),
        };
        let unit = unit.map(|unit| unit.label(self.view)).unwrap_or_default();
        self.rows.push(vec![Cell::text(label), value, Cell::text(unit), Cell::text(place.name.clone())]);
    }
}
