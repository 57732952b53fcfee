//! The flows that belong to no store and no quota, as a curve of the balance's price in each step.
//!
//! ```text
//! supply_f(price) = clamp((price − sign_f · cost_f) / curvature_f, least_f, most_f)
//! draw(price)     = Σ_f supply_f(price) − right
//! ```
//!
//! A linear flow with no upper bound puts a floor or a cap on the price. Where there is none, a distant one stands in,
//! and an answer that needs it fails the balance in [`settle`].

use super::{TOLERANCE, between, clamp, max, min};
use crate::solver::chain::{ByStep, Chain, ChainSolution, Flow};

/// A missing floor or cap lies this many times as far from zero as any real one. More would cost digits.
const DISTANT: f64 = 1024.0;
/// Flows are read in blocks of this many steps, so that the loops over them have no branches.
const BLOCK: usize = 128;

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
    fn least_at(self, price: f64) -> f64 {
        min(max((price - self.price) / self.slope, self.least), self.most)
    }

    #[inline(always)]
    fn most_at(self, price: f64) -> f64 {
        max(min((price - self.price) / self.slope, self.most), self.least)
    }

    /// The prices at which it leaves one bound and reaches the other.
    #[inline(always)]
    fn corners(self) -> [f64; 2] {
        [self.least, self.most]
            .map(|bound| self.price + if self.slope > 0.0 { self.slope * bound } else { 0.0 })
    }
}

/// Calls `visit` with each step's item and the flow's offer in that step.
#[inline(always)]
fn for_each_offer<T>(flow: &Flow, items: &mut [T], mut visit: impl FnMut(&mut T, Offer)) {
    let terms = [&flow.lower, &flow.upper, &flow.cost, &flow.curvature];
    let repeated = terms.map(|term| [term.at(0); BLOCK]);
    for (block, items) in items.chunks_mut(BLOCK).enumerate() {
        let term = |index: usize| match terms[index] {
            ByStep::Same(_) => &repeated[index][..items.len()],
            ByStep::Each(values) => &values[block * BLOCK..][..items.len()],
        };
        let [lower, upper, cost, curvature] = [term(0), term(1), term(2), term(3)];
        for (at, item) in items.iter_mut().enumerate() {
            visit(item, Offer::new(flow.sign, lower[at], upper[at], cost[at], curvature[at]));
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    /// What the stores and quotas take from the balance together.
    pub draw: f64,
    pub price: f64,
}

/// The corners of one step's market, rising in both coordinates. The price is constant beyond the first and the last.
#[derive(Clone, Copy)]
pub struct Curve<'a>(pub &'a [Point]);

impl Curve<'_> {
    /// The highest price that goes with `draw`.
    #[inline(always)]
    pub fn price_above(self, draw: f64) -> f64 {
        self.price_after(self.0.iter().filter(|point| point.draw <= draw).count(), draw)
    }

    /// The lowest price that goes with `draw`.
    #[inline(always)]
    pub fn price_below(self, draw: f64) -> f64 {
        self.price_after(self.0.iter().filter(|point| point.draw < draw).count(), draw)
    }

    /// The price of a `draw` that lies after the first `passed` corners, and before the rest.
    #[inline(always)]
    fn price_after(self, passed: usize, draw: f64) -> f64 {
        let left = self.0[passed.saturating_sub(1)];
        let right = self.0[passed.min(self.0.len() - 1)];
        let share = clamp((draw - left.draw) / (right.draw - left.draw), 0.0, 1.0);
        if share < 1.0 { between(left.price, right.price, share) } else { right.price }
    }
}

pub struct Market {
    /// By step, the corners at the floor and at the cap.
    ends: Vec<[Point; 2]>,
    /// The whole curves of the steps that have more corners. It is empty if none has.
    longer: Vec<Point>,
    /// Where each step's part of `longer` starts, and where the last one ends.
    starts: Vec<usize>,
}

impl Market {
    /// The market of the `free` flows, or `None` if they can trade with each other at a profit without limit.
    pub fn of(chain: &Chain, free: &[usize]) -> Option<Self> {
        let flows = || free.iter().map(|&flow| &chain.flows[flow]);
        let unlimited =
            |right: &f64| [f64::NEG_INFINITY, f64::INFINITY].map(|price| Point { draw: -right, price });
        let mut ends: Vec<[Point; 2]> = chain.right.iter().map(unlimited).collect();
        for flow in flows() {
            for_each_offer(flow, &mut ends, |[floor, cap], offer| {
                if offer.slope == 0.0 && offer.least == f64::NEG_INFINITY {
                    floor.price = max(floor.price, offer.price);
                }
                if offer.slope == 0.0 && offer.most == f64::INFINITY {
                    cap.price = min(cap.price, offer.price);
                }
            });
        }
        limit_prices(&mut ends)?;
        let mut has_more_corners = false;
        for flow in flows() {
            for_each_offer(flow, &mut ends, |[floor, cap], offer| {
                floor.draw += offer.most_at(floor.price);
                cap.draw += offer.least_at(cap.price);
                let [first, last] = offer.corners().map(|price| (floor.price < price) & (price < cap.price));
                has_more_corners |= (first | last) & (offer.least < offer.most);
            });
        }
        for [floor, cap] in &mut ends {
            if floor.price == cap.price {
                floor.draw = 0.0;
                cap.draw = 0.0;
            }
        }
        let mut market = Self { ends, longer: Vec::new(), starts: Vec::new() };
        if has_more_corners {
            market.add_inner_corners(chain, free);
        }
        Some(market)
    }

