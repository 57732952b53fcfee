//! Checks that the reported flows are feasible: each component keeps its own rules, and each carrier balances.
//!
//! There is a file for each kind of component. It enters the component's flows in the ledger, with their bounds, their
//! costs and their terms in the balances, and checks the constraints between them.

mod converter;
mod load;
mod modes;
mod programme;
mod storage;
mod supply;

pub use load::size_of_load;

use super::ledger::{Flow, Ledger};
use crate::hub::Hub;

/// The ledger's handles to each component's flows, in the order of the hub's lists.
pub struct Flows {
    pub supplies: Vec<supply::SupplyFlows>,
    pub sources: Vec<Flow>,
    pub converters: Vec<converter::ConverterFlows>,
    pub storages: Vec<storage::StorageFlows>,
    pub dumps: Vec<Flow>,
    pub loads: Vec<load::LoadFlows>,
}

pub fn check(ledger: &mut Ledger) -> Flows {
    // Every field is named, so that a new kind of component does not compile until it is audited.
    let Hub {
        supplies,
        sources,
        converters,
        storages,
        dumps,
        loads,
        reserve: _,
        trading: _,
        axis: _,
        carriers: _,
        sizes: _,
    } = ledger.hub;
    let flows = Flows {
        supplies: supplies.iter().map(|supply| supply::check_supply(ledger, supply)).collect(),
        sources: sources.iter().map(|source| supply::check_source(ledger, source)).collect(),
        converters: converters.iter().map(|converter| converter::check(ledger, converter)).collect(),
        storages: storages.iter().map(|storage| storage::check(ledger, storage)).collect(),
        dumps: dumps.iter().map(|dump| supply::check_dump(ledger, dump)).collect(),
        loads: (0..loads.len()).map(|load| load::check(ledger, load)).collect(),
    };
    ledger.check_balances();
    flows
}
