//! Finds the prices at which the lines cross the hub's traced prices. It takes dispatches, and asks no member.
//!
//! Each line has a trial price, which gives its demand. The *gap* is the hub's price at that demand, with the term of
//! `inertia`, less the trial price. All lines move at once, each by its own share of its gap, which the secant method finds
//! and the next search reuses.
//!
//! A traced price jumps where a town stops exporting and nothing else takes its carrier: its own surplus is free, and its
//! first import is not. So a move stops at a demand of zero. The carrier has no price there, and the town is quoted the
//! one between those two at which it neither imports nor exports.

use super::inertia::Inertia;
use super::lines::{Anchor, Line, Lines};
use crate::dispatch::Dispatch;
use crate::equilibrium::iteration::Answer;
use crate::equilibrium::market::Market;
use crate::equilibrium::rules::lagged::Lagged;
use crate::equilibrium::rules::rule::{Prices, Rule};
use crate::solver::Failure;
use crate::tariff::pooled;

/// A search ends when the gaps, in units of demand, have shrunk to this share of those that it began with.
const ACCURACY: f64 = 0.1;
/// It also ends after so many dispatches. The loop goes on from there, as its residual does not rely on the search.
const MOST_DISPATCHES: usize = 8;
/// It gives up after so many moves to a demand that the hub cannot serve.
const MOST_FAILURES: usize = 8;
/// One move changes a demand by at most this share of its mean size, as the hub's price says little about what is further.
const LONGEST_MOVE: f64 = 0.5;
/// One dispatch changes a line's share by at most these factors, as the other lines' moves disturb its secant.
const MOST_GROWTH: f64 = 2.0;
const MOST_SHRINKAGE: f64 = 10.0;
/// The least share of its gap by which a line moves.
const LEAST_SHARE: f64 = 1e-5;

pub struct Crossing {
    /// For each line, the share of its gap by which its trial price moves.
    shares: Vec<f64>,
    pub inertia: Inertia,
    pub last: Option<Priced>,
}

/// The prices of one dispatch.
pub struct Priced {
    pub prices: Prices,
    /// For each line, its demand and the hub's price.
    pub demand: Vec<f64>,
    seen: Vec<f64>,
    /// For each line that rests in the jump at zero, the price of its first import.
    first_import: Vec<Option<f64>>,
}

/// A price for each line, with its gap.
struct Trial {
    prices: Vec<f64>,
    gaps: Vec<f64>,
}

/// What stays the same throughout one search.
#[derive(Clone, Copy)]
struct Search<'a> {
    lines: &'a Lines,
    anchor: Anchor<'a>,
    inertia: &'a Inertia,
    /// For each line, the demand from which its inertia is measured.
    centres: &'a [f64],
}

impl Crossing {
    pub fn new(lines: usize) -> Self {
        Self { shares: vec![1.0; lines], inertia: Inertia::default(), last: None }
    }

    /// Returns the dispatch at the crossing, and leaves its prices in `last`.
    pub fn search(
        &mut self,
        market: &mut Market,
        plain: &Lagged,
        lines: &Lines,
        anchor: Anchor,
        centres: &[f64],
    ) -> Result<Dispatch, Failure> {
        let search = Search { lines, anchor, inertia: &self.inertia, centres };
        let mut trial = search.first_trial(self.last.as_ref());
        let allowed = ACCURACY * search.error(&trial);
        let mut dispatches = 0;
        let mut failures = 0;
        let mut stride = 1.0;
        loop {
            let prices = search.moved(market, &trial, &self.shares, stride);
            let dispatch = match market.dispatch(lines.demand_at(market, anchor, &prices)) {
                Err(Failure::Infeasible) if failures < MOST_FAILURES && allowed > 0.0 => {
                    failures += 1;
                    stride /= 2.0;
                    continue;
                }
                dispatch => dispatch?,
            };
            dispatches += 1;
            let priced = self.last.insert(search.price(market, plain, &dispatch, &prices));
            let next = search.trial(prices, priced);
            learn(&mut self.shares, &trial, &next);
            trial = next;
            let is_cancelled = market.model.settings.limits.cancel.is_cancelled();
            if search.error(&trial) <= allowed || dispatches == MOST_DISPATCHES || is_cancelled {
                return Ok(dispatch);
            }
        }
    }

    /// Takes note of the customers' `answer` to the prices of the last search.
    pub fn observe(&mut self, market: &Market, lines: &Lines, answer: &Answer) {
        let Some(last) = &self.last else { return };
        let wanted: Vec<_> = answer.demand().cloned().collect();
        let errors = lines
            .list
            .iter()
            .zip(&last.demand)
            .map(|(line, demand)| (line.total(&wanted) - demand) / line.mean_size(market));
        self.inertia.observe(market, lines, &last.seen, errors);
    }
}

