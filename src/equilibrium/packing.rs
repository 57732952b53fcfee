//! Puts the series of several loads into one state vector, and takes them out again.
//!
//! Each series is divided by its load's mean size, so that large and small loads count alike in the loop.

use crate::demand::device::Equipment;
use crate::hub::{Hub, Series};
use crate::model::Model;

pub struct Packing {
    pub loads: Vec<Scaled>,
}

/// A load whose series stands in the state as multiples of `unit`.
#[derive(Clone, Copy)]
pub struct Scaled {
    pub load: usize,
    pub unit: f64,
}

/// The size of a load, against which its residual is measured. It is the sum of its baseline over the steps.
///
/// The net load of customers with devices may be near zero, however much they use. Their size is that of the flows
/// behind their meters under the reference tariff, and at least what their batteries can hold, as those may be idle there.
pub fn size_of(model: &Model, load: usize) -> f64 {
    let total = |series: &Series| series.iter().map(|power| power.abs()).sum::<f64>();
    let customer = &model.customers[load];
    let Some(flows) = customer.devices().and_then(|devices| devices.at_reference.as_ref()) else {
        return total(&model.hub.loads[load].baseline);
    };
    let mut capacity = 0.0;
    for member in customer.population().iter().flat_map(|population| &population.members.list) {
        for device in member.household.iter().flat_map(|household| &household.devices) {
            if let Equipment::Battery(battery) = &device.equipment {
                capacity += member.weight * battery.capacity;
            }
        }
    }
    let gross = total(&flows.consumption) + flows.power.iter().map(total).sum::<f64>();
    gross.max(capacity / model.hub.axis.hours())
}

impl Packing {
    pub fn new(model: &Model, loads: impl Iterator<Item = usize>) -> Self {
        let scaled = |load: usize| {
            let mean = size_of(model, load) / model.hub.steps() as f64;
            Scaled { load, unit: if mean > 0.0 { mean } else { 1.0 } }
        };
        Self { loads: loads.map(scaled).collect() }
    }

    /// The state vector, given the series of each load by its index.
    pub fn pack<'s>(&self, series_of: impl Fn(usize) -> &'s Series) -> Vec<f64> {
        let mut state = Vec::new();
        for &Scaled { load, unit } in &self.loads {
            state.extend(series_of(load).iter().map(|value| value / unit));
        }
        state
    }

    /// The demand of every load. Loads that are not in the state are at their baselines.
    pub fn unpack(&self, hub: &Hub, state: &[f64]) -> Vec<Series> {
        let mut demand = hub.baselines();
        for (&Scaled { load, unit }, entries) in self.loads.iter().zip(state.chunks(hub.steps())) {
            let least = if hub.loads[load].may_export { f64::NEG_INFINITY } else { 0.0 };
            for (demand, entry) in demand[load].iter_mut().zip(entries) {
                // Dividing and multiplying again would change the last digit of a demand that has not moved.
                if *demand / unit != *entry {
                    *demand = (entry * unit).max(least);
                }
            }
        }
        demand
    }
}
