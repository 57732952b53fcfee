//! Checks that loads with elasticities to each other's prices (the key `between`) behave plausibly together.
//!
//! [`Integrability`] is a property of the matrix of slopes over all hours of all loads, which is large. So it
//! is tested only on the two kinds of price change that `between` acts on: those of one hour, and those that
//! last all day. A positive eigenvalue for those proves that the whole matrix has one too.

use super::Customer;
use super::elasticity::HOURS;
use super::elasticity::diagnosis::{Integrability, hourly_means};
use crate::hub::Hub;
use ndarray::Array2;

/// Elastic loads that `between` joins, directly or through others.
pub struct LinkedLoads {
    /// Their indices among the hub's loads, in rising order.
    pub loads: Vec<usize>,
    pub integrability: Integrability,
}

pub fn linked_loads(hub: &Hub, customers: &[Customer]) -> Vec<LinkedLoads> {
    // The sets are the connected components. Each load is labelled with the first load of its set.
    let mut labels: Vec<usize> = (0..customers.len()).collect();
    for (load, customer) in customers.iter().enumerate() {
        for &(other, strength) in customer.elasticity.iter().flat_map(|elasticity| &elasticity.between) {
            if strength != 0.0 && customers[other].elasticity.is_some() {
                let kept = labels[load].min(labels[other]);
                let dropped = labels[load].max(labels[other]);
                labels.iter_mut().filter(|label| **label == dropped).for_each(|label| *label = kept);
            }
        }
    }
    let set = |first: usize| (first..labels.len()).filter(|&load| labels[load] == first).collect::<Vec<_>>();
    (0..labels.len())
        .filter(|&load| labels[load] == load)
        .map(set)
        .filter(|loads| loads.len() > 1)
        .map(|loads| LinkedLoads { integrability: joint_integrability(hub, customers, &loads), loads })
        .collect()
}

fn joint_integrability(hub: &Hub, customers: &[Customer], loads: &[usize]) -> Integrability {
    let price_of =
        |load: usize| hourly_means(&hub.axis, customers[load].reference_price.as_deref().unwrap_or(&[]));
    let prices: Vec<[f64; HOURS]> = loads.iter().map(|&load| price_of(load)).collect();
    // Each entry is a slope times the reference prices of its row and its column. That scaling changes
    // neither the symmetry nor the signs of the eigenvalues.
    let mut by_hour = vec![Array2::<f64>::zeros((loads.len(), loads.len())); HOURS];
    let mut by_day = by_hour[0].clone();
    for (row, &load) in loads.iter().enumerate() {
        let Some(elasticity) = &customers[load].elasticity else { continue };
        let baseline =
            hourly_means(&hub.axis, customers[load].baseline_consumption(&hub.loads[load].baseline));
        let matrix = elasticity.matrix_for(&baseline, &prices[row]);
        let priced_hours = || (0..HOURS).filter(|&hour| prices[row][hour] > 0.0);
        for hour in priced_hours() {
            let spending = baseline[hour] * prices[row][hour];
            by_hour[hour][(row, row)] = spending * matrix[(hour, hour)];
            by_day[(row, row)] += spending * priced_hours().map(|other| matrix[(hour, other)]).sum::<f64>();
            for &(other, strength) in &elasticity.between {
                if let Some(column) =
                    loads.binary_search(&other).ok().filter(|&column| prices[column][hour] > 0.0)
                {
                    by_hour[hour][(row, column)] = spending * strength;
                    by_day[(row, column)] += spending * strength;
                }
            }
        }
    }
    // A load that conserves its energy does not respond to a change that lasts all day.
    let conserves = |&load: &usize| {
        customers[load].elasticity.as_ref().is_some_and(|elasticity| elasticity.conserve_energy)
    };
    let daily = (!loads.iter().any(conserves)).then_some(&by_day);
    by_hour
        .iter()
        .chain(daily)
        .map(Integrability::of)
        .fold(Integrability { symmetric: true, concave: true }, Integrability::and)
}
