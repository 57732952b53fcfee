//! The *perceived price*: the derivative of a customer's bill with respect to the energy of each step.
//!
//! ```text
//! perceived_t = (1 + tax) · (price_t + block slope of t's class + netting slope + peak slope_t) + incentive_t
//! ```
//!
//! In the notation of `bill.rs`, the blocks of a cycle cost `Σ_k s_k · C_k(E)`, where `s_k = E_k / E`. One
//! more unit in class `j` raises both `E` and that class's share, so
//!
//! ```text
//! block slope_j = Σ_k s_k · C_k'(E)  +  (C_j(E) − Σ_k s_k · C_k(E)) / E
//!               = common marginal price + offset of class j
//! ```
//!
//! Net metering has a slope only where a netting has a surplus, as `exports.rs` explains.
//! A peak charge has a slope only in the steps that set its billed demand. The fixed charge has none, and the
//! minimum bill is left out: customers are taken not to respond to it.

use super::bill::{Rates, Usage, mean_prices};
use super::charges::Blocks;
use super::exports::NettingSlope;
use super::measure::PeakStep;
use serde::Deserialize;
use std::borrow::Cow;

/// How customers see blocks and demand charges.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum View {
    /// By what one more unit would cost.
    #[default]
    Marginal,
    /// By what a unit costs on average (Ito 2014).
    Average,
}

/// What blocks, net metering and peak charges add to each step's own price, before tax.
pub struct Slopes {
    /// The block slopes, by billing cycle and class.
    pub blocks: Vec<Vec<f64>>,
    /// The slopes of net metering, by netting. Empty stands for zeros.
    pub nettings: Vec<NettingSlope>,
    /// The slope of all peak charges together, by step. Empty stands for zeros.
    pub peaks: Vec<f64>,
}

