//! Limits the upward reserve of converters by their *fuel*, which is any carrier that they take as input.
//!
//! ```text
//! Σ converters on the fuel (offer_t / efficiency_t) ≤ spare_t + Σ stores of the fuel (upward offer_t)
//! ```

use super::offers::{Direction, Headroom, Offer, RESERVE, scale_limit};
use crate::audit::components::Flows;
use crate::audit::ledger::{Flow, Ledger};
use crate::audit::tolerance::TOLERANCE;
use crate::hub::{Carrier, Mode, Reserve};
use crate::sorting::Order;

/// A fuel is traced back to its supplies through at most this many converters, as the dispatch does.
const MAX_CONVERSIONS: usize = 4;

/// How much more of one fuel the hub could provide.
pub struct Fuel<'a> {
    carrier: Carrier,
    stores: Vec<Offer<'a>>,
    /// By step, what all the other components could add.
    spare: Vec<Headroom>,
}

impl<'a> Fuel<'a> {
    pub fn new(
        ledger: &Ledger<'a>,
        reserve: &Reserve,
        flows: &Flows,
        carrier: Carrier,
        obtainable: &[Vec<f64>],
    ) -> Self {
        let storages = &ledger.hub.storages;
        let stores = (0..storages.len()).filter(|&index| storages[index].carrier == carrier);
        let spare = |step: usize| spare(ledger, reserve, flows, carrier, step, &obtainable[step]);
        Self {
            carrier,
            stores: stores
                .map(|index| Offer::of_store(ledger, reserve, flows, index, Direction::Up))
                .collect(),
            spare: (0..ledger.steps).map(spare).collect(),
        }
    }

    fn available(&self, ledger: &Ledger, step: usize) -> f64 {
        self.spare[step].value(ledger, step)
            + self.stores.iter().map(|store| store.amounts[step]).sum::<f64>()
    }

    /// Shares the fuel among the converters that use it, the most efficient first, and lowers their offers to match.
    pub fn ration(&self, ledger: &Ledger, offers: &mut [Offer]) {
        for step in 0..ledger.steps {
            let mut fuel_left = self.available(ledger, step);
            let mut users: Vec<(f64, &mut Offer)> = offers
                .iter_mut()
                .filter_map(|offer| Some((offer.efficiency_on(self.carrier, step)?, offer)))
                .collect();
            users.order_by(|(first, _), (second, _)| second.total_cmp(first));
            for (efficiency, offer) in users {
                if fuel_left.is_finite() {
                    offer.amounts[step] = offer.amounts[step].min(fuel_left * efficiency);
                    fuel_left = (fuel_left - offer.amounts[step] / efficiency).max(0.0);
                }
            }
        }
    }

    /// Enters the constraint at the head of this file. `entered` holds the ledger's flow for each of the `offers`.
    pub fn check(&self, ledger: &mut Ledger<'a>, offers: &[Offer], entered: &[Flow], noise: f64) {
        let stores: Vec<Flow> = self.stores.iter().map(|store| store.enter(ledger, "fuel", noise)).collect();
        let constraint = ledger.constraint(RESERVE, "fuel", &["fuel", &ledger.hub.carriers[self.carrier.0]]);
        for (step, spare) in self.spare.iter().enumerate() {
            let mut row = ledger.row(constraint, step, noise);
            let taken = (offers.iter().zip(entered))
                .filter_map(|(offer, &flow)| Some((flow, 1.0 / offer.efficiency_on(self.carrier, step)?)));
            let stored = stores.iter().map(|&store| (store, -1.0));
            for (flow, coefficient) in taken.chain(stored).chain(spare.terms.iter().copied()) {
                ledger.add(&mut row, flow, step, coefficient);
            }
            ledger.check_at_most(row, spare.limit);
        }
    }
}

/// Takes the upward offers as they are reported. This is for converters with several inputs, where no merit order can
/// divide the fuels. The rows of the offers and of the fuels then check that none is too high. This checks that none
/// could be raised.
pub fn adopt_reported(ledger: &mut Ledger, fuels: &[Fuel], offers: &mut [Offer], noise: f64) {
    let mut unrationed = Vec::new();
    for offer in offers.iter_mut() {
        let reported = ledger.column(offer.subject, &["flexibility_up"]).into_owned();
        unrationed.push(std::mem::replace(&mut offer.amounts, reported));
    }
    for step in 0..ledger.steps {
        let left = |fuel: &Fuel| {
            let used = |offer: &Offer| Some(offer.amounts[step] / offer.efficiency_on(fuel.carrier, step)?);
            fuel.available(ledger, step) * (1.0 - TOLERANCE) - offers.iter().filter_map(used).sum::<f64>()
        };
        let left: Vec<f64> = fuels.iter().map(left).collect();
        for (offer, unrationed) in offers.iter().zip(&unrationed) {
            let by_fuel = fuels
                .iter()
                .zip(&left)
                .filter_map(|(fuel, left)| Some(left * offer.efficiency_on(fuel.carrier, step)?));
            let rise = by_fuel.fold(unrationed[step] - offer.amounts[step], f64::min);
            if rise > noise + TOLERANCE * offer.amounts[step] {
                ledger.findings.add_at(
                    offer.subject,
                    "flexibility_up",
                    step,
                    format!("could be higher by {rise:.3e}"),
                );
            }
        }
    }
}

