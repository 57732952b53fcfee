//! The convex problem that every search solves. It chooses the levels, the demand and the dispatch together.
//!
//! ```text
//! variables   x_k    level k of the tariff
//!             d_lt   demand of responding load l in step t, of h hours
//!             y      flows of the dispatch
//!             c      cost of the dispatch
//!             m      a lower bound on every level
//!
//! maximise    one of the objectives in `Objective`
//!
//! subject to  A · (d, y) = b,  lower ≤ y ≤ upper,  c = cost · y     the dispatch LP, without either-or rules
//!             d_l = offset_l + slopes_l · x                         see `linear_model.rs`
//!             least_l ≤ offset_l + slopes_l · x ≤ most_l            the load's own `limits`
//!             floor ≤ x_k ≤ cap
//!             m ≤ x_k ≤ max_ratio · m
//!             bill_i(x) ≤ reference_i + max_bill_rise · |reference_i|    for each baseline bill i
//!             d_lt + added_peak_l ≤ max_peak                        for each designed load
//!             √(h Σ_t (d_lt − baseline_lt)²) ≤ 1 / min_csi          for each designed load
//!             payments(x) − c ≥ margin
//! ```
//!
//! The last two constraints are second-order cones. The hub takes no exports, so in a step in which a load exports the
//! equation for `d_lt` becomes `d_lt ≥ offset + slopes · x` and `d_lt ≥ 0`.
//!
//! The solver sees each variable and row divided by its [`Scales`]. All results are in the case's own units.

use super::context::{Context, Scales};
use super::limits::Duals;
use super::linear_model::LinearModel;
use super::partition::group_count;
use crate::cancel::Deadline;
use crate::case::design::Limits;
use crate::model::Limit;
use crate::solver::{Conic, ConicSolution, Failure, Matrix, Quadratic, Terms};
use std::time::Duration;

/// A cost is capped at this multiple of the reference price times the horizon, to preserve the solver's digits. A lower
/// cost can only overstate the margin, so an upper bound on the surplus stays valid.
const MAX_SCALED_COST: f64 = 1e4;
/// A bound above this multiple of its scale is left out, also to preserve the solver's digits.
const MAX_SCALED_BOUND: f64 = 1e6;
/// A bill's row is relaxed by this much, so that rounding cannot put a bill that no level affects over its limit.
const BILL_ROUNDING: f64 = 1e-9;
/// A solve with this time limit ends early only if the user cancels it.
const NO_TIME_LIMIT: Duration = Duration::from_secs(365 * 86_400);

#[derive(Clone, Copy)]
pub enum Objective<'a> {
    /// `surplus(x) + margin_weight · (payments(x) − c − margin)`. This is concave, and is at least the surplus at every
    /// feasible point. Its maximum therefore bounds the surplus, and equals it if the margin's constraint is active.
    SurplusBound,
    /// Any concave function of the levels.
    Concave(&'a Quadratic),
    /// `−s`, where the variable `s ≥ 0` relaxes every row of this limit. The optimum's value counts a relaxation by
    /// [`Context::scale_of`] the limit as a loss of [`Scales::money`], so that searches can treat it as a surplus.
    LeastRelaxation(Limit),
}

/// Further bounds on each level, which a search imposes.
#[derive(Clone)]
pub struct LevelBox {
    pub low: Vec<f64>,
    pub high: Vec<f64>,
}

#[derive(Clone, Copy)]
pub struct ConeProblem<'a> {
    pub context: &'a Context<'a>,
    pub model: &'a LinearModel,
    pub limits: Limits,
    /// If false, the dispatch and the margin are left out, which makes a solve far quicker.
    pub has_dispatch: bool,
    /// The group of each level, if the levels of a group must be equal. Limits on levels then apply to the groups.
    pub groups: Option<&'a [usize]>,
    pub within: Option<&'a LevelBox>,
    /// A solve that is still running at this time fails with [`Failure::LimitReached`].
    pub abandon_at: Option<&'a Deadline>,
}

