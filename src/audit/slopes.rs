//! Whether the prices that a customer perceives are a subgradient of its bill.
//!
//! Without tax and incentive, a step's price must be the sum of three parts:
//!
//! - Its own price, or in blocks its period's mean price less the mean over all periods.
//! - The marginal price of the blocks, which is the same throughout a billing period. On a threshold it is any price
//!   between the two blocks'.
//! - An extra price of zero or more, only if the step sets the billed demand of a demand charge.
//!
//! The extra prices times the steps' energy are money, which must come from the charges that those steps set. Each charge
//! must give its marginal price times its billed demand. That is a transportation problem, so no multiplier is taken on trust.

use super::bill::{Terms, Use};
use super::book::peak;
use super::transport::first_blocked;
use crate::tariff::{Blocks, View};
use std::collections::BTreeMap;
use std::ops::Range;

/// Prices may miss by this share of their terms. The members' search is at least a hundred times closer.
const PRICE_TOLERANCE: f64 = 1e-5;
/// An amount is on a threshold, or ties with a peak, within this share of its size.
const TIE: f64 = 1e-6;
/// A demand below this share of the baseline's peak is a difference of larger numbers, and counts as that much for a tie.
const SMALL_DEMAND: f64 = 1e-3;

/// What is wrong with a customer's prices, and the first step in which it shows.
pub(super) struct Flaw {
    pub step: usize,
    pub what: &'static str,
}

#[derive(Clone, Copy, Default)]
struct Interval {
    least: f64,
    most: f64,
}

impl Interval {
    fn around(values: impl IntoIterator<Item = f64>) -> Self {
        let empty = Self { least: f64::INFINITY, most: f64::NEG_INFINITY };
        values
            .into_iter()
            .fold(empty, |all, value| Self { least: all.least.min(value), most: all.most.max(value) })
    }

    /// `weight` is not negative.
    fn add(&mut self, weight: f64, other: Self) {
        self.least += weight * other.least;
        self.most += weight * other.most;
    }
}

/// The stated prices of the blocks that lie within `slack` of an `amount`. Their limits are in so many `unit`s.
fn prices_near(blocks: &Blocks, unit: f64, amount: f64, slack: f64) -> impl Iterator<Item = f64> {
    let passed = |amount: f64| blocks.limits.iter().filter(|limit| **limit * unit < amount).count();
    blocks.prices[passed(amount - slack)..=passed(amount + slack)].iter().copied()
}

/// One customer's use, and the prices that it is said to perceive.
struct Point<'a> {
    terms: &'a Terms<'a>,
    load: &'a [f64],
    usage: Use,
    /// Without tax and incentive.
    prices: Vec<f64>,
    /// The least demand that is known to [`TIE`] of itself.
    small: f64,
}

impl Terms<'_> {
    /// What is wrong with `price` as the one that a customer with this `load` perceives.
    pub fn flaw(&self, baseline: &[f64], load: &[f64], price: &[f64], view: View) -> Option<Flaw> {
        let untaxed = |step: usize| (price[step] - self.incentive(step)) / (1.0 + self.charges.tax);
        let point = Point {
            terms: self,
            load,
            usage: self.cost_of_use(load),
            prices: (0..load.len()).map(untaxed).collect(),
            small: SMALL_DEMAND * peak(baseline),
        };
        if let Some(step) = (0..load.len()).find(|&step| price[step].is_nan() != self.has_no_price(step)) {
            return Some(Flaw { step, what: "is missing, or stands where the tariff has none" });
        }
        if view == View::Marginal && self.charges.depend_on_use() {
            point.check_subgradient().err()
        } else {
            point.check_means().err()
        }
    }
}

