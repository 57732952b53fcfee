//! Finds the least adjustment of a tariff at which it collects a target revenue.
//!
//! This is a search for a root of `excess(adjustment) = revenue − target`. As prices rise, revenue first rises and then
//! falls, because customers use less. So there are often two roots, of which the lower is wanted, or none. The search
//! climbs from below by the secant method until it has bracketed a root, and then narrows the bracket by the Illinois
//! method. If revenue starts to fall first, it looks for the maximum instead. A *stride* is the first move of the
//! adjustment, which would meet the target if nobody responded.

#[cfg(test)]
mod tests;

/// The search ends when the excess is within this share of the revenue and the target.
const TOLERANCE: f64 = 1e-11;
/// The target still counts as met within this share, where noise in the response keeps the search from its
/// own tolerance.
const MET_TOLERANCE: f64 = 1e4 * TOLERANCE;
/// A bracket narrower than this share of its position cannot be divided further.
const NARROWEST_BRACKET: f64 = 1e-15;
const MAX_ITERATIONS: usize = 80;
/// A secant update is at most this many times the distance climbed so far, so that it does not leap over the maximum.
const LONGEST_SECANT: f64 = 4.0;
/// While revenue stays flat at the start, the distance from the start grows by this factor, up to so many strides.
const FLAT_GROWTH: f64 = 1.5;
const MAX_FLAT_STRIDES: f64 = 1e3;
/// Golden-section search puts each trial this share of the way into the larger part of its interval.
const GOLDEN_SECTION: f64 = 0.382;
/// It ends when the interval has shrunk to this share of its first width.
const GOLDEN_SECTION_TOLERANCE: f64 = 1e-5;
/// A descent from near a maximum divides the way down by this for its first move, so as not to skip the nearest root.
const DESCENT_DIVISOR: f64 = 8.0;
/// The scan tries the first stride times two to each of these powers.
const SCANNED_POWERS: std::ops::RangeInclusive<i32> = -30..=12;

/// The result of trying a tariff at one adjustment.
#[derive(Clone)]
pub struct Trial<T> {
    pub adjustment: f64,
    /// The revenue less the target.
    pub excess: f64,
    /// The sum of the sizes of the revenue and the target, to which the tolerances are relative.
    pub size: f64,
    /// Whatever the caller wants to keep of this trial.
    pub outcome: T,
}

impl<T> Trial<T> {
    pub fn is_met(&self) -> bool {
        self.excess.abs() <= MET_TOLERANCE * self.size
    }

    fn is_root(&self) -> bool {
        self.excess.abs() <= TOLERANCE * self.size
    }
}

type Attempt<'a, T> = &'a dyn Fn(f64) -> Trial<T>;

/// Returns the trial at the lower root, or else the one that comes nearest to the target. No adjustment below `lowest`
/// is tried. `slope` estimates the derivative of the revenue if nobody responded.
pub fn search<T: Clone>(start: f64, lowest: f64, slope: f64, attempt: impl Fn(f64) -> Trial<T>) -> Trial<T> {
    let mut last = attempt(start);
    if last.is_root() || slope == 0.0 || !(last.excess / slope).is_finite() {
        return last;
    }
    let stride = -last.excess / slope.abs();
    if last.excess > 0.0 {
        return descend(last, stride, lowest, &attempt);
    }
    let mut before_last = if lowest.is_finite() { lowest } else { start };
    let mut next = start + stride;
    for _ in 0..MAX_ITERATIONS {
        let tried = attempt(next);
        if tried.excess >= 0.0 || tried.is_root() {
            return narrow_bracket(last, tried, &attempt);
        }
        // A minimum bill or a floor on prices can keep the revenue flat at first, which is not yet its maximum.
        let is_flat = last.adjustment == start && (tried.excess - last.excess).abs() <= TOLERANCE * last.size;
        if is_flat && next - start < MAX_FLAT_STRIDES * stride {
            next = start + FLAT_GROWTH * (next - start);
            continue;
        }
        if tried.excess <= last.excess {
            let best = maximise(before_last, next, last, &attempt);
            return if best.is_met() { best } else { scan(best, start, stride, &attempt) };
        }
        let secant = -tried.excess * (next - last.adjustment) / (tried.excess - last.excess);
        before_last = last.adjustment;
        next += secant.min(LONGEST_SECANT * (next - start));
        last = tried;
    }
    last
}

