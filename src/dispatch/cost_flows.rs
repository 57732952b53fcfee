//! A solved dispatch as the price rules see it: where cost enters the hub, and which flows carry it on.

use crate::hub::{Carrier, Hub, Mode, Series, Storage};
use std::borrow::Borrow;

/// How much of [`CostFlows`] is filled in.
#[derive(Clone, Copy, PartialEq)]
pub enum Detail {
    /// Leaves out all costs and each [`Pool`]'s `stock`, which marginal prices do not need.
    FlowsOnly,
    WithCosts,
}

/// Each component adds its part in `Component::trace`. The three lists of series are indexed by carrier.
pub struct CostFlows<'a> {
    pub detail: Detail,
    /// The cost for each hour of what supplies and sources feed in.
    pub bought: Vec<Series>,
    /// The power that leaves and takes cost with it: served load, exports and converters' inputs. The price
    /// rules add the storages' charging, each in its own way.
    pub taken: Vec<Series>,
    /// The power that is dumped, which takes no cost with it.
    pub dumped: Vec<Series>,
    pub conversions: Vec<Conversion<'a>>,
    pub pools: Vec<Pool<'a>>,
}

/// The use of one mode of a converter.
pub struct Conversion<'a> {
    pub mode: &'a Mode,
    pub input: &'a [f64],
    /// The running cost for each unit of input, with emissions and starts.
    pub running: Series,
}

/// A storage's content above its lowest level. It is taken to be well mixed, so all of it has one mean cost.
pub struct Pool<'a> {
    pub storage: &'a Storage,
    pub charge: &'a [f64],
    pub discharge: &'a [f64],
    /// The energy in the pool before the first step, and then after each step.
    pub stock: Series,
    /// The power that it loses in each step. It is filled in only with the stock, and only if there is a drain.
    pub losses: Series,
}

impl Pool<'_> {
    /// The drain's share of all the energy that the storage gives up to some use. The drain bears that share of the
    /// storage's losses.
    pub fn drain_share(&self) -> f64 {
        let drained: f64 = self.storage.drain.iter().sum();
        if drained == 0.0 {
            return 0.0;
        }
        let flows = self.discharge.iter().zip(&self.storage.discharge.efficiency);
        drained / (drained + flows.map(|(discharge, efficiency)| discharge / efficiency).sum::<f64>())
    }
}

/// Adds `amounts` to one carrier's series in `sums`, step by step.
pub fn add_to_carrier(
    sums: &mut [Series],
    carrier: Carrier,
    amounts: impl IntoIterator<Item = impl Borrow<f64>>,
) {
    for (sum, amount) in sums[carrier.0].iter_mut().zip(amounts) {
        *sum += amount.borrow();
    }
}

impl CostFlows<'_> {
    pub fn new(hub: &Hub, detail: Detail) -> Self {
        let zeros = vec![vec![0.0; hub.steps()]; hub.carriers.len()];
        Self {
            detail,
            bought: zeros.clone(),
            taken: zeros.clone(),
            dumped: zeros,
            conversions: Vec::new(),
            pools: Vec::new(),
        }
    }

    pub fn has_costs(&self) -> bool {
        self.detail == Detail::WithCosts
    }

    pub fn buy(&mut self, carrier: Carrier, flow: &[f64], price: impl FnOnce() -> Series) {
        if self.has_costs() {
            let costs = flow.iter().zip(price()).map(|(flow, price)| flow * price);
            add_to_carrier(&mut self.bought, carrier, costs);
        }
    }

    pub fn take(&mut self, carrier: Carrier, flow: &[f64]) {
        add_to_carrier(&mut self.taken, carrier, flow);
    }
}
