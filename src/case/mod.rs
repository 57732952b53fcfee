//! The case format: reading a case file, overriding its keys, and checking it into a [`Model`](crate::model::Model).
//!
//! ```text
//! TOML text ──parse──▶ Document ──schema()──▶ CaseFile ──model()──▶ Model
//!                      (with overrides)       (typed, unchecked)    (checked, on one time axis)
//! ```
//!
//! An error names the dotted key at fault, and [`Document::locate`] turns that key into a file and a line.
//!
//! The modules are declared below in layers. Each imports only from the layers above its own.

// Dotted keys, and the ranges that numbers must lie in.
mod allowed;
pub mod keys;

// The file format, and where the bytes of a case come from.
pub mod built_in;
pub mod files;
mod quantity;
pub mod schema;
pub mod typed;

// A case as written, with its overrides.
mod document;

// The time axis, and every series as values on that axis.
mod reader;

// Tariffs, and the hours of the week that their parts cover.
mod tariff;

// How uncertain an elasticity's numbers are.
mod covariance;

// The hub, and the customers' elasticities.
mod components;
mod elasticity;

// The devices that customers own.
mod devices;

// Warnings about a case that is valid but probably not what its author meant.
mod warnings;

// What is built from a whole case.
mod assemble;
mod billing;
pub mod design;

pub use allowed::{Allowed, number};
pub use billing::Billing;
pub use covariance::UncertainNumbers;
pub use document::Document;
pub use elasticity::StatedElasticity;
pub use tariff::check_pools;
pub use warnings::unused::warning_of_no_effect;

/// The version of the case format and of result folders.
pub const FORMAT: u32 = 1;
