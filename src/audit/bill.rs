//! A customer's bill, written out again from the manual, and whether a price is its slope.

use crate::demand::Member;
use crate::tariff::{Adjustment, Bill, Blocks, Charges, Quote, Tariff, View};
use std::borrow::Cow;

/// The share of a load by which the slope of its bill is felt.
const NUDGE: f64 = 1e-6;

/// A tariff at its reported prices.
pub(super) struct Terms<'a> {
    tariff: &'a Tariff,
    charges: Cow<'a, Charges>,
    price: &'a [f64],
    adjustment: Adjustment,
    hours: f64,
}

/// What a customer's use costs, before the fixed charge, the minimum and the tax.
struct Use {
    /// By cycle.
    energy: Vec<f64>,
    /// By peak charge.
    demand: Vec<f64>,
    /// By cycle and class from 1.
    mean_prices: Vec<Vec<f64>>,
}

/// Every unit costs the first price, and each limit passed adds the difference to the units beyond it.
fn through(blocks: &Blocks, amount: f64, unit: f64, price: impl Fn(f64) -> f64) -> f64 {
    let beyond = |(limit, prices): (&f64, &[f64])| {
        (amount - limit * unit).max(0.0) * (price(prices[1]) - price(prices[0]))
    };
    amount * price(blocks.prices[0])
        + blocks.limits.iter().zip(blocks.prices.windows(2)).map(beyond).sum::<f64>()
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

    fn cost_of_use(&self, load: &[f64]) -> Use {
        let charges = &*self.charges;
        let peaks: Vec<f64> = charges
            .peaks
            .iter()
            .map(|charge| charge.steps().map(|step| load[step]).fold(0.0, f64::max))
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
        let mut cost = Use { energy: Vec::new(), demand, mean_prices: Vec::new() };
        for cycle in &charges.cycles {
            let taken = (self.hours
                * load[cycle.steps.clone()].iter().map(|load| load.max(0.0)).sum::<f64>())
            .max(f64::MIN_POSITIVE.sqrt());
            let mean = |blocks: &Blocks| {
                let unit =
                    cycle.billed_demand.filter(|_| blocks.per_peak).map_or(1.0, |charge| billed[charge]);
                through(blocks, taken, unit, |price| self.block_price(price)) / taken
            };
            let means: Vec<f64> = cycle.blocks.iter().map(mean).collect();
            let of_step = |step: usize| match load[step] {
                export if export < 0.0 => export * charges.export_price.get(step).copied().unwrap_or(0.0),
                taken => {
                    Some(taken * self.price_of(step, &means)).filter(|cost| !cost.is_nan()).unwrap_or(0.0)
                }
            };
            cost.energy.push(self.hours * cycle.steps.clone().map(of_step).sum::<f64>());
            cost.mean_prices.push(means);
        }
        cost
    }

    fn price_of(&self, step: usize, means: &[f64]) -> f64 {
        usize::from(self.charges.class[step]).checked_sub(1).map_or(self.price[step], |class| means[class])
    }

    /// By step, with blocks at their mean price.
    pub fn paid(&self, load: &[f64]) -> Vec<f64> {
        let cycles = self.charges.cycles.iter().zip(self.cost_of_use(load).mean_prices);
        cycles
            .flat_map(|(cycle, means)| cycle.steps.clone().map(move |step| self.price_of(step, &means)))
            .collect()
    }

    pub fn bill(&self, load: &[f64]) -> Bill {
        let (charges, Use { energy, demand, .. }) = (&*self.charges, self.cost_of_use(load));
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
        let [energy, demand, fixed, due, lifted] =
            [&energy, &demand, &fixed, &due, &lifted].map(|parts| parts.iter().sum::<f64>());
        let payment = lifted + yearly.sum::<f64>();
        Bill {
            energy,
            demand,
            fixed,
            minimum: payment - due,
            tax: payment * charges.tax,
            total: payment + payment * charges.tax,
        }
    }

    pub fn earned(&self, baseline: &[f64], demand: &[f64]) -> f64 {
        let incentive = self.tariff.incentive.as_deref().unwrap_or_default();
        (0..incentive.len())
            .map(|step| self.hours * incentive[step] * (baseline[step] - demand[step]).max(0.0))
            .sum()
    }

    /// Whether a customer with this `load` perceives `price`.
    pub fn is_perceived(&self, load: &[f64], price: &[f64], view: View) -> bool {
        let incentive = |step: usize| self.tariff.incentive.as_ref().map_or(0.0, |incentive| incentive[step]);
        let untaxed: Vec<f64> =
            (0..load.len()).map(|step| (price[step] - incentive(step)) / (1.0 + self.charges.tax)).collect();
        if view == View::Marginal && self.tariff.depends_on_use() {
            return self.is_slope(load, &untaxed);
        }
        let (mut means, cost) = (self.paid(load), self.cost_of_use(load));
        for (charge, cost) in self.charges.peaks.iter().zip(cost.demand) {
            let energy: f64 = charge.steps().map(|step| self.hours * load[step].max(0.0)).sum();
            charge.steps().filter(|_| energy > 0.0).for_each(|step| means[step] += cost / energy);
        }
        let size = 1e-6 * super::book::peak(&means).max(super::book::peak(price));
        means
            .iter()
            .zip(untaxed)
            .all(|(mean, found)| (mean - found).abs() <= size || (mean.is_nan() && found.is_nan()))
    }

    /// Along any change of the load, the price must lie between the bill's slopes to either side, which differ on a
    /// threshold and among equal peaks. The changes tried keep ties in the whole, keep them in each cycle, and keep none.
    fn is_slope(&self, load: &[f64], price: &[f64]) -> bool {
        let scatter = |place: usize| (place as f64 * 0.754_877_666 + 0.3).fract() * 2.0 - 1.0;
        let cycles = self.charges.cycles.iter().enumerate();
        let by_cycle: Vec<f64> =
            cycles.flat_map(|(place, cycle)| cycle.steps.clone().map(move |_| scatter(place))).collect();
        let cost = |load: &[f64]| {
            let Use { energy, demand, .. } = self.cost_of_use(load);
            energy.iter().chain(&demand).sum::<f64>()
        };
        let here = cost(load);
        // The peaks of the last charge, and of every other one, each move by themselves too.
        let peaks = &self.charges.peaks;
        let tops = |charges: &mut dyn Iterator<Item = &crate::tariff::PeakCharge>| {
            let mut is_top = vec![0.0; load.len()];
            for charge in charges {
                let top = charge.steps().map(|step| load[step]).fold(0.0, f64::max);
                charge
                    .steps()
                    .filter(|&step| load[step] >= top * (1.0 - 1e-9))
                    .for_each(|step| is_top[step] = 1.0);
            }
            is_top
        };
        let (last, alternate) = (tops(&mut peaks.iter().rev().take(1)), tops(&mut peaks.iter().step_by(2)));
        let factors: [&dyn Fn(usize) -> f64; 5] =
            [&|_| 1.0, &|step| by_cycle[step], &scatter, &|step| last[step], &|step| alternate[step]];
        factors.iter().take(if peaks.is_empty() { 3 } else { 5 }).all(|factor| {
            let change = |step: usize| factor(step) * load[step].max(0.0);
            let [down, up] = [-NUDGE, NUDGE].map(|nudge| {
                (cost(&(0..load.len()).map(|step| load[step] + nudge * change(step)).collect::<Vec<_>>())
                    - here)
                    / nudge
            });
            let terms = || {
                (0..load.len())
                    .map(|step| self.hours * price[step] * change(step))
                    .filter(|term| !term.is_nan())
            };
            let (found, allowance) =
                (terms().sum::<f64>(), 1e-4 * terms().map(f64::abs).sum::<f64>() + 1e-7 * here.abs());
            down.min(up) - allowance <= found && found <= down.max(up) + allowance
        })
    }
}

/// The first part of a bill that is not as `expected`.
pub(super) fn difference(found: &Bill, expected: &Bill) -> Option<String> {
    let size: f64 = expected.parts().iter().map(|part| part.abs()).sum();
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
    difference(found, &Terms::new(tariff, quote, hours).bill(&member.baseline))
        .map(|fault| format!("the bill of `{}` {fault}", member.name))
}
