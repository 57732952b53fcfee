//! The flows of a hub as its figures show them. This gives each component one name and one ink for all figures, and
//! makes the bus diagram and the Sankey diagram.

use super::timeline::Series;
use crate::report::figure::{Edge, Figure, Ink, Network, Node, Panel};
use crate::report::largest::{self, MAX_SHOWN, others_label};
use crate::report::view::View;
use crate::results::summary::Flow;
use crate::sheet::Sheet;
use indexmap::{IndexMap, IndexSet};

/// With more carriers than this, the smaller ones are shown as one.
const MAX_CARRIERS: usize = 14;

/// The bus diagram has every connection, and the Sankey diagram only those that carry energy.
#[derive(Clone, Copy, PartialEq)]
enum Picture {
    Buses,
    Sankey,
}

pub struct Flows<'a> {
    /// The flows to show. In a large hub, those of the smaller components of each kind are merged.
    pub all: Vec<Flow>,
    /// Maps the name of each merged flow's new column to the columns of the time series that add up to it.
    pub sums: IndexMap<String, Vec<String>>,
    /// A component's index in this set is its index in the palette.
    components: IndexSet<String>,
    /// Maps each store of the case to the component under which it is shown.
    stores: IndexMap<String, String>,
    /// The energy that is drained from each component that is shown, if any is.
    drains: IndexMap<String, f64>,
    view: &'a View<'a>,
    /// What the Sankey diagram leaves out.
    pub note: Option<String>,
}

impl<'a> Flows<'a> {
    pub fn new(flows: &[Flow], view: &'a View<'a>) -> Self {
        let mut carriers = IndexMap::<&str, f64>::new();
        for flow in flows {
            *carriers.entry(&flow.carrier).or_default() += flow.energy;
        }
        let small_carriers = largest::select(carriers.into_iter().collect(), MAX_CARRIERS).others;
        let merged_names = merged_names(flows);
        let mut merged = IndexMap::<(String, bool), Flow>::new();
        let mut sums = IndexMap::<String, Vec<String>>::new();
        let mut stores = IndexMap::new();
        for flow in flows {
            let mut shown = Flow { energy: 0.0, ..flow.clone() };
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
            if flow.kind() == "storage" {
                stores.insert(flow.component.clone(), shown.component.clone());
            }
            merged.entry((shown.column.clone(), shown.into_carrier)).or_insert(shown).include(flow, 1.0);
        }
        let all: Vec<Flow> = merged.into_values().collect();
        let components =
            all.iter().map(|flow| flow.component.clone()).chain(all.iter().map(ink_name)).collect();
        Self { components, all, sums, stores, drains: IndexMap::new(), view, note: None }
    }

    /// Takes the stores' drains from a run's time series. They reach no carrier, and so are not among the flows.
    pub fn add_drains(&mut self, timeseries: &Sheet, step_hours: f64) {
        for (store, shown) in &self.stores {
            if let Some(drain) = timeseries.numbers(&format!("{store}.drain")) {
                *self.drains.entry(shown.clone()).or_default() += step_hours * drain.iter().sum::<f64>();
            }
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

    /// Returns the bus diagram and the Sankey diagram. `period` says which time the energies are for.
    pub fn diagrams(&self, period: &str) -> Vec<Figure> {
        if self.all.is_empty() {
            return Vec::new();
        }
        let diagram = Panel::Diagram(self.network(Picture::Buses));
        let mut note = self.note.as_ref().map(|note| format!("; {note}")).unwrap_or_default();
        if self.all.iter().any(|flow| flow.energy > 0.0 && flow.is_further_input()) {
            note += "; a converter's further inputs are in their own units, and not in its number";
        }
        let caption = format!("Energy taken in, or given by a source ({}){note}", self.view.energy);
        let sankey = Panel::Sankey { network: self.network(Picture::Sankey), caption };
        vec![
            Figure::new("hub", "The hub, with a vertical line for each carrier", [diagram]),
            Figure::new("sankey", &format!("Energy flows {period}"), [sankey]),
        ]
    }

    fn network(&self, picture: Picture) -> Network {
        let mut nodes = IndexMap::<String, Node>::new();
        let mut index_of = |key: String, node: Node| {
            let entry = nodes.entry(key);
            let index = entry.index();
            entry.or_insert(node);
            index
        };
        let mut edges = Vec::new();
        for flow in &self.all {
            // A store's drain is drawn as a part of what it charges.
            let drain = self.drains.get(&flow.component).filter(|_| !flow.into_carrier);
            if picture == Picture::Sankey && flow.energy <= 0.0 && drain.is_none() {
                continue;
            }
            if flow.barred && drain.is_none() {
                continue;
            }
            let mut name = self.label(flow);
            if picture == Picture::Buses && drain.is_some() {
                name += ", with drain";
            }
            if let Some(output) = self.converter_mode(flow) {
                name += &format!(" to {}", self.view.name("carrier", output));
            }
            let key = format!("{} {name}", flow.component);
            let component = index_of(key, Node { name, ink: self.ink(&ink_name(flow)), is_carrier: false });
            let name = self.view.name("carrier", &flow.carrier);
            let ink = Ink::Reference.recoloured(self.view.colour("carrier", &flow.carrier));
            let carrier = index_of(format!("carrier.{}", flow.carrier), Node { name, ink, is_carrier: true });
            let (from, to) = if flow.into_carrier { (component, carrier) } else { (carrier, component) };
            edges.push(Edge { from, to, energy: flow.energy, is_further_input: flow.is_further_input() });
            if let (Picture::Sankey, Some(&energy)) = (picture, drain) {
                let name = format!("{} drain", self.view.component(&flow.component));
                let node = Node { name, ink: self.ink(&flow.component), is_carrier: false };
                edges.push(Edge {
                    from: component,
                    to: index_of(format!("{} drain", flow.component), node),
                    energy,
                    is_further_input: false,
                });
            }
        }
        Network { nodes: nodes.into_values().collect(), edges }
    }

    /// A converter with modes, such as a heat pump that heats or cools, is drawn as one node for each mode. For a flow
    /// of such a converter, this returns the carrier that the flow's mode makes.
    fn converter_mode<'f>(&self, flow: &'f Flow) -> Option<&'f str> {
        // Each input of each mode has a column named after the mode's output.
        let prefix = format!("{}.input.for_", flow.component);
        if !flow.into_carrier {
            let other_prefix = format!("{}.other_input.{}.for_", flow.component, flow.carrier);
            return flow.column.strip_prefix(&prefix).or(flow.column.strip_prefix(&other_prefix));
        }
        let input = prefix + &flow.carrier;
        self.all.iter().any(|other| other.column == input).then_some(flow.carrier.as_str())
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
