//! Checks the tables of tariffs into [`Tariff`](crate::tariff::Tariff)s.
//!
//! ```text
//! a table's keys ──energy, charges──▶ Terms ──cycles──▶ Charges ──check──▶ Tariff
//! a rate record  ───────urdb────────▶
//! ```
//!
//! A *rate record* is a tariff from the Utility Rate Database. Both ways of writing a tariff become the same `Terms`,
//! so a bill has one implementation. `calendar` and `periods` find the steps that each part of a tariff covers,
//! `blocks` checks block prices, `network` adds a network charge, and `pools` checks loads that share their prices.
//! `demand` checks demand charges, `ratchets` their ratchets, `peaks` divides them among the billing periods, and `system`
//! finds the load at whose peak a coincident one applies. `dates` warns of listed days that are not billed.
//! `exports` checks export prices and net metering.

mod blocks;
mod calendar;
mod charges;
mod check;
mod cycles;
mod dates;
mod demand;
mod energy;
mod exports;
mod network;
mod peaks;
mod periods;
mod pools;
mod ratchets;
mod system;
mod terms;
mod urdb;

pub use blocks::check_blocks_from;
pub use calendar::{TimeFilter, check_dated, hour_set};
pub use demand::{check_demand_charge_count, check_response};
pub use periods::steps_of_periods;
pub use pools::check_pools;
