//! The figures of one equilibrium.

use super::hub::{Flows, short_name};
use super::timeline::Timeline;
use super::{file_name, long};
use crate::report::Units;
use crate::report::figure::{BarGroup, Bars, Curves, Figure, Ink, Mark, Panel, Scale, ScaleKind, Trace};
use crate::results::summary::Flow;
use crate::results::{Results, fields, items, number, text};
use indexmap::IndexSet;

const WITH: Ink = Ink::Series(0);
const WITHOUT: Ink = Ink::Series(1);

pub fn figures(results: &Results, units: &Units) -> Vec<Figure> {
    let (summary, flows) = (&results.summary, Flows::new(&results.summary["flows"]));
    let mut figures = flows.figures(units, "over the horizon");
    let Some(time) = Timeline::new(results, "timeseries.csv", ".served") else { return figures };
    let loads: Vec<&str> = fields(&summary["loads"]).map(|load| load.0.as_str()).collect();
    figures.push(Figure::new(
        "load",
        "Baseline and modified load",
        loads.iter().filter_map(|load| load_panel(&time, load, units)),
    ));
    figures.push(Figure::new(
        "load_change",
        "Load changes with and without the hub",
        loads.iter().filter_map(|load| change_panel(&time, load, units)),
    ));
    let prices = items(&summary["comparisons"]).iter().filter_map(|entry| {
        price_panel(&time, &flows, text(&entry["load"]), entry["without_hub"].as_str(), units)
    });
    figures.push(Figure::new("prices", "Input and output prices", prices));
    let bought = flows.all.iter().filter(|flow| flow.component.starts_with("supply.") && flow.into_carrier);
    let purchases =
        bought.filter_map(|flow| time.steps(&Flows::label(flow), flows.ink(&flow.component), &flow.column));
    figures.push(Figure::new(
        "purchases",
        "Purchases by carrier",
        time.panel("", format!("import ({})", units.power), purchases),
    ));
    for carrier in flows.all.iter().map(|flow| &flow.carrier).collect::<IndexSet<_>>() {
        figures.push(Figure::new(
            &file_name("balance", carrier, &figures),
            format!("The balance of {carrier}"),
            balance(&time, &flows, carrier, units),
        ));
    }
    if time.is_long {
        figures.extend(long::figures(&time, &flows, &loads, units));
    }
    figures.extend(flexibility(results, &time, &flows, units));
    figures.extend(history(results, &loads, units));
    figures
}

fn load_panel(time: &Timeline, load: &str, units: &Units) -> Option<Panel> {
    let column = |field: &str| format!("load.{load}.{field}");
    let moved = time.values(&column("served")) != time.values(&column("demand"))
        && time.values(&column("demand")) != time.values(&column("baseline"));
    let traces = [
        time.steps("with the hub", WITH, &column("served")),
        time.steps("before programmes and shedding", Ink::Series(2), &column("demand")).filter(|_| moved),
        time.steps("without the hub", WITHOUT, &column("without_hub.demand")),
        time.steps("baseline", Ink::Reference, &column("baseline")),
    ];
    time.panel(load, format!("load ({})", units.power), traces.into_iter().flatten())
}

fn change_panel(time: &Timeline, load: &str, units: &Units) -> Option<Panel> {
    let baseline = time.values(&format!("load.{load}.baseline"))?;
    let change = |(name, ink, field): (&str, Ink, &str)| {
        let change: Vec<f64> = time
            .values(&format!("load.{load}.{field}"))?
            .iter()
            .zip(&baseline)
            .map(|(load, baseline)| load - baseline)
            .collect();
        change
            .iter()
            .any(|change| *change != 0.0)
            .then(|| time.trace(name, Mark::Steps(time.hours), ink, change))
    };
    let traces = [("with the hub", WITH, "served"), ("without the hub", WITHOUT, "without_hub.demand")]
        .into_iter()
        .filter_map(change);
    time.panel(load, format!("change of load ({})", units.power), traces)
}

fn price_panel(
    time: &Timeline,
    flows: &Flows,
    load: &str,
    supply: Option<&str>,
    units: &Units,
) -> Option<Panel> {
    let carrier = &flows.all.iter().find(|flow| flow.component == format!("load.{load}"))?.carrier;
    let (own, hub) = (format!("load.{load}.price"), format!("carrier.{carrier}.price"));
    let differs = time.values(&own)?.iter().zip(time.values(&hub)?).any(|(own, hub)| (own - hub).abs() > 0.0);
    let supplies: IndexSet<&str> =
        flows.all.iter().filter_map(|flow| flow.component.strip_prefix("supply.")).collect();
    // With no supply named to compare with, the first few stand for the input side.
    let inputs =
        supply.map_or_else(|| supplies.into_iter().take(3).collect(), |supply| vec![supply]).into_iter();
    let inputs = inputs.filter_map(|name| {
        time.steps(
            &format!("input: {name}"),
            flows.ink(&format!("supply.{name}")),
            &format!("supply.{name}.price"),
        )
    });
    let others = [
        time.steps("the hub's cost", Ink::Series(7), &hub).filter(|_| differs),
        time.steps("reference", Ink::Reference, &format!("load.{load}.reference_price")),
        time.steps("output: the customer's price", Ink::Main, &own),
    ];
    time.panel(load, format!("price ({})", units.price), inputs.chain(others.into_iter().flatten()))
}

