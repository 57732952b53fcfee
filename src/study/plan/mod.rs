//! Chooses the sizes of a hub's components, for the least annualised investment plus operating cost.
//!
//! This is a two-stage stochastic problem. The sizes `s` are chosen first, and the hub is then dispatched in each
//! *operating case*, which is one representative period `p` of one scenario `ω`.
//!
//! ```text
//! minimise    annuity · cost · s + (1 − β) · mean(C) + β · CVaR_α(C)
//! where       C_ω = Σ_p repeat_p · (cost of the dispatch of (ω, p) at sizes s − change in the customers' benefit)
//! subject to  min ≤ s ≤ max, in whole steps if a size has a `step`, or s = 0 if it is `optional`
//! ```
//!
//! `α` and `β` are the `level` and the `weight` of `plan.risk`, and `β` is zero without it. Sizes that meet the last
//! line are *buildable*. The exact method holds demand at its baseline and gives a lower bound. The genetic methods let
//! demand respond, and give no bound. *The rules* are the either-or rules: the dispatch's binary choices.
//!
//! Each file uses only those above it in this table.
//!
//! | File | Job |
//! |---|---|
//! | `operating_case` | One period of one scenario |
//! | `repetition`, `availability` | Adapt a case to a horizon that repeats, and to limits that become sizes |
//! | `emission_terms` | Warns of quotas and caps that may be meant for the year |
//! | `sizing` | The problem, and the true objective of any sizes |
//! | `relaxation`, `master`, `benders` | The best sizes without the either-or rules, by one LP or by Benders' decomposition |
//! | `exact` | The exact method, which goes on from there with the rules |
//! | `conditioning`, `ranges` | Keep huge numbers and open ranges away from the solver |
//! | `genetic` | The genetic methods |
//! | `information` | The values of perfect information and of the stochastic solution |
//! | `setup`, `solution` | From a case to the problem, and from the problem to its results |

mod availability;
mod benders;
mod conditioning;
mod emission_terms;
mod exact;
mod genetic;
mod information;
mod master;
mod operating_case;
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
use crate::results::plan::{Plan, PlanSummary};
use crate::results::plan_variants::PlanVariants;
use crate::results::status::Status;
use crate::results::{Answer, Results};
use crate::sheet::Sheet;
use solution::{Detail, Solution, solve};

pub fn plan(document: &Document, progress: &Progress) -> Result<Results> {
    let ensemble = Ensemble::new(document, true)?;
    let sizing = setup::sizing(document, &ensemble)?;
    let Solution { best, summary, history } =
        solve(&sizing, &ensemble, Detail::WithInformationValues, progress)?;

    let mut runs = ensemble.labels();
    runs.add("repeat", sizing.cases.iter().map(|case| case.repeat));
    rows::add_columns(&mut runs, &best.summaries.into_iter().map(Row::solved).collect::<Vec<_>>());

    // The user gets the case with the chosen sizes, ready for `run`. The stores' warnings are already in the plan.
    let closed = sizing.repetition.close_stores(document, &mut Default::default())?;
    let mut sized = sizing.with_sizes(&closed, &best.sizes)?;
    for table in ["variant", "plan"].into_iter().filter(|table| document.get(table).is_some()) {
        sized.set(table, "none".into())?;
    }
    let plan = Plan {
        heading: Heading::new(Command::Plan, &ensemble.periods[0].model),
        status: Status::Converged,
        summary,
        risk_level: sizing.risk.map(|risk| risk.level),
        flows: sizing.flows(&best.sizes)?,
        table: runs,
        history,
    };
    Ok(Results::new(Answer::Plan(plan.into()), document.portable_with(&[("sized.toml", &sized)])?))
}

/// Plans every variant of a case, and puts the results into one table. All variants are checked before any is solved.
pub fn plan_variants(document: &Document, progress: &Progress) -> Result<Results> {
    let (names, documents) = super::compare::variants(document)?;
    let ensembles =
        documents.iter().map(|document| Ensemble::new(document, true)).collect::<Result<Vec<_>>>()?;
    let mut sizings = Vec::new();
    for (document, ensemble) in documents.iter().zip(&ensembles) {
        sizings.push(setup::sizing(document, ensemble)?);
    }
    progress.count_to(names.len(), 0);
    let mut rows = Vec::new();
    for (sizing, ensemble) in sizings.iter().zip(&ensembles) {
        rows.push(match solve(sizing, ensemble, Detail::PlanOnly, progress) {
            Ok(solution) => row(solution.summary),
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

fn row(summary: PlanSummary) -> Row<PlanSummary> {
    Row {
        status: Status::Converged,
        audit_failed: summary.audit.is_some_and(|audit| !audit.passed),
        flags: summary.flags.clone(),
        warnings: summary.warnings.clone(),
        results: Some(summary),
    }
}
