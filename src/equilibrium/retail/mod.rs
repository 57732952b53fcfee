//! The customers' side of an iteration: each tariff turns the hub's prices into its own, and the customers respond.
//!
//! A tariff with a revenue requirement is first adjusted until it collects that revenue, in `requirement`.

mod prices;
mod requirement;
mod resumption;

pub use prices::perceived_prices;

use super::iteration::{Answer, Iteration};
use crate::demand::impact::{BreakdownRequest, CarrierPeaks, tests_alignment};
use crate::demand::{Accounts, CrossPrice, Customer, Delivery, Offer, Response, Service, behaviour};
use crate::dispatch::Dispatch;
use crate::error::{Error, ErrorKind, Reason, Result};
use crate::hub::{Hub, Series};
use crate::model::Model;
use crate::tariff::{Quote, Revenue, Target};
use crate::words::rounded;
use prices::Prices;
use resumption::Root;
use std::collections::BTreeMap;

/// What the loop remembers of each load between iterations.
pub struct Retail {
    /// How the last dispatch moved or shed the demand of a load whose tariff must collect a revenue.
    services: Vec<Service>,
    /// The last answer of each load that has members or a revenue requirement. Such an answer takes a slow search,
    /// and under a tariff that does not follow the hub's prices its inputs seldom change.
    cached: Vec<Option<CachedAnswer>>,
    /// Where the last search for a revenue ended, at the first load of each tariff that has one.
    roots: Vec<Option<Root>>,
}

struct CachedAnswer {
    inputs: Inputs,
    /// The quote after any adjustment to a revenue.
    quote: Quote,
    response: Response,
}

/// Everything on which one load's answer depends.
#[derive(PartialEq)]
struct Inputs {
    quote: Quote,
    cross_prices: Vec<CrossPrice>,
    service: Service,
    /// The hub's prices, if the tariff must collect the cost to serve.
    hub_prices: Option<Series>,
}

impl Retail {
    pub fn new(loads: usize) -> Self {
        Self {
            services: vec![Service::default(); loads],
            cached: (0..loads).map(|_| None).collect(),
            roots: vec![None; loads],
        }
    }

    /// Records what a dispatch served, because a revenue is collected on what is served and not on what is asked for.
    pub fn record_service(&mut self, customers: &[Customer], dispatch: &Dispatch) {
        for (load, customer) in customers.iter().enumerate() {
            if customer.revenue().is_some() {
                let last = self.cached[load].as_ref();
                let exports = last.map_or(customer.baseline_exports(), |last| &last.response.exports);
                self.services[load] = Service::new(
                    customer.customer_count(),
                    exports,
                    &dispatch.demand[load],
                    &dispatch.served[load],
                );
            }
        }
    }

    /// Quotes every tariff and asks every load. `hub_prices` and `consumption` have a series for each load.
    pub fn answer(
        &mut self,
        model: &Model,
        customers: &[Customer],
        hub_prices: &[Series],
        consumption: &[Series],
    ) -> Answer {
        let mut prices = Prices::new(model, customers, hub_prices, consumption);
        // Tariffs with a revenue come first, since other loads may respond to their adjusted prices.
        for (revenue, loads) in by_revenue(customers) {
            let mut root = self.roots[loads[0]];
            self.refresh(&mut prices, &loads, |prices, services| {
                requirement::meet(revenue, &loads, prices, services, &mut root)
            });
            self.roots[loads[0]] = root;
        }
        let mut responses = Vec::with_capacity(customers.len());
        for (load, customer) in customers.iter().enumerate() {
            if customer.revenue().is_none() && !customer.has_closed_form() {
                self.refresh(&mut prices, &[load], |prices, _| vec![prices.behaviour(load).respond()]);
            }
            responses.push(match &self.cached[load] {
                Some(cached) => cached.response.clone(),
                None => prices.behaviour(load).respond(),
            });
        }
        Answer { quotes: prices.quotes, responses }
    }

    /// Brings the cached answers of `loads` up to date. It calls `respond` only if their inputs have changed.
    fn refresh(
        &mut self,
        prices: &mut Prices,
        loads: &[usize],
        respond: impl FnOnce(&mut Prices, &[Service]) -> Vec<Response>,
    ) {
        let inputs: Vec<Inputs> = loads.iter().map(|&load| self.inputs(prices, load)).collect();
        let unchanged = loads
            .iter()
            .zip(&inputs)
            .map(|(&load, inputs)| self.cached[load].as_ref().filter(|cached| cached.inputs == *inputs));
        if let Some(unchanged) = unchanged.collect::<Option<Vec<&CachedAnswer>>>() {
            loads.iter().zip(unchanged).for_each(|(&load, cached)| prices.set(load, cached.quote.clone()));
            return;
        }
        let responses = respond(prices, &self.services);
        for ((&load, inputs), response) in loads.iter().zip(inputs).zip(responses) {
            self.cached[load] = Some(CachedAnswer { inputs, quote: prices.quotes[load].clone(), response });
        }
    }

