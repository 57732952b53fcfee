//! Checks each source's energies, and the cost of curtailment.
//!
//! ```text
//! curtailed_energy  = available_energy − energy
//! curtailed_share   = curtailed_energy / available_energy          or zero if nothing is available
//! costs.curtailment = Σ sources Σ_t hours · curtailment_cost_t · curtailed_t
//! ```

use crate::audit::components::Flows;
use crate::audit::findings::Subject;
use crate::audit::ledger::Ledger;
use crate::audit::tolerance::Sum;

pub fn check(ledger: &mut Ledger, flows: &Flows) {
    let reported = &ledger.record.summary.sources;
    // Results of earlier releases have no such totals.
    if reported.is_empty() {
        return;
    }
    for (source, &output) in ledger.hub.sources.iter().zip(&flows.sources) {
        let subject = Subject::new("sources", &source.name);
        let Some(found) = reported.get(&source.name) else {
            ledger.findings.add(subject, "energy", "is missing from the summary".into());
            continue;
        };
        let available = Sum::of(source.rating * ledger.hub.energy(&source.profile));
        let energy = Sum::of(ledger.energy(output));
        let curtailed = available - energy;
        let share = match available.net > 0.0 {
            true => Sum { net: curtailed.net / available.net, size: curtailed.size / available.net },
            false => Sum::default(),
        };
        ledger.expect_total(subject, "available_energy", found.available_energy, available);
        ledger.expect_total(subject, "energy", found.energy, energy);
        ledger.expect_total(subject, "curtailed_energy", found.curtailed_energy, curtailed);
        ledger.expect_total(subject, "curtailed_share", found.curtailed_share, share);
    }
}

/// Returns the cost of the reported curtailment, which has been checked against the outputs.
pub fn curtailment_cost(ledger: &mut Ledger) -> Sum {
    let mut cost = Sum::default();
    for source in ledger.hub.sources.iter().filter(|source| source.has_curtailment_cost()) {
        let curtailed = ledger.column(Subject::new("source", &source.name), &["curtailed"]);
        cost = cost + ledger.cost(|step| curtailed[step], |step| source.curtailment_cost[step]);
    }
    cost
}
