//! The tables of a single run: its loads, and the hub's costs, margin and totals.

use super::cells::{amount, cost_breakdown, header, itemised, number};
use crate::model::PriceRule;
use crate::report::findings::change::index;
use crate::report::largest::{self, others_label};
use crate::report::table::{Cell, Table};
use crate::report::view::{View, with_unit};
use crate::results::run::Run;
use crate::results::summary::{LoadOutcome, LoadSummary, Summary, without_noise};
use crate::words::percent_change;

/// The smaller loads beyond this number are summed. The table of the cost to serve lists every load.
const MAX_LOADS: usize = 15;
const WITH_HUB: &str = "with hub";
const NO_HUB: &str = "no hub";

/// Returns what each load takes and pays, and the same without the hub for the loads that are compared with that.
pub fn loads(summary: &Summary, view: &View) -> Table {
    let header = [
        "load".into(),
        String::new(),
        with_unit(if summary.has_devices() { "net energy" } else { "energy" }, &view.energy),
        with_unit("payment", &view.money),
        with_unit("mean price", &view.price),
        with_unit("peak", &view.power),
    ];
    let mut table = Table::new("loads", "What each load takes and pays", header, 2);
    if summary.has_devices() {
        table.add_note(
            "Net energy is imports less exports, and the mean price is the payment for each unit imported",
        );
    }
    if summary.loads.values().any(|load| load.bill.is_some_and(|bill| bill.tax != 0.0)) {
        table.add_note("The payment leaves out tax");
    }
    let compared = || summary.loads.values().filter(|load| load.without_hub.is_some());
    if compared().any(|load| load.households.is_some()) {
        table.add_note("With no hub, customers pay the supply's bare price, with nothing that the tariff adds, and exports earn nothing");
    } else if compared().any(|load| without_noise(load.cross_subsidy, load.with_hub.payment) != 0.0) {
        table.add_note(
            "With no hub, customers pay the supply's bare price, with nothing that the tariff adds",
        );
    }
    let loads = largest::loads(summary, MAX_LOADS);
    for (name, load) in loads.shown {
        table.add_row(&[view.name("load", name), WITH_HUB.into()], &amounts(&load.with_hub).map(number));
        if let Some(without_hub) = &load.without_hub {
            table.add_row(&[String::new(), NO_HUB.into()], &amounts(without_hub).map(number));
            let pairs = amounts(without_hub).into_iter().zip(amounts(&load.with_hub));
            // A percentage of a credit would be misread.
            let change = |(from, to): (f64, f64)| {
                if from.min(to) < 0.0 {
                    Cell::default()
                } else {
                    Cell::number(100.0 * (to - from) / from, |_| percent_change(from, to))
                }
            };
            let mut changes: Vec<_> = pairs.map(change).collect();
            // An energy that is net of exports may be near zero or negative.
            if load.households.as_ref().is_some_and(|households| households.exports > 0.0) {
                changes[0] = Cell::default();
            }
            table.add_row(&[String::new(), "change".into()], &changes);
        }
    }
    if !loads.others.is_empty() {
        let label = others_label(loads.others.len(), "load");
        table.add_row(&[label, WITH_HUB.into()], &total_amounts(&loads.others).map(number));
    }
    without_sole_situation(table)
}

/// Returns the indices and the surplus of each load that moved, or that has a reference price.
pub fn satisfaction(summary: &Summary, view: &View) -> Table {
    let header = header(&["load", "", "comfort index", "spending index", "CSI"], &["surplus"], view);
    let mut table = Table::new("satisfaction", "How customers fare (higher is better)", header, 2);
    let loads = largest::loads(summary, MAX_LOADS);
    if !loads.others.is_empty() {
        table.add_note(format!("The {} are in summary.json", others_label(loads.others.len(), "load")));
    }
    for (name, load) in loads.shown {
        let has_moved = load.with_hub.comfort_index.is_some_and(|comfort| index(comfort) != index(1.0));
        if has_moved || load.with_hub.surplus_change.is_some() {
            table.add_row(&[view.name("load", name), WITH_HUB.into()], &satisfaction_cells(&load.with_hub));
            if let Some(without_hub) = &load.without_hub {
                table.add_row(&[String::new(), NO_HUB.into()], &satisfaction_cells(without_hub));
            }
        }
    }
    without_sole_situation(table)
}

/// The cells for the comfort index, the spending index, the CSI and the surplus.
pub fn satisfaction_cells(outcome: &LoadOutcome) -> [Cell; 4] {
    let [comfort, spending] =
        [outcome.comfort_index, outcome.spending_index].map(|value| Cell::number(value, index));
    let surplus = outcome.surplus_change.map(|change| without_noise(change, outcome.payment));
    [comfort, spending, number(outcome.csi), number(surplus)]
}

/// Removes the column that tells the rows with the hub from those without it, if there are none of the latter.
fn without_sole_situation(mut table: Table) -> Table {
    if table.rows.iter().all(|row| row[1] == WITH_HUB) {
        table.remove_column(1);
    }
    table
}

fn amounts(outcome: &LoadOutcome) -> [f64; 4] {
    [outcome.energy, outcome.payment, outcome.average_price, outcome.peak]
}

/// The [`amounts`] of several loads together. Peaks do not add up, so theirs is undefined.
fn total_amounts(loads: &[(&str, &LoadSummary)]) -> [f64; 4] {
    let total = |amount: fn(&LoadSummary) -> f64| loads.iter().map(|(_, load)| amount(load)).sum::<f64>();
    let payment = total(|load| load.with_hub.payment);
    let imports = total(|load| load.households.as_ref().map_or(load.with_hub.energy, |all| all.imports));
    [total(|load| load.with_hub.energy), payment, payment / imports, f64::NAN]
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
        PriceRule::Marginal => "what marginal prices collect beyond the average cost",
        PriceRule::InputPrice => "losses and running costs that it bills to nobody",
    };
    let mut table =
        itemised("margin", "Where the hub's margin comes from", &run.summary.margin.named(), view);
    table.says_nothing = table.rows.is_empty();
    if run.summary.margin.price_rule != 0.0 {
        table.add_note(format!("What is left to the price rule is {remainder}"));
    }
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
    table.add_detail("The load factor is the mean power divided by the peak");
    for (verb, kind, profiles) in
        [("bought from", "supply", &summary.supplies), ("served as", "carrier", &summary.carriers)]
    {
        for (name, profile) in profiles {
            let cells =
                [number(profile.energy), number(profile.peak), number(profile.load_factor), Cell::default()];
            table.add_row(&[format!("{verb} {}", view.name(kind, name))], &cells);
        }
    }
    for (name, mass) in &summary.emissions {
        table.add_row(
            &[view.name("pollutant", name)],
            &[Cell::default(), Cell::default(), Cell::default(), number(*mass)],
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
