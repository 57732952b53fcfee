//! The loop for price rules whose price is continuous in demand, which are `traced` and `input-price`.
//!
//! Customers simply respond to the prices of the last dispatch. The state is the demand of the elastic loads:
//!
//! ```text
//! image = response(tariff(price(dispatch(state))))
//! ```
//!
//! Under marginal prices this loop mostly cycles. It is used there only to show what customers who answer the last
//! prices would do.

use super::periods::shared_periods;
use super::rule::{Prices, Rule};
use crate::demand::Customer;
use crate::demand::impact::tests_alignment;
use crate::dispatch::Dispatch;
use crate::equilibrium::iteration::{Answer, Iteration, Residual, State};
use crate::equilibrium::market::Market;
use crate::equilibrium::packing::{Packing, Scaled};
use crate::error::{Error, ErrorKind};
use crate::hub::{Hub, Series, asked_for};
use crate::model::{Model, PriceRule};
use crate::pricing::{HubPrices, marginal, trace};
use crate::solver::{Failure, Wanted};
use crate::statistics::mean;
use crate::tariff::{Revenue, Target, pooled};

/// The price of a load's first unit is read at a demand of this share of its baseline.
const FIRST_UNIT: f64 = 1e-4;
/// If the hub cannot serve the baseline, the loop tries to start from these shares of it, in this order.
const OTHER_STARTS: [f64; 4] = [0.8, 0.01, 1.25, 2.0];
/// A demand that customers want to be zero is set to zero once it is below this share of the baseline.
const VANISHING_SHARE: f64 = 1e-6;
/// A price within this share of the mean reference price of zero is the solver's rounding.
const PRICE_ROUNDING: f64 = 3e-10;

pub struct Lagged {
    rule: PriceRule,
    packing: Packing,
}

impl Lagged {
    pub fn new(model: &Model, customers: &[Customer]) -> Self {
        let elastic = (0..customers.len()).filter(|&load| customers[load].responds());
        Self { rule: model.settings.rule, packing: Packing::new(model, elastic) }
    }

    /// The demand of every load in a `state`.
    pub fn demand_in(&self, hub: &Hub, state: &[f64]) -> Vec<Series> {
        self.packing.unpack(hub, state)
    }

    fn hub_prices(&self, hub: &Hub, dispatch: &Dispatch) -> HubPrices {
        match self.rule {
            PriceRule::Traced => trace::full_cost(hub, dispatch),
            PriceRule::InputPrice => trace::input_price(hub, dispatch),
            PriceRule::Marginal => marginal::prices(hub, dispatch),
        }
    }

    /// Fills in the prices of steps in which a load's carrier has no flow, and so no traced price.
    ///
    /// Such a load is quoted the price of its first unit, which a trial dispatch with a tiny demand gives. Any other
    /// price would jump at zero demand, and could leave no equilibrium. If even that unit would be shed, the load is
    /// quoted the marginal price. Where its own surplus is curtailed, the next unit is free.
    fn price_idle_steps(&self, market: &mut Market, dispatch: &Dispatch, prices: &mut [Series]) {
        let hub = &*market.model.hub;
        let mut idle = Vec::new();
        for load in market.elastic_loads() {
            if hub.loads[load].may_export {
                let steps = idle_steps_with_devices(market, dispatch, load, &mut prices[load]);
                idle.extend(steps.into_iter().map(|step| (load, step)));
                continue;
            }
            let is_idle =
                |step: &usize| prices[load][*step].is_nan() && hub.loads[load].baseline[*step] > 0.0;
            idle.extend((0..hub.steps()).filter(is_idle).map(|step| (load, step)));
        }
        if idle.is_empty() {
            return;
        }
        let mut demand = dispatch.demand.clone();
        for &(load, step) in &idle {
            let size = if hub.loads[load].may_export {
                market.mean_size(load)
            } else {
                hub.loads[load].baseline[step]
            };
            demand[load][step] = asked_for(demand[load][step]) + FIRST_UNIT * size;
        }
        let Ok(mut trial) = market.trial_dispatch(demand.clone(), Wanted::Values) else { return };
        let traced = market.prices_by_load(&self.hub_prices(hub, &trial));
        if idle.iter().any(|&(load, step)| traced[load][step].is_nan()) {
            trial = market.trial_dispatch(demand, Wanted::Prices).unwrap_or(trial);
        }
        let marginal: Vec<Series> =
            hub.loads.iter().map(|load| trial.marginal_price(hub, load.carrier)).collect();
        for (load, step) in idle {
            prices[load][step] =
                if traced[load][step].is_nan() { marginal[load][step] } else { traced[load][step] };
        }
    }
}

/// The steps in which a load with devices is quoted the price of its first unit. Its other steps without a price are
/// those of a curtailed surplus, and are set to zero here.
fn idle_steps_with_devices(
    market: &Market,
    dispatch: &Dispatch,
    load: usize,
    prices: &mut [f64],
) -> Vec<usize> {
    let customer = &market.customers[load];
    if customer.has_stated_prices() {
        return Vec::new();
    }
    let mut idle = Vec::new();
    for (step, price) in prices.iter_mut().enumerate().filter(|(_, price)| price.is_nan()) {
        if dispatch.demand[load][step] < 0.0 { *price = 0.0 } else { idle.push(step) }
    }
    // A level is the mean price of what is imported, so it would jump if a period without imports were free. A tariff
    // that collects the cost to serve needs the true price of each step.
    let collects_cost = matches!(customer.revenue(), Some(Revenue { target: Target::Cost, .. }));
    if let Some(periods) = shared_periods(customer, prices.len()).filter(|_| !collects_cost) {
        let consumption = &pooled(market.tariffs(), &dispatch.served)[load];
        let is_unused = |steps: &Vec<usize>| steps.iter().all(|&step| consumption[step] == 0.0);
        idle = periods.into_iter().filter(is_unused).flatten().collect();
    }
    idle
}

