//! What a sweep varies, and which results it draws, if the user does not say.

use crate::case::Document;
use crate::case::keys::join;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::results::sweep::VARIANT;
use crate::summarise::devices::main_results;
use crate::summarise::index_names;
use toml::Value;

/// Returns the `sweep.vary` table of the default sweep, which varies the self-elasticity of the first elastic load
/// against its cross-elasticity. The ranges are multiples of the stated values. Where no `self` is stated, as with a
/// matrix, the factors `self_scale` and `cross_scale` are varied instead. The substitution form has its two numbers
/// varied, or else `self_scale` alone.
pub fn default_ranges(document: &Document, sampled: bool) -> Result<toml::Table> {
    let model = document.model()?;
    let load =
        in_file_order(document, &model).into_iter().find(|&load| model.customers[load].elasticity.is_some());
    let load = load.ok_or_else(|| {
        Error::input("no load is elastic, so there is no usual sweep")
            .at_key("sweep")
            .mend("say what to vary with --vary KEY=LOW:HIGH:COUNT")
    })?;
    let key = |field: &str| format!("{}.elasticity.{field}", join("load", &model.hub.loads[load].name));
    let stated = |field: &str| document.number(&key(field)).filter(|value| *value != 0.0);
    let range = |low: f64, high: f64, count: usize| {
        Value::String(if sampled { format!("{low}:{high}") } else { format!("{low}:{high}:{count}") })
    };
    if model.customers[load].elasticity.as_ref().is_some_and(|elasticity| elasticity.substitution.is_some()) {
        return Ok(toml::Table::from_iter(match stated("substitution") {
            Some(within) => vec![
                (key("substitution"), range(2.5 * within, 0.25 * within, 10)),
                (key("daily"), range(stated("daily").map_or(within / 2.0, |daily| 2.0 * daily), 0.0, 11)),
            ],
            None => vec![(key("self_scale"), range(0.25, 2.5, 10))],
        }));
    }
    Ok(toml::Table::from_iter(match stated("self") {
        Some(diagonal) => [
            (key("self"), range(2.5 * diagonal, 0.25 * diagonal, 10)),
            (
                key("cross"),
                range(0.0, stated("cross").map_or(diagonal.abs() / 25.0, |cross| 2.0 * cross), 11),
            ),
        ],
        None => [(key("self_scale"), range(0.25, 2.5, 10)), (key("cross_scale"), range(0.0, 2.0, 11))],
    }))
}

/// Names the results to draw if the user names none: the hub's cost, and the main results of the load that is
/// varied, or else of the first elastic load.
pub fn default_metrics(varied_keys: &[&str], document: &Document, model: &Model) -> Vec<String> {
    let loads = &model.hub.loads;
    let order = in_file_order(document, model);
    let is_varied = |load: &&usize| {
        let prefix = join("load", &loads[**load].name) + ".";
        varied_keys.iter().any(|key| key.starts_with(&prefix))
    };
    let is_elastic = |load: &&usize| model.customers[**load].responds();
    let load = order.iter().find(is_varied).or(order.iter().find(is_elastic)).or(order.first());
    let load = load.copied().unwrap_or(0);
    let load_metrics =
        ["csi", "payment", "energy", "peak"].map(|field| format!("loads.{}.{field}", loads[load].name));
    // Variants are mostly tariffs, and a lower cost may only mean that people consumed less, so welfare is shown
    // too.
    let welfare = [format!("loads.{}.surplus_change", loads[load].name), "hub_margin".into()];
    let has_variants = varied_keys.contains(&VARIANT);
    let mut metrics = main_results(&model.hub, &loads[load], &model.customers[load]);
    metrics
        .extend(welfare.into_iter().filter(|_| has_variants).chain(load_metrics).chain(["hub_cost".into()]));
    metrics.extend(index_names(&loads[load], &model.customers[load]));
    metrics
}

/// Returns the indices of the loads in the order of the case file. The model has them in the order of their names.
fn in_file_order(document: &Document, model: &Model) -> Vec<usize> {
    let written = document.get("load").and_then(Value::as_table).into_iter().flat_map(toml::Table::keys);
    written.filter_map(|name| model.hub.loads.iter().position(|load| load.name == *name)).collect()
}
