//! Translates what a rate record says of exports: its rule for distributed generation, `dgrules`, and its tiers' `sell`.
//!
//! Net metering is read as NREL's System Advisor Model reads it: energy is banked, and `sell` is not used. Under any
//! other rule, each step's export earns the first tier's `sell`, which `energy` has already put into the terms.

use super::record::{Record, Tier};
use crate::case::schema::Tariff;
use crate::case::tariff::terms::{ExportTerms, Terms, TrueUp};
use crate::time::{Axis, HOUR};

/// Turns net metering on if the record asks for it. Returns a warning of all that a customer who exports is not billed
/// by, or that is assumed. The tariff's own `table` overrides the record.
pub fn apply(
    record: &Record,
    axis: &Axis,
    energy_rates: &[Vec<Tier>],
    table: &Tariff,
    terms: &mut Terms,
) -> Option<String> {
    let rule = record.text("dgrules");
    // Older records have only a flag.
    let is_flagged = record.is_set("usenetmetering") && !record.is_set("dgrules");
    let field = record.spelling(if is_flagged { "usenetmetering" } else { "dgrules" });
    if table.export_price.is_some() || table.has_net_metering() {
        return None;
    }
    let is_netted = is_flagged || rule == "net metering";
    if is_netted && table.net_metering.is_none() {
        let unused_sell = match terms.exports {
            ExportTerms::None => "",
            _ => ", and so `sell` is not applied (`net_metering = false` pays it instead)",
        };
        terms.exports = ExportTerms::NetMetering(TrueUp::default());
        return Some(format!(
            "`{field}` is applied as net metering{unused_sell}; a record states no true-up, so what is banked at the end of December is taken to earn nothing; `net_metering = {{ true_up = 12, price = 0.03 }}` beside `urdb` states another"
        ));
    }
    let is_by_step = match rule.as_str() {
        "net billing instantaneous" => true,
        "net billing hourly" => axis.step_seconds >= HOUR,
        _ => is_netted || !record.is_set("dgrules"),
    };
    let has_sell_tiers = energy_rates.iter().any(|tiers| tiers.iter().any(|tier| tier.sell != tiers[0].sell));
    let unapplied = match (is_by_step, has_sell_tiers) {
        (true, false) => return None,
        (true, true) => "the `sell` of later tiers is".into(),
        (false, false) => format!("`{field}` is"),
        (false, true) => format!("`{field}` and the `sell` of later tiers are"),
    };
    let mend = match rule.as_str() {
        "net billing hourly" if !is_by_step => "steps of an hour would net each hour",
        _ => "`export_price` sets another price",
    };
    Some(format!(
        "{unapplied} not applied: each step's export earns the first tier's `sell`, or nothing, and none is netted; {mend}"
    ))
}
