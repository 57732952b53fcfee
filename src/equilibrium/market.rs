//! The hub and its customers during a run: what every price rule works with.

use super::billing::Billing;
use super::outcome::{Answer, Residual};
use crate::demand::Customer;
use crate::dispatch::{self, Dispatch, Dispatcher, Formulation};
use crate::error::Error;
use crate::hub::Series;
use crate::model::Model;
use crate::pricing::HubPrices;
use crate::solver::{Failure, Review, Wanted};
use crate::tariff::{Quote, Shape, Tariff, pooled};

/// A price this many times the reference is beyond any that demand was measured at.
const DEAR: f64 = 100.0;

pub struct Market<'a> {
    pub model: &'a Model,
    pub customers: Vec<Customer>,
    pub formulation: &'a mut Formulation,
    pub dispatcher: Dispatcher,
    pub billing: Billing,
}

impl Answer {
    pub fn demand(&self) -> Vec<Series> {
        self.responses.iter().map(|response| response.demand.clone()).collect()
    }
}

impl Market<'_> {
    pub fn dispatch(&mut self, demand: Vec<Series>) -> Result<Dispatch, Failure> {
        self.formulation.set(&demand, &[]);
        let solution = self.dispatcher.solve(&self.formulation.problem)?;
        Ok(Dispatch::new(&self.model.hub, self.formulation, solution, demand))
    }

    /// A dispatch that leaves no trace: the modes that it needs must not outlast the question.
    pub fn dispatch_aside(&mut self, demand: Vec<Series>, wanted: Wanted) -> Result<Dispatch, Failure> {
        let (aside, before) = (self.dispatcher.aside(wanted), self.formulation.demand.clone());
        let held = std::mem::replace(&mut self.dispatcher, aside);
        let dispatch = self.dispatch(demand);
        self.dispatcher = held;
        self.formulation.set(&before, &[]);
        dispatch
    }

    /// Searches the modes again for the last dispatch.
    pub fn review(&mut self, last: &Dispatch) -> Review {
        self.dispatcher.review(&self.formulation.problem, &last.solution.values)
    }

    pub fn explain(&self, failure: &Failure) -> Error {
        dispatch::explain(self.model, self.formulation, failure)
    }

    pub fn tariffs(&self) -> impl Iterator<Item = &Tariff> + Clone {
        self.customers.iter().map(|customer| &customer.tariff)
    }

    pub fn elastic(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.customers.len()).filter(|&load| self.customers[load].elasticity.is_some())
    }

    pub fn by_load(&self, prices: &HubPrices) -> Vec<Series> {
        self.model.hub.loads.iter().map(|load| prices.carriers[load.carrier.0].clone()).collect()
    }

    /// Whether a tariff's critical steps are yet to be named.
    pub fn awaits_announcement(&self) -> bool {
        self.tariffs().any(|tariff| matches!(tariff.shape, Shape::Dearest { .. }))
    }

    /// Names the critical steps from the hub's first prices. Gives the consumption that the tariffs are set from.
    pub fn announce(&mut self, prices: &[Series]) -> Vec<Series> {
        let consumption = pooled(self.tariffs(), &self.model.hub.baselines());
        for (load, customer) in self.customers.iter_mut().enumerate() {
            customer.tariff.announce(&prices[load], &consumption[load]);
        }
        consumption
    }

    pub fn respond(&self, hub_prices: &[Series], consumption: &[Series]) -> Answer {
        let cancel = &self.model.settings.limits.cancel;
        self.billing.answer(&self.model.hub, &self.customers, hub_prices, consumption, cancel)
    }

    /// How far `wanted` is from `given`, each a series for each load.
    pub fn distance<'s>(
        &self,
        wanted: impl Iterator<Item = &'s Series>,
        given: &[Series],
        quotes: &[Quote],
    ) -> Residual {
        let (mut whole_change, mut whole_size, mut own) = (0.0, 0.0, 0.0_f64);
        for (load, wanted) in wanted.enumerate() {
            let (customer, baseline) =
                (&self.customers[load], self.model.hub.loads[load].baseline.iter().sum::<f64>());
            let (mut change, mut size) = (0.0, if baseline > 0.0 { baseline } else { wanted.len() as f64 });
            for (step, (wanted, given)) in wanted.iter().zip(&given[load]).enumerate() {
                // A demand of almost nothing at a price without bound still has a payment that must settle.
                let dearness = |reference: &Series| quotes[load].price[step].abs() / (DEAR * reference[step]);
                let weight = customer.reference_price.as_ref().map_or(1.0, dearness).max(1.0);
                whole_change += (wanted - given).abs();
                change += weight * (wanted - given).abs();
                size += (weight - 1.0) * given;
            }
            whole_size += baseline;
            own = own.max(change / size);
        }
        Residual { whole: if whole_change == 0.0 { 0.0 } else { whole_change / whole_size }, own }
    }
}