impl Point<'_> {
    fn check_means(&self) -> Result<(), Flaw> {
        let Terms { charges, hours, .. } = self.terms;
        let mut means = self.terms.paid_at(&self.usage);
        for (charge, cost) in charges.peaks.iter().zip(&self.usage.demand) {
            let energy: f64 = charge.steps().map(|step| hours * self.load[step].max(0.0)).sum();
            charge.steps().filter(|_| energy > 0.0).for_each(|step| means[step] += cost / energy);
        }
        let size = peak(&means).max(peak(&self.prices));
        let is_off = |&step: &usize| {
            (means[step] - self.prices[step]).abs() > super::TOLERANCE * (size + self.terms.incentive(step))
        };
        (0..means.len()).find(is_off).map_or(Ok(()), |step| Err(Flaw { step, what: "is not its mean price" }))
    }

    fn check_subgradient(&self) -> Result<(), Flaw> {
        let charges_set = self.charges_set();
        let mut extras = Vec::with_capacity(self.load.len());
        for cycle in 0..self.terms.charges.cycles.len() {
            self.add_extras(cycle, &charges_set, &mut extras)?;
        }
        self.check_peak_charges(&charges_set, &extras)
    }

    fn slack(&self, demand: f64) -> f64 {
        TIE * demand.max(self.small)
    }

    /// By step, the peak charges whose billed demand it sets.
    fn charges_set(&self) -> Vec<Vec<usize>> {
        let peaks = &self.terms.charges.peaks;
        let mut charges_set = vec![Vec::new(); self.load.len()];
        for (charge, (own, &billed)) in peaks.iter().zip(&self.usage.billed).enumerate() {
            let least = billed - self.slack(billed);
            let earlier = own
                .ratchet
                .iter()
                .flat_map(|ratchet| ratchet.others.iter().map(|&other| (other, ratchet.share)));
            for (window, share) in earlier.chain([(charge, 1.0)]) {
                if share > 0.0 && share * self.usage.peaks[window] >= least {
                    let highest =
                        peaks[window].steps().filter(|&step| share * self.load[step].max(0.0) >= least);
                    highest.for_each(|step| charges_set[step].push(charge));
                }
            }
        }
        charges_set
    }

    /// Each class of blocks of a cycle, with its share of the cycle's energy.
    fn shares(&self, cycle: usize) -> impl Iterator<Item = (&Blocks, f64)> {
        let charges = &self.terms.charges;
        let own = &charges.cycles[cycle];
        let mut energy = vec![0.0; own.blocks.len() + 1];
        for step in own.steps.clone().filter(|_| !own.blocks.is_empty()) {
            energy[usize::from(charges.class[step])] += self.terms.hours * self.load[step].max(0.0);
        }
        let total = self.usage.taken[cycle];
        own.blocks
            .iter()
            .zip(energy.into_iter().skip(1).map(move |own| if total > 0.0 { own / total } else { 0.0 }))
    }

    fn energy_slack(&self, cycle: usize, steps: &Range<usize>) -> f64 {
        TIE * self.usage.taken[cycle].max(self.small * self.terms.hours * steps.len() as f64)
    }

    /// Adds the extra prices that the steps of a cycle may have, which are what the other two parts leave.
    fn add_extras(
        &self,
        cycle: usize,
        charges_set: &[Vec<usize>],
        extras: &mut Vec<Interval>,
    ) -> Result<(), Flaw> {
        let terms = self.terms;
        let own = &terms.charges.cycles[cycle];
        let means = &self.usage.mean_prices[cycle];
        let slack = self.energy_slack(cycle, &own.steps);
        // What a further unit in the blocks costs beyond the mean price of all.
        let mut common = Interval::default();
        let mut size = 0.0_f64;
        for ((blocks, share), mean) in self.shares(cycle).zip(means) {
            let unit =
                own.billed_demand.filter(|_| blocks.per_peak).map_or(1.0, |charge| self.usage.billed[charge]);
            let near = prices_near(blocks, unit, self.usage.taken[cycle], slack);
            common.add(share, Interval::around(near.map(|price| terms.block_price(price) - mean)));
            size = blocks.prices.iter().fold(size, |size, price| size.max(terms.block_price(*price).abs()));
        }
        let left = |step: usize| {
            let paid = terms.price_of(step, means);
            let allowance =
                PRICE_TOLERANCE * (size + paid.abs() + self.prices[step].abs() + terms.incentive(step));
            let left = self.prices[step] - paid;
            Interval { least: left - allowance, most: left + allowance }
        };
        for step in own.steps.clone().filter(|&step| !self.prices[step].is_nan()) {
            let left = left(step);
            common.most = common.most.min(left.most);
            if common.least > common.most {
                return Err(Flaw { step, what: "is below the slope of its bill" });
            }
            if charges_set[step].is_empty() {
                common.least = common.least.max(left.least);
            }
            if common.least > common.most {
                return Err(Flaw { step, what: "is above the slope of its bill" });
            }
        }
        extras.extend(own.steps.clone().map(left).map(|left| match left.most.is_nan() {
            // A step with no price may bear any part of a charge.
            true => Interval { least: 0.0, most: f64::MAX.sqrt() },
            false => Interval { least: (left.least - common.most).max(0.0), most: left.most - common.least },
        }));
        Ok(())
    }

    /// What one more unit of a charge's billed demand costs, with the limits of blocks that go by it. A customer does
    /// not raise its peak to lower its bill, so this is never negative.
    fn peak_price(&self, charge: usize) -> Interval {
        let own = &self.terms.charges.peaks[charge];
        let cycle = &self.terms.charges.cycles[own.cycle];
        let billed = self.usage.billed[charge];
        let mut price = Interval::around(prices_near(&own.blocks, 1.0, billed, self.slack(billed)));
        if cycle.billed_demand == Some(charge) {
            let taken = self.usage.taken[own.cycle];
            let slack = self.energy_slack(own.cycle, &cycle.steps);
            for (blocks, share) in self.shares(own.cycle).filter(|(blocks, _)| blocks.per_peak) {
                for (limit, prices) in blocks.limits.iter().zip(blocks.prices.windows(2)) {
                    let change =
                        limit * (self.terms.block_price(prices[0]) - self.terms.block_price(prices[1]));
                    let if_passed = |taken: f64| if limit * billed < taken { change } else { 0.0 };
                    price.add(share, Interval::around([taken - slack, taken + slack].map(if_passed)));
                }
            }
        }
        Interval { least: price.least.max(0.0), most: price.most.max(0.0) }
    }

    /// Bounds on both sides can be met together if each side's can be met alone (Mendelsohn and Dulmage).
    fn check_peak_charges(&self, charges_set: &[Vec<usize>], extras: &[Interval]) -> Result<(), Flaw> {
        let peaks = &self.terms.charges.peaks;
        // Steps that set the same charges are taken together, under the first of them.
        let mut groups = BTreeMap::<&[usize], (usize, Interval)>::new();
        for (step, charges) in charges_set.iter().enumerate().filter(|(_, charges)| !charges.is_empty()) {
            let energy = self.terms.hours * self.load[step].max(self.small);
            groups.entry(charges).or_insert((step, Interval::default())).1.add(energy, extras[step]);
        }
        let charges_of: Vec<Vec<usize>> = groups.keys().map(|charges| charges.to_vec()).collect();
        let (firsts, borne): (Vec<usize>, Vec<Interval>) = groups.into_values().unzip();
        let mut groups_of = vec![Vec::new(); peaks.len()];
        for (group, charges) in charges_of.iter().enumerate() {
            charges.iter().for_each(|&charge| groups_of[charge].push(group));
        }
        let money = |(charge, &billed): (usize, &f64)| {
            let price = self.peak_price(charge);
            Interval {
                least: (1.0 - PRICE_TOLERANCE) * price.least * (billed - self.slack(billed)),
                most: (1.0 + PRICE_TOLERANCE) * price.most * billed.max(self.small),
            }
        };
        let charged: Vec<Interval> = self.usage.billed.iter().enumerate().map(money).collect();
        let least = |all: &[Interval]| all.iter().map(|one| one.least).collect::<Vec<f64>>();
        let most = |all: &[Interval]| all.iter().map(|one| one.most).collect::<Vec<f64>>();
        if let Some(group) = first_blocked(&least(&borne), &charges_of, most(&charged)) {
            return Err(Flaw { step: firsts[group], what: "bears more than the demand charges on its peak" });
        }
        match first_blocked(&least(&charged), &groups_of, most(&borne)) {
            Some(charge) => {
                let step = groups_of[charge].first().map_or(0, |&group| firsts[group]);
                Err(Flaw { step, what: "bears less than the demand charges on its peak" })
            }
            None => Ok(()),
        }
    }
}
