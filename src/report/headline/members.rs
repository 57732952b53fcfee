//! The headlines on who pays more among the members of a load.

use super::{Headline, REFERENCE, greatest, name_of};
use crate::report::findings::impacts::{group_in_words, middle_threshold};
use crate::report::populations;
use crate::report::view::View;
use crate::results::json::or_nan;
use crate::results::members::MemberStatistics;
use crate::results::summary::{Summary, without_noise};

/// Returns the load with the most customers, of those with several members and a reference tariff.
pub fn largest_population(summary: &Summary) -> Option<(&String, &MemberStatistics)> {
    let compared =
        summary.populations().filter(|(_, members)| members.count > 1 && members.losers_share.is_some());
    greatest(compared, |(_, members)| members.customers)
}

/// Returns a function that makes a headline about members say whose they are.
pub fn of_members<'a>(
    load: &'a str,
    summary: &'a Summary,
    view: &'a View,
) -> impl Fn(Headline) -> Headline + 'a {
    move |mut headline| {
        if summary.loads.len() > 1 {
            headline.label += &format!(" ({})", name_of("load", load, view));
        }
        headline
    }
}

pub fn paying_more(members: &MemberStatistics) -> Headline {
    let before = members.impacts.as_ref().and_then(|impacts| impacts.customers_paying_more_before_response);
    Headline::share("Customers who pay more", members.losers_share)
        .beside(before.map(|customers| 100.0 * customers / members.customers), "before they respond")
}

pub fn mean_bill(members: &MemberStatistics, view: &View) -> Headline {
    let impacts = members.impacts.as_ref();
    Headline::money("Mean bill a month", impacts.and_then(|impacts| impacts.bill_per_month), view)
        .against(impacts.and_then(|impacts| impacts.reference_bill_per_month), REFERENCE)
}

pub fn steep_rises(members: &MemberStatistics) -> Option<Headline> {
    let impacts = members.impacts.as_ref().filter(|_| members.losers_share > Some(0.0))?;
    let threshold = middle_threshold(&impacts.share_rising_over.percent)?;
    let share = impacts.share_rising_over.percent[threshold];
    let before = impacts.share_rising_over_before_response.percent.get(threshold).copied().flatten();
    let headline = Headline::share(format!("Customers whose bill rises over {threshold} %"), share);
    Some(headline.beside(before.map(|share| 100.0 * share), "before they respond"))
}

pub fn hardest_hit(members: &MemberStatistics, view: &View) -> Option<Headline> {
    let rise = |group: &MemberStatistics| {
        let impacts = group.impacts.as_ref()?;
        Some(without_noise(impacts.bill_change_per_month.mean?, impacts.bill_per_month?))
    };
    let groups = populations::groups(members, members.groups.len());
    let group = greatest(groups, |group| or_nan(rise(group.members)))?;
    let rise = rise(group.members).filter(|rise| *rise > 0.0)?;
    let name = group_in_words(&group, members, view);
    let headline = Headline::money("Mean bill of the group hit hardest", rise, view).signed();
    Some(headline.noting(format!("a month, for {name}")))
}

pub fn leaving_the_default(load: &str, summary: &Summary, view: &View) -> Option<Headline> {
    let (default, share) = summary.loads.get(load)?.choice.as_ref()?.shares.first()?;
    let note = format!("from the default tariff, {}", name_of("tariff", default, view));
    Some(Headline::share("Customers who switch", without_noise(1.0 - share, 1.0)).noting(note))
}
