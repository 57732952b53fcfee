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
pub mod plan;
pub mod recheck;
mod reserve;
mod rows;
pub mod run;
mod sampling;
pub mod scenarios;
pub mod sweep;
