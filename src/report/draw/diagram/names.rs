//! Finds a free place for each carrier's name, just above one of its lines or else just below.

use super::geometry::{Geometry, Layout, Rectangle};
use super::strokes::{self, HEAD_HALF_WIDTH, HEAD_LENGTH, Strokes};
use super::wiring::{Side, Stub};
use crate::report::draw::text::{self, LINE_HEIGHT};
use crate::sorting::Order;
use indexmap::IndexSet;

/// The space between a name and its own line, and the least between it and anything else.
const LIFT: f64 = 2.0;
const CLEARANCE: f64 = 2.0;
/// A name keeps this far from a line on its other side, so that it is clear which line it names. Readers
/// expect a name above its line, so one below keeps twice as far.
const FAR_CLEARANCE: f64 = 4.0;
/// The distance between the places that are tried along a line.
const STEP: f64 = 1.0;
/// A longer name goes into the legend rather than widen a channel.
const MAX_ROOM: f64 = 90.0;

pub struct Name {
    pub lines: Vec<String>,
    pub area: Rectangle,
    is_above: bool,
}

/// Returns the place of each carrier's name, if there is one.
pub fn place(layout: &Layout, geometry: &Geometry, strokes: &[Strokes]) -> Vec<Option<Name>> {
    let boundary = geometry.boundary;
    let mut obstacles = geometry.parts.clone();
    obstacles.extend([
        Rectangle { right: boundary.left, ..boundary },
        Rectangle { left: boundary.right, ..boundary },
        Rectangle { left: 0.0, top: 0.0, right: f64::INFINITY, bottom: boundary.top - CLEARANCE },
        Rectangle {
            left: 0.0,
            top: boundary.bottom + CLEARANCE,
            right: f64::INFINITY,
            bottom: f64::INFINITY,
        },
    ]);
    for carrier in strokes {
        obstacles.extend(carrier.horizontals.iter().chain(&carrier.verticals));
        for head in &carrier.arrowheads {
            let (x, y) = head.tip;
            let (right, down) = head.direction;
            let (x, y) = (x - right * HEAD_LENGTH / 2.0, y - down * HEAD_LENGTH / 2.0);
            obstacles.push(Rectangle { left: x, top: y, right: x, bottom: y }.grown(HEAD_HALF_WIDTH - 0.5));
        }
    }
    let mut names = Vec::new();
    for (carrier, strokes) in layout.circuit.carriers.iter().zip(strokes) {
        let mut lines = strokes.horizontals.clone();
        lines.order_by(|first, second| (second.right - second.left).total_cmp(&(first.right - first.left)));
        let spellings = spellings(&carrier.name);
        let name = [true, false].into_iter().find_map(|is_above| {
            spellings.iter().find_map(|spelling| {
                let area = lines.iter().find_map(|line| free_area(spelling, line, is_above, &obstacles))?;
                Some(Name { lines: spelling.clone(), area, is_above })
            })
        });
        obstacles.extend(name.iter().map(|name| name.area));
        names.push(name);
    }
    names
}

/// Returns a name on one line, and on two if it has several words.
fn spellings(name: &str) -> Vec<Vec<String>> {
    let whole = text::wrap(name, f64::INFINITY, 1);
    let halves = text::wrap_words(name, 0.6 * text::max_width(&whole), 3);
    if halves.len() == 2 { vec![whole, halves] } else { vec![whole] }
}

/// Returns the middle of the longest stretch beside a line in which the text is clear of all obstacles.
fn free_area(
    text: &[String],
    line: &Rectangle,
    is_above: bool,
    obstacles: &[Rectangle],
) -> Option<Rectangle> {
    let width = text::max_width(text);
    let height = LINE_HEIGHT * text.len() as f64;
    let top = if is_above { line.top - LIFT - height } else { line.top + LIFT };
    let bottom = top + height;
    let (clear_top, clear_bottom) =
        if is_above { (top - FAR_CLEARANCE, bottom) } else { (top, bottom + 2.0 * FAR_CLEARANCE) };
    let area = |step: usize| {
        let left = line.left + STEP * step as f64;
        Rectangle { left, top, right: left + width, bottom }
    };
    let is_free = |area: Rectangle| {
        let with_clearance = Rectangle { top: clear_top, bottom: clear_bottom, ..area.grown(CLEARANCE) };
        !obstacles.iter().any(|obstacle| obstacle.meets(&with_clearance))
    };
    let steps = (0..).take_while(|&step| area(step).right <= line.right);
    let free: Vec<usize> = steps.filter(|&step| is_free(area(step))).collect();
    let longest = free.chunk_by(|step, next| step + 1 == *next).max_by_key(|run| run.len())?;
    Some(area(longest[longest.len() / 2]))
}

/// How well a carrier is named, from the best to the worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Naming {
    Above,
    OnTwoLines,
    Below,
    ByNamesake,
    InLegend,
}

fn namings(layout: &Layout, width: f64) -> Vec<Naming> {
    let geometry = layout.geometry(width);
    let names = place(layout, &geometry, &strokes::of_carriers(layout, &geometry));
    let naming = |(carrier, name): (usize, Option<Name>)| match name {
        Some(name) if !name.is_above => Naming::Below,
        Some(name) if name.lines.len() > 1 => Naming::OnTwoLines,
        Some(_) => Naming::Above,
        None if layout.circuit.has_namesake(carrier) => Naming::ByNamesake,
        None => Naming::InLegend,
    };
    names.into_iter().enumerate().map(naming).collect()
}

/// Widens channels wherever `width` allows it and the names gain by it. Returns how many are left for a legend.
pub fn make_room(layout: &mut Layout, width: f64) -> usize {
    let worst_first = |namings: &[Naming]| {
        let mut sorted = namings.to_vec();
        sorted.order_by(|first, second| second.cmp(first));
        sorted
    };
    let last = layout.name_widths.len() - 1;
    let mut current = namings(layout, width);
    for (carrier, node) in layout.circuit.carriers.iter().enumerate() {
        // The room lies left of a channel's trunks, but in the last channel right of them.
        let crosses_room =
            |stub: &&Stub| stub.carrier == carrier && (stub.side == Side::Right) == (stub.channel == last);
        let channels: IndexSet<usize> =
            layout.wiring.stubs.iter().filter(crosses_room).map(|stub| stub.channel).collect();
        for spelling in spellings(&node.name) {
            let room = text::max_width(&spelling) + 2.0 * CLEARANCE + STEP;
            for &channel in &channels {
                if room > MAX_ROOM || current[carrier] == Naming::Above {
                    break;
                }
                let before = layout.name_widths[channel];
                layout.name_widths[channel] = before.max(room);
                // The room is taken from the spare width, in which another name may have stood.
                match (layout.min_width() <= width).then(|| namings(layout, width)) {
                    Some(now) if worst_first(&now) < worst_first(&current) => current = now,
                    _ => layout.name_widths[channel] = before,
                }
            }
        }
    }
    current.into_iter().filter(|naming| *naming == Naming::InLegend).count()
}
