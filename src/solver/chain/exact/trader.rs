//! One flow x in one step, as the only one to trade with the market.
//!
//! ```text
//! rate · value = price(x) + cost + curvature · x,      0 ≤ x ≤ upper
//! ```
//!
//! This is written for a flow that draws from the balance and raises the level by `rate · x`. A flow that supplies
//! obeys the same equation in a mirror, where values, prices, draws and levels have the opposite sign. The parameter
//! `DRAWS` is false for such a flow, and each value and price that passes in or out is then a mirrored one.

use super::kinks::Kink;
use super::market::{Curve, Point};
use super::{TOLERANCE, between, clamp, max, min};
use crate::solver::chain::{ByStep, Flow};

/// A draw may miss a vertical piece of the market by this share, through rounding.
const DRAW_ROUNDING: f64 = 1e-11;

/// The factor that takes a number into the mirror, or back.
pub const fn mirror(draws: bool) -> f64 {
    if draws { 1.0 } else { -1.0 }
}

pub fn is_zero(values: &ByStep) -> bool {
    match values {
        ByStep::Same(value) => *value == 0.0,
        ByStep::Each(values) => values.iter().all(|&value| value == 0.0),
    }
}

/// The numbers from `least` to `most`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Interval {
    pub least: f64,
    pub most: f64,
}

#[derive(Clone, Copy)]
pub struct Trader<const DRAWS: bool> {
    pub upper: f64,
    cost: f64,
    pub curvature: f64,
    pub rate: f64,
    inverse_rate: f64,
}

impl<const DRAWS: bool> Trader<DRAWS> {
    /// The flow with no upper bound. `None` if its other terms vary by step, or its lower bound is not zero.
    pub fn new(flow: &Flow, rate: f64) -> Option<Self> {
        let (&ByStep::Same(cost), &ByStep::Same(curvature)) = (&flow.cost, &flow.curvature) else {
            return None;
        };
        let trader = Self { upper: f64::INFINITY, cost, curvature, rate, inverse_rate: 1.0 / rate };
        (rate > 0.0 && is_zero(&flow.lower)).then_some(trader)
    }

    #[inline(always)]
    pub fn at_most(self, upper: f64) -> Self {
        Self { upper: min(self.upper, upper), ..self }
    }

    #[inline(always)]
    fn corner(curve: Curve, index: usize) -> Point {
        if DRAWS {
            return curve.0[index];
        }
        let point = curve.0[curve.0.len() - 1 - index];
        Point { draw: -point.draw, price: -point.price }
    }

    /// The value at which the flow would choose `point`. Ties are found by comparing its results exactly.
    #[inline(always)]
    fn value_at(self, point: Point) -> f64 {
        (point.price + self.cost + self.curvature * point.draw) * self.inverse_rate
    }

    /// The value at which the flow leaves zero, or infinity if it cannot.
    #[inline(always)]
    pub fn threshold(self, curve: Curve) -> f64 {
        let price = if DRAWS { curve.price_above(0.0) } else { -curve.price_below(0.0) };
        if self.upper > 0.0 { self.value_at(Point { draw: 0.0, price }) } else { f64::INFINITY }
    }

    /// Passes on the kinks of `rate · x` as a function of the value, in rising order from the `threshold`. The function
    /// is cut to be constant from `limit`, which lies above the threshold. Returns that constant.
    #[inline(always)]
    pub fn kinks(self, curve: Curve, threshold: f64, limit: f64, mut visit: impl FnMut(Kink)) -> f64 {
        let corners = curve.0.len();
        let mut next = (0..corners).filter(|&index| Self::corner(curve, index).draw <= 0.0).count();
        let mut kink = Kink { value: threshold, bend: 0.0, jump: 0.0 };
        let mut flow = 0.0;
        while flow < self.upper {
            let point = if next < corners && Self::corner(curve, next).draw < self.upper {
                Self::corner(curve, next)
            } else {
                let price =
                    if DRAWS { curve.price_below(self.upper) } else { -curve.price_above(-self.upper) };
                Point { draw: self.upper, price }
            };
            let value = self.value_at(point);
            let rise = self.rate * (point.draw - flow);
            if value > kink.value {
                let slope = rise / (value - kink.value);
                visit(Kink { bend: kink.bend + slope, ..kink });
                if value >= limit {
                    if slope > 0.0 {
                        visit(Kink { value: limit, bend: -slope, jump: 0.0 });
                    }
                    return self.rate * flow + slope * (limit - kink.value);
                }
                kink = Kink { value, bend: -slope, jump: 0.0 };
            } else {
                kink.jump += rise;
            }
            flow = point.draw;
            next += 1;
        }
        visit(kink);
        self.rate * flow
    }

    /// The flows that are best at `value`. There is more than one only if the curvature is zero.
    #[inline(always)]
    pub fn response(self, curve: Curve, value: f64) -> Interval {
        let corner_values = || (0..curve.0.len()).map(|index| self.value_at(Self::corner(curve, index)));
        let most = self.flow_after(curve, corner_values().filter(|&corner| corner <= value).count(), value);
        if self.curvature > 0.0 {
            return Interval { least: most, most };
        }
        let least = self.flow_after(curve, corner_values().filter(|&corner| corner < value).count(), value);
        Interval { least: min(least, most), most }
    }

    /// The flow at a `value` that lies after the first `passed` corners, and before the rest.
    #[inline(always)]
    fn flow_after(self, curve: Curve, passed: usize, value: f64) -> f64 {
        let left = Self::corner(curve, passed.saturating_sub(1));
        let excess = value - self.value_at(left);
        let flow = if passed > 0 && passed < curve.0.len() {
            let right = Self::corner(curve, passed);
            between(left.draw, right.draw, excess / (self.value_at(right) - self.value_at(left)))
        } else if self.curvature > 0.0 {
            left.draw + excess * self.rate / self.curvature
        } else if passed == 0 {
            0.0
        } else {
            self.upper
        };
        clamp(flow, 0.0, self.upper)
    }

    /// The true prices, not mirrored, at which `flow` is best for `value`.
    #[inline(always)]
    pub fn prices_for(self, flow: f64, value: f64) -> Interval {
        let price = self.rate * value - self.cost - self.curvature * flow;
        let least = if flow < self.upper { price } else { f64::NEG_INFINITY };
        let most = if flow > 0.0 { price } else { f64::INFINITY };
        if DRAWS { Interval { least, most } } else { Interval { least: -most, most: -least } }
    }
}

/// Chooses prices that suit both the market and the traders, and records whether it ever found none.
#[derive(Default)]
pub struct Clearing {
    pub has_failed: bool,
    /// The size of the values from which the wanted prices come. A step whose prices are all zero has their rounding error.
    pub value_scale: f64,
}

impl Clearing {
    /// The highest price that goes with `draw` and is among the `wanted` ones.
    #[inline(always)]
    pub fn price(&mut self, curve: Curve, draw: f64, wanted: Interval) -> f64 {
        let highest = curve.price_above(draw);
        let allowed = TOLERANCE * max(max(highest.abs(), self.value_scale), curve.0[curve.0.len() - 1].price);
        let is_wanted = |price: f64| (price >= wanted.least - allowed) & (price <= wanted.most + allowed);
        if is_wanted(highest) {
            return highest;
        }
        let margin = DRAW_ROUNDING * draw.abs();
        let nearest = clamp(highest, wanted.least, wanted.most);
        let price = clamp(nearest, curve.price_below(draw - margin), curve.price_above(draw + margin));
        self.has_failed |= !is_wanted(price);
        price
    }
}
