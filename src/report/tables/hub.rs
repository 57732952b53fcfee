//! Tables about a hub and its customers.

use super::{amount, figure, with_unit};
use crate::report::Units;
use crate::report::table::Table;
use crate::results::{fields, items, number, text};
use crate::words::{percent_change, rounded};
use serde_json::Value;

pub fn loads(summary: &Value, units: &Units) -> Table {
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
    const FIGURES: [&str; 6] = ["energy", "payment", "average_price", "peak", "csi", "surplus_change"];
    for (name, load) in fields(&summary["loads"]) {
        let row = |name: &str, label: &str, cell: &dyn Fn(&str) -> String| {
            [name.into(), label.into()].into_iter().chain(FIGURES.map(cell)).collect()
        };
        let alone = &load["without_hub"];
        table.rows.push(row(name, "with hub", &|field| figure(&load[field])));
        if !alone.is_null() {
            table.rows.push(row("", "no hub", &|field| figure(&alone[field])));
            table.rows.push(row("", "change", &|field| {
                if field == "surplus_change" {
                    String::new()
                } else {
                    percent_change(number(&alone[field]), number(&load[field]))
                }
            }));
        }
    }
    table
}

const CLASS_FIGURES: [&str; 5] =
    ["payment", "cost_to_serve", "cross_subsidy", "bill_change", "surplus_change"];

fn class_header(units: &Units) -> impl Iterator<Item = String> {
    ["pays", "costs", "cross-subsidy", "bill change", "surplus"]
        .map(|name| with_unit(name, &units.money))
        .into_iter()
        .chain(["CSI".into()])
}

fn class_cells(load: &Value) -> impl Iterator<Item = String> {
    CLASS_FIGURES.map(|field| figure(&load[field])).into_iter().chain([figure(&load["csi"])])
}

const CLASS_TITLE: &str =
    "What each load pays and costs to serve; bill change and surplus are against the reference price";

pub fn classes(summary: &Value, units: &Units) -> Table {
    let mut table = Table::new(
        "customers",
        CLASS_TITLE,
        ["load".into()].into_iter().chain(class_header(units)).chain(["relative change".into()]),
        1,
    );
    table.rows = fields(&summary["loads"])
        .map(|(name, load)| {
            [name.clone()]
                .into_iter()
                .chain(class_cells(load))
                .chain([figure(&load["relative_change"])])
                .collect()
        })
        .collect();
    table
}

pub fn classes_by_variant(summary: &Value, units: &Units) -> Table {
    let mut table = Table::new(
        "customers",
        CLASS_TITLE,
        ["variant".into(), "load".into()].into_iter().chain(class_header(units)),
        2,
    );
    for variant in items(&summary["variants"]) {
        table.rows.extend(fields(&variant["loads"]).map(|(name, load)| {
            [text(&variant["variant"]).into(), name.clone()].into_iter().chain(class_cells(load)).collect()
        }));
    }
    table
}

fn itemised(name: &'static str, title: &str, parts: &Value, total: (&str, &Value), units: &Units) -> Table {
    let mut table = Table::new(name, title, ["item".into(), with_unit("amount", &units.money)], 1);
    let label = |name: &str| {
        if name == "price_rule" { "left to the price rule".into() } else { name.replace('_', " ") }
    };
    table.rows = fields(parts)
        .filter(|(_, part)| number(part) != 0.0)
        .map(|(name, part)| vec![label(name), amount(part)])
        .collect();
    table.rows.push(vec![total.0.into(), amount(total.1)]);
    table
}

pub fn split(summary: &Value, units: &Units) -> Table {
    let total = if summary["hub_cost"].is_null() {
        ("operating cost a year", &summary["operating_cost"])
    } else {
        ("hub cost", &summary["hub_cost"])
    };
    itemised("costs", "The hub's costs", &summary["costs"], total, units)
}

pub fn margin(summary: &Value, units: &Units) -> Table {
    let rule = match text(&summary["price_rule"]) {
        "traced" => "cost with no useful output",
        "marginal" => "the rent of marginal prices",
        _ => "losses and running costs that it bills to nobody",
    };
    let title = format!("What separates payments from cost; the price rule leaves {rule}");
    itemised("margin", &title, &summary["margin"], ("hub margin", &summary["hub_margin"]), units)
}

pub fn profiles(summary: &Value, units: &Units) -> Table {
    let header = [
        String::new(),
        with_unit("energy", &units.energy),
        with_unit("peak", &units.power),
        "load factor".into(),
        "emitted".into(),
    ];
    let mut table = Table::new("hub", "What the hub buys, serves and emits", header, 1);
    for (verb, list) in [("bought from", "supplies"), ("served as", "carriers")] {
        let cells = |profile: &Value| ["energy", "peak", "load_factor"].map(|field| figure(&profile[field]));
        table.rows.extend(fields(&summary[list]).map(|(name, profile)| {
            [format!("{verb} {name}")].into_iter().chain(cells(profile)).chain([String::new()]).collect()
        }));
    }
    table.rows.extend(
        fields(&summary["emissions"]).map(|(name, mass)| {
            vec![name.clone(), String::new(), String::new(), String::new(), figure(mass)]
        }),
    );
    table
}

pub fn information_gap(summary: &Value, units: &Units) -> Table {
    let header = ["allowance (%)".into(), "largest envelope (%)".into(), with_unit("hub cost", &units.money)];
    let mut table =
        Table::new("information_gap", "The renewable error that a cost allowance can bear", header, 0);
    let percent = |value: &Value| rounded(100.0 * number(value));
    table.rows = items(&summary["information_gap"])
        .iter()
        .map(|point| {
            vec![percent(&point["allowance"]), percent(&point["envelope"]), amount(&point["hub_cost"])]
        })
        .collect();
    table
}

pub fn components(summary: &Value) -> Table {
    let mut table = Table::new("components", "Components", ["component", "carriers", "figures"], 3);
    table.rows = items(&summary["components"])
        .iter()
        .map(|row| (0..3).map(|column| text(&row[column]).into()).collect())
        .collect();
    table
}
