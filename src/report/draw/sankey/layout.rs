//! The vertices and ribbons of a Sankey diagram, with their sizes and labels.

use super::layering::{assign_layers, order_layers, without_trivial_carriers};
use super::levelling;
use crate::report::draw::canvas::MARGIN;
use crate::report::draw::text::{self, LINE_HEIGHT};
use crate::report::figure::{Edge, Ink, Network, Node, Role};
use crate::sorting::Order;
use crate::words::rounded;
use std::ops::Range;

/// The total thickness of the ribbons in the layer that carries the most energy.
const FULL_THICKNESS: f64 = 100.0;
pub const NODE_HALF_WIDTH: f64 = 3.0;
/// Labels are wrapped to the first of these widths that leaves the ribbons `EASY_BEND` between the bands.
const LABEL_WIDTHS: [f64; 5] = [76.0, 62.0, 52.0, 44.0, 34.0];
const MAX_LABEL_LINES: usize = 6;
const EASY_BEND: f64 = 32.0;
pub const MIN_BEND: f64 = 16.0;
/// The space between a label and the edge of its band.
const LABEL_PADDING: f64 = 1.0;
/// The space above a label. It is more than a line of text, so that the label cannot be read as that of the node above.
const LABEL_GAP: f64 = 12.0;
/// The space above a ribbon that passes through a layer.
const RIBBON_GAP: f64 = 5.0;
/// This floor avoids a division by zero if nothing flows.
const MIN_ENERGY: f64 = 1e-300;

/// A node of the network, or a waypoint at which a long ribbon passes through a layer.
#[derive(Default)]
pub struct Vertex {
    /// `None` for a waypoint.
    pub node: Option<Node>,
    pub layer: usize,
    /// The lines of text above a node: its name and its energy.
    pub label: Vec<String>,
    /// The energy that comes in, without a converter's further inputs.
    inflow: f64,
    outflow: f64,
    pub thickness: f64,
    pub top: f64,
}

impl Vertex {
    fn set_label(&mut self, width: f64) {
        let Some(node) = &self.node else { return };
        self.label = text::wrap_words(&node.name, width, MAX_LABEL_LINES);
        let taken = rounded(self.inflow);
        let given = rounded(self.outflow);
        let both = format!("{taken} → {given}");
        self.label.extend(match node.role {
            _ if self.inflow == 0.0 => vec![given],
            Role::Converter if self.outflow > 0.0 && taken != given => {
                if text::width(&both) <= width {
                    vec![both]
                } else {
                    vec![taken, format!("→ {given}")]
                }
            }
            _ => vec![taken],
        });
    }

    pub fn label_height(&self) -> f64 {
        LINE_HEIGHT * self.label.len() as f64
    }

    /// Returns the least distance from the top of this vertex to the bottom of the one above it.
    pub fn space_above(&self) -> f64 {
        self.label_height() + if self.node.is_some() { LABEL_GAP } else { RIBBON_GAP }
    }
}

/// One flow from a node to another.
pub struct Ribbon {
    pub ink: Ink,
    pub thickness: f64,
    pub segments: Range<usize>,
}

/// The part of a ribbon between vertices in neighbouring layers.
pub struct Segment {
    pub from: usize,
    pub to: usize,
    pub thickness: f64,
    /// How far below the tops of these two vertices it is attached.
    pub start_offset: f64,
    pub end_offset: f64,
}

pub struct Layout {
    pub vertices: Vec<Vertex>,
    pub ribbons: Vec<Ribbon>,
    pub segments: Vec<Segment>,
    /// The flow of each segment.
    edges: Vec<Edge>,
    layer_count: usize,
}

impl Layout {
    /// Assigns the layers, leads each flow that skips layers through waypoints, and fits the labels to the `width`.
    pub fn new(network: &Network, width: f64) -> Self {
        let mut network = without_trivial_carriers(network);
        let layers = assign_layers(&mut network);
        let vertex = |(node, &layer)| Vertex { node: Some(node), layer, ..Vertex::default() };
        let mut vertices: Vec<Vertex> = network.nodes.into_iter().zip(&layers).map(vertex).collect();
        let mut edges = Vec::new();
        let mut ribbons = Vec::new();
        for mut edge in network.edges {
            let first = edges.len();
            for layer in layers[edge.from] + 1..layers[edge.to] {
                let waypoint = vertices.len();
                vertices.push(Vertex { layer, ..Vertex::default() });
                edges.push(Edge { to: waypoint, ..edge });
                edge.from = waypoint;
            }
            edges.push(edge);
            ribbons.push(Ribbon { ink: edge.ink, thickness: 0.0, segments: first..edges.len() });
        }
        let layer_count = layers.iter().map(|layer| layer + 1).max().unwrap_or(1);
        let mut layout = Self { vertices, ribbons, segments: Vec::new(), edges, layer_count };
        layout.set_thicknesses();
        layout.fit_labels(width);
        layout
    }

