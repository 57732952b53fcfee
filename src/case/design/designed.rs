//! The case with a designed tariff on some loads, and today's prices as given on the rest.

use super::Schedule;
use crate::case::Document;
use crate::case::keys::join;
use crate::demand::Customer;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::tariff::{Adjustment, Quote, Shape};
use toml::{Table, Value};

/// The parts of a bill that are no price of energy, and so stay as they are.
const KEPT: [&str; 6] = ["fixed", "minimum", "demand_charges", "export_price", "tax", "billing_period"];

/// All but the levels.
pub struct Draft {
    document: Document,
    /// By a designed load's name, what it keeps of its tariff.
    kept: Vec<(String, Table)>,
    pub warnings: Vec<String>,
}

impl Draft {
    /// `quotes` are those of the case's own equilibrium, by load.
    pub fn new(document: &Document, model: &Model, loads: &[usize], quotes: &[Quote]) -> Result<Self> {
        let mut draft = Self { document: document.clone(), kept: Vec::new(), warnings: Vec::new() };
        let days = model.hub.steps() as f64 * model.hub.axis.hours() / 24.0;
        for (place, (load, customer)) in model.hub.loads.iter().zip(&model.customers).enumerate() {
            let (key, quote) = (join("load", &load.name) + ".tariff", &quotes[place]);
            let written = match document.get(&key) {
                Some(Value::String(name)) => document.get(&join("tariff", name)),
                own => own,
            };
            let mut written = written.and_then(Value::as_table).cloned().unwrap_or_default();
            // What a revenue adds to each bill is a fixed charge like any other.
            if quote.adjustment.fixed != 0.0 {
                let daily = quote.adjustment.fixed / days
                    + written.get("fixed").and_then(|fixed| number(fixed.get("day"))).unwrap_or(0.0);
                crate::case::keys::set(&mut written, "fixed.day", daily.into())?;
            }
            if loads.contains(&place) {
                let kept = draft.kept_by_designed(&load.name, &written, quote.adjustment);
                draft.kept.push((load.name.clone(), kept));
            } else if !customer.tariff.is_stated() {
                let held =
                    held(written, customer, quote).map_err(|error| document.locate(error.at_key(&key)))?;
                set_tariff(&mut draft.document.table, &load.name, held);
            }
        }
        for study in ["design", "variant", "sweep"] {
            draft.document.table.remove(study);
        }
        Ok(draft)
    }

    /// Blocks keep their steps up from the first, whose price is the level.
    fn kept_by_designed(&mut self, load: &str, written: &Table, adjustment: Adjustment) -> Table {
        let mut kept = only(written, &KEPT);
        for (key, what) in
            [("urdb", "fixed, minimum and demand charges and its tiers are"), ("incentive", "payment is")]
        {
            if written.contains_key(key) {
                self.warnings.push(format!(
                    "load `{load}` has `{key}` in its tariff, whose {what} not kept in the designed one"
                ));
            }
        }
        let mut periods = written.get("periods").and_then(Value::as_array).into_iter().flatten();
        let blocks = written.get("blocks").or_else(|| periods.find_map(|period| period.get("blocks")));
        if let Some(mut blocks) =
            blocks.and_then(Value::as_array).filter(|_| !written.contains_key("urdb")).cloned()
        {
            let first = blocks.first().and_then(|block| number(block.get("price"))).unwrap_or(0.0);
            let factor = adjustment.scale * (1.0 + number(written.get("markup")).unwrap_or(0.0));
            for price in blocks.iter_mut().filter_map(|block| block.get_mut("price")) {
                *price = (factor * (number(Some(price)).unwrap_or(first) - first)).into();
            }
            kept.insert("blocks".into(), blocks.into());
        }
        kept
    }

    pub fn with(&self, schedule: &Schedule, levels: &[f64]) -> Document {
        let mut document = self.document.clone();
        for (load, kept) in &self.kept {
            set_tariff(
                &mut document.table,
                load,
                schedule.tariff(levels).into_iter().chain(kept.clone()).collect(),
            );
        }
        drop_unused_tariffs(&mut document.table);
        document
    }
}

fn number(value: Option<&Value>) -> Option<f64> {
    value.and_then(|value| value.as_float().or(value.as_integer().map(|whole| whole as f64)))
}

fn only(table: &Table, keys: &[&str]) -> Table {
    table.clone().into_iter().filter(|(key, _)| keys.contains(&key.as_str())).collect()
}

fn set_tariff(case: &mut Table, load: &str, tariff: Table) {
    if let Some(Value::Table(load)) = case.get_mut("load").and_then(|loads| loads.get_mut(load)) {
        load.insert("tariff".into(), tariff.into());
    }
}

/// A tariff that states the prices of this quote.
fn held(mut written: Table, customer: &Customer, quote: &Quote) -> Result<Table> {
    let tariff = &customer.tariff;
    if written.contains_key("urdb") || tariff.charges.as_ref().is_some_and(|charges| charges.has_blocks()) {
        if !matches!(tariff.shape, Shape::Given(_)) || tariff.recover_cost {
            return Err(Error::input(
                "this tariff has blocks, and levels that follow the hub, so `design` cannot hold its prices",
            )
            .mend("state a `price` for each of its periods"));
        }
        let Adjustment { scale, adder, .. } = quote.adjustment;
        written.retain(|key, _| !["revenue", "adjust"].contains(&key));
        written.insert("markup".into(), ((1.0 + tariff.markup) * scale - 1.0).into());
        written.insert("adder".into(), (tariff.adder * scale + adder).into());
        return Ok(written);
    }
    // Where the hub has no price nobody responds, and nobody does to the reference.
    let price = |(step, price): (usize, &f64)| {
        let reference =
            customer.reference_price.as_ref().map(|reference| reference[step] / (1.0 + tariff.tax()));
        [Some(*price), reference].into_iter().flatten().find(|price| price.is_finite()).unwrap_or(0.0)
    };
    let prices: Vec<f64> = quote.price.iter().enumerate().map(price).collect();
    let mut held = Schedule::each_step(0).tariff(&prices);
    held.extend(only(&written, &KEPT).into_iter().chain(only(&written, &["incentive"])));
    Ok(held)
}

fn drop_unused_tariffs(case: &mut Table) {
    let named = |table: &Value, key: &str| {
        Some(crate::case::keys::get(table.as_table()?, key)?.as_str()?.to_string())
    };
    let loads = case.get("load").and_then(Value::as_table).into_iter().flat_map(Table::values);
    let mut used: Vec<String> = loads
        .flat_map(|load| {
            ["tariff", "reference_price.tariff", "tariff.revenue.tariff"].map(|key| named(load, key))
        })
        .flatten()
        .collect();
    let Some(Value::Table(tariffs)) = case.get_mut("tariff") else { return };
    while let Some(more) = used
        .iter()
        .filter_map(|name| named(tariffs.get(name)?, "revenue.tariff"))
        .find(|name| !used.contains(name))
    {
        used.push(more);
    }
    tariffs.retain(|name, _| used.iter().any(|own| own == name));
}
