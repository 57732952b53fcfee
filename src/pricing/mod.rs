//! Flows to the hub's prices, and those to the prices that customers see.

pub mod tariff;
mod trace;

use crate::case::schema::PriceRule;
use crate::dispatch::Dispatch;
use crate::hub::{Carrier, Hub, Series};

#[derive(Clone, Debug)]
pub struct HubPrices {
    /// By carrier; NaN where it moves nothing.
    pub carriers: Vec<Series>,
    /// The cost that stores hold at the end beyond what they held at the start.
    pub stored_value: f64,
}

pub fn hub_prices(hub: &Hub, rule: PriceRule, dispatch: &Dispatch) -> HubPrices {
    match rule {
        PriceRule::Traced => trace::prices(hub, dispatch, true),
        PriceRule::InputPrice => trace::prices(hub, dispatch, false),
        PriceRule::Marginal => {
            let outflows = trace::Outflows::new(hub, dispatch, true);
            let price =
                |carrier: Carrier| {
                    let wanted = |step: usize| {
                        hub.loads.iter().any(|load| load.carrier == carrier && load.baseline[step] > 0.0)
                    };
                    let duals = dispatch.marginal_price(hub, carrier).into_iter().enumerate();
                    duals
                        .map(|(step, dual)| {
                            if outflows.useful[carrier.0][step] > 0.0 || wanted(step) {
                                dual
                            } else {
                                f64::NAN
                            }
                        })
                        .collect()
                };
            HubPrices {
                carriers: (0..hub.carriers.len()).map(Carrier).map(price).collect(),
                stored_value: 0.0,
            }
        }
    }
}
