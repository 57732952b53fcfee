//! Where the loop ended, with the customers' accounts there.

use super::course::IterationSeries;
use super::iteration::Iteration;
use super::without_hub::WithoutHub;
use crate::demand::{Accounts, Customer};
use crate::hub::Series;
use crate::solver::Review;

/// The result of the loop. It is an equilibrium unless `not_converged` says otherwise.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// The last iteration, whose dispatch, prices and demand are the answer.
    pub last: Iteration,
    /// The customers as they took part: without elasticities if the run was inelastic, and with the critical steps of
    /// their tariffs announced.
    pub customers: Vec<Customer>,
    /// The bills and benefits of each load.
    pub accounts: Vec<Accounts>,
    /// What the customers would do if they bought straight from a supply.
    pub without_hub: WithoutHub,
    /// One record for each iteration.
    pub history: Vec<Record>,
    /// If the loop did not converge, a message that says how and what to try.
    pub not_converged: Option<String>,
    /// What the last search over the either-or rules found.
    pub review: Review,
    /// The number of steps in which some load's marginal price is not unique.
    pub undetermined_prices: usize,
    /// A flow far above the loads that the dispatch had to allow, as `engine` explains. It is usually zero.
    pub needed_flow: f64,
}

impl Outcome {
    /// What a load pays for energy in each step, with any blocks at their mean.
    pub fn price(&self, load: usize) -> &Series {
        &self.accounts[load].energy_price
    }
}

/// What is kept of each iteration, to show how the loop converged.
#[derive(Clone, Debug)]
pub struct Record {
    pub residual: f64,
    pub hub_cost: f64,
    pub loads: Vec<LoadRecord>,
    /// Kept only on request, and while there is room.
    pub series: Option<IterationSeries>,
}

#[derive(Clone, Copy, Debug)]
pub struct LoadRecord {
    /// The energy that the load was served, less any surplus that it exported.
    pub energy: f64,
    /// The energy that it was served, and what that is worth at the hub's prices.
    pub served: f64,
    pub served_value: f64,
    /// The customer satisfaction index, which an unchanged load does not have.
    pub satisfaction: Option<f64>,
}
