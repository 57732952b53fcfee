//! What the customers of a load were served and what they paid, in all and member by member.

use super::device::DeviceStatement;
use super::evidence::Extrapolation;
use super::impact::{Breakdown, BreakdownRequest};
use super::population::demand_on_hub;
use super::response::Response;
use crate::hub::Series;
use crate::tariff::Bill;
use std::borrow::Cow;

/// A served power that differs from the demand by less than this share of the imports is the solver's rounding.
const ROUNDING: f64 = 1e-12;
/// Imports below this share of the load's largest power count as none. Households that cover their own use leave such a
/// rounding error at their meters, and it must not decide who bears what the hub moves.
const NO_IMPORTS: f64 = 1e-7;

/// What the hub did for one load in a dispatch. Each series is by step.
#[derive(Clone, Copy)]
pub struct Delivery<'a> {
    /// The response to the dispatch's prices.
    pub response: &'a Response,
    /// The demand that was dispatched. At an equilibrium it is the response's, within the loop's tolerance.
    pub demand: &'a [f64],
    /// That demand after demand-response programmes and shedding.
    pub served: &'a [f64],
    /// The hub's price of the load's carrier, by which the cost to serve is measured.
    pub hub_price: &'a [f64],
    pub request: &'a BreakdownRequest,
}

/// The bills and benefits of one load.
#[derive(Clone, Debug)]
pub struct Accounts {
    /// The sum of all bills, less the incentives.
    pub bill: Bill,
    /// What the customers earned by using less than their baselines.
    pub incentive: f64,
    /// One for each member, in the members' order.
    pub statements: Vec<Statement>,
    /// By step, the price of energy. Under blocks it is the mean over the members, weighted by their baselines.
    pub energy_price: Series,
    /// By step, the price that the members responded to, as a mean that is weighted by their stated consumption.
    pub perceived_price: Series,
    /// How many members had a reference price of zero or less in a step in which they use energy.
    pub members_without_reference: usize,
    /// The steps in which the response goes beyond the evidence of pricing trials.
    pub extrapolation: Extrapolation,
    /// If the customers choose among tariffs, the accounts of those on each. The fields above add them up.
    pub by_tariff: Vec<TariffAccounts>,
}

/// The customers who have chosen one tariff. Each member's weight is the number of its customers among them.
#[derive(Clone, Debug)]
pub struct TariffAccounts {
    pub accounts: Accounts,
    /// By step, what they import and export at their baselines.
    pub baseline_imports: Series,
    pub baseline_exports: Series,
    /// By step, their stated consumption where that is positive.
    pub consumption: Series,
}

/// The results of one member. Each amount is for one of the `weight` identical customers that it stands for.
#[derive(Clone, Debug)]
pub struct Statement {
    pub weight: f64,
    pub baseline_energy: f64,
    pub energy: f64,
    pub peak: f64,
    /// The bill of its baseline at the reference prices.
    pub reference_bill: Option<f64>,
    /// The bill of its baseline at the new prices, which is what it would pay if it did not respond.
    pub bill_before_response: f64,
    /// The bill of what it was served, less its incentive.
    pub bill: Bill,
    /// The change in what its consumption is worth to it, from its baseline.
    pub benefit_change: f64,
    /// The value of what it was served, at the hub's prices.
    pub cost_to_serve: f64,
    /// The energy that net metering still has banked for it when the run ends, which is not paid for.
    pub banked_energy: f64,
    /// Only members that the case lists need this.
    pub breakdown: Breakdown,
    pub devices: DeviceStatement,
}

impl Statement {
    /// The statement of a member of this `weight`, from its statements on several tariffs, each with its share.
    pub(super) fn mean<'a>(weight: f64, parts: impl Iterator<Item = (&'a Self, f64)> + Clone) -> Self {
        let mean = |amount: fn(&Self) -> f64| parts.clone().map(|(part, share)| share * amount(part)).sum();
        let (first, _) = parts.clone().next().expect("a menu has tariffs");
        let mut breakdown = Breakdown::default();
        parts.clone().for_each(|(part, share)| breakdown.add(share, &part.breakdown));
        let mut devices = DeviceStatement::default();
        parts.clone().for_each(|(part, share)| devices.add(share, &part.devices));
        Self {
            weight,
            baseline_energy: first.baseline_energy,
            energy: mean(|part| part.energy),
            peak: mean(|part| part.peak),
            reference_bill: first.reference_bill,
            bill_before_response: mean(|part| part.bill_before_response),
            bill: parts.clone().fold(Bill::default(), |sum, (part, share)| sum.plus(share, &part.bill)),
            benefit_change: mean(|part| part.benefit_change),
            cost_to_serve: mean(|part| part.cost_to_serve),
            banked_energy: mean(|part| part.banked_energy),
            breakdown,
            devices,
        }
    }

    pub fn bill_change(&self) -> Option<f64> {
        Some(self.bill.total - self.reference_bill?)
    }

    pub fn surplus_change(&self) -> Option<f64> {
        Some(self.benefit_change - (self.devices.cost - self.devices.reference_cost) - self.bill_change()?)
    }

    /// What it pays the hub beyond its cost to serve.
    pub fn cross_subsidy(&self) -> f64 {
        self.bill.payment() - self.cost_to_serve
    }
}

