//! Tables about a hub and its customers.

use super::cells::{amount, cost_split, figure, itemised, with_unit};
use crate::case::schema::PriceRule;
use crate::report::table::Table;
use crate::report::units::Units;
use crate::results::check::Check;
use crate::results::compare::Comparison;
use crate::results::flexibility::Affordable;
use crate::results::json::or_nan;
use crate::results::run::Run;
use crate::results::summary::{LoadFigures, Summary, Welfare};
use crate::words::{percent_change, rounded};

pub fn loads(summary: &Summary, units: &Units) -> Table {
    let header = [
        ("energy", &units.energy),
        ("payment", &units.money),
        ("avg price", &units.price),
        ("peak", &units.power),
    ]
    .map(|(name, unit)| with_unit(name, unit));
    let header = ["load".into(), String::new()]
        .into_iter()
        .chain(header)
        .chain(["CSI".into(), with_unit("surplus", &units.money)]);
    let mut table = Table::new(
        "loads",
        "Each load with and without the hub; the surplus is the gain over the reference price",
        header,
        2,
    );
    for (name, load) in &summary.loads {
        table.rows.push(load_row(name, "with hub", &load.with_hub));
        if let Some(alone) = &load.without_hub {
            table.rows.push(load_row("", "no hub", alone));
            let mut changes = vec![String::new(), "change".into()];
            for (from, to) in comparable(alone).into_iter().zip(comparable(&load.with_hub)) {
                changes.push(percent_change(from, to));
            }
            // The surplus is a change already.
            changes.push(String::new());
            table.rows.push(changes);
        }
    }
    table
}

fn comparable(welfare: &Welfare) -> [f64; 5] {
    [welfare.energy, welfare.payment, welfare.average_price, welfare.peak, or_nan(welfare.csi)]
}

fn load_row(name: &str, label: &str, welfare: &Welfare) -> Vec<String> {
    let mut row = vec![name.into(), label.into()];
    row.extend(comparable(welfare).map(figure));
    row.push(figure(welfare.surplus_change));
    row
}

fn class_header(units: &Units) -> impl Iterator<Item = String> {
    ["pays", "costs", "cross-subsidy", "bill change", "surplus"]
        .map(|name| with_unit(name, &units.money))
        .into_iter()
        .chain(["CSI".into()])
}

fn class_cells(load: &LoadFigures) -> [String; 6] {
    let Welfare { payment, bill_change, surplus_change, csi, .. } = load.with_hub;
    [
        figure(payment),
        figure(load.cost_to_serve),
        figure(load.cross_subsidy),
        figure(bill_change),
        figure(surplus_change),
        figure(csi),
    ]
}

const CLASS_TITLE: &str =
    "What each load pays and costs to serve; bill change and surplus are against the reference price";

pub fn classes(summary: &Summary, units: &Units) -> Table {
    let mut table = Table::new(
        "customers",
        CLASS_TITLE,
        ["load".into()].into_iter().chain(class_header(units)).chain(["relative change".into()]),
        1,
    );
    for (name, load) in &summary.loads {
        let mut row = vec![name.clone()];
        row.extend(class_cells(load));
        row.push(figure(load.with_hub.relative_change));
        table.rows.push(row);
    }
    table
}

pub fn classes_by_variant(comparison: &Comparison, units: &Units) -> Table {
    let mut table = Table::new(
        "customers",
        CLASS_TITLE,
        ["variant".into(), "load".into()].into_iter().chain(class_header(units)),
        2,
    );
    for compared in &comparison.variants {
        for (name, load) in compared.summary().iter().flat_map(|summary| &summary.loads) {
            let mut row = vec![compared.variant.name.clone(), name.clone()];
            row.extend(class_cells(load));
            table.rows.push(row);
        }
    }
    table
}

pub fn costs(summary: &Summary, units: &Units) -> Table {
    cost_split(&summary.costs, "hub cost", summary.hub_cost, units)
}

pub fn margin(run: &Run, units: &Units) -> Table {
    let rule = match run.heading.price_rule {
        PriceRule::Traced => "cost with no useful output",
        PriceRule::Marginal => "the rent of marginal prices",
        PriceRule::InputPrice => "losses and running costs that it bills to nobody",
    };
    let title = format!("What separates payments from cost; the price rule leaves {rule}");
    let mut table = itemised("margin", &title, &run.summary.margin.named(), units);
    table.rows.push(vec!["hub margin".into(), amount(run.summary.hub_margin)]);
    table
}

pub fn profiles(summary: &Summary, units: &Units) -> Table {
    let header = [
        String::new(),
        with_unit("energy", &units.energy),
        with_unit("peak", &units.power),
        "load factor".into(),
        "emitted".into(),
    ];
    let mut table = Table::new("hub", "What the hub buys, serves and emits", header, 1);
    for (verb, profiles) in [("bought from", &summary.supplies), ("served as", &summary.carriers)] {
        for (name, profile) in profiles {
            let [energy, peak, factor] = [profile.energy, profile.peak, profile.load_factor].map(figure);
            table.rows.push(vec![format!("{verb} {name}"), energy, peak, factor, String::new()]);
        }
    }
    for (name, mass) in &summary.emissions {
        table.rows.push(vec![name.clone(), String::new(), String::new(), String::new(), figure(*mass)]);
    }
    table
}

pub fn information_gap(points: &[Affordable], units: &Units) -> Table {
    let header = ["allowance (%)".into(), "largest envelope (%)".into(), with_unit("hub cost", &units.money)];
    let mut table =
        Table::new("information_gap", "The renewable error that a cost allowance can bear", header, 0);
    for point in points {
        table.rows.push(vec![
            rounded(100.0 * point.allowance),
            rounded(100.0 * point.envelope),
            amount(point.hub_cost),
        ]);
    }
    table
}

pub fn components(check: &Check) -> Table {
    let mut table = Table::new("components", "Components", ["component", "carriers", "figures"], 3);
    table.rows = check.components.iter().map(|row| row.to_vec()).collect();
    table
}
