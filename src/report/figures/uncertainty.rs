//! Bands and spreads over scenarios.

use super::largest;
use super::timeline::Timeline;
use crate::report::figure::{Curves, Figure, Ink, Mark, Panel, Scale, Trace};
use crate::report::view::View;
use crate::results::scenarios::Scenarios;
use crate::results::status::converged_rows;
use crate::sheet::Sheet;
use indexmap::IndexSet;

pub fn figures(study: &Scenarios, view: &View) -> Vec<Figure> {
    let time = Timeline::new(&study.bands, study.heading.step_hours, ".served.mean", view);
    let periods: IndexSet<String> = time.sheet.texts("period").into_iter().collect();
    let order = if periods.len() > 1 {
        format!(
            " ({} in turn)",
            periods.iter().map(|period| view.name("period", period)).collect::<Vec<_>>().join(", ")
        )
    } else {
        String::new()
    };
    // Quantiles do not add up, so the smaller loads of very many have no figure.
    let sized = time.sheet.all_numbers().filter_map(|(column, values)| {
        Some((column.strip_prefix("load.")?.strip_suffix(".served.mean")?, values.iter().sum()))
    });
    let (loads, rest) = largest::split(sized, largest::MOST);
    let which =
        if rest.is_empty() { String::new() } else { format!(", for the {} largest loads", loads.len()) };
    let bands = |field: &str, label: String| {
        let panel = |load: &str| {
            let column = |statistic: &str| format!("load.{load}.{field}.{statistic}");
            let band = time.trace(
                "5 % to 95 %",
                Mark::Band(time.hours, time.values(&column("p05"))?),
                Ink::Series(0),
                time.values(&column("p95"))?,
            );
            time.panel(
                &(view.name("load", load) + &order),
                label.clone(),
                [band, time.steps("mean", Ink::Series(0), &column("mean"))?],
            )
        };
        loads.iter().filter_map(|load| panel(load)).collect::<Vec<_>>()
    };
    let metrics: IndexSet<&str> = study.spread.iter().map(|spread| spread.metric.as_str()).collect();
    let spreads = |ending: &str| {
        metrics
            .iter()
            .filter(|metric| loads.iter().any(|load| **metric == format!("loads.{load}{ending}")))
            .filter_map(|metric| distribution(&study.members, metric, view))
            .collect::<Vec<_>>()
    };
    vec![
        Figure::new(
            "load_bands",
            format!("Load over the scenarios{which}"),
            bands("served", format!("load ({})", view.power)),
        ),
        Figure::new(
            "price_bands",
            format!("Price over the scenarios{which}"),
            bands("price", format!("price ({})", view.price)),
        ),
        Figure::new("bills", format!("The spread of bills{which}"), spreads(".payment")),
        Figure::new("csi", format!("The spread of the satisfaction index{which}"), spreads(".csi")),
    ]
}

/// The cumulative distribution of a column of the scenarios' table, for each period.
pub fn distribution(members: &Sheet, metric: &str, view: &View) -> Option<Panel> {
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
        let ink = view.ink("period", name, Ink::Series(place));
        let name = if names.len() > 1 { view.name("period", name) } else { String::new() };
        traces.push(Trace { name, mark: Mark::Steps(0.0), ink, x, y });
    }
    Some(Panel::Curves(Curves {
        x: Scale::linear(view.describe(metric)),
        y: Scale::linear("cumulative probability"),
        traces,
        ..Curves::default()
    }))
}