impl Accounts {
    /// The sum of the members' weights.
    pub fn customer_count(&self) -> f64 {
        self.statements.iter().map(|statement| statement.weight).sum()
    }

    /// The sum of a result over all customers. It is `None` if any member lacks that result.
    pub fn total(&self, result: fn(&Statement) -> Option<f64>) -> Option<f64> {
        self.statements.iter().map(|statement| Some(statement.weight * result(statement)?)).sum()
    }
}

/// How the hub's programmes and shedding are shared among the members of a load.
///
/// The hub moves or sheds the load as a whole. Each member bears a part in proportion to what it imports in that step:
///
/// ```text
/// served = factor · import + addition − export
/// ```
///
/// The default serves every member what it asks for.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Service {
    /// By step. It is empty if the hub moved nothing.
    steps: Vec<StepService>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct StepService {
    factor: f64,
    /// What each customer gets in a step into which load is moved although nobody imports anything.
    addition: f64,
}

impl StepService {
    const AS_ASKED: Self = Self { factor: 1.0, addition: 0.0 };
}

impl Service {
    /// The sharing for a number of `customers` who asked the hub for `demand`, net of their `exports`, and got
    /// `served`. `exports` may be empty.
    pub fn new(customers: f64, exports: &[f64], demand: &[f64], served: &[f64]) -> Self {
        let largest =
            demand.iter().chain(exports).chain(served).fold(0.0, |most, power| power.abs().max(most));
        let step_service = |step: usize| {
            let export = exports.get(step).copied().unwrap_or(0.0);
            // A load with devices may export as a whole. The hub then has nothing to serve or to move.
            let asked = demand[step].max(0.0);
            let import = demand[step] + export;
            if (served[step] - asked).abs() <= ROUNDING * import {
                StepService::AS_ASKED
            } else if import <= NO_IMPORTS * largest || demand[step] < 0.0 {
                StepService { factor: 1.0, addition: (served[step] - asked) / customers }
            } else {
                StepService { factor: (served[step] + export) / import, addition: 0.0 }
            }
        };
        let steps: Vec<StepService> = (0..demand.len()).map(step_service).collect();
        if steps.iter().all(|step| *step == StepService::AS_ASKED) { Self::default() } else { Self { steps } }
    }

    /// What the hub serves to a whole population of so many `customers`.
    pub(super) fn serve_load(&self, response: &Response, customers: f64) -> Series {
        let imports = response.imports();
        let served = self.serve(&imports, customers);
        if response.devices.is_none() {
            return demand_on_hub(&served, &response.exports);
        }
        // The hub takes a surplus apart, so load that is moved into such a step is served in full.
        let steps = response.demand.iter().zip(served.iter().zip(&imports));
        steps.map(|(demand, (served, asked))| demand.max(0.0) + (served - asked)).collect()
    }

    /// What is served to a number of `customers` who together ask for `net_load`.
    pub(super) fn serve<'a>(&self, net_load: &'a [f64], customers: f64) -> Cow<'a, [f64]> {
        if self.steps.is_empty() {
            return net_load.into();
        }
        let served = |(&load, step): (&f64, &StepService)| {
            step.addition * customers + if load < 0.0 { load } else { step.factor * load }
        };
        net_load.iter().zip(&self.steps).map(served).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::demand::device::DeviceFlows;

    #[test]
    fn load_that_is_moved_into_a_step_with_a_surplus_is_served_in_full() {
        let response = Response::at_meters(&[8.0, 1.0], vec![0.0, 4.0], Some(DeviceFlows::zeros(0, 2)));
        let service = Service::new(2.0, &response.exports, &response.demand, &[6.0, 2.0]);
        assert_eq!(service.serve_load(&response, 2.0), [6.0, 2.0]);
    }

    #[test]
    fn load_that_is_moved_into_a_step_with_only_a_rounding_error_of_imports_is_shared_equally() {
        let service = Service::new(2.0, &[0.0, 0.0], &[8.0, 1e-12], &[4.0, 4.0]);
        let first = service.serve(&[6.0, 1e-12], 1.0);
        let second = service.serve(&[2.0, 0.0], 1.0);
        assert_eq!([first[0], second[0]], [3.0, 1.0]);
        assert!((first[1] - 2.0).abs() < 1e-9 && (second[1] - 2.0).abs() < 1e-9);
    }
}