#[derive(Clone)]
pub struct Optimum {
    pub levels: Vec<f64>,
    /// The value of the objective, in money.
    pub value: f64,
    pub duals: Duals,
    /// For a problem with `groups`, a concave function of the levels that bounds the objective under any other
    /// grouping. See `lagrangian_bound.rs`.
    pub lagrangian: Option<Quadratic>,
}

impl<'a> ConeProblem<'a> {
    pub fn new(context: &'a Context<'a>, model: &'a LinearModel, limits: Limits) -> Self {
        Self { context, model, limits, has_dispatch: true, groups: None, within: None, abandon_at: None }
    }

    pub fn level_count(&self) -> usize {
        self.model.surplus.size()
    }

    pub fn solve(&self, objective: Objective) -> Result<Optimum, Failure> {
        let never = self.context.model.settings.limits.cancel.deadline_after(NO_TIME_LIMIT);
        let deadline = self.abandon_at.unwrap_or(&never);
        if deadline.has_passed() {
            return Err(Failure::LimitReached);
        }
        let mut assembly = Assembly::new(*self, objective);
        assembly.add_dispatch();
        assembly.add_demand();
        assembly.add_level_limits();
        assembly.add_bill_limits();
        assembly.add_peak_and_csi_limits();
        assembly.add_margin();
        assembly.add_objective();
        let point = std::mem::take(&mut assembly.conic).solve(deadline)?;
        Ok(assembly.optimum(&point))
    }
}

struct LimitRow {
    limit: Limit,
    row: usize,
    /// How far the row's right side moves when the limit is relaxed by its scale.
    sensitivity: f64,
}

/// The cone that limits the CSI of one load.
struct CsiCone {
    /// The index of the load among the responding loads.
    load: usize,
    first_row: usize,
    radius: f64,
}

/// A cone problem as the solver takes it, and the columns and rows from which its solution is read.
struct Assembly<'a> {
    problem: ConeProblem<'a>,
    objective: Objective<'a>,
    /// The objective is `level_objective(x) − cost_weight · (c + margin) − s`.
    level_objective: Quadratic,
    cost_weight: f64,
    /// The solver's objective is multiplied by the number of steps, so that the duals of a step's rows are about 1.
    objective_scale: f64,
    conic: Conic,
    /// The columns of the demand and of the dispatch come before this one.
    first_level: usize,
    cost_column: Option<usize>,
    relaxation_column: Option<usize>,
    limit_rows: Vec<LimitRow>,
    /// For each level, the row that makes it equal to its group's.
    group_rows: Vec<usize>,
    csi_cones: Vec<CsiCone>,
    margin_row: Option<usize>,
}

impl<'a> Assembly<'a> {
    fn new(problem: ConeProblem<'a>, objective: Objective<'a>) -> Self {
        let ConeProblem { context, model, .. } = problem;
        let steps = context.model.hub.steps();
        let (level_objective, cost_weight) = match objective {
            Objective::SurplusBound => (model.weighted_surplus(), model.margin_weight),
            Objective::Concave(function) => (function.clone(), 0.0),
            Objective::LeastRelaxation(_) => (Quadratic::zero(problem.level_count()), 0.0),
        };
        let mut conic = Conic::default();
        conic.columns(if problem.has_dispatch {
            context.dispatch.columns()
        } else {
            model.loads.len() * steps
        });
        Self {
            problem,
            objective,
            level_objective,
            cost_weight,
            objective_scale: steps as f64,
            first_level: conic.columns(problem.level_count()),
            conic,
            cost_column: None,
            relaxation_column: None,
            limit_rows: Vec::new(),
            group_rows: Vec::new(),
            csi_cones: Vec::new(),
            margin_row: None,
        }
    }

    /// Adds the row `terms ≤ side` as a part of `limit`.
    fn add_limit_row(&mut self, limit: Limit, terms: &[(usize, f64)], side: f64, sensitivity: f64) -> usize {
        let row = self.conic.at_most(terms.iter().copied(), side);
        self.limit_rows.push(LimitRow { limit, row, sensitivity });
        row
    }

