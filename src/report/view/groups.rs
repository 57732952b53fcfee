//! The labels and colours for the groups of a load's members.
//!
//! The results call a group by its value, such as `low`, or by its grouping too, such as `income:low`. A style may use
//! either after `group.`. That prefix is always needed, because groups come from the members' data, and so may share a
//! name with any part of the case.

use super::View;
use crate::demand::impact::OWNS;
use crate::error::{shorten, suggest};
use crate::report::figure::Colour;
use crate::report::theme::Theme;
use crate::results::Answer;
use crate::results::members::MemberStatistics;
use crate::results::summary::Summary;
use indexmap::{IndexMap, IndexSet};

pub const GROUP_PREFIX: &str = "group.";
/// A warning quotes at most this many characters of a name.
const MAX_QUOTED: usize = 80;

/// Finds the entry for a group's name in the results, or else for its value alone.
fn look_up<'a, T>(entries: &'a IndexMap<String, T>, name: &str) -> Option<&'a T> {
    let entry = |name: &str| entries.get(&format!("{GROUP_PREFIX}{name}"));
    entry(name).or_else(|| entry(name.split_once(':')?.1))
}

impl View<'_> {
    /// Splits a group's name in the results into its grouping, if it has that, and its value.
    fn split_group<'n>(&self, name: &'n str) -> (Option<&'n str>, &'n str) {
        let split = |grouping: &String| {
            let value = name.strip_prefix(grouping.as_str())?.strip_prefix(':')?;
            Some((Some(&name[..grouping.len()]), value))
        };
        self.groupings.iter().find_map(split).unwrap_or((None, name))
    }

    /// Returns the whole label for a group, such as "income: low".
    pub fn group(&self, name: &str) -> String {
        match self.split_group(name) {
            (Some(grouping), _) if self.has_theme() => {
                format!("{}: {}", self.grouping(grouping), self.group_alone(name))
            }
            (Some(_), _) => name.into(),
            (None, _) => self.group_alone(name),
        }
    }

    /// Returns the label for a group without that of its grouping, for use under a heading.
    pub fn group_alone(&self, name: &str) -> String {
        let label = self.group_entry(name, self.theme.map(|theme| &theme.labels));
        label.cloned().unwrap_or_else(|| self.split_group(name).1.into())
    }

    /// Returns the label for a grouping, such as `income`.
    pub fn grouping(&self, name: &str) -> String {
        let label = self.theme.and_then(|theme| theme.labels.get(&format!("{GROUP_PREFIX}{name}")));
        label.cloned().unwrap_or_else(|| if name == OWNS { "devices" } else { name }.into())
    }

    pub fn group_colour(&self, name: &str) -> Option<Colour> {
        self.group_entry(name, self.theme.map(|theme| &theme.colours)).copied()
    }

    fn group_entry<'t, T>(&self, name: &str, entries: Option<&'t IndexMap<String, T>>) -> Option<&'t T> {
        let entries = entries?;
        let in_full = |grouping: &String| entries.get(&format!("{GROUP_PREFIX}{grouping}:{name}"));
        // Results with a single grouping leave it out of their groups' names, but a style need not.
        look_up(entries, name).or_else(|| self.groupings.iter().find_map(in_full))
    }
}

/// Returns the statistics of each population in a result, or `None` for a kind of result that does not keep them.
fn populations(answer: &Answer) -> Option<Vec<&MemberStatistics>> {
    let summaries = match answer {
        Answer::Run(run) => vec![&run.summary],
        Answer::Flexibility(flexibility) => vec![&flexibility.run.summary],
        Answer::Design(design) => vec![&design.run.summary],
        Answer::Compare(comparison) => comparison.summaries().collect(),
        Answer::Bill(bills) if bills.tariffs.len() > 1 => {
            return Some(bills.tariffs.iter().filter_map(|tariff| tariff.against_first.as_ref()).collect());
        }
        _ => return None,
    };
    Some(summaries.into_iter().flat_map(Summary::populations).map(|(_, members)| members).collect())
}

pub(super) fn groupings(answer: &Answer) -> IndexSet<String> {
    populations(answer).into_iter().flatten().flat_map(|population| population.group_by.clone()).collect()
}

/// Returns a warning for each group that a style names and the result lacks. Groups come from the members' data, so
/// they cannot be checked with the style's other names, before the case is read.
pub fn unknown_groups(answer: &Answer, theme: &Theme) -> Vec<String> {
    let Some(populations) = populations(answer) else { return Vec::new() };
    let mut known = IndexSet::new();
    for population in populations {
        for group in population.groups.keys() {
            known.insert(group.clone());
            known.extend(group.split_once(':').map(|(_, value)| value.to_string()));
            if let [only] = &population.group_by[..] {
                known.insert(format!("{only}:{group}"));
            }
        }
    }
    let groupings = groupings(answer);
    // A grouping can have a label, but no colour.
    let labelled = theme.labels.keys().filter_map(|key| key.strip_prefix(GROUP_PREFIX));
    let coloured = theme.colours.keys().filter_map(|key| key.strip_prefix(GROUP_PREFIX));
    let named = labelled.filter(|name| !groupings.contains(*name)).chain(coloured);
    let warning = |name: &str| {
        let mend = if known.is_empty() { String::new() } else { format!("; {}", suggest(name, &known)) };
        let name = shorten(name, MAX_QUOTED);
        format!("the style's `{GROUP_PREFIX}{name}` has no effect, as this result has no such group{mend}")
    };
    named.filter(|name| !known.contains(*name)).map(warning).collect()
}
