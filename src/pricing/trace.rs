//! Follows cost through the hub: for each carrier and step, price × all that leaves = cost of all that enters.
//!
//! The unknowns of a step are the cost that enters each carrier and the cost that each store holds. Only the stores
//! link one step to the next. So each step is solved alone, for a constant and a factor on what each store brings into
//! it, and those values are then carried through in time order. A cyclic store opens with what it closes with: its
//! closing value is first found as a constant and a factor for each opening value, which settles them all.

use super::prices::HubPrices;
use super::systems::{Batch, STEPS, Systems};
use crate::dispatch::{Conversion, Dispatch, Paths, Pool, add};
use crate::hub::{Carrier, Hub, Output};
use crate::solver::dense::eliminate;
use std::array::from_fn;

/// The most answers of a step that are kept from the first pass for the second. They grow with the square of the stores.
const MOST_KEPT: usize = 100;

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

/// The steps that are solved together. The horizon's last fill their batch with zeros.
#[derive(Clone, Copy)]
struct Span {
    first: usize,
    count: usize,
}

impl Span {
    #[inline]
    fn of(self, series: &[f64]) -> Batch {
        let own = &series[self.first..][..self.count];
        own.try_into().unwrap_or_else(|_| from_fn(|step| own.get(step).copied().unwrap_or(0.0)))
    }
}

