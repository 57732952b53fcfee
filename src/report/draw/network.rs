//! The hub's diagram and its Sankey diagram: nodes in layers from left to right, joined by ribbons.

use super::MARGIN;
use super::canvas::{Anchor, Canvas, Point};
use super::palette::{BLACK, WHITE, colour, mix};
use super::text::{self, LINE};
use crate::report::figure::{Ink, Network, Node};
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
fn layers(nodes: &mut Vec<Node>, edges: &mut [(usize, usize, f64)]) -> Vec<usize> {
    for place in 0..edges.len() {
        let (from, to, _) = edges[place];
        let (mut reached, mut next) = (vec![to], 0);
        while let Some(&node) = reached.get(next) {
            let onward: Vec<usize> = edges[..place]
                .iter()
                .filter(|edge| edge.0 == node && !reached.contains(&edge.1))
                .map(|edge| edge.1)
                .collect();
            reached.extend(onward);
            next += 1;
        }
        if reached.contains(&from) {
            nodes.push(Node { name: format!("to {}", nodes[to].name), ..nodes[to].clone() });
            edges[place].1 = nodes.len() - 1;
        }
    }
    let mut layer = vec![0; nodes.len()];
    while let Some(edge) = edges.iter().find(|edge| layer[edge.1] <= layer[edge.0]) {
        layer[edge.1] = layer[edge.0] + 1;
    }
    // Whatever starts a path stands just before what it feeds, which keeps ribbons short.
    for node in (0..nodes.len()).filter(|&node| edges.iter().all(|edge| edge.1 != node)) {
        layer[node] =
            edges.iter().filter(|edge| edge.0 == node).map(|edge| layer[edge.1] - 1).min().unwrap_or(0);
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
    for (mut from, to, energy) in edges {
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

pub fn draw(canvas: &mut Canvas, panel: &Network, top: f64) -> f64 {
    let caption = panel
        .unit
        .as_ref()
        .map_or("Grey boxes are carriers; energy flows from left to right.".into(), |unit| {
            format!("Energy ({unit}); grey bars are carriers.")
        });
    let top = top
        + canvas.paragraph(&caption, (MARGIN, top), canvas.width - 2.0 * MARGIN, Anchor::Start, BLACK)
        + 3.0;
    let (mut stops, mut links) = route(panel);
    let count = stops.iter().map(|stop| stop.layer + 1).max().unwrap_or(1);
    let pitch = (canvas.width - 2.0 * MARGIN) / count as f64;
    let is_sankey = panel.unit.is_some();
    let reach = if is_sankey { 3.0 } else { 0.38 * pitch };
    let through = |links: &[Link], stop: usize| {
        let sum = |end: fn(&Link) -> usize| {
            links.iter().filter(|link| end(link) == stop).map(|link| link.energy).sum::<f64>()
        };
        sum(|link| link.from).max(sum(|link| link.to))
    };
    let fullest = (0..count)
        .map(|layer| {
            (0..stops.len())
                .filter(|&stop| stops[stop].layer == layer)
                .map(|stop| through(&links, stop))
                .sum::<f64>()
        })
        .fold(1e-300, f64::max);
    for (place, stop) in stops.iter_mut().enumerate() {
        stop.lines = stop
            .node
            .as_ref()
            .map(|node| text::wrap(&node.name, if is_sankey { pitch - 3.0 } else { 2.0 * reach - 3.0 }, 4))
            .unwrap_or_default();
        stop.thickness = match (is_sankey, stop.node.is_some()) {
            (true, _) => 100.0 * through(&links, place) / fullest,
            (false, true) => LINE * stop.lines.len() as f64 + 7.0,
            (false, false) => 1.0,
        };
        stop.lines.extend(stop.node.as_ref().filter(|_| is_sankey).map(|_| rounded(through(&links, place))));
    }
    let height = arrange(&mut stops, &links, count, is_sankey);

    let x = |stop: &Stop| MARGIN + pitch * (stop.layer as f64 + 0.5);
    let middle = |stop: &Stop| stop.top + stop.thickness / 2.0;
    links.sort_by(|first, second| {
        (middle(&stops[first.from]) + middle(&stops[first.to]))
            .total_cmp(&(middle(&stops[second.from]) + middle(&stops[second.to])))
    });
    let mut used = vec![[0.0; 2]; stops.len()];
    for link in &links {
        let width = if is_sankey { 100.0 * link.energy / fullest } else { 0.0 };
        let mut end = |stop: usize, side: usize| {
            used[stop][side] += width;
            let (offset, stop) = (used[stop][side] - width, &stops[stop]);
            let edge = if stop.node.is_some() { [reach, -reach][side] } else { 0.0 };
            (x(stop) + edge, top + if is_sankey { stop.top + offset } else { middle(stop) })
        };
        let (from, to) = (end(link.from, 0), end(link.to, 1));
        if is_sankey {
            let lower = curve(from, to).into_iter().rev().map(|(x, y)| (x, y + width.max(0.4)));
            canvas.fill(curve(from, to).into_iter().chain(lower).collect(), colour(link.ink), 0.45);
        } else {
            canvas.line(curve(from, to), mix(BLACK, WHITE, 0.25), 0.7);
            if stops[link.to].node.is_some() {
                canvas.fill(vec![to, (to.0 - 4.0, to.1 - 2.0), (to.0 - 4.0, to.1 + 2.0)], BLACK, 1.0);
            }
        }
    }
    for (stop, node) in stops.iter().filter_map(|stop| Some((stop, stop.node.as_ref()?))) {
        let (from, to) =
            ((x(stop) - reach, top + stop.top), (x(stop) + reach, top + stop.top + stop.thickness.max(0.5)));
        canvas.block(from, to, mix(colour(node.ink), WHITE, if is_sankey { 0.0 } else { 0.78 }));
        canvas.frame(from, to, colour(node.ink), if is_sankey { 0.2 } else { 0.9 });
        let label =
            if is_sankey { stop.top - 1.0 - LINE * stop.lines.len() as f64 / 2.0 } else { middle(stop) };
        canvas.lines(&stop.lines, (x(stop), top + label), Anchor::Middle, BLACK);
    }
    top + height
}

/// Stacks each layer, ordered by where its stops' neighbours are so that few ribbons cross. Gives the height.
fn arrange(stops: &mut [Stop], links: &[Link], count: usize, labels_above: bool) -> f64 {
    let headroom = |stop: &Stop| 6.0 + if labels_above { LINE * stop.lines.len() as f64 } else { 0.0 };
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
                    [(link.from, link.to), (link.to, link.from)].into_iter().find(|ends| ends.0 == stop)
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

fn curve(from: Point, to: Point) -> Vec<Point> {
    let along = |share: f64| {
        (from.0 + share * (to.0 - from.0), from.1 + share * share * (3.0 - 2.0 * share) * (to.1 - from.1))
    };
    (0..=20).map(|part| along(f64::from(part) / 20.0)).collect()
}
