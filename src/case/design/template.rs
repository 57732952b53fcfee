//! Rewrites a case so that some of its loads are on a designed tariff.
//!
//! The other loads keep the prices of the case's own equilibrium. Where their tariffs would follow the hub's costs,
//! those prices are written into the case as numbers, so that only the designed levels differ from one trial to the
//! next. A load whose customers choose among tariffs stays as it is written.

use super::DesignSpec;
use super::schedule::{Schedule, given_tariff};
use crate::case::Document;
use crate::case::keys::{self, as_number, join};
use crate::demand::Customer;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::tariff::{Adjustment, Quote, Shape};
use toml::{Table, Value};

/// The keys of a tariff that stay when its prices of energy are replaced.
const KEPT_KEYS: [&str; 12] = [
    "fixed",
    "minimum",
    "demand_charges",
    "export_price",
    "net_metering",
    "non_bypassable",
    "tax",
    "billing_period",
    "billing_day",
    "tax_on",
    "averaging",
    "system_load",
];

/// The numbers that a design chooses.
#[derive(Clone, Debug)]
pub struct Prices {
    pub levels: Vec<f64>,
    /// The fixed charge of each customer, for the design's unit of time. It is zero, and has no effect, if the design
    /// keeps the loads' own fixed charges.
    pub fixed: f64,
}

impl Prices {
    /// Other levels with the same fixed charge.
    pub fn with_levels(&self, levels: Vec<f64>) -> Self {
        Self { levels, fixed: self.fixed }
    }

    /// Changes every level in the same way, and keeps the fixed charge.
    pub fn map_levels(&self, change: impl Fn(f64) -> f64) -> Self {
        self.with_levels(self.levels.iter().copied().map(change).collect())
    }
}

/// A case that lacks only the schedule and the prices of the designed tariff.
pub struct CaseTemplate {
    document: Document,
    /// See [`DesignSpec::fixed_unit`].
    fixed_unit: Option<&'static str>,
    loads: Vec<DesignedLoad>,
    pub warnings: Vec<String>,
}

struct DesignedLoad {
    name: String,
    offer: usize,
    /// The keys that it keeps from its old tariff.
    kept: Table,
}

impl CaseTemplate {
    /// `quotes` has each load's prices in the case's own equilibrium.
    pub fn new(document: &Document, model: &Model, spec: &DesignSpec, quotes: &[Quote]) -> Result<Self> {
        let mut template = Self {
            document: document.clone(),
            fixed_unit: spec.fixed_unit,
            loads: Vec::new(),
            warnings: Vec::new(),
        };
        let days = model.hub.steps() as f64 * model.hub.axis.hours() / 24.0;
        for (index, (load, customer)) in model.hub.loads.iter().zip(&model.customers).enumerate() {
            if customer.menu.is_some() {
                continue;
            }
            let key = join("load", &load.name) + ".tariff";
            let quote = &quotes[index];
            let written = match document.get(&key) {
                Some(Value::String(name)) => document.get(&join("tariff", name)),
                inline => inline,
            };
            let mut written = written.and_then(Value::as_table).cloned().unwrap_or_default();
            // The amount that `adjust = "fixed"` added to each bill becomes part of the daily fixed charge.
            if quote.adjustment.fixed != 0.0 {
                let daily = quote.adjustment.fixed / days
                    + keys::get(&written, "fixed.day").and_then(as_number).unwrap_or(0.0);
                keys::set(&mut written, "fixed.day", daily.into())?;
            }
            if let Some(offer) = spec.offer_of(index) {
                // A rate record is not kept, so its net metering is written out.
                if customer.tariff.has_net_metering() {
                    written.entry("net_metering").or_insert(true.into());
                }
                template.warn_of_dropped_keys(&load.name, &written);
                let kept = kept_charges(&written, quote.adjustment);
                template.loads.push(DesignedLoad { name: load.name.clone(), offer, kept });
            } else if !customer.tariff.is_stated() {
                let frozen = frozen_tariff(written, customer, quote)
                    .map_err(|error| document.locate(error.at_key(&key)))?;
                set_tariff(&mut template.document.table, &load.name, frozen);
            }
        }
        for study in ["design", "variant", "sweep"] {
            template.document.table.remove(study);
        }
        Ok(template)
    }

