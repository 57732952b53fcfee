//! Mehrotra's predictor-corrector interior-point method. Its answer is only a proposal, which the fast path verifies.
//!
//! Each bound has a slack `s` and a multiplier `z`. An iteration takes a damped Newton move towards
//!
//! ```text
//! A·x = b,     c + Q·x − Aᵀ·y − z_lower + z_upper = 0,     s·z = σ·μ for each bound
//! ```
//!
//! where the *gap* `μ` is the mean of `s·z`. The predictor has `σ = 0`, and its progress sets `σ` for the corrector.
//! Eliminating the bounds leaves the normal equations, with `W = (Q + z_lower/s_lower + z_upper/s_upper)⁻¹`:
//!
//! ```text
//! (A·W·Aᵀ)·Δy = (b − A·x) − A·W·g,     Δx = W·(g + Aᵀ·Δy)
//! ```
//!
//! Here `g` collects the dual residual and the wanted changes of `s·z`. Because the bounds stay out of this system and
//! its pattern is analysed only once, the method takes a small part of a general conic solver's time.

use super::ldl::Ldl;
use super::point::{Point, max_norm};
use crate::solver::problem::Problem;
use std::ops::Range;

/// A column whose bounds are at least this far apart is treated as having no upper bound.
pub const UNBOUNDED_WIDTH: f64 = 1e6;
/// A column whose bounds are no further apart than this is fixed.
const FIXED_WIDTH: f64 = 1e-11;
/// With more rows than this, columns start further from their lower bounds. One column may have to hold the sum of many
/// steps, and from a start near zero it would take a hundred iterations to get there.
const MANY_ROWS: usize = 300;
/// A bound's multiplier starts at no less than `START_PRODUCT / max(slack, MIN_START_SLACK)`.
const START_PRODUCT: f64 = 0.5;
const MIN_START_SLACK: f64 = 0.05;
/// Outside this range of the gap, the method has run out of digits or has diverged.
const WORKING_GAPS: Range<f64> = 1e-19..1e12;
/// This is added to `W⁻¹`, and keeps the normal equations well enough conditioned to the end.
const REGULARISATION: f64 = 1e-10;
/// A row is dependent if its pivot is below this share of its diagonal.
const DEPENDENT_PIVOT: f64 = 1e-15;
/// A move covers a share of the distance to the nearest bound, which rises within this range as the gap closes.
const DAMPING: Range<f64> = 0.99..0.9999;
/// `iterate` ends only when the infeasibility is below this.
const FINAL_INFEASIBILITY: f64 = 1e-6;
/// Within this distance, the point shows which columns are at their bounds.
const NEAR_OPTIMUM: Distance = Distance { gap: 1e-6, infeasibility: 1e-4 };
/// Within this distance, the values themselves can be used.
const CONVERGED: Distance = Distance { gap: 1e-13, infeasibility: 1e-7 };

/// How far a point is from satisfying the optimality conditions.
#[derive(Clone, Copy)]
struct Distance {
    gap: f64,
    /// The largest primal or dual residual.
    infeasibility: f64,
}

/// The lower or the upper bound of a column.
#[derive(Clone, Copy, Default)]
struct Bound {
    slack: f64,
    inverse_slack: f64,
    multiplier: f64,
    /// The wanted change in `slack · multiplier`.
    target: f64,
    multiplier_change: f64,
}

/// A column that is not fixed.
#[derive(Clone, Copy, Default)]
struct Column {
    index: usize,
    has_upper: bool,
    lower: Bound,
    /// Without an upper bound, the multiplier, inverse slack and target stay zero, so this drops out of every formula.
    upper: Bound,
    dual_residual: f64,
    /// The column's entry of `g`, and of `Δx`.
    gradient: f64,
    change: f64,
}

/// The multiples of the Newton direction by which the primal and the dual variables move.
#[derive(Clone, Copy)]
struct Lengths {
    primal: f64,
    dual: f64,
}

/// How much of the residual `b − A·x` each iteration tries to remove.
#[derive(Clone, Copy, PartialEq)]
pub enum ResidualReduction {
    Full,
    /// The residual shrinks at the same rate as the gap. If the rows force columns onto their bounds, the problem has
    /// no interior, and the duals could otherwise diverge.
    WithGap,
}

pub struct InteriorPoint {
    reduction: ResidualReduction,
    columns: Vec<Column>,
    bound_count: f64,
    /// The right sides, with every column measured from its lower bound.
    right: Vec<f64>,
    duals: Vec<f64>,
    /// The diagonal of `W`.
    weights: Vec<f64>,
    residual: Vec<f64>,
    dual_change: Vec<f64>,
    iterations_left: usize,
    distance: Distance,
}

