//! The response of a store's two feeds to its value, in one step. With y what each draws from the balance:
//!
//! ```text
//! surplus_f = rate_f · value − price(y_1 + y_2) − cost_f − curvature_f · y_f
//! ```
//!
//! A feed's surplus is at most zero on its lower bound, at least zero on its upper bound, and zero between them. The
//! solutions form a path of straight pieces, which is followed from the lowest value to the highest by pivoting.

use super::market::{Curve, Point};
use super::{clamp, max, min};

/// A path has a few pivots for each corner of the market. Many more mean that rounding has made it cycle.
const PIVOTS_PER_CORNER: usize = 16;

/// One feed in one step, counted as what it draws. The default cannot move.
#[derive(Clone, Copy, Default)]
pub struct Bid {
    pub least: f64,
    pub most: f64,
    pub cost: f64,
    pub curvature: f64,
    /// What the level gains from a unit that is drawn.
    pub rate: f64,
}

/// A point of the path, or a direction along it.
#[derive(Clone, Copy, Default)]
pub struct Response {
    pub value: f64,
    pub price: f64,
    pub draws: [f64; 2],
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Lower,
    Between,
    Upper,
}

/// What ends a straight piece of the path.
#[derive(Clone, Copy)]
enum Pivot {
    Corner,
    Feed(usize, State),
}

struct Path<'a> {
    bids: [Bid; 2],
    curve: Curve<'a>,
    /// The number of the market's corners that lie behind.
    passed: usize,
    /// The share of the way from the last of them to the next. Draws or prices would lose it on a steep or flat piece.
    share: f64,
    states: [State; 2],
    at: Response,
}

/// Passes on the path's corners in order. Beyond its ends only the value changes.
pub fn trace(bids: [Bid; 2], curve: Curve, mut visit: impl FnMut(Response)) -> Option<()> {
    let draws = bids.map(|bid| bid.least);
    let draw = draws[0] + draws[1];
    let price = curve.price_above(draw);
    let threshold = |bid: &Bid| (price + bid.cost + bid.curvature * bid.least) / bid.rate;
    let value = bids.iter().filter(|bid| bid.least < bid.most).map(threshold).reduce(min).unwrap_or(0.0);
    let passed = curve.0.iter().filter(|point| point.draw <= draw).count();
    let share =
        piece(curve, passed).map_or(0.0, |[left, right]| (draw - left.draw) / (right.draw - left.draw));
    let mut path =
        Path { bids, curve, passed, share, states: [State::Lower; 2], at: Response { value, price, draws } };
    visit(path.at);
    for _ in 0..PIVOTS_PER_CORNER * curve.0.len() {
        let (direction, pace) = path.direction();
        let Some((length, pivot)) = path.next_pivot(direction, pace) else {
            return path.states.iter().all(|&state| state != State::Between).then_some(());
        };
        path.share += length * pace;
        path.advance(direction, length, pivot);
        if length > 0.0 {
            visit(path.at);
        }
    }
    None
}

/// The corners on each side of a piece of the market, unless it is one of the two rays or has no length.
fn piece(curve: Curve, passed: usize) -> Option<[Point; 2]> {
    let ends = [*curve.0.get(passed.checked_sub(1)?)?, *curve.0.get(passed)?];
    (ends[0] != ends[1]).then_some(ends)
}

impl Path<'_> {
    /// The direction of the path, and its pace along the market's piece, which on a ray is counted in draws. Nothing
    /// is divided, so a curvature may be zero.
    fn direction(&self) -> (Response, f64) {
        let (run, rise) = match piece(self.curve, self.passed) {
            Some([left, right]) => (max(right.draw - left.draw, 0.0), right.price - left.price),
            None => (1.0, 0.0),
        };
        let alone = |index: usize| {
            let Bid { rate, curvature, .. } = self.bids[index];
            let mut draws = [0.0; 2];
            draws[index] = rate * run;
            (Response { value: rise + curvature * run, price: rate * rise, draws }, rate)
        };
        match self.states.map(|state| state == State::Between) {
            [false, false] => (Response { value: 1.0, ..Response::default() }, 0.0),
            [true, false] => alone(0),
            [false, true] => alone(1),
            [true, true] => {
                let [first, second] = self.bids;
                let weights = [first.rate * second.curvature, second.rate * first.curvature];
                let weight = weights[0] + weights[1];
                let shift = (first.rate - second.rate) * rise;
                let value =
                    first.curvature * second.curvature * run + (first.curvature + second.curvature) * rise;
                let draws = [weights[0] * run + shift, weights[1] * run - shift];
                (Response { value, price: weight * rise, draws }, weight)
            }
        }
    }

    fn next_pivot(&self, direction: Response, pace: f64) -> Option<(f64, Pivot)> {
        let mut nearest: Option<(f64, Pivot)> = None;
        let mut consider = |length: f64, pivot: Pivot| {
            let length = max(length, 0.0);
            if nearest.is_none_or(|(shortest, _)| length < shortest) {
                nearest = Some((length, pivot));
            }
        };
        for (index, bid) in self.bids.iter().enumerate().filter(|(_, bid)| bid.least < bid.most) {
            let draw = self.at.draws[index];
            let speed = direction.draws[index];
            let surplus = bid.rate * self.at.value - self.at.price - bid.cost - bid.curvature * draw;
            let growth = bid.rate * direction.value - direction.price;
            let (length, state) = match self.states[index] {
                State::Between if speed > 0.0 => ((bid.most - draw) / speed, State::Upper),
                State::Between if speed < 0.0 => ((bid.least - draw) / speed, State::Lower),
                State::Lower if growth > 0.0 => (-surplus / growth, State::Between),
                State::Upper if growth < 0.0 => (-surplus / growth, State::Between),
                _ => continue,
            };
            consider(length, Pivot::Feed(index, state));
        }
        if let Some(corner) = self.curve.0.get(self.passed).filter(|_| pace > 0.0) {
            let left_to_go = match piece(self.curve, self.passed) {
                Some(_) => 1.0 - self.share,
                None => corner.draw - self.at.draws[0] - self.at.draws[1],
            };
            consider(left_to_go / pace, Pivot::Corner);
        }
        nearest
    }

    fn advance(&mut self, direction: Response, length: f64, pivot: Pivot) {
        self.at.value += length * direction.value;
        self.at.price += length * direction.price;
        for (index, bid) in self.bids.iter().enumerate() {
            self.at.draws[index] =
                clamp(self.at.draws[index] + length * direction.draws[index], bid.least, bid.most);
        }
        match pivot {
            Pivot::Corner => {
                self.at.price = self.curve.0[self.passed].price;
                self.passed += 1;
                self.share = 0.0;
            }
            Pivot::Feed(index, state) => {
                self.states[index] = state;
                match state {
                    State::Lower => self.at.draws[index] = self.bids[index].least,
                    State::Upper => self.at.draws[index] = self.bids[index].most,
                    State::Between => {}
                }
            }
        }
    }
}
