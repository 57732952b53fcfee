//! Builds `design.csv`, which has the prices and the demand in every step under the design and the tariffs beside it.

use super::context::Context;
use super::family::Candidate;
use super::trial::Trial;
use crate::case::design::{Limits, Prices, Schedule};
use crate::equilibrium::Outcome;
use crate::hub::Series;
use crate::model::Limit;
use crate::results::design::{TariffOutcome, offer_column};
use crate::results::json::or_nan;
use crate::sheet::Sheet;
use crate::statistics::mean;
use crate::summarise::timeseries;

/// For each offer, its price and the total demand of its loads in each step under one tariff. Like a level, the price
/// leaves out any non-bypassable charge.
pub struct Curves {
    pub prices: Vec<Series>,
    demand: Vec<Series>,
}

impl Curves {
    pub fn of_tariff(context: &Context, tariff: &Candidate) -> Self {
        let offers = 0..context.spec.offers.len();
        let demand_of = |load: usize, step: usize| {
            let index = context.responding.iter().position(|other| *other == load);
            index.map_or(f64::NAN, |index| tariff.trial.demand[index][step])
        };
        Self {
            prices: offers.map(|offer| tariff.schedule.by_step(offer, &tariff.trial.prices.levels)).collect(),
            demand: sums(context, demand_of),
        }
    }

    /// If the loads of an offer pay different prices in this run, the offer's price is their mean.
    pub fn of_run(context: &Context, outcome: &Outcome) -> Self {
        let prices = mean_levels(context, |load, step| outcome.price(load)[step]);
        Self { prices, demand: sums(context, |load, step| outcome.last.dispatch.demand[load][step]) }
    }

    /// These prices and a `fixed` charge as a trial that is good only for checking limits, which read nothing else of
    /// it. A step without a price gets that of the `design`, which meets them.
    pub fn as_tariff(&self, context: &Context, design: &Candidate, fixed: f64) -> Trial {
        let of_design = Self::of_tariff(context, design);
        let pairs = self.prices.iter().flatten().zip(of_design.prices.iter().flatten());
        let levels =
            pairs.map(|(&price, &designed)| if price.is_finite() { price } else { designed }).collect();
        let schedule = Schedule::per_step(context.spec.offers.len(), context.model.hub.steps());
        Trial {
            prices: Prices { levels, fixed },
            layout: context.spec.layout(&schedule),
            ..design.trial.clone()
        }
    }

    /// The `results` with the mean of each offer's price, over the steps that have one.
    pub fn with_mean_prices(&self, results: TariffOutcome) -> TariffOutcome {
        results.with_mean_prices(|offer| mean(self.prices[offer].iter().map(|price| (*price, 1.0))))
    }
}

/// For each offer and step, the sum of a value over the offer's loads.
fn sums(context: &Context, value: impl Fn(usize, usize) -> f64) -> Vec<Series> {
    let of_loads = |loads: &[usize]| -> Series {
        (0..context.model.hub.steps()).map(|step| loads.iter().map(|&load| value(load, step)).sum()).collect()
    };
    context.spec.offers.iter().map(|offer| of_loads(&offer.loads)).collect()
}

/// For each offer and step, the mean of a price over the offer's loads, less any non-bypassable charge.
fn mean_levels(context: &Context, price: impl Fn(usize, usize) -> f64) -> Vec<Series> {
    let customers = &context.model.customers;
    let mut levels = sums(context, |load, step| price(load, step) - customers[load].tariff.non_bypassable());
    for (levels, offer) in levels.iter_mut().zip(&context.spec.offers) {
        levels.iter_mut().for_each(|level| *level /= offer.loads.len() as f64);
    }
    levels
}

/// Starts the table with each designed load's price, load and marginal cost under the case's `own` tariff and the design.
/// The cells of a tariff that has no outcome are empty.
pub fn of_loads(context: &Context, own: Option<&Outcome>, designed: &Outcome) -> Sheet {
    let hub = &*context.model.hub;
    let mut sheet = timeseries::clock(hub);
    for &index in &context.spec.loads {
        let load = &hub.loads[index];
        sheet.add(format!("load.{}.baseline", load.name), load.baseline.clone());
        for (tariff, outcome) in [("today", own), ("designed", Some(designed))] {
            let mut add = |field: &str, values: &dyn Fn(&Outcome) -> Series| {
                let values = outcome.map_or_else(|| vec![f64::NAN; hub.steps()], values);
                sheet.add(format!("load.{}.{tariff}.{field}", load.name), values);
            };
            add("price", &|outcome| outcome.price(index).clone());
            add("served", &|outcome| outcome.last.dispatch.net[index].clone());
            add("marginal_cost", &|outcome| outcome.last.dispatch.marginal_price(hub, load.carrier));
        }
    }
    sheet
}

/// Adds each offer's baseline, reference price, floor and cap, and its curves under each of the named `tariffs`.
pub fn add_offers(sheet: &mut Sheet, context: &Context, limits: Limits, tariffs: &[(&str, Curves)]) {
    let hub = &*context.model.hub;
    let baselines = sums(context, |load, step| hub.loads[load].baseline[step]);
    let references = mean_levels(context, |load, step| {
        or_nan(context.model.customers[load].reference_price.as_ref().map(|prices| prices[step]))
    });
    for (index, (offer, baseline)) in context.spec.offers.iter().zip(baselines).enumerate() {
        let column = |field: &str| offer_column(offer.name.as_deref(), field);
        sheet.add(column("baseline"), baseline);
        sheet.add(column("reference_price"), references[index].clone());
        for limit in [Limit::Floor(index), Limit::Cap(index)].into_iter().filter(|&limit| limits.has(limit)) {
            let bound = |step: usize| or_nan(context.spec.bound_in_step(limits, limit, step));
            sheet.add(column(limit.name()), (0..hub.steps()).map(bound));
        }
        for (tariff, curves) in tariffs {
            sheet.add(column(&format!("{tariff}.price")), curves.prices[index].clone());
            sheet.add(column(&format!("{tariff}.demand")), curves.demand[index].clone());
        }
    }
}
