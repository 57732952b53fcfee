//! Turns the rows, columns and channels of a placed circuit into lengths.

use super::circuit::{Circuit, Placement};
use super::wiring::{Side, Trunk, Wiring};
use crate::report::draw::canvas::{MARGIN, Point};
use crate::report::draw::text::{self, LINE_HEIGHT};
use crate::report::figure::Role;

const MAX_LABEL_LINES: usize = 6;
const LABEL_PADDING: f64 = 3.5;
/// This leaves room for the headings, and for a hub that has nothing inside.
const MIN_COLUMN_WIDTH: f64 = 32.0;
/// The height of the rim of a store's cylinder.
pub const RIM: f64 = 4.0;
/// A carrier's name fits between two lines that are this far apart.
const ROW_PITCH: f64 = 16.0;
const PART_GAP: f64 = 8.0;
/// The length of the line by which a store hangs from its bus.
const STEM: f64 = 17.0;
const TRACK_PITCH: f64 = 6.0;
/// The least length of a stub, which has room for one arrowhead, or for two.
const LEAD: f64 = 9.0;
const TWO_WAY_LEAD: f64 = 14.0;
/// The space between the hub's boundary and what it encloses.
const BOUNDARY_GAP: f64 = 7.0;
/// The space between the headings and the boundary.
const HEADING_GAP: f64 = 3.0;
/// Spare width lengthens the lines of a channel by at most this. The rest is left blank on both sides.
const MAX_STRETCH: f64 = 44.0;

#[derive(Clone, Copy)]
pub struct Rectangle {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Rectangle {
    pub fn centre(&self) -> Point {
        ((self.left + self.right) / 2.0, (self.top + self.bottom) / 2.0)
    }

    pub fn grown(&self, by: f64) -> Self {
        Self { left: self.left - by, top: self.top - by, right: self.right + by, bottom: self.bottom + by }
    }

    pub fn meets(&self, other: &Self) -> bool {
        self.left < other.right
            && other.left < self.right
            && self.top < other.bottom
            && other.top < self.bottom
    }
}

/// The trunks of a channel, on vertical tracks. Trunks that have no row in common share a track.
struct Tracks {
    trunks: Vec<(Trunk, usize)>,
    width: f64,
    left_lead: f64,
    right_lead: f64,
}

impl Tracks {
    fn new(wiring: &Wiring, channel: usize) -> Self {
        let mut trunks: Vec<(Trunk, usize)> = Vec::new();
        for trunk in wiring.channel(channel).trunks {
            let is_in_the_way = |other: &Trunk| {
                !trunk.is_straight()
                    && !other.is_straight()
                    && other.top <= trunk.bottom
                    && trunk.top <= other.bottom
            };
            let track =
                trunks.iter().filter(|(other, _)| is_in_the_way(other)).map(|(_, track)| track + 1).max();
            trunks.push((trunk, track.unwrap_or(0)));
        }
        let lead = |side: Side| {
            let stubs = wiring.stubs.iter().filter(|stub| stub.channel == channel && stub.side == side);
            if stubs.flat_map(|stub| stub.port).any(|port| port.takes && port.gives) {
                TWO_WAY_LEAD
            } else {
                LEAD
            }
        };
        let width = TRACK_PITCH * trunks.iter().map(|(_, track)| *track).max().unwrap_or(0) as f64;
        Self { trunks, width, left_lead: lead(Side::Left), right_lead: lead(Side::Right) }
    }
}

/// A placed and routed circuit with its labels, before any spare width is shared out.
pub struct Layout<'a> {
    pub circuit: &'a Circuit<'a>,
    pub placement: Placement,
    pub wiring: Wiring,
    pub labels: Vec<Vec<String>>,
    tracks: Vec<Tracks>,
    /// The width that each channel sets aside for the names of carriers.
    pub name_widths: Vec<f64>,
}

/// Where everything is on the page.
pub struct Geometry {
    pub parts: Vec<Rectangle>,
    pub boundary: Rectangle,
    /// The columns, which are as high as the boundary.
    pub columns: Vec<Rectangle>,
    /// The y of each row.
    pub rows: Vec<f64>,
    /// The trunks of each channel, each with its x.
    pub trunks: Vec<Vec<(Trunk, f64)>>,
}

impl<'a> Layout<'a> {
    pub fn new(circuit: &'a Circuit<'a>, placement: Placement, label_width: f64) -> Self {
        let wiring = Wiring::new(circuit, &placement);
        let channels = placement.column_count - 1;
        let tracks = (0..channels).map(|channel| Tracks::new(&wiring, channel)).collect();
        let label = |name: &str| text::wrap_words(name, label_width, MAX_LABEL_LINES);
        let labels = circuit.parts.iter().map(|part| label(&part.node.name)).collect();
        Self { circuit, placement, wiring, labels, tracks, name_widths: vec![0.0; channels] }
    }

    fn column_width(&self, column: usize) -> f64 {
        let labels = self.labels.iter().zip(&self.placement.cells).filter(|(_, cell)| cell.column == column);
        width_around(labels.flat_map(|(label, _)| label))
    }

    pub fn min_width(&self) -> f64 {
        let columns: f64 = (0..self.placement.column_count).map(|column| self.column_width(column)).sum();
        let channels: f64 =
            self.tracks.iter().map(|tracks| tracks.left_lead + tracks.width + tracks.right_lead).sum();
        2.0 * (MARGIN + BOUNDARY_GAP) + columns + channels + self.name_widths.iter().sum::<f64>()
    }

