//! The Sankey diagram: nodes in layers from left to right, joined by ribbons.

use super::canvas::{Anchor, Canvas, MARGIN, Point};
use super::palette::{BLACK, colour};
use super::text::{self, LINE};
use crate::report::figure::{Edge, Ink, Network, Node};
use crate::words::rounded;

/// A node, or a place where a long ribbon passes through a layer.
struct Stop {
    node: Option<Node>,
    layer: usize,
    lines: Vec<String>,
    thickness: f64,
    top: f64,
}

struct Link {
    from: usize,
    to: usize,
    energy: f64,
    ink: Ink,
}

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

fn route(panel: &Network) -> (Vec<Stop>, Vec<Link>) {
    let (mut nodes, mut edges) = (panel.nodes.clone(), panel.edges.clone());
    let layer = layers(&mut nodes, &mut edges);
    let stop = |node, layer| Stop { node, layer, lines: Vec::new(), thickness: 0.0, top: 0.0 };
    let mut stops: Vec<Stop> =
        nodes.iter().zip(&layer).map(|(node, layer)| stop(Some(node.clone()), *layer)).collect();
    let mut links = Vec::new();
    for Edge { mut from, to, energy } in edges {
        let ink = if nodes[from].ink == Ink::Reference { nodes[to].ink } else { nodes[from].ink };
        for passed in layer[from] + 1..layer[to] {
            stops.push(stop(None, passed));
            links.push(Link { from, to: stops.len() - 1, energy, ink });
            from = stops.len() - 1;
        }
        links.push(Link { from, to, energy, ink });
    }
    (stops, links)
}

pub fn draw(canvas: &mut Canvas, panel: &Network, unit: &str, top: f64) -> f64 {
    const REACH: f64 = 3.0;
    let caption = format!("Energy ({unit}); grey bars are carriers.");
    let top = top
        + canvas.paragraph(&caption, (MARGIN, top), canvas.width - 2.0 * MARGIN, Anchor::Start, BLACK)
        + 3.0;
    let (mut stops, mut links) = route(panel);
    let count = stops.iter().map(|stop| stop.layer + 1).max().unwrap_or(1);
    let pitch = (canvas.width - 2.0 * MARGIN) / count as f64;
    let through = |stop: usize| {
        let sum = |end: fn(&Link) -> usize| {
            links.iter().filter(|link| end(link) == stop).map(|link| link.energy).sum::<f64>()
        };
        sum(|link| link.from).max(sum(|link| link.to))
    };
    let in_layer =
        |layer: usize| (0..stops.len()).filter(|&stop| stops[stop].layer == layer).map(through).sum::<f64>();
    let scale = 100.0 / (0..count).map(in_layer).fold(1e-300, f64::max);
    for (place, stop) in stops.iter_mut().enumerate() {
        stop.thickness = scale * through(place);
        if let Some(node) = &stop.node {
            stop.lines = [text::wrap(&node.name, pitch - 3.0, 10), vec![rounded(through(place))]].concat();
        }
    }
    let height = arrange(&mut stops, &links, count);

    let x = |stop: &Stop| MARGIN + pitch * (stop.layer as f64 + 0.5);
    let level = |link: &Link| {
        [link.from, link.to].map(|stop| stops[stop].top + stops[stop].thickness / 2.0).iter().sum::<f64>()
    };
    links.sort_by(|first, second| level(first).total_cmp(&level(second)));
    let mut used = vec![[0.0; 2]; stops.len()];
    for link in &links {
        let width = scale * link.energy;
        let mut end = |stop: usize, side: usize| {
            used[stop][side] += width;
            let (offset, stop) = (used[stop][side] - width, &stops[stop]);
            (x(stop) + if stop.node.is_some() { [REACH, -REACH][side] } else { 0.0 }, top + stop.top + offset)
        };
        let (from, to) = (end(link.from, 0), end(link.to, 1));
        let lower = curve(from, to).into_iter().rev().map(|(x, y)| (x, y + width.max(0.4)));
        canvas.fill(curve(from, to).into_iter().chain(lower).collect(), colour(link.ink), 0.45);
    }
    for (stop, node) in stops.iter().filter_map(|stop| Some((stop, stop.node.as_ref()?))) {
        canvas.block(
            (x(stop) - REACH, top + stop.top),
            (x(stop) + REACH, top + stop.top + stop.thickness.max(0.7)),
            colour(node.ink),
        );
        canvas.lines(
            &stop.lines,
            (x(stop), top + stop.top - 1.0 - LINE * stop.lines.len() as f64 / 2.0),
            Anchor::Middle,
            BLACK,
        );
    }
    top + height
}

/// Stacks each layer, ordered by where its stops' neighbours are so that few ribbons cross. Gives the height.
fn arrange(stops: &mut [Stop], links: &[Link], count: usize) -> f64 {
    let headroom = |stop: &Stop| 6.0 + LINE * stop.lines.len() as f64;
    let mut columns: Vec<Vec<usize>> = (0..count)
        .map(|layer| (0..stops.len()).filter(|&stop| stops[stop].layer == layer).collect())
        .collect();
    let needed = |stops: &[Stop], column: &[usize]| {
        column.iter().map(|&stop| headroom(&stops[stop]) + stops[stop].thickness).sum::<f64>()
    };
    let height = columns.iter().map(|column| needed(stops, column)).fold(0.0, f64::max);
    for sweep in 0..9 {
        for layer in (0..count).map(|layer| if sweep % 2 == 0 { layer } else { count - 1 - layer }) {
            let pull = |stop: usize| {
                let neighbours = links.iter().filter_map(|link| {
                    [(link.from, link.to), (link.to, link.from)].into_iter().find(|(end, _)| *end == stop)
                });
                crate::statistics::mean(
                    neighbours.map(|(_, other)| (stops[other].top + stops[other].thickness / 2.0, 1.0)),
                )
            };
            if sweep > 0 {
                columns[layer].sort_by_cached_key(|&stop| (pull(stop) * 100.0) as i64);
            }
            let spare = (height - needed(stops, &columns[layer])) / (columns[layer].len() + 1) as f64;
            let mut y = 0.0;
            for &stop in &columns[layer] {
                stops[stop].top = y + spare + headroom(&stops[stop]);
                y = stops[stop].top + stops[stop].thickness;
            }
        }
    }
    height
}

fn curve((from_x, from_y): Point, (to_x, to_y): Point) -> Vec<Point> {
    let along = |share: f64| {
        (from_x + share * (to_x - from_x), from_y + share * share * (3.0 - 2.0 * share) * (to_y - from_y))
    };
    (0..=20).map(|part| along(f64::from(part) / 20.0)).collect()
}
