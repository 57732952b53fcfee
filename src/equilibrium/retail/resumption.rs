//! Meets a revenue again after the hub's prices have moved a little, by the secant method from the last adjustment.
//!
//! This takes two or three trials, where the full search of `demand::revenue` takes ten or more.

use crate::demand::revenue::Trial;

/// The revenue is met within this share of it and its target. The members' own rounding is not far below.
const TOLERANCE: f64 = 1e-10;
/// After so many trials, the full search takes over.
const MOST_TRIALS: usize = 8;

/// An adjustment that met the revenue, with the derivative of the excess there.
#[derive(Clone, Copy)]
pub struct Root {
    pub adjustment: f64,
    pub slope: f64,
}

/// Returns the trial that meets the revenue, and moves `root` to it. It is `None` if the revenue turns on the way, as
/// the root found might then be the higher of two.
pub fn resume<T>(root: &mut Root, lowest: f64, attempt: impl Fn(f64) -> Trial<T>) -> Option<Trial<T>> {
    let mut last = attempt(root.adjustment);
    for _ in 0..MOST_TRIALS {
        if last.excess.abs() <= TOLERANCE * last.size {
            break;
        }
        let next = last.adjustment - last.excess / root.slope;
        if !next.is_finite() || next <= lowest {
            return None;
        }
        let tried = attempt(next);
        let secant = (tried.excess - last.excess) / (next - last.adjustment);
        let keeps_direction = secant * root.slope > 0.0;
        if !keeps_direction {
            break;
        }
        root.slope = secant;
        last = tried;
    }
    root.adjustment = last.adjustment;
    last.is_met().then_some(last)
}
