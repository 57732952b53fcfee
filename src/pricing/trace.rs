//! Follows cost through the hub: for each carrier and step, price × all that leaves = cost of all that enters.
//!
//! Only the stores link one step to the next. Those that charge from one carrier and discharge into one carrier share a
//! *route*, and a step's equations see only the sum of the cost that they release. So the unknowns of a step are the cost
//! that enters each carrier and the cost that each route returns, however many stores there are. Each step is solved
//! alone, for a constant and a factor on each route's release, and the stores' costs are then carried through in time order.

use super::cyclic::{Cycle, opening_costs};
use super::prices::HubPrices;
use super::systems::{Batch, STEPS, Systems};
use crate::dispatch::{Conversion, Dispatch, Paths, Pool, add};
use crate::hub::{Carrier, Hub, Output};
use indexmap::IndexSet;
use std::array::from_fn;

/// A step's factors are kept from one pass to the next if they outnumber the stores by no more than this. They can grow
/// with the square of the carriers.
const MOST_KEPT_FACTORS: usize = 100;

/// The rule `traced`.
pub fn full_cost(hub: &Hub, dispatch: &Dispatch) -> HubPrices {
    let mut paths = dispatch.paths(hub, true);
    for pool in &paths.pools {
        add(&mut paths.taken, pool.storage.charge_from, pool.charge);
    }
    Tracer::new(hub, paths, true).prices()
}

/// The rule `input-price`, under which losses, running costs and stored energy are free.
pub fn input_price(hub: &Hub, dispatch: &Dispatch) -> HubPrices {
    let mut paths = dispatch.paths(hub, true);
    for Pool { storage, charge, .. } in std::mem::take(&mut paths.pools) {
        let stored =
            charge.iter().zip(&storage.charge.efficiency).map(|(charge, efficiency)| charge * efficiency);
        add(&mut paths.taken, storage.charge_from, stored);
    }
    Tracer::new(hub, paths, false).prices()
}

struct Tracer<'a> {
    hub: &'a Hub,
    paths: Paths<'a>,
    full_cost: bool,
    routes: usize,
    /// By pool.
    route_of: Vec<usize>,
    /// The pools that end where they began, and so open with the cost that they close with. Any other opens with none.
    cyclic: Vec<usize>,
    /// The solutions of the first spans, where several passes need them.
    kept: Vec<SolvedSpan>,
}

/// The cost that enters each carrier, as a linear function of the cost that the pools bring into the step.
struct SolvedSpan {
    /// By carrier.
    constants: Vec<Batch>,
    /// Those that are not zero.
    factors: Vec<Factor>,
    pools: Vec<PoolShares>,
}

/// The share of what a route's pools release that reaches a carrier.
struct Factor {
    carrier: usize,
    route: usize,
    share: Batch,
}

struct PoolShares {
    /// The share of its carrier's cost that its charge takes.
    drawn: Batch,
    /// The running cost of that charge.
    running: Batch,
    /// The share of its cost that is still there at the end of the step.
    staying: Batch,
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

impl<'a> Tracer<'a> {
    fn new(hub: &'a Hub, paths: Paths<'a>, full_cost: bool) -> Self {
        let mut routes = IndexSet::new();
        let route = |pool: &Pool| routes.insert_full([pool.storage.charge_from.0, pool.storage.carrier.0]).0;
        let route_of = paths.pools.iter().map(route).collect();
        let closes = |&place: &usize| {
            let Pool { charge, stock, .. } = &paths.pools[place];
            let (charged, opening, closing) = (hub.energy(charge), stock[0], stock[hub.steps()]);
            opening > 0.0 && charged > 1e-8 * opening && (closing - opening).abs() <= 1e-6 * charged
        };
        let cyclic = (0..paths.pools.len()).filter(closes).collect();
        let mut tracer =
            Self { hub, paths, full_cost, routes: routes.len(), route_of, cyclic, kept: Vec::new() };
        if !tracer.cyclic.is_empty() {
            let mut systems = tracer.systems();
            let is_small =
                |solved: &SolvedSpan| solved.factors.len() <= MOST_KEPT_FACTORS + solved.pools.len();
            tracer.kept =
                tracer.spans().map(|span| tracer.solve(span, &mut systems)).take_while(is_small).collect();
        }
        tracer
    }

    fn prices(&self) -> HubPrices {
        let hub = self.hub;
        let opening = self.of_all_pools(&opening_costs(self), 1);
        let mut held = opening.clone();
        let mut prices = vec![vec![f64::NAN; hub.steps()]; hub.carriers.len()];
        self.carry(&mut held, 1, 1.0, |step, costs| {
            for ((prices, taken), cost) in prices.iter_mut().zip(&self.paths.taken).zip(costs) {
                if taken[step] > 0.0 {
                    prices[step] = cost / taken[step];
                }
            }
        });
        HubPrices { carriers: prices, stored_value: hub.energy(&held) - hub.energy(&opening) }
    }

    fn spans(&self) -> impl Iterator<Item = Span> + use<> {
        let steps = self.hub.steps();
        (0..steps).step_by(STEPS).map(move |first| Span { first, count: STEPS.min(steps - first) })
    }

    fn systems(&self) -> Systems {
        Systems::new(self.hub.carriers.len() + self.routes, 1 + self.routes)
    }

