//! The dual simplex method's ratio test, which passes bounded columns for as long as the cost still rises.

/// A column that could enter the basis.
#[derive(Clone, Copy)]
pub struct Breakpoint {
    pub column: usize,
    /// Its entry in the pivot row, and its reduced cost, both turned positive.
    pub rate: f64,
    pub room: f64,
    /// From its lower bound to its upper.
    pub width: f64,
}

pub struct Entering {
    pub column: usize,
    /// How many breakpoints, from the first, move to their other bound.
    pub passed: usize,
}

/// Most tests end within this many groups of ties, sooner than a sort would. Without one, a long test is quadratic.
const UNSORTED_GROUPS: usize = 6;
/// What those groups and the sort together count as, in passes over the breakpoints.
pub const MOST_PASSES: usize = 16;

impl Breakpoint {
    fn ratio(&self) -> f64 {
        self.room / self.rate
    }

    /// The longest step that leaves its reduced cost within `tolerance`.
    fn reach(&self, tolerance: f64) -> f64 {
        (self.room.max(0.0) + tolerance) / self.rate
    }
}

/// `excess` is what the leaving column must lose. Of the breakpoints whose ratios tie within `tolerance`, the largest
/// pivot enters. `None` if all of them together cannot take the excess.
pub fn choose(breakpoints: &mut [Breakpoint], excess: f64, tolerance: f64) -> Option<Entering> {
    let (mut start, mut slope, mut chosen) = (0, excess, None::<(Breakpoint, usize)>);
    for group in 0..breakpoints.len() {
        let rest = &mut breakpoints[start..];
        if group == UNSORTED_GROUPS {
            rest.sort_unstable_by(|first, second| first.ratio().total_cmp(&second.ratio()));
        }
        let count =
            if group < UNSORTED_GROUPS { gather_ties(rest, tolerance) } else { count_ties(rest, tolerance) };
        let mut largest = *rest[..count].first()?;
        for point in &rest[..count] {
            slope -= point.rate * point.width;
            largest = if point.rate > largest.rate { *point } else { largest };
        }
        // A shorter step is better than one that ends on a tiny pivot.
        if chosen.is_none_or(|(chosen, _)| largest.rate >= 1e-3 * chosen.rate.min(1.0)) {
            chosen = Some((largest, start));
        }
        if slope <= 0.0 {
            return chosen.map(|(point, passed)| Entering { column: point.column, passed });
        }
        start += count;
    }
    None
}

/// Moves those that tie for the least ratio to the front, and counts them.
fn gather_ties(breakpoints: &mut [Breakpoint], tolerance: f64) -> usize {
    let reach = breakpoints.iter().map(|point| point.reach(tolerance)).fold(f64::INFINITY, f64::min);
    let mut count = 0;
    for place in 0..breakpoints.len() {
        if breakpoints[place].ratio() <= reach {
            breakpoints.swap(place, count);
            count += 1;
        }
    }
    count
}

/// The same count, where they are in order of their ratios.
fn count_ties(sorted: &[Breakpoint], tolerance: f64) -> usize {
    let mut reach = f64::INFINITY;
    let ties = |point: &&Breakpoint| {
        reach = reach.min(point.reach(tolerance));
        point.ratio() <= reach
    };
    sorted.iter().take_while(ties).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_test_passes_the_least_ratios_and_ends_on_the_largest_pivot_of_a_tie() {
        // Columns 2k and 2k + 1 tie at a ratio of k, with pivots of 1 and 2. So each pair takes 3 of the excess.
        let point = |column: usize| {
            let rate = 1.0 + (column % 2) as f64;
            Breakpoint { column, rate, room: rate * (column / 2) as f64, width: 1.0 }
        };
        let shuffled: Vec<Breakpoint> = (0..40).map(|place| point(place * 17 % 40)).collect();
        for pairs in 0..20 {
            let mut points = shuffled.clone();
            let entering = choose(&mut points, 3.0 * pairs as f64 + 0.5, 1e-9).unwrap();
            assert_eq!((entering.column, entering.passed), (2 * pairs + 1, 2 * pairs));
            assert!(points[..entering.passed].iter().all(|point| point.column < 2 * pairs));
        }
        assert!(choose(&mut shuffled.clone(), 60.5, 1e-9).is_none());
    }
}
