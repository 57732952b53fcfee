//! Loads, and the programmes by which the hub may move them.

use super::parts::{Carrier, Series};

#[derive(Clone, Debug)]
pub struct Load {
    pub name: String,
    pub carrier: Carrier,
    pub baseline: Series,
    pub lost_load_price: Option<Series>,
    pub programmes: Vec<Programme>,
}

/// A way in which the hub may move a load, by at most the shares `up` and `down` of its demand.
#[derive(Clone, Debug)]
pub struct Programme {
    pub kind: ProgrammeKind,
    pub up: f64,
    pub down: f64,
    pub reward: f64,
}

/// Delays are in steps.
#[derive(Clone, Debug)]
pub enum ProgrammeKind {
    Shift {
        max_delay: Option<usize>,
    },
    Transfer {
        delay: usize,
    },
    Curtail {
        rebound: Vec<(usize, f64)>,
    },
    /// The share of demand that the price makes customers add in each step, or drop if negative.
    PriceBased {
        forced: Series,
    },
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
