//! Checks emission factors, and the tables `[emission_price]` and `[emission_cap]` that price and limit them.

use crate::case::allowed::{Allowed, number};
use crate::case::keys::join;
use crate::case::reader::Reader;
use crate::case::schema::{CaseFile, EmissionPrice, EmissionTrading, Named, Series};
use crate::case::tariff::check_blocks_from;
use crate::error::{Error, Result, suggest};
use crate::hub::{EmissionBlock, Emissions, Trading};
use std::collections::BTreeSet;

/// The emission factors at `key`, and their cost for each unit of the flow that emits them.
pub fn check(reader: &mut Reader, key: &str, factors: &Named<Series>) -> Result<Emissions> {
    let mut emissions = Emissions { factors: Vec::new(), cost: vec![0.0; reader.axis.steps()] };
    for (pollutant, factor) in factors.iter() {
        let factor = reader.series(join(key, pollutant), factor, Allowed::Any)?;
        let price = reader.file.emission_price.get(pollutant).map_or(0.0, EmissionPrice::first);
        for (cost, factor) in emissions.cost.iter_mut().zip(&factor) {
            *cost += factor * price;
        }
        emissions.factors.push((pollutant.clone(), factor));
    }
    Ok(emissions)
}

/// Checks every price and cap, and returns the terms of each pollutant that has more than a plain price.
pub fn check_terms(file: &CaseFile, warnings: &mut Vec<String>) -> Result<Vec<Trading>> {
    let emitted: BTreeSet<&String> =
        file.components().iter().flat_map(|entry| entry.table.pollutants()).collect();
    // A misspelt name would silently make emissions free.
    let priced = file.emission_price.keys().map(|name| ("emission_price", name));
    let capped = file.emission_cap.keys().map(|name| ("emission_cap", name));
    if let Some((table, name)) = priced.chain(capped).find(|(_, name)| !emitted.contains(name)) {
        return Err(Error::input(format!("nothing emits `{name}`"))
            .at_key(join(table, name))
            .mend(suggest(name, &emitted)));
    }
    let mut all = Vec::new();
    for name in emitted {
        let price = file.emission_price.get(name);
        let cap = file.emission_cap.get(name);
        if price.is_none() && cap.is_none() && !file.emission_price.is_empty() {
            warnings.push(format!(
                "pollutant `{name}` has no price in `emission_price`, so it is counted and costs nothing"
            ));
        }
        let trading = terms(name, price, cap.copied())?;
        if file.solver.rolling.is_some() && trading.links_steps() {
            return Err(not_on_rolling_horizon(&trading));
        }
        if cap.is_some() || matches!(price, Some(EmissionPrice::Traded(_))) {
            all.push(trading);
        }
    }
    Ok(all)
}

fn terms(pollutant: &str, price: Option<&EmissionPrice>, cap: Option<f64>) -> Result<Trading> {
    let key = join("emission_price", pollutant);
    let mut trading =
        Trading { pollutant: pollutant.into(), free: 0.0, blocks: one_block(0.0), cap: f64::INFINITY };
    match price {
        None => {}
        Some(EmissionPrice::Plain(price)) => {
            trading.blocks = one_block(number(&key, *price, Allowed::NonNegative)?);
        }
        Some(EmissionPrice::Traded(table)) => {
            trading.free = number(&format!("{key}.free"), table.free, Allowed::NonNegative)?;
            trading.blocks = blocks(&key, table)?;
            let scale_key = format!("{key}.scale");
            let scale = number(&scale_key, table.scale, Allowed::NonNegative)?;
            for block in &mut trading.blocks {
                block.price = number(&scale_key, scale * block.price, Allowed::NonNegative)?;
            }
        }
    }
    if let Some(cap) = cap {
        // A cap below zero asks the hub to avoid or to capture more than it emits.
        let allowed = if cap > 0.0 { Allowed::Limit } else { Allowed::Any };
        trading.cap = number(&join("emission_cap", pollutant), cap, allowed)?;
    }
    Ok(trading)
}

fn one_block(price: f64) -> Vec<EmissionBlock> {
    vec![EmissionBlock { end: f64::INFINITY, price }]
}

fn blocks(key: &str, table: &EmissionTrading) -> Result<Vec<EmissionBlock>> {
    let written = match (table.price, &table.blocks) {
        (None, Some(blocks)) => blocks,
        (Some(price), None) => {
            return number(&format!("{key}.price"), price, Allowed::NonNegative).map(one_block);
        }
        (Some(_), Some(_)) => {
            return Err(Error::input("there are both a `price` and `blocks`")
                .at_key(format!("{key}.price"))
                .mend("keep one of them"));
        }
        (None, None) => {
            return Err(Error::input("what is emitted beyond the quota has no price")
                .at_key(key)
                .mend("add `price` or `blocks`; to forbid such emissions, use `emission_cap`"));
        }
    };
    let checked =
        check_blocks_from("the end of the quota", &format!("{key}.blocks"), written, Allowed::NonNegative)?;
    let prices = &checked.prices;
    if let Some(index) = (1..prices.len()).find(|&index| prices[index] < prices[index - 1]) {
        let earlier = prices[index - 1];
        let cause = format!(
            "the blocks' prices fall, from {earlier} to {}, so the dispatch would fill this block before the one below it",
            prices[index]
        );
        return Err(Error::input(cause)
            .at_key(format!("{key}.blocks[{index}].price"))
            .mend(format!("write at least {earlier}; to move all the prices together, set `{key}.scale`")));
    }
    let ends = checked.limits.iter().map(|limit| table.free + limit).chain([f64::INFINITY]);
    Ok(ends.zip(prices).map(|(end, &price)| EmissionBlock { end, price }).collect())
}

/// A cap or a block cannot be divided among the windows: equal shares would be too small in the season that emits most.
fn not_on_rolling_horizon(Trading { pollutant, cap, .. }: &Trading) -> Error {
    let (what, key) = match cap.is_finite() {
        true => ("a cap holds", join("emission_cap", pollutant)),
        false => ("blocks are priced", join("emission_price", pollutant) + ".blocks"),
    };
    Error::input(format!("{what} for the whole horizon, which no window of `solver.rolling` sees"))
        .at_key(key)
        .mend(format!(
            "go without `solver.rolling`; or run once without it, and state that run's `emission_trading.{pollutant}.marginal_price` as the one price"
        ))
}
