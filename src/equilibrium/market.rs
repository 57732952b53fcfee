//! The two sides of a run, the hub and its customers, as every price rule sees them.

use super::iteration::{Answer, Residual};
use super::packing::size_of;
use super::retail::Retail;
use crate::demand::Customer;
use crate::dispatch::{self, DemandCurve, Dispatch, Dispatcher, Formulation};
use crate::error::Error;
use crate::hub::{Series, asked_for};
use crate::model::Model;
use crate::pricing::HubPrices;
use crate::solver::{Failure, Review, Wanted};
use crate::tariff::{Quote, Shape, Tariff, pooled};

/// A price counts as extreme if it is above this multiple of the reference price, at which the baseline was measured.
pub const EXTREME_PRICE_RATIO: f64 = 100.0;
/// A net load below this share of the load's mean size is the rounding error of the members' solver.
const ROUNDING: f64 = 1e-8;

pub struct Market<'a> {
    pub model: &'a Model,
    /// A copy of the model's customers, as the run announces the critical steps of their tariffs.
    pub customers: Vec<Customer>,
    pub formulation: &'a mut Formulation,
    pub dispatcher: Dispatcher,
    pub retail: Retail,
    /// The size of each load, against which its residual is measured.
    sizes: Vec<f64>,
}

impl<'a> Market<'a> {
    pub fn new(
        model: &'a Model,
        customers: Vec<Customer>,
        formulation: &'a mut Formulation,
        dispatcher: Dispatcher,
    ) -> Self {
        let sizes = (0..customers.len()).map(|load| size_of(model, load)).collect();
        Self { model, retail: Retail::new(customers.len()), customers, formulation, dispatcher, sizes }
    }

    /// The cheapest way to serve `demand`, which has a series for each load.
    pub fn dispatch(&mut self, mut demand: Vec<Series>) -> Result<Dispatch, Failure> {
        // Batteries often bring a net load to zero but for rounding. The price of so small a flow would be noise.
        for load in (0..demand.len()).filter(|&load| self.model.hub.loads[load].may_export) {
            demand[load]
                .iter_mut()
                .filter(|power| self.is_rounding(load, **power))
                .for_each(|power| *power = 0.0);
        }
        self.formulation.set(&demand, &[]);
        let solution = self.dispatcher.solve(&self.formulation.problem)?;
        Ok(Dispatch::new(&self.model.hub, self.formulation, solution, demand))
    }

    /// The size of a load in a mean step.
    pub fn mean_size(&self, load: usize) -> f64 {
        if self.sizes[load] > 0.0 { self.sizes[load] / self.model.hub.steps() as f64 } else { 1.0 }
    }

    /// Whether a load's `power` is too small to be told from zero.
    pub fn is_rounding(&self, load: usize, power: f64) -> bool {
        power.abs() <= ROUNDING.min(self.model.settings.tolerance / 10.0) * self.mean_size(load)
    }

    /// Keeps the dispatch from choosing any load's response itself.
    pub fn clear_demand_curves(&mut self) {
        let hub = &*self.model.hub;
        for load in 0..hub.loads.len() {
            for step in 0..hub.steps() {
                self.formulation.set_demand_curve(hub, load, step, DemandCurve::NONE);
            }
        }
    }

    /// A dispatch for a side calculation. The loop's own dispatcher keeps its modes and its warm start.
    pub fn trial_dispatch(&mut self, demand: Vec<Series>, wanted: Wanted) -> Result<Dispatch, Failure> {
        let demand_before = self.formulation.demand.clone();
        let temporary = self.dispatcher.scratch_copy(wanted);
        let loop_dispatcher = std::mem::replace(&mut self.dispatcher, temporary);
        let dispatch = self.dispatch(demand);
        self.dispatcher = loop_dispatcher;
        self.formulation.set(&demand_before, &[]);
        dispatch
    }

    /// Searches for cheaper modes of the either-or rules at the demand of the last dispatch, and adopts them.
    pub fn review(&mut self, last: &Dispatch) -> Review {
        self.dispatcher.review(&self.formulation.problem, &last.solution.values)
    }

