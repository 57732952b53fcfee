//! Sizing: the least annualised investment plus expected operating cost, over periods and scenarios.

mod availability;
mod exact;
mod genetic;
mod master;
mod mean_value;
mod ranges;
mod relaxation;
mod repetition;
mod sizing;

use super::ensemble::Ensemble;
use super::rows::{self, Row};
use crate::case::Document;
use crate::case::schema::PlanMethod;
use crate::error::Result;
use crate::progress::Progress;
use crate::results::summary::Heading;
use crate::results::{Results, figures, to_json};
use crate::sheet::Sheet;
use crate::words::rounded;
use exact::Optimum;
use indexmap::{IndexMap, IndexSet};
use serde_json::{Value, json};
use sizing::{Assessment, Sizing};

pub fn plan(document: &Document, progress: &Progress) -> Result<Results> {
    let ensemble = Ensemble::new(document, true)?;
    let sizing = Sizing::new(document, &ensemble)?;
    let (best, summary, generations) = solve(&sizing, &ensemble, true, progress)?;

    let places = || {
        ensemble
            .scenarios
            .iter()
            .flat_map(|scenario| ensemble.periods.iter().map(move |period| (scenario, period)))
    };
    let mut members = Sheet::default();
    members.add_texts("scenario", places().map(|place| &place.0.name));
    members.add_texts("period", places().map(|place| &place.1.name));
    members.add("probability", places().map(|place| place.0.probability));
    members.add("repeat", places().map(|place| place.1.repeat));
    rows::add_columns(
        &mut members,
        &best.summaries.iter().map(|summary| Row::new(Ok(summary))).collect::<Vec<_>>(),
    );

    let mut sized =
        sizing.apply(&sizing.repetition.close_stores(document, &mut Default::default())?, &best.sizes)?;
    for table in ["variant", "plan"].into_iter().filter(|table| document.get(table).is_some()) {
        sized.set(table, "none".into())?;
    }
    let results = Results::new([
        to_json(&Heading::new("plan", &ensemble.periods[0].model)),
        summary,
        json!({ "flows": sizing.flows(&best.sizes)? }),
    ])
    .with_sheet("scenarios.csv", members);
    let results =
        generations.into_iter().fold(results, |results, sheet| results.with_sheet("generations.csv", sheet));
    Ok(results.with_files(document.portable_with(&[("sized.toml", &sized)])?))
}

/// Plans every variant, into one table. The values of information are left to single plans.
pub fn plan_variants(document: &Document, progress: &Progress) -> Result<Results> {
    let (names, documents) = super::compare::variants(document)?;
    let ensembles =
        documents.iter().map(|document| Ensemble::new(document, true)).collect::<Result<Vec<_>>>()?;
    let sizings = documents
        .iter()
        .zip(&ensembles)
        .map(|(document, ensemble)| Sizing::new(document, ensemble))
        .collect::<Result<Vec<_>>>()?;
    progress.count_to(names.len(), 0);
    let row = |(sizing, ensemble): (&Sizing, &Ensemble)| {
        let solved = solve(sizing, ensemble, false, progress);
        progress.advance();
        let list = |summary: &Value, field: &str| {
            crate::results::texts(&summary[field]).into_iter().map(String::from).collect()
        };
        solved.map_or_else(
            |error| Row::new(Err(&error)),
            |(_, summary, _)| Row {
                status: rows::CONVERGED,
                flags: list(&summary, "flags"),
                warnings: list(&summary, "warnings"),
                summary,
            },
        )
    };
    let rows: Vec<Row> = sizings.iter().zip(&ensembles).map(row).collect();
    let mut table = Sheet::default();
    table.add_texts("variant", &names);
    rows::add_columns(&mut table, &rows);
    let heading = to_json(&Heading::new("plan-variants", &ensembles[0].periods[0].model));
    let parts = [
        heading,
        rows::overview(&names, &rows),
        json!({ "variants": super::compare::listed(&names, &rows) }),
    ];
    Ok(Results::new(parts).with_sheet("plan.csv", table).with_files(document.portable()?))
}

