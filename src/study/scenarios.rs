//! The price-response loop in every scenario: bands on load and price, and the spread of bills and satisfaction.

use super::ensemble::{Ensemble, Place};
use super::rows::{self, Row};
use crate::case::Document;
use crate::equilibrium::Engine;
use crate::error::{Error, Result};
use crate::hub::Series;
use crate::progress::Progress;
use crate::results::heading::{Command, Heading};
use crate::results::scenarios::{Scenarios, Spread};
use crate::results::status::Status;
use crate::results::{Answer, Results};
use crate::sheet::Sheet;
use crate::statistics::{mean, quantile};
use indexmap::{IndexMap, IndexSet};
use rayon::prelude::*;

/// Load and price in one period of one scenario, by column name; empty unless it converged.
type Curves = IndexMap<String, Series>;

const BANDS: [(&str, f64); 3] = [("p05", 0.05), ("p50", 0.5), ("p95", 0.95)];

pub fn scenarios(document: &Document, reduce: bool, progress: &Progress) -> Result<Results> {
    let ensemble = Ensemble::new(document, reduce)?;
    let places = ensemble.places();
    if places.len() == 1 && document.get("uncertainty").is_none() && document.get("scenario").is_none() {
        return Err(document.locate(
            Error::input("the case has no scenarios")
                .at_key("uncertainty")
                .mend("add [uncertainty] or [scenario.NAME] tables"),
        ));
    }
    progress.count_to(places.len(), 0);
    let solved = places
        .par_iter()
        .map_init(Engine::default, |engine, place| solve(engine, place.document))
        .inspect(|_| progress.advance())
        .collect::<Result<Vec<_>>>()?;
    let (rows, curves): (Vec<Row>, Vec<Curves>) = solved.into_iter().unzip();

    let mut members = ensemble.labels();
    rows::add_columns(&mut members, &rows);
    let name = |place: &Place| match ensemble.periods.len() {
        1 => place.scenario.name.clone(),
        _ => format!("{} in {}", place.scenario.name, place.period.name),
    };
    let scenarios = Scenarios {
        heading: Heading::new(Command::Scenarios, &ensemble.periods[0].model),
        overview: rows::overview(&places.iter().map(name).collect::<Vec<_>>(), &rows),
        scenarios: ensemble.scenarios.len(),
        periods: ensemble.periods.len(),
        left_out: rows.iter().filter(|row| row.status != Status::Converged).count(),
        reduction: ensemble.reduction,
        spread: spread(&ensemble, &members, &rows),
        bands: bands(&ensemble, &curves),
        members,
    };
    Ok(Results::new(Answer::Scenarios(scenarios.into()), document.portable()?))
}

fn solve(engine: &mut Engine, document: &Document) -> Result<(Row, Curves)> {
    let model = document.model()?;
    let solved = rows::solve(engine, &model);
    let mut curves = Curves::new();
    if let Ok(found) = &solved
        && Status::of(&found.summary) == Status::Converged
    {
        let last = &found.outcome.last;
        for (place, load) in model.hub.loads.iter().enumerate() {
            curves.insert(format!("load.{}.served", load.name), last.dispatch.served[place].clone());
            curves.insert(format!("load.{}.price", load.name), found.outcome.price(place).clone());
        }
    }
    Ok((Row::new(solved), curves))
}

/// A figure with its probability, in each scenario that has it in this period. `figure` is given the number of a row.
fn over_scenarios(
    ensemble: &Ensemble,
    period: usize,
    figure: impl Fn(usize) -> Option<f64>,
) -> Vec<(f64, f64)> {
    let mut weighted = Vec::new();
    for (place, scenario) in ensemble.scenarios.iter().enumerate() {
        if let Some(value) = figure(place * ensemble.periods.len() + period) {
            weighted.push((value, scenario.probability));
        }
    }
    weighted
}

fn bands(ensemble: &Ensemble, curves: &[Curves]) -> Sheet {
    let mut steps = Vec::new();
    for (place, period) in ensemble.periods.iter().enumerate() {
        steps.extend((0..period.model.hub.steps()).map(|step| (place, step)));
    }
    let mut bands = Sheet::default();
    bands.add_texts("period", steps.iter().map(|&(period, _)| &ensemble.periods[period].name));
    bands.add("step", steps.iter().map(|&(_, step)| step as f64));
    for name in curves.iter().flat_map(IndexMap::keys).collect::<IndexSet<_>>() {
        let at = |&(period, step): &(usize, usize)| {
            over_scenarios(ensemble, period, |row| curves[row].get(name)?.get(step).copied())
        };
        bands.add(format!("{name}.mean"), steps.iter().map(|step| mean(at(step))));
        for (band, share) in BANDS {
            bands.add(format!("{name}.{band}"), steps.iter().map(|step| quantile(at(step), share)));
        }
    }
    bands
}

fn spread(ensemble: &Ensemble, members: &Sheet, rows: &[Row]) -> Vec<Spread> {
    let mut metrics = vec!["hub_cost".to_string()];
    for load in &ensemble.periods[0].model.hub.loads {
        metrics.extend(
            ["payment", "energy", "peak", "csi"].map(|figure| format!("loads.{}.{figure}", load.name)),
        );
    }
    let mut spread = Vec::new();
    for metric in metrics {
        let Some(values) = members.numbers(&metric) else { continue };
        for (place, period) in ensemble.periods.iter().enumerate() {
            let weighted = over_scenarios(ensemble, place, |row| {
                (rows[row].status == Status::Converged).then(|| values[row])
            });
            let [low, median, high] = BANDS.map(|(_, share)| quantile(weighted.clone(), share));
            let mean = mean(weighted);
            if mean.is_finite() {
                spread.push(Spread {
                    metric: metric.clone(),
                    period: period.name.clone(),
                    mean,
                    low,
                    median,
                    high,
                });
            }
        }
    }
    spread
}
