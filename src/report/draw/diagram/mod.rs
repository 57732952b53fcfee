//! Draws the hub's schematic: supplies on the left, converters and stores inside the hub's boundary, loads on the right,
//! and a named line for each carrier.
//!
//! `circuit` describes the parts and their places on a grid, `wiring` routes the carriers between them, and `search`
//! looks for the places that give the clearest picture. `geometry` turns the grid into lengths, in which `strokes` and
//! `names` set out each carrier's lines and name. This file fits the whole to its width, and paints it.

mod circuit;
mod geometry;
mod names;
mod search;
mod strokes;
mod wiring;

use super::canvas::{Anchor, Canvas, MARGIN, MIN_SCALE, Point};
use super::legend;
use super::palette::{BLACK, Dashes, WHITE, assign_dashes, grey, mix};
use super::text::{self, LINE_HEIGHT};
use crate::report::figure::{Ink, Node, Role, Schematic};
use circuit::{Circuit, Placement};
use geometry::{Geometry, Layout, RIM, Rectangle};
use plotters::style::RGBColor;
use std::f64::consts::{FRAC_PI_2, PI};
use std::ops::Range;
use strokes::{Arrowhead, HEAD_HALF_WIDTH, HEAD_LENGTH, JUNCTION_RADIUS, Strokes};

/// A column and its channel are seldom narrower than this, so the search does not try more columns than would then fit.
const USUAL_COLUMN_PITCH: f64 = 62.0;
/// The widths to which the labels of parts may be wrapped.
const LABEL_WIDTHS: [f64; 4] = [84.0, 64.0, 48.0, NARROWEST_LABELS];
const NARROWEST_LABELS: f64 = 32.0;
const MAX_HEADING_LINES: usize = 4;
const LINE_WIDTH: f64 = 1.2;
const OUTLINE_WIDTH: f64 = 0.7;
const TERMINAL_RADIUS: f64 = 6.0;
const HUB_FILL: RGBColor = RGBColor(246, 246, 246);

/// Returns the bottom of the schematic.
pub fn draw(canvas: &mut Canvas, Schematic { network, headings }: &Schematic) -> f64 {
    let circuit = Circuit::new(network);
    let placement = placement(&circuit, canvas.width / MIN_SCALE);
    let width = Layout::new(&circuit, placement.clone(), NARROWEST_LABELS).min_width().max(canvas.width);
    // Of the layouts that fit, take the one with the widest labels among those that need the shortest legend.
    let mut best: Option<(usize, Layout)> = None;
    for label_width in LABEL_WIDTHS {
        let mut layout = Layout::new(&circuit, placement.clone(), label_width);
        if layout.min_width() <= width && best.as_ref().is_none_or(|(unnamed, _)| *unnamed > 0) {
            let unnamed = names::make_room(&mut layout, width);
            best = best.filter(|(fewest, _)| *fewest <= unnamed).or(Some((unnamed, layout)));
        }
    }
    best.map_or(0.0, |(_, layout)| canvas.shrink_to_fit(width, |canvas| paint(canvas, &layout, headings)))
}

/// Places the circuit in fewer and fewer columns, until it can fit the width.
fn placement(circuit: &Circuit, width: f64) -> Placement {
    let mut inner_columns = ((width / USUAL_COLUMN_PITCH) as usize).max(3) - 2;
    loop {
        let layout = Layout::new(circuit, search::place(circuit, inner_columns), NARROWEST_LABELS);
        inner_columns = layout.placement.column_count - 3;
        if layout.min_width() <= width || inner_columns == 0 {
            return layout.placement;
        }
    }
}

fn paint(canvas: &mut Canvas, layout: &Layout, headings: &[String; 3]) -> f64 {
    let geometry = layout.geometry(canvas.width);
    let top = paint_headings(canvas, &geometry, headings);
    let mut below = Canvas::new(canvas.width, canvas.is_grey);
    let height = paint_circuit(&mut below, layout, &geometry);
    canvas.paste(below, (0.0, top));
    top + height
}

