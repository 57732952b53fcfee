//! The price rules `traced` and `input-price`, which follow cost along the hub's flows (average-cost
//! tracing).
//!
//! In each step, a carrier's price is the cost `C` that enters it, divided by the flow that is taken from it.
//! Each flow that leaves takes its share of `C` along. A storage's content is a *pool* that holds the cost
//! `H`:
//!
//! ```text
//! C_c   = bought_c + Σ_conversions output share · (drawn · C_input + running cost) + Σ_pools (1 − staying) · F
//! F     = H + drawn · C_charged_from + running cost        the pool's cost once this step's charge is in
//! H_new = staying · F
//! ```
//!
//! `drawn` is a flow's share of all that is taken from its carrier, and `staying` is the share of a pool's
//! energy that is still there at the end of the step. Converters and storages can form loops, so each step is
//! a linear system.
//!
//! Only the pools link one step to the next. Pools that charge from the same carrier and discharge into the
//! same carrier share a *route*, and a step's system sees only the sum of the cost that they release. Its
//! unknowns are therefore one for each carrier and one for each route, however many storages there are. Each
//! step is solved on its own, for `C` as a linear function of the routes' releases. The pools' costs are then
//! carried through the steps in order.

use super::HubPrices;
use super::batched_systems::{Batch, STEPS, Systems};
use super::cyclic::{ClosingCosts, opening_costs};
use crate::dispatch::{Conversion, CostFlows, Detail, Dispatch, Pool, add_to_carrier};
use crate::hub::{Carrier, Hub, Output};
use indexmap::IndexSet;
use std::array::from_fn;

/// A span's solution is cached for later passes only if its factors outnumber the pools by no more than this.
/// That bounds the memory, as the number of factors can grow with the square of the number of carriers.
const MOST_CACHED_FACTORS: usize = 100;
/// A pool that charges less than this share of its opening stock is idle, and its opening cost would be
/// undetermined.
const IDLE_SHARE: f64 = 1e-8;
/// A pool is cyclic if its closing stock is its opening stock, to within this share of the energy that it
/// charges.
const CYCLIC_TOLERANCE: f64 = 1e-6;

/// The rule `traced`, under which the prices recover the cost of losses and the running costs too.
pub fn full_cost(hub: &Hub, dispatch: &Dispatch) -> HubPrices {
    let mut flows = dispatch.cost_flows(hub, Detail::WithCosts);
    for pool in &flows.pools {
        add_to_carrier(&mut flows.taken, pool.storage.charge_from, pool.charge);
    }
    Tracer::new(hub, flows, Tracing::Traced).prices()
}

/// The rule `input-price`, under which losses, running costs and stored energy are free.
pub fn input_price(hub: &Hub, dispatch: &Dispatch) -> HubPrices {
    let mut flows = dispatch.cost_flows(hub, Detail::WithCosts);
    for Pool { storage, charge, .. } in std::mem::take(&mut flows.pools) {
        let stored =
            charge.iter().zip(&storage.charge.efficiency).map(|(charge, efficiency)| charge * efficiency);
        add_to_carrier(&mut flows.taken, storage.charge_from, stored);
    }
    Tracer::new(hub, flows, Tracing::InputPrice).prices()
}

#[derive(Clone, Copy, PartialEq)]
enum Tracing {
    Traced,
    InputPrice,
}

struct Tracer<'a> {
    hub: &'a Hub,
    flows: CostFlows<'a>,
    tracing: Tracing,
    /// The number of routes, and the route of each pool.
    routes: usize,
    route_of: Vec<usize>,
    /// The pools that end where they began, and so open with the cost that they close with. Other pools open
    /// with no cost.
    cyclic: Vec<usize>,
    /// The solutions of the first spans. They are cached only if cyclic pools call for several passes.
    cached: Vec<SolvedSpan>,
}

/// The cost that enters each carrier, as a linear function of the cost that the pools bring into the step.
struct SolvedSpan {
    /// The cost that enters each carrier if the pools bring none.
    constants: Vec<Batch>,
    /// The coefficients of that function. Those that are zero are left out.
    factors: Vec<Factor>,
    pools: Vec<PoolShares>,
}

/// The share of what a route's pools release that reaches a carrier.
struct Factor {
    carrier: usize,
    route: usize,
    share: Batch,
}

