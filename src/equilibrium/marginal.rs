//! The loop under marginal prices.
//!
//! A marginal price is a step function of demand, so that lagging the whole response cycles. Instead each load's
//! response to its own price, linearised at the last price, goes into the dispatch as a concave benefit, and only
//! the rest is lagged. At a fixed point that extra demand is zero, so its slope shapes the path and not the answer.

use super::{Iteration, Run};
use crate::case::Model;
use crate::case::schema::PriceRule;
use crate::demand::{Customer, Form, Response, Shape};
use crate::hub::Series;
use crate::pricing::hub_prices;
use crate::pricing::tariff::{Quote, period_mean, pooled};
use crate::solver::Failure;

/// For each elastic load, the groups of steps whose price moves together with the hub's.
pub fn groups(model: &Model, customers: &[Customer]) -> Vec<Option<Vec<Vec<usize>>>> {
    let steps = 0..model.hub.steps();
    let groups = |customer: &Customer| match &customer.tariff.shape {
        Shape::Dynamic => Some(steps.clone().map(|step| vec![step]).collect()),
        // A rolling window cannot see a whole tariff period.
        _ if model.settings.rolling.is_some() => None,
        Shape::Levels { periods, .. } => Some(periods.clone()),
        Shape::Dearest { .. } => Some(vec![steps.clone().collect()]),
        Shape::Given(_) => None,
    };
    customers.iter().map(|customer| customer.elasticity.as_ref().and_then(|_| groups(customer))).collect()
}

impl Run<'_> {
    pub(super) fn iterate_marginal(&mut self, state: &[f64]) -> Result<Iteration, Failure> {
        let (consumption, prices) = self.unpack_with_prices(state);
        let (quotes, lagged) = self.quote_and_respond(&prices, &consumption);
        for (load, groups) in self.purpose.responsive.iter().enumerate() {
            for group in groups.iter().flatten() {
                self.offer(load, group, &prices[load], &consumption[load], &quotes[load], &lagged[load]);
            }
        }
        let lagged: Vec<Series> = lagged.into_iter().map(|response| response.demand).collect();
        let dispatch = self.dispatch(lagged.clone())?;
        let hub_prices = hub_prices(&self.model.hub, PriceRule::Marginal, &dispatch);
        let prices = self.load_prices(&hub_prices);
        let consumption = pooled(&self.customers, &dispatch.served);
        let (quotes, responses) = self.quote_and_respond(&prices, &consumption);
        let wanted: Vec<Series> = responses.iter().map(|response| response.demand.clone()).collect();
        // The programmes' limits were shares of the lagged demand, so that it must have settled too.
        let residual = self.distance(&wanted, &dispatch.demand).max(self.distance(&lagged, &dispatch.demand));
        let image = self.pack_with_prices(&consumption, prices);
        let own_residual = self.own_distance(&wanted, &dispatch.demand, &quotes).max(self.own_distance(
            &lagged,
            &dispatch.demand,
            &quotes,
        ));
        Ok(Iteration { dispatch, hub_prices, quotes, responses, residual, own_residual, image })
    }

    /// Offers the dispatch a group's response to the mean of the hub's price over it.
    fn offer(
        &mut self,
        load: usize,
        group: &[usize],
        hub_price: &[f64],
        consumption: &[f64],
        quote: &Quote,
        response: &Response,
    ) {
        let (hub, customer) = (&*self.model.hub, &self.customers[load]);
        let (Some(elasticity), Some(reference)) = (&customer.elasticity, &customer.reference_price) else {
            return;
        };
        let (baseline, tariff) = (&hub.loads[load].baseline, &customer.tariff);
        let own_slope = |step: usize| {
            let per_price = match elasticity.form {
                Form::Linear => baseline[step] / reference[step],
                Form::Constant => response.wanted[step] / quote.price[step].max(0.1 * reference[step]),
            };
            elasticity.own(&hub.axis, step) * per_price
        };
        let passed_on = 1.0 + tariff.markup;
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
        let range = (
            to_limit(customer.limits[0]).max(to_price(tariff.cap)).min(0.0),
            to_limit(customer.limits[1]).min(to_price(tariff.floor)).max(0.0),
        );
        let (usual, slope) = (mean(&|step| consumption[step]), if worth.is_finite() { slope } else { 0.0 });
        for &step in group {
            let share = if group.len() > 1 && usual > 0.0 { consumption[step] / usual } else { 1.0 };
            self.formulation.offer_extra(hub, load, step, share, (worth, slope), range);
        }
    }

    pub(super) fn withdraw_extras(&mut self) {
        let hub = &*self.model.hub;
        for load in 0..self.purpose.responsive.len() {
            (0..hub.steps())
                .for_each(|step| self.formulation.offer_extra(hub, load, step, 1.0, (0.0, 0.0), (0.0, 0.0)));
        }
    }

    /// The loads whose prices move some demand, with a price to scale them by.
    fn priced(&self) -> Vec<(usize, f64)> {
        self.carried()
            .filter_map(|load| Some((load, self.customers[load].reference_price.as_ref()?[0])))
            .collect()
    }

    pub(super) fn pack_with_prices(&mut self, consumption: &[Series], mut prices: Vec<Series>) -> Vec<f64> {
        let mut state = self.pack(consumption);
        for (load, unit) in self.priced() {
            // Within a tariff period only the mean matters, and only the mean need be unique.
            if let Shape::Levels { periods, .. } = &self.customers[load].tariff.shape {
                for steps in periods {
                    let level = period_mean(&prices[load], &consumption[load], steps);
                    steps.iter().for_each(|&step| prices[load][step] = level);
                }
            }
            state.extend(prices[load].iter().map(|price| if price.is_nan() { 0.0 } else { price / unit }));
        }
        self.unpriced =
            prices.iter().map(|prices| prices.iter().map(|price| price.is_nan()).collect()).collect();
        state
    }

    fn unpack_with_prices(&self, state: &[f64]) -> (Vec<Series>, Vec<Series>) {
        let steps = self.model.hub.steps();
        let mut prices = vec![vec![f64::NAN; steps]; self.customers.len()];
        for ((load, unit), shares) in
            self.priced().into_iter().zip(state.chunks(steps).skip(self.carried().count()))
        {
            prices[load] = shares
                .iter()
                .zip(&self.unpriced[load])
                .map(|(share, unpriced)| if *unpriced { f64::NAN } else { share * unit })
                .collect();
        }
        (self.unpack(state), prices)
    }

    /// Where a load's dual is not unique, the one found depends on earlier solves. Solving afresh removes that.
    /// Also gives the count of such steps.
    pub(super) fn make_repeatable(&mut self, last: Iteration, state: &[f64]) -> (Iteration, usize) {
        if self.model.settings.rule != PriceRule::Marginal {
            return (last, 0);
        }
        let (hub, open) = (&*self.model.hub, self.dispatcher.undetermined_duals());
        let is_open = |step: &usize| {
            hub.loads.iter().any(|load| {
                load.baseline[*step] > 0.0
                    && open.get(crate::dispatch::balance_row(hub, load.carrier, *step)) == Some(&true)
            })
        };
        let count = (0..hub.steps()).filter(is_open).count();
        if count == 0 {
            return (last, 0);
        }
        self.dispatcher.whole.solver.forget();
        let afresh = self
            .iterate(state)
            .ok()
            .filter(|afresh| afresh.residual <= last.residual.max(self.model.settings.tolerance));
        (afresh.unwrap_or(last), count)
    }
}
