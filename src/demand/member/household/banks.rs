//! Net metering as side rows. For each netting `n` (see `tariff/exports.rs`),
//!
//! ```text
//! Σ_(t in n) (import_t − export_t) − banked_(n−1) = billed_n − banked_n        billed_n ≥ 0,  banked_n ≥ 0
//! ```
//!
//! The steps' prices already charge the netting's first price `w_n` on all its net energy, so a banked unit costs
//! `w_n` less what it is worth next: the next netting's first price, the true-up, or nothing.
//!
//! The rows would let a household pay for energy and bank it at once, for a dearer month or block. A real bank is used
//! as soon as it can be, and that is not convex. A netting that breaks this rule is therefore put in a [`Regime`], in
//! which a penalty keeps one of its two columns at zero. It changes regime if it stops at zero net energy and its
//! marginal value shows that the other side is better. Each change lowers the cost.

use super::home::Meter;
use super::kinks::{Kinks, Terms, add_column};
use super::prices::Margins;
use crate::solver::chain::{ChainSolution, Side, SideRow, Variable};
use crate::tariff::{NetMetering, Rates, Surplus};
use std::ops::Range;

/// Two values of energy count as equal within this share of the largest price.
const EQUAL_VALUES: f64 = 1e-7;
/// A netting that has changed regime so often is stuck at zero, where its value is not unique. It then gets the least
/// penalty that works, which leaves only the values that are slopes of the bill.
const CHANGES_WHEN_STUCK: usize = 2;
/// A bank is bounded by this multiple of the run's typical energy. The bound only keeps the rows' solutions finite.
const LOOSE_BOUND: f64 = 100.0;

#[derive(Clone, Copy, Default, PartialEq)]
enum Regime {
    #[default]
    Free,
    /// Nothing is banked.
    Billed,
    /// Nothing is billed.
    Banking,
}

#[derive(Clone, Copy, Default)]
struct State {
    regime: Regime,
    changes: usize,
    /// How much more a banked unit was last worth than a billed one cost.
    concavity: f64,
}

pub struct Banks<'a> {
    rates: &'a Rates<'a>,
    metering: &'a NetMetering,
    states: Vec<State>,
    price_size: f64,
}

/// Where the banks are in a chain. Each netting has one row, and the columns `billed` and `banked` after each other.
pub struct BankRows {
    first_row: usize,
    first_column: usize,
    /// The netting's first prices, with tax.
    prices: Vec<f64>,
}

impl BankRows {
    /// The side column of a netting's billed energy.
    pub fn billed(&self, netting: usize) -> usize {
        self.first_column + 2 * netting
    }

    fn banked(&self, netting: usize) -> usize {
        self.billed(netting) + 1
    }
}

impl Regime {
    fn of(net_energy: f64) -> Self {
        if net_energy < 0.0 { Self::Banking } else { Self::Billed }
    }
}

impl<'a> Banks<'a> {
    /// `None` without net metering.
    pub fn new(rates: &'a Rates<'a>, price_size: f64) -> Option<Self> {
        let metering = rates.charges.net_metering()?;
        Some(Self { rates, metering, states: vec![State::default(); metering.nettings.len()], price_size })
    }

    pub fn nettings_of(&self, cycle: usize) -> Range<usize> {
        let before = |cycle: usize| self.metering.nettings.partition_point(|netting| netting.cycle < cycle);
        before(cycle)..before(cycle + 1)
    }

    fn first_prices(&self, kinks: &Kinks) -> Vec<f64> {
        let nettings = self.metering.nettings.iter().zip(self.rates.netting_prices.iter());
        let untaxed = nettings
            .map(|(netting, price)| price + kinks.slopes.blocks[netting.cycle][usize::from(netting.class)]);
        untaxed.map(|price| (1.0 + self.rates.charges.tax) * price).collect()
    }

    /// What a unit that is banked in a `netting` is worth, given the `values` of energy in the later ones.
    fn worth_next(&self, netting: usize, values: &[f64]) -> f64 {
        match self.metering.nettings[netting].surplus {
            Surplus::Banked(next) => values[next],
            Surplus::Paid(_) => (1.0 + self.rates.charges.tax) * self.rates.true_up_value(),
            Surplus::Unpaid => 0.0,
        }
    }

    /// For each netting, the extreme that `pick` finds among its price and all that its bank may later be worth.
    fn extremes(&self, prices: &[f64], pick: fn(f64, f64) -> f64) -> Vec<f64> {
        let mut extremes = prices.to_vec();
        for netting in (0..prices.len()).rev() {
            extremes[netting] = pick(prices[netting], self.worth_next(netting, &extremes));
        }
        extremes
    }

    pub fn margins(&self, kinks: &Kinks) -> Margins {
        let prices = self.first_prices(kinks);
        let lowest = self.extremes(&prices, f64::min);
        let discount = self
            .metering
            .netting_of_step
            .iter()
            .map(|&netting| prices[netting as usize] - lowest[netting as usize]);
        Margins { discount: discount.collect(), ..Margins::default() }
    }

