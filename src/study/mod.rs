//! The jobs that users ask for, each from a case to [`Results`](crate::results::Results).
//!
//! Each public module is a command (`folder_audit` is `audit`), except `session`, which repeats `run`, and `audited`.
//! Every study solves its equilibria through that: it runs `calibration` and then `verification`. The other private modules hold what studies share.

pub mod audited;
pub mod bill;
mod calibration;
pub mod check;
pub mod compare;
pub mod design;
mod ensemble;
mod ex_ante_rates;
pub mod fit;
pub mod flexibility;
pub mod folder_audit;
mod message_counts;
mod nearest_cap;
pub mod plan;
mod published;
mod region;
mod reserve;
mod rows;
pub mod run;
mod same_results;
mod sampling;
pub mod scenarios;
pub mod session;
pub mod sweep;
mod verification;
