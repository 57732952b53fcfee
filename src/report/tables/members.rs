//! Tables about tariffs, bills and members.

use super::cells::{amount, figure, marked, with_unit};
use crate::report::table::Table;
use crate::report::view::View;
use crate::results::bills::Bills;
use crate::results::compare::Comparison;
use crate::results::members::MemberFigures;
use crate::results::summary::Summary;
use crate::tariff::Bill;
use crate::words::natural_order;

/// The summary has them all.
const MOST_ROWS: usize = 24;

/// Summaries under the names of their variants, or one under none.
pub type Named<'a> = Vec<(Option<String>, &'a Summary)>;

pub fn of_variants<'a>(comparison: &'a Comparison, view: &View) -> Named<'a> {
    comparison
        .variants
        .iter()
        .filter_map(|compared| Some((Some(marked(&compared.variant, view)), compared.summary()?)))
        .collect()
}

fn table(
    name: &'static str,
    title: &str,
    all: &Named,
    words: &[&str],
    numbers: impl IntoIterator<Item = String>,
) -> Table {
    let variant = all.first().and_then(|first| first.0.as_ref()).map(|_| "variant");
    let words: Vec<String> = variant.iter().chain(words).map(|word| word.to_string()).collect();
    Table::new(name, title, words.iter().cloned().chain(numbers), words.len())
}

fn count(count: Option<usize>) -> String {
    count.map_or("–".into(), |count| count.to_string())
}

pub fn levels(all: &Named, view: &View) -> Table {
    let mut table = table(
        "levels",
        "The tariffs' levels, before tax; with blocks, the first",
        all,
        &["tariff", "period"],
        [with_unit("level", &view.price)],
    );
    for (variant, summary) in all {
        for (tariff, period, level) in summary
            .tariffs
            .iter()
            .flat_map(|(name, tariff)| tariff.levels.iter().map(move |(period, level)| (name, period, level)))
            .take(MOST_ROWS)
        {
            table.rows.push(
                variant
                    .iter()
                    .cloned()
                    .chain([
                        view.name(if summary.loads.contains_key(tariff) { "load" } else { "tariff" }, tariff),
                        view.name("period", period),
                        figure(*level),
                    ])
                    .collect(),
            );
        }
    }
    table
}

/// Empty where every bill is only energy.
pub fn bills(all: &Named, view: &View) -> Table {
    let mut table = table(
        "bills",
        "What each load's customers pay",
        all,
        &["load"],
        Bill::PARTS.map(|part| with_unit(part, &view.money)),
    );
    let bills = || {
        all.iter().flat_map(|(variant, summary)| {
            summary.loads.iter().filter_map(move |(name, load)| Some((variant, name, load.bill?)))
        })
    };
    if bills().any(|(.., bill)| bill.energy != bill.total) {
        table.rows = bills()
            .map(|(variant, name, bill)| {
                variant
                    .iter()
                    .cloned()
                    .chain([view.name("load", name)])
                    .chain(bill.parts().map(part))
                    .collect()
            })
            .collect();
    }
    table
}

/// A part that no bill has leaves its column empty, and so out.
fn part(amount_due: f64) -> String {
    if amount_due == 0.0 { "–".into() } else { amount(amount_due) }
}

/// The largest groups, in the order of their names, where numbers go by their size.
pub fn largest_groups(members: &MemberFigures, most: usize) -> Vec<(&String, &MemberFigures)> {
    let mut groups: Vec<_> = members.groups.iter().collect();
    groups.sort_by(|one, other| {
        other.1.customers.total_cmp(&one.1.customers).then_with(|| natural_order(one.0, other.0))
    });
    groups.truncate(most);
    groups.sort_by(|one, other| natural_order(one.0, other.0));
    groups
}

/// What follows a load's name where only so many of its groups are `shown`.
pub fn shown_of(shown: usize, members: &MemberFigures) -> String {
    match members.groups.len() {
        all if all > shown => format!(" ({shown} of {all} groups)"),
        _ => String::new(),
    }
}

pub fn members(all: &Named, view: &View) -> Table {
    let money = ["before", "after", "surplus", "paid beyond cost"].map(|name| with_unit(name, &view.money));
    let title = "Members who pay less and more; for each customer, the mean change of bill before and after responding, \
                 the change of surplus, and what it pays beyond its cost";
    let mut table = table(
        "members",
        title,
        all,
        &["members"],
        ["count", "less", "more"].map(String::from).into_iter().chain(money),
    );
    for (variant, summary) in all {
        for (load, members) in
            summary.loads.iter().filter_map(|(name, load)| Some((name, load.members.as_ref()?)))
        {
            let groups = largest_groups(members, MOST_ROWS / all.len().min(4));
            let whole = view.name("load", load) + &shown_of(groups.len(), members);
            let groups = groups.into_iter().map(|(name, group)| (format!("· {name}"), group));
            for (name, own) in [(whole, members)].into_iter().chain(groups) {
                let means =
                    [&own.structural_change, &own.bill_change, &own.surplus_change, &own.cross_subsidy]
                        .map(|quantiles| figure(quantiles.mean));
                table.rows.push(
                    variant
                        .iter()
                        .cloned()
                        .chain([name, own.count.to_string(), count(own.winners), count(own.losers)])
                        .chain(means)
                        .collect(),
                );
            }
        }
    }
    table
}

pub fn of_meters(bills: &Bills, view: &View) -> Table {
    let parts = Bill::PARTS.map(|part| with_unit(part, &view.money));
    let mut table = table("bills", "The bill of all members together", &Vec::new(), &["tariff"], parts);
    table.rows = bills
        .tariffs
        .iter()
        .map(|tariff| {
            [view.name("tariff", &tariff.name)].into_iter().chain(tariff.bill.parts().map(amount)).collect()
        })
        .collect();
    table
}

pub fn against_first(bills: &Bills, view: &View) -> Table {
    let header = ["cheapest for", "pay less", "pay more"]
        .map(String::from)
        .into_iter()
        .chain(["5 %", "median", "95 %"].map(|name| with_unit(name, &view.money)));
    let mut table = table(
        "members",
        "Members who pay less and more than under the first tariff, and by how much",
        &Vec::new(),
        &["tariff"],
        header,
    );
    for tariff in bills.tariffs.iter().filter(|_| bills.tariffs.len() > 1 && bills.members > 1) {
        let own = tariff.against_first.clone().unwrap_or_default();
        let changes = [own.bill_change.p05, own.bill_change.median, own.bill_change.p95].map(figure);
        table.rows.push(
            [
                view.name("tariff", &tariff.name),
                tariff.cheapest_for.to_string(),
                count(own.winners),
                count(own.losers),
            ]
            .into_iter()
            .chain(changes)
            .collect(),
        );
    }
    table
}
