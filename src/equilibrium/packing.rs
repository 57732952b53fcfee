//! Puts the series of several loads into one state vector, and takes them out again.
//!
//! Each series is divided by its load's mean baseline, so that large and small loads count alike in the loop.

use crate::hub::{Hub, Series};

pub struct Packing {
    pub loads: Vec<Scaled>,
}

/// A load whose series stands in the state as multiples of `unit`.
#[derive(Clone, Copy)]
pub struct Scaled {
    pub load: usize,
    pub unit: f64,
}

impl Packing {
    pub fn new(hub: &Hub, loads: impl Iterator<Item = usize>) -> Self {
        let scaled = |load: usize| {
            let mean = hub.loads[load].baseline.iter().sum::<f64>() / hub.steps() as f64;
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
            for (demand, entry) in demand[load].iter_mut().zip(entries) {
                // Dividing and multiplying again would change the last digit of a demand that has not moved.
                if *demand / unit != *entry {
                    *demand = (entry * unit).max(0.0);
                }
            }
        }
        demand
    }
}
