//! The behaviour of a population: each member responds to its own bill, and the answers are added up.
//!
//! No member's demand is kept. Each pass works it out again, so that the memory needed is that of the baselines.

use super::accounts::{Accounts, Delivery, Service, Statement};
use super::behaviour::{Behaviour, MemberAnswer, Offer, PaidResponse};
use super::customer::Customer;
use super::device::DeviceFlows;
use super::evidence::Extrapolation;
use super::impact::Itemiser;
use super::member::{Choice, CrossPrice, MemberProblem, Slopes};
use super::population::{Member, Members, Population, add_to};
use super::response::Response;
use crate::hub::Series;
use crate::statistics::peak;
use crate::tariff::{Bill, Quote};
use crate::time::Axis;

pub struct MemberWise<'a> {
    offer: Offer<'a>,
    /// The load's customers, on the tariff whose prices the offer quotes.
    customer: &'a Customer,
    population: &'a Population,
    cross_prices: Vec<CrossPrice>,
}

impl<'a> MemberWise<'a> {
    pub fn new(offer: Offer<'a>, customer: &'a Customer, population: &'a Population) -> Self {
        Self {
            offer,
            customer,
            population,
            cross_prices: customer.cross_prices(offer.customers, offer.perceived),
        }
    }

    fn problem(&self) -> MemberProblem<'_> {
        let Offer { hub, quote, cancel, .. } = self.offer;
        MemberProblem::new(&hub.axis, self.customer, self.population, quote, &self.cross_prices)
            .cancelled_by(cancel)
    }
}

impl Behaviour for MemberWise<'_> {
    fn respond(&self) -> Response {
        self.problem().totals(None).into_response()
    }

    fn respond_and_pay(&self, service: &Service) -> PaidResponse {
        let totals = self.problem().totals(Some(service));
        let payment = totals.bill.payment();
        let response = totals.into_response();
        let served = service.serve_load(&response, self.population.members.customer_count());
        PaidResponse { response, payment, served }
    }

    fn accounts(&self, delivery: Delivery) -> Accounts {
        self.accounts_within(self.population.members.customer_count(), delivery)
    }
}

impl MemberWise<'_> {
    /// The accounts of these members, when `delivery` is that of a load with so many `customers` in all.
    pub fn accounts_within(
        &self,
        customers: f64,
        Delivery { response, demand, served, hub_price, request }: Delivery,
    ) -> Accounts {
        let problem = self.problem();
        let members = &*self.population.members;
        // The dispatched demand misses the response by the loop's residual. Where devices hold most meters at zero, sharing
        // that out would put all of it on the few members who import.
        let is_as_asked = served.iter().zip(demand).all(|(served, demand)| *served == demand.max(0.0));
        let service = match response.devices.is_some() && is_as_asked {
            true => Service::default(),
            false => Service::new(customers, &response.exports, &response.demand, served),
        };
        // Exports beyond the load's own use reach the hub only from devices. Otherwise such a step has no cost to serve.
        let is_spilled =
            |step: usize| response.devices.is_none() && served[step] <= 0.0 && response.exports[step] > 0.0;
        let hub_price: Series =
            (0..served.len()).map(|step| if is_spilled(step) { f64::NAN } else { hub_price[step] }).collect();

        let itemiser = Itemiser::new(request, self.customer, &problem.rates, &hub_price);
        let add = |sums: &mut AccountSums, member: &Member| {
            sums.add(&problem, member, &service, &hub_price, &itemiser)
        };
        let sums = members.gather(|| AccountSums::new(members, request.savings), add, AccountSums::join);
        let mut energy_price = problem.rates.price.to_vec();
        if problem.rates.charges.has_blocks() {
            add_to(&mut energy_price, 1.0, &sums.block_price.finish());
        }
        Accounts {
            bill: sums.totals.bill,
            incentive: sums.totals.incentive,
            statements: sums.statements,
            energy_price,
            perceived_price: sums.perceived_price.finish(),
            members_without_reference: sums.members_without_reference,
            extrapolation: sums.extrapolation,
            by_tariff: Vec::new(),
        }
    }
}

impl Customer {
    /// The prices of other loads to which these customers respond. `perceived` has the price of every load.
    pub fn cross_prices(&self, customers: &[Self], perceived: &[impl AsRef<[f64]>]) -> Vec<CrossPrice> {
        let cross_prices = |&(other, strength): &(usize, f64)| CrossPrice {
            strength,
            price: perceived[other].as_ref().to_vec(),
            reference: customers[other].reference_price.clone().unwrap_or_default(),
        };
        self.elasticity.iter().flat_map(|elasticity| &elasticity.between).map(cross_prices).collect()
    }

