//! The reserve in a solved dispatch: what each asset could still provide, what is required, and which offers
//! are doubtful.

use super::assembler::Purpose;
use super::fuel_sharing::{self, Fuel, User};
use super::headroom::{Direction, Headrooms, Provider};
use super::solution::Dispatch;
use crate::hub::{Carrier, Hub, Mode, Reserve, Series, Storage, asked_for};

/// A shortfall below this share of a requirement or of a minimum rate is within the solver's tolerance.
const SHORTFALL_TOLERANCE: f64 = 1e-6;

/// The flexibility of one asset that provides the reserve.
pub struct Asset {
    pub name: String,
    provider: Provider,
    /// How far it could move in each step, in the order of [`Direction::BOTH`].
    by_direction: [Series; 2],
}

impl Asset {
    pub fn flexibility(&self, direction: Direction) -> &Series {
        &self.by_direction[direction as usize]
    }
}

/// The flexibility of each asset. A scarce fuel goes to the converters that make the most of it.
pub fn by_asset(hub: &Hub, reserve: &Reserve, dispatch: &Dispatch) -> Vec<Asset> {
    let purpose = Purpose::default();
    let headrooms = Headrooms::new(hub, &purpose, &dispatch.columns.components, reserve, f64::INFINITY);
    let values = &dispatch.solution.values;
    let offer = |provider, direction, step| headrooms.bounds(provider, direction, step).evaluate(values);
    let asset = |&provider: &Provider| Asset {
        name: provider.name(hub),
        provider,
        by_direction: Direction::BOTH
            .map(|direction| (0..hub.steps()).map(|step| offer(provider, direction, step)).collect()),
    };
    let mut assets: Vec<Asset> = headrooms.providers.iter().map(asset).collect();
    let fuels = headrooms.fuels();
    for step in 0..hub.steps() {
        let in_step = |&fuel: &Carrier| {
            let stored: f64 =
                headrooms.fuel_storages(fuel).map(|storage| offer(storage, Direction::Up, step)).sum();
            let user = |(offer, &provider)| {
                Some(User { offer, efficiency: headrooms.efficiency(provider, fuel, step)? })
            };
            Fuel {
                spare: headrooms.spare_fuel(fuel, step).evaluate(values) + stored,
                users: headrooms.providers.iter().enumerate().filter_map(user).collect(),
            }
        };
        let mut offers: Vec<f64> =
            assets.iter().map(|asset| asset.flexibility(Direction::Up)[step]).collect();
        fuel_sharing::share(&mut offers, fuels.iter().map(in_step).collect());
        for (asset, offer) in assets.iter_mut().zip(offers) {
            asset.by_direction[Direction::Up as usize][step] = offer;
        }
    }
    assets
}

/// The reserve that is required in each step, which is the same in both directions.
pub fn required(hub: &Hub, reserve: &Reserve, demand: &[Series]) -> Series {
    let load = |step: usize| {
        hub.loads
            .iter()
            .zip(demand)
            .filter(|(load, _)| load.carrier == reserve.carrier)
            .map(|(_, demand)| asked_for(demand[step]))
            .sum::<f64>()
    };
    (0..hub.steps())
        .map(|step| reserve.envelope * hub.renewable(reserve, step) + reserve.load_margin * load(step))
        .collect()
}

/// The linear bounds of `headroom` can overstate what an asset could do. This lists such assets, each with
/// the reason, if in some step the upward reserve would fall short without them.
pub fn doubtful_offers(hub: &Hub, reserve: &Reserve, dispatch: &Dispatch) -> Vec<(String, &'static str)> {
    let assets = by_asset(hub, reserve, dispatch);
    let mut doubts = Vec::new();
    for (step, required) in required(hub, reserve, &dispatch.demand).into_iter().enumerate() {
        let mut certain = 0.0;
        let mut doubtful = Vec::new();
        for asset in assets.iter().filter(|asset| asset.flexibility(Direction::Up)[step] > 0.0) {
            let offer = asset.flexibility(Direction::Up)[step];
            let reason = match asset.provider {
                Provider::Converter { converter, mode } => {
                    converter_doubt(hub, reserve, dispatch, &hub.converters[converter].modes[mode], step)
                }
                Provider::Storage(storage) => storage_doubt(hub, dispatch, storage, step, offer),
            };
            match reason {
                Some(reason) => doubtful.push((asset.name.clone(), reason)),
                None => certain += offer,
            }
        }
        doubtful.retain(|doubt| certain < required * (1.0 - SHORTFALL_TOLERANCE) && !doubts.contains(doubt));
        doubts.extend(doubtful);
    }
    doubts
}

/// Whether a storage is cyclic but can never be charged. The dispatch may still start it full, with energy
/// from nowhere.
fn has_unearned_stock(hub: &Hub, storage: &Storage) -> bool {
    let from = storage.charge_from;
    let is_ever_positive = |series: &[f64]| series.iter().any(|value| *value > 0.0);
    let is_fed = hub.supplies.iter().any(|supply| supply.carrier == from && is_ever_positive(&supply.max))
        || hub.sources.iter().any(|source| source.carrier == from && is_ever_positive(&source.profile))
        || hub.loads.iter().any(|load| load.carrier == from && load.may_export)
        || hub
            .converters
            .iter()
            .flat_map(|converter| &converter.modes)
            .any(|mode| mode.efficiency_to(from).is_some());
    storage.initial_level.is_none() && (!storage.can_charge() || !is_fed)
}

fn storage_doubt(
    hub: &Hub,
    dispatch: &Dispatch,
    index: usize,
    step: usize,
    offer: f64,
) -> Option<&'static str> {
    let storage = &hub.storages[index];
    if has_unearned_stock(hub, storage) {
        return Some("nothing can charge it, and it has no `initial_level`");
    }
    let discharge = dispatch.of(dispatch.columns.components.storages[index].discharge)[step];
    (discharge + offer < storage.discharge.min * (1.0 - SHORTFALL_TOLERANCE))
        .then_some("it holds too little to keep up its `min_discharge`")
}

fn converter_doubt(
    hub: &Hub,
    reserve: &Reserve,
    dispatch: &Dispatch,
    mode: &Mode,
    step: usize,
) -> Option<&'static str> {
    if hub
        .storages
        .iter()
        .any(|storage| mode.intake(storage.carrier, step) > 0.0 && has_unearned_stock(hub, storage))
    {
        return Some("nothing can fill the store of its input, which has no `initial_level`");
    }
    let has_outlet = |carrier: Carrier| {
        hub.loads
            .iter()
            .zip(&dispatch.served)
            .any(|(load, served)| load.carrier == carrier && served[step] > 0.0)
            || hub.dumps.iter().any(|dump| dump.carrier == carrier && dump.max[step] > 0.0)
            || hub.supplies.iter().any(|supply| supply.carrier == carrier && supply.export.is_some())
            || hub
                .storages
                .iter()
                .any(|storage| storage.charge_from == carrier && storage.charge.max[step] > 0.0)
            || hub
                .converters
                .iter()
                .flat_map(|converter| &converter.modes)
                .any(|mode| mode.intake(carrier, step) > 0.0)
    };
    let mut by_products = mode
        .outputs
        .iter()
        .filter(|output| output.carrier != reserve.carrier && output.efficiency[step] > 0.0);
    by_products
        .any(|output| !has_outlet(output.carrier))
        .then_some("its other output would have nowhere to go")
}
