//! One customer's bill. With steps of Δ hours, each billing cycle is charged
//!
//! ```text
//! energy  = Δ · Σ_t (price_t · import_t − export_price_t · export_t) + Σ_k (E_k / E) · C_k(E)
//! demand  = Σ_c C_c(D_c)
//! top-up  = max(0, minimum − energy − demand − fixed)
//! ```
//!
//! `E` is the energy imported in the cycle, and `E_k` is the part of it in class `k` (see [`Charges`]). `C`
//! is the cost of an amount through a set of [`Blocks`]. `D_c` is the billed demand of peak charge `c`: the
//! peak in its window (see `measure.rs`), or its ratchet's share of an earlier peak if that is higher. A yearly
//! minimum then tops up the sum of its cycles. The tax is a share of everything, or of everything but the
//! earnings of exports.
//!
//! Under net metering (see `exports.rs`), `E` and `E_k` are what is billed after netting. Each step's prices are lowered
//! by its netting's price `m_n`, which the netting's billed energy pays instead. A true-up is deducted after the minimums.

use super::charges::{Blocks, Charges, Cycle};
use super::exports::{Balance, Surplus, export_prices};
use super::quote::Quote;
use super::terms::Tariff;
use serde::{Deserialize, Serialize};
use std::borrow::Cow;
use std::ops::Range;

/// Where charges and credits cancel, a remainder below this share of the credits is rounding error, and
/// counts as zero.
const CANCELLATION_TOLERANCE: f64 = 1e-13;

/// What a customer pays. The parts add up to the total.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Bill {
    /// The cost of the energy imported, less what exports and incentives earn.
    pub energy: f64,
    pub demand: f64,
    pub fixed: f64,
    /// The top-up that lifts the three parts above to the minimum bill.
    pub minimum: f64,
    pub tax: f64,
    pub total: f64,
}

impl Bill {
    /// The names of the fields, as result columns spell them.
    pub const PARTS: [&str; 6] = ["energy", "demand", "fixed", "minimum", "tax", "total"];

    /// A bill for energy alone, without tax.
    pub fn of_energy(energy: f64) -> Self {
        Self { energy, total: energy, ..Self::default() }
    }

    /// The inverse of [`Self::parts`].
    pub fn of_parts([energy, demand, fixed, minimum, tax, total]: [f64; 6]) -> Self {
        Self { energy, demand, fixed, minimum, tax, total }
    }

    /// The fields, in the order of [`Self::PARTS`].
    pub fn parts(&self) -> [f64; 6] {
        [self.energy, self.demand, self.fixed, self.minimum, self.tax, self.total]
    }

    /// What the hub receives.
    pub fn payment(&self) -> f64 {
        self.total - self.tax
    }

    /// `self + weight · other`, part by part.
    pub fn plus(&self, weight: f64, other: &Self) -> Self {
        let parts = self.parts();
        let added = other.parts();
        Self::of_parts(std::array::from_fn(|part| parts[part] + weight * added[part]))
    }
}

/// A tariff at the prices of one quote, which is all that is needed to bill a load.
pub struct Rates<'a> {
    pub charges: Cow<'a, Charges>,
    /// The price in each step. It is only the non-bypassable charge in a step that is billed by blocks, and NaN
    /// where the hub has no price.
    pub price: &'a [f64],
    /// What a unit of export earns in each step, before any netting. Empty if exports earn nothing.
    pub export_price: Cow<'a, [f64]>,
    /// The price of each netting's billed energy, apart from blocks. Empty without net metering.
    pub netting_prices: Vec<f64>,
    /// The blocks of each billing cycle, at the quote's prices.
    pub blocks: Vec<Vec<Blocks>>,
    pub incentive: Option<&'a [f64]>,
    /// The length of a step.
    pub hours: f64,
    /// What a revenue requirement adds to the fixed charge, over the whole run.
    fixed_adjustment: f64,
}

/// The billing determinants of a load: the amounts that blocks and peak charges are applied to.
pub struct Usage {
    /// The energy imported and not netted, by billing cycle and class. It is left at zero in a cycle that has no blocks.
    pub energy: Vec<Vec<f64>>,
    /// The energy of each netting. Empty without net metering.
    pub balances: Vec<Balance>,
    /// For each peak charge, the peak in its own window.
    pub peaks: Vec<f64>,
    /// For each peak charge, that peak after the ratchet.
    pub billed_demand: Vec<f64>,
}

impl Usage {
    /// The energy of all classes in one billing cycle.
    pub fn of_cycle(&self, cycle: usize) -> f64 {
        self.energy[cycle].iter().sum()
    }
}

/// A sum of charges less credits, and the sum of those credits alone.
struct NetCharge {
    net: f64,
    credits: f64,
}

/// What net metering adds to one billing cycle's bill.
#[derive(Clone, Default)]
struct Netted {
    /// The cost of the billed energy at its nettings' prices.
    charge: f64,
    /// What a true-up at the end of the cycle pays.
    true_up: f64,
}

