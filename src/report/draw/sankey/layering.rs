//! Lays out a network in layers from left to right, and orders each layer so that few edges cross. These are the stages
//! of Sugiyama's method for drawing directed graphs that come before coordinates are assigned.

use crate::report::figure::{Edge, Network, Node};
use crate::sorting::Order;
use crate::statistics::mean;
use rand::SeedableRng;
use rand::seq::SliceRandom;

/// More layers than this would leave no room for their labels across a page.
const MAX_LAYERS: usize = 10;
/// The number of random restarts is this budget divided by the square of the number of edges, which bounds the time.
const RESTART_BUDGET: usize = 60_000;
const MAX_RESTARTS: usize = 60;
const BARYCENTRE_ROUNDS: usize = 3;
const SWAP_ROUNDS: usize = 8;

/// Returns each node's layer, such that every edge points to the right. To make that possible, the smallest flow of
/// each loop is first cut. So are the flows that would need more than `MAX_LAYERS`.
pub fn assign_layers(network: &mut Network) -> Vec<usize> {
    let mut by_energy: Vec<usize> = (0..network.edges.len()).collect();
    by_energy
        .order_by(|&first, &second| network.edges[second].energy.total_cmp(&network.edges[first].energy));
    let mut kept = Vec::new();
    for index in by_energy {
        let edge = network.edges[index];
        if has_path(&kept, edge.to, edge.from) {
            cut(network, index);
        } else {
            kept.push(edge);
        }
    }
    let mut layers = earliest_layers(network);
    let is_too_deep = |edges: &[Edge], layers: &[usize], edge: &Edge| {
        layers[edge.from] == MAX_LAYERS - 2 && edges.iter().any(|next| next.from == edge.to)
    };
    while let Some(index) = network.edges.iter().position(|edge| is_too_deep(&network.edges, &layers, edge)) {
        cut(network, index);
        layers = earliest_layers(network);
    }
    let Network { nodes, edges } = network;
    // A node with no inflow moves right, to the layer before the nearest node that it feeds. This shortens its edges.
    for node in (0..nodes.len()).filter(|&node| edges.iter().all(|edge| edge.to != node)) {
        let outflows = edges.iter().filter(|edge| edge.from == node);
        layers[node] = outflows.map(|edge| layers[edge.to] - 1).min().unwrap_or(0);
    }
    layers
}

fn earliest_layers(Network { nodes, edges }: &Network) -> Vec<usize> {
    let mut layers = vec![0; nodes.len()];
    while let Some(edge) = edges.iter().find(|edge| layers[edge.to] <= layers[edge.from]) {
        layers[edge.to] = layers[edge.from] + 1;
    }
    layers
}

/// Cuts an edge in two: one part ends at a new node "to TARGET", and the other starts at a new node "from SOURCE".
fn cut(Network { nodes, edges }: &mut Network, index: usize) {
    let edge @ Edge { from, to, .. } = edges[index];
    nodes.push(Node { name: format!("to {}", nodes[to].name), ..nodes[to].clone() });
    edges[index] = Edge { to: nodes.len() - 1, is_further_input: false, ..edge };
    nodes.push(Node { name: format!("from {}", nodes[from].name), ..nodes[from].clone() });
    edges.push(Edge { from: nodes.len() - 1, ..edge });
}

fn has_path(edges: &[Edge], from: usize, to: usize) -> bool {
    let mut visited = vec![from];
    let mut next = 0;
    while let Some(&node) = visited.get(next) {
        for edge in edges.iter().filter(|edge| edge.from == node) {
            if !visited.contains(&edge.to) {
                visited.push(edge.to);
            }
        }
        next += 1;
    }
    visited.contains(&to)
}

/// Returns the nodes of each layer from top to bottom. Every edge must join one layer to the next.
pub fn order_layers(layers: &[usize], edges: &[Edge]) -> Vec<Vec<usize>> {
    let mut columns = vec![Vec::new(); layers.iter().map(|layer| layer + 1).max().unwrap_or(0)];
    for (node, &layer) in layers.iter().enumerate() {
        columns[layer].push(node);
    }
    let mut search = CrossingSearch::new(layers.len(), edges);
    let mut best_columns = columns.clone();
    let mut fewest_crossings = f64::INFINITY;
    // The seed is fixed, so that a result is always drawn in the same way.
    let mut random = rand::rngs::ChaCha8Rng::seed_from_u64(0);
    for _ in 0..(RESTART_BUDGET / edges.len().pow(2).max(1)).clamp(1, MAX_RESTARTS) {
        search.improve(&mut columns);
        let crossings = search.total_crossings(&columns);
        if crossings < fewest_crossings {
            fewest_crossings = crossings;
            best_columns.clone_from(&columns);
        }
        if crossings == 0.0 {
            break;
        }
        columns.iter_mut().for_each(|column| column.shuffle(&mut random));
    }
    best_columns
}

/// The node at the other end of an edge, with the edge's weight in the count of crossings.
#[derive(Clone)]
struct Neighbour {
    node: usize,
    weight: f64,
}

/// A local search for an order with few crossings. Each list is indexed by node.
struct CrossingSearch {
    left_neighbours: Vec<Vec<Neighbour>>,
    right_neighbours: Vec<Vec<Neighbour>>,
    /// Each node's position in its layer, counted from the top.
    ranks: Vec<usize>,
}

