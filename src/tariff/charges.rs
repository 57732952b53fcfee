//! The parts of a bill other than a price for each step: block rates, demand charges, fixed charges, minimum
//! bills and tax.
//!
//! The calendar has already been applied, so everything here refers to steps of the run. `bill.rs` has the
//! arithmetic.

use super::exports::{ExportCredit, NetMetering};
use super::measure::{Measure, PeakStep};
use std::borrow::Cow;
use std::ops::Range;

#[derive(Clone, Debug)]
pub struct Charges {
    /// The billing cycles, which cover the steps in order.
    pub cycles: Vec<Cycle>,
    /// The *class* of each step, which says how its energy is priced. Class 0 pays the step's own price, and
    /// class `k > 0` pays by `blocks[k − 1]` of its billing cycle. Each time-of-use period with blocks is one
    /// class.
    pub class: Vec<u8>,
    /// The demand charges, with an entry for each billing cycle in which one applies.
    pub peaks: Vec<PeakCharge>,
    pub yearly_minimums: Vec<YearlyMinimum>,
    pub exports: ExportCredit,
    /// The charge on each unit imported that no credit for exports offsets. A quote's prices include it.
    pub non_bypassable: f64,
    /// The tax, as a share of all other parts of the bill.
    pub tax: f64,
    /// Whether the tax is computed before the earnings of exports are deducted.
    pub taxes_imports_alone: bool,
}

/// A billing cycle, which the manual calls a billing period. It is usually a month.
#[derive(Clone, Debug, Default)]
pub struct Cycle {
    pub steps: Range<usize>,
    /// The block rates of each class from 1 on.
    pub blocks: Vec<Blocks>,
    /// The index of the peak charge whose billed demand multiplies the limits of blocks that are `per_peak`.
    pub billed_demand: Option<usize>,
    /// The fixed charge for this cycle.
    pub fixed: f64,
    /// The least that the energy, demand and fixed charges come to together. Minus infinity stands for no
    /// minimum, because exports can make a bill negative.
    pub minimum: f64,
}

/// Block (tiered) rates: a price for each successive range of an amount of energy or of demand. An amount
/// that is exactly on a limit belongs to the block below it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Blocks {
    /// The amount at which each block but the last ends, in rising order.
    pub limits: Vec<f64>,
    pub prices: Vec<f64>,
    /// Whether the limits are energy for each unit of billed demand, as in "the first 200 kWh per kW".
    pub per_peak: bool,
}

/// A demand charge in one billing cycle. It prices the *billed demand*: the peak in its window, or more under a
/// ratchet.
#[derive(Clone, Debug)]
pub struct PeakCharge {
    pub cycle: usize,
    /// The runs of steps in which the peak is measured. There are none if only a ratchet sets the billed demand.
    pub window: Vec<Range<usize>>,
    /// The price of each unit of billed demand.
    pub blocks: Blocks,
    pub ratchet: Option<Ratchet>,
    pub measure: Measure,
}

/// A demand ratchet, which keeps the billed demand at or above a `share` of the peaks of other billing
/// cycles.
#[derive(Clone, Debug)]
pub struct Ratchet {
    pub share: f64,
    /// The indices of the peak charges that measure those peaks.
    pub others: Vec<usize>,
}

/// The least that the bills of one year's billing `cycles` come to together.
#[derive(Clone, Debug)]
pub struct YearlyMinimum {
    pub cycles: Range<usize>,
    pub amount: f64,
}

impl Blocks {
    /// One price for any amount.
    pub fn single(price: f64) -> Self {
        Self { prices: vec![price], ..Self::default() }
    }

    pub fn cost(&self, amount: f64) -> f64 {
        let mut cost = 0.0;
        let mut start = 0.0;
        for (price, limit) in self.prices.iter().zip(self.limits.iter().chain([&f64::INFINITY])) {
            let end = limit.min(amount);
            cost += price * (end - start);
            start = end;
        }
        cost
    }

    pub fn mean_price(&self, amount: f64) -> f64 {
        if amount > 0.0 { self.cost(amount) / amount } else { self.prices[0] }
    }

    pub fn marginal_price(&self, amount: f64) -> f64 {
        self.prices[self.limits.partition_point(|limit| *limit < amount)]
    }

    /// The same blocks with their limits in units of energy, for a customer with this billed demand.
    pub fn for_peak(&self, billed_demand: f64) -> Cow<'_, Self> {
        if !self.per_peak {
            return Cow::Borrowed(self);
        }
        let limits = self.limits.iter().map(|limit| limit * billed_demand).collect();
        Cow::Owned(Self { limits, prices: self.prices.clone(), per_peak: false })
    }
}

