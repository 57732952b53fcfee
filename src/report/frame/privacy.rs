//! Takes out of a run what would show single members to the public.
//!
//! The run itself is cut down, so that no sentence or figure can use what it must not show. The names in warnings and
//! errors are not dealt with here.

use crate::report::findings::{list_names, listed};
use crate::results::Answer;
use crate::results::devices::Stage;
use crate::results::json::word;
use crate::results::run::Run;
use crate::sheet::Sheet;
use std::borrow::Cow;
use std::collections::HashMap;

/// Results of fewer members than this could be traced to one of them.
const MIN_MEMBERS: usize = 5;
/// The total less the groups that are shown gives the mean of the hidden ones. That of fewer members than this would
/// tell each of them the other's result.
const MIN_HIDDEN_TOGETHER: usize = 3;
/// This figure has a mark for each member.
const OF_EACH_MEMBER: &str = "bill_change_by_consumption";
/// These figures show each load by itself, or none. Any other may show a hidden load in a sum, as the purchases do.
const OF_SINGLE_LOADS: [&str; 12] = [
    "load",
    "price",
    "average_day",
    "device",
    "csi",
    "gains",
    "tariff",
    "trials",
    "bill",
    "member_groups",
    "convergence",
    "hub",
];
/// These figures compare groups.
const OF_GROUPS: [&str; 4] = ["member_groups", "bill_impacts", "bill_alignment", "tariff_choice"];
/// The names of the figures of devices over time begin with this.
const OF_DEVICES: &str = "devices";

/// What an audience may see of a run.
pub struct Disclosure<'a> {
    /// It is always that of a run.
    pub answer: Cow<'a, Answer>,
    /// A sentence on each kind of thing that is kept back.
    pub left_out: Vec<String>,
    is_public: bool,
    hides_loads: bool,
    hides_groups: bool,
    /// Each with its kind, as in "`car` (vehicle)".
    hidden_devices: Vec<String>,
}

impl<'a> Disclosure<'a> {
    pub fn whole(answer: &'a Answer) -> Self {
        Self {
            answer: Cow::Borrowed(answer),
            left_out: Vec::new(),
            is_public: false,
            hides_loads: false,
            hides_groups: false,
            hidden_devices: Vec::new(),
        }
    }

    /// Loads with few members are hidden, and so are the `hidden_loads`.
    pub fn public(answer: &'a Answer, hidden_loads: &[String]) -> Self {
        let mut disclosure = Self { is_public: true, ..Self::whole(answer) };
        let Answer::Run(run) = answer else { return disclosure };
        if run.members.is_none() && hidden_loads.is_empty() {
            return disclosure;
        }
        let mut run = run.clone();
        let loads = hide_loads(&mut run, hidden_loads);
        let groups = hide_groups(&mut run);
        let devices = hide_devices(&mut run);
        let sentences = [
            run.members.as_ref().map(|_| "The figure with a mark for each member is left out.".into()),
            (!loads.is_empty()).then(|| {
                format!(
                    "Fewer than {MIN_MEMBERS} meters stand behind {}, so the sentences are left out, and so is \
                     every result and figure that shows such a load. The hub's totals still include it.",
                    list_names(&loads)
                )
            }),
            groups.then(groups_note),
            (!devices.is_empty()).then(|| {
                format!(
                    "Fewer than {MIN_MEMBERS} members own {}, so the curves of devices are left out, and so is \
                     what such a device saves.",
                    listed(&devices)
                )
            }),
        ];
        disclosure.left_out = sentences.into_iter().flatten().collect();
        disclosure.hides_loads = !loads.is_empty();
        disclosure.hides_groups = groups;
        disclosure.hidden_devices = devices;
        disclosure.answer = Cow::Owned(Answer::Run(run));
        disclosure
    }

    pub fn run(&self) -> &Run {
        match &*self.answer {
            Answer::Run(run) => run,
            _ => unreachable!("a framer discloses only runs"),
        }
    }

    pub fn allows(&self, figure: &str) -> bool {
        let is_of_single_loads = OF_SINGLE_LOADS.iter().any(|start| figure.starts_with(start));
        !((self.is_public && figure.starts_with(OF_EACH_MEMBER))
            || (self.hides_loads && !is_of_single_loads)
            || (!self.hidden_devices.is_empty() && figure.starts_with(OF_DEVICES)))
    }

    /// Returns a sentence for the caption of a figure from which something was taken.
    pub fn note_on(&self, figure: &str) -> Option<String> {
        (self.hides_groups && OF_GROUPS.iter().any(|start| figure.starts_with(start))).then(groups_note)
    }

