//! What customers would do if there were no hub, as a comparison for the equilibrium.
//!
//! A load that names a `without_hub` supply pays what that supply would bill for its demand. The supply's demand charges
//! are spread over the members' imports, so price and demand depend on each other here too, and a small loop finds both.
//! Exports earn nothing.

use crate::demand::impact::BreakdownRequest;
use crate::demand::{Accounts, Behaviour, Customer, Delivery, Offer, Response, behaviour};
use crate::hub::{Series, asked_for};
use crate::model::Model;
use crate::solver::Anderson;
use crate::tariff::{Quote, Tariff};

const MOST_ROUNDS: usize = 500;
/// The loop has settled when no price moves by more than this share of the highest.
const TOLERANCE: f64 = 1e-10;
/// A loop that has not settled in so many rounds probably oscillates, so later rounds go only part of the way.
const UNDAMPED_ROUNDS: usize = 20;
const DAMPING: f64 = 0.3;
/// Devices answer prices too steeply for a fixed damping, so their loop uses Anderson's method over so many rounds.
const ANDERSON_DEPTH: usize = 5;
/// Households are slow to ask, and their answers have fewer digits.
const MOST_ROUNDS_WITH_DEVICES: usize = 100;
const TOLERANCE_WITH_DEVICES: f64 = 1e-8;

#[derive(Clone, Debug)]
pub struct WithoutHub {
    /// One for each load. It is `None` for a load that names no supply.
    pub loads: Vec<Option<DirectPurchase>>,
    pub has_settled: bool,
}

/// One load that buys straight from a supply.
#[derive(Clone, Debug)]
pub struct DirectPurchase {
    pub price: Series,
    pub response: Response,
    pub accounts: Accounts,
}

impl WithoutHub {
    /// `prices` is what each load perceives with the hub. A load that names no supply keeps that price, because other
    /// loads may respond to it.
    pub fn new(model: &Model, customers: &[Customer], prices: Vec<Series>) -> Self {
        let mut loads = vec![None; customers.len()];
        if customers.iter().all(|customer| customer.without_hub.is_none()) {
            return Self { loads, has_settled: true };
        }
        let customers = customers.iter().map(|customer| customer.on_tariff(Tariff::dynamic(""))).collect();
        let mut market = DirectMarket { model, customers, prices };
        let (responses, has_settled) = market.settle();
        for (Buyer { load, .. }, response) in market.buyers().zip(responses) {
            let price = market.prices[load].clone();
            let demand = &response.demand;
            let served: Series = demand.iter().map(|demand| asked_for(*demand)).collect();
            let request = &BreakdownRequest::default();
            let delivery =
                Delivery { response: &response, demand, served: &served, hub_price: &price, request };
            let accounts = market.behaviour(load, &market.quote(load)).accounts(delivery);
            loads[load] = Some(DirectPurchase { price, response, accounts });
        }
        Self { loads, has_settled }
    }
}

/// The customers on a tariff that passes `prices` through and adds nothing.
struct DirectMarket<'a> {
    model: &'a Model,
    customers: Vec<Customer>,
    prices: Vec<Series>,
}

/// The indices of a load and of the supply that it buys from.
struct Buyer {
    load: usize,
    supply: usize,
}

impl DirectMarket<'_> {
    fn buyers(&self) -> impl Iterator<Item = Buyer> + '_ {
        let loads = self.customers.iter().enumerate();
        loads.filter_map(|(load, customer)| Some(Buyer { load, supply: customer.without_hub? }))
    }

    /// Finds the buyers' prices. Returns the response of each buyer, and whether the prices settled.
    fn settle(&mut self) -> (Vec<Response>, bool) {
        let hub = &*self.model.hub;
        let hours = hub.axis.hours();
        let buyers: Vec<Buyer> = self.buyers().collect();
        for &Buyer { load, supply } in &buyers {
            let baseline = &hub.loads[load].baseline;
            let imports = self.customers[load].baseline_imports(baseline);
            self.prices[load] = hub.supplies[supply].full_price_of_billed(hours, baseline, imports);
        }
        let has_devices = buyers.iter().any(|buyer| self.customers[buyer.load].devices().is_some());
        let tolerance = if has_devices { TOLERANCE_WITH_DEVICES } else { TOLERANCE };
        let most_rounds = if has_devices { MOST_ROUNDS_WITH_DEVICES } else { MOST_ROUNDS };
        let mut anderson = Anderson::new(ANDERSON_DEPTH, 1.0);
        let mut round = 0;
        loop {
            let respond = |buyer: &Buyer| self.behaviour(buyer.load, &self.quote(buyer.load)).respond();
            let responses: Vec<Response> = buyers.iter().map(respond).collect();
            let mut prices = Vec::new();
            let mut billed = Vec::new();
            let mut has_settled = true;
            for (&Buyer { load, supply }, response) in buyers.iter().zip(&responses) {
                let own =
                    hub.supplies[supply].full_price_of_billed(hours, &response.demand, &response.imports());
                let highest = own.iter().fold(0.0_f64, |most, price| most.max(price.abs()));
                let mut pairs = own.iter().zip(&self.prices[load]);
                has_settled &= pairs.all(|(billed, price)| (billed - price).abs() <= tolerance * highest);
                prices.extend(&self.prices[load]);
                billed.extend(own);
            }
            if has_settled || round == most_rounds || self.model.settings.limits.cancel.is_cancelled() {
                return (responses, has_settled);
            }
            let pairs = prices.iter().zip(&billed);
            let next = if has_devices {
                anderson.next(&prices, &billed, pairs.map(|(price, billed)| (billed - price).abs()).sum())
            } else {
                let share = if round < UNDAMPED_ROUNDS { 1.0 } else { DAMPING };
                pairs.map(|(price, billed)| price + (billed - price) * share).collect()
            };
            for (buyer, next) in buyers.iter().zip(next.chunks(hub.steps())) {
                self.prices[buyer.load].copy_from_slice(next);
            }
            round += 1;
        }
    }

    fn quote(&self, load: usize) -> Quote {
        self.customers[load].tariff.quote(&self.prices[load], &self.model.hub.loads[load].baseline)
    }

    fn behaviour<'a>(&'a self, load: usize, quote: &'a Quote) -> Box<dyn Behaviour + 'a> {
        let Self { model, customers, prices } = self;
        let cancel = &model.settings.limits.cancel;
        behaviour(Offer { hub: &model.hub, customers, load, quote, perceived: prices, cancel })
    }
}
