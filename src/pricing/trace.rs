//! Follows cost through the hub: for each carrier and step, price × all that leaves = cost of all that enters.
//!
//! The unknowns of a step are the cost that enters each carrier and the cost that each store holds. Only the stores
//! link one step to the next, so the system is solved in time order. A cyclic store opens with what it closes with:
//! each value is first found as a constant and a factor for each opening value, which the closing ones then settle.

use super::prices::HubPrices;
use crate::dispatch::{Conversion, Dispatch, Paths, Pool, add};
use crate::hub::{Carrier, Hub, Output};
use crate::solver::dense::eliminate;

/// With more terms than this, a second pass costs less than keeping them all.
const MOST_KEPT_TERMS: usize = 8;

/// The rule `traced`.
pub fn full_cost(hub: &Hub, dispatch: &Dispatch) -> HubPrices {
    let mut paths = dispatch.paths(hub, true);
    for pool in &paths.pools {
        add(&mut paths.taken, pool.storage.charge_from, pool.charge);
    }
    Tracer { hub, paths, full_cost: true }.prices()
}

/// The rule `input-price`, under which losses, running costs and stored energy are free.
pub fn input_price(hub: &Hub, dispatch: &Dispatch) -> HubPrices {
    let mut paths = dispatch.paths(hub, true);
    for Pool { storage, charge, .. } in std::mem::take(&mut paths.pools) {
        let stored =
            charge.iter().zip(&storage.charge.efficiency).map(|(charge, efficiency)| charge * efficiency);
        add(&mut paths.taken, storage.charge_from, stored);
    }
    Tracer { hub, paths, full_cost: false }.prices()
}

struct Tracer<'a> {
    hub: &'a Hub,
    paths: Paths<'a>,
    full_cost: bool,
}

/// One step's equations: a row for each carrier and then each pool, with its coefficients and then its right sides.
struct System {
    entries: Vec<f64>,
    size: usize,
    width: usize,
}

impl System {
    fn coefficient(&mut self, row: usize, unknown: usize) -> &mut f64 {
        &mut self.entries[row * self.width + unknown]
    }

    /// The first is the constant.
    fn sides(&mut self, row: usize) -> &mut [f64] {
        &mut self.entries[row * self.width + self.size..(row + 1) * self.width]
    }
}

