//! How large a number of some unit is in this case. That gives a range to a key that is zero, or has no value.

use crate::case::keys;
use crate::case::schema::Unit;
use crate::hub::{Described, Storage, each_kind};
use crate::model::Model;
use crate::statistics::{mean, peak, quantile};

const HOURS_A_YEAR: f64 = 8760.0;
/// A high demand charge costs as much as this many hours of energy.
const HOURS_OF_DEMAND_CHARGE: f64 = 100.0;

/// A size above zero for the number at `key`, which is in this `unit`.
pub fn size(model: &Model, key: &str, unit: Unit) -> f64 {
    let parts = keys::split(key);
    let field = parts.last().map_or("", String::as_str);
    // But for a revenue, the numbers of a tariff, of a choice and of a device are for one customer.
    let is_per_customer =
        field != "revenue" && (parts[0] == "tariff" || (parts[0] == "load" && parts.len() > 3));
    let peaks = model.hub.loads.iter().zip(&model.customers).map(|(load, customer)| match is_per_customer {
        true => peak(&load.baseline) / customer.customer_count(),
        false => peak(&load.baseline),
    });
    let power: f64 = peaks.sum();
    let price = price(model);
    let horizon = model.hub.steps() as f64 * model.hub.axis.hours();
    let size = match unit {
        Unit::Power | Unit::PowerPerHour => 2.0 * power,
        Unit::Energy => {
            let is_own = |store: &&Storage| parts[0] == "storage" && parts[1] == store.name;
            model.hub.storages.iter().find(is_own).map_or(4.0 * power, |store| store.capacity)
        }
        Unit::Price => price,
        Unit::MoneyPerPower => HOURS_OF_DEMAND_CHARGE * price,
        Unit::MoneyPerMass => price / emission_factor(model, &parts),
        Unit::Mass => power * horizon * emission_factor(model, &parts),
        Unit::MassPerEnergy => emission_factor(model, &parts),
        Unit::Money | Unit::MoneyPerYear => {
            let hours = match field {
                "day" => 24.0,
                "month" => HOURS_A_YEAR / 12.0,
                _ if field == "year" || unit == Unit::MoneyPerYear => HOURS_A_YEAR,
                _ => horizon,
            };
            // The peak's cost over that time is about two bills. A charge is a part of one.
            price * power * hours / if field == "revenue" { 1.0 } else { 4.0 }
        }
        Unit::Hours | Unit::HourOfDay => 24.0,
        Unit::Count | Unit::Celsius => 12.0,
        Unit::Index => 31.0,
        _ => 1.0,
    };
    if size.is_normal() { size } else { 1.0 }
}

/// The highest of the loads' mean reference prices, or else the median of the supplies' mean prices.
fn price(model: &Model) -> f64 {
    let mean_size = |prices: &Vec<f64>| mean(prices.iter().map(|price| (price.abs(), 1.0)));
    let references = model.customers.iter().filter_map(|customer| customer.reference_price.as_ref());
    let supplies =
        model.hub.supplies.iter().map(|supply| mean_size(&supply.price)).filter(|price| *price > 0.0);
    let median = || quantile(supplies.map(|price| (price, 1.0)), 0.5);
    references.map(mean_size).reduce(f64::max).unwrap_or_else(median)
}

/// The highest emission factor of a pollutant that the key names.
fn emission_factor(model: &Model, parts: &[String]) -> f64 {
    let mut highest: f64 = 0.0;
    each_kind!(&*model.hub, |list| {
        for (pollutant, factor) in
            list.iter().flat_map(Described::emissions).flat_map(|emitted| &emitted.factors)
        {
            if parts.contains(pollutant) {
                highest = highest.max(peak(factor));
            }
        }
    });
    highest
}
