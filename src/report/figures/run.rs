//! The figures of one equilibrium.

use super::hub::Flows;
use super::timeline::{Layer, Timeline};
use super::{average, largest, long, tariff};
use crate::report::figure::{
    BarGroup, Bars, Curves, Figure, Ink, Mark, Panel, Scale, ScaleKind, Trace, file_name,
};
use crate::report::view::View;
use crate::results::flexibility::Affordable;
use crate::results::json::{defined, or_nan};
use crate::results::run::Run;
use crate::results::summary::Flow;
use indexmap::IndexSet;

const WITH: Ink = Ink::Series(0);
const WITHOUT: Ink = Ink::Series(1);

pub fn figures(run: &Run, information_gap: &[Affordable], view: &View) -> Vec<Figure> {
    let flows = Flows::new(&run.flows, view);
    let mut figures = flows.figures("over the horizon");
    let mut time = Timeline::new(&run.timeseries, run.heading.step_hours, ".served", view);
    for (name, columns) in &flows.sums {
        time.add_sum(name.clone(), columns);
    }
    let sized = run.summary.loads.iter().map(|(name, load)| (name.as_str(), load.with_hub.energy));
    let (largest, rest) = largest::split(sized, largest::MOST);
    let (others, mut loads) = (largest::others(rest.len(), "load"), largest.clone());
    if !rest.is_empty() {
        for field in ["baseline", "demand", "served", "without_hub.demand"] {
            time.add_sum(
                format!("load.{others}.{field}"),
                rest.iter().map(|load| format!("load.{load}.{field}")),
            );
        }
        loads.push(&others);
    }
    figures.push(Figure::new(
        "load",
        "Baseline and modified load",
        loads.iter().filter_map(|load| load_panel(&time, load, view)),
    ));
    figures.push(Figure::new(
        "load_change",
        "Load changes with and without the hub",
        loads.iter().filter_map(|load| change_panel(&time, load, view)),
    ));
    let prices = run
        .comparisons
        .iter()
        .filter(|entry| largest.contains(&entry.load.as_str()))
        .filter_map(|entry| price_panel(&time, &flows, &entry.load, entry.without_hub.as_deref(), view));
    figures.push(Figure::new("prices", "Input and output prices", prices));
    figures.push(tariff::levels(&vec![(None, &run.summary)], &[], view));
    figures.extend(super::members::figures(run.members.as_ref(), &vec![(None, &run.summary)], &[], view));
    let bought = flows.all.iter().filter(|flow| flow.component.starts_with("supply.") && flow.into_carrier);
    let purchases =
        bought.filter_map(|flow| time.steps(&flows.label(flow), flows.ink(&flow.component), &flow.column));
    figures.push(Figure::new(
        "purchases",
        "Purchases by carrier",
        time.panel("", format!("import ({})", view.power), purchases),
    ));
    for carrier in flows.all.iter().map(|flow| &flow.carrier).collect::<IndexSet<_>>() {
        figures.push(Figure::new(
            &file_name("balance", carrier, &figures),
            format!("The balance of {}", view.name("carrier", carrier)),
            balance(&time, &flows, carrier, view),
        ));
    }
    if time.is_long {
        figures.extend(average::figures(&time, &loads, &run.heading.holidays, view));
        figures.extend(long::figures(&time, &flows, &loads, view));
    }
    figures.extend(flexibility(&time, &flows, view));
    figures.extend(affordable_envelopes(information_gap));
    figures.extend([convergence(run), satisfaction(run, &largest, view)]);
    figures
}

fn load_panel(time: &Timeline, load: &str, view: &View) -> Option<Panel> {
    let column = |field: &str| format!("load.{load}.{field}");
    let moved = time.values(&column("served")) != time.values(&column("demand"))
        && time.values(&column("demand")) != time.values(&column("baseline"));
    let traces = [
        time.steps("with the hub", WITH, &column("served")),
        time.steps("before programmes and shedding", Ink::Series(2), &column("demand")).filter(|_| moved),
        time.steps("without the hub", WITHOUT, &column("without_hub.demand")),
        time.steps("baseline", Ink::Reference, &column("baseline")),
    ];
    time.panel(&view.name("load", load), format!("load ({})", view.power), traces.into_iter().flatten())
}

fn change_panel(time: &Timeline, load: &str, view: &View) -> Option<Panel> {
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
    time.panel(&view.name("load", load), format!("change of load ({})", view.power), traces)
}

fn price_panel(
    time: &Timeline,
    flows: &Flows,
    load: &str,
    supply: Option<&str>,
    view: &View,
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
            &format!("input: {}", view.name("supply", name)),
            flows.ink(&format!("supply.{name}")),
            &format!("supply.{name}.price"),
        )
    });
    let others = [
        time.steps("the hub's cost", Ink::Series(7), &hub).filter(|_| differs),
        time.steps("reference", Ink::Reference, &format!("load.{load}.reference_price")),
        time.steps("output: the customer's price", Ink::Main, &own),
    ];
    time.panel(
        &view.name("load", load),
        format!("price ({})", view.price),
        inputs.chain(others.into_iter().flatten()),
    )
}

