//! What customers are quoted and what they then want, where members have bills of their own and tariffs revenues to meet.

use super::outcome::Answer;
use crate::cancel::CancelToken;
use crate::demand::revenue::{self, Tried};
use crate::demand::{Customer, Population, Response, Service, Setting, Watched, respond};
use crate::dispatch::Dispatch;
use crate::hub::{Hub, Series};
use crate::tariff::{Adjust, Adjustment, Quote, Rates, Revenue, Target};
use std::cell::RefCell;
use std::collections::HashMap;

/// What some loads were asked last, and what they answered.
type Remembered = (Vec<Inputs>, Vec<Answered>);

/// Stands for zero where a scale starts, so that a constant elasticity has a price to go by.
const LEAST_SCALE: f64 = 1e-9;

#[derive(Default)]
pub struct Billing {
    /// By load, what the last dispatch did to its demand.
    services: Vec<Service>,
    /// By the first load of each group, its last answer. A stated tariff's never changes, and a pass over members is dear.
    known: RefCell<HashMap<usize, Remembered>>,
}

/// All that one load's answer depends on.
#[derive(PartialEq)]
struct Inputs {
    quote: Quote,
    watched: Vec<Watched>,
    service: Service,
    /// The hub's prices, if a revenue goes by them.
    cost: Series,
}

#[derive(Clone)]
struct Answered {
    quote: Quote,
    response: Response,
}

/// The loads on one tariff with a revenue, or one load on any other.
struct Group<'a> {
    hub: &'a Hub,
    members: Vec<(usize, &'a Customer, &'a Population)>,
    hub_prices: &'a [Series],
    consumption: &'a [Series],
    cancel: &'a CancelToken,
}

impl Billing {
    pub fn note(&mut self, customers: &[Customer], dispatch: &Dispatch) {
        let service = |(load, customer): (usize, &Customer)| {
            let population = customer.population.as_ref().filter(|_| customer.tariff.revenue.is_some());
            population
                .map(|own| Service::new(&own.members, &dispatch.demand[load], &dispatch.served[load]))
                .unwrap_or_default()
        };
        self.services = customers.iter().enumerate().map(service).collect();
    }

    pub fn answer(
        &self,
        hub: &Hub,
        customers: &[Customer],
        hub_prices: &[Series],
        consumption: &[Series],
        cancel: &CancelToken,
    ) -> Answer {
        let quote = |(load, customer): (usize, &Customer)| {
            customer.tariff.quote(&hub_prices[load], &consumption[load])
        };
        let mut quotes: Vec<Quote> = customers.iter().enumerate().map(quote).collect();
        let mut perceived: Vec<Series> = customers
            .iter()
            .zip(&quotes)
            .map(|(customer, quote)| customer.tariff.perceived(&quote.price))
            .collect();
        let mut of_members = Vec::new();
        for members in groups(customers) {
            let inputs = |&(load, customer, _): &(usize, &Customer, &Population)| Inputs {
                quote: quotes[load].clone(),
                watched: customer.watched(customers, &perceived),
                service: self.services.get(load).cloned().unwrap_or_default(),
                cost: match &customer.tariff.revenue {
                    Some(Revenue { target: Target::Cost, .. }) => hub_prices[load].clone(),
                    _ => Vec::new(),
                },
            };
            let (inputs, group) = (
                members.iter().map(inputs).collect(),
                Group { hub, members, hub_prices, consumption, cancel },
            );
            for (&(load, customer, _), Answered { quote, response }) in
                group.members.iter().zip(self.answer_group(&group, inputs))
            {
                (perceived[load], quotes[load]) = (customer.tariff.perceived(&quote.price), quote);
                of_members.push((load, response));
            }
        }
        let mut responses = respond(hub, customers, &perceived);
        of_members.into_iter().for_each(|(load, response)| responses[load] = response);
        Answer { quotes, responses }
    }

    fn answer_group(&self, group: &Group, inputs: Vec<Inputs>) -> Vec<Answered> {
        let (first, customer, _) = group.members[0];
        if let Some((_, answered)) = self.known.borrow().get(&first).filter(|known| known.0 == inputs) {
            return answered.clone();
        }
        let answered = match &customer.tariff.revenue {
            Some(revenue) => group.meet(revenue, &inputs),
            None => group.at(Adjustment::NONE, &inputs, false).0,
        };
        self.known.borrow_mut().insert(first, (inputs, answered.clone()));
        answered
    }
}

