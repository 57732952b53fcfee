//! How far each asset could move from its dispatch, as linear expressions.

use super::assembler::{Amount, Amount::Fixed, Parameter, Purpose, UNLIMITED, sized};
use super::components::Components;
use super::components::converter::input_limit;
use super::components::storage::scaled;
use crate::hub::{Carrier, Hub, Mode, Reserve};

pub const WAYS: [&str; 2] = ["up", "down"];

/// What bounds an offer: the rate, what the ramp or the level can reach, and the least input.
pub const BOUNDS: [&str; 3] = ["rate", "reach", "least"];

/// `Σ limit − Σ terms`.
#[derive(Default)]
pub struct Room {
    pub limit: Vec<Amount>,
    pub terms: Vec<(usize, f64)>,
}

impl Room {
    fn new(limit: Amount, terms: &[(usize, f64)]) -> Self {
        Self { limit: vec![limit], terms: terms.to_vec() }
    }

    pub fn left(&self, values: &[f64]) -> f64 {
        let used: f64 = self.terms.iter().map(|&(column, factor)| factor * values[column]).sum();
        (self.limit.iter().map(|limit| limit.number()).sum::<f64>() - used).max(0.0)
    }
}

/// An asset that holds the reserve.
pub struct Offer<'a> {
    pub name: String,
    /// Among the converters if it has a mode, and else among the stores.
    place: usize,
    /// The mode that feeds the reserve's carrier.
    pub mode: Option<&'a Mode>,
    mode_place: usize,
}

pub struct Rooms<'a> {
    hub: &'a Hub,
    purpose: &'a Purpose,
    columns: &'a Components,
    reserve: &'a Reserve,
    /// What stands in for a remote limit.
    ceiling: f64,
    /// By step and carrier.
    obtainable: Vec<Vec<f64>>,
}

impl<'a> Rooms<'a> {
    pub fn new(
        hub: &'a Hub,
        purpose: &'a Purpose,
        columns: &'a Components,
        reserve: &'a Reserve,
        ceiling: f64,
    ) -> Self {
        let mut rooms = Self { hub, purpose, columns, reserve, ceiling, obtainable: Vec::new() };
        rooms.obtainable = (0..hub.steps()).map(|step| rooms.most_obtainable(step)).collect();
        rooms
    }

