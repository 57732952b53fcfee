//! A customer's bill, written out again from the manual.
//!
//! ```text
//! due_c   = energy charges + demand charges + fixed charge       for each billing period ("cycle") c
//! payment = Σ_c max(due_c, minimum_c) + what is short of any yearly minimum − true-ups
//! total   = payment + tax · (payment + what exports earn, if the tax is on imports alone)
//! ```
//!
//! A step's energy costs the step's own price, or the mean price of its blocks at the cycle's total energy. A demand
//! charge bills the peak of its window. With a *ratchet* it bills at least a share of the highest of some other peaks.
//! A peak is the highest import, the mean of the highest *groups* of intervals, or the mean import at the system's peak.
//!
//! Under net metering, the energy that is left after netting pays its netting's mean price and its blocks. A step then
//! pays or earns only the difference of its own price from that mean, and only true-ups count as earnings of exports.

use super::net_metering::{NettedUsage, banked, netted_usage, netting_prices};
use crate::audit::tolerance::{Sum, TOTAL_TOLERANCE, within};
use crate::demand::Member;
use crate::tariff::{
    Adjustment, Bill, Blocks, Charges, ExportCredit, Measure, PeakCharge, Quote, Ranking, Surplus, Tariff,
};
use std::borrow::Cow;
use std::ops::Range;

/// A tariff at its reported prices.
pub struct PricedTariff<'a> {
    tariff: &'a Tariff,
    pub charges: Cow<'a, Charges>,
    price: &'a [f64],
    /// Under net metering, the mean price of each netting without the non-bypassable charge.
    pub netting_prices: Vec<f64>,
    adjustment: Adjustment,
    /// The length of a step in hours.
    pub hours: f64,
}

/// The parts of a bill that depend on a customer's load.
pub struct Usage {
    /// One for each of the tariff's demand charges.
    pub peaks: Vec<PeakUsage>,
    pub cycles: Vec<CycleUsage>,
    /// One for each netting, under net metering.
    pub nettings: Vec<NettedUsage>,
}

pub struct PeakUsage {
    /// The peak in the charge's own window.
    pub peak: f64,
    /// The billed demand, which a ratchet may raise above the peak.
    pub billed: f64,
    pub cost: f64,
}

pub struct CycleUsage {
    /// The energy that blocks count: the imports, or what net metering leaves of them.
    pub imported_energy: f64,
    /// The part of it in each [`Charges::class`].
    pub class_energy: Vec<f64>,
    /// The mean price of each of the cycle's sets of blocks.
    pub mean_prices: Vec<f64>,
    /// The cost of the imports, less what the exports earn.
    energy_cost: Sum,
    /// The earnings of exports that do not lower the tax.
    untaxed_earnings: f64,
    /// What a true-up pays at the end of the cycle.
    true_up: f64,
}

/// A bill that the audit has worked out, with the size of its terms before imports and exports cancel.
#[derive(Clone, Copy)]
pub struct ExpectedBill {
    pub bill: Bill,
    pub size: f64,
}

impl ExpectedBill {
    /// The bill's own parts are added to the `size` of the terms behind them.
    pub fn new(bill: Bill, size: f64) -> Self {
        Self { bill, size: size + bill.parts().iter().map(|part| part.abs()).sum::<f64>() }
    }

    /// Describes the first part of a reported bill that differs from this one.
    pub fn difference(&self, found: &Bill) -> Option<String> {
        let mut parts = Bill::PARTS.into_iter().zip(found.parts().into_iter().zip(self.bill.parts()));
        let (part, (found, expected)) = parts
            .find(|(_, (found, expected))| !within((found - expected).abs(), TOTAL_TOLERANCE * self.size))?;
        Some(format!("has {found} for `{part}`, and the tariff gives {expected}"))
    }
}

/// Returns a finding if `found` is not the bill of the member's baseline, or `banked` not what that leaves in the bank.
pub fn check_bill(
    tariff: &Tariff,
    quote: &Quote,
    hours: f64,
    member: &Member,
    found: &Bill,
    banked: f64,
) -> Option<String> {
    let tariff = PricedTariff::new(tariff, quote, hours);
    if let Some(difference) = tariff.bill(&member.baseline).difference(found) {
        return Some(format!("the bill of `{}` {difference}", member.name));
    }
    let expected = tariff.banked_energy(&member.baseline);
    let size = hours * member.baseline.iter().map(|load| load.abs()).sum::<f64>();
    (!within((banked - expected).abs(), TOTAL_TOLERANCE * size))
        .then(|| format!("`{}` has {banked} banked at the end, and the tariff gives {expected}", member.name))
}

