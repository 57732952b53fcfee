//! The results of each pollutant that has a quota, blocks or a cap.

use crate::dispatch::Dispatch;
use crate::hub::{Hub, Trading};
use crate::results::summary::without_noise;
use crate::results::trading::TradingSummary;
use std::collections::BTreeMap;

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
