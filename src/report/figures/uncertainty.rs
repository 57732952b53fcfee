//! Bands and spreads over scenarios.

use super::timeline::Timeline;
use crate::report::Units;
use crate::report::figure::{Curves, Figure, Ink, Mark, Panel, Scale, Trace};
use crate::results::{Results, items, text};
use indexmap::IndexSet;

pub fn figures(results: &Results, units: &Units) -> Vec<Figure> {
    let Some(time) = Timeline::new(results, "bands.csv", ".served.mean") else { return Vec::new() };
    let periods: IndexSet<String> = time.sheet.texts("period").into_iter().collect();
    let order = if periods.len() > 1 {
        format!(" ({} in turn)", periods.iter().cloned().collect::<Vec<_>>().join(", "))
    } else {
        String::new()
    };
    let bands = |field: &str, label: String| {
        let suffix = format!(".{field}.mean");
        let panel = |load: &str| {
            let column = |statistic: &str| format!("load.{load}.{field}.{statistic}");
            let band = time.trace(
                "5 % to 95 %",
                Mark::Band(time.hours, time.values(&column("p05"))?),
                Ink::Series(0),
                time.values(&column("p95"))?,
            );
            time.panel(
                &format!("{load}{order}"),
                label.clone(),
                [band, time.steps("mean", Ink::Series(0), &column("mean"))?],
            )
        };
        time.sheet
            .columns
            .keys()
            .filter_map(|column| panel(column.strip_prefix("load.")?.strip_suffix(&suffix)?))
            .collect::<Vec<_>>()
    };
    let metrics: IndexSet<&str> =
        items(&results.summary["spread"]).iter().map(|entry| text(&entry["metric"])).collect();
    let spreads = |ending: &str| {
        metrics
            .iter()
            .filter(|metric| metric.ends_with(ending))
            .filter_map(|metric| distribution(results, metric, units))
            .collect::<Vec<_>>()
    };
    vec![
        Figure::new(
            "load_bands",
            "Load over the scenarios",
            bands("served", format!("load ({})", units.power)),
        ),
        Figure::new(
            "price_bands",
            "Price over the scenarios",
            bands("price", format!("price ({})", units.price)),
        ),
        Figure::new("bills", "The spread of bills", spreads(".payment")),
        Figure::new("csi", "The spread of the satisfaction index", spreads(".csi")),
    ]
}

/// The cumulative distribution of a column of the scenarios' table, for each period.
pub fn distribution(results: &Results, metric: &str, units: &Units) -> Option<Panel> {
    let sheet = results.sheets.get("scenarios.csv")?;
    let (values, probabilities, periods, statuses) =
        (sheet.numbers(metric)?, sheet.numbers("probability")?, sheet.texts("period"), sheet.texts("status"));
    let names: IndexSet<&String> = periods.iter().collect();
    let trace = |(place, name): (usize, &&String)| {
        let counted = |row: &usize| {
            periods[*row] == **name
                && statuses.get(*row).is_some_and(|status| status == "converged")
                && values[*row].is_finite()
        };
        let mut rows: Vec<usize> = (0..periods.len()).filter(counted).collect();
        rows.sort_by(|&first, &second| values[first].total_cmp(&values[second]));
        let mut reached = 0.0;
        let rise = |row: usize| {
            reached += probabilities[row];
            [(values[row], reached - probabilities[row]), (values[row], reached)]
        };
        let (x, y) = rows.into_iter().flat_map(rise).unzip();
        Trace {
            name: if names.len() > 1 { name.to_string() } else { String::new() },
            mark: Mark::Steps(0.0),
            ink: Ink::Series(place),
            x,
            y,
        }
    };
    let traces = names.iter().enumerate().map(trace).collect();
    Some(Panel::Curves(Curves {
        x: Scale::linear(units.describe(metric)),
        y: Scale::linear("cumulative probability"),
        traces,
        ..Curves::default()
    }))
}
