//! The few sentences that lead a result.

use super::view::View;
use crate::model::PriceRule;
use crate::results::Answer;
use crate::results::bills::Bills;
use crate::results::check::{Check, CheckedElasticity, CheckedSeries};
use crate::results::compare::{Compared, Comparison};
use crate::results::design::Design;
use crate::results::json::{defined, or_nan, word};
use crate::results::overview::{Reduction, Variant};
use crate::results::plan::{PlanFigures, Search};
use crate::results::run::Run;
use crate::results::scenarios::Scenarios;
use crate::results::status::Status;
use crate::results::summary::Summary;
use crate::results::sweep::SweepResult;
use crate::words::{money, rounded};
use serde::Serialize;

pub fn findings(answer: &Answer) -> Vec<String> {
    let view = &View::of(answer, None);
    let found = match answer {
        Answer::Run(run) => equilibrium(run, view).into_iter().chain(describe_gap(run)).collect(),
        Answer::Flexibility(flexibility) => equilibrium(&flexibility.run, view),
        Answer::Design(found) => design(found, view),
        Answer::Compare(comparison) => compared(comparison, view),
        Answer::PlanVariants(plans) => cheapest(plans.variants.iter(), |plan| plan.total_cost, view),
        Answer::Sweep(found) => vec![sweep(found)],
        Answer::Scenarios(found) => scenarios(found),
        Answer::Plan(found) => plan(&found.figures, view),
        Answer::Check(found) => check(found),
        Answer::Bill(found) => bills(found, view),
        Answer::Fit(fit) => {
            let explained = fit.r_squared.zip(fit.r_squared_within).map(|(all, within)| {
                format!("R² is {all:.3} in all, and {within:.3} of what the calendar leaves.")
            });
            let estimate = format!(
                "Self-elasticity {:.5}, from {} steps on {} days.",
                fit.own, fit.observations, fit.days
            );
            [estimate].into_iter().chain(explained).collect()
        }
    };
    found.into_iter().map(sentence).collect()
}

/// A unit such as `c.u.` brings its own full stop.
pub fn sentence(text: String) -> String {
    text.replace("u.. ", "u. ")
        .strip_suffix("..")
        .map_or_else(|| text.replace("u.. ", "u. "), |start| format!("{start}."))
}

pub fn cash(amount: f64, view: &View) -> String {
    format!("{} {}", money(amount), view.money).trim_end().into()
}

/// Names as `a`, `b` and `c`; of many, the first few.
pub fn listed(names: &[String]) -> String {
    let quoted: Vec<String> = names.iter().map(|name| format!("`{name}`")).collect();
    match &quoted[..] {
        [] => String::new(),
        [only] => only.clone(),
        [first @ .., last] if first.len() < 10 => format!("{} and {last}", first.join(", ")),
        _ => format!("{} and {} more", quoted[..6].join(", "), quoted.len() - 6),
    }
}

/// Welfare leads where demand responds, as a lower cost may only mean that people went without.
pub fn compared(comparison: &Comparison, view: &View) -> Vec<String> {
    let (variants, mut found) = (&comparison.variants, Vec::new());
    let name = |compared: &Compared| view.name("variant", &compared.variant.name);
    if comparison.demand_responds() && variants.len() > 1 {
        found.extend(comparison.best_for_welfare().map(|(best, gain)| match gain > 0.0 {
            true => format!("`{}` gives the most welfare, which is the customers' benefit less the hub's real cost: {} more than `{}`.", name(best), cash(gain, view), name(&variants[0])),
            false => format!("No variant gives more welfare, which is the customers' benefit less the hub's real cost, than `{}`.", name(best)),
        }));
        if comparison.prices_emissions() {
            found.push(
                "Welfare counts emission charges as a transfer, and counts no harm from the emissions."
                    .into(),
            );
        }
        let apart: Vec<String> = variants
            .iter()
            .filter(|compared| compared.summary().is_some() && compared.welfare_change.is_none())
            .map(name)
            .collect();
        if !apart.is_empty() && variants[0].summary().is_some() {
            found.push(format!("The welfare of {} cannot be compared, as the loads, baselines or reference prices differ from the first's.", listed(&apart)));
        }
    }
    found.extend(cheapest(
        variants.iter().map(|compared| &compared.variant),
        |summary| summary.hub_cost,
        view,
    ));
    let twins = |first: &Compared| {
        let is_twin = |other: &&Compared| other.same_as.as_ref() == Some(&first.variant.name);
        let names: Vec<String> =
            [first].into_iter().chain(variants.iter().filter(is_twin)).map(name).collect();
        (names.len() > 1).then(|| format!("{} give the same result.", listed(&names)))
    };
    found.extend(variants.iter().filter_map(twins).take(10));
    found
}

