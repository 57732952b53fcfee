//! What a load with devices does under its reference tariff, from which every change is measured.
//!
//! The case states only the members' consumption. Their devices answer the reference tariff as they answer any other, so
//! the baselines at the meters must be solved for. From then on a member's `baseline` is that net load, and running the
//! reference tariff changes nothing for anyone.

use super::customer::Customer;
use super::device::{DeviceFlows, Household, ReferenceAmounts};
use super::member::MemberProblem;
use super::population::{Member, Members, Population};
use crate::cancel::CancelToken;
use crate::tariff::{Quote, Shape, Tariff};
use crate::time::Axis;
use std::sync::Arc;

/// The members as they are under the reference tariff.
struct Settled {
    list: Vec<Member>,
    flows: DeviceFlows,
    unsettled_members: usize,
}

impl Customer {
    /// The same customers on their reference tariff, with its prices. A plain reference price is a tariff that pays
    /// nothing for exports, and so is the nominal price of a load that has devices and no reference.
    pub fn on_reference_tariff(&self, steps: usize) -> Option<(Self, Quote)> {
        if let Some(under) = self.metered_under() {
            return Some((self.on_tariff(under.tariff.clone()), under.billed_quote()?.clone()));
        }
        let nominal = || Some(vec![self.devices()?.nominal_price?; steps]);
        let price = self.reference_price.clone().or_else(nominal)?;
        let tariff = Tariff { shape: Shape::Given(price.clone()), ..Tariff::dynamic("") };
        let quote = tariff.quote(&price, &[]);
        Some((self.on_tariff(tariff), quote))
    }

    /// Solves every household under the reference tariff, and makes its net load there its baseline. The elasticities
    /// are left out if the run `is_inelastic`. Returns how many members found no answer.
    pub fn settle_reference(&mut self, axis: &Axis, is_inelastic: bool, cancel: &CancelToken) -> usize {
        let Some((mut customer, quote)) = self.on_reference_tariff(axis.steps()) else { return 0 };
        customer.elasticity.take_if(|_| is_inelastic);
        let (Some(population), Some(mut devices)) = (customer.population(), self.devices().cloned()) else {
            return 0;
        };
        let problem = MemberProblem::new(axis, &customer, population, &quote, &[]).cancelled_by(cancel);
        let empty = || Settled {
            list: Vec::new(),
            flows: DeviceFlows::zeros(devices.tables.len(), axis.steps()),
            unsettled_members: 0,
        };
        let settled =
            population.members.gather(empty, |sums, member| sums.add(&problem, member), Settled::join);
        devices.at_reference = Some(Arc::new(settled.flows));
        let members = Members {
            attributes: population.members.attributes.clone(),
            reporting: population.members.reporting.clone(),
            ..Members::new(settled.list, population.members.are_listed)
        };
        self.set_population(Population {
            members: members.into(),
            devices: Some(devices),
            ..population.clone()
        });
        settled.unsettled_members
    }
}

impl Settled {
    fn add(&mut self, problem: &MemberProblem, member: &Member) {
        let choice = problem.choose(member);
        let (Some(household), Some(schedule)) = (&member.household, &choice.schedule) else {
            unreachable!("every member of a load with devices has a household");
        };
        self.flows.add(member.weight, household, schedule);
        self.unsettled_members += usize::from(!choice.has_settled);
        let at_reference = ReferenceAmounts {
            benefit: problem.benefit(member, &choice) + household.at_reference.benefit,
            device_cost: schedule.device_cost,
        };
        // A member who owns nothing seldom moves, and then needs no second copy of its baseline.
        let baseline = match choice.demand == *household.consumption {
            true => Arc::clone(&household.consumption),
            false => Arc::new(choice.demand),
        };
        let household = Some(Arc::new(Household { at_reference, ..(**household).clone() }));
        self.list.push(Member { baseline, household, ..member.clone() });
    }

    fn join(&mut self, other: Self) {
        self.list.extend(other.list);
        self.flows.join(&other.flows);
        self.unsettled_members += other.unsettled_members;
    }
}
