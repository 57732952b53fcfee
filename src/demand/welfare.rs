//! How well off customers are.

mod path;
mod quadrature;

use super::{Customer, Response};
use crate::hub::{Hub, Series};
use path::Path;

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

/// A plain load's gain in consumer surplus from the reference prices to `prices`, at which its response is `end`: minus the
/// integral of demand over price, along the straight line between them. `None` without a reference price.
pub fn surplus_change(
    hub: &Hub,
    customers: &[Customer],
    prices: &[Series],
    load: usize,
    end: &Response,
) -> Option<f64> {
    let reference = customers[load].reference_price.as_ref()?;
    let fall: Series =
        reference.iter().zip(&prices[load]).map(|(reference, price)| reference - price).collect();
    let path = Path { hub, customers, prices, load, end, fall: &fall };
    Some(hub.value(&path.mean_demand(), &fall))
}

/// The change in what a plain load's energy is worth to its users, from the baseline to `demand`: the surplus at those
/// prices, plus what it would spend more at them. `demand` is the response `end`, within the loop's tolerance.
pub fn benefit_change(
    hub: &Hub,
    customers: &[Customer],
    prices: &[Series],
    load: usize,
    end: &Response,
    demand: &[f64],
) -> f64 {
    let Customer { elasticity: Some(_), reference_price: Some(reference), .. } = &customers[load] else {
        return 0.0;
    };
    let spent_more = hub.value(demand, &prices[load]) - hub.value(&hub.loads[load].baseline, reference);
    surplus_change(hub, customers, prices, load, end).map_or(0.0, |surplus| surplus + spent_more)
}
