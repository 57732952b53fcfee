//! What the dispatch asks of each kind of component, and the forms in which it answers.

use super::assembler::{Assembler, Block};
use super::magnitude::Extents;
use crate::hub::{Carrier, Emissions, Hub, Mode, Series, Storage};
use crate::results::summary::Costs;
use std::collections::BTreeMap;

pub trait Component {
    /// Where its variables are.
    type Columns;

    /// Its limits and what it must take, by which the problem is scaled.
    fn extents(&self, hub: &Hub, extents: &mut Extents);

    fn equations(&self, assembler: &mut Assembler) -> Self::Columns;

    fn account(&self, columns: &Self::Columns, solved: Solved, account: &mut Account);

    /// How cost passes through it.
    fn trace<'a>(&'a self, columns: &Self::Columns, solved: Solved<'a>, paths: &mut Paths<'a>);

    /// Its columns of `timeseries.csv`. The figures follow from the flows among them.
    fn report(&self, columns: &Self::Columns, solved: Solved, report: &mut impl Report);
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

    pub fn value(self, block: Block, price: &[f64]) -> f64 {
        self.hub.value(self.of(block), price)
    }
}

/// What a dispatch costs and emits.
#[derive(Default)]
pub struct Account {
    pub costs: Costs,
    pub emissions: BTreeMap<String, f64>,
    /// The part of `costs.emissions` that exports take off, as a positive amount.
    pub export_credits: f64,
}

impl Account {
    /// A `sign` of −1 is a credit.
    pub fn emit(&mut self, hub: &Hub, emissions: &Emissions, flow: &[f64], sign: f64) {
        for (pollutant, factor) in &emissions.factors {
            *self.emissions.entry(pollutant.clone()).or_default() += sign * hub.value(flow, factor);
        }
        if !emissions.factors.is_empty() {
            self.costs.emissions += sign * hub.value(flow, &emissions.cost);
        }
    }
}

/// The ways that cost takes through a hub. Series are by carrier.
pub struct Paths<'a> {
    /// False if only the flows are wanted.
    pub priced: bool,
    /// The cost that enters for each hour.
    pub bought: Vec<Series>,
    /// What leaves and takes cost with it, apart from charges.
    pub taken: Vec<Series>,
    pub dumped: Vec<Series>,
    pub conversions: Vec<Conversion<'a>>,
    pub pools: Vec<Pool<'a>>,
}

pub struct Conversion<'a> {
    pub mode: &'a Mode,
    pub input: &'a [f64],
    /// For each unit of input.
    pub running: Series,
}

pub struct Pool<'a> {
    pub storage: &'a Storage,
    pub charge: &'a [f64],
    pub discharge: &'a [f64],
    /// Before the first step, and then after each.
    pub stock: Series,
}

pub fn add(
    sums: &mut [Series],
    carrier: Carrier,
    amounts: impl IntoIterator<Item = impl std::borrow::Borrow<f64>>,
) {
    for (sum, amount) in sums[carrier.0].iter_mut().zip(amounts) {
        *sum += amount.borrow();
    }
}

impl Paths<'_> {
    pub fn new(hub: &Hub, priced: bool) -> Self {
        let zeros = vec![vec![0.0; hub.steps()]; hub.carriers.len()];
        Self {
            priced,
            bought: zeros.clone(),
            taken: zeros.clone(),
            dumped: zeros,
            conversions: Vec::new(),
            pools: Vec::new(),
        }
    }

    pub fn buy(&mut self, carrier: Carrier, flow: &[f64], price: impl FnOnce() -> Series) {
        if self.priced {
            add(&mut self.bought, carrier, flow.iter().zip(price()).map(|(flow, price)| flow * price));
        }
    }

    pub fn take(&mut self, carrier: Carrier, flow: &[f64]) {
        add(&mut self.taken, carrier, flow);
    }

    pub fn dump(&mut self, carrier: Carrier, flow: &[f64]) {
        add(&mut self.dumped, carrier, flow);
    }
}

/// Takes the named columns of one component after another.
pub trait Report {
    fn begin(&mut self, kind: &str, name: &str);
    fn add(&mut self, field: &str, values: &[f64]);
    /// A column that is also a flow into the carrier, or out of it.
    fn flow(&mut self, field: &str, values: &[f64], carrier: Carrier, into_carrier: bool);
}
