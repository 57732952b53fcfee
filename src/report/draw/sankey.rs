//! The Sankey diagram: nodes in layers from left to right, joined by ribbons.

use super::canvas::{Anchor, Canvas, MARGIN, Point};
use super::layering::{layers, order};
use super::palette::BLACK;
use super::text::{self, LINE};
use crate::report::figure::{Edge, Ink, Network, Node};
use crate::statistics::mean;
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

/// Without the carriers that only pass on what one component gives, or all that they get to one that keeps it.
fn shortened(panel: &Network) -> (Vec<Node>, Vec<Edge>) {
    let mut edges = panel.edges.clone();
    for carrier in (0..panel.nodes.len()).filter(|&node| panel.nodes[node].is_carrier) {
        let sources = |node: usize| {
            edges.iter().filter(|edge| edge.to == node).map(|edge| edge.from).collect::<Vec<_>>()
        };
        let targets = |node: usize| {
            edges.iter().filter(|edge| edge.from == node).map(|edge| edge.to).collect::<Vec<_>>()
        };
        let heir = match (&sources(carrier)[..], &targets(carrier)[..]) {
            (&[source], &[target]) if source != target => source,
            (&[source], _) if sources(source).is_empty() => source,
            (_, &[target]) if targets(target).is_empty() => target,
            _ => continue,
        };
        for end in
            edges.iter_mut().flat_map(|edge| [&mut edge.from, &mut edge.to]).filter(|end| **end == carrier)
        {
            *end = heir;
        }
        edges.retain(|edge| edge.from != edge.to);
    }
    let kept: Vec<usize> = (0..panel.nodes.len())
        .filter(|&node| edges.iter().any(|edge| edge.from == node || edge.to == node))
        .collect();
    for end in edges.iter_mut().flat_map(|edge| [&mut edge.from, &mut edge.to]) {
        *end = kept.partition_point(|node| node < end);
    }
    (kept.into_iter().map(|node| panel.nodes[node].clone()).collect(), edges)
}

/// The least width at which no word of a name is broken, and ribbons have room to bend.
pub fn least_width(panel: &Network) -> f64 {
    let (stops, _) = route(panel);
    let words = stops.iter().flat_map(|stop| &stop.node).flat_map(|node| node.name.split(' '));
    let layers = stops.iter().map(|stop| stop.layer + 1).max().unwrap_or(1);
    let bend = if stops.len() > 16 { 50.0 } else { 44.0 };
    2.0 * MARGIN + layers as f64 * (words.map(text::width).fold(bend, f64::max) + 3.0)
}

fn route(panel: &Network) -> (Vec<Stop>, Vec<Link>) {
    let (mut nodes, mut edges) = shortened(panel);
    let layer = layers(&mut nodes, &mut edges);
    let stop = |node, layer| Stop { node, layer, lines: Vec::new(), thickness: 0.0, top: 0.0 };
    let mut stops: Vec<Stop> =
        nodes.iter().zip(&layer).map(|(node, layer)| stop(Some(node.clone()), *layer)).collect();
    let mut links = Vec::new();
    for Edge { mut from, to, energy } in edges {
        let ink = if nodes[from].is_carrier { nodes[to].ink } else { nodes[from].ink };
        for passed in layer[from] + 1..layer[to] {
            stops.push(stop(None, passed));
            links.push(Link { from, to: stops.len() - 1, energy, ink });
            from = stops.len() - 1;
        }
        links.push(Link { from, to, energy, ink });
    }
    (stops, links)
}

