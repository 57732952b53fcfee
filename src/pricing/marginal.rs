//! The dual of each carrier's balance, wherever something takes the carrier or a load might.

use super::prices::HubPrices;
use crate::dispatch::{Dispatch, add};
use crate::hub::{Carrier, Hub};

pub fn prices(hub: &Hub, dispatch: &Dispatch) -> HubPrices {
    let paths = dispatch.paths(hub, false);
    let mut wanted = paths.taken;
    for pool in &paths.pools {
        add(&mut wanted, pool.storage.charge_from, pool.charge);
    }
    for load in &hub.loads {
        add(&mut wanted, load.carrier, &load.baseline);
    }
    let mut carriers = wanted;
    for (carrier, series) in carriers.iter_mut().enumerate() {
        for (wanted, dual) in series.iter_mut().zip(dispatch.marginal_price(hub, Carrier(carrier))) {
            *wanted = if *wanted > 0.0 { dual } else { f64::NAN };
        }
    }
    HubPrices { carriers, stored_value: 0.0 }
}
