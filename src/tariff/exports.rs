//! What exports earn: a price in each step, or energy that comes off imports under net metering.
//!
//! Under net metering, a *netting* `n` is one tariff period within one billing cycle. Its exports, and the energy that
//! the period's last netting banked, come off its imports:
//!
//! ```text
//! N_n = imports_n − exports_n − B_previous        billed_n = max(0, N_n)        B_n = max(0, −N_n)
//! ```
//!
//! The billed energy pays the netting's price `m_n`, or goes through blocks. The surplus `B_n` is banked for the
//! period's next netting, unless a true-up comes first and pays for it.
//!
//! `m_n` is the plain mean of the netting's prices, without the non-bypassable charge. If those prices vary, as a
//! dynamic tariff's do, each step's difference from `m_n` is settled in money. So a customer who never has a surplus
//! pays or earns each step's own price, and the bill is linear but for the two `max` above.

use super::bill::{Rates, Usage};
use super::charges::{Blocks, Charges};
use super::slopes::View;
use std::borrow::Cow;

/// A surplus below this share of the energy that it is the balance of is rounding error, and counts as zero.
const CANCELLATION_TOLERANCE: f64 = 1e-13;

#[derive(Clone, Debug, Default)]
pub enum ExportCredit {
    #[default]
    None,
    /// What a unit of export earns in each step.
    Price(Vec<f64>),
    /// Exports earn this share of the step's price, or of the first block's, without the non-bypassable charge.
    RetailShare(f64),
    NetMetering(NetMetering),
}

#[derive(Clone, Debug)]
pub struct NetMetering {
    /// In the order of their billing cycles.
    pub nettings: Vec<Netting>,
    /// For each step, the index of its netting.
    pub netting_of_step: Vec<u32>,
    /// What a true-up pays for a unit of banked energy.
    pub price: f64,
}

/// The steps of one tariff period in one billing cycle, whose imports and exports are netted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Netting {
    pub cycle: usize,
    /// The class that all its steps have; see [`Charges::class`].
    pub class: u8,
    pub surplus: Surplus,
}

/// What becomes of a netting's surplus.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Surplus {
    /// It is banked for the later netting with this index.
    Banked(usize),
    /// A true-up pays for it at the end of the billing cycle with this index.
    Paid(usize),
    /// It is still banked when the run ends.
    Unpaid,
}

/// The energy of one netting.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Balance {
    pub imports: f64,
    pub exports: f64,
    /// The imports, less the exports and the energy that was banked before.
    pub net: f64,
}

/// What net metering adds to the slope of the bill in the steps of one netting, before tax. Both parts are zero for a
/// customer who never exports.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct NettingSlope {
    pub import: f64,
    pub export: f64,
}

impl Balance {
    pub fn billed(&self) -> f64 {
        self.net.max(0.0)
    }

    pub fn surplus(&self) -> f64 {
        if self.net < 0.0 { -self.net } else { 0.0 }
    }
}

impl NetMetering {
    /// Nets each tariff period of `period_of_step` in each billing cycle of `charges`. The periods are numbered from 0,
    /// and the steps of one must have the same class within a cycle. `ends_in_true_up` has an entry for each cycle.
    pub fn new(charges: &Charges, period_of_step: &[usize], ends_in_true_up: &[bool], price: f64) -> Self {
        let mut nettings: Vec<Netting> = Vec::new();
        let mut netting_of_step = Vec::with_capacity(period_of_step.len());
        // For each period, its latest netting since the last true-up.
        let mut open: Vec<Option<usize>> = vec![None; period_of_step.iter().max().map_or(0, |last| last + 1)];
        for (cycle, (billing, is_true_up)) in charges.cycles.iter().zip(ends_in_true_up).enumerate() {
            for step in billing.steps.clone() {
                let latest = &mut open[period_of_step[step]];
                let index = latest.filter(|&index| nettings[index].cycle == cycle).unwrap_or(nettings.len());
                if index == nettings.len() {
                    if let Some(previous) = latest.replace(index) {
                        nettings[previous].surplus = Surplus::Banked(index);
                    }
                    nettings.push(Netting { cycle, class: charges.class[step], surplus: Surplus::Unpaid });
                }
                netting_of_step.push(index as u32);
            }
            if *is_true_up {
                for index in open.iter_mut().filter_map(Option::take) {
                    nettings[index].surplus = Surplus::Paid(cycle);
                }
            }
        }
        Self { nettings, netting_of_step, price }
    }

    /// The index of a step's netting.
    pub fn netting_of(&self, step: usize) -> usize {
        self.netting_of_step[step] as usize
    }

