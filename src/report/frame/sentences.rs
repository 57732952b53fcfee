//! The sentences of a frame. A report has tables for the prices paid and for the groups, so a frame says these in words.

use super::Reference;
use super::focus::population;
use crate::report::figure::is_of_comparison_without_hub;
use crate::report::findings::impacts::{group_in_words, percentage};
use crate::report::findings::{listed, without_double_stops};
use crate::report::populations;
use crate::report::story::Story;
use crate::report::story::phrases::{MAX_LISTED, MAX_NAMED, before_tax};
use crate::report::view::View;
use crate::results::json::{defined, word};
use crate::results::run::Run;
use crate::results::status::Status;
use crate::results::summary::{LoadSummary, Summary};
use crate::words::rounded;

/// `subject` is the load that the frame is about.
pub fn of(story: &Story, summary: &Summary, subject: Option<&LoadSummary>, view: &View) -> Vec<String> {
    let mut sentences = story.answer.all();
    sentences.extend(prices_paid(summary, view));
    sentences.extend(subject.and_then(|load| paying_more_by_group(load, view)));
    sentences.extend(story.who.short());
    sentences.extend(story.why.short());
    sentences.iter().map(|sentence| without_double_stops(sentence)).collect()
}

/// States the prices of the tariffs that were adjusted to meet a revenue, as they are not those of the controls.
fn prices_paid(summary: &Summary, view: &View) -> Vec<String> {
    let mut sentences = Vec::new();
    for tariff in summary.tariff_prices() {
        let prices = tariff.prices;
        let is_offer_scaled = summary
            .choices()
            .any(|(_, choice)| choice.scale != 1.0 && choice.tariffs.contains_key(tariff.tariff));
        let level = |(period, level): (&String, &Option<f64>)| {
            let when = match prices.levels.len() {
                1 => String::new(),
                _ => format!(" in `{}`", view.name("period", period)),
            };
            Some(format!("{} {}{when}", rounded(defined(*level)?), view.price))
        };
        let levels: Vec<String> = prices.levels.iter().filter_map(level).collect();
        if levels.is_empty() || !(prices.scale.is_some() || prices.adder.is_some() || is_offer_scaled) {
            continue;
        }
        sentences.push(format!(
            "On tariff `{}` customers really pay {}{}, as its prices are adjusted to collect the revenue that the case requires.",
            view.tariff(&tariff, summary),
            listed(&levels),
            before_tax(summary.loads.values())
        ));
    }
    sentences.truncate(MAX_NAMED);
    sentences
}

fn paying_more_by_group(load: &LoadSummary, view: &View) -> Option<String> {
    let members = population(load)?;
    let share = |group: &populations::Group| {
        format!("{} % of {}", percentage(group.members.losers_share), group_in_words(group, members, view))
    };
    let shares: Vec<String> = populations::groups(members, MAX_LISTED).iter().map(share).collect();
    let note = populations::groups_note(shares.len(), members);
    (!shares.is_empty()).then(|| format!("By group{note}, the bill rises for {}.", listed(&shares)))
}

impl Reference<'_> {
    /// Its name in a legend, which tells if its `run` is in doubt.
    pub(super) fn label(self, run: &Run) -> String {
        let name = if self.is_pinned { "pinned" } else { "at the start" };
        match run.status {
            Status::Converged if flags(run).is_empty() => name.into(),
            Status::Converged => format!("{name} (with a caution)"),
            status => format!("{name} ({})", word(status).replace(['-', '_'], " ")),
        }
    }
}

/// No change is measured from the case without the hub, so its flags are left out.
pub fn flags(run: &Run) -> Vec<String> {
    let flags = run.summary.flags.iter().filter(|flag| !is_of_comparison_without_hub(flag));
    flags.cloned().collect()
}
