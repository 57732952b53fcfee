//! Finds the prices at which the lines cross the hub's traced prices. It takes dispatches, and asks no member.
//!
//! Each line has a trial price, which gives its demand. The *gap* is the hub's price at that demand, less the trial price.
//! All lines move at once, each by its own share of its gap, which the secant method finds and the next search reuses.
//!
//! A traced price jumps where a town stops exporting and nothing else takes its carrier: its own surplus is free, and its
//! first import is not. So a move stops at a demand of zero. The carrier has no price there, and the town is quoted the
//! one between those two at which it neither imports nor exports.

use super::lines::{Anchor, Line, Lines};
use crate::dispatch::Dispatch;
use crate::equilibrium::market::Market;
use crate::equilibrium::rules::lagged::Lagged;
use crate::equilibrium::rules::rule::{Prices, Rule};
use crate::solver::Failure;
use crate::tariff::pooled;

/// A search ends when the gaps, in units of demand, have shrunk to this share of those that it began with.
const ACCURACY: f64 = 0.1;
/// It also ends after so many dispatches. The loop goes on from there, as its residual does not rely on the search.
const MOST_DISPATCHES: usize = 30;
/// It gives up after so many moves to a demand that the hub cannot serve.
const MOST_FAILURES: usize = 8;
/// One dispatch changes a line's share by at most these factors, as the other lines' moves disturb its secant.
const MOST_GROWTH: f64 = 2.0;
const MOST_SHRINKAGE: f64 = 10.0;
/// The least share of its gap by which a line moves.
const LEAST_SHARE: f64 = 1e-5;

pub struct Crossing {
    /// For each line, the share of its gap by which its trial price moves.
    shares: Vec<f64>,
    last: Option<Found>,
}

/// Where a search ended.
struct Found {
    prices: Prices,
    /// For each line, its demand and the hub's price.
    demand: Vec<f64>,
    seen: Vec<f64>,
}

/// A price for each line, with its gap.
struct Trial {
    prices: Vec<f64>,
    gaps: Vec<f64>,
}

impl Trial {
    fn new(lines: &Lines, prices: Vec<f64>, seen: &[f64]) -> Self {
        let gap = |((line, price), seen): ((&Line, &f64), &f64)| {
            if line.slope() > 0.0 && !seen.is_nan() { seen - price } else { 0.0 }
        };
        Self { gaps: lines.list.iter().zip(&prices).zip(seen).map(gap).collect(), prices }
    }

    /// How far the demand is from the lines, in all steps together.
    fn error(&self, lines: &Lines) -> f64 {
        lines
            .list
            .iter()
            .zip(&self.gaps)
            .map(|(line, gap)| line.slope() * line.steps.len() as f64 * gap.abs())
            .sum()
    }
}

impl Crossing {
    pub fn new(lines: usize) -> Self {
        Self { shares: vec![1.0; lines], last: None }
    }

    /// The prices of the dispatch that the last search returned.
    pub fn prices(&self) -> Option<&Prices> {
        self.last.as_ref().map(|found| &found.prices)
    }

    pub fn search(
        &mut self,
        market: &mut Market,
        plain: &Lagged,
        lines: &Lines,
        anchor: Anchor,
    ) -> Result<Dispatch, Failure> {
        let mut trial = self.first_trial(lines, anchor);
        let allowed = crate::equilibrium::knob("K_ACC", ACCURACY) * trial.error(lines);
        let mut dispatches = 0;
        let mut failures = 0;
        let mut stride = 1.0;
        loop {
            let prices = self.moved(market, lines, anchor, &trial, stride);
            let dispatch = match market.dispatch(lines.demand_at(market, anchor, &prices)) {
                Err(Failure::Infeasible) if failures < MOST_FAILURES && allowed > 0.0 => {
                    failures += 1;
                    stride /= 2.0;
                    continue;
                }
                dispatch => dispatch?,
            };
            dispatches += 1;
            let found = Found::at(market, plain, lines, &dispatch, &prices);
            let next = Trial::new(lines, prices, &found.seen);
            self.learn(&trial, &next);
            trial = next;
            self.last = Some(found);
            let is_cancelled = market.model.settings.limits.cancel.is_cancelled();
            if trial.error(lines) <= allowed
                || dispatches == crate::equilibrium::knob("K_DISP", MOST_DISPATCHES as f64) as usize
                || is_cancelled
            {
                if std::env::var_os("K_LOG").is_some() {
                    eprintln!("INNER {dispatches} {:e}", trial.error(lines) / allowed);
                }
                return Ok(dispatch);
            }
        }
    }

