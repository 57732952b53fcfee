//! Flexibility, after equations 38 to 43 of Saadati et al. (2024), and the reserve that it must cover.
//!
//! Each asset's flexibility is the least of a few linear expressions, and the converters on one input share what more
//! of it can be had. The same expressions constrain the dispatch and give the reported figures.

use super::assembler::{Amount::Fixed, Amount::Times, Assembler, Block, Parameter, Target, UNLIMITED, sized};
use super::components::Components;
use super::rooms::{BOUNDS, Offer, Room, Rooms, WAYS, fuels};
use crate::hub::{Carrier, Reserve};

impl Assembler<'_> {
    /// Each way, `Σ offers ≥ envelope · renewable + load_margin · demand`, and no offer exceeds its asset's room.
    pub(super) fn reserve(&mut self, reserve: &Reserve, columns: &Components) {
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
