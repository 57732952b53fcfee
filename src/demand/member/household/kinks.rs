//! A convex model of the blocks and demand charges around one load, which keeps the kinks at which a price rises.
//!
//! As `tariff/slopes.rs` derives, a class's block slope is its offset plus a common marginal price, which is a staircase
//! in the billing cycle's energy `E`. The offsets and the classes' shares are held at those of the load. So is each fall
//! of a staircase, which counts as passed or not. The rises remain, and become side rows:
//!
//! ```text
//! cost = first price · E + Σ_j rise_j · max(0, E − limit_j)
//! ```
//!
//! A demand charge is such a staircase in its billed demand `D`. A limit `per_peak` is a multiple of `D`, and stays one
//! in its row, unless that would make a higher `D` pay. The model agrees with the bill at its own load, so a load that
//! repeats itself has a perceived price that is a subgradient of the true bill.

use super::prices::{Margins, no_slopes};
use crate::solver::chain::{Side, SideColumn, SideRow, Variable};
use crate::sorting::Order;
use crate::tariff::{Blocks, Rates, Slopes, Usage, class_offsets, class_shares};

/// An amount is on a limit if it is within this share of it, which is above a solver's error.
const ON_LIMIT: f64 = 1e-7;

pub type Terms = Vec<(Variable, f64)>;

/// A limit at which the marginal price rises.
#[derive(Clone, Copy)]
pub struct Kink {
    pub limit: f64,
    /// With tax.
    pub rise: f64,
    /// The limit for each unit of billed demand, if it moves with that.
    pub per_peak: Option<f64>,
}

/// A convex cost of an amount.
#[derive(Clone, Default)]
pub struct Staircase {
    /// The price below all limits, with tax. For energy it is zero, as the steps' prices have it.
    pub first_price: f64,
    /// In the order of their limits.
    pub kinks: Vec<Kink>,
    /// The amount at the model's load.
    pub amount: f64,
    /// A smaller amount than this is a solver's error.
    pub negligible: f64,
}

pub struct Kinks {
    /// The block slopes below all rises, before tax.
    pub slopes: Slopes,
    /// One for each billing cycle.
    pub energy: Vec<Staircase>,
    /// One for each peak charge.
    pub demand: Vec<Staircase>,
    pub usage: Usage,
}

impl Kinks {
    /// In each billing cycle that `holds_limits`, those of blocks `per_peak` stay where they are at this `load`.
    pub fn at(rates: &Rates, load: &[f64], holds_limits: &[bool], negligible_energy: f64) -> Self {
        let charges = &rates.charges;
        let mut kinks = Self {
            slopes: no_slopes(rates),
            energy: Vec::new(),
            demand: Vec::new(),
            usage: rates.usage(load),
        };
        let mut through_blocks = vec![0.0; charges.peaks.len()];
        for (index, cycle) in charges.cycles.iter().enumerate() {
            let has_price =
                |charge: usize| charges.peaks[charge].blocks.prices.iter().all(|price| *price > 0.0);
            let added = kinks.add_cycle(
                rates,
                index,
                !holds_limits[index] && cycle.billed_demand.is_some_and(has_price),
            );
            kinks.energy[index].negligible = negligible_energy;
            cycle.billed_demand.iter().for_each(|&charge| through_blocks[charge] += added);
        }
        for ((charge, &billed), added) in
            charges.peaks.iter().zip(&kinks.usage.billed_demand).zip(through_blocks)
        {
            kinks.demand.push(Staircase::of_demand(&charge.blocks, billed, added, 1.0 + charges.tax));
        }
        kinks
    }

    /// Returns what the limits that are held add to the price of the cycle's billed demand, before tax.
    fn add_cycle(&mut self, rates: &Rates, cycle: usize, moves_limits: bool) -> f64 {
        let classes = rates.blocks_for(cycle, &self.usage);
        let total = self.usage.of_cycle(cycle);
        let shares = class_shares(&self.usage.energy[cycle]);
        let mut staircase = Staircase { amount: total, ..Staircase::default() };
        let mut first_price = 0.0;
        let mut peak_price = 0.0;
        for ((blocks, stated), share) in classes.iter().zip(&rates.blocks[cycle]).zip(&shares[1..]) {
            first_price += share * blocks.prices[0];
            for (index, &limit) in blocks.limits.iter().enumerate() {
                let change = blocks.prices[index + 1] - blocks.prices[index];
                let per_peak = stated.per_peak.then_some(stated.limits[index]);
                let is_rise = change > 0.0;
                let is_passed = total > if is_rise { (1.0 - ON_LIMIT) * limit } else { limit };
                if is_rise {
                    let rise = (1.0 + rates.charges.tax) * share * change;
                    staircase.kinks.push(Kink { limit, rise, per_peak: per_peak.filter(|_| moves_limits) });
                } else if is_passed {
                    first_price += share * change;
                }
                if is_passed && !(is_rise && moves_limits) {
                    peak_price -= share * change * per_peak.unwrap_or(0.0);
                }
            }
        }
        staircase.kinks.order_by(|first, second| first.limit.total_cmp(&second.limit));
        self.energy.push(staircase);
        self.slopes.blocks[cycle] =
            class_offsets(&classes, &shares, total).iter().map(|offset| offset + first_price).collect();
        peak_price
    }

