//! Draws a Sankey diagram: nodes in layers from left to right, joined by ribbons whose widths show energy.
//!
//! Each layer has a band as wide as its widest label, in which every ribbon runs level. Ribbons bend only between the
//! bands, and each label has its own space above its node. So no label can lie over a ribbon, a node or another label.

use super::canvas::{Anchor, Canvas, MARGIN, Point};
use super::layering::{assign_layers, order_layers, without_trivial_carriers};
use super::text::{self, LINE_HEIGHT};
use crate::report::figure::{Edge, Ink, Network, Node};
use crate::sorting::Order;
use crate::statistics::mean;
use crate::words::rounded;

/// The total thickness of the ribbons in the layer that carries the most energy.
const FULL_THICKNESS: f64 = 100.0;
const NODE_HALF_WIDTH: f64 = 3.0;
/// Even the smallest flow and node are drawn thick enough to see.
const MIN_RIBBON_THICKNESS: f64 = 0.6;
const MIN_NODE_THICKNESS: f64 = 1.0;
/// A ribbon below this thickness is drawn darker.
const THIN_RIBBON: f64 = 1.5;
/// Where a ribbon is steep, its edges are moved apart sideways by up to this, or it would dwindle to nothing.
const MAX_SPREAD: f64 = 2.5;
/// Labels are wrapped to the first of these widths that leaves the ribbons `EASY_BEND` between the bands.
const LABEL_WIDTHS: [f64; 3] = [76.0, 52.0, 34.0];
const MAX_LABEL_LINES: usize = 6;
const EASY_BEND: f64 = 44.0;
const MIN_BEND: f64 = 16.0;
/// The space between a label and the edge of its band.
const LABEL_PADDING: f64 = 1.0;
/// The diagram may be this much higher than its fullest layer, so that nodes have space to move.
const HEIGHT_SLACK: f64 = 1.1;
const LEVELLING_ROUNDS: usize = 30;
/// This floor avoids a division by zero if nothing flows.
const MIN_ENERGY: f64 = 1e-300;

/// A node of the network, or a waypoint at which a long ribbon passes through a layer.
#[derive(Default)]
struct Vertex {
    /// `None` for a waypoint.
    node: Option<Node>,
    layer: usize,
    /// The lines of text above a node: its name and its energy.
    label: Vec<String>,
    energy: f64,
    thickness: f64,
    top: f64,
}

impl Vertex {
    fn centre(&self) -> f64 {
        self.top + self.thickness / 2.0
    }

    fn set_label(&mut self, width: f64) {
        if let Some(node) = &self.node {
            self.label = text::wrap_words(&node.name, width, MAX_LABEL_LINES);
            self.label.push(rounded(self.energy));
        }
    }

    fn space_above(&self) -> f64 {
        5.0 + LINE_HEIGHT * self.label.len() as f64
    }
}

/// The part of a flow between vertices in neighbouring layers.
struct Ribbon {
    edge: Edge,
    ink: Ink,
}

struct Layout {
    vertices: Vec<Vertex>,
    ribbons: Vec<Ribbon>,
    layer_count: usize,
}

/// Returns the least width at which the diagram need not shrink.
pub fn min_width(network: &Network) -> f64 {
    let mut layout = Layout::new(network);
    layout.size_vertices();
    layout.fit_labels(0.0);
    layout.width(MIN_BEND)
}

/// Returns the bottom of the diagram.
pub fn draw(canvas: &mut Canvas, network: &Network, caption: &str) -> f64 {
    let top = canvas.paragraph(caption, (MARGIN, 0.0), canvas.width - 2.0 * MARGIN, Anchor::Start);
    let mut layout = Layout::new(network);
    let thickness_per_energy = layout.size_vertices();
    layout.fit_labels(canvas.width);
    let width = layout.width(MIN_BEND).max(canvas.width);
    let top = top * width / canvas.width;
    canvas.shrink_to_fit(width, |canvas| paint(canvas, layout, thickness_per_energy, top))
}

