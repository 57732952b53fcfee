//! The figures of a single run: its loads and prices, the balance of each carrier, and the course of the loop.

use super::flows::Flows;
use super::timeline::{Earlier, NET, Series, Timeline, WITHOUT_HUB};
use super::{
    average_day, convergence, devices, emissions, long_horizon, members, prices, satisfaction, stores,
    tariff, trials,
};
use crate::report::figure::{Axis, Figure, Ink, Mark, Panel, Trace, file_name};
use crate::report::findings::devices::curtailment_note;
use crate::report::largest::{self, MAX_SHOWN, others_label};
use crate::report::view::{LabelledRun, View};
use crate::results::flexibility::InformationGapPoint;
use crate::results::run::Run;
use crate::results::summary::{Flow, without_noise};
use crate::sorting::Order;
use indexmap::IndexSet;

const BEFORE_BOTH: &str = "before programmes and shedding";

/// `information_gap` is empty unless the run is that of the command `flexibility`.
pub fn figures(
    run: &Run,
    information_gap: &[InformationGapPoint],
    earlier: Option<Earlier>,
    view: &View,
) -> Vec<Figure> {
    let mut flows = Flows::new(&run.flows, view);
    flows.note = curtailment_note(run, None, view);
    let mut time = Timeline::new(&run.timeseries, run.heading.step_hours, ".served", view);
    for (name, columns) in &flows.sums {
        time.add_sum(name, columns);
    }
    for load in run.summary.loads.keys() {
        time.add_net_load(load);
    }
    if let Some(earlier) = earlier {
        time.add_earlier(earlier);
    }
    // The smaller loads are summed into one, which has curves of power but no price and no satisfaction index.
    let selection = largest::loads(&run.summary, MAX_SHOWN);
    let single_loads: Vec<&str> = selection.shown.iter().map(|(name, _)| *name).collect();
    let others = others_label(selection.others.len(), "load");
    let mut loads = single_loads.clone();
    if !selection.others.is_empty() {
        for field in ["baseline", "demand", NET, "without_hub.demand", "earlier.net", "earlier.baseline"] {
            let columns: Vec<_> =
                selection.others.iter().map(|(load, _)| format!("load.{load}.{field}")).collect();
            time.add_sum(&format!("load.{others}.{field}"), &columns);
        }
        loads.push(&others);
    }

    let load_panels = loads.iter().filter_map(|load| load_panel(run, &time, load, view));
    let change_panels = loads.iter().filter_map(|load| change_panel(&time, load, view));
    let runs = &LabelledRun::single(&run.summary);
    let is_compared = run.summary.loads.values().any(|load| load.without_hub.is_some());
    let sides = if is_compared { ", with and without the hub" } else { "" };
    let mut figures = Vec::new();
    for (load, households) in run.summary.households().filter(|(load, _)| single_loads.contains(load)) {
        figures.extend(devices::of_load(&time, load, households, &figures, view));
    }
    figures.push(devices::savings(runs, view));
    figures.extend(flows.diagrams("over the horizon"));
    figures.extend([
        Figure::new("load", "Baseline and modified load", load_panels),
        Figure::new("load_change", &format!("The change of load from the baseline{sides}"), change_panels),
        prices::figure(run, &single_loads, &time, &flows, view),
        tariff::levels(runs, view),
        tariff::shares(runs, view),
        trials::figure(runs, view),
    ]);
    figures.extend(members::figures(run.members.as_ref(), runs, view));
    figures.push(purchases(&time, &flows, view));
    for carrier in flows.all.iter().map(|flow| &flow.carrier).collect::<IndexSet<_>>() {
        let name = file_name("balance", carrier, &figures);
        let label = view.name("carrier", carrier);
        let panels = balance_panels(run, &time, &flows, carrier, view);
        let stores = if panels.len() > 1 { ", and what its stores hold" } else { "" };
        figures.push(Figure::of_subjects(&name, &format!("The balance of {label}{stores}"), panels));
    }
    figures.push(emissions::figure(&run.summary, &time, view));
    if time.is_long {
        figures.extend(average_day::figures(&time, &loads, &run.heading.holidays, view));
        figures.extend(long_horizon::figures(&time, &flows, &loads, view));
    }
    figures.extend(flexibility(&time, &flows, view));
    figures.extend(information_gap_curve(information_gap));
    figures.extend([convergence::figure(run, view), satisfaction::figure(run, view)]);
    figures
}

fn load_panel(run: &Run, time: &Timeline, load: &str, view: &View) -> Option<Panel> {
    let values = |field: &str| time.values(&format!("load.{load}.{field}"));
    let mut series = vec![time.with_hub(load, NET, view)];
    if values("demand") != values(NET) && values("demand") != values("baseline") {
        // The sum of small loads is in no summary, and keeps the general words.
        let words = run.summary.loads.get(load).map_or(BEFORE_BOTH, |load| {
            let is_shed = without_noise(load.unserved_energy, load.gross_energy()) > 0.0;
            match (load.programmes.is_some(), is_shed) {
                (_, false) => "before programmes",
                (false, true) => "before shedding",
                (true, true) => BEFORE_BOTH,
            }
        });
        series.push(Series::of_load(BEFORE_BOTH, Ink::Series(2), load, "demand").called(words, view));
    }
    series.push(Series::of_load("without the hub", WITHOUT_HUB, load, "without_hub.demand"));
    series.push(Series::of_load("baseline", Ink::Reference, load, "baseline"));
    series.push(time.earlier(load, NET));
    time.panel(&view.name("load", load), &format!("load ({})", view.power), time.lines(&series))
}

