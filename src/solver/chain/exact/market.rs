//! The balance's price in each step, as a curve against what the stores and quotas draw.
//!
//! ```text
//! draw(price) = Σ supply(price) − right,    over the offers of the other flows
//! ```
//!
//! A linear flow with no upper bound puts a floor or a cap on the price. Where there is none, a distant one stands in,
//! and an answer that needs it fails the check of the balance.

use super::offers::Offers;
use super::{between, clamp, max, min};

/// A missing floor or cap lies this many times as far from zero as any real one. More would cost digits.
const DISTANT: f64 = 16.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    /// What the stores and quotas take from the balance together.
    pub draw: f64,
    pub price: f64,
}

/// The corners of one step's market, rising in both coordinates. The price is constant beyond the first and the last.
#[derive(Clone, Copy)]
pub struct Curve<'a>(pub &'a [Point]);

impl Curve<'_> {
    /// The highest price that goes with `draw`.
    #[inline(always)]
    pub fn price_above(self, draw: f64) -> f64 {
        self.price_after(self.0.iter().filter(|point| point.draw <= draw).count(), draw)
    }

    /// The lowest price that goes with `draw`.
    #[inline(always)]
    pub fn price_below(self, draw: f64) -> f64 {
        self.price_after(self.0.iter().filter(|point| point.draw < draw).count(), draw)
    }

    /// The price of a `draw` that lies after the first `passed` corners, and before the rest.
    #[inline(always)]
    fn price_after(self, passed: usize, draw: f64) -> f64 {
        let left = self.0[passed.saturating_sub(1)];
        let right = self.0[passed.min(self.0.len() - 1)];
        let share = clamp((draw - left.draw) / (right.draw - left.draw), 0.0, 1.0);
        if share < 1.0 { between(left.price, right.price, share) } else { right.price }
    }
}

pub struct Market {
    /// By step, the corners at the floor and at the cap.
    ends: Vec<[Point; 2]>,
    /// The whole curves of the steps that have more corners. It is empty if none has.
    longer: Vec<Point>,
    /// Where each step's part of `longer` starts, and where the last one ends.
    starts: Vec<usize>,
}

impl Market {
    /// The market of the `free` flows, or `None` if they can trade with each other at a profit without limit.
    pub fn of(right: &[f64], free: &[Offers]) -> Option<Self> {
        let (floors, caps) = floors_and_caps(right.len(), free)?;
        let mut at_floors: Vec<f64> = right.iter().map(|right| -right).collect();
        let mut at_caps = at_floors.clone();
        let mut inner_corners = 0_u64;
        for offers in free {
            let limits = floors.iter().zip(&caps);
            let draws = at_floors.iter_mut().zip(&mut at_caps);
            for ((offer, (&floor, &cap)), (at_floor, at_cap)) in offers.iter().zip(limits).zip(draws) {
                *at_floor += offer.most_at(floor);
                *at_cap += offer.least_at(cap);
                let is_inner = |price: f64| (floor < price) & (price < cap);
                let [first, last] = offer.corners();
                inner_corners += u64::from((is_inner(first) | is_inner(last)) & (offer.least < offer.most));
            }
        }
        let ends =
            floors.iter().zip(&caps).zip(at_floors.iter().zip(&at_caps)).map(|((&floor, &cap), draws)| {
                let [least, most] = if floor < cap { [*draws.0, *draws.1] } else { [0.0; 2] };
                [Point { draw: least, price: floor }, Point { draw: most, price: cap }]
            });
        let mut market = Self { ends: ends.collect(), longer: Vec::new(), starts: Vec::new() };
        if inner_corners > 0 {
            market.add_inner_corners(right, free);
        }
        Some(market)
    }

    pub fn at_fixed(prices: &[f64]) -> Self {
        let ends = prices.iter().map(|&price| [Point { draw: 0.0, price }; 2]).collect();
        Self { ends, longer: Vec::new(), starts: Vec::new() }
    }

    fn add_inner_corners(&mut self, right: &[f64], free: &[Offers]) {
        let mut offers = Vec::new();
        let mut prices = Vec::new();
        self.starts.push(0);
        for (step, &[floor, cap]) in self.ends.iter().enumerate() {
            offers.clear();
            offers.extend(free.iter().map(|offers| offers.at(step)));
            prices.clear();
            for offer in offers.iter().filter(|offer| offer.least < offer.most) {
                prices.extend(
                    offer.corners().iter().filter(|&&price| floor.price < price && price < cap.price),
                );
            }
            if !prices.is_empty() {
                prices.sort_unstable_by(f64::total_cmp);
                prices.dedup();
                self.longer.push(floor);
                for &price in &prices {
                    let sum = |draw: f64, supply: f64| draw + supply;
                    let least = offers.iter().map(|offer| offer.least_at(price)).fold(-right[step], sum);
                    let most = offers.iter().map(|offer| offer.most_at(price)).fold(-right[step], sum);
                    self.longer.push(Point { draw: least, price });
                    if most > least {
                        self.longer.push(Point { draw: most, price });
                    }
                }
                self.longer.push(cap);
            }
            self.starts.push(self.longer.len());
        }
    }

    pub fn has_only_ends(&self) -> bool {
        self.longer.is_empty()
    }

    /// The same as [`Self::at`]. With `ONLY_ENDS`, the compiler knows the curve's length and unrolls the loops over it.
    #[inline(always)]
    pub fn curve<const ONLY_ENDS: bool>(&self, step: usize) -> Curve<'_> {
        if ONLY_ENDS { Curve(&self.ends[step]) } else { self.at(step) }
    }

    #[inline(always)]
    pub fn at(&self, step: usize) -> Curve<'_> {
        match self.starts.get(step..step + 2) {
            Some(&[start, end]) if start < end => Curve(&self.longer[start..end]),
            _ => Curve(&self.ends[step]),
        }
    }
}

/// The lowest and the highest price of each step, or `None` if they cross.
fn floors_and_caps(steps: usize, free: &[Offers]) -> Option<(Vec<f64>, Vec<f64>)> {
    let mut floors = vec![f64::NEG_INFINITY; steps];
    let mut caps = vec![f64::INFINITY; steps];
    for offers in free.iter().filter(|offers| offers.is_ever_linear) {
        for (offer, (floor, cap)) in offers.iter().zip(floors.iter_mut().zip(&mut caps)) {
            let price_if_unlimited = |bound: f64, infinity: f64| {
                if (offer.slope == 0.0) & (bound == infinity) { offer.price } else { infinity }
            };
            *floor = max(*floor, price_if_unlimited(offer.least, f64::NEG_INFINITY));
            *cap = min(*cap, price_if_unlimited(offer.most, f64::INFINITY));
        }
    }
    let are_closed = |floors: &[f64], caps: &[f64]| {
        floors.iter().zip(caps).all(|(floor, cap)| (0.0..f64::INFINITY).contains(&(cap - floor)))
    };
    if !are_closed(&floors, &caps) {
        let sizes = floors.iter().chain(&caps).map(|price| price.abs());
        let distant = DISTANT * sizes.filter(|size| size.is_finite()).fold(0.0, max);
        floors.iter_mut().chain(&mut caps).for_each(|price| *price = clamp(*price, -distant, distant));
        are_closed(&floors, &caps).then_some(())?;
    }
    Some((floors, caps))
}
