//! Tariffs: their terms, the prices that they quote, the bill, and its slope. Knows nothing of the hub.

mod bill;
mod charges;
mod quote;
mod slopes;
mod terms;

pub use bill::{Bill, Rates, Usage};
pub use charges::{Blocks, Charges, Cycle, PeakCharge, Ratchet, YearlyMinimum};
pub use quote::{Adjustment, Quote, period_mean, pooled};
pub use slopes::{Slopes, View};
pub use terms::{Adjust, Level, Revenue, Shape, Target, Tariff};
