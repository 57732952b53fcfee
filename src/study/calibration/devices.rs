//! Gives each load with devices its baseline, which is its net load under its reference tariff.

use super::{at_baseline, solve};
use crate::demand::Customer;
use crate::demand::device::Control;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::tariff::{Shape, Tariff};
use std::sync::Arc;

pub fn lacks_baseline(customer: &Customer) -> bool {
    customer.devices().is_some_and(|devices| devices.at_reference.is_none())
}

pub fn set_baselines(model: &mut Model) -> Result<()> {
    let loads: Vec<usize> =
        (0..model.customers.len()).filter(|&load| lacks_baseline(&model.customers[load])).collect();
    for &load in &loads {
        set_timers(model, load)?;
    }
    for &load in &loads {
        settle(model, load)?;
    }
    // Devices move the prices of a reference tariff that follows the hub, so the baseline is an equilibrium itself.
    while let Some(tariff) = model.customers.iter().find_map(moving_reference).cloned() {
        settle_in_equilibrium(model, &tariff)?;
    }
    Ok(())
}

/// Returns the reference tariff of a load with devices, if its prices have yet to answer them.
fn moving_reference(customer: &Customer) -> Option<&Tariff> {
    let under = customer.metered_under().filter(|_| customer.devices().is_some())?;
    (!under.tariff.is_stated() && under.quote_with_devices.is_none()).then_some(&under.tariff)
}

/// Records the prices by which a load's timers are set, for each of its tariffs that follows the hub.
fn set_timers(model: &mut Model, load: usize) -> Result<()> {
    let mut customer = model.customers[load].clone();
    let mut tables = customer.devices().into_iter().flat_map(|devices| &devices.tables);
    if !tables.any(|table| table.control == Control::Timer) {
        return Ok(());
    }
    let announce = |tariff: &mut Tariff| {
        if !matches!(tariff.shape, Shape::Given(_)) {
            // An adjustment to a revenue leaves the cheapest steps the cheapest.
            let unadjusted = Tariff { revenue: None, pool: None, ..tariff.clone() };
            let is_this_load = |other: &Customer| std::ptr::eq(other, &model.customers[load]);
            let quotes = at_baseline(model, &unadjusted, &is_this_load)?.quotes;
            tariff.timer_price = quotes.into_iter().next().map(|(_, quote)| Arc::new(quote.price));
        }
        Ok::<_, Error>(())
    };
    customer.tariffs_mut().try_for_each(announce)?;
    customer.metered_under_mut().map(|under| announce(&mut under.tariff)).transpose()?;
    model.customers[load] = customer;
    Ok(())
}

/// Solves a load's households at the reference prices, and gives the hub their sum as the load's baseline.
fn settle(model: &mut Model, load: usize) -> Result<()> {
    let Model { hub, customers, settings, warnings, .. } = model;
    let customer = &mut customers[load];
    let unsettled = customer.settle_reference(&hub.axis, settings.inelastic, &settings.limits.cancel);
    settings.limits.cancel.check()?;
    let hub_load = &mut Arc::make_mut(hub).loads[load];
    if unsettled > 0 {
        warnings.push(format!(
            "under the reference tariff, {unsettled} member(s) of load `{}` find no price that their demand agrees with, so \
             their baselines are doubtful; check the signs and sizes of its cross-elasticities, or set `limits`",
            hub_load.name
        ));
    }
    let meters = customer.baseline_imports(&[]).iter().zip(customer.baseline_exports());
    hub_load.baseline = meters.map(|(import, export)| import - export).collect();
    Ok(())
}

/// Runs the loop with all loads that were metered under `tariff` on it, and settles those with devices at its prices.
fn settle_in_equilibrium(model: &mut Model, tariff: &Tariff) -> Result<()> {
    let is_under =
        |customer: &Customer| customer.metered_under().is_some_and(|under| under.tariff.name == tariff.name);
    let at_reference = |customer: &Customer| match customer.metered_under().filter(|_| is_under(customer)) {
        Some(under) => customer.on_tariff(under.tariff.clone()).without_cross_prices(),
        None => Customer::plain(),
    };
    let before = Model { customers: model.customers.iter().map(at_reference).collect(), ..model.clone() };
    let context = format!("under the reference tariff `{}`, with the customers' devices", tariff.name);
    let outcome = solve(&before).map_err(|error| error.within(&context))?.outcome;
    if let Some(message) = outcome.not_converged {
        model.warnings.push(format!("{context}: {message}"));
    }
    for (load, quote) in outcome.last.quotes.into_iter().enumerate() {
        let customer = &mut model.customers[load];
        if is_under(customer) && customer.devices().is_some() {
            customer
                .metered_under_mut()
                .into_iter()
                .for_each(|under| under.quote_with_devices = Some(quote.clone()));
            settle(model, load)?;
        }
    }
    Ok(())
}
