//! Rising piecewise-linear functions of a value, each kept as the list of its kinks. Adding two joins their lists.

use super::trader::mirror;
use super::{max, min};

/// The most kinks that [`Levels`] holds. An insertion takes time in proportion to their number, which is about twice
/// the steps that the store needs to fill. Beyond this, the interior-point method is the faster.
const CAPACITY: usize = 1024;

#[derive(Clone, Copy, Debug, Default)]
pub struct Kink {
    pub value: f64,
    /// The change in the function's slope.
    pub bend: f64,
    /// The rise of the function itself.
    pub jump: f64,
}

impl Kink {
    /// Takes the kink into the mirror or back, unless `UP` is true.
    #[inline(always)]
    pub fn mirrored<const UP: bool>(self) -> Self {
        Self { value: mirror(UP) * self.value, bend: mirror(UP) * self.bend, jump: self.jump }
    }
}

/// The first value from the first kink on at which the function has risen by `rise`, or else the last kink's value.
pub fn value_of_rise(kinks: &mut [Kink], mut rise: f64) -> Option<f64> {
    kinks.sort_unstable_by(|first, second| first.value.total_cmp(&second.value));
    let mut slope = 0.0;
    for pair in kinks.windows(2) {
        rise -= pair[0].jump;
        slope += pair[0].bend;
        if rise <= 0.0 {
            return Some(pair[0].value);
        }
        let along = slope * (pair[1].value - pair[0].value);
        if along > rise {
            return Some(min(pair[0].value + rise / slope, pair[1].value));
        }
        rise -= along;
    }
    kinks.last().map(|kink| kink.value)
}

/// A store's best level as a function of the value that later steps put on it.
///
/// Each method works at the top end if `UP` is true. Otherwise it works at the bottom end, with mirrored values.
pub struct Levels {
    /// The kinks in rising order, in a ring.
    ring: Box<[Kink; CAPACITY]>,
    /// The places of the lowest and the highest kink. They wrap round.
    ends: [usize; 2],
    count: usize,
    /// How far the function's lowest level lies above the lower bound, and its highest below the upper bound.
    headroom: [f64; 2],
}

impl Levels {
    /// The function that jumps from the lower bound to the upper one at `value`.
    pub fn jumping_at(value: f64, range: f64) -> Self {
        let mut ring = Box::new([Kink::default(); CAPACITY]);
        ring[0] = Kink { value, bend: 0.0, jump: range };
        Self { ring, ends: [0, 0], count: 1, headroom: [0.0; 2] }
    }

    pub fn has_overflowed(&self) -> bool {
        self.count >= CAPACITY
    }

    #[inline(always)]
    fn get<const UP: bool>(&self, place: usize) -> Kink {
        self.ring[place % CAPACITY].mirrored::<UP>()
    }

    #[inline(always)]
    fn set<const UP: bool>(&mut self, place: usize, kink: Kink) {
        self.ring[place % CAPACITY] = kink.mirrored::<UP>();
    }

    #[inline(always)]
    fn inward<const UP: bool>(place: usize, places: usize) -> usize {
        if UP { place.wrapping_sub(places) } else { place.wrapping_add(places) }
    }

    #[inline(always)]
    fn outward<const UP: bool>(place: usize) -> usize {
        if UP { place.wrapping_add(1) } else { place.wrapping_sub(1) }
    }

    /// The value from which the function is at its bound, or infinity if it stays short of it.
    #[inline(always)]
    pub fn full_from<const UP: bool>(&self) -> f64 {
        if self.headroom[usize::from(UP)] > 0.0 {
            f64::INFINITY
        } else {
            self.get::<UP>(self.ends[usize::from(UP)]).value
        }
    }

    /// Adds a kink that is not mirrored, from the nearer end.
    #[inline(always)]
    pub fn insert(&mut self, kink: Kink) {
        if kink.value >= self.get::<true>(self.ends[0].wrapping_add(self.count / 2)).value {
            self.insert_from::<true>(kink);
        } else {
            self.insert_from::<false>(kink.mirrored::<false>());
        }
    }

    #[inline(always)]
    fn insert_from<const UP: bool>(&mut self, kink: Kink) {
        let end = self.ends[usize::from(UP)];
        let mut beyond = 0;
        while beyond < self.count {
            let place = Self::inward::<UP>(end, beyond);
            let old = self.get::<UP>(place);
            if old.value == kink.value {
                return self.set::<UP>(
                    place,
                    Kink { bend: old.bend + kink.bend, jump: old.jump + kink.jump, ..old },
                );
            }
            if old.value < kink.value {
                break;
            }
            beyond += 1;
        }
        let mut gap = Self::outward::<UP>(end);
        self.ends[usize::from(UP)] = gap;
        self.count += 1;
        for _ in 0..beyond {
            let place = Self::inward::<UP>(gap, 1);
            self.ring[gap % CAPACITY] = self.ring[place % CAPACITY];
            gap = place;
        }
        self.set::<UP>(gap, kink);
    }

    /// Cuts the function off at its bound, after insertions have raised its end by `rise`. Returns the value from which
    /// it was cut, or infinity if it was not.
    #[inline(always)]
    pub fn cut<const UP: bool>(&mut self, rise: f64) -> f64 {
        let mut excess = rise - self.headroom[usize::from(UP)];
        self.headroom[usize::from(UP)] = max(-excess, 0.0);
        if excess <= 0.0 {
            return f64::INFINITY;
        }
        let mut end = self.ends[usize::from(UP)];
        let mut kink = self.get::<UP>(end);
        let mut slope = 0.0;
        let last = loop {
            slope -= kink.bend;
            if self.count == 1 {
                // The slope before the first kink is zero, and saying so clears the rounding error of the sums.
                break Kink { value: kink.value, bend: 0.0, jump: max(kink.jump - excess, 0.0) };
            }
            if kink.jump >= excess {
                break Kink { value: kink.value, bend: -slope, jump: kink.jump - excess };
            }
            excess -= kink.jump;
            let inner = self.get::<UP>(Self::inward::<UP>(end, 1));
            let fall = slope * (kink.value - inner.value);
            if fall > excess {
                break Kink { value: max(kink.value - excess / slope, inner.value), bend: -slope, jump: 0.0 };
            }
            excess -= fall;
            kink = inner;
            end = Self::inward::<UP>(end, 1);
            self.count -= 1;
        };
        self.ends[usize::from(UP)] = end;
        self.set::<UP>(end, last);
        last.value
    }
}
