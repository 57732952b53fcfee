//! Every variant of a case, side by side.

use super::audited::Audited;
use super::rows::{self, Row};
use crate::case::{Document, Model};
use crate::equilibrium::{Engine, timeseries};
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::results::compare::{Compared, Comparison, curve_column};
use crate::results::heading::{Command, Heading};
use crate::results::json::{figures, word};
use crate::results::status::Status;
use crate::results::{Answer, Results};
use crate::sheet::Sheet;
use rayon::prelude::*;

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

    let curves = curves(&names, &models, &solved);
    let members = members(&names, &models, &solved);
    let flows = solved[0].as_ref().ok().map(|first| timeseries::steps(&models[0].hub, &first.outcome).1);
    let rows: Vec<Row> = solved.into_iter().map(Row::new).collect();
    let variants =
        Compared::all(names.iter().zip(&rows).map(|(name, row)| row.to_variant(name)).collect(), &curves);
    let mut table = Sheet::default();
    table.add_texts("variant", &names);
    rows::add_columns_with(&mut table, &rows, &variants.iter().map(figures).collect::<Vec<_>>());
    let comparison = Comparison {
        heading: Heading::new(Command::Compare, &models[0]),
        overview: rows::overview(&names, &rows),
        variants,
        flows,
        table,
        timeseries: curves,
        members,
    };
    Ok(Results::new(Answer::Compare(comparison.into()), document.portable()?))
}

fn members(names: &[String], models: &[Model], solved: &[Result<Audited>]) -> Option<Sheet> {
    let mut whole = None::<Sheet>;
    for ((name, model), solved) in names.iter().zip(models).zip(solved) {
        let Ok(Audited { outcome, summary, .. }) = solved else { continue };
        let Some(own) = crate::equilibrium::members::sheet(&model.hub, outcome) else { continue };
        let mut sheet = Sheet::default();
        sheet.add_texts("variant", vec![name; own.rows()]);
        sheet.columns.extend(own.columns);
        sheet.add_texts("status", vec![word(Status::of(summary)); sheet.rows()]);
        whole.get_or_insert_default().append(sheet);
    }
    whole
}

fn curves(names: &[String], models: &[Model], solved: &[Result<Audited>]) -> Sheet {
    let mut curves = timeseries::clock(&models[0].hub);
    for ((name, model), solved) in names.iter().zip(models).zip(solved) {
        let Ok(Audited { outcome, .. }) = solved else { continue };
        // Curves on another axis cannot share the table's rows.
        if model.hub.axis.local != models[0].hub.axis.local {
            continue;
        }
        for (place, load) in model.hub.loads.iter().enumerate() {
            curves.add(curve_column(name, &load.name, "served"), outcome.last.dispatch.served[place].clone());
            curves.add(curve_column(name, &load.name, "price"), outcome.price(place).clone());
        }
    }
    curves
}
