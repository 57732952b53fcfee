//! The hub as a bus diagram: a vertical line for each carrier and a row for each component, so that any number of
//! either, and names of any length, stay apart.

use super::canvas::{Anchor, Canvas, MARGIN};
use super::layering::layers;
use super::palette::{BLACK, GRID, WHITE, mix};
use super::text::{self, LINE};
use crate::report::figure::Network;

const STUB: f64 = 12.0;

pub fn draw(canvas: &mut Canvas, panel: &Network) -> f64 {
    let top = 4.0;
    let layer = layers(&mut panel.nodes.clone(), &mut panel.edges.clone());
    let mut order: Vec<usize> = (0..panel.nodes.len()).collect();
    order.sort_by_key(|&node| (panel.edges.iter().all(|edge| edge.from != node), layer[node]));
    let (buses, components): (Vec<usize>, Vec<usize>) =
        order.into_iter().partition(|&node| panel.nodes[node].is_carrier);
    let names: Vec<Vec<String>> =
        components.iter().map(|&node| text::wrap(&panel.nodes[node].name, 0.3 * canvas.width, 10)).collect();
    let left = MARGIN + text::widest(names.iter().flatten()) + 8.0;
    let pitch = (canvas.width - MARGIN - left - STUB) / buses.len().max(1) as f64;
    let x = |node: usize| {
        buses.iter().position(|bus| *bus == node).map(|place| left + STUB + pitch * (place as f64 + 0.5))
    };

    // Names that do not fit between the lines stand upright.
    let widest = text::widest(buses.iter().map(|&bus| &panel.nodes[bus].name));
    let (anchor, heading) =
        if widest < pitch - 4.0 { (Anchor::Middle, LINE) } else { (Anchor::Upright, widest.min(90.0)) };
    let height = |lines: &Vec<String>| LINE * lines.len() as f64 + 7.0;
    let (mut y, bottom) = (top + heading + 6.0, top + heading + 6.0 + names.iter().map(height).sum::<f64>());
    for (bus, x) in buses.iter().filter_map(|&bus| Some((bus, x(bus)?))) {
        let lines = text::wrap(
            &panel.nodes[bus].name,
            heading.max(pitch - 4.0),
            ((pitch / LINE) as usize).clamp(1, 3),
        );
        canvas.lines(&lines, (x, top + heading / 2.0), anchor, BLACK);
        canvas.line(vec![(x, y - 3.0), (x, bottom)], mix(canvas.pen(panel.nodes[bus].ink), WHITE, 0.3), 2.0);
    }
    for (&node, lines) in components.iter().zip(&names) {
        let (middle, ink) = (y + height(lines) / 2.0, canvas.pen(panel.nodes[node].ink));
        let inputs: Vec<f64> =
            panel.edges.iter().filter(|edge| edge.to == node).filter_map(|edge| x(edge.from)).collect();
        let outputs: Vec<f64> =
            panel.edges.iter().filter(|edge| edge.from == node).filter_map(|edge| x(edge.to)).collect();
        let start = inputs.first().copied().unwrap_or(left);
        let end = outputs.is_empty().then_some(start + STUB.min(0.45 * pitch));
        canvas.line(vec![(left, middle), (start, middle)], GRID, 0.5);
        for &tip in outputs.iter().chain(&end) {
            let back = if tip < start { 6.0 } else { -6.0 };
            canvas.line(vec![(start, middle), (tip + back, middle)], ink, 1.4);
            canvas.fill(
                vec![(tip, middle), (tip + back, middle - 3.0), (tip + back, middle + 3.0)],
                ink,
                1.0,
            );
        }
        for input in inputs {
            canvas.dot((input, middle), 2.6, ink);
        }
        let (corner, opposite) = ((MARGIN, y + 1.5), (left, y + height(lines) - 1.5));
        canvas.block(corner, opposite, mix(ink, WHITE, 0.8));
        canvas.frame(corner, opposite, ink, 0.8);
        canvas.lines(lines, (MARGIN + 4.0, middle), Anchor::Start, BLACK);
        y += height(lines);
    }
    bottom
}