fn paint(canvas: &mut Canvas, mut layout: Layout, thickness_per_energy: f64, top: f64) -> f64 {
    let height = layout.position_vertices();
    let bands = layout.band_widths();
    let bend = (canvas.width - layout.width(0.0)) / (layout.layer_count - 1).max(1) as f64;
    let Layout { vertices, mut ribbons, .. } = layout;

    let band_start = |layer: usize| MARGIN + bands[..layer].iter().sum::<f64>() + bend * layer as f64;
    let x = |vertex: &Vertex| band_start(vertex.layer) + bands[vertex.layer] / 2.0;
    let half_width = |vertex: &Vertex| if vertex.node.is_some() { NODE_HALF_WIDTH } else { 0.0 };
    // Ribbons are attached from the top down, so that they do not cross where they meet a vertex.
    let level = |ribbon: &Ribbon| vertices[ribbon.edge.from].centre() + vertices[ribbon.edge.to].centre();
    ribbons.order_by(|first, second| level(first).total_cmp(&level(second)));
    let mut attached_right = vec![0.0; vertices.len()];
    let mut attached_left = vec![0.0; vertices.len()];
    for Ribbon { edge: Edge { from, to, energy, .. }, ink } in ribbons {
        let thickness = thickness_per_energy * energy;
        let attach = |vertex: &Vertex, attached: &mut f64| {
            *attached += thickness;
            top + vertex.top + (*attached - thickness)
        };
        let source = &vertices[from];
        let target = &vertices[to];
        let start = attach(source, &mut attached_right[from]);
        let end = attach(target, &mut attached_left[to]);
        let thickness = thickness.max(MIN_RIBBON_THICKNESS);
        let spread = thickness.min(MAX_SPREAD);
        let edge = |offset: f64, delay: f64| {
            let bend_start = band_start(target.layer) - bend + delay;
            let curve = s_curve((bend_start, start + offset), (bend_start + bend - spread, end + offset));
            let first = (x(source) + half_width(source), start + offset);
            [first].into_iter().chain(curve).chain([(x(target) - half_width(target), end + offset)])
        };
        let upper_delay = if end > start { spread } else { 0.0 };
        let border = edge(0.0, upper_delay).chain(edge(thickness, spread - upper_delay).rev()).collect();
        let opacity = if canvas.is_grey { 0.25 } else { 0.4 };
        canvas.polygon(
            border,
            canvas.line_colour(ink),
            if thickness < THIN_RIBBON { 2.0 * opacity } else { opacity },
        );
    }
    for vertex in &vertices {
        let Some(node) = &vertex.node else { continue };
        let y = top + vertex.top;
        let opposite = (x(vertex) + NODE_HALF_WIDTH, y + vertex.thickness.max(MIN_NODE_THICKNESS));
        canvas.rectangle((x(vertex) - NODE_HALF_WIDTH, y), opposite, canvas.line_colour(node.ink));
        let label_centre = y - 1.0 - LINE_HEIGHT * vertex.label.len() as f64 / 2.0;
        canvas.text(&vertex.label, (x(vertex), label_centre), Anchor::Middle);
    }
    top + height
}

impl Layout {
    /// Assigns the layers, and splits each flow that skips layers into ribbons between waypoints.
    fn new(network: &Network) -> Self {
        let mut network = without_trivial_carriers(network);
        let layers = assign_layers(&mut network);
        let Network { nodes, edges } = network;
        let vertex =
            |(node, &layer): (&Node, &usize)| Vertex { node: Some(node.clone()), layer, ..Vertex::default() };
        let mut vertices: Vec<Vertex> = nodes.iter().zip(&layers).map(vertex).collect();
        let mut ribbons = Vec::new();
        for mut edge in edges {
            // A flow has the colour of its component.
            let ink = if nodes[edge.from].is_carrier() { nodes[edge.to].ink } else { nodes[edge.from].ink };
            for layer in layers[edge.from] + 1..layers[edge.to] {
                let waypoint = vertices.len();
                vertices.push(Vertex { layer, ..Vertex::default() });
                ribbons.push(Ribbon { edge: Edge { to: waypoint, ..edge }, ink });
                edge.from = waypoint;
            }
            ribbons.push(Ribbon { edge, ink });
        }
        Self { vertices, ribbons, layer_count: layers.iter().map(|layer| layer + 1).max().unwrap_or(1) }
    }

    /// Sets the energy and the thickness of each vertex, and returns the thickness for one unit of energy.
    fn size_vertices(&mut self) -> f64 {
        let mut inflows = vec![0.0_f64; self.vertices.len()];
        let mut main_inflows = inflows.clone();
        let mut outflows = vec![0.0_f64; self.vertices.len()];
        for Ribbon { edge, .. } in &self.ribbons {
            inflows[edge.to] += edge.energy;
            if !edge.is_further_input {
                main_inflows[edge.to] += edge.energy;
            }
            outflows[edge.from] += edge.energy;
        }
        let throughput = |index: usize| outflows[index].max(inflows[index]);
        let mut layer_totals = vec![0.0; self.layer_count];
        for (index, vertex) in self.vertices.iter().enumerate() {
            layer_totals[vertex.layer] += throughput(index);
        }
        let thickness_per_energy = FULL_THICKNESS / layer_totals.into_iter().fold(MIN_ENERGY, f64::max);
        for (index, vertex) in self.vertices.iter_mut().enumerate() {
            vertex.thickness = thickness_per_energy * throughput(index);
            vertex.energy = if inflows[index] > 0.0 { main_inflows[index] } else { outflows[index] };
        }
        thickness_per_energy
    }

    /// Wraps the labels as little as a diagram of this width allows.
    fn fit_labels(&mut self, width: f64) {
        for label_width in LABEL_WIDTHS {
            self.vertices.iter_mut().for_each(|vertex| vertex.set_label(label_width));
            if self.width(EASY_BEND) <= width {
                break;
            }
        }
        // A label may as well use all of its band.
        let bands = self.band_widths();
        self.vertices
            .iter_mut()
            .for_each(|vertex| vertex.set_label(bands[vertex.layer] - 2.0 * LABEL_PADDING));
    }

