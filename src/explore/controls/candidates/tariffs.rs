//! The candidates among the keys of a tariff that some load is on, or may choose.

use super::{FURTHER, LEADING, List, MAIN, SECONDARY, Untried};
use crate::case::keys::{self, join};
use crate::demand::Customer;
use crate::demand::device::Kind;
use crate::statistics::{extent, peak};
use crate::tariff::{Adjust, Shape, Target, Tariff};
use toml::Value;

impl List<'_> {
    pub(super) fn add_tariff(&mut self, key: &str, tariff: &Tariff, customer: &Customer) {
        // A record of the rate database settles the levels, so only a markup can move them.
        let is_record = self.value(key, "urdb").is_some();
        if !is_record {
            self.add_levels(key, tariff);
        }
        let follows_hub = !matches!(tariff.shape, Shape::Given(_));
        let is_free = tariff.revenue.is_none() && !tariff.recover_cost;
        if is_free && (tariff.markup != 0.0 || is_record || (follows_hub && customer.responds())) {
            self.add(&join(key, "markup"), "markup", if is_record { MAIN } else { FURTHER });
        }
        for field in ["adder", "cap", "floor", "incentive.price"] {
            self.add_stated(key, &[field], "tariff's term", FURTHER);
        }
        for (period, _) in self.items(key, "network_charge") {
            self.add_stated(&period, &["price"], "tariff's term", FURTHER);
        }
        self.add_charges(key, tariff, customer);
        self.add_export_price(key, tariff, customer);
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
            if base != Some(index) {
                self.add_stated(period, &["price", "ratio"], "level", LEADING);
            }
            self.add_blocks(period);
        }
        self.add_stated(key, &["ratio"], "level", LEADING);
        self.add_blocks(key);
        // A revenue that is met by scaling undoes a change of the one level to which all prices are tied.
        let is_undone = tariff.revenue.as_ref().is_some_and(|revenue| revenue.adjust == Adjust::Scale)
            && periods.iter().all(|(_, period)| ratio(period).is_some());
        if !is_undone {
            self.add_stated(key, &["price"], "level", LEADING);
        }
    }

    fn add_blocks(&mut self, table_key: &str) {
        for (block, _) in self.items(table_key, "blocks") {
            self.add_stated(&block, &["price"], "level", LEADING);
        }
    }

    fn add_charges(&mut self, key: &str, tariff: &Tariff, customer: &Customer) {
        for (charge, _) in self.items(key, "demand_charges") {
            self.add_stated(&charge, &["price"], "charge", MAIN);
            self.add_blocks(&charge);
        }
        if tariff.revenue.as_ref().is_none_or(|revenue| revenue.adjust != Adjust::Fixed) {
            // A fixed charge changes no demand, but among members it decides who pays more.
            let rank = if customer.listed_members().is_some() { MAIN } else { SECONDARY + 1 };
            for (_, amount) in self.tables(key, "fixed") {
                self.add(&amount, "charge", rank);
            }
        }
        if tariff.revenue.as_ref().is_some_and(|revenue| matches!(revenue.target, Target::Amount(_))) {
            self.add_stated(key, &["revenue"], "charge", SECONDARY);
        }
    }

    fn add_export_price(&mut self, key: &str, tariff: &Tariff, customer: &Customer) {
        let mut devices = customer.devices().into_iter().flat_map(|devices| &devices.tables);
        let has_panels = devices.any(|table| table.kind == Kind::Solar);
        if !has_panels && peak(customer.baseline_exports()) == 0.0 {
            return;
        }
        let is_plain = self.value(key, "export_price").and_then(keys::as_number).is_some();
        let candidate =
            self.add_stated(key, &["export_price"], "export", if has_panels { MAIN } else { FURTHER });
        // Above the price of imports, a battery would earn money by buying and selling.
        if let (Some(candidate), Shape::Given(prices), true) = (candidate, &tariff.shape, is_plain)
            && let Some((lowest, _)) = extent(prices.iter().copied().filter(|price| *price > 0.0))
        {
            candidate.untried = Untried::Within(f64::MIN..=lowest);
        }
    }
}
