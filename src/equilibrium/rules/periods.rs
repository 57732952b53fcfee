//! How closely the tariffs on offer to a load follow the hub's price, which a rule must know to draw lines
//! for the load's response.

use crate::demand::Customer;
use crate::dispatch::Groups;
use crate::model::{Model, PriceRule};
use crate::tariff::{Shape, Tariff};
use indexmap::IndexMap;

/// The first of the tariffs that follow the hub's price most closely, with its index among those on offer.
pub fn leading_tariff(customer: &Customer) -> (usize, &Tariff) {
    let distance = |(_, tariff): &(usize, &Tariff)| match tariff.shape {
        Shape::Dynamic => 0,
        Shape::Levels { .. } | Shape::CostliestSteps { .. } => 1,
        Shape::Given(_) => 2,
    };
    customer.tariffs().enumerate().min_by_key(distance).unwrap_or((0, &customer.tariff))
}

/// A group for each step.
pub fn single_steps(steps: usize) -> Groups {
    (0..steps).map(|step| vec![step]).collect()
}

/// The groups of steps that share a price to which the load responds. It is `None` if the hub cannot foresee its response.
pub fn price_groups(model: &Model, customer: &Customer) -> Option<Groups> {
    let steps = model.hub.steps();
    match leading_tariff(customer).1.shape {
        _ if !customer.responds() => None,
        Shape::Dynamic => Some(single_steps(steps)),
        // A rolling window cannot see a whole tariff period.
        _ if model.settings.rolling.is_some() && model.settings.rule == PriceRule::Marginal => None,
        _ => shared_periods(customer, steps),
    }
}

/// The largest groups of steps that lie within one period of every tariff whose levels follow the hub. The load's
/// prices depend only on the hub's mean price in each group. It is `None` if some tariff is dynamic, or if all are stated.
pub fn shared_periods(customer: &Customer, steps: usize) -> Option<Groups> {
    let mut partitions = Vec::new();
    for tariff in customer.tariffs() {
        match &tariff.shape {
            Shape::Dynamic => return None,
            Shape::Levels { periods, .. } => partitions.push(periods.clone()),
            Shape::CostliestSteps { .. } => partitions.push(vec![(0..steps).collect()]),
            Shape::Given(_) => {}
        }
    }
    if partitions.len() <= 1 {
        return partitions.pop();
    }
    // By step, its period in each tariff. A step whose price is stated is in none.
    let mut periods_of = vec![vec![None; partitions.len()]; steps];
    for (tariff, periods) in partitions.iter().enumerate() {
        for (period, steps) in periods.iter().enumerate() {
            steps.iter().for_each(|&step| periods_of[step][tariff] = Some(period));
        }
    }
    let mut groups = IndexMap::<_, Vec<usize>>::new();
    for (step, periods) in
        periods_of.iter().enumerate().filter(|(_, periods)| periods.iter().any(Option::is_some))
    {
        groups.entry(periods).or_default().push(step);
    }
    Some(groups.into_values().collect())
}
