//! Finds the tariff with the most surplus for customers, the most margin for the hub, or the most welfare.
//!
//! The variables are the tariff's *levels*: one energy price for each period, and on request its fixed charge. The
//! *designed loads* are those that pay it. The hub's *margin* is what customers pay, less the cost of the dispatch. The
//! manual describes the method in `docs/reference/design.md`, and defines CSI (the customer satisfaction index) and
//! either-or rules in its glossary.
//!
//! ```text
//! maximise    surplus(levels), margin(levels), or their sum
//! subject to  the limits of the table [design], and for the surplus also margin(levels) ≥ target
//! ```
//!
//! 1. With linear demand, the surplus and the payments are quadratic in the levels. This is the *linear model*. Joined
//!    to the dispatch LP it gives a convex problem, whose optimum is a tariff and an upper bound on the objective.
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
//! | `scales` | The typical price, power and amount of money, to which tolerances are relative |
//! | `doubts` | The features of a case that the linear model cannot express |
//! | `context` | What all searches on one case share: the case, its dispatch LP and its scales |
//! | `threads` | Whether the parts of a design run in parallel |
//! | `trial` | Runs one tariff |
//! | `own_tariff` | Runs the case as it stands |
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
//! | `implied_range`, `clipping_bound` | Bound the tariffs under which demand is clipped |
//! | `pinned_demand`, `safe_range` | Search those tariffs, and find the floors and caps that rule them out |
//! | `clipped_tariffs` | Extends a proof to them, or else keeps the best that is found |
//! | `unbounded` | Why a margin has no bound |
//! | `search` | Goes through stages 1 to 4 for a family |
//! | `profiles`, `held_down` | A tariff's prices and demand by step, and the limits that hold a monopoly's prices down |
//! | `comparison`, `benchmarks`, `sensitivity`, `frontier` | The further searches and trials that are reported beside the design |
//! | `summary` | Names the results |
//! | `least_emissions` | The least emission cap that a tariff can meet |
//! | `warnings`, `refusal` | What the user is told of a design, or of why there is none |
//!
//! `docs/architecture.md` lists what a new [`Limit`] needs.

mod benchmarks;
mod bills;
mod certificate;
mod clipped_tariffs;
mod clipping_bound;
mod clustering;
mod colouring;
mod comparison;
mod cone_problem;
mod context;
mod doubts;
mod family;
mod floored;
mod frontier;
mod held_down;
mod hub_cost;
mod implied_range;
mod lagrangian_bound;
mod least_emissions;
mod levels;
mod limits;
mod linear_model;
mod local_search;
mod margin_scan;
mod own_tariff;
mod partition;
mod pinned_demand;
mod profiles;
mod refusal;
mod safe_range;
mod scales;
mod search;
mod sensitivity;
mod summary;
mod system;
mod threads;
mod trial;
mod unbounded;
mod warnings;
mod window_changes;
mod windowing;
mod windows;

use super::audited::Audited;
use super::{rows, run};
use crate::case::Document;
use crate::case::design::Limits;
use crate::equilibrium::{Engine, Outcome};
use crate::error::Result;
use crate::model::{Limit, Model};
use crate::progress::Progress;
use crate::results::design::{Design, DesignPoint, DesignSummary, Frontier, TariffOutcome, Tariffs};
use crate::results::heading::Command;
use crate::results::status::Status;
use crate::results::{Answer, Results};
use crate::sheet::Sheet;
use comparison::Rivals;
use context::Context;
use family::{Candidate, Family, NoTariff};
use own_tariff::OwnRun;
#[cfg(test)]
use own_tariff::run_own_tariff;
use profiles::Curves;
use warnings::TimedOut;

pub use frontier::parse as parse_frontier;
pub use summary::blank_point;

/// The file of a result folder that holds the case with the designed tariff.
pub const DESIGNED: &str = "designed.toml";

/// Designs a tariff. With `along`, it designs one again for each value of that limit.
pub fn design(document: &Document, along: Option<Frontier>, progress: &Progress) -> Result<Results> {
    let model = document.model()?;
    let mut spec = document.design_spec(&model)?;
    let varied = along.as_ref().map(|along| spec.vary(&along.key, &model)).transpose();
    let varied = varied.map_err(|error| error.within("in --frontier"))?;
    // The limit of a single offer may be given without that offer's name, which the results add.
    let along = along.zip(varied).map(|(along, limit)| Frontier { key: spec.name_of(limit), ..along });
    progress.say("the case's own tariff".into());
    let own = OwnRun::new(document, &model, &spec)?;
    let limits = own.limits(&spec);
    let points = match varied.zip(along.as_ref()) {
        Some((key, along)) => frontier::points(&spec, key, along, limits)?,
        None => Vec::new(),
    };
    let context = &Context::new(document, &model, &spec, &own.run, progress)?;
    let family = Family::new(context, spec.schedule.clone(), spec.involves_any(Limit::MaxBillRise));

    progress.say("the best tariff".into());
    let (searched, flat) =
        context.both(|| family.best(limits, &context.deadline()), || comparison::best_flat(context, limits));
    let best = comparison::no_worse_than_known(&family, searched, flat.as_ref().ok(), limits);
    let best = or_refusal(document, &family, limits, best)?;

    // The search for a price in every step needs the most memory, so few other runs are made at the same time.
    progress.say("the tariffs to compare it with".into());
    let (rivals, benchmarks) = context
        .both(|| Rivals::new(context, &best, flat, limits), || benchmarks::find(&family, &best, limits));

    progress.say("what the limits cost".into());
    let (designed, designed_model) = designed_case(context, &model, &best)?;
    let solve_designed = || {
        let solved = run::solve(&mut Engine::default(), &designed_model, Command::Design, progress);
        (solved, sensitivity::to_elasticities(context, &designed_model, &best, limits))
    };
    let ((solved, sensitivity), costs) =
        context.both(solve_designed, || sensitivity::to_limits(&family, &best, limits));
    let (mut run, outcome) = solved?;
    let curve = varied.map(|key| frontier::trace(&family, key, &points));
    context.check_cancelled()?;

    let timed_out = TimedOut {
        design: best.is_timed_out,
        flat: comparison::is_timed_out(&rivals.flat),
        per_step: rivals.per_step.as_ref().is_ok_and(|rival| rival.is_timed_out),
        benchmarks: benchmarks.iter().any(|found| found.is_timed_out),
        limit_costs: costs.is_timed_out,
        frontier_points: curve.as_ref().map_or(0, |curve| curve.timed_out_points),
    };
    warnings::add(&mut run.summary, &family, &best, limits, &designed_model, &own);
    run.summary.warnings.extend(timed_out.warning().into_iter().chain(rivals.warning()));

    let (tariffs, profiles) = tabulate(context, limits, &best, &outcome, &own, &rivals, benchmarks);
    let design = summary::of_design(context, &best, limits, tariffs, costs);
    let design = DesignSummary { sensitivity, frontier: along, ..design };
    let answer = Design { run, design, profiles, frontier: curve.map(|curve| curve.sheet) };
    Ok(Results::new(Answer::Design(answer.into()), document.portable_with(&[(DESIGNED, &designed)])?))
}

