//! Works out the lines, the junction dots and the arrowheads of each carrier.

use super::circuit::Port;
use super::geometry::{Geometry, Layout, Rectangle};
use super::wiring::{Side, Trunk};
use crate::report::draw::canvas::Point;

pub const HEAD_LENGTH: f64 = 4.8;
pub const HEAD_HALF_WIDTH: f64 = 2.3;
pub const JUNCTION_RADIUS: f64 = 1.9;
/// An arrowhead that ends nearer than this to a line that it only crosses would seem to feed that line.
const CROSSING_CLEARANCE: f64 = 4.0;

pub struct Arrowhead {
    pub tip: Point,
    /// A vector of length 1.
    pub direction: Point,
}

/// What is drawn for one carrier. A line is a rectangle without height or without width.
#[derive(Default)]
pub struct Strokes {
    pub horizontals: Vec<Rectangle>,
    pub verticals: Vec<Rectangle>,
    pub junctions: Vec<Point>,
    pub arrowheads: Vec<Arrowhead>,
}

impl Strokes {
    /// Adds a horizontal line, and makes one line of it and those that it continues.
    fn add_horizontal(&mut self, from: f64, to: f64, y: f64) {
        let mut line = Rectangle { left: from.min(to), top: y, right: from.max(to), bottom: y };
        self.horizontals.retain(|other| {
            let is_joined = other.top == y && other.left <= line.right && line.left <= other.right;
            if is_joined {
                line.left = line.left.min(other.left);
                line.right = line.right.max(other.right);
            }
            !is_joined
        });
        self.horizontals.push(line);
    }

    /// Adds the arrowheads of a port, on the line from the edge of its part to where that line meets the carrier's others.
    /// `obstacle` is how far from the part the line first crosses another, if it does.
    fn add_arrowheads(&mut self, (x, y): Point, (far_x, far_y): Point, port: Port, obstacle: Option<f64>) {
        let length = (far_x - x).abs() + (far_y - y).abs();
        let right = (far_x - x) / length;
        let down = (far_y - y) / length;
        if port.takes {
            self.arrowheads.push(Arrowhead { tip: (x, y), direction: (-right, -down) });
        }
        let usual = if port.takes { length - JUNCTION_RADIUS } else { (length + HEAD_LENGTH) / 2.0 };
        let distance = obstacle.map_or(usual, |obstacle| usual.min(obstacle - CROSSING_CLEARANCE));
        if port.gives {
            let tip = (x + distance * right, y + distance * down);
            self.arrowheads.push(Arrowhead { tip, direction: (right, down) });
        }
    }
}

pub fn of_carriers(layout: &Layout, geometry: &Geometry) -> Vec<Strokes> {
    let Layout { circuit, placement, wiring, .. } = layout;
    let Geometry { boundary, columns, rows, .. } = geometry;
    let mut carriers: Vec<Strokes> = circuit.carriers.iter().map(|_| Strokes::default()).collect();
    for (channel, trunks) in geometry.trunks.iter().enumerate() {
        for &(trunk, x) in trunks {
            let strokes = &mut carriers[trunk.carrier];
            let stubs = || {
                wiring.stubs.iter().filter(|stub| stub.channel == channel && stub.carrier == trunk.carrier)
            };
            if trunk.top < trunk.bottom {
                strokes.verticals.push(Rectangle {
                    left: x,
                    top: rows[trunk.top],
                    right: x,
                    bottom: rows[trunk.bottom],
                });
            }
            for (row, &y) in rows.iter().enumerate().take(trunk.bottom + 1).skip(trunk.top) {
                let branches = stubs().filter(|stub| stub.row == row).count();
                if branches + usize::from(row > trunk.top) + usize::from(row < trunk.bottom) > 2 {
                    strokes.junctions.push((x, y));
                }
            }
            for stub in stubs() {
                let y = rows[stub.row];
                let edge =
                    if stub.side == Side::Left { columns[channel].right } else { columns[channel + 1].left };
                strokes.add_horizontal(edge, x, y);
                if let Some(port) = stub.port {
                    // An output that leads straight to one input needs no arrowhead but that of the input.
                    let is_plain =
                        trunk.is_straight() && !port.takes && stubs().all(|stub| stub.port.is_some());
                    let is_passed = |other: &Trunk| (other.top..=other.bottom).contains(&stub.row);
                    let others = trunks.iter().filter(|(other, _)| is_passed(other)).map(|&(_, x)| x);
                    let crossed = others
                        .chain([boundary.left, boundary.right])
                        .filter(|&other| edge.min(x) < other && other < edge.max(x));
                    let obstacle = crossed.map(|other| (other - edge).abs()).reduce(f64::min);
                    let port = Port { gives: port.gives && !is_plain, ..port };
                    strokes.add_arrowheads((edge, y), (x, y), port, obstacle);
                }
            }
        }
    }
    for ((strokes, span), &row) in carriers.iter_mut().zip(&wiring.spans).zip(&placement.bus_rows) {
        span.columns().for_each(|column| {
            strokes.add_horizontal(columns[column].left, columns[column].right, rows[row])
        });
    }
    for &store in &wiring.hanging {
        let Some(port) = circuit.parts[store].free_port() else { continue };
        let strokes = &mut carriers[port.carrier];
        let bus = rows[placement.bus_rows[port.carrier]];
        let part = geometry.parts[store];
        let (x, _) = part.centre();
        let edge = bus.clamp(part.top, part.bottom);
        strokes.verticals.push(Rectangle { left: x, top: edge.min(bus), right: x, bottom: edge.max(bus) });
        strokes.junctions.push((x, bus));
        strokes.add_arrowheads((x, edge), (x, bus), port, None);
    }
    carriers
}
