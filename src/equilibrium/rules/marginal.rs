//! The marginal rule.
//!
//! A marginal price is a step function of demand, so that lagging the whole response cycles. Instead each load's
//! response to its own price, linearised at the last price, goes into the dispatch as a concave benefit, and only
//! the rest is lagged. At a fixed point that extra demand is zero, so its slope shapes the path and not the answer.
//!
//! The state is the consumption that tariffs are set from, followed by the hub's prices.

use super::rule::{Prices, Rule};
use crate::demand::{Customer, Form, Response};
use crate::dispatch::{Dispatch, Extra, Groups, balance_row};
use crate::equilibrium::market::Market;
use crate::equilibrium::outcome::{Answer, Iteration, Residual, State};
use crate::equilibrium::state::{Packed, Packing};
use crate::hub::Series;
use crate::model::Model;
use crate::pricing;
use crate::solver::Failure;
use crate::tariff::{Quote, Shape, period_mean};
use crate::words::rounded;

pub struct Marginal {
    /// By load, the groups of steps whose price moves together with the hub's.
    groups: Vec<Option<Groups>>,
    /// Of the loads whose prices move some demand.
    packing: Packing,
    /// The same loads, with a price to scale theirs by.
    priced: Vec<Packed>,
    /// By load, the steps that have no price.
    unpriced: Vec<Vec<bool>>,
    /// The response to the last state's prices, which the programmes' limits were shares of.
    lagged: Vec<Series>,
}

impl Marginal {
    pub fn new(model: &Model, customers: &[Customer]) -> Self {
        let steps = 0..model.hub.steps();
        let groups = |customer: &Customer| match &customer.tariff.shape {
            _ if customer.elasticity.is_none() => None,
            Shape::Dynamic => Some(steps.clone().map(|step| vec![step]).collect()),
            // A rolling window cannot see a whole tariff period.
            _ if model.settings.rolling.is_some() => None,
            Shape::Levels { periods, .. } => Some(periods.clone()),
            Shape::Dearest { .. } => Some(vec![steps.clone().collect()]),
            Shape::Given(_) => None,
        };
        let watched = customers
            .iter()
            .flat_map(|customer| &customer.elasticity)
            .flat_map(|elasticity| &elasticity.between);
        let moves_demand = |load: &usize| {
            customers[*load].elasticity.is_some()
                || customers[*load].tariff.revenue.is_some()
                || watched.clone().any(|(other, _)| other == load)
        };
        let loads = (0..customers.len()).filter(moves_demand);
        let unit = |load: usize| {
            customers[load].reference_price.iter().flatten().copied().find(|price| *price > 0.0)
        };
        let priced = |load: usize| Packed {
            load,
            unit: unit(load).or_else(|| (0..customers.len()).find_map(unit)).unwrap_or(1.0),
        };
        Self {
            groups: customers.iter().map(groups).collect(),
            packing: Packing::new(&model.hub, loads.clone()),
            priced: loads.map(priced).collect(),
            unpriced: Vec::new(),
            lagged: Vec::new(),
        }
    }

    fn pack(&mut self, market: &Market, consumption: &[Series], mut prices: Vec<Series>) -> State {
        let mut state = self.packing.pack(|load| &consumption[load]);
        for &Packed { load, unit } in &self.priced {
            // Within a tariff period only the mean matters, and only the mean need be unique.
            if let Shape::Levels { periods, .. } = &market.customers[load].tariff.shape {
                for steps in periods {
                    let level = period_mean(&prices[load], &consumption[load], steps);
                    for &step in steps {
                        prices[load][step] = level;
                    }
                }
            }
            state.extend(prices[load].iter().map(|price| if price.is_nan() { 0.0 } else { price / unit }));
        }
        self.unpriced =
            prices.iter().map(|prices| prices.iter().map(|price| price.is_nan()).collect()).collect();
        state
    }

