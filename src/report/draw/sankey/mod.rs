//! Draws a Sankey diagram: nodes in layers from left to right, joined by ribbons whose widths show energy and whose
//! colours show carriers.
//!
//! Each layer has a band as wide as its widest label, in which every ribbon runs level. Ribbons bend only between the
//! bands, and each label has its own space above its node. So no label can lie over a ribbon, a node or another label.
//!
//! `layering` puts the nodes in layers and orders them, `layout` sizes and labels them, and `levelling` sets their heights.

mod layering;
mod layout;
mod levelling;

use super::canvas::{Anchor, Canvas, MARGIN, Point};
use super::legend;
use super::palette::{WHITE, area_colour, grey, lightness, mix};
use super::text::LINE_HEIGHT;
use crate::report::figure::{Ink, Network, Node};
use crate::sorting::Order;
use layout::{Layout, MIN_BEND, NODE_HALF_WIDTH, Ribbon, Vertex};
use plotters::style::RGBColor;

/// Even the smallest flow and node are drawn thick enough to see.
const MIN_RIBBON_THICKNESS: f64 = 0.6;
const MIN_NODE_THICKNESS: f64 = 1.5;
/// A ribbon has this share of its carrier's colour, or more if its lightness would then be above `PALEST_RIBBON`.
const TINT: f64 = 0.55;
const PALEST_RIBBON: f64 = 205.0;
/// A ribbon has a white edge, so that it can be followed beside and across others. One below `THIN_RIBBON` has none.
const EDGE_WIDTH: f64 = 0.7;
const THIN_RIBBON: f64 = 1.0;
/// In greyscale the carriers' shades are spread evenly between these.
const DARKEST_CARRIER: f64 = 115.0;
const PALEST_CARRIER: f64 = 220.0;
/// Colour is kept for the carriers, so a component has this grey unless the user chose a colour for it.
const COMPONENT_GREY: u8 = 45;
/// Where a ribbon is steep, its edges are moved apart sideways by up to this, or it would dwindle to nothing.
const MAX_SPREAD: f64 = 2.5;
/// A smaller change of height is too small for the SVG's coordinates.
const LEVEL: f64 = 0.02;

/// Returns the least width at which the diagram need not shrink.
pub fn min_width(network: &Network) -> f64 {
    Layout::new(network, 0.0).width(MIN_BEND)
}

/// Returns the bottom of the diagram.
pub fn draw(canvas: &mut Canvas, network: &Network, caption: &str) -> f64 {
    let carriers: Vec<&Node> = network.nodes.iter().filter(|node| node.is_carrier()).collect();
    let colours = CarrierColours { carriers: &carriers, is_grey: canvas.is_grey };
    let names: Vec<&str> = carriers.iter().map(|carrier| carrier.name.as_str()).collect();
    let top = legend::draw(canvas, caption, &names, MARGIN, &|canvas, index, corner| {
        legend::colour_swatch(canvas, corner, colours.of(carriers[index].ink));
    });
    let mut layout = Layout::new(network, canvas.width);
    let width = layout.width(MIN_BEND).max(canvas.width);
    let top = top * width / canvas.width;
    let bottom = layout.position_vertices(top);
    canvas.shrink_to_fit(width, |canvas| {
        paint(canvas, &layout, &colours);
        bottom
    })
}

/// The colours of the ribbons.
struct CarrierColours<'a> {
    carriers: &'a [&'a Node],
    is_grey: bool,
}

impl CarrierColours<'_> {
    fn of(&self, ink: Ink) -> RGBColor {
        if !self.is_grey {
            let colour = area_colour(ink);
            let least_share = (lightness(WHITE) - PALEST_RIBBON) / (lightness(WHITE) - lightness(colour));
            return mix(WHITE, colour, least_share.clamp(TINT, 1.0));
        }
        let index = self.carriers.iter().position(|carrier| carrier.ink == ink).unwrap_or(0);
        let share =
            if self.carriers.len() > 1 { index as f64 / (self.carriers.len() - 1) as f64 } else { 0.5 };
        grey((DARKEST_CARRIER + share * (PALEST_CARRIER - DARKEST_CARRIER)) as u8)
    }
}

