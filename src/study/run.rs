//! One equilibrium.

use super::audited::{self, Audited};
use crate::case::{Document, Model};
use crate::equilibrium::{Engine, Extras, Outcome, timeseries};
use crate::error::Result;
use crate::progress::Progress;
use crate::results::summary::Heading;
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
    let Audited { summary, outcome, gain } =
        audited::solve(&mut Engine::default(), model, Extras { gain: true, progress: Some(&report) })?;
    let (mut steps, flows) = timeseries::steps(&model.hub, &outcome);
    let (mut iterations, mut multipliers) =
        (timeseries::iterations(&model.hub, &outcome), timeseries::multipliers(&model.hub, &outcome));
    for sheet in [&mut steps, &mut iterations, &mut multipliers].into_iter().filter(|_| !summary.audit.passed)
    {
        sheet.add("audit_failed", vec![1.0; sheet.rows()]);
    }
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
        "reserve": super::reserve::figures(model, &outcome)?,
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
    .with_sheet("iterations.csv", iterations)
    .with_sheet("multipliers.csv", multipliers)
    .with_files(document.portable()?);
    Ok((results, outcome))
}
