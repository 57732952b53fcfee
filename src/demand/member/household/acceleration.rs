//! Chooses the point of a household's next trial.
//!
//! The plain iteration goes on for as long as it converges quickly. After that, Anderson's method takes turns with a
//! damped one, as that method is faster but can cycle among kinks.

use crate::hub::Series;
use crate::solver::Anderson;

/// The number of trials in a turn of either method.
const TURN: usize = 30;
/// The number of past trials that Anderson's method combines.
const ANDERSON_DEPTH: usize = 6;

/// Where a trial's models are drawn. A series that they do not need is empty.
#[derive(Default)]
pub struct Point {
    pub price: Series,
    pub load: Series,
}

/// The units in which Anderson's method compares prices with loads.
#[derive(Clone, Copy)]
pub struct Sizes {
    pub price: f64,
    pub load: f64,
}

#[derive(Default)]
pub struct Acceleration {
    /// The method, with the units in which it began. It is `None` until progress is slow.
    anderson: Option<(Anderson, Sizes)>,
    /// The trials since then.
    trials: usize,
}

impl Acceleration {
    /// The point for the next trial, after the one at `point` has found `image`.
    pub fn next(&mut self, point: &Point, image: Point, is_slow: bool, sizes: Sizes) -> Point {
        if self.anderson.is_none() && !is_slow {
            return image;
        }
        if self.trials.is_multiple_of(TURN) {
            self.anderson = None;
        }
        let (anderson, sizes) =
            self.anderson.get_or_insert_with(|| (Anderson::new(ANDERSON_DEPTH, 1.0), sizes));
        let scaled = |point: &Point| -> Series {
            let prices = point.price.iter().map(|price| price / sizes.price);
            prices.chain(point.load.iter().map(|load| load / sizes.load)).collect()
        };
        let state = scaled(point);
        let target = scaled(&image);
        let is_plain_turn = !(self.trials / TURN).is_multiple_of(2);
        self.trials += 1;
        let next = match is_plain_turn {
            // Half steps end an oscillation.
            true => state.iter().zip(&target).map(|(from, to)| (from + to) / 2.0).collect(),
            false => {
                let residual =
                    state.iter().zip(&target).map(|(from, to)| (to - from).powi(2)).sum::<f64>().sqrt();
                anderson.next(&state, &target, residual)
            }
        };
        if next.iter().any(|entry: &f64| !entry.is_finite()) {
            return image;
        }
        let (prices, loads) = next.split_at(image.price.len());
        Point {
            price: prices.iter().map(|price| price * sizes.price).collect(),
            load: loads.iter().map(|load| load * sizes.load).collect(),
        }
    }
}