/// The horizontal places of the layers.
struct Bands {
    widths: Vec<f64>,
    /// The space between two bands.
    bend: f64,
}

impl Bands {
    fn start(&self, layer: usize) -> f64 {
        MARGIN + self.widths[..layer].iter().sum::<f64>() + self.bend * layer as f64
    }

    fn middle(&self, vertex: &Vertex) -> f64 {
        self.start(vertex.layer) + self.widths[vertex.layer] / 2.0
    }
}

fn paint(canvas: &mut Canvas, layout: &Layout, colours: &CarrierColours) {
    let widths = layout.band_widths();
    let bend = (canvas.width - layout.width(0.0)) / (widths.len() - 1).max(1) as f64;
    let bands = Bands { widths, bend };
    // Thin ribbons lie on top, where thick ones cannot hide them.
    let mut ribbons: Vec<&Ribbon> = layout.ribbons.iter().collect();
    ribbons.order_by(|first, second| second.thickness.total_cmp(&first.thickness));
    for ribbon in ribbons {
        let border = border(ribbon, layout, &bands);
        if ribbon.thickness >= THIN_RIBBON {
            canvas.line(border.clone(), WHITE, EDGE_WIDTH);
        }
        canvas.polygon(border, colours.of(ribbon.ink), 1.0);
    }
    for vertex in &layout.vertices {
        let Some(node) = &vertex.node else { continue };
        let x = bands.middle(vertex);
        let colour = match node.ink {
            _ if canvas.is_grey => grey(COMPONENT_GREY),
            ink if node.is_carrier() || matches!(ink, Ink::Custom { .. }) => area_colour(ink),
            _ => grey(COMPONENT_GREY),
        };
        let opposite = (x + NODE_HALF_WIDTH, vertex.top + vertex.thickness.max(MIN_NODE_THICKNESS));
        canvas.rectangle((x - NODE_HALF_WIDTH, vertex.top), opposite, colour);
        let label_centre = vertex.top - 0.5 - LINE_HEIGHT * vertex.label.len() as f64 / 2.0;
        canvas.text(&vertex.label, (x, label_centre), Anchor::Middle);
    }
}

/// Returns the outline of a whole ribbon. Pieces that only touched would show seams.
fn border(ribbon: &Ribbon, layout: &Layout, bands: &Bands) -> Vec<Point> {
    let thickness = ribbon.thickness.max(MIN_RIBBON_THICKNESS);
    let spread = thickness.min(MAX_SPREAD);
    let mut upper = Vec::new();
    let mut lower = Vec::new();
    for segment in &layout.segments[ribbon.segments.clone()] {
        let source = &layout.vertices[segment.from];
        let target = &layout.vertices[segment.to];
        let start = source.top + segment.start_offset;
        let end = target.top + segment.end_offset;
        let upper_delay = if end > start { spread } else { 0.0 };
        for (edge, offset, delay) in
            [(&mut upper, 0.0, upper_delay), (&mut lower, thickness, spread - upper_delay)]
        {
            if source.node.is_some() {
                edge.push((bands.middle(source) + NODE_HALF_WIDTH, start + offset));
            }
            if (end - start).abs() > LEVEL {
                let left = bands.start(target.layer) - bands.bend + delay;
                edge.extend(s_curve((left, start + offset), (left + bands.bend - spread, end + offset)));
            }
            if target.node.is_some() {
                edge.push((bands.middle(target) - NODE_HALF_WIDTH, end + offset));
            }
        }
    }
    upper.into_iter().chain(lower.into_iter().rev()).collect()
}

/// Returns points along a smooth curve that is horizontal at both ends.
fn s_curve((from_x, from_y): Point, (to_x, to_y): Point) -> Vec<Point> {
    let point = |share: f64| {
        (from_x + share * (to_x - from_x), from_y + share * share * (3.0 - 2.0 * share) * (to_y - from_y))
    };
    (0..=20).map(|index| point(f64::from(index) / 20.0)).collect()
}
