//! The reserve: what each asset could still do, and that together they cover what is required.

use super::Flows;
use super::book::{Book, Flow};
use super::record::Place;
use crate::hub::{Carrier, Mode, Reserve};

/// `limit − Σ factor · flow`, all in one step.
#[derive(Clone, Default)]
struct Room {
    limit: f64,
    terms: Vec<(Flow, f64)>,
}

fn room(limit: f64, terms: &[(Flow, f64)]) -> Room {
    Room { limit, terms: terms.to_vec() }
}

/// What an asset offers one way.
struct Offer<'a> {
    place: Place<'a>,
    /// By step, for the bounds `rate`, `reach` and `least`.
    rooms: Vec<[Room; 3]>,
    amounts: Vec<f64>,
    mode: Option<&'a Mode>,
}

/// A product in which nothing times no limit is nothing.
fn times(factor: f64, limit: f64) -> f64 {
    if factor == 0.0 { 0.0 } else { factor * limit }
}

impl<'a> Book<'a> {
    pub fn reserve(&mut self, reserve: &'a Reserve, flows: &Flows) {
        let (hub, whole) = (self.hub, Place { kind: "reserve", name: "" });
        let (mut required, mut lag) = (vec![0.0; self.steps], 0.0);
        for (_, service) in
            hub.loads.iter().zip(&flows.loads).filter(|pair| pair.0.carrier == reserve.carrier)
        {
            lag += reserve.load_margin * service.lag;
            for (required, demand) in required.iter_mut().zip(&service.demand) {
                *required += reserve.load_margin * demand;
            }
        }
        for source in reserve.sources.iter().map(|&source| &hub.sources[source]) {
            for (required, share) in required.iter_mut().zip(&source.profile) {
                *required += reserve.envelope * source.rating * share;
            }
        }
        self.expect(whole, &["required"], 0.0, |step| required[step]);
        let obtainable: Vec<Vec<f64>> = (0..self.steps).map(|step| self.obtainable(reserve, step)).collect();
        let noise = self.trace + 1e-7 * self.throughput(reserve.carrier);
        for (way, column) in [("up", "flexibility_up"), ("down", "flexibility_down")] {
            let mut offers: Vec<Offer> = reserve
                .converters
                .iter()
                .map(|&place| self.converter_offer(reserve, flows, place, way == "up", &obtainable))
                .collect();
            offers.extend(
                reserve.storages.iter().map(|&place| self.store_offer(reserve, flows, place, way == "up")),
            );
            let fuels: Vec<Carrier> = (0..hub.carriers.len())
                .map(Carrier)
                .filter(|&fuel| {
                    way == "up"
                        && offers.iter().any(|offer| offer.mode.is_some_and(|mode| mode.input == fuel))
                })
                .collect();
            let supplies: Vec<Fuel> = fuels
                .iter()
                .map(|&fuel| self.ration(reserve, flows, fuel, &obtainable, &mut offers))
                .collect();
            let entered: Vec<Flow> = offers.iter().map(|offer| self.enter(offer, way, noise)).collect();
            for fuel in &supplies {
                self.fuel_rows(reserve, fuel, &offers, &entered, noise);
            }
            for offer in &offers {
                self.expect(offer.place, &[column], noise, |step| offer.amounts[step]);
            }
            self.expect(whole, &[way], noise, |step| offers.iter().map(|offer| offer.amounts[step]).sum());
            let family = self.family(whole, way, &[way]);
            for (step, required) in required.iter().enumerate() {
                let mut row = self.row(family, step);
                row.allowance += noise + lag;
                for &offer in &entered {
                    self.add(&mut row, offer, step, -1.0);
                }
                self.at_most(row, -required);
            }
        }
    }

    fn left(&self, room: &Room, step: usize) -> f64 {
        (room.limit - room.terms.iter().map(|&(flow, factor)| factor * self.at(flow, step)).sum::<f64>())
            .max(0.0)
    }

