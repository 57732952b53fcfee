//! The sentences on bill impacts: who pays more, by how much, who pays their cost, and what happens to the peak.

use crate::demand::impact::ResidualSharing;
use crate::report::view::View;
use crate::results::bills::Bills;
use crate::results::json::defined;
use crate::results::members::{MemberStatistics, RiseShares};
use crate::results::summary::{LoadSummary, Moment, Summary};
use crate::words::{money, percent_change, rounded, with_decimals};
use indexmap::IndexMap;

/// At most this many tariffs, loads or supplies get a sentence each.
const MAX_DESCRIBED: usize = 2;
/// From this number on, customers are counted in whole numbers.
const MANY_CUSTOMERS: f64 = 100.0;

/// Describes each population of a run, and the peaks of the carriers.
pub fn of_run(summary: &Summary, view: &View) -> Vec<String> {
    let mut sentences = Vec::new();
    for (name, members) in summary.populations() {
        sentences.extend(who_pays_more(name, members));
        sentences.extend(size_of_change("Their", members, view));
        sentences.extend(alignment(name, members, view));
    }
    sentences.extend(
        summary.loads.iter().filter_map(|(name, load)| shaving_in_doubt(name, load)).take(MAX_DESCRIBED),
    );
    // A lone load without members is its carrier, and its own results tell its peak. `devices` describes the
    // peaks of a run that has them.
    let has_many = summary.populations().next().is_some() || summary.loads.len() > summary.carriers.len();
    if has_many && !summary.has_devices() {
        sentences.extend(peaks(summary, view));
    }
    if summary.populations().next().is_some() {
        sentences.extend(peak_purchases(summary, view));
    }
    sentences
}

/// Describes the change from the first tariff to each of the others.
pub fn of_bills(bills: &Bills, view: &View) -> Vec<String> {
    if bills.members == 1 || bills.tariffs.len() > 1 + MAX_DESCRIBED {
        return Vec::new();
    }
    let describe = |index: usize| {
        let opening = format!("From `{}` to `{}`, the", bills.tariffs[0].name, bills.tariffs[index].name);
        size_of_change(&opening, bills.tariffs[index].against_first.as_ref()?, view)
    };
    (1..bills.tariffs.len()).filter_map(describe).collect()
}

/// Writes a number of customers. It need not be whole, as weights and shares of a choice are not.
pub fn customer_count(count: f64) -> String {
    if count >= MANY_CUSTOMERS { with_decimals(count, 0) } else { rounded((100.0 * count).round() / 100.0) }
}

/// Writes "500 customers", followed by the number of members if that differs.
pub fn customers_and_members(customers: f64, members: usize, owner: &str) -> String {
    let ending = |count: f64| if count == 1.0 { "" } else { "s" };
    let text = format!("{} customer{}{owner}", customer_count(customers), ending(customers));
    if customers == members as f64 {
        text
    } else {
        format!("{text} ({members} member{})", ending(members as f64))
    }
}

/// Writes a share as a percentage without its sign. A share that is neither none nor all is not rounded to either.
pub fn percentage(share: Option<f64>) -> String {
    match defined(share).map(|share| 100.0 * share) {
        None => rounded(f64::NAN),
        Some(percent) if percent > 0.0 && percent < 0.05 => "<0.1".into(),
        Some(percent) if percent > 99.95 && percent < 100.0 - 1e-9 => ">99.9".into(),
        Some(percent) => with_decimals(percent, 1),
    }
}

fn who_pays_more(name: &str, members: &MemberStatistics) -> Option<String> {
    let Some(impacts) = &members.impacts else {
        // Results of earlier releases count only members.
        return Some(format!(
            "Of {} members of `{name}`, {} pay less and {} more; before responding, {} would pay more.",
            members.count, members.winners?, members.losers?, members.losers_before_response?
        ));
    };
    let counts = [
        impacts.customers_paying_less?,
        impacts.customers_paying_more?,
        impacts.customers_paying_more_before_response?,
    ];
    // A few customers who are divided by their weights or by a choice cannot be rounded to whole ones.
    let are_countable =
        members.customers >= MANY_CUSTOMERS || counts.iter().all(|count| count.fract() == 0.0);
    let [less, more, more_before] = counts.map(|count| match are_countable {
        true => with_decimals(count, 0),
        false => format!("{} %", percentage(Some(count / members.customers))),
    });
    Some(format!(
        "Of {}, {less} pay less and {more} more; before responding, {more_before} would pay more.",
        customers_and_members(members.customers, members.count, &format!(" of `{name}`"))
    ))
}

