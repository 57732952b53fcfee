//! Checks that the dispatch is the cheapest, by complementary slackness.
//!
//! In the notation of [`super::ledger`], with the reduced costs `r_j = cost_j − Σ_i y_i · a_ij`, an optimum has
//!
//! ```text
//! r_j · (x_j − lower_j) = 0          where r_j > 0
//! r_j · (upper_j − x_j) = 0          where r_j < 0
//! y_i ≤ 0  and  y_i · slack_i = 0    for each inequality
//! ```
//!
//! By weak duality, no dispatch is cheaper by more than the sum of the absolute values of these products. That holds
//! for any multipliers `y`, so the solver need not be trusted: wrong multipliers only give a weak bound and a finding.

use super::ledger::{IdlePair, Ledger, SuspectRow};
use super::record::Record;
use super::tolerance::{TOLERANCE, max_abs, within};
use crate::hub::Carrier;
use crate::model::Model;
use crate::results::summary::Optimality;

/// Says how much the multipliers can prove about this dispatch.
pub fn extent_of_proof(model: &Model, record: &Record) -> Optimality {
    // The audit takes a converter's on/off state as given, even where no search was needed to choose it.
    let has_on_off_states = model.hub.converters.iter().any(|converter| converter.min_input > 0.0);
    if record.multipliers.is_none() {
        Optimality::Unchecked
    } else if model.settings.rolling.is_some() {
        Optimality::InEachWindow
    } else if record.rules_bind || has_on_off_states {
        Optimality::InItsModes
    } else {
        Optimality::Proved
    }
}

/// Reports each product that is not zero, and returns their sum: the most that another dispatch could save.
pub fn check(ledger: &mut Ledger) -> f64 {
    if ledger.record.multipliers.is_none() {
        return 0.0;
    }
    choose_idle_modes(ledger);
    let typical_cost = ledger.typical_cost();
    let throughputs: Vec<f64> =
        (0..ledger.hub.carriers.len()).map(|carrier| ledger.throughput(Carrier(carrier))).collect();
    let max_throughput = max_abs(&throughputs);
    let mut total_saving = 0.0;
    for (flow, variables) in ledger.flows.iter().zip(ledger.variables.chunks(ledger.steps)) {
        let throughput = flow.carrier.map_or(max_throughput, |carrier| throughputs[carrier.0]);
        let throughput = throughput.max(ledger.negligible / TOLERANCE);
        for (step, variable) in variables.iter().enumerate() {
            let reduced_cost = variable.reduced_cost.net;
            let distance = if reduced_cost > 0.0 {
                variable.value - variable.lower
            } else {
                variable.upper - variable.value
            };
            if distance <= ledger.negligible || reduced_cost == 0.0 {
                continue;
            }
            // The distance is capped at the size of the flows nearby. A remote or infinite bound would otherwise blow
            // up the rounding in the multipliers.
            let size = flow.peak.max(throughput.min(variable.upper - variable.lower));
            let saving = reduced_cost.abs() * distance.min(size);
            total_saving += saving;
            if !within(saving, TOLERANCE * size * (variable.reduced_cost.size + typical_cost)) {
                let way = if reduced_cost > 0.0 { "less" } else { "more" };
                let detail =
                    format!("is not optimal: by the multipliers, {way} of it would save {saving:.3e}");
                ledger.findings.add_at(flow.subject, flow.field, step, detail);
            }
        }
    }
    for SuspectRow { row, slack } in std::mem::take(&mut ledger.suspect_rows) {
        let multiplier = row.multiplier;
        let size = if row.sum.size > 0.0 { row.sum.size } else { max_throughput.max(ledger.negligible) };
        let saving = if multiplier > 0.0 { multiplier * size } else { -multiplier * slack.min(size) };
        total_saving += saving;
        if !within(saving, TOLERANCE * size * (multiplier.abs() + typical_cost)) {
            let detail = format!("has a multiplier of {multiplier:.3e}, which does not fit an optimum");
            ledger.findings.add_at(row.constraint.subject, row.constraint.rule, row.step, detail);
        }
    }
    total_saving
}

/// Where neither of two exclusive flows runs, the binary variable may have switched off either, and the dispatch need
/// be optimal for only one choice. The easier choice is taken: the flow that would gain more from running is off.
fn choose_idle_modes(ledger: &mut Ledger) {
    for IdlePair { first, second, step } in std::mem::take(&mut ledger.idle_pairs) {
        let mut gain = |flow| {
            let variable = ledger.variable(flow, step);
            if variable.upper > 0.0 { -variable.reduced_cost.net } else { f64::MIN }
        };
        let switched_off = if gain(first) > gain(second) { first } else { second };
        ledger.variable(switched_off, step).upper = 0.0;
    }
}