    fn add_dispatch(&mut self) {
        if !self.problem.has_dispatch {
            return;
        }
        let Context { dispatch, model, responding, scales, .. } = self.problem.context;
        let Scales { price, power, money } = *scales;
        let by_row = dispatch.matrix.transposed();
        for (row, side) in dispatch.right.iter().enumerate() {
            self.conic.equal(by_row.nonzero(row), side / power);
        }
        let cost_column = self.conic.columns(1);
        self.cost_column = Some(cost_column);
        let max_cost = MAX_SCALED_COST * price * model.hub.axis.hours() * model.hub.steps() as f64;
        let costs = dispatch.cost.iter().map(|cost| cost.min(max_cost) * power / money).enumerate();
        self.conic.equal(costs.chain([(cost_column, -1.0)]), 0.0);

        let flows = responding.len() * model.hub.steps()..dispatch.columns();
        let (fixed, free): (Vec<usize>, Vec<usize>) =
            flows.partition(|&column| dispatch.upper[column] <= dispatch.lower[column]);
        for column in fixed {
            self.conic.equal([(column, 1.0)], dispatch.lower[column] / power);
        }
        for column in free {
            self.conic.at_most([(column, -1.0)], -dispatch.lower[column] / power);
            if dispatch.upper[column] < MAX_SCALED_BOUND * power {
                self.conic.at_most([(column, 1.0)], dispatch.upper[column] / power);
            }
        }
    }

    /// Ties demand to the levels, and keeps it within the loads' own `limits`.
    fn add_demand(&mut self) {
        let ConeProblem { context, model, .. } = self.problem;
        let Scales { price, power, .. } = context.scales;
        let steps = context.model.hub.steps();
        let first_level = self.first_level;
        for (index, load) in model.loads.iter().enumerate() {
            let baseline = &context.model.hub.loads[context.responding[index]].baseline;
            let slopes_by_step = load.slopes.transposed();
            let column = |step: usize| index * steps + step;
            let response = |step: usize| {
                slopes_by_step
                    .nonzero(step)
                    .map(|(level, slope)| (first_level + level, slope * price / power))
            };
            let response_less_demand = |step: usize| response(step).chain([(column(step), -1.0)]);
            for step in (0..steps).filter(|&step| !load.has_exports[step]) {
                self.conic.equal(response_less_demand(step), -load.offset[step] / power);
            }
            for (step, baseline) in baseline.iter().enumerate() {
                // The net demand is `terms + offset`. Without exports it equals the variable `d_lt`, which is sparser.
                let (terms, offset): (Terms, f64) = if load.has_exports[step] {
                    self.conic.at_most(response_less_demand(step), -load.offset[step] / power);
                    self.conic.at_most([(column(step), -1.0)], 0.0);
                    (response(step).collect(), load.offset[step])
                } else {
                    (vec![(column(step), 1.0)], 0.0)
                };
                for (sign, bound) in [(-1.0, load.least[step]), (1.0, load.most[step])] {
                    if bound.abs() < MAX_SCALED_BOUND * power {
                        let signed: Terms =
                            terms.iter().map(|&(column, factor)| (column, sign * factor)).collect();
                        let side = sign * (bound - offset) / power;
                        self.add_limit_row(Limit::DemandLimits, &signed, side, baseline / power);
                    }
                }
            }
        }
    }

