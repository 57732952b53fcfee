//! Turns the outcome of the loop into results: the summary with its warnings, and the tables beside it.

mod choice;
mod device_warnings;
pub mod devices;
pub mod evidence;
pub mod members;
mod peak_period;
mod programmes;
mod summary;
mod tariff_terms;
mod tariffs;
pub mod timeseries;
mod trading;
mod warnings;
mod waste;

pub use summary::index_names;