    fn set_thicknesses(&mut self) {
        let mut further_inflows = vec![0.0; self.vertices.len()];
        for edge in &self.edges {
            if edge.is_further_input {
                further_inflows[edge.to] += edge.energy;
            } else {
                self.vertices[edge.to].inflow += edge.energy;
            }
            self.vertices[edge.from].outflow += edge.energy;
        }
        let throughput = |vertex: &Vertex, further: f64| vertex.outflow.max(vertex.inflow + further);
        let mut layer_totals = vec![0.0; self.layer_count];
        for (vertex, &further) in self.vertices.iter().zip(&further_inflows) {
            layer_totals[vertex.layer] += throughput(vertex, further);
        }
        let thickness_per_energy = FULL_THICKNESS / layer_totals.into_iter().fold(MIN_ENERGY, f64::max);
        for (vertex, &further) in self.vertices.iter_mut().zip(&further_inflows) {
            vertex.thickness = thickness_per_energy * throughput(vertex, further);
        }
        for &Edge { from, to, energy, .. } in &self.edges {
            let thickness = thickness_per_energy * energy;
            self.segments.push(Segment { from, to, thickness, start_offset: 0.0, end_offset: 0.0 });
        }
        for ribbon in &mut self.ribbons {
            ribbon.thickness = self.segments[ribbon.segments.start].thickness;
        }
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
        self.vertices.iter_mut().for_each(|vertex| vertex.set_label(bands[vertex.layer] - LABEL_PADDING));
    }

    pub fn band_widths(&self) -> Vec<f64> {
        let mut widths = vec![2.0 * NODE_HALF_WIDTH; self.layer_count];
        for vertex in &self.vertices {
            widths[vertex.layer] =
                widths[vertex.layer].max(text::max_width(&vertex.label) + 2.0 * LABEL_PADDING);
        }
        widths
    }

    /// Returns the width of the diagram if this much lies between each two bands.
    pub fn width(&self, bend: f64) -> f64 {
        2.0 * MARGIN + self.band_widths().iter().sum::<f64>() + bend * (self.layer_count - 1) as f64
    }

    /// Orders each layer, and places its vertices below `top`. Returns the bottom of the lowest.
    pub fn position_vertices(&mut self, top: f64) -> f64 {
        let layers: Vec<usize> = self.vertices.iter().map(|vertex| vertex.layer).collect();
        let columns = order_layers(&layers, &self.edges);
        self.attach_segments(&columns);
        let tops = levelling::tops(&self.vertices, &self.segments, &columns);
        for (vertex, own_top) in self.vertices.iter_mut().zip(tops) {
            vertex.top = top + RIBBON_GAP + own_top;
        }
        self.vertices.iter().map(|vertex| vertex.top + vertex.thickness).fold(top, f64::max)
    }

    /// Attaches the segments from the top down, so that they do not cross where they meet a vertex.
    fn attach_segments(&mut self, columns: &[Vec<usize>]) {
        let mut ranks = vec![0; self.vertices.len()];
        for (rank, &vertex) in columns.iter().flat_map(|column| column.iter().enumerate()) {
            ranks[vertex] = rank;
        }
        let mut from_the_top: Vec<&mut Segment> = self.segments.iter_mut().collect();
        from_the_top.order_by_key(|segment| ranks[segment.from] + ranks[segment.to]);
        let mut attached_right = vec![0.0; ranks.len()];
        let mut attached_left = vec![0.0; ranks.len()];
        for segment in from_the_top {
            segment.start_offset = attached_right[segment.from];
            segment.end_offset = attached_left[segment.to];
            attached_right[segment.from] += segment.thickness;
            attached_left[segment.to] += segment.thickness;
        }
    }
}
