//! The hub's price to a customer's price.

use crate::demand::{Customer, Shape, Tariff};
use crate::hub::Series;
use crate::statistics::{extent, mean};

#[derive(Clone, Debug)]
pub struct Quote {
    /// What is billed.
    pub price: Series,
    /// The price before the floor and the cap.
    pub uncapped: Series,
    /// False if the floor and cap leave no way to recover cost, though the tariff asks for it.
    pub recovers: bool,
}

/// Names the critical steps, once: prices are announced ahead, and steps that chased the loop's prices would cycle.
pub fn announce(tariff: &mut Tariff, baseline_price: &[f64], baseline: &[f64]) {
    if let Shape::Dearest { count, ratio: critical } = tariff.shape {
        let unit = extent(baseline_price.iter().map(|price| price.abs()))
            .map_or(1.0, |extent| extent.1)
            .max(f64::MIN_POSITIVE);
        // Rounded, so that equal prices are told apart by their load and not by the solver's last digits.
        let rank = |step: usize| {
            if baseline_price[step].is_nan() {
                i64::MIN
            } else {
                (baseline_price[step] / unit * 1e6).round() as i64
            }
        };
        let mut steps: Vec<usize> = (0..baseline.len()).collect();
        steps.sort_by(|&first, &second| {
            rank(second).cmp(&rank(first)).then(baseline[second].total_cmp(&baseline[first]))
        });
        let mut ratio = vec![1.0; baseline.len()];
        steps.iter().take(count).for_each(|&step| ratio[step] = critical);
        tariff.shape = Shape::Levels { periods: vec![(0..baseline.len()).collect()], ratio };
    }
}

/// The consumption that each load's tariff is set from: its own, or its pool's.
pub fn pooled(customers: &[Customer], consumption: &[Series]) -> Vec<Series> {
    let mut pooled = consumption.to_vec();
    for (load, pool) in
        customers.iter().map(|customer| &customer.tariff.pool).enumerate().filter(|(_, pool)| pool.is_some())
    {
        for other in
            (0..customers.len()).filter(|&other| other != load && customers[other].tariff.pool == *pool)
        {
            pooled[load].iter_mut().zip(&consumption[other]).for_each(|(sum, part)| *sum += part);
        }
    }
    pooled
}

/// The mean of `values` over `steps`, weighted by consumption if there is any.
pub fn period_mean(values: &[f64], consumption: &[f64], steps: &[usize]) -> f64 {
    let weighted = mean(steps.iter().map(|&step| (values[step], consumption[step])));
    if weighted.is_nan() { mean(steps.iter().map(|&step| (values[step], 1.0))) } else { weighted }
}

pub fn quote(tariff: &Tariff, hub_price: &[f64], consumption: &[f64]) -> Quote {
    let mut uncapped = match &tariff.shape {
        Shape::Given(price) => price.clone(),
        _ => hub_price.to_vec(),
    };
    if let Shape::Levels { periods, ratio } = &tariff.shape {
        for steps in periods {
            let level = period_mean(hub_price, consumption, steps) / period_mean(ratio, consumption, steps);
            steps.iter().for_each(|&step| uncapped[step] = level * ratio[step]);
        }
    }
    uncapped.iter_mut().for_each(|price| *price = *price * (1.0 + tariff.markup) + tariff.adder);
    let recovers = !tariff.recover_cost || recover(tariff, &mut uncapped, consumption);
    Quote {
        price: uncapped.iter().map(|price| price.clamp(tariff.floor, tariff.cap)).collect(),
        uncapped,
        recovers,
    }
}

/// Moves all prices alike until the floor and cap change the revenue by nothing. False if no move can.
fn recover(tariff: &Tariff, prices: &mut [f64], consumption: &[f64]) -> bool {
    let held = |shift: f64| {
        mean(
            prices
                .iter()
                .zip(consumption)
                .map(|(price, weight)| ((price + shift).clamp(tariff.floor, tariff.cap), *weight)),
        )
    };
    let target = mean(prices.iter().copied().zip(consumption.iter().copied()));
    let Some((least, most)) = extent(prices.iter().copied())
        .filter(|&(least, most)| !target.is_nan() && (least < tariff.floor || most > tariff.cap))
    else {
        return true;
    };
    let reachable = target.clamp(tariff.floor, tariff.cap);
    let (mut low, mut high) = (reachable - most, reachable - least);
    for _ in 0..60 {
        let middle = (low + high) / 2.0;
        if held(middle) < reachable { low = middle } else { high = middle }
    }
    let shift = if target < reachable { low } else { high };
    prices.iter_mut().for_each(|price| *price += shift);
    reachable == target
}

/// What customers weigh when they choose: a forgone incentive is as good as a price.
pub fn perceived(tariff: &Tariff, price: &[f64]) -> Series {
    match &tariff.incentive {
        Some(incentive) => price.iter().zip(incentive).map(|(price, incentive)| price + incentive).collect(),
        None => price.to_vec(),
    }
}