impl Rule for Lagged {
    fn start(&mut self, market: &mut Market, demand: &[Series]) -> Result<State, Failure> {
        if self.prices_by_duals() {
            market.clear_demand_curves();
        }
        if market.awaits_announcement() {
            let dispatch = market.dispatch(demand.to_vec())?;
            market.announce(&market.prices_by_load(&self.hub_prices(&market.model.hub, &dispatch)));
        }
        Ok(self.packing.pack(|load| &demand[load]))
    }

    fn dispatch(&mut self, market: &mut Market, state: &[f64]) -> Result<Dispatch, Failure> {
        market.dispatch(self.demand_in(&market.model.hub, state))
    }

    fn price(&self, market: &mut Market, dispatch: &Dispatch) -> Prices {
        let mut hub = self.hub_prices(&market.model.hub, dispatch);
        // Panels are curtailed at any price below zero, so a price of zero must be exact.
        for (load, customer) in
            market.model.hub.loads.iter().zip(&market.customers).filter(|(load, _)| load.may_export)
        {
            let rounding =
                PRICE_ROUNDING * mean(customer.reference_price.iter().flatten().map(|price| (*price, 1.0)));
            hub.carriers[load.carrier.0]
                .iter_mut()
                .filter(|price| price.abs() < rounding)
                .for_each(|price| *price = 0.0);
        }
        let mut by_load = market.prices_by_load(&hub);
        self.price_idle_steps(market, dispatch, &mut by_load);
        Prices { hub, by_load }
    }

    fn residual(&self, market: &Market, dispatch: &Dispatch, answer: &Answer) -> Residual {
        market.distance(answer.demand(), &dispatch.demand, &answer.quotes)
    }

    fn image(&mut self, _: &Market, _: Vec<Series>, _: &[Series], answer: &Answer) -> State {
        self.packing.pack(|load| &answer.responses[load].demand)
    }

    fn prices_by_duals(&self) -> bool {
        self.rule == PriceRule::Marginal
    }

    /// Under the traced rules only the bill alignment test uses marginal prices.
    fn undetermined_prices(&self, market: &mut Market) -> usize {
        let customers = &market.customers;
        let tested: Vec<usize> = (0..customers.len())
            .filter(|&load| self.prices_by_duals() || tests_alignment(&customers[load]))
            .collect();
        market.undetermined_prices(&tested)
    }

    /// The hub may be able to serve the equilibrium although it cannot serve the baseline.
    fn other_start(&self, market: &mut Market, error: Error) -> Result<Vec<Series>, Error> {
        if error.kind() != ErrorKind::Infeasible || self.packing.loads.is_empty() {
            return Err(error);
        }
        let hub = &*market.model.hub;
        let scaled_baselines = |share: f64| {
            let mut demand = hub.baselines();
            for load in market.elastic_loads() {
                let [least, most] = if hub.loads[load].may_export {
                    [0.0, f64::INFINITY]
                } else {
                    market.customers[load].limits
                };
                demand[load].iter_mut().for_each(|demand| *demand *= share.clamp(least, most));
            }
            demand
        };
        let mut candidates = OTHER_STARTS.map(scaled_baselines).to_vec();
        // The last candidate is the response to the stated tariffs alone. A price of NaN from the hub moves nothing.
        let no_prices = vec![vec![f64::NAN; hub.steps()]; hub.loads.len()];
        candidates.push(market.respond(&no_prices, &hub.baselines()).demand().cloned().collect());
        let feasible = candidates.into_iter().find(|demand| market.dispatch(demand.clone()).is_ok());
        feasible.ok_or_else(|| error.within("at the baseline, and at the other demands tried"))
    }

    fn within_limits(&self, market: &Market, mut state: State, last: &Iteration) -> State {
        let hub = &*market.model.hub;
        for (&Scaled { load, unit }, entries) in self.packing.loads.iter().zip(state.chunks_mut(hub.steps()))
        {
            let customer = &market.customers[load];
            // Limits apply to consumption, and say nothing of a net load with devices.
            if hub.loads[load].may_export {
                continue;
            }
            // Limits apply to imports. The state of a load that exports is net of its exports, so only zero bounds it.
            if customer.baseline_exports().iter().any(|export| *export > 0.0) {
                entries.iter_mut().for_each(|entry| *entry = entry.max(0.0));
                continue;
            }
            let [least, most] = customer.limits;
            for (step, (entry, &baseline)) in entries.iter_mut().zip(&hub.loads[load].baseline).enumerate() {
                // A demand that only approached zero would end in the solver's rounding, and its price would be noise.
                let vanishes =
                    last.responses[load].demand[step] == 0.0 && *entry * unit <= VANISHING_SHARE * baseline;
                *entry = if baseline > 0.0 && !vanishes {
                    entry.clamp(least * baseline / unit, most * baseline / unit)
                } else {
                    0.0
                };
            }
        }
        state
    }
}
