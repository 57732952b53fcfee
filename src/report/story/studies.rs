//! The stories of `flexibility`, `scenarios` and `plan`, and what `fit` and `bill` add to their findings.

use super::phrases::{MAX_LISTED, MAX_NAMED, Subject, audit_outcome};
use super::{Paragraph, Story, run};
use crate::report::findings::impacts::customer_count;
use crate::report::view::View;
use crate::results::bills::{Billed, Bills};
use crate::results::fit::Fit;
use crate::results::flexibility::Flexibility;
use crate::results::plan::PlanSummary;
use crate::results::scenarios::{Interval, Scenarios, Spread};
use crate::words::rounded;

pub fn flexibility(result: &Flexibility, view: &View) -> Story {
    let mut story = run::story(&result.run, view);
    let points = result.information_gap.iter();
    if let Some(point) = points.max_by(|first, second| first.allowance.total_cmp(&second.allowance)) {
        let sentence = format!(
            "For {} % more cost, the hub can bear an error of {} % in its renewable output.",
            rounded(100.0 * point.allowance),
            rounded(100.0 * point.envelope)
        );
        story.answer.lead([sentence]);
    }
    story
}

pub fn scenarios(result: &Scenarios, findings: Vec<String>, view: &View) -> Story {
    let in_period = |period: &str| match result.periods {
        1 => String::new(),
        _ => format!(" in `{}`", view.name("period", period)),
    };
    let describe = |spread: &Spread| {
        let subject = Subject::new(&spread.metric, view);
        if spread.low == spread.high {
            return format!(
                "{}{} is {} on average, and the same in at least 90 % of the scenarios.",
                subject.words,
                in_period(&spread.period),
                subject.amount(spread.mean)
            );
        }
        format!(
            "{}{} is {} on average, and from {} to {} with a probability of 90 %.",
            subject.words,
            in_period(&spread.period),
            subject.amount(spread.mean),
            rounded(spread.low),
            rounded(spread.high)
        )
    };
    let describe_all = |suffix: &str| -> Vec<String> {
        let matching = result.spread.iter().filter(|spread| spread.metric.ends_with(suffix));
        matching.take(MAX_NAMED).map(describe).collect()
    };
    let describe_interval = |interval: &Interval| {
        let subject = Subject::new(&interval.metric, view);
        if interval.has_no_width() {
            return format!(
                "{}{} stays at {}: the {} do not move it, which does not make it certain.",
                subject.words,
                in_period(&interval.period),
                subject.amount(interval.median),
                if result.fits.is_empty() { "scenarios" } else { "draws" }
            );
        }
        format!(
            "{}{} has a median of {}, and lies between {} and {} with a probability of 95 %.",
            subject.words,
            in_period(&interval.period),
            subject.amount(interval.median),
            rounded(interval.low),
            rounded(interval.high)
        )
    };
    let mut what: Vec<String> = result.intervals.iter().take(MAX_LISTED).map(describe_interval).collect();
    what.extend(describe_all("hub_cost"));
    if !what.is_empty() {
        what.push(coverage(result).into());
    }
    let mut trust = findings;
    trust.push(audit_outcome(result.overview.audit));
    let [answer, who, checks] = [what, describe_all(".payment"), trust].map(Paragraph::from_iter);
    Story { answer, who, checks, ..Story::default() }
}

/// Says what the probabilities of a study of scenarios cover.
fn coverage(result: &Scenarios) -> &'static str {
    if result.fits.is_empty() {
        return "These probabilities cover only the uncertainty that the case states, and take all else as known.";
    }
    "These probabilities cover only the chance in the trial's measurements, and any errors that the case states. They do \
     not cover the form of the response, or the difference between the trial's customers and yours, and those are \
     usually larger."
}

pub fn plan(plan: &PlanSummary, findings: Vec<String>, view: &View) -> Story {
    // The first finding gives the cost. The others say how the plan was found, which bears on how far to trust it.
    let mut what = findings;
    let mut trust = what.split_off(1);
    trust.push(audit_outcome(plan.audit));

    let mut built = Vec::new();
    for (asset, size) in plan.sizes.iter().filter(|(_, size)| *size > 0.0) {
        let name = view.name(asset.kind, asset.name);
        built.push(format!("{} {} of `{name}`", rounded(size), view.size_unit(asset)));
    }
    what.push(if built.is_empty() {
        "Nothing is worth building.".into()
    } else {
        format!("It builds {}.", built.join(", "))
    });

    let mut why = vec![format!(
        "A year's investment is {}, and its operation costs {}.",
        view.cash(plan.investment_cost),
        view.cash(plan.operating_cost)
    )];
    let costs = plan.costs.named().into_iter().filter(|(_, cost)| *cost > 0.0);
    if let Some((name, cost)) = costs.max_by(|(_, first), (_, second)| first.total_cmp(second)) {
        why.push(format!("The largest part of that is {}: {}.", name.replace('_', " "), view.cash(cost)));
    }
    let [answer, why, checks] = [what, why, trust].map(Paragraph::from_iter);
    Story { answer, why, checks, ..Story::default() }
}

/// Says what a fit's intervals show, and what its method takes for granted.
pub fn confidence(fit: &Fit) -> Vec<String> {
    let method = fit.method();
    let mut sentences = Vec::new();
    if let Some((low, high)) = fit.terms.first().map(|term| fit.interval(term))
        && (low..=high).contains(&0.0)
    {
        sentences.push("The interval includes zero, so the data do not show any response.".into());
    }
    sentences.extend(method.control_group.as_ref().map(|group| {
        format!("The fit assumes that only the price moves the two loads apart, and that the price of `{group}` kept to its usual pattern.")
    }));
    sentences.extend(method.instrument.as_ref().map(|instrument| {
        format!("The fit assumes that `{instrument}` moves the load only through the price, which the data cannot test.")
    }));
    sentences.push(format!(
        "The intervals allow for chance in these measurements, with errors {}, but not for other customers or other prices.",
        method.clusters()
    ));
    sentences
}

/// Says how many customers pay less and more under each tariff than under the first.
pub fn winners(bills: &Bills, view: &View) -> Vec<String> {
    let describe = |tariff: &Billed| {
        let members = tariff.against_first.as_ref()?;
        // Results of earlier releases count only members, each of which is then one customer.
        let (less, more) = match &members.impacts {
            Some(impacts) => (impacts.customers_paying_less?, impacts.customers_paying_more?),
            None => (members.winners? as f64, members.losers? as f64),
        };
        Some(format!(
            "Under `{}`, {} customers pay less than under `{}` and {} more.",
            view.name("tariff", &tariff.name),
            customer_count(less),
            view.name("tariff", &bills.tariffs.first()?.name),
            customer_count(more)
        ))
    };
    bills.tariffs.iter().filter_map(describe).take(MAX_LISTED).collect()
}
