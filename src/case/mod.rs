//! The case format: reading a case, overriding its keys, and checking it into a [`Model`](crate::model::Model).

mod allowed;
mod assemble;
mod billing;
mod components;
pub mod design;
mod document;
pub mod files;
pub mod keys;
mod names;
mod portable;
pub mod schema;
mod tariff;
mod tariff_file;
pub mod typed;

pub use allowed::{Allowed, number};
pub use billing::Billing;
pub use document::Document;
pub use tariff::check_pools;

/// The version of the case format and of result folders.
pub const FORMAT: u32 = 1;
