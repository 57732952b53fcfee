//! The objective of a cone problem, and the cone that keeps the hub's margin.

use super::ConeProblem;
use super::assembly::Assembly;
use crate::model::{Goal, Limit};
use crate::solver::{Quadratic, Terms};
use crate::study::design::scales::Scales;

#[derive(Clone, Copy)]
pub enum Objective<'a> {
    /// A concave function whose maximum bounds the goal of the limits. The margin and the welfare are concave, so for
    /// them it is the goal itself.
    ///
    /// For the surplus it is `surplus(x) + margin_weight · (payments(x) − c − margin)`. That is at least the surplus at
    /// every feasible point, and equals it if the margin's constraint is active.
    Bound,
    /// A concave function that stands for the surplus at a fixed charge of zero, plus the effect of that charge.
    SurplusEstimate(&'a Quadratic),
    /// Any concave function of the levels.
    Concave(&'a Quadratic),
    /// `−s`, where the variable `s ≥ 0` relaxes every row of this limit. The optimum's value counts a relaxation by
    /// [`Context::scale_of`] the limit as a loss of [`Scales::money`], so that searches can treat it as a surplus.
    LeastRelaxation(Limit),
}

/// The objective is `level_objective(x) + fixed_weight · f − cost_weight · (c + margin) − s`.
pub struct Weights {
    pub level_objective: Quadratic,
    pub fixed_weight: f64,
    pub cost_weight: f64,
}

impl Objective<'_> {
    pub(super) fn weights(self, problem: &ConeProblem) -> Weights {
        let model = problem.model;
        let (level_objective, surplus_weight, cost_weight) = match (self, problem.limits.goal) {
            (Objective::Bound, Goal::Surplus) => (model.weighted_surplus(), 1.0, model.margin_weight),
            (Objective::Bound, Goal::Margin) => (model.payments.clone(), 0.0, 1.0),
            (Objective::Bound, Goal::Welfare) => (model.surplus_and_payments(), 1.0, 1.0),
            (Objective::SurplusEstimate(function), _) => (function.clone(), 1.0, 0.0),
            (Objective::Concave(function), _) => (function.clone(), 0.0, 0.0),
            (Objective::LeastRelaxation(_), _) => (Quadratic::zero(problem.level_count()), 0.0, 0.0),
        };
        let fixed_weight = surplus_weight * model.surplus_per_fixed + cost_weight * model.payments_per_fixed;
        Weights { level_objective, fixed_weight, cost_weight }
    }
}

impl Assembly<'_> {
    /// The payments are concave, so for some matrix `R` they equal `tangent(x) − ½ ‖R (x − p)‖²`, where the tangent is
    /// taken at the reference price `p`. With one more variable `q`, the margin's constraint is
    ///
    /// ```text
    /// ‖(q − ½, R (p − x))‖ ≤ q + ½        which says that  q ≥ ½ ‖R (x − p)‖²
    /// tangent(x) + payments_per_fixed · f − q − c ≥ margin
    /// ```
    pub fn add_margin(&mut self) {
        let ConeProblem { context, model, limits, .. } = self.problem;
        let Some((target, cost_column)) = limits.get(Limit::Margin).zip(self.cost_column) else { return };
        let Scales { price, money, fixed, .. } = context.scales;
        let first_level = self.first_level;
        let quadratic_column = self.conic.columns(1);
        let mut cone = vec![(vec![(quadratic_column, -1.0)], 0.5), (vec![(quadratic_column, -1.0)], -0.5)];
        for row in model.payments.cholesky_rows().into_iter().flatten() {
            let terms: Terms = row
                .into_iter()
                .map(|(level, factor)| (first_level + level, factor * price / money.sqrt()))
                .collect();
            // The reference price is 1 when scaled, so this sum is the row of `R p`.
            let side = terms.iter().map(|(_, factor)| factor).sum();
            cone.push((terms, side));
        }
        self.conic.cone(cone);

        let tangent = model.payments.tangent(&vec![price; self.problem.level_count()]);
        let slopes = tangent
            .linear
            .iter()
            .enumerate()
            .map(|(level, slope)| (first_level + level, -slope * price / money));
        let fixed_term = self.fixed_column.map(|column| (column, -model.payments_per_fixed * fixed / money));
        let terms: Terms =
            slopes.chain(fixed_term).chain([(quadratic_column, 1.0), (cost_column, 1.0)]).collect();
        self.margin_row =
            Some(self.add_limit_row(Limit::Margin, &terms, (tangent.constant - target) / money, 1.0));
    }

    /// The solver minimises, so it gets the objective with the opposite sign.
    pub fn add_objective(&mut self) {
        let Scales { price, money, fixed, .. } = self.problem.context.scales;
        let Self { first_level, objective_scale, .. } = *self;
        for (level, slope) in self.level_objective.linear.iter().enumerate() {
            self.conic.cost[first_level + level] = -objective_scale * slope * price / money;
        }
        for (row, column, value) in self.level_objective.curvature.triplets() {
            let scaled = -objective_scale * value * price * price / money;
            self.conic.curvature.push((first_level + row, first_level + column, scaled));
        }
        if let Some(column) = self.fixed_column {
            self.conic.cost[column] = -objective_scale * self.fixed_weight * fixed / money;
        }
        if let Some(column) = self.cost_column {
            self.conic.cost[column] = objective_scale * self.cost_weight;
        }
        if let Objective::LeastRelaxation(limit) = self.objective {
            let column = self.conic.columns(1);
            self.relaxation_column = Some(column);
            self.conic.cost[column] = objective_scale;
            self.conic.at_most([(column, -1.0)], 0.0);
            for row in self.limit_rows.iter().filter(|row| row.limit == limit) {
                self.conic.add(row.row, column, -row.sensitivity);
            }
        }
    }
}