    /// The margins of a bill without net metering.
    pub fn margins(&self, rates: &Rates) -> Margins {
        let cycles = rates.charges.cycles.iter().zip(&self.energy);
        let surcharge =
            cycles.flat_map(|(cycle, energy)| std::iter::repeat_n(energy.surcharges()[0], cycle.steps.len()));
        Margins { surcharge: surcharge.collect(), ..Margins::default() }
    }

    /// How much the kinks of `other` differ, as a share of their limits, of a demand charge or of the `price_size`.
    pub fn distance(&self, other: &Self, price_size: f64) -> f64 {
        let energy =
            self.energy.iter().zip(&other.energy).map(|(own, other)| own.distance(other, price_size));
        let demand = self
            .demand
            .iter()
            .zip(&other.demand)
            .map(|(own, other)| own.distance(other, own.last_price().max(other.last_price())));
        energy.chain(demand).fold(0.0, f64::max)
    }
}

impl Staircase {
    /// `added` comes on top of all its prices. A member never raises its peak to lower its bill, so a negative price
    /// counts as zero.
    fn of_demand(blocks: &Blocks, billed: f64, added: f64, with_tax: f64) -> Self {
        let changes = || {
            blocks
                .limits
                .iter()
                .zip(blocks.prices.windows(2))
                .map(|(limit, pair)| (*limit, pair[1] - pair[0]))
        };
        let falls = changes().filter(|&(limit, change)| change < 0.0 && limit < billed);
        let mut price = blocks.prices[0] + added + falls.map(|(_, change)| change).sum::<f64>();
        let mut staircase =
            Self { first_price: with_tax * price.max(0.0), amount: billed, ..Self::default() };
        for (limit, change) in changes().filter(|(_, change)| *change > 0.0) {
            let rise = with_tax * ((price + change).max(0.0) - price.max(0.0));
            staircase.kinks.push(Kink { limit, rise, per_peak: None });
            price += change;
        }
        staircase
    }

    pub fn last_price(&self) -> f64 {
        self.first_price + self.kinks.iter().map(|kink| kink.rise).sum::<f64>()
    }

    /// The least and the most that the rises add to the marginal price at its amount. They differ on a limit.
    pub fn surcharges(&self) -> [f64; 2] {
        let slack = (ON_LIMIT * self.amount).max(self.negligible);
        [self.amount - slack, self.amount + slack]
            .map(|amount| self.kinks.iter().filter(|kink| kink.limit < amount).map(|kink| kink.rise).sum())
    }

    /// A kink that the amount of `other` does not reach has no part in its answer, and is left out.
    fn distance(&self, other: &Self, price_size: f64) -> f64 {
        let price_size = price_size.max(f64::MIN_POSITIVE);
        let of_kink = |(own, next): (&Kink, &Kink)| {
            let is_held = own.per_peak.is_none() && own.limit != next.limit;
            let limit =
                if is_held { (own.limit - next.limit).abs() / own.limit.max(next.limit) } else { 0.0 };
            let is_reached = other.amount > other.negligible
                && own.limit.min(next.limit) < (1.0 + ON_LIMIT) * other.amount;
            if is_reached { limit.max((own.rise - next.rise).abs() / price_size) } else { 0.0 }
        };
        let first = (self.first_price - other.first_price).abs() / price_size;
        self.kinks.iter().zip(&other.kinks).map(of_kink).fold(first, f64::max)
    }

    /// Adds the cost of its rises for the amount `unit · Σ terms`. The chain's costs are divided by the step's `hours`.
    /// `billed_demand` is the column to which limits `per_peak` are tied.
    pub fn add_rows(
        &self,
        side: &mut Side,
        terms: Terms,
        unit: f64,
        hours: f64,
        billed_demand: Option<Variable>,
    ) {
        let rises = || self.kinks.iter().filter(|kink| kink.rise > 0.0);
        for (kink, (per_peak, demand)) in
            rises().filter_map(|kink| Some((kink, kink.per_peak.zip(billed_demand)?)))
        {
            let excess = add_column(side, kink.rise * unit / hours, f64::INFINITY);
            add_at_most(side, [&terms[..], &[(demand, -per_peak / unit), (excess, -1.0)]].concat(), 0.0);
        }
        // One row serves all fixed limits, with a column for each block beyond the first.
        let fixed: Vec<&Kink> = rises().filter(|kink| kink.per_peak.is_none()).collect();
        let Some(first) = fixed.first() else { return };
        let mut terms = terms;
        let mut surcharge = 0.0;
        for (index, kink) in fixed.iter().enumerate() {
            surcharge += kink.rise;
            let width = fixed.get(index + 1).map_or(f64::INFINITY, |next| next.limit - kink.limit);
            if width > 0.0 {
                terms.push((add_column(side, surcharge * unit / hours, width / unit), -1.0));
            }
        }
        add_at_most(side, terms, first.limit / unit);
    }
}

/// Adds a side column that runs from zero to `upper`.
pub fn add_column(side: &mut Side, cost: f64, upper: f64) -> Variable {
    side.columns.push(SideColumn { lower: 0.0, upper, cost });
    Variable::Side(side.columns.len() - 1)
}

pub fn add_at_most(side: &mut Side, terms: Terms, right: f64) {
    side.rows.push(SideRow { terms, right, is_equation: false });
}
