//! Seeded random homes and tariffs. Powers are a few units, and prices about 10.

use super::*;
use crate::demand::device::{Battery, HeatPump, Solar, Stay, Vehicle};
use crate::demand::elasticity::tests::uniform;
use crate::demand::{Elasticity, Form};
use crate::tariff::tests::{blocks, peak_charge};
use crate::tariff::{Blocks, Cycle, ExportCredit, Measure, NetMetering, Ranking, Ratchet, SystemPeak};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

const CYCLES: usize = 3;

#[derive(Clone, Copy, PartialEq)]
pub enum Scope {
    /// The bill is convex, and the demand is linear in its own price alone, so the problem is a quadratic one.
    Quadratic,
    Anything,
}

pub struct Draws {
    random: ChaCha8Rng,
    scope: Scope,
    steps: usize,
    hours: f64,
}

pub fn random_case(seed: u64, scope: Scope) -> Case {
    let mut draws = Draws { random: ChaCha8Rng::seed_from_u64(seed), scope, steps: 0, hours: 0.0 };
    let minutes = draws.pick(&[30, 60, 120]);
    draws.hours = minutes as f64 / 60.0;
    draws.steps = CYCLES * draws.pick(&[4, 8]);
    let lowest = draws.pick(&[0.2, 0.2, -1.0]);
    let mut consumption = draws.series(lowest, 3.0);
    if draws.chance(0.2) {
        consumption[1] = 0.0;
    }
    let (price, charges) = draws.tariff();
    let mut case = Case {
        minutes,
        smoothing: draws.pick(&[0.0, 0.02, 0.1, 0.1]),
        ..Case::new(&consumption, &price, charges)
    };
    case.customer.tariff.incentive = draws.chance(0.15).then(|| draws.series(0.0, 4.0));
    case.customer.reference_price = Some(draws.series(8.0, 12.0));
    case.customer.elasticity = draws.chance(0.7).then(|| draws.elasticity());
    case.customer.limits = draws.pick(&[[0.0, f64::INFINITY], [0.0, f64::INFINITY], [0.8, 1.1]]);
    case.elasticity_scale = draws.pick(&[1.0, 1.0, 0.5, 0.0]);
    case.view = if draws.is_unusual(0.15) { View::Average } else { View::Marginal };
    for (control, equipment) in draws.devices() {
        case = case.with(control, equipment);
    }
    case
}

