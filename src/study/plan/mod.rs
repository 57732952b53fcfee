//! Sizing: the least annualised investment plus expected operating cost, over periods and scenarios.

mod availability;
mod exact;
mod genetic;
mod master;
mod mean_value;
mod member;
mod ranges;
mod relaxation;
mod repetition;
mod setup;
mod sizing;
mod solution;

use super::ensemble::Ensemble;
use super::rows::{self, Row};
use crate::case::Document;
use crate::error::Result;
use crate::progress::Progress;
use crate::results::heading::{Command, Heading};
use crate::results::plan::{Plan, PlanFigures};
use crate::results::plan_variants::PlanVariants;
use crate::results::status::Status;
use crate::results::{Answer, Results};
use crate::sheet::Sheet;
use sizing::Sizing;
use solution::{Solution, solve};

pub fn plan(document: &Document, progress: &Progress) -> Result<Results> {
    let ensemble = Ensemble::new(document, true)?;
    let sizing = Sizing::new(document, &ensemble)?;
    let Solution { best, figures, history } = solve(&sizing, &ensemble, true, progress)?;

    let mut members = ensemble.labels();
    members.add("repeat", ensemble.places().iter().map(|place| place.period.repeat));
    rows::add_columns(&mut members, &best.summaries.into_iter().map(Row::solved).collect::<Vec<_>>());

    let mut sized =
        sizing.apply(&sizing.repetition.close_stores(document, &mut Default::default())?, &best.sizes)?;
    for table in ["variant", "plan"].into_iter().filter(|table| document.get(table).is_some()) {
        sized.set(table, "none".into())?;
    }
    let plan = Plan {
        heading: Heading::new(Command::Plan, &ensemble.periods[0].model),
        status: Status::Converged,
        figures,
        flows: sizing.flows(&best.sizes)?,
        members,
        history,
    };
    Ok(Results::new(Answer::Plan(plan.into()), document.portable_with(&[("sized.toml", &sized)])?))
}

/// Plans every variant, into one table. The values of information are left to single plans.
pub fn plan_variants(document: &Document, progress: &Progress) -> Result<Results> {
    let (names, documents) = super::compare::variants(document)?;
    let ensembles =
        documents.iter().map(|document| Ensemble::new(document, true)).collect::<Result<Vec<_>>>()?;
    let mut sizings = Vec::new();
    for (document, ensemble) in documents.iter().zip(&ensembles) {
        sizings.push(Sizing::new(document, ensemble)?);
    }
    progress.count_to(names.len(), 0);
    let mut rows = Vec::new();
    for (sizing, ensemble) in sizings.iter().zip(&ensembles) {
        rows.push(match solve(sizing, ensemble, false, progress) {
            Ok(solution) => row(solution.figures),
            Err(error) => Row::failed(&error),
        });
        progress.advance();
    }
    let mut table = Sheet::default();
    table.add_texts("variant", &names);
    rows::add_columns(&mut table, &rows);
    let plans = PlanVariants {
        heading: Heading::new(Command::PlanVariants, &ensembles[0].periods[0].model),
        overview: rows::overview(&names, &rows),
        variants: names.iter().zip(&rows).map(|(name, row)| row.to_variant(name)).collect(),
        table,
    };
    Ok(Results::new(Answer::PlanVariants(plans.into()), document.portable()?))
}

fn row(figures: PlanFigures) -> Row<PlanFigures> {
    Row {
        status: Status::Converged,
        audit_failed: figures.audit.is_some_and(|audit| !audit.passed),
        flags: figures.flags.clone(),
        warnings: figures.warnings.clone(),
        figures: Some(figures),
    }
}
