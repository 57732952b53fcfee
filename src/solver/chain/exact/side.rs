//! One of the two flows of a plain store, in all steps. Its values are mirrored if it does not draw.

use super::kinks::{Kink, Levels};
use super::market::Market;
use super::min;
use super::trader::{Interval, Trader, mirror};
use crate::solver::chain::{ByStep, Chain, Feed, Store};

pub struct Side<'a, const DRAWS: bool, const ONLY_ENDS: bool> {
    /// The flow's place in the chain.
    pub index: usize,
    pub rate: f64,
    pub lowest_threshold: f64,
    market: &'a Market,
    trader: Trader<DRAWS>,
    upper: &'a ByStep<'a>,
    /// By step, the value at which the flow starts.
    thresholds: Vec<f64>,
}

impl<'a, const DRAWS: bool, const ONLY_ENDS: bool> Side<'a, DRAWS, ONLY_ENDS> {
    pub fn new(chain: &'a Chain, store: &Store, market: &'a Market) -> Option<Self> {
        let is_this_side = |feed: &&Feed| chain.flows[feed.flow].sign == -mirror(DRAWS);
        let Feed { flow: index, gain: ByStep::Same(gain) } = *store.feeds.iter().find(is_this_side)? else {
            return None;
        };
        let rate = mirror(DRAWS) * gain;
        // The level's bounds rule out such a flow, so this bound is never met. It makes an infinite one finite.
        let ceiling = 2.0 * (store.upper - store.lower) / rate;
        let trader = Trader::new(&chain.flows[index], rate)?.at_most(ceiling);
        let upper = &chain.flows[index].upper;
        let mut thresholds = vec![0.0; chain.steps()];
        let mut lowest_threshold = f64::INFINITY;
        for (step, threshold) in thresholds.iter_mut().enumerate() {
            *threshold = trader.at_most(upper.at(step)).threshold(market.curve::<ONLY_ENDS>(step));
            lowest_threshold = min(*threshold, lowest_threshold);
        }
        Some(Self { index, rate, lowest_threshold, market, trader, upper, thresholds })
    }

    #[inline(always)]
    pub fn trader(&self, step: usize) -> Trader<DRAWS> {
        self.trader.at_most(self.upper.at(step))
    }

    /// Adds the flow's part of g_t to L, up to the value `limit`. Returns the value from which the clamp acts.
    #[inline(always)]
    pub fn add_to(&self, levels: &mut Levels, step: usize, limit: f64) -> f64 {
        let threshold = self.thresholds[step];
        let limit = min(limit, levels.full_from::<DRAWS>());
        if threshold >= limit {
            return threshold;
        }
        let curve = self.market.curve::<ONLY_ENDS>(step);
        let rise = self.trader(step).kinks(
            curve,
            threshold,
            limit,
            #[inline(always)]
            |kink| levels.insert(kink.mirrored::<DRAWS>()),
        );
        levels.cut::<DRAWS>(rise)
    }

    /// Collects the kinks of the flow's part of Σ_t g_t up to the value `limit`, and returns its rise.
    pub fn collect_kinks(&self, limit: f64, kinks: &mut Vec<Kink>) -> f64 {
        let mut rise = 0.0;
        for (step, &threshold) in
            self.thresholds.iter().enumerate().filter(|(_, threshold)| **threshold < limit)
        {
            let push = |kink: Kink| kinks.push(kink.mirrored::<DRAWS>());
            rise += self.trader(step).kinks(self.market.at(step), threshold, limit, push);
        }
        rise
    }

    /// The flows that are best at a `value` that is not mirrored.
    #[inline(always)]
    pub fn response(&self, step: usize, value: f64) -> Interval {
        let value = mirror(DRAWS) * value;
        let threshold = self.thresholds[step];
        // The value is often the threshold itself, where the flow should be zero and not a rounding error.
        let is_idle = if self.trader.curvature > 0.0 { value <= threshold } else { value < threshold };
        if is_idle {
            return Interval::default();
        }
        self.trader(step).response(self.market.curve::<ONLY_ENDS>(step), value)
    }
}
