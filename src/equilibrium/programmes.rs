//! What a load's customers get and give up in the hub's programmes.

use super::outcome::Outcome;
use crate::hub::{Hub, ProgrammeKind, Series};
use crate::results::summary::ProgrammeFigures;

/// `None` for a load with no programme. `perceived` is its price as it would be with no blocks and no demand charge.
pub fn figures(hub: &Hub, outcome: &Outcome, load: usize, perceived: &Series) -> Option<ProgrammeFigures> {
    let programmes = Some(&hub.loads[load].programmes).filter(|programmes| !programmes.is_empty())?;
    let dispatch = &outcome.last.dispatch;
    let worth = marginal_benefit(outcome, load, perceived);
    let mut figures = ProgrammeFigures::default();
    for (programme, moves) in programmes.iter().zip(&dispatch.columns.loads[load].programmes) {
        let down = dispatch.of(moves.down);
        let reward_down = programme.reward * hub.energy(down);
        figures.reward += reward_down;
        match (&programme.kind, &worth) {
            (ProgrammeKind::Curtail { rebound }, Some(worth)) => {
                let returning: f64 = rebound.iter().map(|(_, share)| share).sum();
                figures.curtailed_value += (1.0 - returning).max(0.0) * hub.value(down, worth);
            }
            // The reward is then all that the case says of what going without costs.
            (ProgrammeKind::Curtail { .. }, None) => figures.curtailed_value += reward_down,
            _ => figures.reward += programme.reward * hub.energy(dispatch.of(moves.up)),
        }
    }
    Some(figures)
}

/// What the last unit of each step is worth to its users: the price at which they chose to take it.
fn marginal_benefit(outcome: &Outcome, load: usize, perceived: &Series) -> Option<Series> {
    let customer = &outcome.customers[load];
    let price = match customer.elasticity {
        Some(_) => outcome.accounts[load].as_ref().map_or(perceived, |accounts| &accounts.perceived),
        None => customer.reference_price.as_ref()?,
    };
    Some(price.iter().map(|price| price.max(0.0)).collect())
}
