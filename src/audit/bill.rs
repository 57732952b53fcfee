//! A customer's bill, written out again from the manual.

use super::book::Sum;
use crate::demand::Member;
use crate::tariff::{Adjustment, Bill, Blocks, Charges, Quote, Tariff};
use std::borrow::Cow;

/// A tariff at its reported prices.
pub(super) struct Terms<'a> {
    tariff: &'a Tariff,
    pub charges: Cow<'a, Charges>,
    price: &'a [f64],
    adjustment: Adjustment,
    pub hours: f64,
}

/// What a customer's use costs, before the fixed charge, the minimum and the tax.
pub(super) struct Use {
    /// By cycle, the energy taken and its cost, less what exports earn.
    pub taken: Vec<f64>,
    energy: Vec<f64>,
    /// The sum of the sizes of the terms of that cost.
    size: f64,
    /// By peak charge, the peak of its own window, the billed demand and its cost.
    pub peaks: Vec<f64>,
    pub billed: Vec<f64>,
    pub demand: Vec<f64>,
    /// By cycle and class from 1.
    pub mean_prices: Vec<Vec<f64>>,
}

/// A bill, and the sum of the sizes of its terms. Imports and exports may cancel, but their rounding does not.
#[derive(Clone, Copy)]
pub(super) struct Worked {
    pub bill: Bill,
    pub size: f64,
}

/// Every unit costs the first price, and each limit passed adds the difference to the units beyond it.
fn through(blocks: &Blocks, amount: f64, unit: f64, price: impl Fn(f64) -> f64) -> f64 {
    let beyond = |(limit, prices): (&f64, &[f64])| {
        (amount - limit * unit).max(0.0) * (price(prices[1]) - price(prices[0]))
    };
    amount * price(blocks.prices[0])
        + blocks.limits.iter().zip(blocks.prices.windows(2)).map(beyond).sum::<f64>()
}

fn highest(load: &[f64]) -> f64 {
    load.iter().fold(0.0, |most, load| if *load > most { *load } else { most })
}

impl<'a> Terms<'a> {
    pub fn new(tariff: &'a Tariff, quote: &'a Quote, hours: f64) -> Self {
        let charges = tariff
            .charges
            .as_deref()
            .map_or_else(|| Cow::Owned(Charges::none(quote.price.len())), Cow::Borrowed);
        Self { tariff, charges, price: &quote.price, adjustment: quote.adjustment, hours }
    }

    pub fn block_price(&self, stated: f64) -> f64 {
        let Tariff { markup, adder, floor, cap, .. } = *self.tariff;
        ((stated + stated * markup + adder) * self.adjustment.scale + self.adjustment.adder)
            .max(floor)
            .min(cap)
    }

    pub fn cost_of_use(&self, load: &[f64]) -> Use {
        let charges = &*self.charges;
        let peaks: Vec<f64> = charges
            .peaks
            .iter()
            .map(|charge| charge.window.iter().map(|run| highest(&load[run.clone()])).fold(0.0, f64::max))
            .collect();
        let mut billed = peaks.clone();
        for (billed, ratchet) in billed
            .iter_mut()
            .zip(&charges.peaks)
            .filter_map(|(billed, charge)| Some((billed, charge.ratchet.as_ref()?)))
        {
            *billed = billed
                .max(ratchet.share * ratchet.others.iter().map(|&other| peaks[other]).fold(0.0, f64::max));
        }
        let demand = charges
            .peaks
            .iter()
            .zip(&billed)
            .map(|(charge, billed)| through(&charge.blocks, *billed, 1.0, |price| price))
            .collect();
        let mut cost = Use {
            taken: Vec::new(),
            energy: Vec::new(),
            size: 0.0,
            peaks,
            billed,
            demand,
            mean_prices: Vec::new(),
        };
        for cycle in &charges.cycles {
            let taken = self.hours * load[cycle.steps.clone()].iter().map(|load| load.max(0.0)).sum::<f64>();
            let mean = |blocks: &Blocks| {
                let unit =
                    cycle.billed_demand.filter(|_| blocks.per_peak).map_or(1.0, |charge| cost.billed[charge]);
                match taken > 0.0 {
                    true => through(blocks, taken, unit, |price| self.block_price(price)) / taken,
                    false => self.block_price(blocks.prices[0]),
                }
            };
            let means: Vec<f64> = cycle.blocks.iter().map(mean).collect();
            let mut energy = Sum::default();
            for step in cycle.steps.clone() {
                let price = match load[step] < 0.0 {
                    true => charges.export_price.get(step).copied().unwrap_or(0.0),
                    false => self.price_of(step, &means),
                };
                energy.add(if price.is_nan() { 0.0 } else { load[step] * price });
            }
            // Blocks of both signs cancel within their mean price.
            let first_prices = cycle.blocks.iter().map(|blocks| self.block_price(blocks.prices[0]).abs());
            cost.size += self.hours * energy.size + taken * first_prices.fold(0.0, f64::max);
            cost.taken.push(taken);
            cost.energy.push(self.hours * energy.net);
            cost.mean_prices.push(means);
        }
        cost
    }

