//! How well off customers are.

use super::{Customer, Form, Response, respond};
use crate::hub::{Hub, Series};

/// The customer satisfaction index of Aghamohamadi et al. (2019); undefined for an unchanged load.
pub fn satisfaction(hub: &Hub, baseline: &[f64], demand: &[f64]) -> Option<f64> {
    let (change, size) = squares(baseline, demand);
    (change > 1e-20 * size).then(|| 1.0 / (hub.axis.hours() * change).sqrt())
}

/// The index's unit-free twin: the norm of the change as a share of the baseline's norm. Zero is no change.
pub fn relative_change(baseline: &[f64], demand: &[f64]) -> Option<f64> {
    let (change, size) = squares(baseline, demand);
    (size > 0.0).then(|| (change / size).sqrt())
}

fn squares(baseline: &[f64], demand: &[f64]) -> (f64, f64) {
    let add = |(change, size): (f64, f64), (baseline, demand): (&f64, &f64)| {
        (change + (baseline - demand).powi(2), size + baseline.powi(2))
    };
    baseline.iter().zip(demand).fold((0.0, 0.0), add)
}

/// Each load's gain in consumer surplus from the reference prices to `prices`: minus the integral of demand over
/// price, along the straight line between them. `None` without a reference price.
pub fn surplus_changes(
    hub: &Hub,
    customers: &[Customer],
    prices: &[Series],
    responses: &[Response],
) -> Vec<Option<f64>> {
    let curved = |(customer, response): (&Customer, &Response)| {
        customer.elasticity.as_ref().is_some_and(|elasticity| elasticity.form == Form::Constant)
            || (0..hub.steps()).any(|step| response.is_clipped(step))
    };
    // Simpson's rule, which for linear demand is the trapezoid.
    let mut mean: Vec<Series> = hub
        .loads
        .iter()
        .zip(responses)
        .map(|(load, response)| blend(&load.baseline, &response.demand, 0.5))
        .collect();
    if customers.iter().zip(responses).any(curved) {
        const PARTS: usize = 16;
        mean.iter_mut().flatten().for_each(|mean| *mean *= 2.0 / (3 * PARTS) as f64);
        for part in 1..PARTS {
            let between = |(customer, price): (&Customer, &Series)| {
                blend(customer.reference_price.as_ref().unwrap_or(price), price, part as f64 / PARTS as f64)
            };
            let responses =
                respond(hub, customers, &customers.iter().zip(prices).map(between).collect::<Vec<_>>());
            let weight = [2.0, 4.0][part % 2] / (3 * PARTS) as f64;
            mean.iter_mut()
                .flatten()
                .zip(responses.iter().flat_map(|response| &response.demand))
                .for_each(|(mean, demand)| *mean += weight * demand);
        }
    }
    let change = |load: usize| {
        let fall: Series = customers[load]
            .reference_price
            .as_ref()?
            .iter()
            .zip(&prices[load])
            .map(|(reference, price)| reference - price)
            .collect();
        Some(hub.value(&mean[load], &fall))
    };
    (0..customers.len()).map(change).collect()
}

fn blend(from: &[f64], to: &[f64], share: f64) -> Series {
    from.iter().zip(to).map(|(from, to)| from + share * (to - from)).collect()
}
