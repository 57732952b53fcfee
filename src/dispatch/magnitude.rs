//! How large a hub's flows can be expected to be.
//!
//! People write 1e9 or 1e30 for "no limit", and such a number must not reach a solver: as a right side or as a big M
//! it buries the real flows. So limits above a *ceiling* are replaced by it. If a flow reaches the ceiling, the run
//! starts again with one that is above the next limit.

use crate::hub::Hub;

/// A limit this many times what the loads call for does not raise the ceiling.
const REMOTE: f64 = 1e3;
/// As in other solvers, a limit from here on is none at all.
pub const INFINITE: f64 = 1e20;

/// What the components say of their sizes.
pub struct Extents {
    /// Zero stands for none.
    pub limits: Vec<f64>,
    /// By carrier, the most that must flow.
    pub needs: Vec<f64>,
}

impl Extents {
    /// With the loads alone.
    pub fn new(hub: &Hub) -> Self {
        let mut needs = vec![0.0; hub.carriers.len()];
        for load in &hub.loads {
            needs[load.carrier.0] += most(&load.baseline);
        }
        Self { limits: Vec::new(), needs }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Magnitudes {
    /// The largest flow that the loads and the least rates call for.
    pub need: f64,
    /// A flow far above any that the hub is expected to use.
    pub ceiling: f64,
    /// The size of the smallest load or component.
    pub finest: f64,
}

/// The largest finite value.
pub fn most(series: &[f64]) -> f64 {
    series.iter().copied().filter(|value| value.is_finite()).fold(0.0, f64::max)
}

impl Magnitudes {
    /// `honoured` is a limit that must stand as written, however remote.
    pub fn new(hub: &Hub, Extents { mut limits, needs }: Extents, sizing: bool, honoured: f64) -> Self {
        limits.extend(hub.sizes.iter().filter(|_| sizing).map(|size| most(&[size.max])));
        let loads = hub.loads.iter().map(|load| most(&load.baseline));
        let smallest = loads.chain(limits.iter().copied()).filter(|size| *size > 0.0).min_by(f64::total_cmp);
        let need = Some(need(hub, needs))
            .filter(|need| *need > 0.0)
            .or(smallest.filter(|size| *size < 1e8))
            .unwrap_or(1.0);
        let near: f64 = limits.iter().filter(|limit| **limit <= REMOTE * need.max(honoured / REMOTE)).sum();
        Self {
            need,
            ceiling: 20.0 * (need + near).max(honoured),
            finest: smallest.unwrap_or(need).clamp(1e-13 * need, need),
        }
    }
}

/// The largest need, once each has been passed up to the carriers that it is made from.
fn need(hub: &Hub, mut needs: Vec<f64>) -> f64 {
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
