//! The `scenarios` command, which finds the equilibrium in every scenario of a case.
//!
//! It reports probability bands on load and price, and the spread of the hub's cost and of each load's main results.
//! `intervals` gives a 95 % interval for any result that the user chooses, and `held_levels` keeps a tariff's levels.

mod held_levels;
mod intervals;

use super::ensemble::{Ensemble, Run, fitted_elasticities};
use super::ex_ante_rates::{ExAnteRates, Treatment};
use super::rows::{self, Row};
use super::same_results::{self, ResultValues};
use crate::case::Document;
use crate::case::keys::join;
use crate::equilibrium::Engine;
use crate::error::{Error, Result};
use crate::hub::Series;
use crate::parallel;
use crate::progress::Progress;
use crate::results::heading::{Command, Heading};
use crate::results::scenarios::{Scenarios, Spread};
use crate::results::status::Status;
use crate::results::{Answer, Results};
use crate::sheet::Sheet;
use crate::statistics::{mean, quantile};
use crate::summarise::devices::main_results;
use crate::summarise::index_names;
use crate::words::rounded;
use held_levels::HeldLevels;
use indexmap::{IndexMap, IndexSet};
use rayon::prelude::*;

/// The load and price series of one run, by column name. A run that did not converge has none.
type Curves = IndexMap<String, Series>;

/// The column name and the probability of each quantile that is reported.
const BANDS: [(&str, f64); 3] = [("p05", 0.05), ("p50", 0.5), ("p95", 0.95)];

/// At most this many scenarios are solved again without an uncertain key's error, to see whether it has any effect.
const TRIAL_SCENARIOS: usize = 10;

/// One period of one scenario, solved.
struct Solved {
    row: Row,
    curves: Curves,
    holds_rates: bool,
    holds_levels: bool,
}

/// What is set for one period before any scenario comes true.
struct SetAhead<'a> {
    rates: ExAnteRates<'a>,
    levels: HeldLevels<'a>,
}

pub fn scenarios(document: &Document, reduce: bool, progress: &Progress) -> Result<Results> {
    study(document, reduce, true, progress)
}

/// Repeats the study that gave a saved result. Earlier releases set a tariff's rates anew in every scenario, and their
/// results are repeated in the same way.
pub fn repeat(document: &Document, saved: &Scenarios, progress: &Progress) -> Result<Results> {
    study(document, saved.reduction.is_some(), saved.rates_held, progress)
}

fn study(document: &Document, reduce: bool, holds_rates: bool, progress: &Progress) -> Result<Results> {
    let ensemble = Ensemble::with_all_fits(document, reduce)?;
    let runs = ensemble.runs();
    check_has_scenarios(document, &ensemble).map_err(|error| document.locate(error))?;
    let metrics = intervals::metrics(document, &ensemble)?;
    progress.count_to(runs.len(), 0);
    let rates_of = if holds_rates { ExAnteRates::of } else { ExAnteRates::none };
    let hold_levels = document.schema()?.uncertainty.and_then(|table| table.hold_levels);
    let set_ahead: Vec<SetAhead> = parallel::map(ensemble.periods.iter(), |period| SetAhead {
        rates: rates_of(period),
        levels: HeldLevels::of(period, hold_levels.unwrap_or(!ensemble.fits.is_empty())),
    });
    let solved = runs
        .par_iter()
        .enumerate()
        .map_init(Engine::default, |engine, (row, run)| {
            solve(engine, run.document, &set_ahead[row % set_ahead.len()])
        })
        .inspect(|_| progress.advance())
        .collect::<Result<Vec<_>>>()?;
    let rates_held = solved.iter().any(|solved| solved.holds_rates);
    let levels_held = solved.iter().all(|solved| solved.holds_levels);
    let (rows, curves): (Vec<Row>, Vec<Curves>) =
        solved.into_iter().map(|solved| (solved.row, solved.curves)).unzip();

    let mut table = ensemble.labels();
    rows::add_columns(&mut table, &rows);
    let name = |run: &Run| match ensemble.periods.len() {
        1 => run.scenario.name.clone(),
        _ => format!("{} in {}", run.scenario.name, run.period.name),
    };
    let noun = if ensemble.periods.len() == 1 { "scenarios" } else { "runs" };
    let mut overview = rows::overview_of(noun, &runs.iter().map(name).collect::<Vec<_>>(), &rows);
    overview.warnings.extend(match document.get("scenario") {
        Some(_) => duplicate_warnings(&ensemble, &rows),
        None => ineffective_errors(&ensemble, &set_ahead, &rows)?,
    });
    overview.warnings.extend(fit_warnings(document, &ensemble)?);
    overview.warnings.extend(held_levels::warning(&ensemble, hold_levels, !metrics.is_empty(), levels_held));
    let intervals = intervals::of(&metrics, &ensemble, &table, &rows, &mut overview.warnings);
    let scenarios = Scenarios {
        heading: Heading::new(Command::Scenarios, &ensemble.periods[0].model),
        overview,
        rates_held,
        levels_held,
        scenarios: ensemble.scenarios.len(),
        periods: ensemble.periods.len(),
        left_out: rows.iter().filter(|row| row.status != Status::Converged).count(),
        reduction: ensemble.reduction,
        spread: spread(&ensemble, &table, &rows),
        fits: ensemble.fits.clone(),
        intervals,
        bands: bands(&ensemble, &curves),
        table,
    };
    Ok(Results::new(Answer::Scenarios(scenarios.into()), document.portable()?))
}

