//! What one iteration of the loop takes and gives.

use crate::demand::Response;
use crate::dispatch::Dispatch;
use crate::hub::Series;
use crate::pricing::HubPrices;
use crate::solver::Failure;
use crate::tariff::Quote;

/// The residual below which the loop counts as near its equilibrium.
const NEAR: f64 = 3e-3;

/// What the loop carries from one iteration to the next, scaled so that each entry is about 1. The price rule decides
/// what the entries mean.
pub type State = Vec<f64>;

/// For each load, the prices that its customers are quoted and what they then want.
#[derive(Clone, Debug)]
pub struct Answer {
    pub quotes: Vec<Quote>,
    pub responses: Vec<Response>,
}

impl Answer {
    /// The demand that each load wants.
    pub fn demand(&self) -> impl Iterator<Item = &Series> {
        self.responses.iter().map(|response| &response.demand)
    }
}

/// How far the dispatched demand is from the customers' response to its prices. Damping does not shrink it.
#[derive(Clone, Copy, Debug)]
pub struct Residual {
    /// The absolute differences of all loads, as a share of all baselines. This is the residual that is reported.
    pub overall: f64,
    /// The same share for the load that is furthest off, so that a large load cannot hide a small one.
    pub worst_load: f64,
}

impl Residual {
    /// The residual that must be within the tolerance.
    pub fn largest(self) -> f64 {
        self.overall.max(self.worst_load)
    }

    /// Whether the loop is so near its equilibrium that few devices still meet or leave a limit.
    pub fn is_near(self) -> bool {
        self.overall < NEAR
    }

    pub fn max(self, other: Self) -> Self {
        Self { overall: self.overall.max(other.overall), worst_load: self.worst_load.max(other.worst_load) }
    }
}

/// A dispatch, its prices, and the customers' response to them.
#[derive(Clone, Debug)]
pub struct Iteration {
    pub dispatch: Dispatch,
    pub hub_prices: HubPrices,
    /// As in [`Answer`], there is a quote and a response for each load.
    pub quotes: Vec<Quote>,
    pub responses: Vec<Response>,
    pub residual: Residual,
    /// The next state of the plain loop, which has no damping and no acceleration.
    pub(super) image: State,
}

/// The loop as a function of its state, for the methods that look for its fixed point or measure its gain.
pub(super) trait FixedPointMap {
    fn iterate(&mut self, state: &[f64]) -> Result<Iteration, Failure>;

    /// The nearest state within the customers' limits. An update from the iteration `last` may have overshot them.
    fn within_limits(&self, state: State, last: &Iteration) -> State;

    /// The weight of each entry of the `state`, if the plain move is so cautious that it should gather momentum.
    fn metric(&self, state: &[f64]) -> Option<State>;

    /// Makes the plain move more cautious, after a long time without progress.
    fn take_more_care(&mut self);

    /// Whether an iteration takes so long that few should be spent on finite differences.
    fn is_slow(&self) -> bool;
}
