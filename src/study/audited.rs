//! An equilibrium that has been audited. Every study gets its answers here.

mod claims;
#[cfg(test)]
mod tests;

pub use claims::Search;

use crate::audit::{self, Claimant, Columns, Record};
use crate::equilibrium::{Engine, Extras, Outcome, timeseries};
use crate::error::{Error, Result};
use crate::model::{Model, Settings};
use crate::results::summary::Summary;

pub const AUDIT_FAILED: &str = "audit failed";

pub struct Audited {
    pub summary: Summary,
    pub outcome: Outcome,
    pub gain: Option<f64>,
}

pub fn solve(engine: &mut Engine, model: &Model, extras: Extras) -> Result<Audited> {
    let model = &*super::calibration::calibrated(model)?;
    with_second_try(
        model,
        |model| engine.solve(model, extras),
        |plain| Engine::default().solve(plain, extras),
    )
}

/// An equilibrium, and the loop's gain there.
type Solved = (Outcome, Option<f64>);

/// Members that were stopped in their search give answers that mean nothing, and so errors and findings too.
fn unless_stopped<T>(model: &Model, found: Result<T>) -> Result<T> {
    if model.customers.iter().any(|customer| customer.population.is_some()) {
        model.settings.limits.cancel.check()?;
    }
    found
}

/// An answer that fails is solved for again with no shortcut and nothing remembered. If that fails too it is marked.
fn with_second_try(
    model: &Model,
    first: impl FnOnce(&Model) -> Result<Solved>,
    second: impl FnOnce(&Model) -> Result<Solved>,
) -> Result<Audited> {
    let checked = |solved: Result<Solved>| {
        let audited = check(model, unless_stopped(model, solved)?, &Search::of(model));
        unless_stopped(model, Ok(audited))
    };
    let mut audited = checked(first(model))?;
    if !audited.summary.audit.passed {
        let plain =
            Model { settings: Settings { shortcuts: false, ..model.settings.clone() }, ..model.clone() };
        if let Ok(second) = checked(second(&plain)) {
            audited = second;
            audited.summary.audit.solved_again = true;
        }
    }
    let Summary { audit, flags, warnings, .. } = &mut audited.summary;
    if !audit.passed {
        flags.insert(0, AUDIT_FAILED.into());
        warnings.splice(0..0, audit.findings.iter().map(|finding| format!("{AUDIT_FAILED}: {finding}")));
    }
    Ok(audited)
}

fn check(model: &Model, (outcome, gain): Solved, claimant: &dyn Claimant) -> Audited {
    let mut summary = Summary::new(model, &outcome);
    let (steps, multipliers) =
        (timeseries::figures(&model.hub, &outcome), outcome.last.dispatch.multipliers());
    let members = crate::equilibrium::members::sheet(&model.hub, &outcome);
    let record = Record {
        summary: &summary,
        members: members.as_ref(),
        claimant,
        is_thorough: false,
        steps: Columns::new(steps.all_numbers()),
        multipliers: Some(Columns::new(multipliers.iter().map(|(name, values)| (*name, values.as_slice())))),
        rules_bind: outcome.review.rules_bind,
    };
    summary.audit = audit::check(model, &record);
    Audited { summary, outcome, gain }
}

/// For a caller that has no output to mark.
pub fn failure(findings: &[String]) -> Error {
    Error::other(format!("the answer failed its audit: {}", findings.join("; ")))
        .mend("look for sizes or prices many powers of ten away from the rest, and report the case")
}

/// The cheapest dispatch of `demand`, with no response.
pub fn dispatch(engine: &mut Engine, model: &Model, demand: &[Vec<f64>]) -> Result<Audited> {
    let mut fixed = model.clone();
    fixed.settings.inelastic = true;
    for customer in fixed.customers.iter_mut().filter(|customer| customer.population.is_some()) {
        *customer = crate::demand::Customer::plain();
    }
    for (load, demand) in std::sync::Arc::make_mut(&mut fixed.hub).loads.iter_mut().zip(demand) {
        load.baseline.clone_from(demand);
    }
    let audited = solve(engine, &fixed, Extras::default())?;
    if audited.summary.audit.passed { Ok(audited) } else { Err(failure(&audited.summary.audit.findings)) }
}
