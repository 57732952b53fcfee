//! The candidates among the hub's own keys: its prices, its price rule and its sizes.

use super::{FURTHER, List, MAIN, MINOR, SECONDARY, Untried};
use crate::case::keys::{self, join};
use crate::demand::Customer;
use crate::hub::Supply;
use crate::statistics::peak;
use crate::tariff::{Shape, Target, Tariff};

/// A limit on power above this multiple of the loads' peaks is a way to write "no limit".
const NO_LIMIT: f64 = 20.0;
/// A hub can usually do with these multiples of a converter's size, and of a cap on emissions.
const SAFE_SIZES: [f64; 2] = [0.5, f64::INFINITY];
const SAFE_CAPS: [f64; 2] = [0.9, f64::INFINITY];

impl List<'_> {
    pub(super) fn add_prices(&mut self) {
        let model = &self.subject.model;
        let hub = &model.hub;
        for (name, key) in self.tables("", "supply") {
            if let Some(supply) = hub.supplies.iter().find(|supply| supply.name == name) {
                self.add_supply(&key, supply);
            }
        }
        for (_, key) in self.tables("", "emission_cap") {
            self.add_within(&key, "emissions", SECONDARY, SAFE_CAPS);
        }
        for (_, key) in self.tables("", "emission_price") {
            self.add(&key, "emissions", SECONDARY);
        }
        let follows_hub = |tariff: &Tariff| {
            !matches!(tariff.shape, Shape::Given(_))
                || tariff.revenue.as_ref().is_some_and(|revenue| matches!(revenue.target, Target::Cost))
        };
        if model.customers.iter().flat_map(Customer::tariffs).any(follows_hub) {
            // With one supply and nothing else, every rule mostly gives that supply's price.
            let parts = hub.supplies.len() + hub.sources.len() + hub.converters.len() + hub.storages.len();
            let untried = if parts > 1 { Untried::Whole } else { Untried::Nothing };
            self.add("pricing.rule", "rule", SECONDARY).untried = untried;
        }
    }

    fn add_supply(&mut self, key: &str, supply: &Supply) {
        // Where selling pays more than buying costs, the rule against doing both needs a search, which is slow.
        let pairs = supply.export.iter().flat_map(|export| supply.price.iter().zip(&export.price));
        let margins = pairs.filter(|(_, sold)| **sold > 0.0).map(|(bought, sold)| bought / sold);
        let margin = Some(margins.fold(f64::INFINITY, f64::min)).filter(|margin| *margin >= 1.0);
        let margin = margin.unwrap_or(f64::INFINITY);
        let is_plain = self.value(key, "price").and_then(keys::as_number).is_some();
        if is_plain || supply.price.iter().any(|price| *price != 0.0) {
            self.add_within(&join(key, "price"), "supply", MAIN, [1.0 / margin, f64::INFINITY]);
        }
        self.add_stated(key, &["demand_charge"], "supply's term", FURTHER);
        for (charge, _) in self.items(key, "demand_charges") {
            self.add_stated(&charge, &["price"], "supply's term", FURTHER);
        }
        if supply.export.is_some() {
            self.add_within(&format!("{key}.export.price"), "supply's term", MINOR, [0.0, margin]);
        }
    }

    pub(super) fn add_sizes(&mut self) {
        for (_, key) in self.tables("", "source") {
            self.add_stated(&key, &["rating", "available"], "source", SECONDARY);
        }
        for (_, key) in self.tables("", "storage") {
            // Under a stated highest level, the capacity is only a bound on that level.
            self.add_stated(&key, &["max_level", "capacity"], "store", SECONDARY);
        }
        for (_, key) in self.tables("", "converter") {
            let of_output = self.tables(&key, "max_output").into_iter().next();
            let limit = of_output.map_or(join(&key, "max_input"), |(_, key)| key);
            if self.is_limit(&limit) {
                self.add_within(&limit, "converter", FURTHER, SAFE_SIZES);
            }
        }
        for (_, key) in self.tables("", "supply") {
            // A connection's limit seldom binds, and if it does, a lower one is seldom feasible.
            if self.is_limit(&join(&key, "max")) {
                self.add(&join(&key, "max"), "connection", MINOR).untried = Untried::Nothing;
            }
        }
        if self.subject.model.hub.reserve.is_some() {
            self.add_stated("reserve", &["envelope"], "reserve", SECONDARY);
        }
    }

    fn is_limit(&self, key: &str) -> bool {
        let document = &self.subject.document;
        let peaks: f64 = self.subject.model.hub.loads.iter().map(|load| peak(&load.baseline)).sum();
        document.get(key).is_some() && document.number(key).is_none_or(|limit| limit <= NO_LIMIT * peaks)
    }
}
