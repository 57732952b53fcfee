//! The sentences on bill impacts: who pays more, by how much, and who pays their cost.

use super::change::bill;
use super::listed;
use crate::demand::impact::ResidualSharing;
use crate::report::populations::{self, Group};
use crate::report::view::View;
use crate::results::json::defined;
use crate::results::members::{MemberStatistics, RiseShares};
use crate::results::summary::{LoadSummary, Moment, without_noise};
use crate::words::{money, percent_change, rounded, with_decimals};
use indexmap::IndexMap;

/// From this number on, customers are counted in whole numbers.
const MANY_CUSTOMERS: f64 = 100.0;

/// Writes a number of customers. It need not be whole, as weights and shares of a choice are not.
pub fn customer_count(count: f64) -> String {
    if count >= MANY_CUSTOMERS { with_decimals(count, 0) } else { rounded((100.0 * count).round() / 100.0) }
}

/// Writes "1 customer" or "500 customers".
pub fn customers(count: f64) -> String {
    let count = customer_count(count);
    format!("{count} customer{}", if count == "1" { "" } else { "s" })
}

/// Says how many meters stand for the customers, if the two numbers differ. `owner` follows the word "customers".
pub fn sample(count: f64, members: usize, owner: &str) -> Option<String> {
    let meters = crate::report::story::phrases::count(members, "meter");
    (customer_count(count) != customer_count(members as f64))
        .then(|| format!("The data of {meters} stand for the {}{owner}.", customers(count)))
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

/// Writes a part of a population as a number of customers, or as a share where they cannot be counted.
fn part(count: f64, members: &MemberStatistics, is_countable: bool) -> String {
    match count {
        0.0 => "none".into(),
        _ if !is_countable => format!("{} %", percentage(Some(count / members.customers))),
        ..0.5 => "hardly any".into(),
        _ => with_decimals(count, 0),
    }
}

/// The numbers of customers who pay more, who pay less, and who would pay more if nobody responded.
fn counts(members: &MemberStatistics) -> Option<[String; 3]> {
    let counts = match &members.impacts {
        Some(all) => [
            all.customers_paying_more?,
            all.customers_paying_less?,
            all.customers_paying_more_before_response?,
        ],
        // Results of earlier releases count only members, which are the customers only if they have no weights.
        None if members.customers != members.count as f64 => return None,
        None => {
            [members.losers?, members.winners?, members.losers_before_response?].map(|count| count as f64)
        }
    };
    // A few customers who are divided by their weights or by a choice cannot be rounded to whole ones.
    let is_countable = members.customers >= MANY_CUSTOMERS || counts.iter().all(|count| count.fract() == 0.0);
    Some(counts.map(|count| part(count, members, is_countable)))
}

/// Writes "the 500 customers, 300 pay more and 200 less". `owner` follows the word "customers".
pub fn who_pays_more(members: &MemberStatistics, owner: &str) -> Option<String> {
    let [more, less, _] = counts(members)?;
    let verb = if more == "1" { "pays" } else { "pay" };
    let outcome = match more == "none" && less == "none" {
        true => "none pay more or less".into(),
        false => format!("{more} {verb} more and {less} less"),
    };
    Some(format!("the {}{owner}, {outcome}", customers(members.customers)))
}

/// Says how many would pay more at their old use, if that is another number.
pub fn without_response(members: &MemberStatistics) -> Option<String> {
    let [more, _, before] = counts(members)?;
    (before != more).then(|| format!("If nobody responded to the new prices, {before} would pay more."))
}

/// Gives the mean bill, with the earlier one if there is one. `opening` is the sentence's subject.
pub fn mean_bill(opening: &str, members: &MemberStatistics, view: &View) -> Option<String> {
    let impacts = members.impacts.as_ref()?;
    let after = impacts.bill_per_month?;
    let new = bill(after, view);
    Some(match impacts.reference_bill_per_month {
        None => format!("{opening} is {new} a month."),
        Some(before) if money(before) == money(after) => format!("{opening} stays at {new} a month."),
        // A percentage of a credit would be misread.
        Some(before) if before <= 0.0 || after < 0.0 => {
            format!("{opening} goes from {} to {new} a month.", money(before))
        }
        Some(before) => {
            format!(
                "{opening} goes from {} to {new} a month ({}).",
                money(before),
                percent_change(before, after)
            )
        }
    })
}

/// Names the groups whose mean bill rises most and falls most, in money. `opening` is the sentence's subject.
pub fn extreme_groups(opening: &str, members: &MemberStatistics, view: &View) -> Option<String> {
    let groups = populations::telling_groups(members).into_iter();
    let changes: Vec<_> =
        groups.filter_map(|group| Some((group, populations::monthly_change(&group)?))).collect();
    let describe = |(verb, sign): (&str, f64)| {
        let most = changes.iter().map(|(_, change)| sign * change).fold(0.0, f64::max);
        let tied = changes.iter().filter(|(_, change)| cents(sign * change) == cents(most));
        let tied: Vec<&Group> = tied.map(|(group, _)| group).collect();
        let names: Vec<String> = tied.iter().map(|group| group_in_words(group, members, view)).collect();
        let dissent = if let [group] = tied[..] { dissent(group, sign) } else { None };
        let amount = format!("{} {}", cents(most), view.money);
        (most > 0.0).then(|| {
            format!(
                "{verb} most for {}, by {} a month{}",
                listed(&names),
                amount.trim_end(),
                dissent.unwrap_or_default()
            )
        })
    };
    let clauses: Vec<String> = [("rises", 1.0), ("falls", -1.0)].into_iter().filter_map(describe).collect();
    (changes.len() > 1 && !clauses.is_empty()).then(|| format!("{opening} {}.", clauses.join(", and ")))
}

/// A few large bills can move a group's mean one way, whose `sign` is given, while most of its bills go the other.
fn dissent(group: &Group, sign: f64) -> Option<String> {
    let impacts = group.members.impacts.as_ref()?;
    let (count, word) = if sign > 0.0 {
        (impacts.customers_paying_less?, "less")
    } else {
        (impacts.customers_paying_more?, "more")
    };
    let share = count / group.members.customers;
    (share > 0.5).then(|| format!(" (though {} % of them pay {word})", percentage(Some(share))))
}

/// A group that is named after its devices or its consumption would otherwise read "`none`" or "`0-20%`".
pub fn group_in_words(group: &Group, population: &MemberStatistics, view: &View) -> String {
    let label = view.group_alone(group.name);
    match group.percentiles(population).filter(|_| label == group.label) {
        Some([0, 100]) | None => {}
        Some([0, end]) => return format!("the {end} % who use least"),
        Some([start, 100]) => return format!("the {} % who use most", 100_u8.saturating_sub(start)),
        Some([start, end]) => return format!("those whose use is in the percentiles {start} to {end}"),
    }
    match group.grouping {
        _ if group.is_by_devices(population) && label == group.label => match group.label {
            "none" => "those with no device".into(),
            _ => format!("owners of `{label}`"),
        },
        Some(grouping) if label == group.label => {
            format!("those whose `{}` is `{label}`", view.grouping(grouping))
        }
        _ if group.percentiles(population).is_some() => format!("`{label}`"),
        _ => format!("`{}`", view.group(group.name)),
    }
}

/// Formats a customer's money to the cent, unless that would hide it.
pub fn cents(amount: f64) -> String {
    if amount == 0.0 || (0.01..1e13).contains(&amount.abs()) {
        with_decimals(amount, 2)
    } else {
        rounded(amount)
    }
}

/// Gives the shares of customers whose bill rises by more than a threshold of each kind.
pub fn large_rises(members: &MemberStatistics, view: &View) -> Option<String> {
    let impacts = members.impacts.as_ref().filter(|impacts| impacts.customers_paying_more > Some(0.0))?;
    let RiseShares { percent, per_month } = &impacts.share_rising_over;
    let in_money = format!("{} a month", view.money);
    let mut rises = Vec::new();
    let mut unreached = Vec::new();
    for (shares, unit) in [(percent, "%"), (per_month, in_money.trim_start())] {
        let Some(threshold) = middle_threshold(shares) else { continue };
        let size = format!("by over {threshold} {unit}");
        match shares[threshold] {
            Some(0.0) => unreached.push(size),
            share => rises.push(format!("{size} for {} % of customers", percentage(share))),
        }
    }
    if rises.is_empty() {
        return (!unreached.is_empty()).then(|| format!("No bill rises {}.", unreached.join(", or ")));
    }
    rises.extend(unreached.into_iter().map(|size| size + " for nobody"));
    Some(format!("Bills rise {}.", rises.join(", and ")))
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

/// States the bill alignment test.
pub fn alignment(name: &str, members: &MemberStatistics, view: &View) -> Option<String> {
    let test = members.alignment.as_ref()?;
    let months = members.impacts.as_ref()?.months;
    let marginal = test.marginal_cost.mean? / months;
    let other = without_noise(test.residual_cost.mean? / months, marginal);
    Some(format!(
        "The mean customer of `{}` causes {} a month of marginal cost, and before tax pays {} {} than that. If that \
         difference were shared {}, {} % of customers would pay less than they do now, and {} % more.",
        view.name("load", name),
        view.cash(marginal),
        view.cash(other.abs()),
        if other < 0.0 { "less" } else { "more" },
        residual_rule(members.residual_shared_by?),
        percentage(test.overpaying_share),
        percentage(test.underpaying_share),
    ))
}

/// Writes the date and time of a step, or its number if the run has no dates.
pub fn moment(moment: &Moment) -> String {
    moment.time.clone().unwrap_or_else(|| format!("step {}", moment.step))
}

/// Says that no trial supports the response of a load that pays a demand charge.
pub fn shaving_in_doubt(name: &str, load: &LoadSummary, view: &View) -> Option<String> {
    let has_responded = load.with_hub.csi.is_some();
    (has_responded && load.bill?.demand > 0.0).then(|| {
        format!(
            "`{}` responds to a demand charge. No trial validates that response, and real homes seem to shave their \
             peaks less, so also quote the bills with no response.",
            view.name("load", name)
        )
    })
}