    fn offer(
        &self,
        place: Place<'a>,
        mode: Option<&'a Mode>,
        rooms: impl Fn(usize) -> [Room; 3],
    ) -> Offer<'a> {
        let rooms: Vec<[Room; 3]> = (0..self.steps).map(rooms).collect();
        let least =
            |step: usize| rooms[step].iter().map(|room| self.left(room, step)).fold(f64::INFINITY, f64::min);
        Offer { place, amounts: (0..self.steps).map(least).collect(), rooms, mode }
    }

    fn converter_offer(
        &self,
        reserve: &Reserve,
        flows: &Flows,
        place: usize,
        up: bool,
        obtainable: &[Vec<f64>],
    ) -> Offer<'a> {
        let (converter, running) = (&self.hub.converters[place], &flows.converters[place]);
        let number =
            converter.modes.iter().position(|mode| mode.yield_on(reserve.carrier).is_some()).unwrap_or(0);
        let (mode, input) = (&converter.modes[number], running.inputs[number]);
        self.offer(Place { kind: "converter", name: &converter.name }, Some(mode), |step| {
            let efficiency = mode.yield_on(reserve.carrier).map_or(0.0, |efficiency| efficiency[step]);
            let (most, on) = (mode.max_input[step], running.on.get(step).map(|&on| f64::from(on)));
            let rate = match up {
                true if most.min(obtainable[step][mode.input.0]) < converter.min_input => room(0.0, &[]),
                true => room(times(efficiency, most), &[(input, efficiency)]),
                false => room(0.0, &[(input, -efficiency)]),
            };
            let least = match on {
                Some(on) if !up => Room {
                    limit: -efficiency * converter.min_input * on,
                    terms: running.inputs.iter().map(|&input| (input, -efficiency)).collect(),
                },
                Some(on) if converter.min_down_steps > 1 => {
                    room(times(efficiency * on, most), &[(input, efficiency)])
                }
                _ => room(f64::INFINITY, &[]),
            };
            [rate, room(times(efficiency, converter.max_ramp * reserve.duration), &[]), least]
        })
    }

    fn store_offer(&self, reserve: &Reserve, flows: &Flows, place: usize, up: bool) -> Offer<'a> {
        let (storage, store) = (&self.hub.storages[place], flows.storages[place]);
        self.offer(Place { kind: "storage", name: &storage.name }, None, |step| {
            let (out, into) = (
                storage.discharge.efficiency[step] / reserve.duration,
                1.0 / (storage.charge.efficiency[step] * reserve.duration),
            );
            let [rate, reach] = match up {
                true => [
                    room(storage.discharge.max, &[(store.discharge, 1.0)]),
                    room(-out * storage.min_level, &[(store.level, -out)]),
                ],
                false => [
                    room(storage.charge.max, &[(store.charge, 1.0)]),
                    room(into * storage.max_level, &[(store.level, into)]),
                ],
            };
            [rate, reach, room(f64::INFINITY, &[])]
        })
    }

    /// Enters an offer with the rows that bound it.
    fn enter(&mut self, offer: &Offer<'a>, purpose: &str, noise: f64) -> Flow {
        // An offer without end is entered as more than any requirement could use.
        let amounts: Vec<f64> = offer.amounts.iter().map(|amount| amount.min(1e12 * noise)).collect();
        let flow = self.flow(offer.place, "flexibility", &amounts, |_| (0.0, f64::INFINITY), |_| 0.0);
        for (kind, name) in ["rate", "reach", "least"].into_iter().enumerate() {
            let family = self.family(offer.place, "flexibility", &[&format!("{name}_{purpose}")]);
            for (step, rooms) in offer.rooms.iter().enumerate() {
                let mut row = self.row(family, step);
                row.allowance += noise;
                self.add(&mut row, flow, step, 1.0);
                for &(other, factor) in &rooms[kind].terms {
                    self.add(&mut row, other, step, factor);
                }
                self.at_most(row, rooms[kind].limit);
            }
        }
        flow
    }

    /// Cuts the offers on one fuel down to what more of it can be had, the least efficient first.
    fn ration(
        &self,
        reserve: &Reserve,
        flows: &Flows,
        carrier: Carrier,
        obtainable: &[Vec<f64>],
        offers: &mut [Offer],
    ) -> Fuel<'a> {
        let stores =
            (0..self.hub.storages.len()).filter(|&place| self.hub.storages[place].carrier == carrier);
        let fuel = Fuel {
            carrier,
            tanks: stores.map(|place| self.store_offer(reserve, flows, place, true)).collect(),
            spare: (0..self.steps)
                .map(|step| self.spare(reserve, flows, carrier, step, &obtainable[step]))
                .collect(),
        };
        for (step, spare) in fuel.spare.iter().enumerate() {
            let mut left =
                self.left(spare, step) + fuel.tanks.iter().map(|tank| tank.amounts[step]).sum::<f64>();
            let mut takers: Vec<(f64, &mut Offer)> = offers
                .iter_mut()
                .filter_map(|offer| Some((offer.yield_from(reserve, carrier, step)?, offer)))
                .collect();
            takers.sort_by(|first, second| second.0.total_cmp(&first.0));
            for (efficiency, offer) in takers {
                if left.is_finite() {
                    offer.amounts[step] = offer.amounts[step].min(left * efficiency);
                    left = (left - offer.amounts[step] / efficiency).max(0.0);
                }
            }
        }
        fuel
    }

    fn fuel_rows(
        &mut self,
        reserve: &Reserve,
        fuel: &Fuel<'a>,
        offers: &[Offer],
        entered: &[Flow],
        noise: f64,
    ) {
        let tanks: Vec<Flow> = fuel.tanks.iter().map(|tank| self.enter(tank, "fuel", noise)).collect();
        let family = self.family(
            Place { kind: "reserve", name: "" },
            "fuel",
            &["fuel", &self.hub.carriers[fuel.carrier.0]],
        );
        for (step, spare) in fuel.spare.iter().enumerate() {
            let mut row = self.row(family, step);
            row.allowance += noise;
            let taken = offers.iter().zip(entered).filter_map(|(offer, &flow)| {
                Some((flow, 1.0 / offer.yield_from(reserve, fuel.carrier, step)?))
            });
            for (flow, factor) in
                taken.chain(tanks.iter().map(|&tank| (tank, -1.0))).chain(spare.terms.iter().copied())
            {
                self.add(&mut row, flow, step, factor);
            }
            self.at_most(row, spare.limit);
        }
    }

    /// More can be bought or made, and less sold or dumped.
    fn spare(
        &self,
        reserve: &Reserve,
        flows: &Flows,
        fuel: Carrier,
        step: usize,
        obtainable: &[f64],
    ) -> Room {
        let (hub, mut spare) = (self.hub, Room::default());
        for (supply, trade) in hub.supplies.iter().zip(&flows.supplies).filter(|pair| pair.0.carrier == fuel)
        {
            spare.limit += supply.max[step];
            spare.terms.extend([(trade.import, 1.0), (trade.export, -1.0)]);
        }
        for (source, &output) in hub.sources.iter().zip(&flows.sources).filter(|pair| pair.0.carrier == fuel)
        {
            spare.limit += source.rating * source.profile[step];
            spare.terms.push((output, 1.0));
        }
        for (_, &input) in hub.dumps.iter().zip(&flows.dumps).filter(|pair| pair.0.carrier == fuel) {
            spare.terms.push((input, -1.0));
        }
        for (converter, running) in hub.converters.iter().zip(&flows.converters) {
            for (mode, &input) in
                converter.modes.iter().zip(&running.inputs).filter(|pair| pair.0.input != reserve.carrier)
            {
                if let Some(efficiency) = mode.yield_on(fuel) {
                    spare.limit +=
                        times(efficiency[step], mode.max_input[step].min(obtainable[mode.input.0]));
                    spare.terms.push((input, efficiency[step]));
                }
            }
        }
        spare
    }

    /// By carrier, the most that could reach it through at most four converters.
    fn obtainable(&self, reserve: &Reserve, step: usize) -> Vec<f64> {
        let hub = self.hub;
        let mut reached = vec![0.0; hub.carriers.len()];
        for links in 0..=4 {
            let upstream = std::mem::replace(&mut reached, vec![0.0; hub.carriers.len()]);
            let bought = hub.supplies.iter().map(|supply| (supply.carrier, supply.max[step]));
            let own = hub.sources.iter().map(|source| (source.carrier, source.rating * source.profile[step]));
            let stored = hub.storages.iter().map(|storage| {
                (
                    storage.carrier,
                    storage
                        .discharge
                        .max
                        .min((storage.max_level - storage.min_level) / self.hours.min(reserve.duration)),
                )
            });
            let made =
                hub.converters.iter().filter(|_| links > 0).flat_map(|converter| &converter.modes).flat_map(
                    |mode| {
                        let input = mode.max_input[step].min(upstream[mode.input.0]);
                        mode.outputs
                            .iter()
                            .map(move |output| (output.carrier, times(output.efficiency[step], input)))
                    },
                );
            for (carrier, most) in bought.chain(own).chain(stored).chain(made) {
                reached[carrier.0] += most;
            }
        }
        reached
    }
}

/// What more can be had of a carrier that converters take.
struct Fuel<'a> {
    carrier: Carrier,
    tanks: Vec<Offer<'a>>,
    /// By step, apart from the tanks.
    spare: Vec<Room>,
}

impl Offer<'_> {
    fn yield_from(&self, reserve: &Reserve, fuel: Carrier, step: usize) -> Option<f64> {
        let mode = self.mode.filter(|mode| mode.input == fuel)?;
        mode.yield_on(reserve.carrier)
            .map(|efficiency| efficiency[step])
            .filter(|efficiency| *efficiency > 0.0)
    }
}
