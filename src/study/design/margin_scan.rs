//! Tries tariffs that just keep the hub's margin, where demand or cost jumps and the local search's slopes do not help.

use super::local_search::LocalSearch;
use super::trial::Trial;
use crate::case::design::{Limits, Prices};
use crate::model::Limit;
use crate::parallel;

/// The number of intervals in each pass of the scan over spreads.
const SCAN_INTERVALS: [u32; 3] = [12, 4, 4];
const MAX_SECANT_TRIALS: usize = 5;
/// The secant method aims this share of the money scale above the margin's target, and stops within that share of its
/// aim.
const SECANT_TOLERANCE: f64 = 1e-6;

impl LocalSearch<'_> {
    /// The tariff with equal levels that keeps any margin, whatever other limits it breaks. It moves no timer, which no
    /// slope can tell from a tariff that does.
    pub fn flat_at_margin(&self, prices: &Prices) -> Option<Trial> {
        let context = self.context;
        let flat = prices.with_levels(context.reference_levels(&context.spec.layout(self.schedule)));
        let Some(target) = self.limits.get(Limit::Margin) else {
            return context.trial_within(self.limits, self.schedule, &flat).ok();
        };
        let limits = Limits::NONE.with(Limit::Margin, target);
        let deadline = &context.deadline();
        LocalSearch { limits, deadline, ..*self }.shifted_to_margin(&flat)
    }

    /// Either-or rules make the margin jump, which slopes cannot predict. So this tries the tariffs `mean + spread ·
    /// (levels − mean)`, each shifted to the margin's target, and returns the best that is feasible. The first pass has
    /// spreads from 0 (flat) to 1.5, and each later pass has a finer grid about the best so far.
    pub fn scan_spreads(&self, prices: &Prices) -> Option<Trial> {
        let mean_of = |offer: usize| {
            let levels = &prices.levels[self.schedule.levels_of(offer)];
            vec![levels.iter().sum::<f64>() / levels.len() as f64; levels.len()]
        };
        let means: Vec<f64> = (0..self.schedule.offers.len()).flat_map(mean_of).collect();
        let try_spread = |&spread: &f64| {
            let levels = prices.levels.iter().zip(&means).map(|(level, mean)| mean + spread * (level - mean));
            Some((spread, self.shifted_to_margin(&prices.with_levels(levels.collect()))?))
        };
        let mut centre = 0.75;
        let mut half_width = 0.75;
        let mut best: Option<Trial> = None;
        for intervals in SCAN_INTERVALS {
            let spread =
                |index: u32| centre + half_width * (2.0 * f64::from(index) / f64::from(intervals) - 1.0);
            let spreads: Vec<f64> = (0..=intervals).map(spread).collect();
            for (spread, trial) in parallel::map(&spreads, try_spread).into_iter().flatten() {
                if best.as_ref().is_none_or(|best| self.value(&trial) > self.value(best)) {
                    centre = spread;
                    best = Some(trial);
                }
            }
            if best.is_none() {
                break;
            }
            half_width *= 1.5 / f64::from(intervals);
        }
        best
    }

    /// Adds one amount to all levels, by the secant method, until the hub just keeps its margin. Returns the best
    /// feasible trial on the way. With no margin to keep, it tries the prices as they are.
    fn shifted_to_margin(&self, prices: &Prices) -> Option<Trial> {
        let context = self.context;
        let Some(target) = self.limits.get(Limit::Margin) else {
            let trial = (!self.deadline.has_passed())
                .then(|| context.trial_within(self.limits, self.schedule, prices))?;
            return trial.ok().filter(|trial| context.is_feasible(self.limits, trial));
        };
        let tolerance = SECANT_TOLERANCE * context.scales.money;
        // If demand did not respond, the margin would rise with the shift at the rate of the baseline's energy. That is
        // the first slope, and later ones are clamped around it, since a secant across a jump can have any slope.
        let energy = context.scales.money / context.scales.price;
        let mut shift = 0.0;
        let mut previous = None;
        let mut best: Option<Trial> = None;
        for _ in (0..MAX_SECANT_TRIALS).take_while(|_| !self.deadline.has_passed()) {
            let shifted = prices.map_levels(|level| level + shift);
            let Ok(trial) = context.trial_within(self.limits, self.schedule, &shifted) else {
                break;
            };
            let excess = trial.results.hub_margin? - target - tolerance;
            if context.is_feasible(self.limits, &trial)
                && best.as_ref().is_none_or(|best| self.value(&trial) > self.value(best))
            {
                best = Some(trial);
            }
            if excess.abs() < tolerance {
                break;
            }
            let slope = previous
                .map_or(energy, |(last_shift, last_excess)| (excess - last_excess) / (shift - last_shift));
            previous = Some((shift, excess));
            shift -= excess / slope.clamp(0.1 * energy, 3.0 * energy);
        }
        best
    }
}