    /// The balance of each netting for a `load` whose steps last so many `hours`.
    pub(super) fn balances(&self, load: &[f64], hours: f64) -> Vec<Balance> {
        let mut balances = vec![Balance::default(); self.nettings.len()];
        for (load, &index) in load.iter().zip(&self.netting_of_step) {
            let balance = &mut balances[index as usize];
            balance.imports += hours * load.max(0.0);
            balance.exports -= hours * load.min(0.0);
        }
        for (index, netting) in self.nettings.iter().enumerate() {
            let balance = &mut balances[index];
            balance.net += balance.imports - balance.exports;
            if balance.net.abs() <= CANCELLATION_TOLERANCE * balance.imports {
                balance.net = 0.0;
            }
            if let Surplus::Banked(next) = netting.surplus {
                balances[next].net = -balances[index].surplus();
            }
        }
        balances
    }

    /// The price `m_n` of each netting, from a quote's `price` that includes the `non_bypassable` charge. Steps with no
    /// price (NaN) are left out.
    pub(super) fn mean_prices(&self, price: &[f64], non_bypassable: f64) -> Vec<f64> {
        let mut means = vec![0.0; self.nettings.len()];
        let mut counts = vec![0.0; self.nettings.len()];
        for (step, price) in price.iter().enumerate().filter(|(_, price)| !price.is_nan()) {
            let index = self.netting_of(step);
            counts[index] += 1.0;
            // A running mean of equal prices is exactly that price, which a sum divided by a count is not.
            means[index] += (price - non_bypassable - means[index]) / counts[index];
        }
        means
    }
}

/// What a unit of export earns in each step, at a quote's `price` and `blocks`. Under net metering that is the value
/// of the import which it offsets, apart from blocks.
pub(super) fn export_prices<'a>(
    charges: &'a Charges,
    price: &[f64],
    blocks: &[Vec<Blocks>],
) -> Cow<'a, [f64]> {
    let bypassable = price.iter().map(|price| price - charges.non_bypassable);
    match &charges.exports {
        ExportCredit::None => Cow::Borrowed(&[]),
        ExportCredit::Price(price) => Cow::Borrowed(price),
        ExportCredit::NetMetering(_) => bypassable.collect(),
        ExportCredit::RetailShare(share) => {
            let first_block = charges.cycles.iter().zip(blocks).flat_map(|(cycle, blocks)| {
                let of_class =
                    |class: &u8| class.checked_sub(1).map_or(0.0, |k| blocks[usize::from(k)].prices[0]);
                charges.class[cycle.steps.clone()].iter().map(of_class)
            });
            bypassable.zip(first_block).map(|(price, block)| share * (price + block)).collect()
        }
    }
}

impl Rates<'_> {
    /// The energy that net metering still has banked for `load` when the run ends, which is never paid for.
    pub fn banked_energy(&self, load: &[f64]) -> f64 {
        let Some(metering) = self.charges.net_metering() else { return 0.0 };
        let balances = metering.nettings.iter().zip(metering.balances(load, self.hours));
        let unpaid = balances.filter(|(netting, _)| netting.surplus == Surplus::Unpaid);
        unpaid.fold(0.0, |sum, (_, balance)| sum + balance.surplus())
    }

    /// The price before tax that is worth as much to a customer as a true-up's price.
    pub fn true_up_value(&self) -> f64 {
        let price = self.charges.net_metering().map_or(0.0, |metering| metering.price);
        if self.charges.taxes_imports_alone { price / (1.0 + self.charges.tax) } else { price }
    }

    /// The slopes of each netting, if a unit of billed energy costs its netting's price plus `block_slopes`.
    ///
    /// At the margin, one more unit of a netting with a surplus costs what that surplus would have saved or earned
    /// later. On average, an import costs the full price, and an export earns the mean of what the netting's credits
    /// save now and what they save or earn later.
    pub(super) fn netting_slopes(
        &self,
        usage: &Usage,
        block_slopes: &[Vec<f64>],
        view: View,
    ) -> Vec<NettingSlope> {
        let Some(metering) = self.charges.net_metering() else { return Vec::new() };
        let mut credit_values = vec![0.0; metering.nettings.len()];
        let mut slopes = vec![NettingSlope::default(); metering.nettings.len()];
        for (index, (netting, balance)) in metering.nettings.iter().zip(&usage.balances).enumerate().rev() {
            let now = self.netting_prices[index] + block_slopes[netting.cycle][usize::from(netting.class)];
            credit_values[index] = now;
            if balance.net >= 0.0 {
                continue;
            }
            let later = match netting.surplus {
                Surplus::Banked(next) => credit_values[next],
                Surplus::Paid(_) => self.true_up_value(),
                Surplus::Unpaid => 0.0,
            };
            let banked_share = balance.surplus() / (balance.imports + balance.surplus());
            slopes[index] = match view {
                View::Marginal => NettingSlope { import: later - now, export: later - now },
                View::Average => NettingSlope { import: 0.0, export: banked_share * (later - now) },
            };
            credit_values[index] += slopes[index].export;
        }
        slopes
    }
}

#[cfg(test)]
mod tests;
