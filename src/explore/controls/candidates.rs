//! The keys that usually matter in a case, with how telling each is.
//!
//! The rules here leave out what cannot have an effect by the model's structure. `trials` tests the rest.

use super::subject::Subject;
use crate::case::keys::{self, join};
use crate::demand::Customer;
use crate::demand::device::{Devices, Kind};
use crate::hub::Load;
use crate::statistics::peak;
use crate::tariff::{Adjust, Shape, Target, Tariff};
use toml::Value;

/// A limit on power above this multiple of the loads' peaks is a way to write "no limit".
const NO_LIMIT: f64 = 20.0;

// The ranks of the keys. Each further key of the same sort is one rank less telling, so that one sort cannot crowd out
// the others.
const LEADING: usize = 0;
const MAIN: usize = 2;
const FURTHER: usize = 4;
const MINOR: usize = 7;

pub struct Candidate {
    pub key: String,
    /// The lower, the more telling.
    pub rank: usize,
    /// Whether an end of its range can easily leave the demand unserved.
    pub risk: Risk,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Risk {
    None,
    WhenLow,
    WhenHigh,
}

struct List<'a> {
    subject: &'a Subject,
    found: Vec<Candidate>,
    /// The sort of each key that has been found.
    sorts: Vec<&'static str>,
}

