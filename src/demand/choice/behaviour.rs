//! The behaviour of a population that chooses among tariffs: its members enrol, and each tariff's customers then
//! respond and pay as a population of their own.

use super::{Enrolment, Menu};
use crate::demand::accounts::{Accounts, Delivery, Service, Statement, TariffAccounts};
use crate::demand::behaviour::{Behaviour, Offer, PaidResponse};
use crate::demand::evidence::Extrapolation;
use crate::demand::member::{CrossPrice, MemberProblem};
use crate::demand::member_wise::MemberWise;
use crate::demand::population::{Member, Members, Population, add_to};
use crate::demand::{Customer, Response};
use crate::hub::Series;
use crate::statistics::mean;
use crate::tariff::{Bill, Quote};
use std::sync::Arc;

/// Surpluses are compared over a year of so many hours, whatever the horizon is.
const HOURS_IN_A_YEAR: f64 = 8760.0;

pub struct Choosing<'a> {
    offer: Offer<'a>,
    population: &'a Population,
    menu: &'a Menu,
    /// The load's customers as if all were on each tariff in turn.
    on_each_tariff: Vec<Customer>,
    cross_prices: Vec<CrossPrice>,
}

impl<'a> Choosing<'a> {
    pub fn new(offer: Offer<'a>, population: &'a Population, menu: &'a Menu) -> Self {
        let customer = offer.customer();
        Self {
            offer,
            population,
            menu,
            on_each_tariff: customer.tariffs().map(|tariff| customer.on_tariff(tariff.clone())).collect(),
            cross_prices: customer.cross_prices(offer.customers, offer.perceived),
        }
    }

    fn options(&self) -> impl Iterator<Item = (&Customer, &Quote)> {
        self.on_each_tariff.iter().zip(self.offer.quote.all())
    }

    /// Lets every member weigh each tariff. Customers choose by the bill of what they would ask for, as they cannot
    /// foresee what the hub will move or shed.
    fn enrol(&self) -> Arc<Enrolment> {
        let Offer { hub, cancel, .. } = self.offer;
        let per_year = HOURS_IN_A_YEAR / (hub.axis.hours() * hub.steps() as f64);
        let problems: Vec<MemberProblem> = self
            .options()
            .map(|(customer, quote)| {
                MemberProblem::new(&hub.axis, customer, self.population, quote, &self.cross_prices)
                    .cancelled_by(cancel)
            })
            .collect();
        let add = |surpluses: &mut Vec<Series>, member: &Member| {
            surpluses.push(problems.iter().map(|problem| per_year * surplus(problem, member)).collect());
        };
        let members = &self.population.members;
        let surpluses = members.gather(Vec::new, add, |all, batch| all.extend(batch));
        let weights: Series = members.list.iter().map(|member| member.weight).collect();
        Arc::new(Enrolment::new(self.menu, &weights, &surpluses))
    }

    /// Asks the customers on each tariff, as a population of their own.
    fn ask_each<T>(&self, enrolment: &Enrolment, ask: impl Fn(&MemberWise, &Members) -> T) -> Vec<T> {
        let on_tariff = |((customer, quote), shares): ((&Customer, &Quote), &Series)| {
            let part =
                |(member, share): (&Member, &f64)| Member { weight: share * member.weight, ..member.clone() };
            let list = self.population.members.list.iter().zip(shares).map(part).collect();
            let population =
                Population { members: Members::new(list, false).into(), ..self.population.clone() };
            ask(&MemberWise::new(Offer { quote, ..self.offer }, customer, &population), &population.members)
        };
        self.options().zip(&enrolment.shares).map(on_tariff).collect()
    }
}

/// A member's benefit less its bill and its devices' costs. The bill at the reference prices is left out, as it is the same on every tariff.
fn surplus(problem: &MemberProblem, member: &Member) -> f64 {
    problem.gains(member, &problem.choose(member)).surplus
}

