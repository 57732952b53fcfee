//! Checks what a load's devices need of its tariffs: a price to scale the smoothing by, and a smoothing wherever prices
//! answer the load.

use crate::case::allowed::{Allowed, number};
use crate::case::reader::Reader;
use crate::case::schema::Load;
use crate::demand::Customer;
use crate::demand::device::{Control, DeviceTable, Devices, Kind};
use crate::error::{Error, Result};
use crate::tariff::{Shape, Tariff};

const DEFAULT_SMOOTHING: f64 = 0.1;
/// At this smoothing, running at full power costs fifty times the mean price, and prices hardly move a device.
const MOST_SMOOTHING: f64 = 100.0;

impl Reader<'_> {
    /// The devices of the load at `key`, whose `customer` has its tariffs. `metered_under` is its reference tariff.
    pub fn devices_on_tariffs(
        &mut self,
        key: &str,
        table: &Load,
        tables: Vec<DeviceTable>,
        customer: &Customer,
        metered_under: Option<&Tariff>,
    ) -> Result<Devices> {
        let smoothing_key = format!("{key}.smoothing");
        let smoothing = table.smoothing.unwrap_or(DEFAULT_SMOOTHING);
        number(&smoothing_key, smoothing, Allowed::Between(0.0, MOST_SMOOTHING))?;
        let smart = tables.iter().find(|table| table.control == Control::Smart && table.kind != Kind::Solar);
        let moving = customer.tariffs().chain(metered_under).find(|tariff| follows_hub(tariff));
        if let Some((device, tariff)) = smart.zip(moving).filter(|_| smoothing == 0.0) {
            return Err(Error::input(format!(
                "without smoothing, the smart device `{}` jumps from step to step as the prices of tariff `{}` follow the hub, so that no equilibrium can be found",
                device.name, tariff.name
            ))
            .at_key(smoothing_key)
            .mend(format!("write a number above zero, such as {DEFAULT_SMOOTHING}, or state the tariff's prices")));
        }
        if smart.is_none() && table.smoothing.is_some() {
            self.warnings.push(format!(
                "`{smoothing_key}` has no effect, as the load has no smart battery, vehicle or heat pump"
            ));
        }
        let has_unused_price = matches!(customer.tariff.shape, Shape::Dynamic)
            && table.tariff.own().is_some_and(|own| own.price.is_some());
        let place = |error: Error| match has_unused_price {
            true => error
                .at_key(key)
                .mend("to bill the tariff's `price`, give it kind = \"flat\"; or else add `reference_price`"),
            false => error.at_key(key),
        };
        let nominal_price = match table.reference_price {
            Some(_) => None,
            None => Some(nominal_price(&customer.tariff, self.axis.steps()).map_err(place)?),
        };
        Ok(Devices::new(tables, smoothing, nominal_price))
    }
}

fn follows_hub(tariff: &Tariff) -> bool {
    !matches!(tariff.shape, Shape::Given(_)) || tariff.recover_cost
}

/// The mean size of a tariff's stated prices. A step in blocks counts at the price of the first.
fn nominal_price(tariff: &Tariff, steps: usize) -> Result<f64> {
    let lacking = |why: &str| {
        Error::input(format!("a load with devices needs a reference price, as the prices of its tariff {why}"))
            .mend("add `reference_price`: the flat price, or the `{ tariff = \"NAME\" }`, that the customers have had")
    };
    if !matches!(tariff.shape, Shape::Given(_)) {
        return Err(lacking("follow the hub"));
    }
    let stated = Tariff { revenue: None, recover_cost: false, ..tariff.clone() };
    let mut prices = stated.quote(&vec![0.0; steps], &vec![1.0; steps]).price;
    if let Some(charges) = &tariff.charges {
        for cycle in &charges.cycles {
            for step in cycle.steps.clone().filter(|&step| charges.class[step] > 0) {
                prices[step] = cycle.blocks[usize::from(charges.class[step]) - 1].prices[0];
            }
        }
    }
    let mean = prices.iter().map(|price| price.abs()).sum::<f64>() / steps as f64;
    if mean > 0.0 { Ok(mean) } else { Err(lacking("are all zero")) }
}