    /// Sentences on the loads that remain would pass for the whole answer, and so would those on the groups.
    pub fn sentences(&self, mut sentences: Vec<String>) -> Vec<String> {
        if self.hides_loads {
            return Vec::new();
        }
        for sentence in sentences.iter_mut().filter(|_| self.hides_groups) {
            if let Some(finding) = sentence.strip_prefix("By group") {
                *sentence = format!("Of the groups shown{finding}");
            }
        }
        if !self.hidden_devices.is_empty() {
            sentences.push(format!(
                "These results include customers' own devices, whose curves are left out: {}. A few such devices can \
                 cause most of a change in the peak.",
                listed(&self.hidden_devices)
            ));
        }
        sentences.extend(self.hides_groups.then(groups_note));
        sentences
    }
}

fn groups_note() -> String {
    format!(
        "Groups of fewer than {MIN_MEMBERS} members are left out, and may gain or lose far more than the others. \
         A grouping is left out whole if its small groups have only one or two members in all."
    )
}

/// Returns the names of the loads that it has removed from the summary.
fn hide_loads(run: &mut Run, unwanted: &[String]) -> Vec<String> {
    let mut hidden = Vec::new();
    run.summary.loads.retain(|name, load| {
        let is_small = load.members.as_ref().is_some_and(|members| members.count < MIN_MEMBERS);
        let is_hidden = is_small || unwanted.contains(name);
        hidden.extend(is_hidden.then(|| name.clone()));
        !is_hidden
    });
    run.comparisons.retain(|compared| !hidden.contains(&compared.load));
    hidden
}

/// Returns whether there were any small groups.
fn hide_groups(run: &mut Run) -> bool {
    let mut has_hidden = false;
    for load in run.summary.loads.values_mut() {
        let Some(members) = &mut load.members else { continue };
        let counts = Vec::from_iter(members.groups.iter().map(|(name, group)| (name.as_str(), group.count)));
        let hidden = Vec::from_iter(groups_to_hide(&counts, members.count).into_iter().map(String::from));
        members.groups.retain(|name, _| !hidden.contains(name));
        has_hidden |= !hidden.is_empty();
        if let Some(choice) = &mut load.choice {
            choice.groups.retain(|name, _| members.groups.contains_key(name));
        }
    }
    has_hidden
}

/// Chooses the small groups, and all groups of a grouping whose hidden members would be too few. To hide only one more
/// of those would be safe too, but the rest would then give a one-sided picture of who gains.
pub(super) fn groups_to_hide<'a>(counts: &[(&'a str, usize)], members: usize) -> Vec<&'a str> {
    // Each grouping divides all members. Only where there are several does a group's name begin with its grouping.
    let has_several = counts.iter().map(|(_, count)| count).sum::<usize>() > members;
    let grouping = |name: &'a str| name.split_once(':').filter(|_| has_several).map(|(grouping, _)| grouping);
    let mut in_small_groups = HashMap::new();
    for (name, count) in counts.iter().filter(|(_, count)| *count < MIN_MEMBERS) {
        *in_small_groups.entry(grouping(name)).or_insert(0) += count;
    }
    let is_telling = |name| {
        in_small_groups.get(&grouping(name)).is_some_and(|count| (1..MIN_HIDDEN_TOGETHER).contains(count))
    };
    counts
        .iter()
        .filter(|(name, count)| *count < MIN_MEMBERS || is_telling(name))
        .map(|(name, _)| *name)
        .collect()
}

/// Removes the savings and the series of the devices that few members own, and returns their names and kinds.
fn hide_devices(run: &mut Run) -> Vec<String> {
    let Some(table) = &run.members else { return Vec::new() };
    let mut hidden = Vec::new();
    for (load_name, load) in run.summary.loads.iter_mut().filter(|(_, load)| load.members.is_some()) {
        for (name, device) in load.households.iter_mut().flat_map(|households| &mut households.devices) {
            if device.owners > 0.0 && count_owners(table, load_name, name) < MIN_MEMBERS {
                device.yearly_saving = None;
                device.yearly_surplus_gain = None;
                for stage in Stage::BOTH {
                    run.timeseries
                        .columns
                        .shift_remove(&format!("load.{load_name}.{}", stage.device_field(name)));
                }
                hidden.push(format!("`{name}` ({})", word(device.kind)));
            }
        }
    }
    hidden
}

/// Counts members, and not the customers for whom they stand.
fn count_owners(members: &Sheet, load: &str, device: &str) -> usize {
    let sizes = members.numbers(&format!("device.{device}")).unwrap_or_default();
    members.texts("load").iter().zip(sizes).filter(|(name, size)| *name == load && **size > 0.0).count()
}