/// A bill, with the part of its total that falls in each billing cycle.
struct BillByCycle {
    bill: Bill,
    totals: Vec<f64>,
}

impl<'a> Rates<'a> {
    pub fn new(tariff: &'a Tariff, quote: &'a Quote, hours: f64) -> Self {
        let charges = match tariff.charges.as_deref() {
            Some(charges) => Cow::Borrowed(charges),
            None => Cow::Owned(Charges::none(quote.price.len())),
        };
        let quoted = |blocks: &Blocks| Blocks {
            prices: blocks.prices.iter().map(|price| tariff.quote_block(*price, quote.adjustment)).collect(),
            ..blocks.clone()
        };
        let blocks: Vec<Vec<Blocks>> =
            charges.cycles.iter().map(|cycle| cycle.blocks.iter().map(quoted).collect()).collect();
        let export_price =
            tariff.charges.as_deref().map(|charges| export_prices(charges, &quote.price, &blocks));
        let netting_prices =
            charges.net_metering().map(|metering| metering.mean_prices(&quote.price, charges.non_bypassable));
        Self {
            export_price: export_price.unwrap_or_default(),
            netting_prices: netting_prices.unwrap_or_default(),
            charges,
            price: &quote.price,
            blocks,
            incentive: tariff.incentive.as_deref(),
            hours,
            fixed_adjustment: quote.adjustment.fixed,
        }
    }

    /// A negative `load` is an export, which does not count towards peaks. It counts towards blocks only under net
    /// metering.
    pub fn usage(&self, load: &[f64]) -> Usage {
        let metering = self.charges.net_metering();
        let energy_by_class = |cycle: &Cycle| {
            let mut energy = vec![0.0; cycle.blocks.len() + 1];
            if !cycle.blocks.is_empty() && metering.is_none() {
                let classes = &self.charges.class[cycle.steps.clone()];
                for (load, class) in load[cycle.steps.clone()].iter().zip(classes) {
                    energy[usize::from(*class)] += self.hours * load.max(0.0);
                }
            }
            energy
        };
        let mut energy: Vec<Vec<f64>> = self.charges.cycles.iter().map(energy_by_class).collect();
        let balances = metering.map(|metering| metering.balances(load, self.hours)).unwrap_or_default();
        for (netting, balance) in metering.iter().flat_map(|metering| &metering.nettings).zip(&balances) {
            if !self.blocks[netting.cycle].is_empty() {
                energy[netting.cycle][usize::from(netting.class)] += balance.billed();
            }
        }
        let peaks: Vec<f64> = self.charges.peaks.iter().map(|charge| charge.peak(load)).collect();
        let billed_demand = |charge: usize| self.charges.billed_demand(charge, &peaks);
        Usage { energy, balances, billed_demand: (0..peaks.len()).map(billed_demand).collect(), peaks }
    }

