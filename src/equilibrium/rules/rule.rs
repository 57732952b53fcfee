//! What the loop asks of a price rule.

use crate::dispatch::{Dispatch, Groups};
use crate::equilibrium::iteration::{Answer, Iteration, Residual, State};
use crate::equilibrium::market::Market;
use crate::error::Error;
use crate::hub::Series;
use crate::model::Model;
use crate::pricing::HubPrices;
use crate::solver::Failure;

/// The prices of one dispatch.
#[derive(Clone)]
pub struct Prices {
    /// The price of each carrier, as it is reported.
    pub hub: HubPrices,
    /// The price from which each load's tariff is set. It is the carrier's, with the rule's own choice for steps that
    /// have none.
    pub by_load: Vec<Series>,
}

/// One iteration calls `dispatch`, `price`, `residual` and `image`, in that order.
pub trait Rule {
    /// The first state, in which the hub is asked for `demand`.
    fn start(&mut self, market: &mut Market, demand: &[Series]) -> Result<State, Failure>;

    /// The dispatch that a state leads to.
    fn dispatch(&mut self, market: &mut Market, state: &[f64]) -> Result<Dispatch, Failure>;

    fn price(&self, market: &mut Market, dispatch: &Dispatch) -> Prices;

    /// How far the dispatch and the customers' answer to its prices are from an equilibrium.
    fn residual(&self, market: &Market, dispatch: &Dispatch, answer: &Answer) -> Residual;

    /// The next state of the plain loop. `prices` and `consumption` are those from which the tariffs were set.
    fn image(
        &mut self,
        market: &Market,
        prices: Vec<Series>,
        consumption: &[Series],
        answer: &Answer,
    ) -> State;

    /// The weight of each entry of the `state`, if the plain move is so cautious that it should gather momentum.
    fn metric(&self, _state: &[f64]) -> Option<State> {
        None
    }

    /// Makes the plain move more cautious, after a long time without progress.
    fn take_more_care(&mut self) {}

    /// Whether the prices are duals of the dispatch, which the solver must then work out.
    fn prices_by_duals(&self) -> bool;

    /// For each load whose response is part of the dispatch problem, the groups of steps that share a price.
    fn responsive(&self) -> Vec<Option<Groups>> {
        Vec::new()
    }

    /// The number of dispatches that `start` always makes.
    fn opening_dispatches(&self) -> usize {
        0
    }

    /// Another demand to start from, after the start from the baseline failed with `error`.
    fn other_start(&self, _market: &mut Market, error: Error) -> Result<Vec<Series>, Error> {
        Err(error)
    }

    /// The nearest state within the customers' limits.
    fn within_limits(&self, _market: &Market, state: State, _last: &Iteration) -> State {
        state
    }

    /// The number of steps of the last dispatch in which some load's price is not unique.
    fn undetermined_prices(&self, _market: &mut Market) -> usize {
        0
    }

    /// Advice for a loop that stopped at a jump in price, if under this rule an equilibrium may lie inside the jump.
    fn advice_at_jump(&self, _model: &Model) -> Option<&'static str> {
        None
    }

    /// Why the loop stopped at `last` without converging, if the rule can tell.
    fn cause_of_failure(&self, _model: &Model, _last: &Iteration) -> Option<String> {
        None
    }
}