    fn unpack_prices(&self, steps: usize, state: &[f64]) -> Vec<Series> {
        let mut prices = vec![vec![f64::NAN; steps]; self.groups.len()];
        for (&Packed { load, unit }, shares) in
            self.priced.iter().zip(state.chunks(steps).skip(self.packing.loads.len()))
        {
            for step in (0..steps).filter(|&step| !self.unpriced[load][step]) {
                prices[load][step] = shares[step] * unit;
            }
        }
        prices
    }
}

impl Rule for Marginal {
    fn start(&mut self, market: &mut Market, demand: &[Series]) -> Result<State, Failure> {
        let hub = &*market.model.hub;
        for load in 0..hub.loads.len() {
            for step in 0..hub.steps() {
                market.formulation.offer_extra(hub, load, step, Extra::NONE);
            }
        }
        let reference = |customer: &Customer| {
            let price =
                |step: usize| customer.reference_price.as_ref().map_or(0.0, |price| price[step].max(0.0));
            (0..hub.steps()).map(price).collect()
        };
        let prices = match market.dispatch(demand.to_vec()) {
            Ok(dispatch) => self.price(market, &dispatch).by_load,
            // Marginal prices can ration a demand that the hub cannot serve.
            Err(Failure::Infeasible) => market.customers.iter().map(reference).collect(),
            Err(failure) => return Err(failure),
        };
        let consumption = market.announce(&prices);
        Ok(self.pack(market, &consumption, prices))
    }

    fn dispatch(&mut self, market: &mut Market, state: &[f64]) -> Result<Dispatch, Failure> {
        let hub = &*market.model.hub;
        let (consumption, prices) = (self.packing.unpack(hub, state), self.unpack_prices(hub.steps(), state));
        let answer = market.respond(&prices, &consumption);
        for (load, groups) in self.groups.iter().enumerate() {
            let last = LastPass {
                hub_price: &prices[load],
                consumption: &consumption[load],
                quote: &answer.quotes[load],
                response: &answer.responses[load],
            };
            for group in groups.iter().flatten() {
                offer(market, load, group, last);
            }
        }
        self.lagged = answer.responses.into_iter().map(|response| response.demand).collect();
        market.dispatch(self.lagged.clone())
    }

    fn price(&self, market: &mut Market, dispatch: &Dispatch) -> Prices {
        let hub = pricing::marginal::prices(&market.model.hub, dispatch);
        Prices { by_load: market.by_load(&hub), hub }
    }

    fn residual(&self, market: &Market, dispatch: &Dispatch, answer: &Answer) -> Residual {
        let wanted = answer.responses.iter().map(|response| &response.demand);
        market.distance(wanted, &dispatch.demand, &answer.quotes).max(market.distance(
            self.lagged.iter(),
            &dispatch.demand,
            &answer.quotes,
        ))
    }

    fn image(&mut self, market: &Market, prices: Vec<Series>, consumption: &[Series], _: &Answer) -> State {
        self.pack(market, consumption, prices)
    }

    fn responsive(&self) -> Vec<Option<Groups>> {
        self.groups.clone()
    }

    fn opening_dispatches(&self) -> usize {
        1
    }

    fn undetermined_prices(&self, market: &mut Market) -> usize {
        let (hub, open) = (&*market.model.hub, market.dispatcher.undetermined_duals());
        let is_open = |step: &usize| {
            hub.loads.iter().any(|load| {
                load.baseline[*step] > 0.0 && open.get(balance_row(hub, load.carrier, *step)) == Some(&true)
            })
        };
        (0..hub.steps()).filter(is_open).count()
    }

