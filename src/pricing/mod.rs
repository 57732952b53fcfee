//! Turns a solved dispatch into the hub's price of each carrier in each step.
//!
//! `marginal` takes the duals of the dispatch. `trace` follows the cost of what the hub buys along its flows,
//! with the help of `batched_systems` within each `span` of steps, of `pool` for a storage's content, and of `cyclic` for
//! storages that end where they began.

mod batched_systems;
mod cyclic;
pub mod marginal;
mod pool;
mod span;
pub mod trace;

use crate::hub::Series;

/// The result of any price rule.
#[derive(Clone, Debug)]
pub struct HubPrices {
    /// The price of each carrier. It is NaN in a step in which nothing takes the carrier, except that the
    /// marginal rule also prices every step in which a load has a baseline.
    pub carriers: Vec<Series>,
    /// The traced cost of what the storages hold at the end, less that of what they held at the start.
    pub stored_value: f64,
    /// The cost that leaves the hub with the storages' drains, and so reaches no load.
    pub drained_value: f64,
}
