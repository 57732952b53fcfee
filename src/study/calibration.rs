//! Settles, before the loop, what depends on a tariff that a load is not simply on.
//!
//! - `reference_price = { tariff = … }` says that the baseline was metered under that tariff, whose prices are then the
//!   load's reference prices.
//! - A `revenue` may be stated as whatever another tariff collects.
//! - A tariff on offer may have a `revenue` of its own. Its rates are then those that meet it with everyone on it.
//! - A load with devices has as its baseline what they do under its reference tariff, which `devices` solves for.
//!
//! The first two need the other tariff's prices at the baseline, and if those follow the hub's costs, the hub is dispatched.

mod devices;

pub use devices::with_devices_held;

use super::published::{Published, moves_with_demand};
use super::verification::{self, Audited};
use crate::cancel::CancelToken;
use crate::demand::{Customer, Offer, Service, behaviour};
use crate::equilibrium::{Engine, Extras};
use crate::error::{Error, Result};
use crate::model::{Model, PriceRule};
use crate::tariff::{Quote, Revenue, Target, Tariff};
use std::borrow::Cow;

/// A reference price below this share of the tariff's highest price is a solver's rounding of zero.
const PRICE_NOISE: f64 = 1e-8;

/// Returns the model with all references to other tariffs resolved. It is copied only if it has any.
pub fn calibrated(model: &Model) -> Result<Cow<'_, Model>> {
    let mut model = Cow::Borrowed(model);
    if model.customers.iter().any(devices::lacks_baseline) {
        devices::sign_baselines(model.to_mut());
    }
    while let Some(tariff) = model.customers.iter().find_map(unpriced_reference).cloned() {
        set_reference_prices(model.to_mut(), &tariff)?;
    }
    if model.customers.iter().any(devices::lacks_baseline) {
        devices::set_baselines(model.to_mut())?;
    }
    while let Some((key, tariff)) = model.customers.iter().find_map(unresolved_revenue) {
        let key = key.clone();
        let tariff = tariff.clone();
        set_revenue_target(model.to_mut(), &key, &tariff)?;
    }
    while let Some(tariff) = model.customers.iter().find_map(unadjusted_offer).cloned() {
        set_offered_rates(model.to_mut(), &tariff)?;
    }
    Ok(model)
}

/// Returns a tariff on offer whose rates have yet to be adjusted to its own revenue.
fn unadjusted_offer(customer: &Customer) -> Option<&Tariff> {
    let index = customer.menu.as_ref()?.adjustments.iter().position(Option::is_none)?;
    customer.tariffs().nth(index)
}

/// Finds the rates at which `tariff` meets its revenue if all who may choose it are on it, as rates are designed
/// before anyone has chosen. Other loads that may choose are on their defaults meanwhile.
fn set_offered_rates(model: &mut Model, tariff: &Tariff) -> Result<()> {
    let index_in = |customer: &Customer| {
        customer.tariffs().position(|offered| offered.name == tariff.name).filter(|_| customer.menu.is_some())
    };
    let without_choice = |customer: &Customer| {
        customer.on_tariff(if index_in(customer).is_some() { tariff } else { &customer.tariff }.clone())
    };
    let mandatory =
        Model { customers: model.customers.iter().map(without_choice).collect(), ..model.clone() };
    let context =
        format!("with everyone on tariff `{}`, to set the rates that meet its `revenue`", tariff.name);
    let outcome = solve(&mandatory).map_err(|error| error.within(&context))?.outcome;
    if let Some(message) = outcome.not_converged {
        model.warnings.push(format!("{context}: {message}"));
    }
    for (load, customer) in model.customers.iter_mut().enumerate() {
        let Some((index, menu)) = index_in(customer).zip(customer.menu.as_mut()) else { continue };
        let quote = &outcome.last.quotes[load];
        menu.adjustments[index] = Some(quote.adjustment);
        if let Some(offered) = customer.tariffs_mut().nth(index).filter(|_| moves_with_demand(tariff)) {
            Published::of(&outcome.customers[load].tariff, quote).write_into(offered);
        }
    }
    Ok(())
}

/// Returns the tariff that the baseline was metered under, if its prices are not known yet.
fn unpriced_reference(customer: &Customer) -> Option<&Tariff> {
    customer.metered_under().filter(|under| under.quote.is_none()).map(|under| &under.tariff)
}

/// If the revenue target is still "what another tariff collects", returns its key in the case and that tariff.
fn unresolved_revenue(customer: &Customer) -> Option<(&String, &Tariff)> {
    match customer.revenue() {
        Some(Revenue { target: Target::Of(other), key, .. }) => Some((key, other)),
        _ => None,
    }
}