    fn hidden_in_jump(&self, model: &Model) -> Option<&'static str> {
        Some(if model.settings.rolling.is_none() {
            "A marginal price is not unique at a limit, so an equilibrium may lie in between; try `loop.damping = 0.3`, or tighter `limits`"
        } else {
            "A marginal price between the two might hold them there, but a rolling window cannot set one for a whole tariff period; \
             go without `solver.rolling`, or use a dynamic tariff"
        })
    }

    /// The hub rations a demand that it cannot serve, and the price shows when that is in vain.
    fn obstacle(&self, model: &Model, last: &Iteration) -> Option<String> {
        let hub = &*model.hub;
        for (load, customer) in model.customers.iter().enumerate() {
            for (step, reference) in customer.reference_price.iter().flatten().enumerate() {
                let price = last.hub_prices.carriers[hub.loads[load].carrier.0][step];
                if price > 100.0 * reference
                    && last.responses[load].demand[step] > 1.001 * last.dispatch.demand[load][step]
                {
                    return Some(format!(
                        "there is no equilibrium in sight: even at a marginal price of {} in {}, load `{}` wants more than the hub can serve; \
                         raise a limit, or give the load a `lost_load_price`",
                        rounded(price),
                        hub.axis.describe(&[step]),
                        hub.loads[load].name
                    ));
                }
            }
        }
        None
    }
}

/// One load at the last state's prices.
#[derive(Clone, Copy)]
struct LastPass<'a> {
    hub_price: &'a [f64],
    consumption: &'a [f64],
    quote: &'a Quote,
    response: &'a Response,
}

/// Offers the dispatch a group's response to the mean of the hub's price over it.
fn offer(
    market: &mut Market,
    load: usize,
    group: &[usize],
    LastPass { hub_price, consumption, quote, response }: LastPass,
) {
    let (hub, customer) = (&*market.model.hub, &market.customers[load]);
    let (Some(elasticity), Some(reference)) = (&customer.elasticity, &customer.reference_price) else {
        return;
    };
    let (baseline, tariff) = (&hub.loads[load].baseline, &customer.tariff);
    let own_slope = |step: usize| {
        let per_price = match elasticity.form {
            Form::Linear => baseline[step] / reference[step],
            Form::Constant => {
                let moved = response.conserved.get(step).map_or(0.0, |share| share * baseline[step]);
                (response.wanted[step] - moved) / quote.price[step].max(0.1 * reference[step])
            }
        };
        if reference[step].is_nan() { 0.0 } else { elasticity.own(&hub.axis, step) * per_price }
    };
    let passed_on = (1.0 + tariff.markup) * (1.0 + tariff.tax());
    let mean = |value: &dyn Fn(usize) -> f64| {
        group.iter().map(|&step| value(step)).sum::<f64>() / group.len() as f64
    };
    let mut worth = period_mean(hub_price, consumption, group);
    let (mut slope, mut offset) = (passed_on * mean(&own_slope), 0.0);
    if let [step] = *group {
        // For one step the limits and the cap are exact: the line runs through the unclipped response.
        offset = response.wanted[step] - response.demand[step];
        worth += (quote.price[step] - quote.uncapped[step]) / passed_on - offset / slope;
    } else {
        let moves = |step: usize| !response.is_clipped(step) && quote.price[step] == quote.uncapped[step];
        let moving = passed_on * mean(&|step| if moves(step) { own_slope(step) } else { 0.0 });
        slope = if moving < 0.0 { moving } else { slope };
    }
    let to_limit = |share: f64| {
        mean(&|step| {
            if baseline[step] > 0.0 { share * baseline[step] - response.demand[step] } else { 0.0 }
        })
    };
    let to_price = |price: f64| {
        offset
            + mean(&|step| {
                if own_slope(step) < 0.0 { own_slope(step) * (price - quote.price[step]) } else { 0.0 }
            })
    };
    let least = to_limit(customer.limits[0]).max(to_price(tariff.cap)).min(0.0);
    let most = to_limit(customer.limits[1]).min(to_price(tariff.floor)).max(0.0);
    let (usual, slope) = (mean(&|step| consumption[step]), if worth.is_finite() { slope } else { 0.0 });
    for &step in group {
        let share = if group.len() > 1 && usual > 0.0 { consumption[step] / usual } else { 1.0 };
        market.formulation.offer_extra(hub, load, step, Extra { share, worth, slope, least, most });
    }
}