impl Draws {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        self.random.random_range(low..high)
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.random.random_bool(probability)
    }

    /// The chance of something that a quadratic problem cannot state.
    fn is_unusual(&mut self, probability: f64) -> bool {
        self.scope == Scope::Anything && self.chance(probability)
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.random_range(0..choices.len())]
    }

    fn series(&mut self, low: f64, high: f64) -> Series {
        (0..self.steps).map(|_| self.between(low, high)).collect()
    }

    fn elasticity(&mut self) -> Elasticity {
        let own = self.between(-0.5, -0.05);
        if self.is_unusual(0.25) {
            return Elasticity::of_substitution(own, self.pick(&[0.0, -0.03, -0.3]));
        }
        let form = if self.is_unusual(0.5) { Form::Constant } else { Form::Linear };
        let cross = if self.is_unusual(0.5) { own * self.between(-0.04, 0.01) } else { 0.0 };
        let own = if self.is_unusual(0.1) { self.pick(&[0.0, 0.02]) } else { own };
        Elasticity { conserve_energy: self.is_unusual(0.2), ..uniform(form, own, cross) }
    }

    /// Three blocks with prices from `low` up, and a first limit of about `size`.
    fn blocks(&mut self, low: f64, size: f64) -> Blocks {
        let limit = size * self.between(0.3, 1.5);
        let mut prices = [1.0, self.between(1.1, 1.6), self.between(1.7, 2.5)].map(|factor| low * factor);
        if self.is_unusual(0.4) {
            prices.swap(self.pick(&[0, 1]), 2);
        }
        blocks(&[limit, limit * self.between(1.1, 2.0)], &prices)
    }

    fn tariff(&mut self) -> (Series, Charges) {
        let length = self.steps / CYCLES;
        let cycle = |index: usize| Cycle {
            steps: index * length..(index + 1) * length,
            minimum: f64::NEG_INFINITY,
            ..Cycle::default()
        };
        let mut charges = Charges { cycles: (0..CYCLES).map(cycle).collect(), ..Charges::none(self.steps) };
        charges.tax = self.pick(&[0.0, 0.2]);
        charges.taxes_imports_alone = self.chance(0.3);
        if self.chance(0.4) {
            self.add_demand_charges(&mut charges);
        }
        let is_net_metered = self.chance(0.35);
        let has_blocks = if is_net_metered { self.is_unusual(0.5) } else { self.chance(0.35) };
        let period_of_step: Vec<usize> = (0..self.steps).map(|step| step / 2 % 2).collect();
        let levels = [self.between(6.0, 10.0), self.between(10.0, 25.0)];
        let mut price: Series = period_of_step.iter().map(|&period| levels[period]).collect();
        let is_dynamic = !has_blocks && if is_net_metered { self.is_unusual(0.3) } else { self.chance(0.4) };
        if is_dynamic {
            price = self.series(-8.0, 25.0);
        }
        if has_blocks {
            self.add_blocks(&mut charges, &period_of_step, levels);
        }
        charges.exports = if is_net_metered {
            let true_up = if self.is_unusual(0.15) { 12.0 } else { self.pick(&[0.0, 3.0]) };
            let ends = [self.chance(0.2), self.chance(0.2), self.chance(0.6)];
            charges.non_bypassable = self.pick(&[0.0, 1.0]);
            ExportCredit::NetMetering(NetMetering::new(&charges, &period_of_step, &ends, true_up))
        } else if is_dynamic {
            // An export never earns more than an import costs, with tax or without.
            let spread = self.pick(&[0.0, 3.0]);
            ExportCredit::Price(price.iter().map(|price| price.min(1.2 * price) - spread).collect())
        } else {
            let choices = [
                ExportCredit::None,
                ExportCredit::Price(vec![4.0; self.steps]),
                ExportCredit::RetailShare(1.0),
            ];
            choices[self.pick(&[0, 1, if has_blocks { 1 } else { 2 }])].clone()
        };
        (price, charges)
    }

    fn add_blocks(&mut self, charges: &mut Charges, period_of_step: &[usize], levels: [f64; 2]) {
        let energy = 1.5 * self.hours * (self.steps / CYCLES) as f64;
        let mut classes = vec![self.blocks(levels[0], energy)];
        if !charges.peaks.is_empty() && self.is_unusual(0.4) {
            classes[0] = Blocks { per_peak: true, ..self.blocks(levels[0], energy / 3.0) };
            (0..CYCLES).for_each(|cycle| charges.cycles[cycle].billed_demand = Some(cycle));
        }
        let second_class = if self.is_unusual(0.5) { self.pick(&[0, 2]) } else { 1 };
        if second_class == 2 {
            classes.push(self.blocks(levels[1], energy));
        }
        charges.class = period_of_step.iter().map(|&period| [1, second_class][period]).collect();
        charges.cycles.iter_mut().for_each(|cycle| cycle.blocks = classes.clone());
    }

    fn add_demand_charges(&mut self, charges: &mut Charges) {
        let price = self.between(2.0, 40.0);
        let prices = if self.chance(0.3) { self.blocks(price, 3.0) } else { Blocks::single(price) };
        let measure = self.pick(&[0, 0, 1, 2, 3]);
        let has_ratchet = self.chance(0.3);
        for (index, cycle) in charges.cycles.iter().enumerate() {
            let intervals = |length: usize| {
                cycle.steps.clone().step_by(length).map(|step| step..step + length).collect::<Vec<_>>()
            };
            let pairs = (0..cycle.steps.len()).step_by(2).map(|first| first..first + 2).collect();
            let singles = (0..cycle.steps.len() / 2).map(|first| first..first + 1).collect();
            let mut charge = peak_charge(index, cycle.steps.clone(), prices.clone());
            charge.measure = match measure {
                0 => Measure::HighestStep,
                1 => Measure::MeanOfHighest(Ranking { intervals: intervals(2), groups: singles, count: 1 }),
                2 => Measure::MeanOfHighest(Ranking { intervals: intervals(1), groups: pairs, count: 2 }),
                _ => {
                    Measure::AtSystemPeak(SystemPeak { intervals: intervals(2)[..2].to_vec(), ranking: None })
                }
            };
            charge.ratchet = has_ratchet.then(|| Ratchet { share: 0.8, others: (0..index).collect() });
            charges.peaks.push(charge);
        }
        if measure != 1 && self.chance(0.3) {
            charges.peaks.push(peak_charge(0, 1..3, Blocks::single(price / 2.0)));
        }
    }

    fn devices(&mut self) -> Vec<(Control, Equipment)> {
        let mut devices = Vec::new();
        for _ in 0..self.pick(&[0, 1, 1, 1, 2]) {
            let available =
                self.series(-0.5, 1.0).into_iter().map(|share| share.max(0.0)).collect::<Series>().into();
            devices.push((
                Control::Smart,
                Equipment::Solar(Solar { rating: self.between(1.0, 10.0), available }),
            ));
        }
        for _ in 0..self.pick(&[0, 0, 1, 1, 1, 2]) {
            devices.push((
                self.pick(&[Control::Smart, Control::Smart, Control::SelfConsumption]),
                self.battery(),
            ));
        }
        if self.chance(0.4) {
            devices.push((
                self.pick(&[Control::Smart, Control::Smart, Control::Timer, Control::OnArrival]),
                self.vehicle(),
            ));
        }
        if self.chance(0.4) {
            devices
                .push((self.pick(&[Control::Smart, Control::Smart, Control::Thermostat]), self.heat_pump()));
        }
        devices
    }

    fn battery(&mut self) -> Equipment {
        Equipment::Battery(Battery {
            capacity: self.between(1.0, 12.0),
            max_charge: self.between(1.0, 5.0),
            max_discharge: self.between(1.0, 5.0),
            charge_efficiency: self.pick(&[1.0, 0.95, 0.7]),
            discharge_efficiency: self.pick(&[1.0, 0.9]),
            cost: self.pick(&[0.0, 0.3]),
            charges_from_grid: self.chance(0.7),
            may_export: self.chance(0.7),
        })
    }

    fn vehicle(&mut self) -> Equipment {
        let max_charge = self.between(2.0, 7.0);
        let half = self.steps / 2;
        let stays = [2, 2 + half].map(|first_step| {
            let steps = self.pick(&[2, half - 1, half + 1]);
            let first_share = self.pick(&[1.0, 0.5]);
            let most = self.hours * max_charge * (first_share + (steps - 2) as f64 + 0.25);
            Stay {
                first_step,
                steps,
                first_share,
                last_share: 0.25,
                energy: most * self.pick(&[0.1, 0.3, 1.0]),
            }
        });
        Equipment::Vehicle(Vehicle { max_charge, stays: stays.into() })
    }

    fn heat_pump(&mut self) -> Equipment {
        Equipment::HeatPump(HeatPump {
            max_input: self.between(0.5, 3.0),
            efficiency: self.series(2.0, 4.0).into(),
            temperature: self.series(0.0, 35.0).into(),
            set_point: 20.0,
            heat_loss: self.between(0.1, 0.3),
            heat_capacity: self.between(1.0, 8.0),
            below: self.pick(&[0.0, 1.5]),
            above: self.pick(&[0.0, 1.0, 2.0]),
            discomfort: self.pick(&[0.0, 0.2]),
            cools: self.chance(0.3),
        })
    }
}
