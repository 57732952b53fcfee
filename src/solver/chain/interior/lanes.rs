//! Vectors of numbers, which the compiler turns into the processor's own, and lists of them.
//!
//! The number of lanes is fixed and no sum is reordered, so results do not depend on the processor's vector width.

use std::cell::RefCell;
use std::ops::{Add, AddAssign, Deref, DerefMut, Div, Index, IndexMut, Mul, Sub, SubAssign};

/// Enough to hide the cost of indexing behind the arithmetic.
pub const LANES: usize = 16;

#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    pub const ZERO: Self = Self::all(0.0);

    #[inline(always)]
    pub const fn all(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn from_fn(mut value: impl FnMut(usize) -> f64) -> Self {
        let mut lanes = Self::ZERO;
        for lane in 0..LANES {
            lanes.0[lane] = value(lane);
        }
        lanes
    }

    /// In each lane, the larger of `self` and the size of `other`.
    #[inline(always)]
    pub fn widened(self, other: Self) -> Self {
        Self::from_fn(|lane| max(self[lane], other[lane].abs()))
    }

    pub fn sum(&self) -> f64 {
        self.0.iter().sum()
    }

    pub fn largest(&self) -> f64 {
        self.0.iter().copied().fold(0.0, f64::max)
    }
}

macro_rules! lane_by_lane {
    ($operator:ident, $method:ident, $symbol:tt) => {
        impl $operator for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::from_fn(|lane| self.0[lane] $symbol other.0[lane])
            }
        }
    };
}

lane_by_lane!(Add, add, +);
lane_by_lane!(Sub, sub, -);
lane_by_lane!(Mul, mul, *);
lane_by_lane!(Div, div, /);

impl AddAssign for Lanes {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Lanes {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl Index<usize> for Lanes {
    type Output = f64;

    #[inline(always)]
    fn index(&self, lane: usize) -> &f64 {
        &self.0[lane]
    }
}

impl IndexMut<usize> for Lanes {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut f64 {
        &mut self.0[lane]
    }
}

/// Unlike `f64::max`, this is one instruction. It returns `b` if either is NaN.
#[inline(always)]
pub fn max(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
pub fn min(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

thread_local! {
    static SPARE: RefCell<Vec<Vec<Lanes>>> = const { RefCell::new(Vec::new()) };
}

/// A list of vectors whose memory the thread keeps for its next solve, since fresh pages would cost as much as
/// several iterations.
pub struct Buffer(Vec<Lanes>);

impl Buffer {
    /// It is empty, with room for `length` vectors.
    pub fn with_capacity(length: usize) -> Self {
        let mut vectors = SPARE.with_borrow_mut(|spare| {
            let closest = (0..spare.len()).min_by_key(|&index| spare[index].capacity().abs_diff(length));
            closest.map(|index| spare.swap_remove(index)).unwrap_or_default()
        });
        vectors.clear();
        vectors.reserve_exact(length);
        Self(vectors)
    }

    pub fn zeros(length: usize) -> Self {
        let mut buffer = Self::with_capacity(length);
        buffer.resize(length, Lanes::ZERO);
        buffer
    }

    /// The number at `address`, which counts through the lanes of each vector in turn.
    #[inline(always)]
    pub fn at(&self, address: usize) -> f64 {
        self.0[address / LANES][address % LANES]
    }

    #[inline(always)]
    pub fn at_mut(&mut self, address: usize) -> &mut f64 {
        &mut self.0[address / LANES][address % LANES]
    }

    /// Returns the index of `lanes`, which is added unless it is already at `likely`. Most data are the same in
    /// every stage, and sharing them keeps them in the cache.
    #[inline]
    pub fn share(&mut self, lanes: &Lanes, likely: u32) -> u32 {
        // A comparison that does not stop at the first difference is vectorised.
        let is_same = |other: &Lanes| (0..LANES).fold(true, |same, lane| same & (other[lane] == lanes[lane]));
        if self.get(likely as usize).is_some_and(is_same) {
            return likely;
        }
        self.push(*lanes);
        self.len() as u32 - 1
    }
}

impl Clone for Buffer {
    fn clone(&self) -> Self {
        let mut buffer = Self::with_capacity(self.len());
        buffer.extend_from_slice(self);
        buffer
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        SPARE.with_borrow_mut(|spare| spare.push(std::mem::take(&mut self.0)));
    }
}

impl Deref for Buffer {
    type Target = Vec<Lanes>;

    #[inline(always)]
    fn deref(&self) -> &Vec<Lanes> {
        &self.0
    }
}

impl DerefMut for Buffer {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Vec<Lanes> {
        &mut self.0
    }
}