    /// `typical_energy` is that of the whole run.
    pub fn add_rows(
        &mut self,
        kinks: &Kinks,
        meter: &Meter,
        typical_energy: f64,
        side: &mut Side,
    ) -> BankRows {
        let rows = BankRows {
            first_row: side.rows.len(),
            first_column: side.columns.len(),
            prices: self.first_prices(kinks),
        };
        let prices = &rows.prices;
        let highest = self.extremes(prices, f64::max);
        let lowest = self.extremes(prices, f64::min);
        let steepest = kinks.energy.iter().map(|energy| energy.last_price()).fold(0.0, f64::max);
        let mut terms = vec![Terms::new(); prices.len()];
        for (step, &netting) in self.metering.netting_of_step.iter().enumerate() {
            let flows = [(meter.import, 1.0)].into_iter().chain(meter.export.map(|flow| (flow, -1.0)));
            terms[netting as usize].extend(flows.map(|(flow, sign)| (Variable::Flow { flow, step }, sign)));
        }
        for netting in 0..prices.len() {
            let banking_cost = prices[netting] - self.worth_next(netting, prices);
            let state = &mut self.states[netting];
            if state.regime == Regime::Free
                && highest[netting] > prices[netting] + EQUAL_VALUES * self.price_size
            {
                state.regime = Regime::of(kinks.usage.balances[netting].net);
            }
            let penalty = match state.changes < CHANGES_WHEN_STUCK {
                true => highest[netting] - lowest[netting] + steepest + self.price_size,
                false => state.concavity,
            };
            let penalty_in = |regime: Regime| if state.regime == regime { penalty } else { 0.0 };
            let billed = add_column(side, penalty_in(Regime::Banking), f64::INFINITY);
            let banked = add_column(
                side,
                banking_cost + penalty_in(Regime::Billed),
                LOOSE_BOUND * typical_energy / self.rates.hours,
            );
            terms[netting].extend([(billed, -1.0), (banked, 1.0)]);
            if let Surplus::Banked(next) = self.metering.nettings[netting].surplus {
                terms[next].push((banked, -1.0));
            }
        }
        side.rows.extend(terms.into_iter().map(|terms| SideRow { terms, right: 0.0, is_equation: true }));
        rows
    }

    /// Checks that the values of energy in the `solution` are slopes of the true bill, and changes the regimes if they
    /// are not. `found` has the kinks at the solution's load, and less energy than `zero` counts as none.
    pub fn review(
        &mut self,
        rows: &BankRows,
        solution: &ChainSolution,
        found: &Kinks,
        surcharges: &Surcharges,
        zero: f64,
    ) -> Review {
        let margin = EQUAL_VALUES * self.price_size;
        let duals = &solution.side_duals[rows.first_row..];
        let values: Vec<f64> = rows.prices.iter().zip(duals).map(|(price, dual)| price - dual).collect();
        let mut is_off = Vec::with_capacity(values.len());
        for (netting, &value) in values.iter().enumerate() {
            let if_billed = rows.prices[netting] + surcharges.by_cycle[self.metering.nettings[netting].cycle];
            let if_banked = self.worth_next(netting, &values);
            let [least, most] = match found.usage.balances[netting].net {
                net if net > zero => [if_billed; 2],
                net if net < -zero => [if_banked; 2],
                _ => [if_billed.min(if_banked), if_billed.max(if_banked)],
            };
            is_off.push(value < least - margin || value > most + margin);
            self.states[netting].concavity = (if_banked - if_billed).max(0.0);
        }
        if surcharges.fit_load && !is_off.contains(&true) {
            return Review::Holds;
        }
        let before: Vec<Regime> = self.states.iter().map(|state| state.regime).collect();
        let energy = |column: usize| self.rates.hours * solution.side_values[column];
        for (netting, state) in self.states.iter_mut().enumerate() {
            let net = found.usage.balances[netting].net;
            let does_both = energy(rows.billed(netting)).min(energy(rows.banked(netting))) > zero;
            if state.regime == Regime::Free {
                state.regime = if does_both { Regime::of(net) } else { Regime::Free };
            } else if net.abs() > zero {
                state.regime = Regime::of(net);
            } else if is_off[netting] {
                state.regime = if state.regime == Regime::Billed { Regime::Banking } else { Regime::Billed };
                state.changes += 1;
            }
        }
        if self.states.iter().map(|state| state.regime).eq(before) { Review::Fails } else { Review::Restated }
    }
}

/// Whether a solution has used a freedom that the rows allow and the true bill does not.
#[derive(Clone, Copy, PartialEq)]
pub enum Review {
    Holds,
    /// It seems to have, but only because its load is far from that of its model.
    Fails,
    /// It has, and later problems take that freedom away.
    Restated,
}

/// What the rises of the blocks add to the marginal prices of a solution.
pub struct Surcharges {
    pub by_cycle: Vec<f64>,
    /// Whether they are those of the blocks that its load truly reaches.
    pub fit_load: bool,
}