    fn band_widths(&self) -> Vec<f64> {
        let mut widths = vec![2.0 * NODE_HALF_WIDTH; self.layer_count];
        for vertex in &self.vertices {
            widths[vertex.layer] =
                widths[vertex.layer].max(text::max_width(&vertex.label) + 2.0 * LABEL_PADDING);
        }
        widths
    }

    /// Returns the width of the diagram if this much lies between each two bands.
    fn width(&self, bend: f64) -> f64 {
        2.0 * MARGIN + self.band_widths().iter().sum::<f64>() + bend * (self.layer_count - 1) as f64
    }

    /// Orders each layer and moves the vertices up and down to make the ribbons more level. Returns the height.
    fn position_vertices(&mut self) -> f64 {
        let layers: Vec<usize> = self.vertices.iter().map(|vertex| vertex.layer).collect();
        let columns =
            order_layers(&layers, &self.ribbons.iter().map(|ribbon| ribbon.edge).collect::<Vec<_>>());
        let column_height = |column: &Vec<usize>| {
            column
                .iter()
                .map(|&index| self.vertices[index].space_above() + self.vertices[index].thickness)
                .sum()
        };
        let height = HEIGHT_SLACK * columns.iter().map(column_height).fold(0.0, f64::max);
        self.vertices.iter_mut().for_each(|vertex| vertex.top = height / 2.0);
        for _ in 0..LEVELLING_ROUNDS {
            for column in columns.iter().chain(columns.iter().rev()) {
                self.level_column(column, height);
            }
        }
        let blank_above =
            self.vertices.iter().map(|vertex| vertex.top - vertex.space_above()).fold(height, f64::min);
        self.vertices.iter_mut().for_each(|vertex| vertex.top -= blank_above);
        self.vertices.iter().map(|vertex| vertex.top + vertex.thickness).fold(0.0, f64::max)
    }

    /// Moves the vertices of one layer as near as they can get to the mean level of their neighbours.
    ///
    /// Each vertex is shifted down from where it would be if the layer were packed tightly at the top. No two overlap
    /// as long as the shifts do not decrease down the layer, so the best shifts are an isotonic regression.
    fn level_column(&mut self, column: &[usize], height: f64) {
        let mut packed_height = 0.0;
        let mut packed_tops = Vec::new();
        let mut wanted_shifts = Vec::new();
        for &index in column {
            let vertex = &self.vertices[index];
            let packed_top = packed_height + vertex.space_above();
            packed_height += vertex.space_above() + vertex.thickness;
            let edges = self
                .ribbons
                .iter()
                .map(|ribbon| ribbon.edge)
                .filter(|edge| edge.from == index || edge.to == index);
            // A thick ribbon pulls harder, as it suffers more from a steep bend.
            let pull = |edge: Edge| {
                let neighbour = &self.vertices[if edge.from == index { edge.to } else { edge.from }];
                (neighbour.centre(), 1.0 + neighbour.thickness.min(vertex.thickness))
            };
            let pulls = edges.map(pull);
            let weight = pulls.clone().map(|(_, weight)| weight).sum();
            packed_tops.push(packed_top);
            wanted_shifts.push((mean(pulls) - vertex.thickness / 2.0 - packed_top, weight));
        }
        for ((&index, packed_top), shift) in
            column.iter().zip(packed_tops).zip(isotonic_regression(&wanted_shifts))
        {
            self.vertices[index].top = packed_top + shift.min(height - packed_height).max(0.0);
        }
    }
}

/// Returns the non-decreasing sequence that is nearest to the values, each with its weight, by pooling adjacent values
/// that are out of order.
fn isotonic_regression(weighted: &[(f64, f64)]) -> Vec<f64> {
    struct Pool {
        sum: f64,
        weight: f64,
        count: usize,
    }
    let mean = |pool: &Pool| pool.sum / pool.weight;
    let mut pools = Vec::new();
    for &(value, weight) in weighted {
        let mut pool = Pool { sum: value * weight, weight, count: 1 };
        while let Some(earlier) = pools.pop_if(|earlier| mean(earlier) > mean(&pool)) {
            pool.sum += earlier.sum;
            pool.weight += earlier.weight;
            pool.count += earlier.count;
        }
        pools.push(pool);
    }
    pools.iter().flat_map(|pool| std::iter::repeat_n(mean(pool), pool.count)).collect()
}

/// Returns points along a smooth curve that is horizontal at both ends.
fn s_curve((from_x, from_y): Point, (to_x, to_y): Point) -> Vec<Point> {
    let point = |share: f64| {
        (from_x + share * (to_x - from_x), from_y + share * share * (3.0 - 2.0 * share) * (to_y - from_y))
    };
    (0..=20).map(|index| point(f64::from(index) / 20.0)).collect()
}
