//! The results of each pollutant that has a quota, blocks or a cap, and the warning of a cap that is too tight.

use crate::dispatch::Dispatch;
use crate::hub::{Hub, Trading};
use crate::model::{Model, PriceRule};
use crate::results::summary::{Summary, without_noise};
use crate::results::trading::TradingSummary;
use crate::words::{money, rounded};
use std::collections::BTreeMap;

/// A cap's rent is out of all proportion if it is this many times the hub's cost, and also this many times what the
/// loads' energy would cost at the highest price in the case.
const ABSURD_RENT: f64 = 10.0;

pub fn blank(hub: &Hub) -> BTreeMap<String, TradingSummary> {
    hub.trading.iter().map(|trading| (trading.pollutant.clone(), TradingSummary::default())).collect()
}

/// `emissions` has the total of each pollutant.
pub fn results(
    hub: &Hub,
    dispatch: &Dispatch,
    emissions: &BTreeMap<String, f64>,
) -> BTreeMap<String, TradingSummary> {
    let of_pollutant = |(index, trading): (usize, &Trading)| {
        let traded = emissions[&trading.pollutant] - trading.free;
        let beyond_plain_price = dispatch.trading(hub, index);
        let marginal_price = trading.first_price() + beyond_plain_price.price;
        // A dual is only near the price of the block that it stands for.
        let mut prices = trading.blocks.iter().map(|block| block.price);
        let marginal_price = prices
            .find(|price| without_noise(marginal_price - price, *price) == 0.0)
            .unwrap_or(marginal_price);
        let cap = trading.has_cap().then_some(trading.cap);
        let results = TradingSummary {
            free: trading.free,
            block_ends: trading.blocks.iter().map(|block| block.end).filter(|end| end.is_finite()).collect(),
            traded,
            cost: trading.first_price() * emissions[&trading.pollutant] + beyond_plain_price.cost,
            marginal_price,
            cap,
            cap_shadow_price: cap.map(|cap| (marginal_price - trading.price_beyond(cap)).max(0.0)),
        };
        (trading.pollutant.clone(), results)
    };
    hub.trading.iter().enumerate().map(of_pollutant).collect()
}

/// Warns of each cap whose shadow price swamps the marginal prices. The last units that a hub can avoid may be very
/// dear, and the price of the last one is charged on all that it emits.
pub fn caps_at_the_edge(summary: &Summary, model: &Model, dispatch: &Dispatch) -> Vec<String> {
    let hub = &*model.hub;
    let sets_prices = model.settings.rule == PriceRule::Marginal
        && !model.customers.iter().all(|customer| customer.has_stated_prices());
    if !sets_prices || !hub.trading.iter().any(Trading::has_cap) {
        return Vec::new();
    }
    let supplies = hub.supplies.iter().map(|supply| &supply.price);
    let sources = hub.sources.iter().map(|source| &source.cost);
    let references = model.customers.iter().flat_map(|customer| &customer.reference_price);
    let shed =
        hub.loads.iter().flat_map(|load| &load.lost_load_price).filter(|_| summary.unserved_energy > 0.0);
    let prices = supplies.chain(sources).chain(references).chain(shed).flatten();
    let highest_price = prices.copied().filter(|price| price.is_finite()).fold(0.0, f64::max);
    let served: f64 = dispatch.served.iter().map(|served| hub.energy(served)).sum();
    let ordinary = summary.hub_cost.abs().max(highest_price * served);
    let currency = &model.units.currency;
    let mass = model.units.mass.as_deref().unwrap_or("unit");
    let warning = |(pollutant, emitted): (&str, Vec<f64>)| {
        let price = summary.emission_trading.get(pollutant)?.cap_shadow_price?;
        let rent = price * emitted.iter().map(|mass| mass.abs()).sum::<f64>();
        (rent > ABSURD_RENT * ordinary).then(|| {
            format!(
                "the cap on `{pollutant}` is at the edge of what the hub can do: its shadow price of {} {currency}/{mass} adds about {} {currency} to the marginal prices of a hub that costs {} {currency}; a slightly higher cap may give far lower prices",
                rounded(price),
                rounded(rent),
                money(summary.hub_cost)
            )
        })
    };
    dispatch.emissions(hub).into_iter().filter_map(warning).collect()
}
