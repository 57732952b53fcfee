//! The marks on points and cells whose run was flagged, and on cells whose colour was clipped. They are black and white,
//! and differ in shape, so that they show on any colour and in grey.

use super::canvas::{Canvas, Point};
use super::palette::{BLACK, WHITE};
use super::plot_area::PlotArea;
use crate::report::figure::{Beyond, Flags};
use indexmap::IndexSet;
use std::collections::BTreeMap;
use std::f64::consts::TAU;

/// The shapes of the first kinds of flag.
const CIRCLE: usize = 0;
const SQUARE: usize = 1;
const DIAMOND: usize = 2;
/// All further kinds of flag share this shape.
const STAR: usize = 3;
const EDGE_WIDTH: f64 = 0.6;
/// The radius of a mark in a legend, and the greatest on a map.
pub const RADIUS: f64 = 2.2;
/// The radius of a mark is this share of a cell's shorter side, but no less than `MIN_MARK_RADIUS`.
const MARK_SHARE: f64 = 0.2;
pub const MIN_MARK_RADIUS: f64 = 1.4;
/// The marks of one cell stand this many radii apart, and the single marks of different cells at least `SPACING` radii.
const PITCH: f64 = 2.8;
const SPACING: f64 = 4.2;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Shape {
    Flag(usize),
    Above,
    Below,
}

impl From<Beyond> for Shape {
    fn from(side: Beyond) -> Self {
        if side == Beyond::Above { Self::Above } else { Self::Below }
    }
}

impl Shape {
    /// Returns the shapes for the flags of one point or cell.
    pub fn of_flags(flags: &Flags, point: usize) -> Vec<Self> {
        let mut shapes: Vec<Self> =
            flags.kinds_at(point).map(|(place, _)| Self::Flag(place.min(STAR))).collect();
        shapes.sort_unstable();
        shapes.dedup();
        shapes
    }

    fn corners(self, (x, y): Point, radius: f64) -> Vec<Point> {
        // The corners lie in turn at these multiples of the radius, which give all shapes about the same weight.
        let (count, first_turn, distances): (usize, f64, [f64; 2]) = match self {
            Self::Flag(CIRCLE) => (16, 0.0, [1.0; 2]),
            Self::Flag(SQUARE) => (4, 0.125, [1.25; 2]),
            Self::Flag(DIAMOND) => (4, 0.0, [1.25; 2]),
            Self::Flag(_) => (10, 0.0, [1.5, 0.7]),
            Self::Above => (3, 0.0, [1.45; 2]),
            Self::Below => (3, 0.5, [1.45; 2]),
        };
        let corner = |index: usize| {
            let angle = TAU * (first_turn + index as f64 / count as f64);
            let distance = radius * distances[index % 2];
            (x + distance * angle.sin(), y - distance * angle.cos())
        };
        (0..count).map(corner).collect()
    }

    /// Draws the shape around a point of a line, which stays visible.
    pub fn draw_hollow(self, canvas: &mut Canvas, centre: Point, radius: f64) {
        canvas.line(closed(self.corners(centre, radius)), BLACK, EDGE_WIDTH);
    }

    /// Draws the shape on a cell. Its edge shows on a light colour and its inside on a dark one, or the other way round.
    pub fn draw_filled(self, canvas: &mut Canvas, centre: Point, radius: f64) {
        let (inside, edge) = if self == Self::Above { (BLACK, WHITE) } else { (WHITE, BLACK) };
        let corners = self.corners(centre, radius);
        canvas.polygon(corners.clone(), inside, 1.0);
        canvas.line(closed(corners), edge, EDGE_WIDTH * radius / RADIUS);
    }
}

/// The arrangement of the marks of one cell, in rows.
pub struct Cluster {
    columns: usize,
    rows: usize,
    pub radius: f64,
}

impl Cluster {
    /// Chooses the rows in which so many marks can be largest in a cell of this width and height.
    pub fn new(count: usize, (width, height): Point) -> Self {
        let in_rows = |rows: usize| {
            let columns = count.div_ceil(rows);
            let fitting = (width / columns as f64).min(height / rows as f64) / PITCH;
            Self { columns, rows, radius: fitting.min(MARK_SHARE * width.min(height)).min(RADIUS) }
        };
        let larger = |best: Self, next: Self| if next.radius > best.radius { next } else { best };
        let best = (2..=count).map(in_rows).fold(in_rows(1), larger);
        Self { radius: best.radius.max(MIN_MARK_RADIUS), ..best }
    }

    /// Returns how many cells of this width and height the marks take, across and up.
    pub fn cells_needed(&self, (width, height): Point) -> (usize, usize) {
        let needed = |marks: usize, size: f64| {
            // Marks that just fill their cell must not take two because of rounding.
            let length = (PITCH * marks as f64 - 0.01).max(SPACING) * self.radius;
            (length / size).ceil().max(1.0) as usize
        };
        (needed(self.columns, width), needed(self.rows, height))
    }

    /// Draws the marks around a point, and returns the space that they take.
    pub fn draw(&self, canvas: &mut Canvas, shapes: &[Shape], (x, y): Point) -> PlotArea {
        let offset =
            |index: usize, count: usize| PITCH * self.radius * (index as f64 - (count - 1) as f64 / 2.0);
        for (row, shapes) in shapes.chunks(self.columns).enumerate() {
            for (column, shape) in shapes.iter().enumerate() {
                shape.draw_filled(
                    canvas,
                    (x + offset(column, shapes.len()), y + offset(row, self.rows)),
                    self.radius,
                );
            }
        }
        PlotArea::around((x, y), self.radius - offset(0, self.columns), self.radius - offset(0, self.rows))
    }
}

/// The first side is drawn twice, so that all corners are joined alike.
fn closed(mut corners: Vec<Point>) -> Vec<Point> {
    corners.extend_from_within(..2);
    corners
}

/// Returns the legend's entry for each shape that these points have.
pub fn flag_entries<'a>(points: impl Iterator<Item = (&'a Flags, usize)>) -> Vec<(Shape, String)> {
    let mut kinds = BTreeMap::<usize, IndexSet<&str>>::new();
    for (place, kind) in points.flat_map(|(flags, point)| flags.kinds_at(point)) {
        kinds.entry(place.min(STAR)).or_default().insert(kind);
    }
    let entry =
        |(shape, kinds)| (Shape::Flag(shape), format!("flagged: {}", Vec::from_iter(kinds).join(" or ")));
    kinds.into_iter().map(entry).collect()
}
