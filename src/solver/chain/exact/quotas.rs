//! A flow that must reach a total in each run. A run's value is the one at which its steps' responses add up to that.

use super::kinks::value_of_rise;
use super::market::Market;
use super::trader::{Clearing, Trader};
use super::{TOLERANCE, clamp};
use crate::solver::chain::{Chain, ChainSolution, Quotas};

/// Fills in the flow, the runs' values and the prices. Among equally cheap steps, the earliest of a run is used first.
pub fn solve(chain: &Chain, quotas: &Quotas, market: &Market, solution: &mut ChainSolution) -> Option<()> {
    let steps = chain.steps();
    let flow = &chain.flows[quotas.flow];
    let unlimited = Trader::<true>::new(flow, -flow.sign)?;
    let trader = |step: usize| unlimited.at_most(flow.upper.at(step));
    let mut flows = vec![0.0; steps];
    let mut prices: Vec<f64> = (0..steps).map(|step| market.at(step).price_above(0.0)).collect();
    let mut values = Vec::with_capacity(quotas.runs.len());
    let mut kinks = Vec::new();
    let mut clearing = Clearing::default();
    for run in &quotas.runs {
        kinks.clear();
        let mut most = 0.0;
        for step in run.steps_within(steps).filter(|&step| trader(step).upper > 0.0) {
            let curve = market.at(step);
            let threshold = trader(step).threshold(curve);
            most += trader(step).kinks(curve, threshold, f64::INFINITY, |kink| kinks.push(kink));
        }
        let value = value_of_rise(&mut kinks, run.total).unwrap_or(0.0);
        let response = |step: usize| trader(step).response(market.at(step), value);
        let mut missing = run.total - run.steps_within(steps).map(|step| response(step).least).sum::<f64>();
        for step in run.steps_within(steps) {
            let best = response(step);
            flows[step] = clamp(best.least + missing, best.least, best.most);
            missing -= flows[step] - best.least;
            prices[step] =
                clearing.price(market.at(step), flows[step], trader(step).prices_for(flows[step], value));
        }
        (most.is_finite() && missing.abs() <= TOLERANCE * most / run.steps.max(1) as f64).then_some(())?;
        values.push(value);
    }
    (!clearing.has_failed).then_some(())?;
    solution.flows[quotas.flow] = flows;
    solution.price = prices;
    solution.quota_values.push(values);
    Some(())
}
