//! Checks that each load's price follows from the hub's price by its tariff, and that a tariff collects its revenue.
//!
//! ```text
//! base_t  = the hub's price, a given price, or level · ratio_t
//! level   = mean(hub price) / mean(ratio)       over the level's steps, weighted by the served load
//! price_t = clamp((base_t · (1 + markup) + adder + network charge_t) · scale + revenue adder + shift, floor, cap)
//!           + non-bypassable charge
//! ```
//!
//! A *level* is a price that several steps share, as in a time-of-use period, and `ratio_t` is a step's multiple of it.
//! The scale and the revenue adder are the reported adjustments that meet a `revenue`. The shift is zero unless the
//! tariff has `recover_cost`, and then it makes up for what the floor and the cap take away.

use super::bill::PricedTariff;
use crate::audit::components::Flows;
use crate::audit::findings::Subject;
use crate::audit::ledger::Ledger;
use crate::audit::tolerance::{LOOP_ERROR_FACTOR, NOISE, Sum, TOLERANCE, agree, max_abs, within};
use crate::hub::Series;
use crate::results::members::TariffSummary;
use crate::sorting::Order;
use crate::tariff::{Adjustment, Quote, Shape, Target, Tariff};
use std::borrow::Cow;

/// Returns the weighted mean of `values` over `steps`, or NaN if all their weights are zero.
fn weighted_mean(steps: impl Iterator<Item = usize>, values: &[f64], weights: &[f64]) -> f64 {
    let mut sum = 0.0;
    let mut total_weight = 0.0;
    for step in steps.filter(|&step| weights[step] > 0.0) {
        sum += values[step] * weights[step];
        total_weight += weights[step];
    }
    sum / total_weight
}

/// One of the tariffs that a load is on or may choose, and what the results say of it.
pub struct ReportedTariff<'a> {
    pub tariff: &'a Tariff,
    /// The parts of the name of its price's column, after the load's name.
    pub price_field: Vec<&'a str>,
    price: Cow<'a, [f64]>,
    summary: Option<&'a TariffSummary>,
    /// Its prices, rebuilt from the reported price and the reported adjustment.
    pub quote: Quote,
}

/// Returns the tariffs of a load, with the default first.
pub fn reported<'a>(ledger: &mut Ledger<'a>, load: usize) -> Vec<ReportedTariff<'a>> {
    let customer = &ledger.model.customers[load];
    let results = ledger.record.summary;
    let choice = results.loads.get(&ledger.hub.loads[load].name).and_then(|load| load.choice.as_ref());
    let of_tariff = |(index, tariff): (usize, &'a Tariff)| {
        let summary;
        let adjustment;
        let mut price_field = vec!["price"];
        if let Some(menu) = &customer.menu {
            summary = choice.and_then(|choice| Some(&choice.tariffs.get(&tariff.name)?.prices));
            let own = menu.adjustments[index].unwrap_or(Adjustment::NONE);
            let scale = choice.map_or(f64::NAN, |choice| choice.scale);
            adjustment = Adjustment { scale: own.scale * scale, adder: own.adder * scale, ..own };
            price_field.splice(0..0, ["choice", &tariff.name]);
        } else {
            summary = results.tariffs.get(&tariff.name);
            adjustment = Adjustment {
                scale: summary.and_then(|reported| reported.scale).unwrap_or(1.0),
                adder: summary.and_then(|reported| reported.adder).unwrap_or(0.0),
                fixed: summary.and_then(|reported| reported.fixed).unwrap_or(0.0),
            };
        }
        let price = ledger.column(ledger.load_subject(load), &price_field);
        // A step in blocks has no price of its own but the non-bypassable charge. What is reported there is the members' mean.
        let by_step: Series = (0..ledger.steps)
            .map(|step| if tariff.is_in_blocks(step) { tariff.non_bypassable() } else { price[step] })
            .collect();
        let quote = Quote {
            uncapped: by_step.clone(),
            price: by_step,
            recovers: true,
            adjustment,
            missed_revenue: None,
            menu: None,
        };
        ReportedTariff { tariff, price_field, price, summary, quote }
    };
    customer.tariffs().enumerate().map(of_tariff).collect()
}

