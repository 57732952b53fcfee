//! Each command's summary tables.

use super::Units;
use super::table::Table;
use crate::results::{RUNS, Results, fields, items, number, text, texts};
use crate::statistics::{extent, quantile};
use crate::words::{money, percent_change, rounded};
use indexmap::IndexSet;
use serde_json::Value;

/// The terminal shows the main tables, and the report `all`.
pub fn tables(results: &Results, all: bool) -> Vec<Table> {
    let (summary, units) = (&results.summary, &Units::of(results));
    let (main, more) = match results.command() {
        "run" => (
            vec![loads(summary, units)],
            vec![
                classes(summary, units),
                split(summary, units),
                margin(summary, units),
                profiles(summary, units),
            ],
        ),
        "flexibility" => {
            (vec![loads(summary, units), information_gap(summary, units)], vec![split(summary, units)])
        }
        "compare"
            if fields(&summary["variants"][0]["loads"])
                .filter(|(_, load)| load["csi"].is_number())
                .count()
                > 1 =>
        {
            (vec![variants(summary, units), classes_by_variant(summary, units)], vec![])
        }
        "compare" => (vec![variants(summary, units)], vec![classes_by_variant(summary, units)]),
        "sweep" => (vec![ranges(results, units), indices(results, units)], vec![]),
        "scenarios" => (vec![spread(summary, units)], vec![]),
        "plan" => (vec![sizes(summary, units), plan_costs(summary, units)], vec![split(summary, units)]),
        "plan-variants" => (vec![plans(summary, units)], vec![]),
        "check" => (vec![components(summary)], vec![]),
        "fit" => (vec![terms(summary)], vec![]),
        _ => (vec![], vec![]),
    };
    main.into_iter()
        .chain(more.into_iter().filter(|_| all))
        .filter(|table| !table.rows.is_empty())
        .map(Table::without_empty_columns)
        .collect()
}

fn figure(value: &Value) -> String {
    rounded(number(value))
}

fn amount(value: &Value) -> String {
    money(number(value))
}

fn with_unit(name: &str, unit: &str) -> String {
    format!("{name} ({unit})")
}

