//! Checks emission factors, and the table `[emission_price]` that turns them into costs.

use crate::case::allowed::{Allowed, number};
use crate::case::keys::join;
use crate::case::reader::Reader;
use crate::case::schema::{CaseFile, Named, Series};
use crate::error::{Error, Result, suggest};
use crate::hub::Emissions;
use std::collections::BTreeSet;

/// The emission factors at `key`, and their cost for each unit of the flow that emits them.
pub fn check(reader: &mut Reader, key: &str, factors: &Named<Series>) -> Result<Emissions> {
    let mut emissions = Emissions { factors: Vec::new(), cost: vec![0.0; reader.axis.steps()] };
    for (pollutant, factor) in factors.iter() {
        let factor = reader.series(join(key, pollutant), factor, Allowed::Any)?;
        let price = reader.file.emission_price.get(pollutant).unwrap_or(&0.0);
        for (cost, factor) in emissions.cost.iter_mut().zip(&factor) {
            *cost += factor * price;
        }
        emissions.factors.push((pollutant.clone(), factor));
    }
    Ok(emissions)
}

/// Refuses a price for a pollutant that nothing emits, because a misspelt name would silently make emissions free.
pub fn check_prices(file: &CaseFile, warnings: &mut Vec<String>) -> Result<()> {
    let emitted: BTreeSet<&String> =
        file.components().iter().flat_map(|entry| entry.table.pollutants()).collect();
    for (name, price) in file.emission_price.iter() {
        number(&join("emission_price", name), *price, Allowed::NonNegative)?;
        if !emitted.contains(name) {
            return Err(Error::input(format!("nothing emits `{name}`"))
                .at_key(join("emission_price", name))
                .mend(suggest(name, &emitted)));
        }
    }
    let unpriced = emitted
        .iter()
        .filter(|name| !file.emission_price.is_empty() && !file.emission_price.contains_key(name));
    warnings.extend(unpriced.map(|name| {
        format!("pollutant `{name}` has no price in `emission_price`, so it is counted and costs nothing")
    }));
    Ok(())
}