impl InteriorPoint {
    pub fn new(problem: &Problem, max_iterations: usize, reduction: ResidualReduction) -> Self {
        let mut right = problem.right.clone();
        let rows = right.len();
        let max_start = if rows > MANY_ROWS { rows as f64 / 4.0 } else { 1.0 };
        let mut columns = Vec::with_capacity(problem.columns());
        for index in 0..problem.columns() {
            problem.matrix.subtract(index, problem.lower[index], &mut right);
            let width = problem.upper[index] - problem.lower[index];
            if width > FIXED_WIDTH {
                let has_upper = width < UNBOUNDED_WIDTH;
                let slack = (width / 2.0).min(if has_upper { max_start } else { 1.0 });
                let cost = problem.cost[index] + problem.quadratic[index] * (problem.lower[index] + slack);
                let bound = |slack: f64, cost: f64| Bound {
                    slack,
                    multiplier: cost.max(0.0) + START_PRODUCT / slack.max(MIN_START_SLACK),
                    ..Bound::default()
                };
                let upper = if has_upper { bound(width - slack, -cost) } else { Bound::default() };
                columns.push(Column {
                    index,
                    has_upper,
                    lower: bound(slack, cost),
                    upper,
                    ..Column::default()
                });
            }
        }
        Self {
            reduction,
            bound_count: columns.iter().map(|column| 1.0 + f64::from(column.has_upper)).sum::<f64>().max(1.0),
            columns,
            right,
            duals: vec![0.0; rows],
            weights: vec![0.0; problem.columns()],
            residual: vec![0.0; rows],
            dual_change: vec![0.0; rows],
            iterations_left: max_iterations,
            distance: Distance { gap: f64::INFINITY, infeasibility: f64::INFINITY },
        }
    }

    /// Iterates until the gap is below `gap`. Returns false if the method stalls or diverges first.
    pub fn iterate(&mut self, problem: &Problem, ldl: &mut Ldl, gap: f64) -> bool {
        loop {
            self.compute_residuals(problem);
            if self.is_within(Distance { gap, infeasibility: FINAL_INFEASIBILITY }) {
                return true;
            }
            if self.iterations_left == 0 || !WORKING_GAPS.contains(&self.distance.gap) {
                return false;
            }
            self.iterations_left -= 1;
            ldl.factorise(&problem.matrix, &self.weights, DEPENDENT_PIVOT);
            let predictor = self.compute_direction(problem, ldl, 1.0);
            self.set_corrector_targets(predictor);
            let damping = (1.0 - self.distance.gap).clamp(DAMPING.start, DAMPING.end);
            let corrector = self.compute_direction(problem, ldl, damping);
            self.advance(corrector);
        }
    }

    fn is_within(&self, limit: Distance) -> bool {
        self.distance.gap < limit.gap && self.distance.infeasibility < limit.infeasibility
    }

    pub fn is_near_optimum(&self) -> bool {
        self.is_within(NEAR_OPTIMUM)
    }

    /// The present values, if the method has converged and every row holds within `tolerance`.
    pub fn converged_values(&self, problem: &Problem, tolerance: f64) -> Option<Vec<f64>> {
        let mut values = problem.lower.clone();
        for column in &self.columns {
            values[column.index] += column.lower.slack;
        }
        (self.is_within(CONVERGED) && max_norm(&self.residual) <= tolerance).then_some(values)
    }

    /// The present point, with each column put on a bound whose multiplier exceeds its slack.
    pub fn point(&self, problem: &Problem) -> Point {
        let mut point = Point {
            values: problem.lower.clone(),
            duals: self.duals.clone(),
            is_free: vec![false; problem.columns()],
        };
        for &Column { index, has_upper, lower, upper, .. } in &self.columns {
            if has_upper && upper.multiplier > upper.slack && upper.slack < lower.slack {
                point.values[index] = problem.upper[index];
            } else if lower.slack > lower.multiplier {
                point.values[index] += lower.slack;
                point.is_free[index] = true;
            }
        }
        point
    }

    /// Computes the residuals, the distance, the weights and the predictor's targets.
    fn compute_residuals(&mut self, problem: &Problem) {
        self.residual.copy_from_slice(&self.right);
        let mut products = 0.0;
        let mut max_dual_residual = 0.0_f64;
        for column in &mut self.columns {
            let Column { index, lower, upper, .. } = column;
            problem.matrix.subtract(*index, lower.slack, &mut self.residual);
            let reduced_cost = problem.reduced_cost(*index, problem.lower[*index] + lower.slack, &self.duals);
            column.dual_residual = reduced_cost - lower.multiplier + upper.multiplier;
            max_dual_residual = max_dual_residual.max(column.dual_residual.abs());
            lower.inverse_slack = 1.0 / lower.slack;
            upper.inverse_slack = if column.has_upper { 1.0 / upper.slack } else { 0.0 };
            lower.target = -lower.slack * lower.multiplier;
            upper.target = -upper.slack * upper.multiplier;
            products -= lower.target + upper.target;
            let barrier = lower.multiplier * lower.inverse_slack + upper.multiplier * upper.inverse_slack;
            self.weights[*index] = 1.0 / (problem.quadratic[*index] + (barrier + REGULARISATION));
        }
        let infeasibility = max_norm(&self.residual).max(max_dual_residual);
        self.distance = Distance { gap: products / self.bound_count, infeasibility };
    }