/// Goes down from a trial that collects too much, doubling the negative `stride` until a root is bracketed.
fn descend<T>(mut above: Trial<T>, mut stride: f64, lowest: f64, attempt: Attempt<T>) -> Trial<T> {
    for _ in 0..MAX_ITERATIONS / 2 {
        if above.adjustment <= lowest {
            break;
        }
        let tried = attempt((above.adjustment + stride).max(lowest));
        if tried.excess <= 0.0 || tried.is_root() {
            return narrow_bracket(tried, above, attempt);
        }
        above = tried;
        stride *= 2.0;
    }
    above
}

/// The Illinois method: false position, in which an end that stays twice in a row has its excess halved.
fn narrow_bracket<T>(mut below: Trial<T>, mut above: Trial<T>, attempt: Attempt<T>) -> Trial<T> {
    let mut excess_below = below.excess;
    let mut excess_above = above.excess;
    let mut last_was_above = None;
    for _ in 0..MAX_ITERATIONS {
        let width = above.adjustment - below.adjustment;
        if below.is_root() || above.is_root() || width <= NARROWEST_BRACKET * above.adjustment.abs() {
            break;
        }
        let tried = attempt(below.adjustment + width * excess_below / (excess_below - excess_above));
        let is_above = tried.excess > 0.0;
        let divisor = if last_was_above.replace(is_above) == Some(is_above) { 2.0 } else { 1.0 };
        if is_above {
            excess_above = tried.excess;
            excess_below /= divisor;
            above = tried;
        } else {
            excess_below = tried.excess;
            excess_above /= divisor;
            below = tried;
        }
    }
    if below.excess.abs() < above.excess.abs() { below } else { above }
}

/// Golden-section search for the most revenue between `start` and `end`, given a trial `best` that collects
/// more than either. If some trial turns out to meet the target, the root below it is returned instead.
fn maximise<T>(start: f64, end: f64, mut best: Trial<T>, attempt: Attempt<T>) -> Trial<T> {
    let mut low = start;
    let mut high = end;
    while high - low > GOLDEN_SECTION_TOLERANCE * (end - start) {
        let goes_up = high - best.adjustment > best.adjustment - low;
        let far_end = if goes_up { high } else { low };
        let tried = attempt(best.adjustment + GOLDEN_SECTION * (far_end - best.adjustment));
        if tried.excess >= 0.0 {
            let stride = (start - tried.adjustment) / DESCENT_DIVISOR;
            return descend(tried, stride, start, attempt);
        }
        // A tie goes to the lower adjustment: revenue is flat where nobody uses anything, and its maximum
        // lies below that.
        let is_better = tried.excess > best.excess || (tried.excess == best.excess && !goes_up);
        let worse = if is_better { std::mem::replace(&mut best, tried).adjustment } else { tried.adjustment };
        if worse > best.adjustment { high = worse } else { low = worse }
    }
    best
}

/// Customers drop out one after another, so revenue can have several local maxima, and a target far above
/// them all gives a first stride that passes them all. This tries a geometric series of adjustments, and
/// refines each maximum that it meets.
fn scan<T: Clone>(mut best: Trial<T>, start: f64, stride: f64, attempt: Attempt<T>) -> Trial<T> {
    let mut before_last = start;
    let mut last = attempt(start);
    let mut was_rising = false;
    for power in SCANNED_POWERS {
        let tried = attempt(start + stride * 2_f64.powi(power));
        if tried.excess >= 0.0 {
            return narrow_bracket(last, tried, attempt);
        }
        if was_rising && tried.excess <= last.excess {
            let maximum = maximise(before_last, tried.adjustment, last.clone(), attempt);
            if maximum.is_met() {
                return maximum;
            }
            if maximum.excess > best.excess {
                best = maximum;
            }
        }
        before_last = last.adjustment;
        was_rising = tried.excess > last.excess;
        last = tried;
    }
    if last.excess > best.excess { last } else { best }
}