    fn warn_of_dropped_keys(&mut self, load: &str, written: &Table) {
        for (key, what) in
            [("urdb", "fixed, minimum and demand charges and its tiers are"), ("incentive", "payment is")]
        {
            if written.contains_key(key) {
                self.warnings.push(format!(
                    "load `{load}` has `{key}` in its tariff, whose {what} not kept in the designed one"
                ));
            }
        }
        if written.contains_key("network_charge") {
            self.warnings.push(format!(
                "the designed levels are the whole price of energy of load `{load}`, so they replace its `network_charge` too"
            ));
        }
    }

    /// The case in which the designed loads pay these prices.
    pub fn with_prices(&self, schedule: &Schedule, prices: &Prices) -> Document {
        let mut document = self.document.clone();
        for DesignedLoad { name, offer, kept } in &self.loads {
            let mut tariff = schedule.offers[*offer].tariff(&prices.levels[schedule.levels_of(*offer)]);
            tariff.extend(kept.clone());
            if let Some(unit) = self.fixed_unit {
                tariff.insert("fixed".into(), Table::from_iter([(unit.into(), prices.fixed.into())]).into());
            }
            set_tariff(&mut document.table, name, tariff);
        }
        drop_unused_tariffs(&mut document.table);
        document
    }

    /// The case in which the designed loads pay the hub's price in each step. They have no blocks, which go by periods,
    /// and no fixed charge if the design chooses that.
    pub fn at_hub_prices(&self) -> Document {
        let mut document = self.document.clone();
        for DesignedLoad { name, kept, .. } in &self.loads {
            let mut tariff = kept.clone();
            tariff.retain(|key, _| key != "blocks" && (key != "fixed" || self.fixed_unit.is_none()));
            tariff.insert("kind".into(), "dynamic".into());
            // A non-bypassable charge is a price of energy too, so it is part of the hub's price.
            if let Some(charge) = kept.get("non_bypassable").and_then(as_number) {
                tariff.insert("adder".into(), (-charge).into());
            }
            set_tariff(&mut document.table, name, tariff);
        }
        drop_unused_tariffs(&mut document.table);
        document
    }
}

/// What a designed load keeps of its tariff. The level replaces the price of the first block, so the price of each
/// block is rewritten as its difference from the first.
fn kept_charges(written: &Table, adjustment: Adjustment) -> Table {
    let mut kept = select(written, &KEPT_KEYS);
    // Such a key may have been meant for the charges of a rate record, which is not kept.
    for (key, charges) in
        [("averaging", &["demand_charges"][..]), ("tax_on", &["export_price", "net_metering"])]
    {
        if written.contains_key("urdb") && !charges.iter().any(|charge| kept.contains_key(*charge)) {
            kept.remove(key);
        }
    }
    let mut periods = written.get("periods").and_then(Value::as_array).into_iter().flatten();
    let blocks = written.get("blocks").or_else(|| periods.find_map(|period| period.get("blocks")));
    if let Some(mut blocks) = blocks.and_then(Value::as_array).cloned()
        && !written.contains_key("urdb")
    {
        let first = blocks.first().and_then(|block| as_number(block.get("price")?)).unwrap_or(0.0);
        let factor = adjustment.scale * (1.0 + written.get("markup").and_then(as_number).unwrap_or(0.0));
        for price in blocks.iter_mut().filter_map(|block| block.get_mut("price")) {
            *price = (factor * (as_number(price).unwrap_or(first) - first)).into();
        }
        kept.insert("blocks".into(), blocks.into());
    }
    kept
}

