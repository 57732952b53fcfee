//! Bands and spreads over scenarios.

use super::timeline::Timeline;
use crate::report::figure::{Curves, Figure, Ink, Mark, Panel, Scale, Trace};
use crate::report::units::Units;
use crate::results::scenarios::Scenarios;
use crate::results::status::converged_rows;
use crate::sheet::Sheet;
use indexmap::IndexSet;

pub fn figures(study: &Scenarios, units: &Units) -> Vec<Figure> {
    let time = Timeline::new(&study.bands, study.heading.step_hours, ".served.mean");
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
    let metrics: IndexSet<&str> = study.spread.iter().map(|spread| spread.metric.as_str()).collect();
    let spreads = |ending: &str| {
        metrics
            .iter()
            .filter(|metric| metric.ends_with(ending))
            .filter_map(|metric| distribution(&study.members, metric, units))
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
pub fn distribution(members: &Sheet, metric: &str, units: &Units) -> Option<Panel> {
    let (values, probabilities) = (members.numbers(metric)?, members.numbers("probability")?);
    let (periods, converged) = (members.texts("period"), converged_rows(members));
    let names: IndexSet<&String> = periods.iter().collect();
    let mut traces = Vec::new();
    for (place, &name) in names.iter().enumerate() {
        let counts = |&row: &usize| periods[row] == *name && converged[row] && values[row].is_finite();
        let mut rows: Vec<usize> = (0..periods.len()).filter(counts).collect();
        rows.sort_by(|&first, &second| values[first].total_cmp(&values[second]));
        let (mut x, mut y, mut reached) = (Vec::new(), Vec::new(), 0.0);
        for row in rows {
            reached += probabilities[row];
            x.extend([values[row]; 2]);
            y.extend([reached - probabilities[row], reached]);
        }
        let name = if names.len() > 1 { name.clone() } else { String::new() };
        traces.push(Trace { name, mark: Mark::Steps(0.0), ink: Ink::Series(place), x, y });
    }
    Some(Panel::Curves(Curves {
        x: Scale::linear(units.describe(metric)),
        y: Scale::linear("cumulative probability"),
        traces,
        ..Curves::default()
    }))
}