/// Gives the mean bill before and after, and the shares of customers above a threshold of each kind.
fn size_of_change(opening: &str, members: &MemberStatistics, view: &View) -> Option<String> {
    let impacts = members.impacts.as_ref()?;
    let before = impacts.reference_bill_per_month?;
    let after = impacts.bill_per_month?;
    let mut text = match money(before) == money(after) {
        true => format!("{opening} mean bill stays at {} a month.", view.cash(after)),
        // A percentage of a credit would be misread.
        false if before <= 0.0 => {
            format!("{opening} mean bill goes from {} to {} a month.", money(before), view.cash(after))
        }
        false => format!(
            "{opening} mean bill goes from {} to {} a month ({}).",
            money(before),
            view.cash(after),
            percent_change(before, after)
        ),
    };
    let RiseShares { percent, per_month } = &impacts.share_rising_over;
    let in_money = format!("{} a month", view.money);
    let mut rises = Vec::new();
    for (shares, unit) in [(percent, "%"), (per_month, in_money.trim_start())] {
        let Some(threshold) = middle_threshold(shares) else { continue };
        let who = match shares[threshold] {
            Some(0.0) => "nobody".into(),
            share => format!("{} % of customers", percentage(share)),
        };
        rises.push(format!("by over {threshold} {unit} for {who}"));
    }
    if !rises.is_empty() && impacts.customers_paying_more? > 0.0 {
        text += &format!(" Bills rise {}.", rises.join(", and "));
    }
    Some(text)
}

/// Returns the one threshold of a kind that the terminal shows. The report has them all.
pub fn middle_threshold(shares: &IndexMap<String, Option<f64>>) -> Option<&str> {
    Some(shares.get_index(shares.len().saturating_sub(1) / 2)?.0)
}

pub fn residual_rule(sharing: ResidualSharing) -> &'static str {
    match sharing {
        ResidualSharing::Customer => "equally",
        ResidualSharing::Energy => "by energy",
        ResidualSharing::Peak => "by load at the peak",
    }
}

fn alignment(name: &str, members: &MemberStatistics, view: &View) -> Option<String> {
    let test = members.alignment.as_ref()?;
    let months = members.impacts.as_ref()?.months;
    let residual = test.residual_cost.mean? / months;
    Some(format!(
        "Bill alignment: the mean customer of `{name}` causes {} a month of marginal cost, and without tax pays {} {} than that. \
         If that difference is shared {}, {} % of customers overpay and {} % underpay; the mean gap is {} a month.",
        view.cash(test.marginal_cost.mean? / months),
        money(residual.abs()),
        if residual < 0.0 { "less" } else { "more" },
        residual_rule(members.residual_shared_by?),
        percentage(test.overpaying_share),
        percentage(test.underpaying_share),
        view.cash(test.misalignment? / months)
    ))
}

/// Writes the date and time of a step, or its number if the run has no dates.
pub fn moment(moment: &Moment) -> String {
    moment.time.clone().unwrap_or_else(|| format!("step {}", moment.step))
}

/// Describes each carrier whose peak changes in size or in time.
fn peaks<'a>(summary: &'a Summary, view: &'a View) -> impl Iterator<Item = String> + 'a {
    summary.carriers.iter().filter_map(|(name, carrier)| {
        let before = carrier.baseline_peak?;
        let from = moment(carrier.baseline_peak_at.as_ref()?);
        let to = moment(carrier.peak_at.as_ref()?);
        (rounded(before) != rounded(carrier.peak) || from != to).then(|| {
            let when =
                if from == to { format!("stays at {to}") } else { format!("moves from {from} to {to}") };
            format!(
                "The peak of all loads on `{name}` goes from {} to {} {} ({}), and {when}.",
                rounded(before),
                rounded(carrier.peak),
                view.power,
                percent_change(before, carrier.peak)
            )
        })
    })
}

/// With a store or its own generation, what the hub buys can peak above or below what its customers take.
fn peak_purchases(summary: &Summary, view: &View) -> Vec<String> {
    let is_a_loads_peak =
        |peak: f64| summary.carriers.values().any(|carrier| rounded(carrier.peak) == rounded(peak));
    let supplies =
        summary.supplies.iter().filter(|(_, supply)| supply.peak > 0.0 && !is_a_loads_peak(supply.peak));
    supplies
        .take(MAX_DESCRIBED)
        .map(|(name, supply)| {
            format!("What the hub buys from `{name}` peaks at {} {}.", rounded(supply.peak), view.power)
        })
        .collect()
}

/// Says that no trial supports the response of a load that pays a demand charge.
fn shaving_in_doubt(name: &str, load: &LoadSummary) -> Option<String> {
    let has_responded = load.with_hub.csi.is_some();
    (has_responded && load.bill?.demand > 0.0).then(|| {
        format!(
            "`{name}` responds to a demand charge. No form is validated for that, and real homes seem to shave their \
             peaks less, so quote the bills before responding too."
        )
    })
}