    /// Computes the Newton direction for the bounds' targets. Returns the lengths that cover the share `damping` of the
    /// distance to the nearest bound, but at most 1.
    fn compute_direction(&mut self, problem: &Problem, ldl: &mut Ldl, damping: f64) -> Lengths {
        self.dual_change.copy_from_slice(&self.residual);
        for column in &mut self.columns {
            column.gradient = column.lower.target * column.lower.inverse_slack
                - column.upper.target * column.upper.inverse_slack
                - column.dual_residual;
            let weighted = self.weights[column.index] * column.gradient;
            problem.matrix.subtract(column.index, weighted, &mut self.dual_change);
        }
        ldl.solve(&mut self.dual_change);
        // These are the largest shares of a slack and of a multiplier that a full move would use up. Their initial
        // value has no effect, because any share below `damping` gives a length of 1.
        let mut primal_share = 0.5_f64;
        let mut dual_share = 0.5_f64;
        for column in &mut self.columns {
            let change = self.weights[column.index]
                * (column.gradient + problem.matrix.dot(column.index, &self.dual_change));
            column.change = change;
            for (bound, slack_change) in [(&mut column.lower, change), (&mut column.upper, -change)] {
                bound.multiplier_change =
                    (bound.target - bound.multiplier * slack_change) * bound.inverse_slack;
                if -slack_change * bound.inverse_slack > primal_share {
                    primal_share = -slack_change * bound.inverse_slack;
                }
                if -bound.multiplier_change > dual_share * bound.multiplier {
                    dual_share = -bound.multiplier_change / bound.multiplier;
                }
            }
        }
        let length = |share: f64| (damping * (1.0 / share)).min(1.0);
        Lengths { primal: length(primal_share), dual: length(dual_share) }
    }

    /// Adds the centring term `σ·μ` and the second-order term to the targets, with `σ = (predicted gap / gap)³`.
    fn set_corrector_targets(&mut self, predictor: Lengths) {
        let product = |bound: &Bound, slack_change: f64| {
            (bound.slack + predictor.primal * slack_change)
                * (bound.multiplier + predictor.dual * bound.multiplier_change)
        };
        let predicted: f64 = self
            .columns
            .iter()
            .map(|column| product(&column.lower, column.change) + product(&column.upper, -column.change))
            .sum();
        let gap = self.distance.gap;
        let centring = (predicted / self.bound_count / gap).min(1.0).powi(3) * gap;
        if self.reduction == ResidualReduction::WithGap {
            let share = 1.0 - centring / gap;
            self.residual.iter_mut().for_each(|residual| *residual *= share);
        }
        for column in &mut self.columns {
            column.lower.target += centring - column.change * column.lower.multiplier_change;
            if column.has_upper {
                column.upper.target += centring + column.change * column.upper.multiplier_change;
            }
        }
    }

    fn advance(&mut self, Lengths { primal, dual }: Lengths) {
        for column in &mut self.columns {
            column.lower.slack += primal * column.change;
            column.upper.slack -= primal * column.change;
            column.lower.multiplier += dual * column.lower.multiplier_change;
            column.upper.multiplier += dual * column.upper.multiplier_change;
        }
        for (value, change) in self.duals.iter_mut().zip(&self.dual_change) {
            *value += dual * change;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::problem::Builder;

    #[test]
    fn a_store_that_must_be_full_and_then_empty_has_no_interior_and_is_solved_with_the_gap() {
        // Five steps each need 2, from a supply of 1 and a store of 5. The store fills evenly in the ten steps before.
        let mut builder = Builder::default();
        let mut flows = Vec::new();
        let mut before = None;
        for step in 0..150 {
            let is_peak = step % 15 >= 10;
            let [flow, level] = [1.0, 5.0].map(|upper| builder.column(step, 0.0, (0.0, upper), 1.0));
            builder.problem.quadratic[flow] = 1.0;
            let terms = [(flow, 1.0), (level, -1.0)].into_iter().chain(before.replace((level, 1.0)));
            builder.row(step, if is_peak { 2.0 } else { 0.0 }, &terms.collect::<Vec<_>>());
            flows.push((flow, if is_peak { 1.0 } else { 0.5 }));
        }
        let problem = builder.finish();
        let mut interior = InteriorPoint::new(&problem, 200, ResidualReduction::WithGap);
        assert!(interior.iterate(&problem, &mut Ldl::new(&problem.matrix).unwrap(), 1e-14));
        let values = interior.converged_values(&problem, 1e-10).unwrap();
        assert!(flows.into_iter().all(|(flow, expected)| (values[flow] - expected).abs() < 1e-7));
    }
}