fn balance(time: &Timeline, flows: &Flows, carrier: &str, units: &Units) -> Vec<Panel> {
    let on_carrier = |into: bool| {
        flows.all.iter().filter(move |flow| flow.carrier == carrier && flow.into_carrier == into)
    };
    // A carrier that only passes one flow on says nothing that the purchases do not.
    if on_carrier(true).count() + on_carrier(false).count() <= 2
        && on_carrier(false).all(|flow| !flow.component.starts_with("load."))
    {
        return Vec::new();
    }
    let layer = |flow: &Flow| (Flows::label(flow), flows.ink(&flow.component), flow.column.clone());
    let areas = time
        .stack(1.0, on_carrier(true).map(layer))
        .into_iter()
        .chain(time.stack(-1.0, on_carrier(false).map(layer)));
    let stores =
        on_carrier(true).map(|flow| &flow.component).filter(|component| component.starts_with("storage."));
    let level = |store: &String| {
        // A level is that at the end of its step.
        let trace = time.trace(
            short_name(store),
            Mark::Line,
            flows.ink(store),
            time.values(&format!("{store}.level"))?,
        );
        Some(Trace { x: trace.x.iter().map(|start| start + time.hours).collect(), ..trace })
    };
    let mut levels: Vec<Trace> = stores.filter_map(level).collect();
    // An empty stepped trace gives the levels the same time axis as the flows above them.
    levels.extend(
        levels
            .first()
            .map(|first| time.trace("", Mark::Steps(time.hours), Ink::Main, vec![f64::NAN; first.y.len()])),
    );
    let title = format!("{carrier}: inflows above zero, outflows below");
    [
        time.panel(&title, format!("power ({})", units.power), areas),
        time.panel("", format!("level ({})", units.energy), levels),
    ]
    .into_iter()
    .flatten()
    .collect()
}

fn flexibility(results: &Results, time: &Timeline, flows: &Flows, units: &Units) -> Vec<Figure> {
    let Some(required) = time.values("reserve.required") else { return Vec::new() };
    let way = |way: &str, sign: f64| {
        let suffix = format!(".flexibility_{way}");
        let assets =
            time.sheet.columns.keys().filter_map(|column| Some((column.strip_suffix(&suffix)?, column)));
        let mut traces = time.stack(
            sign,
            assets.map(|(asset, column)| {
                (format!("{} {way}", short_name(asset)), flows.ink(asset), column.clone())
            }),
        );
        traces.push(time.trace(
            if sign > 0.0 { "" } else { "required" },
            Mark::Steps(time.hours),
            Ink::Main,
            required.iter().map(|required| sign * required).collect(),
        ));
        traces
    };
    let panel = time.panel(
        "",
        format!("flexibility ({})", units.power),
        way("up", 1.0).into_iter().chain(way("down", -1.0)),
    );
    let percent = |field: &str| {
        items(&results.summary["information_gap"])
            .iter()
            .map(|point| 100.0 * number(&point[field]))
            .collect::<Vec<_>>()
    };
    let traces = vec![Trace {
        name: String::new(),
        mark: Mark::Line,
        ink: WITH,
        x: percent("allowance"),
        y: percent("envelope"),
    }];
    let curve = Curves {
        x: Scale::linear("cost allowance (%)"),
        y: Scale::linear("largest envelope (% of renewable output)"),
        traces,
        ..Curves::default()
    };
    vec![
        Figure::new("flexibility", "Upward and downward flexibility by asset", panel),
        Figure::new(
            "information_gap",
            "The renewable error that a cost allowance can bear",
            (!percent("allowance").is_empty()).then_some(Panel::Curves(curve)),
        ),
    ]
}

fn history(results: &Results, loads: &[&str], units: &Units) -> Vec<Figure> {
    let (summary, Some(sheet)) = (&results.summary, results.sheets.get("iterations.csv")) else {
        return Vec::new();
    };
    let line = |name: &str, ink: Ink, y: Vec<f64>| Trace {
        name: name.into(),
        mark: Mark::Line,
        ink,
        x: (1..=y.len()).map(|count| count as f64).collect(),
        y,
    };
    let column = |name: &str| sheet.numbers(name).unwrap_or_default().to_vec();
    let curves = |y: Scale, traces: Vec<Trace>| {
        Panel::Curves(Curves { x: Scale::of("iteration", ScaleKind::Whole), y, traces, ..Curves::default() })
    };
    let residuals = vec![
        line("residual", WITH, column("residual")),
        line("tolerance", Ink::Reference, vec![number(&summary["tolerance"]); sheet.rows().max(2)]),
    ];
    let convergence = curves(Scale::of("load change (share of baseline)", ScaleKind::Logarithmic), residuals);

    let elastic: Vec<&str> =
        loads.iter().copied().filter(|load| summary["loads"][load]["csi"].is_number()).collect();
    let by_iteration = elastic
        .iter()
        .enumerate()
        .map(|(place, load)| line(load, Ink::Series(place), column(&format!("loads.{load}.csi"))))
        .collect();
    let mut groups = vec![
        BarGroup::new(
            "with the hub",
            WITH,
            elastic.iter().map(|load| number(&summary["loads"][load]["csi"])),
        ),
        BarGroup::new(
            "without the hub",
            WITHOUT,
            elastic.iter().map(|load| number(&summary["loads"][load]["without_hub"]["csi"])),
        ),
    ];
    groups.retain(|group| group.values.iter().any(|value| value.is_finite()));
    let bars = Bars {
        label: units.describe("csi"),
        categories: elastic.iter().map(|load| load.to_string()).collect(),
        groups,
        ..Bars::default()
    };
    let satisfaction = [curves(Scale::linear(units.describe("csi")), by_iteration), Panel::Bars(bars)]
        .into_iter()
        .filter(|_| !elastic.is_empty());
    vec![
        Figure::new("convergence", "Convergence of the loop", [convergence]),
        Figure::new("csi", "Customer satisfaction index", satisfaction),
    ]
}
