//! The reserve in a solved dispatch: what each asset could still do, what is required, and what is in doubt.

use super::assembler::Purpose;
use super::flows::Dispatch;
use super::rooms::{Offer, Room, Rooms, fuels};
use crate::hub::{Carrier, Hub, Reserve, Series, Storage};

pub struct Asset {
    pub name: String,
    /// Upwards and downwards.
    pub ways: [Series; 2],
}

/// Each asset's flexibility. Scarce fuel goes to the most efficient first.
pub fn by_asset(hub: &Hub, reserve: &Reserve, dispatch: &Dispatch) -> Vec<Asset> {
    let purpose = Purpose::default();
    let (rooms, values) = (
        Rooms::new(hub, &purpose, &dispatch.columns.components, reserve, f64::INFINITY),
        &dispatch.solution.values,
    );
    let least = |rooms: [Room; 3]| rooms.iter().map(|room| room.left(values)).fold(f64::INFINITY, f64::min);
    let offers = rooms.offers();
    let alone = |offer: &Offer| {
        [0, 1].map(|way| (0..hub.steps()).map(|step| least(rooms.of(offer, way, step))).collect())
    };
    let mut found: Vec<Asset> =
        offers.iter().map(|offer| Asset { name: offer.name.clone(), ways: alone(offer) }).collect();
    for fuel in fuels(&offers) {
        for step in 0..hub.steps() {
            let stored: f64 = rooms.tanks(fuel).map(|tank| least(rooms.of_store(tank, 0, step))).sum();
            let mut spare = rooms.spare(fuel, step).left(values) + stored;
            let mut takers: Vec<(usize, f64)> = (0..offers.len())
                .filter_map(|place| Some((place, rooms.yield_from(&offers[place], fuel, step)?)))
                .collect();
            takers.sort_by(|first, second| second.1.total_cmp(&first.1));
            for (place, efficiency) in takers.into_iter().filter(|_| spare.is_finite()).collect::<Vec<_>>() {
                let up = &mut found[place].ways[0][step];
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
    let (assets, required) = (by_asset(hub, reserve, dispatch), required(hub, reserve, &dispatch.demand));
    let mut doubts = Vec::new();
    for (step, required) in required.iter().enumerate() {
        let (mut sure, mut doubtful) = (0.0, Vec::new());
        for (place, Asset { name, ways: [up, _] }) in
            assets.iter().enumerate().filter(|(_, asset)| asset.ways[0][step] > 0.0)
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
    let discharge = dispatch.of(dispatch.columns.components.storages[place].discharge)[step];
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
