//! What the elasticities between loads imply for those loads together.
//!
//! Demands that maximise one concave benefit have a symmetric matrix of slopes with no positive eigenvalue. Over all
//! hours of all loads that matrix is large, so it is tested on the price changes that `between` acts on: those of one
//! hour, and those that last all day. A positive eigenvalue there is one of the whole matrix too.

use super::Customer;
use super::elasticity::{Shape, hourly_means};
use crate::hub::Hub;
use ndarray::Array2;

const HOURS: usize = 24;

/// Elastic loads that `between` joins, directly or through others.
pub struct LinkedLoads {
    /// Their places among the hub's loads.
    pub loads: Vec<usize>,
    pub shape: Shape,
}

pub fn linked_loads(hub: &Hub, customers: &[Customer]) -> Vec<LinkedLoads> {
    // Each load is labelled with the first load of its set.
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
        .map(|loads| LinkedLoads { shape: shape(hub, customers, &loads), loads })
        .collect()
}

fn shape(hub: &Hub, customers: &[Customer], loads: &[usize]) -> Shape {
    let price_of =
        |load: usize| hourly_means(&hub.axis, customers[load].reference_price.as_deref().unwrap_or(&[]));
    let prices: Vec<[f64; HOURS]> = loads.iter().map(|&load| price_of(load)).collect();
    // Each entry is a slope times both reference prices. That keeps the symmetry, and the signs of the eigenvalues.
    let mut by_hour = vec![Array2::<f64>::zeros((loads.len(), loads.len())); HOURS];
    let mut by_day = by_hour[0].clone();
    for (row, &load) in loads.iter().enumerate() {
        let Some(elasticity) = &customers[load].elasticity else { continue };
        let baseline = hourly_means(&hub.axis, &hub.loads[load].baseline);
        let priced_hours = || (0..HOURS).filter(|&hour| prices[row][hour] > 0.0);
        for hour in priced_hours() {
            let spending = baseline[hour] * prices[row][hour];
            by_hour[hour][(row, row)] = spending * elasticity.matrix[(hour, hour)];
            by_day[(row, row)] +=
                spending * priced_hours().map(|other| elasticity.matrix[(hour, other)]).sum::<f64>();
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
    // A load that conserves its energy does not answer a change that lasts all day.
    let conserves =
        |&load: &usize| customers[load].elasticity.as_ref().is_some_and(|own| own.conserve_energy);
    let daily = (!loads.iter().any(conserves)).then_some(&by_day);
    by_hour.iter().chain(daily).map(Shape::of).fold(Shape { symmetric: true, concave: true }, Shape::and)
}
