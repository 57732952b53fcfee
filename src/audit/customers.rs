//! Each tariff from the hub's price, and each demand from its price.

use super::book::{Book, peak, within};
use super::record::Place;
use super::{Flows, TOLERANCE};
use crate::case::schema::PriceRule;
use crate::demand::{Customer, Elasticity, Form};
use crate::hub::Series;
use crate::tariff::{Shape, Tariff};
use std::borrow::Cow;

/// Under constant elasticity a lower share of the reference price counts as this one.
const LEAST_PRICE_RATIO: f64 = 0.1;

/// The mean of `values` over `steps` by `weights`; NaN if those are all zero.
fn weighted(steps: impl Iterator<Item = usize>, values: impl Fn(usize) -> f64, weights: &[f64]) -> f64 {
    let (mut sum, mut total) = (0.0, 0.0);
    for step in steps.filter(|&step| weights[step] > 0.0) {
        (sum, total) = (sum + values(step) * weights[step], total + weights[step]);
    }
    sum / total
}

impl<'a> Book<'a> {
    fn load_place(&self, load: usize) -> Place<'a> {
        Place { kind: "load", name: &self.hub.loads[load].name }
    }

    pub fn customers(&mut self, flows: &Flows) {
        let (customers, summary) = (&self.model.customers, self.record.summary);
        let mut perceived = Vec::new();
        for (load, customer) in customers.iter().enumerate() {
            let mut price = self.column(self.load_place(load), &["price"]);
            self.tariff(load, flows, &price);
            if let Some(reference) = &customer.reference_price {
                self.expect(self.load_place(load), &["reference_price"], 0.0, |step| reference[step]);
            }
            if let Some(incentive) = &customer.tariff.incentive {
                price = price.iter().zip(incentive).map(|(price, incentive)| price + incentive).collect();
            }
            perceived.push(price);
        }
        let (tolerance, mut all_misses, mut all_baselines) = (self.model.settings.tolerance, 0.0, 0.0);
        for (load, service) in flows.loads.iter().enumerate() {
            let (response, clipped) = self.response(load, &perceived);
            let miss = |step: usize| (response[step] - service.demand[step]).abs();
            let (missed, baseline) =
                ((0..self.steps).map(miss).sum::<f64>(), self.hub.loads[load].baseline.iter().sum::<f64>());
            // Format 1 held only the sum over all loads to the tolerance, so that one of several may be a little above it.
            let allowed = if self.elasticity(load).is_none() {
                0.0
            } else if summary.converged {
                10.0 * tolerance
            } else {
                f64::MAX
            };
            if !within(missed, (allowed + 1e-12) * baseline) {
                let step = (0..self.steps)
                    .max_by(|&first, &second| miss(first).total_cmp(&miss(second)))
                    .unwrap_or(0);
                self.findings.add(
                    self.load_place(load),
                    "demand",
                    Some(step),
                    format_args!(
                        "is {}, and the response to its price is {}",
                        service.demand[step], response[step]
                    ),
                );
            }
            let marks = self.column(self.load_place(load), &["clipped"]);
            self.expect(self.load_place(load), &["clipped"], 0.0, |step| {
                clipped[step].map_or(marks[step].round().clamp(0.0, 1.0), f64::from)
            });
            (all_misses, all_baselines) = (all_misses + missed, all_baselines + baseline);
        }
        let residual = if all_misses == 0.0 { 0.0 } else { all_misses / all_baselines };
        let overstated =
            if self.model.settings.rule == PriceRule::Marginal { 0.0 } else { summary.residual - residual };
        let whole = Place { kind: "", name: "" };
        if summary.residual.is_finite()
            && !within((residual - summary.residual).max(overstated), 1e-12 + 1e-3 * residual)
        {
            self.findings.add(
                whole,
                "residual",
                None,
                format_args!("is {:e}, and should be {residual:e}", summary.residual),
            );
        }
        if summary.converged && !within(summary.residual, tolerance) {
            self.findings.add(
                whole,
                "converged",
                None,
                format_args!("is true, but the residual is above the tolerance"),
            );
        }
        self.expect(whole, &["converged"], 0.0, |_| f64::from(summary.converged));
        self.without_hub();
    }

    fn elasticity(&self, load: usize) -> Option<&'a Elasticity> {
        self.model.customers[load].elasticity.as_ref().filter(|_| !self.model.settings.inelastic)
    }

    fn tariff(&mut self, load: usize, flows: &Flows, price: &[f64]) {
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
            Shape::Levels { periods, ratio } => {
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
        for base in &mut base {
            *base = *base * (1.0 + tariff.markup) + tariff.adder;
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
        self.expect(place, &["price"], noise, |step| {
            let price = if (base[step] + shift).is_nan() { price[step] } else { base[step] + shift };
            price.clamp(tariff.floor, tariff.cap)
        });
    }

    /// A load's demand at `prices`, and whether it is clipped in each step where that is beyond doubt.
    fn response(&self, load: usize, prices: &[Cow<[f64]>]) -> (Series, Vec<Option<bool>>) {
        let (baseline, axis) = (&self.hub.loads[load].baseline, &self.hub.axis);
        let Some(elasticity) = self.elasticity(load) else {
            return (baseline.clone(), vec![Some(false); self.steps]);
        };
        let deviation = |load: usize, step: usize| {
            let ratio = prices[load][step]
                / self.model.customers[load]
                    .reference_price
                    .as_ref()
                    .map_or(f64::NAN, |reference| reference[step]);
            match elasticity.form {
                _ if ratio.is_nan() => 0.0,
                Form::Linear => ratio - 1.0,
                Form::Constant => ratio.max(LEAST_PRICE_RATIO).ln(),
            }
        };
        let (own, [least, most]): (Series, _) =
            ((0..self.steps).map(|step| deviation(load, step)).collect(), self.model.customers[load].limits);
        let mut shares = vec![0.0; self.steps];
        for day in &axis.days {
            let mut by_hour = [0.0; 24];
            for step in day.clone() {
                for (hour, length) in axis.overlaps(step) {
                    by_hour[hour] += length * own[step];
                }
            }
            let mut from_others = [None; 24];
            for step in day.clone() {
                let mut change: f64 = elasticity
                    .between
                    .iter()
                    .map(|&(other, strength)| strength * deviation(other, step))
                    .sum();
                for (hour, length) in axis.overlaps(step) {
                    let row = elasticity.matrix.row(hour);
                    let others = from_others[hour].get_or_insert_with(|| {
                        let mut others = by_hour;
                        others[hour] = 0.0;
                        row.dot(&ndarray::aview1(&others))
                    });
                    change += length / self.hours * (row[hour] * own[step] + *others);
                }
                shares[step] =
                    if elasticity.form == Form::Linear { 1.0 + change } else { change.min(20.0).exp() };
            }
            if elasticity.conserve_energy {
                conserve(&mut shares[day.clone()], &baseline[day.clone()], [least, most]);
            }
        }
        let clipped = |(share, baseline): (&f64, &f64)| {
            let beyond = (least - share).max(share - most);
            (beyond.abs() > TOLERANCE).then_some(beyond > 0.0 && *baseline > 0.0)
        };
        (
            shares
                .iter()
                .zip(baseline)
                .map(|(share, baseline)| share.clamp(least, most) * baseline)
                .collect(),
            shares.iter().zip(baseline).map(clipped).collect(),
        )
    }

    /// Without the hub each load pays its supply's price, with the emissions and its own peaks, and responds to that.
    fn without_hub(&mut self) {
        let customers: &[Customer] = &self.model.customers;
        let mut prices = vec![Cow::Owned(Vec::new()); customers.len()];
        for (load, customer) in customers.iter().enumerate() {
            prices[load] = match customer.without_hub {
                Some(_) => self.column(self.load_place(load), &["without_hub", "price"]),
                None => vec![f64::NAN; self.steps].into(),
            };
        }
        for (load, customer) in customers.iter().enumerate() {
            let Some(supply) = customer.without_hub.map(|supply| &self.hub.supplies[supply]) else {
                continue;
            };
            let (place, (demand, _)) = (self.load_place(load), self.response(load, &prices));
            self.expect(place, &["without_hub", "demand"], 1e-9 * peak(&demand), |step| demand[step]);
            if self.record.summary.flags.iter().any(|flag| flag == crate::results::summary::UNSETTLED_ALONE) {
                continue;
            }
            let mut price: Series = supply
                .price
                .iter()
                .zip(&supply.emissions.cost)
                .map(|(price, emissions)| price + emissions)
                .collect();
            for (charge, period) in supply
                .demand_charges
                .iter()
                .flat_map(|charge| charge.periods.iter().map(move |period| (charge, period)))
            {
                let (most, sum) = period
                    .iter()
                    .fold((0.0, 0.0), |(most, sum), &step| (demand[step].max(most), sum + demand[step]));
                for &step in period.iter().filter(|_| sum > 0.0) {
                    price[step] += charge.price * most / (self.hours * sum);
                }
            }
            self.expect(place, &["without_hub", "price"], 1e-9 * peak(&price), |step| price[step]);
        }
    }
}

/// Finds the one move of all shares that leaves the day's energy at the baseline's. That energy is piecewise linear
/// in the move, so the piece is found among the moves at which a share meets a limit.
fn conserve(shares: &mut [f64], baseline: &[f64], [least, most]: [f64; 2]) {
    let excess = |moved: f64| -> f64 {
        shares
            .iter()
            .zip(baseline)
            .map(|(share, baseline)| ((share + moved).clamp(least, most) - 1.0) * baseline)
            .sum()
    };
    let mut kinks: Vec<f64> = shares
        .iter()
        .flat_map(|share| [least - share, 1.0 - share, most - share])
        .filter(|kink| kink.is_finite())
        .collect();
    kinks.sort_unstable_by(f64::total_cmp);
    let above = kinks.partition_point(|&kink| excess(kink) < 0.0);
    let (Some(&low), Some(&high)) = (kinks.get(above.saturating_sub(1)), kinks.get(above).or(kinks.last()))
    else {
        return;
    };
    let rise = excess(high) - excess(low);
    let moved = if rise > 0.0 { low - excess(low) / rise * (high - low) } else { high };
    for share in shares {
        *share += moved;
    }
}
