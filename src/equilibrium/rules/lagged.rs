//! The loop for price rules whose price is continuous in demand, which are `traced` and `input-price`.
//!
//! Customers simply respond to the prices of the last dispatch. The state is the demand of the elastic loads:
//!
//! ```text
//! image = response(tariff(price(dispatch(state))))
//! ```

use super::rule::{Prices, Rule};
use crate::demand::Customer;
use crate::demand::impact::tests_alignment;
use crate::dispatch::Dispatch;
use crate::equilibrium::iteration::{Answer, Iteration, Residual, State};
use crate::equilibrium::market::Market;
use crate::equilibrium::packing::{Packing, Scaled};
use crate::error::{Error, ErrorKind};
use crate::hub::{Hub, Series};
use crate::model::Model;
use crate::pricing::HubPrices;
use crate::solver::{Failure, Wanted};

/// The price of a load's first unit is read at a demand of this share of its baseline.
const FIRST_UNIT: f64 = 1e-4;
/// If the hub cannot serve the baseline, the loop tries to start from these shares of it, in this order.
const OTHER_STARTS: [f64; 4] = [0.8, 0.01, 1.25, 2.0];
/// A demand that customers want to be zero is set to zero once it is below this share of the baseline.
const VANISHING_SHARE: f64 = 1e-6;

pub struct Lagged {
    trace: fn(&Hub, &Dispatch) -> HubPrices,
    packing: Packing,
}

impl Lagged {
    pub fn new(model: &Model, customers: &[Customer], trace: fn(&Hub, &Dispatch) -> HubPrices) -> Self {
        let elastic = (0..customers.len()).filter(|&load| customers[load].responds());
        Self { trace, packing: Packing::new(model, elastic) }
    }

    /// Fills in the prices of steps in which a load's carrier has no flow, and so no traced price.
    ///
    /// Such a load is quoted the price of its first unit, which a trial dispatch with a tiny demand gives. Any other
    /// price would jump at zero demand, and could leave no equilibrium. If even that unit would be shed, the load is
    /// quoted the marginal price.
    fn price_idle_steps(&self, market: &mut Market, dispatch: &Dispatch, prices: &mut [Series]) {
        let hub = &*market.model.hub;
        let mut idle = Vec::new();
        for load in market.elastic_loads() {
            let is_idle =
                |step: &usize| prices[load][*step].is_nan() && hub.loads[load].baseline[*step] > 0.0;
            idle.extend((0..hub.steps()).filter(is_idle).map(|step| (load, step)));
        }
        if idle.is_empty() {
            return;
        }
        let mut demand = dispatch.demand.clone();
        for &(load, step) in &idle {
            demand[load][step] += FIRST_UNIT * hub.loads[load].baseline[step];
        }
        let Ok(mut trial) = market.trial_dispatch(demand.clone(), Wanted::Values) else { return };
        let traced = market.prices_by_load(&(self.trace)(hub, &trial));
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

impl Rule for Lagged {
    fn start(&mut self, market: &mut Market, demand: &[Series]) -> Result<State, Failure> {
        if market.awaits_announcement() {
            let dispatch = market.dispatch(demand.to_vec())?;
            market.announce(&market.prices_by_load(&(self.trace)(&market.model.hub, &dispatch)));
        }
        Ok(self.packing.pack(|load| &demand[load]))
    }

    fn dispatch(&mut self, market: &mut Market, state: &[f64]) -> Result<Dispatch, Failure> {
        market.dispatch(self.packing.unpack(&market.model.hub, state))
    }

    fn price(&self, market: &mut Market, dispatch: &Dispatch) -> Prices {
        let hub = (self.trace)(&market.model.hub, dispatch);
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
        false
    }

    /// Under these rules only the bill alignment test uses marginal prices.
    fn undetermined_prices(&self, market: &mut Market) -> usize {
        let customers = &market.customers;
        let tested: Vec<usize> =
            (0..customers.len()).filter(|&load| tests_alignment(&customers[load])).collect();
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
                let [least, most] = market.customers[load].limits;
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
