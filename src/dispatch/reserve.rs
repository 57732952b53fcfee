//! Flexibility, after equations 38 to 43 of Saadati et al. (2024), and the reserve that it must cover.
//!
//! Each asset's flexibility is the least of a few linear expressions. The same expressions constrain the dispatch
//! and give the reported figures.

use super::Dispatch;
use super::assembler::{Amount, Amount::Fixed, Assembler, Parameter, Purpose, Target, UNLIMITED, sized};
use super::converter::input_limit;
use super::formulation::Columns;
use super::storage::scaled;
use crate::hub::{Hub, Reserve, Series};

pub const WAYS: [&str; 2] = ["up", "down"];

/// `limit − Σ terms`.
struct Room {
    limit: Amount,
    terms: Vec<(usize, f64)>,
}

fn asset_names(hub: &Hub, reserve: &Reserve) -> Vec<String> {
    let converters =
        reserve.converters.iter().map(|&place| format!("converter.{}", hub.converters[place].name));
    converters
        .chain(reserve.storages.iter().map(|&place| format!("storage.{}", hub.storages[place].name)))
        .collect()
}

/// The upward and downward room of the asset at `place` among [`asset_names`].
fn rooms(
    hub: &Hub,
    purpose: &Purpose,
    columns: &Columns,
    reserve: &Reserve,
    place: usize,
    step: usize,
) -> [Vec<Room>; 2] {
    let room = |limit, terms: &[(usize, f64)]| Room { limit, terms: terms.to_vec() };
    let rooms = if let Some(&place) = reserve.converters.get(place) {
        let (converter, columns) = (&hub.converters[place], &columns.converters[place]);
        let modes = converter.modes.iter().zip(&columns.inputs);
        let Some((mode, input, efficiency)) = modes
            .into_iter()
            .find_map(|(mode, input)| Some((mode, input.at(step), mode.yield_on(reserve.carrier)?[step])))
        else {
            return [Fixed(0.0); 2].map(|none| vec![room(none, &[])]);
        };
        let ramp = Fixed(converter.max_ramp * reserve.duration).times(efficiency);
        let least =
            columns.switch.map(|switch| (switch.on.at(step), efficiency * converter.min_input / switch.unit));
        [
            [
                room(input_limit(purpose, converter, mode, step).times(efficiency), &[(input, efficiency)]),
                room(ramp, &[]),
            ],
            [
                room(Fixed(0.0), &[(input, -efficiency)].into_iter().chain(least).collect::<Vec<_>>()),
                room(ramp, &[]),
            ],
        ]
    } else {
        let place = reserve.storages[place - reserve.converters.len()];
        let (storage, columns) = (&hub.storages[place], &columns.storages[place]);
        let (stock, stated) = (columns.stock.at(step), |value| scaled(purpose, storage, value));
        let (out, into) = (
            storage.discharge.efficiency[step] / reserve.duration,
            1.0 / (storage.charge.efficiency[step] * reserve.duration),
        );
        [
            [
                room(stated(storage.discharge.max), &[(columns.discharge.at(step), 1.0)]),
                room(Fixed(0.0), &[(stock, -out)]),
            ],
            [
                room(stated(storage.charge.max), &[(columns.charge.at(step), 1.0)]),
                room(stated(storage.max_level - storage.min_level).times(into), &[(stock, into)]),
            ],
        ]
    };
    rooms.map(|way| way.into_iter().filter(|room| room.limit.is_finite()).collect())
}

impl Assembler<'_> {
    /// Each way, `Σ offers ≥ envelope · renewable + load_margin · demand`, and no offer exceeds its asset's room.
    pub(super) fn reserve(&mut self, reserve: &Reserve, columns: &Columns) {
        let hub = self.hub;
        for (way, way_name) in
            WAYS.iter().enumerate().filter(|_| reserve.envelope + reserve.load_margin > 0.0)
        {
            let mut offers = Vec::new();
            for (place, name) in asset_names(hub, reserve).iter().enumerate() {
                let offer = self.auxiliary(format!("{name}.reserve_{way_name}"), |_| 0.0, |_| UNLIMITED);
                self.label(format!("{name}.room_{way_name}"));
                for step in 0..hub.steps() {
                    for room in &rooms(hub, self.purpose, columns, reserve, place, step)[way] {
                        self.at_most(step, &[&room.terms[..], &[(offer.at(step), 1.0)]].concat(), room.limit);
                    }
                }
                offers.push(offer);
            }
            self.label(format!("reserve.{way_name}"));
            for step in 0..hub.steps() {
                let row = self.at_most(
                    step,
                    &offers.iter().map(|offer| (offer.at(step), -1.0)).collect::<Vec<_>>(),
                    Fixed(0.0),
                );
                for source in reserve.sources.iter().map(|&source| &hub.sources[source]) {
                    let rating = sized(self.purpose, source.size, source.rating, 1.0);
                    self.add(Target::Right(row), rating.times(-reserve.envelope * source.profile[step]));
                }
                for load in (0..hub.loads.len()).filter(|&load| hub.loads[load].carrier == reserve.carrier) {
                    self.add(
                        Target::Right(row),
                        Amount::Times(-reserve.load_margin, Parameter::Demand { load, step }),
                    );
                }
            }
        }
    }
}

/// Each asset's name, and its upward and downward flexibility.
pub fn flexibility(hub: &Hub, reserve: &Reserve, dispatch: &Dispatch) -> Vec<(String, [Series; 2])> {
    let left = |room: &Room| {
        let (Fixed(limit) | Amount::Times(limit, _)) = room.limit;
        limit
            - room
                .terms
                .iter()
                .map(|&(column, factor)| factor * dispatch.solution.values[column])
                .sum::<f64>()
    };
    let series = |place: usize, way: usize| {
        let least = |step| {
            rooms(hub, &Purpose::default(), &dispatch.columns, reserve, place, step)[way]
                .iter()
                .map(left)
                .fold(f64::INFINITY, f64::min)
        };
        (0..hub.steps()).map(|step| least(step).max(0.0)).collect()
    };
    asset_names(hub, reserve)
        .into_iter()
        .enumerate()
        .map(|(place, name)| (name, [series(place, 0), series(place, 1)]))
        .collect()
}

pub fn required(hub: &Hub, reserve: &Reserve, demand: &[Series]) -> Series {
    let load = |step: usize| {
        hub.loads
            .iter()
            .zip(demand)
            .filter(|(load, _)| load.carrier == reserve.carrier)
            .map(|(_, demand)| demand[step])
            .sum::<f64>()
    };
    (0..hub.steps())
        .map(|step| reserve.envelope * hub.renewable(reserve, step) + reserve.load_margin * load(step))
        .collect()
}
