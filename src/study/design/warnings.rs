//! Warns of what is not proven of a design, of searches that ran out of time, and of the ways in which a design may
//! exploit what its model leaves out.

use super::bills::BaselineBill;
use super::context::Context;
use super::family::{Candidate, Family};
use super::held_down;
use super::own_tariff::OwnRun;
use crate::case::design::{Limits, Schedule};
use crate::demand::evidence::UNTRIED_RATIO;
use crate::demand::linked_loads;
use crate::model::{Goal, Limit, Model};
use crate::results::summary::Summary;
use crate::statistics::peak;
use crate::summarise::evidence::BEYOND_EVIDENCE;
use crate::words::{joined, rounded};

/// A cap above this multiple of the reference price may be in another unit, as cents are 100 times euros.
const FAR_CAP: f64 = 20.0;

/// The searches that `solver.time_limit` ended.
#[derive(Default)]
pub struct TimedOut {
    pub design: bool,
    pub flat: bool,
    pub per_step: bool,
    pub benchmarks: bool,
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
            self.benchmarks.then_some("the prices that are set side by side"),
            self.limit_costs.then_some("the costs of the limits"),
            (self.frontier_points > 0).then_some(points.as_str()),
        ];
        let stopped = searches.into_iter().flatten().collect::<Vec<_>>().join(", and for ");
        (!stopped.is_empty()).then(|| {
            format!("the search stopped at `solver.time_limit`, with the best that it had, for {stopped}")
        })
    }
}

/// Adds the flags and warnings of a `design` to the `summary` of its run. `designed` is the model of that run.
pub fn add(
    summary: &mut Summary,
    family: &Family,
    design: &Candidate,
    limits: Limits,
    designed: &Model,
    own: &OwnRun,
) {
    let context = family.context;
    let proof = design.proof(context);
    summary.flags.extend(proof.flag(design.is_timed_out));
    let doubts =
        proof.doubts.iter().map(|doubt| format!("the design is not proven to be the best, as {doubt}"));
    summary.warnings.extend(doubts.chain(held_down::warning(family, design, limits)));
    if !own.is_feasible {
        let within = own.unmet_cap.as_ref().map(|key| format!(" within `{key}`")).unwrap_or_default();
        summary.warnings.push(format!(
            "the hub cannot serve the demand{within} under the case's own tariff, so the design is not compared with it"
        ));
    } else if !own.run.summary.converged {
        summary.flags.push("own tariff not converged".into());
        summary.warnings.push("the case's own tariff did not converge, so its margin and the other loads' prices are those of its last iteration".into());
    }
    if let Some(warning) = extreme_levels(context, design) {
        summary.warnings.push(warning);
        if !summary.flags.iter().any(|flag| flag == BEYOND_EVIDENCE) {
            summary.flags.push(BEYOND_EVIDENCE.into());
        }
    }
    summary.warnings.extend(context.spec.warnings.iter().chain(&context.template.warnings).cloned());
    summary.warnings.extend(of_model(family, limits, &design.schedule, designed, summary));
}

