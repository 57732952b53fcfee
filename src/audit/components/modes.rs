//! Checks the two rules that need binary variables, and that several kinds of component share.
//!
//! A *mode* is the value of such a variable. If the solver had to choose modes (`rules_bind`), its multipliers are those
//! of the LP with the modes fixed. Each check then narrows the flows' bounds too, so that the audit tests the same LP.

use crate::audit::ledger::{Flow, FlowInfo, IdlePair, Ledger};
use crate::audit::tolerance::TOLERANCE;

/// A flow counts as running above this share of its own peak.
const RUNNING_SHARE: f64 = 0.1 * TOLERANCE;

/// Checks that at most one of the two flows runs in each step.
pub fn check_either_or(ledger: &mut Ledger, first: Flow, second: Flow) {
    for step in 0..ledger.steps {
        let runs = |flow: Flow| ledger.at(flow, step) > ledger.negligible + RUNNING_SHARE * ledger.peak(flow);
        match (runs(first), runs(second)) {
            (true, true) => {
                let FlowInfo { subject, field, .. } = *ledger.info(first);
                let other = ledger.info(second).field;
                let how =
                    if field == other { "both ways".into() } else { format!("together with `{other}`") };
                ledger.findings.add_at(
                    subject,
                    field,
                    step,
                    format!("runs {how}, against its either-or rule"),
                );
            }
            _ if !ledger.record.rules_bind => {}
            (true, false) => ledger.variable(second, step).upper = 0.0,
            (false, true) => ledger.variable(first, step).upper = 0.0,
            (false, false) => ledger.idle_pairs.push(IdlePair { first, second, step }),
        }
    }
}

/// Checks that in each step the flow is either zero or at least its `minimum`.
pub fn check_minimum_rate(ledger: &mut Ledger, flow: Flow, minimum: impl Fn(usize) -> f64) {
    for step in (0..ledger.steps).filter(|&step| minimum(step) > 0.0) {
        let value = ledger.at(flow, step);
        let minimum = minimum(step);
        let runs = value > ledger.negligible + TOLERANCE * minimum;
        if runs && value < minimum * (1.0 - TOLERANCE) - ledger.negligible {
            let FlowInfo { subject, field, .. } = *ledger.info(flow);
            let detail = format!("is {value}, between zero and its least rate of {minimum}");
            ledger.findings.add_at(subject, field, step, detail);
        }
        if ledger.record.rules_bind {
            let variable = ledger.variable(flow, step);
            if runs { variable.lower = minimum } else { variable.upper = 0.0 }
        }
    }
}
