//! The loop for the `marginal` price rule, whose prices are the duals of the dispatch's energy balances.
//!
//! A marginal price is a step function of demand, so customers who respond to the last price would cycle. Instead the
//! dispatch itself chooses some extra demand `x` for each load, along a straight line that approximates the load's
//! response to its own price:
//!
//! ```text
//! minimise    cost(demand + x) − (p · x + x² / (2 · slope))        with  least ≤ x ≤ most
//! ```
//!
//! Here `p` is the last price, `demand` is the true response to it, and `slope < 0` is the derivative of that response.
//! Only what the line leaves out, such as cross-elasticities, lags by one iteration. At a fixed point `x = 0`, so the
//! slope affects how the loop converges, and not where. `DemandCurve` in `dispatch/formulation.rs` holds the line.
//!
//! The steps of a tariff period share one line, unless the load has devices. Those move load within a period too, so each
//! step then has a line of its own, which turns the jumps of its price into ramps. Devices on a dynamic tariff are left
//! to `stand_in`.
//!
//! The state is the consumption by which tariffs weight their levels, followed by the hub's prices.

use super::devices_follow_hub;
use super::periods::{leading_tariff, price_groups, shared_periods, single_steps};
use super::rule::{Prices, Rule};
use crate::demand::{Customer, Form, LEAST_PRICE_RATIO, Response};
use crate::dispatch::{DemandCurve, Dispatch, Groups};
use crate::equilibrium::iteration::{Answer, Iteration, Residual, State};
use crate::equilibrium::market::{EXTREME_PRICE_RATIO, Market};
use crate::equilibrium::packing::{Packing, Scaled};
use crate::hub::{Hub, Series, asked_for};
use crate::model::Model;
use crate::pricing;
use crate::solver::Failure;
use crate::tariff::{Quote, Tariff, period_mean};
use crate::words::rounded;

/// A load is rationed if it wants more than this multiple of what the hub serves.
const RATIONED: f64 = 1.001;
/// A step moves its period's level only a little, so the line of a load with devices has this share of their steepest slope.
const DEVICE_SLOPE_SHARE: f64 = 0.03;

pub struct Marginal {
    /// For each load that responds inside the dispatch, the groups of steps that share one price.
    groups: Vec<Option<Groups>>,
    /// For each load, the groups of steps of which its tariffs see only the mean price.
    periods: Vec<Option<Groups>>,
    /// The consumption of the loads whose prices move some demand, which is the first part of the state.
    consumption: Packing,
    /// The prices of the same loads, in units of a reference price, which are the second part.
    prices: Vec<Scaled>,
    /// For each load and step, whether the hub had no price. The state cannot hold NaN, so it has a zero there.
    is_unpriced: Vec<Vec<bool>>,
    /// The response to the prices of the last state. The limits of demand-response programmes are shares of it.
    lagged_demand: Vec<Series>,
}

impl Marginal {
    pub fn new(model: &Model, customers: &[Customer]) -> Self {
        let steps = model.hub.steps();
        let groups = |customer: &Customer| {
            if devices_follow_hub(customer) {
                Some(single_steps(steps))
            } else {
                price_groups(model, customer)
            }
        };
        let periods =
            |customer: &Customer| shared_periods(customer, steps).filter(|_| !devices_follow_hub(customer));
        let elasticities = customers.iter().flat_map(|customer| &customer.elasticity);
        let cross_elasticities = elasticities.flat_map(|elasticity| &elasticity.between);
        let moves_demand = |load: &usize| {
            customers[*load].responds()
                || customers[*load].revenue().is_some()
                || cross_elasticities.clone().any(|(priced_load, _)| priced_load == load)
        };
        let loads = (0..customers.len()).filter(moves_demand);
        let reference = |load: usize| {
            customers[load].reference_price.iter().flatten().copied().find(|price| *price > 0.0)
        };
        let scaled_price = |load: usize| Scaled {
            load,
            unit: reference(load).or_else(|| (0..customers.len()).find_map(reference)).unwrap_or(1.0),
        };
        Self {
            groups: customers.iter().map(groups).collect(),
            periods: customers.iter().map(periods).collect(),
            consumption: Packing::new(model, loads.clone()),
            prices: loads.map(scaled_price).collect(),
            is_unpriced: Vec::new(),
            lagged_demand: Vec::new(),
        }
    }

    fn pack(&mut self, consumption: &[Series], mut prices: Vec<Series>) -> State {
        let mut state = self.consumption.pack(|load| &consumption[load]);
        for &Scaled { load, unit } in &self.prices {
            // Customers see only the mean price of a tariff period, and only that mean need be unique.
            for steps in self.periods[load].iter().flatten() {
                let level = period_mean(&prices[load], &consumption[load], steps);
                steps.iter().for_each(|&step| prices[load][step] = level);
            }
            state.extend(prices[load].iter().map(|price| if price.is_nan() { 0.0 } else { price / unit }));
        }
        self.is_unpriced =
            prices.iter().map(|prices| prices.iter().map(|price| price.is_nan()).collect()).collect();
        state
    }

