//! The bound-flipping ("long-step") ratio test of the dual simplex method, with Harris's tolerance for ties.
//!
//! As the duals move, the dual objective rises at a slope that starts as the leaving column's infeasibility. At each
//! *breakpoint* a nonbasic column's reduced cost changes sign. That column can flip to its other bound instead of
//! entering, which lowers the slope by `pivot · width`. The test passes breakpoints for as long as the slope stays
//! positive.

/// Breakpoints are passed in *groups* whose ratios tie. The first groups are found by scanning, since most tests end
/// within this many. A longer test sorts the remaining breakpoints, because it would otherwise take quadratic time.
const UNSORTED_GROUPS: usize = 6;
/// A test costs at most about this many passes over its breakpoints, the sort included.
pub const MAX_PASSES: usize = 16;
/// For stability, a later group needs a pivot of this share of the earlier choice's, or of 1 if that is less.
const MIN_PIVOT_SHARE: f64 = 1e-3;

/// A column that could enter the basis.
#[derive(Clone, Copy)]
pub struct Breakpoint {
    pub column: usize,
    /// Its entry in the pivot row, with the sign made positive.
    pub pivot: f64,
    /// Its reduced cost, with the sign that is positive when the duals are feasible.
    pub reduced_cost: f64,
    /// Its upper bound minus its lower bound.
    pub width: f64,
}

pub struct Entering {
    pub column: usize,
    /// This many breakpoints, from the start of the reordered list, flip to their other bound.
    pub flips: usize,
}

impl Breakpoint {
    fn ratio(&self) -> f64 {
        self.reduced_cost / self.pivot
    }

    /// The longest move of the duals that leaves this column's reduced cost feasible within `tolerance`.
    fn relaxed_ratio(&self, tolerance: f64) -> f64 {
        (self.reduced_cost.max(0.0) + tolerance) / self.pivot
    }
}

/// Chooses the entering column, and moves the breakpoints that flip to the front. Among breakpoints whose ratios tie
/// within `tolerance`, the largest pivot enters. Returns `None` if all columns together cannot remove `infeasibility`.
pub fn choose(breakpoints: &mut [Breakpoint], infeasibility: f64, tolerance: f64) -> Option<Entering> {
    let mut passed = 0;
    let mut slope = infeasibility;
    let mut chosen = None;
    let mut chosen_pivot = 0.0_f64;
    for group in 0..breakpoints.len() {
        let remaining = &mut breakpoints[passed..];
        if group == UNSORTED_GROUPS {
            remaining.sort_unstable_by(|first, second| first.ratio().total_cmp(&second.ratio()));
        }
        let count = if group < UNSORTED_GROUPS {
            gather_ties(remaining, tolerance)
        } else {
            count_ties(remaining, tolerance)
        };
        let mut largest = *remaining[..count].first()?;
        for point in &remaining[..count] {
            slope -= point.pivot * point.width;
            largest = if point.pivot > largest.pivot { *point } else { largest };
        }
        if largest.pivot >= MIN_PIVOT_SHARE * chosen_pivot.min(1.0) {
            chosen = Some(Entering { column: largest.column, flips: passed });
            chosen_pivot = largest.pivot;
        }
        if slope <= 0.0 {
            return chosen;
        }
        passed += count;
    }
    None
}

/// Moves the breakpoints that tie for the least ratio to the front, and returns their number.
fn gather_ties(breakpoints: &mut [Breakpoint], tolerance: f64) -> usize {
    let limit = breakpoints.iter().map(|point| point.relaxed_ratio(tolerance)).fold(f64::INFINITY, f64::min);
    let mut count = 0;
    for index in 0..breakpoints.len() {
        if breakpoints[index].ratio() <= limit {
            breakpoints.swap(index, count);
            count += 1;
        }
    }
    count
}

/// The number of breakpoints that tie for the least ratio, when they are sorted by ratio.
fn count_ties(sorted: &[Breakpoint], tolerance: f64) -> usize {
    let mut limit = f64::INFINITY;
    let ties = |point: &&Breakpoint| {
        limit = limit.min(point.relaxed_ratio(tolerance));
        point.ratio() <= limit
    };
    sorted.iter().take_while(ties).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_test_passes_the_least_ratios_and_ends_on_the_largest_pivot_of_a_tie() {
        // Columns 2k and 2k + 1 tie at a ratio of k, with pivots of 1 and 2. So each pair lowers the slope by 3.
        let point = |column: usize| {
            let pivot = 1.0 + (column % 2) as f64;
            Breakpoint { column, pivot, reduced_cost: pivot * (column / 2) as f64, width: 1.0 }
        };
        let shuffled: Vec<Breakpoint> = (0..40).map(|index| point(index * 17 % 40)).collect();
        for pairs in 0..20 {
            let mut points = shuffled.clone();
            let entering = choose(&mut points, 3.0 * pairs as f64 + 0.5, 1e-9).unwrap();
            assert_eq!((entering.column, entering.flips), (2 * pairs + 1, 2 * pairs));
            assert!(points[..entering.flips].iter().all(|point| point.column < 2 * pairs));
        }
        assert!(choose(&mut shuffled.clone(), 60.5, 1e-9).is_none());
    }
}
