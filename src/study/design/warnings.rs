//! Warns of searches that ran out of time, and of the ways in which a design may exploit what its model leaves out.

use super::bills::BaselineBill;
use super::context::Context;
use super::family::Family;
use crate::case::design::{Limits, Schedule};
use crate::demand::evidence::UNTRIED_RATIO;
use crate::model::{Limit, Model};
use crate::results::summary::Summary;
use crate::statistics::peak;
use crate::words::rounded;

/// The searches that `solver.time_limit` ended.
pub struct TimedOut {
    pub design: bool,
    pub flat: bool,
    pub per_step: bool,
    pub limit_costs: bool,
    pub frontier_points: usize,
}

impl TimedOut {
    pub fn warning(&self) -> Option<String> {
        let points = format!("{} point(s) of the frontier", self.frontier_points);
        let searches = [
            self.design.then_some("the design"),
            self.flat.then_some("the best flat tariff"),
            self.per_step.then_some("the best price for every step"),
            self.limit_costs.then_some("the costs of the limits"),
            (self.frontier_points > 0).then_some(points.as_str()),
        ];
        let stopped = searches.into_iter().flatten().collect::<Vec<_>>().join(", and for ");
        (!stopped.is_empty()).then(|| {
            format!("the search stopped at `solver.time_limit`, with the best that it had, for {stopped}")
        })
    }
}

/// `designed` is the model with the designed tariff, `schedule` has that tariff's periods, and `summary` is from its
/// run.
pub fn of_model(
    family: &Family,
    limits: Limits,
    schedule: &Schedule,
    designed: &Model,
    summary: &Summary,
) -> Vec<String> {
    let context = family.context;
    let loads = &context.spec.loads;
    let mut warnings: Vec<String> =
        loads.iter().filter_map(|&load| asymmetric_slopes(&context.model, load)).collect();
    let limited_bills = || family.model.bills.iter().filter(|bill| limits.has(bill.limit()));
    if limited_bills().next().is_some() {
        warnings.extend(incomplete_reference_bill(context));
    }
    let blocks_fixed_charge =
        |bill: &&BaselineBill| bill.reference == 0.0 && bill.per_fixed > 0.0 && bill.energy.is_empty();
    warnings.extend(limited_bills().find(blocks_fixed_charge).map(|bill| {
        format!(
            "{} has a reference bill of zero, so `{}` leaves no room for a fixed charge; leave it out, or give it a weight of zero",
            bill.payer.describe(context),
            bill.limit().name()
        )
    }));
    let mut is_level_used = vec![false; schedule.level_count()];
    for &load in loads {
        let Some(offer) = context.spec.offer_of(load) else { continue };
        let name = &designed.hub.loads[load].name;
        let customer = &designed.customers[load];
        let imports = customer.baseline_imports(&designed.hub.loads[load].baseline);
        for (level, &power) in schedule.level_of_step(offer).zip(imports) {
            is_level_used[level] |= power > 0.0;
        }
        if summary.loads[name].unserved_energy > 0.0 {
            warnings.push(format!("load `{name}` is shed under the design, and its surplus counts that energy as made good by the hub; raise its `lost_load_price`, or set `max_peak`"));
        }
        if let Some(programmes) = summary.loads[name].programmes
            && programmes.curtailed_value > programmes.reward
        {
            warnings.push(format!(
                "load `{name}` is curtailed under the design, and its surplus leaves out that it goes without energy worth {}, for rewards of {}",
                rounded(programmes.curtailed_value),
                rounded(programmes.reward)
            ));
        }
        let cycles = customer.tariff.charges.iter().flat_map(|charges| &charges.cycles);
        let mut block_prices =
            cycles.flat_map(|cycle| &cycle.blocks).flat_map(|blocks| &blocks.prices).copied();
        let is_out_of_range = |price: &f64| {
            limits.get(Limit::Floor(offer)).is_some_and(|floor| *price < floor)
                || limits.get(Limit::Cap(offer)).is_some_and(|cap| *price > cap)
        };
        if let Some(price) = block_prices.find(is_out_of_range) {
            warnings.push(format!(
                "a later block of load `{name}` costs {}, as `floor` and `cap` hold only for the first",
                rounded(price)
            ));
        }
    }
    for (name, _) in
        context.spec.level_names(schedule).into_iter().filter(|&(_, level)| !is_level_used[level])
    {
        warnings
            .push(format!("the designed loads use nothing in period `{name}`, so its level means nothing"));
    }
    warnings
}

/// Warns if the limits force a level far above any price that customers have been tried at. A constant or substitution
/// response keeps falling at any price, so a limit on the peak can always be met in that way.
pub fn extreme_levels(context: &Context, levels: &[f64]) -> Option<String> {
    let references =
        context.spec.loads.iter().flat_map(|&load| &context.model.customers[load].reference_price);
    let highest_reference = references.map(|prices| peak(prices)).fold(0.0, f64::max);
    let ratio = peak(levels) / highest_reference;
    (ratio.is_finite() && ratio > UNTRIED_RATIO).then(|| {
        format!(
            "the design's highest level is {} times the reference price, which is far beyond any pricing trial; relax the limits that force it, or set `design.cap`",
            rounded(ratio)
        )
    })
}

/// Warns if a limit compares a bill that has tax or other charges with a reference bill for energy alone.
pub fn incomplete_reference_bill(context: &Context) -> Option<String> {
    let load = context.incomplete_reference?;
    Some(format!(
        "the bill of load `{}` rises from one at its `reference_price`, with no tax, no other charge and nothing for exports; to measure from a whole bill, write reference_price = {{ tariff = \"NAME\" }}",
        context.model.hub.loads[load].name
    ))
}

fn asymmetric_slopes(model: &Model, index: usize) -> Option<String> {
    let customer = &model.customers[index];
    let load = &model.hub.loads[index];
    let reference = customer.reference_price.as_ref()?;
    let diagnosis = customer.elasticity.as_ref()?.diagnose(&model.hub.axis, &load.baseline, reference);
    (!diagnosis.symmetric).then(|| {
        format!("the slopes of load `{}` are not symmetric, so no benefit function gives them, and the design may exploit that; keep a `floor`, and see how it fares with other elasticities", load.name)
    })
}
