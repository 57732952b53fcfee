//! Draws the contour lines of a heat map, and writes its level on each.

use super::canvas::{Anchor, Canvas, Point};
use super::palette::{BLACK, WHITE, lightness};
use super::plot_area::PlotArea;
use super::text::{self, FONT_SIZE};
use plotters::style::RGBColor;

const LINE_WIDTH: f64 = 0.7;
/// A line is white on a colour whose lightness, from 0 to 255, is below this.
const DARK: f64 = 125.0;
/// A label stands on a white patch, which reaches this far beyond its text.
const PATCH_MARGIN: f64 = 1.0;
const PATCH_OPACITY: f64 = 0.88;
/// So many places along a line are tried for its label.
const PLACES: usize = 41;
/// Each level is written on at most this many of its lines, the longest first.
const MAX_LABELS: usize = 3;
/// A line gets a label only if it is this many times as long as the label is wide, or as the first of its level, high.
const MIN_LENGTH: f64 = 2.5;

/// A shorter line than this would look like a speck of dirt.
const MIN_VISIBLE_LENGTH: f64 = 10.0;
/// Lines that are closer than this for most of their length leave no room for their labels.
const MIN_SPACING: f64 = 9.0;

/// The marks on a map's cells, which labels keep clear of.
pub struct Obstacles {
    pub marks: Vec<PlotArea>,
    /// Whether a label that has no better place may cover them.
    pub may_cover: bool,
}

/// The lines of one level, in points on the page.
pub struct Contour {
    pub level: f64,
    pub label: String,
    /// The colour that the map has at this level.
    pub background: RGBColor,
    pub lines: Vec<Vec<Point>>,
}

impl Contour {
    pub fn colour(&self) -> RGBColor {
        if lightness(self.background) < DARK { WHITE } else { BLACK }
    }

    pub fn draw_lines(&self, canvas: &mut Canvas) {
        for line in &self.lines {
            canvas.line(line.clone(), self.colour(), LINE_WIDTH);
        }
    }
}

pub fn is_visible(line: &[Point]) -> bool {
    length(line) >= MIN_VISIBLE_LENGTH
}

/// Leaves out each contour that runs close beside the last one that was kept, as happens where the values jump.
pub fn without_crowding(mut contours: Vec<Contour>) -> Vec<Contour> {
    contours.dedup_by(|next, kept| {
        let is_close = |point: &&Point| {
            let space = PlotArea::around(**point, MIN_SPACING, MIN_SPACING);
            kept.lines.iter().any(|line| !space.clip(line).is_empty())
        };
        let points = || next.lines.iter().flatten();
        2 * points().filter(is_close).count() > points().count()
    });
    contours
}

/// Writes each label near the middle of its line. It covers no other label, and as few marks and other contours as it can.
pub fn draw_labels(canvas: &mut Canvas, area: PlotArea, contours: &[Contour], obstacles: &Obstacles) {
    let mut taken: Vec<PlotArea> = Vec::new();
    let marks_under = |patch: &PlotArea| obstacles.marks.iter().filter(|mark| mark.overlaps(patch)).count();
    for contour in contours {
        let width = text::width(&contour.label);
        let patch_at = |centre: Point| {
            PlotArea::around(centre, width / 2.0 + PATCH_MARGIN, FONT_SIZE / 2.0 + PATCH_MARGIN / 2.0)
        };
        let covered = |patch: &PlotArea| {
            let others = contours.iter().filter(|other| other.level != contour.level);
            let lines = others.flat_map(|other| &other.lines).filter(|line| !patch.clip(line).is_empty());
            (marks_under(patch), lines.count())
        };
        let mut lines: Vec<(f64, &Vec<Point>)> =
            contour.lines.iter().map(|line| (length(line), line)).collect();
        lines.sort_unstable_by(|(first, _), (second, _)| second.total_cmp(first));
        for (rank, (length, line)) in lines.into_iter().take(MAX_LABELS).enumerate() {
            if length < MIN_LENGTH * if rank == 0 { FONT_SIZE } else { width } {
                break;
            }
            let is_free = |centre: &Point| {
                let patch = patch_at(*centre);
                area.encloses(&patch)
                    && (obstacles.may_cover || marks_under(&patch) == 0)
                    && !taken.iter().any(|other| other.overlaps(&patch))
            };
            let places =
                shares_from_the_middle().map(|share| point_along(line, share * length)).filter(is_free);
            if let Some(centre) = places.min_by_key(|centre| covered(&patch_at(*centre))) {
                let PlotArea { left, right, top, bottom } = patch_at(centre);
                canvas.polygon(
                    vec![(left, top), (right, top), (right, bottom), (left, bottom)],
                    WHITE,
                    PATCH_OPACITY,
                );
                canvas.text(std::slice::from_ref(&contour.label), centre, Anchor::Middle);
                taken.push(PlotArea::around(centre, width / 2.0 + 3.0 * PATCH_MARGIN, FONT_SIZE));
            }
        }
    }
}

/// Returns shares of a line's length, from the middle outwards to both ends in turn.
fn shares_from_the_middle() -> impl Iterator<Item = f64> {
    (1..=PLACES).map(|place| 0.5 + [1.0, -1.0][place % 2] * (place / 2) as f64 / PLACES as f64)
}

fn distance((x, y): Point, (other_x, other_y): Point) -> f64 {
    (x - other_x).hypot(y - other_y)
}

fn length(line: &[Point]) -> f64 {
    line.windows(2).map(|ends| distance(ends[0], ends[1])).sum()
}

fn point_along(line: &[Point], mut remaining: f64) -> Point {
    for (&(x, y), &(next_x, next_y)) in line.iter().zip(&line[1..]) {
        let length = distance((x, y), (next_x, next_y));
        if remaining < length {
            return (x + (next_x - x) * remaining / length, y + (next_y - y) * remaining / length);
        }
        remaining -= length;
    }
    line[line.len() - 1]
}
