//! The price rule `marginal`: a carrier's price is the dual of its balance.

use super::HubPrices;
use crate::dispatch::{Detail, Dispatch, Pool, add_to_carrier};
use crate::hub::{Carrier, Hub, Series};

/// A carrier has a price only in steps in which something takes it, or in which a load has a baseline and so
/// might. A load with devices might in every step.
pub fn prices(hub: &Hub, dispatch: &Dispatch) -> HubPrices {
    let flows = dispatch.cost_flows(hub, Detail::FlowsOnly);
    let mut taken = flows.taken;
    for pool in &flows.pools {
        add_to_carrier(&mut taken, pool.storage.charge_from, pool.charge);
    }
    for load in &hub.loads {
        let might_take = load.baseline.iter().map(|&baseline| if load.may_export { 1.0 } else { baseline });
        add_to_carrier(&mut taken, load.carrier, might_take);
    }
    let price = |(carrier, taken): (usize, &Vec<f64>)| {
        let duals = dispatch.marginal_price(hub, Carrier(carrier));
        duals.into_iter().zip(taken).map(|(dual, taken)| if *taken > 0.0 { dual } else { f64::NAN }).collect()
    };
    let carriers: Vec<Series> = taken.iter().enumerate().map(price).collect();
    let drained_value =
        |pool: &Pool| pool.drain_share() * hub.value(pool.charge, &carriers[pool.storage.charge_from.0]);
    let drained_value = flows.pools.iter().filter(|pool| pool.storage.is_drained()).map(drained_value).sum();
    HubPrices { carriers, stored_value: 0.0, drained_value }
}
