//! The *system* of a carrier is all the loads on it, whose sum `max_system_peak` limits.
//!
//! ```text
//! system_t = Σ_loads (demand_t + what programmes add − what they take away)
//! ```
//!
//! Load that is shed still counts, so that shedding is no way to meet the limit.

use crate::dispatch::Dispatch;
use crate::equilibrium::Outcome;
use crate::hub::{Hub, Series};

pub struct System {
    /// The indices of its loads in the hub.
    pub loads: Vec<usize>,
    /// The total demand of those of its loads that do not respond to the design.
    pub unresponsive: Series,
}

impl System {
    /// A system for each carrier of the `designed` loads. `own` is the outcome of the case's own tariff.
    pub fn of_loads(hub: &Hub, designed: &[usize], responding: &[usize], own: &Outcome) -> Vec<Self> {
        let mut systems: Vec<Self> = Vec::new();
        for &first in designed {
            if systems.iter().any(|system| system.loads.contains(&first)) {
                continue;
            }
            let is_on_carrier = |load: &usize| hub.loads[*load].carrier == hub.loads[first].carrier;
            let loads: Vec<usize> = (0..hub.loads.len()).filter(is_on_carrier).collect();
            let others = loads.iter().filter(|load| !responding.contains(load));
            let unresponsive = sum(hub.steps(), others.map(|&load| &own.last.responses[load].demand[..]));
            systems.push(Self { loads, unresponsive });
        }
        systems
    }

    pub fn has_programmes(&self, hub: &Hub) -> bool {
        self.loads.iter().any(|&load| !hub.loads[load].programmes.is_empty())
    }

    /// Its load in each step of a run.
    pub fn load(&self, dispatch: &Dispatch) -> Series {
        let served = self.loads.iter().map(|&load| &dispatch.net[load][..]);
        let shed =
            self.loads.iter().filter_map(|&load| Some(dispatch.of(dispatch.columns.loads[load].unserved?)));
        sum(self.unresponsive.len(), served.chain(shed))
    }

    /// The *rest* of that load, which is all but the demand of the `responding` loads.
    pub fn rest(&self, dispatch: &Dispatch, responding: &[usize]) -> Series {
        let responders = self.loads.iter().filter(|load| responding.contains(load));
        let demand = sum(self.unresponsive.len(), responders.map(|&load| &dispatch.demand[load][..]));
        self.load(dispatch).iter().zip(demand).map(|(total, demand)| total - demand).collect()
    }
}

fn sum<'a>(steps: usize, parts: impl Iterator<Item = &'a [f64]>) -> Series {
    let mut total = vec![0.0; steps];
    for part in parts {
        total.iter_mut().zip(part).for_each(|(total, power)| *total += power);
    }
    total
}
