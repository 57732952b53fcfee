//! What the schematic and the Sankey diagram show.

use super::Ink;

/// Shows how the components and carriers are connected.
#[derive(Clone)]
pub struct Schematic {
    pub network: Network,
    /// The headings above the supplies, the hub and the loads.
    pub headings: [String; 3],
}

impl Schematic {
    /// The headings, unless a style has labels for them.
    pub const HEADINGS: [&'static str; 3] = ["Inputs", "Energy hub", "Outputs"];
}

/// The components and carriers of a hub, and the flows between them.
#[derive(Clone)]
pub struct Network {
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
}

#[derive(Clone)]
pub struct Node {
    pub name: String,
    pub ink: Ink,
    pub role: Role,
}

impl Node {
    pub fn is_carrier(&self) -> bool {
        self.role == Role::Carrier
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Carrier,
    /// A supply or a source.
    Supply,
    Converter,
    Store,
    /// A load, a dump or a store's drain.
    Load,
    /// The reverse flow of a supply or a load.
    Export,
}

/// A flow between the nodes with these indices.
#[derive(Clone, Copy)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub energy: f64,
    /// The ink of its carrier.
    pub ink: Ink,
    /// Whether it is one of a converter's `other_inputs`, which may be in a unit of its own.
    pub is_further_input: bool,
}
