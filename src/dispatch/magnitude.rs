//! Estimates how large a hub's flows will be, so that huge limits can be kept from the solver.
//!
//! People write 1e9 or 1e30 for "no limit". As a right-hand side or a big M, such a number drowns the real
//! flows in rounding error. So each *remote* limit, which is one above a *ceiling*, is replaced by the
//! ceiling. If a flow then reaches the ceiling, the run starts again with a ceiling above the least of those
//! limits (see `equilibrium/engine.rs`). The ceiling follows from the *need*, which is the largest flow that the
//! loads and minimum rates call for, and from the limits that are not far above the need.

use crate::hub::{Hub, Load};
use crate::statistics::peak;

/// As in other solvers, a limit of this size or more is no limit at all.
pub const INFINITE: f64 = 1e20;
/// A limit of more than this many times the need does not count towards the ceiling.
const REMOTE: f64 = 1e3;
/// The ceiling is this many times the sum of the need and the ordinary limits.
const CEILING_MARGIN: f64 = 20.0;
/// A hub that needs nothing takes its scale from its smallest limit, unless that is so large that it must
/// mean "none".
const LARGEST_PLAUSIBLE_LIMIT: f64 = 1e8;
/// A load or component below this share of the need is lost in rounding, whatever the solver does.
const SMALLEST_RESOLVED_SHARE: f64 = 1e-13;
/// Needs are passed up through this many converters. More would only inflate the estimate where converters
/// form a loop.
const UPSTREAM_PASSES: usize = 2;
/// A lower efficiency counts as this one, so that a converter that makes next to nothing does not set the
/// scale.
const LEAST_EFFICIENCY: f64 = 1e-3;

/// What the loads and components state about their sizes.
pub struct Extents {
    /// The largest finite limit on each flow, or zero if it has none.
    pub limits: Vec<f64>,
    /// For each carrier, the largest flow that its loads and minimum rates force.
    pub needs: Vec<f64>,
}

impl Extents {
    /// The extents of the loads alone.
    pub fn new(hub: &Hub) -> Self {
        let mut needs = vec![0.0; hub.carriers.len()];
        for load in &hub.loads {
            needs[load.carrier.0] += largest_flow(load);
        }
        Self { limits: Vec::new(), needs }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Magnitudes {
    pub need: f64,
    /// A flow far above any that the hub is expected to use.
    pub ceiling: f64,
    /// The size of the smallest load or component.
    pub smallest: f64,
}

/// The largest finite value, or zero if none is positive.
pub fn largest_finite(series: &[f64]) -> f64 {
    series.iter().copied().filter(|value| value.is_finite()).fold(0.0, f64::max)
}

/// The most that a load takes or exports at its baseline.
fn largest_flow(load: &Load) -> f64 {
    load.baseline.iter().map(|power| power.abs()).filter(|power| power.is_finite()).fold(0.0, f64::max)
}

impl Magnitudes {
    /// Limits up to `needed_flow` stand as they are written, however far they are above the loads.
    pub fn new(hub: &Hub, Extents { mut limits, needs }: Extents, sizing: bool, needed_flow: f64) -> Self {
        if sizing {
            limits.extend(hub.sizes.iter().map(|size| largest_finite(&[size.max])));
        }
        let loads = hub.loads.iter().map(largest_flow);
        let smallest = loads.chain(limits.iter().copied()).filter(|size| *size > 0.0).min_by(f64::total_cmp);
        let need = Some(largest_need(hub, needs))
            .filter(|need| *need > 0.0)
            .or(smallest.filter(|size| *size < LARGEST_PLAUSIBLE_LIMIT))
            .unwrap_or(1.0);
        let ordinary_limits: f64 =
            limits.iter().filter(|limit| **limit <= REMOTE * need.max(needed_flow / REMOTE)).sum();
        Self {
            need,
            ceiling: CEILING_MARGIN * (need + ordinary_limits).max(needed_flow),
            smallest: smallest.unwrap_or(need).clamp(SMALLEST_RESOLVED_SHARE * need, need),
        }
    }
}

/// The largest need of any carrier, after each need has been passed up to the carriers that it can be made
/// from.
fn largest_need(hub: &Hub, mut needs: Vec<f64>) -> f64 {
    for _ in 0..UPSTREAM_PASSES {
        let downstream = needs.clone();
        for mode in hub.converters.iter().flat_map(|converter| &converter.modes) {
            let outputs =
                mode.outputs.iter().map(|output| (largest_finite(&output.efficiency), output.carrier));
            if let Some((efficiency, carrier)) =
                outputs.max_by(|(first, _), (second, _)| first.total_cmp(second))
            {
                let input =
                    (downstream[carrier.0] / efficiency.max(LEAST_EFFICIENCY)).min(peak(&mode.max_input));
                needs[mode.input.0] = input.max(needs[mode.input.0]);
                for other in &mode.other_inputs {
                    let taken = input * peak(&other.ratio);
                    needs[other.carrier.0] = taken.max(needs[other.carrier.0]);
                }
            }
        }
    }
    largest_finite(&needs)
}