impl CrossingSearch {
    fn new(node_count: usize, edges: &[Edge]) -> Self {
        let mut left_neighbours = vec![Vec::new(); node_count];
        let mut right_neighbours = vec![Vec::new(); node_count];
        let total: f64 = edges.iter().map(|edge| edge.energy).sum();
        for edge in edges {
            // A crossing of two wide ribbons disturbs the reader more than one of two thin ones.
            let weight = 1.0 + 6.0 * (edge.energy / total).sqrt();
            left_neighbours[edge.to].push(Neighbour { node: edge.from, weight });
            right_neighbours[edge.from].push(Neighbour { node: edge.to, weight });
        }
        Self { left_neighbours, right_neighbours, ranks: vec![0; node_count] }
    }

    /// Sorts each layer by the mean rank of its nodes' neighbours, sweeping right and left in turn. Then swaps adjacent
    /// nodes wherever that removes crossings.
    fn improve(&mut self, columns: &mut [Vec<usize>]) {
        columns.iter().for_each(|column| self.set_ranks(column));
        for _ in 0..BARYCENTRE_ROUNDS {
            for column in columns.iter_mut() {
                column.sort_by_cached_key(|&node| self.barycentre(node, &self.left_neighbours[node]));
                self.set_ranks(column);
            }
            for column in columns.iter_mut().rev() {
                column.sort_by_cached_key(|&node| self.barycentre(node, &self.right_neighbours[node]));
                self.set_ranks(column);
            }
        }
        for _ in 0..SWAP_ROUNDS {
            columns.iter_mut().for_each(|column| self.swap_adjacent(column));
        }
    }

    fn set_ranks(&mut self, column: &[usize]) {
        for (rank, &node) in column.iter().enumerate() {
            self.ranks[node] = rank;
        }
    }

    /// Returns the weighted mean rank of the neighbours, in thousandths so that it can be a sort key. A node without
    /// neighbours keeps its own rank.
    fn barycentre(&self, node: usize, neighbours: &[Neighbour]) -> i64 {
        let mean = mean(neighbours.iter().map(|end| (self.ranks[end.node] as f64, end.weight)));
        (1e3 * if mean.is_nan() { self.ranks[node] as f64 } else { mean }) as i64
    }

    fn swap_adjacent(&mut self, column: &mut [usize]) {
        for rank in 1..column.len() {
            let upper = column[rank - 1];
            let lower = column[rank];
            if self.crossings(lower, upper) < self.crossings(upper, lower) {
                column.swap(rank - 1, rank);
                self.ranks.swap(upper, lower);
            }
        }
    }

    fn total_crossings(&self, columns: &[Vec<usize>]) -> f64 {
        let mut total = 0.0;
        for column in columns {
            for (rank, &lower) in column.iter().enumerate() {
                for &upper in &column[..rank] {
                    total += self.crossings(upper, lower);
                }
            }
        }
        total
    }

    /// Returns the weighted number of crossings between the edges of two nodes of a layer, if `upper` is above `lower`.
    fn crossings(&self, upper: usize, lower: usize) -> f64 {
        let mut total = 0.0;
        for neighbours in [&self.left_neighbours, &self.right_neighbours] {
            for first in &neighbours[upper] {
                let crossed = neighbours[lower]
                    .iter()
                    .filter(|second| self.ranks[second.node] < self.ranks[first.node]);
                total += first.weight * crossed.map(|second| second.weight).sum::<f64>();
            }
        }
        total
    }
}

/// Merges a carrier into a neighbouring component where it would add a layer and no information. That is so if it joins
/// just two components, if its only source has no inflow, or if its only target has no outflow.
pub fn without_trivial_carriers(network: &Network) -> Network {
    let mut edges = network.edges.clone();
    for carrier in (0..network.nodes.len()).filter(|&node| network.nodes[node].is_carrier()) {
        let sources =
            |node| edges.iter().filter(|edge| edge.to == node).map(|edge| edge.from).collect::<Vec<_>>();
        let targets =
            |node| edges.iter().filter(|edge| edge.from == node).map(|edge| edge.to).collect::<Vec<_>>();
        let component = match (&sources(carrier)[..], &targets(carrier)[..]) {
            (&[source], &[target]) if source != target => source,
            (&[source], _) if sources(source).is_empty() => source,
            (_, &[target]) if targets(target).is_empty() => target,
            _ => continue,
        };
        ends(&mut edges).filter(|end| **end == carrier).for_each(|end| *end = component);
        edges.retain(|edge| edge.from != edge.to);
    }
    let is_connected = |node: &usize| edges.iter().any(|edge| edge.from == *node || edge.to == *node);
    let kept: Vec<usize> = (0..network.nodes.len()).filter(is_connected).collect();
    for end in ends(&mut edges) {
        *end = kept.partition_point(|node| node < end);
    }
    Network { nodes: kept.into_iter().map(|node| network.nodes[node].clone()).collect(), edges }
}

/// Returns the indices of the nodes at both ends of every edge, so that they can be changed.
fn ends(edges: &mut [Edge]) -> impl Iterator<Item = &mut usize> {
    edges.iter_mut().flat_map(|edge| [&mut edge.from, &mut edge.to])
}
