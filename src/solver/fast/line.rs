//! The free columns of a block, and the exact search along a line of their dual.

use crate::solver::matrix::Matrix;

/// A free column.
#[derive(Clone)]
pub struct Member {
    pub index: usize,
    pub lower: f64,
    pub upper: f64,
    pub ease: f64,
    pub unclamped: f64,
    pub rate: f64,
}

/// Where a column meets a bound along a line, and what that does to the curvature.
#[derive(Clone)]
pub struct Kink {
    length: f64,
    change: f64,
}

impl Member {
    #[inline]
    pub fn value(&self) -> f64 {
        let below_upper = if self.unclamped < self.upper { self.unclamped } else { self.upper };
        if below_upper > self.lower { below_upper } else { self.lower }
    }

    #[inline]
    pub fn weight(&self) -> f64 {
        if (self.value() - self.unclamped).abs() < 1e-12 { self.ease } else { 0.0 }
    }

    /// A clamped column counts for more the nearer it is to coming free.
    #[inline]
    pub fn softened_weight(&self, softness: f64) -> f64 {
        self.ease * softness / (softness + (self.value() - self.unclamped).abs())
    }
}

/// The best step along `direction`. The dual's `slope` falls piecewise linearly, with a kink wherever a column meets
/// a bound. One below `floor` is rounding.
pub fn search(
    matrix: &Matrix,
    members: &mut [Member],
    direction: &[f64],
    mut slope: f64,
    floor: f64,
    kinks: &mut Vec<Kink>,
) -> f64 {
    let mut curvature = 0.0;
    for member in members.iter_mut() {
        let pull = matrix.dot(member.index, direction);
        member.rate = pull * member.ease;
        if (member.lower..=member.upper).contains(&member.unclamped) {
            curvature += pull * member.rate;
        }
    }
    // Mostly the step ends before the first kink.
    let whole = slope / curvature;
    let keeps_side = |member: &Member| {
        let (from, to) = (member.unclamped, member.unclamped + whole * member.rate);
        (from < member.lower) == (to < member.lower) && (from > member.upper) == (to > member.upper)
    };
    if whole.is_finite() && members.iter().all(keeps_side) {
        return whole;
    }
    kinks.clear();
    curvature = 0.0;
    for member in members.iter().filter(|member| member.rate != 0.0) {
        let reach = |bound: f64| (bound - member.unclamped) / member.rate;
        let (lower, upper) = (reach(member.lower), reach(member.upper));
        let (enters, leaves) = (lower.min(upper), lower.max(upper));
        let change = member.rate * member.rate / member.ease;
        if leaves <= 0.0 {
            continue;
        }
        if enters > 0.0 {
            kinks.push(Kink { length: enters, change });
        } else {
            curvature += change;
        }
        if leaves.is_finite() {
            kinks.push(Kink { length: leaves, change: -change });
        }
    }
    let (mut length, floor, mut left) = (0.0, floor.max(1e-12 * slope), &mut kinks[..]);
    // The step passes few of the kinks, so that they are sorted some at a time.
    let (mut count, mut peak, first_slope) = (8, 0.0, slope);
    while !left.is_empty() {
        let by_length = |first: &Kink, second: &Kink| first.length.total_cmp(&second.length);
        if count < left.len() {
            left.select_nth_unstable_by(count, by_length);
        }
        let (nearest, rest) = left.split_at_mut(count.min(left.len()));
        nearest.sort_unstable_by(by_length);
        for kink in nearest {
            let remaining = slope - curvature * (kink.length - length);
            if remaining <= 0.0 {
                return length + slope / curvature.max(1e-300);
            }
            // A slope that only rounding keeps above zero marks a solution at this very kink. And a curvature that
            // has all but cancelled has no digits left to go on with.
            peak = curvature.max(peak);
            let is_spent =
                kink.change < 0.0 && curvature + kink.change < 1e-10 * peak && remaining < 1e-6 * first_slope;
            if remaining <= floor || is_spent {
                return kink.length;
            }
            (slope, length, curvature) = (remaining, kink.length, curvature + kink.change);
        }
        (left, count) = (rest, 4 * count);
    }
    length + slope / curvature.max(1e-300)
}