    /// Records the prices of the tariff under which the baselines were metered. The load's reference price becomes the
    /// mean of what its members perceived then, and is NaN in a step where that is not positive.
    pub fn calibrate(&mut self, axis: &Axis, quote: Quote) {
        if let Some(under) = self.metered_under_mut() {
            under.quote = Some(quote.clone());
        }
        let mean_price = |population: &Population| {
            let problem = MemberProblem::new(axis, self, population, &quote, &[]);
            let members = &*population.members;
            let add = |mean: &mut MeanPrice, member: &Member| {
                mean.add(member, problem.reference_price(member).iter().copied())
            };
            let mean = members.gather(|| MeanPrice::by_consumption(members), add, MeanPrice::join).finish();
            mean.into_iter().map(|price| if price > 0.0 { price } else { f64::NAN }).collect()
        };
        self.reference_price = self.population().map(mean_price);
    }
}

impl MemberProblem<'_> {
    pub fn answer(&self, member: &Member) -> MemberAnswer {
        let choice = self.choose(member);
        MemberAnswer {
            benefit_change: self.benefit(member, &choice),
            net_load: choice.demand,
            perceived: choice.perceived,
            reference: choice.reference.into_owned(),
            has_settled: choice.has_settled,
            schedule: choice.schedule,
        }
    }

    /// Adds up the responses of all members. Their bills are worked out too if a `service` is given.
    pub fn totals(&self, service: Option<&Service>) -> Totals {
        let members = self.members;
        let add = |totals: &mut Totals, member: &Member| {
            if self.cancel.is_cancelled() {
                return;
            }
            let choice = self.choose(member);
            totals.add_response(self, member, &choice);
            if let Some(service) = service {
                totals.add_bill(self, member, &choice.demand, &service.serve(&choice.demand, 1.0));
            }
        };
        let steps = members.imports.len();
        let empty = || Totals {
            devices: self.devices.map(|devices| DeviceFlows::zeros(devices.tables.len(), steps)),
            slope: Slopes::zeros(if self.devices.is_some() && self.follows_hub { steps } else { 0 }),
            ..Totals::new(steps)
        };
        members.gather(empty, add, Totals::join)
    }
}

/// Sums over members, each counted by its weight.
pub struct Totals {
    imports: Series,
    exports: Series,
    /// The bills of what they are served, less their incentives.
    pub bill: Bill,
    incentive: f64,
    /// By step, whether any member is held at its limits.
    is_clipped: Vec<bool>,
    /// By step, whether any member's price is too low for the constant-elasticity form.
    is_floored: Vec<bool>,
    unsettled_members: usize,
    devices: Option<DeviceFlows>,
    slope: Slopes,
}

impl Totals {
    fn new(steps: usize) -> Self {
        Self {
            imports: vec![0.0; steps],
            exports: vec![0.0; steps],
            bill: Bill::default(),
            incentive: 0.0,
            is_clipped: vec![false; steps],
            is_floored: vec![false; steps],
            unsettled_members: 0,
            devices: None,
            slope: Slopes::default(),
        }
    }

    fn add_response(&mut self, problem: &MemberProblem, member: &Member, choice: &Choice) {
        member.add_to_meters(&choice.demand, &mut self.imports, &mut self.exports);
        for step in 0..choice.wanted.len() {
            self.is_clipped[step] |= problem.is_clipped(member, choice, step);
            self.is_floored[step] |= problem.is_floored(member, choice, step);
        }
        self.unsettled_members += usize::from(!choice.has_settled);
        if let (Some(flows), Some(household), Some(schedule)) =
            (&mut self.devices, &member.household, &choice.schedule)
        {
            flows.add(member.weight, household, schedule);
        }
        if !self.slope.is_empty() {
            problem.add_slope(member, choice, &mut self.slope);
        }
    }

    /// Adds the member's bill, less its incentive, and returns it.
    fn add_bill(&mut self, problem: &MemberProblem, member: &Member, demand: &[f64], served: &[f64]) -> Bill {
        let incentive = problem.rates.incentive_earned(&member.baseline, demand);
        let bill = problem.rates.bill(served).plus(-1.0, &Bill::of_energy(incentive));
        self.bill = self.bill.plus(member.weight, &bill);
        self.incentive += member.weight * incentive;
        bill
    }

    fn join(&mut self, other: Self) {
        add_to(&mut self.imports, 1.0, &other.imports);
        add_to(&mut self.exports, 1.0, &other.exports);
        self.is_clipped.iter_mut().zip(other.is_clipped).for_each(|(flag, other)| *flag |= other);
        self.is_floored.iter_mut().zip(other.is_floored).for_each(|(flag, other)| *flag |= other);
        self.bill = self.bill.plus(1.0, &other.bill);
        self.incentive += other.incentive;
        self.unsettled_members += other.unsettled_members;
        self.devices.iter_mut().zip(&other.devices).for_each(|(sums, flows)| sums.join(flows));
        self.slope.join(&other.slope);
    }

    fn into_response(self) -> Response {
        Response {
            floored_steps: self.is_floored.iter().filter(|is_floored| **is_floored).count(),
            has_clipped_member: self.is_clipped,
            unsettled_members: self.unsettled_members,
            slope: self.slope,
            ..Response::at_meters(&self.imports, self.exports, self.devices)
        }
    }
}

