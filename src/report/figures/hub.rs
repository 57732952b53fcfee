//! The hub's flows: each component's colour, the diagram, and the Sankey diagram.

use crate::report::figure::{Edge, Figure, Ink, Network, Node, Panel};
use crate::report::units::Units;
use crate::results::summary::Flow;
use indexmap::IndexSet;

pub struct Flows<'a> {
    pub all: &'a [Flow],
    components: IndexSet<String>,
}

pub fn short_name(component: &str) -> &str {
    component.split_once('.').map_or(component, |(_, name)| name)
}

impl<'a> Flows<'a> {
    pub fn new(all: &'a [Flow]) -> Self {
        Self { components: all.iter().map(|flow| flow.component.clone()).collect(), all }
    }

    /// The same in every figure of a hub.
    pub fn ink(&self, component: &str) -> Ink {
        Ink::Series(self.components.get_index_of(component).unwrap_or(0))
    }

    /// A flow's name, with its direction where its component has two.
    pub fn label(flow: &Flow) -> String {
        let way = ["charge", "discharge", "export"]
            .into_iter()
            .find(|way| flow.column == format!("{}.{way}", flow.component));
        format!("{}{}", short_name(&flow.component), way.map(|way| format!(" {way}")).unwrap_or_default())
    }

    /// Each mode of a converter is a node. The diagram shows every flow, and the Sankey diagram only what flowed.
    fn network(&self, is_diagram: bool) -> Network {
        let (mut keys, mut nodes, mut edges) = (IndexSet::new(), Vec::new(), Vec::new());
        let mut node = |key: String, name: String, ink: Ink| {
            let (place, new) = keys.insert_full(key);
            nodes.extend(new.then_some(Node { name, ink }));
            place
        };
        for flow in self.all.iter().filter(|flow| is_diagram || flow.energy > 0.0) {
            let made_for = |carrier: &str| format!("{}.input.for_{carrier}", flow.component);
            let mode = self.all.iter().map(|other| &other.column).find(|column| {
                if flow.into_carrier { **column == made_for(&flow.carrier) } else { **column == flow.column }
            });
            let mode = mode
                .and_then(|column| column.strip_prefix(&made_for("")))
                .map(|carrier| format!(" to {carrier}"));
            let name = Self::label(flow) + &mode.unwrap_or_default();
            let component = node(format!("{} {name}", flow.component), name, self.ink(&flow.component));
            let carrier = node(format!("carrier.{}", flow.carrier), flow.carrier.clone(), Ink::Reference);
            let (from, to) = if flow.into_carrier { (component, carrier) } else { (carrier, component) };
            edges.push(Edge { from, to, energy: flow.energy });
        }
        Network { nodes, edges }
    }

    pub fn figures(&self, units: &Units, over: &str) -> Vec<Figure> {
        let both = [
            Figure::new("hub", "The hub", [Panel::Diagram(self.network(true))]),
            Figure::new(
                "sankey",
                format!("Energy flows {over}"),
                [Panel::Sankey(self.network(false), units.energy.clone())],
            ),
        ];
        both.into_iter().filter(|_| !self.all.is_empty()).collect()
    }
}