    /// The number of steps of the last dispatch in which the marginal price of one of these `loads` is not unique.
    pub fn undetermined_prices(&mut self, loads: &[usize]) -> usize {
        if loads.is_empty() {
            return 0;
        }
        let hub = &*self.model.hub;
        let is_undetermined = self.dispatcher.undetermined_duals(&self.formulation.problem);
        let affects_a_load = |step: &usize| {
            loads.iter().any(|&index| {
                let load = &hub.loads[index];
                // Where a load with devices takes nothing, its price is defined as that of the next unit.
                let demand = if load.may_export { &self.formulation.demand[index] } else { &load.baseline };
                let row = dispatch::balance_row(hub, load.carrier, *step);
                demand[*step] > 0.0 && is_undetermined.get(row) == Some(&true)
            })
        };
        (0..hub.steps()).filter(affects_a_load).count()
    }

    /// The user's message for a failure of the last dispatch.
    pub fn explain(&self, failure: &Failure) -> Error {
        dispatch::explain_failure(self.model, self.formulation, failure)
    }

    pub fn tariffs(&self) -> impl Iterator<Item = &Tariff> + Clone {
        self.customers.iter().map(|customer| &customer.tariff)
    }

    /// The indices of the loads that respond to prices.
    pub fn elastic_loads(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.customers.len()).filter(|&load| self.customers[load].responds())
    }

    /// For each load, the hub's price of its carrier.
    pub fn prices_by_load(&self, prices: &HubPrices) -> Vec<Series> {
        self.model.hub.loads.iter().map(|load| prices.carriers[load.carrier.0].clone()).collect()
    }

    /// Whether some critical-peak tariff has yet to announce its critical steps.
    pub fn awaits_announcement(&self) -> bool {
        let mut on_offer = self.customers.iter().flat_map(Customer::tariffs);
        on_offer.any(|tariff| matches!(tariff.shape, Shape::CostliestSteps { .. }))
    }

    /// Announces the critical steps, which are the dearest under the hub's first `prices`. Returns the baseline
    /// consumption on each load's tariff, by which its first levels are weighted.
    pub fn announce(&mut self, prices: &[Series]) -> Vec<Series> {
        let consumption = self.baseline_consumption();
        for (load, customer) in self.customers.iter_mut().enumerate() {
            customer.tariffs_mut().for_each(|tariff| tariff.announce(&prices[load], &consumption[load]));
        }
        consumption
    }

    /// For each load, what the loads on its tariff ask the hub for at their baselines.
    pub fn baseline_consumption(&self) -> Vec<Series> {
        let mut baselines = self.model.hub.baselines();
        baselines.iter_mut().flatten().for_each(|demand| *demand = asked_for(*demand));
        pooled(self.tariffs(), &baselines)
    }

    /// Turns the hub's prices into each load's tariff, and asks the customers. A tariff whose levels are means of the
    /// hub's price weights them by `consumption`.
    pub fn respond(&mut self, hub_prices: &[Series], consumption: &[Series]) -> Answer {
        self.retail.answer(self.model, &self.customers, hub_prices, consumption)
    }

    /// How far the `wanted` demand is from the `dispatched` one. Each has a series for every load.
    pub fn distance<'s>(
        &self,
        wanted: impl Iterator<Item = &'s Series>,
        dispatched: &[Series],
        quotes: &[Quote],
    ) -> Residual {
        let mut overall_change = 0.0;
        let mut overall_size = 0.0;
        let mut worst_load = 0.0_f64;
        for (load, wanted) in wanted.enumerate() {
            let reference = self.customers[load].reference_price.as_ref();
            let baseline = self.sizes[load];
            let mut change = 0.0;
            let mut size = if baseline > 0.0 { baseline } else { wanted.len() as f64 };
            for (step, (wanted, dispatched)) in wanted.iter().zip(&dispatched[load]).enumerate() {
                // At an extreme price even a tiny demand makes a large payment, so its error counts for more.
                let price = quotes[load].price[step].abs();
                let weight = reference
                    .map_or(1.0, |reference| price / (EXTREME_PRICE_RATIO * reference[step]))
                    .max(1.0);
                overall_change += (wanted - dispatched).abs();
                change += weight * (wanted - dispatched).abs();
                size += (weight - 1.0) * dispatched.abs();
            }
            overall_size += baseline;
            worst_load = worst_load.max(change / size);
        }
        let overall = if overall_change == 0.0 { 0.0 } else { overall_change / overall_size };
        Residual { overall, worst_load }
    }
}
