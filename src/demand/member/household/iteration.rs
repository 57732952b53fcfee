//! Solves a household's chain again and again, until the models in it agree with the truth at its own answer.
//!
//! Each trial draws the consumption's line through the last perceived price, and the bill's model around the last net
//! load. One trial is enough if both are exact.
//!
//! Devices with little smoothing jump from one answer to another as the model's prices change, and the answer may lie
//! between the two. A search that goes on for long therefore adds a proximal term, which is zero once the load repeats itself:
//!
//! ```text
//! ½ · pull · ((import_t − last import_t)² + (export_t − last export_t)²)
//! ```

use super::MemberProblem;
use super::acceleration::{Acceleration, Point, Sizes};
use super::banks::Review;
use super::bill::{BillModel, Modeller};
use super::consumption::Consumption;
use super::home::{Home, Meter};
use super::joint_limits::JointLimits;
use crate::hub::Series;
use crate::solver::chain::{Accuracy, ByStep, Chain, ChainSolution};
use crate::tariff::View;

const MAX_TRIALS: usize = 300;
/// The search stops when the models miss the truth by less than this share.
const TOLERANCE: f64 = 1e-9;
/// The same where only the cost must be right. Its error is of the second order, but that of the bill alone is not.
const TOLERANCE_OF_COST: f64 = 1e-7;
/// The solver's own error may put the tolerance out of reach, so a search that has stalled may miss by this multiple.
const STALLED_MISS: f64 = 100.0;
/// A trial makes slow progress if it leaves more than this share of the miss before.
const SLOW_PROGRESS: f64 = 0.3;
/// Newton's method often starts slowly, so this many trials are never accelerated.
const PLAIN_TRIALS: usize = 3;
/// The trials after which the `pull` is set, each with its share of the typical price for each typical load. The first
/// is like a usual smoothing. A stronger one is surer, but slower.
const PULLS: [(usize, f64); 3] = [(20, 0.05), (80, 0.25), (170, 1.0)];

/// The solution of a trial.
pub struct Answer {
    pub meter: Meter,
    pub solution: ChainSolution,
    pub load: Series,
    /// The shares of the baseline that the consumption would have without its limits.
    pub wanted: Series,
    pub has_capped_export_price: bool,
    pub has_settled: bool,
}

/// How far an answer is from agreeing with its models.
#[derive(Clone, Copy)]
struct Miss {
    of_consumption: f64,
    of_bill: f64,
    /// Whether the banks were used as the true bill uses them.
    is_proper: bool,
    /// Whether the problem needed no more rows and no other regimes. Otherwise the next one is a different problem.
    is_complete: bool,
}

pub struct Iteration<'s, 'a> {
    problem: &'s MemberProblem<'s>,
    home: &'s Home<'a>,
    consumption: Consumption<'s>,
    modeller: Modeller<'a>,
    limits: JointLimits,
    accuracy: Accuracy,
    /// It is zero while there is no proximal term.
    pull: f64,
}

impl Miss {
    const BEFORE_ANY_TRIAL: Self =
        Self { of_consumption: f64::INFINITY, of_bill: f64::INFINITY, is_proper: false, is_complete: true };

    fn size(&self) -> f64 {
        self.of_consumption.max(self.of_bill)
    }
}

impl<'s, 'a> Iteration<'s, 'a> {
    pub fn new(
        problem: &'s MemberProblem<'s>,
        home: &'s Home<'a>,
        consumption: Consumption<'s>,
        modeller: Modeller<'a>,
        accuracy: Accuracy,
    ) -> Self {
        Self { problem, home, consumption, modeller, limits: JointLimits::default(), accuracy, pull: 0.0 }
    }

    fn follows_load(&self) -> bool {
        self.problem.rates.charges.depend_on_use()
    }

    fn follows_price(&self) -> bool {
        !self.consumption.is_linear()
    }

    /// `None` if the solver fails, or the run is cancelled.
    pub fn solve(mut self, chain: &mut Chain<'a>) -> Option<Answer> {
        let tolerance = if self.accuracy == Accuracy::Full { TOLERANCE } else { TOLERANCE_OF_COST };

        let (mut point, mut model) = self.start();
        let mut acceleration = Acceleration::default();
        let mut last = Miss::BEFORE_ANY_TRIAL;
        for trial in (1..=MAX_TRIALS).take_while(|_| !self.problem.cancel.is_cancelled()) {
            let (answer, mut miss) = self.trial(chain, &point, &model)?;
            let is_slow = last.is_complete && miss.size() > SLOW_PROGRESS * last.size();
            let has_settled = miss.is_complete
                && miss.is_proper
                && miss.size() <= if is_slow { STALLED_MISS * tolerance } else { tolerance };
            if has_settled || trial == MAX_TRIALS {
                return Some(Answer { has_settled, ..answer });
            }
            // Tangents that do not come closer are jumping across a kink.
            if miss.of_bill > (STALLED_MISS * tolerance).max(SLOW_PROGRESS * last.of_bill)
                && self.modeller.keep_kinks()
            {
                miss.is_complete = false;
            }
            if let Some((_, share)) =
                PULLS.iter().find(|(after, _)| *after == trial && miss.of_bill > STALLED_MISS * tolerance)
            {
                self.pull = share * self.sizes().price / self.sizes().load;
                miss.is_complete = false;
            }
            let image = self.needed_of(Point { price: answer.solution.price, load: answer.load });
            if miss.is_complete {
                point = acceleration.next(&point, image, is_slow && trial >= PLAIN_TRIALS, self.sizes());
            } else {
                acceleration = Acceleration::default();
                point = image;
            }
            last = miss;
            model = self.modeller.model_at(&point.load, Some(&model));
        }
        None
    }