    /// Returns how far a part reaches above its first row, and below its last.
    fn overhang(&self, index: usize) -> f64 {
        let part = &self.circuit.parts[index];
        let rim = if part.node.role == Role::Store { 1.5 * RIM } else { 0.0 };
        let height = LINE_HEIGHT * self.labels[index].len() as f64 + 2.0 * LABEL_PADDING + rim;
        (height - ROW_PITCH * (part.rows() - 1) as f64).max(ROW_PITCH) / 2.0
    }

    /// Puts each row as high as the rows above it allow. Returns their y, and the bottom of the lowest thing.
    fn rows(&self) -> (Vec<f64>, f64) {
        struct Item {
            column: usize,
            first_row: usize,
            last_row: usize,
            overhang: f64,
            /// The carrier of a bus, or of a store that hangs from one.
            carrier: Option<usize>,
            is_bus: bool,
        }
        let mut items = Vec::new();
        for (index, (part, cell)) in self.circuit.parts.iter().zip(&self.placement.cells).enumerate() {
            items.push(Item {
                column: cell.column,
                first_row: cell.row,
                last_row: cell.row + part.rows() - 1,
                overhang: self.overhang(index),
                carrier: part
                    .free_port()
                    .filter(|_| self.wiring.hanging.contains(&index))
                    .map(|port| port.carrier),
                is_bus: false,
            });
        }
        for (carrier, (span, &row)) in self.wiring.spans.iter().zip(&self.placement.bus_rows).enumerate() {
            let carrier = Some(carrier);
            let bus =
                |column| Item { column, first_row: row, last_row: row, overhang: 0.0, carrier, is_bus: true };
            items.extend(span.columns().map(bus));
        }
        let gap = |upper: &Item, lower: &Item| match lower.is_bus {
            _ if upper.carrier.is_some() && upper.carrier == lower.carrier => STEM,
            true => ROW_PITCH,
            false => PART_GAP,
        };
        let mut rows: Vec<f64> = Vec::new();
        for row in 0..self.placement.row_count {
            let mut y = rows.last().map_or(HEADING_GAP + ROW_PITCH, |above| above + ROW_PITCH);
            for item in items.iter().filter(|item| item.first_row == row) {
                y = y.max(HEADING_GAP + BOUNDARY_GAP + item.overhang);
                for upper in items.iter().filter(|upper| upper.column == item.column && upper.last_row < row)
                {
                    y = y.max(rows[upper.last_row] + upper.overhang + gap(upper, item) + item.overhang);
                }
            }
            rows.push(y);
        }
        let bottom = items.iter().map(|item| rows[item.last_row] + item.overhang).fold(0.0, f64::max);
        (rows, bottom)
    }

    /// `width` must be at least the least width.
    pub fn geometry(&self, width: f64) -> Geometry {
        let (rows, lowest) = self.rows();
        let channels = self.tracks.len();
        let spare = width - self.min_width();
        let stretch = (spare / channels as f64).min(MAX_STRETCH);
        let mut boundary =
            Rectangle { left: 0.0, top: HEADING_GAP, right: 0.0, bottom: lowest + BOUNDARY_GAP };
        let mut x = MARGIN + (spare - stretch * channels as f64) / 2.0;
        let mut columns = Vec::new();
        let mut trunks = Vec::new();
        for (index, tracks) in self.tracks.iter().enumerate() {
            columns.push(Rectangle { left: x, right: x + self.column_width(index), ..boundary });
            x += self.column_width(index) + tracks.left_lead + stretch / 2.0;
            // The names of the carriers that enter or leave the hub stand outside its boundary.
            let is_last = index == channels - 1;
            if !is_last {
                x += self.name_widths[index];
            }
            if index == 0 {
                boundary.left = x;
                x += BOUNDARY_GAP;
            }
            trunks.push(
                tracks.trunks.iter().map(|&(trunk, track)| (trunk, x + TRACK_PITCH * track as f64)).collect(),
            );
            x += tracks.width;
            if is_last {
                boundary.right = x + BOUNDARY_GAP;
                x += BOUNDARY_GAP + self.name_widths[index];
            }
            x += tracks.right_lead + stretch / 2.0;
        }
        columns.push(Rectangle { left: x, right: x + self.column_width(channels), ..boundary });
        let placed = self.circuit.parts.iter().zip(&self.placement.cells).enumerate();
        let parts = placed.map(|(index, (part, cell))| {
            let Rectangle { left, right, .. } = columns[cell.column];
            // A store that hangs has no stubs to reach, and so need not fill its column.
            let is_hanging = self.wiring.hanging.contains(&index);
            let inset =
                if is_hanging { (right - left - width_around(&self.labels[index])) / 2.0 } else { 0.0 };
            Rectangle {
                left: left + inset,
                top: rows[cell.row] - self.overhang(index),
                right: right - inset,
                bottom: rows[cell.row + part.rows() - 1] + self.overhang(index),
            }
        });
        Geometry { parts: parts.collect(), boundary, columns, rows, trunks }
    }
}

fn width_around<'a>(lines: impl IntoIterator<Item = &'a String>) -> f64 {
    (text::max_width(lines) + 2.0 * LABEL_PADDING).max(MIN_COLUMN_WIDTH)
}