/// Returns how much of a fuel could be freed by buying or making more, and by selling or dumping less.
fn spare(
    ledger: &Ledger,
    reserve: &Reserve,
    flows: &Flows,
    fuel: Carrier,
    step: usize,
    obtainable: &[f64],
) -> Headroom {
    let hub = ledger.hub;
    let mut spare = Headroom::default();
    for (supply, flows) in
        hub.supplies.iter().zip(&flows.supplies).filter(|(supply, _)| supply.carrier == fuel)
    {
        spare.limit += supply.max[step];
        spare.terms.extend([(flows.import, 1.0), (flows.export, -1.0)]);
    }
    for (source, &output) in
        hub.sources.iter().zip(&flows.sources).filter(|(source, _)| source.carrier == fuel)
    {
        spare.limit += source.rating * source.profile[step];
        spare.terms.push((output, 1.0));
    }
    for (_, &input) in hub.dumps.iter().zip(&flows.dumps).filter(|(dump, _)| dump.carrier == fuel) {
        spare.terms.push((input, -1.0));
    }
    for (converter, flows) in hub.converters.iter().zip(&flows.converters) {
        // Making the fuel out of the reserve's own carrier would add nothing to the reserve.
        for (mode, &input) in converter
            .modes
            .iter()
            .zip(&flows.inputs)
            .filter(|(mode, _)| mode.intake(reserve.carrier, step) == 0.0)
        {
            if let Some(efficiency) = mode.efficiency_to(fuel) {
                spare.limit += scale_limit(
                    efficiency[step],
                    mode.max_input[step].min(obtainable_input(mode, obtainable, step)),
                );
                spare.terms.push((input, efficiency[step]));
            }
        }
    }
    spare
}

/// Returns the first input at which a mode would use up all that is `obtainable` of one of its inputs.
pub fn obtainable_input(mode: &Mode, obtainable: &[f64], step: usize) -> f64 {
    let needed = mode.input_carriers().filter(|&carrier| mode.intake(carrier, step) > 0.0);
    needed.map(|carrier| obtainable[carrier.0] / mode.intake(carrier, step)).fold(f64::INFINITY, f64::min)
}

/// Returns, for each step and carrier, an upper bound on the power that could reach the carrier.
pub fn obtainable(ledger: &Ledger, reserve: &Reserve) -> Vec<Vec<f64>> {
    let hours = ledger.hours.min(reserve.duration);
    let storages = ledger.hub.storages.iter();
    let emptying_rates: Vec<f64> =
        storages.map(|storage| (storage.highest_level() - storage.lowest_level()) / hours).collect();
    (0..ledger.steps).map(|step| obtainable_in(ledger, &emptying_rates, step)).collect()
}

/// `emptying_rates` has the power at which each store could give up all that it can hold.
fn obtainable_in(ledger: &Ledger, emptying_rates: &[f64], step: usize) -> Vec<f64> {
    let hub = ledger.hub;
    let mut direct = vec![0.0; hub.carriers.len()];
    for supply in &hub.supplies {
        direct[supply.carrier.0] += supply.max[step];
    }
    for source in &hub.sources {
        direct[source.carrier.0] += source.rating * source.profile[step];
    }
    for (storage, &emptying_rate) in hub.storages.iter().zip(emptying_rates) {
        direct[storage.carrier.0] += storage.discharge.max[step].min(emptying_rate);
    }
    let mut obtainable = direct.clone();
    for _ in 0..MAX_CONVERSIONS {
        let upstream = std::mem::replace(&mut obtainable, direct.clone());
        for mode in hub.converters.iter().flat_map(|converter| &converter.modes) {
            let input = mode.max_input[step].min(obtainable_input(mode, &upstream, step));
            for output in &mode.outputs {
                obtainable[output.carrier.0] += scale_limit(output.efficiency[step], input);
            }
        }
    }
    obtainable
}
