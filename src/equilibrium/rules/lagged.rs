//! The rules whose price is continuous in demand, so that customers may simply answer the last one. The state is the
//! demand of the elastic loads.

use super::rule::{Prices, Rule};
use crate::demand::Customer;
use crate::dispatch::Dispatch;
use crate::equilibrium::market::Market;
use crate::equilibrium::outcome::{Answer, Iteration, Residual, State};
use crate::equilibrium::state::{Packed, Packing};
use crate::error::{Error, ErrorKind};
use crate::hub::{Hub, Series};
use crate::pricing::HubPrices;
use crate::solver::{Failure, Wanted};

/// The share of its baseline that stands for a load's first unit.
const FIRST_UNIT: f64 = 1e-4;

pub struct Lagged {
    prices: fn(&Hub, &Dispatch) -> HubPrices,
    packing: Packing,
}

impl Lagged {
    pub fn new(hub: &Hub, customers: &[Customer], prices: fn(&Hub, &Dispatch) -> HubPrices) -> Self {
        let elastic = (0..customers.len()).filter(|&load| customers[load].elasticity.is_some());
        Self { prices, packing: Packing::new(hub, elastic) }
    }

    /// A carrier that moves nothing has no traced price, so that a load which might want some is quoted that of the
    /// first unit, read at a tiny flow. Any other price would jump at zero, and customers could be left with no
    /// equilibrium. Where even that unit would be shed, it is the marginal price.
    fn price_idle_steps(&self, market: &mut Market, dispatch: &Dispatch, prices: &mut [Series]) {
        let (hub, mut idle) = (&*market.model.hub, Vec::new());
        for load in market.elastic() {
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
        let Ok(mut probe) = market.dispatch_aside(demand.clone(), Wanted::Flows) else { return };
        let traced = market.by_load(&(self.prices)(hub, &probe));
        if idle.iter().any(|&(load, step)| traced[load][step].is_nan()) {
            probe = market.dispatch_aside(demand, Wanted::Prices).unwrap_or(probe);
        }
        let marginal: Vec<Series> =
            hub.loads.iter().map(|load| probe.marginal_price(hub, load.carrier)).collect();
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
            market.announce(&market.by_load(&(self.prices)(&market.model.hub, &dispatch)));
        }
        Ok(self.packing.pack(|load| &demand[load]))
    }

    fn dispatch(&mut self, market: &mut Market, state: &[f64]) -> Result<Dispatch, Failure> {
        market.dispatch(self.packing.unpack(&market.model.hub, state))
    }

    fn price(&self, market: &mut Market, dispatch: &Dispatch) -> Prices {
        let hub = (self.prices)(&market.model.hub, dispatch);
        let mut by_load = market.by_load(&hub);
        self.price_idle_steps(market, dispatch, &mut by_load);
        Prices { hub, by_load }
    }

    fn residual(&self, market: &Market, dispatch: &Dispatch, answer: &Answer) -> Residual {
        market.distance(
            answer.responses.iter().map(|response| &response.demand),
            &dispatch.demand,
            &answer.quotes,
        )
    }

    fn image(&mut self, _: &Market, _: Vec<Series>, _: &[Series], answer: &Answer) -> State {
        self.packing.pack(|load| &answer.responses[load].demand)
    }

    fn prices_by_duals(&self) -> bool {
        false
    }

    /// Prices may keep customers within the hub's reach although their baseline is not.
    fn other_start(&self, market: &mut Market, error: Error) -> Result<Vec<Series>, Error> {
        if error.kind() != ErrorKind::Infeasible || self.packing.loads.is_empty() {
            return Err(error);
        }
        let hub = &*market.model.hub;
        let scaled = |share: f64| {
            let mut demand = hub.baselines();
            for load in market.elastic() {
                let [least, most] = market.customers[load].limits;
                for demand in &mut demand[load] {
                    *demand *= share.clamp(least, most);
                }
            }
            demand
        };
        let mut candidates = [0.8, 0.01, 1.25, 2.0].map(scaled).to_vec();
        // With no price from the hub, only the given tariffs move demand.
        candidates.push(
            market.respond(&vec![vec![f64::NAN; hub.steps()]; hub.loads.len()], &hub.baselines()).demand(),
        );
        let servable = candidates.into_iter().find(|demand| market.dispatch(demand.clone()).is_ok());
        servable.ok_or_else(|| error.within("at the baseline, and at the other demands tried"))
    }

    fn within_limits(&self, market: &Market, mut state: State, last: &Iteration) -> State {
        let hub = &*market.model.hub;
        for (&Packed { load, unit }, shares) in self.packing.loads.iter().zip(state.chunks_mut(hub.steps())) {
            let Customer { limits: [least, most], population, .. } = &market.customers[load];
            // Limits are shares of what members take, and the baseline is net of what they export.
            if population.as_ref().is_some_and(|population| population.members.export()) {
                shares.iter_mut().for_each(|share| *share = share.max(0.0));
                continue;
            }
            for (step, (share, &baseline)) in shares.iter_mut().zip(&hub.loads[load].baseline).enumerate() {
                // A demand that is on its way to zero would end in the solver's last digits, with noise for a price.
                let vanishes = last.responses[load].demand[step] == 0.0 && *share * unit <= 1e-6 * baseline;
                *share = if baseline > 0.0 && !vanishes {
                    share.clamp(least * baseline / unit, most * baseline / unit)
                } else {
                    0.0
                };
            }
        }
        state
    }
}