/// Returns the cost of an `amount` in blocks whose limits are multiplied by `limit_scale`. Every unit costs the first
/// price, and each limit that is passed adds the difference in price for the units beyond it.
fn block_cost(blocks: &Blocks, amount: f64, limit_scale: f64, price: impl Fn(f64) -> f64) -> f64 {
    let beyond = |(limit, prices): (&f64, &[f64])| {
        (amount - limit * limit_scale).max(0.0) * (price(prices[1]) - price(prices[0]))
    };
    amount * price(blocks.prices[0])
        + blocks.limits.iter().zip(blocks.prices.windows(2)).map(beyond).sum::<f64>()
}

fn peak_import(load: &[f64]) -> f64 {
    load.iter().fold(0.0, |most, load| if *load > most { *load } else { most })
}

pub fn mean_import(load: &[f64], steps: &Range<usize>) -> f64 {
    load[steps.clone()].iter().filter(|load| **load > 0.0).sum::<f64>() / steps.len() as f64
}

/// Returns the highest mean import of an interval in each group.
pub fn group_peaks(ranking: &Ranking, load: &[f64]) -> Vec<f64> {
    let means: Vec<f64> = ranking.intervals.iter().map(|steps| mean_import(load, steps)).collect();
    ranking.groups.iter().map(|group| peak_import(&means[group.clone()])).collect()
}

/// Returns the `count` highest values, or all if there are fewer, from the highest down.
pub fn highest(values: &[f64], count: usize) -> Vec<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    sorted.into_iter().rev().take(count).collect()
}

fn measured_peak(charge: &PeakCharge, load: &[f64]) -> f64 {
    let counted: Vec<f64> = match &charge.measure {
        Measure::HighestStep => {
            return charge.window.iter().map(|steps| peak_import(&load[steps.clone()])).fold(0.0, f64::max);
        }
        Measure::MeanOfHighest(ranking) => highest(&group_peaks(ranking, load), ranking.count),
        Measure::AtSystemPeak(system) => {
            system.intervals.iter().map(|steps| mean_import(load, steps)).collect()
        }
    };
    counted.iter().sum::<f64>() / counted.len() as f64
}

impl<'a> PricedTariff<'a> {
    pub fn new(tariff: &'a Tariff, quote: &'a Quote, hours: f64) -> Self {
        let charges = tariff
            .charges
            .as_deref()
            .map_or_else(|| Cow::Owned(Charges::none(quote.price.len())), Cow::Borrowed);
        let netting_prices = charges
            .net_metering()
            .map_or(Vec::new(), |metering| netting_prices(metering, &quote.price, charges.non_bypassable));
        Self { tariff, charges, price: &quote.price, netting_prices, adjustment: quote.adjustment, hours }
    }

    /// Applies the tariff's markup, its adjustment for a revenue, and its floor and cap to a block's `stated` price.
    pub fn block_price(&self, stated: f64) -> f64 {
        let Tariff { markup, adder, floor, cap, .. } = *self.tariff;
        ((stated + stated * markup + adder) * self.adjustment.scale + self.adjustment.adder)
            .max(floor)
            .min(cap)
    }

    /// Returns the factor on the limits of a cycle's `blocks`: the billed demand if they are in kWh per kW, or else 1.
    pub fn limit_scale(&self, cycle: usize, blocks: &Blocks, peaks: &[PeakUsage]) -> f64 {
        let charge = self.charges.cycles[cycle].billed_demand.filter(|_| blocks.per_peak);
        charge.map_or(1.0, |charge| peaks[charge].billed)
    }

    pub fn usage(&self, load: &[f64]) -> Usage {
        let window_peaks: Vec<f64> =
            self.charges.peaks.iter().map(|charge| measured_peak(charge, load)).collect();
        let peak_usage = |(charge, &peak): (&PeakCharge, &f64)| {
            let billed = charge.ratchet.as_ref().map_or(peak, |ratchet| {
                peak.max(
                    ratchet.share
                        * ratchet.others.iter().map(|&other| window_peaks[other]).fold(0.0, f64::max),
                )
            });
            PeakUsage { peak, billed, cost: block_cost(&charge.blocks, billed, 1.0, |price| price) }
        };
        let peaks: Vec<PeakUsage> = self.charges.peaks.iter().zip(&window_peaks).map(peak_usage).collect();
        let metering = self.charges.net_metering();
        let nettings = metering.map_or(Vec::new(), |metering| netted_usage(metering, load, self.hours));
        let of_cycle = |cycle: usize| self.cycle_usage(cycle, load, &peaks, &nettings);
        let mut cycles: Vec<CycleUsage> = (0..self.charges.cycles.len()).map(of_cycle).collect();
        if let Some(metering) = metering {
            for (netting, used) in metering.nettings.iter().zip(&nettings) {
                if let Surplus::Paid(cycle) = netting.surplus {
                    cycles[cycle].true_up -= metering.price * used.net.min(0.0);
                }
            }
        }
        Usage { peaks, cycles, nettings }
    }

