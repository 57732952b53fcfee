//! A convex problem that is a chain in time: a few flows meet in one balance in each step, and stores and quotas tie
//! the steps together.
//!
//! ```text
//! minimise    Σ_t Σ_f (cost_ft · x_ft + ½ · curvature_ft · x_ft²)  +  Σ_t Σ_s ½ · curvature_s · level_st²  +  Σ_j cost_j · y_j
//! subject to  Σ_f sign_f · x_ft = right_t                                              the dual is `price`
//!             level_st = retention_s · level_s(t−1) + Σ_f gain_ft · x_ft − drain_st     the dual is a store's `value`
//!             Σ_(t in run) x_ft = total                                                 the dual is a quota's value
//!             Σ terms ≤ right, or = right, for each side row over x and y
//!             bounds on x, level and y
//! ```
//!
//! The horizon repeats: step 0 follows the last step, both for a level and for a run. Each dual is the rise in cost
//! for one more unit of `right`, `drain` or `total`. A curvature may be zero.

#[cfg(test)]
mod conditions;
mod exact;
mod general;
mod interior;
#[cfg(test)]
mod random;
mod scales;
#[cfg(test)]
mod tests;

use super::Failure;
use std::borrow::Cow;

/// A number for each step.
#[derive(Clone, Debug)]
pub enum ByStep<'a> {
    Same(f64),
    Each(Cow<'a, [f64]>),
}

impl ByStep<'_> {
    #[inline]
    pub fn at(&self, step: usize) -> f64 {
        match self {
            Self::Same(value) => *value,
            Self::Each(values) => values[step],
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Chain<'a> {
    /// By step, what the flows must supply together.
    pub right: Vec<f64>,
    pub flows: Vec<Flow<'a>>,
    /// A flow belongs to at most one store or one set of quotas.
    pub stores: Vec<Store<'a>>,
    pub quotas: Vec<Quotas>,
    pub side: Side,
}

/// A variable in each step. Its lower bound is finite. Its upper bound may be infinite, or equal to the lower one.
#[derive(Clone, Debug)]
pub struct Flow<'a> {
    /// 1 if the flow supplies the balance, and −1 if it draws from it.
    pub sign: f64,
    pub lower: ByStep<'a>,
    pub upper: ByStep<'a>,
    pub cost: ByStep<'a>,
    pub curvature: ByStep<'a>,
}

/// A level that flows raise and lower. Its bounds are finite, and may be equal.
#[derive(Clone, Debug)]
pub struct Store<'a> {
    pub feeds: Vec<Feed<'a>>,
    /// The share of the level that lasts to the next step, from 0 to 1.
    pub retention: f64,
    pub drain: ByStep<'a>,
    pub lower: f64,
    pub upper: f64,
    pub curvature: f64,
}

/// What a unit of one flow adds to a store's level. The gain has the opposite sign to the flow's `sign`.
#[derive(Clone, Debug)]
pub struct Feed<'a> {
    pub flow: usize,
    pub gain: ByStep<'a>,
}

/// The totals that one flow must reach in runs of steps that do not overlap. Outside them its bounds are zero.
#[derive(Clone, Debug)]
pub struct Quotas {
    pub flow: usize,
    pub runs: Vec<Run>,
}

/// A run that passes the last step goes on at step 0. Its total may be all that the flow's bounds allow.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub first: usize,
    pub steps: usize,
    pub total: f64,
}

impl Run {
    /// The run's steps in order, on a horizon of `horizon` steps.
    pub fn steps_within(&self, horizon: usize) -> impl Iterator<Item = usize> + Clone + use<> {
        let end = self.first + self.steps;
        (self.first..end.min(horizon)).chain(0..end.saturating_sub(horizon))
    }
}

/// The columns and rows that do not fit the chain. A problem without any is solved much faster.
#[derive(Clone, Debug, Default)]
pub struct Side {
    pub columns: Vec<SideColumn>,
    pub rows: Vec<SideRow>,
}

/// Its lower bound is finite.
#[derive(Clone, Copy, Debug)]
pub struct SideColumn {
    pub lower: f64,
    pub upper: f64,
    pub cost: f64,
}

#[derive(Clone, Debug)]
pub struct SideRow {
    pub terms: Vec<(Variable, f64)>,
    pub right: f64,
    /// Otherwise the terms add up to at most `right`.
    pub is_equation: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Variable {
    Flow { flow: usize, step: usize },
    Side(usize),
}

/// An optimum. Each list is in the order of the [`Chain`]'s.
#[derive(Clone, Debug, Default)]
pub struct ChainSolution {
    pub flows: Vec<Vec<f64>>,
    pub price: Vec<f64>,
    pub stores: Vec<StoreSolution>,
    /// The dual of each run.
    pub quota_values: Vec<Vec<f64>>,
    pub side_values: Vec<f64>,
    pub side_duals: Vec<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct StoreSolution {
    /// The level at the end of each step.
    pub level: Vec<f64>,
    pub value: Vec<f64>,
}

/// How close to the optimum a solve must come.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Accuracy {
    /// Flows and duals meet the optimality conditions to about 1e-9 of their typical sizes, or 1e-6 at worst.
    Full,
    /// Only the cost need be right, and the rows on average, each to about 1e-6 of their terms.
    OfCost,
}

impl Chain<'_> {
    pub fn steps(&self) -> usize {
        self.right.len()
    }

    /// Solves the problem by the fastest method that fits it. The answer depends on nothing but the problem.
    pub fn solve(&self, accuracy: Accuracy) -> Result<ChainSolution, Failure> {
        exact::solve(self)
            .or_else(|| interior::solve(self, accuracy))
            .map_or_else(|| self.solve_by_clarabel(), Ok)
    }

    /// The slow and general solve, with which tests compare the others.
    pub fn solve_by_clarabel(&self) -> Result<ChainSolution, Failure> {
        general::solve(self)
    }
}
