//! An equilibrium that has been audited. Every study gets its answers here.

use crate::audit::{self, Columns, Record};
use crate::case::{Model, Settings};
use crate::equilibrium::{Engine, Extras, Outcome, timeseries};
use crate::error::{Error, Result};
use crate::results::summary::Summary;

pub const AUDIT_FAILED: &str = "audit failed";

pub struct Audited {
    pub summary: Summary,
    pub outcome: Outcome,
    pub gain: Option<f64>,
}

pub fn solve(engine: &mut Engine, model: &Model, extras: Extras) -> Result<Audited> {
    let model = &*super::calibration::calibrated(model)?;
    with_second_try(model, engine.solve(model, extras)?, |plain| Engine::default().solve(plain, extras))
}

/// An answer that fails is solved for again with no shortcut and nothing remembered. If that fails too it is marked.
fn with_second_try(
    model: &Model,
    first: (Outcome, Option<f64>),
    solve: impl FnOnce(&Model) -> Result<(Outcome, Option<f64>)>,
) -> Result<Audited> {
    let mut audited = check(model, first);
    if !audited.summary.audit.passed {
        let plain =
            Model { settings: Settings { shortcuts: false, ..model.settings.clone() }, ..model.clone() };
        if let Ok(second) = solve(&plain) {
            audited = check(model, second);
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

fn check(model: &Model, (outcome, gain): (Outcome, Option<f64>)) -> Audited {
    let mut summary = Summary::new(model, &outcome);
    let (steps, multipliers) =
        (timeseries::figures(&model.hub, &outcome), outcome.last.dispatch.multipliers());
    let members = crate::equilibrium::members::sheet(&model.hub, &outcome);
    let record = Record {
        summary: &summary,
        members: members.as_ref(),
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::Document;
    use crate::results::status::Status;

    #[test]
    fn a_wrong_answer_is_solved_again_and_marked_if_it_stays_wrong() {
        let model = Document::built_in("responsive").unwrap().model().unwrap();
        let sound = |model: &Model| Engine::default().solve(model, Extras::default());
        let wrong = |model: &Model| {
            let (mut outcome, gain) = sound(model)?;
            outcome.last.dispatch.solution.values[3] += 1.0;
            Ok((outcome, gain))
        };
        let mended = with_second_try(&model, wrong(&model).unwrap(), sound).unwrap().summary;
        assert!(mended.audit.passed && mended.audit.solved_again && mended.flags.is_empty());
        let marked = with_second_try(&model, wrong(&model).unwrap(), wrong).unwrap().summary;
        assert_eq!((Status::of(&marked), marked.flags[0].as_str()), (Status::Failed, AUDIT_FAILED));
        assert!(
            marked.warnings[0].contains("`carrier.district_heat.balance` in step 3"),
            "{:?}",
            marked.warnings
        );
    }
}
