//! The flows of a hub as its figures show them. This gives each component one name for all figures.
//! `diagrams` makes the schematic and the Sankey diagram of them.

mod diagrams;

pub use diagrams::diagrams_of;

use super::timeline::Series;
use crate::report::figure::Ink;
use crate::report::largest::Merged;
use crate::report::view::{View, ink_name};
use crate::results::summary::Flow;
use indexmap::{IndexMap, IndexSet};

pub struct Flows<'a> {
    /// The flows to show. In a large hub, those of the smaller components of each kind are merged.
    pub all: Vec<Flow>,
    unmerged: &'a [Flow],
    /// Maps the name of each merged flow's new column to the columns of the time series that add up to it.
    pub sums: IndexMap<String, Vec<String>>,
    /// A component that the view has no ink for takes its index in this set as its index in the palette.
    components: IndexSet<String>,
    view: &'a View<'a>,
    /// What the Sankey diagram leaves out.
    pub note: Option<String>,
    /// The components to which a plan gave no size.
    pub unbuilt: Vec<String>,
    /// The label of the variant that is shown, if the variants of a comparison differ in their components.
    pub fullest_variant: Option<String>,
}

impl<'a> Flows<'a> {
    pub fn new(flows: &'a [Flow], view: &'a View<'a>) -> Self {
        let small = Merged::new(flows);
        let mut merged = IndexMap::<(String, bool), Flow>::new();
        let mut sums = IndexMap::<String, Vec<String>>::new();
        for flow in small.in_order(flows, &view.order) {
            let mut shown = small.rename(&flow.emptied());
            if shown.component != flow.component {
                let name = &shown.component;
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
        Self {
            components,
            all,
            sums,
            unmerged: flows,
            view,
            note: None,
            unbuilt: Vec::new(),
            fullest_variant: None,
        }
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