/// Those with a revenue first, as others may respond to the prices that it leads to.
fn groups(customers: &[Customer]) -> Vec<Vec<(usize, &Customer, &Population)>> {
    let mut groups = indexmap::IndexMap::<_, Vec<_>>::new();
    for (load, customer) in customers.iter().enumerate() {
        let Some(population) = &customer.population else { continue };
        let key = customer.tariff.revenue.as_ref().map(|revenue| &revenue.key).ok_or(load);
        groups.entry(key).or_default().push((load, customer, population));
    }
    groups.sort_keys();
    groups.into_values().collect()
}

impl Group<'_> {
    /// With what the loads pay and what they cost to serve, if `bills` are wanted.
    fn at(&self, adjustment: Adjustment, inputs: &[Inputs], bills: bool) -> (Vec<Answered>, [f64; 2]) {
        let (mut answered, mut payment, mut cost) = (Vec::new(), 0.0, 0.0);
        for (&(load, customer, population), inputs) in self.members.iter().zip(inputs) {
            let quote =
                customer.tariff.quote_adjusted(&self.hub_prices[load], &self.consumption[load], adjustment);
            let totals = Setting::new(&self.hub.axis, customer, population, &quote, &inputs.watched)
                .cancelled_by(self.cancel)
                .totals(bills.then_some(&inputs.service));
            payment += totals.bill.payment();
            cost += self.hub.value(&totals.served(&population.members, &inputs.service), &inputs.cost);
            answered.push(Answered { quote, response: totals.response(&population.members) });
        }
        (answered, [payment, cost])
    }

    /// Of the baselines: their energy, its cost at the dearest price that each step may have, and the dearest of all.
    fn sizes(&self, inputs: &[Inputs]) -> [f64; 3] {
        let (mut energy, mut worth, mut dearest) = (0.0, 0.0, 0.0_f64);
        for (&(_, customer, population), inputs) in self.members.iter().zip(inputs) {
            let rates = Rates::new(&customer.tariff, &inputs.quote, self.hub.axis.hours());
            let in_blocks = rates
                .blocks
                .iter()
                .flatten()
                .flat_map(|blocks| &blocks.prices)
                .fold(0.0, |most, price| price.max(most));
            let price = |(step, price): (usize, &f64)| {
                if customer.tariff.is_in_blocks(step) { in_blocks } else { *price }
            };
            let (prices, imports): (Series, _) =
                (inputs.quote.uncapped.iter().enumerate().map(price).collect(), &population.members.imports);
            (energy, worth) = (energy + self.hub.energy(imports), worth + self.hub.value(imports, &prices));
            dearest = prices.iter().fold(dearest, |most, price| price.abs().max(most));
        }
        [energy, worth, dearest]
    }

    fn meet(&self, revenue: &Revenue, inputs: &[Inputs]) -> Vec<Answered> {
        let [energy, worth, dearest] = self.sizes(inputs);
        let (start, lowest, slope) = match revenue.adjust {
            Adjust::Scale => (LEAST_SCALE, 0.0, worth),
            Adjust::Adder => (0.0, -10.0 * dearest, energy),
            Adjust::Fixed => {
                (0.0, f64::NEG_INFINITY, self.members.iter().map(|member| member.2.members.customers()).sum())
            }
        };
        let attempt = |adjustment: f64| {
            let (answered, [payment, cost]) =
                self.at(Adjustment::of(revenue.adjust, adjustment), inputs, true);
            let target = if let Target::Amount(amount) = revenue.target { amount } else { cost };
            Tried {
                adjustment,
                excess: payment - target,
                size: payment.abs() + target.abs(),
                outcome: (answered, [payment, target]),
            }
        };
        let best = revenue::search(start, lowest, slope, attempt);
        let (is_met, (mut answered, figures)) = (best.is_met(), best.outcome);
        answered.iter_mut().for_each(|one| one.quote.missed_revenue = (!is_met).then_some(figures));
        answered
    }
}
