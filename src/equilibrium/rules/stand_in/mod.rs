//! The loop for customers whose devices answer a dynamic tariff, under any price rule.
//!
//! Devices move much load for a small difference in price, so customers who answer the last prices would herd. Instead
//! a straight line stands in for each load, and the hub finds its equilibrium with the lines:
//!
//! ```text
//! dispatched = demand − slope · (p − price)        with  p = the hub's price at `dispatched`
//! image      = (the customers' true response to p,  p)
//! ```
//!
//! The state is the `demand` and the `price` through which the lines run. At a fixed point `p = price`, so the slopes
//! affect how the loop converges, and not where. A line ignores that a battery which takes more in one step takes less in
//! another, so it is too steep for a change of many prices together. The plain move is therefore safe but short, and
//! `update/momentum.rs` lengthens it. An iteration asks the members once.
//!
//! `lines` keeps the slopes. Under marginal prices the lines are part of the dispatch, as in `marginal`. Under the other
//! rules, `crossing` searches for the prices at which they meet the hub's. The state then ends with each line's last
//! dispatched demand, for `inertia`.

mod crossing;
mod inertia;
mod lines;

use super::lagged::Lagged;
use super::marginal;
use super::rule::{Prices, Rule};
use crate::demand::Customer;
use crate::dispatch::{Dispatch, Groups};
use crate::equilibrium::iteration::{Answer, Iteration, Residual, State};
use crate::equilibrium::market::Market;
use crate::error::Error;
use crate::hub::Series;
use crate::model::Model;
use crate::solver::Failure;
use crossing::Crossing;
use inertia::Inertia;
use lines::{Anchor, Lines};

pub struct StandIn {
    /// The plain loop under the same price rule. Its state is the first part of this one.
    plain: Lagged,
    lines: Lines,
    /// The search for traced prices. It is `None` under marginal prices.
    crossing: Option<Crossing>,
    /// The demand of the last state. Under marginal prices, the limits of programmes and of exports follow from it.
    anchored_demand: Vec<Series>,
}

impl StandIn {
    pub fn new(model: &Model, customers: &[Customer]) -> Self {
        let plain = Lagged::new(model, customers);
        let lines = Lines::new(model, customers);
        let crossing = (!plain.prices_by_duals()).then(|| Crossing::new(lines.list.len()));
        Self { plain, lines, crossing, anchored_demand: Vec::new() }
    }

    /// How many entries of the state follow the demand.
    fn entries_of_lines(&self) -> usize {
        self.lines.list.len() * if self.crossing.is_some() { 2 } else { 1 }
    }
}

impl Rule for StandIn {
    /// The lines are flat until the customers have answered, so the first iteration dispatches `demand` as it is.
    fn start(&mut self, market: &mut Market, demand: &[Series]) -> Result<State, Failure> {
        let mut state = self.plain.start(market, demand)?;
        state.resize(state.len() + self.entries_of_lines(), 0.0);
        Ok(state)
    }

    fn dispatch(&mut self, market: &mut Market, state: &[f64]) -> Result<Dispatch, Failure> {
        let (demand, of_lines) = state.split_at(state.len() - self.entries_of_lines());
        let (prices, centres) = of_lines.split_at(self.lines.list.len());
        self.anchored_demand = self.plain.demand_in(&market.model.hub, demand);
        let anchor = Anchor { demand: &self.anchored_demand, prices };
        match &mut self.crossing {
            Some(crossing) => crossing.search(market, &self.plain, &self.lines, anchor, centres),
            None => {
                self.lines.write_into_dispatch(market, anchor);
                market.dispatch(self.anchored_demand.clone())
            }
        }
    }

    fn price(&self, market: &mut Market, dispatch: &Dispatch) -> Prices {
        let found = self.crossing.as_ref().and_then(|crossing| crossing.last.as_ref());
        found.map_or_else(|| self.plain.price(market, dispatch), |found| found.prices.clone())
    }

    fn residual(&self, market: &Market, dispatch: &Dispatch, answer: &Answer) -> Residual {
        let from_response = self.plain.residual(market, dispatch, answer);
        if self.crossing.is_some() {
            return from_response;
        }
        from_response.max(market.distance(self.anchored_demand.iter(), &dispatch.demand, &answer.quotes))
    }

    fn image(
        &mut self,
        market: &Market,
        prices: Vec<Series>,
        consumption: &[Series],
        answer: &Answer,
    ) -> State {
        let seen = self.lines.seen(&prices, consumption);
        self.lines.update(market, &seen, consumption, answer);
        let mut image = self.plain.image(market, prices, consumption, answer);
        // A line that has no price is flat, so any number will do for it.
        image.extend(seen.iter().map(|price| if price.is_nan() { 0.0 } else { *price }));
        if let Some(crossing) = &mut self.crossing {
            crossing.observe(market, &self.lines, answer);
            image.extend(crossing.last.iter().flat_map(|last| &last.demand));
        }
        image
    }

    fn metric(&self, state: &[f64]) -> Option<State> {
        let mut metric = vec![0.0; state.len() - self.entries_of_lines()];
        metric.extend(self.lines.list.iter().map(|line| line.slope() * line.steps.len() as f64));
        if let Some(Crossing { inertia, .. }) = &self.crossing {
            let lines = self.lines.list.iter().enumerate();
            metric.extend(lines.map(|(index, line)| inertia.stiffness(index) * line.steps.len() as f64));
        }
        Some(metric)
    }

    /// Under marginal prices a long stall is a price that has far to go, which steeper lines would only slow.
    fn take_more_care(&mut self) {
        if let Some(crossing) = &mut self.crossing {
            self.lines.stay_steepest = true;
            crossing.inertia = Inertia::default();
        }
    }

    fn prices_by_duals(&self) -> bool {
        self.plain.prices_by_duals()
    }

    fn responsive(&self) -> Vec<Option<Groups>> {
        if self.crossing.is_some() { Vec::new() } else { self.lines.groups.clone() }
    }

    fn other_start(&self, market: &mut Market, error: Error) -> Result<Vec<Series>, Error> {
        self.plain.other_start(market, error)
    }

    fn within_limits(&self, market: &Market, state: State, last: &Iteration) -> State {
        self.plain.within_limits(market, state, last)
    }

    fn undetermined_prices(&self, market: &mut Market) -> usize {
        self.plain.undetermined_prices(market)
    }

    fn cause_of_failure(&self, model: &Model, last: &Iteration) -> Option<String> {
        marginal::endless_rationing(model, last).filter(|_| self.prices_by_duals())
    }
}
