//! The figures of `scenarios`: bands around load and price, and the distributions of bills, of satisfaction and
//! of the chosen metrics.

use super::timeline::Timeline;
use crate::report::figure::{Axis, Figure, Ink, Mark, Panel, Trace};
use crate::report::largest::{self, MAX_SHOWN, Selection};
use crate::report::view::View;
use crate::results::scenarios::{Interval, Scenarios};
use crate::results::status::converged_rows;
use crate::sheet::Sheet;
use crate::sorting::Order;
use crate::words::rounded;
use indexmap::IndexSet;

pub fn figures(result: &Scenarios, view: &View) -> Vec<Figure> {
    let time = Timeline::new(&result.bands, result.heading.step_hours, ".served.mean", view);
    // The time axis runs through the representative periods one after another, and each panel's title names them.
    let periods: IndexSet<String> = time.sheet.texts("period").into_iter().collect();
    let periods: Vec<String> = periods.iter().map(|period| view.name("period", period)).collect();
    let period_note =
        if periods.len() > 1 { format!(" ({} in turn)", periods.join(", ")) } else { String::new() };
    // Quantiles do not add up, so the smaller of many loads are left out and not summed.
    let sizes = time.sheet.all_numbers().filter_map(|(column, values)| {
        Some((
            column.strip_prefix("load.")?.strip_suffix(".served.mean")?,
            values.iter().map(|power| power.abs()).sum(),
        ))
    });
    let Selection { shown: loads, others } = largest::select(sizes.collect(), MAX_SHOWN);
    let load_note =
        if others.is_empty() { String::new() } else { format!(", for the {} largest loads", loads.len()) };

    let bands = |field: &str, label: &str| -> Vec<Panel> {
        let panel = |load: &&str| {
            let traces = band_and_mean(&time, &format!("load.{load}.{field}"))?;
            time.panel(&(view.name("load", load) + &period_note), label, traces)
        };
        loads.iter().filter_map(panel).collect()
    };
    let metrics: IndexSet<&str> = result.spread.iter().map(|spread| spread.metric.as_str()).collect();
    let distributions = |field: &str| -> Vec<Panel> {
        let shown = metrics
            .iter()
            .filter(|metric| loads.iter().any(|load| **metric == format!("loads.{load}.{field}")));
        shown.filter_map(|metric| distribution(&result.table, metric, view)).collect()
    };
    let figure = |name: &str, title: &str, panels: Vec<Panel>| {
        Figure::new(name, &format!("{title}{load_note}"), panels)
    };
    let chosen: IndexSet<&str> = result.intervals.iter().map(|interval| interval.metric.as_str()).collect();
    let chosen = chosen.iter().take(MAX_SHOWN).filter_map(|metric| with_intervals(result, metric, view));
    vec![
        Figure::new("intervals", "The spread of the chosen results", chosen).in_columns(2),
        figure("load_bands", "Load over the scenarios", bands("served", &format!("load ({})", view.power))),
        figure("price_bands", "Price over the scenarios", bands("price", &format!("price ({})", view.price))),
        figure("bills", "The spread of bills", distributions("payment")),
        figure("csi", "The spread of the satisfaction index", distributions("csi")),
    ]
}

fn band_and_mean(time: &Timeline, column: &str) -> Option<Vec<Trace>> {
    let values = |statistic: &str| Some(time.values(&format!("{column}.{statistic}"))?.to_vec());
    let band = Mark::Band { width: time.step_hours, base: values("p05")? };
    Some(vec![
        time.trace("5 % to 95 %", band, Ink::Series(0), values("p95")?),
        time.stepped("mean", Ink::Series(0), values("mean")?),
    ])
}

/// The distribution of a chosen metric, with its median and the ends of its interval marked on each period's line.
fn with_intervals(result: &Scenarios, metric: &str, view: &View) -> Option<Panel> {
    let Panel::Lines(mut chart) = distribution(&result.table, metric, view)? else { return None };
    let intervals: Vec<&Interval> =
        result.intervals.iter().filter(|interval| interval.metric == metric).collect();
    if let [only] = intervals[..] {
        let [low, median, high] =
            [only.low, only.median, only.high].map(|value| rounded(value).replace('-', "−"));
        chart.title = match only.has_no_width() {
            true => format!("stays at {median}, as the scenarios do not move it"),
            false => format!("median {median}, 95 % interval {low} to {high}"),
        };
        let band = Mark::Band { width: 0.0, base: vec![0.0; 2] };
        chart.traces.insert(0, Trace::new("", band, Ink::Reference, vec![only.low, only.high], vec![1.0; 2]));
    }
    let (x, y) = intervals.iter().map(|interval| (interval.median, 0.5)).unzip();
    chart.traces.push(Trace::new("median", Mark::Symbols(0), Ink::Main, x, y));
    let ends =
        intervals.iter().flat_map(|interval| [interval.low, interval.high].into_iter().zip(Interval::ENDS));
    let (x, y) = ends.unzip();
    chart.traces.push(Trace::new("ends of the 95 % interval", Mark::Symbols(1), Ink::Main, x, y));
    Some(Panel::Lines(chart))
}

/// Returns the cumulative distribution of a metric in `scenarios.csv`, with a line for each representative period.
pub fn distribution(table: &Sheet, metric: &str, view: &View) -> Option<Panel> {
    let values = table.numbers(metric)?;
    let probabilities = table.numbers("probability")?;
    let period_of_row = table.texts("period");
    let converged = converged_rows(table);
    let periods: IndexSet<&String> = period_of_row.iter().collect();
    let mut traces = Vec::new();
    for (index, &period) in periods.iter().enumerate() {
        let is_counted =
            |&row: &usize| period_of_row[row] == *period && converged[row] && values[row].is_finite();
        let mut rows: Vec<usize> = (0..period_of_row.len()).filter(is_counted).collect();
        rows.order_by(|&first, &second| values[first].total_cmp(&values[second]));
        let name = if periods.len() > 1 { view.name("period", period) } else { String::new() };
        let ink = view.ink("period", period, index);
        // The staircase is given by its corners, two for each scenario, so the steps need no width of their own.
        let mut trace = Trace::new(&name, Mark::Steps { width: 0.0 }, ink, Vec::new(), Vec::new());
        // Like the statistics, it is of the runs that count, so it reaches 1 even if some failed.
        let total: f64 = rows.iter().map(|&row| probabilities[row]).sum();
        let mut cumulative = 0.0;
        for row in rows {
            cumulative += probabilities[row];
            trace.x.extend([values[row]; 2]);
            trace.y.extend([(cumulative - probabilities[row]) / total, cumulative / total]);
        }
        traces.push(trace);
    }
    let x = Axis::linear(&view.describe_metric(metric));
    Some(Panel::lines("", x, Axis::linear("cumulative probability"), traces))
}
