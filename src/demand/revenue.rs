//! The least adjustment of a tariff that collects a revenue. Revenue rises with price and then falls, so the search
//! climbs from below, where it meets the lower root first.

/// Of what is collected.
const TOLERANCE: f64 = 1e-11;
const MOST_STEPS: usize = 80;

/// A tariff tried at one adjustment.
#[derive(Clone)]
pub struct Tried<T> {
    pub adjustment: f64,
    /// What it collects beyond its target, and the size of the two.
    pub excess: f64,
    pub size: f64,
    pub outcome: T,
}

impl<T> Tried<T> {
    pub fn is_met(&self) -> bool {
        self.excess.abs() <= 1e4 * TOLERANCE * self.size
    }

    fn is_root(&self) -> bool {
        self.excess.abs() <= TOLERANCE * self.size
    }
}

/// The lower root, or else the adjustment that comes nearest. None is tried below `lowest`. `slope` is about that of
/// the revenue if nobody responded.
pub fn search<T: Clone>(start: f64, lowest: f64, slope: f64, attempt: impl Fn(f64) -> Tried<T>) -> Tried<T> {
    let first = attempt(start);
    if first.is_root() || slope == 0.0 || !(first.excess / slope).is_finite() {
        return first;
    }
    let stride = -first.excess / slope.abs();
    if first.excess > 0.0 {
        return descend(first, stride, lowest, &attempt);
    }
    let (mut before, mut last, mut next) =
        (if lowest.is_finite() { lowest } else { start }, first, start + stride);
    for _ in 0..MOST_STEPS {
        let tried = attempt(next);
        if tried.excess >= 0.0 || tried.is_root() {
            return close_in(last, tried, &attempt);
        }
        // A minimum bill or a floor may hide the first of a rise.
        if last.adjustment == start
            && (tried.excess - last.excess).abs() <= TOLERANCE * last.size
            && next - start < 1e3 * stride
        {
            next = start + 1.5 * (next - start);
            continue;
        }
        if tried.excess <= last.excess {
            let top = past_the_top([before, next], last, &attempt);
            return if top.is_met() { top } else { scan(top, start, stride, &attempt) };
        }
        let secant = -tried.excess * (next - last.adjustment) / (tried.excess - last.excess);
        (before, next) = (last.adjustment, next + secant.min(4.0 * (next - start)));
        last = tried;
    }
    last
}

fn descend<T: Clone>(
    mut above: Tried<T>,
    mut stride: f64,
    lowest: f64,
    attempt: &impl Fn(f64) -> Tried<T>,
) -> Tried<T> {
    for _ in 0..MOST_STEPS / 2 {
        if above.adjustment <= lowest {
            break;
        }
        let tried = attempt((above.adjustment + stride).max(lowest));
        if tried.excess <= 0.0 || tried.is_root() {
            return close_in(tried, above, attempt);
        }
        (above, stride) = (tried, 2.0 * stride);
    }
    above
}

/// By false position, halving the side that stays (the Illinois method).
fn close_in<T: Clone>(
    mut below: Tried<T>,
    mut above: Tried<T>,
    attempt: &impl Fn(f64) -> Tried<T>,
) -> Tried<T> {
    let (mut weights, mut last_side) = ([below.excess, above.excess], None);
    for _ in 0..MOST_STEPS {
        let width = above.adjustment - below.adjustment;
        if below.is_root() || above.is_root() || width <= 1e-15 * above.adjustment.abs() {
            break;
        }
        let tried = attempt(below.adjustment + width * weights[0] / (weights[0] - weights[1]));
        let side = usize::from(tried.excess > 0.0);
        weights[side] = tried.excess;
        if last_side.replace(side) == Some(side) {
            weights[1 - side] /= 2.0;
        }
        if side == 1 { above = tried } else { below = tried }
    }
    if below.excess.abs() < above.excess.abs() { below } else { above }
}

/// `best` lies between `low` and `high`, and collects more than either. Finds the top by golden sections.
fn past_the_top<T: Clone>(
    [mut low, mut high]: [f64; 2],
    mut best: Tried<T>,
    attempt: &impl Fn(f64) -> Tried<T>,
) -> Tried<T> {
    let (bottom, beyond) = (low, high);
    while high - low > 1e-5 * (beyond - bottom) {
        let goes_up = high - best.adjustment > best.adjustment - low;
        let tried = attempt(best.adjustment + 0.382 * (if goes_up { high } else { low } - best.adjustment));
        if tried.excess >= 0.0 {
            return descend(tried.clone(), (bottom - tried.adjustment) / 8.0, bottom, attempt);
        }
        // Where nobody uses anything the revenue is level, and the top lies below.
        let is_better = tried.excess > best.excess || (tried.excess == best.excess && !goes_up);
        let other = if is_better { std::mem::replace(&mut best, tried).adjustment } else { tried.adjustment };
        if other > best.adjustment { high = other } else { low = other }
    }
    best
}

/// Customers drop out one after another, so revenue can have several tops, and a target far above them all makes a stride
/// that passes them all. So this tries a ladder of adjustments, and climbs each top that it meets.
fn scan<T: Clone>(
    mut best: Tried<T>,
    start: f64,
    stride: f64,
    attempt: &impl Fn(f64) -> Tried<T>,
) -> Tried<T> {
    let (mut before, mut last, mut rises) = (start, attempt(start), false);
    for doubling in -30..=12 {
        let tried = attempt(start + stride * 2_f64.powi(doubling));
        if tried.excess >= 0.0 {
            return close_in(last, tried, attempt);
        }
        if rises && tried.excess <= last.excess {
            let top = past_the_top([before, tried.adjustment], last.clone(), attempt);
            if top.is_met() {
                return top;
            }
            best = if top.excess > best.excess { top } else { best };
        }
        (before, rises) = (last.adjustment, tried.excess > last.excess);
        last = tried;
    }
    if last.excess > best.excess { last } else { best }
}
