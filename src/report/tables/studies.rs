//! Tables that sum up many runs, a plan or a fit.

use super::{amount, figure, marked, names_under, sized, with_unit};
use crate::report::Units;
use crate::report::table::Table;
use crate::results::{RUNS, Results, items, number, text, texts};
use crate::statistics::{extent, quantile};
use crate::words::rounded;
use indexmap::IndexSet;
use serde_json::Value;

pub fn variants(summary: &Value, units: &Units) -> Table {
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

pub fn ranges(results: &Results, units: &Units) -> Table {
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

pub fn indices(results: &Results, units: &Units) -> Table {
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

pub fn spread(summary: &Value, units: &Units) -> Table {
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

pub fn sizes(summary: &Value, units: &Units) -> Table {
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

pub fn plan_costs(summary: &Value, units: &Units) -> Table {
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

pub fn plans(summary: &Value, units: &Units) -> Table {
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

pub fn terms(summary: &Value) -> Table {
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
