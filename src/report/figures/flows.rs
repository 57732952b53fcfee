//! The flows of a hub as its figures show them. This gives each component one name and one ink for all figures.
//! `diagrams` makes the schematic and the Sankey diagram of them.

mod diagrams;

use super::timeline::Series;
use crate::report::figure::Ink;
use crate::report::largest::{self, MAX_SHOWN, others_label};
use crate::report::view::View;
use crate::results::summary::Flow;
use indexmap::{IndexMap, IndexSet};

/// With more carriers than this, the smaller ones are shown as one.
const MAX_CARRIERS: usize = 14;

pub struct Flows<'a> {
    /// The flows to show. In a large hub, those of the smaller components of each kind are merged.
    pub all: Vec<Flow>,
    unmerged: &'a [Flow],
    /// Maps the name of each merged flow's new column to the columns of the time series that add up to it.
    pub sums: IndexMap<String, Vec<String>>,
    /// A component's index in this set is its index in the palette.
    components: IndexSet<String>,
    view: &'a View<'a>,
    /// What the Sankey diagram leaves out.
    pub note: Option<String>,
}

impl<'a> Flows<'a> {
    pub fn new(flows: &'a [Flow], view: &'a View<'a>) -> Self {
        let mut carriers = IndexMap::<&str, f64>::new();
        for flow in flows {
            *carriers.entry(&flow.carrier).or_default() += flow.energy;
        }
        let small_carriers = largest::select(carriers.into_iter().collect(), MAX_CARRIERS).others;
        let merged_names = merged_names(flows);
        let mut merged = IndexMap::<(String, bool), Flow>::new();
        let mut sums = IndexMap::<String, Vec<String>>::new();
        for flow in flows {
            let mut shown = flow.emptied();
            if small_carriers.contains(&flow.carrier.as_str()) {
                shown.carrier = others_label(small_carriers.len(), "carrier");
            }
            if let Some(name) = merged_names.get(flow.component.as_str()) {
                shown.component.clone_from(name);
                let role = if flow.is_further_input() { ".other_input" } else { "" };
                shown.column = format!("{name}{role}.{}.{}", shown.carrier, flow.into_carrier);
                sums.entry(shown.column.clone()).or_default().push(flow.column.clone());
                if flow.kind() == "source" {
                    sums.entry(curtailed_column(&shown)).or_default().push(curtailed_column(flow));
                }
            }
            merged.entry((shown.column.clone(), shown.into_carrier)).or_insert(shown).include(flow, 1.0);
        }
        let all: Vec<Flow> = merged.into_values().collect();
        let components =
            all.iter().map(|flow| flow.component.clone()).chain(all.iter().map(ink_name)).collect();
        Self { components, all, sums, unmerged: flows, view, note: None }
    }

    pub fn ink(&self, component: &str) -> Ink {
        let (kind, name) = component.split_once('.').unwrap_or(("", component));
        self.view.ink(kind, name, self.components.get_index_of(component).unwrap_or(0))
    }

    /// Returns the label of a flow: its component's name, followed by "charge", "discharge" or "export" if it is one.
    fn label(&self, flow: &Flow) -> String {
        let column = self.sums.get(&flow.column).map_or(&flow.column, |columns| &columns[0]);
        let component = self.view.component(&flow.component);
        match (flow.kind(), column.rsplit('.').next()) {
            ("storage" | "supply", Some(direction @ ("charge" | "discharge" | "export"))) => {
                format!("{component} {direction}")
            }
            ("load", _) if flow.into_carrier => format!("{component} export used"),
            _ => component,
        }
    }

    /// Returns the series of the flows for which `is_wanted` holds.
    pub fn series(&self, is_wanted: &dyn Fn(&Flow) -> bool) -> Vec<Series> {
        let wanted = self.all.iter().filter(|flow| is_wanted(flow));
        wanted.map(|flow| Series::new(&self.label(flow), self.ink(&ink_name(flow)), &flow.column)).collect()
    }

    /// Returns the series of what each source of the carrier could have given, and did not.
    pub fn curtailed(&self, carrier: &str) -> Vec<Series> {
        let series = |flow: &Flow| {
            let name = format!("{} curtailed", self.label(flow));
            Series::new(&name, self.ink(&flow.component), &curtailed_column(flow))
        };
        self.all
            .iter()
            .filter(|flow| flow.kind() == "source" && flow.carrier == carrier)
            .map(series)
            .collect()
    }

    /// Whether a carrier is used only as a further input of converters, as CO₂ is. It may then be no energy at all.
    pub fn is_only_further_input(&self, carrier: &str) -> bool {
        let is_use = |flow: &&Flow| {
            flow.carrier == carrier && !flow.into_carrier && ["converter", "load"].contains(&flow.kind())
        };
        let mut uses = self.all.iter().filter(is_use).peekable();
        uses.peek().is_some() && uses.all(Flow::is_further_input)
    }
}

fn curtailed_column(source: &Flow) -> String {
    format!("{}.curtailed", source.column.strip_suffix(".output").unwrap_or(&source.column))
}

/// The name under which a flow has its ink. That is its component's, but a load's exports have their own.
fn ink_name(flow: &Flow) -> String {
    let is_export = flow.kind() == "load" && flow.into_carrier;
    if is_export { format!("{} export", flow.component) } else { flow.component.clone() }
}

/// Maps each of the smaller components of a kind to the name under which they are shown together.
fn merged_names(flows: &[Flow]) -> IndexMap<&str, String> {
    let mut energies_by_kind = IndexMap::<&str, IndexMap<&str, f64>>::new();
    for flow in flows {
        *energies_by_kind.entry(flow.kind()).or_default().entry(&flow.component).or_default() += flow.energy;
    }
    let mut names = IndexMap::new();
    for (kind, energies) in energies_by_kind {
        let small = largest::select(energies.into_iter().collect(), MAX_SHOWN).others;
        let name = format!("{kind}.{}", others_label(small.len(), kind));
        names.extend(small.into_iter().map(|component| (component, name.clone())));
    }
    names
}
