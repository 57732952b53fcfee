//! [`Component`], which each kind of component implements for the dispatch, and the types that its methods
//! take.

use super::assembler::{Assembler, Block};
use super::cost_flows::CostFlows;
use super::magnitude::Extents;
use crate::hub::{Carrier, Costs, Emissions, Hub};
use std::collections::BTreeMap;

/// The first two methods build the problem, and the other three read its solution.
pub trait Component {
    /// Where the component's variables are among the problem's columns.
    type Columns;

    /// Adds its limits and the flows that it forces, from which the problem's scale is estimated.
    fn extents(&self, hub: &Hub, extents: &mut Extents);

    /// Adds its variables and equations, and its terms in the carriers' balances.
    fn equations(&self, assembler: &mut Assembler) -> Self::Columns;

    /// Adds its costs and emissions.
    fn account(&self, columns: &Self::Columns, solved: Solved, account: &mut Account);

    /// Says how cost enters or passes through it, for the price rules.
    fn trace<'a>(&'a self, columns: &Self::Columns, solved: Solved<'a>, flows: &mut CostFlows<'a>);

    /// Writes its columns of `timeseries.csv`. The report's figures are drawn from the flows among them.
    fn report(&self, columns: &Self::Columns, solved: Solved, report: &mut impl ColumnWriter);
}

/// The values of a solved problem.
#[derive(Clone, Copy)]
pub struct Solved<'a> {
    pub hub: &'a Hub,
    pub values: &'a [f64],
}

impl<'a> Solved<'a> {
    pub fn of(self, block: Block) -> &'a [f64] {
        &self.values[block.at(0)..block.at(self.hub.steps())]
    }

    pub fn energy(self, block: Block) -> f64 {
        self.hub.energy(self.of(block))
    }

    /// The cost of a flow at `price`.
    pub fn value(self, block: Block, price: &[f64]) -> f64 {
        self.hub.value(self.of(block), price)
    }
}

/// What a dispatch costs and emits.
#[derive(Default)]
pub struct Account {
    pub costs: Costs,
    pub emissions: BTreeMap<String, f64>,
    /// The amount by which exports lower `costs.emissions`, as a positive number.
    pub export_credits: f64,
}

impl Account {
    /// Adds the emissions of `flow` and their cost. A `sign` of −1 makes them a credit.
    pub fn emit(&mut self, hub: &Hub, emissions: &Emissions, flow: &[f64], sign: f64) {
        for (pollutant, factor) in &emissions.factors {
            *self.emissions.entry(pollutant.clone()).or_default() += sign * hub.value(flow, factor);
        }
        if !emissions.factors.is_empty() {
            self.costs.emissions += sign * hub.value(flow, &emissions.cost);
        }
    }
}

/// Receives the columns of `timeseries.csv`, for one component after another.
pub trait ColumnWriter {
    /// Names the component that the next columns belong to.
    fn begin(&mut self, kind: &str, name: &str);
    fn add(&mut self, field: &str, values: &[f64]);
    /// Adds a column that is also a flow into the carrier, or out of it.
    fn flow(&mut self, field: &str, values: &[f64], carrier: Carrier, into_carrier: bool);
}
