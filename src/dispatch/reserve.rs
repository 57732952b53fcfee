//! Flexibility, after equations 38 to 43 of Saadati et al. (2024), and the reserve that it must cover.
//!
//! Each asset's flexibility is the least of a few linear expressions, and the converters on one input share what more
//! of it can be had. The same expressions constrain the dispatch and give the reported figures.

use super::Dispatch;
use super::assembler::{
    Amount::Fixed, Amount::Times, Assembler, Block, Parameter, Purpose, Target, UNLIMITED, sized,
};
use super::formulation::Columns;
use super::rooms::{BOUNDS, Offer, Room, Rooms, WAYS};
use crate::hub::{Carrier, Hub, Reserve, Series};

/// The input carriers of the converters that hold the reserve.
fn fuels(offers: &[Offer]) -> Vec<Carrier> {
    let mut fuels: Vec<Carrier> = offers.iter().filter_map(|offer| Some(offer.mode?.input)).collect();
    fuels.sort_unstable_by_key(|fuel| fuel.0);
    fuels.dedup();
    fuels
}

impl Assembler<'_> {
    /// Each way, `Σ offers ≥ envelope · renewable + load_margin · demand`, and no offer exceeds its asset's room.
    pub(super) fn reserve(&mut self, reserve: &Reserve, columns: &Columns) {
        if reserve.envelope + reserve.load_margin == 0.0 {
            return;
        }
        let (hub, rooms) =
            (self.hub, Rooms::new(self.hub, self.purpose, columns, reserve, self.magnitudes.ceiling));
        let offers = rooms.offers();
        for (way, way_name) in WAYS.iter().enumerate() {
            let offered: Vec<Block> = offers
                .iter()
                .map(|offer| self.within(&offer.name, way_name, |step| rooms.of(offer, way, step)))
                .collect();
            for fuel in fuels(&offers).into_iter().filter(|_| way == 0) {
                self.share_fuel(&rooms, fuel, &offers, &offered);
            }
            self.label(format!("reserve.{way_name}"));
            for step in 0..hub.steps() {
                let terms: Vec<_> = offered.iter().map(|offer| (offer.at(step), -1.0)).collect();
                let row = Target::Right(self.at_most(step, &terms, Fixed(0.0)));
                for source in reserve.sources.iter().map(|&source| &hub.sources[source]) {
                    let rating = sized(self.purpose, source.size, source.rating, 1.0);
                    self.add(row, rating.times(-reserve.envelope * source.profile[step]));
                }
                for load in (0..hub.loads.len()).filter(|&load| hub.loads[load].carrier == reserve.carrier) {
                    self.add(row, Times(-reserve.load_margin, Parameter::Demand { load, step }));
                }
            }
        }
    }

    /// Columns that stay within all of the rooms in each step.
    fn within(&mut self, name: &str, purpose: &str, rooms: impl Fn(usize) -> [Room; 3]) -> Block {
        let offer = self.auxiliary(format!("{name}.reserve_{purpose}"), |_| 0.0, |_| UNLIMITED);
        let rooms: Vec<[Room; 3]> = (0..self.hub.steps()).map(rooms).collect();
        for (kind, kind_name) in BOUNDS.iter().enumerate() {
            self.label(format!("{name}.{kind_name}_{purpose}"));
            for (step, rooms) in rooms.iter().enumerate() {
                self.keep_within(step, &rooms[kind], vec![(offer.at(step), 1.0)]);
            }
        }
        offer
    }

    /// `Σ offer / efficiency ≤ what more of the fuel can be had`.
    fn share_fuel(&mut self, rooms: &Rooms, fuel: Carrier, offers: &[Offer], offered: &[Block]) {
        let hub = self.hub;
        let tanks: Vec<Block> = rooms
            .tanks(fuel)
            .map(|tank| {
                self.within(&format!("storage.{}", hub.storages[tank].name), "fuel", |step| {
                    rooms.of_store(tank, 0, step)
                })
            })
            .collect();
        self.label(format!("reserve.fuel.{}", hub.carriers[fuel.0]));
        for step in 0..hub.steps() {
            let mut terms: Vec<_> = tanks.iter().map(|tank| (tank.at(step), -1.0)).collect();
            for (offer, block) in offers.iter().zip(offered) {
                terms.extend(
                    rooms.yield_from(offer, fuel, step).map(|efficiency| (block.at(step), 1.0 / efficiency)),
                );
            }
            self.keep_within(step, &rooms.spare(fuel, step), terms);
        }
    }

    /// A room far above any reserve needs no row.
    fn keep_within(&mut self, step: usize, room: &Room, mut terms: Vec<(usize, f64)>) {
        if room.limit.iter().all(|limit| {
            limit.number().is_finite() && !matches!(*limit, Fixed(limit) if self.is_remote(limit / 30.0))
        }) {
            terms.extend(&room.terms);
            let row = Target::Right(self.at_most(step, &terms, Fixed(0.0)));
            for &limit in &room.limit {
                self.add(row, limit);
            }
        }
    }
}

/// Each asset's name, and its upward and downward flexibility. Scarce fuel goes to the most efficient first.
pub fn flexibility(hub: &Hub, reserve: &Reserve, dispatch: &Dispatch) -> Vec<(String, [Series; 2])> {
    let purpose = Purpose::default();
    let (rooms, values) =
        (Rooms::new(hub, &purpose, &dispatch.columns, reserve, f64::INFINITY), &dispatch.solution.values);
    let least = |rooms: [Room; 3]| rooms.iter().map(|room| room.left(values)).fold(f64::INFINITY, f64::min);
    let offers = rooms.offers();
    let alone = |offer: &Offer| {
        [0, 1].map(|way| (0..hub.steps()).map(|step| least(rooms.of(offer, way, step))).collect())
    };
    let mut found: Vec<(String, [Series; 2])> =
        offers.iter().map(|offer| (offer.name.clone(), alone(offer))).collect();
    for fuel in fuels(&offers) {
        for step in 0..hub.steps() {
            let stored: f64 = rooms.tanks(fuel).map(|tank| least(rooms.of_store(tank, 0, step))).sum();
            let mut spare = rooms.spare(fuel, step).left(values) + stored;
            let mut takers: Vec<(usize, f64)> = (0..offers.len())
                .filter_map(|place| Some((place, rooms.yield_from(&offers[place], fuel, step)?)))
                .collect();
            takers.sort_by(|first, second| second.1.total_cmp(&first.1));
            for (place, efficiency) in takers.into_iter().filter(|_| spare.is_finite()).collect::<Vec<_>>() {
                let up = &mut found[place].1[0][step];
                *up = up.min(spare * efficiency);
                spare = (spare - *up / efficiency).max(0.0);
            }
        }
    }
    found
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
