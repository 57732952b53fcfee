//! What the loop asks of a price rule.

use crate::dispatch::{Dispatch, Groups};
use crate::equilibrium::market::Market;
use crate::equilibrium::outcome::{Answer, Iteration, Residual, State};
use crate::error::Error;
use crate::hub::Series;
use crate::model::Model;
use crate::pricing::HubPrices;
use crate::solver::Failure;

pub struct Prices {
    pub hub: HubPrices,
    /// What each load's tariff is set from.
    pub by_load: Vec<Series>,
}

/// A rule owns what the loop's state means, and how a dispatch becomes prices.
pub trait Rule {
    /// The first state, for a first dispatch of `demand`.
    fn start(&mut self, market: &mut Market, demand: &[Series]) -> Result<State, Failure>;

    fn dispatch(&mut self, market: &mut Market, state: &[f64]) -> Result<Dispatch, Failure>;

    fn price(&self, market: &mut Market, dispatch: &Dispatch) -> Prices;

    fn residual(&self, market: &Market, dispatch: &Dispatch, answer: &Answer) -> Residual;

    /// The state that a plain step goes to.
    fn image(
        &mut self,
        market: &Market,
        prices: Vec<Series>,
        consumption: &[Series],
        answer: &Answer,
    ) -> State;

    /// Whether a price may be a dual of the dispatch, so that it matters which of several is found.
    fn prices_by_duals(&self) -> bool {
        true
    }

    /// By load, the groups of steps whose response goes inside the dispatch.
    fn responsive(&self) -> Vec<Option<Groups>> {
        Vec::new()
    }

    /// How many dispatches `start` always makes.
    fn opening_dispatches(&self) -> usize {
        0
    }

    /// Another demand to start from, where the baseline failed with `error`.
    fn other_start(&self, _market: &mut Market, error: Error) -> Result<Vec<Series>, Error> {
        Err(error)
    }

    fn within_limits(&self, _market: &Market, state: State, _last: &Iteration) -> State {
        state
    }

    /// The steps of the last dispatch in which a load's price is one of several that are all right.
    fn undetermined_prices(&self, _market: &mut Market) -> usize {
        0
    }

    /// Why an equilibrium may lie inside a jump in price, and yet not be found.
    fn hidden_in_jump(&self, _model: &Model) -> Option<&'static str> {
        None
    }

    /// A cause of the rule's own for a loop that ends at `last` without settling.
    fn obstacle(&self, _model: &Model, _last: &Iteration) -> Option<String> {
        None
    }
}
