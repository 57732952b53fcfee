//! The story of `bill`: what the metered customers pay, and who pays more under another tariff.

use super::Story;
use super::phrases::MAX_LISTED;
use crate::report::findings::change::{bill, bill_against};
use crate::report::findings::{impacts, list_names};
use crate::report::view::View;
use crate::results::bills::{Billed, Bills};
use crate::words::{money, rounded};

/// The terminal describes at most this many tariffs beside the first. Its tables have them all.
const MAX_DESCRIBED: usize = 2;

pub fn story(bills: &Bills, view: &View) -> Story {
    let mut story = Story::default();
    let Some((first, others)) = bills.tariffs.split_first() else { return story };
    let customers = bills.customers.unwrap_or(bills.members as f64);
    let label = |tariff: &Billed| view.name("tariff", &tariff.name);
    story.scope.say(["The bills are for the metered use; nobody responds to prices.".into()]);
    story.scope.say(impacts::sample(customers, bills.members, ""));
    story.answer.say([if others.is_empty() {
        sole_bill(bills, first, customers, view)
    } else {
        cheapest(bills, first, view)
    }]);

    for (position, tariff) in others.iter().enumerate().take(MAX_LISTED) {
        let Some(members) = tariff.against_first.as_ref().filter(|_| bills.members > 1) else { continue };
        let counts = impacts::who_pays_more(members, "");
        let counts = counts
            .map(|counts| format!("Under `{}`, of {counts} than under `{}`.", label(tariff), label(first)));
        let outcome = counts.into_iter().chain(impacts::mean_bill("Their mean bill", members, view));
        let spread = impacts::extreme_groups("By group, the mean bill", members, view)
            .into_iter()
            .chain(impacts::large_rises(members, view));
        if others.len() == 1 {
            story.answer.say(outcome);
            story.who.say(spread);
        } else {
            if others.len() <= MAX_DESCRIBED {
                story.who.say(outcome)
            } else {
                story.who.detail(outcome)
            }
            story.who.detail(spread.filter(|_| position < MAX_DESCRIBED));
        }
    }

    story.why.say([format!(
        "The energy billed, net of any exports, is {} in the meters' unit.",
        rounded(bills.net_energy)
    )]);
    let banks = bills
        .tariffs
        .iter()
        .filter_map(|tariff| Some((tariff, tariff.banked_energy.filter(|energy| *energy > 0.0)?)));
    let banks = banks.take(MAX_LISTED).map(|(tariff, energy)| {
        format!(
            "Under `{}`, an energy of {} is still banked at the end, and no bill pays for it.",
            label(tariff),
            rounded(energy)
        )
    });
    let mut banks: Vec<String> = banks.collect();
    if !banks.is_empty() {
        banks.push(
            "Net metering pays for banked energy only in its true-up month. End the data with that month, or set \
             `true_up` to their last month."
                .into(),
        );
    }
    story.why.say(banks);
    story
}

fn sole_bill(bills: &Bills, tariff: &Billed, customers: f64, view: &View) -> String {
    let opening = format!("Under `{}`, the", view.name("tariff", &tariff.name));
    let total = bill(tariff.bill.total, view);
    if customers == 1.0 {
        return format!("{opening} bill is {total}.");
    }
    let mean =
        bills.months.map(|months| tariff.bill.total / customers / months).filter(|mean| mean.is_finite());
    let mean = mean.map(|mean| format!(", or {} a month each on average", view.cash(mean)));
    format!("{opening} {} pay {total} in all{}.", impacts::customers(customers), mean.unwrap_or_default())
}

/// Names the cheapest tariffs, and sets their total beside that of the first tariff, or else of the next cheapest.
fn cheapest(bills: &Bills, first: &Billed, view: &View) -> String {
    let least = bills.tariffs.iter().map(|tariff| tariff.bill.total).fold(f64::INFINITY, f64::min);
    let (tied, dearer): (Vec<&Billed>, Vec<&Billed>) =
        bills.tariffs.iter().partition(|tariff| money(tariff.bill.total) == money(least));
    let in_all = if bills.members > 1 { " for all customers together" } else { "" };
    let next = dearer.iter().min_by(|one, other| one.bill.total.total_cmp(&other.bill.total));
    let Some(other) = dearer.iter().find(|tariff| tariff.name == first.name).or(next) else {
        return format!("The bill{in_all} is {} under every tariff.", bill(least, view));
    };
    let names: Vec<String> = tied.iter().map(|tariff| view.name("tariff", &tariff.name)).collect();
    format!(
        "{} {} cheapest{in_all}: {} under `{}`.",
        list_names(&names),
        if names.len() == 1 { "is" } else { "are" },
        bill_against(other.bill.total, least, view),
        view.name("tariff", &other.name)
    )
}