impl Tracer<'_> {
    fn prices(&self) -> HubPrices {
        let (hub, pools, cyclic) = (self.hub, self.paths.pools.len(), self.cyclic_pools());
        let terms = 1 + cyclic.len();
        let mut start = vec![0.0; pools * terms];
        for (place, pool) in cyclic.iter().enumerate() {
            start[pool * terms + 1 + place] = 1.0;
        }
        let mut costs = Vec::new();
        let mut closing =
            self.pass(start, terms, |cost| costs.extend(if terms <= MOST_KEPT_TERMS { cost } else { &[] }));
        let mut system = Vec::new();
        for (place, pool) in cyclic.iter().enumerate() {
            let value = &closing[pool * terms..][..terms];
            system.extend(
                value[1..].iter().enumerate().map(|(other, factor)| f64::from(other == place) - factor),
            );
            system.push(value[0]);
        }
        eliminate(&mut system, cyclic.len());
        let (mut opening, mut weights) = (vec![0.0; pools], vec![1.0]);
        for (&pool, row) in cyclic.iter().zip(system.chunks(terms)) {
            opening[pool] = row[terms - 1];
            weights.push(opening[pool]);
        }
        if terms > MOST_KEPT_TERMS {
            (closing, weights) = (self.pass(opening.clone(), 1, |cost| costs.extend(cost)), vec![1.0]);
        }
        let value =
            |terms: &[f64]| terms.iter().zip(&weights).map(|(term, weight)| term * weight).sum::<f64>();
        let mut costs = costs.chunks(weights.len()).map(value);
        let mut carriers = vec![vec![f64::NAN; hub.steps()]; hub.carriers.len()];
        for step in 0..hub.steps() {
            for ((prices, taken), cost) in carriers.iter_mut().zip(&self.paths.taken).zip(&mut costs) {
                if taken[step] > 0.0 {
                    prices[step] = cost / taken[step];
                }
            }
        }
        let closing: Vec<f64> = closing.chunks(weights.len()).map(value).collect();
        HubPrices { carriers, stored_value: hub.energy(&closing) - hub.energy(&opening) }
    }

    /// Those that end where they began, and so open with the value that they close with. Any other opens with none.
    fn cyclic_pools(&self) -> Vec<usize> {
        let pools = &self.paths.pools;
        let closes = |&place: &usize| {
            let Pool { charge, stock, .. } = &pools[place];
            let (charged, opening, closing) = (self.hub.energy(charge), stock[0], stock[self.hub.steps()]);
            opening > 0.0 && charged > 1e-8 * opening && (closing - opening).abs() <= 1e-6 * charged
        };
        (0..pools.len()).filter(closes).collect()
    }

    /// Carries the pools' values through all steps, telling `found` the cost that enters each carrier in turn.
    fn pass(&self, mut held: Vec<f64>, terms: usize, mut found: impl FnMut(&[f64])) -> Vec<f64> {
        let (carriers, pools) = (self.hub.carriers.len(), &self.paths.pools);
        let size = carriers + pools.len();
        let mut system = System { entries: vec![0.0; size * (size + terms)], size, width: size + terms };
        let mut kept = vec![0.0; pools.len()];
        for step in 0..self.hub.steps() {
            system.entries.fill(0.0);
            for unknown in 0..size {
                *system.coefficient(unknown, unknown) = 1.0;
            }
            for carrier in 0..carriers {
                system.sides(carrier)[0] = self.paths.bought[carrier][step];
            }
            for conversion in self.paths.conversions.iter().filter(|conversion| conversion.input[step] > 0.0)
            {
                self.add_conversion(conversion, step, &mut system);
            }
            for (place, pool) in pools.iter().enumerate() {
                system.sides(carriers + place).copy_from_slice(&held[place * terms..][..terms]);
                kept[place] = self.add_pool(pool, carriers + place, step, &mut system);
            }
            eliminate(&mut system.entries, size);
            for carrier in 0..carriers {
                found(system.sides(carrier));
            }
            for (place, held) in held.chunks_mut(terms).enumerate() {
                for (held, value) in held.iter_mut().zip(system.sides(carriers + place)) {
                    *held = kept[place] * *value;
                }
            }
        }
        held
    }

    /// The share of a carrier's cost that `flow` takes away.
    fn share(&self, carrier: Carrier, step: usize, flow: f64) -> f64 {
        if flow > 0.0 { flow / self.paths.taken[carrier.0][step] } else { 0.0 }
    }

    fn add_conversion(
        &self,
        Conversion { mode, input, running }: &Conversion,
        step: usize,
        system: &mut System,
    ) {
        let useful = |output: &Output| {
            let (taken, dumped) =
                (self.paths.taken[output.carrier.0][step], self.paths.dumped[output.carrier.0][step]);
            match (taken > 0.0, dumped == 0.0) {
                (true, true) => output.efficiency[step],
                (true, false) => output.efficiency[step] * (taken / (taken + dumped)),
                (false, _) => 0.0,
            }
        };
        let total: f64 = mode.outputs.iter().map(|output| useful(output) * output.cost_weight).sum();
        let (input, drawn) = (input[step], self.share(mode.input, step, input[step]));
        for output in mode.outputs.iter().filter(|_| total > 0.0) {
            let (share, running) = if self.full_cost {
                (useful(output) * output.cost_weight / total, running[step])
            } else {
                (useful(output), 0.0)
            };
            *system.coefficient(output.carrier.0, mode.input.0) -= share * drawn;
            system.sides(output.carrier.0)[0] += share * running * input;
        }
    }

    /// All that leaves a pool, delivered or lost, takes its share of the cost back to the carrier. Gives the share
    /// that stays.
    fn add_pool(
        &self,
        Pool { storage, charge, discharge, stock }: &Pool,
        own: usize,
        step: usize,
        system: &mut System,
    ) -> f64 {
        let held = stock[step] + self.hub.axis.hours() * storage.charge.efficiency[step] * charge[step];
        let kept = if held > 0.0 { (stock[step + 1] / held).min(1.0) } else { 0.0 };
        *system.coefficient(own, storage.charge_from.0) -=
            self.share(storage.charge_from, step, charge[step]);
        system.sides(own)[0] += storage.cost * charge[step];
        *system.coefficient(storage.carrier.0, own) -= 1.0 - kept;
        system.sides(storage.carrier.0)[0] += storage.cost * discharge[step];
        kept
    }
}