    /// The prices at which the new lines give the demand of the last dispatch, whose gaps are known without another.
    fn first_trial(&self, lines: &Lines, anchor: Anchor) -> Trial {
        let Some(last) = &self.last else { return Trial::new(lines, anchor.prices.to_vec(), anchor.prices) };
        let price = |(index, line): (usize, &Line)| match line.slope() {
            slope if slope > 0.0 => {
                anchor.prices[index] + (line.total(anchor.demand) - last.demand[index]) / slope
            }
            _ => anchor.prices[index],
        };
        Trial::new(lines, lines.list.iter().enumerate().map(price).collect(), &last.seen)
    }

    /// The next trial prices. `stride` shortens all moves.
    fn moved(&self, market: &Market, lines: &Lines, anchor: Anchor, trial: &Trial, stride: f64) -> Vec<f64> {
        let of_line = |(index, line): (usize, &Line)| {
            let price = trial.prices[index];
            let slope = line.slope();
            if trial.gaps[index] == 0.0 {
                return price;
            }
            // Beyond a change of demand by its own size, the hub's price says little about where the crossing is.
            let size: f64 = line.parts.iter().map(|part| market.mean_size(part.load)).sum();
            let longest = crate::equilibrium::knob("K_TRUST", 0.5) * size / slope;
            let next = price + stride * (self.shares[index] * trial.gaps[index]).clamp(-longest, longest);
            let at_zero = anchor.prices[index] + line.total(anchor.demand) / slope;
            let is_at_zero = market.is_rounding(line.parts[0].load, slope * (price - at_zero));
            if may_jump(market, line) && !is_at_zero && (price - at_zero) * (next - at_zero) < 0.0 {
                at_zero
            } else {
                next
            }
        };
        lines.list.iter().enumerate().map(of_line).collect()
    }

    /// Sets each line's share to the one that would have closed its gap.
    fn learn(&mut self, before: &Trial, after: &Trial) {
        let growth = crate::equilibrium::knob("K_GROW", MOST_GROWTH);
        let shrinkage = crate::equilibrium::knob("K_SHRINK", MOST_SHRINKAGE);
        for (index, share) in self.shares.iter_mut().enumerate() {
            let moved = after.prices[index] - before.prices[index];
            if moved == 0.0 {
                continue;
            }
            let secant = moved / (before.gaps[index] - after.gaps[index]);
            // A gap that grew gives no secant. The crossing is then further on.
            let wanted = if secant > 0.0 { secant } else { *share * crate::equilibrium::knob("K_AWAY", 1.0) };
            *share = wanted.clamp(*share / shrinkage, *share * growth).clamp(LEAST_SHARE, 1.0);
        }
    }
}

/// Whether a line is that of one step, in which its loads may export.
fn may_jump(market: &Market, line: &Line) -> bool {
    line.steps.len() == 1 && line.parts.iter().any(|part| market.model.hub.loads[part.load].may_export)
}

impl Found {
    /// Prices the `dispatch` of the demand that the lines give at the `trial` prices.
    fn at(market: &mut Market, plain: &Lagged, lines: &Lines, dispatch: &Dispatch, trial: &[f64]) -> Self {
        let mut prices = plain.price(market, dispatch);
        for (line, trial) in lines.list.iter().zip(trial) {
            let step = line.steps[0];
            let carrier = market.model.hub.loads[line.parts[0].load].carrier;
            let is_balanced = prices.hub.carriers[carrier.0][step].is_nan()
                && line.parts.iter().all(|part| dispatch.demand[part.load][step] == 0.0);
            if is_balanced && may_jump(market, line) && line.slope() > 0.0 {
                for part in &line.parts {
                    let price = &mut prices.by_load[part.load][step];
                    if !price.is_nan() {
                        *price = trial.clamp(price.min(0.0), price.max(0.0));
                    }
                }
            }
        }
        let seen = lines.seen(&prices.by_load, &pooled(market.tariffs(), &dispatch.served));
        Self { prices, demand: lines.list.iter().map(|line| line.total(&dispatch.demand)).collect(), seen }
    }
}
