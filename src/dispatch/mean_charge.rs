//! Spreads what a quota and blocks add to the cost of emissions over the flows that emit, for the traced price rules.
//!
//! ```text
//! surcharge = (cost(E) − price_0 · E) / gross        gross = Σ Δ · max(0, factor) · (import, output or input)
//! ```
//!
//! Each unit emitted then pays `price_0 + surcharge`. Without credits `gross` is `E`, and that is the mean `cost / E`.
//! Export credits and negative factors keep the price `price_0`, because a mean over the net total would have no bound
//! where they cancel the emissions.

use super::component::Solved;
use super::cost_flows::{CostFlows, add_to_carrier};
use super::emitters::{Emitter, emitters};
use super::formulation::Columns;
use super::trading::extra_cost;
use crate::hub::{Emissions, Series};
use crate::statistics::peak;

/// Emissions are the solver's rounding if they are below this share of what the loads' baselines would emit at the
/// highest factor. Nothing is spread over them.
const NEGLIGIBLE_SHARE: f64 = 1e-7;

/// Adds the surcharges to `flows`, which every component has filled in.
pub fn add_surcharges(columns: &Columns, solved: Solved, flows: &mut CostFlows) {
    let hub = solved.hub;
    let components = &columns.components;
    for (trading, total) in hub.trading.iter().zip(&columns.totals) {
        let cost = extra_cost(trading, total.as_ref(), solved);
        if cost == 0.0 {
            continue;
        }
        let Some(gross) = gross_emissions(&trading.pollutant, columns, solved) else { continue };
        let surcharge = |emissions: &Emissions| -> Series {
            let factors = emissions.factor(&trading.pollutant).into_iter().flatten();
            factors.map(|factor| factor.max(0.0) * cost / gross).collect()
        };
        let imports = hub.supplies.iter().zip(&components.supplies);
        let imports = imports.map(|(supply, columns)| (supply.carrier, &supply.emissions, columns.import));
        let outputs = hub.sources.iter().zip(&components.sources);
        let outputs = outputs.map(|(source, columns)| (source.carrier, &source.emissions, columns.output));
        for (carrier, emissions, flow) in imports.chain(outputs) {
            let costs = solved.of(flow).iter().zip(surcharge(emissions)).map(|(flow, price)| flow * price);
            add_to_carrier(&mut flows.bought, carrier, costs);
        }
        // There is a conversion for each mode of each converter, in their order.
        let of_modes =
            hub.converters.iter().flat_map(|converter| converter.modes.iter().map(move |_| converter));
        for (conversion, converter) in flows.conversions.iter_mut().zip(of_modes) {
            for (running, price) in conversion.running.iter_mut().zip(surcharge(&converter.emissions)) {
                *running += price;
            }
        }
    }
}

/// What the flows emit before any credit, unless that is negligible.
fn gross_emissions(pollutant: &str, columns: &Columns, solved: Solved) -> Option<f64> {
    let hub = solved.hub;
    let mut gross = 0.0;
    let mut highest_factor = 0.0_f64;
    for Emitter { flow, emissions, sign } in emitters(hub, &columns.components) {
        let Some(factors) = emissions.factor(pollutant).filter(|_| sign > 0.0) else { continue };
        let masses = factors.iter().zip(solved.of(flow)).map(|(factor, power)| factor.max(0.0) * power);
        gross += masses.sum::<f64>();
        highest_factor = highest_factor.max(peak(factors));
    }
    let baselines: f64 = hub.loads.iter().flat_map(|load| &load.baseline).map(|power| power.abs()).sum();
    (gross > NEGLIGIBLE_SHARE * highest_factor * baselines).then_some(hub.axis.hours() * gross)
}
