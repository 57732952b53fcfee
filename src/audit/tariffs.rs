//! Each tariff's prices from the hub's, its reported levels, and its revenue.

use super::bill::Terms;
use super::book::{Book, peak, within};
use super::record::Place;
use super::{Flows, TOLERANCE};
use crate::tariff::{Quote, Shape, Target, Tariff};
use std::borrow::Cow;

/// The mean of `values` over `steps` by `weights`; NaN if those are all zero.
fn weighted(steps: impl Iterator<Item = usize>, values: impl Fn(usize) -> f64, weights: &[f64]) -> f64 {
    let (mut sum, mut total) = (0.0, 0.0);
    for step in steps.filter(|&step| weights[step] > 0.0) {
        (sum, total) = (sum + values(step) * weights[step], total + weights[step]);
    }
    sum / total
}

impl Book<'_> {
    pub(super) fn tariff(&mut self, load: usize, flows: &Flows, price: &[f64]) {
        let (customers, carrier) =
            (&self.model.customers, &self.hub.carriers[self.hub.loads[load].carrier.0]);
        let tariff: &Tariff = &customers[load].tariff;
        let hub_price = self.column(Place { kind: "carrier", name: carrier }, &["price"]);
        let mut weights = Cow::Borrowed(&flows.loads[load].served[..]);
        for other in (0..customers.len()).filter(|&other| {
            other != load && tariff.pool.is_some() && customers[other].tariff.pool == tariff.pool
        }) {
            weights =
                weights.iter().zip(&flows.loads[other].served).map(|(own, other)| own + other).collect();
        }
        let level = |steps: &[usize], ratio: &[f64], base: &mut [f64]| {
            let level = weighted(steps.iter().copied(), |step| hub_price[step], &weights)
                / weighted(steps.iter().copied(), |step| ratio[step], &weights);
            for &step in steps {
                base[step] = level * ratio[step];
            }
        };
        // NaN where nothing is consumed, as the price there is that of a first unit, which is not reported.
        let mut base = hub_price.to_vec();
        match &tariff.shape {
            Shape::Dynamic => {}
            Shape::Given(given) => base.clone_from(given),
            Shape::Levels { periods, ratio, stated } => {
                base[..stated.len()].copy_from_slice(stated);
                for steps in periods {
                    level(steps, ratio, &mut base);
                }
            }
            Shape::Dearest { count, ratio } => {
                // The critical steps were announced before the loop ran, and show only in the price.
                let mut steps: Vec<usize> = (0..self.steps).collect();
                let mut ratios = vec![1.0; self.steps];
                let collapsed = price.iter().all(|other| *other == price[0])
                    && [tariff.floor, tariff.cap].contains(&price[0]);
                let sign = (ratio - 1.0) * weighted(0..self.steps, |step| hub_price[step], &weights);
                steps.sort_by(|&first, &second| (sign * price[second]).total_cmp(&(sign * price[first])));
                for &step in steps.iter().take(*count) {
                    ratios[step] = if collapsed { f64::NAN } else { *ratio };
                }
                level(&steps, &ratios, &mut base);
            }
        }
        let quote = self.reported_quote(load, price);
        for base in &mut base {
            *base = (*base * (1.0 + tariff.markup) + tariff.adder) * quote.adjustment.scale
                + quote.adjustment.adder;
        }
        let (place, noise) = (self.load_place(load), 1e-9 * peak(&base));
        let mut shift = 0.0;
        if tariff.recover_cost {
            let (owed, paid) = (
                weighted(0..self.steps, |step| base[step], &weights),
                weighted(0..self.steps, |step| price[step], &weights),
            );
            if (paid - owed.clamp(tariff.floor, tariff.cap)).abs() > TOLERANCE * peak(&base).max(peak(price))
            {
                self.findings.add(
                    place,
                    "price",
                    None,
                    format_args!("has a mean of {paid}, and to recover the cost should have {owed}"),
                );
            }
            let free = (0..self.steps)
                .find(|&step| tariff.floor < price[step] && price[step] < tariff.cap && !base[step].is_nan());
            shift = free.map_or(f64::NAN, |step| price[step] - base[step]);
        }
        self.levels(tariff, &quote);
        self.expect(place, &["price"], noise, |step| {
            // What blocks come to is checked with the members.
            if tariff.is_in_blocks(step) {
                return price[step];
            }
            let price = if (base[step] + shift).is_nan() { price[step] } else { base[step] + shift };
            price.clamp(tariff.floor, tariff.cap)
        });
    }

    fn levels(&mut self, tariff: &Tariff, quote: &Quote) {
        let (place, figures) =
            (Place { kind: "tariffs", name: &tariff.name }, self.record.summary.tariffs.get(&tariff.name));
        let Some(figures) = figures else { return };
        if tariff.revenue.is_none() && figures.scale.or(figures.adder).or(figures.fixed).is_some() {
            self.findings.add(place, "", None, format_args!("is adjusted, and has no revenue to meet"));
        }
        for (name, found) in &figures.levels {
            let expected =
                tariff.levels.iter().find(|level| level.name == *name).map(|level| match &tariff.charges {
                    Some(charges) if tariff.is_in_blocks(level.step) => {
                        let cycle = charges
                            .cycles
                            .iter()
                            .rfind(|cycle| cycle.steps.start <= level.step)
                            .unwrap_or(&charges.cycles[0]);
                        Terms::new(tariff, quote, self.hours)
                            .block_price(cycle.blocks[usize::from(charges.class[level.step]) - 1].prices[0])
                    }
                    _ => quote.price[level.step],
                });
            let found = found.unwrap_or(f64::NAN);
            let is_it = |price: &f64| {
                within((found - price).abs(), TOLERANCE * price.abs()) || (found.is_nan() && price.is_nan())
            };
            // Critical steps were named as the loop began, so such a level need only be that of some step.
            if !expected.as_ref().map_or_else(|| quote.price.iter().any(is_it), is_it) {
                self.findings.add(
                    place,
                    &format!("levels.{name}"),
                    None,
                    format_args!("is {found}, which is not the price of its steps"),
                );
            }
        }
    }

    /// The loads' payments and costs are checked one by one.
    pub(super) fn revenues(&mut self) {
        let (customers, summary) = (&self.model.customers, self.record.summary);
        for (tariff, revenue) in customers
            .iter()
            .filter_map(|customer| Some((&customer.tariff, customer.tariff.revenue.as_ref()?)))
        {
            let on_it = || {
                self.hub
                    .loads
                    .iter()
                    .zip(customers)
                    .filter(|pair| pair.1.tariff.name == tariff.name)
                    .filter_map(|pair| summary.loads.get(&pair.0.name))
            };
            let paid: f64 = on_it().map(|load| load.with_hub.payment).sum();
            let target = if let Target::Amount(amount) = revenue.target {
                amount
            } else {
                on_it().map(|load| load.cost_to_serve).sum()
            };
            let size = target.abs()
                + on_it()
                    .filter_map(|load| load.bill)
                    .flat_map(|bill| bill.parts())
                    .map(f64::abs)
                    .sum::<f64>();
            if summary.converged
                && !within((paid - target).abs(), (TOLERANCE + 100.0 * self.model.settings.tolerance) * size)
            {
                self.findings.add(
                    Place { kind: "tariffs", name: &tariff.name },
                    "revenue",
                    None,
                    format_args!("is {paid}, and should be {target}"),
                );
            }
        }
    }
}