    pub fn offers(&self) -> Vec<Offer<'a>> {
        let mut offers = Vec::new();
        for &place in &self.reserve.converters {
            let converter = &self.hub.converters[place];
            let feeding = converter
                .modes
                .iter()
                .enumerate()
                .find(|(_, mode)| mode.yield_on(self.reserve.carrier).is_some());
            offers.extend(feeding.map(|(mode_place, mode)| Offer {
                name: format!("converter.{}", converter.name),
                place,
                mode: Some(mode),
                mode_place,
            }));
        }
        for &place in &self.reserve.storages {
            offers.push(Offer {
                name: format!("storage.{}", self.hub.storages[place].name),
                place,
                mode: None,
                mode_place: 0,
            });
        }
        offers
    }

    /// What an offer makes of a unit of `fuel`, if it takes that and makes anything.
    pub fn yield_from(&self, offer: &Offer, fuel: Carrier, step: usize) -> Option<f64> {
        let efficiency = offer.mode.filter(|mode| mode.input == fuel)?.yield_on(self.reserve.carrier)?[step];
        (efficiency > 0.0).then_some(efficiency)
    }

    /// The room that each of [`BOUNDS`] leaves.
    pub fn of(&self, offer: &Offer, way: usize, step: usize) -> [Room; 3] {
        let Some(mode) = offer.mode else { return self.of_store(offer.place, way, step) };
        let (converter, columns) = (&self.hub.converters[offer.place], &self.columns.converters[offer.place]);
        let (input, efficiency) = (
            columns.inputs[offer.mode_place].at(step),
            self.yield_from(offer, mode.input, step).unwrap_or(0.0),
        );
        let limit = input_limit(self.purpose, converter, mode, step);
        let mut least = Room::new(UNLIMITED, &[]);
        let mut rate = match way {
            0 => Room::new(limit.times(efficiency), &[(input, efficiency)]),
            _ => Room::new(Fixed(0.0), &[(input, -efficiency)]),
        };
        if let Some(switch) = columns.switch {
            let on = |factor: f64| (switch.on.at(step), efficiency * factor / switch.unit);
            if way == 1 {
                let inputs = columns.inputs.iter().map(|input| (input.at(step), -efficiency));
                least = Room::new(Fixed(0.0), &inputs.chain([on(converter.min_input)]).collect::<Vec<_>>());
            } else if self.largest(limit).min(self.obtainable[step][mode.input.0]) < converter.min_input {
                rate = Room::new(Fixed(0.0), &[]);
            } else if converter.min_down_steps > 1 {
                // It may not be free to start, so it offers only while it runs.
                least =
                    Room::new(Fixed(0.0), &[(input, efficiency), on(-self.largest(limit).min(self.ceiling))]);
            }
        }
        [rate, Room::new(Fixed(converter.max_ramp * self.reserve.duration).times(efficiency), &[]), least]
    }

    pub fn of_store(&self, place: usize, way: usize, step: usize) -> [Room; 3] {
        let (storage, columns) = (&self.hub.storages[place], &self.columns.storages[place]);
        let (stock, untouched) = (columns.stock.at(step), columns.untouched[step + 1]);
        let stated = |value: f64| scaled(self.purpose, storage, value);
        if way == 0 {
            let out = storage.discharge.efficiency[step] / self.reserve.duration;
            [
                Room::new(stated(storage.discharge.max), &[(columns.discharge.at(step), 1.0)]),
                Room::new(Fixed(untouched * out), &[(stock, -out)]),
                Room::new(UNLIMITED, &[]),
            ]
        } else {
            let into = 1.0 / (storage.charge.efficiency[step] * self.reserve.duration);
            [
                Room::new(stated(storage.charge.max), &[(columns.charge.at(step), 1.0)]),
                Room::new(
                    stated(storage.max_level - storage.min_level - untouched).times(into),
                    &[(stock, into)],
                ),
                Room::new(UNLIMITED, &[]),
            ]
        }
    }

    /// The stores that hold `fuel`.
    pub fn tanks(&self, fuel: Carrier) -> impl Iterator<Item = usize> + use<'a> {
        let storages = &self.hub.storages;
        (0..storages.len()).filter(move |&place| storages[place].carrier == fuel)
    }

    /// What more of `fuel` can be had, apart from stores: by buying or making more, or by selling or dumping less.
    pub fn spare(&self, fuel: Carrier, step: usize) -> Room {
        let (hub, mut spare) = (self.hub, Room::default());
        for (supply, columns) in
            hub.supplies.iter().zip(&self.columns.supplies).filter(|pair| pair.0.carrier == fuel)
        {
            spare.limit.push(Fixed(supply.max[step]));
            spare.terms.push((columns.import.at(step), 1.0));
            spare.terms.extend(columns.export.map(|export| (export.at(step), -1.0)));
        }
        for (source, output) in
            hub.sources.iter().zip(&self.columns.sources).filter(|pair| pair.0.carrier == fuel)
        {
            spare
                .limit
                .push(sized(self.purpose, source.size, source.rating, 1.0).times(source.profile[step]));
            spare.terms.push((output.at(step), 1.0));
        }
        for (_, input) in hub.dumps.iter().zip(&self.columns.dumps).filter(|pair| pair.0.carrier == fuel) {
            spare.terms.push((input.at(step), -1.0));
        }
        for (converter, columns) in hub.converters.iter().zip(&self.columns.converters) {
            // Fuel that is made from the reserve's own carrier adds nothing to it.
            for (mode, input) in converter
                .modes
                .iter()
                .zip(&columns.inputs)
                .filter(|pair| pair.0.input != self.reserve.carrier)
            {
                let Some(efficiency) = mode.yield_on(fuel) else { continue };
                let (limit, obtainable) =
                    (input_limit(self.purpose, converter, mode, step), self.obtainable[step][mode.input.0]);
                spare.limit.push(
                    if self.largest(limit) <= obtainable { limit } else { Fixed(obtainable) }
                        .times(efficiency[step]),
                );
                spare.terms.push((input.at(step), efficiency[step]));
            }
        }
        if spare.limit.iter().any(|limit| limit.number().is_infinite()) {
            Room::new(UNLIMITED, &[])
        } else {
            spare
        }
    }

    fn largest(&self, amount: Amount) -> f64 {
        match amount {
            Amount::Times(factor, Parameter::Size(size)) => factor * self.hub.sizes[size].max,
            _ => amount.number(),
        }
    }

    /// The most of each carrier that could enter in a step, whatever else runs, by chains of up to four converters.
    fn most_obtainable(&self, step: usize) -> Vec<f64> {
        let hub = self.hub;
        let mut direct = vec![0.0; hub.carriers.len()];
        for supply in &hub.supplies {
            direct[supply.carrier.0] += supply.max[step];
        }
        for source in &hub.sources {
            direct[source.carrier.0] += self
                .largest(sized(self.purpose, source.size, source.rating, 1.0).times(source.profile[step]));
        }
        for storage in &hub.storages {
            let whole = (storage.max_level - storage.min_level) / hub.axis.hours().min(self.reserve.duration);
            direct[storage.carrier.0] +=
                self.largest(scaled(self.purpose, storage, storage.discharge.max.min(whole)));
        }
        let mut most = direct.clone();
        for _ in 0..4 {
            let mut next = direct.clone();
            for converter in &hub.converters {
                for mode in &converter.modes {
                    let input = self
                        .largest(input_limit(self.purpose, converter, mode, step))
                        .min(most[mode.input.0]);
                    for output in mode.outputs.iter().filter(|output| output.efficiency[step] > 0.0) {
                        next[output.carrier.0] += output.efficiency[step] * input;
                    }
                }
            }
            most = next;
        }
        most
    }
}

/// The input carriers of the converters that hold the reserve.
pub fn fuels(offers: &[Offer]) -> Vec<Carrier> {
    let mut fuels: Vec<Carrier> = offers.iter().filter_map(|offer| Some(offer.mode?.input)).collect();
    fuels.sort_unstable_by_key(|fuel| fuel.0);
    fuels.dedup();
    fuels
}
