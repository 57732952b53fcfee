//! The tariff that leaves customers the most surplus while the hub keeps its margin.
//!
//! `outlook` makes demand, surplus and payments functions of the levels, and `programme` joins them to the dispatch.
//! `levels` and `windows` search that model, `refine` goes on where it is not exact, and `search` chooses among them.
//! Every reported figure is from a `trial`: an ordinary, audited run.

mod bound;
mod cautions;
mod cuts;
mod evidence;
mod frontier;
mod levels;
mod outlook;
mod programme;
mod refine;
mod refusal;
mod search;
mod task;
mod trial;
mod windows;

use super::{audited, run};
use crate::case::Document;
use crate::case::design::Limit;
use crate::equilibrium::{Engine, Extras};
use crate::error::Result;
use crate::progress::Progress;
use crate::results::design::{Design, Figures, Frontier, Proof};
use crate::results::heading::Command;
use crate::results::json::to_json;
use crate::results::{Answer, Results};
use search::{Best, Family};
use task::Task;

pub use frontier::parse as parse_frontier;

pub const DESIGNED: &str = "designed.toml";

pub fn design(document: &Document, along: Option<Frontier>, progress: &Progress) -> Result<Results> {
    let model = document.model()?;
    let brief = document.brief(&model)?;
    progress.say("the case's own tariff".into());
    let today =
        audited::solve(&mut Engine::default(), &model, Extras { marginal_costs: true, ..Extras::default() })
            .map_err(|error| {
                document
                    .locate_revenue(error)
                    .within("under the case's own tariff, which a design is measured against")
            })?;
    if !today.summary.audit.passed {
        return Err(audited::failure(&today.summary.audit.findings).within("under the case's own tariff"));
    }
    let limits =
        brief.limits.with(Limit::Margin, brief.limits.get(Limit::Margin).or(Some(today.summary.hub_margin)));
    let points = along.as_ref().map(|along| frontier::limits(along, limits)).transpose()?.unwrap_or_default();
    let task = &Task::new(document, &model, &brief, &today, progress)?;
    let has_bills = points.iter().chain([&limits]).any(|limits| limits.get(Limit::MaxBillRise).is_some());
    let family = Family::new(task, brief.schedule.clone(), brief.windows, has_bills);

    progress.say("the best tariff".into());
    let ((best, flat), each_step) = rayon::join(
        || (family.best(limits, &task.deadline()), evidence::flat(task, limits)),
        || evidence::each_step(task, limits),
    );
    let best = evidence::no_worse_than_known(&family, best, flat.as_ref().ok(), limits);
    task.check_stop()?;
    let best = best.map_err(|shortfall| document.locate(family.refusal(limits, shortfall)));
    task.check_stop()?;
    let best = best?;

    // The design is itself a price for every step, so a search that ends below it has not found the best one.
    let least = best.trial.surplus - 2.0 * task.allowance(best.trial.surplus);
    let each_step = each_step.and_then(|own| match (own.trial.surplus < least, own.is_timed_out) {
        (true, true) => Err(evidence::Missing::OutOfTime),
        (true, false) => Err(evidence::Missing::Skipped("its search ended below the design")),
        (false, _) => Ok(own),
    });

    progress.say("what the limits cost".into());
    let designed = task.draft.with(&best.schedule, &best.trial.levels);
    let designed_model = designed.model()?;
    let ((solved, sensitivity), (costs, are_costs_timed_out)) = rayon::join(
        || {
            (
                run::solve(&mut Engine::default(), &designed_model, Command::Design, progress),
                evidence::sensitivity(task, &designed_model, &best, limits),
            )
        },
        || evidence::limits(&family, &best, limits),
    );
    let (mut run, outcome) = solved?;
    let proof = proof(task, &best);
    let tariffs = evidence::tariffs(task, limits, task.standing(&model, &today), &flat, &best, &each_step);
    let (frontier, points_timed_out) =
        along.as_ref().map(|along| frontier::sheet(&family, along, &points)).unzip();
    task.check_stop()?;

    let cautions = cautions::all(task, limits, &best, &designed_model, &run.summary);
    let (flags, warnings) = (&mut run.summary.flags, &mut run.summary.warnings);
    flags.extend(proof.flag(best.is_timed_out));
    warnings.extend(
        proof.doubts.iter().map(|doubt| format!("the design is not proven to be the best, as {doubt}")),
    );
    let points_timed_out = points_timed_out.unwrap_or(0);
    let searches = [
        (best.is_timed_out, "the design".to_string()),
        (evidence::is_timed_out(&flat), "the best flat tariff".into()),
        (each_step.as_ref().is_ok_and(|own| own.is_timed_out), "the best price for every step".into()),
        (are_costs_timed_out, "the costs of the limits".into()),
        (points_timed_out > 0, format!("{points_timed_out} point(s) of the frontier")),
    ];
    let stopped: Vec<String> =
        searches.into_iter().filter(|search| search.0).map(|search| search.1).collect();
    if !stopped.is_empty() {
        warnings.push(format!(
            "the search stopped at `solver.time_limit`, with the best that it had, for {}",
            stopped.join(", and for ")
        ));
    }
    if !today.summary.converged {
        flags.push("own tariff not converged".into());
        warnings.push("the case's own tariff did not converge, so its margin and the other loads' prices are those of its last iteration".into());
    }
    warnings.extend(each_step.as_ref().err().and_then(evidence::Missing::warning));
    warnings.extend(brief.warnings.iter().chain(&task.draft.warnings).cloned().chain(cautions));

    let figures = Figures {
        loads: brief.loads.iter().map(|&load| model.hub.loads[load].name.clone()).collect(),
        surplus_change: best.trial.surplus,
        hub_margin: run.summary.hub_margin,
        levels: best.schedule.names.iter().cloned().zip(best.trial.levels.iter().copied()).collect(),
        periods: best.schedule.periods.iter().map(to_json).collect(),
        proof,
        share_of_hourly_gain: tariffs.share_of_hourly_gain(task.allowance(best.trial.surplus)),
        binding: costs.iter().filter(|(_, cost)| cost.binds).map(|(name, _)| name.clone()).collect(),
        limits: costs,
        tariffs,
        own_tariff: brief.own_tariff.clone(),
        sensitivity,
        frontier: along,
    };
    let profiles = evidence::profiles(task, &today.outcome, &outcome, each_step.as_ref().ok());
    let files = document.portable_with(&[(DESIGNED, &designed)])?;
    Ok(Results::new(Answer::Design(Design { run, design: figures, profiles, frontier }.into()), files))
}

fn proof(task: &Task, best: &Best) -> Proof {
    let surplus = best.trial.surplus;
    let gap = best.bound.as_ref().ok().map(|bound| {
        Some((bound - surplus) / task.size_of(surplus)).filter(|gap| *gap > 1e-6).unwrap_or(0.0)
    });
    Proof {
        proven: gap.is_some_and(|gap| gap <= task.model.settings.limits.gap.max(1e-5)),
        gap,
        doubts: best.bound.clone().err().unwrap_or_default(),
    }
}
