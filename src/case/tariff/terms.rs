//! A tariff's checked terms, whether they come from its keys or from the Utility Rate Database (`urdb`). They are not
//! yet divided among the billing periods of the run; `cycles` does that.

use crate::case::schema::{BillingPeriod, PerTime};
use crate::tariff::{Blocks, Level, Shape};

/// By default a ratchet ([`Lookback`]) looks back on the other months of a year.
pub const DEFAULT_LOOKBACK: usize = 11;
/// A ratchet may look back on three years of months at most.
pub const MOST_LOOKBACK: f64 = 36.0;

pub struct Terms {
    /// How the price of energy in each step is found.
    pub shape: Shape,
    /// The named prices that the results list.
    pub levels: Vec<Level>,
    pub blocks: Vec<EnergyBlocks>,
    pub billing_period: BillingPeriod,
    pub demand_charges: Vec<DemandWindow>,
    pub fixed: PerTime,
    pub minimum: PerTime,
    /// The price of exports in each step. It is empty if exports earn nothing.
    pub export_price: Vec<f64>,
    pub tax: f64,
    /// The local times at which one time-of-use period gives way to another.
    pub period_changes: Vec<i64>,
    /// The seconds over which a peak is averaged, if the tariff states them.
    pub demand_interval: Option<i64>,
}

/// Block prices for the energy of some steps, which then have no price of their own.
pub struct EnergyBlocks {
    /// The steps, in rising order.
    pub steps: Vec<usize>,
    pub blocks: Blocks,
    /// Whether the blocks' limits are multiplied by the days in the billing period.
    pub per_day: bool,
    /// What is added to the prices in each month, from January.
    pub added_by_month: [f64; 12],
}

/// A demand charge: a price on the peak within a window of steps, in each billing period.
pub struct DemandWindow {
    /// Whether each step is in the window.
    pub inside: Vec<bool>,
    /// The prices: one set for all months, or one for each month from January.
    pub blocks: Vec<Blocks>,
    /// Whether the prices are multiplied by the days in the billing period.
    pub per_day: bool,
    pub lookback: Option<Lookback>,
    /// Whether this is the peak that multiplies the limits of energy blocks stated in kWh per kW.
    pub scales_energy_blocks: bool,
}

/// A demand ratchet: the billed peak is at least `share` of the highest peak in the previous `periods` billing periods.
#[derive(Clone, Copy)]
pub struct Lookback {
    pub share: f64,
    pub periods: usize,
    /// Whether the peak of each month counts, from January.
    pub months: [bool; 12],
    /// Whether the run's first year stands in for the year before the run.
    pub wraps: bool,
}

impl Terms {
    /// Terms with prices of energy and no other charge.
    pub fn new(shape: Shape, levels: Vec<Level>) -> Self {
        Self {
            shape,
            levels,
            blocks: Vec::new(),
            billing_period: BillingPeriod::Month,
            demand_charges: Vec::new(),
            fixed: PerTime::default(),
            minimum: PerTime::default(),
            export_price: Vec::new(),
            tax: 0.0,
            period_changes: Vec::new(),
            demand_interval: None,
        }
    }
}