impl Behaviour for Choosing<'_> {
    fn respond(&self) -> Response {
        let enrolment = self.enrol();
        total_response(self.ask_each(&enrolment, |customers, _| customers.respond()), enrolment)
    }

    fn respond_and_pay(&self, service: &Service) -> PaidResponse {
        let enrolment = self.enrol();
        let paid = self.ask_each(&enrolment, |customers, _| customers.respond_and_pay(service));
        let payment = paid.iter().map(|paid| paid.payment).sum();
        let response = total_response(paid.into_iter().map(|paid| paid.response).collect(), enrolment);
        let served = service.serve_load(&response, self.population.members.customer_count());
        PaidResponse { response, payment, served }
    }

    fn accounts(&self, delivery: Delivery) -> Accounts {
        let choices = delivery.response.choices.as_ref().expect("the response to a menu has its choices");
        let shares = &choices.enrolment.shares;
        let members = &self.population.members;
        let by_tariff = self.ask_each(&choices.enrolment, |customers, members_on_tariff| TariffAccounts {
            accounts: customers.accounts_within(members.customer_count(), delivery),
            baseline_imports: members_on_tariff.imports.clone(),
            baseline_exports: members_on_tariff.exports.clone(),
            consumption: members_on_tariff.consumption().to_vec(),
        });
        let statement = |(index, member): (usize, &Member)| {
            let parts = by_tariff.iter().zip(shares);
            Statement::mean(
                member.weight,
                parts.map(|(on, shares)| (&on.accounts.statements[index], shares[index])),
            )
        };
        let all = || by_tariff.iter().map(|on| &on.accounts);
        let mut extrapolation = Extrapolation::default();
        all().for_each(|accounts| extrapolation.join(&accounts.extrapolation));
        Accounts {
            bill: all().fold(Bill::default(), |sum, accounts| sum.plus(1.0, &accounts.bill)),
            incentive: all().map(|accounts| accounts.incentive).sum(),
            statements: members.list.iter().enumerate().map(statement).collect(),
            energy_price: mean_price(
                &by_tariff,
                |accounts| &accounts.energy_price,
                |on| &on.baseline_imports,
            ),
            perceived_price: mean_price(
                &by_tariff,
                |accounts| &accounts.perceived_price,
                |on| &on.consumption,
            ),
            members_without_reference: by_tariff[0].accounts.members_without_reference,
            extrapolation,
            by_tariff,
        }
    }
}

/// What the customers of a load with a menu have chosen.
#[derive(Clone, Debug)]
pub struct Choices {
    pub enrolment: Arc<Enrolment>,
    /// For each tariff on offer, the net load of its customers.
    pub net_loads: Vec<Series>,
}

/// Adds up the responses of the customers on each tariff.
fn total_response(parts: Vec<Response>, enrolment: Arc<Enrolment>) -> Response {
    let steps = parts[0].net_load.len();
    let mut imports = vec![0.0; steps];
    let mut exports = vec![0.0; steps];
    for part in &parts {
        add_to(&mut imports, 1.0, &part.imports());
        add_to(&mut exports, 1.0, &part.exports);
    }
    let mut devices = parts[0].devices.clone();
    let mut slope = parts[0].slope.clone();
    for part in &parts[1..] {
        devices.iter_mut().zip(&part.devices).for_each(|(sums, flows)| sums.join(flows));
        slope.join(&part.slope);
    }
    Response {
        slope,
        has_clipped_member: (0..steps).map(|step| parts.iter().any(|part| part.is_clipped(step))).collect(),
        floored_steps: parts.iter().map(|part| part.floored_steps).max().unwrap_or(0),
        unsettled_members: parts.iter().map(|part| part.unsettled_members).max().unwrap_or(0),
        choices: Some(Choices {
            enrolment,
            net_loads: parts.into_iter().map(|part| part.net_load).collect(),
        }),
        ..Response::at_meters(&imports, exports, devices)
    }
}

/// The mean of a price over the tariffs, weighted as it is within each: by a `load` of their customers, or
/// by their number in a step in which nobody has any.
fn mean_price(
    by_tariff: &[TariffAccounts],
    price: fn(&Accounts) -> &Series,
    load: fn(&TariffAccounts) -> &Series,
) -> Series {
    let customers: Series = by_tariff.iter().map(|on| on.accounts.customer_count()).collect();
    let of_step = |step: usize| {
        let has_load = by_tariff.iter().any(|on| load(on)[step] > 0.0);
        let weighted = by_tariff.iter().zip(&customers).map(|(on, customers)| {
            (price(&on.accounts)[step], if has_load { load(on)[step] } else { *customers })
        });
        mean(weighted.filter(|(_, weight)| *weight > 0.0))
    };
    (0..by_tariff[0].baseline_imports.len()).map(of_step).collect()
}
