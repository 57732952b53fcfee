//! What a load's customers earn and give up in the hub's demand-response programmes.

use crate::equilibrium::Outcome;
use crate::hub::{Hub, ProgrammeKind, Series};
use crate::results::summary::ProgrammeSummary;

/// The results of one load. They are `None` if it takes part in no programme.
pub fn results(hub: &Hub, outcome: &Outcome, load: usize) -> Option<ProgrammeSummary> {
    let programmes = Some(&hub.loads[load].programmes).filter(|programmes| !programmes.is_empty())?;
    let dispatch = &outcome.last.dispatch;
    let marginal_benefit = marginal_benefit(outcome, load);
    let mut results = ProgrammeSummary::default();
    for (programme, moves) in programmes.iter().zip(&dispatch.columns.loads[load].programmes) {
        let down = dispatch.of(moves.down);
        let reward_down = programme.reward * hub.energy(down);
        results.reward += reward_down;
        match (&programme.kind, &marginal_benefit) {
            // Only the energy that does not come back later as a rebound is lost to the customers.
            (ProgrammeKind::Curtail { rebound }, Some(marginal_benefit)) => {
                let returning: f64 = rebound.iter().map(|(_, share)| share).sum();
                results.curtailed_value += (1.0 - returning).max(0.0) * hub.value(down, marginal_benefit);
            }
            // With no price to go by, the reward is the only measure of their loss that the case gives.
            (ProgrammeKind::Curtail { .. }, None) => results.curtailed_value += reward_down,
            _ => results.reward += programme.reward * hub.energy(dispatch.of(moves.up)),
        }
    }
    Some(results)
}

/// The value to customers of their last unit in each step, which is the price at which they chose to take it.
fn marginal_benefit(outcome: &Outcome, load: usize) -> Option<Series> {
    let customer = &outcome.customers[load];
    let price = match customer.elasticity {
        Some(_) => &outcome.accounts[load].perceived_price,
        None => customer.reference_price.as_ref()?,
    };
    Some(price.iter().map(|price| price.max(0.0)).collect())
}
