//! Gives each carrier, component and variant of a result the one ink that it has in every figure.
//!
//! A carrier shares its colour with its first load, or else with the first component that feeds it, so that "heat" and
//! "heating" agree. The colours follow from how the hub is connected and not from its flows, so two runs of one hub
//! have the same. This file says which things are seen together, and `colouring` chooses their colours.

mod colouring;
mod likeness;
#[cfg(test)]
mod tests;

use crate::report::figure::Ink;
use crate::report::largest::{self, MAX_SHOWN};
use crate::results::Answer;
use crate::results::case_order::CaseOrder;
use crate::results::compare::Comparison;
use crate::results::summary::Flow;
use colouring::{Meeting, Thing};
use indexmap::{IndexMap, IndexSet};

#[derive(Default)]
pub struct Inks {
    /// The ink of each `kind.name`.
    by_name: IndexMap<String, Ink>,
    /// Maps each component that shares a carrier's colour to that carrier.
    carriers: IndexMap<String, String>,
}

/// The name under which a flow has its ink. That is its component's, but a load's exports have their own.
pub fn ink_name(flow: &Flow) -> String {
    let is_export = flow.kind() == "load" && flow.into_carrier;
    if is_export { format!("{} export", flow.component) } else { flow.component.clone() }
}

fn kind_of(name: &str) -> &str {
    name.split('.').next().unwrap_or_default()
}

/// Things that one panel shows, in the order in which it shows them.
struct Together {
    names: Vec<String>,
    /// How any two of them meet. Those next to each other in a stack also touch.
    meeting: Meeting,
}

impl Together {
    fn new(names: impl IntoIterator<Item = String>, meeting: Meeting) -> Self {
        Self { names: Vec::from_iter(names), meeting }
    }
}

impl Inks {
    pub fn new(answer: &Answer, order: &CaseOrder) -> Self {
        let flows = match answer {
            Answer::Run(run) => &run.flows[..],
            Answer::Flexibility(flexibility) => &flexibility.run.flows,
            Answer::Design(design) => &design.run.flows,
            Answer::Plan(plan) => &plan.flows,
            Answer::Compare(comparison) => comparison.fullest_flows().1,
            Answer::Sweep(sweep) => sweep.setup.flows.as_deref().unwrap_or_default(),
            _ => &[],
        };
        let flows = shown_flows(flows, order);
        let Answer::Compare(comparison) = answer else { return Self::of_hub(&flows, Vec::new()) };
        let mut inks = Self::of_hub(&flows, panels_of(comparison));
        for (index, compared) in comparison.variants.iter().enumerate() {
            inks.by_name.insert(format!("variant.{}", compared.variant.name), Ink::Series(index));
        }
        inks
    }

    /// `further_panels` are those that the flows do not tell of. They do not change the colours of the hub's own things,
    /// which are thus the same under every command.
    fn of_hub(flows: &[Flow], further_panels: Vec<Together>) -> Self {
        let carriers = sharers(flows);
        let mut panels = vec![Together::new(flows.iter().map(ink_name), Meeting::Apart)];
        panels.push(Together::new(carriers.keys().cloned(), Meeting::AsCarriers));
        let names = |is_wanted: &dyn Fn(&Flow) -> bool| -> Vec<String> {
            flows.iter().filter(|flow| is_wanted(flow)).map(ink_name).collect()
        };
        for carrier in flows.iter().map(|flow| &flow.carrier).collect::<IndexSet<_>>() {
            // A balance is one stack, from the last outflow up through zero to the last inflow.
            let side =
                |is_inflow: bool| names(&|flow| flow.carrier == *carrier && flow.into_carrier == is_inflow);
            panels.push(Together::new(side(false).into_iter().rev().chain(side(true)), Meeting::InStack));
        }
        // The monthly totals stack all that enters the hub, and all that leaves it.
        for is_inflow in [true, false] {
            let is_at_edge = |flow: &Flow| matches!(flow.kind(), "supply" | "source" | "load");
            let stack = names(&|flow| is_at_edge(flow) && flow.into_carrier == is_inflow);
            panels.push(Together::new(stack, Meeting::InStack));
        }
        let mut inks = Self { by_name: IndexMap::new(), carriers };
        inks.choose(&panels);
        if !further_panels.is_empty() {
            panels.extend(further_panels);
            inks.choose(&panels);
        }
        inks
    }