fn loads(summary: &Value, units: &Units) -> Table {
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

fn classes(summary: &Value, units: &Units) -> Table {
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

fn classes_by_variant(summary: &Value, units: &Units) -> Table {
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

fn split(summary: &Value, units: &Units) -> Table {
    let total = if summary["hub_cost"].is_null() {
        ("operating cost a year", &summary["operating_cost"])
    } else {
        ("hub cost", &summary["hub_cost"])
    };
    itemised("costs", "The hub's costs", &summary["costs"], total, units)
}

fn margin(summary: &Value, units: &Units) -> Table {
    let rule = match text(&summary["price_rule"]) {
        "traced" => "cost with no useful output",
        "marginal" => "the rent of marginal prices",
        _ => "losses and running costs that it bills to nobody",
    };
    let title = format!("What separates payments from cost; the price rule leaves {rule}");
    itemised("margin", &title, &summary["margin"], ("hub margin", &summary["hub_margin"]), units)
}

fn profiles(summary: &Value, units: &Units) -> Table {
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

fn information_gap(summary: &Value, units: &Units) -> Table {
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

/// The names under `field` in any variant.
pub(super) fn names_under<'a>(variants: &'a [Value], field: &str) -> IndexSet<&'a String> {
    variants.iter().flat_map(|variant| fields(&variant[field])).map(|(name, _)| name).collect()
}

pub(super) fn marked(variant: &Value) -> String {
    let (name, status) = (text(&variant["variant"]), text(&variant["status"]));
    if status == "converged" { name.into() } else { format!("{name} [{status}]") }
}

fn variants(summary: &Value, units: &Units) -> Table {
    let variants = items(&summary["variants"]);
    let (carriers, pollutants, loads) = (
        names_under(variants, "carriers"),
        names_under(variants, "emissions"),
        names_under(variants, "loads"),
    );
    let mut header = vec![
        "variant".into(),
        with_unit("hub cost", &units.money),
        with_unit("saving", &units.money),
        "saving (%)".into(),
        with_unit("margin", &units.money),
    ];
    header.extend(carriers.iter().map(|carrier| with_unit(carrier, &format!("peak {}", units.power))));
    header.extend(pollutants.iter().map(|pollutant| with_unit(pollutant, "emitted")));
    let several = loads.iter().filter(|load| variants[0]["loads"][load]["csi"].is_number()).count() > 1;
    // With several elastic loads their own table has these.
    let loads: Vec<_> = loads.into_iter().filter(|_| !several).collect();
    header.extend(loads.iter().map(|load| with_unit(load, "CSI")));
    let mut table = Table::new("variants", "Variants, with the saving against the first", header, 1);
    for variant in variants {
        let mut row = vec![
            marked(variant),
            amount(&variant["hub_cost"]),
            amount(&variant["saving"]),
            rounded(100.0 * number(&variant["saving_share"])),
            figure(&variant["hub_margin"]),
        ];
        row.extend(carriers.iter().map(|carrier| figure(&variant["carriers"][carrier]["peak"])));
        row.extend(pollutants.iter().map(|pollutant| figure(&variant["emissions"][pollutant])));
        row.extend(loads.iter().map(|load| figure(&variant["loads"][load]["csi"])));
        table.rows.push(row);
    }
    table
}

fn ranges(results: &Results, units: &Units) -> Table {
    let mut table = Table::new(
        "ranges",
        "Figures over the runs that converged",
        ["figure", "least", "median", "most"],
        1,
    );
    let Some(runs) = results.sheets.get(RUNS) else { return table };
    let statuses = runs.texts("status");
    for metric in texts(&results.summary["metrics"]) {
        let values = || {
            runs.numbers(metric)
                .unwrap_or_default()
                .iter()
                .zip(&statuses)
                .filter(|(_, status)| *status == "converged")
                .map(|(value, _)| *value)
        };
        let (least, most) = extent(values()).unwrap_or((f64::NAN, f64::NAN));
        table.rows.push(vec![
            units.describe(metric),
            rounded(least),
            rounded(quantile(values().map(|value| (value, 1.0)), 0.5)),
            rounded(most),
        ]);
    }
    table
}

fn indices(results: &Results, units: &Units) -> Table {
    let mut table = Table::new(
        "sobol",
        "Sobol indices with 95 % bootstrap intervals",
        ["figure", "key", "first order", "total"],
        2,
    );
    let Some(sheet) = results.sheets.get("sobol.csv") else { return table };
    for (row, (metric, key)) in sheet.texts("metric").iter().zip(sheet.texts("key")).enumerate() {
        let cell = |order: &str| {
            let [index, low, high] = ["", "_low", "_high"]
                .map(|end| sheet.numbers(&format!("{order}{end}")).map_or(f64::NAN, |values| values[row]));
            if index.is_nan() { "–".into() } else { format!("{index:.3} [{low:.3}, {high:.3}]") }
        };
        table.rows.push(vec![units.describe(metric), key, cell("first_order"), cell("total")]);
    }
    table
}

fn spread(summary: &Value, units: &Units) -> Table {
    let mut table = Table::new(
        "spread",
        "The spread over scenarios",
        ["figure", "period", "mean", "5 %", "median", "95 %"],
        2,
    );
    let row = |entry: &Value| {
        [units.describe(text(&entry["metric"])), text(&entry["period"]).into()]
            .into_iter()
            .chain(["mean", "p05", "p50", "p95"].map(|field| figure(&entry[field])))
            .collect()
    };
    table.rows = items(&summary["spread"]).iter().map(row).collect();
    table
}

/// Each size's kind, name and value.
pub(super) fn sized(sizes: &Value) -> impl Iterator<Item = (&String, &String, f64)> {
    fields(sizes).flat_map(|(kind, named)| fields(named).map(move |(name, size)| (kind, name, number(size))))
}

fn sizes(summary: &Value, units: &Units) -> Table {
    let mut table = Table::new(
        "sizes",
        "What to build",
        ["component".into(), "unit".into(), "size".into(), with_unit("investment a year", &units.money)],
        2,
    );
    let unit = |kind: &str| if kind == "storage" { units.energy.clone() } else { units.power.clone() };
    table.rows = sized(&summary["sizes"])
        .map(|(kind, name, size)| {
            vec![
                format!("{kind}.{name}"),
                unit(kind),
                rounded(size),
                amount(&summary["investments"][kind][name]),
            ]
        })
        .collect();
    table
}

fn plan_costs(summary: &Value, units: &Units) -> Table {
    const FIELDS: [&str; 8] = [
        "investment_cost",
        "operating_cost",
        "total_cost",
        "customer_benefit",
        "conditional_value_at_risk",
        "value_of_stochastic_solution",
        "value_of_perfect_information",
        "exact_objective",
    ];
    let mut table = Table::new(
        "plan",
        "The plan's yearly figures",
        ["a year".into(), with_unit("amount", &units.money)],
        1,
    );
    table.rows = FIELDS
        .iter()
        .filter(|field| summary[field].is_number())
        .map(|field| vec![field.replace('_', " "), amount(&summary[field])])
        .collect();
    table
}

fn plans(summary: &Value, units: &Units) -> Table {
    let variants = items(&summary["variants"]);
    let assets: IndexSet<_> = variants
        .iter()
        .flat_map(|variant| sized(&variant["sizes"]))
        .map(|(kind, name, _)| (kind, name))
        .collect();
    let header = ["investment", "operating", "total"]
        .map(|name| with_unit(name, &units.money))
        .into_iter()
        .chain(["gap (%)".into()]);
    let header =
        header.chain(assets.iter().map(|(kind, name)| {
            with_unit(name, if *kind == "storage" { &units.energy } else { &units.power })
        }));
    let mut table = Table::new(
        "plans",
        "Each variant's yearly costs and sizes",
        ["variant".into()].into_iter().chain(header),
        1,
    );
    for variant in variants {
        let costs = ["investment_cost", "operating_cost", "total_cost"].map(|field| figure(&variant[field]));
        let sizes = assets.iter().map(|(kind, name)| figure(&variant["sizes"][kind][name]));
        table.rows.push(
            [marked(variant)]
                .into_iter()
                .chain(costs)
                .chain([format!("{:.3}", 100.0 * number(&variant["gap"])).replace("NaN", "–")])
                .chain(sizes)
                .collect(),
        );
    }
    table
}

fn components(summary: &Value) -> Table {
    let mut table = Table::new("components", "Components", ["component", "carriers", "figures"], 3);
    table.rows = items(&summary["components"])
        .iter()
        .map(|row| (0..3).map(|column| text(&row[column]).into()).collect())
        .collect();
    table
}

fn terms(summary: &Value) -> Table {
    let mut table = Table::new(
        "fit",
        "Estimates, with standard errors clustered by day",
        ["term", "estimate", "standard error"],
        1,
    );
    table.rows = items(&summary["terms"])
        .iter()
        .map(|term| {
            vec![
                text(&term["name"]).into(),
                format!("{:.5}", number(&term["value"])),
                figure(&term["standard_error"]),
            ]
        })
        .collect();
    table
}