impl Rates<'_> {
    /// The slopes of the bill at `load`. Under [`View::Average`] they are average prices instead of
    /// derivatives.
    pub fn slopes(&self, load: &[f64], view: View) -> Slopes {
        let usage = self.usage(load);
        if view == View::Average {
            let blocks = self.mean_block_prices(&usage);
            return Slopes {
                nettings: self.netting_slopes(&usage, &blocks, view),
                blocks,
                peaks: self.average_peak_prices(load, &usage),
            };
        }
        let block_slopes = |cycle: usize| {
            let blocks = self.blocks_for(cycle, &usage);
            let total = usage.of_cycle(cycle);
            let shares = class_shares(&usage.energy[cycle]);
            let marginal = common_marginal_price(&blocks, &shares, total);
            class_offsets(&blocks, &shares, total).into_iter().map(|offset| offset + marginal).collect()
        };
        let blocks: Vec<Vec<f64>> = (0..self.blocks.len()).map(block_slopes).collect();
        Slopes {
            nettings: self.netting_slopes(&usage, &blocks, view),
            blocks,
            peaks: self.marginal_peak_prices(load, &usage),
        }
    }

    fn zero_peak_slopes(&self) -> Vec<f64> {
        vec![0.0; if self.charges.peaks.is_empty() { 0 } else { self.price.len() }]
    }

    /// Puts each peak charge on the steps that set its billed demand. Steps that tie share the charge
    /// equally, which is one of the bill's subgradients there.
    fn marginal_peak_prices(&self, load: &[f64], usage: &Usage) -> Vec<f64> {
        let mut slopes = self.zero_peak_slopes();
        for (charge, &billed) in usage.billed_demand.iter().enumerate().filter(|(_, billed)| **billed > 0.0) {
            let price = self.charges.peaks[charge].blocks.marginal_price(billed)
                + self.peak_price_of_blocks(charge, usage);
            let binding_windows: Vec<(f64, Vec<PeakStep>)> = self
                .charges
                .windows_of(charge)
                .filter(|&(window, share)| share * usage.peaks[window] >= billed)
                .map(|(window, share)| {
                    (share, self.charges.peaks[window].peak_steps(load, usage.peaks[window]))
                })
                .collect();
            let step_count: usize = binding_windows.iter().map(|(_, steps)| steps.len()).sum();
            for (share, steps) in &binding_windows {
                let part = price.max(0.0) * share * steps.len() as f64 / step_count as f64;
                steps.iter().for_each(|step| slopes[step.step] += part * step.weight / self.hours);
            }
        }
        slopes
    }

    /// Spreads each peak charge evenly over the energy imported in its window.
    fn average_peak_prices(&self, load: &[f64], usage: &Usage) -> Vec<f64> {
        let mut slopes = self.zero_peak_slopes();
        for (charge, &billed) in self.charges.peaks.iter().zip(&usage.billed_demand) {
            let energy = self.hours * charge.steps().map(|step| load[step].max(0.0)).sum::<f64>();
            let price = if energy > 0.0 { charge.blocks.cost(billed) / energy } else { 0.0 };
            charge.steps().for_each(|step| slopes[step] += price);
        }
        slopes
    }

    /// What one more unit of billed demand adds to the cost of *energy*, where it widens blocks that are
    /// `per_peak`. Each limit that the cycle's energy has passed moves up, so some energy falls back into the
    /// block below it.
    pub fn peak_price_of_blocks(&self, charge: usize, usage: &Usage) -> f64 {
        let cycle = self.charges.peaks[charge].cycle;
        if self.charges.cycles[cycle].billed_demand != Some(charge) {
            return 0.0;
        }
        let total = usage.of_cycle(cycle);
        let shares = class_shares(&usage.energy[cycle]);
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

    /// The perceived price of an import in each step. An incentive counts as a price, because each unit that is used
    /// forgoes it.
    pub fn perceived(&self, slopes: &Slopes) -> Vec<f64> {
        let with_tax = 1.0 + self.charges.tax;
        let mut price = self.price.to_vec();
        for (cycle, slopes) in self.charges.cycles.iter().zip(&slopes.blocks) {
            let classes = &self.charges.class[cycle.steps.clone()];
            for (price, class) in price[cycle.steps.clone()].iter_mut().zip(classes) {
                *price = with_tax * (*price + slopes[usize::from(*class)]);
            }
        }
        if let Some(metering) = self.charges.net_metering().filter(|_| !slopes.nettings.is_empty()) {
            for (step, price) in price.iter_mut().enumerate() {
                *price += with_tax * slopes.nettings[metering.netting_of(step)].import;
            }
        }
        for (price, slope) in price.iter_mut().zip(&slopes.peaks) {
            *price += with_tax * slope;
        }
        for (price, incentive) in price.iter_mut().zip(self.incentive.unwrap_or_default()) {
            *price += incentive;
        }
        price
    }

    /// What a unit of export is worth to the customer in each step, with tax and any incentive.
    pub fn perceived_export(&self, slopes: &Slopes) -> Vec<f64> {
        let with_tax = self.charges.tax_factor_of_exports();
        let metering = self.charges.net_metering();
        let of_step = |step: usize| {
            let netted = metering.map_or(0.0, |metering| {
                let index = metering.netting_of(step);
                let netting = metering.nettings[index];
                slopes.blocks[netting.cycle][usize::from(netting.class)]
                    + slopes.nettings.get(index).map_or(0.0, |slope| slope.export)
            });
            with_tax * (self.export_price.get(step).unwrap_or(&0.0) + netted)
                + self.incentive.map_or(0.0, |incentive| incentive[step])
        };
        (0..self.price.len()).map(of_step).collect()
    }
}

/// The share `s_k` of each class in a billing cycle's `energy`. The shares are equal if no energy is used.
pub fn class_shares(energy: &[f64]) -> Vec<f64> {
    let total: f64 = energy.iter().sum();
    energy.iter().map(|part| if total > 0.0 { part / total } else { 1.0 / energy.len() as f64 }).collect()
}

/// The cost of one more unit of energy that is divided among the classes by their `shares`.
pub fn common_marginal_price(blocks: &[Cow<Blocks>], shares: &[f64], total: f64) -> f64 {
    blocks.iter().zip(&shares[1..]).map(|(blocks, share)| share * blocks.marginal_price(total)).sum()
}

/// The amount by which each class's block slope exceeds the common marginal price.
pub fn class_offsets(blocks: &[Cow<Blocks>], shares: &[f64], total: f64) -> Vec<f64> {
    let mut means = mean_prices(blocks, total);
    let overall: f64 = means.iter().zip(shares).map(|(mean, share)| mean * share).sum();
    means.iter_mut().for_each(|mean| *mean -= overall);
    means
}