    /// Gives an ink to each thing in the panels. What has a colour already keeps it.
    fn choose(&mut self, panels: &[Together]) {
        // A carrier's ink is chosen under the name of the component that shares it.
        let sharer_of: IndexMap<String, &String> =
            self.carriers.iter().map(|(sharer, carrier)| (format!("carrier.{carrier}"), sharer)).collect();
        let mut names: IndexSet<&String> = self.carriers.keys().collect();
        let mut indices_by_panel = Vec::new();
        for panel in panels {
            let index = |name| names.insert_full(sharer_of.get(name).copied().unwrap_or(name)).0;
            indices_by_panel.push(panel.names.iter().map(index).collect::<Vec<_>>());
        }
        let thing = |name: &&String| {
            let carrier = self.carriers.get(*name).map(String::as_str).or(name.strip_prefix("carrier."));
            Thing {
                settled: match self.by_name.get(*name) {
                    Some(Ink::Assigned { colour, .. }) => Some(*colour),
                    _ => None,
                },
                expected: carrier.and_then(colouring::of_carrier).or_else(|| {
                    colouring::of_origin(name.strip_prefix("source.").or(name.strip_prefix("supply."))?)
                }),
                is_line: carrier.is_some() || matches!(kind_of(name), "supply" | "storage" | "load"),
                meetings: vec![Meeting::Apart; names.len()],
            }
        };
        let mut things: Vec<Thing> = names.iter().map(thing).collect();
        for (panel, indices) in panels.iter().zip(&indices_by_panel) {
            for (place, &first) in indices.iter().enumerate() {
                for (other_place, &second) in indices.iter().enumerate() {
                    let touches = panel.meeting == Meeting::InStack && place.abs_diff(other_place) == 1;
                    let known = &mut things[first].meetings[second];
                    *known = (*known).max(if touches { Meeting::Touching } else { panel.meeting });
                }
            }
        }
        // Lines of one kind share panels, so each of a kind, in the order of the case, takes the next pattern of dashes.
        let mut counts = IndexMap::<&str, usize>::new();
        let colours = colouring::colour(&things);
        for &thing in indices_by_panel.iter().flatten().collect::<IndexSet<_>>() {
            let name = names[thing];
            let colour = colours[thing];
            let count = counts.entry(kind_of(name)).or_default();
            self.by_name.insert(name.clone(), Ink::Assigned { colour, index: *count });
            *count += 1;
        }
        for (index, (carrier, sharer)) in sharer_of.iter().enumerate() {
            self.by_name.insert(carrier.clone(), self.by_name[*sharer].patterned(index));
        }
    }

    pub fn get(&self, kind: &str, name: &str) -> Option<Ink> {
        self.by_name.get(&format!("{kind}.{name}")).copied()
    }

    /// Returns the carrier whose colour a component shares, if it shares one.
    pub fn carrier_of(&self, kind: &str, name: &str) -> Option<&str> {
        self.carriers.get(&format!("{kind}.{name}")).map(String::as_str)
    }
}

/// Returns the flows under the names that figures show, in which the small components and carriers of a large hub are
/// merged.
fn shown_flows(flows: &[Flow], order: &CaseOrder) -> Vec<Flow> {
    let merged = largest::Merged::new(flows);
    merged
        .in_order(flows, order)
        .into_iter()
        .filter(|flow| !flow.barred)
        .map(|flow| merged.rename(flow))
        .collect()
}

/// Maps the component that shares each carrier's colour to that carrier, with the carriers of loads first. A carrier
/// that finds no such component stands for itself, as `carrier.NAME`.
fn sharers(flows: &[Flow]) -> IndexMap<String, String> {
    let mut by_carrier = IndexMap::<&String, String>::new();
    let loads = flows.iter().filter(|flow| flow.kind() == "load" && !flow.into_carrier);
    for flow in loads.chain(flows.iter().filter(|flow| flow.into_carrier)) {
        let name = ink_name(flow);
        if !by_carrier.values().any(|taken| *taken == name) {
            by_carrier.entry(&flow.carrier).or_insert(name);
        }
    }
    for flow in flows {
        by_carrier.entry(&flow.carrier).or_insert_with(|| format!("carrier.{}", flow.carrier));
    }
    by_carrier.into_iter().map(|(carrier, sharer)| (sharer, carrier.clone())).collect()
}

/// Returns the rows of bars in a comparison. They may have things that the variant in its diagrams lacks.
fn panels_of(comparison: &Comparison) -> Vec<Together> {
    let row = |kind: &str, names: IndexSet<String>| -> Vec<String> {
        names.iter().take(MAX_SHOWN).map(|name| format!("{kind}.{name}")).collect()
    };
    let mut costs = row("supply", largest::supplies_by_cost(comparison).shown.into_iter().collect());
    costs.extend(comparison.cost_items().into_iter().map(|item| format!("cost.{item}")));
    let rows = [
        row("load", comparison.names(|summary| &summary.loads)),
        row("carrier", comparison.names(|summary| &summary.carriers)),
        row("pollutant", comparison.names(|summary| &summary.emissions)),
        costs,
    ];
    rows.into_iter().map(|names| Together::new(names, Meeting::InStack)).collect()
}
