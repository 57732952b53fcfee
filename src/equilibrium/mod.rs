//! The loop that finds the equilibrium: dispatch the hub, set its prices, let customers respond, and repeat until the
//! demand that is dispatched is the demand that customers want.
//!
//! This is a fixed-point problem, `state = F(state)`. One evaluation of `F` is an *iteration*, and `F(state)` is the
//! *image* of the state. The *plain* loop goes from each state straight to its image, so `image − state` is called the
//! *plain move*. The *residual* measures how far the demand that customers want is from the demand that was dispatched.
//!
//! Start at `flowchart`, which is the loop itself. `engine` sets it up, `rules` defines the state and the prices for
//! each price rule, `retail` asks the customers, and `update` chooses the next state. `plain` follows the plain loop, for
//! a run that shows it beside its own. `course` keeps the series of each iteration, on request.

mod course;
mod engine;
mod flowchart;
mod gain;
mod iteration;
mod market;
mod outcome;
mod packing;
mod plain;
mod retail;
mod rules;
mod update;
mod without_hub;

pub use course::{IterationSeries, LoadSeries};
pub use engine::Engine;
pub use flowchart::Extras;
pub use outcome::{Outcome, Record};
pub use plain::PlainEnding;
pub use rules::devices_follow_hub;
