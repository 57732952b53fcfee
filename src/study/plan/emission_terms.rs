//! What a plan says of quotas, blocks and caps, which hold for each operating case on its own.

use super::operating_case::OperatingCase;
use crate::hub::Trading;

/// Warns of each pollutant whose quota, blocks or cap are the same in periods that together stand for the year. Whoever
/// states them once may mean them for the year. `cases` are those of one scenario.
pub fn warnings(cases: &[OperatingCase]) -> Vec<String> {
    let [first, _, ..] = cases else { return Vec::new() };
    let is_in_all = |trading: &&Trading| cases.iter().all(|case| case.model.hub.trading.contains(trading));
    let has_amounts = |trading: &&Trading| trading.links_steps() || trading.free > 0.0;
    let warning = |Trading { pollutant, .. }: &Trading| {
        format!(
            "the quota, blocks or cap of `{pollutant}` apply anew to each repeat of each period, and not to the year; give each period its own share in its `set`"
        )
    };
    first.model.hub.trading.iter().filter(is_in_all).filter(has_amounts).map(warning).collect()
}
