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
use crate::hub::{Carrier, Hub, Reserve, Series, Storage};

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

/// The assets that the reserve counts on, though the linear rules for an offer overstate what they could do, with why.
pub fn doubts(hub: &Hub, reserve: &Reserve, dispatch: &Dispatch) -> Vec<(String, &'static str)> {
    let (assets, required) = (flexibility(hub, reserve, dispatch), required(hub, reserve, &dispatch.demand));
    let mut doubts = Vec::new();
    for (step, required) in required.iter().enumerate() {
        let (mut sure, mut doubtful) = (0.0, Vec::new());
        for (place, (name, [up, _])) in assets.iter().enumerate().filter(|(_, asset)| asset.1[0][step] > 0.0)
        {
            let why = match reserve.converters.get(place) {
                Some(&converter) => converter_doubt(hub, reserve, dispatch, converter, step),
                None => store_doubt(
                    hub,
                    dispatch,
                    reserve.storages[place - reserve.converters.len()],
                    step,
                    up[step],
                ),
            };
            match why {
                Some(why) => doubtful.push((name.clone(), why)),
                None => sure += up[step],
            }
        }
        doubtful.retain(|doubt| sure < required * (1.0 - 1e-6) && !doubts.contains(doubt));
        doubts.extend(doubtful);
    }
    doubts
}

/// A cyclic store may open at any level, even if nothing could ever have put that in.
fn is_phantom(hub: &Hub, storage: &Storage) -> bool {
    let (from, some) = (storage.charge_from, |series: &[f64]| series.iter().any(|value| *value > 0.0));
    let is_fed = hub.supplies.iter().any(|supply| supply.carrier == from && some(&supply.max))
        || hub.sources.iter().any(|source| source.carrier == from && some(&source.profile))
        || hub
            .converters
            .iter()
            .flat_map(|converter| &converter.modes)
            .any(|mode| mode.yield_on(from).is_some());
    storage.initial_level.is_none() && (storage.charge.max == 0.0 || !is_fed)
}

fn store_doubt(
    hub: &Hub,
    dispatch: &Dispatch,
    place: usize,
    step: usize,
    offer: f64,
) -> Option<&'static str> {
    let storage = &hub.storages[place];
    if is_phantom(hub, storage) {
        return Some("nothing can charge it, and it has no `initial_level`");
    }
    let discharge = dispatch.of(dispatch.columns.storages[place].discharge)[step];
    (discharge + offer < storage.discharge.min * (1.0 - 1e-6))
        .then_some("it holds too little to keep up its `min_discharge`")
}

fn converter_doubt(
    hub: &Hub,
    reserve: &Reserve,
    dispatch: &Dispatch,
    place: usize,
    step: usize,
) -> Option<&'static str> {
    let mode = hub.converters[place].modes.iter().find(|mode| mode.yield_on(reserve.carrier).is_some())?;
    if hub.storages.iter().any(|tank| tank.carrier == mode.input && is_phantom(hub, tank)) {
        return Some("nothing can fill the store of its input, which has no `initial_level`");
    }
    let has_outlet = |carrier: Carrier| {
        hub.loads
            .iter()
            .zip(&dispatch.served)
            .any(|(load, served)| load.carrier == carrier && served[step] > 0.0)
            || hub.dumps.iter().any(|dump| dump.carrier == carrier && dump.max[step] > 0.0)
            || hub.supplies.iter().any(|supply| supply.carrier == carrier && supply.export.is_some())
            || hub.storages.iter().any(|storage| storage.charge_from == carrier)
            || hub.converters.iter().flat_map(|converter| &converter.modes).any(|mode| mode.input == carrier)
    };
    let mut others = mode
        .outputs
        .iter()
        .filter(|output| output.carrier != reserve.carrier && output.efficiency[step] > 0.0);
    others.any(|output| !has_outlet(output.carrier)).then_some("its other output would have nowhere to go")
}
