//! A tariff's checked terms, whether they come from its keys or from the Utility Rate Database (`urdb`). They are not
//! yet divided among the billing periods of the run; `cycles` does that.

use crate::case::schema::{BillingPeriod, PerTime};
use crate::tariff::{Blocks, Shape};
use crate::time::Axis;
use std::ops::Range;

pub const MONTHS_OF_YEAR: usize = 12;
/// By default a ratchet ([`Lookback`]) looks back on the other months of a year.
pub const DEFAULT_LOOKBACK: usize = 11;
/// A ratchet may look back on three years of months at most.
pub const MOST_LOOKBACK: f64 = 36.0;

pub struct Terms {
    /// How the price of energy in each step is found.
    pub shape: Shape,
    /// The named prices that the results list.
    pub levels: Vec<LevelSteps>,
    pub blocks: Vec<EnergyBlocks>,
    /// What is added to the price of each step. It is empty if the tariff has no network charge.
    pub network_charge: Vec<f64>,
    pub billing_period: BillingPeriod,
    /// The day of the month on which a billing period starts. It is 1 unless they are months.
    pub billing_day: i8,
    pub demand_charges: Vec<DemandWindow>,
    /// The load whose peaks the coincident demand charges take, if there are any.
    pub system_load: Option<SystemLoad>,
    pub fixed: PerTime,
    pub minimum: PerTime,
    pub exports: ExportTerms,
    pub non_bypassable: f64,
    pub tax: f64,
    pub taxes_imports_alone: bool,
    /// The local times at which one time-of-use period gives way to another.
    pub period_changes: Vec<i64>,
    /// The local times at which critical hours begin or end.
    pub critical_changes: Vec<i64>,
    /// The seconds over which a record averages a peak, if they are those of a step.
    pub demand_interval: Option<i64>,
}

/// What exports earn.
#[derive(PartialEq)]
pub enum ExportTerms {
    None,
    /// A price in each step.
    Price(Vec<f64>),
    /// A share of each step's import price.
    RetailShare(f64),
    NetMetering(TrueUp),
}

/// When, and at what price, net metering pays for the energy that is banked.
#[derive(Clone, Copy, PartialEq)]
pub struct TrueUp {
    /// The month at whose end it pays, from 1 for January.
    pub month: u8,
    pub price: f64,
}

impl Default for TrueUp {
    /// The bank is emptied at the end of each year, and nothing is paid for it.
    fn default() -> Self {
        Self { month: 12, price: 0.0 }
    }
}

/// A named price, and the steps that have it. There is at least one.
pub struct LevelSteps {
    pub name: String,
    pub steps: Vec<usize>,
    /// The multiple of the base level that the tariff states for it.
    pub ratio: Option<f64>,
}

pub struct SystemLoad {
    pub values: Vec<f64>,
    /// Whether the tariff states it. Otherwise it is the sum of the customers' baselines.
    pub is_stated: bool,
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
    /// Whether the window has any time in each month, from January.
    pub season: [bool; 12],
    /// The prices: one set for all months, or one for each month from January.
    pub blocks: Vec<Blocks>,
    /// Whether the prices are multiplied by the days in the billing period.
    pub per_day: bool,
    pub lookback: Option<Lookback>,
    /// Whether this is the peak that multiplies the limits of energy blocks stated in kWh per kW.
    pub scales_energy_blocks: bool,
    pub metering: Metering,
}

/// How a demand charge measures its peak.
#[derive(Clone, Copy)]
pub struct Metering {
    /// The seconds over which power is averaged, if the tariff states them. They are a whole number of steps.
    pub averaging: Option<i64>,
    /// How many of the highest values the peak is the mean of.
    pub highest: usize,
    pub different_days: bool,
    /// Whether the system's load decides which values are the highest.
    pub is_coincident: bool,
}

/// A demand ratchet: the billed peak is at least `share` of the highest peak in the previous `periods` billing periods.
pub struct Lookback {
    pub share: f64,
    pub periods: usize,
    /// Whether each step can set the ratchet. By default those in the window of its charge can.
    pub setting_steps: Option<Vec<bool>>,
    /// Whether it also bills in the billing periods that have no step in that window.
    pub bills_all_year: bool,
    pub year_before: YearBefore,
}

/// What a ratchet takes for the peaks before the run.
#[derive(Clone, Copy, PartialEq)]
pub enum YearBefore {
    /// They do not count.
    Unknown,
    /// Each month of the run's first year stands in for the same month before the run.
    Repeated,
    /// The same, in a run of one year that starts within a billing month. Its thirteenth billing period has the days
    /// that the first one lacks, and stands in for them.
    RepeatedWithSplitMonth,
}

impl Lookback {
    /// The indices of the billing periods that `period` looks back on. Those that stand in for earlier ones may lie
    /// beyond the end of the run.
    pub fn earlier_periods(&self, period: usize) -> impl Iterator<Item = usize> {
        let year_before = self.year_before;
        let earlier = move |back: usize| match year_before {
            YearBefore::Unknown => period.checked_sub(back),
            _ => period.checked_sub(back).or(Some((period + MONTHS_OF_YEAR * back - back) % MONTHS_OF_YEAR)),
        };
        let with_rest_of_month = move |earlier: usize| {
            let is_split = earlier == 0 && year_before == YearBefore::RepeatedWithSplitMonth;
            [earlier].into_iter().chain(is_split.then_some(MONTHS_OF_YEAR))
        };
        (1..=self.periods).filter_map(earlier).flat_map(with_rest_of_month)
    }
}

impl DemandWindow {
    /// A charge on the highest step, with no ratchet.
    pub fn new(inside: Vec<bool>, season: [bool; 12], blocks: Vec<Blocks>) -> Self {
        let metering = Metering { averaging: None, highest: 1, different_days: false, is_coincident: false };
        Self { inside, season, blocks, per_day: false, lookback: None, scales_energy_blocks: false, metering }
    }
}

impl Terms {
    /// Terms with prices of energy and no other charge.
    pub fn new(shape: Shape, levels: Vec<LevelSteps>) -> Self {
        Self {
            shape,
            levels,
            blocks: Vec::new(),
            network_charge: Vec::new(),
            billing_period: BillingPeriod::Month,
            billing_day: 1,
            system_load: None,
            demand_charges: Vec::new(),
            fixed: PerTime::default(),
            minimum: PerTime::default(),
            exports: ExportTerms::None,
            non_bypassable: 0.0,
            tax: 0.0,
            taxes_imports_alone: false,
            period_changes: Vec::new(),
            critical_changes: Vec::new(),
            demand_interval: None,
        }
    }

    /// The steps of each billing period of the run.
    pub fn billing_periods(&self, axis: &Axis) -> Vec<Range<usize>> {
        match self.billing_period {
            BillingPeriod::Month => axis.billing_months(self.billing_day),
            other => other.steps(axis),
        }
    }
}
