//! The story of a single run. Its question depends on the case: who pays more if there is a population, what the hub
//! changes if loads have a supply to compare with, what the prices change if loads respond, and otherwise what it costs.

use super::phrases::{MAX_LISTED, MAX_NAMED, before_tax, gains_or_loses};
use super::{Paragraph, Story, causes, checks, emissions};
use crate::report::findings::change::{Loads, bill, bill_against};
use crate::report::findings::{assumptions, devices, impacts, list_names, peaks, tariffs};
use crate::report::largest::{self, others_label};
use crate::report::trials;
use crate::report::view::View;
use crate::results::json::defined;
use crate::results::members::MemberStatistics;
use crate::results::run::Run;
use crate::results::summary::{LoadSummary, Summary, without_noise};
use crate::sorting::Order;
use crate::words::rounded;
use indexmap::IndexSet;

/// The first findings of a run are its answer, up to this number.
const ANSWER_LENGTH: usize = 3;

pub fn story(run: &Run, view: &View) -> Story {
    let summary = &run.summary;
    let mut who = main_findings(run, view);
    let answer = who.take_first(ANSWER_LENGTH);
    add_loads(summary, view, &mut who);
    Story {
        scope: scope(run, view),
        cautions: checks::cautions(summary, view),
        answer,
        who,
        why: why(run, view),
        checks: checks::of_run(run),
        ..Story::default()
    }
}

fn scope(run: &Run, view: &View) -> Paragraph {
    let summary = &run.summary;
    let mut scope = Paragraph::default();
    let has_reference = summary.loads.values().any(|load| load.with_hub.bill_change.is_some());
    let supplies =
        run.comparisons.iter().filter_map(|load| Some(view.name("supply", load.without_hub.as_ref()?)));
    let supplies = Vec::from_iter(supplies.collect::<IndexSet<_>>());
    scope.say(if !supplies.is_empty() {
        Some(format!("The hub is compared with buying straight from {}.", list_names(&supplies)))
    } else if summary.has_devices() {
        Some("Changes are from the same customers and devices under the reference tariff.".into())
    } else {
        (has_reference || has_programmes(summary)).then(|| "Changes are from the baseline.".into())
    });
    for (name, members) in populations(summary) {
        scope.say(impacts::sample(members.customers, members.count, &of_load(name, view)));
    }
    scope
}

fn has_programmes(summary: &Summary) -> bool {
    summary.loads.values().any(|load| load.programmes.is_some())
}

fn of_load(name: &str, view: &View) -> String {
    format!(" of `{}`", view.name("load", name))
}

/// The populations with the most customers, the largest first.
fn populations(summary: &Summary) -> Vec<(&String, &MemberStatistics)> {
    let mut all: Vec<_> = summary.populations().collect();
    all.order_by(|(_, first), (_, second)| second.customers.total_cmp(&first.customers));
    all.truncate(MAX_NAMED);
    all
}

/// What was found, with what answers the run's question first.
fn main_findings(run: &Run, view: &View) -> Paragraph {
    let summary = &run.summary;
    let mut told = Paragraph::default();
    let mut peaks = peaks::of_carriers(run, view).into_iter();
    let mut cost = Some(hub_cost(summary, view));
    for (name, choice) in summary.choices().take(MAX_NAMED) {
        told.say(tariffs::enrolment(name, choice, view));
    }
    let populations = populations(summary);
    for (position, (name, members)) in populations.iter().enumerate() {
        let owner = of_load(name, view);
        let counts = impacts::who_pays_more(members, &owner);
        let subject =
            if counts.is_some() { "Their mean bill".into() } else { format!("The mean bill{owner}") };
        told.say(counts.map(|counts| format!("Of {counts} than at their reference prices.")));
        told.say(impacts::mean_bill(&subject, members, view));
        let groups = impacts::extreme_groups("By group, the mean bill", members, view);
        let rises = impacts::large_rises(members, view).into_iter().chain(impacts::without_response(members));
        if position > 0 {
            told.detail(groups.into_iter().chain(rises));
            continue;
        }
        // Devices are studied for what they do to the peak, as much as for the bills.
        if summary.has_devices() {
            told.say(peaks.next());
        }
        told.say(groups.into_iter().chain(rises));
    }
    let compared = Loads::compared_with_no_hub(summary);
    if let Some(loads) = &compared {
        told.say(loads.change_from_no_hub(run, view));
    }
    if told.is_empty() && !checks::has_response(summary) {
        told.say(cost.take());
    }
    let mut savings = devices::savings(run, view);
    if let Some(loads) = Loads::compared_with_baseline(summary) {
        told.say([loads.change_from_baseline(view)]);
        if compared.is_none() {
            told.say(peaks.next());
            if populations.is_empty() {
                told.say(savings.drain(..));
            }
            told.say(loads.comfort(view));
        }
    }
    // The terminal has the loads' peaks in its table of the comparison, and a population's savings in that of its devices.
    if compared.is_some() && !summary.has_devices() {
        told.detail(peaks)
    } else {
        told.say(peaks)
    }
    if populations.is_empty() {
        told.say(savings)
    } else {
        told.detail(savings)
    }
    told.say(cost);
    told.say(
        run.reserve
            .iter()
            .filter_map(|reserve| reserve.cost)
            .map(|cost| format!("Holding the reserve costs {}.", view.cash(cost))),
    );
    told.detail(emissions::sentences(summary, view));
    told.say(devices::all_exports(run, view));
    told
}