fn paint_circuit(canvas: &mut Canvas, layout: &Layout, geometry: &Geometry) -> f64 {
    let Circuit { parts, carriers } = layout.circuit;
    let strokes = strokes::of_carriers(layout, geometry);
    let Rectangle { left, top, right, bottom } = geometry.boundary;
    canvas.rectangle((left, top), (right, bottom), HUB_FILL);
    canvas.outline((left, top), (right, bottom), grey(165), 0.6);
    // In colour every line is solid, which is easier to follow, and its name tells it from the others.
    let dashes = assign_dashes(carriers.iter().map(|carrier| carrier.ink).collect(), true);
    let pen = |canvas: &Canvas, carrier: usize| {
        let ink = carriers[carrier].ink;
        let assigned = dashes.iter().find(|(owner, _)| canvas.is_grey && *owner == ink);
        Pen { colour: canvas.line_colour(ink), dashes: assigned.map_or(&[], |(_, dashes)| dashes) }
    };
    for (carrier, strokes) in strokes.iter().enumerate() {
        pen(canvas, carrier).paint(canvas, strokes);
    }
    for ((part, area), label) in parts.iter().zip(&geometry.parts).zip(&layout.labels) {
        paint_part(canvas, part.node, area, label);
    }
    let mut legend_names = Vec::new();
    for (index, (carrier, name)) in carriers.iter().zip(names::place(layout, geometry, &strokes)).enumerate()
    {
        let is_named = name.is_some() || layout.circuit.has_namesake(index);
        legend_names.push(if is_named { "" } else { carrier.name.as_str() });
        if let Some(name) = name {
            let colour = mix(canvas.line_colour(carrier.ink), BLACK, if canvas.is_grey { 1.0 } else { 0.3 });
            canvas.coloured_text(&name.lines, name.area.centre(), Anchor::Middle, colour);
        }
    }
    if legend_names.iter().all(|name| name.is_empty()) {
        return bottom;
    }
    let mut legend = Canvas::new(canvas.width, canvas.is_grey);
    let height = legend::draw(&mut legend, "", &legend_names, MARGIN, &|canvas, carrier, (x, y)| {
        pen(canvas, carrier).line(canvas, (x, y), (x + 17.0, y));
    });
    canvas.paste(legend, (0.0, bottom + MARGIN));
    bottom + height
}

/// Centres each heading above its part of the picture, as far as its room allows. Returns their bottom.
fn paint_headings(canvas: &mut Canvas, geometry: &Geometry, headings: &[String; 3]) -> f64 {
    let Geometry { boundary, columns, .. } = geometry;
    let areas = [&columns[0], boundary, &columns[columns.len() - 1]];
    let rooms =
        [0.0..boundary.left - MARGIN, boundary.left..boundary.right, boundary.right + MARGIN..canvas.width];
    let wrap = |(heading, room): (&String, &Range<f64>)| {
        text::wrap(heading, room.end - room.start, MAX_HEADING_LINES)
    };
    let wrapped: Vec<Vec<String>> = headings.iter().zip(&rooms).map(wrap).collect();
    let bottom = 1.0 + LINE_HEIGHT * wrapped.iter().map(Vec::len).max().unwrap_or(0) as f64;
    for ((lines, area), room) in wrapped.iter().zip(areas).zip(rooms) {
        let half_width = text::max_width(lines) / 2.0;
        let (middle, _) = area.centre();
        let x = middle.max(room.start + half_width).min(room.end - half_width);
        canvas.text(lines, (x, bottom - LINE_HEIGHT * lines.len() as f64 / 2.0), Anchor::Middle);
    }
    bottom
}

