//! The loop: dispatch, price, respond, until demand stops changing. It is in `flowchart`.

mod alone;
mod billing;
mod engine;
mod flowchart;
mod gain;
mod market;
pub mod members;
mod outcome;
mod programmes;
mod rules;
mod state;
mod step;
mod summary;
pub mod timeseries;
mod warnings;

pub use engine::Engine;
pub use outcome::{Extras, Outcome};
