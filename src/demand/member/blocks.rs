//! The block that a member ends in, or the price between two blocks that leaves it on their threshold.

use super::{Search, Trial};
use crate::demand::Form;
use crate::hub::Series;
use crate::tariff::{Blocks, Slopes, Usage};
use std::borrow::Cow;

/// The share of a Newton step that a cycle takes. Limits on demand can make whole steps leap back and forth.
#[derive(Clone, Default)]
pub(super) struct Pace {
    halvings: i32,
    last: f64,
    size: f64,
}

impl Pace {
    fn share_of(&mut self, step: f64, size: f64) -> f64 {
        if step * self.last < 0.0 && step.abs() > 0.4 * self.last.abs() {
            self.halvings = (self.halvings + 1).min(40);
        } else if step * self.last > 0.0 && step.abs() > 0.4 * self.last.abs() {
            self.halvings = (self.halvings - 1).max(0);
        }
        (self.last, self.size) = (step, size);
        0.5_f64.powi(self.halvings)
    }

    /// A short step that is only a small share of a long one is no answer.
    pub fn is_at_rest(&self) -> bool {
        self.last.abs() <= 1e-7 * self.size
    }
}

/// A cycle's energy by class, as a straight line in each class's slope.
struct Line<'a> {
    energy: &'a [f64],
    slopes: &'a [f64],
    /// The change of each class's energy with its slope.
    give: Vec<f64>,
    /// The energy of the baseline.
    usual: f64,
}

impl Search<'_> {
    /// Gives, by step, how its drive moves if all prices rise alike; empty if there are no blocks.
    pub(super) fn move_blocks(
        &self,
        price: &[f64],
        trial: &Trial,
        usage: &Usage,
        slopes: &mut Slopes,
        paces: &mut [Pace],
    ) -> Series {
        let (rates, baseline, [least, most]) =
            (&self.setting.rates, &self.member.baseline, self.setting.limits);
        if !rates.charges.has_blocks() {
            return Vec::new();
        }
        let scale = if self.kernel.elasticity.conserve_energy { 0.0 } else { self.member.elasticity_scale };
        let steepness = |(price, reference): (&f64, &f64)| scale * self.form.steepness(*price, *reference);
        let pull = self.kernel.apply(&price.iter().zip(self.reference).map(steepness).collect::<Series>());
        for (place, cycle) in
            rates.charges.cycles.iter().enumerate().filter(|(_, cycle)| !cycle.blocks.is_empty())
        {
            let (mut give, mut usual) = (vec![0.0; cycle.blocks.len() + 1], 0.0);
            for step in cycle.steps.clone().filter(|&step| baseline[step] > 0.0) {
                usual += rates.hours * baseline[step];
                if (least..=most).contains(&trial.wanted[step]) {
                    let size = if self.form == Form::Linear { baseline[step] } else { trial.demand[step] };
                    give[usize::from(rates.charges.class[step])] +=
                        (1.0 + rates.charges.tax) * rates.hours * size * pull[step];
                }
            }
            let blocks = rates.blocks_for(place, usage);
            let found = Line { energy: &usage.energy[place], slopes: &slopes.blocks[place], give, usual }
                .solve(&blocks);
            let steps = || found.iter().zip(&slopes.blocks[place]).map(|(found, slope)| found - slope);
            let size = blocks
                .iter()
                .flat_map(|blocks| &blocks.prices)
                .fold(0.0, |most, price| price.abs().max(most));
            let share = paces[place].share_of(
                steps().fold(0.0, |most, step| if step.abs() > most.abs() { step } else { most }),
                size,
            );
            for (slope, found) in slopes.blocks[place].iter_mut().zip(found) {
                *slope += share * (found - *slope);
            }
        }
        pull
    }
}

impl Line<'_> {
    fn energy_at(&self, slopes: &[f64]) -> Vec<f64> {
        (0..slopes.len())
            .map(|class| self.energy[class] + self.give[class] * (slopes[class] - self.slopes[class]))
            .collect()
    }

    /// The slopes that are those of the energy which they lead to. The classes' shares are lagged, and move little.
    fn solve(&self, blocks: &[Cow<Blocks>]) -> Vec<f64> {
        let mut limits: Vec<f64> = blocks.iter().flat_map(|blocks| &blocks.limits).copied().collect();
        limits.sort_by(f64::total_cmp);
        limits.dedup();
        let mut slopes = self.slopes.to_vec();
        for _ in 0..30 {
            let energy: Vec<f64> =
                self.energy_at(&slopes).into_iter().map(|energy| energy.max(0.0)).collect();
            let shares = crate::tariff::class_shares(&energy);
            let offsets = crate::tariff::class_offsets(blocks, &shares, energy.iter().sum());
            let marginal = self.marginal_price(&limits, self.energy_at(&offsets).iter().sum(), |amount| {
                crate::tariff::common_marginal_price(blocks, &shares, amount)
            });
            let next: Vec<f64> = offsets.iter().map(|offset| offset + marginal).collect();
            let is_done =
                next.iter().zip(&slopes).all(|(next, slope)| (next - slope).abs() <= 1e-14 * marginal.abs());
            slopes = next;
            if is_done {
                break;
            }
        }
        slopes
    }

    /// `free` is the energy at a marginal price of zero. Where prices fall there may be several answers, and the one
    /// nearest to the baseline is taken.
    fn marginal_price(&self, limits: &[f64], free: f64, price_at: impl Fn(f64) -> f64) -> f64 {
        let (give, mut best) = (self.give.iter().sum::<f64>(), (f64::INFINITY, f64::NAN));
        let mut offer = |energy: f64, price: f64| {
            if (energy - self.usual).abs() < best.0 {
                best = ((energy - self.usual).abs(), price);
            }
        };
        let (mut start, mut passes_start) = (f64::NEG_INFINITY, true);
        for &end in limits.iter().chain([&f64::INFINITY]) {
            let price = price_at(end);
            let energy = free + give * price;
            if energy > start && energy <= end {
                offer(energy, price);
            } else if energy <= start && passes_start {
                offer(start, (start - free) / give);
            }
            (start, passes_start) = (end, energy > end);
        }
        best.1
    }
}
