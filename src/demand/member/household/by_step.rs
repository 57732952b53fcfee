//! The closed form for a household without smart devices, if no side row ties its steps together.
//!
//! Its net load falls as the price rises. So each step's price is the import price if it still imports there, the export
//! price if it still exports there, and otherwise the price at which its net load is zero. Panels give way at a price
//! of zero.

use super::home::Meter;
use crate::solver::chain::{Chain, ChainSolution};

pub fn solve(chain: &Chain, meter: &Meter) -> ChainSolution {
    let steps = chain.steps();
    let mut flows = vec![vec![0.0; steps]; chain.flows.len()];
    let mut prices = Vec::with_capacity(steps);
    let consumption = meter.consumption.map(|flow| &chain.flows[flow]);
    for (step, &fixed) in chain.right.iter().enumerate() {
        let import_price = chain.flows[meter.import].cost.at(step);
        let export_price = meter.export.map_or(import_price, |flow| -chain.flows[flow].cost.at(step));
        let free = consumption.filter(|flow| flow.curvature.at(step) > 0.0);
        let consumed = |price: f64| {
            free.map_or(0.0, |flow| {
                ((-flow.cost.at(step) - price) / flow.curvature.at(step))
                    .max(flow.lower.at(step))
                    .min(flow.upper.at(step))
            })
        };
        let curtailable = meter.curtailment.map_or(0.0, |flow| chain.flows[flow].upper.at(step));
        let curtailed = match curtailable > 0.0 && import_price >= 0.0 {
            true => (-fixed - consumed(0.0)).max(0.0).min(curtailable),
            false => curtailable,
        };
        let rest = fixed + curtailed;
        let at_import_price = consumed(import_price);
        let (price, used) = if 0.0 < curtailed && curtailed < curtailable {
            (0.0, consumed(0.0))
        } else if rest + at_import_price >= 0.0 {
            (import_price, at_import_price)
        } else {
            let at_export_price = consumed(export_price);
            match free.filter(|_| rest + at_export_price > 0.0) {
                Some(flow) => (rest * flow.curvature.at(step) - flow.cost.at(step), -rest),
                None => (export_price, at_export_price),
            }
        };
        prices.push(price);
        let net = rest + used;
        flows[meter.import][step] = net.max(0.0);
        for (flow, power) in
            [(meter.export, (-net).max(0.0)), (meter.consumption, used), (meter.curtailment, curtailed)]
        {
            if let Some(flow) = flow {
                flows[flow][step] = power;
            }
        }
    }
    ChainSolution { flows, price: prices, ..ChainSolution::default() }
}
