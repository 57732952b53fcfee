//! Follows a hub's flows back from a load, to the supplies from which energy can reach it.
//!
//! How much the load uses a supply is estimated from the energies of the whole run. Each carrier, converter and store
//! is taken to pass on what it receives in proportion to its outflows.

use crate::results::summary::Flow;
use indexmap::IndexMap;

/// The shares are passed back over at least this many links. They only rank the supplies, so a loop through a store or
/// an electrolyser need not settle further.
const MIN_ROUNDS: usize = 20;

pub struct Reaching<'a> {
    pub name: &'a str,
    pub carrier: &'a str,
    /// The part of its imports that goes to serve the load, with the losses on the way.
    pub energy: f64,
}

/// Returns the supplies that can reach the load with this name, such as `load.homes`, whether or not they do.
pub fn supplies_of<'a>(flows: &'a [Flow], load: &str) -> Vec<Reaching<'a>> {
    let mut outputs = IndexMap::<&str, Vec<&Flow>>::new();
    let mut uses = IndexMap::<&str, Vec<&Flow>>::new();
    for flow in flows.iter().filter(|flow| !flow.barred) {
        if !flow.into_carrier {
            uses.entry(&flow.carrier).or_default().push(flow);
        } else if matches!(flow.kind(), "converter" | "storage") {
            outputs.entry(&flow.component).or_default().push(flow);
        }
    }
    // A carrier has an entry once it is known to reach the load: the share of its energy that ends there.
    let mut shares = IndexMap::<&str, f64>::new();
    for round in 1.. {
        let known = shares.len();
        for (carrier, uses) in &uses {
            let share_of_use = |input: &Flow| {
                if input.component == load {
                    return Some(1.0);
                }
                let made =
                    outputs.get(input.component.as_str())?.iter().filter(|output| feeds(input, output));
                mean_share(made.map(|output| (output.energy, shares.get(output.carrier.as_str()).copied())))
            };
            if let Some(share) = mean_share(uses.iter().map(|input| (input.energy, share_of_use(input)))) {
                shares.insert(carrier, share);
            }
        }
        if round >= MIN_ROUNDS && shares.len() == known {
            break;
        }
    }
    let imports = flows.iter().filter(|flow| flow.into_carrier).filter_map(|flow| {
        let name = flow.component.strip_prefix("supply.")?;
        let share = shares.get(flow.carrier.as_str())?;
        Some(Reaching { name, carrier: &flow.carrier, energy: share * flow.energy })
    });
    imports.collect()
}

/// Whether an input of a component makes this output. The input of one of a converter's modes makes only that mode's.
fn feeds(input: &Flow, output: &Flow) -> bool {
    let field = input.column.strip_prefix(&input.component).unwrap_or_default();
    field.rsplit_once(".for_").is_none_or(|(_, mode)| mode == output.carrier)
}

/// Takes the energies of some flows, each with its share that ends at the load if it can reach it. Returns that share of
/// them together, or `None` if none can reach it.
fn mean_share(flows: impl Iterator<Item = (f64, Option<f64>)>) -> Option<f64> {
    let mut total = 0.0;
    let mut to_load = None;
    for (energy, share) in flows {
        total += energy;
        if let Some(share) = share {
            *to_load.get_or_insert(0.0) += share * energy;
        }
    }
    to_load.map(|energy| if total > 0.0 { energy / total } else { 0.0 })
}
