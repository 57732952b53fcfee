//! The figures of `scenarios`: bands around load and price, and the distributions of bills, of satisfaction and
//! of the chosen metrics.

use super::distribution::{Statistic, USUAL_LEVEL, by_period, is_constant, with_minus};
use super::timeline::Timeline;
use crate::report::figure::{Figure, Ink, LineChart, Mark, Panel, Trace};
use crate::report::largest::{self, MAX_SHOWN, Selection};
use crate::report::view::View;
use crate::results::scenarios::{Interval, Scenarios};
use crate::results::summary::without_noise;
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
    let Selection { shown: mut loads, others } = largest::select(sizes.collect(), MAX_SHOWN);
    view.order.sort("load", &mut loads, |load| load);
    let load_note =
        if others.is_empty() { String::new() } else { format!(", for the {} largest loads", loads.len()) };

    let bands = |field: &str, label: &str| -> Vec<Panel> {
        let panel = |load: &&str| {
            let traces = band_and_mean(&time, &format!("load.{load}.{field}"))?;
            time.panel(&(view.name("load", load) + &period_note), label, traces)
        };
        loads.iter().filter_map(panel).collect()
    };
    let price_bands = bands("price", &format!("price ({})", view.price)).into_iter();
    let metrics: IndexSet<&str> = result.spread.iter().map(|spread| spread.metric.as_str()).collect();
    let over = format!(
        "over {} scenario{}{load_note}",
        result.scenarios,
        if result.scenarios == 1 { "" } else { "s" }
    );
    let distributions = |name: &str, what: &str, fields: &[&str], statistics: &[Statistic]| {
        let names =
            fields.iter().flat_map(|field| loads.iter().map(move |load| format!("loads.{load}.{field}")));
        let charts = names.filter(|name| metrics.contains(name.as_str()));
        let charts = charts.filter_map(|metric| by_period(&result.table, &metric, statistics, view));
        let (panels, notes) = without_constants(charts.collect());
        let title = format!("The distribution of {what} {over}");
        Figure { notes, repeats_legends: false, ..Figure::new(name, &title, panels) }
    };
    let indices = ["csi", "comfort_index", "spending_index"];
    let figure = |name: &str, title: &str, panels: Vec<Panel>| Figure {
        repeats_legends: false,
        ..Figure::new(name, &format!("{title} {over}"), panels)
    };
    let chosen: IndexSet<&str> = result.intervals.iter().map(|interval| interval.metric.as_str()).collect();
    let chosen = chosen.iter().take(MAX_SHOWN).filter_map(|metric| with_intervals(result, metric, view));
    vec![
        Figure::new(
            "intervals",
            &format!("The distribution of each chosen result over {} scenarios", result.scenarios),
            chosen,
        )
        .in_columns(2),
        figure(
            "load_bands",
            "The mean and the range of load",
            bands("served", &format!("load ({})", view.power)),
        ),
        figure("price_bands", "The mean and the range of price", price_bands.map(Panel::of_prices).collect()),
        distributions("bills", "each load's payment", &["payment"], &Statistic::of_risk(USUAL_LEVEL)),
        distributions("csi", "the satisfaction indices", &indices, &[Statistic::Mean]),
    ]
}

/// A result that is the same in every scenario gets a sentence of the caption in place of a panel, unless all are.
fn without_constants(charts: Vec<LineChart>) -> (Vec<Panel>, Vec<String>) {
    let has_spread = !charts.iter().all(is_constant);
    let (constant, shown): (Vec<_>, Vec<_>) =
        charts.into_iter().partition(|chart| has_spread && is_constant(chart));
    let note = |chart: &LineChart| format!("Not drawn: {} is {}.", chart.x.label, chart.title);
    (shown.into_iter().map(Panel::Lines).collect(), constant.iter().map(note).collect())
}

fn band_and_mean(time: &Timeline, column: &str) -> Option<Vec<Trace>> {
    let values = |statistic: &str| Some(time.values(&format!("{column}.{statistic}"))?.to_vec());
    let lows = values("p05")?;
    let highs = values("p95")?;
    let has_width = lows.iter().zip(&highs).any(|(low, high)| without_noise(high - low, *high) > 0.0);
    let name = if has_width { "5 % to 95 %" } else { "5 % to 95 % (no spread)" };
    let band = Mark::Band { width: time.step_hours, base: lows };
    Some(vec![
        time.trace(name, band, Ink::Series(0), highs),
        time.stepped("mean", Ink::Series(0), values("mean")?),
    ])
}

/// The distribution of a chosen metric, with its median and the ends of its interval marked on each period's line.
fn with_intervals(result: &Scenarios, metric: &str, view: &View) -> Option<Panel> {
    let mut chart = by_period(&result.table, metric, &[], view)?;
    let intervals: Vec<&Interval> =
        result.intervals.iter().filter(|interval| interval.metric == metric).collect();
    if let [only] = intervals[..] {
        let [low, median, high] = [only.low, only.median, only.high].map(with_minus);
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
