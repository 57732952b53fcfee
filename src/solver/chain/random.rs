//! For tests: seeded random chains in the shape of homes. Each has an optimum, and many are degenerate on purpose.

use super::{ByStep, Chain, Feed, Flow, Quotas, Run, SideColumn, SideRow, Store, Variable};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// The places of the meter's two flows in every random chain.
pub const IMPORT: usize = 0;
pub const EXPORT: usize = 1;

/// What a random chain holds besides its meter, and perhaps consumption and panels.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shape {
    pub steps: usize,
    pub batteries: usize,
    pub houses: usize,
    pub vehicles: usize,
    pub side_rows: bool,
}

impl Shape {
    /// Any mix, on a short horizon.
    pub fn random(seed: u64) -> Self {
        let mut draws = Draws(ChaCha8Rng::seed_from_u64(!seed));
        Self {
            steps: draws.pick(&[1, 2, 3, 5, 8, 13, 24, 24, 48, 72]),
            batteries: draws.pick(&[0, 1, 1, 2]),
            houses: draws.pick(&[0, 0, 1, 1, 2]),
            vehicles: draws.pick(&[0, 0, 1, 1, 2]),
            side_rows: draws.chance(0.4),
        }
    }
}

struct Draws(ChaCha8Rng);

impl Draws {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.random_range(0..choices.len())]
    }
}

struct Home {
    draws: Draws,
    steps: usize,
    chain: Chain<'static>,
    /// The units of power, price and time.
    power: f64,
    price: f64,
    hours: f64,
    /// Round numbers make ties between the sums of bounds.
    is_round: bool,
    smoothing: f64,
}

pub fn random_chain(seed: u64, shape: Shape) -> Chain<'static> {
    let mut draws = Draws(ChaCha8Rng::seed_from_u64(seed));
    let mut home = Home {
        steps: shape.steps,
        chain: Chain::default(),
        power: draws.pick(&[1.0, 1.0, 1e-3, 1e3, 1e6]),
        price: draws.pick(&[0.2, 0.2, 2e-4, 200.0]),
        hours: draws.pick(&[1.0, 1.0, 0.25, 3.0]),
        is_round: draws.chance(0.3),
        smoothing: draws.pick(&[0.0, 0.0, 0.1, 0.1, 0.1, 0.002, 2.0]),
        draws,
    };
    home.add_meter_and_consumption();
    (0..shape.batteries).for_each(|_| home.add_battery());
    (0..shape.houses).for_each(|_| home.add_house());
    (0..shape.vehicles).for_each(|_| home.add_vehicle());
    if shape.side_rows {
        home.add_side_rows();
    }
    home.chain
}

fn each(values: impl IntoIterator<Item = f64>) -> ByStep<'static> {
    ByStep::Each(values.into_iter().collect())
}

fn linear(sign: f64, upper: ByStep<'static>, cost: ByStep<'static>) -> Flow<'static> {
    Flow { sign, lower: ByStep::Same(0.0), upper, cost, curvature: ByStep::Same(0.0) }
}

impl Home {
    fn power(&mut self, low: f64, high: f64) -> f64 {
        let size = self.draws.between(low, high);
        self.power * if self.is_round { size.ceil() } else { size }
    }

    fn add(&mut self, flow: Flow<'static>) -> usize {
        self.chain.flows.push(flow);
        self.chain.flows.len() - 1
    }

    fn add_smoothed(&mut self, sign: f64, rating: f64, upper: ByStep<'static>, cost: f64) -> usize {
        let curvature = ByStep::Same(self.smoothing * self.price / rating);
        self.add(Flow { curvature, ..linear(sign, upper, ByStep::Same(cost)) })
    }

    fn import_prices(&mut self) -> Vec<f64> {
        let kind = self.draws.pick(&["flat", "periods", "periods", "dynamic", "negative"]);
        let period = self.draws.pick(&[1, 2, 6]);
        let share = |step: usize| match kind {
            "flat" => 1.0,
            "periods" => [0.5, 1.0, 2.0, 1.0][step / period % 4],
            "dynamic" => self.draws.between(0.3, 2.0),
            _ => self.draws.between(-1.0, 2.0),
        };
        let shares: Vec<f64> = (0..self.steps).map(share).collect();
        shares.into_iter().map(|share| share * self.price).collect()
    }

