//! A pollutant's quota, blocks and cap.
//!
//! The flows already pay the first block's price on all that they emit. This adds the rest of the cost that
//! `hub/trading.rs` states, with a column for the amount in each block:
//!
//! ```text
//! minimise    … − price_0 · free + Σ_k (price_k − price_0) · amount_k
//! subject to  Σ_t emitted_t ≤ min(0, cap) + Σ_k amount_k
//!             0 ≤ amount_k ≤ the part of block k that lies between zero and the cap
//! ```
//!
//! Prices rise, so the blocks fill in order. The cap needs no row of its own, as no block reaches beyond it. The
//! row's dual is what one more unit emitted costs beyond `price_0`.
//!
//! The solver wants all columns in one unit, which is that of the flows, while the unit of mass is the user's. So the
//! row is divided by the Euclidean norm of its coefficients. That also keeps the amounts from moving the tie-break,
//! however long the horizon is.

use super::assembler::Assembler;
use super::component::Solved;
use super::components::Components;
use super::emitters::{Emitter, emitters};
use super::magnitude::INFINITE;
use crate::hub::Trading;
use crate::solver::{AUXILIARY, Problem, Solution};

/// A dual below this share of the largest is rounding error.
const DUAL_ROUNDING: f64 = 1e-13;

/// Where a pollutant's total is in the problem.
#[derive(Clone, Debug)]
pub struct Total {
    pub row: usize,
    /// The mass that one unit of the row stands for.
    pub unit: f64,
    /// The column of each block that begins below the cap. There is at least one.
    amounts: Vec<usize>,
}

impl Assembler<'_> {
    /// Returns `None` if the quota, blocks and cap amount to a plain price and a constant.
    pub fn add_trading(&mut self, trading: &Trading, components: &Components) -> Option<Total> {
        self.add_quota(trading);
        trading.links_steps().then(|| self.add_total(trading, components))
    }

    /// The quota's value is the cost of a fixed column. So it is in the cost of every problem that is made from this
    /// one, and of the LP file. The column has the size that an amount has in the row of the total.
    fn add_quota(&mut self, trading: &Trading) {
        let value = trading.first_price() * trading.free;
        if value > 0.0 {
            let size = self.magnitudes.need * (self.hub.steps() as f64).sqrt();
            self.label(format!("emissions.{}.quota", trading.pollutant));
            self.builder.column(0, -value / size, (size, size), AUXILIARY);
        }
    }

    fn add_total(&mut self, trading: &Trading, components: &Components) -> Total {
        let hours = self.hub.axis.hours();
        let mut terms = Vec::new();
        for Emitter { flow, emissions, sign } in emitters(self.hub, components) {
            let factors = emissions.factor(&trading.pollutant).into_iter().flatten().enumerate();
            let emitting = factors.filter(|(_, factor)| **factor != 0.0);
            terms.extend(emitting.map(|(step, factor)| (flow.at(step), sign * hours * factor)));
        }
        let norm = terms.iter().map(|(_, mass)| mass * mass).sum::<f64>().sqrt();
        let unit = if norm > 0.0 { norm } else { 1.0 };
        terms.iter_mut().for_each(|(_, coefficient)| *coefficient /= unit);
        // With flows of at most 1, the row's sum is at most this.
        let spread = (terms.len().max(1) as f64).sqrt();

        let floor = trading.cap.min(0.0);
        let mut start = floor;
        let mut amounts = Vec::new();
        for (index, block) in trading.blocks.iter().enumerate() {
            let end = block.end.min(trading.cap);
            self.label(format!("emissions.{}.block.{index}", trading.pollutant));
            let cost = (block.price - trading.first_price()) * unit;
            let column = self.builder.column(0, cost, (0.0, (end - start) / unit), AUXILIARY);
            amounts.push(column);
            if self.lower_if_remote(column, spread) || end == trading.cap {
                break;
            }
            start = end;
        }
        terms.extend(amounts.iter().map(|&column| (column, -1.0)));
        self.label(format!("emissions.{}.total", trading.pollutant));
        Total { row: self.builder.at_most(0, floor / unit, &terms), unit, amounts }
    }

    /// Treats a block that flows at the ceiling would not fill as `magnitude.rs` treats a remote limit, and returns
    /// whether it is one. A plan takes its lower bound from a problem in which that block has no end.
    fn lower_if_remote(&mut self, amount: usize, spread: f64) -> bool {
        let flow = self.builder.problem.upper[amount] / spread;
        if !self.note_if_remote(flow) {
            return false;
        }
        if self.purpose.sizing || flow >= INFINITE {
            self.builder.problem.upper[amount] = f64::INFINITY;
        } else {
            self.builder.problem.upper[amount] = self.magnitudes.ceiling * spread;
            self.builder.layout.capped.push(amount);
        }
        true
    }
}

impl Total {
    /// What one more unit emitted costs, beyond the first block's price.
    pub fn extra_price(&self, solution: &Solution) -> f64 {
        let largest = solution.duals.iter().map(|dual| dual.abs()).fold(0.0, f64::max);
        let price = -solution.duals[self.row];
        if price > DUAL_ROUNDING * largest { price / self.unit } else { 0.0 }
    }

    /// Lets the total exceed the cap.
    pub fn lift_cap(&self, problem: &mut Problem) {
        self.amounts.last().into_iter().for_each(|&last| problem.upper[last] = f64::INFINITY);
    }

    /// For each column of `problem`, the mass that one unit of it emits.
    pub fn masses(&self, problem: &Problem) -> Vec<f64> {
        let mut masses = vec![0.0; problem.columns()];
        for (row, column, coefficient) in problem.matrix.triplets() {
            // The flows come before the amounts and the row's slack.
            if row == self.row && column < self.amounts[0] {
                masses[column] = coefficient * self.unit;
            }
        }
        masses
    }
}

/// What a pollutant costs beyond the first block's price on all of it. The quota makes it negative.
pub fn extra_cost(trading: &Trading, total: Option<&Total>, solved: Solved) -> f64 {
    let mut cost = -trading.first_price() * trading.free;
    if let Some(Total { unit, amounts, .. }) = total {
        for (block, &amount) in trading.blocks.iter().zip(amounts) {
            cost += (block.price - trading.first_price()) * unit * solved.values[amount];
        }
    }
    cost
}
