//! Writes and solves the linear system of each step in a span. The parent module states the equations.

use super::{PoolShares, ReleaseCoefficient, Rule, SolvedSpan, Tracer};
use crate::dispatch::Conversion;
use crate::hub::{Carrier, Output};
use crate::pricing::batched_systems::{Batch, STEPS, Systems};
use crate::pricing::pool::{returning, staying};
use crate::pricing::span::Span;
use std::array::from_fn;

impl Tracer<'_> {
    /// The unknowns are `C` for each carrier, and then `Σ returning · F` for each route. The first
    /// right-hand side is what the hub spends, and each further one is a unit of cost that one route releases.
    pub(super) fn systems(&self) -> Systems {
        Systems::new(self.hub.carriers.len() + self.route_count, 1 + self.route_count)
    }

    pub(super) fn solve(&self, span: Span, systems: &mut Systems) -> SolvedSpan {
        let carriers = self.hub.carriers.len();
        systems.reset();
        for (carrier, bought) in self.flows.bought.iter().enumerate() {
            let bought = span.slice(bought);
            systems.add_to_side(carrier, 0, |step| bought[step]);
        }
        for conversion in &self.flows.conversions {
            self.add_conversion(conversion, span, systems);
        }
        let mut pools = Vec::with_capacity(self.route_of_pool.len());
        let mut routes_added = 0;
        for (pool, &route) in self.route_of_pool.iter().enumerate() {
            // A route's release, and its link to its carrier, must be added only once. Routes are numbered in
            // the order of their first pools, so this test holds at the first pool of each.
            if route == routes_added {
                systems.add_to_side(carriers + route, 1 + route, |_| 1.0);
                systems.subtract_coefficient(
                    self.flows.pools[pool].storage.carrier.0,
                    carriers + route,
                    |_| 1.0,
                );
                routes_added += 1;
            }
            pools.push(self.add_pool(pool, carriers + route, span, systems));
        }
        systems.solve();
        let constant = |carrier: usize| systems.solution(carrier, 0).unwrap_or([0.0; STEPS]);
        let mut coefficients = Vec::new();
        for carrier in 0..carriers {
            coefficients.extend((0..self.route_count).filter_map(|route| {
                Some(ReleaseCoefficient { carrier, route, share: systems.solution(carrier, 1 + route)? })
            }));
        }
        SolvedSpan { constants: (0..carriers).map(constant).collect(), coefficients, pools }
    }

    /// The share of a carrier's cost that `flow` takes away.
    #[inline]
    fn drawn_share(&self, carrier: Carrier, span: Span, flow: &Batch) -> Batch {
        let taken = span.slice(&self.flows.taken[carrier.0]);
        from_fn(|step| if flow[step] > 0.0 { flow[step] / taken[step] } else { 0.0 })
    }

    /// The output for each unit of input, less the share of its carrier that is dumped. Dumped energy takes
    /// no cost along.
    #[inline]
    fn useful_efficiency(&self, output: &Output, span: Span) -> Batch {
        let taken = span.slice(&self.flows.taken[output.carrier.0]);
        let dumped = span.slice(&self.flows.dumped[output.carrier.0]);
        let efficiency = span.slice(&output.efficiency);
        from_fn(|step| {
            if taken[step] > 0.0 {
                efficiency[step] * (taken[step] / (taken[step] + dumped[step]))
            } else {
                0.0
            }
        })
    }

    /// Divides the cost of a converter's inputs among its outputs.
    ///
    /// ```text
    /// traced:       output_share = useful efficiency · cost_weight / Σ_outputs useful efficiency · cost_weight
    /// input-price:  output_share = useful efficiency
    /// ```
    fn add_conversion(
        &self,
        Conversion { mode, input, running }: &Conversion,
        span: Span,
        systems: &mut Systems,
    ) {
        let input = span.slice(input).map(|input| input.max(0.0));
        if input == [0.0; STEPS] {
            return;
        }
        let total = mode.outputs.iter().fold([0.0; STEPS], |total, output| {
            let useful = self.useful_efficiency(output, span);
            from_fn(|step| total[step] + useful[step] * output.cost_weight)
        });
        let drawn = self.drawn_share(mode.input, span, &input);
        let unit_running_cost = span.slice(running);
        for output in &mode.outputs {
            let useful = self.useful_efficiency(output, span);
            let share: Batch = from_fn(|step| match (total[step] > 0.0, self.rule) {
                (true, Rule::Traced) => useful[step] * output.cost_weight / total[step],
                (true, Rule::InputPrice) => useful[step],
                (false, _) => 0.0,
            });
            systems.subtract_coefficient(output.carrier.0, mode.input.0, |step| share[step] * drawn[step]);
            for other in &mode.other_inputs {
                let ratio = span.slice(&other.ratio);
                let drawn = self.drawn_share(other.carrier, span, &from_fn(|step| ratio[step] * input[step]));
                systems.subtract_coefficient(output.carrier.0, other.carrier.0, |step| {
                    share[step] * drawn[step]
                });
            }
            if self.rule == Rule::Traced {
                systems.add_to_side(output.carrier.0, 0, |step| {
                    share[step] * unit_running_cost[step] * input[step]
                });
            }
        }
    }

    /// `route_unknown` is the index of the route's `Σ returning · F`. This adds the part that comes from the
    /// step's own charge; the part that comes from `H` is the route's release.
    fn add_pool(&self, index: usize, route_unknown: usize, span: Span, systems: &mut Systems) -> PoolShares {
        let pool = &self.flows.pools[index];
        let storage = pool.storage;
        let charge = span.slice(pool.charge);
        let discharge = span.slice(pool.discharge);
        let drawn = self.drawn_share(storage.charge_from, span, &charge);
        let running = charge.map(|charge| storage.cost * charge);
        let staying = staying(pool, self.hub.axis.hours(), span);
        let returning = returning(pool, self.drain_shares[index], &staying, span);
        systems
            .subtract_coefficient(route_unknown, storage.charge_from.0, |step| returning[step] * drawn[step]);
        systems.add_to_side(route_unknown, 0, |step| returning[step] * running[step]);
        systems.add_to_side(storage.carrier.0, 0, |step| storage.cost * discharge[step]);
        PoolShares { drawn, running, staying, returning }
    }
}
