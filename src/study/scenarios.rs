//! The price-response loop in every scenario: bands on load and price, and the spread of bills and satisfaction.

use super::ensemble::Ensemble;
use super::rows::{self, CONVERGED, Row};
use crate::case::Document;
use crate::equilibrium::Engine;
use crate::error::{Error, Result};
use crate::hub::Series;
use crate::progress::Progress;
use crate::results::summary::Heading;
use crate::results::{Results, to_json};
use crate::sheet::Sheet;
use crate::statistics::{mean, quantile};
use indexmap::IndexMap;
use rayon::prelude::*;
use serde_json::{Value, json};

/// One period of one scenario.
struct Member {
    row: Row,
    /// By column name, if it converged.
    curves: IndexMap<String, Series>,
}

const BANDS: [(&str, f64); 3] = [("p05", 0.05), ("p50", 0.5), ("p95", 0.95)];

pub fn scenarios(document: &Document, reduce: bool, progress: &Progress) -> Result<Results> {
    let Ensemble { periods, scenarios, reduction } = Ensemble::new(document, reduce)?;
    if scenarios.len() * periods.len() == 1
        && document.get("uncertainty").is_none()
        && document.get("scenario").is_none()
    {
        return Err(document.locate(
            Error::input("the case has no scenarios")
                .at_key("uncertainty")
                .mend("add [uncertainty] or [scenario.NAME] tables"),
        ));
    }
    let places: Vec<_> = scenarios
        .iter()
        .flat_map(|scenario| {
            periods
                .iter()
                .zip(&scenario.documents)
                .map(move |(period, document)| (scenario, period, document))
        })
        .collect();
    progress.count_to(places.len(), 0);
    let solve = |engine: &mut Engine, document: &Document| {
        let model = document.model()?;
        let solved = rows::solve(engine, &model);
        let mut curves = IndexMap::new();
        for (_, outcome) in solved.iter().filter(|solved| rows::status_of(&solved.0) == CONVERGED) {
            for (place, load) in model.hub.loads.iter().enumerate() {
                curves.insert(
                    format!("load.{}.served", load.name),
                    outcome.last.dispatch.served[place].clone(),
                );
                curves.insert(format!("load.{}.price", load.name), outcome.last.quotes[place].price.clone());
            }
        }
        progress.advance();
        Ok(Member { row: Row::new(solved.as_ref().map(|solved| &solved.0)), curves })
    };
    let members = places
        .par_iter()
        .map_init(Engine::default, |engine, place| solve(engine, place.2))
        .collect::<Result<Vec<_>>>()?;

    let rows: Vec<Row> = members.iter().map(|member| member.row.clone()).collect();
    let mut table = Sheet::default();
    table.add_texts("scenario", places.iter().map(|place| &place.0.name));
    table.add_texts("period", places.iter().map(|place| &place.1.name));
    table.add("probability", places.iter().map(|place| place.0.probability));
    rows::add_columns(&mut table, &rows);

    let steps = || {
        periods
            .iter()
            .enumerate()
            .flat_map(|(place, period)| (0..period.model.hub.steps()).map(move |step| (place, step)))
    };
    let mut bands = Sheet::default();
    bands.add_texts("period", steps().map(|(period, _)| &periods[period].name));
    bands.add("step", steps().map(|(_, step)| step as f64));
    for name in members.iter().flat_map(|member| member.curves.keys()).collect::<indexmap::IndexSet<_>>() {
        let across = |(period, step): (usize, usize)| {
            let members = members.iter().skip(period).step_by(periods.len()).zip(&scenarios);
            members.filter_map(move |(member, scenario)| {
                Some((*member.curves.get(name)?.get(step)?, scenario.probability))
            })
        };
        bands.add(format!("{name}.mean"), steps().map(|place| mean(across(place))));
        BANDS.iter().for_each(|(band, share)| {
            bands.add(format!("{name}.{band}"), steps().map(|place| quantile(across(place), *share)))
        });
    }

    let loads = &periods[0].model.hub.loads;
    let metrics = loads.iter().flat_map(|load| {
        ["payment", "energy", "peak", "csi"].map(|figure| format!("loads.{}.{figure}", load.name))
    });
    let mut spread = Vec::new();
    for metric in ["hub_cost".to_string()].into_iter().chain(metrics) {
        for (place, period) in periods.iter().enumerate() {
            let values = table
                .numbers(&metric)
                .unwrap_or_default()
                .iter()
                .zip(&rows)
                .skip(place)
                .step_by(periods.len());
            let weighted: Vec<(f64, f64)> = values
                .zip(&scenarios)
                .filter(|((_, row), _)| row.status == CONVERGED)
                .map(|((value, _), scenario)| (*value, scenario.probability))
                .collect();
            let mut figures =
                json!({ "metric": metric, "period": period.name, "mean": mean(weighted.clone()) });
            BANDS.iter().for_each(|(band, share)| figures[band] = json!(quantile(weighted.clone(), *share)));
            spread.extend(Some(figures).filter(|figures| figures["mean"] != Value::Null));
        }
    }
    let names: Vec<String> = places
        .iter()
        .map(|place| {
            if periods.len() > 1 {
                format!("{} in {}", place.0.name, place.1.name)
            } else {
                place.0.name.clone()
            }
        })
        .collect();
    let left_out = rows.iter().filter(|row| row.status != CONVERGED).count();
    let own = json!({ "scenarios": scenarios.len(), "periods": periods.len(), "left_out": left_out, "reduction": reduction, "spread": spread });
    let parts = [to_json(&Heading::new("scenarios", &periods[0].model)), rows::overview(&names, &rows), own];
    Ok(Results::new(parts)
        .with_sheet("scenarios.csv", table)
        .with_sheet("bands.csv", bands)
        .with_files(document.portable()?))
}
