//! Households' choices against cases worked by hand, against a general solver, and against what must hold for any home.

mod by_hand;
mod general;
mod properties;
mod random;

use crate::demand::Customer;
use crate::demand::device::{Control, Device, Devices, Equipment, Household, Operation, Schedule};
use crate::demand::elasticity::tests::axis;
use crate::demand::member::{Choice, MemberProblem};
use crate::demand::population::{Member, Members, Population};
use crate::hub::Series;
use crate::tariff::tests::stated;
use crate::tariff::{Charges, View};
use std::sync::Arc;

/// One household on one tariff.
#[derive(Clone, Debug)]
struct Case {
    minutes: i64,
    consumption: Series,
    devices: Vec<Device>,
    customer: Customer,
    smoothing: f64,
    view: View,
    elasticity_scale: f64,
}

struct Solved {
    choice: Choice<'static>,
    /// The bill, with any incentive as a price on the net load.
    bill: f64,
    /// The benefit beyond that of the stated consumption, less the bill and the devices' costs.
    surplus: f64,
}

impl Case {
    /// Steps are hours, the reference price is 10, nothing is smoothed, and the consumption does not respond.
    fn new(consumption: &[f64], price: &[f64], charges: Charges) -> Self {
        let mut customer = Customer::new(stated(price, charges));
        customer.reference_price = Some(vec![10.0; price.len()]);
        Self {
            minutes: 60,
            consumption: consumption.to_vec(),
            devices: Vec::new(),
            customer,
            smoothing: 0.0,
            view: View::Marginal,
            elasticity_scale: 1.0,
        }
    }

    fn with(mut self, control: Control, equipment: Equipment) -> Self {
        self.devices.push(Device { table: self.devices.len(), control, equipment });
        self
    }

    fn hours(&self) -> f64 {
        self.minutes as f64 / 60.0
    }

    fn charges(&self) -> &Charges {
        self.customer.tariff.charges.as_ref().unwrap()
    }

    /// Hands the problem and its member to `work`. The member has no household unless it `is_household`.
    fn posed<T>(&self, is_household: bool, work: impl FnOnce(&MemberProblem, &Member) -> T) -> T {
        let baseline = Arc::new(self.consumption.clone());
        let household =
            is_household.then(|| Household::new(0, baseline.clone(), self.devices.clone()).into());
        let member = Member {
            name: String::new(),
            baseline,
            weight: 1.0,
            elasticity_scale: self.elasticity_scale,
            household,
        };
        let population = Population {
            members: Members::new(vec![member.clone()], false).into(),
            metered_under: None,
            view: self.view,
            devices: is_household.then(|| Devices::new(Vec::new(), self.smoothing, None)),
        };
        let axis = axis(self.minutes, self.consumption.len());
        let quote = self.customer.tariff.quote(&[], &[]);
        work(&MemberProblem::new(&axis, &self.customer, &population, &quote, &[]), &member)
    }

    fn bill(&self, problem: &MemberProblem, load: &[f64]) -> f64 {
        let incentives = self.customer.tariff.incentive.iter().flatten().zip(load);
        problem.rates.bill(load).total
            + self.hours() * incentives.map(|(price, load)| price * load).sum::<f64>()
    }

    fn solve(&self) -> Solved {
        self.posed(true, |problem, member| {
            let choice = problem.choose(member).into_owned();
            let bill = self.bill(problem, &choice.demand);
            let device_cost = choice.schedule.as_ref().unwrap().device_cost;
            Solved { surplus: problem.benefit(member, &choice) - bill - device_cost, bill, choice }
        })
    }

    /// The power that the device at this `position` draws.
    fn power(&self, solved: &Solved, position: usize) -> Series {
        let mut power = vec![0.0; self.consumption.len()];
        solved.operation(position).add_power(&self.devices[position], 1.0, &mut power);
        power
    }
}

impl Solved {
    fn schedule(&self) -> &Schedule {
        self.choice.schedule.as_ref().unwrap()
    }

    fn operation(&self, position: usize) -> &Operation {
        &self.schedule().operations[position]
    }
}

/// The largest difference between two series.
fn distance(first: &[f64], second: &[f64]) -> f64 {
    assert_eq!(first.len(), second.len());
    first
        .iter()
        .zip(second)
        .map(|(first, second)| (first - second).abs())
        .max_by(f64::total_cmp)
        .unwrap_or(0.0)
}
