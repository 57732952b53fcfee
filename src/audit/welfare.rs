//! A comparison's welfare, added up party by party. The comparison itself takes benefit less real cost.

use super::TOLERANCE;
use super::book::{Sum, within};
use crate::results::compare::Comparison;
use crate::results::summary::Summary;

/// What the customers, the hub and the public purse have together.
fn of_all_parties(summary: &Summary) -> Sum {
    let mut sum = Sum::default();
    for load in summary.loads.values() {
        let programmes = load.programmes.unwrap_or_default();
        let (paid, tax) = load.bill.map_or((load.with_hub.payment, 0.0), |bill| (bill.total, bill.tax));
        for amount in [load.benefit_change, programmes.reward, -programmes.curtailed_value, -paid, tax] {
            sum.add(amount);
        }
    }
    sum.add(summary.hub_margin);
    sum.add(summary.costs.emissions);
    sum
}

/// A finding for each variant whose `welfare_change` is not what all parties gain together.
pub fn check_welfare(comparison: &Comparison) -> Vec<String> {
    let Some(first) = comparison.variants.first().and_then(|first| first.summary()) else {
        return Vec::new();
    };
    let first = of_all_parties(first);
    let mut findings = Vec::new();
    for compared in &comparison.variants {
        let Some((summary, found)) = compared.summary().zip(compared.welfare_change) else { continue };
        let own = of_all_parties(summary);
        let expected = own.net - first.net;
        if !within((found - expected).abs(), TOLERANCE * (own.size + first.size)) {
            let name = &compared.variant.name;
            findings
                .push(format!("`welfare_change` of `{name}` is {found}, and its parties gain {expected}"));
        }
    }
    findings
}
