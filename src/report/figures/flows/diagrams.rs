//! The networks of the hub's schematic and of its Sankey diagram.
//!
//! The schematic shows the hub as built: every component once, with every connection that it can use. The Sankey
//! diagram shows only what carried energy, and gives each direction of a store and each mode of a converter its own node.

use super::{Flows, ink_name};
use crate::report::figure::{Edge, Figure, Network, Node, Panel, Role, Schematic};
use crate::report::largest::MAX_CARRIERS;
use crate::report::view::{View, with_unit};
use crate::results::compare::Comparison;
use crate::results::summary::Flow;
use crate::sorting::Order;
use indexmap::{IndexMap, IndexSet};

/// The schematic of a hub with more components than this would not fit on a page, so the smaller ones are merged.
const MAX_COMPONENTS: usize = 60;

/// A network whose nodes are found by a key while it is built.
#[derive(Default)]
struct Builder {
    nodes: IndexMap<String, Node>,
    edges: Vec<Edge>,
}

impl Builder {
    /// Adds the node unless its key is known, and returns its index.
    fn node(&mut self, key: String, node: Node) -> usize {
        let entry = self.nodes.entry(key);
        let index = entry.index();
        entry.or_insert(node);
        index
    }

    fn connect(&mut self, flow: &Flow, component: usize, carrier: Node) {
        let ink = carrier.ink;
        let carrier = self.node(format!("carrier.{}", flow.carrier), carrier);
        let (from, to) = if flow.into_carrier { (component, carrier) } else { (carrier, component) };
        self.edges.push(Edge {
            from,
            to,
            energy: flow.energy,
            ink,
            is_further_input: flow.is_further_input(),
        });
    }

    fn finish(self) -> Network {
        Network { nodes: self.nodes.into_values().collect(), edges: self.edges }
    }
}

/// Returns the schematic and the Sankey diagram of a comparison's variant with the most components.
pub fn diagrams_of(comparison: &Comparison, view: &View) -> Vec<Figure> {
    let (variant, flows) = comparison.fullest_flows();
    let label = view.variant_with_status(&variant.variant);
    let period = format!("in the variant {label}");
    Flows { fullest_variant: comparison.fullest.is_some().then_some(label), ..Flows::new(flows, view) }
        .diagrams(&period)
}

impl Flows<'_> {
    /// Returns the schematic and the Sankey diagram. `period` says which time the energies are for.
    pub fn diagrams(&self, period: &str) -> Vec<Figure> {
        if self.all.is_empty() {
            return Vec::new();
        }
        let mut headings = Schematic::HEADINGS.map(|heading| self.view.name("heading", heading));
        let mut title = String::from("The hub's components and carriers");
        if let Some(variant) = &self.fullest_variant {
            headings[1] += &format!(" (variant: {variant})");
            title += &format!(" in the variant {variant}. No other variant has more components");
        }
        let schematic = Panel::Diagram(Schematic { network: self.schematic(), headings });
        let sankey = Panel::Sankey { network: self.sankey(), caption: self.sankey_caption(period) };
        vec![
            Figure::new("hub", &title, [schematic]),
            Figure::new("sankey", &format!("Energy flows {period}"), [sankey]),
        ]
    }

    /// Says what the numbers of the Sankey diagram are.
    fn sankey_caption(&self, period: &str) -> String {
        let mut caption = with_unit(&format!("Energy {period}"), &self.view.energy);
        let carried = || self.all.iter().filter(|flow| flow.energy > 0.0);
        if carried().any(|flow| flow.kind() == "converter") {
            caption += "; converters show input → output";
        }
        if carried().any(Flow::is_further_input) {
            caption += ", without further inputs, which are in their own units";
        }
        caption + &self.note.as_ref().map(|note| format!("; {note}")).unwrap_or_default()
    }

    fn schematic(&self) -> Network {
        let count =
            |name: fn(&Flow) -> &String| self.unmerged.iter().map(name).collect::<IndexSet<_>>().len();
        let fits =
            count(|flow| &flow.component) <= MAX_COMPONENTS && count(|flow| &flow.carrier) <= MAX_CARRIERS;
        let mut flows: Vec<&Flow> = if fits { self.unmerged } else { &self.all }.iter().collect();
        flows.order_by_key(|flow| self.view.order.component_place(&flow.component));
        let mut network = Builder::default();
        for flow in flows.iter().filter(|flow| !flow.barred) {
            let mut key = flow.component.clone();
            let mut name = self.view.component(&flow.component);
            // What a load exports goes back along its own line, and what the hub sells is an output of its own.
            let role = if flow.kind() == "load" { Role::Load } else { role(flow) };
            if role == Role::Export {
                key += ".export";
                name += " export";
            }
            if self.unbuilt.contains(&flow.component) {
                name += " (not built)";
            } else if flows.iter().any(|other| other.component == flow.component && other.drained > 0.0) {
                name += " (with drain)";
            }
            let component = network.node(key, Node { name, ink: self.ink(&flow.component), role });
            network.connect(flow, component, self.carrier(flow));
        }
        network.finish()
    }

    fn sankey(&self) -> Network {
        let mut network = Builder::default();
        for flow in self.all.iter().filter(|flow| flow.energy > 0.0 || flow.drained > 0.0) {
            let mut name = self.label(flow);
            if let Some(output) = self.converter_mode(flow) {
                name += &format!(" to {}", self.view.name("carrier", output));
            }
            let key = format!("{} {name}", flow.component);
            let component =
                network.node(key, Node { name, ink: self.ink(&ink_name(flow)), role: role(flow) });
            network.connect(flow, component, self.carrier(flow));
            // A store's drain is drawn as a part of what it charges.
            if flow.drained > 0.0 {
                let name = format!("{} drain", self.view.component(&flow.component));
                let node = Node { name, ink: self.ink(&flow.component), role: Role::Load };
                let to = network.node(format!("{} drain", flow.component), node);
                network.edges.push(Edge {
                    from: component,
                    to,
                    energy: flow.drained,
                    ink: self.carrier(flow).ink,
                    is_further_input: false,
                });
            }
        }
        network.finish()
    }

    fn carrier(&self, flow: &Flow) -> Node {
        let carriers: IndexSet<&String> = self.all.iter().map(|flow| &flow.carrier).collect();
        let ink = self.view.ink("carrier", &flow.carrier, carriers.get_index_of(&flow.carrier).unwrap_or(0));
        Node { name: self.view.name("carrier", &flow.carrier), ink, role: Role::Carrier }
    }

    /// For a flow of a converter with modes, such as a heat pump that heats or cools, returns the carrier that the
    /// flow's mode makes.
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

fn role(flow: &Flow) -> Role {
    match (flow.kind(), flow.into_carrier) {
        ("converter", _) => Role::Converter,
        ("storage", _) => Role::Store,
        ("supply", false) | ("load", true) => Role::Export,
        (_, true) => Role::Supply,
        (_, false) => Role::Load,
    }
}
