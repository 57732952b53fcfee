//! The hub's cost as a function of the responding loads' net demand `n`, and the cuts that bound it from below.
//!
//! The demand enters the right-hand sides of the dispatch LP. Two further columns for each load and step let the hub
//! serve less or more than it, so that the LP always has a solution:
//!
//! ```text
//! cost(n)      = min  cost · y + penalty · Σ (less + more)
//! violation(n) = min  Σ (less + more)
//! subject to   A · (n − less + more, y) = b,   lower ≤ y ≤ upper,   less, more ≥ 0
//! ```
//!
//! Both functions are convex and piecewise linear, and the duals at any `n` give a plane below each. One below `cost`
//! is an *optimality cut*. One below `violation`, which must be zero, is a *feasibility cut*. In a step in which a load
//! exports, the hub serves at least `max(0, n)`, so `more` is free there.
//!
//! Demands and costs that pass in and out are divided by their [`Scales`], as in the cone problem.

use super::context::Context;
use super::scales::Scales;
use crate::solver::{AUXILIARY, Basis, Builder, Cut, Failure, Problem, Solver, dot};
use std::ops::Range;
use std::sync::Arc;

/// A cost is capped at this multiple of the reference price times the horizon, to preserve the solver's digits. A lower
/// cost can only overstate the margin, so an upper bound on the surplus stays valid.
const MAX_SCALED_COST: f64 = 1e4;
/// The penalty is this multiple of the highest cost. A marginal cost can be higher still only behind great losses, and
/// the solver would treat a much larger penalty apart from the other costs, which is slow.
const PENALTY_FACTOR: f64 = 100.0;
/// The hub can serve a demand whose scaled violation is below this, which is about the accuracy of the cone solver.
const VIOLATION_TOLERANCE: f64 = 1e-9;
/// The LP of the cost may miss the demand by this many times as much before its penalty counts as too low.
const PENALISED_ALLOWANCE: f64 = 10.0;

/// What all evaluations on one case share. It depends on nothing that was solved before.
pub struct HubCost {
    /// The LP of `cost(0)`. Its first columns are `more`, and its last are `less`.
    problem: Problem,
    /// For each load and step, whether the load exports.
    has_exports: Vec<bool>,
    scales: Scales,
    /// The optimality cut at the baseline, and the basis there. Every search starts from these.
    pub first_cut: Arc<Cut>,
    first_basis: Option<Basis>,
}

/// What a dispatch shows of one demand.
pub enum Evaluation {
    /// The hub can serve it. The optimality cut touches the cost there.
    Served(Cut),
    /// The hub cannot serve it, and this feasibility cut is positive there.
    Unserved(Cut),
}

/// Evaluates one demand after another, each from the basis of the last.
pub struct Evaluator<'a> {
    hub_cost: &'a HubCost,
    cost: WarmLp,
    /// This is built only when it is first needed.
    violation: Option<WarmLp>,
}

struct WarmLp {
    problem: Problem,
    solver: Solver,
}

struct Solved {
    cut: Cut,
    /// The scaled sum of `less` and `more` in the solution.
    violation: f64,
}

impl Context<'_> {
    /// The cost of each column of the dispatch LP, as the searches count it.
    pub fn capped_costs(&self) -> impl Iterator<Item = f64> {
        let hub = &self.model.hub;
        let max_cost = MAX_SCALED_COST * self.scales.price * hub.axis.hours() * hub.steps() as f64;
        self.dispatch.cost.iter().map(move |cost| cost.min(max_cost))
    }
}

