//! Finds the contour lines of values on a grid, by marching squares.

use super::canvas::Point;
use indexmap::{IndexMap, IndexSet};

/// A side of a square, as the indices of the two grid points that it joins, the lower first.
type Side = (usize, usize);

/// More lines than this between two grid points would show the interpolation, and nothing of the values.
const MAX_LINES_PER_SIDE: usize = 2;

/// Returns the `levels` without each whose line, for most of its length, would be one too many between grid points.
pub fn resolved_levels(values: &[f64], columns: usize, levels: &[f64]) -> Vec<f64> {
    let mut crossings = IndexMap::<Side, usize>::new();
    let is_resolved = |level: &f64| {
        let sides: IndexSet<Side> =
            segments(values, columns, *level).into_iter().flat_map(|(start, end)| [start, end]).collect();
        let full = sides.iter().filter(|side| crossings.get(*side) >= Some(&MAX_LINES_PER_SIDE)).count();
        let is_resolved = 2 * full <= sides.len();
        for side in sides.into_iter().filter(|_| is_resolved) {
            *crossings.entry(side).or_default() += 1;
        }
        is_resolved
    };
    levels.iter().copied().filter(is_resolved).collect()
}

/// Returns the lines along which the `values`, given row by row, equal `level`. Their points are (column, row), and are
/// interpolated linearly. A square with a corner that is not finite has no line. A closed line ends where it began.
pub fn contour_lines(values: &[f64], columns: usize, level: f64) -> Vec<Vec<Point>> {
    let mut next = segments(values, columns, level);
    let crossing = |(from, to): Side| {
        let share = (level - values[from]) / (values[to] - values[from]);
        let between = |from: usize, to: usize| from as f64 + share * (to - from) as f64;
        (between(from % columns, to % columns), between(from / columns, to / columns))
    };
    // Open lines are followed from their starts first. All segments that are then left belong to closed lines.
    let ends: std::collections::HashSet<Side> = next.values().copied().collect();
    let (open, others): (Vec<Side>, Vec<Side>) = next.keys().partition(|side| !ends.contains(*side));
    let mut lines = Vec::new();
    for mut side in open.into_iter().chain(others) {
        let mut line = vec![crossing(side)];
        while let Some(following) = next.swap_remove(&side) {
            side = following;
            line.push(crossing(side));
        }
        lines.extend((line.len() > 1).then_some(line));
    }
    lines
}

/// Returns the side at which each segment ends, by the side at which it starts. All segments have the higher values on
/// the same hand, so one that ends on a side is continued by the one that starts there.
fn segments(values: &[f64], columns: usize, level: f64) -> IndexMap<Side, Side> {
    let mut next = IndexMap::new();
    for first in (0..values.len().saturating_sub(columns)).filter(|first| first % columns + 1 < columns) {
        let corners = [first, first + 1, first + 1 + columns, first + columns];
        let sum: f64 = corners.iter().map(|corner| values[*corner]).sum();
        if !sum.is_finite() {
            continue;
        }
        let is_high = |corner: usize| values[corners[corner % 4]] >= level;
        let side = |corner: usize| {
            let [from, to] = [corner, corner + 1].map(|corner| corners[corner % 4]);
            (from.min(to), from.max(to))
        };
        // At a saddle, the mean of the corners decides whether the two high ones are joined or parted.
        let offsets = if sum / 4.0 >= level { [3, 2, 1] } else { [1, 2, 3] };
        for rising in (0..4).filter(|&corner| !is_high(corner) && is_high(corner + 1)) {
            let mut others = offsets.into_iter().map(|offset| rising + offset);
            if let Some(falling) = others.find(|&corner| is_high(corner) && !is_high(corner + 1)) {
                next.insert(side(rising), side(falling));
            }
        }
    }
    next
}

#[cfg(test)]
mod tests {
    use super::*;

    fn grid(value: impl Fn(f64, f64) -> f64) -> Vec<f64> {
        (0..21 * 21).map(|cell| value(f64::from(cell % 21), f64::from(cell / 21))).collect()
    }

    #[test]
    fn the_contour_of_a_cone_is_one_closed_circle() {
        let lines = contour_lines(&grid(|x, y| (x - 10.0).hypot(y - 9.0)), 21, 6.5);
        let [circle] = &lines[..] else { panic!("{lines:?}") };
        assert_eq!(circle.first(), circle.last());
        assert!(circle.iter().all(|(x, y)| ((x - 10.0).hypot(y - 9.0) - 6.5).abs() < 0.03));
        let length: f64 =
            circle.windows(2).map(|ends| (ends[1].0 - ends[0].0).hypot(ends[1].1 - ends[0].1)).sum();
        assert!((length / std::f64::consts::TAU - 6.5).abs() < 0.03);
    }

    #[test]
    fn a_contour_stops_at_the_squares_around_a_missing_value() {
        let values = grid(|x, y| if (x, y) == (5.0, 10.0) { f64::NAN } else { 2.0 * x });
        let mut rows = Vec::new();
        for line in contour_lines(&values, 21, 10.5) {
            assert!(line.iter().all(|(x, _)| *x == 5.25));
            rows.extend(crate::statistics::extent(line.iter().map(|(_, y)| *y)));
        }
        assert_eq!(rows, [(0.0, 9.0), (11.0, 20.0)]);
    }

    #[test]
    fn a_jump_between_two_columns_gets_two_lines() {
        let values = [0.0, 1.5, 10.0, 0.0, 1.5, 10.0];
        assert_eq!(resolved_levels(&values, 3, &[1.0, 2.0, 4.0, 6.0, 8.0]), [1.0, 2.0, 4.0]);
    }

    #[test]
    fn a_saddle_cuts_off_the_corners_that_differ_from_its_middle() {
        let saddle = [1.0, 0.0, 0.0, 1.0];
        let cuts = |level: f64, ends: [Point; 2]| {
            contour_lines(&saddle, 2, level).iter().any(|line| ends.iter().all(|end| line.contains(end)))
        };
        assert!(cuts(0.75, [(0.25, 0.0), (0.0, 0.25)]) && cuts(0.25, [(0.75, 0.0), (1.0, 0.25)]));
    }
}