    fn add_meter_and_consumption(&mut self) {
        let steps = self.steps;
        let prices = self.import_prices();
        let export_price = self.price * self.draws.pick(&[0.0, 0.25, 0.25, 0.6, f64::INFINITY]);
        let rating = self.draws.pick(&[0.0, 2.0, 6.0]);
        let is_sunny = |step: usize| steps < 12 || (6..18).contains(&(step % 24));
        let solar: Vec<f64> =
            (0..steps).map(|step| if is_sunny(step) { rating * self.power(0.0, 1.0) } else { 0.0 }).collect();
        let baseline: Vec<f64> = (0..steps).map(|_| self.power(0.1, 3.0)).collect();
        let unlimited = ByStep::Same(f64::INFINITY);
        let export_limit = if self.draws.chance(0.3) { each(solar.clone()) } else { unlimited.clone() };
        self.add(linear(1.0, unlimited, each(prices.clone())));
        self.add(linear(-1.0, export_limit, each(prices.iter().map(|price| -price.min(export_price)))));
        self.chain.right = solar.iter().map(|solar| -solar).collect();
        if self.draws.chance(0.3) {
            self.add(linear(-1.0, each(solar), ByStep::Same(0.0)));
        }
        if self.draws.chance(0.4) {
            self.chain.right.iter_mut().zip(baseline).for_each(|(right, baseline)| *right += baseline);
            return;
        }
        let elasticity = self.draws.pick(&[0.02, 0.3, 1.0]);
        let range = self.draws.pick(&[0.0, 0.1, 0.5, 1.0]);
        let price = self.price;
        self.add(Flow {
            sign: -1.0,
            lower: each(baseline.iter().map(|baseline| baseline * (1.0 - range))),
            upper: each(baseline.iter().map(|baseline| baseline * (1.0 + range))),
            cost: ByStep::Same(-price * (1.0 + 1.0 / elasticity)),
            curvature: each(baseline.iter().map(|baseline| price / (elasticity * baseline))),
        });
    }

    fn add_battery(&mut self) {
        let rating = self.power(0.5, 5.0);
        let efficiency = self.draws.pick(&[1.0, 0.95, 0.95, 0.7]);
        let cost = self.price * self.draws.pick(&[0.0, 0.0, 0.05]);
        let charge_limit = if self.draws.chance(0.25) {
            each(self.chain.right.iter().map(|right| (-right).clamp(0.0, rating)))
        } else {
            ByStep::Same(rating)
        };
        let discharge_limit = rating * self.draws.pick(&[1.0, 1.0, 0.5]);
        let charge = self.add_smoothed(-1.0, rating, charge_limit, cost);
        let discharge = self.add_smoothed(1.0, discharge_limit, ByStep::Same(discharge_limit), cost);
        let upper = self.power(1.0, 10.0) * self.draws.pick(&[1.0, 1.0, 1.0, 1.0, 0.1, 10.0, 1000.0, 0.0]);
        self.chain.stores.push(Store {
            feeds: vec![
                Feed { flow: charge, gain: ByStep::Same(self.hours * efficiency) },
                Feed { flow: discharge, gain: ByStep::Same(-self.hours / efficiency) },
            ],
            retention: self.draws.pick(&[1.0, 1.0, 1.0, 1.0, 0.999]),
            drain: ByStep::Same(0.0),
            lower: 0.0,
            upper,
            curvature: 0.0,
        });
    }

