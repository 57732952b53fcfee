//! Finds the tariff that leaves customers the most surplus while the hub keeps its margin.
//!
//! The variables are the tariff's *levels*: one energy price for each period, and on request its fixed charge. The
//! *designed loads* are those that pay it. The hub's *margin* is what customers pay, less the cost of the dispatch. The
//! manual describes the method in `docs/reference/design.md`, and defines CSI (the customer satisfaction index) and
//! either-or rules in its glossary.
//!
//! ```text
//! maximise    surplus(levels)
//! subject to  margin(levels) ≥ target, and the other limits of the table [design]
//! ```
//!
//! 1. With linear demand, the surplus and the payments are quadratic in the levels. This is the *linear model*. Joined
//!    to the dispatch LP it gives a convex problem, whose optimum is a tariff and an upper bound on the surplus.
//! 2. If the case gives no periods, the hours of the day are also joined into *windows*, by branch and bound.
//! 3. The tariff is run as an ordinary, audited case. This is a *trial*, and every reported result comes from one. If
//!    the trial agrees with the linear model, the bound proves that the tariff is the best.
//! 4. Otherwise a local search corrects the linear model from further trials. It proves nothing.
//!
//! Each file uses only those above it in this table.
//!
//! | File | Job |
//! |---|---|
//! | `system` | The sum of all loads on a carrier |
//! | `context` | What all searches on one case share: the case, its dispatch LP and its scales |
//! | `trial` | Runs one tariff |
//! | `limits` | The unit of each limit, and whether a trial meets it |
//! | `partition`, `windowing` | The ways to divide a day into windows, for one offer and for all |
//! | `colouring`, `bills` | The slopes of demand, and the bills that are limited |
//! | `linear_model` | Demand, surplus, payments and bills as functions of the prices |
//! | `hub_cost` | Cuts that bound the hub's cost as a function of demand |
//! | `cone_problem` | States and solves the convex problem |
//! | `levels` | The best levels for given periods |
//! | `lagrangian_bound`, `certificate`, `windows` | The best windows |
//! | `local_search` | Improves a tariff by trials |
//! | `margin_scan` | Tries tariffs that just keep the margin, where slopes do not help that search |
//! | `floored` | Keeps that search off the prices that are too low for the substitution form to respond to |
//! | `family` | Chooses, runs and improves one of a *family*: all tariffs with given periods, or with so many windows |
//! | `clustering`, `window_changes` | Look for better windows after a local search |
//! | `search` | Goes through stages 1 to 4 for a family |
//! | `comparison`, `sensitivity`, `frontier` | The further searches and trials that are reported beside the design |
//! | `warnings`, `refusal` | What the user is told of a design, or of why there is none |
//!
//! A new limit needs a variant of [`Limit`], a value in `case::design`, an arm in each `match` of `limits`, and its
//! rows in `cone_problem`.

mod bills;
mod certificate;
mod clustering;
mod colouring;
mod comparison;
mod cone_problem;
mod context;
mod family;
mod floored;
mod frontier;
mod hub_cost;
mod lagrangian_bound;
mod levels;
mod limits;
mod linear_model;
mod local_search;
mod margin_scan;
mod partition;
mod refusal;
mod search;
mod sensitivity;
mod system;
mod trial;
mod warnings;
mod window_changes;
mod windowing;
mod windows;

use super::audited::{self, Audited};
use super::run;
use crate::case::Document;
use crate::equilibrium::Engine;
use crate::error::Result;
use crate::model::{Limit, Model};
use crate::progress::Progress;
use crate::results::design::{Design, DesignSummary, Frontier};
use crate::results::heading::Command;
use crate::results::json::to_json;
use crate::results::{Answer, Results};
use crate::summarise::evidence::BEYOND_EVIDENCE;
use comparison::Rivals;
use context::Context;
use family::Family;
use warnings::TimedOut;

pub use frontier::parse as parse_frontier;

/// The file of a result folder that holds the case with the designed tariff.
pub const DESIGNED: &str = "designed.toml";

