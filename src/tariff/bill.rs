//! One customer's bill.

use super::charges::{Blocks, Charges};
use super::quote::Quote;
use super::terms::Tariff;
use serde::{Deserialize, Serialize};
use std::borrow::Cow;

/// A sum below this share of the credits in it is what rounding leaves of zero.
const ROUNDING: f64 = 1e-13;

/// What a customer pays. The parts add up to the total.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Bill {
    /// Less what exports and incentives earn.
    pub energy: f64,
    pub demand: f64,
    pub fixed: f64,
    /// What lifts the rest to the least bill.
    pub minimum: f64,
    pub tax: f64,
    pub total: f64,
}

impl Bill {
    pub const PARTS: [&str; 6] = ["energy", "demand", "fixed", "minimum", "tax", "total"];

    pub fn of_energy(energy: f64) -> Self {
        Self { energy, total: energy, ..Self::default() }
    }

    /// In the order of [`Self::PARTS`].
    pub fn of_parts([energy, demand, fixed, minimum, tax, total]: [f64; 6]) -> Self {
        Self { energy, demand, fixed, minimum, tax, total }
    }

    pub fn parts(&self) -> [f64; 6] {
        [self.energy, self.demand, self.fixed, self.minimum, self.tax, self.total]
    }

    /// What the hub receives.
    pub fn payment(&self) -> f64 {
        self.total - self.tax
    }

    /// This bill, and `weight` times the `other`.
    pub fn plus(&self, weight: f64, other: &Self) -> Self {
        let (own, other) = (self.parts(), other.parts());
        Self::of_parts(std::array::from_fn(|part| own[part] + weight * other[part]))
    }
}

/// A tariff at the prices of one quote.
pub struct Rates<'a> {
    pub charges: Cow<'a, Charges>,
    /// By step; zero where blocks stand in its place, and NaN where the hub has none.
    pub price: &'a [f64],
    /// By cycle.
    pub blocks: Vec<Vec<Blocks>>,
    pub incentive: Option<&'a [f64]>,
    /// The length of a step.
    pub hours: f64,
    /// For the whole run, beside the tariff's own fixed charge.
    more_fixed: f64,
}

/// What the blocks and the peak charges go by.
pub struct Usage {
    /// By cycle and class, the energy taken.
    pub energy: Vec<Vec<f64>>,
    /// By peak charge, the highest step in its own window.
    pub peaks: Vec<f64>,
    /// By peak charge, that peak or what its ratchet holds it to.
    pub billed_demand: Vec<f64>,
}

/// A sum of charges less credits, and those credits.
struct Amounts {
    net: f64,
    credits: f64,
}

impl Usage {
    pub fn of_cycle(&self, cycle: usize) -> f64 {
        self.energy[cycle].iter().sum()
    }
}

impl<'a> Rates<'a> {
    pub fn new(tariff: &'a Tariff, quote: &'a Quote, hours: f64) -> Self {
        let charges = tariff
            .charges
            .as_deref()
            .map_or_else(|| Cow::Owned(Charges::none(quote.price.len())), Cow::Borrowed);
        let quoted = |blocks: &Blocks| Blocks {
            prices: blocks.prices.iter().map(|price| tariff.quote_block(*price, quote.adjustment)).collect(),
            ..blocks.clone()
        };
        let blocks = charges.cycles.iter().map(|cycle| cycle.blocks.iter().map(quoted).collect()).collect();
        Self {
            charges,
            price: &quote.price,
            blocks,
            incentive: tariff.incentive.as_deref(),
            hours,
            more_fixed: quote.adjustment.fixed,
        }
    }

    /// A negative step is export, which counts for neither.
    pub fn usage(&self, load: &[f64]) -> Usage {
        let of_cycle = |cycle: &super::Cycle| {
            let mut energy = vec![0.0; cycle.blocks.len() + 1];
            if !cycle.blocks.is_empty() {
                for (load, class) in
                    load[cycle.steps.clone()].iter().zip(&self.charges.class[cycle.steps.clone()])
                {
                    energy[usize::from(*class)] += self.hours * load.max(0.0);
                }
            }
            energy
        };
        let highest = |most: f64, load: &f64| if *load > most { *load } else { most };
        let peak = |charge: &super::PeakCharge| {
            charge.window.iter().fold(0.0, |most, run| load[run.clone()].iter().fold(most, highest))
        };
        let peaks: Vec<f64> = self.charges.peaks.iter().map(peak).collect();
        let billed = |charge: usize| {
            self.charges.windows_of(charge).map(|(window, share)| share * peaks[window]).fold(0.0, f64::max)
        };
        Usage {
            energy: self.charges.cycles.iter().map(of_cycle).collect(),
            billed_demand: (0..peaks.len()).map(billed).collect(),
            peaks,
        }
    }