fn change_panel(time: &Timeline, load: &str, view: &View) -> Option<Panel> {
    let baseline = time.values(&format!("load.{load}.baseline"))?;
    let mut traces = time.lines(&[
        time.with_hub(load, NET, view),
        Series::of_load("without the hub", WITHOUT_HUB, load, "without_hub.demand"),
    ]);
    for trace in &mut traces {
        trace.y.iter_mut().zip(baseline).for_each(|(value, baseline)| *value -= baseline);
    }
    let earlier_baseline = time.values(&time.earlier(load, "baseline").column).unwrap_or_default();
    let mut earlier = time.lines(&[time.earlier(load, NET)]);
    for trace in &mut earlier {
        trace.y.iter_mut().zip(earlier_baseline).for_each(|(value, baseline)| *value -= baseline);
    }
    let has_change = |trace: &Trace| trace.y.iter().any(|change| *change != 0.0);
    earlier.retain(has_change);
    // Beside an earlier change, it is news that there is none now.
    traces.retain(|trace| has_change(trace) || !earlier.is_empty());
    traces.extend(earlier);
    time.panel(&view.name("load", load), &format!("change of load ({})", view.power), traces)
}

fn purchases(time: &Timeline, flows: &Flows, view: &View) -> Figure {
    let is_import = |flow: &Flow| flow.kind() == "supply" && flow.into_carrier;
    let mut imports = flows.series(&is_import);
    for (series, flow) in imports.iter_mut().zip(flows.all.iter().filter(|flow| is_import(flow))) {
        if flows.is_only_further_input(&flow.carrier) {
            series.name += ", in its own unit";
        }
    }
    let panel = time.panel("", &format!("import ({})", view.power), time.lines(&imports));
    Figure::new("purchases", "Purchases from each supply", panel)
}

/// Returns a panel of the flows into and out of a carrier, and the panels of its stores, each with its subject.
fn balance_panels(
    run: &Run,
    time: &Timeline,
    flows: &Flows,
    carrier: &str,
    view: &View,
) -> Vec<(String, Panel)> {
    let carrier_flows: Vec<_> = flows.all.iter().filter(|flow| flow.carrier == carrier).collect();
    // A carrier with at most two flows and no load or store only passes energy on, so its balance would show nothing new.
    if carrier_flows.len() <= 2
        && !carrier_flows.iter().any(|flow| flow.kind() == "load" && !flow.into_carrier)
        && stores::discharges(flows, carrier).next().is_none()
    {
        return Vec::new();
    }
    let mut areas = time.stack(1.0, &flows.series(&|flow| flow.carrier == carrier && flow.into_carrier));
    areas.extend(time.pale_stack(areas.last(), &flows.curtailed(carrier)));
    areas.extend(time.stack(-1.0, &flows.series(&|flow| flow.carrier == carrier && !flow.into_carrier)));

    let note = curtailment_note(run, Some(carrier), view)
        .map(|note| format!("; {note} in the run"))
        .unwrap_or_default();
    let title = format!("{}: inflows above zero, outflows below{note}", view.name("carrier", carrier));
    let flow_panel = time.panel(&title, &format!("power ({})", view.power), areas);
    let subject = format!(
        "The balance of {}, with inflows above zero and outflows below",
        view.name("carrier", carrier)
    );
    flow_panel
        .map(|panel| (subject, panel))
        .into_iter()
        .chain(stores::panels(run, time, flows, carrier, view))
        .collect()
}

/// Shows the reserve that each asset holds, upward above zero and downward below it, and the reserve that is required.
fn flexibility(time: &Timeline, flows: &Flows, view: &View) -> Option<Figure> {
    let required = time.values("reserve.required")?;
    let mut traces = Vec::new();
    // The requirement is drawn in both directions, but has one entry in the legend.
    for (direction, sign, legend) in [("up", 1.0, ""), ("down", -1.0, "required")] {
        let mut series = Vec::new();
        let suffix = format!(".flexibility_{direction}");
        let mut assets: Vec<&str> =
            time.sheet.columns.keys().filter_map(|column| column.strip_suffix(&suffix)).collect();
        assets.order_by_key(|asset| view.order.component_place(asset));
        for asset in assets {
            let name = format!("{} {direction}", view.component(asset));
            series.push(Series::new(&name, flows.ink(asset), &format!("{asset}{suffix}")));
        }
        traces.extend(time.stack(sign, &series));
        let signed = required.iter().map(|required| sign * required).collect();
        traces.push(time.stepped(legend, Ink::Main, signed));
    }
    let panel = time.panel("", &format!("flexibility ({})", view.power), traces);
    Some(Figure::new("flexibility", "Upward and downward flexibility by asset", panel))
}

fn information_gap_curve(points: &[InformationGapPoint]) -> Option<Figure> {
    let (allowances, envelopes) =
        points.iter().map(|point| (100.0 * point.allowance, 100.0 * point.envelope)).unzip();
    let panel = Panel::lines(
        "",
        Axis::linear("cost allowance (%)"),
        Axis::linear("largest envelope (% of renewable output)"),
        vec![Trace::new("", Mark::Line, Ink::Series(0), allowances, envelopes)],
    );
    let title = "The renewable error that a cost allowance can bear";
    (!points.is_empty()).then(|| Figure::new("information_gap", title, [panel]))
}
