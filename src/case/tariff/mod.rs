//! Tariffs, as written and as checked.
//!
//! `table` has the keys. `energy` and `charges` check them into [`terms::Terms`], as `urdb` does a record of the Utility
//! Rate Database, and `terms` lays those on the run's steps.

mod building;
mod charges;
mod days;
mod energy;
mod periods;
mod table;
mod terms;
mod unused;
mod urdb;

pub use building::{NamedTariffs, check_pools};
pub use days::{Days, Hours, hour_set};
pub use periods::steps_of_periods;
pub use table::{Block, Tariff, TariffChoice};
