//! Flows to the hub's prices, with a file for each way of finding them.

mod cyclic;
pub mod marginal;
mod prices;
mod systems;
pub mod trace;

pub use prices::HubPrices;
