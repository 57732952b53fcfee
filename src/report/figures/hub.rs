//! The hub's flows: each component's colour, the diagram, and the Sankey diagram.

use crate::report::figure::{Edge, Figure, Ink, Network, Node, Panel};
use crate::report::view::View;
use crate::results::summary::Flow;
use indexmap::{IndexMap, IndexSet};

pub struct Flows<'a> {
    pub all: Vec<Flow>,
    /// For the column of several components together, their own columns.
    pub sums: IndexMap<String, Vec<String>>,
    components: IndexSet<String>,
    view: &'a View<'a>,
}

impl<'a> Flows<'a> {
    pub fn new(all: &[Flow], view: &'a View<'a>) -> Self {
        let (all, sums) = super::largest::flows(all);
        Self { components: all.iter().map(|flow| flow.component.clone()).collect(), all, sums, view }
    }

    /// The same in every figure of a hub.
    pub fn ink(&self, component: &str) -> Ink {
        let (kind, name) = component.split_once('.').unwrap_or(("", component));
        self.view.ink(kind, name, Ink::Series(self.components.get_index_of(component).unwrap_or(0)))
    }

    /// A flow's name, with its direction where its component has two.
    pub fn label(&self, flow: &Flow) -> String {
        let column = self.sums.get(&flow.column).map_or(&flow.column, |columns| &columns[0]);
        let is_two_way = flow.component.starts_with("storage.") || flow.component.starts_with("supply.");
        let way =
            [".charge", ".discharge", ".export"].into_iter().find(|way| is_two_way && column.ends_with(way));
        self.view.component(&flow.component) + &way.unwrap_or_default().replace('.', " ")
    }

    /// Each mode of a converter is a node. The diagram shows every flow, and the Sankey diagram only what flowed.
    fn network(&self, is_diagram: bool) -> Network {
        let (mut keys, mut nodes, mut edges) = (IndexSet::new(), Vec::new(), Vec::new());
        let mut node = |key: String, name: String, ink: Ink, is_carrier: bool| {
            let (place, new) = keys.insert_full(key);
            nodes.extend(new.then_some(Node { name, ink, is_carrier }));
            place
        };
        for flow in self.all.iter().filter(|flow| is_diagram || flow.energy > 0.0) {
            let made_for = |carrier: &str| format!("{}.input.for_{carrier}", flow.component);
            let mode = self.all.iter().map(|other| &other.column).find(|column| {
                if flow.into_carrier { **column == made_for(&flow.carrier) } else { **column == flow.column }
            });
            let mode = mode
                .and_then(|column| column.strip_prefix(&made_for("")))
                .map(|carrier| format!(" to {}", self.view.name("carrier", carrier)));
            let name = self.label(flow) + &mode.unwrap_or_default();
            let component =
                node(format!("{} {name}", flow.component), name, self.ink(&flow.component), false);
            let ink = self.view.ink("carrier", &flow.carrier, Ink::Reference);
            let carrier = node(
                format!("carrier.{}", flow.carrier),
                self.view.name("carrier", &flow.carrier),
                ink,
                true,
            );
            let (from, to) = if flow.into_carrier { (component, carrier) } else { (carrier, component) };
            edges.push(Edge { from, to, energy: flow.energy });
        }
        Network { nodes, edges }
    }

    pub fn figures(&self, over: &str) -> Vec<Figure> {
        let both = [
            Figure::new(
                "hub",
                "The hub, with a vertical line for each carrier",
                [Panel::Diagram(self.network(true))],
            ),
            Figure::new(
                "sankey",
                format!("Energy flows {over}"),
                [Panel::Sankey(self.network(false), self.view.energy.clone())],
            ),
        ];
        both.into_iter().filter(|_| !self.all.is_empty()).collect()
    }
}
