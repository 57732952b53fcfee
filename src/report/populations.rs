//! The populations of any result in one form, so that a run, a comparison and a bill share their tables and figures of
//! bill impacts.

use super::figure::Ink;
use super::view::{LabelledRun, View};
use crate::demand::impact::{CONSUMPTION, OWNS};
use crate::results::bills::Bills;
use crate::results::json::defined;
use crate::results::members::{Impacts, MemberStatistics, MonthlyBills};
use crate::sorting::Order;
use crate::words::natural_order;

/// A month counts as whole from this length on, which allows for an hour or two that a time zone cuts off.
const WHOLE_MONTH: f64 = 0.99;
/// A group's mean bill counts as changed from this share of it on, which is well above the loop's tolerance.
const LEAST_CHANGE: f64 = 1e-5;

/// The members of one load, or the meters of a bill.
pub struct Population<'a> {
    pub title: String,
    /// There is at least one.
    pub situations: Vec<Situation<'a>>,
    pub has_devices: bool,
}

/// Panels can cancel a bill, and a change in percent of what is left would mislead and dwarf the others. So where
/// customers own devices, a percentage is shown only if this holds.
pub fn is_telling(percent: f64, impacts: &Impacts) -> bool {
    percent.abs() <= 100.0 && impacts.reference_bill_per_month.is_some_and(|bill| bill > 0.0)
}

/// How a population fares in a run, in one variant, or under one tariff of a bill.
pub struct Situation<'a> {
    /// It is `None` for a single run.
    pub label: Option<String>,
    pub ink: Ink,
    pub members: &'a MemberStatistics,
}

/// One group of a population.
#[derive(Clone, Copy)]
pub struct Group<'a> {
    /// Its name in the results.
    pub name: &'a str,
    /// The grouping that it belongs to, if the name includes that, and the rest of the name.
    pub grouping: Option<&'a str>,
    pub label: &'a str,
    pub members: &'a MemberStatistics,
}

impl Group<'_> {
    /// Whether it is the group of those in the `population` who own a certain set of devices.
    pub fn is_by_devices(&self, population: &MemberStatistics) -> bool {
        self.is_by(OWNS, population)
    }

    /// If it is a band of customers ranked by their consumption, returns the percentiles at which it starts and ends.
    pub fn percentiles(&self, population: &MemberStatistics) -> Option<[u8; 2]> {
        let (start, end) = self.label.strip_suffix('%')?.split_once('-')?;
        Some([start.parse().ok()?, end.parse().ok()?]).filter(|_| self.is_by(CONSUMPTION, population))
    }

    fn is_by(&self, grouping: &str, population: &MemberStatistics) -> bool {
        self.grouping.or(population.group_by.first().map(String::as_str)) == Some(grouping)
    }
}

impl<'a> Population<'a> {
    pub fn of_runs(runs: &[LabelledRun<'a>], view: &View) -> Vec<Self> {
        let mut by_load = indexmap::IndexMap::<&String, Vec<Situation>>::new();
        for (index, run) in runs.iter().enumerate() {
            for (load, members) in run.summary.populations() {
                let ink = run.variant.map_or(Ink::Series(0), |variant| view.ink("variant", variant, index));
                by_load.entry(load).or_default().push(Situation { label: run.label.clone(), ink, members });
            }
        }
        let population = |(load, situations): (&String, _)| {
            let has_devices =
                runs.iter().flat_map(|run| run.summary.households()).any(|(name, _)| name == load);
            Self { title: view.name("load", load), situations, has_devices }
        };
        by_load.into_iter().map(population).collect()
    }

    /// Whether its customers own devices, and any group's change of bill in percent fails [`is_telling`].
    pub fn has_misleading_percentages(&self) -> bool {
        let all = self.situations.iter().map(|situation| situation.members);
        let with_groups = all.flat_map(|members| members.groups.values().chain([members]));
        let misleads = |impacts: &Impacts| {
            let percents = [impacts.total_structural_change_percent, impacts.total_bill_change_percent];
            percents.into_iter().flatten().any(|percent| !is_telling(percent, impacts))
        };
        self.has_devices && with_groups.filter_map(|members| members.impacts.as_ref()).any(misleads)
    }

    /// The list is empty if there is only one tariff.
    pub fn of_bills(bills: &'a Bills, view: &View) -> Vec<Self> {
        let mut situations = Vec::new();
        for (index, tariff) in bills.tariffs.iter().skip(1).enumerate() {
            situations.extend(tariff.against_first.as_ref().map(|members| Situation {
                label: Some(view.name("tariff", &tariff.name)),
                ink: view.ink("tariff", &tariff.name, index),
                members,
            }));
        }
        let first = bills.tariffs.first().filter(|_| !situations.is_empty());
        Vec::from_iter(first.map(|first| Self {
            title: format!("against {}", view.name("tariff", &first.name)),
            situations,
            has_devices: false,
        }))
    }
}

/// Returns a month's name, with a note if the run covers only part of it.
pub fn month_label(name: &str, month: &MonthlyBills) -> String {
    if month.length < WHOLE_MONTH { format!("{name} (part)") } else { name.into() }
}

/// Returns the groups that say more than the whole population does, in the natural order of their names. A set of
/// devices that everybody owns does not.
pub fn telling_groups(population: &MemberStatistics) -> Vec<Group<'_>> {
    let mut groups = Vec::new();
    for (name, members) in &population.groups {
        let after_prefix = |grouping: &String| name.strip_prefix(grouping.as_str())?.strip_prefix(':');
        let grouping = population.group_by.iter().find(|grouping| after_prefix(grouping).is_some());
        let label = grouping.and_then(after_prefix).unwrap_or(name);
        let group = Group { name, grouping: grouping.map(String::as_str), label, members };
        if !group.is_by_devices(population) || members.count < population.count {
            groups.push(group);
        }
    }
    groups.order_by(|first, second| natural_order(first.name, second.name));
    groups
}

