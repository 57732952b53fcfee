//! Works out what each limit costs in the objective, and how the designed tariff fares if the elasticities are wrong.

use super::comparison::{Missing, is_timed_out};
use super::cone_problem::ConeProblem;
use super::context::Context;
use super::family::{Candidate, Family};
use super::limits::{Slack, lowest, relaxed};
use crate::cancel::Deadline;
use crate::case::design::Limits;
use crate::model::{Limit, Model};
use crate::results::design::{LimitSummary, ScaledOutcome, TariffOutcome};
use crate::results::status::Status;
use indexmap::IndexMap;

const ELASTICITY_SCALES: [f64; 2] = [0.5, 1.5];
/// To measure a dual, its limit is relaxed by this share of its scale.
const FINITE_DIFFERENCE: f64 = 1e-4;
/// A finite difference is less accurate than the solver's dual, so it is used only if below this share of that dual.
const CLEARLY_BELOW: f64 = 0.97;

/// Runs `model`, which has the designed tariff, with all elasticities scaled. A case that has none needs no such runs.
pub fn to_elasticities(
    context: &Context,
    model: &Model,
    design: &Candidate,
    limits: Limits,
) -> Vec<ScaledOutcome> {
    if model.customers.iter().all(|customer| customer.elasticity.is_none()) {
        return Vec::new();
    }
    let scaled = |elasticity_scale: f64| {
        let mut model = model.clone();
        for elasticity in model.customers.iter_mut().filter_map(|customer| customer.elasticity.as_mut()) {
            elasticity.scale(elasticity_scale);
        }
        let outcome = match context.trial_of_model(&model, design.trial.layout.clone(), &design.trial.prices)
        {
            Ok(trial) => context.with_broken_limits(limits, trial.results, &design.trial),
            Err(error) => TariffOutcome::unsolved(Status::of_error(error.kind())),
        };
        ScaledOutcome { elasticity_scale, outcome }
    };
    context.each(ELASTICITY_SCALES, scaled)
}

pub struct LimitCosts {
    pub by_name: IndexMap<String, LimitSummary>,
    /// Whether the time limit ended any of the searches for these costs.
    pub is_timed_out: bool,
}

pub fn to_limits(family: &Family, design: &Candidate, limits: Limits) -> LimitCosts {
    let deadline = &family.context.deadline();
    let regrouped = family.schedule.has_windows().then(|| family.with_periods_of(design));
    let family = regrouped.as_ref().unwrap_or(family);
    // Where several limits bind, their duals need not be unique. They are then measured, if the linear model is exact.
    let binding = Limit::all().filter(|&limit| family.context.is_binding(limit, design.duals[limit]));
    let base =
        (design.bound.is_ok() && binding.count() > 1).then(|| best_nearby(family, design, limits)).flatten();
    let stated: Vec<(Limit, f64)> = limits.stated().collect();
    let cost =
        |&(limit, value): &(Limit, f64)| cost_of_limit(family, design, limits, limit, value, base, deadline);
    let (costs, timed_out): (Vec<LimitSummary>, Vec<bool>) =
        family.context.each(stated.iter(), cost).into_iter().unzip();
    let names = stated.iter().map(|&(limit, _)| family.context.spec.name_of(limit));
    LimitCosts { by_name: names.zip(costs).collect(), is_timed_out: timed_out.contains(&true) }
}

/// What `limit` = `value` costs, and whether the time ran out in the search for the best tariff without it.
/// The `family` has the periods of the design.
fn cost_of_limit(
    family: &Family,
    design: &Candidate,
    limits: Limits,
    limit: Limit,
    value: f64,
    base: Option<f64>,
    deadline: &Deadline,
) -> (LimitSummary, bool) {
    let context = family.context;
    let trial = &design.trial;
    let slack = context.slack(limit, value, &trial.results, trial);
    let mut summary = LimitSummary {
        limit: (limit != Limit::DemandLimits).then_some(value),
        value: slack.map(|slack| slack.achieved).filter(|achieved| achieved.is_finite()),
        binds: false,
        marginal_cost: 0.0,
        cost: Some(0.0),
    };
    let dual = if slack.is_none_or(Slack::is_tight) {
        one_sided_dual(family, design, limits, limit, base)
    } else {
        0.0
    };
    if !context.is_binding(limit, dual) {
        return (summary, false);
    }
    summary.binds = true;
    // The marginal cost is reported for a unit of the key itself, which for two limits is not the unit of the dual.
    summary.marginal_cost = match limit {
        Limit::MinCsi(_) => dual / (value * value),
        Limit::MaxRatio(_) => dual * lowest(trial.layout.limited_by(limit, &trial.prices.levels)),
        _ => dual,
    };
    // Every design has these two limits, so there is no tariff without them to compare with.
    if matches!(limit, Limit::Margin | Limit::DemandLimits) {
        return (LimitSummary { cost: None, ..summary }, false);
    }
    if family.is_margin_endless(limits.without(limit)) {
        return (LimitSummary { cost: None, ..summary }, false);
    }
    let without = family.best(limits.without(limit), deadline).map_err(Missing::from);
    summary.cost = without.as_ref().ok().map(|tariff| (tariff.value() - design.value()).max(0.0));
    (summary, is_timed_out(&without))
}

/// What the objective gains for each unit by which this limit alone is relaxed.
///
/// If the duals are not unique, that may be less than the solver's dual says. It is then measured by a finite difference
/// from `base`, the [`best_nearby`] value within the limits as they are.
fn one_sided_dual(
    family: &Family,
    design: &Candidate,
    limits: Limits,
    limit: Limit,
    base: Option<f64>,
) -> f64 {
    let dual = design.duals[limit];
    base.filter(|_| family.context.is_binding(limit, dual))
        .and_then(|base| measured_dual(family, design, limits, limit, base))
        .filter(|measured| *measured < CLEARLY_BELOW * dual)
        .unwrap_or(dual)
}

/// The value of the best tariff within `limits` that one solve finds from the design.
fn best_nearby(family: &Family, design: &Candidate, limits: Limits) -> Option<f64> {
    let problem = ConeProblem::new(family.context, &family.model, limits);
    Some(problem.maximise_tangent(&design.trial.prices.levels)?.value)
}

fn measured_dual(
    family: &Family,
    design: &Candidate,
    limits: Limits,
    limit: Limit,
    base: f64,
) -> Option<f64> {
    let levels = &design.trial.prices.levels;
    let lowest_level = lowest(design.trial.layout.limited_by(limit, levels));
    // The loads' own limits are part of the model, and a ratio to a level of zero cannot be relaxed.
    if limit == Limit::DemandLimits || (matches!(limit, Limit::MaxRatio(_)) && lowest_level <= 0.0) {
        return None;
    }
    let amount = FINITE_DIFFERENCE * family.context.scale_of(limit);
    let looser = limits.with(limit, relaxed(limit, limits.get(limit)?, amount, lowest_level));
    Some((best_nearby(family, design, looser)? - base).max(0.0) / amount)
}
