//! The assumptions that belong to one command, such as what a sweep varies, and the program that made the result.

use super::{Assumption, Span, listed, versions};
use crate::report::view::View;
use crate::results::Answer;
use crate::results::heading::Command;
use crate::results::json::word;
use crate::results::sweep::{SweepResult, VARIANT};

pub fn assumptions(answer: &Answer, view: &View) -> Vec<Assumption> {
    let mut all = match answer {
        Answer::Sweep(sweep) => vec![varied(sweep, view)],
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

fn program(answer: &Answer) -> Option<Assumption> {
    let (command, version) = match answer {
        Answer::Fit(fit) => (fit.command, &fit.version),
        Answer::Bill(bills) => (bills.command, &bills.version),
        _ => answer.heading().map(|heading| (heading.command, &heading.version))?,
    };
    let command = if command == Command::PlanVariants { "plan --all-variants".into() } else { word(command) };
    Some(Assumption::new("Program", format!("Made by `elastihub {command}`, version {version}.")))
}
