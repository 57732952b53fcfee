//! A load's `tariff`, as written and as checked.

mod periods;
mod table;

pub use periods::hour_set;
pub use table::{Tariff, check_pools};