/// Refuses a case in which nothing is uncertain, unless it asks for nothing that needs scenarios.
fn check_has_scenarios(document: &Document, ensemble: &Ensemble) -> Result<()> {
    let has = |key: &str| document.get(key).is_some();
    let is_certain = !has("uncertainty.errors") && !has("scenario") && ensemble.fits.is_empty();
    let needs_scenarios = has("uncertainty.metrics") || (ensemble.periods.len() == 1 && !has("uncertainty"));
    if !(is_certain && needs_scenarios) {
        return Ok(());
    }
    let model = &ensemble.periods[0].model;
    let mut mend = "add [uncertainty] or [scenario.NAME] tables".to_string();
    if let Some(load) = model.customers.iter().position(|customer| customer.elasticity.is_some()) {
        let key = toml::Value::from(join("load", &model.hub.loads[load].name) + ".elasticity");
        mend += &format!(
            "; for an elasticity that is uncertain by 20 %, put this line at the top of the case: uncertainty.errors.response = {{ key = {key}, deviation = 0.2 }}"
        );
    }
    Err(Error::input("the case has no scenarios, and no elasticity with a `covariance` as `fit` writes it")
        .at_key("uncertainty")
        .mend(mend))
}

/// Warns of draws that had the wrong sign, and of a covariance that the case's own scenarios leave unused.
fn fit_warnings(document: &Document, ensemble: &Ensemble) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    for fit in &ensemble.fits {
        for (term, share) in fit.terms.iter().zip(&fit.wrong_sign_shares).filter(|(_, share)| **share > 0.0) {
            warnings.push(format!(
                "in {} % of the draws of `{}`, `{term}` came out positive, which no price response explains, and was taken as zero",
                rounded(100.0 * share),
                fit.keys[0]
            ));
        }
    }
    if document.get("scenario").is_some() {
        warnings.extend(fitted_elasticities(&ensemble.periods[0])?.iter().map(|(key, _)| {
            format!("the covariance of `{key}` is not drawn from, because the case states its own scenarios")
        }));
    }
    Ok(warnings)
}

fn solve(engine: &mut Engine, document: &Document, set_ahead: &SetAhead) -> Result<Solved> {
    let mut model = document.model()?;
    let holds_levels = set_ahead.levels.apply(document, &mut model);
    let treatments = set_ahead.rates.apply(document, &mut model);
    let mut solved = rows::solve(engine, &model);
    if let Ok(audited) = &mut solved {
        treatments.iter().for_each(|treatment| treatment.report(&mut audited.summary));
    }
    let mut curves = Curves::new();
    if let Ok(audited) = &solved
        && Status::of(&audited.summary) == Status::Converged
    {
        let last = &audited.outcome.last;
        for (index, load) in model.hub.loads.iter().enumerate() {
            curves.insert(format!("load.{}.served", load.name), last.dispatch.net[index].clone());
            curves.insert(format!("load.{}.price", load.name), audited.outcome.price(index).clone());
        }
    }
    let holds_rates = treatments.iter().any(Treatment::is_held);
    Ok(Solved { row: Row::new(solved).with_warnings_of(&model), curves, holds_rates, holds_levels })
}

