//! The sentences of `sweep`, `scenarios` and `plan`.

use super::{SHORT_LIST, assumptions, list_names};
use crate::report::view::View;
use crate::results::json::{defined, word};
use crate::results::overview::Reduction;
use crate::results::plan::{PlanSummary, Search};
use crate::results::scenarios::Scenarios;
use crate::results::sweep::SweepResult;
use crate::words::rounded;

pub fn sweep(sweep: &SweepResult) -> String {
    let setup = &sweep.setup;
    let statuses: Vec<String> =
        sweep.statuses.iter().map(|(status, count)| format!("{count} {}", word(status))).collect();
    let shard = setup.shard.map(|shard| format!(" (shard {} of {})", shard.number, shard.count));
    format!(
        "{} run(s){} of a {} design over {}{}: {}.",
        sweep.runs,
        shard.unwrap_or_default(),
        word(setup.design),
        setup.keys.join(", "),
        if setup.designs_tariff { ", each under the tariff designed for it" } else { "" },
        statuses.join(", ")
    )
}

pub fn scenarios(result: &Scenarios) -> Vec<String> {
    let Scenarios { scenarios, periods, left_out, reduction, fits, levels_held, .. } = result;
    let outcome = match left_out {
        0 => "every run converged".into(),
        count => format!("{count} run(s) did not converge, so the statistics are of the others"),
    };
    let counts = format!("{scenarios} scenario(s) × {periods} period(s); {outcome}.");
    let drawn = fits.iter().take(SHORT_LIST).map(|fit| {
        let together = if fit.keys.len() > 1 { ", which share each draw" } else { "" };
        let terms = list_names(&fit.terms);
        format!("The scenarios draw {terms} from the covariance of {}{together}.", list_names(&fit.keys))
    });
    let held =
        levels_held.then(|| "The tariffs keep the levels that they have in the case as stated.".into());
    let of_intervals = result.intervals.iter().map(|interval| &interval.metric);
    let metrics = of_intervals.chain(result.spread.iter().map(|spread| &spread.metric));
    let peak = assumptions::peak_of_table(&result.table, metrics);
    [counts]
        .into_iter()
        .chain(drawn)
        .chain(held)
        .chain(reduction.map(scenario_reduction))
        .chain(peak)
        .collect()
}

fn scenario_reduction(Reduction { samples, kept, distance, distance_of_one }: Reduction) -> String {
    format!(
        "{samples} samples were reduced to {kept}, at a distance of {}; one alone would be at {}.",
        rounded(distance),
        rounded(distance_of_one)
    )
}

/// The first sentence gives the cost, and the others say how the plan was found.
pub fn plan(plan: &PlanSummary, view: &View) -> Vec<String> {
    let PlanSummary { scenarios, periods, .. } = plan;
    let cost = view.cash(plan.total_cost);
    let mut sentences =
        vec![format!("The plan costs {cost} a year, over {scenarios} scenario(s) × {periods} period(s).")];
    sentences.push(match &plan.search {
        Search::Exact(search) => {
            format!("Solved by {}, to a gap of {} %.", word(search.solved_by), rounded(100.0 * search.gap))
        }
        Search::Genetic(search) => {
            let above = search.against_exact.and_then(|exact| defined(exact.above_exact));
            let above =
                above.map(|share| format!(" {} % above the exact optimum,", rounded(100.0 * share.max(0.0))));
            let method = word(plan.method);
            format!(
                "The {method} search ended{} after {} generations.",
                above.unwrap_or_default(),
                search.generations
            )
        }
    });
    if plan.information.is_some_and(|values| values.mean_value_cost.is_none()) {
        sentences.push(
            "The stochastic solution has no finite value: no plan for the mean serves every scenario.".into(),
        );
    }
    sentences.extend(plan.reduction.map(scenario_reduction));
    sentences
}