/// Sets the reference prices of all loads that were metered under `tariff`.
fn set_reference_prices(model: &mut Model, tariff: &Tariff) -> Result<()> {
    if model.settings.rolling.is_some() && model.settings.rule == PriceRule::Marginal {
        model.warnings.push(format!(
            "on a rolling horizon a marginal price depends on the response that each window foresees, so tariff `{}` need not return the baseline",
            tariff.name
        ));
    }
    let is_metered_under =
        |customer: &Customer| unpriced_reference(customer).is_some_and(|under| under.name == tariff.name);
    for (load, quote) in at_baseline(model, tariff, &is_metered_under)?.quotes {
        let quote = without_noise(quote, model);
        model.customers[load].calibrate(&model.hub.axis, quote);
    }
    Ok(())
}

/// Sets the revenue at `key` to what its loads would together pay for their baselines under `tariff`.
fn set_revenue_target(model: &mut Model, key: &str, tariff: &Tariff) -> Result<()> {
    let has_this_revenue =
        |customer: &Customer| unresolved_revenue(customer).is_some_and(|(stated, _)| stated == key);
    let AtBaseline { customers, quotes } = at_baseline(model, tariff, &has_this_revenue)?;
    let payment = |&(load, ref quote): &(usize, Quote)| {
        // These customers do not respond, so there is no search to cancel, and other loads' prices do not matter.
        let cancel = &CancelToken::default();
        let offer = Offer { hub: &model.hub, customers: &customers, load, quote, perceived: &[], cancel };
        behaviour(offer).respond_and_pay(&Service::default()).payment
    };
    let amount = quotes.iter().map(payment).sum();
    for (load, _) in quotes {
        if let Some(revenue) = model.customers[load].revenue_mut() {
            revenue.target = Target::Amount(amount);
        }
    }
    Ok(())
}

/// Rounds noise to zero. Demand responds to the ratio of price to reference, which a reference of 1e-20 would blow up.
fn without_noise(mut quote: Quote, model: &Model) -> Quote {
    // The cheapest supply gives the scale if all the quoted prices are noise.
    let supply_prices = model.hub.supplies.iter().flat_map(|supply| &supply.price).map(|price| price.abs());
    let cheapest = supply_prices.filter(|price| *price > 0.0).reduce(f64::min).unwrap_or(0.0);
    let noise = PRICE_NOISE * quote.price.iter().fold(cheapest, |most, price| price.abs().max(most));
    quote.price.iter_mut().filter(|price| price.abs() < noise).for_each(|price| *price = 0.0);
    quote
}

/// Some loads that are put on another tariff and held at their baselines.
struct AtBaseline {
    /// The customers of all loads.
    customers: Vec<Customer>,
    /// The index of each load that is on the tariff, with its prices.
    quotes: Vec<(usize, Quote)>,
}

/// Quotes `tariff` to the loads that are `selected`, while no load responds.
fn at_baseline(model: &Model, tariff: &Tariff, selected: &dyn Fn(&Customer) -> bool) -> Result<AtBaseline> {
    let count = model.customers.len();
    let loads: Vec<usize> = (0..count).filter(|&load| selected(&model.customers[load])).collect();
    let mut unresponsive =
        Model { customers: model.hub.loads.iter().map(Customer::taking).collect(), ..model.clone() };
    for &load in &loads {
        unresponsive.customers[load] = model.customers[load].unresponsive_on(tariff.clone());
    }
    let quotes = if tariff.is_stated() {
        vec![tariff.quote(&vec![f64::NAN; model.hub.steps()], &model.hub.loads[0].baseline); count]
    } else {
        let in_context =
            |error: Error| error.within(&format!("under tariff `{}`, at the baseline", tariff.name));
        solve(&unresponsive).map_err(in_context)?.outcome.last.quotes
    };
    let quotes = loads.into_iter().map(|load| (load, quotes[load].clone())).collect();
    Ok(AtBaseline { customers: unresponsive.customers, quotes })
}

/// The other tariff may itself take its revenue from a third, so this model is calibrated in turn.
fn solve(model: &Model) -> Result<Audited> {
    crate::case::check_pools(&model.hub, &model.customers)?;
    let mut model = calibrated(model)?.into_owned();
    model.customers.iter_mut().for_each(Customer::skip_savings);
    verification::solve(&mut Engine::default(), &model, Extras::default())?.if_passed()
}
