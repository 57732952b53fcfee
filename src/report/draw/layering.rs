//! A network in layers from left to right, in an order in which few of its edges cross.

use crate::report::figure::{Edge, Node};
use rand::SeedableRng;
use rand::seq::SliceRandom;

/// Starts from other orders, times the square of the edges.
const EFFORT: usize = 60_000;

/// Each node's layer. An edge that would close a loop is led to a copy of its target.
pub fn layers(nodes: &mut Vec<Node>, edges: &mut [Edge]) -> Vec<usize> {
    for place in 0..edges.len() {
        let Edge { from, to, .. } = edges[place];
        let (mut reached, mut next) = (vec![to], 0);
        while let Some(&node) = reached.get(next) {
            let onward: Vec<usize> = edges[..place]
                .iter()
                .filter(|edge| edge.from == node && !reached.contains(&edge.to))
                .map(|edge| edge.to)
                .collect();
            reached.extend(onward);
            next += 1;
        }
        if reached.contains(&from) {
            nodes.push(Node { name: format!("to {}", nodes[to].name), ..nodes[to].clone() });
            edges[place].to = nodes.len() - 1;
        }
    }
    let mut layer = vec![0; nodes.len()];
    while let Some(edge) = edges.iter().find(|edge| layer[edge.to] <= layer[edge.from]) {
        layer[edge.to] = layer[edge.from] + 1;
    }
    // Whatever starts a path stands just before what it feeds, which keeps ribbons short.
    for node in (0..nodes.len()).filter(|&node| edges.iter().all(|edge| edge.to != node)) {
        layer[node] =
            edges.iter().filter(|edge| edge.from == node).map(|edge| layer[edge.to] - 1).min().unwrap_or(0);
    }
    layer
}

/// The nodes of each layer from the top. Every edge joins one layer to the next.
pub fn order(layer: &[usize], edges: &[Edge]) -> Vec<Vec<usize>> {
    let count = layer.iter().map(|layer| layer + 1).max().unwrap_or(0);
    let mut columns: Vec<Vec<usize>> =
        (0..count).map(|own| (0..layer.len()).filter(|&node| layer[node] == own).collect()).collect();
    let total: f64 = edges.iter().map(|edge| edge.energy).sum();
    let mut ordering =
        Ordering { neighbours: vec![Default::default(); layer.len()], places: vec![0; layer.len()] };
    for edge in edges {
        // Two wide ribbons that cross are worse than two threads.
        let weight = 1.0 + 6.0 * (edge.energy / total).sqrt();
        ordering.neighbours[edge.to][0].push((edge.from, weight));
        ordering.neighbours[edge.from][1].push((edge.to, weight));
    }
    let (mut best, mut random) =
        ((f64::INFINITY, columns.clone()), rand_chacha::ChaCha8Rng::seed_from_u64(0));
    for _ in 0..(EFFORT / edges.len().pow(2).max(1)).clamp(1, 60) {
        let crossings = ordering.improve(&mut columns);
        if crossings < best.0 {
            best = (crossings, columns.clone());
        }
        if crossings == 0.0 {
            break;
        }
        columns.iter_mut().for_each(|column| column.shuffle(&mut random));
    }
    best.1
}

struct Ordering {
    /// For each node, those to its left and to its right, with the weights of their edges.
    neighbours: Vec<[Vec<(usize, f64)>; 2]>,
    places: Vec<usize>,
}

impl Ordering {
    /// Sorts each layer by the one before it, to and fro, and then exchanges neighbours. Gives the crossings left.
    fn improve(&mut self, columns: &mut [Vec<usize>]) -> f64 {
        columns.iter().for_each(|column| self.note(column));
        let count = columns.len();
        for (side, layer) in (0..6).flat_map(|sweep| {
            (0..count).map(move |layer| (sweep % 2, if sweep % 2 == 0 { layer } else { count - 1 - layer }))
        }) {
            let pull = |node: usize| {
                let mean = crate::statistics::mean(
                    self.neighbours[node][side]
                        .iter()
                        .map(|&(other, weight)| (self.places[other] as f64, weight)),
                );
                if mean.is_nan() { self.places[node] as f64 } else { mean }
            };
            columns[layer].sort_by_cached_key(|&node| (1e3 * pull(node)) as i64);
            self.note(&columns[layer]);
        }
        for layer in (0..8).flat_map(|_| 0..count) {
            for place in 1..columns[layer].len() {
                let (upper, lower) = (columns[layer][place - 1], columns[layer][place]);
                if self.crossings(lower, upper) < self.crossings(upper, lower) {
                    columns[layer].swap(place - 1, place);
                    self.places.swap(upper, lower);
                }
            }
        }
        let pairs = columns.iter().flat_map(|column| {
            (0..column.len())
                .flat_map(move |place| column[..place].iter().map(move |&upper| (upper, column[place])))
        });
        pairs.map(|(upper, lower)| self.crossings(upper, lower)).sum()
    }

    fn note(&mut self, column: &[usize]) {
        for (place, &node) in column.iter().enumerate() {
            self.places[node] = place;
        }
    }

    /// Between the edges of two nodes of one layer.
    fn crossings(&self, upper: usize, lower: usize) -> f64 {
        let mut sum = 0.0;
        for (of_upper, of_lower) in self.neighbours[upper].iter().zip(&self.neighbours[lower]) {
            for &(first, weight) in of_upper {
                sum += weight
                    * of_lower
                        .iter()
                        .filter(|second| self.places[second.0] < self.places[first])
                        .map(|second| second.1)
                        .sum::<f64>();
            }
        }
        sum
    }
}
