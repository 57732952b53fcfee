//! A long horizon as a whole: day × hour maps, duration curves and monthly totals.

use super::hub::Flows;
use super::timeline::Timeline;
use crate::report::figure::{BarGroup, Bars, Curves, Figure, Ink, Map, Mark, Panel, Scale, ScaleKind, Trace};
use crate::report::view::View;
use crate::results::summary::Flow;
use crate::statistics::mean;
use indexmap::IndexSet;

/// Beyond this many days, a map's columns are means of several.
const MOST_COLUMNS: usize = 400;
const DURATION_POINTS: usize = 400;

pub fn figures(time: &Timeline, flows: &Flows, loads: &[&str], view: &View) -> Vec<Figure> {
    let maps = |field: &str, what: &str, unit: &str| {
        loads
            .iter()
            .filter_map(|load| {
                map(
                    time,
                    &format!("load.{load}.{field}"),
                    format!("{}: {what} ({unit})", view.name("load", load)),
                )
            })
            .collect::<Vec<_>>()
    };
    let durations = |label: String, lines: &[(&str, Ink, &str)]| {
        let panel = |load: &&str| {
            let traces: Vec<Trace> = lines
                .iter()
                .filter_map(|(name, ink, field)| duration(time, name, *ink, &format!("load.{load}.{field}")))
                .collect();
            (!traces.is_empty()).then(|| {
                Panel::Curves(Curves {
                    title: view.name("load", load),
                    x: Scale::linear(DURATION_LABEL),
                    y: Scale::linear(&label),
                    traces,
                })
            })
        };
        loads.iter().filter_map(panel).collect::<Vec<_>>()
    };
    let (with, without) = (Ink::Series(0), Ink::Series(1));
    let load_lines = [
        ("with the hub", with, "served"),
        ("without the hub", without, "without_hub.demand"),
        ("baseline", Ink::Reference, "baseline"),
    ];
    let price_lines = [("with the hub", with, "price"), ("without the hub", without, "without_hub.price")];
    vec![
        Figure::new("load_map", "Load by day and hour", maps("served", "load", &view.power)),
        Figure::new("price_map", "Price by day and hour", maps("price", "price", &view.price)),
        Figure::new(
            "load_duration",
            "Load duration curves",
            durations(format!("load ({})", view.power), &load_lines),
        ),
        Figure::new(
            "price_duration",
            "Price duration curves",
            durations(format!("price ({})", view.price), &price_lines),
        ),
        Figure::new("monthly", "Monthly totals", totals(time, flows, view)),
    ]
}

pub const DURATION_LABEL: &str = "time at or above (h)";

pub fn duration(time: &Timeline, name: &str, ink: Ink, column: &str) -> Option<Trace> {
    let mut sorted: Vec<f64> =
        time.whole(column)?.iter().copied().filter(|value| value.is_finite()).collect();
    sorted.sort_by(|first, second| second.total_cmp(first));
    let last = sorted.len().checked_sub(1)?;
    let places = (0..=DURATION_POINTS).map(|point| point * last / DURATION_POINTS);
    let (x, y) = places.map(|place| (place as f64 * time.hours, sorted[place])).unzip();
    Some(Trace { name: name.into(), mark: Mark::Line, ink, x, y })
}

fn map(time: &Timeline, column: &str, label: String) -> Option<Panel> {
    let (days, clock, values) =
        (time.sheet.numbers("day")?, time.sheet.numbers("hour")?, time.whole(column)?);
    let count = (*days.last()? as usize).min(days.len()) + 1;
    let (merged, height) = (count.div_ceil(MOST_COLUMNS), time.hours.max(1.0));
    let (columns, rows) = (count.div_ceil(merged), (24.0 / height).ceil() as usize);
    let mut cells = vec![Vec::new(); columns * rows];
    for ((day, hour), value) in days.iter().zip(clock).zip(values) {
        cells[((hour / height) as usize).min(rows - 1) * columns + (*day as usize / merged).min(columns - 1)]
            .push((*value, 1.0));
    }
    Some(Panel::Map(Map {
        label,
        x: Scale::linear(time.sheet.texts("time").first().map_or("day".into(), |first| {
            format!("days from {}", first.chars().take(10).collect::<String>())
        })),
        y: Scale::of("hour of the day (h)", ScaleKind::Hours),
        columns: (0..columns).map(|column| (column as f64 + 0.5) * merged as f64).collect(),
        rows: (0..rows).map(|row| (row as f64 + 0.5) * height).collect(),
        values: cells.into_iter().map(mean).collect(),
        diverging: false,
        missing: "no value",
    }))
}

fn totals(time: &Timeline, flows: &Flows, view: &View) -> Vec<Panel> {
    let stamps = time.sheet.texts("time");
    // Past three years, years take the place of months.
    let length = if time.sheet.rows() as f64 * time.hours > 3.0 * 8784.0 { 4 } else { 7 };
    let block = if length == 4 { 365 } else { 30 };
    let name = |step: usize| {
        let first = (step as f64 * time.hours / 24.0) as usize / block * block;
        stamps.get(step).map_or_else(
            || format!("days {first} to {}", first + block - 1),
            |stamp| stamp.chars().take(length).collect(),
        )
    };
    let mut categories = IndexSet::new();
    let places: Vec<usize> =
        (0..time.sheet.rows()).map(|step| categories.insert_full(name(step)).0).collect();
    let panel = |title: &str, kinds: &[&str], into: bool| {
        let chosen = flows.all.iter().filter(|flow| {
            flow.into_carrier == into && kinds.iter().any(|kind| flow.component.starts_with(kind))
        });
        let group = |flow: &Flow| {
            let mut sums = vec![0.0; categories.len()];
            for (place, power) in places.iter().zip(time.whole(&flow.column).unwrap_or_default()) {
                sums[*place] += power * time.hours;
            }
            BarGroup::new(flows.label(flow), flows.ink(&flow.component), sums)
        };
        let (label, categories) = (format!("energy ({})", view.energy), categories.iter().cloned().collect());
        Panel::Bars(Bars {
            title: title.into(),
            x: Scale::linear(label),
            categories,
            groups: chosen.map(group).collect(),
            stacked: true,
        })
    };
    vec![
        panel("bought and generated", &["supply.", "source."], true),
        panel("served and exported", &["load.", "supply."], false),
    ]
}
