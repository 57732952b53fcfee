//! Audits an equilibrium as soon as it is found, and solves for it a second time if it fails.
//!
//! The model must already be calibrated. Studies call [`super::audited`], which sees to that.

mod claims;
#[cfg(test)]
mod household_tests;
#[cfg(test)]
mod tests;

pub use claims::MemberSearch;

use crate::audit::{self, Claimant, Columns, Record};
use crate::equilibrium::{Engine, Extras, Outcome};
use crate::error::{Error, Result};
use crate::model::{Model, Settings};
use crate::results::summary::Summary;
use crate::summarise::timeseries;

/// The flag of a result that failed its audit, and that a second solve did not mend.
pub const AUDIT_FAILED: &str = "audit failed";

/// An equilibrium, with a summary that holds the verdict of its audit.
pub struct Audited {
    pub summary: Summary,
    pub outcome: Outcome,
    /// The loop's gain at the equilibrium, if it was asked for.
    pub gain: Option<f64>,
}

impl Audited {
    /// Turns a failed audit into an error, for a caller that has no output on which to flag it.
    pub fn if_passed(self) -> Result<Self> {
        if self.summary.audit.passed { Ok(self) } else { Err(failure(&self.summary.audit.findings)) }
    }
}

/// Returns the error that reports the `findings` of a failed audit.
pub fn failure(findings: &[String]) -> Error {
    Error::other(format!("the answer failed its audit: {}", findings.join("; ")))
        .mend("look for sizes or prices many powers of ten away from the rest, and report the case")
}

/// What the engine returns: an equilibrium, and the loop's gain there.
type Solved = (Outcome, Option<f64>);

pub fn solve(engine: &mut Engine, model: &Model, extras: Extras) -> Result<Audited> {
    with_second_try(
        model,
        |model| engine.solve(model, extras),
        |model| Engine::default().solve(model, extras),
    )
}

/// Audits the `first` answer. If it fails, the `second` solve runs with the solver's shortcuts switched off, and if
/// that fails too, the summary is flagged.
fn with_second_try(
    model: &Model,
    first: impl FnOnce(&Model) -> Result<Solved>,
    second: impl FnOnce(&Model) -> Result<Solved>,
) -> Result<Audited> {
    let checked = |solved: Result<Solved>| {
        let audited = check(model, unless_cancelled(model, solved)?, &MemberSearch::of(model));
        unless_cancelled(model, Ok(audited))
    };
    let mut audited = checked(first(model))?;
    if !audited.summary.audit.passed {
        let careful =
            Model { settings: Settings { shortcuts: false, ..model.settings.clone() }, ..model.clone() };
        if let Ok(second) = checked(second(&careful)) {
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

/// A member whose search is cancelled gives a meaningless answer. So the cancellation is reported, in place of any
/// result, error or finding that follows from that answer.
fn unless_cancelled<T>(model: &Model, result: Result<T>) -> Result<T> {
    if model.customers.iter().any(|customer| !customer.has_closed_form()) {
        model.settings.limits.cancel.check()?;
    }
    result
}

/// Tabulates the equilibrium as a run would report it, and audits those tables.
fn check(model: &Model, (outcome, gain): Solved, claimant: &dyn Claimant) -> Audited {
    let mut summary = Summary::new(model, &outcome);
    let steps = timeseries::steps_without_clock(&model.hub, &outcome);
    let multipliers = outcome.last.dispatch.multipliers();
    let members = crate::summarise::members::sheet(&model.hub, &outcome);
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