    /// The blocks of a billing cycle, with their limits in units of energy for a customer with this `usage`.
    pub fn blocks_for(&self, cycle: usize, usage: &Usage) -> Vec<Cow<'_, Blocks>> {
        let peak = self.charges.cycles[cycle].billed_demand.map_or(0.0, |charge| usage.billed_demand[charge]);
        self.blocks[cycle].iter().map(|blocks| blocks.for_peak(peak)).collect()
    }

    /// The mean price `C_k(E) / E`, by billing cycle and class. It is zero for class 0, which has no blocks.
    pub fn mean_block_prices(&self, usage: &Usage) -> Vec<Vec<f64>> {
        let of_cycle = |cycle: usize| mean_prices(&self.blocks_for(cycle, usage), usage.of_cycle(cycle));
        (0..self.blocks.len()).map(of_cycle).collect()
    }

    /// The bill of `load`, before any incentive.
    pub fn bill(&self, load: &[f64]) -> Bill {
        self.bill_by_cycle(load).bill
    }

    /// The part of that bill's total in each billing cycle. A year's top-up falls in its last cycle.
    pub fn cycle_totals(&self, load: &[f64]) -> Vec<f64> {
        self.bill_by_cycle(load).totals
    }

    fn bill_by_cycle(&self, load: &[f64]) -> BillByCycle {
        let charges = &*self.charges;
        let usage = self.usage(load);
        let mut bill = Bill::default();
        let mut cycle_totals = vec![0.0; charges.cycles.len()];
        let mut credits = 0.0;
        for (charge, &demand) in charges.peaks.iter().zip(&usage.billed_demand) {
            let cost = charge.blocks.cost(demand);
            bill.demand += cost;
            cycle_totals[charge.cycle] += cost;
        }
        let netted = self.netted_by_cycle(&usage);
        for (index, (cycle, means)) in charges.cycles.iter().zip(self.mean_block_prices(&usage)).enumerate() {
            let in_blocks: f64 =
                usage.energy[index].iter().zip(means).map(|(energy, price)| energy * price).sum();
            let at_step_prices = self.at_step_prices(load, cycle.steps.clone());
            let energy = in_blocks + netted[index].charge + self.hours * at_step_prices.net;
            credits += self.hours * at_step_prices.credits;
            let fixed = cycle.fixed + self.fixed_adjustment * cycle.steps.len() as f64 / load.len() as f64;
            cycle_totals[index] += energy + fixed;
            let top_up = (cycle.minimum - cycle_totals[index]).max(0.0);
            cycle_totals[index] += top_up;
            bill.energy += energy;
            bill.fixed += fixed;
            bill.minimum += top_up;
        }
        for year in &charges.yearly_minimums {
            let top_up = (year.amount - cycle_totals[year.cycles.clone()].iter().sum::<f64>()).max(0.0);
            cycle_totals[year.cycles.end - 1] += top_up;
            bill.minimum += top_up;
        }
        for (total, netted) in cycle_totals.iter_mut().zip(&netted) {
            *total -= netted.true_up;
            bill.energy -= netted.true_up;
            credits += netted.true_up;
        }
        // A bill that cancels must be exactly zero, or rounding would make its customer a winner or a loser
        // in a comparison.
        let snap_to_zero = |sum: f64| if sum.abs() <= CANCELLATION_TOLERANCE * credits { 0.0 } else { sum };
        bill.energy = snap_to_zero(bill.energy);
        let payment = snap_to_zero(bill.energy + bill.demand + bill.fixed + bill.minimum);
        let mut export_tax = 0.0;
        for ((total, cycle), netted) in cycle_totals.iter_mut().zip(&charges.cycles).zip(&netted) {
            let kept = self.tax_kept_on_exports(load, cycle, netted);
            *total += charges.tax * *total + kept;
            export_tax += kept;
        }
        // Adding zero turns the −0 of an untaxed credit into 0.
        bill.tax = charges.tax * payment + export_tax + 0.0;
        bill.total = (1.0 + charges.tax) * payment + export_tax;
        BillByCycle { bill, totals: cycle_totals }
    }

    fn netted_by_cycle(&self, usage: &Usage) -> Vec<Netted> {
        let mut netted = vec![Netted::default(); self.charges.cycles.len()];
        let Some(metering) = self.charges.net_metering() else { return netted };
        for ((netting, balance), price) in
            metering.nettings.iter().zip(&usage.balances).zip(&self.netting_prices)
        {
            netted[netting.cycle].charge += price * balance.billed();
            if let Surplus::Paid(cycle) = netting.surplus {
                netted[cycle].true_up += metering.price * balance.surplus();
            }
        }
        netted
    }

    /// The tax that a cycle's exports would take off the bill, if the tariff does not let them. Energy that is netted
    /// is never billed, so under net metering only a true-up counts.
    fn tax_kept_on_exports(&self, load: &[f64], cycle: &Cycle, netted: &Netted) -> f64 {
        let charges = &*self.charges;
        if !charges.taxes_imports_alone || self.export_price.is_empty() {
            return 0.0;
        }
        if charges.net_metering().is_some() {
            return charges.tax * netted.true_up;
        }
        let earned = |step: usize| (-load[step]).max(0.0) * self.export_price[step];
        charges.tax
            * self.hours
            * cycle.steps.clone().map(earned).filter(|earned| !earned.is_nan()).sum::<f64>()
    }

    /// The sum of load × price over `steps`, without what their nettings bill. Steps with no price (NaN) are left out.
    fn at_step_prices(&self, load: &[f64], steps: Range<usize>) -> NetCharge {
        let metering = self.charges.net_metering();
        let mut sum = NetCharge { net: 0.0, credits: 0.0 };
        for (step, (&load, &price)) in steps.clone().zip(load[steps.clone()].iter().zip(&self.price[steps])) {
            let price = if load < 0.0 { *self.export_price.get(step).unwrap_or(&0.0) } else { price };
            let netting_price =
                metering.map_or(0.0, |metering| self.netting_prices[metering.netting_of(step)]);
            let amount = load * (price - netting_price);
            if amount > 0.0 {
                sum.net += amount;
            } else if amount < 0.0 {
                sum.net += amount;
                sum.credits -= amount;
            }
        }
        sum
    }

    /// The incentive that a customer earns by using less than its baseline. The minimum bill and the tax do
    /// not apply to it.
    pub fn incentive_earned(&self, baseline: &[f64], demand: &[f64]) -> f64 {
        let Some(incentive) = self.incentive else { return 0.0 };
        let reductions = baseline.iter().zip(demand).map(|(baseline, demand)| (baseline - demand).max(0.0));
        self.hours * reductions.zip(incentive).map(|(reduction, price)| reduction * price).sum::<f64>()
    }
}

/// The mean block price of each class, from class 0 on, in a billing cycle with this total `energy`.
pub(super) fn mean_prices(blocks: &[Cow<Blocks>], energy: f64) -> Vec<f64> {
    [0.0].into_iter().chain(blocks.iter().map(|blocks| blocks.mean_price(energy))).collect()
}