/// A converter is a box, a store a cylinder, and what lies outside the hub has round corners. Colour is kept for the
/// carriers, unless the user chose one for the part.
fn paint_part(canvas: &mut Canvas, node: &Node, area: &Rectangle, label: &[String]) {
    let Rectangle { left, top, right, bottom } = *area;
    let (x, mut y) = area.centre();
    let lid = |y: f64, from: f64| arc((x, y), (x - left, RIM / 2.0), from, from + PI);
    let border: Vec<Point> = match node.role {
        Role::Converter => vec![(left, top), (right, top), (right, bottom), (left, bottom)],
        Role::Store => lid(top + RIM / 2.0, PI).chain(lid(bottom - RIM / 2.0, 0.0)).collect(),
        _ => {
            let Rectangle { left, top, right, bottom } = area.grown(-TERMINAL_RADIUS);
            let centres = [(right, bottom), (left, bottom), (left, top), (right, top)];
            let corner = |(centre, quarter): (Point, u8)| {
                let from = FRAC_PI_2 * f64::from(quarter);
                arc(centre, (TERMINAL_RADIUS, TERMINAL_RADIUS), from, from + FRAC_PI_2)
            };
            centres.into_iter().zip(0..).flat_map(corner).collect()
        }
    };
    let is_chosen = matches!(node.ink, Ink::Custom { .. }) && !canvas.is_grey;
    canvas.polygon(
        border.clone(),
        if is_chosen { mix(canvas.line_colour(node.ink), WHITE, 0.7) } else { WHITE },
        1.0,
    );
    canvas.line(border.iter().chain(&border[..2]).copied().collect(), BLACK, OUTLINE_WIDTH);
    if node.role == Role::Store {
        canvas.line(lid(top + RIM / 2.0, 0.0).collect(), BLACK, OUTLINE_WIDTH);
        y += RIM / 2.0;
    }
    canvas.text(label, (x, y), Anchor::Middle);
}

/// Returns points along an ellipse, clockwise from one angle to another.
fn arc((x, y): Point, (x_radius, y_radius): Point, from: f64, to: f64) -> impl Iterator<Item = Point> {
    const PIECES: u8 = 12;
    let angles = (0..=PIECES).map(move |piece| from + (to - from) * f64::from(piece) / f64::from(PIECES));
    angles.map(move |angle| (x + x_radius * angle.cos(), y + y_radius * angle.sin()))
}

/// How a carrier's lines look.
struct Pen {
    colour: RGBColor,
    dashes: Dashes,
}

impl Pen {
    /// Stretches the dashes so that the line ends with one, or else a corner could fall into a gap.
    fn line(&self, canvas: &mut Canvas, from: Point, to: Point) {
        let length = (to.0 - from.0).hypot(to.1 - from.1);
        let period: f64 = self.dashes.iter().sum();
        let stretched = |dash: &f64| {
            let first = self.dashes[0];
            dash * length / (first + period * ((length - first) / period).round().max(0.0))
        };
        let dashes: Vec<f64> = self.dashes.iter().map(stretched).collect();
        canvas.dashed_line(vec![from, to], self.colour, LINE_WIDTH, &dashes);
    }

    fn paint(&self, canvas: &mut Canvas, strokes: &Strokes) {
        // A line stops inside an arrowhead at its end, so that the tip stays sharp. Elsewhere it fills the corner.
        let end = |(x, y): Point, (right, down): Point| {
            let is_tip = strokes.arrowheads.iter().any(|head| head.tip == (x, y));
            let beyond = if is_tip { -HEAD_LENGTH / 2.0 } else { LINE_WIDTH / 2.0 };
            (x + beyond * right, y + beyond * down)
        };
        for line in &strokes.horizontals {
            self.line(
                canvas,
                end((line.left, line.top), (-1.0, 0.0)),
                end((line.right, line.top), (1.0, 0.0)),
            );
        }
        for line in &strokes.verticals {
            self.line(
                canvas,
                end((line.left, line.top), (0.0, -1.0)),
                end((line.left, line.bottom), (0.0, 1.0)),
            );
        }
        for &junction in &strokes.junctions {
            canvas.dot(junction, JUNCTION_RADIUS, self.colour);
        }
        for &Arrowhead { tip: (x, y), direction: (right, down) } in &strokes.arrowheads {
            let barb =
                |side: f64| (x - HEAD_LENGTH * right + side * down, y - HEAD_LENGTH * down + side * right);
            canvas.polygon(vec![(x, y), barb(HEAD_HALF_WIDTH), barb(-HEAD_HALF_WIDTH)], self.colour, 1.0);
        }
    }
}
