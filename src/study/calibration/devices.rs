//! Gives each load with devices its baseline, which is its net load under its reference tariff.

use super::{at_baseline, calibrated, solve};
use crate::demand::Customer;
use crate::demand::device::Control;
use crate::error::{Error, Result};
use crate::hub::{Hub, Load};
use crate::model::Model;
use crate::statistics::peak;
use crate::tariff::{Measure, Shape, Target, Tariff};
use std::sync::Arc;

/// Devices that shave a peak leave several steps equal, and the solvers' last digits must not choose among them. So the
/// system's load is ranked in multiples of this share of its peak, and the earliest step wins a tie.
const PEAK_RESOLUTION: f64 = 1e-4;

pub fn lacks_baseline(customer: &Customer) -> bool {
    customer.devices().is_some_and(|devices| devices.at_reference.is_none())
}

/// Gives the hub the net load of the members of each load with devices as its baseline, also where that is negative.
pub fn sign_baselines(model: &mut Model) {
    for (load, customer) in Arc::make_mut(&mut model.hub).loads.iter_mut().zip(&model.customers) {
        if let Some(population) = customer.population().filter(|_| load.may_export) {
            load.baseline = population.members.net_load();
        }
    }
}

/// The model in which each load with devices takes its baseline, whatever its own tariff is.
pub fn with_devices_held(mut model: Model) -> Result<Model> {
    if !model.hub.loads.iter().any(|load| load.may_export) {
        return Ok(model);
    }
    // Their own tariffs may take a dispatch to calibrate, and no longer matter.
    let free = Tariff { shape: Shape::Given(vec![0.0; model.hub.steps()]), ..Tariff::dynamic("") };
    let mut unpriced = model.clone();
    for customer in &mut unpriced.customers {
        *customer =
            if customer.devices().is_some() { customer.on_tariff(free.clone()) } else { Customer::plain() };
    }
    model.hub = Arc::clone(&calibrated(&unpriced)?.hub);
    for (customer, load) in
        model.customers.iter_mut().zip(&model.hub.loads).filter(|(_, load)| load.may_export)
    {
        *customer = Customer::taking(load);
    }
    Ok(model)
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
    let hub = Arc::clone(&model.hub);
    for load in 0..hub.loads.len() {
        move_coincident_peaks(model, &hub, load)?;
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
    if unsettled > 0 {
        warnings.push(format!(
            "under the reference tariff, {unsettled} member(s) of load `{}` find no price that their demand agrees with, so \
             their baselines are doubtful; check the signs and sizes of its cross-elasticities, or set `limits`",
            hub.loads[load].name
        ));
    }
    sign_baselines(model);
    Ok(())
}

/// A coincident demand charge falls on the peaks of the carrier's baselines. The case was read without the devices, so
/// this finds the peaks of a load's tariffs again with them. `hub` has the baselines from before any peak moved.
fn move_coincident_peaks(model: &mut Model, hub: &Hub, load: usize) -> Result<()> {
    let carrier = hub.loads[load].carrier;
    if !hub.loads.iter().any(|other| other.carrier == carrier && other.may_export) {
        return Ok(());
    }
    let mut system = hub.carrier_sum(carrier, |load| &hub.loads[load].baseline);
    let resolution = (PEAK_RESOLUTION * peak(&system)).max(f64::MIN_POSITIVE);
    system.iter_mut().for_each(|load| *load = (load.max(0.0) / resolution).round());
    let customer = &mut model.customers[load];
    customer.tariffs_mut().for_each(|tariff| _ = announce_peaks(tariff, &system));
    if let Some(Target::Of(other)) =
        customer.menu.as_mut().and_then(|menu| Some(&mut menu.revenue.as_mut()?.target))
    {
        announce_peaks(other, &system);
    }
    let Some(under) = customer.metered_under_mut() else { return Ok(()) };
    if announce_peaks(&mut under.tariff, &system)
        && let Some(quote) = under.quote.clone()
    {
        customer.calibrate(&hub.axis, quote);
        if customer.devices().is_some() {
            settle(model, load)?;
        }
    }
    Ok(())
}

/// Puts a tariff's coincident charges on the peaks of this `system` load, and returns whether it has any.
fn announce_peaks(tariff: &mut Tariff, system: &[f64]) -> bool {
    if let Some(Target::Of(other)) = tariff.revenue.as_mut().map(|revenue| &mut revenue.target) {
        announce_peaks(other, system);
    }
    let is_ranked = |measure: &Measure| matches!(measure, Measure::AtSystemPeak(announced) if announced.ranking.is_some());
    let charges = tariff.charges.as_mut();
    let Some(charges) =
        charges.filter(|charges| charges.peaks.iter().any(|charge| is_ranked(&charge.measure)))
    else {
        return false;
    };
    for charge in &mut Arc::make_mut(charges).peaks {
        if let Measure::AtSystemPeak(announced) = &mut charge.measure
            && let Some(ranking) = &announced.ranking
        {
            announced.intervals = ranking.highest_intervals(system);
        }
    }
    true
}

/// Runs the loop with all loads that were metered under `tariff` on it, and settles those with devices at its prices.
fn settle_in_equilibrium(model: &mut Model, tariff: &Tariff) -> Result<()> {
    let is_under =
        |customer: &Customer| customer.metered_under().is_some_and(|under| under.tariff.name == tariff.name);
    let at_reference = |(customer, load): (&Customer, &Load)| match customer
        .metered_under()
        .filter(|_| is_under(customer))
    {
        Some(under) => customer.on_tariff(under.tariff.clone()).without_cross_prices(),
        None => Customer::taking(load),
    };
    let before = Model {
        customers: model.customers.iter().zip(&model.hub.loads).map(at_reference).collect(),
        ..model.clone()
    };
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
