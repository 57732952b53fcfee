//! The convex problem that every search solves. It chooses the levels, the demand and the dispatch together.
//!
//! ```text
//! variables   x_k    level k of the tariff
//!             f      the fixed charge, if the design chooses it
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
//!             min_fixed ≤ f ≤ max_fixed
//!             bill_i(x, f) ≤ reference_i + rise_i · |reference_i|   for each member or group i; see `bills.rs`
//!             d_lt + added_peak_l ≤ max_peak                        for each designed load
//!             Σ_l d_lt + rest_t + moves_t ≤ max_system_peak         over the loads on a designed load's carrier
//!             √(h Σ_t (d_lt − baseline_lt)²) ≤ 1 / min_csi          for each designed load
//!             payments(x, f) − c ≥ margin
//! ```
//!
//! The last two constraints are second-order cones. The hub takes no exports, so in a step in which a load exports the
//! equation for `d_lt` becomes `d_lt ≥ offset + slopes · x` and `d_lt ≥ 0`. The hub does take those of a load with
//! devices, and `trial.rs` counts what they save it among the payments. The CSI of such a load is of its consumption.
//!
//! `moves_t` is the part of `y` by which programmes move load. A run moves load only to cut its cost, whereas this
//! problem may also move it to meet the limit. So its optimum is still an upper bound, but the run may break the limit.
//!
//! The solver sees each variable and row divided by its [`Scales`]. All results are in the case's own units.