    /// Adds the groups, the floor, the cap, the ratio and the box.
    fn add_level_limits(&mut self) {
        let ConeProblem { context, limits, groups, within, .. } = self.problem;
        let price = context.scales.price;
        let count = groups.map_or(self.problem.level_count(), group_count);
        let first = if groups.is_some() { self.conic.columns(count) } else { self.first_level };
        for (level, group) in groups.into_iter().flatten().enumerate() {
            let row = self.conic.equal([(self.first_level + level, 1.0), (first + group, -1.0)], 0.0);
            self.group_rows.push(row);
        }
        let lowest_column = limits.has(Limit::MaxRatio).then(|| self.conic.columns(1));
        for (index, column) in (first..first + count).enumerate() {
            for (limit, sign) in [(Limit::Floor, -1.0), (Limit::Cap, 1.0)] {
                if let Some(bound) = limits.get(limit).filter(|bound| sign * bound < MAX_SCALED_BOUND * price)
                {
                    self.add_limit_row(limit, &[(column, sign)], sign * bound / price, 1.0);
                }
            }
            if let Some((ratio, lowest)) = limits.get(Limit::MaxRatio).zip(lowest_column) {
                self.conic.at_most([(lowest, 1.0), (column, -1.0)], 0.0);
                self.add_limit_row(Limit::MaxRatio, &[(column, 1.0), (lowest, -ratio)], 0.0, 1.0);
            }
            if let Some(LevelBox { low, high }) = within {
                self.conic.at_most([(column, -1.0)], -low[index] / price);
                self.conic.at_most([(column, 1.0)], high[index] / price);
            }
        }
    }

    fn add_bill_limits(&mut self) {
        let ConeProblem { context, model, limits, .. } = self.problem;
        let Some(max_rise) = limits.get(Limit::MaxBillRise) else { return };
        let price = context.scales.price;
        for bill in &model.bills {
            let energy_charge: f64 = bill.energy.iter().map(|(_, energy)| energy * price).sum();
            let scale = energy_charge + bill.reference.abs() + bill.other_charges.abs();
            if scale > 0.0 {
                let term =
                    |&(level, energy): &(usize, f64)| (self.first_level + level, energy * price / scale);
                let terms: Terms = bill.energy.iter().map(term).collect();
                let max_bill = bill.reference + max_rise * bill.reference.abs();
                let side = (max_bill - bill.other_charges) / scale + BILL_ROUNDING;
                self.add_limit_row(Limit::MaxBillRise, &terms, side, bill.reference.abs() / scale);
            }
        }
    }

    fn add_peak_and_csi_limits(&mut self) {
        let ConeProblem { context, model, limits, .. } = self.problem;
        let power = context.scales.power;
        let steps = context.model.hub.steps();
        let max_peak = limits.get(Limit::MaxPeak).filter(|peak| *peak < MAX_SCALED_BOUND * power);
        let radius = limits.get(Limit::MinCsi).map(|csi| 1.0 / csi / context.scale_of(Limit::MinCsi));
        for (index, &load) in
            context.responding.iter().enumerate().filter(|(_, load)| context.is_designed(**load))
        {
            let columns = index * steps..(index + 1) * steps;
            let demand = &model.loads[index];
            if let Some(max_peak) = max_peak {
                for column in columns.clone() {
                    self.add_limit_row(
                        Limit::MaxPeak,
                        &[(column, 1.0)],
                        (max_peak - demand.added_peak) / power,
                        1.0,
                    );
                }
            }
            if let Some(radius) = radius.filter(|radius| *radius < MAX_SCALED_BOUND) {
                let factor = 1.0 / (steps as f64).sqrt();
                let changes = columns
                    .zip(&context.model.hub.loads[load].baseline)
                    .map(|(column, baseline)| (vec![(column, factor)], factor * baseline / power));
                let first_row = self.conic.cone([(Vec::new(), radius)].into_iter().chain(changes));
                self.limit_rows.push(LimitRow { limit: Limit::MinCsi, row: first_row, sensitivity: 1.0 });
                // With exports the demand is not affine in the levels, so the Lagrangian gets no curvature from it.
                if !demand.has_exports.contains(&true) {
                    self.csi_cones.push(CsiCone { load: index, first_row, radius });
                }
            }
        }
    }