/// The best plan, its summary, and a genetic search's history.
fn solve(
    sizing: &Sizing,
    ensemble: &Ensemble,
    value_information: bool,
    progress: &Progress,
) -> Result<(Assessment, Value, Option<Sheet>)> {
    let (mut flags, mut warnings) = (IndexSet::new(), sizing.warnings.clone());
    let elastic = ensemble.periods.iter().any(|period| {
        !period.model.settings.inelastic
            && period.model.customers.iter().any(|customer| customer.elasticity.is_some())
    });
    let (best, mut own, generations) = if sizing.method == PlanMethod::Exact {
        let (Optimum { mut best, bound, method }, widened) = ranges::optimise(sizing, progress)?;
        let values = if value_information {
            information_values(&widened, ensemble, &mut best, progress)?
        } else {
            json!({})
        };
        let gap = Some(share_above(&best, bound)).filter(|gap| *gap > 1e-9).unwrap_or(0.0);
        if gap > sizing.gap.max(1e-8) * (1.0 + 1e-6) {
            flags.insert(format!("gap {} %", rounded(100.0 * gap)));
            warnings.insert(format!("the plan stopped at a gap of {} %: its bound ignores the either-or rules, or the search reached its limit", rounded(100.0 * gap)));
        }
        if elastic {
            warnings.insert("the exact plan holds demand at its baseline; use --method real-coded to size with the price response inside".into());
        }
        let own = Results::new([
            json!({ "gap": gap, "bound": bound.min(best.objective), "solved_by": method }),
            values,
        ])
        .summary;
        (best, own, None)
    } else {
        let (best, history) =
            genetic::search(&ranges::for_search(sizing, &mut warnings, progress)?, progress)?;
        let mut own = json!({ "gap": null, "generations": history.rows(), "customer_benefit": best.benefit });
        if elastic {
            flags.insert("no proof of optimality".into());
            warnings
                .insert("a genetic search has no bound, so a better plan may exist; try other seeds".into());
        } else {
            let exact = ranges::optimise(sizing, progress)?.0.best.objective;
            (own["exact_objective"], own["above_exact"]) = (
                json!(exact),
                json!(
                    (best.objective - exact) / exact.abs().max(1e-6 * best.investment).max(f64::MIN_POSITIVE)
                ),
            );
        }
        (best, own, Some(history))
    };

    let yearly = |figures: &dyn Fn(&crate::results::summary::Summary) -> IndexMap<String, f64>| {
        let mut sums = IndexMap::<String, f64>::new();
        for (member, summary) in sizing.members.iter().zip(&best.summaries) {
            figures(summary).into_iter().for_each(|(name, figure)| {
                *sums.entry(name).or_default() +=
                    member.repeat * sizing.probabilities[member.scenario] * figure
            });
        }
        sums
    };
    let unserved = yearly(&|summary| [(String::new(), summary.unserved_energy)].into())[0];
    if unserved > 0.0 {
        warnings.insert(format!(
            "the plan sheds {} {}h of load a year, on average",
            rounded(unserved),
            ensemble.periods[0].model.units.power
        ));
    }
    flags.extend(
        best.summaries
            .iter()
            .flat_map(|summary| &summary.flags)
            .filter(|flag| !flag.starts_with("gap "))
            .cloned(),
    );
    warnings.extend(ensemble.periods.iter().flat_map(|period| period.model.all_warnings()));
    let (mut sizes, mut investments) = (json!({}), json!({}));
    for ((size, chosen), cost) in sizing.sizes.iter().zip(&best.sizes).zip(&sizing.yearly_costs) {
        (sizes[size.kind][&size.name], investments[size.kind][&size.name]) =
            (json!(chosen), json!(chosen * cost));
    }
    own["reduction"] = ensemble.reduction.clone();
    let common = json!({
            "status": rows::CONVERGED, "converged": true,
    // Sizes are assessed only by dispatches that pass.
    "audit": { "passed": best.summaries.iter().all(|summary| summary.audit.passed), "failures": 0 }, "method": sizing.method,
            "total_cost": best.investment + best.operating, "investment_cost": best.investment, "operating_cost": best.operating,
            "objective": best.objective, "conditional_value_at_risk": best.tail,
            "sizes": sizes, "investments": investments,
            "costs": yearly(&|summary| figures(&to_json(&summary.costs))),
            "emissions": yearly(&|summary| summary.emissions.clone().into_iter().collect()),
            "unserved_energy": unserved, "scenarios": ensemble.scenarios.len(), "periods": ensemble.periods.len(),
        });
    let summary = Results::new([common, own, json!({ "flags": flags, "warnings": warnings })]).summary;
    Ok((best, summary, generations))
}

/// Earnings may cancel the investment, and a share of the little that is left would be rounding noise.
fn share_above(plan: &Assessment, bound: f64) -> f64 {
    (plan.objective - bound) / plan.objective.abs().max(1e-3 * plan.investment)
}

/// What knowing the scenario beforehand would save, and what planning for the mean would lose.
fn information_values(
    sizing: &Sizing,
    ensemble: &Ensemble,
    best: &mut Assessment,
    progress: &Progress,
) -> Result<Value> {
    if sizing.probabilities.len() == 1 {
        return Ok(json!({}));
    }
    progress.say("planning for the mean".into());
    // A plan for the mean may be unable to serve some scenario at all; its value is then unbounded, and left empty.
    let for_mean = mean_value::sizes(sizing, ensemble).and_then(|sizes| sizing.assess(&sizes).ok());
    if let Some(better) = for_mean.as_ref().filter(|plan| plan.objective < best.objective) {
        *best = better.clone();
    }
    let mut foreseen = Vec::new();
    for scenario in 0..sizing.probabilities.len() {
        progress.say(format!("planning with scenario {} known", scenario + 1));
        let alone = ranges::optimise(&sizing.only(scenario), &Progress::new(false))?.0.best.objective;
        foreseen.push(alone.min(best.investment + best.by_scenario[scenario]));
    }
    let perfect =
        sizing.weights(&foreseen).iter().zip(&foreseen).map(|(weight, cost)| weight * cost).sum::<f64>();
    let for_mean = for_mean.map(|plan| plan.objective);
    Ok(json!({
        "perfect_information_cost": perfect,
        "mean_value_cost": for_mean,
        "value_of_perfect_information": (best.objective - perfect).max(0.0),
        "value_of_stochastic_solution": for_mean.map(|cost| cost - best.objective),
    }))
}