/// Designs a tariff. With `along`, it designs one again for each value of that limit.
pub fn design(document: &Document, along: Option<Frontier>, progress: &Progress) -> Result<Results> {
    let model = document.model()?;
    let mut spec = document.design_spec(&model)?;
    let varied = along.as_ref().map(|along| spec.vary(&along.key, &model)).transpose();
    let varied = varied.map_err(|error| error.within("in --frontier"))?;
    progress.say("the case's own tariff".into());
    let own_run = run_own_tariff(document, &model)?;
    let target = spec.limits.get(Limit::Margin).unwrap_or(own_run.summary.hub_margin);
    let limits = spec.limits.with(Limit::Margin, target).for_goal(spec.limits.goal);
    let points = match varied.zip(along.as_ref()) {
        Some((key, along)) => frontier::points(&spec, key, along, limits)?,
        None => Vec::new(),
    };
    let context = &Context::new(document, &model, &spec, &own_run, progress)?;
    let family = Family::new(context, spec.schedule.clone(), spec.involves_any(Limit::MaxBillRise));

    progress.say("the best tariff".into());
    let ((best, flat), per_step) = rayon::join(
        || (family.best(limits, &context.deadline()), comparison::best_flat(context, limits)),
        || comparison::best_per_step(context, limits),
    );
    let best = family.no_worse_than_known(best, flat.as_ref().ok(), limits);
    context.check_cancelled()?;
    let best = best.map_err(|reason| document.locate(refusal::explain(&family, limits, reason)));
    context.check_cancelled()?;
    let best = best?;
    let rivals = Rivals::new(context, &best, flat, per_step);

    progress.say("what the limits cost".into());
    let designed = context.template.with_prices(&best.schedule, &best.trial.prices);
    let mut designed_model = designed.model()?;
    let extreme_levels = warnings::extreme_levels(context, &best.trial.prices.levels);
    if extreme_levels.is_some() {
        // Read as a user's case, such prices would look like a slip of the unit.
        designed_model.warnings.clone_from(&model.warnings);
    }
    let ((solved, sensitivity), costs) = rayon::join(
        || {
            let solved = run::solve(&mut Engine::default(), &designed_model, Command::Design, progress);
            (solved, sensitivity::to_elasticities(context, &designed_model, &best, limits))
        },
        || sensitivity::to_limits(&family, &best, limits),
    );
    let (mut run, outcome) = solved?;
    let curve = varied.map(|key| frontier::trace(&family, key, &points));
    context.check_cancelled()?;

    let proof = best.proof(context);
    let timed_out = TimedOut {
        design: best.is_timed_out,
        flat: comparison::is_timed_out(&rivals.flat),
        per_step: rivals.per_step.as_ref().is_ok_and(|rival| rival.is_timed_out),
        limit_costs: costs.is_timed_out,
        frontier_points: curve.as_ref().map_or(0, |curve| curve.timed_out_points),
    };
    let summary = &mut run.summary;
    summary.flags.extend(proof.flag(best.is_timed_out));
    let doubts =
        proof.doubts.iter().map(|doubt| format!("the design is not proven to be the best, as {doubt}"));
    summary.warnings.extend(doubts.chain(timed_out.warning()));
    if !own_run.summary.converged {
        summary.flags.push("own tariff not converged".into());
        summary.warnings.push("the case's own tariff did not converge, so its margin and the other loads' prices are those of its last iteration".into());
    }
    if extreme_levels.is_some() && !summary.flags.iter().any(|flag| flag == BEYOND_EVIDENCE) {
        summary.flags.push(BEYOND_EVIDENCE.into());
    }
    summary.warnings.extend(extreme_levels.into_iter().chain(rivals.warning()));
    summary.warnings.extend(spec.warnings.iter().chain(&context.template.warnings).cloned());
    summary.warnings.extend(warnings::of_model(&family, limits, &best.schedule, &designed_model, summary));

    let tariffs = rivals.side_by_side(context, limits, context.results_of(&model, &own_run), &best);
    let design = DesignSummary {
        loads: spec.loads.iter().map(|&load| model.hub.loads[load].name.clone()).collect(),
        surplus_change: best.trial.surplus,
        hub_margin: summary.hub_margin,
        levels: spec
            .level_names(&best.schedule)
            .into_iter()
            .map(|(name, level)| (name, best.trial.prices.levels[level]))
            .collect(),
        fixed: spec.fixed_unit.map(|unit| (unit.into(), best.trial.prices.fixed)).into_iter().collect(),
        periods: best.schedule.offers.iter().flat_map(|offer| &offer.periods).map(to_json).collect(),
        proof,
        share_of_hourly_gain: tariffs.share_of_hourly_gain(context.tolerance(best.trial.surplus)),
        binding: costs.by_name.iter().filter(|(_, cost)| cost.binds).map(|(name, _)| name.clone()).collect(),
        limits: costs.by_name,
        groups: tariffs.designed.groups.clone(),
        tariffs,
        own_tariff: spec.own_tariff.clone(),
        sensitivity,
        frontier: along,
    };
    let profiles = rivals.profiles(context, &own_run.outcome, &outcome);
    let answer = Design { run, design, profiles, frontier: curve.map(|curve| curve.sheet) };
    Ok(Results::new(Answer::Design(answer.into()), document.portable_with(&[(DESIGNED, &designed)])?))
}

/// Runs the case as it stands, which gives the default target for the margin and the prices of the other loads.
fn run_own_tariff(document: &Document, model: &Model) -> Result<Audited> {
    let run = trial::run_with_marginal_costs(model).map_err(|error| {
        document
            .locate_unmet_target(error)
            .within("under the case's own tariff, which a design is measured against")
    })?;
    if !run.summary.audit.passed {
        return Err(audited::failure(&run.summary.audit.findings).within("under the case's own tariff"));
    }
    Ok(run)
}