    pub fn at_fixed(prices: &[f64]) -> Self {
        let ends = prices.iter().map(|&price| [Point { draw: 0.0, price }; 2]).collect();
        Self { ends, longer: Vec::new(), starts: Vec::new() }
    }

    fn add_inner_corners(&mut self, chain: &Chain, free: &[usize]) {
        let mut offers = Vec::new();
        let mut prices = Vec::new();
        self.starts.push(0);
        for (step, &[floor, cap]) in self.ends.iter().enumerate() {
            offers.clear();
            offers.extend(free.iter().map(|&flow| Offer::of(&chain.flows[flow], step)));
            prices.clear();
            for offer in offers.iter().filter(|offer| offer.least < offer.most) {
                prices.extend(
                    offer.corners().iter().filter(|&&price| floor.price < price && price < cap.price),
                );
            }
            if !prices.is_empty() {
                prices.sort_unstable_by(f64::total_cmp);
                prices.dedup();
                self.longer.push(floor);
                for &price in &prices {
                    let sum = |draw: f64, supply: f64| draw + supply;
                    let least =
                        offers.iter().map(|offer| offer.least_at(price)).fold(-chain.right[step], sum);
                    let most = offers.iter().map(|offer| offer.most_at(price)).fold(-chain.right[step], sum);
                    self.longer.push(Point { draw: least, price });
                    if most > least {
                        self.longer.push(Point { draw: most, price });
                    }
                }
                self.longer.push(cap);
            }
            self.starts.push(self.longer.len());
        }
    }

    #[inline(always)]
    pub fn at(&self, step: usize) -> Curve<'_> {
        match self.starts.get(step..step + 2) {
            Some(&[start, end]) if start < end => Curve(&self.longer[start..end]),
            _ => Curve(&self.ends[step]),
        }
    }
}

/// Fills in the missing floors and caps. Returns `None` if a floor lies above its cap.
fn limit_prices(ends: &mut [[Point; 2]]) -> Option<()> {
    let is_closed = |[floor, cap]: &[Point; 2]| (0.0..f64::INFINITY).contains(&(cap.price - floor.price));
    if ends.iter().all(is_closed) {
        return Some(());
    }
    let sizes = ends.as_flattened().iter().map(|point| point.price.abs());
    let largest = sizes.filter(|size| size.is_finite()).fold(0.0, max);
    let distant = DISTANT * largest;
    for point in ends.as_flattened_mut() {
        point.price = clamp(point.price, -distant, distant);
    }
    ends.iter().all(is_closed).then_some(())
}

/// One step's balance, while the free flows are found.
struct Balance {
    price: f64,
    /// What the flows must still supply.
    shortfall: f64,
    /// The largest term so far.
    size: f64,
    /// The flow that was found last.
    flow: f64,
}

/// Finds the `free` flows from the prices and the `tied` flows. Linear flows whose cost equals the price make up the
/// balance, and the first in the chain does as much of that as it can. Returns `None` if the balance is not met.
pub fn settle(chain: &Chain, free: &[usize], tied: &[usize], solution: &mut ChainSolution) -> Option<()> {
    let balance = |(&price, &right): (&f64, &f64)| Balance { price, shortfall: right, size: 0.0, flow: 0.0 };
    let mut balances: Vec<Balance> = solution.price.iter().zip(&chain.right).map(balance).collect();
    for &index in tied {
        let sign = chain.flows[index].sign;
        for (balance, flow) in balances.iter_mut().zip(&solution.flows[index]) {
            balance.shortfall -= sign * flow;
            balance.size = max(balance.size, flow.abs());
        }
    }
    let lowest = |sign: f64, offer: Offer, price: f64| {
        if sign > 0.0 { offer.least_at(price) } else { offer.most_at(price) }
    };
    for flow in free.iter().map(|&index| &chain.flows[index]) {
        for_each_offer(flow, &mut balances, |balance, offer| {
            let supply = lowest(flow.sign, offer, balance.price);
            balance.shortfall -= supply;
            balance.size = max(balance.size, supply.abs());
        });
    }
    for &index in free {
        let flow = &chain.flows[index];
        for_each_offer(flow, &mut balances, |balance, offer| {
            let counted = lowest(flow.sign, offer, balance.price);
            let supply = clamp(
                counted + balance.shortfall,
                offer.least_at(balance.price),
                offer.most_at(balance.price),
            );
            balance.shortfall -= supply - counted;
            // Adding zero turns −0 into 0.
            balance.flow = flow.sign * supply + 0.0;
        });
        solution.flows[index] = balances.iter().map(|balance| balance.flow).collect();
    }
    let size = balances.iter().zip(&chain.right).map(|(balance, right)| max(balance.size, right.abs()));
    let allowed = TOLERANCE * size.sum::<f64>() / chain.steps() as f64;
    balances.iter().all(|balance| balance.shortfall.abs() <= allowed).then_some(())
}