/// `designed` is the model with the designed tariff, `schedule` has that tariff's periods, and `summary` is from its
/// run.
fn of_model(
    family: &Family,
    limits: Limits,
    schedule: &Schedule,
    designed: &Model,
    summary: &Summary,
) -> Vec<String> {
    let context = family.context;
    let loads = &context.spec.loads;
    let mut warnings = Vec::from_iter(asymmetric_slopes(context));
    warnings.extend(arbitrary_prices(context, limits.goal));
    warnings.extend((0..context.spec.offers.len()).filter_map(|offer| far_cap(context, limits, offer)));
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
        // Blocks do not go by steps, so under a series a price is out of range only if it is so in every step.
        let is_beyond = |limit: Limit, sign: f64, price: f64| {
            let bound = |step: usize| context.spec.bound_in_step(limits, limit, step);
            (0..designed.hub.steps())
                .all(|step| bound(step).is_some_and(|bound| sign * (price - bound) > 0.0))
        };
        let is_out_of_range = |price: &f64| {
            is_beyond(Limit::Floor(offer), -1.0, *price) || is_beyond(Limit::Cap(offer), 1.0, *price)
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
pub fn extreme_levels(context: &Context, design: &Candidate) -> Option<String> {
    let spec = context.spec;
    let ratio = |offer: usize| {
        let loads = spec.offers[offer].loads.iter();
        let references = loads.flat_map(|&load| &context.model.customers[load].reference_price);
        let highest_reference = references.map(|prices| peak(prices)).fold(0.0, f64::max);
        peak(&design.trial.prices.levels[design.schedule.levels_of(offer)]) / highest_reference
    };
    let offer =
        (0..spec.offers.len()).find(|&offer| ratio(offer).is_finite() && ratio(offer) > UNTRIED_RATIO)?;
    let owner = spec.offers[offer].name.as_ref().map(|name| format!(" for `{name}`")).unwrap_or_default();
    let cap = spec.key_of(Limit::Cap(offer));
    let mend = match design.goal {
        Goal::Margin if spec.limits.has(Limit::Cap(offer)) => format!("lower `{cap}`"),
        Goal::Margin => format!("set `{cap}`"),
        Goal::Surplus | Goal::Welfare => format!("relax the limits that force it, or set `{cap}`"),
    };
    Some(format!(
        "the design's highest level{owner} is {} times the reference price, which is far beyond any pricing trial; {mend}",
        rounded(ratio(offer))
    ))
}

/// Warns if a monopoly's cap is far above the reference price in every step. Under the other goals a cap is only a
/// safeguard, which may well be that high.
fn far_cap(context: &Context, limits: Limits, offer: usize) -> Option<String> {
    let limit = Limit::Cap(offer);
    let caps =
        (0..context.model.hub.steps()).filter_map(|step| context.spec.bound_in_step(limits, limit, step));
    let cap = caps.fold(f64::INFINITY, f64::min);
    let reference = context.reference_prices[offer];
    (limits.goal == Goal::Margin && cap.is_finite() && cap > FAR_CAP * reference).then(|| {
        format!(
            "`{}` is about {}, and the reference price is about {}; check that they are in one unit",
            context.spec.key_of(limit),
            rounded(cap),
            rounded(reference)
        )
    })
}

/// Warns of each offer whose price moves no demand, in a design for welfare. Unless it is taxed, such a price takes from
/// the customers just what it gives the hub.
fn arbitrary_prices(context: &Context, goal: Goal) -> Vec<String> {
    let customers = &context.model.customers;
    let matters = |load: &usize| {
        let mut between =
            customers.iter().flat_map(|other| &other.elasticity).flat_map(|other| &other.between);
        customers[*load].responds()
            || customers[*load].tariff.tax() != 0.0
            || between.any(|(to, _)| to == load)
    };
    let arbitrary =
        context.spec.offers.iter().filter(|offer| goal == Goal::Welfare && !offer.loads.iter().any(matters));
    let warning = |name: &String| {
        format!(
            "the price of offer `{name}` moves no demand, so welfare is the same at any level within its limits, and the one shown is arbitrary"
        )
    };
    arbitrary.filter_map(|offer| offer.name.as_ref()).map(warning).collect()
}

/// Warns if a limit compares a bill that has tax or other charges with a reference bill for energy alone.
pub fn incomplete_reference_bill(context: &Context) -> Option<String> {
    let load = context.incomplete_reference?;
    Some(format!(
        "the bill of load `{}` rises from one at its `reference_price`, with no tax, no other charge and nothing for exports; to measure from a whole bill, write reference_price = {{ tariff = \"NAME\" }}",
        context.model.hub.loads[load].name
    ))
}

/// Warns of the designed loads whose slopes are not symmetric, either between their own steps or between each other.
fn asymmetric_slopes(context: &Context) -> Option<String> {
    let Model { hub, customers, .. } = &context.model;
    let mut linked = linked_loads(hub, customers);
    // The slopes between loads can be exploited only if the design sets more than one of their prices.
    linked.retain(|set| {
        !set.integrability.symmetric
            && set.loads.iter().filter(|&&load| context.is_designed(load)).count() > 1
    });
    let is_asymmetric = |load: usize| {
        let own = customers[load].elasticity.as_ref().zip(customers[load].reference_price.as_ref());
        linked.iter().any(|set| set.loads.contains(&load))
            || own.is_some_and(|(elasticity, reference)| {
                !elasticity.diagnose(&hub.axis, &hub.loads[load].baseline, reference).symmetric
            })
    };
    let loads = context.spec.loads.iter().filter(|&&load| is_asymmetric(load));
    let names: Vec<String> = loads.map(|&load| format!("`{}`", hub.loads[load].name)).collect();
    let noun = if names.len() == 1 { "load" } else { "loads" };
    (!names.is_empty()).then(|| {
        format!("the slopes of {noun} {} are not symmetric, so no benefit function gives them, and the design may exploit that; keep a `floor`, and see how it fares with other elasticities", joined(&names))
    })
}
