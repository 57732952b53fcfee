//! The plot area is the rectangle of a panel that holds the data. It maps values to points, clips lines, and draws the
//! axes along its edges.

use super::canvas::{Anchor, Canvas, MARGIN, Point};
use super::palette::{BLACK, GRID};
use super::scale::{MAX_LABEL_WIDTH, Scale, Tick};
use super::text::{self, LINE_HEIGHT};

/// The space to the right of a plot area, which leaves some width for half of the last tick label.
pub const RIGHT_MARGIN: f64 = 10.0;
const TICK_LENGTH: f64 = 2.5;
const MAX_AXIS_LABEL_LINES: usize = 3;
/// A point this close to the area counts as inside, so that rounding does not hide data on its edge.
const INSIDE_TOLERANCE: f64 = 1e-6;
/// Lines are clipped this far outside the area, so that one that runs along an edge is kept.
const CLIP_TOLERANCE: f64 = 1e-7;

/// What a panel must respect so that its plot area lines up with those of its neighbours.
#[derive(Clone, Copy)]
pub struct Alignment {
    pub min_left: f64,
    /// The height of the plot area. Without one, the panel chooses its own.
    pub height: Option<f64>,
    /// A limit on that height, which makes the figure fit on a page. Bars and dots then take the least room that they can.
    pub max_height: Option<f64>,
}

impl Alignment {
    pub fn height_or(self, usual: f64) -> f64 {
        self.height.unwrap_or(usual).min(self.max_height.unwrap_or(f64::INFINITY))
    }
}

/// Where a panel was drawn.
pub struct DrawnPanel {
    /// Diagrams have no plot area.
    pub area: Option<PlotArea>,
    pub bottom: f64,
}

#[derive(Clone, Copy)]
pub struct PlotArea {
    pub left: f64,
    pub right: f64,
    pub top: f64,
    pub bottom: f64,
}

/// Returns the width that a vertical axis of this height needs for its labels.
pub fn left_margin(scale: &Scale, label: &str, height: f64) -> f64 {
    let lines = text::wrap(label, height, MAX_AXIS_LABEL_LINES).len();
    MARGIN + LINE_HEIGHT * lines as f64 + scale.label_width() + 8.0
}

impl PlotArea {
    pub fn around((x, y): Point, half_width: f64, half_height: f64) -> Self {
        Self { left: x - half_width, right: x + half_width, top: y - half_height, bottom: y + half_height }
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        self.left < other.right
            && other.left < self.right
            && self.top < other.bottom
            && other.top < self.bottom
    }

    pub fn encloses(&self, other: &Self) -> bool {
        self.contains((other.left, other.top)) && self.contains((other.right, other.bottom))
    }

    pub fn x(&self, scale: &Scale, value: f64) -> f64 {
        self.left + scale.position(value) * (self.right - self.left)
    }

    pub fn y(&self, scale: &Scale, value: f64) -> f64 {
        self.bottom - scale.position(value) * (self.bottom - self.top)
    }

    /// Returns the nearest point inside the area.
    pub fn clamp(&self, (x, y): Point) -> Point {
        (x.min(self.right).max(self.left), y.min(self.bottom).max(self.top))
    }

    pub fn contains(&self, (x, y): Point) -> bool {
        let (inside_x, inside_y) = self.clamp((x, y));
        (inside_x - x).abs() + (inside_y - y).abs() < INSIDE_TOLERANCE
    }

    /// Returns the parts of a polyline that lie inside the area, by the Liang–Barsky method.
    pub fn clip(&self, points: &[Point]) -> Vec<Vec<Point>> {
        if points.iter().all(|point| self.contains(*point)) {
            return vec![points.to_vec()];
        }
        let mut parts: Vec<Vec<Point>> = Vec::new();
        for (&(x, y), &(next_x, next_y)) in points.iter().zip(&points[1..]) {
            let dx = next_x - x;
            let dy = next_y - y;
            // The segment is inside from the share `entry` of its length to the share `exit`.
            let mut entry = 0.0_f64;
            let mut exit = 1.0_f64;
            for (start, change, min, max) in [(x, dx, self.left, self.right), (y, dy, self.top, self.bottom)]
            {
                let at_min = (min - CLIP_TOLERANCE - start) / change;
                let at_max = (max + CLIP_TOLERANCE - start) / change;
                entry = entry.max(at_min.min(at_max));
                exit = exit.min(at_min.max(at_max));
            }
            let at = |share: f64| (x + share * dx, y + share * dy);
            match parts.last_mut() {
                _ if entry > exit => {}
                Some(part) if entry == 0.0 => part.push(at(exit)),
                _ => parts.push(vec![at(entry), at(exit)]),
            }
        }
        parts
    }

    pub fn draw_frame(&self, canvas: &mut Canvas) {
        canvas.outline((self.left, self.top), (self.right, self.bottom), BLACK, 0.5);
    }

    /// Draws the horizontal axis, and returns the bottom of its label.
    pub fn draw_x_axis(&self, canvas: &mut Canvas, scale: &Scale, label: &str, grid: Grid) -> f64 {
        let width = self.right - self.left;
        let width_per_tick = width / scale.ticks.len().max(1) as f64 - 2.0;
        let mut height = 0.0_f64;
        for Tick { value, label } in &scale.ticks {
            let x = self.x(scale, *value);
            if grid == Grid::Shown {
                canvas.line(vec![(x, self.top), (x, self.bottom)], GRID, 0.4);
            }
            canvas.line(vec![(x, self.bottom), (x, self.bottom + TICK_LENGTH)], BLACK, 0.5);
            // Names are wrapped, but numbers are not. The last label moves left if it would leave the page.
            let max_width =
                if label.starts_with(char::is_alphabetic) { width_per_tick } else { canvas.width };
            let centre = x.min(canvas.width - 1.0 - text::width(label).min(max_width) / 2.0);
            height =
                height.max(canvas.paragraph(label, (centre, self.bottom + 3.5), max_width, Anchor::Middle));
        }
        let top = self.bottom + 5.0 + height;
        top + canvas.paragraph(label, ((self.left + self.right) / 2.0, top), width, Anchor::Middle)
    }

    pub fn draw_y_axis(&self, canvas: &mut Canvas, scale: &Scale, label: &str, grid: Grid) {
        for Tick { value, label } in &scale.ticks {
            let y = self.y(scale, *value);
            if grid == Grid::Shown {
                canvas.line(vec![(self.left, y), (self.right, y)], GRID, 0.4);
            }
            canvas.line(vec![(self.left - TICK_LENGTH, y), (self.left, y)], BLACK, 0.5);
            canvas.text(&text::wrap(label, MAX_LABEL_WIDTH, 1), (self.left - 4.0, y), Anchor::End);
        }
        let lines = text::wrap(label, self.bottom - self.top, MAX_AXIS_LABEL_LINES);
        let centre = (MARGIN + LINE_HEIGHT * lines.len() as f64 / 2.0, (self.top + self.bottom) / 2.0);
        canvas.text(&lines, centre, Anchor::Vertical);
    }
}

/// Whether the ticks of an axis continue across the plot area as grid lines.
#[derive(Clone, Copy, PartialEq)]
pub enum Grid {
    Shown,
    Hidden,
}
