//! What a case takes from another tariff at the baseline: the prices that it was metered under, and a revenue.

use super::audited;
use crate::demand::{Customer, Population, Service, Setting};
use crate::equilibrium::{Engine, Extras};
use crate::error::{Error, Result};
use crate::model::{Model, PriceRule};
use crate::tariff::{Quote, Revenue, Target, Tariff};
use std::borrow::Cow;

fn unquoted(customer: &Customer) -> Option<&Tariff> {
    customer.metered_under().filter(|under| under.quote.is_none()).map(|under| &under.tariff)
}

/// With the key of the revenue.
fn matched(customer: &Customer) -> Option<(&String, &Tariff)> {
    match &customer.tariff.revenue {
        Some(Revenue { target: Target::Of(other), key, .. }) => Some((key, other)),
        _ => None,
    }
}

pub fn calibrated(model: &Model) -> Result<Cow<'_, Model>> {
    let (mut model, axis, loads) = (Cow::Borrowed(model), &model.hub.axis, 0..model.customers.len());
    while let Some(tariff) = model.customers.iter().find_map(unquoted).cloned() {
        if model.settings.rolling.is_some() && model.settings.rule == PriceRule::Marginal {
            model.to_mut().warnings.push(format!(
                "on a rolling horizon a marginal price depends on the response that each window foresees, so tariff `{}` need not return the baseline",
                tariff.name
            ));
        }
        let is_under =
            |load: &usize| unquoted(&model.customers[*load]).is_some_and(|own| own.name == tariff.name);
        for (load, _, quote) in at_baseline(&model, &tariff, loads.clone().filter(is_under).collect())? {
            let quote = without_noise(quote, &model);
            model.to_mut().customers[load].calibrate(axis, quote);
        }
    }
    while let Some((key, tariff)) =
        model.customers.iter().find_map(matched).map(|(key, tariff)| (key.clone(), tariff.clone()))
    {
        let owing: Vec<usize> = loads
            .clone()
            .filter(|&load| matched(&model.customers[load]).is_some_and(|own| *own.0 == key))
            .collect();
        let pays = |(_, customer, quote): &(usize, Customer, Quote)| {
            let totals = |population| {
                Setting::new(axis, customer, population, quote, &[]).totals(Some(&Service::default()))
            };
            customer.population.as_ref().map_or(0.0, |population| totals(population).bill.payment())
        };
        let amount = at_baseline(&model, &tariff, owing.clone())?.iter().map(pays).sum();
        for load in owing {
            model.to_mut().customers[load]
                .tariff
                .revenue
                .iter_mut()
                .for_each(|revenue| revenue.target = Target::Amount(amount));
        }
    }
    Ok(model)
}

/// A response goes by the ratio to the reference, so a solver's 1e-20 in place of zero would make it boundless.
fn without_noise(mut quote: Quote, model: &Model) -> Quote {
    let bought = model.hub.supplies.iter().flat_map(|supply| &supply.price).map(|price| price.abs());
    let cheapest = bought.filter(|price| *price > 0.0).reduce(f64::min).unwrap_or(0.0);
    let noise = 1e-8 * quote.price.iter().fold(cheapest, |most, price| price.abs().max(most));
    quote.price.iter_mut().filter(|price| price.abs() < noise).for_each(|price| *price = 0.0);
    quote
}

/// Each of the `loads` as a customer on `tariff` who does not respond, with its quote.
fn at_baseline(model: &Model, tariff: &Tariff, loads: Vec<usize>) -> Result<Vec<(usize, Customer, Quote)>> {
    let mut before = Model { customers: vec![Customer::plain(); model.customers.len()], ..model.clone() };
    for &load in &loads {
        let population =
            model.customers[load].population.clone().map(|own| Population { metered_under: None, ..own });
        before.customers[load] = Customer { tariff: tariff.clone(), population, ..Customer::plain() };
    }
    let in_context = |error: Error| error.within(&format!("under tariff `{}`, at the baseline", tariff.name));
    let quotes = if tariff.is_stated() {
        vec![
            tariff.quote(&vec![f64::NAN; model.hub.steps()], &model.hub.loads[0].baseline);
            model.customers.len()
        ]
    } else {
        crate::case::check_pools(&before.hub, &before.customers).map_err(in_context)?;
        let solved =
            audited::solve(&mut Engine::default(), &before, Extras::default()).map_err(in_context)?;
        if !solved.summary.audit.passed {
            return Err(in_context(audited::failure(&solved.summary.audit.findings)));
        }
        solved.outcome.last.quotes
    };
    Ok(loads.into_iter().map(|load| (load, before.customers[load].clone(), quotes[load].clone())).collect())
}