/// The candidates, in the order in which a page shows them within their groups.
pub fn of(subject: &Subject) -> Vec<Candidate> {
    let mut list = List { subject, found: Vec::new(), sorts: Vec::new() };
    let model = &subject.model;
    let is_elastic = model.customers.iter().any(Customer::responds);
    for (name, key) in list.tables("", "load") {
        let Some(index) = model.hub.loads.iter().position(|load| load.name == name) else { continue };
        let load = &model.hub.loads[index];
        let customer = &model.customers[index];
        if !model.settings.inelastic {
            list.add_elasticity(&join(&key, "elasticity"), customer, is_elastic);
        }
        list.add_load(&key, load, customer);
        list.add_devices(&key, customer);
        for tariff in customer.tariffs() {
            let is_named = customer.menu.is_some() || list.value(&key, "tariff").is_some_and(Value::is_str);
            let tariff_key = if is_named { join("tariff", &tariff.name) } else { join(&key, "tariff") };
            list.add_energy_prices(&tariff_key, tariff, customer);
            list.add_charges(&tariff_key, tariff, load, customer);
        }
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

    fn add(&mut self, key: &str, sort: &'static str, rank: usize, risk: Risk) {
        let key = self.subject.slider_key(key);
        if self.found.iter().all(|found| found.key != key) {
            let earlier = self.sorts.iter().filter(|other| **other == sort).count();
            self.found.push(Candidate { key, rank: rank + earlier, risk });
            self.sorts.push(sort);
        }
    }

    /// Adds the field if the case states it, and says whether it does.
    fn add_stated(&mut self, table_key: &str, field: &str, sort: &'static str, rank: usize) -> bool {
        let is_stated = self.value(table_key, field).is_some();
        if is_stated {
            self.add(&format!("{table_key}.{field}"), sort, rank, Risk::None);
        }
        is_stated
    }

    /// `is_elastic` is whether any load of the case responds. If none does, the user can make one respond.
    fn add_elasticity(&mut self, key: &str, customer: &Customer, is_elastic: bool) {
        let Some(elasticity) = &customer.elasticity else {
            if !is_elastic && customer.reference_price.is_some() {
                self.add(&join(key, "self"), "elasticity", LEADING, Risk::None);
            }
            return;
        };
        let has_entry = |on_diagonal: bool| {
            let mut entries = elasticity.matrix.indexed_iter();
            entries.any(|((row, column), entry)| (row == column) == on_diagonal && *entry != 0.0)
        };
        let states_main =
            ["self", "substitution"].iter().any(|field| self.add_stated(key, field, "elasticity", LEADING));
        let states_second = ["cross", "daily", "band.share"]
            .iter()
            .any(|field| self.add_stated(key, field, "cross", FURTHER));
        if !states_main && has_entry(true) {
            self.add(&join(key, "self_scale"), "elasticity", LEADING, Risk::None);
        }
        if !states_second && has_entry(false) && elasticity.substitution.is_none() {
            self.add(&join(key, "cross_scale"), "cross", FURTHER, Risk::None);
        }
        for (_, between) in self.tables(key, "between") {
            self.add(&between, "cross", FURTHER, Risk::None);
        }
    }

    fn add_load(&mut self, key: &str, load: &Load, customer: &Customer) {
        for programme in &load.programmes {
            let table = join(key, programme.kind.name());
            self.add_stated(&table, "down", "programme", LEADING);
            self.add_stated(&table, "up", "programme's limit", FURTHER);
        }
        if customer.menu.is_some() {
            if !self.add_stated(key, "choice.enrolment", "choice", LEADING) {
                self.add(&format!("{key}.choice.switching_cost"), "choice", LEADING, Risk::None);
            }
            self.add_stated(key, "choice.spread", "choice", MINOR);
        }
        let demand = ["baseline", "members"].into_iter().find(|field| self.value(key, field).is_some());
        if let Some(field) = demand.filter(|_| load.baseline.iter().any(|power| *power != 0.0)) {
            self.add(&join(key, field), "demand", FURTHER + 1, Risk::WhenHigh);
        }
    }

    fn add_devices(&mut self, load_key: &str, customer: &Customer) {
        let Some(devices) = customer.devices() else { return };
        for (name, key) in self.tables(load_key, "device") {
            let Some(table) = devices.tables.iter().find(|table| table.name == name) else { continue };
            if customer.listed_members().is_some_and(|members| members.list.len() > 1) {
                self.add(&join(&key, "share"), "share", LEADING, Risk::None);
            }
            if self.subject.number(&join(&key, "share")) == Some(0.0) {
                continue;
            }
            let [size, further] = match table.kind {
                Kind::Solar if self.value(&key, "rating").is_some() => ["rating", ""],
                Kind::Solar => ["available", ""],
                Kind::Battery => ["capacity", "max_discharge"],
                Kind::Vehicle => ["energy", "max_charge"],
                Kind::HeatPump => ["set_point", "heat_loss"],
            };
            self.add_stated(&key, size, "device", LEADING + 1);
            self.add_stated(&key, further, "device's power", FURTHER);
        }
    }

    fn add_energy_prices(&mut self, key: &str, tariff: &Tariff, customer: &Customer) {
        if self.value(key, "urdb").is_none() {
            self.add_levels(key, tariff);
        }
        let states_level =
            self.found.iter().any(|found| found.key.starts_with(key) && found.key.contains(".price"));
        let is_free = tariff.revenue.is_none() && !tariff.recover_cost;
        if is_free && (tariff.markup != 0.0 || (!states_level && customer.responds())) {
            self.add(&join(key, "markup"), "markup", FURTHER, Risk::None);
        }
        for field in ["adder", "cap", "floor", "incentive.price"] {
            self.add_stated(key, field, "tariff's term", FURTHER);
        }
        for (period, _) in self.items(key, "network_charge") {
            self.add_stated(&period, "price", "tariff's term", FURTHER);
        }
    }

    fn add_levels(&mut self, key: &str, tariff: &Tariff) {
        let is_in_run = |period: &Value| {
            tariff.levels.iter().any(|level| period.get("name").and_then(Value::as_str) == Some(&level.name))
        };
        let mut periods = self.items(key, "periods");
        periods.retain(|(_, period)| is_in_run(period));
        // One period with a ratio is the base of the others.
        let ratio = |period: &Value| period.get("ratio").and_then(keys::as_number);
        let base = periods.iter().rposition(|(_, period)| ratio(period) == Some(1.0));
        for (index, (period, _)) in periods.iter().enumerate() {
            self.add_stated(period, "price", "level", LEADING + 1);
            if base != Some(index) {
                self.add_stated(period, "ratio", "level", LEADING + 1);
            }
            self.add_blocks(period);
        }
        self.add_stated(key, "ratio", "level", LEADING + 1);
        self.add_blocks(key);
        // A revenue that is met by scaling undoes a change of the one level to which all prices are tied.
        let is_undone = tariff.revenue.as_ref().is_some_and(|revenue| revenue.adjust == Adjust::Scale)
            && periods.iter().all(|(_, period)| ratio(period).is_some());
        let is_used = periods.is_empty() || periods.iter().any(|(_, period)| ratio(period).is_some());
        if is_used && !is_undone && !matches!(tariff.shape, Shape::Dynamic | Shape::CostliestSteps { .. }) {
            self.add_stated(key, "price", "level", LEADING + 1);
        }
    }

    fn add_blocks(&mut self, table_key: &str) {
        for (block, _) in self.items(table_key, "blocks") {
            self.add_stated(&block, "price", "level", LEADING + 1);
        }
    }

    fn add_charges(&mut self, key: &str, tariff: &Tariff, load: &Load, customer: &Customer) {
        for (charge, _) in self.items(key, "demand_charges") {
            self.add_stated(&charge, "price", "charge", LEADING + 1);
            self.add_blocks(&charge);
        }
        if tariff.revenue.as_ref().is_none_or(|revenue| revenue.adjust != Adjust::Fixed) {
            for (_, amount) in self.tables(key, "fixed") {
                self.add(&amount, "charge", MAIN + 1, Risk::None);
            }
        }
        if tariff.revenue.as_ref().is_some_and(|revenue| matches!(revenue.target, Target::Amount(_))) {
            self.add_stated(key, "revenue", "charge", MAIN);
        }
        let generates = |devices: &Devices| {
            load.may_export && devices.tables.iter().any(|table| table.kind == Kind::Solar)
        };
        if customer.devices().is_some_and(generates) || peak(customer.baseline_exports()) > 0.0 {
            self.add_stated(
                key,
                "export_price",
                "export",
                if load.may_export { LEADING + 1 } else { FURTHER },
            );
        }
    }

    fn add_prices(&mut self) {
        let model = &self.subject.model;
        for (name, key) in self.tables("", "supply") {
            let is_free = |prices: &[f64]| prices.iter().all(|price| *price == 0.0);
            let is_plain = self.value(&key, "price").and_then(keys::as_number).is_some();
            if is_plain
                || model.hub.supplies.iter().any(|supply| supply.name == name && !is_free(&supply.price))
            {
                self.add_stated(&key, "price", "supply", LEADING + 1);
            }
            self.add_stated(&key, "demand_charge", "supply's term", FURTHER);
            for (charge, _) in self.items(&key, "demand_charges") {
                self.add_stated(&charge, "price", "supply's term", FURTHER);
            }
            self.add_stated(&key, "export.price", "supply's term", MINOR);
        }
        for (_, key) in [self.tables("", "emission_cap"), self.tables("", "emission_price")].concat() {
            let risk = if key.starts_with("emission_cap") { Risk::WhenLow } else { Risk::None };
            self.add(&key, "emissions", MAIN, risk);
        }
        let follows_hub = |tariff: &Tariff| {
            !matches!(tariff.shape, Shape::Given(_))
                || tariff.revenue.as_ref().is_some_and(|revenue| matches!(revenue.target, Target::Cost))
        };
        // With one supply and nothing else, every rule gives that supply's price.
        let hub = &model.hub;
        let parts = hub.supplies.len() + hub.sources.len() + hub.converters.len() + hub.storages.len();
        let has_charge = hub.supplies.iter().any(|supply| !supply.demand_charges.is_empty());
        if (parts > 1 || has_charge) && model.customers.iter().flat_map(Customer::tariffs).any(follows_hub) {
            self.add("pricing.rule", "rule", MAIN + 1, Risk::None);
        }
    }

    fn add_sizes(&mut self) {
        for (_, key) in self.tables("", "source") {
            let _ = self.add_stated(&key, "rating", "source", MAIN)
                || self.add_stated(&key, "available", "source", MAIN);
        }
        for (_, key) in self.tables("", "storage") {
            // Under a stated highest level, the capacity is only a bound on that level.
            let _ = self.add_stated(&key, "max_level", "store", MAIN)
                || self.add_stated(&key, "capacity", "store", MAIN);
        }
        for (_, key) in self.tables("", "converter") {
            let of_output = self.tables(&key, "max_output").into_iter().next();
            self.add_limit(&of_output.map_or(join(&key, "max_input"), |(_, key)| key), "converter", FURTHER);
        }
        for (_, key) in self.tables("", "supply") {
            self.add_limit(&join(&key, "max"), "connection", MINOR);
        }
        if self.subject.model.hub.reserve.is_some() {
            self.add_stated("reserve", "envelope", "reserve", MAIN);
        }
    }

    fn add_limit(&mut self, key: &str, sort: &'static str, rank: usize) {
        let document = &self.subject.document;
        let peaks: f64 = self.subject.model.hub.loads.iter().map(|load| peak(&load.baseline)).sum();
        if document.get(key).is_some() && document.number(key).is_none_or(|limit| limit <= NO_LIMIT * peaks) {
            self.add(key, sort, rank, Risk::WhenLow);
        }
    }

    /// The keys of the case's own sweep are those that its author cares about.
    fn add_swept(&mut self) {
        let varied = self.subject.document.get("sweep.vary").and_then(Value::as_table);
        for (key, _) in varied.map(keys::settings).unwrap_or_default() {
            let key = keys::respelt(&key);
            self.add(&key, "swept", LEADING, Risk::None);
            if let Some(found) = self.found.iter_mut().find(|found| found.key == key) {
                found.rank = LEADING;
            }
        }
    }
}
