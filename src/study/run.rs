//! The `run` command, which finds one equilibrium and tabulates it.

use super::audited::{self, Audited};
use super::calibration::calibrated;
use super::nearest_cap::with_nearest_cap;
use crate::cancel::TimeLimit;
use crate::case::Document;
use crate::equilibrium::{Engine, Extras, Outcome};
use crate::error::{Error, Result};
use crate::hub::Storage;
use crate::model::Model;
use crate::progress::Progress;
use crate::results::heading::{Command, Heading};
use crate::results::run::{ComparedSupply, PlainLoop, Run};
use crate::results::status::Status;
use crate::results::{Answer, Results};
use crate::sheet::Sheet;
use crate::summarise::timeseries;
use indexmap::IndexMap;

/// How much of the loop a run keeps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Keep {
    Answer,
    /// The series of each iteration too, in [`Run::course`].
    Iterations,
}

pub fn run(document: &Document, progress: &Progress) -> Result<Results> {
    let model = document.model()?;
    let (run, _) = solve(&mut Engine::default(), &model, Command::Run, progress)
        .map_err(|error| explained(error, document, &model, progress))?;
    Ok(Results::new(Answer::Run(run.into()), document.portable()?))
}

/// Adds to the `error` of a run its place in the case, and for an unmet cap the nearest one that works.
pub(super) fn explained(error: Error, document: &Document, model: &Model, progress: &Progress) -> Error {
    document.locate_unmet_target(with_nearest_cap(model, error, progress))
}

/// Solves and audits the model, and builds the tables of a run. `flexibility` and `design` report such a run too.
pub fn solve(
    engine: &mut Engine,
    model: &Model,
    command: Command,
    progress: &Progress,
) -> Result<(Run, Outcome)> {
    solve_keeping(engine, model, command, progress, Keep::Answer)
}

pub(super) fn solve_keeping(
    engine: &mut Engine,
    model: &Model,
    command: Command,
    progress: &Progress,
    keep: Keep,
) -> Result<(Run, Outcome)> {
    // Calibration gives loads with devices their baselines, which the tables below show.
    let model = &*calibrated(model)?;
    let report =
        |count: usize, residual: f64| progress.say(format!("iteration {count}, residual {residual:.1e}"));
    let series = keep == Keep::Iterations;
    let extras = Extras { gain: true, series, progress: Some(&report), ..Extras::default() };
    let Audited { mut summary, mut outcome, gain } = audited::solve(engine, model, extras)?;
    let (mut steps, flows) = timeseries::steps(&model.hub, &outcome);
    let mut iterations = timeseries::iterations(&model.hub, &outcome.history);
    let mut multipliers = timeseries::multipliers(&model.hub, &outcome);
    let mut members = crate::summarise::members::sheet(&model.hub, &outcome);
    // A table may be read without the summary, so it carries a mark of its own if the answer is not to be trusted.
    for sheet in members.iter_mut().filter(|_| !summary.converged) {
        sheet.add("converged", vec![0.0; sheet.rows()]);
    }
    if !summary.audit.passed {
        for sheet in [&mut steps, &mut iterations, &mut multipliers].into_iter().chain(&mut members) {
            sheet.add("audit_failed", vec![1.0; sheet.rows()]);
        }
    }
    let mut comparisons = Vec::new();
    for (load, customer) in model.hub.loads.iter().zip(&model.customers) {
        let without_hub = customer.without_hub.map(|supply| model.hub.supplies[supply].name.clone());
        comparisons.push(ComparedSupply { load: load.name.clone(), without_hub });
    }
    let reserve = super::reserve::summarise(engine, model, &outcome, &mut summary.warnings)?;
    let run = Run {
        heading: Heading::new(command, model),
        status: Status::of(&summary),
        summary,
        loop_gain: gain,
        tolerance: model.settings.tolerance,
        method: model.settings.method,
        plain_loop: model
            .settings
            .compare_plain
            .then(|| plain_loop(model, &outcome, progress))
            .transpose()?,
        reserve,
        flows,
        comparisons,
        opening_levels: opening_levels(model, &steps),
        timeseries: steps,
        iterations,
        multipliers: Some(multipliers),
        members,
        course: if series { outcome.take_course(&model.hub) } else { Vec::new() },
    };
    Ok((run, outcome))
}

/// Returns a warning if the case asks for the plain loop. It is for the studies of many equilibria, which do not follow it.
pub fn unused_plain_loop(model: &Model) -> Option<String> {
    let warning =
        "`loop.compare_plain` has no effect, as only `run`, `flexibility` and `design` follow the plain loop";
    model.settings.compare_plain.then(|| warning.into())
}

fn plain_loop(model: &Model, outcome: &Outcome, progress: &Progress) -> Result<PlainLoop> {
    let report = |count: usize, residual: f64| {
        progress.say(format!("plain loop: iteration {count}, residual {residual:.1e}"))
    };
    let extras = Extras { progress: Some(&report), ..Extras::default() };
    let course = Engine::follow_plain_loop(model, outcome.needed_flow, extras)?;
    let table = timeseries::iterations(&model.hub, &course.history);
    Ok(PlainLoop { ending: course.ending, iterations: course.history.len(), table })
}

/// Returns the level of each store before the first step. A cyclic store begins as it ends, except on a rolling horizon,
/// where it begins at the least level of the last step.
fn opening_levels(model: &Model, steps: &Sheet) -> IndexMap<String, f64> {
    let opening = |store: &Storage| {
        let cyclic = match model.settings.rolling {
            Some(_) => store.min_level.last(),
            None => steps.numbers(&format!("storage.{}.level", store.name))?.last(),
        };
        Some((store.name.clone(), store.initial_level.or(cyclic.copied())?))
    };
    model.hub.storages.iter().filter_map(opening).collect()
}

/// Returns the time limit of a search that solves many dispatches. The default of `solver.time_limit` is meant for a
/// single dispatch, so only a limit that the case states applies to such a search.
pub fn stated_time_limit(document: &Document, model: &Model) -> TimeLimit {
    let limits = &model.settings.limits;
    TimeLimit::new(document.get("solver.time_limit").map(|_| limits.time), &limits.cancel)
}
