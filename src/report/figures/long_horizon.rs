//! The figures that show a long horizon as a whole: heat maps by day and hour, duration curves and monthly totals.

use super::flows::Flows;
use super::timeline::{NET, Series, Timeline, WITHOUT_HUB, date_of};
use crate::report::figure::{Axis, AxisKind, BarGroup, Figure, HeatMap, Ink, Mark, Panel, Trace};
use crate::report::view::View;
use crate::results::summary::without_noise;
use crate::sorting::Order;
use crate::statistics::mean;
use indexmap::IndexSet;

/// With more days than this, each column of a heat map is the mean of several days.
const MAX_COLUMNS: usize = 400;
/// A duration curve is drawn with this many segments.
const DURATION_SEGMENTS: usize = 400;
/// A horizon longer than three years gets yearly totals in place of monthly ones.
const MAX_MONTHLY_HOURS: f64 = 3.0 * 8784.0;

pub fn figures(time: &Timeline, flows: &Flows, loads: &[&str], view: &View) -> Vec<Figure> {
    let load_label = format!("load ({})", view.power);
    let price_label = format!("price ({})", view.price);
    let mut load_maps = Vec::new();
    let mut price_maps = Vec::new();
    let mut load_durations = Vec::new();
    let mut price_durations = Vec::new();
    for load in loads {
        let name = view.name("load", load);
        let net = format!("load.{load}.{NET}");
        let exports =
            time.all_values(&net).is_some_and(|net| net.iter().any(|power| without_noise(*power, 1.0) < 0.0));
        let map = heat_map(time, &net, format!("{name}: {load_label}"));
        load_maps.extend(map.map(|map| Panel::HeatMap(HeatMap { diverging: exports, ..map })));
        price_maps.extend(
            heat_map(time, &format!("load.{load}.price"), format!("{name}: {price_label}"))
                .map(Panel::HeatMap),
        );
        let powers = [
            time.with_hub(load, NET, view),
            Series::of_load("without the hub", WITHOUT_HUB, load, "without_hub.demand"),
            Series::of_load("baseline", Ink::Reference, load, "baseline"),
        ];
        let prices = [
            time.with_hub(load, "price", view),
            Series::of_load("without the hub", WITHOUT_HUB, load, "without_hub.price"),
        ];
        load_durations.push(duration_panel(time, &name, &load_label, &powers));
        price_durations.push(duration_panel(time, &name, &price_label, &prices).of_prices());
    }
    for panels in [&mut load_durations, &mut price_durations] {
        panels.retain(|panel| matches!(panel, Panel::Lines(chart) if !chart.traces.is_empty()));
    }
    vec![
        Figure::new("load_map", "Load by day and hour", load_maps),
        Figure::new("price_map", "Price by day and hour", price_maps),
        Figure::new("load_duration", "Load duration curves", load_durations),
        Figure::new("price_duration", "Price duration curves", price_durations),
        Figure::new(
            "monthly",
            "The energy that is bought, generated, served and exported in each part of the run",
            totals(time, flows, view),
        ),
    ]
}

/// Returns a panel with the duration curve of each series that has values.
pub fn duration_panel(time: &Timeline, title: &str, y_label: &str, series: &[Series]) -> Panel {
    let traces = series.iter().filter_map(|series| duration_curve(time, series)).collect();
    Panel::lines(title, Axis::linear("time at or above (h)"), Axis::linear(y_label), traces)
}

fn duration_curve(time: &Timeline, series: &Series) -> Option<Trace> {
    let mut sorted: Vec<f64> =
        time.all_values(&series.column)?.iter().copied().filter(|value| value.is_finite()).collect();
    sorted.order_by(|first, second| second.total_cmp(first));
    let last = sorted.len().checked_sub(1)?;
    let ranks = (0..=DURATION_SEGMENTS).map(|point| point * last / DURATION_SEGMENTS);
    let (hours, values) = ranks.map(|rank| (rank as f64 * time.step_hours, sorted[rank])).unzip();
    Some(Trace::new(&series.name, Mark::Line, series.ink, hours, values))
}

fn heat_map(time: &Timeline, column: &str, title: String) -> Option<HeatMap> {
    let days = time.sheet.numbers("day")?;
    let hours = time.sheet.numbers("hour")?;
    // The number of steps bounds the count, so that a damaged file cannot ask for a huge map.
    let day_count = (*days.last()? as usize).min(days.len()) + 1;
    let days_per_column = day_count.div_ceil(MAX_COLUMNS);
    let hours_per_row = time.step_hours.max(1.0);
    let columns = day_count.div_ceil(days_per_column);
    let rows = (24.0 / hours_per_row).ceil() as usize;
    let mut cells = vec![Vec::new(); columns * rows];
    for ((day, hour), value) in days.iter().zip(hours).zip(time.all_values(column)?) {
        let row = ((hour / hours_per_row) as usize).min(rows - 1);
        let column = (*day as usize / days_per_column).min(columns - 1);
        cells[row * columns + column].push((*value, 1.0));
    }
    let x = Axis::linear(&date_of(time.sheet, 0).map_or("day".into(), |date| format!("days from {date}")));
    let y = Axis::new("hour of the day (h)", AxisKind::Hours);
    let columns = (0..columns).map(|column| (column as f64 + 0.5) * days_per_column as f64).collect();
    let rows = (0..rows).map(|row| (row as f64 + 0.5) * hours_per_row).collect();
    Some(HeatMap::new(title, (x, columns), (y, rows), cells.into_iter().map(mean).collect()))
}

/// Names the month or year of each step. Without dates, spans of 30 or 365 days stand in for them.
fn period_names(time: &Timeline) -> Vec<String> {
    let steps = time.sheet.rows();
    let is_yearly = steps as f64 * time.step_hours > MAX_MONTHLY_HOURS;
    let name_length = if is_yearly { "2025".len() } else { "2025-07".len() };
    let days = if is_yearly { 365 } else { 30 };
    let stamps = time.sheet.texts("time");
    let name = |step: usize| match stamps.get(step) {
        Some(stamp) => stamp.chars().take(name_length).collect(),
        None => {
            let first = (step as f64 * time.step_hours / 24.0) as usize / days * days;
            format!("days {first} to {}", first + days - 1)
        }
    };
    (0..steps).map(name).collect()
}

/// Returns panels of the energy that is bought or generated, and served or exported, in each month or year.
fn totals(time: &Timeline, flows: &Flows, view: &View) -> [Panel; 2] {
    let mut periods = IndexSet::new();
    let period_of_step: Vec<usize> =
        period_names(time).into_iter().map(|name| periods.insert_full(name).0).collect();
    let bars = |series: &Series| {
        let mut energies = vec![0.0; periods.len()];
        for (period, power) in period_of_step.iter().zip(time.all_values(&series.column).unwrap_or_default())
        {
            energies[*period] += power * time.step_hours;
        }
        BarGroup::new(&series.name, series.ink, energies)
    };
    let panel = |title: &str, series: &[Series]| {
        let label = format!("energy ({})", view.energy);
        let categories = periods.iter().cloned().collect();
        Panel::stacked_bars(title, &label, categories, series.iter().map(bars).collect())
    };
    let inflows =
        flows.series(&|flow| flow.into_carrier && matches!(flow.kind(), "supply" | "source" | "load"));
    let outflows = flows.series(&|flow| !flow.into_carrier && matches!(flow.kind(), "load" | "supply"));
    [panel("bought and generated", &inflows), panel("served and exported", &outflows)]
}
