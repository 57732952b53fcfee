//! The story of a plan: what to build and what it costs. With several variants, it is which plan is the cheapest.

use super::phrases::{MAX_NAMED, count};
use super::{Story, ranking, studies};
use crate::report::findings::listed;
use crate::report::view::View;
use crate::results::json::defined;
use crate::results::plan::{Asset, InformationValues, PlanSummary, Search};
use crate::results::plan_variants::PlanVariants;
use crate::results::summary::without_noise;
use crate::sorting::Order;
use crate::words::rounded;

pub fn story(plan: &PlanSummary, view: &View) -> Story {
    let mut story = Story::default();
    story.scope.say([scope(plan)]);
    story.answer.say([format!("The plan builds {}.", built(plan, view)), cost(plan, view)]);
    story.answer.say(unserved(plan, view));
    story.who.say(response(plan, view));
    story.why.say(risk(plan, view));
    story.why.say(plan.information.map(|values| information(plan, values, view)));
    let costs = plan.costs.named().into_iter().filter(|(_, cost)| *cost > 0.0);
    story.why.detail(costs.max_by(|(_, first), (_, second)| first.total_cmp(second)).map(|(name, cost)| {
        format!("The largest cost of operation is that of {}: {}.", name.replace('_', " "), view.cash(cost))
    }));
    story.checks.say([search(plan)]);
    story.checks.say(plan.reduction.and_then(studies::reduction));
    story.checks.say([studies::audit_outcome(plan.audit)]);
    story
}

pub fn of_variants(plans: &PlanVariants, view: &View) -> Story {
    let variants = Vec::from_iter(&plans.variants);
    let mut story = Story::default();
    story.scope.say(["Costs are scaled to a year.".into(), ranking::scope(&variants, view)]);
    story.cautions.say(ranking::unranked(&variants, view));
    let cheapest = ranking::cheapest(&variants, |plan| plan.total_cost, " a year", view);
    story.answer.say([cheapest.unwrap_or("No variant has a plan that can be ranked.".into())]);
    if let Some(ranking) = ranking::by_cost(&variants, |plan| plan.total_cost, view)
        && let Some(plan) = &variants[ranking.best().index].summary
    {
        story.answer.say([format!("The plan of `{}` builds {}.", ranking.best().label, built(plan, view))]);
        story.answer.say(unserved(plan, view));
    }
    let summaries = || plans.variants.iter().filter_map(|variant| variant.summary.as_ref());
    if summaries().any(|plan| without_noise(plan.objective - plan.total_cost, plan.total_cost) != 0.0) {
        story.why.say([
            "The ranking is by cost alone, although some plans also weigh risk or their customers' benefit."
                .into(),
        ]);
    }
    // The plan that is least well proven speaks for all.
    let doubt = |plan: &PlanSummary| proven_gap(plan).unwrap_or(f64::INFINITY);
    let least_proven = summaries().max_by(|first, second| doubt(first).total_cmp(&doubt(second)));
    story.checks.say(least_proven.map(|plan| match proven_gap(plan) {
        Some(0.0) => "Each plan is proven the best for its variant.".into(),
        Some(gap) => {
            format!("Each plan is proven within {} % of the best for its variant.", rounded(100.0 * gap))
        }
        None => "Not every plan is proven the best for its variant.".into(),
    }));
    story.checks.say([studies::audit_outcome(plans.overview.audit)]);
    story
}

fn scope(plan: &PlanSummary) -> String {
    match (plan.scenarios, plan.periods) {
        (1, 1) => "Costs are scaled to a year.".into(),
        (scenarios, periods) => {
            format!("{}, with costs scaled to a year.", studies::ensemble(scenarios, periods))
        }
    }
}

/// Lists what is built, with the largest investments first.
fn built(plan: &PlanSummary, view: &View) -> String {
    let investment = |asset: Asset| plan.investments.get(asset).unwrap_or(0.0);
    let mut sizes: Vec<(Asset, f64)> = plan.sizes.iter().filter(|(_, size)| *size > 0.0).collect();
    sizes.order_by(|(first, _), (second, _)| investment(*second).total_cmp(&investment(*first)));
    let describe = |(asset, size): &(Asset, f64)| {
        format!("{} {} of `{}`", rounded(*size), view.size_unit(*asset), view.name(asset.kind, asset.name))
    };
    let named = if sizes.len() > MAX_NAMED { MAX_NAMED - 1 } else { sizes.len() };
    let mut parts: Vec<String> = sizes[..named].iter().map(describe).collect();
    parts.extend((named < sizes.len()).then(|| count(sizes.len() - named, "more component")));
    if parts.is_empty() { "nothing".into() } else { listed(&parts) }
}

