//! A store that keeps its level, with one flow that fills it and one that empties it, which never run together.
//!
//! With g_t(v) what step t adds to the level at the value v, and L_t(v) the best level at its end:
//!
//! ```text
//! L_t(v) = clamp(L_(t−1)(v) + g_t(v), lower, upper)        forwards; the clamp acts below a_t and above b_t
//! v_t    = clamp(v_(t+1), a_t, b_t)                        backwards
//! ```
//!
//! The flows and levels follow from the values. A function L forgets its start wherever it has met both bounds, so a
//! short run over the horizon's end usually gives the L with which the horizon repeats. If it does not, let v* be the
//! root of Σ_t g_t. Each lap raises the level above v* and lowers it below, so one lap from the function that jumps
//! from `lower` to `upper` at v* gives that L exactly.

use super::kinks::{Levels, value_of_rise};
use super::market::Market;
use super::side::Side;
use super::trader::{Clearing, Interval, is_zero};
use super::{TOLERANCE, clamp, max, min};
use crate::solver::chain::{Chain, ChainSolution, Store, StoreSolution};

/// The lengths of the short runs that are tried. The first is four days of hours or one of quarter hours.
const LEAD_INS: [usize; 2] = [96, 768];

struct PlainStore<'a, const ONLY_ENDS: bool> {
    store: &'a Store<'a>,
    market: &'a Market,
    steps: usize,
    fill: Side<'a, true, ONLY_ENDS>,
    empty: Side<'a, false, ONLY_ENDS>,
    /// Nothing fills the store below these values, and nothing empties it above. Some optimum has all its values here.
    window: Interval,
}

/// Why values do not lead to an optimum.
#[derive(PartialEq)]
enum Flaw {
    /// Filling and emptying at once would pay, as it may at a negative price.
    BothFlowsRun,
    LevelsDoNotJoin,
}

pub fn is_plain(store: &Store) -> bool {
    let keeps_its_level = store.retention == 1.0 && store.curvature == 0.0 && is_zero(&store.drain);
    keeps_its_level && store.feeds.len() == 2 && store.lower < store.upper
}

/// Fills in the store's flows, its levels and values, and the prices.
pub fn solve<const ONLY_ENDS: bool>(
    chain: &Chain,
    store: &Store,
    market: &Market,
    solution: &mut ChainSolution,
) -> Option<()> {
    let fill = Side::new(chain, store, market)?;
    let empty = Side::new(chain, store, market)?;
    let window = Interval { least: fill.lowest_threshold, most: -empty.lowest_threshold };
    let steps = chain.steps();
    let plain = PlainStore::<ONLY_ENDS> { store, market, steps, fill, empty, window };
    if window.least >= window.most {
        let value = [window.most, window.least].into_iter().find(|value| value.is_finite());
        return plain.finish(vec![value.unwrap_or(0.0); steps], solution).ok();
    }
    for lead_in in LEAD_INS.into_iter().filter(|lead_in| 2 * lead_in < steps) {
        let result = plain.finish(plain.values(window.least, lead_in)?, solution);
        if result != Err(Flaw::LevelsDoNotJoin) {
            return result.ok();
        }
    }
    plain.finish(plain.values(plain.balancing_value()?, steps)?, solution).ok()
}