/// Sets each line's share to the one that would have closed its gap. A gap that grew gives no such share.
fn learn(shares: &mut [f64], before: &Trial, after: &Trial) {
    for (index, share) in shares.iter_mut().enumerate() {
        let secant = (after.prices[index] - before.prices[index]) / (before.gaps[index] - after.gaps[index]);
        if secant > 0.0 {
            *share = secant.clamp(*share / MOST_SHRINKAGE, *share * MOST_GROWTH).clamp(LEAST_SHARE, 1.0);
        }
    }
}

/// The price nearest to `wanted` in the jump from a free surplus to the `first_import`.
fn within_jump(wanted: f64, first_import: f64) -> f64 {
    wanted.clamp(first_import.min(0.0), first_import.max(0.0))
}

/// Whether a line is that of one step, in which its loads may export.
fn may_jump(market: &Market, line: &Line) -> bool {
    line.steps.len() == 1 && line.parts.iter().any(|part| market.model.hub.loads[part.load].may_export)
}

impl Search<'_> {
    /// The trial price at which a line gives this `demand`. Its slope must be above zero.
    fn price_for(&self, index: usize, demand: f64) -> f64 {
        let line = &self.lines.list[index];
        self.anchor.prices[index] + (line.total(self.anchor.demand) - demand) / line.slope()
    }

    /// The hub's price at which a line would have no gap at the trial `price`, where it has this `demand`.
    fn wanted(&self, index: usize, price: f64, demand: f64) -> f64 {
        price - self.inertia.stiffness(index) * (demand - self.centres[index])
    }

    /// `priced` is the dispatch of the demand at these `prices`.
    fn trial(&self, prices: Vec<f64>, priced: &Priced) -> Trial {
        let gap = |(index, line): (usize, &Line)| {
            let wanted = self.wanted(index, prices[index], priced.demand[index]);
            let seen =
                priced.first_import[index].map_or(priced.seen[index], |first| within_jump(wanted, first));
            if line.slope() > 0.0 && !seen.is_nan() { seen - wanted } else { 0.0 }
        };
        Trial { gaps: self.lines.list.iter().enumerate().map(gap).collect(), prices }
    }

    /// The prices at which the lines give the demand of the `last` dispatch, whose gaps are known without another.
    fn first_trial(&self, last: Option<&Priced>) -> Trial {
        let mut prices = self.anchor.prices.to_vec();
        let Some(last) = last else { return Trial { gaps: vec![0.0; prices.len()], prices } };
        for (index, _) in self.lines.list.iter().enumerate().filter(|(_, line)| line.slope() > 0.0) {
            prices[index] = self.price_for(index, last.demand[index]);
        }
        self.trial(prices, last)
    }

    /// How far the demand is from the lines, in all steps together.
    fn error(&self, trial: &Trial) -> f64 {
        let gaps = self.lines.list.iter().zip(&trial.gaps);
        gaps.map(|(line, gap)| line.slope() * line.steps.len() as f64 * gap.abs()).sum()
    }

    /// The next trial prices. `stride` shortens all moves.
    fn moved(&self, market: &Market, trial: &Trial, shares: &[f64], stride: f64) -> Vec<f64> {
        let of_line = |(index, line): (usize, &Line)| {
            let price = trial.prices[index];
            if trial.gaps[index] == 0.0 {
                return price;
            }
            let slope = line.slope();
            let share = shares[index].min(1.0 / (1.0 + slope * self.inertia.stiffness(index)));
            let longest = LONGEST_MOVE * line.mean_size(market) / slope;
            let next = price + stride * (share * trial.gaps[index]).clamp(-longest, longest);
            let at_zero = self.price_for(index, 0.0);
            let passes_zero = (price - at_zero) * (next - at_zero) < 0.0
                && !market.is_rounding(line.parts[0].load, slope * (price - at_zero));
            if passes_zero && may_jump(market, line) { at_zero } else { next }
        };
        self.lines.list.iter().enumerate().map(of_line).collect()
    }

    /// Prices the `dispatch` of the demand that the lines give at the `trial` prices.
    fn price(&self, market: &mut Market, plain: &Lagged, dispatch: &Dispatch, trial: &[f64]) -> Priced {
        let mut prices = plain.price(market, dispatch);
        let mut first_import = vec![None; trial.len()];
        for (index, line) in self.lines.list.iter().enumerate() {
            let step = line.steps[0];
            let carrier = market.model.hub.loads[line.parts[0].load].carrier;
            let is_idle = prices.hub.carriers[carrier.0][step].is_nan()
                && line.parts.iter().all(|part| dispatch.demand[part.load][step] == 0.0);
            if !(is_idle && may_jump(market, line) && line.slope() > 0.0) {
                continue;
            }
            for part in &line.parts {
                let price = &mut prices.by_load[part.load][step];
                if !price.is_nan() {
                    first_import[index] = Some(*price);
                    *price = within_jump(self.wanted(index, trial[index], 0.0), *price);
                }
            }
        }
        let seen = self.lines.seen(&prices.by_load, &pooled(market.tariffs(), &dispatch.served));
        let demand = self.lines.list.iter().map(|line| line.total(&dispatch.demand)).collect();
        Priced { prices, demand, seen, first_import }
    }
}