impl HubCost {
    pub fn new(context: &Context, has_exports: Vec<bool>) -> Result<Self, Failure> {
        let Context { dispatch, formulation, model, responding, scales, .. } = context;
        let mut builder = Builder::extending(dispatch);
        builder.problem.cost = context.capped_costs().collect();
        // The cost of a fixed column is only a constant.
        let movable =
            (0..dispatch.columns()).filter(|&column| dispatch.upper[column] > dispatch.lower[column]);
        let costs = movable.map(|column| builder.problem.cost[column].abs());
        let penalty = PENALTY_FACTOR * costs.fold(scales.price * model.hub.axis.hours(), f64::max);
        for (more, &exports) in has_exports.iter().enumerate() {
            builder.problem.cost[more] = if exports { 0.0 } else { penalty };
            let less = builder.column(0, penalty, (0.0, f64::INFINITY), AUXILIARY);
            dispatch.matrix.column(more).for_each(|(row, entry)| builder.add(row, less, -entry));
        }
        // The simplex method is quickest if it knows the step of each row.
        let steps = &formulation.problem.layout.row_step;
        builder.layout.row_step[..steps.len()].copy_from_slice(steps);
        builder.layout.typical = Some(formulation.problem.typical_value().max(scales.power));

        let mut hub_cost = Self {
            problem: builder.finish(),
            has_exports,
            scales: *scales,
            first_cut: Arc::default(),
            first_basis: None,
        };
        let baselines = responding.iter().flat_map(|&load| &model.hub.loads[load].baseline);
        let baseline: Vec<f64> = baselines.map(|power| power / scales.power).collect();
        let mut lp = WarmLp::new(hub_cost.problem.clone(), None);
        hub_cost.first_cut = Arc::new(hub_cost.solve(&mut lp, &baseline, scales.money)?.cut);
        hub_cost.first_basis = lp.solver.basis();
        Ok(hub_cost)
    }

    pub fn evaluator(&self) -> Evaluator<'_> {
        let cost = WarmLp::new(self.problem.clone(), self.first_basis.as_ref());
        Evaluator { hub_cost: self, cost, violation: None }
    }

    /// The columns `less`.
    fn less(&self) -> Range<usize> {
        self.problem.columns() - self.has_exports.len()..self.problem.columns()
    }

    /// The columns that make up the violation.
    fn penalised(&self) -> impl Iterator<Item = usize> {
        (0..self.has_exports.len()).filter(|&more| !self.has_exports[more]).chain(self.less())
    }

    fn violation_lp(&self) -> WarmLp {
        let mut problem = self.problem.clone();
        problem.cost.fill(0.0);
        self.penalised().for_each(|column| problem.cost[column] = 1.0);
        WarmLp::new(problem, None)
    }

    /// Solves one of the two LPs at a `demand`. The cut is divided by `unit`.
    fn solve(&self, lp: &mut WarmLp, demand: &[f64], unit: f64) -> Result<Solved, Failure> {
        let WarmLp { problem, solver } = lp;
        let power = self.scales.power;
        let is_served = |column: usize| !self.has_exports[column] || demand[column] > 0.0;
        problem.right.copy_from_slice(&self.problem.right);
        for column in (0..demand.len()).filter(|&column| is_served(column)) {
            problem.matrix.subtract(column, demand[column] * power, &mut problem.right);
        }
        let solution = solver.solve(problem)?;
        let slope = |column: usize| match is_served(column) {
            true => -problem.matrix.dot(column, &solution.duals) * power / unit,
            false => 0.0,
        };
        let slopes: Vec<f64> = (0..demand.len()).map(slope).collect();
        let constant = problem.linear_cost(&solution.values) / unit - dot(&slopes, demand);
        let violation: f64 = self.penalised().map(|column| solution.values[column]).sum();
        Ok(Solved { cut: Cut { constant, slopes }, violation: violation / power })
    }
}

impl WarmLp {
    fn new(problem: Problem, basis: Option<&Basis>) -> Self {
        Self { solver: Solver::for_cost(&problem, basis), problem }
    }
}

impl Evaluator<'_> {
    pub fn evaluate(&mut self, demand: &[f64]) -> Result<Evaluation, Failure> {
        let hub_cost = self.hub_cost;
        let priced = hub_cost.solve(&mut self.cost, demand, hub_cost.scales.money)?;
        if priced.violation <= VIOLATION_TOLERANCE {
            return Ok(Evaluation::Served(priced.cut));
        }
        let lp = self.violation.get_or_insert_with(|| hub_cost.violation_lp());
        let least = hub_cost.solve(lp, demand, hub_cost.scales.power)?;
        if least.violation > VIOLATION_TOLERANCE {
            Ok(Evaluation::Unserved(least.cut))
        } else if priced.violation <= PENALISED_ALLOWANCE * VIOLATION_TOLERANCE {
            Ok(Evaluation::Served(priced.cut))
        } else {
            Err(Failure::Numerical("a marginal cost is above the penalty".into()))
        }
    }
}