    /// The first point is the load of devices that ignore prices, with the price that the meter then sees.
    fn start(&mut self) -> (Point, BillModel<'a>) {
        if !self.follows_load() && !self.follows_price() {
            return (Point::default(), self.modeller.model_at(&[], None));
        }
        let load = self.home.starting_load();
        self.note_size_of(&load);
        self.note_size_of(self.consumption.baseline);
        let model = self.modeller.model_at(&load, None);
        let prices = &model.prices;
        let price = |(step, load): (usize, &f64)| {
            if *load < 0.0 { -prices.export_cost.at(step) } else { prices.import.at(step) }
        };
        (self.needed_of(Point { price: load.iter().enumerate().map(price).collect(), load }), model)
    }

    fn needed_of(&self, point: Point) -> Point {
        Point {
            price: if self.follows_price() { point.price } else { Series::new() },
            load: if self.follows_load() { point.load } else { Series::new() },
        }
    }

    /// Solves the chain with the consumption's line at `point`, and with this `model` of the bill.
    fn trial(
        &mut self,
        chain: &mut Chain<'a>,
        point: &Point,
        model: &BillModel<'a>,
    ) -> Option<(Answer, Miss)> {
        let home = self.home;
        let line = self.consumption.line(&point.price);
        let meter = home.state_meter(chain, &model.prices, &self.consumption, &line);
        let rows = self.modeller.add_rows(model, &meter, &mut chain.side);
        self.limits.add_rows(home, &meter, &mut chain.side);
        self.add_pull(chain, &meter, &point.load);
        let accuracy = self.accuracy_of_trial();
        let mut solution = chain.solve(accuracy).ok()?;
        let load = home.tidy(chain, &meter, &model.prices, &mut solution);
        let wanted = self.consumption.wanted(&line, &solution.price);
        let keeps_limits = self.limits.review(home, &meter, &solution, accuracy);
        let mut miss =
            Miss { of_consumption: wanted.miss, of_bill: 0.0, is_proper: true, is_complete: keeps_limits };
        if self.follows_load() {
            self.note_size_of(&load);
            let found = self.modeller.model_at(&load, Some(model));
            let moved =
                load.iter().zip(&point.load).map(|(load, last)| (load - last).abs()).fold(0.0, f64::max);
            miss.of_bill = self.modeller.distance(model, &found).max(self.pull * moved / self.sizes().price);
            let review = self.modeller.review(&rows, &solution, &found);
            miss.is_proper = review == Review::Holds;
            miss.is_complete &= review != Review::Restated;
        }
        let has_capped_export_price = home.meets_cap(&model.prices, &load);
        Some((
            Answer {
                meter,
                solution,
                load,
                wanted: wanted.shares,
                has_capped_export_price,
                has_settled: false,
            },
            miss,
        ))
    }

    /// Models that are drawn from a solution's flows and duals need them to be exact.
    fn accuracy_of_trial(&self) -> Accuracy {
        let charges = &self.problem.rates.charges;
        let has_averages = self.follows_load() && self.problem.view == View::Average;
        let is_iterated =
            self.follows_price() || has_averages || charges.has_blocks() || charges.net_metering().is_some();
        if is_iterated { Accuracy::Full } else { self.accuracy }
    }

    fn add_pull(&self, chain: &mut Chain, meter: &Meter, last_load: &[f64]) {
        let flows = [Some(meter.import), meter.export].into_iter().flatten().filter(|_| self.pull > 0.0);
        for index in flows {
            let flow = &mut chain.flows[index];
            let cost =
                |(step, load): (usize, &f64)| flow.cost.at(step) - self.pull * (flow.sign * load).max(0.0);
            flow.cost = ByStep::Each(last_load.iter().enumerate().map(cost).collect());
            flow.curvature = ByStep::Same(self.pull);
        }
    }

    fn note_size_of(&mut self, load: &[f64]) {
        let energy = self.problem.rates.hours * load.iter().map(|load| load.abs()).sum::<f64>();
        self.modeller.typical_energy = self.modeller.typical_energy.max(energy);
    }

    fn sizes(&self) -> Sizes {
        let hours = self.problem.rates.hours * self.problem.rates.price.len() as f64;
        let load = Some(self.modeller.typical_energy / hours).filter(|load| *load > 0.0);
        Sizes { price: self.modeller.price_size, load: load.unwrap_or(1.0) }
    }
}