    fn inputs(&self, prices: &Prices, load: usize) -> Inputs {
        let customer = &prices.customers[load];
        let collects_cost = matches!(customer.revenue(), Some(Revenue { target: Target::Cost, .. }));
        Inputs {
            quote: prices.quotes[load].clone(),
            cross_prices: customer.cross_prices(prices.customers, &prices.perceived),
            service: self.services[load].clone(),
            hub_prices: collects_cost.then(|| prices.hub_prices[load].clone()),
        }
    }
}

/// Each revenue requirement, with the loads that must meet it together.
fn by_revenue(customers: &[Customer]) -> impl Iterator<Item = (&Revenue, Vec<usize>)> {
    let mut groups = BTreeMap::new();
    for (load, customer) in customers.iter().enumerate() {
        if let Some(revenue) = customer.revenue() {
            let (_, loads) = groups.entry(&revenue.key).or_insert((revenue, Vec::new()));
            loads.push(load);
        }
    }
    groups.into_values()
}

/// The bills and benefits of every load in the loop's `last` iteration. It is an error if a tariff missed its revenue.
pub fn accounts(
    model: &Model,
    customers: &[Customer],
    last: &Iteration,
    perceived: &[Series],
) -> Result<Vec<Accounts>> {
    let hub = &*model.hub;
    let cancel = &model.settings.limits.cancel;
    let of_load = |(load, quote): (usize, &Quote)| {
        requirement::check(&customers[load], quote, &model.units.currency)?;
        check_enrolment(&customers[load], &last.responses[load])?;
        Ok(behaviour(Offer { hub, customers, load, quote, perceived, cancel }).accounts(Delivery {
            response: &last.responses[load],
            demand: &last.dispatch.demand[load],
            served: &last.dispatch.served[load],
            hub_price: &last.hub_prices.carriers[hub.loads[load].carrier.0],
            request: &breakdown_request(hub, load, &customers[load], &last.dispatch),
        }))
    };
    last.quotes.iter().enumerate().map(of_load).collect()
}

/// Refuses an equilibrium in which fewer customers leave the default tariff than the case states.
fn check_enrolment(customer: &Customer, response: &Response) -> Result<()> {
    let shortfall = response.choices.as_ref().and_then(|choices| choices.enrolment.shortfall);
    let (Some(menu), Some(most)) = (&customer.menu, shortfall) else { return Ok(()) };
    let cause = format!(
        "this enrolment cannot be reached: even at no switching cost, only a share of {} leaves the default tariff `{}`",
        rounded(most),
        customer.tariff.name
    );
    Err(Error::new(ErrorKind::Infeasible, cause).because(Reason::UnmetTarget).at_key(format!("{}.enrolment", menu.key)).mend(
        "ask for less than that, make the other tariffs cheaper, or list another tariff first to make it the default",
    ))
}

fn breakdown_request(hub: &Hub, load: usize, customer: &Customer, dispatch: &Dispatch) -> BreakdownRequest {
    let Some(members) = customer.listed_members() else {
        return BreakdownRequest { savings: true, ..BreakdownRequest::default() };
    };
    let carrier = hub.loads[load].carrier;
    BreakdownRequest {
        savings: true,
        peaks: CarrierPeaks::new(hub, carrier, &dispatch.net),
        months: members.reporting.reported_months().to_vec(),
        marginal_price: if tests_alignment(customer) {
            dispatch.marginal_price(hub, carrier)
        } else {
            Vec::new()
        },
    }
}

/// The message for members whose own search did not converge, if there are any.
pub fn unsettled_members(hub: &Hub, last: &Iteration) -> Option<String> {
    let (load, response) =
        hub.loads.iter().zip(&last.responses).find(|(_, response)| response.unsettled_members > 0)?;
    Some(format!(
        "not converged: {} member(s) of load `{}` find no price that their demand agrees with; \
         check the signs and sizes of its cross-elasticities, or set `limits`",
        response.unsettled_members, load.name
    ))
}
