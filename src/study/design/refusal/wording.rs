//! The words in which a refusal names a limit, a value that would end the conflict, and a bill.

use crate::case::design::{DesignSpec, Limits};
use crate::model::Limit;
use crate::study::design::bills::BaselineBill;
use crate::study::design::context::Context;
use crate::words::rounded;

/// Says whose bill it is, and how much of it does not depend on the levels.
pub fn describe_bill(context: &Context, bill: &BaselineBill, limits: Limits) -> String {
    let owner = bill.payer.describe(context);
    let currency = &context.model.units.currency;
    let money = |amount: f64| format!("{} {currency}", rounded(amount)).trim_end().to_string();
    let least_fixed = bill.per_fixed * limits.get(Limit::MinFixed).unwrap_or(0.0);
    match (bill.other_charges + least_fixed).max(bill.minimum.unwrap_or(f64::NEG_INFINITY)) {
        charges if charges > 0.0 => format!(
            "{owner}, which pays {} in fixed, minimum and other charges that no level moves, against a whole reference bill of {}",
            money(charges),
            money(bill.reference)
        ),
        _ => owner,
    }
}

pub fn describe_limit(context: &Context, limit: Limit, limits: Limits) -> String {
    let Context { spec, model, responding, .. } = context;
    let has_own_limits = responding.iter().any(|&load| model.customers[load].limits != [0.0, f64::INFINITY]);
    match limits.get(limit) {
        Some(_) if spec.is_series(limit) => format!("the series `{}`", spec.name_of(limit)),
        Some(value) if limit != Limit::DemandLimits => describe_setting(spec, limit, &rounded(value)),
        _ if has_own_limits => "the loads' own `limits`".into(),
        _ => "a demand that is not negative".into(),
    }
}

pub fn describe_remedy(spec: &DesignSpec, limit: Limit, value: f64) -> String {
    let value = limit.rounded_to_looser(value);
    if !spec.is_series(limit) {
        return describe_setting(spec, limit, &value);
    }
    let direction = if limit.is_lower_bound() { "lower" } else { "higher" };
    format!("`{}` {direction} by {} in every step", spec.name_of(limit), value.trim_start_matches('-'))
}

/// A limit at some value, in the words of the case's keys.
fn describe_setting(spec: &DesignSpec, limit: Limit, value: &str) -> String {
    let unit = spec.fixed_unit.unwrap_or_default();
    match limit {
        Limit::MinFixed => format!("`fixed.{unit}` from {value}"),
        Limit::MaxFixed => format!("`fixed.{unit}` up to {value}"),
        Limit::DemandLimits => format!("`limits` wider by {value} of the baseline"),
        _ => format!("`{}` = {value}", spec.name_of(limit)),
    }
}
