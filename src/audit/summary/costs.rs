//! Checks each part of the hub's cost, and each pollutant's total, against the flows at the case's prices.

use crate::audit::components::Flows;
use crate::audit::findings::Subject;
use crate::audit::ledger::{Flow, Ledger};
use crate::audit::tolerance::{Sum, TOLERANCE};
use crate::hub::{Emissions, ProgrammeKind};
use std::collections::BTreeMap;

/// The parts of the cost, as the summary names them.
#[derive(Default)]
struct Costs<'a> {
    purchases: Sum,
    exports: Sum,
    demand_charges: Sum,
    running: Sum,
    starts: Sum,
    emissions: Sum,
    programme_rewards: Sum,
    lost_load: Sum,
    dumps: Sum,
    /// The amount of each pollutant.
    emitted: BTreeMap<&'a str, Sum>,
}

/// Returns the hub's whole cost.
pub fn check(ledger: &mut Ledger, flows: &Flows, trading_cost: Sum) -> Sum {
    let summary = ledger.record.summary;
    let reported = &summary.costs;
    let costs = Costs::of(ledger, flows);
    let curtailment = super::sources::curtailment_cost(ledger);
    let mut total = Sum::default();
    for (name, found, expected) in [
        ("costs.purchases", reported.purchases, costs.purchases),
        ("costs.exports", reported.exports, costs.exports),
        ("costs.demand_charges", reported.demand_charges, costs.demand_charges),
        ("costs.running", reported.running, costs.running),
        ("costs.starts", reported.starts, costs.starts),
        ("costs.emissions", reported.emissions, costs.emissions + trading_cost),
        ("costs.programme_rewards", reported.programme_rewards, costs.programme_rewards),
        ("costs.lost_load", reported.lost_load, costs.lost_load),
        ("costs.dumps", reported.dumps, costs.dumps),
        ("costs.curtailment", reported.curtailment, curtailment),
    ] {
        ledger.expect_total(Subject::RUN, name, found, expected);
        total = total + expected;
    }
    // This gives a tolerance even to a hub that costs nothing: a part of the cost of a negligible flow.
    total.size += ledger.typical_cost() * ledger.negligible / TOLERANCE;
    ledger.expect_total(Subject::RUN, "hub_cost", summary.hub_cost, total);
    for (pollutant, amount) in costs.emitted {
        let found = summary.emissions.get(pollutant).copied().unwrap_or(f64::NAN);
        ledger.expect_total(Subject::new("emissions", pollutant), "", found, amount);
    }
    total
}

fn add_cost(part: &mut Sum, ledger: &Ledger, flow: Flow, price: &dyn Fn(usize) -> f64) {
    if ledger.peak(flow) > 0.0 {
        *part = *part + ledger.cost(|step| ledger.at(flow, step), price);
    }
}

impl<'a> Costs<'a> {
    fn of(ledger: &Ledger<'a>, flows: &Flows) -> Self {
        let hub = ledger.hub;
        let mut costs = Self::default();
        for (supply, flows) in hub.supplies.iter().zip(&flows.supplies) {
            add_cost(&mut costs.purchases, ledger, flows.import, &|step| supply.price[step]);
            costs.add_emissions(ledger, &supply.emissions, flows.import, 1.0);
            if let Some(export) = &supply.export {
                add_cost(&mut costs.exports, ledger, flows.export, &|step| -export.price[step]);
                costs.add_emissions(ledger, &export.credit, flows.export, -1.0);
            }
            for charge in &supply.demand_charges {
                for period in &charge.periods {
                    costs.demand_charges += charge.price * ledger.peak_in(flows.import, period);
                }
            }
        }
        for (source, &output) in hub.sources.iter().zip(&flows.sources) {
            add_cost(&mut costs.running, ledger, output, &|step| source.cost[step]);
            costs.add_emissions(ledger, &source.emissions, output, 1.0);
        }
        for (converter, flows) in hub.converters.iter().zip(&flows.converters) {
            for &input in &flows.inputs {
                add_cost(&mut costs.running, ledger, input, &|step| converter.cost[step]);
                costs.add_emissions(ledger, &converter.emissions, input, 1.0);
            }
            costs.starts += converter.start_cost * flows.starts(converter, 0..flows.on.len()) as f64;
            // The solver's count of starts is not exactly whole, even where it is zero.
            costs.starts.size += converter.start_cost;
        }
        for (storage, flows) in
            hub.storages.iter().zip(&flows.storages).filter(|(storage, _)| storage.cost != 0.0)
        {
            add_cost(&mut costs.running, ledger, flows.charge, &|_| storage.cost);
            add_cost(&mut costs.running, ledger, flows.discharge, &|_| storage.cost);
        }
        for (dump, &input) in hub.dumps.iter().zip(&flows.dumps) {
            add_cost(&mut costs.dumps, ledger, input, &|step| dump.cost[step]);
        }
        for (load, flows) in hub.loads.iter().zip(&flows.loads) {
            if let Some(price) = &load.lost_load_price {
                add_cost(&mut costs.lost_load, ledger, flows.unserved, &|step| price[step]);
            }
            for (programme, moves) in load.programmes.iter().zip(&flows.programmes) {
                add_cost(&mut costs.programme_rewards, ledger, moves.down, &|_| programme.reward);
                if !matches!(programme.kind, ProgrammeKind::Curtail { .. }) {
                    add_cost(&mut costs.programme_rewards, ledger, moves.up, &|_| programme.reward);
                }
            }
        }
        costs
    }

    /// Adds what a flow emits, and the charge for it. The `sign` is negative for the credit of an export.
    fn add_emissions(&mut self, ledger: &Ledger, emissions: &'a Emissions, flow: Flow, sign: f64) {
        for (pollutant, factor) in &emissions.factors {
            add_cost(self.emitted.entry(pollutant).or_default(), ledger, flow, &|step| sign * factor[step]);
        }
        if !emissions.factors.is_empty() {
            add_cost(&mut self.emissions, ledger, flow, &|step| sign * emissions.cost[step]);
        }
    }
}
