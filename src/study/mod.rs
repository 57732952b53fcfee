//! The jobs that users ask for, each from a case to [`Results`](crate::results::Results).

pub mod audited;
pub mod bill;
mod calibration;
pub mod check;
pub mod compare;
pub mod design;
mod ensemble;
pub mod fit;
pub mod flexibility;
mod held_rates;
pub mod plan;
pub mod recheck;
mod reserve;
mod rows;
pub mod run;
mod sameness;
mod sampling;
pub mod scenarios;
pub mod sweep;
mod tally;
