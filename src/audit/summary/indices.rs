//! Checks a load's indices of comfort and of spending.
//!
//! ```text
//! comfort_index  = max(0, 1 − Σ_t |change_t| / Σ_t |baseline_t|)
//! spending_index = min(2, max(0, 1 − bill_change / reference bill))
//! ```

use crate::audit::findings::Subject;
use crate::audit::ledger::Ledger;
use crate::audit::tolerance::{Sum, TOLERANCE, TOTAL_TOLERANCE};
use crate::results::summary::LoadOutcome;

const UNDEFINED: Sum = Sum { net: f64::NAN, size: 0.0 };

/// `changes` has, by step, how far what the load finally takes is from its `baseline`.
pub fn comfort(baseline: &[f64], changes: impl Iterator<Item = f64>) -> Sum {
    let whole: f64 = baseline.iter().map(|power| power.abs()).sum();
    if whole == 0.0 {
        return UNDEFINED;
    }
    let share = changes.map(f64::abs).sum::<f64>() / whole;
    // The consumption of members is only as accurate as their responses.
    Sum { net: 1.0 - share.min(1.0), size: TOLERANCE / TOTAL_TOLERANCE }
}

/// Takes the reference bill and the change from it, if the load has them. Returns `None` where that bill is so near zero
/// that rounding decides whether there is an index.
pub fn spending(bills: Option<(Sum, Sum)>) -> Option<Sum> {
    let Some((reference, change)) = bills else { return Some(UNDEFINED) };
    if reference.net.abs() < TOTAL_TOLERANCE * reference.size {
        return None;
    }
    if reference.net <= 0.0 {
        return Some(UNDEFINED);
    }
    let rise = (change.net / reference.net).clamp(-1.0, 1.0);
    Some(Sum { net: 1.0 - rise, size: (change.size + reference.size) / reference.net })
}

pub fn check(
    ledger: &mut Ledger,
    subject: Subject,
    found: &LoadOutcome,
    comfort: Sum,
    spending: Option<Sum>,
) {
    // Results of earlier releases have neither index for any load.
    let mut outcomes = ledger.record.summary.loads.values().map(|load| &load.with_hub);
    if outcomes.all(|outcome| outcome.comfort_index.or(outcome.spending_index).is_none()) {
        return;
    }
    ledger.expect_total(subject, "comfort_index", found.comfort_index.unwrap_or(f64::NAN), comfort);
    if let Some(spending) = spending {
        ledger.expect_total(subject, "spending_index", found.spending_index.unwrap_or(f64::NAN), spending);
    }
}