    fn unpack_prices(&self, steps: usize, state: &[f64]) -> Vec<Series> {
        let mut prices = vec![vec![f64::NAN; steps]; self.groups.len()];
        let second_part = state.chunks(steps).skip(self.consumption.loads.len());
        for (&Scaled { load, unit }, entries) in self.prices.iter().zip(second_part) {
            for step in (0..steps).filter(|&step| !self.is_unpriced[load][step]) {
                prices[load][step] = entries[step] * unit;
            }
        }
        prices
    }
}

impl Rule for Marginal {
    fn start(&mut self, market: &mut Market, demand: &[Series]) -> Result<State, Failure> {
        let hub = &*market.model.hub;
        market.clear_demand_curves();
        let reference = |customer: &Customer| {
            let price =
                |step: usize| customer.reference_price.as_ref().map_or(0.0, |price| price[step].max(0.0));
            (0..hub.steps()).map(price).collect()
        };
        let prices = match market.dispatch(demand.to_vec()) {
            Ok(dispatch) => self.price(market, &dispatch).by_load,
            // The loop can go on from the reference prices, as marginal prices will ration what the hub cannot serve.
            Err(Failure::Infeasible) => market.customers.iter().map(reference).collect(),
            Err(failure) => return Err(failure),
        };
        let consumption = market.announce(&prices);
        Ok(self.pack(&consumption, prices))
    }

    fn dispatch(&mut self, market: &mut Market, state: &[f64]) -> Result<Dispatch, Failure> {
        let hub = &*market.model.hub;
        let mut consumption = self.consumption.unpack(hub, state);
        consumption.iter_mut().flatten().for_each(|power| *power = asked_for(*power));
        let prices = self.unpack_prices(hub.steps(), state);
        let answer = market.respond(&prices, &consumption);
        for (load, groups) in self.groups.iter().enumerate() {
            let (leading, tariff) = leading_tariff(&market.customers[load]);
            let point = OperatingPoint {
                hub,
                customer: &market.customers[load],
                load,
                hub_price: &prices[load],
                consumption: &consumption[load],
                tariff,
                quote: answer.quotes[load].all().nth(leading).unwrap_or(&answer.quotes[load]),
                response: &answer.responses[load],
            };
            for group in groups.iter().flatten() {
                let line = point.linearise(group);
                // The steps of a group share its extra demand in proportion to their consumption.
                let mean_consumption = mean_over(group, |step| consumption[load][step]);
                for &step in group {
                    let share = if group.len() > 1 && mean_consumption > 0.0 {
                        consumption[load][step] / mean_consumption
                    } else {
                        1.0
                    };
                    market.formulation.set_demand_curve(hub, load, step, DemandCurve { share, ..line });
                }
            }
        }
        self.lagged_demand = answer.responses.into_iter().map(|response| response.demand).collect();
        market.dispatch(self.lagged_demand.clone())
    }

    fn price(&self, market: &mut Market, dispatch: &Dispatch) -> Prices {
        let hub = pricing::marginal::prices(&market.model.hub, dispatch);
        Prices { by_load: market.prices_by_load(&hub), hub }
    }

    /// At an equilibrium the dispatched demand is the response to the new prices, and the extra demand is zero.
    fn residual(&self, market: &Market, dispatch: &Dispatch, answer: &Answer) -> Residual {
        let from_response = market.distance(answer.demand(), &dispatch.demand, &answer.quotes);
        from_response.max(market.distance(self.lagged_demand.iter(), &dispatch.demand, &answer.quotes))
    }

    fn image(&mut self, _: &Market, prices: Vec<Series>, consumption: &[Series], _: &Answer) -> State {
        self.pack(consumption, prices)
    }

    fn prices_by_duals(&self) -> bool {
        true
    }

    fn responsive(&self) -> Vec<Option<Groups>> {
        self.groups.clone()
    }

    fn opening_dispatches(&self) -> usize {
        1
    }

    fn undetermined_prices(&self, market: &mut Market) -> usize {
        market.undetermined_prices(&Vec::from_iter(0..self.groups.len()))
    }

    fn advice_at_jump(&self, model: &Model) -> Option<&'static str> {
        Some(if model.settings.rolling.is_none() {
            "A marginal price is not unique at a limit, so an equilibrium may lie in between; try `loop.damping = 0.3`, or tighter `limits`"
        } else {
            "A marginal price between the two might hold them there, but a rolling window cannot set one for a whole tariff period; \
             go without `solver.rolling`, or use a dynamic tariff"
        })
    }

    fn cause_of_failure(&self, model: &Model, last: &Iteration) -> Option<String> {
        endless_rationing(model, last)
    }
}

