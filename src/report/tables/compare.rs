//! The two main tables of `compare`: the totals of each variant, and how each load fares in it.

use super::cells::{amount, decimals, header, number};
use crate::report::table::Table;
use crate::report::view::{View, with_unit};
use crate::results::compare::{Compared, Comparison};
use crate::results::json::defined;
use crate::results::summary::without_noise;

pub fn variants(comparison: &Comparison, view: &View) -> Table {
    let carriers = comparison.names(|summary| &summary.carriers);
    let pollutants = comparison.names(|summary| &summary.emissions);
    // The owners of devices have savings too.
    let saving = if comparison.has_devices() { "hub saves" } else { "saving" };
    let mut header =
        header(&["variant"], &["welfare gain", "without device costs", "hub cost", saving], view);
    header.extend([with_unit(saving, "%"), with_unit("hub's margin", &view.money)]);
    let named = |kind: &str, name: &str, result: &str| format!("{} {result}", view.name(kind, name));
    header.extend(carriers.iter().map(|name| with_unit(&named("carrier", name, "peak"), &view.power)));
    header.extend(pollutants.iter().map(|name| with_unit(&named("pollutant", name, "emitted"), &view.mass)));
    let mut table =
        Table::new("variants", "The variants, with gains and savings against the first", header, 1);
    table.is_compact = true;

    let has_rivals = comparison.variants.len() > 1;
    let responds = comparison.demand_responds() && has_rivals;
    let has_smoothing_cost = comparison.has_smoothing_cost() && has_rivals;
    let turnover = comparison.turnover();
    let has_margin = comparison.summaries().any(|summary| without_noise(summary.hub_margin, turnover) != 0.0);
    // A percentage of an income would be misread.
    let has_percentages = has_rivals && comparison.summaries().all(|summary| summary.hub_cost > 0.0);
    // Beside the welfare, a terminal has room for only one form of the saving.
    let has_saving = has_rivals && (view.has_theme() || !responds || !has_percentages);
    for compared in &comparison.variants {
        let summary = compared.summary();
        let share = defined(compared.saving_share).filter(|_| has_percentages);
        let mut cells = vec![
            amount(compared.welfare_change.filter(|_| responds)),
            amount(comparison.welfare_without_device_costs(compared).filter(|_| has_smoothing_cost)),
            amount(summary.map(|summary| summary.hub_cost)),
            amount(compared.saving.filter(|_| has_saving)),
            decimals(share.map(|share| 100.0 * share), 2),
            amount(summary.filter(|_| has_margin).map(|summary| without_noise(summary.hub_margin, turnover))),
        ];
        cells.extend(carriers.iter().map(|carrier| number(compared.peak(carrier))));
        cells.extend(pollutants.iter().map(|pollutant| number(compared.emission(pollutant))));
        table.add_row(&[view.variant_with_status(&compared.variant)], &cells);
    }
    if has_smoothing_cost {
        table.add_note(
            "The welfare gain counts the costs of running customers' devices, which rest in part on an assumption. The \
             next column is that gain without them",
        );
    }
    table
}

/// Each load's bill, gain and satisfaction in each variant. The rows of one load stand together, to be compared.
pub fn loads(comparison: &Comparison, view: &View) -> Table {
    let mut header = header(&["load", "variant"], &["bill", "gain"], view);
    header.extend(["comfort", "spending", "CSI"].map(String::from));
    let title = "Each load, with its gain against the first variant";
    let mut table = Table::new("variant_loads", title, header, 2);
    let first = &comparison.variants[0];
    let turnover = comparison.turnover();
    let solved = || comparison.variants.iter().filter(|compared| compared.summary().is_some());
    // A comfort of 1 in every row only says that nothing moves.
    let mut all = comparison.summaries().flat_map(|summary| summary.loads.values());
    let has_comfort = all.any(|load| load.with_hub.comfort_index.is_some_and(|index| index < 1.0));
    let index = |value: Option<f64>| decimals(value, 3);
    for name in comparison.names(|summary| &summary.loads) {
        let gain = |compared: &Compared| {
            compared.welfare_change.filter(|_| comparison.variants.len() > 1)?;
            let gain = compared.load(&name)?.net_benefit() - first.load(&name)?.net_benefit();
            Some(without_noise(gain, turnover))
        };
        for (compared, load) in solved().filter_map(|compared| Some((compared, compared.load(&name)?))) {
            let cells = [
                amount(load.total_bill()),
                amount(gain(compared)),
                index(load.with_hub.comfort_index.filter(|_| has_comfort)),
                index(load.with_hub.spending_index),
                number(load.with_hub.csi),
            ];
            table.add_row(&[view.name("load", &name), view.variant_with_status(&compared.variant)], &cells);
        }
    }
    let mut all = comparison.summaries().flat_map(|summary| summary.loads.values());
    table.add_note(match all.any(|load| load.programmes.is_some()) {
        true => "Gain: the change of surplus, plus that of programmes' rewards less the value of the load that they cut",
        false => "Gain: the change of surplus",
    });
    table
}