pub fn check_prices(ledger: &mut Ledger, flows: &Flows, load: usize, reported: &ReportedTariff) {
    let ReportedTariff { tariff, price_field, price, quote, .. } = reported;
    let customers = &ledger.model.customers;
    let pool = &customers[load].tariff.pool;
    let subject = ledger.load_subject(load);
    let steps = 0..ledger.steps;
    // Loads in one pool share their levels, which are weighted by the sum of what they are served.
    let mut weights = Cow::Borrowed(&flows.loads[load].served[..]);
    for (other, customer) in customers.iter().enumerate() {
        if other != load && pool.is_some() && customer.tariff.pool == *pool {
            weights =
                weights.iter().zip(&flows.loads[other].served).map(|(sum, served)| sum + served).collect();
        }
    }
    let hub_price = ledger.hub_price(ledger.hub.loads[load].carrier);
    // The non-bypassable charge comes after the floor and the cap, which is the same as raising both by it.
    let non_bypassable = tariff.non_bypassable();
    let floor = tariff.floor + non_bypassable;
    let cap = tariff.cap + non_bypassable;
    let mut uncapped = base_prices(tariff, &hub_price, &weights, price);
    for (step, price) in uncapped.iter_mut().enumerate() {
        let added = tariff.adder + tariff.network_charge.get(step).unwrap_or(&0.0);
        *price = (*price * (1.0 + tariff.markup) + added) * quote.adjustment.scale
            + quote.adjustment.adder
            + non_bypassable;
    }
    let mut shift = 0.0;
    if tariff.recover_cost {
        let owed = weighted_mean(steps.clone(), &uncapped, &weights);
        let paid = weighted_mean(steps.clone(), price, &weights);
        if (paid - owed.clamp(floor, cap)).abs() > TOLERANCE * max_abs(&uncapped).max(max_abs(price)) {
            let detail = format!("has a mean of {paid}, and to recover the cost should have {owed}");
            ledger.findings.add(subject, "price", detail);
        }
        // The shift is not reported, but any step between the floor and the cap shows it.
        let is_unclamped =
            |&step: &usize| floor < price[step] && price[step] < cap && !uncapped[step].is_nan();
        shift = steps.clone().find(is_unclamped).map_or(f64::NAN, |step| price[step] - uncapped[step]);
    }
    check_levels(ledger, reported);
    ledger.expect(subject, price_field, NOISE * max_abs(&uncapped), |step| {
        let expected = uncapped[step] + shift;
        if tariff.is_in_blocks(step) {
            // This price is checked with the members.
            price[step]
        } else {
            (if expected.is_nan() { price[step] } else { expected }).clamp(floor, cap)
        }
    });
}

/// Returns the prices that the tariff's shape gives. They are NaN where the audit cannot know them, as where nothing
/// is consumed: the load is then quoted the cost of a first unit, which is not reported.
fn base_prices(tariff: &Tariff, hub_price: &[f64], weights: &[f64], reported: &[f64]) -> Series {
    let mut base = hub_price.to_vec();
    let set_level = |base: &mut [f64], steps: &[usize], ratio: &[f64]| {
        let mean = |values: &[f64]| weighted_mean(steps.iter().copied(), values, weights);
        let level = mean(hub_price) / mean(ratio);
        steps.iter().for_each(|&step| base[step] = level * ratio[step]);
    };
    match &tariff.shape {
        Shape::Dynamic => {}
        Shape::Given(given) => base.clone_from(given),
        Shape::Levels { periods, ratio, stated } => {
            base[..stated.len()].copy_from_slice(stated);
            periods.iter().for_each(|steps| set_level(&mut base, steps, ratio));
        }
        Shape::CostliestSteps { count, ratio } => {
            // The critical steps were announced before the loop ran, so only the reported price shows which they are.
            // They are the dearest steps, or the cheapest if the ratio is below 1 or the level is negative.
            let sign = (ratio - 1.0) * weighted_mean(0..base.len(), hub_price, weights);
            let mut steps: Vec<usize> = (0..base.len()).collect();
            steps.order_by(|&first, &second| (sign * reported[second]).total_cmp(&(sign * reported[first])));
            let is_hidden_by_limit = reported.iter().all(|price| *price == reported[0])
                && [tariff.floor, tariff.cap]
                    .map(|limit| limit + tariff.non_bypassable())
                    .contains(&reported[0]);
            let mut ratios = vec![1.0; base.len()];
            for &step in steps.iter().take(*count) {
                ratios[step] = if is_hidden_by_limit { f64::NAN } else { *ratio };
            }
            set_level(&mut base, &steps, &ratios);
        }
    }
    base
}