/// Finds a load that still wants more than the hub can serve, although the price has risen to an extreme.
pub fn endless_rationing(model: &Model, last: &Iteration) -> Option<String> {
    let hub = &*model.hub;
    for (load, customer) in model.customers.iter().enumerate() {
        for (step, reference) in customer.reference_price.iter().flatten().enumerate() {
            let price = last.hub_prices.carriers[hub.loads[load].carrier.0][step];
            if price > EXTREME_PRICE_RATIO * reference
                && last.responses[load].demand[step] > RATIONED * last.dispatch.demand[load][step]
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

/// One load at the prices of the last state, around which its response is linearised.
struct OperatingPoint<'a> {
    hub: &'a Hub,
    customer: &'a Customer,
    load: usize,
    hub_price: &'a [f64],
    consumption: &'a [f64],
    tariff: &'a Tariff,
    quote: &'a Quote,
    response: &'a Response,
}

impl OperatingPoint<'_> {
    fn own_slope(&self, step: usize) -> f64 {
        own_slope(self.hub, self.load, self.customer, self.quote, self.response, step)
    }

    /// The line along which the mean demand of a group of steps responds to the mean of the hub's price over them.
    fn linearise(&self, group: &[usize]) -> DemandCurve {
        let Self { customer, tariff, quote, response, .. } = *self;
        let baseline = &self.hub.loads[self.load].baseline;
        let pass_through = (1.0 + tariff.markup) * (1.0 + tariff.tax());
        let mut price = period_mean(self.hub_price, self.consumption, group);
        if let (false, &[step]) = (response.slope.is_empty(), group) {
            // The load's limits say nothing of a net load with devices.
            let slope = (DEVICE_SLOPE_SHARE * response.slope.steepest[step]).max(self.own_slope(step).abs());
            let slope = if price.is_finite() { -pass_through * slope } else { 0.0 };
            let least = -(response.demand[step].abs() + baseline[step].abs());
            return DemandCurve { share: 1.0, value: price, slope, least, most: f64::INFINITY };
        }
        let mut slope = pass_through * mean_over(group, |step| self.own_slope(step));
        let mut clipped = 0.0;
        if let [step] = *group {
            // For a single step, move the line so that it runs through the response before the load's limits, and
            // through the price before the tariff's floor and cap. The ends of the line then apply those exactly.
            clipped = response.wanted[step] - response.demand[step];
            price += (quote.price[step] - quote.uncapped[step]) / pass_through - clipped / slope;
        } else {
            // In a group, steps that are held at a limit or at the cap do not add to the slope.
            let is_free =
                |step: usize| !response.is_clipped(step) && quote.price[step] == quote.uncapped[step];
            let free_slope = pass_through
                * mean_over(group, |step| if is_free(step) { self.own_slope(step) } else { 0.0 });
            slope = if free_slope < 0.0 { free_slope } else { slope };
        }

        // The line ends where demand meets the load's limits, or where the price meets the tariff's floor or cap.
        let extra_at_share = |share: f64| {
            mean_over(group, |step| {
                if baseline[step] > 0.0 { share * baseline[step] - response.demand[step] } else { 0.0 }
            })
        };
        let extra_at_price = |price: f64| {
            let of_step = |step: usize| match self.own_slope(step) {
                slope if slope < 0.0 => slope * (price - quote.price[step]),
                _ => 0.0,
            };
            clipped + mean_over(group, of_step)
        };
        let [least_share, most_share] = customer.limits;
        DemandCurve {
            share: 1.0,
            value: price,
            slope: if price.is_finite() { slope } else { 0.0 },
            least: extra_at_share(least_share).max(extra_at_price(tariff.cap)).min(0.0),
            most: extra_at_share(most_share).min(extra_at_price(tariff.floor)).max(0.0),
        }
    }
}

/// The derivative of one step's demand with respect to the customers' price in that step. Under the substitution
/// form the steps of a day move together, so it is the steeper of the two elasticities, with which no price overshoots.
pub fn own_slope(
    hub: &Hub,
    load: usize,
    customer: &Customer,
    quote: &Quote,
    response: &Response,
    step: usize,
) -> f64 {
    let (Some(elasticity), Some(reference)) = (&customer.elasticity, &customer.reference_price) else {
        return 0.0;
    };
    let baseline = &hub.loads[load].baseline;
    let demand_per_price = match elasticity.form {
        Form::Linear => baseline[step] / reference[step],
        Form::Constant => {
            let shift = response.conserving_shift.get(step).map_or(0.0, |share| share * baseline[step]);
            (response.wanted[step] - shift) / quote.price[step].max(LEAST_PRICE_RATIO * reference[step])
        }
    };
    let axis = &hub.axis;
    let own = match elasticity.substitution {
        Some(numbers) => elasticity.factor(axis, step) * numbers.within.min(numbers.daily),
        None => elasticity.own(axis, step),
    };
    if reference[step].is_nan() { 0.0 } else { own * demand_per_price }
}

pub fn mean_over(steps: &[usize], value: impl Fn(usize) -> f64) -> f64 {
    steps.iter().map(|&step| value(step)).sum::<f64>() / steps.len() as f64
}
