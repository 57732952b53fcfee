//! The tables of a single run: its loads, and the hub's costs, margin and totals.

use super::cells::{amount, cost_breakdown, itemised, number};
use crate::model::PriceRule;
use crate::report::largest::{self, others_label};
use crate::report::table::Table;
use crate::report::view::{View, with_unit};
use crate::results::json::or_nan;
use crate::results::run::Run;
use crate::results::summary::{LoadOutcome, LoadSummary, Summary, without_noise};
use crate::words::percent_change;

/// The smaller loads beyond this number are summed. The table of the cost to serve lists every load.
const MAX_LOADS: usize = 15;

/// Returns each load's outcome with the hub and without it, and the change between the two.
pub fn loads(summary: &Summary, view: &View) -> Table {
    let mut title =
        String::from("Each load with and without the hub; the surplus is the gain over the reference price");
    if summary.loads.values().any(|load| load.bill.is_some_and(|bill| bill.tax != 0.0)) {
        title += ". The payment leaves out the tariff's tax, the surplus counts it, and none is paid without the hub";
    }
    let header = [
        "load".into(),
        String::new(),
        with_unit(if summary.has_devices() { "net energy" } else { "energy" }, &view.energy),
        with_unit("payment", &view.money),
        with_unit(if summary.has_devices() { "paid per import" } else { "avg price" }, &view.price),
        with_unit("peak", &view.power),
        "CSI".into(),
        with_unit("surplus", &view.money),
    ];
    let mut table = Table::new("loads", &title, header, 2);
    let compared = || summary.loads.values().filter(|load| load.without_hub.is_some());
    if compared().any(|load| load.households.is_some()) {
        table.add_note("With no hub, customers pay the supply's bare price, without the tariff's adder, and exports earn nothing");
    } else if compared().any(|load| without_noise(load.cross_subsidy, load.with_hub.payment) != 0.0) {
        table.add_note("With no hub, customers pay the supply's bare price, without the tariff's adder");
    }
    let loads = largest::loads(summary, MAX_LOADS);
    for (name, load) in loads.shown {
        table.add_row(&[view.name("load", name), "with hub".into()], &outcome_cells(&load.with_hub));
        if let Some(without_hub) = &load.without_hub {
            table.add_row(&[String::new(), "no hub".into()], &outcome_cells(without_hub));
            let pairs = comparable_values(without_hub).into_iter().zip(comparable_values(&load.with_hub));
            // The surplus is a change already, so its cell stays empty. So does that of a credit.
            let change = |(from, to): (f64, f64)| match load.households.is_some() && from.min(to) < 0.0 {
                true => String::new(),
                false => percent_change(from, to),
            };
            let mut changes: Vec<_> = pairs.map(change).chain([String::new()]).collect();
            // An energy that is net of exports may be near zero or negative.
            if load.households.as_ref().is_some_and(|households| households.exports > 0.0) {
                changes[0].clear();
            }
            table.add_row(&[String::new(), "change".into()], &changes);
        }
    }
    if !loads.others.is_empty() {
        let label = others_label(loads.others.len(), "load");
        table.add_row(&[label, "with hub".into()], &outcome_cells(&total_outcome(&loads.others)));
    }
    table
}

/// Sums the outcomes of several loads. Peaks and satisfaction indices do not add up, and are left undefined.
fn total_outcome(loads: &[(&str, &LoadSummary)]) -> LoadOutcome {
    let outcomes = || loads.iter().map(|(_, load)| &load.with_hub);
    let energy = outcomes().map(|outcome| outcome.energy).sum();
    let payment = outcomes().map(|outcome| outcome.payment).sum();
    let surplus_change = outcomes().map(|outcome| outcome.surplus_change).sum();
    let imports =
        |load: &LoadSummary| load.households.as_ref().map_or(load.with_hub.energy, |all| all.imports);
    LoadOutcome {
        energy,
        payment,
        average_price: payment / loads.iter().map(|(_, load)| imports(load)).sum::<f64>(),
        peak: f64::NAN,
        surplus_change,
        ..LoadOutcome::default()
    }
}

/// Returns the values that are compared in per cent, with and without the hub.
fn comparable_values(outcome: &LoadOutcome) -> [f64; 5] {
    [outcome.energy, outcome.payment, outcome.average_price, outcome.peak, or_nan(outcome.csi)]
}

fn outcome_cells(outcome: &LoadOutcome) -> Vec<String> {
    let surplus = outcome.surplus_change.map(|change| without_noise(change, outcome.payment));
    comparable_values(outcome).into_iter().map(number).chain([number(surplus)]).collect()
}

pub fn costs(summary: &Summary, view: &View) -> Table {
    cost_breakdown(&summary.costs, "hub cost", summary.hub_cost, view)
}

pub fn margin(run: &Run, view: &View) -> Table {
    let remainder = match run.heading.price_rule {
        PriceRule::Traced if run.summary.has_devices() => {
            "cost with no useful output, and the value of customers' net exports"
        }
        PriceRule::Traced => "cost with no useful output",
        PriceRule::Marginal => "the rent of marginal prices",
        PriceRule::InputPrice => "losses and running costs that it bills to nobody",
    };
    let title = format!("What separates payments from cost; the price rule leaves {remainder}");
    let mut table = itemised("margin", &title, &run.summary.margin.named(), view);
    table.add_row(&["hub margin".into()], &[amount(run.summary.hub_margin)]);
    table
}

/// Returns the totals of each supply, carrier and pollutant.
pub fn totals(summary: &Summary, view: &View) -> Table {
    let header = [
        "",
        &with_unit("energy", &view.energy),
        &with_unit("peak", &view.power),
        "load factor",
        &with_unit("emitted", &view.mass),
    ];
    let mut table = Table::new("hub", "What the hub buys, serves and emits", header, 1);
    for (verb, kind, profiles) in
        [("bought from", "supply", &summary.supplies), ("served as", "carrier", &summary.carriers)]
    {
        for (name, profile) in profiles {
            let cells =
                [number(profile.energy), number(profile.peak), number(profile.load_factor), String::new()];
            table.add_row(&[format!("{verb} {}", view.name(kind, name))], &cells);
        }
    }
    for (name, mass) in &summary.emissions {
        table.add_row(
            &[view.name("pollutant", name)],
            &[String::new(), String::new(), String::new(), number(*mass)],
        );
    }
    table
}

/// Returns what each source could give, and how much of that is curtailed.
pub fn sources(summary: &Summary, view: &View) -> Table {
    let [available, taken, curtailed] =
        ["available", "taken", "curtailed"].map(|name| with_unit(name, &view.energy));
    let header = ["source", &available, &taken, &curtailed, "curtailed (%)"];
    let mut table = Table::new("sources", "The hub's own generation", header, 1);
    for (name, source) in &summary.sources {
        let values =
            [source.available_energy, source.energy, source.curtailed_energy, 100.0 * source.curtailed_share];
        table.add_row(&[view.name("source", name)], &values.map(number));
    }
    table
}
