//! The story of a design, which is that of its run with the design's own findings first.

use super::phrases::{MAX_LISTED, MAX_NAMED};
use super::{Story, run};
use crate::report::findings::design as findings;
use crate::report::view::View;
use crate::results::design::{Design, OfferSummary, describe_limit, offer_column};
use crate::statistics::extent;
use crate::words::rounded;

pub fn story(result: &Design, view: &View) -> Story {
    let design = &result.design;
    let mut story = run::story(&result.run, view);
    story.answer.demote();
    story.why.demote();
    let offers = design.all_offers();
    let prices = offers.iter().take(MAX_NAMED).filter_map(|(name, offer)| prices(result, *name, offer, view));
    story.answer.lead([findings::outcome(result, view)].into_iter().chain(prices));
    story.who.lead(findings::benchmarks(result, view));
    story.who.say(findings::meaning_of_welfare(result, view));
    story.checks.lead([findings::proof(result)]);
    if !design.binding.is_empty() {
        let describe = |name: &String| match describe_limit(name) {
            key if key == name => format!("`{key}`"),
            words => words.into(),
        };
        let names: Vec<String> = design.binding.iter().map(describe).collect();
        story.why.lead([format!("The limits that bind are {}.", names.join(", "))]);
    }
    story
}

/// Gives the levels of an offer, or the range of its prices if it has too many to list.
fn prices(result: &Design, name: Option<&str>, offer: &OfferSummary, view: &View) -> Option<String> {
    let subject = |noun: &str| match name {
        Some(name) => format!("The {noun} of `{}`", view.name("offer", name)),
        None => format!("Its {noun}"),
    };
    let by_step = result.profiles.numbers(&offer_column(name, "designed.price"));
    if let Some(prices) = by_step.filter(|_| !(1..=MAX_LISTED).contains(&offer.levels.len())) {
        let (lowest, highest) = extent(prices.iter().copied())?;
        let [lowest, highest, mean] = [lowest, highest, offer.mean_price].map(rounded);
        return Some(format!(
            "{} range from {lowest} to {highest} {}, with a mean of {mean}.",
            subject("prices"),
            view.price
        ));
    }
    let level = |(period, level): (&String, &f64)| {
        format!("{} in `{}`", rounded(*level), view.name("period", period))
    };
    let levels: Vec<String> = offer.levels.iter().take(MAX_LISTED).map(level).collect();
    Some(format!("{}, in {}, are {}.", subject("levels"), view.price, levels.join(", ")))
}
