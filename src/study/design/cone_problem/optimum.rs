//! Reads the prices, the objective and the duals of the limits from the solver's solution.

use super::assembly::{Assembly, LimitRow};
use super::{ConeProblem, Objective};
use crate::case::design::Prices;
use crate::hub::Series;
use crate::model::{Goal, Limit};
use crate::solver::{ConicSolution, Matrix, Quadratic};
use crate::study::design::limits::Duals;
use crate::study::design::scales::Scales;

#[derive(Clone)]
pub struct Optimum {
    pub prices: Prices,
    /// The value of the objective, in money.
    pub value: f64,
    pub duals: Duals,
    /// For each responding load and step, what the objective loses for one more unit of energy that is demanded there.
    /// A search for surplus has no use for them, and gets none.
    pub shadow_prices: Vec<Series>,
    /// For a problem with `groups`, a concave function of the levels that bounds the objective under any other
    /// grouping. See `lagrangian_bound.rs`.
    pub lagrangian: Option<Lagrangian>,
}

#[derive(Clone)]
pub struct Lagrangian {
    pub function: Quadratic,
    /// The levels of the optimum whose duals gave it.
    pub centre: Vec<f64>,
}

impl Assembly<'_> {
    pub fn optimum(&self, ConicSolution { values, multipliers: row_duals }: &ConicSolution) -> Optimum {
        let ConeProblem { context, limits, groups, .. } = self.problem;
        let Scales { price, money, .. } = context.scales;
        let scaled_levels = &values[self.first_level..][..self.problem.level_count()];
        let levels: Vec<f64> = scaled_levels.iter().map(|level| level * price).collect();
        let fixed = self.fixed_column.map_or(0.0, |column| values[column] * context.scales.fixed);
        let in_money = |column: Option<usize>| column.map_or(0.0, |column| values[column] * money);
        let value = self.level_objective.at(&levels) + self.fixed_weight * fixed
            - self.cost_weight * (limits.get(Limit::Margin).unwrap_or(0.0) + in_money(self.cost_column))
            - in_money(self.relaxation_column);
        let mut duals = Duals::default();
        for &LimitRow { limit, row, sensitivity } in &self.limit_rows {
            duals[limit] +=
                row_duals[row] * sensitivity * money / self.objective_scale / context.scale_of(limit);
        }
        // The margin's target is in the objective as well as in its row.
        if limits.has(Limit::Margin) {
            duals[Limit::Margin] += self.cost_weight;
        }
        // If the range of the fixed charge is a single value, only the difference of its two duals is determined.
        let common = duals[Limit::MinFixed].min(duals[Limit::MaxFixed]);
        duals[Limit::MinFixed] -= common;
        duals[Limit::MaxFixed] -= common;
        let steps = context.model.hub.steps();
        let is_designed = |column: &usize| context.is_designed(context.responding[column / steps]);
        let designed = (0..self.demand_rows.len()).filter(is_designed);
        let shadow_cost: f64 =
            designed.map(|column| row_duals[self.demand_rows[column]] * values[column]).sum();
        duals.shadow_cost = shadow_cost * money / self.objective_scale;
        let lagrangian = groups.map(|_| self.lagrangian(row_duals, &levels, value));
        let per_energy =
            money / (self.objective_scale * context.scales.power * context.model.hub.axis.hours());
        let of_load = |rows: &[usize]| rows.iter().map(|&row| row_duals[row] * per_energy).collect();
        let shadow_prices =
            self.demand_rows.chunks(steps).filter(|_| limits.goal != Goal::Surplus).map(of_load).collect();
        Optimum { prices: Prices { levels, fixed }, value, duals, shadow_prices, lagrangian }
    }

    /// The Lagrangian that dualises every constraint except the group rows and the limits on the levels.
    ///
    /// It is a quadratic in the levels. At the optimum it has the optimum's value, and its gradient is the duals of the
    /// group rows. Its curvature is that of the objective, the margin and the CSI, as all other constraints are linear.
    /// The fixed charge drops out of it, as the flows of the dispatch do.
    fn lagrangian(&self, row_duals: &[f64], levels: &[f64], value: f64) -> Lagrangian {
        let ConeProblem { context, model, .. } = self.problem;
        let Scales { price, power, money, .. } = context.scales;
        let steps = context.model.hub.steps() as f64;
        let dual = |row: usize| row_duals[row] * money / self.objective_scale;
        let margin_dual = self.margin_row.map_or(0.0, |row| row_duals[row] / self.objective_scale);
        let mut lagrangian = self.level_objective.plus(margin_dual, &model.payments);
        // The radius is a variable while `min_csi` is being relaxed, and the cone then cannot be squared.
        if !matches!(self.objective, Objective::LeastRelaxation(Limit::MinCsi(_))) {
            for cone in &self.csi_cones {
                let weight = dual(cone.first_row) / cone.radius / (steps * power.powi(2));
                lagrangian = lagrangian.plus(-weight, &half_squared_norm(&model.loads[cone.load].net.slopes));
            }
        }
        let gradient: Vec<f64> = self.group_rows.iter().map(|&row| dual(row) / price).collect();
        Lagrangian {
            function: lagrangian.with_value_and_gradient(levels, value, &gradient),
            centre: levels.into(),
        }
    }
}

/// The function `½ ‖matrix · x‖²`.
fn half_squared_norm(matrix: &Matrix) -> Quadratic {
    let count = matrix.columns();
    let mut entries = Vec::new();
    for first in 0..count {
        let mut column = vec![0.0; matrix.rows];
        matrix.subtract(first, -1.0, &mut column);
        entries.extend((0..count).map(|second| (first, second, matrix.dot(second, &column))));
    }
    Quadratic::new(0.0, vec![0.0; count], entries)
}