    /// The payments are concave, so for some matrix `R` they equal `tangent(x) − ½ ‖R (x − p)‖²`, where the tangent is
    /// taken at the reference price `p`. With one more variable `q`, the margin's constraint is
    ///
    /// ```text
    /// ‖(q − ½, R (p − x))‖ ≤ q + ½        which says that  q ≥ ½ ‖R (x − p)‖²
    /// tangent(x) − q − c ≥ margin
    /// ```
    fn add_margin(&mut self) {
        let ConeProblem { context, model, limits, .. } = self.problem;
        let Some((target, cost_column)) = limits.get(Limit::Margin).zip(self.cost_column) else { return };
        let Scales { price, money, .. } = context.scales;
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
        let terms: Terms = slopes.chain([(quadratic_column, 1.0), (cost_column, 1.0)]).collect();
        self.margin_row =
            Some(self.add_limit_row(Limit::Margin, &terms, (tangent.constant - target) / money, 1.0));
    }

    /// The solver minimises, so it gets the objective with the opposite sign.
    fn add_objective(&mut self) {
        let Scales { price, money, .. } = self.problem.context.scales;
        let Self { first_level, objective_scale, .. } = *self;
        for (level, slope) in self.level_objective.linear.iter().enumerate() {
            self.conic.cost[first_level + level] = -objective_scale * slope * price / money;
        }
        for (row, column, value) in self.level_objective.curvature.triplets() {
            let scaled = -objective_scale * value * price * price / money;
            self.conic.curvature.push((first_level + row, first_level + column, scaled));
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

    fn optimum(&self, ConicSolution { values, multipliers: row_duals }: &ConicSolution) -> Optimum {
        let ConeProblem { context, limits, groups, .. } = self.problem;
        let Scales { price, money, .. } = context.scales;
        let scaled_levels = &values[self.first_level..][..self.problem.level_count()];
        let levels: Vec<f64> = scaled_levels.iter().map(|level| level * price).collect();
        let in_money = |column: Option<usize>| column.map_or(0.0, |column| values[column] * money);
        let value = self.level_objective.at(&levels)
            - self.cost_weight * (limits.get(Limit::Margin).unwrap_or(0.0) + in_money(self.cost_column))
            - in_money(self.relaxation_column);
        let mut duals = Duals::default();
        for &LimitRow { limit, row, sensitivity } in &self.limit_rows {
            duals[limit] +=
                row_duals[row] * sensitivity * money / self.objective_scale / context.scale_of(limit);
        }
        // The margin's target is in the objective as well as in its row.
        duals[Limit::Margin] += self.cost_weight;
        let lagrangian = groups.map(|_| self.lagrangian(row_duals, &levels, value));
        Optimum { levels, value, duals, lagrangian }
    }

    /// The Lagrangian that dualises every constraint except the group rows and the limits on the levels.
    ///
    /// It is a quadratic in the levels. At the optimum it has the optimum's value, and its gradient is the duals of the
    /// group rows. Its curvature is that of the objective, the margin and the CSI, as all other constraints are linear.
    fn lagrangian(&self, row_duals: &[f64], levels: &[f64], value: f64) -> Quadratic {
        let ConeProblem { context, model, .. } = self.problem;
        let Scales { price, power, money } = context.scales;
        let steps = context.model.hub.steps() as f64;
        let dual = |row: usize| row_duals[row] * money / self.objective_scale;
        let margin_dual = self.margin_row.map_or(0.0, |row| row_duals[row] / self.objective_scale);
        let mut lagrangian = self.level_objective.plus(margin_dual, &model.payments);
        // The radius is a variable while `min_csi` is being relaxed, and the cone then cannot be squared.
        if !matches!(self.objective, Objective::LeastRelaxation(Limit::MinCsi)) {
            for cone in &self.csi_cones {
                let weight = dual(cone.first_row) / cone.radius / (steps * power.powi(2));
                lagrangian = lagrangian.plus(-weight, &half_squared_norm(&model.loads[cone.load].slopes));
            }
        }
        let gradient: Vec<f64> = self.group_rows.iter().map(|&row| dual(row) / price).collect();
        lagrangian.with_value_and_gradient(levels, value, &gradient)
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
