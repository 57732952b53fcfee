//! The price levels of each tariff, and the adjustment by which it met its revenue.

use crate::demand::Customer;
use crate::hub::Hub;
use crate::results::members::TariffSummary;
use crate::tariff::{Adjust, Adjustment, Quote, Rates, Shape, Tariff};
use std::collections::BTreeMap;

/// The results of each tariff that has any, by its name. `quotes` has one for each load. Without them the results have
/// their names but no values, which gives a table its header.
pub fn results(
    hub: &Hub,
    customers: &[Customer],
    quotes: Option<&[Quote]>,
) -> BTreeMap<String, TariffSummary> {
    let mut all = BTreeMap::new();
    for (load, Customer { tariff, .. }) in customers.iter().enumerate() {
        let quote = quotes.map(|quotes| &quotes[load]);
        let levels = if matches!(tariff.shape, Shape::CostliestSteps { .. }) {
            ["ordinary", "critical"].map(|name| (name.to_string(), None)).into()
        } else {
            let price = |step: usize| quote.map(|quote| first_price(hub, tariff, quote, step));
            tariff.levels.iter().map(|level| (level.name.clone(), price(level.step))).collect()
        };
        let mut results = TariffSummary { levels, ..TariffSummary::default() };
        let adjustment = quote.map_or(Adjustment::NONE, |quote| quote.adjustment);
        match tariff.revenue.as_ref().map(|revenue| revenue.adjust) {
            Some(Adjust::Scale) => results.scale = Some(adjustment.scale),
            Some(Adjust::Adder) => results.adder = Some(adjustment.adder),
            Some(Adjust::Fixed) => results.fixed = Some(adjustment.fixed),
            None if results.levels.is_empty() => continue,
            None => {}
        }
        all.entry(tariff.name.clone()).or_insert(results);
    }
    all
}

/// The price of a step. If the step is billed in blocks, it is the price of the first block.
fn first_price(hub: &Hub, tariff: &Tariff, quote: &Quote, step: usize) -> f64 {
    if !tariff.is_in_blocks(step) {
        return quote.price[step];
    }
    let rates = Rates::new(tariff, quote, hub.axis.hours());
    let cycle = rates.charges.cycles.partition_point(|cycle| cycle.steps.end <= step);
    rates.blocks[cycle][usize::from(rates.charges.class[step]) - 1].prices[0]
}
