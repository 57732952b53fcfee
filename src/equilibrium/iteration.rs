//! One pass round the loop.
//!
//! The loop's state is the demand of each elastic load, as a share of its mean baseline. Under the marginal rule it is
//! the consumption that their tariffs are set from, followed by the hub's prices.

use super::Run;
use crate::case::schema::PriceRule;
use crate::demand::{Response, Shape, respond};
use crate::dispatch::Dispatch;
use crate::hub::Series;
use crate::pricing::tariff::{self, Quote};
use crate::pricing::{HubPrices, hub_prices};
use crate::solver::Failure;

/// A price this many times the reference is beyond any that demand was measured at.
const DEAR: f64 = 100.0;

#[derive(Clone, Debug)]
pub struct Iteration {
    pub dispatch: Dispatch,
    pub hub_prices: HubPrices,
    /// By load.
    pub quotes: Vec<Quote>,
    pub responses: Vec<Response>,
    /// The undamped change in demand, as a share of the baseline.
    pub residual: f64,
    /// The same for the load that is furthest from settling, as a share of its own baseline.
    pub(super) own_residual: f64,
    /// The state that a plain step goes to.
    pub(super) image: Vec<f64>,
}

impl Run<'_> {
    pub(super) fn start(&mut self, demand: &[Series]) -> Result<Vec<f64>, Failure> {
        let (hub, marginal) = (&*self.model.hub, self.model.settings.rule == PriceRule::Marginal);
        let baselines = hub.baselines();
        let announces =
            self.customers.iter().any(|customer| matches!(customer.tariff.shape, Shape::Dearest { .. }));
        if !announces && !marginal {
            return Ok(self.pack(demand));
        }
        self.withdraw_extras();
        let prices: Vec<Series> = match self.dispatch(demand.to_vec()) {
            Ok(dispatch) => self.load_prices(&hub_prices(hub, self.model.settings.rule, &dispatch)),
            // Marginal prices can ration a demand that the hub cannot serve.
            Err(Failure::Infeasible) if marginal => self
                .customers
                .iter()
                .map(|customer| customer.reference_price.clone().unwrap_or_else(|| vec![0.0; hub.steps()]))
                .collect(),
            Err(failure) => return Err(failure),
        };
        let consumption = tariff::pooled(&self.customers, &baselines);
        for ((customer, price), baseline) in self.customers.iter_mut().zip(&prices).zip(&consumption) {
            tariff::announce(&mut customer.tariff, price, baseline);
        }
        Ok(if marginal { self.pack_with_prices(&consumption, prices) } else { self.pack(demand) })
    }

    /// A demand that the hub can serve, where it cannot serve the baseline: prices may yet keep customers within reach.
    pub(super) fn servable_demand(&mut self) -> Option<Vec<Series>> {
        let hub = &*self.model.hub;
        self.elastic().next()?;
        for share in [0.8, 0.01, 1.25, 2.0] {
            let mut demand = hub.baselines();
            for load in self.elastic() {
                let [least, most] = self.customers[load].limits;
                for demand in &mut demand[load] {
                    *demand *= f64::clamp(share, least, most);
                }
            }
            if self.dispatch(demand.clone()).is_ok() {
                return Some(demand);
            }
        }
        let unpriced = vec![vec![f64::NAN; hub.steps()]; hub.loads.len()];
        let given: Vec<Series> = self
            .quote_and_respond(&unpriced, &hub.baselines())
            .1
            .into_iter()
            .map(|response| response.demand)
            .collect();
        self.dispatch(given.clone()).ok().map(|_| given)
    }

    pub(super) fn iterate(&mut self, state: &[f64]) -> Result<Iteration, Failure> {
        if self.model.settings.rule == PriceRule::Marginal {
            return self.iterate_marginal(state);
        }
        let dispatch = self.dispatch(self.unpack(state))?;
        let hub_prices = hub_prices(&self.model.hub, self.model.settings.rule, &dispatch);
        let mut prices = self.load_prices(&hub_prices);
        self.price_idle_steps(&dispatch, &mut prices);
        let (quotes, responses) =
            self.quote_and_respond(&prices, &tariff::pooled(&self.customers, &dispatch.served));
        let wanted: Vec<Series> = responses.iter().map(|response| response.demand.clone()).collect();
        let (residual, image) = (self.distance(&wanted, &dispatch.demand), self.pack(&wanted));
        let own_residual = self.own_distance(&wanted, &dispatch.demand, &quotes);
        Ok(Iteration { dispatch, hub_prices, quotes, responses, residual, own_residual, image })
    }

    pub(super) fn dispatch(&mut self, demand: Vec<Series>) -> Result<Dispatch, Failure> {
        self.formulation.set(&demand, &[]);
        let solution = self.dispatcher.solve(&self.formulation.problem)?;
        Ok(Dispatch::new(&self.model.hub, self.formulation, solution, demand))
    }

    pub(super) fn load_prices(&self, prices: &HubPrices) -> Vec<Series> {
        self.model.hub.loads.iter().map(|load| prices.carriers[load.carrier.0].clone()).collect()
    }

    pub(super) fn quote_and_respond(
        &self,
        hub_prices: &[Series],
        consumption: &[Series],
    ) -> (Vec<Quote>, Vec<Response>) {
        let tariffs = || self.customers.iter().map(|customer| &customer.tariff);
        let quotes: Vec<Quote> = tariffs()
            .zip(hub_prices.iter().zip(consumption))
            .map(|(tariff, (price, weights))| tariff::quote(tariff, price, weights))
            .collect();
        let perceived: Vec<Series> =
            tariffs().zip(&quotes).map(|(tariff, quote)| tariff::perceived(tariff, &quote.price)).collect();
        (quotes, respond(&self.model.hub, &self.customers, &perceived))
    }

    /// A carrier that moves nothing has no traced price, so that a load which might want some is quoted that of the
    /// first unit, read at a tiny flow. Any other price would jump at zero, and customers could be left with no
    /// equilibrium. Where even that unit would be shed, it is the marginal price.
    fn price_idle_steps(&mut self, dispatch: &Dispatch, prices: &mut [Series]) {
        let hub = &*self.model.hub;
        let steps = |load: usize| (0..hub.steps()).map(move |step| (load, step));
        let idle: Vec<(usize, usize)> = self
            .elastic()
            .flat_map(steps)
            .filter(|&(load, step)| prices[load][step].is_nan() && hub.loads[load].baseline[step] > 0.0)
            .collect();
        if idle.is_empty() {
            return;
        }
        let mut demand = dispatch.demand.clone();
        idle.iter().for_each(|&(load, step)| demand[load][step] += 1e-4 * hub.loads[load].baseline[step]);
        // The modes that the first unit needs must not outlast the question.
        let held = self.dispatcher.clone();
        if let Ok(probe) = self.dispatch(demand) {
            let traced = hub_prices(hub, self.model.settings.rule, &probe).carriers;
            let marginal: Vec<Series> =
                hub.loads.iter().map(|load| probe.marginal_price(hub, load.carrier)).collect();
            for (load, step) in idle {
                let price = traced[hub.loads[load].carrier.0][step];
                prices[load][step] = if price.is_nan() { marginal[load][step] } else { price };
            }
        }
        self.dispatcher = held;
        self.formulation.set(&dispatch.demand, &[]);
    }

    pub(super) fn elastic(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.customers.len()).filter(|&load| self.customers[load].elasticity.is_some())
    }

    /// The loads that the state holds. Under the marginal rule a tariff is set from the state's consumption, so it also
    /// holds those whose price moves another's demand.
    pub(super) fn carried(&self) -> impl Iterator<Item = usize> + '_ {
        let watched = |load: usize| {
            let mut elasticities = self.customers.iter().filter_map(|customer| customer.elasticity.as_ref());
            self.model.settings.rule == PriceRule::Marginal
                && elasticities.any(|elasticity| elasticity.between.iter().any(|pair| pair.0 == load))
        };
        (0..self.customers.len())
            .filter(move |&load| self.customers[load].elasticity.is_some() || watched(load))
    }

    pub(super) fn distance(&self, first: &[Series], second: &[Series]) -> f64 {
        let change: f64 = first
            .iter()
            .flatten()
            .zip(second.iter().flatten())
            .map(|(first, second)| (first - second).abs())
            .sum();
        if change == 0.0 {
            0.0
        } else {
            change / self.model.hub.loads.iter().flat_map(|load| &load.baseline).sum::<f64>()
        }
    }

    /// A step counts for more where its price is far above the reference: a demand of almost nothing at a price without
    /// bound still has a payment that must settle.
    pub(super) fn own_distance(&self, first: &[Series], second: &[Series], quotes: &[Quote]) -> f64 {
        let mut furthest = 0.0_f64;
        for load in self.elastic() {
            let (mut change, mut size) = (0.0, 0.0);
            for (step, reference) in self.customers[load].reference_price.iter().flatten().enumerate() {
                let weight = (quotes[load].price[step].abs() / (DEAR * reference)).max(1.0);
                change += weight * (first[load][step] - second[load][step]).abs();
                size += (weight - 1.0) * second[load][step];
            }
            furthest = furthest.max(change / (size + self.unit(load) * first[load].len() as f64));
        }
        furthest
    }

    fn unit(&self, load: usize) -> f64 {
        let baseline = &self.model.hub.loads[load].baseline;
        Some(baseline.iter().sum::<f64>() / baseline.len() as f64).filter(|mean| *mean > 0.0).unwrap_or(1.0)
    }

    pub(super) fn pack(&self, demand: &[Series]) -> Vec<f64> {
        let mut state = Vec::new();
        for load in self.carried() {
            let unit = self.unit(load);
            state.extend(demand[load].iter().map(|demand| demand / unit));
        }
        state
    }

    pub(super) fn unpack(&self, state: &[f64]) -> Vec<Series> {
        let mut demand = self.model.hub.baselines();
        for (load, shares) in self.carried().zip(state.chunks(self.model.hub.steps())) {
            let unit = self.unit(load);
            // Scaling there and back must not turn an unchanged load into a changed one.
            let restore = |(demand, share): (&mut f64, &f64)| {
                *demand = if *demand / unit == *share { *demand } else { (share * unit).max(0.0) }
            };
            demand[load].iter_mut().zip(shares).for_each(restore);
        }
        demand
    }

    /// An accelerated step may overshoot what any response could be.
    pub(super) fn within_limits(&self, mut state: Vec<f64>, last: &Iteration) -> Vec<f64> {
        if self.model.settings.rule == PriceRule::Marginal {
            return state;
        }
        for (load, shares) in self.elastic().zip(state.chunks_mut(self.model.hub.steps())) {
            let ([least, most], unit) = (self.customers[load].limits, self.unit(load));
            for (step, (share, baseline)) in
                shares.iter_mut().zip(&self.model.hub.loads[load].baseline).enumerate()
            {
                // A demand that is on its way to zero would end in the solver's last digits, with noise for a price.
                let vanishes = last.responses[load].demand[step] == 0.0 && *share * unit <= 1e-6 * baseline;
                *share = if *baseline > 0.0 && !vanishes {
                    share.clamp(least * baseline / unit, most * baseline / unit)
                } else {
                    0.0
                };
            }
        }
        state
    }
}
