//! The customers with no hub: each pays what its `without_hub` supply would bill the hub for the same demand.

use crate::demand::{Accounts, Customer, Response, Setting, respond};
use crate::hub::{Hub, Series};
use crate::tariff::Tariff;

const MOST_ROUNDS: usize = 500;

#[derive(Clone, Debug)]
pub struct Alone {
    /// By load. One that names no supply keeps the price that it perceives with the hub, for those that respond to it.
    pub prices: Vec<Series>,
    pub responses: Vec<Response>,
    pub settled: bool,
    /// By load, where its customers have bills of their own.
    pub accounts: Vec<Option<Accounts>>,
}

impl Alone {
    /// A demand charge is spread over the energy, so that price and demand depend on each other here too.
    /// `with_hub` is the price that each load perceives with the hub.
    pub fn new(hub: &Hub, customers: &[Customer], with_hub: &[Series]) -> Self {
        let price = |load: usize, demand: &[f64]| match customers[load].without_hub {
            Some(supply) => hub.supplies[supply].full_price(hub.axis.hours(), demand),
            None => with_hub[load].clone(),
        };
        let prices = hub.loads.iter().enumerate().map(|(place, load)| price(place, &load.baseline)).collect();
        let mut alone = Self { prices, responses: Vec::new(), settled: true, accounts: Vec::new() };
        let charged = |customer: &Customer| {
            customer.without_hub.is_some_and(|supply| !hub.supplies[supply].demand_charges.is_empty())
        };
        for round in 0..=MOST_ROUNDS {
            alone.responses = respond(hub, customers, &alone.prices);
            for load in 0..customers.len() {
                let response = alone.with_members(hub, customers, load, |setting| {
                    setting.totals(None).response(&setting.population.members)
                });
                response.into_iter().for_each(|response| alone.responses[load] = response);
            }
            let mut next = alone.prices.clone();
            alone.settled = true;
            for load in (0..customers.len()).filter(|&load| charged(&customers[load])) {
                let billed = price(load, &alone.responses[load].demand);
                let size = billed.iter().fold(0.0_f64, |most, price| most.max(price.abs()));
                for (price, billed) in next[load].iter_mut().zip(billed) {
                    alone.settled &= (billed - *price).abs() <= 1e-10 * size;
                    *price += (billed - *price) * if round < 20 { 1.0 } else { 0.3 };
                }
            }
            if alone.settled || round == MOST_ROUNDS {
                break;
            }
            alone.prices = next;
        }
        let accounts = |load: usize| {
            let demand = &alone.responses[load].demand;
            alone.with_members(hub, customers, load, |setting| {
                setting.accounts(demand, demand, &alone.prices[load])
            })
        };
        Self { accounts: (0..customers.len()).map(accounts).collect(), ..alone }
    }

    /// Each member pays the supply's price, and nothing else.
    fn with_members<T>(
        &self,
        hub: &Hub,
        customers: &[Customer],
        load: usize,
        job: impl FnOnce(Setting) -> T,
    ) -> Option<T> {
        let population =
            customers[load].population.as_ref().filter(|_| customers[load].without_hub.is_some())?;
        let customer = Customer { tariff: Tariff::dynamic(""), ..customers[load].clone() };
        let quote = customer.tariff.quote(&self.prices[load], &hub.loads[load].baseline);
        Some(job(Setting::new(
            &hub.axis,
            &customer,
            population,
            &quote,
            &customer.watched(customers, &self.prices),
        )))
    }
}
