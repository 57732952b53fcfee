//! The `compare` command, which solves every variant of a case and sets the results side by side.

use super::audited::Audited;
use super::rows::{self, Row};
use crate::case::Document;
use crate::equilibrium::Engine;
use crate::error::{Error, Result};
use crate::hub::Series;
use crate::model::Model;
use crate::parallel;
use crate::progress::Progress;
use crate::results::compare::{
    Compared, Comparison, VariantFlows, curve_column, has_same_customers, is_same,
};
use crate::results::heading::{Command, Heading};
use crate::results::json::{named_numbers, word};
use crate::results::status::Status;
use crate::results::summary::Flow;
use crate::results::{Answer, Results};
use crate::sheet::Sheet;
use crate::summarise::timeseries;
use std::collections::{BTreeMap, BTreeSet};

const MAX_VARIANTS: usize = 200;

/// Returns the names of the variants and their cases, in the order of the file.
pub(super) fn variants(document: &Document) -> Result<(Vec<String>, Vec<Document>)> {
    document.schema()?;
    let names = document.variant_names();
    if !(1..=MAX_VARIANTS).contains(&names.len()) {
        let error = Error::input(format!(
            "the case has {} variants, and this needs 1 to {MAX_VARIANTS}",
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
    let model = |index: usize| {
        documents[index].model().map_err(|error| error.within(&format!("in variant `{}`", names[index])))
    };
    // Every variant is checked before the first is solved. Each model is then built again when it is needed, because it
    // may hold a large population.
    let first = model(0)?;
    (1..names.len()).try_for_each(|index| model(index).map(drop))?;
    progress.count_to(names.len(), 0);
    let solve = |index: usize| match index {
        0 => Ok(Details::solve(&names[0], &first, &first)),
        _ => Ok(Details::solve(&names[index], &model(index)?, &first)),
    };
    let solved = parallel::try_map(0..names.len(), |variant| solve(variant).inspect(|_| progress.advance()))?;
    let (rows, mut details): (Vec<Row>, Vec<Details>) = solved.into_iter().unzip();

    // A variant's welfare can be compared with the first variant's only if both have the same customers.
    let is_comparable = |(row, variant): (&Row, &Details)| {
        let pair = rows[0].results.as_ref().zip(row.results.as_ref());
        pair.is_some_and(|(first, second)| {
            has_same_customers(first, second, |load| variant.shares_reference(&details[0], load))
        })
    };
    let comparable: Vec<bool> = rows.iter().zip(&details).map(is_comparable).collect();
    let fullest = fullest(&names, &details);
    let flows = details[0].flows.take();
    let mut curves = timeseries::clock(&first.hub);
    let mut members = None::<Sheet>;
    for variant in details {
        curves.columns.extend(variant.curves.columns);
        if let Some(sheet) = variant.members {
            members.get_or_insert_default().append(sheet);
        }
    }
    let variants = names.iter().zip(&rows).map(|(name, row)| row.to_variant(name)).collect();
    let variants = Compared::all(variants, &comparable, &curves);
    let mut table = Sheet::default();
    table.add_texts("variant", &names);
    rows::add_columns_with(&mut table, &rows, &variants.iter().map(named_numbers).collect::<Vec<_>>());
    let comparison = Comparison {
        varies_equipment: false,
        heading: Heading::new(Command::Compare, &first),
        overview: rows::overview(&names, &rows),
        variants,
        has_base_case: Some(documents.iter().any(|variant| document.is_unchanged_in(variant))),
        flows,
        fullest,
        table,
        timeseries: curves,
        members,
    };
    Ok(Results::new(Answer::Compare(comparison.into()), document.portable()?))
}

/// Returns the earliest solved variant with the most components, unless all have the same ones as the first.
fn fullest(names: &[String], details: &[Details]) -> Option<VariantFlows> {
    fn components(flows: &[Flow]) -> BTreeSet<&String> {
        flows.iter().map(|flow| &flow.component).collect()
    }
    let solved =
        names.iter().zip(details).filter_map(|(name, variant)| Some((name, variant.flows.as_ref()?)));
    let first = components(details[0].flows.as_deref().unwrap_or_default());
    if solved.clone().all(|(_, flows)| components(flows) == first) {
        return None;
    }
    let (name, flows) = solved.rev().max_by_key(|(_, flows)| components(flows).len())?;
    Some(VariantFlows { of_variant: name.clone(), flows: flows.clone() })
}

/// What is kept of a solved variant beside its row: a few series for each load, and a row for each member.
#[derive(Default)]
struct Details {
    /// The served load, net of the exports of devices, and its price. These are left out if the time axis differs from the first variant's.
    curves: Sheet,
    /// The reference prices by the name of the load. They are left out whenever the curves are.
    reference_prices: BTreeMap<String, Series>,
    members: Option<Sheet>,
    /// The total of each flow, for the report's diagrams.
    flows: Option<Vec<Flow>>,
}

impl Details {
    fn solve(name: &str, model: &Model, first: &Model) -> (Row, Self) {
        let solved = rows::solve(&mut Engine::default(), model);
        let details = solved.as_ref().map(|solved| Self::new(name, model, solved, first)).unwrap_or_default();
        (Row::new(solved).with_warnings_of(model), details)
    }

    fn new(name: &str, model: &Model, Audited { outcome, summary, .. }: &Audited, first: &Model) -> Self {
        let hub = &*model.hub;
        let mut details = Self::default();
        for (index, load) in hub.loads.iter().enumerate().filter(|_| hub.axis.local == first.hub.axis.local) {
            details
                .curves
                .add(curve_column(name, &load.name, "served"), outcome.last.dispatch.net[index].clone());
            details.curves.add(curve_column(name, &load.name, "price"), outcome.price(index).clone());
            let reference = outcome.customers[index].reference_price.clone();
            details.reference_prices.extend(reference.map(|price| (load.name.clone(), price)));
        }
        details.members = crate::summarise::members::sheet(hub, outcome).map(|members| {
            let mut sheet = Sheet::default();
            sheet.add_texts("variant", vec![name; members.rows()]);
            sheet.columns.extend(members.columns);
            sheet.add_texts("status", vec![word(Status::of(summary)); sheet.rows()]);
            sheet
        });
        let (_, flows) = timeseries::steps(hub, outcome);
        details.flows = Some(flows);
        details
    }

    /// Tells whether a load has the same reference prices in both variants, or `None` if either lacks them.
    fn shares_reference(&self, other: &Self, load: &str) -> Option<bool> {
        let mut pairs = self.reference_prices.get(load)?.iter().zip(other.reference_prices.get(load)?);
        Some(pairs.all(|(first, second)| is_same(*first, *second, 0.0)))
    }
}