    /// The `terms` numbers of each cyclic pool, with zeros for the other pools.
    fn of_all_pools(&self, of_cyclic: &[f64], terms: usize) -> Vec<f64> {
        let mut all = vec![0.0; self.paths.pools.len() * terms];
        for (pool, own) in self.cyclic.iter().zip(of_cyclic.chunks(terms)) {
            all[pool * terms..][..terms].copy_from_slice(own);
        }
        all
    }

    /// Carries the cost that each pool has `held` through the horizon, and shows `visit` the cost that enters each carrier
    /// in each step. A cost is `terms` numbers, and what the hub spends on the way, times `spending`, adds to the first.
    #[inline(always)]
    fn carry(&self, held: &mut [f64], terms: usize, spending: f64, mut visit: impl FnMut(usize, &[f64])) {
        let mut systems = None;
        let mut released = vec![0.0; self.routes * terms];
        let mut costs = vec![0.0; self.hub.carriers.len() * terms];
        let own = |place: usize| place * terms..(place + 1) * terms;
        for (place, span) in self.spans().enumerate() {
            let fresh;
            let solved = match self.kept.get(place) {
                Some(kept) => kept,
                None => {
                    fresh = self.solve(span, systems.get_or_insert_with(|| self.systems()));
                    &fresh
                }
            };
            for step in 0..span.count {
                released.fill(0.0);
                for (pool, (shares, &route)) in solved.pools.iter().zip(&self.route_of).enumerate() {
                    add_times(&mut released[own(route)], 1.0 - shares.staying[step], &held[own(pool)]);
                }
                costs.fill(0.0);
                for (carrier, constant) in solved.constants.iter().enumerate() {
                    costs[carrier * terms] = spending * constant[step];
                }
                for Factor { carrier, route, share } in &solved.factors {
                    add_times(&mut costs[own(*carrier)], share[step], &released[own(*route)]);
                }
                visit(span.first + step, &costs);
                for (place, (shares, pool)) in solved.pools.iter().zip(&self.paths.pools).enumerate() {
                    let held = &mut held[own(place)];
                    held[0] += spending * shares.running[step];
                    for (held, cost) in held.iter_mut().zip(&costs[own(pool.storage.charge_from.0)]) {
                        *held = shares.staying[step] * (*held + shares.drawn[step] * cost);
                    }
                }
            }
        }
    }

    fn solve(&self, span: Span, systems: &mut Systems) -> SolvedSpan {
        let carriers = self.hub.carriers.len();
        systems.reset();
        for (carrier, bought) in self.paths.bought.iter().enumerate() {
            let bought = span.of(bought);
            systems.add_to_side(carrier, 0, |step| bought[step]);
        }
        for conversion in &self.paths.conversions {
            self.add_conversion(conversion, span, systems);
        }
        let (mut pools, mut joined_routes) = (Vec::with_capacity(self.route_of.len()), 0);
        for (pool, &route) in self.paths.pools.iter().zip(&self.route_of) {
            // Routes are numbered in the order of their first pools.
            if route == joined_routes {
                systems.add_to_side(carriers + route, 1 + route, |_| 1.0);
                systems.subtract_coefficient(pool.storage.carrier.0, carriers + route, |_| 1.0);
                joined_routes += 1;
            }
            pools.push(self.add_pool(pool, carriers + route, span, systems));
        }
        systems.solve();
        let constant = |carrier: usize| systems.answer(carrier, 0).unwrap_or([0.0; STEPS]);
        let mut factors = Vec::new();
        for carrier in 0..carriers {
            factors.extend((0..self.routes).filter_map(|route| {
                Some(Factor { carrier, route, share: systems.answer(carrier, 1 + route)? })
            }));
        }
        SolvedSpan { constants: (0..carriers).map(constant).collect(), factors, pools }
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

    /// All that leaves a pool, delivered or lost, takes its share of the cost back to the carrier. The unknown `returned` is
    /// that of its route, which includes the share of this step's charge that leaves at once.
    fn add_pool(&self, pool: &Pool, returned: usize, span: Span, systems: &mut Systems) -> PoolShares {
        let (storage, charge, discharge) = (pool.storage, span.of(pool.charge), span.of(pool.discharge));
        let drawn = self.share(storage.charge_from, span, &charge);
        let running = charge.map(|charge| storage.cost * charge);
        let staying = self.staying(pool, span);
        systems.subtract_coefficient(returned, storage.charge_from.0, |step| {
            (1.0 - staying[step]) * drawn[step]
        });
        systems.add_to_side(returned, 0, |step| (1.0 - staying[step]) * running[step]);
        systems.add_to_side(storage.carrier.0, 0, |step| storage.cost * discharge[step]);
        PoolShares { drawn, running, staying }
    }
}

impl Cycle for Tracer<'_> {
    fn pools(&self) -> usize {
        self.cyclic.len()
    }

    fn closing(&self, opening: &[f64], terms: usize, spending: f64) -> Vec<f64> {
        let mut held = self.of_all_pools(opening, terms);
        self.carry(&mut held, terms, spending, |_, _| {});
        self.cyclic.iter().flat_map(|pool| &held[pool * terms..][..terms]).copied().collect()
    }

    fn retained(&self, place: usize) -> f64 {
        let pool = &self.paths.pools[self.cyclic[place]];
        self.spans().map(|span| self.staying(pool, span)[..span.count].iter().product::<f64>()).product()
    }
}

#[inline(always)]
fn add_times(sums: &mut [f64], factor: f64, amounts: &[f64]) {
    sums.iter_mut().zip(amounts).for_each(|(sum, amount)| *sum += factor * amount);
}
