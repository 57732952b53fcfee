//! Describes a designed tariff under the names that results give to its parts.

use super::context::Context;
use super::family::Candidate;
use super::sensitivity::LimitCosts;
use super::windowing::Windowing;
use crate::case::design::{DesignSpec, Limits, Schedule};
use crate::results::design::{DesignPoint, DesignSummary, MeanPrice, OfferSummary, Tariffs};
use crate::results::json::to_json;
use indexmap::IndexMap;

/// The summary of a `design`, without its sensitivity and its frontier.
pub fn of_design(
    context: &Context,
    design: &Candidate,
    limits: Limits,
    tariffs: Tariffs,
    costs: LimitCosts,
) -> DesignSummary {
    let spec = context.spec;
    let point = point(context, design);
    let names =
        |loads: &[usize]| loads.iter().map(|&load| context.model.hub.loads[load].name.clone()).collect();
    let periods = |offer: usize| design.schedule.offers[offer].periods.iter().map(to_json).collect();
    let mut offers = IndexMap::new();
    for (index, (name, MeanPrice { mean_price })) in point.offers.into_iter().enumerate() {
        let levels = design.trial.prices.levels[design.schedule.levels_of(index)].iter().copied();
        let levels = design.schedule.offers[index].names.iter().cloned().zip(levels).collect();
        let loads = names(&spec.offers[index].loads);
        offers.insert(name, OfferSummary { loads, levels, periods: periods(index), mean_price });
    }
    let mut by_name = costs.by_name;
    // No one number says where a series is set, or how near the prices come to it.
    for (limit, _) in limits.stated().filter(|&(limit, _)| spec.is_series(limit)) {
        by_name.entry(spec.name_of(limit)).and_modify(|series| {
            series.limit = None;
            series.value = None;
        });
    }
    DesignSummary {
        objective: Some(limits.goal),
        loads: names(&spec.loads),
        surplus_change: point.surplus_change,
        hub_margin: point.hub_margin,
        welfare: Some(point.welfare),
        mean_price: point.mean_price,
        levels: point.levels,
        fixed: point.fixed,
        periods: if spec.has_offers() { Vec::new() } else { periods(0) },
        offers,
        proof: design.proof(context),
        share_of_hourly_gain: tariffs.share_of_hourly_gain(limits.goal, context.tolerance(design.value())),
        binding: by_name.iter().filter(|(_, cost)| cost.binds).map(|(name, _)| name.clone()).collect(),
        limits: by_name,
        groups: tariffs.designed.groups.clone(),
        tariffs,
        own_tariff: spec.own_tariff.clone(),
        sensitivity: Vec::new(),
        frontier: None,
    }
}

/// The results of a `design` that a row of a sweep has.
pub fn point(context: &Context, design: &Candidate) -> DesignPoint {
    let trial = &design.trial;
    let proof = design.proof(context);
    let hub_margin = trial.results.hub_margin.unwrap_or(f64::NAN);
    DesignPoint {
        surplus_change: trial.surplus,
        hub_margin,
        welfare: trial.surplus + hub_margin,
        proven: proof.proven,
        gap: proof.gap,
        ..of_prices(context.spec, &design.schedule, &trial.prices.levels, trial.prices.fixed)
    }
}

/// A point that has the names of every design of this kind, and no values.
pub fn blank_point(spec: &DesignSpec) -> DesignPoint {
    let schedule = spec.schedule.joined(&Windowing::of(&spec.schedule).even_groups());
    of_prices(spec, &schedule, &vec![f64::NAN; schedule.level_count()], f64::NAN)
}

/// A point that has only the prices.
fn of_prices(spec: &DesignSpec, schedule: &Schedule, levels: &[f64], fixed: f64) -> DesignPoint {
    let layout = spec.layout(schedule);
    let mean_price = |offer: usize| layout.mean_price(offer, levels);
    let names = spec.offers.iter().filter_map(|offer| offer.name.clone());
    DesignPoint {
        mean_price: (!spec.has_offers()).then(|| mean_price(0)),
        offers: names
            .enumerate()
            .map(|(offer, name)| (name, MeanPrice { mean_price: mean_price(offer) }))
            .collect(),
        levels: spec.level_names(schedule).into_iter().map(|(name, level)| (name, levels[level])).collect(),
        fixed: spec.fixed_unit.map(|unit| (unit.into(), fixed)).into_iter().collect(),
        ..DesignPoint::default()
    }
}