fn cost(plan: &PlanSummary, view: &View) -> String {
    format!(
        "The hub then costs {} a year{}: {} for investment and {} for operation.",
        view.cash(plan.total_cost),
        if plan.scenarios > 1 { " on average" } else { "" },
        view.cash(plan.investment_cost),
        view.cash(plan.operating_cost)
    )
}

fn unserved(plan: &PlanSummary, view: &View) -> Option<String> {
    (plan.unserved_energy > 0.0 && plan.costs.lost_load > 0.0).then(|| {
        format!(
            "It leaves {} {} a year unserved, which counts as a cost of {}.",
            rounded(plan.unserved_energy),
            view.energy,
            view.cash(plan.costs.lost_load)
        )
    })
}

/// The value that customers gain by responding to prices, which only a genetic search counts.
fn response(plan: &PlanSummary, view: &View) -> Option<String> {
    let Search::Genetic(search) = &plan.search else { return None };
    let benefit = without_noise(search.customer_benefit, plan.total_cost);
    (benefit != 0.0).then(|| {
        format!(
            "Customers respond to the plan's prices, so the energy that they use is worth {} a year to them than their \
             baseline. The search weighed that against the cost.",
            studies::more_or_less(benefit, 0.0, view)
        )
    })
}

fn risk(plan: &PlanSummary, view: &View) -> Option<String> {
    let worst = defined(plan.conditional_value_at_risk).filter(|_| plan.scenarios > 1)?;
    let net = if response(plan, view).is_some() { ", net of the change in the energy's worth" } else { "" };
    Some(format!(
        "In the worst scenarios, operation costs {} a year on average{net} (the CVaR).",
        view.cash(worst)
    ))
}

/// Puts the values of the stochastic solution and of perfect information in plain words.
fn information(plan: &PlanSummary, values: InformationValues, view: &View) -> String {
    let yearly = |amount: f64| studies::more_or_less(amount, plan.total_cost, view);
    let for_the_mean = match values.value_of_stochastic_solution {
        Some(value) => format!("A plan made for the mean scenario alone would cost {} a year", yearly(value)),
        None => "A plan made for the mean scenario alone could not serve every scenario".into(),
    };
    let has_risk = without_noise(plan.objective - plan.total_cost, plan.total_cost) != 0.0;
    format!(
        "{for_the_mean}, and one that knew its scenario in advance would cost {}{}.",
        match without_noise(values.value_of_perfect_information, plan.total_cost) {
            0.0 => "no less".into(),
            value => yearly(-value),
        },
        if has_risk { ", counting the weight on risk" } else { "" }
    )
}

/// How far the plan may be above the best, as a share, or `None` if that is unknown.
fn proven_gap(plan: &PlanSummary) -> Option<f64> {
    let gap = match &plan.search {
        Search::Exact(search) => defined(search.gap),
        Search::Genetic(search) => defined(search.against_exact?.above_exact),
    };
    gap.map(|gap| without_noise(gap.max(0.0), 1.0))
}

fn search(plan: &PlanSummary) -> String {
    let distance = proven_gap(plan).map(|gap| rounded(100.0 * gap));
    match (&plan.search, distance.as_deref()) {
        (Search::Exact(_), Some("0")) => {
            "The plan is proven the best for demand that does not respond to prices.".into()
        }
        (Search::Exact(_), Some(gap)) => {
            format!(
                "The plan is proven within {gap} % of the best for demand that does not respond to prices."
            )
        }
        (Search::Exact(_), None) => "The plan is NOT PROVEN to be the best.".into(),
        (Search::Genetic(search), distance) => format!(
            "A genetic search found the plan in {}, and {}.",
            count(search.generations, "generation"),
            match distance {
                Some("0") => "the exact method does no better".into(),
                Some(gap) => format!("it is {gap} % dearer than the exact method's"),
                None => "it is not proven the best".into(),
            }
        ),
    }
}
