//! Solves a household's chain again and again, until the models in it agree with the truth at its own answer.
//!
//! Each trial draws the consumption's line through the last perceived price, and the bill's model around the last net
//! load. One trial is enough if both are exact. The plain iteration goes on for as long as it converges quickly. After
//! that, Anderson's method takes turns with it, as that method is faster but can cycle among kinks.

use super::bill::Modeller;
use super::consumption::Consumption;
use super::home::{Home, Meter};
use super::joint_limits::JointLimits;
use super::{MemberProblem, by_step};
use crate::hub::Series;
use crate::solver::Anderson;
use crate::solver::chain::{Accuracy, Chain, ChainSolution};

const MAX_TRIALS: usize = 300;
/// The search stops when the models miss the truth by less than this share.
const TOLERANCE: f64 = 1e-9;
/// The same where only the cost must be right. Its error is of the second order, but that of the bill alone is not.
const TOLERANCE_OF_COST: f64 = 1e-5;
/// The solver's own error may put the tolerance out of reach, so a search that has stalled may miss by this multiple.
const STALLED_MISS: f64 = 100.0;
/// A trial makes slow progress if it leaves more than this share of the miss before.
const SLOW_PROGRESS: f64 = 0.3;
/// Newton's method often starts slowly, so this many trials are never accelerated.
const PLAIN_TRIALS: usize = 3;
/// The number of trials in a turn of either method.
const TURN: usize = 30;
const ANDERSON_DEPTH: usize = 6;

/// The last trial of a search.
pub struct Answer {
    pub meter: Meter,
    pub solution: ChainSolution,
    pub load: Series,
    /// The shares of the baseline that the consumption would have without its limits.
    pub wanted: Series,
    pub has_settled: bool,
}

pub struct Iteration<'s, 'a> {
    pub problem: &'s MemberProblem<'s>,
    pub home: &'s Home<'a>,
    pub consumption: Consumption<'s>,
    pub modeller: Modeller<'a>,
    pub accuracy: Accuracy,
}

/// Where the models are drawn. A series that they do not need is empty.
struct Point {
    price: Series,
    load: Series,
}

impl<'a> Iteration<'_, 'a> {
    /// `None` if the solver fails, or the run is cancelled.
    pub fn solve(mut self, chain: &mut Chain<'a>) -> Option<Answer> {
        let home = self.home;
        let tolerance = if self.accuracy == Accuracy::Full { TOLERANCE } else { TOLERANCE_OF_COST };
        let follows_load = self.problem.rates.charges.depend_on_use();
        let follows_price = !self.consumption.is_linear();
        let mut point = Point { price: Series::new(), load: Series::new() };
        if follows_load || follows_price {
            point.load = home.starting_load();
            self.note_size_of(&point.load);
        }
        let mut model = self.modeller.model_at(&point.load);
        if follows_price {
            let prices = &model.prices;
            let price = |(step, load): (usize, &f64)| {
                if *load < 0.0 { -prices.export_cost.at(step) } else { prices.import.at(step) }
            };
            point.price = point.load.iter().enumerate().map(price).collect();
        }
        let mut limits = JointLimits::default();
        let mut acceleration = Acceleration::default();
        let mut last_miss = f64::INFINITY;
        let mut last_bill_miss = f64::INFINITY;
        for trial in 1..=MAX_TRIALS {
            if self.problem.cancel.is_cancelled() {
                break;
            }
            let line = self.consumption.line(&point.price);
            let meter = home.state_meter(chain, &model.prices, &self.consumption, &line);
            let rows = self.modeller.add_rows(&model, &meter, &mut chain.side);
            limits.add_rows(home, &meter, &mut chain.side);
            let mut solution = match home.has_smart_devices() || !chain.side.rows.is_empty() {
                true => chain.solve(self.accuracy).ok()?,
                false => by_step::solve(chain, &meter),
            };
            let load = home.tidy(chain, &meter, &model.prices, &mut solution);
            let wanted = self.consumption.wanted(&line, &solution.price);
            let mut is_complete = limits.review(home, &meter, &solution);
            let mut bill_miss = 0.0;
            if follows_load {
                self.note_size_of(&load);
                let found = self.modeller.model_at(&load);
                bill_miss = self.modeller.distance(&model, &found);
                is_complete &= self.modeller.review(&rows, &solution, &found);
            }
            let miss = wanted.miss.max(bill_miss);
            let is_slow = miss > SLOW_PROGRESS * last_miss;
            let has_settled =
                is_complete && miss <= if is_slow { STALLED_MISS * tolerance } else { tolerance };
            if has_settled || trial == MAX_TRIALS {
                return Some(Answer { meter, solution, load, wanted: wanted.shares, has_settled });
            }
            // Tangents that do not come closer are jumping across a kink.
            if bill_miss > (STALLED_MISS * tolerance).max(SLOW_PROGRESS * last_bill_miss)
                && self.modeller.keep_kinks()
            {
                is_complete = false;
            }
            let image = Point {
                price: if follows_price { solution.price } else { Series::new() },
                load: if follows_load { load } else { Series::new() },
            };
            point = match is_complete {
                true => acceleration.next(&point, image, is_slow && trial >= PLAIN_TRIALS, self.sizes()),
                false => {
                    acceleration = Acceleration::default();
                    image
                }
            };
            last_miss = if is_complete { miss } else { f64::INFINITY };
            last_bill_miss = bill_miss;
            model = self.modeller.model_at(&point.load);
        }
        None
    }

    fn note_size_of(&mut self, load: &[f64]) {
        let energy = self.problem.rates.hours * load.iter().map(|load| load.abs()).sum::<f64>();
        self.modeller.typical_energy = self.modeller.typical_energy.max(energy);
    }

    fn sizes(&self) -> Sizes {
        let hours = self.problem.rates.hours * self.problem.rates.price.len() as f64;
        Sizes {
            price: self.modeller.price_size,
            load: (self.modeller.typical_energy / hours).max(f64::MIN_POSITIVE),
        }
    }
}

/// The units in which Anderson's method compares prices with loads.
#[derive(Clone, Copy)]
struct Sizes {
    price: f64,
    load: f64,
}

#[derive(Default)]
struct Acceleration {
    /// The method, with the units in which it began. It is `None` until progress is slow.
    anderson: Option<(Anderson, Sizes)>,
    /// The trials since then.
    trials: usize,
}

impl Acceleration {
    /// The point for the next trial, after the one at `point` has found `image`.
    fn next(&mut self, point: &Point, image: Point, is_slow: bool, sizes: Sizes) -> Point {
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
            prices.chain(point.load[..image.load.len()].iter().map(|load| load / sizes.load)).collect()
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
