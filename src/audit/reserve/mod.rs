//! Checks the reserve: the hub must be able to move its supply of one carrier both up and down by a required amount.
//!
//! ```text
//! required_t = load_margin · Σ max(0, demand_t) + envelope · Σ available renewable output_t
//! Σ assets offer_t ≥ required_t          in each direction
//! ```
//!
//! The `envelope` is the share by which renewable output may miss its forecast, and `load_margin` is that for demand.
//! `offers` works out what each converter and store can offer, and `fuel` limits the converters' upward offers to the
//! extra input that they could get.

mod fuel;
mod offers;

use super::components::Flows;
use super::ledger::{Flow, Ledger};
use crate::hub::{Carrier, Reserve};
use fuel::Fuel;
use offers::{Direction, Offer, RESERVE};

/// An offer may be off by this share of the carrier's throughput.
const OFFER_NOISE: f64 = 1e-7;

pub fn check(ledger: &mut Ledger, reserve: &Reserve, flows: &Flows) {
    let hub = ledger.hub;
    let mut required = vec![0.0; ledger.steps];
    let mut lag = 0.0;
    for (_, load) in hub.loads.iter().zip(&flows.loads).filter(|(load, _)| load.carrier == reserve.carrier) {
        lag += reserve.load_margin * load.lag;
        for (required, demand) in required.iter_mut().zip(&load.demand) {
            *required += reserve.load_margin * demand.max(0.0);
        }
    }
    for source in reserve.sources.iter().map(|&source| &hub.sources[source]) {
        for (required, share) in required.iter_mut().zip(&source.profile) {
            *required += reserve.envelope * source.rating * share;
        }
    }
    ledger.expect(RESERVE, &["required"], 0.0, |step| required[step]);

    let obtainable = fuel::obtainable(ledger, reserve);
    let noise = ledger.negligible + OFFER_NOISE * ledger.throughput(reserve.carrier);
    for (direction, name, column) in
        [(Direction::Up, "up", "flexibility_up"), (Direction::Down, "down", "flexibility_down")]
    {
        let converters = (reserve.converters.iter())
            .map(|&index| Offer::of_converter(ledger, reserve, flows, index, direction, &obtainable));
        let stores =
            reserve.storages.iter().map(|&index| Offer::of_store(ledger, reserve, flows, index, direction));
        let mut offers: Vec<Offer> = converters.chain(stores).collect();
        let mut fuels = Vec::new();
        for carrier in (0..hub.carriers.len()).map(Carrier) {
            if direction == Direction::Up && offers.iter().any(|offer| offer.takes(carrier)) {
                fuels.push(Fuel::new(ledger, reserve, flows, carrier, &obtainable));
            }
        }
        let (converter_offers, _) = offers.split_at_mut(reserve.converters.len());
        let mut modes = reserve.converters.iter().flat_map(|&index| &hub.converters[index].modes);
        if direction == Direction::Up && modes.any(|mode| !mode.other_inputs.is_empty()) {
            fuel::adopt_reported(ledger, &fuels, converter_offers, noise);
        } else {
            fuels.iter().for_each(|fuel| fuel.ration(ledger, converter_offers));
        }
        let entered: Vec<Flow> = offers.iter().map(|offer| offer.enter(ledger, name, noise)).collect();
        for fuel in &fuels {
            fuel.check(ledger, &offers, &entered, noise);
        }
        for offer in &offers {
            ledger.expect(offer.subject, &[column], noise, |step| offer.amounts[step]);
        }
        ledger.expect(RESERVE, &[name], noise, |step| offers.iter().map(|offer| offer.amounts[step]).sum());
        let covered = ledger.constraint(RESERVE, name, &[name]);
        for (step, required) in required.iter().enumerate() {
            let mut row = ledger.row(covered, step, noise + lag);
            for &offer in &entered {
                ledger.add(&mut row, offer, step, -1.0);
            }
            ledger.check_at_most(row, -required);
        }
    }
}
