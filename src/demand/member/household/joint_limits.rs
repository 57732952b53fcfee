//! The limits that tie several flows of one step together:
//!
//! ```text
//! charge_t / max charge + discharge_t / max discharge ≤ 1        for each battery
//! Σ charge_t + curtailed_t ≤ the panels' output_t                over the batteries that must not charge from the grid
//! export_t + curtailed_t ≤ the limit on exports_t                if a battery must not export
//! ```
//!
//! They are side rows, which slow the solver, and they seldom bind unless a price is negative. So each is left out of a
//! step until a solution breaks it there.

use super::home::{Home, Meter};
use crate::demand::population::add_to;
use crate::hub::Series;
use crate::solver::chain::{Accuracy, ByStep, ChainSolution, Side, SideRow, Variable};

/// A limit is broken if it is passed by more than this share of the batteries' power, which is above a solver's error.
const BREACH: f64 = 1e-8;
/// The same where only the cost must be right, and the solver's flows are less exact.
const BREACH_OF_COST: f64 = 1e-4;
/// A limit that has been broken by so many solutions is stated in all steps, so that the additions end.
const MOST_ROUNDS: usize = 4;

/// One limit, in every step.
struct Limit<'a> {
    /// The flows, each with its coefficient.
    terms: Vec<(usize, f64)>,
    right: ByStep<'a>,
    /// The size of its terms.
    size: f64,
}

/// The steps in which one limit is stated.
#[derive(Clone, Default)]
struct Stated {
    /// By step. It is empty until the limit is first broken.
    in_step: Vec<bool>,
    rounds: usize,
}

#[derive(Default)]
pub struct JointLimits {
    /// In the order of [`limits`].
    stated: Vec<Stated>,
}

/// Each limit keeps its place in the list. It is `None` while the bounds of single flows say as much.
fn limits<'a>(home: &'a Home, meter: &Meter) -> Vec<Option<Limit<'a>>> {
    let size: f64 =
        home.batteries().map(|placed| placed.battery.max_charge + placed.battery.max_discharge).sum();
    let with_curtailment = |flows: Vec<usize>, right: &'a Series| {
        let terms: Vec<_> = flows.into_iter().chain(meter.curtailment).map(|flow| (flow, 1.0)).collect();
        (terms.len() > 1 && !right.is_empty()).then(|| Limit {
            terms,
            right: ByStep::Each(right.into()),
            size,
        })
    };
    let from_panels = home.batteries().filter(|placed| !placed.battery.charges_from_grid);
    let mut limits = vec![
        with_curtailment(from_panels.map(|placed| placed.charge).collect(), &home.spare_output),
        with_curtailment(meter.export.into_iter().collect(), &home.export_limit),
    ];
    limits.extend(home.batteries().map(|placed| {
        let battery = placed.battery;
        let terms =
            vec![(placed.charge, 1.0), (placed.discharge, battery.max_charge / battery.max_discharge)];
        Some(Limit { terms, right: ByStep::Same(battery.max_charge), size: battery.max_charge })
    }));
    limits
}

impl JointLimits {
    pub fn add_rows(&self, home: &Home, meter: &Meter, side: &mut Side) {
        for (limit, stated) in limits(home, meter).into_iter().zip(&self.stated) {
            let Some(Limit { terms, right, .. }) = limit else { continue };
            for step in (0..stated.in_step.len()).filter(|&step| stated.in_step[step]) {
                let terms =
                    terms.iter().map(|&(flow, factor)| (Variable::Flow { flow, step }, factor)).collect();
                side.rows.push(SideRow { terms, right: right.at(step), is_equation: false });
            }
        }
    }

    /// Returns whether the `solution` keeps all limits. If it does not, they will be stated where it breaks them, and
    /// where its price is negative, as the next solution would break them there.
    pub fn review(
        &mut self,
        home: &Home,
        meter: &Meter,
        solution: &ChainSolution,
        accuracy: Accuracy,
    ) -> bool {
        let breach = if accuracy == Accuracy::Full { BREACH } else { BREACH_OF_COST };
        let limits = limits(home, meter);
        self.stated.resize(limits.len(), Stated::default());
        let mut are_kept = true;
        for (limit, stated) in limits.into_iter().zip(&mut self.stated) {
            let Some(limit) = limit else { continue };
            let mut sums = vec![-breach * limit.size; solution.price.len()];
            for &(flow, factor) in &limit.terms {
                add_to(&mut sums, factor, &solution.flows[flow]);
            }
            let is_broken = |step: usize| sums[step] > limit.right.at(step);
            if !(0..sums.len()).any(|step| is_broken(step) && stated.in_step.get(step) != Some(&true)) {
                continue;
            }
            are_kept = false;
            stated.rounds += 1;
            stated.in_step.resize(sums.len(), false);
            for (step, is_stated) in stated.in_step.iter_mut().enumerate() {
                *is_stated |= is_broken(step) || solution.price[step] < 0.0 || stated.rounds >= MOST_ROUNDS;
            }
        }
        are_kept
    }
}
