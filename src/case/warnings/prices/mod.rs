//! Warns of prices that look as if they were in another unit than the prices around them, such as cents among euros, or
//! a price for a kWh among prices for a MWh.
//!
//! This file compares the prices of supplies and loads with each other and with the `carrier_costs`. `within_tariff`
//! compares those of one tariff. Each price is reduced to its usual `range` first.

mod carrier_costs;
mod range;
mod within_tariff;

pub use within_tariff::in_tariff;

use crate::case::keys::join;
use crate::case::schema::{self, CaseFile};
use crate::demand::Customer;
use crate::hub::{Carrier, Hub, Load, Supply};
use crate::tariff::{Revenue, Target, Tariff};
use crate::words::rounded;
use carrier_costs::carrier_costs;
use range::{EXPORT, LOST_LOAD, Leeway, NEAR, NOT_VERY_FAR_ABOVE, PriceRange};
use within_tariff::{price_terms, stated_prices};

pub fn warnings(file: &CaseFile, hub: &Hub, customers: &[Customer]) -> Vec<String> {
    let mut warnings = supply_warnings(hub);
    let costs = carrier_costs(hub);
    for (load, customer) in hub.loads.iter().zip(customers) {
        warnings.extend(load_warnings(hub, load, &file.load[&load.name], customer, costs[load.carrier.0]));
        for tariff in customer.tariffs() {
            let revenues = tariff.revenue.iter().chain(customer.revenue());
            warnings.extend(revenues.filter_map(|revenue| tax_warning(tariff, revenue)));
        }
    }
    warnings
}

/// A warning if `tariff` must collect the `revenue` of another, and only one of the two has a tax. A revenue is without
/// tax, so the bills then differ by the tax.
fn tax_warning(tariff: &Tariff, revenue: &Revenue) -> Option<String> {
    let Target::Of(other) = &revenue.target else { return None };
    let (taxed, untaxed) = match (tariff.tax() > 0.0, other.tax() > 0.0) {
        (true, false) => (tariff, &**other),
        (false, true) => (&**other, tariff),
        _ => return None,
    };
    Some(format!(
        "`{}` is met before tax, and tariff `{}` has a `tax` of {} % while `{}` has none, so customers' bills differ by that tax; give both the same `tax` unless that is meant",
        revenue.key,
        taxed.name,
        rounded(100.0 * taxed.tax()),
        untaxed.name
    ))
}

/// Whether only converters with several inputs take the carrier. It may then be CO₂ or water, in a unit of its own.
fn is_ingredient(hub: &Hub, carrier: Carrier) -> bool {
    let modes = hub.converters.iter().flat_map(|converter| &converter.modes);
    let mut takers = modes.filter(|mode| mode.input_carriers().any(|input| input == carrier)).peekable();
    takers.peek().is_some()
        && takers.all(|mode| !mode.other_inputs.is_empty())
        && hub.loads.iter().all(|load| load.carrier != carrier)
}

/// Compares each supply's export price with its import price, and its import price with the cheapest supply's.
fn supply_warnings(hub: &Hub) -> Vec<String> {
    let mut warnings = Vec::new();
    let priced: Vec<(&Supply, PriceRange)> =
        hub.supplies.iter().filter_map(|supply| Some((supply, PriceRange::of(&supply.price)?))).collect();
    let is_comparable = |supply: &Supply| !is_ingredient(hub, supply.carrier);
    let cheapest = priced
        .iter()
        .filter(|(supply, _)| is_comparable(supply))
        .min_by(|(_, first), (_, second)| first.high.total_cmp(&second.high));
    for &(supply, price) in &priced {
        let key = join("supply", &supply.name);
        if let Some(export) = supply.export.as_ref().and_then(|export| PriceRange::of(&export.price)) {
            warnings.extend(export.compare(
                &format!("{key}.export.price"),
                price,
                "the import's price",
                EXPORT,
            ));
        }
        // A supply that has a cheaper one on its own carrier may be a last resort, at any price.
        let is_last_resort =
            priced.iter().any(|(other, range)| other.carrier == supply.carrier && range.low < price.low);
        if let Some((other, lowest)) = cheapest.filter(|_| !is_last_resort && is_comparable(supply)) {
            let what = format!("`{}.price`", join("supply", &other.name));
            warnings.extend(price.compare(&format!("{key}.price"), *lowest, &what, NOT_VERY_FAR_ABOVE));
        }
    }
    warnings
}

/// Compares the prices in a load's table with each other, and with the `cost` of the load's carrier.
fn load_warnings(
    hub: &Hub,
    load: &Load,
    table: &schema::Load,
    customer: &Customer,
    cost: Option<PriceRange>,
) -> Vec<String> {
    let key = join("load", &load.name);
    let tariff = &customer.tariff;
    let mut warnings = Vec::new();
    let mut compare = |field: &str, price: Option<PriceRange>, other: Option<PriceRange>, leeway: Leeway| {
        if let Some((price, other)) = price.zip(other) {
            warnings.extend(price.compare(&format!("{key}.{field}"), other, "the load's price", leeway));
        }
    };
    let mut price = cost;
    let stated = stated_prices(tariff);
    let states_prices = stated.is_some();
    if let Some(stated) = stated {
        price = PriceRange::of(&stated);
        let has_own_price = table.tariff.own().is_some_and(|own| own.price.is_some());
        let named = if customer.menu.is_some() { "choice.tariffs" } else { "tariff" };
        compare(if has_own_price { "tariff.price" } else { named }, price, cost, NEAR);
    }
    for other in customer.tariffs().skip(1) {
        compare("choice.tariffs", stated_prices(other).as_deref().and_then(PriceRange::of), cost, NEAR);
    }
    // A tariff that states its prices has been compared with those, by `in_tariff`.
    if !states_prices {
        for (field, term, leeway) in price_terms(tariff) {
            compare(&format!("tariff.{field}"), term, cost, leeway);
        }
    }
    compare("lost_load_price", load.lost_load_price.as_deref().and_then(PriceRange::of), cost, LOST_LOAD);

    // The reference may be near the price either before or after the tariff's adjustments. Otherwise a cap or an adder
    // in the wrong unit would put the blame on the reference.
    let billed = price.map(|price| price.with_adjustments_of(tariff));
    let reference = customer.reference_price.as_deref().filter(|_| customer.metered_under().is_none());
    compare("reference_price", reference.and_then(PriceRange::of), billed, NEAR);
    // Another tariff may collect far more or less of its revenue through energy, so being near the cost is enough.
    let usual = billed.into_iter().chain(cost).reduce(PriceRange::spanning);
    let reference_tariff = customer.metered_under().map(|under| &under.tariff);
    let billed_by = |other: &Tariff| Some(PriceRange::of(&stated_prices(other)?)?.with_adjustments_of(other));
    compare("reference_price", reference_tariff.and_then(billed_by), usual, NEAR);
    if let Some(Target::Of(other)) = customer.revenue().map(|revenue| &revenue.target)
        && reference_tariff.is_none_or(|reference| reference.name != other.name)
    {
        let field = if customer.menu.is_some() { "choice.revenue" } else { "tariff.revenue" };
        compare(field, billed_by(other), usual, NEAR);
    }

    if let Some(programme) = table.price_based.as_ref().filter(|programme| programme.enabled) {
        let watched = hub.supplies.iter().find(|supply| supply.name == programme.supply);
        let watched_price = watched.and_then(|supply| PriceRange::of(&supply.price));
        compare(
            "price_based.reference_price",
            PriceRange::of(programme.reference_price.as_slice()),
            watched_price,
            NEAR,
        );
    }
    warnings
}
