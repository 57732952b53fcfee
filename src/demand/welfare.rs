//! Measures of how well off customers are after they have responded.
//!
//! ```text
//! surplus change = −∫ demand · d(price)        along the straight line from the reference prices to the new ones
//! benefit change =  ∫ price · d(demand)  =  surplus change + spending at the new prices − spending at the reference
//! ```
//!
//! `path` works out the first integral, with `quadrature` where it has no closed form. The substitution form has
//! one, in `substitution`.

mod path;
mod quadrature;
mod substitution;
#[cfg(test)]
mod tests;

pub(super) use path::PricePath;
pub(super) use substitution::SubstitutionResponse;

use super::elasticity::CrossPrice;
use super::elasticity::substitution::{Consumer, SubstitutionDemand};
use super::{Customer, Response};
use crate::hub::{Hub, Series};

/// A load counts as unchanged if its squared change is below this share of its squared baseline.
const UNCHANGED: f64 = 1e-20;

/// The customer satisfaction index of Aghamohamadi et al. (2019), `1 / √(Δ · Σ (baseline − demand)²)` for
/// steps of Δ hours. It is undefined for an unchanged load.
pub fn satisfaction(hub: &Hub, baseline: &[f64], demand: &[f64]) -> Option<f64> {
    satisfaction_index(hub.axis.hours(), baseline, demand)
}

fn satisfaction_index(hours: f64, baseline: &[f64], demand: &[f64]) -> Option<f64> {
    let change = squared_distance(baseline, demand);
    (change > UNCHANGED * squared_norm(baseline)).then(|| 1.0 / (hours * change).sqrt())
}

/// `‖demand − baseline‖ / ‖baseline‖`. Unlike the satisfaction index, it does not depend on the units.
pub fn relative_change(baseline: &[f64], demand: &[f64]) -> Option<f64> {
    let size = squared_norm(baseline);
    (size > 0.0).then(|| (squared_distance(baseline, demand) / size).sqrt())
}

/// `1 − Σ |taken − baseline| / Σ |baseline|`, held to the range from 0 to 1. It is undefined without a baseline.
pub fn comfort_index(baseline: &[f64], taken: &[f64]) -> Option<f64> {
    let size: f64 = baseline.iter().map(|power| power.abs()).sum();
    let moved: f64 = baseline.iter().zip(taken).map(|(before, after)| (after - before).abs()).sum();
    (size > 0.0).then(|| (1.0 - moved / size).max(0.0))
}

/// `1 − bill_change / reference_bill`, held to the range from 0 to 2. It is undefined for customers who paid nothing or
/// earned money at the reference prices, as a higher bill would then raise it.
pub fn spending_index(reference_bill: f64, bill_change: f64) -> Option<f64> {
    (reference_bill > 0.0).then(|| (1.0 - bill_change / reference_bill).clamp(0.0, 2.0))
}

fn squared_norm(series: &[f64]) -> f64 {
    series.iter().map(|value| value.powi(2)).sum()
}

fn squared_distance(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(first, second)| (first - second).powi(2)).sum()
}

/// The benefit change of a load whose response has a closed form. `prices` has the perceived price of every
/// load, and `end` is this load's response to them. `demand` is what was dispatched, which equals that
/// response within the loop's tolerance.
pub fn benefit_change(
    hub: &Hub,
    customers: &[Customer],
    prices: &[Series],
    load: usize,
    end: &Response,
    demand: &[f64],
) -> f64 {
    let Customer { elasticity: Some(elasticity), reference_price: Some(reference), limits, .. } =
        &customers[load]
    else {
        return 0.0;
    };
    let cross_prices = |&(other, strength): &(usize, f64)| {
        let reference = customers[other].reference_price.clone()?;
        Some(CrossPrice { strength, price: prices[other].clone(), reference })
    };
    let cross_prices: Vec<CrossPrice> = elasticity.between.iter().filter_map(cross_prices).collect();
    let baseline = &hub.loads[load].baseline;
    let price = &prices[load];
    if let Some(function) = SubstitutionDemand::new(elasticity, &hub.axis) {
        let consumer = Consumer { baseline, reference, scale: 1.0 };
        let shares =
            function.shares(consumer, price, &elasticity.effect_of_other_loads(&hub.axis, &cross_prices));
        let response = SubstitutionResponse {
            demand: &function,
            consumer,
            limits: *limits,
            price,
            cross_prices: &cross_prices,
            shares: &shares,
        };
        // What was dispatched beyond the response is worth its price, which keeps the surplus exact.
        let beyond_response = hub.value(demand, price) - hub.value(&end.demand, price);
        return hub.axis.hours() * response.benefit_change() + beyond_response;
    }
    let path = PricePath {
        axis: &hub.axis,
        elasticity,
        limits: *limits,
        baseline,
        reference,
        price,
        cross_prices: &cross_prices,
        end,
    };
    path.surplus_change() + (hub.value(demand, price) - hub.value(baseline, reference))
}
