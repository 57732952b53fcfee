//! Every variant of a case, side by side.

use super::audited::Audited;
use super::rows::{self, Row};
use crate::case::Document;
use crate::equilibrium::{Engine, timeseries};
use crate::error::{Error, Result};
use crate::hub::Series;
use crate::model::Model;
use crate::progress::Progress;
use crate::results::compare::{Compared, Comparison, curve_column, has_same_customers, is_same};
use crate::results::heading::{Command, Heading};
use crate::results::json::{figures, word};
use crate::results::status::Status;
use crate::results::summary::Flow;
use crate::results::{Answer, Results};
use crate::sheet::Sheet;
use rayon::prelude::*;
use std::collections::BTreeMap;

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
    let model = |place: usize| {
        documents[place].model().map_err(|error| error.within(&format!("in variant `{}`", names[place])))
    };
    // A fault in any variant is found before the first is solved. The models are not kept, as each may hold a population.
    let first = model(0)?;
    (1..names.len()).try_for_each(|place| model(place).map(drop))?;
    progress.count_to(names.len(), 0);
    let solve = |place: usize| match place {
        0 => Ok(Kept::solve(&names[0], &first, &first)),
        _ => Ok(Kept::solve(&names[place], &model(place)?, &first)),
    };
    let solved = (0..names.len()).into_par_iter().map(solve).inspect(|_| progress.advance());
    let (rows, mut kept): (Vec<Row>, Vec<Kept>) = solved.collect::<Result<Vec<_>>>()?.into_iter().unzip();

    let is_comparable = |(row, own): (&Row, &Kept)| {
        let pair = rows[0].figures.as_ref().zip(row.figures.as_ref());
        pair.is_some_and(|(first, second)| {
            has_same_customers(first, second, |load| own.shares_reference(&kept[0], load))
        })
    };
    let comparable: Vec<bool> = rows.iter().zip(&kept).map(is_comparable).collect();
    let flows = kept[0].flows.take();
    let mut curves = timeseries::clock(&first.hub);
    let mut members = None::<Sheet>;
    for own in kept {
        curves.columns.extend(own.curves.columns);
        if let Some(sheet) = own.members {
            members.get_or_insert_default().append(sheet);
        }
    }
    let variants = names.iter().zip(&rows).map(|(name, row)| row.to_variant(name)).collect();
    let variants = Compared::all(variants, &comparable, &curves);
    let mut table = Sheet::default();
    table.add_texts("variant", &names);
    rows::add_columns_with(&mut table, &rows, &variants.iter().map(figures).collect::<Vec<_>>());
    let comparison = Comparison {
        heading: Heading::new(Command::Compare, &first),
        overview: rows::overview(&names, &rows),
        variants,
        flows,
        table,
        timeseries: curves,
        members,
    };
    Ok(Results::new(Answer::Compare(comparison.into()), document.portable()?))
}

/// All that is kept of a variant beside its row: a few series for each load, and a line for each member.
#[derive(Default)]
struct Kept {
    /// Empty on another time axis than the first variant's, whose rows they could not share.
    curves: Sheet,
    /// By load, on the first variant's time axis.
    reference_prices: BTreeMap<String, Series>,
    members: Option<Sheet>,
    /// Of the first variant only.
    flows: Option<Vec<Flow>>,
}

impl Kept {
    fn solve(name: &str, model: &Model, first: &Model) -> (Row, Self) {
        let solved = rows::solve(&mut Engine::default(), model);
        let kept = solved.as_ref().map(|solved| Self::new(name, model, solved, first)).unwrap_or_default();
        (Row::new(solved).with_warnings_of(model), kept)
    }

    fn new(name: &str, model: &Model, Audited { outcome, summary, .. }: &Audited, first: &Model) -> Self {
        let hub = &*model.hub;
        let mut kept = Self::default();
        for (place, load) in hub.loads.iter().enumerate().filter(|_| hub.axis.local == first.hub.axis.local) {
            kept.curves
                .add(curve_column(name, &load.name, "served"), outcome.last.dispatch.served[place].clone());
            kept.curves.add(curve_column(name, &load.name, "price"), outcome.price(place).clone());
            let reference = outcome.customers[place].reference_price.clone();
            kept.reference_prices.extend(reference.map(|price| (load.name.clone(), price)));
        }
        kept.members = crate::equilibrium::members::sheet(hub, outcome).map(|own| {
            let mut sheet = Sheet::default();
            sheet.add_texts("variant", vec![name; own.rows()]);
            sheet.columns.extend(own.columns);
            sheet.add_texts("status", vec![word(Status::of(summary)); sheet.rows()]);
            sheet
        });
        kept.flows = std::ptr::eq(model, first).then(|| timeseries::steps(hub, outcome).1);
        kept
    }

    fn shares_reference(&self, other: &Self, load: &str) -> Option<bool> {
        let mut pairs = self.reference_prices.get(load)?.iter().zip(other.reference_prices.get(load)?);
        Some(pairs.all(|(own, other)| is_same(*own, *other, 0.0)))
    }
}
