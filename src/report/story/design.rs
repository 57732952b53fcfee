//! The story of a design: which tariff it is, what its customers and the hub gain, and what holds it back.

mod benchmarks;
mod frontier;
mod outcome;

use super::phrases::{count, duration};
use super::{Story, caveats, run};
use crate::model::{Goal, Limit};
use crate::report::figure::is_of_comparison_without_hub;
use crate::report::findings::{list_names, listed};
use crate::report::limits;
use crate::report::view::View;
use crate::results::design::{Design, DesignSummary, LimitSummary, ScaledOutcome};
use crate::results::status::Status;
use crate::results::summary::without_noise;
use crate::words::rounded;
use indexmap::IndexMap;

pub fn story(result: &Design, view: &View) -> Story {
    let design = &result.design;
    let summary = &result.run.summary;
    let of_run = run::story(&result.run, view);
    let mut story = Story { cautions: of_run.cautions, checks: of_run.checks, ..Story::default() };
    story.scope.say([scope(design, view)]);

    story.answer.say([outcome::tariff(result, view)]);
    story.answer.say(outcome::gains(result, view));
    story.who.say(outcome::against_reference(result, view));
    story.who.say(outcome::device_costs(result, view));
    story.who.say(outcome::peak(design, view));
    // The run's own answer says who pays more and what devices do, which the design's totals would hide.
    if summary.has_devices() || summary.populations().next().is_some() {
        story.who.say(of_run.answer.short());
    }
    story.who.say(frontier::sentence(result, view));
    story.who.say(benchmarks::missing(design, view));
    story.who.detail(benchmarks::against_marginal_prices(result, view));
    story.who.detail(of_run.who.all());

    story.why.detail(stated_limits(design, view));
    story.why.detail(costliest_limit(design, view));
    story.why.say(share_of_hourly_gain(result));
    story.why.say(sensitivity(result, view));
    story.why.detail(benchmarks::meaning_of_welfare(result, view));
    story.why.detail(of_run.why.all());
    story.checks.lead([caveats::parts(&proof(design), view)]);
    story
}

fn loads(design: &DesignSummary, view: &View) -> String {
    list_names(&design.loads.iter().map(|load| view.name("load", load)).collect::<Vec<_>>())
}

/// What the design maximises, as it stands after "the".
fn aim(design: &DesignSummary) -> &'static str {
    match design.objective() {
        Goal::Surplus => "customers' surplus",
        Goal::Margin => "hub's margin",
        Goal::Welfare => "welfare",
    }
}

fn scope(design: &DesignSummary, view: &View) -> String {
    let tariffs = if design.offers.len() > 1 { "The tariffs of" } else { "The tariff of" };
    let verb = if design.offers.len() > 1 { "are" } else { "is" };
    format!("{tariffs} {} {verb} designed to maximise the {}.", loads(design, view), aim(design))
}

fn proof(design: &DesignSummary) -> String {
    let proof = &design.proof;
    let rivals = "no tariff of this kind within the limits does better";
    match proof.gap {
        _ if proof.proven => format!("It is proven that {rivals}."),
        Some(gap) => format!(
            "The design is not proven the best, but {rivals} by more than {} %.",
            rounded(100.0 * gap)
        ),
        None => format!("The design is NOT PROVEN to be the best, as {}.", proof.doubts.join(", and ")),
    }
}

fn stated_limits(design: &DesignSummary, view: &View) -> Option<String> {
    let describe = |(name, limit): (&String, &LimitSummary)| {
        let kind = limits::kind(name);
        // A floor of zero is there unasked.
        let value = limit
            .limit
            .filter(|value| *value != 0.0 || !matches!(kind, Limit::Floor(_) | Limit::MinFixed))?;
        Some(format!(
            "the {} ({})",
            limits::describe(name, view),
            limits::Unit::of(kind, design, view).amount(value)
        ))
    };
    let stated: Vec<String> = design.limits.iter().filter_map(describe).collect();
    (!stated.is_empty()).then(|| format!("The design keeps to {}.", listed(&stated)))
}

fn costliest_limit(design: &DesignSummary, view: &View) -> Option<String> {
    let names: Vec<String> = limits::holding_back(design).map(|(name, _)| name.clone()).collect();
    let costs: Option<Vec<f64>> = limits::holding_back(design).map(|(_, limit)| limit.cost).collect();
    let costliest =
        names.iter().zip(costs.unwrap_or_default()).max_by(|(_, first), (_, second)| first.total_cmp(second));
    let Some((name, cost)) = costliest.filter(|(_, cost)| *cost > 0.0) else {
        return (!names.is_empty())
            .then(|| format!("The design is held back by {}.", limits::list(&names, view)));
    };
    let limit = limits::describe(name, view);
    let subject = match names.len() {
        1 => format!("The {limit} holds the design back"),
        all => format!("Of the {} that hold the design back, the {limit} costs most", count(all, "limit")),
    };
    Some(format!("{subject}: without it, the {} would be {} higher.", aim(design), view.cash(cost)))
}

fn share_of_hourly_gain(Design { design, run, .. }: &Design) -> Option<String> {
    let share = design.share_of_hourly_gain.filter(|_| !design.is_per_step())?;
    let step = duration(run.heading.step_hours);
    Some(format!(
        "Against the best flat price, the design gains {:.1} % as much as prices that change every {} would.",
        100.0 * share,
        step.strip_prefix("1 ").unwrap_or(&step)
    ))
}

/// Says what becomes of the objective and of the limits if the elasticities are wrong.
fn sensitivity(Design { design, run, .. }: &Design, view: &View) -> Option<String> {
    let scale = run.summary.payments;
    let designed = design.tariffs.designed.value_of(design.objective())?;
    let value = |scaled: &ScaledOutcome| {
        let outcome = &scaled.outcome;
        outcome.value_of(design.objective()).filter(|_| outcome.status == Status::Converged)
    };
    let matters = |scaled: &ScaledOutcome| {
        !scaled.outcome.broken_limits.is_empty()
            || value(scaled).is_none_or(|value| without_noise(value - designed, scale) != 0.0)
    };
    design.sensitivity.iter().any(matters).then_some(())?;
    let mut factors = Vec::new();
    let mut amounts = Vec::new();
    let mut factors_by_fault = IndexMap::<String, Vec<String>>::new();
    for scaled in &design.sensitivity {
        let factor = scaled.elasticity_scale.to_string();
        let amount = value(scaled).map_or("unknown".into(), |value| view.cash(without_noise(value, scale)));
        let flags = scaled.outcome.flags.iter().filter(|flag| !is_of_comparison_without_hub(flag));
        let flags = Vec::from_iter(flags.map(String::as_str)).join("; ");
        amounts.push(if flags.is_empty() { amount } else { format!("{amount} ({flags})") });
        if let Some(unmet) = limits::unmet(&scaled.outcome.broken_limits, view) {
            factors_by_fault.entry(unmet).or_default().push(factor.clone());
        }
        factors.push(factor);
    }
    let mut text = format!(
        "If customers respond {} times as strongly as assumed, the {} is {}, in place of {}.",
        factors.join(" or "),
        aim(design),
        amounts.join(" or "),
        view.cash(without_noise(designed, scale))
    );
    for (unmet, factors) in factors_by_fault {
        text += &format!(" At {} times, the design {unmet}.", factors.join(" or "));
    }
    Some(text)
}
