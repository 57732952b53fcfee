//! Checks the tables of tariffs into [`Tariff`](crate::tariff::Tariff)s.
//!
//! ```text
//! a table's keys ──energy, charges──▶ Terms ──cycles──▶ Charges ──check──▶ Tariff
//! a rate record  ───────urdb────────▶
//! ```
//!
//! A *rate record* is a tariff from the Utility Rate Database. Both ways of writing a tariff become the same `Terms`,
//! so a bill has one implementation. `calendar` and `periods` find the steps that each part of a tariff covers,
//! `blocks` checks block prices, and `pools` checks loads that share their prices.

mod blocks;
mod calendar;
mod charges;
mod check;
mod cycles;
mod energy;
mod periods;
mod pools;
mod terms;
mod urdb;

pub use calendar::{TimeFilter, hour_set};
pub use charges::check_demand_charge_count;
pub use periods::steps_of_periods;
pub use pools::check_pools;
