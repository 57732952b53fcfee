//! Writes short labels beside the points of a line chart, where they cover no line, point or other label.

use super::canvas::{Anchor, Canvas, Point};
use super::plot_area::PlotArea;
use super::text::{self, FONT_SIZE};

/// The distance from a point to its label, which clears the largest symbol.
const GAP: f64 = 4.5;
/// Labels keep this far from each other and from the data.
const CLEARANCE: f64 = 1.5;
/// A longer label is shortened.
const MAX_WIDTH: f64 = 120.0;
/// The sides of a point that are tried in turn, to the right and down the page.
const SIDES: [Point; 8] =
    [(1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0), (1.0, 1.0), (1.0, 0.0), (-1.0, 0.0), (0.0, -1.0), (0.0, 1.0)];
/// A label at a corner of its point stands at this share of [`GAP`] in each direction.
const CORNER_SHARE: f64 = 0.75;
/// A label plainly belongs to its point if every other point is this many times as far from the label's centre.
const PLAIN_RATIO: f64 = 1.8;

/// What a label must keep clear of.
#[derive(Default)]
pub struct Obstacles {
    pub lines: Vec<Vec<Point>>,
    pub symbols: Vec<Point>,
    /// The points of the background, which a label covers only if it has no other place.
    pub faint: Vec<Point>,
}

fn distance(area: &PlotArea, (x, y): Point) -> f64 {
    let (nearest_x, nearest_y) = area.clamp((x, y));
    (x - nearest_x).hypot(y - nearest_y)
}

/// Draws each label that finds room, in the order given. A point that nearly coincides with a labelled one gets none,
/// because a reader could not tell whose label it is.
pub fn draw(canvas: &mut Canvas, area: PlotArea, labels: &[(Point, &String)], obstacles: &Obstacles) {
    let mut taken: Vec<PlotArea> = Vec::new();
    let mut labelled: Vec<Point> = Vec::new();
    for &((x, y), label) in labels {
        let is_near = |(other_x, other_y): &Point| (x - other_x).hypot(y - other_y) < 2.0 * GAP;
        if !area.contains((x, y)) || labelled.iter().any(is_near) {
            continue;
        }
        let lines = text::wrap(label, MAX_WIDTH, 1);
        let half_width = text::max_width(&lines) / 2.0;
        let half_height = FONT_SIZE / 2.0;
        let centre_at = |(right, down): Point| {
            let gap = if right * down == 0.0 { GAP } else { CORNER_SHARE * GAP };
            (x + right * (gap + half_width), y + down * (gap + half_height))
        };
        let space_at =
            |centre: Point| PlotArea::around(centre, half_width + CLEARANCE, half_height + CLEARANCE);
        let is_free = |centre: &Point| {
            let space = space_at(*centre);
            // No other point may be nearer to the label than its own, unless the two cannot be told apart.
            let is_nearer = |other: &Point| {
                distance(&space, *other) < distance(&space, (x, y)) + CLEARANCE
                    && (x - other.0).hypot(y - other.1) > CLEARANCE
            };
            area.encloses(&space)
                && !obstacles.symbols.iter().any(is_nearer)
                && !taken.iter().any(|other| other.overlaps(&space))
                && obstacles.lines.iter().all(|line| space.clip(line).is_empty())
        };
        let covered = |centre: &Point| {
            obstacles.faint.iter().filter(|point| distance(&space_at(*centre), **point) < CLEARANCE).count()
        };
        let is_between_points = |centre: &Point| {
            let reach = PLAIN_RATIO * (centre.0 - x).hypot(centre.1 - y);
            let mut others =
                obstacles.symbols.iter().filter(|other| (x - other.0).hypot(y - other.1) > CLEARANCE);
            others.any(|other| (centre.0 - other.0).hypot(centre.1 - other.1) < reach)
        };
        let free = SIDES.into_iter().map(centre_at).filter(is_free);
        if let Some(centre) = free.min_by_key(|centre| (is_between_points(centre), covered(centre))) {
            canvas.text(&lines, centre, Anchor::Middle);
            taken.push(space_at(centre));
            labelled.push((x, y));
        }
    }
}
