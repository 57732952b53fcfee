//! The lines that stand in for the loads, and their slopes.
//!
//! A line that is too flat makes the price overshoot, and one that is too steep makes it creep. So a slope starts at the
//! steepest that the devices can give, and then falls a little in each iteration, but never below what customers show:
//!
//! ```text
//! slope = max(DECAY · last slope,  their slope at the present prices,  −Δ demand / Δ price)        up to the steepest
//! ```

use crate::demand::Customer;
use crate::dispatch::{DemandCurve, Groups};
use crate::equilibrium::iteration::Answer;
use crate::equilibrium::market::Market;
use crate::equilibrium::rules::marginal::{mean_over, own_slope};
use crate::equilibrium::rules::periods::{leading_tariff, price_groups};
use crate::hub::Series;
use crate::model::Model;
use crate::tariff::period_mean;
use indexmap::IndexMap;

/// The share of a slope that is kept from one iteration to the next.
const DECAY: f64 = 0.8;
/// A slope stays above this share of the steepest, as a device at its limit leaves it once the price has moved enough.
const LEAST_SHARE: f64 = 0.01;
/// The line of a load that may export reaches this many times its mean size below zero, as bounds must be finite.
const REACH: f64 = 10.0;

/// The point through which the lines run.
#[derive(Clone, Copy)]
pub struct Anchor<'a> {
    /// A series for each load.
    pub demand: &'a [Series],
    /// A price for each line.
    pub prices: &'a [f64],
}

/// The demand that answers one price: that of a carrier in one step, or its mean over a period of one load's tariff.
pub struct Line {
    pub steps: Vec<usize>,
    pub parts: Vec<Part>,
    /// The price of the last iteration, or NaN if there was none.
    last_price: f64,
}

/// One load's part in a line.
pub struct Part {
    pub load: usize,
    /// How much its mean demand over the steps falls for each unit of the hub's price.
    slope: f64,
    last_demand: f64,
}

impl Line {
    pub fn slope(&self) -> f64 {
        self.parts.iter().map(|part| part.slope).sum()
    }

    /// The size of its loads in a mean step.
    pub fn mean_size(&self, market: &Market) -> f64 {
        self.parts.iter().map(|part| market.mean_size(part.load)).sum()
    }

    /// The mean over the steps of the loads' total `demand`.
    pub fn total(&self, demand: &[Series]) -> f64 {
        self.parts.iter().map(|part| mean_over(&self.steps, |step| demand[part.load][step])).sum()
    }
}

pub struct Lines {
    pub list: Vec<Line>,
    /// For each load that has lines, the steps of each.
    pub groups: Vec<Option<Groups>>,
    /// For each load and step, its share of a change along its line. The steps of a period share that by their consumption.
    shares: Vec<Series>,
    /// Whether the slopes have stopped adapting, as the loop made no progress with them.
    pub stay_steepest: bool,
}

impl Lines {
    pub fn new(model: &Model, customers: &[Customer]) -> Self {
        let hub = &*model.hub;
        let groups: Vec<_> = customers.iter().map(|customer| price_groups(model, customer)).collect();
        let mut lines = IndexMap::new();
        for (load, groups) in groups.iter().enumerate() {
            for steps in groups.iter().flatten() {
                // Loads that see the same price share a line. The mean over a period has each load's own weights.
                let key = (hub.loads[load].carrier.0, steps[0], (steps.len() > 1).then_some(load));
                let new = || Line { steps: steps.clone(), parts: Vec::new(), last_price: f64::NAN };
                lines.entry(key).or_insert_with(new).parts.push(Part { load, slope: 0.0, last_demand: 0.0 });
            }
        }
        Self {
            list: lines.into_values().collect(),
            groups,
            stay_steepest: false,
            shares: vec![vec![1.0; hub.steps()]; customers.len()],
        }
    }