use super::context::{Context, Scales};
use super::limits::Duals;
use super::linear_model::LinearModel;
use super::partition::group_count;
use crate::cancel::Deadline;
use crate::case::design::{Limits, Prices};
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
    /// A concave function that stands for the surplus at a fixed charge of zero, plus the effect of that charge.
    SurplusEstimate(&'a Quadratic),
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
    /// The lowest and the highest fixed charge, if that is bounded too.
    pub fixed: Option<[f64; 2]>,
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
    pub prices: Prices,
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
        assembly.add_fixed_charge();
        assembly.add_bill_limits();
        assembly.add_peak_and_csi_limits();
        assembly.add_system_peak_limit();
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
    /// The objective is `level_objective(x) + fixed_weight · f − cost_weight · (c + margin) − s`.
    level_objective: Quadratic,
    fixed_weight: f64,
    cost_weight: f64,
    /// The solver's objective is multiplied by the number of steps, so that the duals of a step's rows are about 1.
    objective_scale: f64,
    conic: Conic,
    /// The columns of the demand and of the dispatch come before this one.
    first_level: usize,
    fixed_column: Option<usize>,
    cost_column: Option<usize>,
    relaxation_column: Option<usize>,
    limit_rows: Vec<LimitRow>,
    /// For each column of a designed load's demand, the row that ties it to the levels, and that column.
    demand_rows: Vec<(usize, usize)>,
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
            Objective::SurplusEstimate(function) | Objective::Concave(function) => (function.clone(), 0.0),
            Objective::LeastRelaxation(_) => (Quadratic::zero(problem.level_count()), 0.0),
        };
        let fixed_weight = match objective {
            Objective::SurplusBound | Objective::SurplusEstimate(_) => {
                model.surplus_per_fixed + cost_weight * model.payments_per_fixed
            }
            Objective::Concave(_) | Objective::LeastRelaxation(_) => 0.0,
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
            fixed_weight,
            cost_weight,
            objective_scale: steps as f64,
            first_level: conic.columns(problem.level_count()),
            conic,
            fixed_column: None,
            cost_column: None,
            relaxation_column: None,
            limit_rows: Vec::new(),
            demand_rows: Vec::new(),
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
        let Scales { price, power, money, .. } = *scales;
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
            let is_designed = context.is_designed(context.responding[index]);
            let slopes_by_step = load.net.slopes.transposed();
            let column = |step: usize| index * steps + step;
            let response = |step: usize| {
                slopes_by_step
                    .nonzero(step)
                    .map(|(level, slope)| (first_level + level, slope * price / power))
            };
            let response_less_demand = |step: usize| response(step).chain([(column(step), -1.0)]);
            for step in (0..steps).filter(|&step| !load.has_exports[step]) {
                let row = self.conic.equal(response_less_demand(step), -load.net.offset[step] / power);
                self.demand_rows.extend(is_designed.then_some((row, column(step))));
            }
            for (step, baseline) in baseline.iter().enumerate() {
                // The net demand is `terms + offset`. Without exports it equals the variable `d_lt`, which is sparser.
                let (terms, offset): (Terms, f64) = if load.has_exports[step] {
                    let row = self.conic.at_most(response_less_demand(step), -load.net.offset[step] / power);
                    self.demand_rows.extend(is_designed.then_some((row, column(step))));
                    self.conic.at_most([(column(step), -1.0)], 0.0);
                    (response(step).collect(), load.net.offset[step])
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
            if let Some(LevelBox { low, high, .. }) = within {
                self.conic.at_most([(column, -1.0)], -low[index] / price);
                self.conic.at_most([(column, 1.0)], high[index] / price);
            }
        }
    }

    fn add_fixed_charge(&mut self) {
        let ConeProblem { context, limits, within, .. } = self.problem;
        if context.spec.fixed_unit.is_none() {
            return;
        }
        let scale = context.scales.fixed;
        let column = self.conic.columns(1);
        self.fixed_column = Some(column);
        for (limit, sign) in [(Limit::MinFixed, -1.0), (Limit::MaxFixed, 1.0)] {
            if let Some(bound) = limits.get(limit).filter(|bound| sign * bound < MAX_SCALED_BOUND * scale) {
                self.add_limit_row(limit, &[(column, sign)], sign * bound / scale, 1.0);
            }
        }
        if let Some([low, high]) = within.and_then(|region| region.fixed) {
            self.conic.at_most([(column, -1.0)], -low / scale);
            self.conic.at_most([(column, 1.0)], high / scale);
        }
    }

    fn add_bill_limits(&mut self) {
        let ConeProblem { context, model, limits, .. } = self.problem;
        let Scales { price, fixed, .. } = context.scales;
        for bill in &model.bills {
            let Some(max_rise) = limits.get(bill.limit()) else { continue };
            let energy_charge: f64 = bill.energy.iter().map(|(_, energy)| energy * price).sum();
            let scale =
                energy_charge + bill.per_fixed * fixed + bill.reference.abs() + bill.other_charges.abs();
            if scale > 0.0 {
                let term =
                    |&(level, energy): &(usize, f64)| (self.first_level + level, energy * price / scale);
                let fixed_term = self.fixed_column.map(|column| (column, bill.per_fixed * fixed / scale));
                let terms: Terms = bill.energy.iter().map(term).chain(fixed_term).collect();
                let max_bill = bill.reference + max_rise * bill.reference.abs();
                let side = (max_bill - bill.other_charges) / scale + BILL_ROUNDING;
                self.add_limit_row(bill.limit(), &terms, side, bill.reference.abs() / scale);
            }
        }
    }

    fn add_peak_and_csi_limits(&mut self) {
        let ConeProblem { context, model, limits, .. } = self.problem;
        let Scales { price, power, .. } = context.scales;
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
                let baseline = context.model.customers[load]
                    .baseline_consumption(&context.model.hub.loads[load].baseline);
                let consumption =
                    demand.consumption.as_ref().map(|used| (used.slopes.transposed(), &used.offset));
                let first_level = self.first_level;
                let change = |(step, column): (usize, usize)| match &consumption {
                    Some((slopes, offset)) => {
                        let term = |(level, slope): (usize, f64)| {
                            (first_level + level, factor * slope * price / power)
                        };
                        (
                            slopes.nonzero(step).map(term).collect(),
                            factor * (baseline[step] - offset[step]) / power,
                        )
                    }
                    None => (vec![(column, factor)], factor * baseline[step] / power),
                };
                let changes = columns.enumerate().map(change);
                let first_row = self.conic.cone([(Vec::new(), radius)].into_iter().chain(changes));
                self.limit_rows.push(LimitRow { limit: Limit::MinCsi, row: first_row, sensitivity: 1.0 });
                // With exports the demand is not affine in the levels, so the Lagrangian gets no curvature from it.
                if !demand.has_exports.contains(&true) {
                    self.csi_cones.push(CsiCone { load: index, first_row, radius });
                }
            }
        }
    }

    fn add_system_peak_limit(&mut self) {
        let ConeProblem { context, model, limits, has_dispatch, .. } = self.problem;
        let Scales { price, power, .. } = context.scales;
        let Some(max_peak) = limits.get(Limit::MaxSystemPeak).filter(|peak| *peak < MAX_SCALED_BOUND * power)
        else {
            return;
        };
        let steps = context.model.hub.steps();
        let first_flow = context.responding.len() * steps;
        let first_level = self.first_level;
        for (system, rest) in context.systems.iter().zip(&model.system_rests) {
            let unmeasured = system.loads.iter().filter(|_| !model.are_moves_measured);
            let moves: Vec<_> =
                unmeasured.flat_map(|&load| &context.formulation.columns.loads[load].programmes).collect();
            // A problem without the dispatch must stay a relaxation, and cannot tell how much load would move.
            if !has_dispatch && !moves.is_empty() {
                continue;
            }
            let responders: Vec<usize> = (0..context.responding.len())
                .filter(|&index| system.loads.contains(&context.responding[index]))
                .collect();
            let slopes_by_step = rest.slopes.transposed();
            for step in 0..steps {
                let mut terms: Terms = responders.iter().map(|index| (index * steps + step, 1.0)).collect();
                let slopes = slopes_by_step.nonzero(step);
                terms.extend(slopes.map(|(level, slope)| (first_level + level, slope * price / power)));
                for moved in &moves {
                    terms.extend([
                        (first_flow + moved.up.at(step), 1.0),
                        (first_flow + moved.down.at(step), -1.0),
                    ]);
                }
                self.add_limit_row(Limit::MaxSystemPeak, &terms, (max_peak - rest.offset[step]) / power, 1.0);
            }
        }
    }

    /// The payments are concave, so for some matrix `R` they equal `tangent(x) − ½ ‖R (x − p)‖²`, where the tangent is
    /// taken at the reference price `p`. With one more variable `q`, the margin's constraint is
    ///
    /// ```text
    /// ‖(q − ½, R (p − x))‖ ≤ q + ½        which says that  q ≥ ½ ‖R (x − p)‖²
    /// tangent(x) + payments_per_fixed · f − q − c ≥ margin
    /// ```
    fn add_margin(&mut self) {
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
    fn add_objective(&mut self) {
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

    fn optimum(&self, ConicSolution { values, multipliers: row_duals }: &ConicSolution) -> Optimum {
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
        duals[Limit::Margin] += self.cost_weight;
        // If the range of the fixed charge is a single value, only the difference of its two duals is determined.
        let common = duals[Limit::MinFixed].min(duals[Limit::MaxFixed]);
        duals[Limit::MinFixed] -= common;
        duals[Limit::MaxFixed] -= common;
        let shadow_cost: f64 =
            self.demand_rows.iter().map(|&(row, column)| row_duals[row] * values[column]).sum();
        duals.shadow_cost = shadow_cost * money / self.objective_scale;
        let lagrangian = groups.map(|_| self.lagrangian(row_duals, &levels, value));
        Optimum { prices: Prices { levels, fixed }, value, duals, lagrangian }
    }

    /// The Lagrangian that dualises every constraint except the group rows and the limits on the levels.
    ///
    /// It is a quadratic in the levels. At the optimum it has the optimum's value, and its gradient is the duals of the
    /// group rows. Its curvature is that of the objective, the margin and the CSI, as all other constraints are linear.
    /// The fixed charge drops out of it, as the flows of the dispatch do.
    fn lagrangian(&self, row_duals: &[f64], levels: &[f64], value: f64) -> Quadratic {
        let ConeProblem { context, model, .. } = self.problem;
        let Scales { price, power, money, .. } = context.scales;
        let steps = context.model.hub.steps() as f64;
        let dual = |row: usize| row_duals[row] * money / self.objective_scale;
        let margin_dual = self.margin_row.map_or(0.0, |row| row_duals[row] / self.objective_scale);
        let mut lagrangian = self.level_objective.plus(margin_dual, &model.payments);
        // The radius is a variable while `min_csi` is being relaxed, and the cone then cannot be squared.
        if !matches!(self.objective, Objective::LeastRelaxation(Limit::MinCsi)) {
            for cone in &self.csi_cones {
                let weight = dual(cone.first_row) / cone.radius / (steps * power.powi(2));
                lagrangian = lagrangian.plus(-weight, &half_squared_norm(&model.loads[cone.load].net.slopes));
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
