//! The parts of a bill that are not a price for each step, laid on the steps of a run.

use std::ops::Range;

#[derive(Clone, Debug)]
pub struct Charges {
    /// The billing periods, which cover the steps in order.
    pub cycles: Vec<Cycle>,
    /// By step, which of its cycle's `blocks` price it, from 1. Zero for a step that has a price of its own.
    pub class: Vec<u8>,
    pub peaks: Vec<PeakCharge>,
    pub yearly_minimums: Vec<YearlyMinimum>,
    /// By step; empty for none.
    pub export_price: Vec<f64>,
    /// A share of the whole bill.
    pub tax: f64,
}

/// A billing period.
#[derive(Clone, Debug, Default)]
pub struct Cycle {
    pub steps: Range<usize>,
    /// Each costs its steps' share of the cycle's energy, times what its blocks would ask for all of that energy.
    pub blocks: Vec<Blocks>,
    /// The peak charge whose billed demand multiplies the limits of blocks that are `per_peak`.
    pub billed_demand: Option<usize>,
    pub fixed: f64,
    /// For the energy, the demand and the fixed charge together. Minus infinity for none, as exports may earn more.
    pub minimum: f64,
}

/// Prices for successive amounts. An amount on a limit is in the block below it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Blocks {
    /// Where each block but the last ends, rising.
    pub limits: Vec<f64>,
    pub prices: Vec<f64>,
    pub per_peak: bool,
}

/// A charge on the highest step of one window in one cycle.
#[derive(Clone, Debug)]
pub struct PeakCharge {
    pub cycle: usize,
    pub window: Vec<Range<usize>>,
    pub blocks: Blocks,
    pub ratchet: Option<Ratchet>,
}

/// The billed demand is at least a `share` of the peaks of `others`, which are places among the peak charges.
#[derive(Clone, Debug)]
pub struct Ratchet {
    pub share: f64,
    pub others: Vec<usize>,
}

#[derive(Clone, Debug)]
pub struct YearlyMinimum {
    pub cycles: Range<usize>,
    pub amount: f64,
}

impl Blocks {
    pub fn single(price: f64) -> Self {
        Self { prices: vec![price], ..Self::default() }
    }

    pub fn cost(&self, amount: f64) -> f64 {
        let (mut cost, mut start) = (0.0, 0.0);
        for (price, limit) in self.prices.iter().zip(self.limits.iter().chain([&f64::INFINITY])) {
            let end = limit.min(amount);
            (cost, start) = (cost + price * (end - start), end);
        }
        cost
    }

    pub fn mean_price(&self, amount: f64) -> f64 {
        if amount > 0.0 { self.cost(amount) / amount } else { self.prices[0] }
    }

    pub fn marginal_price(&self, amount: f64) -> f64 {
        self.prices[self.limits.partition_point(|limit| *limit < amount)]
    }

    /// As they stand for a customer with this billed demand.
    pub fn for_peak(&self, peak: f64) -> std::borrow::Cow<'_, Self> {
        if !self.per_peak {
            return std::borrow::Cow::Borrowed(self);
        }
        let limits = self.limits.iter().map(|limit| limit * peak).collect();
        std::borrow::Cow::Owned(Self { limits, prices: self.prices.clone(), per_peak: false })
    }
}

impl PeakCharge {
    pub fn steps(&self) -> impl Iterator<Item = usize> + Clone + '_ {
        self.window.iter().cloned().flatten()
    }
}

impl Charges {
    /// None at all.
    pub fn none(steps: usize) -> Self {
        Self {
            cycles: vec![Cycle { steps: 0..steps, minimum: f64::NEG_INFINITY, ..Cycle::default() }],
            class: vec![0; steps],
            peaks: Vec::new(),
            yearly_minimums: Vec::new(),
            export_price: Vec::new(),
            tax: 0.0,
        }
    }

    pub fn has_blocks(&self) -> bool {
        self.cycles.iter().any(|cycle| !cycle.blocks.is_empty())
    }

    pub fn depend_on_use(&self) -> bool {
        self.has_blocks() || !self.peaks.is_empty()
    }

    /// The peak charges whose windows may set the billed demand of `charge`, each with the share of its peak that counts.
    pub fn windows_of(&self, charge: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let ratchet = self.peaks[charge].ratchet.iter().filter(|ratchet| ratchet.share > 0.0);
        let earlier = ratchet.flat_map(|ratchet| ratchet.others.iter().map(|&other| (other, ratchet.share)));
        [(charge, 1.0)].into_iter().chain(earlier)
    }
}
