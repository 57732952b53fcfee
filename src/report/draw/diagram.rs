//! Draws the hub as a bus diagram, with a vertical line (a bus) for each carrier and a row for each component.
//! Components never overlap in this layout, however many components and carriers there are.
//!
//! A component's row has a dot on each bus that it takes from, and an arrow to each bus that it feeds.

use super::canvas::{Anchor, Canvas, MARGIN};
use super::layering::assign_layers;
use super::palette::{GRID, WHITE, mix};
use super::text::{self, LINE_HEIGHT};
use crate::report::figure::Network;
use crate::sorting::Order;
use plotters::style::RGBColor;

const TOP: f64 = 4.0;
/// The length of an arrow that ends at no bus, such as that of a load.
const STUB: f64 = 12.0;
/// The names of the components may take this share of the width.
const MAX_LABEL_SHARE: f64 = 0.3;
const MAX_HEADER_HEIGHT: f64 = 90.0;

/// Returns the bottom of the diagram.
pub fn draw(canvas: &mut Canvas, network: &Network) -> f64 {
    let Network { nodes, edges } = network;
    // Nodes are ordered in the direction of the flow, and those with no outflow come last.
    let layers = assign_layers(&mut network.clone());
    let mut order: Vec<usize> = (0..nodes.len()).collect();
    order.order_by_key(|&node| (edges.iter().all(|edge| edge.from != node), layers[node]));
    let (buses, components): (Vec<usize>, Vec<usize>) =
        order.into_iter().partition(|&node| nodes[node].is_carrier());

    let labels: Vec<Vec<String>> = components
        .iter()
        .map(|&node| text::wrap(&nodes[node].name, MAX_LABEL_SHARE * canvas.width, 10))
        .collect();
    let row_height = |lines: &Vec<String>| LINE_HEIGHT * lines.len() as f64 + 7.0;
    let left = MARGIN + text::max_width(labels.iter().flatten()) + 8.0;
    let spacing = (canvas.width - MARGIN - left - STUB) / buses.len().max(1) as f64;
    let bus_x = |index: usize| left + STUB + spacing * (index as f64 + 0.5);
    let x_of_carrier = |node: usize| buses.iter().position(|bus| *bus == node).map(bus_x);

    // The carriers' names are turned to the vertical if they do not fit between the buses.
    let name_width = text::max_width(buses.iter().map(|&bus| &nodes[bus].name));
    let names_fit = name_width < spacing - 4.0;
    let anchor = if names_fit { Anchor::Middle } else { Anchor::Vertical };
    let header_height = if names_fit { LINE_HEIGHT } else { name_width.min(MAX_HEADER_HEIGHT) };
    let mut y = TOP + header_height + 6.0;
    let bottom = y + labels.iter().map(row_height).sum::<f64>();
    for (index, &bus) in buses.iter().enumerate() {
        let x = bus_x(index);
        let max_lines = ((spacing / LINE_HEIGHT) as usize).clamp(1, 3);
        let lines = text::wrap(&nodes[bus].name, header_height.max(spacing - 4.0), max_lines);
        canvas.text(&lines, (x, TOP + header_height / 2.0), anchor);
        canvas.line(
            vec![(x, y - 3.0), (x, bottom)],
            mix(canvas.line_colour(nodes[bus].ink), WHITE, 0.3),
            2.0,
        );
    }

    for (&node, lines) in components.iter().zip(&labels) {
        let middle = y + row_height(lines) / 2.0;
        let colour = canvas.line_colour(nodes[node].ink);
        let inputs: Vec<f64> =
            edges.iter().filter(|edge| edge.to == node).filter_map(|edge| x_of_carrier(edge.from)).collect();
        let mut tips: Vec<f64> =
            edges.iter().filter(|edge| edge.from == node).filter_map(|edge| x_of_carrier(edge.to)).collect();
        let start = inputs.first().copied().unwrap_or(left);
        if tips.is_empty() {
            tips.push(start + STUB.min(0.45 * spacing));
        }
        canvas.line(vec![(left, middle), (start, middle)], GRID, 0.5);
        for tip in tips {
            draw_arrow(canvas, start, tip, middle, colour);
        }
        for input in inputs {
            if input != start {
                canvas.line(vec![(input, middle), (start, middle)], colour, 1.4);
            }
            canvas.dot((input, middle), 2.6, colour);
        }
        let corner = (MARGIN, y + 1.5);
        let opposite = (left, y + row_height(lines) - 1.5);
        canvas.rectangle(corner, opposite, mix(colour, WHITE, 0.8));
        canvas.outline(corner, opposite, colour, 0.8);
        canvas.text(lines, (MARGIN + 4.0, middle), Anchor::Start);
        y += row_height(lines);
    }
    bottom
}

fn draw_arrow(canvas: &mut Canvas, start: f64, tip: f64, y: f64, colour: RGBColor) {
    let head = if tip < start { tip + 6.0 } else { tip - 6.0 };
    canvas.line(vec![(start, y), (head, y)], colour, 1.4);
    canvas.polygon(vec![(tip, y), (head, y - 3.0), (head, y + 3.0)], colour, 1.0);
}
