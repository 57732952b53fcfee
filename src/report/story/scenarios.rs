//! The story of a study of scenarios: how far each result may lie from its mean, and what that range covers.

use super::Story;
use super::phrases::{MAX_LISTED, MAX_NAMED, count};
use super::studies::{self, Subject};
use crate::report::findings::{assumptions, list_names};
use crate::report::view::View;
use crate::results::scenarios::{DrawnFit, Interval, Scenarios, Spread};
use crate::results::status::Status;
use crate::words::rounded;

/// The answer describes this many results, and the tables have the others.
const IN_ANSWER: usize = 2;

pub fn story(result: &Scenarios, view: &View) -> Story {
    let mut story = Story::default();
    story.scope.say([format!("{}.", studies::ensemble(result.scenarios, result.periods))]);

    let describe_all = |suffix: &str| -> Vec<String> {
        let matching = result.spread.iter().filter(|spread| spread.metric.ends_with(suffix));
        matching.take(MAX_NAMED).map(|spread| describe_spread(result, spread, view)).collect()
    };
    let intervals =
        result.intervals.iter().take(MAX_LISTED).map(|interval| describe_interval(result, interval, view));
    let mut sentences: Vec<String> = intervals.chain(describe_all("hub_cost")).collect();
    story.why.detail(sentences.split_off(sentences.len().min(IN_ANSWER)));
    if sentences.is_empty() {
        sentences.push("No run converged, so there are no results.".into());
    } else if result.scenarios > 1 {
        story.why.lead([coverage(result).into()]);
    }
    story.answer.say(sentences);
    story.who.detail(describe_all(".payment"));

    story.why.say(result.fits.iter().take(MAX_NAMED).map(describe_draws));
    if result.levels_held {
        story.why.say(["The tariffs keep the prices that they have in the case as stated.".into()]);
    }
    let of_intervals = result.intervals.iter().map(|interval| &interval.metric);
    let metrics = of_intervals.chain(result.spread.iter().map(|spread| &spread.metric));
    story.why.say(assumptions::peak_of_table(&result.table, metrics));

    story.checks.say(result.reduction.and_then(studies::reduction));
    let statuses = result.table.texts("status");
    story.checks.say([studies::convergence(statuses.iter().filter_map(|word| Status::parse(word)), "run")]);
    story.checks.say(
        (result.left_out > 0).then(|| format!("The statistics leave out {}.", count(result.left_out, "run"))),
    );
    story.checks.say([studies::audit_outcome(result.overview.audit)]);
    story
}

fn subject(result: &Scenarios, metric: &str, period: &str, view: &View) -> Subject {
    let mut subject = Subject::new(metric, view);
    if result.periods > 1 {
        subject.words += &format!(" in `{}`", view.name("period", period));
    }
    subject
}

fn describe_spread(result: &Scenarios, spread: &Spread, view: &View) -> String {
    let subject = subject(result, &spread.metric, &spread.period, view);
    let opening = format!("{} is {}", subject.words, subject.amount(spread.mean));
    let [low, high] = [spread.low, spread.high].map(rounded);
    if result.scenarios == 1 {
        format!("{opening}.")
    } else if low == high {
        format!("{opening} on average, and {low} with a probability of at least 90 %.")
    } else {
        format!("{opening} on average, and lies between {low} and {high} with a probability of 90 %.")
    }
}

fn describe_interval(result: &Scenarios, interval: &Interval, view: &View) -> String {
    let subject = subject(result, &interval.metric, &interval.period, view);
    let median = subject.amount(interval.median);
    if interval.has_no_width() {
        let cause = if result.fits.is_empty() { "scenarios" } else { "draws" };
        return format!(
            "{} stays at {median}: the {cause} do not move it, which does not make it certain.",
            subject.words
        );
    }
    format!(
        "{} has a median of {median}, and lies between {} and {} with a probability of 95 %.",
        subject.words,
        rounded(interval.low),
        rounded(interval.high)
    )
}

fn describe_draws(fit: &DrawnFit) -> String {
    let together = if fit.keys.len() > 1 { ", which share each draw" } else { "" };
    format!(
        "The scenarios draw {} from the uncertainty of the fit of {}{together}.",
        list_names(&fit.terms),
        list_names(&fit.keys)
    )
}

/// Says what the probabilities cover.
fn coverage(result: &Scenarios) -> &'static str {
    if result.fits.is_empty() {
        return "The probabilities cover only the uncertainty that the case states.";
    }
    "The probabilities cover only the chance in the trial's measurements, and any errors that the case states. They do \
     not cover the form of the response, or the difference between the trial's customers and yours, and those are \
     usually larger."
}