    /// `means` are the mean prices of the blocks of the step's cycle.
    pub fn price_of(&self, step: usize, means: &[f64]) -> f64 {
        usize::from(self.charges.class[step]).checked_sub(1).map_or(self.price[step], |class| means[class])
    }

    pub fn has_no_price(&self, step: usize) -> bool {
        self.price[step].is_nan()
    }

    pub fn incentive(&self, step: usize) -> f64 {
        self.tariff.incentive.as_ref().map_or(0.0, |incentive| incentive[step])
    }

    /// By step, with blocks at their mean price.
    pub fn paid_at(&self, usage: &Use) -> Vec<f64> {
        let cycles = self.charges.cycles.iter().zip(&usage.mean_prices);
        cycles
            .flat_map(|(cycle, means)| cycle.steps.clone().map(move |step| self.price_of(step, means)))
            .collect()
    }

    pub fn bill(&self, load: &[f64]) -> Worked {
        let (charges, Use { energy, demand, size, .. }) = (&*self.charges, self.cost_of_use(load));
        let fixed: Vec<f64> = charges
            .cycles
            .iter()
            .map(|cycle| cycle.fixed + self.adjustment.fixed * cycle.steps.len() as f64 / load.len() as f64)
            .collect();
        let mut due: Vec<f64> = energy.iter().zip(&fixed).map(|(energy, fixed)| energy + fixed).collect();
        charges.peaks.iter().zip(&demand).for_each(|(charge, cost)| due[charge.cycle] += cost);
        let lifted: Vec<f64> =
            due.iter().zip(&charges.cycles).map(|(due, cycle)| due.max(cycle.minimum)).collect();
        let yearly = charges
            .yearly_minimums
            .iter()
            .map(|year| (year.amount - lifted[year.cycles.clone()].iter().sum::<f64>()).max(0.0));
        let size = size + fixed.iter().map(|fixed| fixed.abs()).sum::<f64>() + self.adjustment.fixed.abs();
        let [energy, demand, fixed, due, lifted] =
            [&energy, &demand, &fixed, &due, &lifted].map(|parts| parts.iter().sum::<f64>());
        let payment = lifted + yearly.sum::<f64>();
        let bill = Bill {
            energy,
            demand,
            fixed,
            minimum: payment - due,
            tax: payment * charges.tax,
            total: payment + payment * charges.tax,
        };
        Worked { bill, size: size + size_of(&bill) }
    }

    pub fn earned(&self, baseline: &[f64], demand: &[f64]) -> f64 {
        let incentive = self.tariff.incentive.as_deref().unwrap_or_default();
        (0..incentive.len())
            .map(|step| self.hours * incentive[step] * (baseline[step] - demand[step]).max(0.0))
            .sum()
    }
}

pub(super) fn size_of(bill: &Bill) -> f64 {
    bill.parts().iter().map(|part| part.abs()).sum()
}

/// The first part of a bill that is not as `expected`.
pub(super) fn difference(found: &Bill, Worked { bill: expected, size }: Worked) -> Option<String> {
    let parts = Bill::PARTS.into_iter().zip(found.parts().into_iter().zip(expected.parts()));
    parts
        .filter(|(_, (found, expected))| {
            !super::book::within((found - expected).abs(), 0.1 * super::TOLERANCE * size)
        })
        .map(|(part, (found, expected))| format!("has {found} for `{part}`, and the tariff gives {expected}"))
        .next()
}

/// What is wrong with the bill of a member's baseline, if anything is.
pub fn check_bill(
    tariff: &Tariff,
    quote: &Quote,
    hours: f64,
    member: &Member,
    found: &Bill,
) -> Option<String> {
    difference(found, Terms::new(tariff, quote, hours).bill(&member.baseline))
        .map(|fault| format!("the bill of `{}` {fault}", member.name))
}
