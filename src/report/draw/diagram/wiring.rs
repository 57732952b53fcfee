//! Routes the carriers of a placed circuit, with horizontal and vertical lines only.
//!
//! ```text
//!  column 0   channel 0   column 1    channel 1   column 2
//!   ( grid )──────●───────────────────────●──────▶( load )     a bus runs through the columns
//!                 │                       │                    a trunk runs down a channel
//!                 └─────▶[ converter ]────┘                    a stub joins a trunk to a port or a bus
//! ```
//!
//! A carrier has one bus, and one trunk in each channel from its first port to its last. The lines have no direction,
//! so a loop needs no special treatment.

use super::circuit::{Circuit, Placement, Port};

/// The edge of its channel that a stub reaches.
#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Left,
    Right,
}

pub struct Stub {
    pub channel: usize,
    pub carrier: usize,
    pub row: usize,
    pub side: Side,
    /// `None` if the stub continues as the carrier's bus.
    pub port: Option<Port>,
}

/// The first and the last channel in which a carrier has a port.
#[derive(Clone, Copy)]
pub struct Span {
    pub first: usize,
    pub last: usize,
}

impl Span {
    const EMPTY: Self = Self { first: usize::MAX, last: 0 };

    /// Returns the columns through which the bus runs.
    pub fn columns(self) -> std::ops::Range<usize> {
        self.first.saturating_add(1)..self.last + 1
    }
}

pub struct Wiring {
    pub stubs: Vec<Stub>,
    pub spans: Vec<Span>,
    /// The stores that lie just above or below their bus, and hang from it by a vertical line instead of a stub.
    pub hanging: Vec<usize>,
}

impl Wiring {
    pub fn new(circuit: &Circuit, Placement { cells, bus_rows, .. }: &Placement) -> Self {
        let mut wiring = Self {
            stubs: Vec::with_capacity(4 * circuit.parts.len()),
            spans: vec![Span::EMPTY; circuit.carriers.len()],
            hanging: Vec::new(),
        };
        for (part, cell) in circuit.parts.iter().zip(cells).filter(|(part, _)| part.free_port().is_none()) {
            for (ports, side) in [(&part.left, Side::Right), (&part.right, Side::Left)] {
                // The ports are in the order of their buses, and as near to them as the part's height allows.
                let order = |index: usize| (bus_rows[ports[index].carrier], index);
                let Some((highest_bus, _)) = (0..ports.len()).map(order).min() else { continue };
                let top = highest_bus.clamp(cell.row, cell.row + part.rows() - ports.len());
                for (index, &port) in ports.iter().enumerate() {
                    let above = (0..ports.len()).filter(|&other| order(other) < order(index)).count();
                    wiring.add_port(port, cell.column, top + above, side);
                }
            }
        }
        for (index, (part, cell)) in circuit.parts.iter().zip(cells).enumerate() {
            let Some(port) = part.free_port() else { continue };
            let span = wiring.spans[port.carrier];
            if span.columns().contains(&cell.column) && cell.row.abs_diff(bus_rows[port.carrier]) == 1 {
                wiring.hanging.push(index);
            } else {
                let side = if span.first < cell.column { Side::Right } else { Side::Left };
                wiring.add_port(port, cell.column, cell.row, side);
            }
        }
        for (carrier, (span, &row)) in wiring.spans.iter().zip(bus_rows).enumerate() {
            for column in span.columns() {
                wiring.stubs.push(Stub { channel: column - 1, carrier, row, side: Side::Right, port: None });
                wiring.stubs.push(Stub { channel: column, carrier, row, side: Side::Left, port: None });
            }
        }
        wiring
    }

    fn add_port(&mut self, port: Port, column: usize, row: usize, side: Side) {
        let channel = if side == Side::Left { column } else { column - 1 };
        let span = &mut self.spans[port.carrier];
        span.first = span.first.min(channel);
        span.last = span.last.max(channel);
        self.stubs.push(Stub { channel, carrier: port.carrier, row, side, port: Some(port) });
    }

    /// Orders the trunks of a channel from left to right, by inserting each where it crosses the fewest stubs.
    pub fn channel(&self, channel: usize) -> Channel {
        let stubs = || self.stubs.iter().filter(|stub| stub.channel == channel);
        let mut trunks: Vec<Trunk> = Vec::with_capacity(self.spans.len());
        for stub in stubs() {
            if let Some(trunk) = trunks.iter_mut().find(|trunk| trunk.carrier == stub.carrier) {
                trunk.top = trunk.top.min(stub.row);
                trunk.bottom = trunk.bottom.max(stub.row);
                trunk.stub_count += 1;
            } else {
                trunks.push(Trunk { carrier: stub.carrier, top: stub.row, bottom: stub.row, stub_count: 1 });
            }
        }
        // `tangles[left * count + right]` is what it costs to have the one carrier's trunk left of the other's.
        let count = self.spans.len();
        let mut tangles = vec![0; count * count];
        for stub in stubs() {
            let is_passed = |trunk: &&Trunk| (trunk.top..=trunk.bottom).contains(&stub.row);
            for trunk in trunks.iter().filter(|trunk| trunk.carrier != stub.carrier).filter(is_passed) {
                if stub.side == Side::Left {
                    tangles[trunk.carrier * count + stub.carrier] += 1;
                } else {
                    let is_met = stubs().any(|other| other.row == stub.row && other.carrier == trunk.carrier);
                    tangles[stub.carrier * count + trunk.carrier] += if is_met { CLASH } else { 1 };
                }
            }
        }
        let tangle = |left: &Trunk, right: &Trunk| tangles[left.carrier * count + right.carrier];
        let mut total = 0;
        for index in 1..trunks.len() {
            let trunk = &trunks[index];
            let cost_at = |place: usize| {
                let to_the_left = trunks[..place].iter().map(|other| tangle(other, trunk));
                to_the_left
                    .chain(trunks[place..index].iter().map(|other| tangle(trunk, other)))
                    .sum::<usize>()
            };
            let (cost, place) = (0..=index).map(|place| (cost_at(place), place)).min().unwrap_or_default();
            total += cost;
            trunks[place..=index].rotate_right(1);
        }
        Channel { trunks, crossings: total % CLASH, clashes: total / CLASH }
    }
}

/// A clash counts as more crossings than any channel can have.
const CLASH: usize = 1 << 16;

pub struct Channel {
    /// From left to right.
    pub trunks: Vec<Trunk>,
    pub crossings: usize,
    /// The number of places where the stubs of two carriers lie on each other.
    pub clashes: usize,
}

#[derive(Clone, Copy)]
pub struct Trunk {
    pub carrier: usize,
    pub top: usize,
    pub bottom: usize,
    pub stub_count: usize,
}

impl Trunk {
    /// Whether the carrier only runs straight across the channel.
    pub fn is_straight(&self) -> bool {
        self.top == self.bottom && self.stub_count > 1
    }
}