fn design(Design { design, run, .. }: &Design, view: &View) -> Vec<String> {
    let tidy = |amount: f64| if amount.abs() < 1e-7 * run.summary.payments.abs() { 0.0 } else { amount };
    let today = design.tariffs.today.surplus_change.map(|today| tidy(design.surplus_change - today));
    let own = match &design.own_tariff {
        Some(name) => format!("tariff `{name}`"),
        None if design.is_own_tariff_the_reference() => "today's tariff".into(),
        None => "the case's own tariff".into(),
    };
    let today = today.map(|gain| {
        let way = if gain < 0.0 { "less" } else { "more" };
        format!(", which is {} {way} than {own} leaves", cash(gain.abs(), view))
    });
    let mut found = vec![format!(
        "The design changes the surplus of `{}` by {} from the reference price{}. The hub keeps {}.",
        design.loads.join("`, `"),
        cash(tidy(design.surplus_change), view),
        today.unwrap_or_default(),
        cash(tidy(design.hub_margin), view)
    )];
    found.push(match design.proof.gap {
        _ if design.proof.proven => {
            "It is proven that no tariff of this kind within the limits does better.".into()
        }
        Some(gap) => format!(
            "No tariff of this kind within the limits does better by more than {} %.",
            rounded(100.0 * gap)
        ),
        None => format!("It is NOT PROVEN to be the best, as {}.", design.proof.doubts.join(", and ")),
    });
    found.extend(design.share_of_hourly_gain.map(|share| {
        format!(
            "It has {:.1} % of what the best price found for every step gains over the best flat tariff.",
            100.0 * share
        )
    }));
    found.extend(customers(&run.summary, view).into_iter().chain(describe_gap(run)));
    found
}

fn bills(bills: &Bills, view: &View) -> Vec<String> {
    let start = bills.start.as_ref().map(|start| format!(" from {start}")).unwrap_or_default();
    let (steps, energy) = (
        format!("{} steps of {} h{start}", bills.steps, rounded(bills.step_hours)),
        rounded(bills.net_energy),
    );
    let mut found = vec![format!(
        "{} member(s) over {steps}, with a net energy of {energy}. Nobody responds.",
        bills.members
    )];
    let cheapest = bills
        .tariffs
        .iter()
        .min_by(|one, other| one.bill.total.total_cmp(&other.bill.total))
        .filter(|_| bills.tariffs.len() > 1);
    found.extend(cheapest.map(|tariff| {
        format!("In all, `{}` is the cheapest: {}.", tariff.name, cash(tariff.bill.total, view))
    }));
    found
}

/// Who wins and who loses, and what a revenue came to.
pub fn customers(summary: &Summary, view: &View) -> Vec<String> {
    let mut found = Vec::new();
    for (name, tariff) in &summary.tariffs {
        found.extend(tariff.adder.map(|adder| {
            format!(
                "Tariff `{name}` meets its revenue with {} {} added to its prices.",
                rounded(adder),
                view.price
            )
        }));
        found.extend(tariff.fixed.map(|fixed| {
            format!(
                "Tariff `{name}` meets its revenue with {} added to each customer's bill.",
                cash(fixed, view)
            )
        }));
    }
    for (name, members) in
        summary.loads.iter().filter_map(|(name, load)| Some((name, load.members.as_ref()?)))
    {
        let [Some(winners), Some(losers), Some(before)] =
            [members.winners, members.losers, members.losers_before_response]
        else {
            continue;
        };
        found.push(format!("Of {} members of `{name}`, {winners} pay less and {losers} more; before responding, {before} would pay more.", members.count));
    }
    found
}

