//! Some loads' series as one vector, each in units of its mean baseline.

use crate::hub::{Hub, Series};

pub struct Packing {
    pub loads: Vec<Packed>,
}

#[derive(Clone, Copy)]
pub struct Packed {
    pub load: usize,
    pub unit: f64,
}

impl Packing {
    pub fn new(hub: &Hub, loads: impl Iterator<Item = usize>) -> Self {
        let packed = |load: usize| {
            let mean = hub.loads[load].baseline.iter().sum::<f64>() / hub.steps() as f64;
            Packed { load, unit: if mean > 0.0 { mean } else { 1.0 } }
        };
        Self { loads: loads.map(packed).collect() }
    }

    pub fn pack<'s>(&self, series_of: impl Fn(usize) -> &'s Series) -> Vec<f64> {
        let mut state = Vec::new();
        for &Packed { load, unit } in &self.loads {
            state.extend(series_of(load).iter().map(|value| value / unit));
        }
        state
    }

    /// The other loads are at their baselines.
    pub fn unpack(&self, hub: &Hub, state: &[f64]) -> Vec<Series> {
        let mut demand = hub.baselines();
        for (&Packed { load, unit }, shares) in self.loads.iter().zip(state.chunks(hub.steps())) {
            for (demand, share) in demand[load].iter_mut().zip(shares) {
                // Scaling there and back must not turn an unchanged load into a changed one.
                if *demand / unit != *share {
                    *demand = (share * unit).max(0.0);
                }
            }
        }
        demand
    }
}
