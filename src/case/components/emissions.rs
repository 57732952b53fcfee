//! Emission factors and their prices.

use super::{Table, each_table};
use crate::case::assemble::Reader;
use crate::case::keys::join;
use crate::case::schema::{CaseFile, Named, Series};
use crate::case::{Allowed, number};
use crate::error::{Error, Result, suggest};
use crate::hub::Emissions;

impl Reader<'_> {
    pub fn emissions(&mut self, key: &str, factors: &Named<Series>) -> Result<Emissions> {
        let mut emissions = Emissions { factors: Vec::new(), cost: vec![0.0; self.axis.steps()] };
        for (pollutant, factor) in factors {
            let factor = self.series(join(key, pollutant), factor, Allowed::Any)?;
            let price = self.file.emission_price.get(pollutant).unwrap_or(&0.0);
            for (cost, factor) in emissions.cost.iter_mut().zip(&factor) {
                *cost += factor * price;
            }
            emissions.factors.push((pollutant.clone(), factor));
        }
        Ok(emissions)
    }
}

/// A price under a misspelt pollutant would silently cost nothing.
pub fn check_emission_prices(file: &CaseFile, warnings: &mut Vec<String>) -> Result<()> {
    let mut emitted = std::collections::BTreeSet::new();
    each_table!(file, |_key, table| emitted.extend(table.pollutants()));
    for (name, price) in &file.emission_price {
        number(&join("emission_price", name), *price, Allowed::NonNegative)?;
        if !emitted.contains(name) {
            return Err(Error::input(format!("nothing emits `{name}`"))
                .at_key(join("emission_price", name))
                .mend(suggest(name, &emitted)));
        }
    }
    let unpriced = emitted
        .iter()
        .filter(|name| !file.emission_price.is_empty() && !file.emission_price.contains_key(**name));
    warnings.extend(unpriced.map(|name| {
        format!("pollutant `{name}` has no price in `emission_price`, so it is counted and costs nothing")
    }));
    Ok(())
}
