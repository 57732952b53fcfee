//! How large a hub's flows can be expected to be.
//!
//! People write 1e9 or 1e30 for "no limit", and such a number must not reach a solver: as a right side or as a big M
//! it buries the real flows. So limits above a *ceiling* are replaced by it. If a flow reaches the ceiling, the run
//! starts again with one that is above the next limit.

use crate::hub::{Hub, Storage};

/// A limit this many times what the loads call for does not raise the ceiling.
const REMOTE: f64 = 1e3;
/// As in other solvers, a limit from here on is none at all.
pub const INFINITE: f64 = 1e20;

#[derive(Clone, Copy, Debug)]
pub struct Magnitudes {
    /// The largest flow that the loads and the least rates call for.
    pub need: f64,
    /// A flow far above any that the hub is expected to use.
    pub ceiling: f64,
    /// The size of the smallest load or component.
    pub finest: f64,
}

fn most(series: &[f64]) -> f64 {
    series.iter().copied().filter(|value| value.is_finite()).fold(0.0, f64::max)
}

impl Magnitudes {
    /// `honoured` is a limit that must stand as written, however remote.
    pub fn new(hub: &Hub, sizing: bool, honoured: f64) -> Self {
        let limits = limits(hub, sizing);
        let loads = hub.loads.iter().map(|load| most(&load.baseline));
        let smallest = loads.chain(limits.iter().copied()).filter(|size| *size > 0.0).min_by(f64::total_cmp);
        let need =
            Some(need(hub)).filter(|need| *need > 0.0).or(smallest.filter(|size| *size < 1e8)).unwrap_or(1.0);
        let near: f64 = limits.iter().filter(|limit| **limit <= REMOTE * need.max(honoured / REMOTE)).sum();
        Self {
            need,
            ceiling: 20.0 * (need + near).max(honoured),
            finest: smallest.unwrap_or(need).clamp(1e-13 * need, need),
        }
    }
}

fn limits(hub: &Hub, sizing: bool) -> Vec<f64> {
    let mut limits = Vec::new();
    for supply in &hub.supplies {
        limits.push(most(&supply.max));
        limits.extend(supply.export.as_ref().map(|export| most(&export.max)));
    }
    limits.extend(hub.sources.iter().map(|source| source.rating * most(&source.profile)));
    limits.extend(
        hub.converters.iter().flat_map(|converter| &converter.modes).map(|mode| most(&mode.max_input)),
    );
    for storage in &hub.storages {
        let whole = (storage.max_level - storage.min_level) / hub.axis.hours();
        limits.push(whole.min(storage.charge.max.max(storage.discharge.max)));
    }
    limits.extend(hub.sizes.iter().filter(|_| sizing).map(|size| most(&[size.max])));
    limits
}

/// The mean flow that takes a store from its opening level to its closing one.
fn upkeep(hub: &Hub, storage: &Storage) -> f64 {
    let hours = hub.axis.hours();
    let kept = storage.final_level.unwrap_or(storage.min_level);
    let change =
        storage.final_level.zip(storage.initial_level).map_or(0.0, |(last, first)| (last - first).abs());
    storage.standing_loss + (1.0 - storage.retention) * kept / hours + change / (hours * hub.steps() as f64)
}

fn need(hub: &Hub) -> f64 {
    let mut needs = vec![0.0; hub.carriers.len()];
    for load in &hub.loads {
        needs[load.carrier.0] += most(&load.baseline);
    }
    for supply in &hub.supplies {
        needs[supply.carrier.0] += most(&supply.min);
    }
    for storage in &hub.storages {
        needs[storage.carrier.0] += upkeep(hub, storage) + storage.charge.min.max(storage.discharge.min);
    }
    for converter in &hub.converters {
        needs[converter.modes[0].input.0] += converter.min_input;
    }
    // Two links up each chain are enough for an estimate, and going round a loop of converters would only inflate it.
    for _ in 0..2 {
        let downstream = needs.clone();
        for mode in hub.converters.iter().flat_map(|converter| &converter.modes) {
            let best = mode.outputs.iter().map(|output| (most(&output.efficiency), output.carrier.0));
            if let Some((efficiency, carrier)) = best.max_by(|first, second| first.0.total_cmp(&second.0)) {
                let input = (downstream[carrier] / efficiency.max(1e-3)).min(most_or_none(&mode.max_input));
                needs[mode.input.0] = input.max(needs[mode.input.0]);
            }
        }
    }
    most(&needs)
}

fn most_or_none(limit: &[f64]) -> f64 {
    limit.iter().copied().fold(0.0, f64::max)
}