fn equilibrium(run: &Run, view: &View) -> Vec<String> {
    let (summary, rule) = (&run.summary, run.heading.price_rule);
    let mut found = vec![
        format!(
            "{} after {} iteration(s) under {} prices (residual {:.1e}).",
            if summary.converged { "Converged" } else { "NOT CONVERGED" },
            summary.iterations,
            word(rule),
            or_nan(summary.residual)
        ),
        format!(
            "Hub cost {}, payments {}, margin {}.",
            cash(summary.hub_cost, view),
            cash(summary.payments, view),
            cash(summary.hub_margin, view)
        ),
    ];
    found.extend(customers(summary, view));
    found.extend(defined(run.loop_gain).map(|gain| describe_gain(gain, rule)));
    if let Some(cost) = run.reserve.as_ref().and_then(|reserve| reserve.cost) {
        found.push(format!("Holding the reserve costs {}.", cash(cost, view)));
    }
    found
}

fn describe_gap(run: &Run) -> Option<String> {
    let gap = defined(run.summary.gap).filter(|gap| *gap > 0.0)?;
    Some(format!("The cost is within a gap of {} % of the optimum.", rounded(100.0 * gap)))
}

fn cheapest<'a, T: Serialize + 'a>(
    variants: impl ExactSizeIterator<Item = &'a Variant<T>>,
    cost: impl Fn(&T) -> f64,
    view: &View,
) -> Vec<String> {
    let count = variants.len();
    let converged = variants.filter(|variant| variant.status == Status::Converged);
    let costs = converged
        .filter_map(|variant| Some((view.name("variant", &variant.name), cost(variant.figures.as_ref()?))));
    match costs.min_by(|(_, first), (_, second)| first.total_cmp(second)) {
        Some((name, cost)) => {
            vec![format!("Of {count} variants, `{name}` costs the hub least: {}.", cash(cost, view))]
        }
        None => Vec::new(),
    }
}

fn sweep(sweep: &SweepResult) -> String {
    let setup = &sweep.setup;
    let statuses: Vec<String> =
        sweep.statuses.iter().map(|(status, count)| format!("{count} {}", word(status))).collect();
    let part =
        setup.shard.map(|shard| format!(" (shard {} of {})", shard.number, shard.count)).unwrap_or_default();
    format!(
        "{} run(s){part} of a {} design over {}: {}.",
        sweep.runs,
        word(setup.design),
        setup.keys.join(", "),
        statuses.join(", ")
    )
}

fn scenarios(study: &Scenarios) -> Vec<String> {
    let Scenarios { scenarios, periods, left_out, .. } = study;
    let mut found = vec![format!(
        "{scenarios} scenario(s) × {periods} period(s); {left_out} did not converge and are left out of the spread."
    )];
    found.extend(study.reduction.map(describe_reduction));
    found
}

fn plan(plan: &PlanFigures, view: &View) -> Vec<String> {
    let (cost, method) = (cash(plan.total_cost, view), word(plan.method));
    let mut found = vec![format!(
        "The plan costs {cost} a year, over {} scenario(s) × {} period(s).",
        plan.scenarios, plan.periods
    )];
    found.push(match &plan.search {
        Search::Exact(search) => {
            format!("Solved by {}, to a gap of {} %.", word(search.solved_by), rounded(100.0 * search.gap))
        }
        Search::Genetic(search) => match search.against_exact.and_then(|exact| defined(exact.above_exact)) {
            Some(above) => format!(
                "The {method} search ended {} % above the exact optimum, after {} generations.",
                rounded(100.0 * above.max(0.0)),
                search.generations
            ),
            None => format!("The {method} search ended after {} generations.", search.generations),
        },
    });
    if plan.information.is_some_and(|values| values.mean_value_cost.is_none()) {
        found.push(
            "The stochastic solution has no finite value: no plan for the mean serves every scenario.".into(),
        );
    }
    found.extend(plan.reduction.map(describe_reduction));
    found
}