impl PeakCharge {
    pub fn steps(&self) -> impl Iterator<Item = usize> + Clone + '_ {
        self.window.iter().cloned().flatten()
    }

    /// The peak of a load in the window. Exports count as zero.
    pub fn peak(&self, load: &[f64]) -> f64 {
        let higher = |most: f64, load: &f64| if *load > most { *load } else { most };
        match &self.measure {
            Measure::HighestStep => {
                self.window.iter().fold(0.0, |most, run| load[run.clone()].iter().fold(most, higher))
            }
            Measure::MeanOfHighest(ranking) => ranking.peak(load),
            Measure::AtSystemPeak(system) => system.peak(load),
        }
    }

    /// The steps that set this `peak` of a load. Steps that tie share it equally.
    pub(super) fn peak_steps(&self, load: &[f64], peak: f64) -> Vec<PeakStep> {
        match &self.measure {
            Measure::HighestStep => {
                let tied: Vec<usize> = self.steps().filter(|&step| load[step] >= peak).collect();
                tied.iter().map(|&step| PeakStep { step, weight: 1.0 / tied.len() as f64 }).collect()
            }
            Measure::MeanOfHighest(ranking) => ranking.peak_steps(load),
            Measure::AtSystemPeak(system) => system.peak_steps(load),
        }
    }
}

impl Charges {
    /// One billing cycle over all steps, which charges nothing.
    pub fn none(steps: usize) -> Self {
        Self {
            cycles: vec![Cycle { steps: 0..steps, minimum: f64::NEG_INFINITY, ..Cycle::default() }],
            class: vec![0; steps],
            peaks: Vec::new(),
            yearly_minimums: Vec::new(),
            exports: ExportCredit::None,
            non_bypassable: 0.0,
            tax: 0.0,
            taxes_imports_alone: false,
        }
    }

    /// Whether they add nothing to any bill.
    pub(super) fn are_none(&self) -> bool {
        let is_free = |cycle: &Cycle| cycle.fixed == 0.0 && cycle.minimum == f64::NEG_INFINITY;
        !self.depend_on_use()
            && self.cycles.iter().all(is_free)
            && self.yearly_minimums.is_empty()
            && matches!(self.exports, ExportCredit::None)
            && self.non_bypassable == 0.0
            && self.tax == 0.0
    }

    pub fn has_blocks(&self) -> bool {
        self.cycles.iter().any(|cycle| !cycle.blocks.is_empty())
    }

    pub fn net_metering(&self) -> Option<&NetMetering> {
        if let ExportCredit::NetMetering(metering) = &self.exports { Some(metering) } else { None }
    }

    /// The factor by which tax multiplies what a step's export earns. Energy that is netted is never taxed.
    pub fn tax_factor_of_exports(&self) -> f64 {
        if self.taxes_imports_alone && self.net_metering().is_none() { 1.0 } else { 1.0 + self.tax }
    }

    /// Whether the cost of one more unit depends on how much the customer uses.
    pub fn depend_on_use(&self) -> bool {
        self.has_blocks() || !self.peaks.is_empty() || self.net_metering().is_some()
    }

    /// Whether some step is averaged over two different intervals. Coincident charges are left out, as their intervals
    /// do not depend on the customer's load.
    pub fn mixes_averaging_times(&self) -> bool {
        let mut interval_of_step = vec![None; self.class.len()];
        let mut differs = |interval: Range<usize>| {
            let mut known = interval_of_step[interval.clone()].iter_mut();
            known.any(|known| *known.get_or_insert(interval.clone()) != interval)
        };
        self.peaks.iter().any(|charge| match &charge.measure {
            Measure::HighestStep => charge.steps().any(|step| differs(step..step + 1)),
            Measure::MeanOfHighest(ranking) => ranking.intervals.iter().cloned().any(&mut differs),
            Measure::AtSystemPeak(_) => false,
        })
    }

    /// Whether a mean of several values may set the billed demand of `charge`, directly or through its ratchet.
    pub fn bills_mean(&self, charge: usize) -> bool {
        self.windows_of(charge).any(|(window, _)| self.peaks[window].measure.is_mean())
    }

    /// The billed demand of `charge`, given the peak in each charge's window.
    pub fn billed_demand(&self, charge: usize, peaks: &[f64]) -> f64 {
        self.windows_of(charge).map(|(window, share)| share * peaks[window]).fold(0.0, f64::max)
    }

    /// The windows that may set the billed demand of `charge`: its own, and those of its ratchet. Each is
    /// given as the index of its peak charge, with the share of its peak that counts.
    pub fn windows_of(&self, charge: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let ratchet = self.peaks[charge].ratchet.iter().filter(|ratchet| ratchet.share > 0.0);
        let earlier = ratchet.flat_map(|ratchet| ratchet.others.iter().map(|&other| (other, ratchet.share)));
        [(charge, 1.0)].into_iter().chain(earlier)
    }
}