/// What the accounts need from a pass over some of the members.
struct AccountSums<'a> {
    totals: Totals,
    statements: Vec<Statement>,
    /// What blocks add to the price of each step, on average over the billing period.
    block_price: MeanPrice<'a>,
    perceived_price: MeanPrice<'a>,
    members_without_reference: usize,
    extrapolation: Extrapolation,
    wants_savings: bool,
}

impl<'a> AccountSums<'a> {
    fn new(members: &'a Members, wants_savings: bool) -> Self {
        Self {
            wants_savings,
            totals: Totals::new(members.imports.len()),
            statements: Vec::new(),
            block_price: MeanPrice::by_imports(members),
            perceived_price: MeanPrice::by_consumption(members),
            members_without_reference: 0,
            extrapolation: Extrapolation::default(),
        }
    }

    /// `hub_price` is NaN in a step that has no cost to serve.
    fn add(
        &mut self,
        problem: &MemberProblem,
        member: &Member,
        service: &Service,
        hub_price: &[f64],
        itemiser: &Itemiser,
    ) {
        let rates = &problem.rates;
        let baseline = &member.baseline[..];
        let choice = problem.choose(member);
        let served = service.serve(&choice.demand, 1.0);
        let priced = served.iter().zip(hub_price).filter(|(_, price)| !price.is_nan());
        self.statements.push(Statement {
            weight: member.weight,
            baseline_energy: rates.hours * baseline.iter().sum::<f64>(),
            energy: rates.hours * served.iter().sum::<f64>(),
            peak: peak(&served),
            reference_bill: problem.reference_bill(member),
            bill_before_response: rates.bill(baseline).total,
            bill: self.totals.add_bill(problem, member, &choice.demand, &served),
            benefit_change: problem.benefit(member, &choice),
            cost_to_serve: rates.hours * priced.map(|(load, price)| load * price).sum::<f64>(),
            banked_energy: rates.banked_energy(&served),
            breakdown: itemiser.of(member, &choice.demand, &served),
            devices: problem.device_statement(member, &choice, &served, self.wants_savings),
        });

        problem.add_extrapolation(member, &choice, &mut self.extrapolation);
        self.perceived_price.add(member, choice.perceived.iter().copied());
        if rates.charges.has_blocks() {
            let means = rates.mean_block_prices(&rates.usage(&served));
            let by_step = rates.charges.cycles.iter().zip(&means).flat_map(|(cycle, means)| {
                rates.charges.class[cycle.steps.clone()].iter().map(|class| means[usize::from(*class)])
            });
            self.block_price.add(member, by_step);
        }
        let lacks_reference = |(price, load): (&f64, &f64)| *price <= 0.0 && *load > 0.0;
        self.members_without_reference +=
            usize::from(choice.reference.iter().zip(member.consumption().iter()).any(lacks_reference));
    }

    fn join(&mut self, other: Self) {
        self.totals.join(other.totals);
        self.statements.extend(other.statements);
        self.block_price.join(other.block_price);
        self.perceived_price.join(other.perceived_price);
        self.members_without_reference += other.members_without_reference;
        self.extrapolation.join(&other.extrapolation);
    }
}

/// The mean of the members' prices in each step, weighted by the positive part of a load of each. In a step in which
/// nobody has any, every customer counts the same.
struct MeanPrice<'a> {
    members: &'a Members,
    load_of: fn(&Member) -> &[f64],
    /// By step, the sum of the weights.
    totals: &'a [f64],
    weighted_sums: Series,
}

impl<'a> MeanPrice<'a> {
    /// For a price that is paid on imports.
    fn by_imports(members: &'a Members) -> Self {
        let weighted_sums = vec![0.0; members.imports.len()];
        Self {
            members,
            load_of: |member| member.baseline.as_slice(),
            totals: &members.imports,
            weighted_sums,
        }
    }

    /// For a price that consumption answers, which a household's does also while it exports.
    fn by_consumption(members: &'a Members) -> Self {
        Self {
            load_of: |member| member.consumption().as_slice(),
            totals: members.consumption(),
            ..Self::by_imports(members)
        }
    }

    fn add(&mut self, member: &Member, prices: impl Iterator<Item = f64>) {
        let weight = |(load, total): (&f64, &f64)| if *total > 0.0 { load.max(0.0) } else { 1.0 };
        let weights = (self.load_of)(member).iter().zip(self.totals).map(weight);
        for ((sum, price), weight) in self.weighted_sums.iter_mut().zip(prices).zip(weights) {
            *sum += member.weight * weight * price;
        }
    }

    fn join(&mut self, other: Self) {
        add_to(&mut self.weighted_sums, 1.0, &other.weighted_sums);
    }

    fn finish(self) -> Series {
        let customers = self.members.customer_count();
        let mean = |(sum, total): (&f64, &f64)| sum / if *total > 0.0 { *total } else { customers };
        self.weighted_sums.iter().zip(self.totals).map(mean).collect()
    }
}
