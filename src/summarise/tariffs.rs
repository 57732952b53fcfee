//! The price levels of each tariff, and the adjustment by which it met its revenue.

use crate::demand::Customer;
use crate::hub::Hub;
use crate::results::members::TariffSummary;
use crate::tariff::{Adjustment, Quote, Rates, Shape, Tariff};
use indexmap::IndexMap;
use std::collections::BTreeMap;

/// The results of each tariff that has any, by its name. Tariffs on offer are reported with their load's choice instead,
/// as their prices may differ by load. `quotes` has one for each load. Without them the results have their names but no
/// values, which gives a table its header.
pub fn results(
    hub: &Hub,
    customers: &[Customer],
    quotes: Option<&[Quote]>,
) -> IndexMap<String, TariffSummary> {
    let mut all = BTreeMap::new();
    for (load, Customer { tariff, menu, .. }) in customers.iter().enumerate() {
        let results = of_tariff(hub, tariff, quotes.map(|quotes| &quotes[load]));
        if menu.is_none() && (tariff.revenue.is_some() || !results.levels.is_empty()) {
            all.entry(tariff.name.clone()).or_insert(results);
        }
    }
    all.into_iter().collect()
}

/// Whether the customers are on a tariff with net metering, or may choose one.
pub fn has_net_metering(customer: &Customer) -> bool {
    customer.tariffs().any(Tariff::has_net_metering)
}

pub fn of_tariff(hub: &Hub, tariff: &Tariff, quote: Option<&Quote>) -> TariffSummary {
    let levels = if matches!(tariff.shape, Shape::CostliestSteps { .. }) {
        ["ordinary", "critical"].map(|name| (name.to_string(), None)).into()
    } else {
        let price = |step: usize| quote.map(|quote| first_price(hub, tariff, quote, step));
        tariff.levels.iter().map(|level| (level.name.clone(), price(level.step))).collect()
    };
    let mut results = TariffSummary { levels, ..TariffSummary::default() };
    if let Some(revenue) = &tariff.revenue {
        results.set_adjustment(revenue.adjust, quote.map_or(Adjustment::NONE, |quote| quote.adjustment));
    }
    results
}

/// The price of a step. If the step is billed in blocks, it is the price of the first block.
fn first_price(hub: &Hub, tariff: &Tariff, quote: &Quote, step: usize) -> f64 {
    if !tariff.is_in_blocks(step) {
        return quote.price[step];
    }
    let rates = Rates::new(tariff, quote, hub.axis.hours());
    let cycle = rates.charges.cycles.partition_point(|cycle| cycle.steps.end <= step);
    quote.price[step] + rates.blocks[cycle][usize::from(rates.charges.class[step]) - 1].prices[0]
}
