//! One equilibrium.

use crate::case::{Document, Model};
use crate::equilibrium::summary::{Heading, Summary};
use crate::equilibrium::{Engine, Extras, Outcome, timeseries};
use crate::error::Result;
use crate::progress::Progress;
use crate::results::{Results, to_json};
use serde_json::json;

pub fn run(document: &Document, progress: &Progress) -> Result<Results> {
    Ok(solve(document, &document.model()?, "run", progress)?.0)
}

pub(super) fn solve(
    document: &Document,
    model: &Model,
    command: &'static str,
    progress: &Progress,
) -> Result<(Results, Outcome)> {
    let report =
        |count: usize, residual: f64| progress.say(format!("iteration {count}, residual {residual:.1e}"));
    let (outcome, gain) = Engine::default().solve(model, Extras { gain: true, progress: Some(&report) })?;
    let (steps, flows) = timeseries::steps(&model.hub, &outcome);
    let summary = Summary::new(model, &outcome);
    let supply = |customer: &crate::demand::Customer| {
        customer.without_hub.map(|supply| &model.hub.supplies[supply].name)
    };
    let links = model
        .hub
        .loads
        .iter()
        .zip(&model.customers)
        .map(|(load, customer)| json!({ "load": load.name, "without_hub": supply(customer) }));
    let more = json!({
        "loop_gain": gain,
        "tolerance": model.settings.tolerance,
        "method": model.settings.method,
        "reserve": super::reserve::figures(model, &outcome),
        "flows": flows,
        "comparisons": links.collect::<Vec<_>>(),
    });
    let results = Results::new([
        to_json(&Heading::new(command, model)),
        json!({ "status": super::rows::status_of(&summary) }),
        to_json(&summary),
        more,
    ])
    .with_sheet("timeseries.csv", steps)
    .with_sheet("iterations.csv", timeseries::iterations(&model.hub, &outcome))
    .with_files(document.portable()?);
    Ok((results, outcome))
}