pub fn draw(canvas: &mut Canvas, panel: &Network, unit: &str) -> f64 {
    const REACH: f64 = 3.0;
    let caption = format!("Energy taken in, or given by a source ({unit})");
    let top =
        canvas.paragraph(&caption, (MARGIN, 0.0), canvas.width - 2.0 * MARGIN, Anchor::Start, BLACK) + 3.0;
    let (mut stops, mut links) = route(panel);
    let count = stops.iter().map(|stop| stop.layer + 1).max().unwrap_or(1);
    let pitch = (canvas.width - 2.0 * MARGIN) / count as f64;
    let sum = |stop: usize, end: fn(&Link) -> usize| {
        links.iter().filter(|link| end(link) == stop).map(|link| link.energy).sum::<f64>()
    };
    let through = |stop: usize| sum(stop, |link| link.from).max(sum(stop, |link| link.to));
    let taken = |stop: usize| Some(sum(stop, |link| link.to)).filter(|energy| *energy > 0.0);
    let in_layer =
        |layer: usize| (0..stops.len()).filter(|&stop| stops[stop].layer == layer).map(through).sum::<f64>();
    let scale = 100.0 / (0..count).map(in_layer).fold(1e-300, f64::max);
    for (place, stop) in stops.iter_mut().enumerate() {
        stop.thickness = scale * through(place);
        if let Some(node) = &stop.node {
            stop.lines = [
                text::wrap(&node.name, pitch - 3.0, 10),
                vec![rounded(taken(place).unwrap_or(through(place)))],
            ]
            .concat();
        }
    }
    let height = arrange(&mut stops, &links);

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
        canvas.fill(
            curve(from, to).into_iter().chain(lower).collect(),
            canvas.pen(link.ink),
            if canvas.is_grey { 0.25 } else { 0.4 },
        );
    }
    for (stop, node) in stops.iter().filter_map(|stop| Some((stop, stop.node.as_ref()?))) {
        canvas.block(
            (x(stop) - REACH, top + stop.top),
            (x(stop) + REACH, top + stop.top + stop.thickness.max(0.7)),
            canvas.pen(node.ink),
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

/// Stacks each layer, and lets each stop slide towards its neighbours so that ribbons run level. Gives the height.
fn arrange(stops: &mut [Stop], links: &[Link]) -> f64 {
    let headroom = |stop: &Stop| 5.0 + LINE * stop.lines.len() as f64;
    let edges: Vec<Edge> =
        links.iter().map(|&Link { from, to, energy, .. }| Edge { from, to, energy }).collect();
    let columns = order(&stops.iter().map(|stop| stop.layer).collect::<Vec<_>>(), &edges);
    let needed = |column: &Vec<usize>| {
        column.iter().map(|&stop| headroom(&stops[stop]) + stops[stop].thickness).sum::<f64>()
    };
    let height = 1.1 * columns.iter().map(needed).fold(0.0, f64::max);
    for stop in stops.iter_mut() {
        stop.top = height / 2.0;
    }
    for column in (0..30).flat_map(|_| columns.iter().chain(columns.iter().rev())) {
        let wanted = |stop: usize| {
            let others = links
                .iter()
                .filter(|link| link.from == stop || link.to == stop)
                .map(|link| &stops[link.from + link.to - stop]);
            mean(others.map(|other| (other.top + other.thickness / 2.0, 1.0))) - stops[stop].thickness / 2.0
        };
        // With the room of those above taken off, the stops need only keep their order: neighbours that would not are pooled.
        let (mut room, mut offsets, mut pools) = (0.0, Vec::new(), Vec::<(f64, f64)>::new());
        for &stop in column {
            offsets.push(room + headroom(&stops[stop]));
            room += headroom(&stops[stop]) + stops[stop].thickness;
            let mut pool = (wanted(stop) - offsets[offsets.len() - 1], 1.0);
            while let Some(above) = pools.pop_if(|above| above.0 / above.1 > pool.0 / pool.1) {
                pool = (pool.0 + above.0, pool.1 + above.1);
            }
            pools.push(pool);
        }
        let shifts = pools.iter().flat_map(|&(sum, count)| std::iter::repeat_n(sum / count, count as usize));
        for ((&stop, offset), shift) in column.iter().zip(offsets).zip(shifts) {
            stops[stop].top = offset + shift.min(height - room).max(0.0);
        }
    }
    let blank = stops.iter().map(|stop| stop.top - headroom(stop)).fold(height, f64::min);
    stops.iter_mut().for_each(|stop| stop.top -= blank);
    stops.iter().map(|stop| stop.top + stop.thickness).fold(0.0, f64::max)
}

fn curve((from_x, from_y): Point, (to_x, to_y): Point) -> Vec<Point> {
    let along = |share: f64| {
        (from_x + share * (to_x - from_x), from_y + share * share * (3.0 - 2.0 * share) * (to_y - from_y))
    };
    (0..=20).map(|part| along(f64::from(part) / 20.0)).collect()
}
