//! The flows that belong to no store and no quota, as offers to supply the balance.
//!
//! ```text
//! supply(price) = clamp((price − sign · cost) / curvature, least, most)
//! ```

use super::{TOLERANCE, clamp, max, min};
use crate::solver::chain::{ByStep, Chain, ChainSolution, Flow};
use std::borrow::Cow;

/// A flow in one step, counted as what it supplies to the balance. Its marginal cost is `price + slope · supply`.
#[derive(Clone, Copy)]
pub struct Offer {
    pub least: f64,
    pub most: f64,
    pub price: f64,
    pub slope: f64,
}

impl Offer {
    #[inline(always)]
    fn new(sign: f64, lower: f64, upper: f64, cost: f64, slope: f64) -> Self {
        let least = min(sign * lower, sign * upper);
        let most = max(sign * lower, sign * upper);
        Self { least, most, price: sign * cost, slope }
    }

    #[inline]
    pub fn of(flow: &Flow, step: usize) -> Self {
        Self::new(
            flow.sign,
            flow.lower.at(step),
            flow.upper.at(step),
            flow.cost.at(step),
            flow.curvature.at(step),
        )
    }

    /// The least that it may supply at `price`. A linear flow at its own price divides zero by zero.
    #[inline(always)]
    pub fn least_at(self, price: f64) -> f64 {
        min(max((price - self.price) / self.slope, self.least), self.most)
    }

    #[inline(always)]
    pub fn most_at(self, price: f64) -> f64 {
        max(min((price - self.price) / self.slope, self.most), self.least)
    }

    /// The prices at which it leaves one bound and reaches the other.
    #[inline(always)]
    pub fn corners(self) -> [f64; 2] {
        let price_at = |bound: f64| self.price + if self.slope > 0.0 { self.slope * bound } else { 0.0 };
        [price_at(self.least), price_at(self.most)]
    }
}

/// One flow's offers. Each term is written out for every step, so that the loops over them can be vectorised.
pub struct Offers<'a> {
    index: usize,
    sign: f64,
    /// The lower bound, the upper bound, the cost and the curvature.
    terms: [Cow<'a, [f64]>; 4],
    /// Whether the curvature is zero in any step.
    pub is_ever_linear: bool,
}

impl<'a> Offers<'a> {
    pub fn new(chain: &'a Chain, index: usize) -> Self {
        let flow = &chain.flows[index];
        let terms = [&flow.lower, &flow.upper, &flow.cost, &flow.curvature].map(|term| match term {
            ByStep::Same(value) => Cow::Owned(vec![*value; chain.steps()]),
            ByStep::Each(values) => Cow::Borrowed(&values[..]),
        });
        Self { index, sign: flow.sign, is_ever_linear: terms[3].contains(&0.0), terms }
    }

    #[inline(always)]
    pub fn at(&self, step: usize) -> Offer {
        let [lower, upper, cost, curvature] = &self.terms;
        Offer::new(self.sign, lower[step], upper[step], cost[step], curvature[step])
    }

    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = Offer> {
        let sign = self.sign;
        let [lower, upper, cost, curvature] = &self.terms;
        let terms = lower.iter().zip(upper.iter()).zip(cost.iter().zip(curvature.iter()));
        terms.map(move |((&lower, &upper), (&cost, &curvature))| {
            Offer::new(sign, lower, upper, cost, curvature)
        })
    }
}

/// Finds the `free` flows from the prices and the other flows. Linear flows whose cost equals the price make up the
/// balance, and the first in the chain does as much of that as it can. Returns `None` if the balance is not met.
pub fn settle(chain: &Chain, free: &[Offers], solution: &mut ChainSolution) -> Option<()> {
    for offers in free {
        let lowest = |(offer, &price): (Offer, &f64)| {
            // Subtracting from zero, unlike negating, never gives −0.
            if offers.sign > 0.0 { offer.least_at(price) } else { 0.0 - offer.most_at(price) }
        };
        solution.flows[offers.index] = offers.iter().zip(&solution.price).map(lowest).collect();
    }
    let mut shortfalls = chain.right.clone();
    for (flow, values) in chain.flows.iter().zip(&solution.flows) {
        shortfalls.iter_mut().zip(values).for_each(|(shortfall, value)| *shortfall -= flow.sign * value);
    }
    for offers in free.iter().filter(|offers| offers.is_ever_linear) {
        let sign = offers.sign;
        let unknowns = solution.flows[offers.index].iter_mut().zip(&mut shortfalls);
        for ((offer, &price), (flow, shortfall)) in offers.iter().zip(&solution.price).zip(unknowns) {
            let wanted = clamp(sign * *flow + *shortfall, offer.least, offer.most);
            let supply = if (offer.slope == 0.0) & (offer.price == price) { wanted } else { sign * *flow };
            *shortfall -= supply - sign * *flow;
            *flow = sign * supply + 0.0;
        }
    }
    // The tolerance is a share of the largest term, which is sought only as far as is needed.
    let mut terms = chain.right.iter().chain(solution.flows.iter().flatten());
    let mut allowed = 0.0;
    for shortfall in shortfalls {
        while shortfall.is_nan() || shortfall.abs() > allowed {
            allowed = max(TOLERANCE * terms.next()?.abs(), allowed);
        }
    }
    Some(())
}
