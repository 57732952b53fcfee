//! The price-response loop in every scenario: bands on load and price, and the spread of bills and satisfaction.

use super::ensemble::{Ensemble, Place};
use super::held_rates::{HeldRates, Treatment};
use super::rows::{self, Row};
use super::sameness::{self, Figures};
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

/// In how many scenarios an uncertain key must change nothing before it is named.
const TRIAL_SCENARIOS: usize = 10;

/// One period of one scenario, solved.
struct Solved {
    row: Row,
    curves: Curves,
    holds_rates: bool,
}

pub fn scenarios(document: &Document, reduce: bool, progress: &Progress) -> Result<Results> {
    study(document, reduce, true, progress)
}

/// Repeats the study that gave a saved result. Earlier releases met each `revenue` anew in every scenario.
pub fn again(document: &Document, saved: &Scenarios, progress: &Progress) -> Result<Results> {
    study(document, saved.reduction.is_some(), saved.rates_held, progress)
}

fn study(document: &Document, reduce: bool, holds_rates: bool, progress: &Progress) -> Result<Results> {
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
    let rates_of = if holds_rates { HeldRates::of } else { HeldRates::none };
    let rates: Vec<HeldRates> = ensemble.periods.par_iter().map(rates_of).collect();
    let solved = places
        .par_iter()
        .enumerate()
        .map_init(Engine::default, |engine, (row, place)| {
            solve(engine, place.document, &rates[row % rates.len()])
        })
        .inspect(|_| progress.advance())
        .collect::<Result<Vec<_>>>()?;
    let rates_held = solved.iter().any(|solved| solved.holds_rates);
    let (rows, curves): (Vec<Row>, Vec<Curves>) =
        solved.into_iter().map(|solved| (solved.row, solved.curves)).unzip();

    let mut members = ensemble.labels();
    rows::add_columns(&mut members, &rows);
    let name = |place: &Place| match ensemble.periods.len() {
        1 => place.scenario.name.clone(),
        _ => format!("{} in {}", place.scenario.name, place.period.name),
    };
    let noun = if ensemble.periods.len() == 1 { "scenarios" } else { "runs" };
    let mut overview = rows::overview_of(noun, &places.iter().map(name).collect::<Vec<_>>(), &rows);
    overview.warnings.extend(match document.get("scenario") {
        Some(_) => twins(&ensemble, &rows),
        None => idle_errors(&ensemble, &rates, &rows)?,
    });
    let scenarios = Scenarios {
        heading: Heading::new(Command::Scenarios, &ensemble.periods[0].model),
        overview,
        rates_held,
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

fn solve(engine: &mut Engine, document: &Document, rates: &HeldRates) -> Result<Solved> {
    let mut model = document.model()?;
    let treatments = rates.apply(document, &mut model);
    let mut solved = rows::solve(engine, &model);
    if let Ok(found) = &mut solved {
        treatments.iter().for_each(|treatment| treatment.report(&mut found.summary));
    }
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
    let holds_rates = treatments.iter().any(Treatment::is_held);
    Ok(Solved { row: Row::new(solved).with_warnings_of(&model), curves, holds_rates })
}

/// Names the stated scenarios that are the same in every period.
fn twins(ensemble: &Ensemble, rows: &[Row]) -> Vec<String> {
    let figures =
        |rows: &[Row]| rows.iter().map(|row| row.figures.as_ref().map(Figures::of)).collect::<Option<_>>();
    let scenarios = ensemble.scenarios.iter().zip(rows.chunks(ensemble.periods.len()));
    sameness::twins(
        "scenarios",
        scenarios.filter_map(|(scenario, rows)| Some((&scenario.name, figures(rows)?))),
    )
}

/// Names the uncertain keys without whose error the scenarios come out the same. One that has an effect takes one solve.
fn idle_errors(ensemble: &Ensemble, rates: &[HeldRates], rows: &[Row]) -> Result<Vec<String>> {
    let places = ensemble.places();
    let tried = ensemble.scenarios.len().min(TRIAL_SCENARIOS);
    let is_idle = |key: &String| {
        let mut engine = Engine::default();
        for (row, place) in places.iter().enumerate().take(tried * rates.len()) {
            let mut certain = place.document.clone();
            certain.factors.remove(key);
            let without = solve(&mut engine, &certain, &rates[row % rates.len()])?.row.figures;
            let pair = without.as_ref().zip(rows[row].figures.as_ref());
            if !pair.is_some_and(|(without, with)| Figures::of(without).same_as(&Figures::of(with))) {
                return Ok(false);
            }
        }
        Ok(true)
    };
    let keys: Vec<&String> = places[0].document.factors.keys().collect();
    let verdicts = keys.par_iter().map(|key| is_idle(key)).collect::<Result<Vec<bool>>>()?;
    let warning = |(key, _)| {
        format!(
            "the uncertainty of `{key}` has no effect on any figure, in the {tried} scenario(s) that were also solved without it"
        )
    };
    Ok(keys.into_iter().zip(verdicts).filter(|(_, is_idle)| *is_idle).map(warning).collect())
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