impl Tracer<'_> {
    fn prices(&self) -> HubPrices {
        let (hub, carriers, pools) = (self.hub, self.hub.carriers.len(), self.paths.pools.len());
        let (mut systems, mut kept) = (Systems::new(carriers + pools, 1 + pools), Vec::new());
        let opening = self.opening_values(&mut systems, &mut kept);
        let (mut prices, mut held) = (vec![vec![f64::NAN; hub.steps()]; carriers], opening.clone());
        let (mut next, mut fresh) = (held.clone(), Vec::new());
        let mut kept = kept.chunks(((carriers + pools) * (1 + pools)).max(1));
        for span in self.spans() {
            let answers = kept.next().unwrap_or_else(|| {
                fresh.clear();
                self.solve(span, &mut systems, &mut fresh);
                &fresh
            });
            for step in 0..span.count {
                let value = |row: usize| {
                    let (constant, factors) = answers[row * (1 + pools)..].split_at(1);
                    held.iter()
                        .zip(factors)
                        .fold(constant[0][step], |sum, (held, factor)| sum + held * factor[step])
                };
                for (carrier, (prices, taken)) in prices.iter_mut().zip(&self.paths.taken).enumerate() {
                    if taken[span.first + step] > 0.0 {
                        prices[span.first + step] = value(carrier) / taken[span.first + step];
                    }
                }
                next.iter_mut().enumerate().for_each(|(pool, next)| *next = value(carriers + pool));
                std::mem::swap(&mut held, &mut next);
            }
        }
        HubPrices { carriers: prices, stored_value: hub.energy(&held) - hub.energy(&opening) }
    }

    fn spans(&self) -> impl Iterator<Item = Span> {
        let steps = self.hub.steps();
        (0..steps).step_by(STEPS).map(move |first| Span { first, count: STEPS.min(steps - first) })
    }

    /// The cost that each pool opens with. The answers are left in `kept`, unless they are many.
    fn opening_values(&self, systems: &mut Systems, kept: &mut Vec<Batch>) -> Vec<f64> {
        let (pools, cyclic) = (self.paths.pools.len(), self.cyclic_pools());
        let (mut opening, terms) = (vec![0.0; pools], 1 + cyclic.len());
        if cyclic.is_empty() {
            return opening;
        }
        let mut held = vec![0.0; pools * terms];
        for (place, pool) in cyclic.iter().enumerate() {
            held[pool * terms + 1 + place] = 1.0;
        }
        let mut next = held.clone();
        let answers = (self.hub.carriers.len() + pools) * (1 + pools);
        let keeps = answers <= MOST_KEPT;
        kept.reserve_exact(if keeps { answers * self.hub.steps().div_ceil(STEPS) } else { 0 });
        for span in self.spans() {
            self.solve(span, systems, kept);
            let of_pools = &kept[kept.len() - pools * (1 + pools)..];
            for step in 0..span.count {
                carry(of_pools, step, &held, &mut next, [pools, terms]);
                std::mem::swap(&mut held, &mut next);
            }
            if !keeps {
                kept.clear();
            }
        }
        let mut system = Vec::new();
        for (place, pool) in cyclic.iter().enumerate() {
            let value = &held[pool * terms..][..terms];
            system.extend(
                value[1..].iter().enumerate().map(|(other, factor)| f64::from(other == place) - factor),
            );
            system.push(value[0]);
        }
        eliminate(&mut system, cyclic.len());
        for (&pool, row) in cyclic.iter().zip(system.chunks(terms)) {
            opening[pool] = row[terms - 1];
        }
        opening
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

    /// Appends the cost that enters each carrier, and then the cost that stays in each pool: each as a constant, and a
    /// factor on what each pool brings into the step.
    fn solve(&self, span: Span, systems: &mut Systems, answers: &mut Vec<Batch>) {
        let (carriers, pools) = (self.hub.carriers.len(), &self.paths.pools);
        systems.reset();
        for (carrier, bought) in self.paths.bought.iter().enumerate() {
            let bought = span.of(bought);
            systems.add_to_side(carrier, 0, |step| bought[step]);
        }
        for conversion in &self.paths.conversions {
            self.add_conversion(conversion, span, systems);
        }
        for (place, pool) in pools.iter().enumerate() {
            systems.add_to_side(carriers + place, 1 + place, |_| 1.0);
            self.add_pool(pool, carriers + place, span, systems);
        }
        let first_pool = answers.len() + carriers * (1 + pools.len());
        systems.solve(answers);
        for (pool, answers) in pools.iter().zip(answers[first_pool..].chunks_mut(1 + pools.len())) {
            let staying = self.staying(pool, span);
            answers.iter_mut().for_each(|answer| *answer = from_fn(|step| staying[step] * answer[step]));
        }
    }

    /// The share of a carrier's cost that `flow` takes away.
    #[inline]
    fn share(&self, carrier: Carrier, span: Span, flow: &Batch) -> Batch {
        let taken = span.of(&self.paths.taken[carrier.0]);
        from_fn(|step| if flow[step] > 0.0 { flow[step] / taken[step] } else { 0.0 })
    }

    /// The part of an output, for each unit of input, that is not dumped.
    #[inline]
    fn useful(&self, output: &Output, span: Span) -> Batch {
        let (taken, dumped) =
            (span.of(&self.paths.taken[output.carrier.0]), span.of(&self.paths.dumped[output.carrier.0]));
        let efficiency = span.of(&output.efficiency);
        from_fn(|step| {
            if taken[step] > 0.0 {
                efficiency[step] * (taken[step] / (taken[step] + dumped[step]))
            } else {
                0.0
            }
        })
    }

    fn add_conversion(
        &self,
        Conversion { mode, input, running }: &Conversion,
        span: Span,
        systems: &mut Systems,
    ) {
        let input = span.of(input).map(|input| input.max(0.0));
        if input == [0.0; STEPS] {
            return;
        }
        let total = mode.outputs.iter().fold([0.0; STEPS], |total, output| {
            let useful = self.useful(output, span);
            from_fn(|step| total[step] + useful[step] * output.cost_weight)
        });
        let (drawn, running) = (self.share(mode.input, span, &input), span.of(running));
        for output in &mode.outputs {
            let useful = self.useful(output, span);
            let share: Batch = from_fn(|step| match (total[step] > 0.0, self.full_cost) {
                (true, true) => useful[step] * output.cost_weight / total[step],
                (true, false) => useful[step],
                (false, _) => 0.0,
            });
            systems.subtract_coefficient(output.carrier.0, mode.input.0, |step| share[step] * drawn[step]);
            if self.full_cost {
                systems.add_to_side(output.carrier.0, 0, |step| share[step] * running[step] * input[step]);
            }
        }
    }

    /// The share of what a pool has in a step that is still there at its end.
    #[inline]
    fn staying(&self, Pool { storage, charge, stock, .. }: &Pool, span: Span) -> Batch {
        let [before, after, charge, efficiency] =
            [&stock[..], &stock[1..], charge, &storage.charge.efficiency].map(|series| span.of(series));
        let hours = self.hub.axis.hours();
        from_fn(|step| {
            let held = before[step] + hours * efficiency[step] * charge[step];
            if held > 0.0 { (after[step] / held).min(1.0) } else { 0.0 }
        })
    }

    /// All that leaves a pool, delivered or lost, takes its share of the cost back to the carrier.
    fn add_pool(&self, pool: &Pool, own: usize, span: Span, systems: &mut Systems) {
        let (storage, charge, discharge) = (pool.storage, span.of(pool.charge), span.of(pool.discharge));
        let (drawn, staying) = (self.share(storage.charge_from, span, &charge), self.staying(pool, span));
        systems.subtract_coefficient(own, storage.charge_from.0, |step| drawn[step]);
        systems.add_to_side(own, 0, |step| storage.cost * charge[step]);
        systems.subtract_coefficient(storage.carrier.0, own, |step| 1.0 - staying[step]);
        systems.add_to_side(storage.carrier.0, 0, |step| storage.cost * discharge[step]);
    }
}

/// What the pools hold after a step with these `answers`. Each value has `terms` numbers, the first a constant.
fn carry(answers: &[Batch], step: usize, held: &[f64], next: &mut [f64], [pools, terms]: [usize; 2]) {
    next.fill(0.0);
    for pool in 0..pools {
        let (own, next) = (&answers[pool * (1 + pools)..][..1 + pools], &mut next[pool * terms..][..terms]);
        next[0] = own[0][step];
        for (other, factor) in own[1..].iter().map(|factor| factor[step]).enumerate() {
            if factor != 0.0 {
                next.iter_mut().zip(&held[other * terms..]).for_each(|(next, held)| *next += factor * held);
            }
        }
    }
}
