//! What a pass round the loop gives, and what the whole loop does.

use super::alone::Alone;
use crate::demand::{Customer, Response};
use crate::dispatch::Dispatch;
use crate::pricing::HubPrices;
use crate::solver::{Failure, Review};
use crate::tariff::Quote;

/// What the loop carries from one pass to the next, in units of about 1. The price rule says what it holds.
pub type State = Vec<f64>;

/// What customers are quoted, and what they then want. By load.
#[derive(Clone, Debug)]
pub struct Answer {
    pub quotes: Vec<Quote>,
    pub responses: Vec<Response>,
}

/// How far a demand is from the response to its prices, undamped.
#[derive(Clone, Copy, Debug)]
pub struct Residual {
    /// Over all loads, as a share of their baseline.
    pub whole: f64,
    /// Of the load that is furthest off, as a share of its own.
    pub own: f64,
}

impl Residual {
    pub fn worst(self) -> f64 {
        self.whole.max(self.own)
    }

    pub fn max(self, other: Self) -> Self {
        Self { whole: self.whole.max(other.whole), own: self.own.max(other.own) }
    }
}

#[derive(Clone, Debug)]
pub struct Iteration {
    pub dispatch: Dispatch,
    pub hub_prices: HubPrices,
    /// By load.
    pub quotes: Vec<Quote>,
    pub responses: Vec<Response>,
    pub residual: Residual,
    /// The state that a plain step goes to.
    pub(super) image: State,
}

/// The loop as a map from states to iterations, for the methods that look for its fixed point or its gain.
pub(super) trait Map {
    fn pass(&mut self, state: &[f64]) -> Result<Iteration, Failure>;
    /// The nearest state that customers could be in, for a step from `last` that may have overshot.
    fn within_limits(&self, state: State, last: &Iteration) -> State;
    /// Whether a pass is dear enough that trial ones must be few.
    fn is_long(&self) -> bool;
}

/// One line of the loop's history.
#[derive(Clone, Debug)]
pub struct Record {
    pub residual: f64,
    pub cost: f64,
    pub loads: Vec<LoadRecord>,
}

#[derive(Clone, Copy, Debug)]
pub struct LoadRecord {
    pub energy: f64,
    pub satisfaction: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct Outcome {
    /// The dispatch, prices and demand of one iteration.
    pub last: Iteration,
    /// As they took part: inelastic if the run was, and with critical hours named.
    pub customers: Vec<Customer>,
    pub history: Vec<Record>,
    /// How the loop failed to converge, if it did.
    pub trouble: Option<String>,
    pub review: Review,
    /// Steps in which a load's marginal price is one of several that are all right.
    pub undetermined_prices: usize,
    pub alone: Alone,
    /// The remote limit that the dispatch turned out to need, or zero.
    pub honoured: f64,
    pub(super) state: State,
}

/// What a caller wants beyond the equilibrium.
#[derive(Clone, Copy, Default)]
pub struct Extras<'a> {
    pub gain: bool,
    /// Told the count and residual of each iteration.
    pub progress: Option<&'a dyn Fn(usize, f64)>,
}
