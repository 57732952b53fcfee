//! The story of a comparison: which variant is best, by how much, and who loses by it. If the first is best, it tells
//! how the best of the others differs from it.

mod change;
mod customers;
mod welfare;

use super::phrases::MAX_LISTED;
use super::ranking::{self, Ranking};
use super::{Story, causes, studies};
use crate::report::findings::{devices, list_names};
use crate::report::view::View;
use crate::results::compare::{Compared, Comparison};
use crate::results::json::defined;
use crate::words::rounded;
use change::Change;

pub fn story(comparison: &Comparison, view: &View) -> Story {
    let variants: Vec<_> = comparison.variants.iter().map(|compared| &compared.variant).collect();
    let mut story = Story::default();
    story.scope.say([ranking::scope(&variants, view)]);
    if comparison.has_base_case == Some(false) {
        story.scope.say(["The case as written is left out; an empty `[variant.base]` would add it.".into()]);
    }
    story.cautions.say(ranking::unranked(&variants, view));
    story.cautions.say(welfare::incomparable(comparison, view));

    let cheapest = ranking::cheapest(&variants, |summary| summary.hub_cost, "", view);
    let by_welfare = welfare::ranking(comparison, view);
    match &by_welfare {
        Some(ranking) => {
            story.answer.say(welfare::sentences(comparison, ranking, view));
            story.why.say(cheapest);
            story.why.say(welfare::avoided_curtailment(comparison, ranking, view));
            story.why.say(welfare::emissions(comparison));
        }
        None => story.answer.say([cheapest.unwrap_or("No variant has a result that can be ranked.".into())]),
    }
    if comparison.varies_equipment && comparison.summaries().count() > 1 {
        story
            .answer
            .say(["That leaves out the cost of building the equipment in which the variants differ.".into()]);
    }
    let paying_more = customers::paying_more(comparison, view);
    // How many customers pay more matters before what a population gains as a whole.
    let has_customers = !paying_more.is_empty();
    story.answer.say(paying_more);
    story.who.detail(customers::groups(comparison, view));
    if let Some(change) = change_to_best_alternative(comparison, view) {
        let paragraph = if has_customers { &mut story.who } else { &mut story.answer };
        paragraph.say(change.winners_and_losers(view));
        story.who.detail(change.device_costs(view));
        story.why.detail(change.causes(view));
    }
    let first = &comparison.variants[0];
    let cost = format!("the hub's cost under `{}`", label(first, view));
    story.why.detail(
        first.summary().and_then(|summary| causes::part_months(&cost, &comparison.heading, summary, view)),
    );
    story.why.say(same_results(comparison, view));
    story.why.say(devices::of_variants(comparison, view));

    story.checks.say([studies::convergence(variants.iter().map(|variant| variant.status), "variant")]);
    let decisive = by_welfare.or_else(|| ranking::by_cost(&variants, |summary| summary.hub_cost, view));
    story.checks.say(gaps(comparison, decisive.as_ref()));
    story.checks.say([studies::audit_outcome(comparison.overview.audit)]);
    story
}

fn label(compared: &Compared, view: &View) -> String {
    view.name("variant", &compared.variant.name)
}

fn same_results(comparison: &Comparison, view: &View) -> Vec<String> {
    let describe = |original: &Compared| {
        let alike = [original].into_iter().chain(comparison.duplicates_of(original));
        let names: Vec<String> = alike.map(|compared| label(compared, view)).collect();
        (names.len() > 1).then(|| format!("{} give the same result.", list_names(&names)))
    };
    comparison.variants.iter().filter_map(describe).take(MAX_LISTED).collect()
}

/// Says how far the costs may be from their optima, and whether that could change the winner.
fn gaps(comparison: &Comparison, ranking: Option<&Ranking>) -> Option<String> {
    let gaps =
        || comparison.summaries().filter_map(|summary| Some((defined(summary.gap)?, summary.hub_cost)));
    let widest = gaps().map(|(gap, _)| gap).reduce(f64::max).filter(|gap| *gap > 0.0)?;
    let in_money = gaps().map(|(gap, cost)| gap * cost.abs()).fold(0.0, f64::max);
    let lead = ranking.and_then(|ranking| Some(ranking.best().merit - ranking.runner_up()?.merit));
    let doubt =
        if lead.is_some_and(|lead| lead < in_money) { ", which is enough to change the winner" } else { "" };
    Some(format!("A cost may be up to {} % above the least possible{doubt}.", rounded(100.0 * widest)))
}

fn change_to_best_alternative<'a>(comparison: &'a Comparison, view: &View) -> Option<Change<'a>> {
    let first = &comparison.variants[0];
    let best = comparison.best_alternative()?;
    Some(Change {
        from: label(first, view),
        to: label(best, view),
        before: first.summary()?,
        after: best.summary()?,
        has_same_customers: best.welfare_change.is_some(),
    })
}
