//! The price rules `traced` and `input-price`, which follow cost along the hub's flows (average-cost
//! tracing).
//!
//! In each step, a carrier's price is the cost that enters it, divided by the power that is taken from it.
//! Each flow that leaves takes its share of that cost along. A storage's content is a *pool* of energy with
//! one mean cost. Under the rule `traced`, the equations of one step are:
//!
//! ```text
//! price_c = C_c / taken_c
//! C_c     = bought_c + Σ_conversions output_share_c · (Σ_inputs drawn · C_input + running cost)
//!                    + Σ_pools (returning · F + running cost of the discharge)
//! F       = H + drawn · C_charged_from + running cost of the charge
//! H_next  = staying · F
//! ```
//!
//! - `C_c` is the cost that enters carrier `c`, in money per hour. The sums run over what feeds `c`.
//! - `H` is the cost that a pool holds at the start of the step, and `F` includes this step's charge. Both
//!   are divided by the length of a step, so that they have the unit of `C`.
//! - `drawn` is a flow's share of all the power that is taken from its carrier.
//! - `output_share_c` is the share of a converter's cost that is allocated to its output on `c`.
//! - `staying` is the share of a pool's energy that is still there at the end of the step.
//! - `returning` is the share whose cost goes on to the carrier. It is `1 − staying`, less what leaves the hub with a drain.
//!
//! The rule `input-price` has no pools and no running costs, and its output shares need not add up to 1.
//!
//! Converters and storages can form loops, so each step is a linear system. Only the pools link one step to
//! the next, through the cost `returning · H` that each *releases*. Pools that charge from the same
//! carrier and discharge into the same carrier share a *route*, and a step's system sees only the sum of
//! their releases. It therefore has one unknown for each carrier and one for each route, however many
//! storages there are. Each step is solved on its own, for `C` as an affine function of the routes' releases.
//! This is done for a *span* of consecutive steps at once, in `equations`. This file then carries the pools' costs
//! through the steps in order.

mod equations;

use super::HubPrices;
use super::batched_systems::{Batch, STEPS};
use super::cyclic::{ClosingCosts, opening_costs};
use super::pool::staying;
use super::span::Span;
use crate::dispatch::{CostFlows, Detail, Dispatch, Pool, add_to_carrier};
use crate::hub::{Hub, Series};
use indexmap::IndexSet;

/// A span's solution is cached for later passes only if it has at most this many more coefficients than there
/// are pools. That bounds the memory, as their number can grow with the square of the number of carriers.
const MAX_CACHED_COEFFICIENTS: usize = 100;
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
    Tracer::new(hub, flows, Rule::Traced).prices()
}

/// The rule `input-price`, under which losses, running costs and stored energy are free.
pub fn input_price(hub: &Hub, dispatch: &Dispatch) -> HubPrices {
    let mut flows = dispatch.cost_flows(hub, Detail::WithCosts);
    let pools = std::mem::take(&mut flows.pools);
    // Only the energy that reaches the storage takes cost along, so nobody pays for the charging loss.
    let stored = |Pool { storage, charge, .. }: &Pool| -> Series {
        charge
            .iter()
            .zip(&storage.charge.efficiency)
            .map(|(charge, efficiency)| charge * efficiency)
            .collect()
    };
    for pool in &pools {
        add_to_carrier(&mut flows.taken, pool.storage.charge_from, stored(pool));
    }
    let mut prices = Tracer::new(hub, flows, Rule::InputPrice).prices();
    for pool in pools.iter().filter(|pool| pool.storage.is_drained()) {
        prices.drained_value +=
            pool.drain_share() * hub.value(&stored(pool), &prices.carriers[pool.storage.charge_from.0]);
    }
    prices
}

#[derive(Clone, Copy, PartialEq)]
enum Rule {
    Traced,
    InputPrice,
}

struct Tracer<'a> {
    hub: &'a Hub,
    flows: CostFlows<'a>,
    rule: Rule,
    route_count: usize,
    route_of_pool: Vec<usize>,
    /// The result of [`Pool::drain_share`] for each pool.
    drain_shares: Vec<f64>,
    /// The pools that end where they began, and so open with the cost that they close with. Other pools open
    /// with no cost.
    cyclic: Vec<usize>,
    /// The solutions of the first spans. They are cached only if cyclic pools call for several passes.
    cached: Vec<SolvedSpan>,
}

/// The cost that enters each carrier, as an affine function of the cost that the routes release.
struct SolvedSpan {
    /// The cost that enters each carrier if the pools release none.
    constants: Vec<Batch>,
    /// The coefficients of that function. Those that are zero are left out.
    coefficients: Vec<ReleaseCoefficient>,
    pools: Vec<PoolShares>,
}

/// The share of what a route's pools release that reaches a carrier.
struct ReleaseCoefficient {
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
    /// The share that goes on to the carrier. What neither stays nor returns leaves with the drain.
    returning: Batch,
}

impl<'a> Tracer<'a> {
    fn new(hub: &'a Hub, flows: CostFlows<'a>, rule: Rule) -> Self {
        let mut routes = IndexSet::new();
        let route = |pool: &Pool| routes.insert_full([pool.storage.charge_from.0, pool.storage.carrier.0]).0;
        let route_of_pool = flows.pools.iter().map(route).collect();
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
        let drain_shares = flows.pools.iter().map(Pool::drain_share).collect();
        let mut tracer = Self {
            hub,
            flows,
            rule,
            route_count: routes.len(),
            route_of_pool,
            drain_shares,
            cyclic,
            cached: Vec::new(),
        };
        if !tracer.cyclic.is_empty() {
            let mut systems = tracer.systems();
            let is_small = |solved: &SolvedSpan| {
                solved.coefficients.len() <= MAX_CACHED_COEFFICIENTS + solved.pools.len()
            };
            tracer.cached =
                tracer.spans().map(|span| tracer.solve(span, &mut systems)).take_while(is_small).collect();
        }
        tracer
    }

