//! The price that a customer perceives: the slope of its bill in each step's energy.

use super::bill::{Rates, Usage};
use super::charges::Blocks;
use schemars::JsonSchema;
use serde::Deserialize;
use std::borrow::Cow;

/// How customers see blocks and demand charges.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum View {
    /// By what one more unit would cost.
    #[default]
    Marginal,
    /// By what a unit costs on average (Ito 2014).
    Average,
}

/// What blocks and peak charges add to the steps' own prices, before tax.
#[derive(Clone)]
pub struct Slopes {
    /// By cycle and class.
    pub blocks: Vec<Vec<f64>>,
    /// By step, the extra price of all peak charges together; empty for none.
    pub peaks: Vec<f64>,
}

impl Rates<'_> {
    pub fn slopes(&self, load: &[f64], view: View) -> Slopes {
        let usage = self.usage(load);
        if view == View::Average {
            return Slopes {
                blocks: self.mean_block_prices(&usage),
                peaks: self.spread_peak_charges(load, &usage),
            };
        }
        let of_cycle = |cycle: usize| {
            let (blocks, energy) = (self.blocks_for(cycle, &usage), &usage.energy[cycle]);
            let (total, shares) = (usage.of_cycle(cycle), Self::shares(energy));
            let marginal = Self::marginal_price(&blocks, &shares, total);
            Self::offsets(&blocks, &shares, total).into_iter().map(|offset| offset + marginal).collect()
        };
        Slopes {
            blocks: (0..self.blocks.len()).map(of_cycle).collect(),
            peaks: self.charges_on_peaks(load, &usage),
        }
    }

    fn no_extras(&self) -> Vec<f64> {
        vec![0.0; if self.charges.peaks.is_empty() { 0 } else { self.price.len() }]
    }

    /// Steps that share the peak share its charge.
    fn charges_on_peaks(&self, load: &[f64], usage: &Usage) -> Vec<f64> {
        let mut extras = self.no_extras();
        for (charge, &billed) in usage.billed_demand.iter().enumerate().filter(|(_, billed)| **billed > 0.0) {
            let price = self.charges.peaks[charge].blocks.marginal_price(billed)
                + self.peak_price_of_blocks(charge, usage);
            let highest: Vec<(usize, f64)> = self
                .charges
                .windows_of(charge)
                .filter(|&(window, share)| share * usage.peaks[window] >= billed)
                .flat_map(|(window, share)| self.charges.peaks[window].steps().map(move |step| (step, share)))
                .filter(|&(step, share)| share * load[step] >= billed)
                .collect();
            for &(step, share) in &highest {
                extras[step] += price.max(0.0) * share / (self.hours * highest.len() as f64);
            }
        }
        extras
    }

    fn spread_peak_charges(&self, load: &[f64], usage: &Usage) -> Vec<f64> {
        let mut extras = self.no_extras();
        for (charge, &billed) in self.charges.peaks.iter().zip(&usage.billed_demand) {
            let energy = self.hours * charge.steps().map(|step| load[step].max(0.0)).sum::<f64>();
            let price = if energy > 0.0 { charge.blocks.cost(billed) / energy } else { 0.0 };
            charge.steps().for_each(|step| extras[step] += price);
        }
        extras
    }

    /// Of each class in a cycle's energy; equal where there is none.
    pub fn shares(energy: &[f64]) -> Vec<f64> {
        let total: f64 = energy.iter().sum();
        energy.iter().map(|own| if total > 0.0 { own / total } else { 1.0 / energy.len() as f64 }).collect()
    }

    /// What one more unit costs in the blocks, if it is shared among the classes as the rest is.
    pub fn marginal_price(blocks: &[Cow<Blocks>], shares: &[f64], total: f64) -> f64 {
        blocks.iter().zip(&shares[1..]).map(|(blocks, share)| share * blocks.marginal_price(total)).sum()
    }

    /// By class, how much more than that a unit of its own costs, since it raises the class's share too.
    pub fn offsets(blocks: &[Cow<Blocks>], shares: &[f64], total: f64) -> Vec<f64> {
        let mut means: Vec<f64> =
            [0.0].into_iter().chain(blocks.iter().map(|blocks| blocks.mean_price(total))).collect();
        let overall: f64 = means.iter().zip(shares).map(|(mean, share)| mean * share).sum();
        means.iter_mut().for_each(|mean| *mean -= overall);
        means
    }

    /// What one more unit of billed demand costs by moving the limits of blocks that go by it.
    pub fn peak_price_of_blocks(&self, charge: usize, usage: &Usage) -> f64 {
        let cycle = self.charges.peaks[charge].cycle;
        if self.charges.cycles[cycle].billed_demand != Some(charge) {
            return 0.0;
        }
        let (total, shares) = (usage.of_cycle(cycle), Self::shares(&usage.energy[cycle]));
        let of_class = |(blocks, share): (&Blocks, &f64)| {
            let passed = blocks
                .limits
                .iter()
                .zip(blocks.prices.windows(2))
                .filter(|(limit, _)| blocks.per_peak && *limit * usage.billed_demand[charge] < total);
            share * passed.map(|(limit, prices)| limit * (prices[0] - prices[1])).sum::<f64>()
        };
        self.blocks[cycle].iter().zip(&shares[1..]).map(of_class).sum()
    }

    /// With tax, and with any incentive that a unit forgoes.
    pub fn perceived(&self, slopes: &Slopes) -> Vec<f64> {
        let (mut price, with_tax) = (self.price.to_vec(), 1.0 + self.charges.tax);
        for (cycle, slopes) in self.charges.cycles.iter().zip(&slopes.blocks) {
            for (price, class) in
                price[cycle.steps.clone()].iter_mut().zip(&self.charges.class[cycle.steps.clone()])
            {
                *price = with_tax * (*price + slopes[usize::from(*class)]);
            }
        }
        for (price, extra) in price.iter_mut().zip(&slopes.peaks) {
            *price += with_tax * extra;
        }
        for (price, incentive) in price.iter_mut().zip(self.incentive.unwrap_or_default()) {
            *price += incentive;
        }
        price
    }
}