    fn add_house(&mut self) {
        let rating = self.power(0.5, 4.0);
        let heat_loss = 0.2 * self.power;
        let retention = self.draws.pick(&[0.0, 0.3, 0.9, 0.97, 0.97, 0.999]);
        let gain = (1.0 - retention) / heat_loss;
        let pump = self.add_smoothed(-1.0, rating, ByStep::Same(rating), 0.0);
        let backup = self.add_smoothed(-1.0, rating, ByStep::Same(f64::INFINITY), 0.0);
        let efficiency = if self.draws.chance(0.5) {
            ByStep::Same(gain * self.draws.pick(&[1.0, 3.0]))
        } else {
            each((0..self.steps).map(|_| gain * self.draws.between(1.5, 4.0)))
        };
        let least_need = self.draws.pick(&[-20.0, -3.0, 1.0]);
        let drain = each((0..self.steps).map(|_| gain * self.power(least_need, 6.0).max(0.0)));
        self.chain.stores.push(Store {
            feeds: vec![
                Feed { flow: pump, gain: efficiency },
                Feed { flow: backup, gain: ByStep::Same(gain) },
            ],
            retention,
            drain,
            lower: self.draws.pick(&[0.0, -1.0, -2.0]),
            upper: self.draws.pick(&[0.0, 1.0, 2.0, 2.0]),
            curvature: self.price * self.power * self.draws.pick(&[0.0, 0.01, 0.2, 5.0]),
        });
    }

    fn add_vehicle(&mut self) {
        let rating = self.power(2.0, 11.0);
        let mut upper = vec![0.0; self.steps];
        let mut runs = Vec::new();
        let start = self.draws.0.random_range(0..self.steps);
        let mut used = 0;
        while used < self.steps {
            let steps = self.draws.0.random_range(1..=14).min(self.steps - used);
            let mut run = Run { first: (start + used) % self.steps, steps, total: 0.0 };
            run.steps_within(self.steps).for_each(|step| upper[step] = rating);
            upper[run.first] *= self.draws.pick(&[1.0, 1.0, 0.5]);
            let share = self.draws.between(0.0, 1.0);
            let most: f64 = run.steps_within(self.steps).map(|step| upper[step]).sum();
            run.total = self.draws.pick(&[most, 0.0, most.min(rating), share * most, 0.3 * share * most]);
            runs.push(run);
            used += steps + self.draws.pick(&[0, 3, 10]);
        }
        let flow = self.add_smoothed(-1.0, rating, each(upper), 0.0);
        self.chain.quotas.push(Quotas { flow, runs });
    }

    /// Each billing period may have a demand charge, and a block with a dearer price above a threshold.
    fn add_side_rows(&mut self) {
        let length = self.steps.div_ceil(self.draws.pick(&[1, 2, 3]));
        let [has_peak, has_block] = self.draws.pick(&[[true, false], [false, true], [true, true]]);
        let import = |step| (Variable::Flow { flow: IMPORT, step }, 1.0);
        for first in (0..self.steps).step_by(length) {
            let period = first..self.steps.min(first + length);
            if has_peak {
                let peak = self.add_side_column(10.0);
                let row = |step| SideRow {
                    terms: vec![import(step), (peak, -1.0)],
                    right: 0.0,
                    is_equation: false,
                };
                self.chain.side.rows.extend(period.clone().map(row));
            }
            if has_block {
                let mut terms: Vec<_> = period.clone().map(import).collect();
                if self.draws.chance(0.5) {
                    terms.extend(period.clone().map(|step| (Variable::Flow { flow: EXPORT, step }, -1.0)));
                }
                terms.push((self.add_side_column(1.0), -1.0));
                let is_equation = self.draws.chance(0.5);
                if is_equation {
                    terms.push((self.add_side_column(0.0), 1.0));
                }
                let right = self.power(0.0, 2.0) * period.len() as f64;
                self.chain.side.rows.push(SideRow { terms, right, is_equation });
            }
        }
    }

    fn add_side_column(&mut self, typical_cost: f64) -> Variable {
        let cost = typical_cost * self.price * self.draws.between(0.1, 1.0);
        self.chain.side.columns.push(SideColumn { lower: 0.0, upper: f64::INFINITY, cost });
        Variable::Side(self.chain.side.columns.len() - 1)
    }
}