    /// Returns the indices of a cycle's nettings.
    fn nettings_of(&self, cycle: usize) -> Range<usize> {
        let nettings = self.charges.net_metering().map_or(&[][..], |metering| &metering.nettings);
        nettings.partition_point(|netting| netting.cycle < cycle)
            ..nettings.partition_point(|netting| netting.cycle <= cycle)
    }

    fn cycle_usage(
        &self,
        index: usize,
        load: &[f64],
        peaks: &[PeakUsage],
        nettings: &[NettedUsage],
    ) -> CycleUsage {
        let cycle = &self.charges.cycles[index];
        let metering = self.charges.net_metering();
        let mut class_energy = vec![0.0; cycle.blocks.len() + 1];
        match metering {
            Some(metering) => self.nettings_of(index).for_each(|netting| {
                class_energy[usize::from(metering.nettings[netting].class)] += nettings[netting].net.max(0.0)
            }),
            None => cycle.steps.clone().for_each(|step| {
                class_energy[usize::from(self.charges.class[step])] += self.hours * load[step].max(0.0)
            }),
        }
        let imported: f64 = class_energy.iter().sum();
        let mean_price = |blocks: &Blocks| {
            let limit_scale = self.limit_scale(index, blocks, peaks);
            match imported > 0.0 {
                true => block_cost(blocks, imported, limit_scale, |price| self.block_price(price)) / imported,
                false => self.block_price(blocks.prices[0]),
            }
        };
        let mean_prices: Vec<f64> = cycle.blocks.iter().map(mean_price).collect();
        let mut energy_cost = Sum::default();
        let mut untaxed_earnings = 0.0;
        for step in cycle.steps.clone() {
            let price = if load[step] < 0.0 { self.export_price(step) } else { self.price[step] };
            if price.is_nan() {
                continue;
            }
            let energy = self.hours * load[step];
            energy_cost += energy * price;
            match metering {
                Some(metering) => {
                    energy_cost += -energy * self.netting_prices[metering.netting_of_step[step] as usize]
                }
                None if self.charges.taxes_imports_alone && energy < 0.0 => {
                    untaxed_earnings -= energy * price
                }
                None => {}
            }
        }
        for netting in self.nettings_of(index) {
            energy_cost += self.netting_prices[netting] * nettings[netting].net.max(0.0);
        }
        for (energy, price) in class_energy[1..].iter().zip(&mean_prices) {
            energy_cost += energy * price;
        }
        // Blocks with prices of both signs cancel within their mean price, and imports cancel with the exports that are
        // netted. So all imports at the first price count in the size too.
        let first_prices = cycle.blocks.iter().map(|blocks| self.block_price(blocks.prices[0]).abs());
        let netted_imports: f64 = nettings[self.nettings_of(index)].iter().map(|used| used.imports).sum();
        energy_cost.size += imported.max(netted_imports) * first_prices.fold(0.0, f64::max);
        CycleUsage {
            imported_energy: imported,
            class_energy,
            mean_prices,
            energy_cost,
            untaxed_earnings,
            true_up: 0.0,
        }
    }

    /// Returns a step's own price, plus the mean price of its blocks if its [`Charges::class`] is not 0. The own price of
    /// such a step is the non-bypassable charge.
    pub fn import_price(&self, step: usize, mean_prices: &[f64]) -> f64 {
        let blocks = usize::from(self.charges.class[step]).checked_sub(1);
        self.price[step] + blocks.map_or(0.0, |blocks| mean_prices[blocks])
    }

    /// Returns what a unit of export earns in a step, before tax and before any netting.
    pub fn export_price(&self, step: usize) -> f64 {
        let charges = &*self.charges;
        let own_price = self.price[step] - charges.non_bypassable;
        match (&charges.exports, usize::from(charges.class[step])) {
            (ExportCredit::None, _) => 0.0,
            (ExportCredit::Price(price), _) => price[step],
            (ExportCredit::NetMetering(_), _) => own_price,
            (ExportCredit::RetailShare(share), 0) => share * own_price,
            (ExportCredit::RetailShare(share), class) => {
                let cycle = charges.cycles.partition_point(|cycle| cycle.steps.end <= step);
                share * self.block_price(charges.cycles[cycle].blocks[class - 1].prices[0])
            }
        }
    }