/// The coefficients of one pool's equations.
struct PoolShares {
    /// The share of the charging carrier's cost that the charge takes.
    drawn: Batch,
    /// The running cost of that charge.
    running: Batch,
    /// The share of the pool's cost that is still there at the end of the step.
    staying: Batch,
}

/// The consecutive steps of one batch. The last span of the horizon may be short, and its batch is padded
/// with zeros.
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
    fn new(hub: &'a Hub, flows: CostFlows<'a>, tracing: Tracing) -> Self {
        let mut routes = IndexSet::new();
        let route = |pool: &Pool| routes.insert_full([pool.storage.charge_from.0, pool.storage.carrier.0]).0;
        let route_of = flows.pools.iter().map(route).collect();
        let is_cyclic = |&pool: &usize| {
            let Pool { charge, stock, .. } = &flows.pools[pool];
            let charged = hub.energy(charge);
            let opening = stock[0];
            let closing = stock[hub.steps()];
            opening > 0.0
                && charged > IDLE_SHARE * opening
                && (closing - opening).abs() <= CYCLIC_TOLERANCE * charged
        };
        let cyclic = (0..flows.pools.len()).filter(is_cyclic).collect();
        let mut tracer =
            Self { hub, flows, tracing, routes: routes.len(), route_of, cyclic, cached: Vec::new() };
        if !tracer.cyclic.is_empty() {
            let mut systems = tracer.systems();
            let is_small =
                |solved: &SolvedSpan| solved.factors.len() <= MOST_CACHED_FACTORS + solved.pools.len();
            tracer.cached =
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
            for ((prices, taken), cost) in prices.iter_mut().zip(&self.flows.taken).zip(costs) {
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

    /// The unknowns are the cost that enters each carrier, and then the cost that each route returns. The
    /// first right-hand side is what the hub spends, and each further one is a unit of cost that one route
    /// releases.
    fn systems(&self) -> Systems {
        Systems::new(self.hub.carriers.len() + self.routes, 1 + self.routes)
    }

    /// Widens a list with `terms` numbers for each cyclic pool to all pools, with zeros for the others.
    fn of_all_pools(&self, of_cyclic: &[f64], terms: usize) -> Vec<f64> {
        let mut all = vec![0.0; self.flows.pools.len() * terms];
        for (pool, own) in self.cyclic.iter().zip(of_cyclic.chunks(terms)) {
            all[pool * terms..][..terms].copy_from_slice(own);
        }
        all
    }

    /// Carries the cost `held` by each pool through the horizon, and calls `visit` with the cost that enters
    /// each carrier in each step. [`ClosingCosts::closing`] explains `terms` and `spending`.
    #[inline(always)]
    fn carry(&self, held: &mut [f64], terms: usize, spending: f64, mut visit: impl FnMut(usize, &[f64])) {
        let mut systems = None;
        let mut released = vec![0.0; self.routes * terms];
        let mut costs = vec![0.0; self.hub.carriers.len() * terms];
        let own = |index: usize| index * terms..(index + 1) * terms;
        for (index, span) in self.spans().enumerate() {
            let fresh;
            let solved = match self.cached.get(index) {
                Some(cached) => cached,
                None => {
                    fresh = self.solve(span, systems.get_or_insert_with(|| self.systems()));
                    &fresh
                }
            };
            for step in 0..span.count {
                released.fill(0.0);
                for (pool, (shares, &route)) in solved.pools.iter().zip(&self.route_of).enumerate() {
                    add_scaled(&mut released[own(route)], 1.0 - shares.staying[step], &held[own(pool)]);
                }
                costs.fill(0.0);
                for (carrier, constant) in solved.constants.iter().enumerate() {
                    costs[carrier * terms] = spending * constant[step];
                }
                for Factor { carrier, route, share } in &solved.factors {
                    add_scaled(&mut costs[own(*carrier)], share[step], &released[own(*route)]);
                }
                visit(span.first + step, &costs);
                for (index, (shares, pool)) in solved.pools.iter().zip(&self.flows.pools).enumerate() {
                    let held = &mut held[own(index)];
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
        for (carrier, bought) in self.flows.bought.iter().enumerate() {
            let bought = span.of(bought);
            systems.add_to_side(carrier, 0, |step| bought[step]);
        }
        for conversion in &self.flows.conversions {
            self.add_conversion(conversion, span, systems);
        }
        let mut pools = Vec::with_capacity(self.route_of.len());
        let mut joined_routes = 0;
        for (pool, &route) in self.flows.pools.iter().zip(&self.route_of) {
            // Routes are numbered in the order of their first pools, so this adds each route's own terms
            // once.
            if route == joined_routes {
                systems.add_to_side(carriers + route, 1 + route, |_| 1.0);
                systems.subtract_coefficient(pool.storage.carrier.0, carriers + route, |_| 1.0);
                joined_routes += 1;
            }
            pools.push(self.add_pool(pool, carriers + route, span, systems));
        }
        systems.solve();
        let constant = |carrier: usize| systems.solution(carrier, 0).unwrap_or([0.0; STEPS]);
        let mut factors = Vec::new();
        for carrier in 0..carriers {
            factors.extend((0..self.routes).filter_map(|route| {
                Some(Factor { carrier, route, share: systems.solution(carrier, 1 + route)? })
            }));
        }
        SolvedSpan { constants: (0..carriers).map(constant).collect(), factors, pools }
    }

    /// The share of a carrier's cost that `flow` takes away.
    #[inline]
    fn share(&self, carrier: Carrier, span: Span, flow: &Batch) -> Batch {
        let taken = span.of(&self.flows.taken[carrier.0]);
        from_fn(|step| if flow[step] > 0.0 { flow[step] / taken[step] } else { 0.0 })
    }

    /// The output for each unit of input, less the share of its carrier that is dumped. Dumped energy takes
    /// no cost along.
    #[inline]
    fn useful(&self, output: &Output, span: Span) -> Batch {
        let taken = span.of(&self.flows.taken[output.carrier.0]);
        let dumped = span.of(&self.flows.dumped[output.carrier.0]);
        let efficiency = span.of(&output.efficiency);
        from_fn(|step| {
            if taken[step] > 0.0 {
                efficiency[step] * (taken[step] / (taken[step] + dumped[step]))
            } else {
                0.0
            }
        })
    }

    /// Divides the cost of a converter's input among its outputs.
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
        let drawn = self.share(mode.input, span, &input);
        let running = span.of(running);
        for output in &mode.outputs {
            let useful = self.useful(output, span);
            let share: Batch = from_fn(|step| match (total[step] > 0.0, self.tracing) {
                (true, Tracing::Traced) => useful[step] * output.cost_weight / total[step],
                (true, Tracing::InputPrice) => useful[step],
                (false, _) => 0.0,
            });
            systems.subtract_coefficient(output.carrier.0, mode.input.0, |step| share[step] * drawn[step]);
            if self.tracing == Tracing::Traced {
                systems.add_to_side(output.carrier.0, 0, |step| share[step] * running[step] * input[step]);
            }
        }
    }

    /// The share of a pool's energy, with this step's charge, that is still there at the end of the step.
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

    /// All energy that leaves a pool, whether delivered or lost, takes its share of the cost back to the
    /// carrier. `returned` is the unknown of the pool's route. It includes the part of this step's charge
    /// that leaves within the same step.
    fn add_pool(&self, pool: &Pool, returned: usize, span: Span, systems: &mut Systems) -> PoolShares {
        let storage = pool.storage;
        let charge = span.of(pool.charge);
        let discharge = span.of(pool.discharge);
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

impl ClosingCosts for Tracer<'_> {
    fn pools(&self) -> usize {
        self.cyclic.len()
    }

    fn closing(&self, opening: &[f64], terms: usize, spending: f64) -> Vec<f64> {
        let mut held = self.of_all_pools(opening, terms);
        self.carry(&mut held, terms, spending, |_, _| {});
        self.cyclic.iter().flat_map(|pool| &held[pool * terms..][..terms]).copied().collect()
    }

    fn retained(&self, index: usize) -> f64 {
        let pool = &self.flows.pools[self.cyclic[index]];
        self.spans().map(|span| self.staying(pool, span)[..span.count].iter().product::<f64>()).product()
    }
}

#[inline(always)]
fn add_scaled(sums: &mut [f64], factor: f64, amounts: &[f64]) {
    sums.iter_mut().zip(amounts).for_each(|(sum, amount)| *sum += factor * amount);
}