fn balance(time: &Timeline, flows: &Flows, carrier: &str, view: &View) -> Vec<Panel> {
    let on_carrier = |into: bool| {
        flows.all.iter().filter(move |flow| flow.carrier == carrier && flow.into_carrier == into)
    };
    // A carrier that only passes one flow on says nothing that the purchases do not.
    if on_carrier(true).count() + on_carrier(false).count() <= 2
        && on_carrier(false).all(|flow| !flow.component.starts_with("load."))
    {
        return Vec::new();
    }
    let layer = |flow: &Flow| Layer {
        name: flows.label(flow),
        ink: flows.ink(&flow.component),
        column: flow.column.clone(),
    };
    let areas = time
        .stack(1.0, on_carrier(true).map(layer))
        .into_iter()
        .chain(time.stack(-1.0, on_carrier(false).map(layer)));
    let stores =
        on_carrier(true).map(|flow| &flow.component).filter(|component| component.starts_with("storage."));
    let level = |store: &String| {
        // A level is that at the end of its step.
        let trace = time.trace(
            &view.component(store),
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
    let title = format!("{}: inflows above zero, outflows below", view.name("carrier", carrier));
    [
        time.panel(&title, format!("power ({})", view.power), areas),
        time.panel("", format!("level ({})", view.energy), levels),
    ]
    .into_iter()
    .flatten()
    .collect()
}

fn flexibility(time: &Timeline, flows: &Flows, view: &View) -> Option<Figure> {
    let required = time.values("reserve.required")?;
    let mut traces = Vec::new();
    for (way, sign, legend) in [("up", 1.0, ""), ("down", -1.0, "required")] {
        let (suffix, mut layers) = (format!(".flexibility_{way}"), Vec::new());
        for column in time.sheet.columns.keys() {
            if let Some(asset) = column.strip_suffix(&suffix) {
                layers.push(Layer {
                    name: format!("{} {way}", view.component(asset)),
                    ink: flows.ink(asset),
                    column: column.clone(),
                });
            }
        }
        traces.extend(time.stack(sign, layers));
        let line = required.iter().map(|required| sign * required).collect();
        traces.push(time.trace(legend, Mark::Steps(time.hours), Ink::Main, line));
    }
    let panel = time.panel("", format!("flexibility ({})", view.power), traces);
    Some(Figure::new("flexibility", "Upward and downward flexibility by asset", panel))
}

fn affordable_envelopes(points: &[Affordable]) -> Option<Figure> {
    if points.is_empty() {
        return None;
    }
    let trace = Trace {
        name: String::new(),
        mark: Mark::Line,
        ink: WITH,
        x: points.iter().map(|point| 100.0 * point.allowance).collect(),
        y: points.iter().map(|point| 100.0 * point.envelope).collect(),
    };
    let curve = Curves {
        x: Scale::linear("cost allowance (%)"),
        y: Scale::linear("largest envelope (% of renewable output)"),
        traces: vec![trace],
        ..Curves::default()
    };
    Some(Figure::new(
        "information_gap",
        "The renewable error that a cost allowance can bear",
        [Panel::Curves(curve)],
    ))
}

fn iteration_line(name: &str, ink: Ink, values: &[f64]) -> Trace {
    let x = (1..=values.len()).map(|count| count as f64).collect();
    Trace { name: name.into(), mark: Mark::Line, ink, x, y: values.to_vec() }
}

fn iteration_panel(y: Scale, traces: Vec<Trace>) -> Panel {
    Panel::Curves(Curves { x: Scale::of("iteration", ScaleKind::Whole), y, traces, ..Curves::default() })
}

fn convergence(run: &Run) -> Figure {
    let lines = vec![
        iteration_line("residual", WITH, run.iterations.numbers("residual").unwrap_or_default()),
        iteration_line("tolerance", Ink::Reference, &vec![run.tolerance; run.iterations.rows().max(2)]),
    ];
    let scale = Scale::of("load change (share of baseline)", ScaleKind::Logarithmic);
    let mut panel = iteration_panel(scale, lines);
    // A logarithmic axis has no place for it.
    let is_zero =
        run.iterations.numbers("residual").unwrap_or_default().iter().all(|residual| *residual == 0.0);
    if let Some(title) = panel.title().filter(|_| is_zero) {
        *title = "the residual is 0: no load moved".into();
    }
    Figure::new("convergence", "Convergence of the loop", [panel])
}

fn satisfaction(run: &Run, shown: &[&str], view: &View) -> Figure {
    let (mut categories, mut lines, mut with, mut without) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for (name, load) in run.summary.loads.iter().filter(|(name, _)| shown.contains(&name.as_str())) {
        let Some(index) = defined(load.with_hub.csi) else { continue };
        let history = run.iterations.numbers(&format!("loads.{name}.csi")).unwrap_or_default();
        lines.push(iteration_line(
            &view.name("load", name),
            view.ink("load", name, Ink::Series(categories.len())),
            history,
        ));
        categories.push(view.name("load", name));
        with.push(index);
        without.push(or_nan(load.without_hub.as_ref().and_then(|alone| alone.csi)));
    }
    let mut panels = Vec::new();
    if !categories.is_empty() {
        let mut groups = vec![
            BarGroup::new("with the hub", WITH, with),
            BarGroup::new("without the hub", WITHOUT, without),
        ];
        groups.retain(|group| group.values.iter().any(|value| value.is_finite()));
        panels.push(iteration_panel(Scale::linear(view.describe("csi")), lines));
        panels.push(Panel::Bars(Bars {
            x: Scale::linear(view.describe("csi")),
            categories,
            groups,
            ..Bars::default()
        }));
    }
    Figure::new("csi", "Customer satisfaction index", panels)
}
