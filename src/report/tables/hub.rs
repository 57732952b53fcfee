//! Tables about a hub and its customers.

use super::cells::{amount, cost_split, figure, itemised, with_unit};
use crate::model::PriceRule;
use crate::report::figures::largest;
use crate::report::table::Table;
use crate::report::view::View;
use crate::results::check::Check;
use crate::results::compare::Comparison;
use crate::results::flexibility::Affordable;
use crate::results::json::or_nan;
use crate::results::run::Run;
use crate::results::summary::{LoadFigures, Summary, Welfare};
use crate::words::{percent_change, rounded};

/// The table of what each pays and costs has them all.
const MOST_LOADS: usize = 15;

pub fn loads(summary: &Summary, view: &View) -> Table {
    let header = [
        ("energy", &view.energy),
        ("payment", &view.money),
        ("avg price", &view.price),
        ("peak", &view.power),
    ]
    .map(|(name, unit)| with_unit(name, unit));
    let header = ["load".into(), String::new()]
        .into_iter()
        .chain(header)
        .chain(["CSI".into(), with_unit("surplus", &view.money)]);
    let mut table = Table::new(
        "loads",
        match summary.loads.values().any(|load| load.bill.is_some_and(|bill| bill.tax != 0.0)) {
            true => {
                "Each load with and without the hub; the surplus is the gain over the reference price. The payment leaves out the tariff's tax, the surplus counts it, and none is paid without the hub"
            }
            false => "Each load with and without the hub; the surplus is the gain over the reference price",
        },
        header,
        2,
    );
    let (shown, rest) =
        largest::split(summary.loads.iter().map(|entry| (entry, entry.1.with_hub.energy)), MOST_LOADS);
    for (name, load) in shown {
        table.rows.push(load_row(&view.name("load", name), "with hub", &load.with_hub));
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
    if !rest.is_empty() {
        let sum = |figure: fn(&Welfare) -> Option<f64>| {
            rest.iter().map(|(_, load)| figure(&load.with_hub)).sum::<Option<f64>>()
        };
        let [energy, payment] = [sum(|own| Some(own.energy)), sum(|own| Some(own.payment))].map(or_nan);
        let sums = Welfare {
            energy,
            payment,
            average_price: payment / energy,
            peak: f64::NAN,
            surplus_change: sum(|own| own.surplus_change),
            ..Welfare::default()
        };
        table.rows.push(load_row(&largest::others(rest.len(), "load"), "with hub", &sums));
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

fn class_header(view: &View) -> impl Iterator<Item = String> {
    ["pays", "costs", "paid beyond cost", "bill change", "surplus"]
        .map(|name| with_unit(name, &view.money))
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

pub fn classes(summary: &Summary, view: &View) -> Table {
    let mut table = Table::new(
        "customers",
        CLASS_TITLE,
        ["load".into()].into_iter().chain(class_header(view)).chain(["relative change".into()]),
        1,
    );
    for (name, load) in &summary.loads {
        let mut row = vec![view.name("load", name)];
        row.extend(class_cells(load));
        row.push(figure(load.with_hub.relative_change));
        table.rows.push(row);
    }
    table
}

pub fn classes_by_variant(comparison: &Comparison, view: &View) -> Table {
    let mut table = Table::new(
        "customers",
        CLASS_TITLE,
        ["variant".into(), "load".into()].into_iter().chain(class_header(view)),
        2,
    );
    for compared in &comparison.variants {
        for (name, load) in compared.summary().iter().flat_map(|summary| &summary.loads) {
            let mut row = vec![view.name("variant", &compared.variant.name), view.name("load", name)];
            row.extend(class_cells(load));
            table.rows.push(row);
        }
    }
    table
}

pub fn costs(summary: &Summary, view: &View) -> Table {
    cost_split(&summary.costs, "hub cost", summary.hub_cost, view)
}

pub fn margin(run: &Run, view: &View) -> Table {
    let rule = match run.heading.price_rule {
        PriceRule::Traced => "cost with no useful output",
        PriceRule::Marginal => "the rent of marginal prices",
        PriceRule::InputPrice => "losses and running costs that it bills to nobody",
    };
    let title = format!("What separates payments from cost; the price rule leaves {rule}");
    let mut table = itemised("margin", &title, &run.summary.margin.named(), view);
    table.rows.push(vec!["hub margin".into(), amount(run.summary.hub_margin)]);
    table
}

pub fn profiles(summary: &Summary, view: &View) -> Table {
    let header = [
        String::new(),
        with_unit("energy", &view.energy),
        with_unit("peak", &view.power),
        "load factor".into(),
        "emitted".into(),
    ];
    let mut table = Table::new("hub", "What the hub buys, serves and emits", header, 1);
    for (verb, kind, profiles) in
        [("bought from", "supply", &summary.supplies), ("served as", "carrier", &summary.carriers)]
    {
        for (name, profile) in profiles {
            let [energy, peak, factor] = [profile.energy, profile.peak, profile.load_factor].map(figure);
            table.rows.push(vec![
                format!("{verb} {}", view.name(kind, name)),
                energy,
                peak,
                factor,
                String::new(),
            ]);
        }
    }
    for (name, mass) in &summary.emissions {
        table.rows.push(vec![
            view.name("pollutant", name),
            String::new(),
            String::new(),
            String::new(),
            figure(*mass),
        ]);
    }
    table
}

pub fn information_gap(points: &[Affordable], view: &View) -> Table {
    let header = ["allowance (%)".into(), "largest envelope (%)".into(), with_unit("hub cost", &view.money)];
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
