//! The hub as a circuit: parts with ports on their left and right, and a place for each part on a grid.

use crate::report::figure::{Network, Node, Role};

/// The connection of a part to a carrier. It may work both ways.
#[derive(Clone, Copy)]
pub struct Port {
    pub carrier: usize,
    pub takes: bool,
    pub gives: bool,
    pub is_further_input: bool,
}

/// A component. Its inputs are on its left and its outputs on its right, each in a row of its own.
pub struct Part<'a> {
    pub node: &'a Node,
    pub left: Vec<Port>,
    pub right: Vec<Port>,
}

impl Part<'_> {
    pub fn rows(&self) -> usize {
        self.left.len().max(self.right.len())
    }

    pub fn ports(&self) -> impl Iterator<Item = &Port> {
        self.left.iter().chain(&self.right)
    }

    pub fn is_inside(&self) -> bool {
        matches!(self.node.role, Role::Converter | Role::Store)
    }

    /// Returns the port of a store that has only one. Such a port may be on any side.
    pub fn free_port(&self) -> Option<Port> {
        let is_free = self.node.role == Role::Store && self.left.len() + self.right.len() == 1;
        self.ports().next().copied().filter(|_| is_free)
    }
}

pub struct Circuit<'a> {
    pub parts: Vec<Part<'a>>,
    pub carriers: Vec<&'a Node>,
}

impl<'a> Circuit<'a> {
    pub fn new(Network { nodes, edges }: &'a Network) -> Self {
        let mut parts = Vec::new();
        let mut carriers = Vec::new();
        // The index of each node among the parts or among the carriers.
        let mut indices = Vec::new();
        for node in nodes {
            if node.is_carrier() {
                indices.push(carriers.len());
                carriers.push(node);
            } else {
                indices.push(parts.len());
                parts.push(Part { node, left: Vec::new(), right: Vec::new() });
            }
        }
        for edge in edges {
            let takes = nodes[edge.from].is_carrier();
            let carrier = indices[if takes { edge.from } else { edge.to }];
            let Part { node, left, right } = &mut parts[indices[if takes { edge.to } else { edge.from }]];
            let is_further_input = edge.is_further_input;
            let is_same =
                |port: &&mut Port| port.carrier == carrier && port.is_further_input == is_further_input;
            if let Some(port) = left.iter_mut().chain(right.iter_mut()).find(is_same) {
                port.takes |= takes;
                port.gives |= !takes;
                continue;
            }
            let side = match node.role {
                Role::Supply => right,
                Role::Converter | Role::Store if !takes => right,
                _ => left,
            };
            side.push(Port { carrier, takes, gives: !takes, is_further_input });
        }
        Self { parts, carriers }
    }

    /// Whether a supply or a load of this carrier has the carrier's name, and so names its line too.
    pub fn has_namesake(&self, carrier: usize) -> bool {
        let mut outside = self.parts.iter().filter(|part| !part.is_inside());
        outside.any(|part| {
            part.node.name == self.carriers[carrier].name && part.ports().all(|port| port.carrier == carrier)
        })
    }
}

/// The top row of a part, and its column.
#[derive(Clone, Copy)]
pub struct Cell {
    pub column: usize,
    pub row: usize,
}

/// Supplies are in the first column, loads in the last, and all other parts in those between.
#[derive(Clone)]
pub struct Placement {
    pub cells: Vec<Cell>,
    /// The row in which each carrier's bus runs through the columns.
    pub bus_rows: Vec<usize>,
    pub column_count: usize,
    pub row_count: usize,
}

impl Placement {
    /// Gives every part and bus its own rows. That takes much room, but nothing can overlap. Each part is as many columns
    /// from the supplies as there are parts on the shortest way to it, but no more than `max_inner_columns`.
    pub fn spread_out(circuit: &Circuit, max_inner_columns: usize) -> Self {
        let mut first_channels = vec![max_inner_columns; circuit.carriers.len()];
        let column = |part: &Part, first_channels: &[usize]| {
            let after_inputs = part.left.iter().map(|port| first_channels[port.carrier] + 1).max();
            after_inputs.unwrap_or(0).min(max_inner_columns)
        };
        for part in (0..max_inner_columns).flat_map(|_| &circuit.parts) {
            let channel = column(part, &first_channels);
            for port in &part.right {
                first_channels[port.carrier] = first_channels[port.carrier].min(channel);
            }
        }
        let bus_rows = (0..circuit.carriers.len()).collect();
        let mut placement =
            Self { cells: Vec::new(), bus_rows, column_count: 0, row_count: circuit.carriers.len() };
        for part in &circuit.parts {
            placement
                .cells
                .push(Cell { column: column(part, &first_channels).max(1), row: placement.row_count });
            placement.row_count += part.rows();
        }
        placement.close_gaps(circuit);
        placement
    }

    /// Removes the rows and the inner columns that are empty, and counts the rest. One inner column always stays.
    pub fn close_gaps(&mut self, circuit: &Circuit) {
        let placed = || circuit.parts.iter().zip(&self.cells);
        let part_rows = placed().flat_map(|(part, cell)| cell.row..cell.row + part.rows());
        let rows = ranks(part_rows.chain(self.bus_rows.iter().copied()));
        let columns = ranks(placed().filter(|(part, _)| part.is_inside()).map(|(_, cell)| cell.column));
        self.row_count = rows[rows.len() - 1];
        self.column_count = columns[columns.len() - 1].max(1) + 2;
        for (part, cell) in circuit.parts.iter().zip(&mut self.cells) {
            cell.row = rows[cell.row];
            cell.column = match part.node.role {
                Role::Supply => 0,
                Role::Converter | Role::Store => columns[cell.column] + 1,
                _ => self.column_count - 1,
            };
        }
        self.bus_rows.iter_mut().for_each(|row| *row = rows[*row]);
    }
}

/// For each number from 0 to one past the greatest value, returns how many distinct values are below it.
fn ranks(values: impl Iterator<Item = usize> + Clone) -> Vec<usize> {
    let mut ranks = vec![0; values.clone().max().unwrap_or(0) + 2];
    values.for_each(|value| ranks[value + 1] = 1);
    for index in 1..ranks.len() {
        ranks[index] += ranks[index - 1];
    }
    ranks
}
