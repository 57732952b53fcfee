//! Warns of a hub that gains by wasting energy, in a dump or in the losses of a store.

use crate::dispatch::Dispatch;
use crate::hub::{Carrier, Hub, Series, Source, Storage};
use crate::model::Model;
use crate::words::rounded;

/// Energy below this share of what a source has available is the solver's rounding.
const ROUNDING: f64 = 1e-6;

/// The likely reason why either-or rules bind. A store would waste a carrier by charging and discharging at once if it
/// could, either to save a curtailment cost or because a by-product has no outlet.
pub fn cause_of_binding_rules(hub: &Hub, dispatch: &Dispatch) -> Option<String> {
    let has_negative_value = |carrier| {
        let prices = dispatch.marginal_price(hub, carrier);
        let supplies_cost_money = |step: usize| hub.supplies.iter().all(|supply| supply.price[step] > 0.0);
        (0..prices.len()).any(|step| prices[step] < 0.0 && supplies_cost_money(step))
    };
    let stores = || hub.storages.iter().filter(|storage| storage.exclusive && could_waste(storage));
    for (source, columns) in hub.sources.iter().zip(&dispatch.columns.components.sources) {
        let output = dispatch.of(columns.output);
        let is_curtailed = |step: usize| {
            source.curtailment_cost[step] > 0.0
                && output[step] < (1.0 - ROUNDING) * source.rating * source.profile[step]
        };
        let has_surplus = source.has_curtailment_cost()
            && ((0..hub.steps()).any(is_curtailed) || has_negative_value(source.carrier));
        let is_reached = |storage: &&Storage| {
            storage.charge_from == source.carrier || has_negative_value(storage.charge_from)
        };
        if has_surplus && let Some(storage) = stores().find(is_reached) {
            return Some(format!(
                "the `curtailment_cost` of `source.{}` seems to be the cause, as it pays `storage.{}` to lose energy by charging and discharging",
                source.name, storage.name
            ));
        }
    }
    let is_by_product = |carrier| {
        let mut modes = hub.converters.iter().flat_map(|converter| &converter.modes);
        modes.any(|mode| mode.outputs.len() > 1 && mode.efficiency_to(carrier).is_some())
    };
    let has_dump = |carrier| hub.dumps.iter().any(|dump| dump.carrier == carrier);
    let mut stored = stores().map(|storage| storage.carrier);
    let carrier = stored
        .find(|&carrier| is_by_product(carrier) && has_negative_value(carrier) && !has_dump(carrier))?;
    let name = &hub.carriers[carrier.0];
    Some(format!("surplus `{name}` seems to be the cause, and a dump for it would remove that"))
}

/// Whether charging and discharging at once would take more of a carrier than it gives back.
fn could_waste(Storage { charge, discharge, carrier, charge_from, .. }: &Storage) -> bool {
    (0..charge.max.len()).any(|step| {
        let is_lossy = charge.efficiency[step] * discharge.efficiency[step] < 1.0 || carrier != charge_from;
        is_lossy && charge.max[step] > 0.0 && discharge.max[step] > 0.0
    })
}

/// A warning for each carrier that is thrown away while a source with a curtailment cost feeds it.
pub fn hidden_curtailment(model: &Model, dispatch: &Dispatch) -> Vec<String> {
    let hub = &*model.hub;
    let of_carrier = |carrier: Carrier| {
        let all = hub.sources.iter().zip(&dispatch.columns.components.sources);
        let sources: Vec<(&Source, &[f64])> = all
            .filter(|(source, _)| source.carrier == carrier && source.has_curtailment_cost())
            .map(|(source, columns)| (source, dispatch.of(columns.output)))
            .collect();
        if sources.is_empty() {
            return None;
        }
        let charged_output = |step: usize| -> f64 {
            let charged = sources.iter().filter(|(source, _)| source.curtailment_cost[step] > 0.0);
            charged.map(|(_, output)| output[step]).sum()
        };
        let mut left: Series = (0..hub.steps()).map(charged_output).collect();
        let least = ROUNDING * hub.energy(&left);
        let mut parts = Vec::new();
        for (name, mut wasted) in outlets(hub, dispatch, carrier) {
            for (wasted, left) in wasted.iter_mut().zip(&mut left) {
                *wasted = wasted.min(*left);
                *left -= *wasted;
            }
            let energy = hub.energy(&wasted);
            if energy > least {
                parts.push(format!("{} {}h {name}", rounded(energy), model.units.power));
            }
        }
        let names: Vec<String> =
            sources.iter().map(|(source, _)| format!("`source.{}`", source.name)).collect();
        (!parts.is_empty()).then(|| {
            format!(
                "the hub avoids the `curtailment_cost` of {} by throwing `{}` away, which does not count as curtailed: {}",
                names.join(" and "),
                hub.carriers[carrier.0],
                parts.join("; ")
            )
        })
    };
    (0..hub.carriers.len()).map(Carrier).filter_map(of_carrier).collect()
}

/// The power of a carrier that each dump and store throws away, with the words that say where, and how to stop it.
fn outlets(hub: &Hub, dispatch: &Dispatch, carrier: Carrier) -> Vec<(String, Series)> {
    let components = &dispatch.columns.components;
    let mut outlets = Vec::new();
    for (dump, &input) in hub.dumps.iter().zip(&components.dumps).filter(|(dump, _)| dump.carrier == carrier)
    {
        // A dump that pays for what it takes is a buyer.
        let wasted = |(input, cost): (&f64, &f64)| if *cost < 0.0 { 0.0 } else { *input };
        let words =
            format!("in `dump.{}`, which a `cost` above the curtailment cost would prevent", dump.name);
        outlets.push((words, dispatch.of(input).iter().zip(&dump.cost).map(wasted).collect()));
    }
    for (storage, columns) in hub.storages.iter().zip(&components.storages) {
        if storage.exclusive || storage.carrier != carrier || storage.charge_from != carrier {
            continue;
        }
        let lost = |step: usize| {
            let into = storage.charge.efficiency[step];
            let out = storage.discharge.efficiency[step];
            let through =
                (dispatch.of(columns.charge)[step] * into).min(dispatch.of(columns.discharge)[step] / out);
            through * (1.0 / into - out)
        };
        let words = format!(
            "by charging and discharging `storage.{}` at once, which `exclusive = true` would prevent",
            storage.name
        );
        outlets.push((words, (0..hub.steps()).map(lost).collect()));
    }
    outlets
}
