//! Retail tariffs, and what a customer pays under them. This module knows nothing of the hub.
//!
//! | File | Holds |
//! |---|---|
//! | `terms` | [`Tariff`], which says how the customer's price follows from the hub's |
//! | `charges` | [`Charges`]: block rates, demand charges, fixed charges, minimum bills and tax |
//! | `exports` | [`ExportCredit`], which says what exports earn, and the arithmetic of net metering |
//! | `measure` | [`Measure`], which says how a demand charge finds a peak |
//! | `quote` | [`Quote`], the price in each step that a tariff gives at the hub's prices |
//! | `bill` | [`Rates`], a tariff together with a quote, and the [`Bill`] of a load at those rates |
//! | `slopes` | The derivative of that bill, which is the price that the customer responds to |

mod bill;
mod charges;
mod exports;
mod measure;
mod quote;
mod slopes;
mod terms;
#[cfg(test)]
pub mod tests;

pub use bill::{Bill, Rates, Usage};
pub use charges::{Blocks, Charges, Cycle, PeakCharge, Ratchet, YearlyMinimum};
pub use exports::{ExportCredit, NetMetering, Netting, Surplus};
pub use measure::{Measure, Ranking, SystemPeak};
pub use quote::{Adjustment, MenuQuote, Quote, period_mean, pooled};
pub use slopes::{Slopes, View, class_offsets, class_shares, common_marginal_price};
pub use terms::{Adjust, Level, Revenue, Shape, Target, Tariff};