/// A tariff that charges the prices of `quote`, whatever the hub's costs and revenue come to.
fn frozen_tariff(mut written: Table, customer: &Customer, quote: &Quote) -> Result<Table> {
    let tariff = &customer.tariff;
    // A price for each step cannot express blocks, nor the periods of net metering. Such a tariff stays, with its
    // adjustment in its markup and adder.
    let nets_by_period =
        tariff.has_net_metering() && tariff.levels.len() > 1 && !written.contains_key("dearest");
    let has_blocks = tariff.charges.as_ref().is_some_and(|charges| charges.has_blocks());
    if written.contains_key("urdb") || has_blocks || nets_by_period {
        if !matches!(tariff.shape, Shape::Given(_)) || tariff.recover_cost {
            let part = if nets_by_period { "net metering by period" } else { "blocks" };
            return Err(Error::input(format!(
                "this tariff has {part}, and levels that follow the hub, so `design` cannot hold its prices"
            ))
            .mend("state a `price` for each of its periods"));
        }
        let Adjustment { scale, adder, .. } = quote.adjustment;
        written.retain(|key, _| !["revenue", "adjust"].contains(&key));
        // Ratios that a revenue scales have a base level of 1, which would follow the hub without that revenue.
        let is_ratio = |period: &Value| period.get("ratio").is_some();
        let has_ratios =
            written.get("periods").and_then(Value::as_array).is_some_and(|all| all.iter().any(is_ratio));
        if has_ratios && !["price", "blocks", "urdb"].iter().any(|key| written.contains_key(*key)) {
            written.insert("price".into(), scale.into());
            return Ok(written);
        }
        written.insert("markup".into(), ((1.0 + tariff.markup) * scale - 1.0).into());
        written.insert("adder".into(), (tariff.adder * scale + adder).into());
        let network_periods = written.get_mut("network_charge").and_then(Value::as_array_mut);
        for price in network_periods.into_iter().flatten().filter_map(|period| period.get_mut("price")) {
            *price = (scale * as_number(price).unwrap_or(0.0)).into();
        }
        return Ok(written);
    }
    // In a step for which the hub has no price, the load does not respond. The reference price has the same effect.
    let price = |(step, price): (usize, &f64)| {
        let reference =
            customer.reference_price.as_ref().map(|reference| reference[step] / (1.0 + tariff.tax()));
        [Some(*price), reference].into_iter().flatten().find(|price| price.is_finite()).unwrap_or(0.0)
            - tariff.non_bypassable()
    };
    let prices: Vec<f64> = quote.price.iter().enumerate().map(price).collect();
    let mut frozen = given_tariff(&prices);
    frozen.extend(select(&written, &KEPT_KEYS));
    frozen.extend(select(&written, &["incentive"]));
    Ok(frozen)
}

/// Removes the named tariffs to which no load refers any longer, either directly or through a tariff's `revenue`.
fn drop_unused_tariffs(case: &mut Table) {
    let name_at = |table: &Value, key: &str| Some(keys::get(table.as_table()?, key)?.as_str()?.to_string());
    let loads = case.get("load").and_then(Value::as_table).into_iter().flat_map(Table::values);
    let mut used: Vec<String> = Vec::new();
    for load in loads {
        let keys = ["tariff", "reference_price.tariff", "tariff.revenue.tariff", "choice.revenue.tariff"];
        used.extend(keys.into_iter().filter_map(|key| name_at(load, key)));
        let on_offer = load.get("choice").and_then(|choice| choice.get("tariffs")?.as_array());
        used.extend(on_offer.into_iter().flatten().filter_map(Value::as_str).map(String::from));
    }
    let Some(Value::Table(tariffs)) = case.get_mut("tariff") else { return };
    while let Some(indirect) = used
        .iter()
        .filter_map(|name| name_at(tariffs.get(name)?, "revenue.tariff"))
        .find(|name| !used.contains(name))
    {
        used.push(indirect);
    }
    tariffs.retain(|name, _| used.iter().any(|used| used == name));
}

fn set_tariff(case: &mut Table, load: &str, tariff: Table) {
    if let Some(Value::Table(load)) = case.get_mut("load").and_then(|loads| loads.get_mut(load)) {
        load.insert("tariff".into(), tariff.into());
    }
}

fn select(table: &Table, keys: &[&str]) -> Table {
    table.clone().into_iter().filter(|(key, _)| keys.contains(&key.as_str())).collect()
}