impl<const ONLY_ENDS: bool> PlainStore<'_, ONLY_ENDS> {
    /// The root v* of Σ_t g_t.
    fn balancing_value(&self) -> Option<f64> {
        let mut kinks = Vec::new();
        self.fill.collect_kinks(self.window.most, &mut kinks);
        let emptied = self.empty.collect_kinks(-self.window.least, &mut kinks);
        value_of_rise(&mut kinks, emptied)
    }

    /// The value in each step, from a function L that jumps at `start` and then passes the last `lead_in` steps.
    fn values(&self, start: f64, lead_in: usize) -> Option<Vec<f64>> {
        let mut levels = Levels::jumping_at(start, self.store.upper - self.store.lower);
        let mut unclamped = vec![Interval::default(); self.steps];
        for first in [self.steps - lead_in, 0] {
            for (step, unclamped) in unclamped.iter_mut().enumerate().skip(first) {
                unclamped.most = self.fill.add_to(&mut levels, step, self.window.most);
                let had_overflowed = levels.has_overflowed();
                unclamped.least = -self.empty.add_to(&mut levels, step, -self.window.least);
                if had_overflowed || levels.has_overflowed() {
                    return None;
                }
            }
        }
        // A chain of clamps is a clamp, so one lap ends on a value that the next lap keeps.
        let mut values = vec![f64::NAN; self.steps];
        let mut later = start;
        for _ in 0..2 {
            for (value, unclamped) in values.iter_mut().zip(&unclamped).rev() {
                later = clamp(later, unclamped.least, unclamped.most);
                if *value == later {
                    break;
                }
                *value = later;
            }
        }
        Some(values)
    }

    /// What the level gains from a draw.
    #[inline(always)]
    fn gain(&self, draw: f64) -> f64 {
        self.fill.rate * max(draw, 0.0) + self.empty.rate * min(draw, 0.0)
    }

    /// The levels that the values allow at the end of `step`: a value rises only after a full store, and falls only
    /// after an empty one.
    #[inline(always)]
    fn allowed_levels(&self, values: &[f64], step: usize) -> Interval {
        let next = *values.get(step + 1).unwrap_or(&values[0]);
        Interval {
            least: if next > values[step] { self.store.upper } else { self.store.lower },
            most: if next < values[step] { self.store.lower } else { self.store.upper },
        }
    }

    /// A step, and a level at its end that the horizon can return to.
    fn anchor(&self, values: &[f64], draws: &[Interval]) -> (usize, f64) {
        let allowed = (0..self.steps).rev().map(|step| (step, self.allowed_levels(values, step)));
        if let Some((step, pinned)) = allowed.into_iter().find(|(_, levels)| levels.least == levels.most) {
            return (step, pinned.least);
        }
        // The level is as low as it can be: it holds what the last steps must add, and what the first must take.
        let lower = self.store.lower;
        let added = draws.iter().fold(lower, |level, draw| max(level + self.gain(draw.least), lower));
        let taken = draws.iter().rfold(lower, |level, draw| max(level - self.gain(draw.most), lower));
        (self.steps - 1, min(max(added, taken), self.store.upper))
    }

    /// Levels that join the best `draws` of each step into a path. Where there is a choice, the level moves least.
    fn levels(&self, values: &[f64], draws: &[Interval]) -> Vec<f64> {
        let (last, anchor) = self.anchor(values, draws);
        let lap = [last + 1..self.steps, 0..last + 1];
        let mut reachable = vec![Interval::default(); self.steps];
        let mut reached = Interval { least: anchor, most: anchor };
        for part in lap.clone() {
            for step in part {
                let allowed = self.allowed_levels(values, step);
                reachable[step] = reached;
                reached.least =
                    clamp(reached.least + self.gain(draws[step].least), allowed.least, allowed.most);
                reached.most = clamp(reached.most + self.gain(draws[step].most), allowed.least, allowed.most);
            }
        }
        let mut levels = vec![0.0; self.steps];
        let mut level = anchor;
        for part in lap.into_iter().rev() {
            for step in part.rev() {
                levels[step] = level;
                level -= self.gain(clamp(0.0, draws[step].least, draws[step].most));
                level = clamp(level, reachable[step].least, reachable[step].most);
            }
        }
        levels
    }

    /// By step, the draws that are best at its value.
    fn best_draws(&self, values: &[f64]) -> Vec<Interval> {
        let mut draws = vec![Interval::default(); self.steps];
        for (step, (draws, &value)) in draws.iter_mut().zip(values).enumerate() {
            let filled = self.fill.response(step, value);
            let emptied = self.empty.response(step, value);
            *draws = Interval { least: filled.least - emptied.most, most: filled.most - emptied.least };
        }
        draws
    }

    /// Completes the solution that has these `values`, if there is one.
    fn finish(&self, values: Vec<f64>, solution: &mut ChainSolution) -> Result<(), Flaw> {
        let draws = self.best_draws(&values);
        let levels = self.levels(&values, &draws);
        let mut filled = vec![0.0; self.steps];
        let mut emptied = vec![0.0; self.steps];
        let mut prices = vec![0.0; self.steps];
        let value_scale = values.iter().fold(0.0, |most, value| max(value.abs(), most)) * self.fill.rate;
        let mut clearing = Clearing { has_failed: false, value_scale };
        let mut worst_error = 0.0;
        let mut largest_gain = 0.0;
        let mut before = levels[self.steps - 1];
        for step in 0..self.steps {
            let gain = levels[step] - before;
            before = levels[step];
            let draw = gain / if gain > 0.0 { self.fill.rate } else { self.empty.rate };
            let draw = clamp(draw, draws[step].least, draws[step].most);
            filled[step] = max(draw, 0.0);
            emptied[step] = max(-draw, 0.0);
            let fill = self.fill.trader(step);
            let empty = self.empty.trader(step);
            worst_error = max(worst_error, (gain - self.gain(draw)).abs());
            largest_gain = max(largest_gain, max(fill.rate * fill.upper, empty.rate * empty.upper));
            let to_fill = fill.prices_for(filled[step], values[step]);
            let to_empty = empty.prices_for(emptied[step], -values[step]);
            let wanted = Interval {
                least: max(to_fill.least, to_empty.least),
                most: min(to_fill.most, to_empty.most),
            };
            prices[step] = clearing.price(self.market.curve::<ONLY_ENDS>(step), draw, wanted);
        }
        if clearing.has_failed {
            return Err(Flaw::BothFlowsRun);
        }
        if worst_error > TOLERANCE * largest_gain {
            return Err(Flaw::LevelsDoNotJoin);
        }
        solution.flows[self.fill.index] = filled;
        solution.flows[self.empty.index] = emptied;
        solution.price = prices;
        solution.stores.push(StoreSolution { level: levels, value: values });
        Ok(())
    }
}