    fn prices(&self) -> HubPrices {
        let hub = self.hub;
        let opening = self.expand_to_all_pools(&opening_costs(self), 1);
        let mut pool_costs = opening.clone();
        let mut prices = vec![vec![f64::NAN; hub.steps()]; hub.carriers.len()];
        let drained = self.carry(&mut pool_costs, 1, 1.0, |step, costs| {
            for ((prices, taken), cost) in prices.iter_mut().zip(&self.flows.taken).zip(costs) {
                if taken[step] > 0.0 {
                    prices[step] = cost / taken[step];
                }
            }
        });
        // `energy` sums and multiplies by the length of a step, which here turns the pools' `H` into money.
        HubPrices {
            carriers: prices,
            stored_value: hub.energy(&pool_costs) - hub.energy(&opening),
            drained_value: hub.energy(&[drained]),
        }
    }

    fn spans(&self) -> impl Iterator<Item = Span> + use<> {
        let steps = self.hub.steps();
        (0..steps).step_by(STEPS).map(move |first| Span { first, count: STEPS.min(steps - first) })
    }

    /// Widens a list with `vectors` numbers for each cyclic pool to all pools, with zeros for the others.
    fn expand_to_all_pools(&self, of_cyclic: &[f64], vectors: usize) -> Vec<f64> {
        let mut all = vec![0.0; self.flows.pools.len() * vectors];
        for (pool, costs) in self.cyclic.iter().zip(of_cyclic.chunks(vectors)) {
            all[pool * vectors..][..vectors].copy_from_slice(costs);
        }
        all
    }

    /// Advances each pool's `H` in `pool_costs` through the horizon, and calls `visit` with each step and its `C`.
    ///
    /// One pass can advance several independent vectors of costs, which is how `cyclic` forms its matrix.
    /// `pool_costs` then has `vectors` consecutive numbers for each pool, and `C` as many for each carrier. The
    /// hub's purchases and running costs enter only the first vector, multiplied by `spending`. That is 1 to
    /// include them, or 0 to follow only the costs that the pools open with.
    ///
    /// Returns the cost that leaves the first vector with the drains, in the unit of `H`.
    #[inline(always)]
    fn carry(
        &self,
        pool_costs: &mut [f64],
        vectors: usize,
        spending: f64,
        mut visit: impl FnMut(usize, &[f64]),
    ) -> f64 {
        let mut drained = 0.0;
        let mut systems = None;
        let mut released = vec![0.0; self.route_count * vectors];
        let mut costs = vec![0.0; self.hub.carriers.len() * vectors];
        let entries = |index: usize| index * vectors..(index + 1) * vectors;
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
                for (pool, (shares, &route)) in solved.pools.iter().zip(&self.route_of_pool).enumerate() {
                    add_scaled(
                        &mut released[entries(route)],
                        shares.returning[step],
                        &pool_costs[entries(pool)],
                    );
                }
                costs.fill(0.0);
                for (carrier, constant) in solved.constants.iter().enumerate() {
                    costs[carrier * vectors] = spending * constant[step];
                }
                for ReleaseCoefficient { carrier, route, share } in &solved.coefficients {
                    add_scaled(&mut costs[entries(*carrier)], share[step], &released[entries(*route)]);
                }
                visit(span.first + step, &costs);
                for (index, (shares, pool)) in solved.pools.iter().zip(&self.flows.pools).enumerate() {
                    let pool_costs = &mut pool_costs[entries(index)];
                    pool_costs[0] += spending * shares.running[step];
                    let carrier_costs = &costs[entries(pool.storage.charge_from.0)];
                    drained += (1.0 - shares.staying[step] - shares.returning[step])
                        * (pool_costs[0] + shares.drawn[step] * carrier_costs[0]);
                    for (pool_cost, cost) in pool_costs.iter_mut().zip(carrier_costs) {
                        *pool_cost = shares.staying[step] * (*pool_cost + shares.drawn[step] * cost);
                    }
                }
            }
        }
        drained
    }
}

impl ClosingCosts for Tracer<'_> {
    fn pools(&self) -> usize {
        self.cyclic.len()
    }

    fn closing(&self, opening: &[f64], vectors: usize, spending: f64) -> Vec<f64> {
        let mut pool_costs = self.expand_to_all_pools(opening, vectors);
        self.carry(&mut pool_costs, vectors, spending, |_, _| {});
        self.cyclic.iter().flat_map(|pool| &pool_costs[pool * vectors..][..vectors]).copied().collect()
    }

    fn retained(&self, index: usize) -> f64 {
        let pool = &self.flows.pools[self.cyclic[index]];
        self.spans()
            .map(|span| staying(pool, self.hub.axis.hours(), span)[..span.count].iter().product::<f64>())
            .product()
    }
}

#[inline(always)]
fn add_scaled(sums: &mut [f64], factor: f64, amounts: &[f64]) {
    sums.iter_mut().zip(amounts).for_each(|(sum, amount)| *sum += factor * amount);
}