/// Returns at most `max` groups, with the groupings in the order in which the case lists them.
///
/// A grouping with gaps is hard to read, so it is shown whole or not at all, and that by devices has the first claim.
/// One that could never fit fills the room that is left, with those who own nothing and then its largest groups.
pub fn groups(population: &MemberStatistics, max: usize) -> Vec<Group<'_>> {
    let mut all = telling_groups(population);
    all.order_by_key(|group| (group.grouping != Some(OWNS), position(group, population)));
    let mut shown = Vec::new();
    let mut of_large_groupings = Vec::new();
    for grouping in all.chunk_by(|first, second| first.grouping == second.grouping) {
        if shown.len() + grouping.len() <= max {
            shown.extend_from_slice(grouping);
        } else if grouping.len() > max {
            of_large_groupings.extend_from_slice(grouping);
        }
    }
    let claim = |group: &Group| if group.label == "none" { f64::INFINITY } else { group.members.customers };
    of_large_groupings.order_by(|first, second| claim(second).total_cmp(&claim(first)));
    of_large_groupings.truncate(max - shown.len());
    shown.extend(of_large_groupings);
    in_order(shown, population)
}

/// Like [`groups`], but adds those whose mean bill rises most and falls most, as the sentences name them.
pub fn groups_with_extremes(population: &MemberStatistics, max: usize) -> Vec<Group<'_>> {
    let mut shown = groups(population, max);
    for group in [1.0, -1.0].into_iter().filter_map(|sign| most_changed(population, sign)) {
        if shown.iter().all(|other| other.name != group.name) {
            shown.push(group);
        }
    }
    in_order(shown, population)
}

/// The change of a group's mean monthly bill. It is zero if it is within the loop's tolerance.
pub fn monthly_change(group: &Group) -> Option<f64> {
    let impacts = group.members.impacts.as_ref()?;
    let change = defined(impacts.bill_change_per_month.mean)?;
    Some(if change.abs() > LEAST_CHANGE * impacts.bill_per_month?.abs() { change } else { 0.0 })
}

/// The group whose mean bill rises most in money, or falls most if the `sign` is negative.
pub fn most_changed(population: &MemberStatistics, sign: f64) -> Option<Group<'_>> {
    let changes = telling_groups(population)
        .into_iter()
        .filter_map(|group| Some((group, sign * monthly_change(&group)?)));
    let most =
        changes.filter(|(_, change)| *change > 0.0).max_by(|(_, first), (_, second)| first.total_cmp(second));
    most.map(|(group, _)| group)
}

/// The place of a group's grouping in the case.
fn position(group: &Group, population: &MemberStatistics) -> Option<usize> {
    population.group_by.iter().position(|name| Some(name.as_str()) == group.grouping)
}

fn in_order<'a>(mut groups: Vec<Group<'a>>, population: &MemberStatistics) -> Vec<Group<'a>> {
    groups.order_by(|first, second| {
        let by_grouping = position(first, population).cmp(&position(second, population));
        by_grouping.then_with(|| natural_order(first.name, second.name))
    });
    groups
}

/// Returns the note that follows a load's name if only `shown` of its groups are shown.
pub fn groups_note(shown: usize, population: &MemberStatistics) -> String {
    let all = telling_groups(population).len();
    if all > shown { format!(" ({shown} of {all} groups)") } else { String::new() }
}
