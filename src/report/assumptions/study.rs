//! The assumptions that belong to one command, such as what a sweep varies, and the program that made the result.

use super::{Assumption, Span, listed, versions};
use crate::case::schema::{CaseFile, Distribution, ForecastError};
use crate::report::view::View;
use crate::results::heading::Command;
use crate::results::json::word;
use crate::results::sweep::{SweepResult, VARIANT};
use crate::results::{Answer, Results};
use crate::words::rounded;

pub fn assumptions(results: &Results, view: &View) -> Vec<Assumption> {
    let answer = &results.answer;
    let file = || results.case()?.schema().ok();
    let mut all = match answer {
        Answer::Sweep(sweep) => vec![varied(sweep, view)],
        Answer::Scenarios(scenarios) => {
            let fitted = scenarios.fits.iter().flat_map(|fit| fit.keys.clone()).collect();
            Vec::from_iter(file().and_then(|file| uncertainty(&file, fitted)))
        }
        Answer::Plan(_) | Answer::PlanVariants(_) => {
            let of_plan = |file: CaseFile| [uncertainty(&file, Vec::new()), investment(&file)];
            file().into_iter().flat_map(of_plan).flatten().collect()
        }
        Answer::Bill(_) => {
            vec![Assumption::new(
                "Demand",
                "Each load is billed as it was metered. Nobody responds to the tariff.",
            )]
        }
        Answer::Fit(fit) => {
            let method = fit.method();
            let text = format!(
                "The {} form of demand is estimated by {}. Standard errors are {}.",
                word(method.form),
                method.estimator(),
                method.clusters()
            );
            vec![Assumption::new("Method", text)]
        }
        _ => Vec::new(),
    };
    all.extend(program(answer));
    all
}

fn varied(sweep: &SweepResult, view: &View) -> Assumption {
    let describe = |key: &String| {
        let values = match sweep.extract.numbers(key) {
            Some(numbers) => Span::words(numbers.iter().copied()),
            None => {
                let label =
                    |text: &String| if key == VARIANT { view.name("variant", text) } else { text.clone() };
                listed(
                    &versions::texts(sweep, key)
                        .iter()
                        .map(|text| format!("`{}`", label(text)))
                        .collect::<Vec<_>>(),
                )
            }
        };
        format!("{}: {values}.", view.describe_key(key))
    };
    let keys: Vec<String> = sweep.setup.keys.iter().map(describe).collect();
    Assumption::new("Varied", format!("{} All else is as the case states it.", keys.join(" ")))
}

/// `fitted` has the keys of the elasticities that are known to be drawn from a fit.
fn uncertainty(file: &CaseFile, mut fitted: Vec<String>) -> Option<Assumption> {
    let errors =
        file.uncertainty.iter().flat_map(|table| table.errors.values()).filter(|error| error.enabled);
    let mut sentences = Vec::new();
    for error in errors {
        if !error.is_covariance() {
            sentences.push(factor(error));
        } else if !fitted.contains(&error.key) {
            fitted.push(error.key.clone());
        }
    }
    sentences.extend(fitted.iter().map(|key| format!("`{key}` is drawn from the uncertainty of its fit.")));
    (!sentences.is_empty()).then(|| Assumption::new("Uncertainty", sentences.join(" ")))
}

fn factor(error: &ForecastError) -> String {
    let spread = match error.distribution {
        Distribution::Normal => {
            error.deviation.map(|share| format!("normal, standard deviation {} %", rounded(100.0 * share)))
        }
        Distribution::Weibull => error.shape.map(|shape| format!("Weibull, shape {}", rounded(shape))),
    };
    let spread = spread.map(|spread| format!(" ({spread})")).unwrap_or_default();
    format!("`{}` is multiplied by a random factor{spread}.", error.key)
}

fn investment(file: &CaseFile) -> Option<Assumption> {
    let plan = file.plan.as_ref()?;
    let text = format!(
        "The case spreads investments over {} years, at {} % interest.",
        rounded(plan.lifetime),
        rounded(100.0 * plan.interest)
    );
    Some(Assumption::new("Investment", text))
}

fn program(answer: &Answer) -> Option<Assumption> {
    let (command, version) = match answer {
        Answer::Fit(fit) => (fit.command, &fit.version),
        Answer::Bill(bills) => (bills.command, &bills.version),
        _ => answer.heading().map(|heading| (heading.command, &heading.version))?,
    };
    let command = if command == Command::PlanVariants { "plan --all-variants".into() } else { word(command) };
    Some(Assumption::new("Program", format!("Made by `elastihub {command}`, version {version}.")))
}
