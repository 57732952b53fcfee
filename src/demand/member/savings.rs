//! A household's amounts over the run, and what each of its devices saves it.

use super::{Choice, MemberProblem};
use crate::demand::device::{DeviceStatement, Saving};
use crate::demand::population::Member;
use crate::solver::chain::Accuracy;

/// A difference below this share of the two bills is the solver's rounding, and no saving.
const ROUNDING: f64 = 1e-10;

/// What a member pays and gains if it gets what it asks for.
pub struct Gains {
    /// The bill, less any incentive.
    pub bill: f64,
    /// The change in its benefit, less that bill and its devices' costs.
    pub surplus: f64,
}

impl MemberProblem<'_> {
    pub fn gains(&self, member: &Member, choice: &Choice) -> Gains {
        let incentive = self.rates.incentive_earned(&member.baseline, &choice.demand);
        let before_incentive = self.rates.bill(&choice.demand).total;
        let device_cost = choice.schedule.as_ref().map_or(0.0, |schedule| schedule.device_cost);
        Gains {
            bill: before_incentive - incentive,
            surplus: self.benefit(member, choice) - before_incentive + incentive - device_cost,
        }
    }

    /// The amounts of a member who made this `choice`, and was `served` so.
    pub fn device_statement(
        &self,
        member: &Member,
        choice: &Choice,
        served: &[f64],
        wants_savings: bool,
    ) -> DeviceStatement {
        let (Some(household), Some(schedule)) = (&member.household, &choice.schedule) else {
            return DeviceStatement::default();
        };
        let hours = self.rates.hours;
        DeviceStatement {
            cost: schedule.device_cost,
            reference_cost: household.at_reference.device_cost,
            consumption: hours * schedule.consumption.iter().sum::<f64>(),
            imports: hours * served.iter().map(|load| load.max(0.0)).sum::<f64>(),
            exports: hours * served.iter().map(|load| (-load).max(0.0)).sum::<f64>(),
            savings: if wants_savings && self.devices.is_some_and(|devices| devices.wants_savings) {
                self.savings(member, choice)
            } else {
                Vec::new()
            },
        }
    }

    /// Solves the member's problem again for the alternative to each of its devices. A device has no saving if that
    /// solve fails.
    fn savings(&self, member: &Member, choice: &Choice) -> Vec<Option<Saving>> {
        let Some(household) = member.household.as_ref().filter(|household| !household.devices.is_empty())
        else {
            return Vec::new();
        };
        let with_all = self.gains(member, choice);
        let saving = |position: usize| {
            let alternative = household.alternative_to(position)?;
            let choice = self.solve_household(&member.consumer(), &alternative, Accuracy::OfCost);
            let without = self.gains(member, &choice);
            let noise = ROUNDING * (without.bill.abs() + with_all.bill.abs());
            let gain = |amount: f64| if amount.abs() > noise { amount } else { 0.0 };
            let saving = Saving {
                bill: gain(without.bill - with_all.bill),
                surplus: gain(with_all.surplus - without.surplus),
            };
            choice.has_settled.then_some(saving)
        };
        (0..household.devices.len()).map(saving).collect()
    }
}
