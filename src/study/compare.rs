//! Every variant of a case, side by side.

use super::rows::{self, Row};
use crate::case::Document;
use crate::equilibrium::{Engine, timeseries};
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::results::summary::Heading;
use crate::results::{Results, number, to_json};
use crate::sheet::Sheet;
use rayon::prelude::*;
use serde_json::{Value, json};

const MOST_VARIANTS: usize = 200;

/// Each variant's name and case, in the order of the file.
pub(super) fn variants(document: &Document) -> Result<(Vec<String>, Vec<Document>)> {
    document.schema()?;
    let names = document.variant_names();
    if !(1..=MOST_VARIANTS).contains(&names.len()) {
        let error = Error::input(format!(
            "the case has {} variants, and this needs 1 to {MOST_VARIANTS}",
            names.len()
        ))
        .at_key("variant");
        return Err(document.locate(
            error.mend("write tables such as [variant.larger] with \"storage.battery.capacity\" = 300"),
        ));
    }
    let documents = names.iter().map(|name| document.variant(name)).collect::<Result<_>>()?;
    Ok((names, documents))
}

/// Each row's summary under its name, for `summary.json`.
pub(super) fn listed(names: &[String], rows: &[Row]) -> Vec<Value> {
    let entry = |(name, row): (&String, &Row)| {
        Results::new([json!({ "variant": name, "status": row.status }), row.summary.clone()]).summary
    };
    names.iter().zip(rows).map(entry).collect()
}

pub fn compare(document: &Document, progress: &Progress) -> Result<Results> {
    let (names, documents) = variants(document)?;
    let in_variant = |(name, document): (&String, &Document)| {
        document.model().map_err(|error| error.within(&format!("in variant `{name}`")))
    };
    let models = names.iter().zip(&documents).map(in_variant).collect::<Result<Vec<_>>>()?;
    progress.count_to(models.len(), 0);
    let solved: Vec<_> = models
        .par_iter()
        .map(|model| rows::solve(&mut Engine::default(), model))
        .inspect(|_| progress.advance())
        .collect();

    let mut rows: Vec<Row> =
        solved.iter().map(|solved| Row::new(solved.as_ref().map(|solved| &solved.0))).collect();
    let first_cost = number(&rows[0].summary["hub_cost"]);
    for row in &mut rows {
        let saving = first_cost - number(&row.summary["hub_cost"]);
        (row.summary["saving"], row.summary["saving_share"]) =
            (json!(saving), json!(saving / first_cost.abs()));
    }
    let mut table = Sheet::default();
    table.add_texts("variant", &names);
    rows::add_columns(&mut table, &rows);

    let first_axis = &models[0].hub.axis;
    let mut curves = timeseries::clock(&models[0].hub);
    for ((name, model), solved) in names.iter().zip(&models).zip(&solved) {
        // Curves on another axis cannot share the table's rows.
        let Some((_, outcome)) = solved.as_ref().ok().filter(|_| model.hub.axis.local == first_axis.local)
        else {
            continue;
        };
        for (place, load) in model.hub.loads.iter().enumerate() {
            curves.add(
                format!("{name}.load.{}.served", load.name),
                outcome.last.dispatch.served[place].clone(),
            );
            curves.add(format!("{name}.load.{}.price", load.name), outcome.last.quotes[place].price.clone());
        }
    }
    let flows = solved[0].as_ref().ok().map(|(_, outcome)| timeseries::steps(&models[0].hub, outcome).1);
    let parts = [
        to_json(&Heading::new("compare", &models[0])),
        rows::overview(&names, &rows),
        json!({ "variants": listed(&names, &rows), "flows": flows }),
    ];
    Ok(Results::new(parts)
        .with_sheet("compare.csv", table)
        .with_sheet("timeseries.csv", curves)
        .with_files(document.portable()?))
}