/// Checks the tariff's entry in the summary: each named level must be the price of its steps.
fn check_levels(ledger: &mut Ledger, ReportedTariff { tariff, quote, summary, .. }: &ReportedTariff) {
    let subject = Subject::new("tariffs", &tariff.name);
    let Some(reported) = summary else { return };
    if tariff.revenue.is_none() && reported.scale.or(reported.adder).or(reported.fixed).is_some() {
        ledger.findings.add(subject, "", "is adjusted, and has no revenue to meet".into());
    }
    let Adjustment { scale, adder, fixed } = quote.adjustment;
    for (name, found, expected) in
        [("scale", reported.scale, scale), ("adder", reported.adder, adder), ("fixed", reported.fixed, fixed)]
    {
        if let Some(found) = found {
            ledger.expect_total(subject, name, found, Sum::of(expected));
        }
    }
    let hours = ledger.hours;
    // A level in blocks is reported at the price of its first block.
    let price_at = |step: usize| match &tariff.charges {
        Some(charges) if tariff.is_in_blocks(step) => {
            let cycle =
                charges.cycles.iter().rfind(|cycle| cycle.steps.start <= step).unwrap_or(&charges.cycles[0]);
            let blocks = &cycle.blocks[usize::from(charges.class[step]) - 1];
            charges.non_bypassable + PricedTariff::new(tariff, quote, hours).block_price(blocks.prices[0])
        }
        _ => quote.price[step],
    };
    for (name, found) in &reported.levels {
        let found = found.unwrap_or(f64::NAN);
        let matches = |price: f64| agree(found, price, TOLERANCE * price.abs());
        let is_right = match tariff.levels.iter().find(|level| level.name == *name) {
            Some(level) => matches(price_at(level.step)),
            // The model does not know the steps of a level that was announced as the loop began, so any step will do.
            None => quote.price.iter().copied().any(matches),
        };
        if !is_right {
            let detail = format!("is {found}, which is not the price of its steps");
            ledger.findings.add(subject, &format!("levels.{name}"), detail);
        }
    }
}

/// Checks that the loads on each tariff or choice with a `revenue` pay that amount together. It uses the payments and costs of
/// the summary, which [`crate::audit::summary`] checks.
pub fn check_revenues(ledger: &mut Ledger) {
    let customers = &ledger.model.customers;
    let summary = ledger.record.summary;
    for (index, customer) in customers.iter().enumerate() {
        let Some(revenue) = customer.revenue() else { continue };
        let loads = (ledger.hub.loads.iter().zip(customers))
            .filter(|(_, customer)| customer.revenue().is_some_and(|its| its.key == revenue.key))
            .filter_map(|(load, _)| summary.loads.get(&load.name));
        let paid: f64 = loads.clone().map(|load| load.with_hub.payment).sum();
        let target = match revenue.target {
            Target::Amount(amount) => amount,
            _ => loads.clone().map(|load| load.cost_to_serve).sum(),
        };
        let parts = loads.filter_map(|load| load.bill).flat_map(|bill| bill.parts());
        let size = target.abs() + parts.map(f64::abs).sum::<f64>();
        let tolerance = TOLERANCE + LOOP_ERROR_FACTOR * ledger.model.settings.tolerance;
        if summary.converged && !within((paid - target).abs(), tolerance * size) {
            let detail = format!("is {paid}, and should be {target}");
            match customer.menu {
                Some(_) => ledger.findings.add(ledger.load_summary_subject(index), "choice.revenue", detail),
                None => {
                    ledger.findings.add(Subject::new("tariffs", &customer.tariff.name), "revenue", detail)
                }
            }
        }
    }
}