/// The outcome of every tariff, and the table of `design.csv`. `outcome` is that of the run under the `best` tariff.
fn tabulate(
    context: &Context,
    limits: Limits,
    best: &Candidate,
    outcome: &Outcome,
    own: &OwnRun,
    rivals: &Rivals,
    benchmarks: Vec<benchmarks::Found>,
) -> (Tariffs, Sheet) {
    let own_outcome = own.is_feasible.then_some(&own.run.outcome);
    let own_curves = own_outcome.map(|outcome| Curves::of_run(context, outcome));
    let today = match &own_curves {
        Some(curves) => curves.with_mean_prices(context.results_of(&context.model, &own.run)),
        None => TariffOutcome::unsolved(Status::Infeasible),
    };
    let mut tariffs = rivals.outcomes(context, limits, today, best);
    if let Some(curves) = own_curves.as_ref().filter(|_| !benchmarks.is_empty()) {
        let prices = curves.as_tariff(context, best, context.own_fixed);
        tariffs.today = context.with_broken_limits(limits, tariffs.today, &prices);
    }
    let mut curves = Vec::from_iter(own_curves.map(|curves| ("today", curves)));
    curves.push(("designed", Curves::of_tariff(context, best)));
    let per_step = rivals.per_step.iter().filter(|_| !comparison::is_all_per_step(best));
    curves.extend(per_step.map(|rival| ("hourly", Curves::of_tariff(context, rival))));
    for found in benchmarks {
        tariffs.set(found.benchmark, found.outcome);
        curves.extend(found.curves.map(|curves| (found.benchmark.key(), curves)));
    }
    let mut profiles = profiles::of_loads(context, own_outcome, outcome);
    profiles::add_offers(&mut profiles, context, limits, &curves);
    (tariffs, profiles)
}

/// Designs the tariff for one point of a sweep, and runs it. Nothing is compared with it. `model` is that of `document`.
pub fn at_point(engine: &mut Engine, document: &Document, model: &Model) -> Result<(Audited, DesignPoint)> {
    let spec = document.design_spec(model)?;
    let own = OwnRun::new(document, model, &spec)?;
    let limits = own.limits(&spec);
    let progress = Progress::new(false);
    let context = &Context::new(document, model, &spec, &own.run, &progress)?;
    let family = Family::new(context, spec.schedule.clone(), spec.involves_any(Limit::MaxBillRise));
    let best = or_refusal(document, &family, limits, comparison::best_alone(&family, limits))?;
    let (_, designed_model) = designed_case(context, model, &best)?;
    let mut run = rows::solve(engine, &designed_model)?;
    warnings::add(&mut run.summary, &family, &best, limits, &designed_model, &own);
    run.summary.warnings.extend(TimedOut { design: best.is_timed_out, ..TimedOut::default() }.warning());
    Ok((run, summary::point(context, &best)))
}

/// The tariff that a search found, or else an error that explains why there is none.
fn or_refusal(
    document: &Document,
    family: &Family,
    limits: Limits,
    searched: std::result::Result<Candidate, NoTariff>,
) -> Result<Candidate> {
    family.context.check_cancelled()?;
    let best = searched.map_err(|reason| document.locate(refusal::explain(document, family, limits, reason)));
    family.context.check_cancelled()?;
    best
}

/// The case with the `design` as its tariff, and its model. `own_model` is that of the case as it stands.
fn designed_case(context: &Context, own_model: &Model, design: &Candidate) -> Result<(Document, Model)> {
    let case = context.template.with_prices(&design.schedule, &design.trial.prices);
    let mut model = case.model()?;
    if warnings::extreme_levels(context, design).is_some() {
        // In a case that a user wrote, such prices would suggest a wrong unit.
        model.warnings.clear();
    }
    // What is doubtful about the case's own tariff bears on the comparison with it.
    let of_own: Vec<String> =
        own_model.warnings.iter().filter(|text| !model.warnings.contains(text)).cloned().collect();
    model.warnings.extend(of_own);
    Ok((case, model))
}
