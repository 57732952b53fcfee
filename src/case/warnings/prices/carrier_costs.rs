//! Estimates what each carrier costs the hub, without solving a dispatch.

use super::range::PriceRange;
use crate::hub::{Hub, OtherInput, Supply};
use crate::statistics::peak;

/// Prices are followed through at most this many converters. Few chains are longer, and a loop of converters must not
/// widen a range without end.
const LONGEST_CHAIN: usize = 3;

/// The range of what a unit of each carrier may cost, by any path through the converters.
pub fn carrier_costs(hub: &Hub) -> Vec<Option<PriceRange>> {
    let mut costs: Vec<Option<PriceRange>> = vec![None; hub.carriers.len()];
    let widen = |cost: &mut Option<PriceRange>, by: Option<PriceRange>| {
        *cost = cost.iter().copied().chain(by).reduce(PriceRange::spanning)
    };
    for supply in &hub.supplies {
        widen(&mut costs[supply.carrier.0], supply_cost(hub, supply));
    }
    // A source's running cost may rightly be far below any price, so it counts only in a hub that has no supply.
    for source in hub.sources.iter().filter(|_| hub.supplies.is_empty()) {
        widen(&mut costs[source.carrier.0], PriceRange::of(&source.cost));
    }
    for _ in 0..LONGEST_CHAIN {
        let before = costs.clone();
        for converter in &hub.converters {
            let running = converter.cost[0].max(0.0) + converter.emissions.cost[0].max(0.0);
            for mode in &converter.modes {
                let total: f64 = mode.outputs.iter().map(|output| peak(&output.efficiency)).sum();
                let Some(input) = before[mode.input.0].filter(|_| total > 0.0) else { continue };
                let other_cost =
                    |other: &OtherInput| Some(peak(&other.ratio) * before[other.carrier.0]?.high);
                let others: f64 = mode.other_inputs.iter().filter_map(other_cost).sum();
                let cost =
                    PriceRange { low: input.low / total, high: (input.high + others + running) / total };
                for output in &mode.outputs {
                    widen(&mut costs[output.carrier.0], Some(cost));
                }
            }
        }
    }
    costs
}

/// The range of a supply's price, both without and with its demand charges and emission costs.
fn supply_cost(hub: &Hub, supply: &Supply) -> Option<PriceRange> {
    let has_extras =
        !supply.demand_charges.is_empty() || supply.emissions.cost.iter().any(|cost| *cost != 0.0);
    let full = has_extras
        .then(|| PriceRange::of(&supply.full_price(hub.axis.hours(), &vec![1.0; hub.steps()])))
        .flatten();
    PriceRange::of(&supply.price).into_iter().chain(full).reduce(PriceRange::spanning)
}