fn check(check: &Check) -> Vec<String> {
    let Check { heading, columns, rows, rules, .. } = check;
    let start = check.start.as_ref().map(|start| format!(" from {start}")).unwrap_or_default();
    let mut found = vec![
        format!(
            "Valid: {} steps of {} h{start}, {} variant(s).",
            heading.steps,
            rounded(heading.step_hours),
            check.variants.len()
        ),
        format!("The dispatch has {columns} variables, {rows} rows and {rules} either-or rules."),
    ];
    found.extend(describe_series(&check.series));
    found.extend(check.elasticities.iter().map(describe_matrix));
    found
}

/// Series that were read in the same way from one file share a sentence.
fn describe_series(all: &[CheckedSeries]) -> Vec<String> {
    let mut readings = indexmap::IndexMap::<String, Vec<String>>::new();
    for CheckedSeries { key, file, column, steps, step_minutes, account, .. } in all {
        let reading = format!(
            "{file}, read as {}. Header: {}. Stamps: {}. Clock: {}. Steps: {steps}{}. Rows: {}.",
            account.read_as,
            account.describe_header(),
            account.describe_stamps(),
            account.clock,
            step_minutes.map(|minutes| format!(" × {minutes} min")).unwrap_or_default(),
            account.describe_rows()
        );
        readings.entry(reading).or_default().push(format!("`{column}` for {key}"));
    }
    let sentence = |(reading, columns): (String, Vec<String>)| {
        let more = if columns.len() > 6 { format!(" and {} more", columns.len() - 6) } else { String::new() };
        format!("{reading} Columns: {}{more}.", columns[..columns.len().min(6)].join(", "))
    };
    readings.into_iter().map(sentence).collect()
}

fn describe_reduction(reduction: Reduction) -> String {
    format!(
        "{} samples were reduced to {}, at a distance of {}; one alone would be at {}.",
        reduction.samples,
        reduction.kept,
        rounded(reduction.distance),
        rounded(reduction.distance_of_one)
    )
}

pub fn describe_gain(gain: f64, rule: PriceRule) -> String {
    match rule {
        PriceRule::Marginal => format!(
            "Loop gain {gain:.3}, of the lagged response only; customers reacting to yesterday's marginal prices may still oscillate."
        ),
        _ if gain < 1.0 => format!("Loop gain {gain:.3}: customers reacting day after day would settle."),
        _ => format!(
            "Loop gain {gain:.3}: customers reacting day after day would oscillate or run away, and not settle."
        ),
    }
}

fn describe_matrix(matrix: &CheckedElasticity) -> String {
    let signs = match (matrix.positive_self, matrix.negative_cross) {
        (0, 0) => "as expected".into(),
        (own, cross) => {
            format!("wrong: {own} positive self-elasticities, {cross} negative cross-elasticities")
        }
    };
    let [least, most] = matrix.uniform_rise.map(|end| format!("{:+.3} %", or_nan(end)));
    let rise = if least == most { least } else { format!("{least} to {most}") };
    let energy = match matrix.conserves_energy {
        true => "conserved".into(),
        false => format!(
            "not conserved; it changes by up to {} % of an hour's own response",
            rounded(100.0 * matrix.energy_leak)
        ),
    };
    let benefit = match (matrix.concave, matrix.symmetric) {
        (true, true) => "consistent with one",
        (true, false) => {
            "demand slopes downwards, but the cross slopes are not symmetric, so the surplus is approximate"
        }
        (false, _) => "not consistent with one; some price changes move demand the same way",
    };
    let note = matrix.note.as_ref().map(|note| format!("\n  source: {note}")).unwrap_or_default();
    format!(
        "Elasticity of `{}`:\n  signs: {signs}\n  a uniform 1 % price rise changes demand by {rise}\n  daily energy: {energy}\n  concave benefit: {benefit}{note}",
        matrix.load
    )
}