    /// Returns the price that, with tax, lowers a bill as much as a true-up's price does.
    pub fn true_up_value(&self) -> f64 {
        let forgone_tax = if self.charges.taxes_imports_alone { self.charges.tax } else { 0.0 };
        self.charges.net_metering().map_or(0.0, |metering| metering.price / (1.0 + forgone_tax))
    }

    /// Returns the energy that is still banked when the run ends.
    pub fn banked_energy(&self, load: &[f64]) -> f64 {
        let metering = self.charges.net_metering();
        metering.map_or(0.0, |metering| {
            banked(metering, &netted_usage(metering, load, self.hours), Surplus::Unpaid)
        })
    }

    /// Returns the [`Self::import_price`] of every step.
    pub fn import_prices(&self, usage: &Usage) -> Vec<f64> {
        let cycles = self.charges.cycles.iter().zip(&usage.cycles);
        cycles
            .flat_map(|(cycle, used)| {
                cycle.steps.clone().map(move |step| self.import_price(step, &used.mean_prices))
            })
            .collect()
    }

    pub fn own_price(&self, step: usize) -> f64 {
        self.price[step]
    }

    pub fn has_no_price(&self, step: usize) -> bool {
        self.price[step].is_nan()
    }

    pub fn incentive(&self, step: usize) -> f64 {
        self.tariff.incentive.as_ref().map_or(0.0, |incentive| incentive[step])
    }

    /// Returns what a customer earns by using less than its baseline.
    pub fn incentive_earned(&self, baseline: &[f64], demand: &[f64]) -> f64 {
        let incentive = self.tariff.incentive.as_deref().unwrap_or_default();
        (0..incentive.len())
            .map(|step| self.hours * incentive[step] * (baseline[step] - demand[step]).max(0.0))
            .sum()
    }

    pub fn bill(&self, load: &[f64]) -> ExpectedBill {
        self.bill_and_cycle_totals(load).0
    }

    /// Returns the part of the bill's total in each cycle. What is short of a yearly minimum is due in its last cycle.
    pub fn cycle_totals(&self, load: &[f64]) -> Vec<f64> {
        self.bill_and_cycle_totals(load).1
    }

    fn bill_and_cycle_totals(&self, load: &[f64]) -> (ExpectedBill, Vec<f64>) {
        let charges = &*self.charges;
        let usage = self.usage(load);
        let mut energy = Sum::default();
        let mut fixed = Sum::default();
        let mut due = Vec::with_capacity(charges.cycles.len());
        for (cycle, used) in charges.cycles.iter().zip(&usage.cycles) {
            let fixed_charge =
                cycle.fixed + self.adjustment.fixed * cycle.steps.len() as f64 / load.len() as f64;
            energy = energy + used.energy_cost;
            fixed += fixed_charge;
            due.push(used.energy_cost.net + fixed_charge);
        }
        for (charge, used) in charges.peaks.iter().zip(&usage.peaks) {
            due[charge.cycle] += used.cost;
        }
        let mut charged: Vec<f64> =
            due.iter().zip(&charges.cycles).map(|(due, cycle)| due.max(cycle.minimum)).collect();
        for year in &charges.yearly_minimums {
            let shortfall = year.amount - charged[year.cycles.clone()].iter().sum::<f64>();
            charged[year.cycles.end - 1] += shortfall.max(0.0);
        }
        let top_ups = charged.iter().sum::<f64>() - due.iter().sum::<f64>();
        let mut taxes = Vec::with_capacity(charged.len());
        for (charged, used) in charged.iter_mut().zip(&usage.cycles) {
            let deducted = if charges.taxes_imports_alone { -used.untaxed_earnings } else { used.true_up };
            taxes.push(charges.tax * (*charged - deducted));
            *charged -= used.true_up;
            energy += -used.true_up;
        }
        let payment: f64 = charged.iter().sum();
        let tax: f64 = taxes.iter().sum();
        let bill = Bill {
            energy: energy.net,
            demand: usage.peaks.iter().map(|used| used.cost).sum(),
            fixed: fixed.net,
            minimum: top_ups,
            tax,
            total: payment + tax,
        };
        let totals = charged.iter().zip(&taxes).map(|(charged, tax)| charged + tax).collect();
        (ExpectedBill::new(bill, energy.size + fixed.size + self.adjustment.fixed.abs()), totals)
    }
}
