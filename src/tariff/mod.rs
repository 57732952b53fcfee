//! Tariffs: their terms, the prices that they quote, and what customers perceive. Knows nothing of the hub.

mod quote;
mod terms;

pub use quote::{Quote, period_mean, pooled};
pub use terms::{Shape, Tariff};
