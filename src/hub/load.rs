//! Loads, and the demand-response programmes by which the hub may move them. How customers respond to prices
//! of their own accord is a separate matter, in `demand`.

use super::common::{Carrier, Series};

#[derive(Clone, Debug)]
pub struct Load {
    pub name: String,
    pub carrier: Carrier,
    /// The demand before any response to prices.
    pub baseline: Series,
    /// Whether its customers own devices. Its baseline and its demand are then net of their exports, and may be
    /// negative. The hub takes such a surplus for nothing, and may curtail it.
    pub may_export: bool,
    /// The penalty for each unit of energy that is not served. Without it, all demand must be served.
    pub lost_load_price: Option<Series>,
    pub programmes: Vec<Programme>,
}

/// The part of a signed `demand` that the hub must serve.
pub fn asked_for(demand: f64) -> f64 {
    if demand < 0.0 { 0.0 } else { demand }
}

/// A demand-response programme. In each step the hub may raise the load by at most the share `up` of its
/// demand, and lower it by at most the share `down`.
#[derive(Clone, Debug)]
pub struct Programme {
    pub kind: ProgrammeKind,
    pub up: f64,
    pub down: f64,
    /// What the hub pays for each unit of energy that it moves up or down. A rebound is not paid for.
    pub reward: f64,
}

/// How the load that a programme removes must return. Delays are in steps, and `dispatch/load.rs` has the
/// equations.
#[derive(Clone, Debug)]
pub enum ProgrammeKind {
    /// Load moves earlier or later within its day, by at most `max_delay`.
    Shift { max_delay: Option<usize> },
    /// Load returns exactly `delay` later.
    Transfer { delay: usize },
    /// Load is dropped. Each entry of `rebound` is a delay, and the share that returns after it.
    Curtail { rebound: Vec<(usize, f64)> },
    /// A shift within the day, in which each step gains at least the share `forced` of its demand, or loses
    /// it if negative.
    PriceBased { forced: Series },
}

impl ProgrammeKind {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Shift { .. } => "shift",
            Self::Transfer { .. } => "transfer",
            Self::Curtail { .. } => "curtail",
            Self::PriceBased { .. } => "price_based",
        }
    }
}