/// Warns of stated scenarios whose results are the same in every period.
fn duplicate_warnings(ensemble: &Ensemble, rows: &[Row]) -> Vec<String> {
    let results = |rows: &[Row]| {
        rows.iter().map(|row| row.results.as_ref().map(ResultValues::of)).collect::<Option<_>>()
    };
    let scenarios = ensemble.scenarios.iter().zip(rows.chunks(ensemble.periods.len()));
    let solved = scenarios.filter_map(|(scenario, rows)| Some((&scenario.name, results(rows)?)));
    same_results::duplicate_warnings("scenarios", solved)
}

/// Warns of uncertain keys whose error changes no result. A key is tried no further once a result has changed.
fn ineffective_errors(ensemble: &Ensemble, set_ahead: &[SetAhead], rows: &[Row]) -> Result<Vec<String>> {
    let runs = ensemble.runs();
    let tried = ensemble.scenarios.len().min(TRIAL_SCENARIOS);
    let has_no_effect = |key: &String| {
        let mut engine = Engine::default();
        for (row, run) in runs.iter().enumerate().take(tried * set_ahead.len()) {
            let mut certain = run.document.clone();
            certain.factors.remove(key);
            let without = solve(&mut engine, &certain, &set_ahead[row % set_ahead.len()])?.row.results;
            let pair = without.as_ref().zip(rows[row].results.as_ref());
            if !pair.is_some_and(|(without, with)| ResultValues::of(without).same_as(&ResultValues::of(with)))
            {
                return Ok(false);
            }
        }
        Ok(true)
    };
    let keys: Vec<&String> = runs[0].document.factors.keys().collect();
    let verdicts = parallel::try_map(keys.iter(), |key| has_no_effect(key))?;
    let warning = |(key, _)| {
        format!(
            "the uncertainty of `{key}` has no effect on any figure, in the {tried} scenario(s) that were also solved without it"
        )
    };
    Ok(keys.into_iter().zip(verdicts).filter(|(_, has_no_effect)| *has_no_effect).map(warning).collect())
}

/// Returns a value with its probability, for each scenario that has the value in this period. `value_of` takes the
/// index of a run.
fn over_scenarios(
    ensemble: &Ensemble,
    period: usize,
    value_of: impl Fn(usize) -> Option<f64>,
) -> Vec<(f64, f64)> {
    let runs = (period..).step_by(ensemble.periods.len());
    let scenarios = ensemble.scenarios.iter().zip(runs);
    scenarios.filter_map(|(scenario, run)| Some((value_of(run)?, scenario.probability))).collect()
}

/// The same for a column of `values`, over the scenarios that converged.
fn converged_values(ensemble: &Ensemble, period: usize, rows: &[Row], values: &[f64]) -> Vec<(f64, f64)> {
    over_scenarios(ensemble, period, |row| (rows[row].status == Status::Converged).then(|| values[row]))
}

/// Tabulates the mean and the quantiles of each curve over the scenarios, with a row for each step of each period.
fn bands(ensemble: &Ensemble, curves: &[Curves]) -> Sheet {
    let mut steps = Vec::new();
    for (index, period) in ensemble.periods.iter().enumerate() {
        steps.extend((0..period.model.hub.steps()).map(|step| (index, step)));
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

/// Returns the mean and the quantiles of the main results, over the scenarios that converged.
fn spread(ensemble: &Ensemble, table: &Sheet, rows: &[Row]) -> Vec<Spread> {
    let model = &ensemble.periods[0].model;
    let mut metrics = IndexSet::from(["hub_cost".to_string()]);
    for (load, customer) in model.hub.loads.iter().zip(&model.customers) {
        metrics.extend(main_results(&model.hub, load, customer));
        metrics
            .extend(["payment", "energy", "peak", "csi"].map(|field| format!("loads.{}.{field}", load.name)));
        metrics.extend(index_names(load, customer));
    }
    let mut spread = Vec::new();
    for metric in metrics {
        let Some(values) = table.numbers(&metric) else { continue };
        for (index, period) in ensemble.periods.iter().enumerate() {
            let weighted = converged_values(ensemble, index, rows, values);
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
