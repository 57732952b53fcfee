//! The keys that usually matter in a case, with how telling each is.
//!
//! The rules here leave out what cannot have an effect by the model's structure, and `trials` tests the rest. The rules
//! are in `customers`, `tariffs` and `hub`.

mod customers;
mod hub;
mod tariffs;

use super::subject::Subject;
use crate::case::keys::{self, join};
use crate::sorting::Order;
use std::ops::RangeInclusive;
use toml::Value;

// The ranks of the keys.
const LEADING: usize = 0;
const MAIN: usize = 1;
const SECONDARY: usize = 2;
const FURTHER: usize = 4;
const MINOR: usize = 7;
/// Each further key of one sort ranks this much lower, so that no sort crowds out the others.
const REPETITION: usize = 2;

pub struct Candidate {
    pub key: String,
    /// The lower, the more telling.
    pub rank: usize,
    pub untried: Untried,
    sort: &'static str,
}

/// How much of a candidate is offered in a case that is too large for trial runs.
pub enum Untried {
    Whole,
    /// Beyond these values the case may well be infeasible or slow.
    Within(RangeInclusive<f64>),
    /// It may well have no effect.
    Nothing,
}

struct List<'a> {
    subject: &'a Subject,
    found: Vec<Candidate>,
}

/// The candidates, in the order in which a page shows them within their groups.
pub fn of(subject: &Subject) -> Vec<Candidate> {
    let mut list = List { subject, found: Vec::new() };
    let model = &subject.model;
    for (name, key) in list.tables("", "load") {
        let Some(index) = model.hub.loads.iter().position(|load| load.name == name) else { continue };
        let load = &model.hub.loads[index];
        let customer = &model.customers[index];
        // Of tariffs to choose from, today's matters least, and then the default.
        let is_todays = |name: &str| customer.metered_under().is_some_and(|under| under.tariff.name == name);
        let mut tariffs: Vec<_> = customer.tariffs().collect();
        tariffs.order_by_key(|tariff| (is_todays(&tariff.name), tariff.name == customer.tariff.name));
        for tariff in tariffs {
            let is_named = customer.menu.is_some() || list.value(&key, "tariff").is_some_and(Value::is_str);
            let tariff_key = if is_named { join("tariff", &tariff.name) } else { join(&key, "tariff") };
            list.add_tariff(&tariff_key, tariff, customer);
        }
        list.add_customers(&key, load, customer);
    }
    list.add_prices();
    list.add_sizes();
    list.add_swept();
    list.found
}

impl<'a> List<'a> {
    fn value(&self, table_key: &str, field: &str) -> Option<&'a Value> {
        self.subject.document.get(&format!("{table_key}.{field}"))
    }

    /// The name and the key of each entry of a table that is not disabled, in the order of the file.
    fn tables(&self, parent: &str, field: &str) -> Vec<(&'a str, String)> {
        let key = join(parent, field);
        let entries = self.subject.document.get(&key).and_then(Value::as_table).into_iter().flatten();
        let enabled =
            entries.filter(|(_, table)| table.get("enabled").and_then(Value::as_bool) != Some(false));
        enabled.map(|(name, _)| (name.as_str(), join(&key, name))).collect()
    }

    /// The key of each item of a list, with the item.
    fn items(&self, table_key: &str, field: &str) -> Vec<(String, &'a Value)> {
        let items = self.value(table_key, field).and_then(Value::as_array).map_or(&[][..], Vec::as_slice);
        let key = |index: usize| join(&join(table_key, field), &keys::item_name(items, index));
        items.iter().enumerate().map(|(index, item)| (key(index), item)).collect()
    }

    /// Adds the slider that changes the value at `key`, unless it is there already.
    fn add(&mut self, key: &str, sort: &'static str, rank: usize) -> &mut Candidate {
        let key = self.subject.slider_key(key);
        let index = self.found.iter().position(|found| found.key == key).unwrap_or_else(|| {
            let earlier = self.found.iter().filter(|found| found.sort == sort).count();
            self.found.push(Candidate {
                key,
                rank: rank + REPETITION * earlier,
                untried: Untried::Whole,
                sort,
            });
            self.found.len() - 1
        });
        &mut self.found[index]
    }

    /// Adds the first of the `fields` that the case states in this table.
    fn add_stated(
        &mut self,
        table_key: &str,
        fields: &[&str],
        sort: &'static str,
        rank: usize,
    ) -> Option<&mut Candidate> {
        let field = fields.iter().find(|field| self.value(table_key, field).is_some())?;
        Some(self.add(&format!("{table_key}.{field}"), sort, rank))
    }

    /// Adds a key whose slider, if untried, stays between these multiples of its start.
    fn add_within(&mut self, key: &str, sort: &'static str, rank: usize, multiples: [f64; 2]) {
        let start = self.subject.number(&self.subject.slider_key(key)).filter(|start| *start > 0.0);
        let within = |start: f64| Untried::Within(start * multiples[0]..=start * multiples[1]);
        self.add(key, sort, rank).untried = start.map_or(Untried::Whole, within);
    }

    /// The keys of the case's own sweep are those that its author cares about.
    fn add_swept(&mut self) {
        let varied = self.subject.document.get("sweep.vary").and_then(Value::as_table);
        for (key, _) in varied.map(keys::settings).unwrap_or_default() {
            self.add(&keys::respelt(&key), "swept", LEADING).rank = LEADING;
        }
    }
}
