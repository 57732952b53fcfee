//! Checks the welfare of a run and of a comparison. They compute it as benefit less real cost, and the audit as the sum
//! of what each party gains, in which all transfers must cancel:
//!
//! ```text
//! welfare = Σ loads (reference_benefit + benefit_change − device_cost + reward − curtailed_value − bill)
//!           + hub_margin + taxes + emission charges
//! welfare_change of a run = welfare + Σ loads with a reference price (bill − bill_change)
//! cost_without_emissions  = hub_cost − emission charges
//! ```

use super::findings::Subject;
use super::ledger::Ledger;
use super::tolerance::{Sum, TOLERANCE, within};
use crate::results::compare::Comparison;
use crate::results::summary::Summary;

fn welfare(summary: &Summary) -> Sum {
    let mut sum = Sum::default();
    for load in summary.loads.values() {
        let programmes = load.programmes.unwrap_or_default();
        let paid = load.bill.map_or(load.with_hub.payment, |bill| bill.total);
        let tax = load.bill.map_or(0.0, |bill| bill.tax);
        for amount in [load.benefit_change, programmes.reward, -programmes.curtailed_value, -paid, tax] {
            sum += amount;
        }
        if let Some(households) = &load.households {
            sum += households.reference_benefit;
            sum += -households.device_cost;
        }
    }
    sum += summary.hub_margin;
    sum += summary.costs.emissions;
    sum
}

/// Checks the two results of a run that leave out transfers. Their terms are checked against the flows in `summary`.
pub(super) fn check_run(ledger: &mut Ledger) {
    let summary = ledger.record.summary;
    if let Some(found) = summary.cost_without_emissions {
        let expected = Sum::of(summary.hub_cost) - Sum::of(summary.costs.emissions);
        ledger.expect_total(Subject::RUN, "cost_without_emissions", found, expected);
    }
    if let Some(found) = summary.welfare_change {
        let mut expected = welfare(summary);
        for load in summary.loads.values() {
            if let Some(bill_change) = load.with_hub.bill_change {
                expected += load.bill.map_or(load.with_hub.payment, |bill| bill.total);
                expected += -bill_change;
            }
        }
        ledger.expect_total(Subject::RUN, "welfare_change", found, expected);
    }
}

/// Returns a finding for each variant whose `welfare_change` is not what all parties gain over the first variant.
pub fn check_welfare(comparison: &Comparison) -> Vec<String> {
    let Some(first) = comparison.variants.first().and_then(|first| first.summary()).map(welfare) else {
        return Vec::new();
    };
    let mut findings = Vec::new();
    for compared in &comparison.variants {
        let Some((summary, found)) = compared.summary().zip(compared.welfare_change) else { continue };
        let Sum { net: expected, size } = welfare(summary) - first;
        if !within((found - expected).abs(), TOLERANCE * size) {
            let name = &compared.variant.name;
            findings
                .push(format!("`welfare_change` of `{name}` is {found}, and its parties gain {expected}"));
        }
    }
    findings
}
