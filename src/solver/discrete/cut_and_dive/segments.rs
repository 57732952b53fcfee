//! Short segments of the horizon, whose searches run in parallel and close the gap that a dive leaves.
//!
//! With `d` the reduced costs of the tightened relaxation `x*`, the slacks of its cuts included, the gap of a feasible
//! point `x` is a sum of terms that are never negative:
//!
//! ```text
//! cost(x) − cost(x*) = Σ_j d_j·(x_j − x*_j)
//! ```
//!
//! A segment has the rows of its steps and every column in them, so a column such as a store's level is shared by the
//! segments on both sides of a border. Each gets an equal part of its `d_j`. The sum of a segment's terms is its *loss*.
//!
//! - For a lower bound (`bounding`), each segment may choose its own values of the shared columns. The least losses
//!   then add up.
//! - For a cheaper point (`improving`), the shared columns are fixed.
//!
//! A row that spans the horizon belongs to no segment, and acts only through its dual.

use super::tightened::Tightened;
use super::tree::{Effort, Segment};
use crate::cancel::Deadline;
use crate::solver::discrete::bound_tightening::Cut;
use crate::solver::matrix::{Term, evaluate};
use crate::solver::problem::{Problem, Scale};
use crate::solver::slice::{Slice, Slicer};
use crate::sorting::Order;
use std::ops::Range;

/// A pass skips the segments with the smallest losses, up to this share of the allowed gap.
const SKIPPED_SHARE: f64 = 0.05;
/// The searches of a pass may together leave this share of the allowed gap.
const TOLERANCE_SHARE: f64 = 0.05;
/// A reduced cost below this share of the typical cost is zero.
const ZERO_REDUCED_COST: f64 = 1e-9;

struct BindingCut {
    cut: Cut,
    dual: f64,
}

pub struct Segments<'a> {
    /// The problem without cuts.
    pub problem: &'a Problem,
    slicer: Slicer,
    pub is_spanning: Vec<bool>,
    pub scale: Scale,
    /// The values, duals, upper bounds and reduced costs of the tightened relaxation, and its cuts in each step.
    pub relaxed: Vec<f64>,
    pub duals: Vec<f64>,
    upper: Vec<f64>,
    pub reduced_costs: Vec<f64>,
    cuts: Vec<Vec<BindingCut>>,
    /// The absolute gap that may remain.
    pub allowed_gap: f64,
    pub deadline: &'a Deadline,
}

impl<'a> Segments<'a> {
    pub fn new(
        problem: &'a Problem,
        tightened: &Tightened,
        allowed_gap: f64,
        deadline: &'a Deadline,
    ) -> Self {
        let optimum = &tightened.optimum;
        let slicer = Slicer::new(problem);
        let (duals, cut_duals) = optimum.duals.split_at(problem.right.len());
        let mut cuts: Vec<_> = (0..slicer.steps()).map(|_| Vec::new()).collect();
        for (found, &dual) in tightened.cuts.iter().zip(cut_duals).filter(|(_, dual)| **dual < 0.0) {
            cuts[problem.layout.rule_step(found.rule)].push(BindingCut { cut: found.cut.clone(), dual });
        }
        let reduced_cost = |column: usize| tightened.problem.reduced_cost(column, 0.0, &optimum.duals);
        Self {
            problem,
            slicer,
            is_spanning: problem.spanning_rows(),
            scale: problem.scale(),
            relaxed: optimum.values[..problem.columns()].to_vec(),
            duals: duals.to_vec(),
            upper: tightened.problem.upper[..problem.columns()].to_vec(),
            reduced_costs: (0..problem.columns()).map(reduced_cost).collect(),
            cuts,
            allowed_gap,
            deadline,
        }
    }

    /// The segment of these steps with its original costs, and the duals of its cuts.
    pub fn segment(&self, steps: Range<usize>) -> (Slice, Segment, Vec<f64>) {
        let slice = self.slicer.with_copies(self.problem, steps.clone(), |row| !self.is_spanning[row]);
        let mut problem = Problem { upper: slice.restrict(&self.upper), ..slice.problem.clone() };
        for values in [&mut problem.right, &mut problem.lower, &mut problem.upper] {
            values.iter_mut().for_each(|value| *value /= self.scale.value);
        }
        let renumbered = |&(column, entry): &Term| Some((slice.columns.binary_search(&column).ok()?, entry));
        let within_slice = |BindingCut { cut, dual }: &BindingCut| {
            let terms = cut.terms.iter().map(renumbered).collect::<Option<_>>()?;
            Some((Cut { terms, right: cut.right / self.scale.value }, *dual))
        };
        let (cuts, duals) = self.cuts[steps].iter().flatten().filter_map(within_slice).unzip();
        let is_free =
            |&column: &usize| self.reduced_costs[column].abs() <= ZERO_REDUCED_COST * self.scale.cost;
        let is_basic = slice.columns.iter().map(is_free).collect();
        (slice, Segment { problem, cuts, is_basic }, duals)
    }

    /// The loss of `incumbent` in each step.
    pub fn losses(&self, incumbent: &[f64]) -> Vec<f64> {
        let of_cut =
            |BindingCut { cut, dual }: &BindingCut| dual * (evaluate(&cut.terms, incumbent) - cut.right);
        let mut losses: Vec<f64> = self.cuts.iter().map(|cuts| cuts.iter().map(of_cut).sum()).collect();
        for (column, &step) in self.problem.layout.column_step.iter().enumerate() {
            losses[step] += self.reduced_costs[column] * (incumbent[column] - self.relaxed[column]);
        }
        losses
    }

    /// For each of the `segments`, whether its part of the `losses` is worth a search.
    pub fn worth_searching(&self, segments: &[Range<usize>], losses: &[f64]) -> Vec<bool> {
        let loss = |steps: &Range<usize>| losses[steps.clone()].iter().sum::<f64>();
        let mut by_loss: Vec<(usize, f64)> = segments.iter().map(loss).enumerate().collect();
        by_loss.order_by(|(_, first), (_, second)| first.total_cmp(second));
        let mut is_worth = vec![false; segments.len()];
        let mut skipped_loss = 0.0;
        for (index, loss) in by_loss {
            skipped_loss += loss;
            is_worth[index] = skipped_loss > SKIPPED_SHARE * self.allowed_gap;
        }
        is_worth
    }

    /// The limits on each of `count` searches, which may take these `pivots` each.
    pub fn effort(&self, count: usize, pivots: usize) -> Effort<'a> {
        let tolerance = TOLERANCE_SHARE * self.allowed_gap / count.max(1) as f64 / self.scale.value;
        Effort { tolerance, pivots, deadline: self.deadline }
    }
}