    /// The price that each line answers, or NaN if the hub has none. Both lists have a series for each load.
    pub fn seen(&self, prices: &[Series], consumption: &[Series]) -> Vec<f64> {
        let of_line = |line: &Line| {
            let of_part = |&Part { load, .. }: &Part| match line.steps[..] {
                [step] => prices[load][step],
                _ => period_mean(&prices[load], &consumption[load], &line.steps),
            };
            line.parts.iter().map(of_part).find(|price| !price.is_nan()).unwrap_or(f64::NAN)
        };
        self.list.iter().map(of_line).collect()
    }

    /// Sets the slopes from the customers' `answer` to the prices that the lines have `seen`.
    pub fn update(&mut self, market: &Market, seen: &[f64], consumption: &[Series], answer: &Answer) {
        let hub = &*market.model.hub;
        for (line, &price) in self.list.iter_mut().zip(seen) {
            let steps = &line.steps;
            for part in &mut line.parts {
                let load = part.load;
                let customer = &market.customers[load];
                let response = &answer.responses[load];
                let (leading, tariff) = leading_tariff(customer);
                let quote = answer.quotes[load].all().nth(leading).unwrap_or(&answer.quotes[load]);
                let pass_through =
                    ((1.0 + tariff.markup) * (1.0 + tariff.tax()) * quote.adjustment.scale).abs();
                let demand = mean_over(steps, |step| response.demand[step]);
                let slope = if response.slope.is_empty() {
                    -pass_through
                        * mean_over(steps, |step| own_slope(hub, load, customer, quote, response, step))
                } else {
                    let steepest = pass_through * mean_over(steps, |step| response.slope.steepest[step]);
                    let present = pass_through * mean_over(steps, |step| response.slope.present[step]);
                    let secant = (part.last_demand - demand) / (price - line.last_price);
                    let kept = if line.last_price.is_nan() || self.stay_steepest {
                        steepest
                    } else {
                        DECAY * part.slope
                    };
                    // `max` ignores the secant of a price that has not moved, which is NaN.
                    kept.max(present).max(secant).max(LEAST_SHARE * steepest).min(steepest)
                };
                part.slope = if price.is_nan() { 0.0 } else { slope.max(0.0) };
                part.last_demand = demand;
                let mean_consumption = mean_over(steps, |step| consumption[load][step]);
                for &step in steps {
                    let is_shared = steps.len() > 1 && mean_consumption > 0.0;
                    self.shares[load][step] =
                        if is_shared { consumption[load][step] / mean_consumption } else { 1.0 };
                }
            }
            line.last_price = price;
        }
    }

    /// The demand of every load at these `prices` of the lines.
    pub fn demand_at(&self, market: &Market, anchor: Anchor, prices: &[f64]) -> Vec<Series> {
        let mut demand = anchor.demand.to_vec();
        for ((line, price), anchored) in self.list.iter().zip(prices).zip(anchor.prices) {
            for &Part { load, slope, .. } in &line.parts {
                let least = if market.model.hub.loads[load].may_export { f64::NEG_INFINITY } else { 0.0 };
                for &step in &line.steps {
                    let change = self.shares[load][step] * slope * (anchored - price);
                    demand[load][step] = (demand[load][step] + change).max(least);
                }
            }
        }
        demand
    }

    /// Lets the dispatch choose each load's demand along its lines.
    pub fn write_into_dispatch(&self, market: &mut Market, anchor: Anchor) {
        let hub = &*market.model.hub;
        for (line, &value) in self.list.iter().zip(anchor.prices) {
            for &Part { load, slope, .. } in &line.parts {
                let demand = &anchor.demand[load];
                let shares = &self.shares[load];
                let below_zero =
                    if hub.loads[load].may_export { REACH * market.mean_size(load) } else { 0.0 };
                let room = |&step: &usize| (demand[step].max(0.0) + below_zero) / shares[step];
                let least = -line.steps.iter().map(room).fold(f64::INFINITY, f64::min);
                let most = if slope > 0.0 { f64::INFINITY } else { 0.0 };
                for &step in &line.steps {
                    let curve = DemandCurve { share: shares[step], value, slope: -slope, least, most };
                    market.formulation.set_demand_curve(hub, load, step, curve);
                }
            }
        }
    }
}
