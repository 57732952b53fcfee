//! Exact methods for a chain whose steps are tied together by one plain store, or by one set of quotas.
//!
//! The flows that belong to neither form a *market* in each step: a curve of the balance's price against the power
//! that the other flows draw. Against that curve, what a step adds to the level is a rising piecewise-linear function
//! of the store's value. Dynamic programming carries the sum of such functions through the steps.
//!
//! | File | Job |
//! |---|---|
//! | `offers`, `market` | The market's flows, and its curve |
//! | `trader` | One flow's response to a value, when it is alone in the market |
//! | `kinks` | Sums of such responses |
//! | `quotas` | One value for each run |
//! | `side`, `plain_store` | A store that keeps its level, and is filled and emptied in turn |
//!
//! Several stores and quotas are solved one by one if nothing that they can do moves a price. Each method checks what
//! it has assumed, and returns `None` if that fails, which leaves the chain to a more general method.

mod kinks;
mod market;
mod offers;
mod plain_store;
mod quotas;
mod side;
#[cfg(test)]
mod tests;
mod trader;

use super::{Chain, ChainSolution};
use market::Market;
use offers::{Offer, Offers};

/// A condition that fails by more than this share of its terms is not put down to rounding error.
const TOLERANCE: f64 = 1e-9;

pub fn solve(chain: &Chain) -> Option<ChainSolution> {
    let has_side = !chain.side.rows.is_empty() || !chain.side.columns.is_empty();
    if chain.steps() == 0 || has_side || !chain.stores.iter().all(plain_store::is_plain) {
        return None;
    }
    let feeds = chain.stores.iter().flat_map(|store| &store.feeds).map(|feed| feed.flow);
    let tied: Vec<usize> = feeds.chain(chain.quotas.iter().map(|quotas| quotas.flow)).collect();
    let free = (0..chain.flows.len()).filter(|flow| !tied.contains(flow));
    let free: Vec<Offers> = free.map(|flow| Offers::new(chain, flow)).collect();
    let mut market = Market::of(&chain.right, &free)?;
    let mut solution = ChainSolution { flows: vec![Vec::new(); chain.flows.len()], ..Default::default() };
    if chain.stores.len() + chain.quotas.len() != 1 {
        solution.price = unmoved_prices(chain, &tied, &market)?;
        market = Market::at_fixed(&solution.price);
    }
    let solve_store =
        if market.has_only_ends() { plain_store::solve::<true> } else { plain_store::solve::<false> };
    for store in &chain.stores {
        solve_store(chain, store, &market, &mut solution)?;
    }
    for quotas in &chain.quotas {
        quotas::solve(chain, quotas, &market, &mut solution)?;
    }
    offers::settle(chain, &free, &mut solution)?;
    Some(solution)
}

/// The price of each step, if it is the same for all that the `tied` flows can draw.
fn unmoved_prices(chain: &Chain, tied: &[usize], market: &Market) -> Option<Vec<f64>> {
    let price = |step: usize| {
        let mut least = 0.0;
        let mut most = 0.0;
        for &flow in tied {
            let offer = Offer::of(&chain.flows[flow], step);
            least -= offer.most;
            most -= offer.least;
        }
        let price = market.at(step).price_above(least);
        (market.at(step).price_below(most) <= price).then_some(price)
    };
    (0..chain.steps()).map(price).collect()
}

/// The smaller number, or `second` if either is NaN. It is one instruction, where `f64::min` is several.
#[inline(always)]
fn min(first: f64, second: f64) -> f64 {
    if first < second { first } else { second }
}

/// The larger number, or `second` if either is NaN.
#[inline(always)]
fn max(first: f64, second: f64) -> f64 {
    if first > second { first } else { second }
}

/// Gives `lower` for NaN, and `upper` if rounding has crossed the bounds.
#[inline(always)]
fn clamp(value: f64, lower: f64, upper: f64) -> f64 {
    min(max(value, lower), upper)
}

/// The number at `share` of the way from `from` to `to`. It is exact if the two are equal, so ties survive it.
#[inline(always)]
fn between(from: f64, to: f64, share: f64) -> f64 {
    from + share * (to - from)
}