fn hub_cost(summary: &Summary, view: &View) -> String {
    let exports = summary.households().any(|(_, households)| households.exports > 0.0);
    let served =
        if exports { String::new() } else { format!(" for {} {}", rounded(summary.energy()), view.energy) };
    let margin = without_noise(summary.hub_margin, summary.hub_cost);
    let basis = before_tax(summary.loads.values());
    let paid = match margin {
        0.0 => format!("the same amount{basis}"),
        _ => format!(
            "{}{basis}, which is {} {}",
            view.cash(summary.payments),
            view.cash(margin.abs()),
            if margin < 0.0 { "less" } else { "more" }
        ),
    };
    format!("The hub's cost is {}{served}, and customers pay it {paid}.", view.cash(summary.hub_cost))
}

/// Adds what each of the largest loads pays and gains.
fn add_loads(summary: &Summary, view: &View, who: &mut Paragraph) {
    let loads = largest::loads(summary, MAX_NAMED);
    for &(name, load) in &loads.shown {
        // A load that is the only one with its kind of comparison has had a sentence of its own.
        let basis = |load: &LoadSummary| (load.without_hub.is_some(), load.with_hub.bill_change.is_some());
        let is_alone = summary.loads.values().filter(|other| basis(other) == basis(load)).count() == 1;
        let is_told =
            load.members.is_some() || summary.loads.len() == 1 || (is_alone && basis(load) != (false, false));
        let payment = (!is_told).then(|| payment(load, view));
        let clauses: Vec<String> = payment.into_iter().chain(surplus(load, view)).collect();
        let sentence = (!clauses.is_empty())
            .then(|| format!("`{}` {}.", view.name("load", name), clauses.join(", and ")));
        // The terminal has no table of the loads' surplus if all of them are populations.
        if load.members.is_some() && load.without_hub.is_none() {
            who.say(sentence)
        } else {
            who.detail(sentence)
        }
        who.say(assumptions::surplus(name, load, view));
    }
    if !loads.others.is_empty() {
        let paid = loads.others.iter().map(|(_, load)| load.with_hub.payment).sum();
        who.detail([format!("The {} pay {}.", others_label(loads.others.len(), "load"), bill(paid, view))]);
    }
    who.detail(
        populations(summary)
            .into_iter()
            .filter_map(|(name, members)| impacts::alignment(name, members, view)),
    );
    who.say(devices::banked_energy(summary, view));
}

fn payment(load: &LoadSummary, view: &View) -> String {
    let payment = load.with_hub.payment;
    match &load.without_hub {
        Some(direct) => format!("pays {} without the hub", bill_against(direct.payment, payment, view)),
        None => format!("pays {}", bill(payment, view)),
    }
}

fn surplus(load: &LoadSummary, view: &View) -> Option<String> {
    let change = without_noise(defined(load.with_hub.surplus_change)?, load.with_hub.payment);
    let in_all = if load.members.is_some() { "as a whole " } else { "" };
    (change != 0.0)
        .then(|| format!("{in_all}{} of surplus against its reference prices", gains_or_loses(change, view)))
}

fn why(run: &Run, view: &View) -> Paragraph {
    let summary = &run.summary;
    let mut why = Paragraph::default();
    why.say(tariffs::adjustments(summary, view).into_iter().take(MAX_LISTED));
    why.say(
        summary
            .choices()
            .take(MAX_NAMED)
            .filter_map(|(name, choice)| tariffs::switching_cost(name, choice, view)),
    );
    why.say(trials::sentences(summary, view));
    let doubts = summary.loads.iter().filter_map(|(name, load)| impacts::shaving_in_doubt(name, load, view));
    why.say(doubts.take(MAX_NAMED));
    let loads = largest::loads(summary, MAX_NAMED).shown;
    for (name, load) in loads {
        why.detail(causes::bills(name, load, view));
        // Two single steps explain little of a population's bills, unless they show what its devices do.
        if load.members.is_none() || load.households.is_some() {
            why.detail(causes::response(run, name, load, view));
        }
    }
    why.detail(causes::part_months("the hub's cost", &run.heading, summary, view));
    why.say(assumptions::peak_of_runs([summary]));
    why.say(devices::caveats(&[summary], &run.heading));
    if summary.populations().next().is_some() {
        why.say(peaks::of_purchases(run, view));
    }
    let purchase = causes::largest_purchase(run, view);
    if checks::has_response(summary) {
        why.detail(purchase)
    } else {
        why.say(purchase)
    }
    why.say(causes::price_rule(run.heading.price_rule).filter(|_| !devices::are_all_prices_stated(summary)));
    why
}