    /// A cycle's blocks, as they stand for a customer with this usage.
    pub fn blocks_for(&self, cycle: usize, usage: &Usage) -> Vec<Cow<'_, Blocks>> {
        let peak = self.charges.cycles[cycle].billed_demand.map_or(0.0, |charge| usage.billed_demand[charge]);
        self.blocks[cycle].iter().map(|blocks| blocks.for_peak(peak)).collect()
    }

    /// By cycle and class, what the energy costs on average beyond its steps' own prices.
    pub fn mean_block_prices(&self, usage: &Usage) -> Vec<Vec<f64>> {
        let of_cycle = |cycle: usize| {
            let (blocks, energy) = (self.blocks_for(cycle, usage), usage.of_cycle(cycle));
            [0.0].into_iter().chain(blocks.iter().map(|blocks| blocks.mean_price(energy))).collect()
        };
        (0..self.blocks.len()).map(of_cycle).collect()
    }

    pub fn bill(&self, load: &[f64]) -> Bill {
        let (usage, charges, mut bill) = (self.usage(load), &*self.charges, Bill::default());
        let mut owed = vec![0.0; charges.cycles.len()];
        let mut credits = 0.0;
        for (charge, &demand) in charges.peaks.iter().zip(&usage.billed_demand) {
            let cost = charge.blocks.cost(demand);
            (bill.demand, owed[charge.cycle]) = (bill.demand + cost, owed[charge.cycle] + cost);
        }
        for (place, (cycle, means)) in charges.cycles.iter().zip(self.mean_block_prices(&usage)).enumerate() {
            let in_blocks: f64 =
                usage.energy[place].iter().zip(means).map(|(energy, price)| energy * price).sum();
            let at_step_prices = self.at_step_prices(load, cycle.steps.clone());
            let energy = in_blocks + self.hours * at_step_prices.net;
            credits += self.hours * at_step_prices.credits;
            let fixed = cycle.fixed + self.more_fixed * cycle.steps.len() as f64 / load.len() as f64;
            owed[place] += energy + fixed;
            let top_up = (cycle.minimum - owed[place]).max(0.0);
            owed[place] += top_up;
            (bill.energy, bill.fixed, bill.minimum) =
                (bill.energy + energy, bill.fixed + fixed, bill.minimum + top_up);
        }
        for year in &charges.yearly_minimums {
            bill.minimum += (year.amount - owed[year.cycles.clone()].iter().sum::<f64>()).max(0.0);
        }
        // A bill that cancels must be zero exactly, or its last digits would make its customer a winner or a loser.
        let tidy = |sum: f64| if sum.abs() <= ROUNDING * credits { 0.0 } else { sum };
        bill.energy = tidy(bill.energy);
        let payment = tidy(bill.energy + bill.demand + bill.fixed + bill.minimum);
        Bill { tax: charges.tax * payment + 0.0, total: (1.0 + charges.tax) * payment, ..bill }
    }

    fn at_step_prices(&self, load: &[f64], steps: std::ops::Range<usize>) -> Amounts {
        let mut sum = Amounts { net: 0.0, credits: 0.0 };
        for (step, (&load, &price)) in steps.clone().zip(load[steps.clone()].iter().zip(&self.price[steps])) {
            let price = if load < 0.0 { *self.charges.export_price.get(step).unwrap_or(&0.0) } else { price };
            let amount = load * price;
            if amount > 0.0 {
                sum.net += amount;
            } else if amount < 0.0 {
                sum.net += amount;
                sum.credits -= amount;
            }
        }
        sum
    }

    /// What a customer earns by using less than its baseline. It is paid apart from the bill's minimum and its tax.
    pub fn earned(&self, baseline: &[f64], demand: &[f64]) -> f64 {
        let cuts = baseline.iter().zip(demand).map(|(baseline, demand)| (baseline - demand).max(0.0));
        self.incentive.map_or(0.0, |incentive| {
            self.hours * cuts.zip(incentive).map(|(cut, price)| cut * price).sum::<f64>()
        })
    }
}
