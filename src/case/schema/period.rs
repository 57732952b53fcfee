//! Time-of-use periods, price blocks and billing periods, which tariffs share with supplies, elasticities and designs.

#[cfg(test)]
use super::annotation::*;
use super::days::Days;
use crate::time::Axis;
use serde::Deserialize;
use std::ops::Range;

#[derive(Clone, Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Period {
    pub name: String,
    /// Hours of the day, from 0 to 23; by default all.
    #[cfg_attr(test, schemars(transform = hour_of_day()))]
    pub hours: Option<Vec<usize>>,
    /// The days of the week; in a tariff only.
    pub days: Option<Days>,
    /// A season, as months from 1 to 12; in a tariff only.
    #[cfg_attr(test, schemars(transform = month()))]
    pub months: Option<Vec<u8>>,
    /// The period's price; in a tariff only.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Price, Any)))]
    pub price: Option<f64>,
    /// The period's price as a multiple of the base level that all periods with ratios share; in a tariff only.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Ratio, Between(0.0, 1e6)).usual(0.25, 5.0)))]
    pub ratio: Option<f64>,
    /// In place of `price`: prices that depend on all the energy used in the billing period; in a tariff only.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Price, Any)))]
    pub blocks: Option<Vec<Block>>,
    /// In place of `hours`: spans of the day, such as "16:30-19:00"; in a tariff only.
    #[serde(default)]
    pub times: Option<Vec<String>>,
    /// The only days on which it applies, such as "2025-01-15"; in a tariff only.
    #[serde(default)]
    pub dates: Option<Vec<String>>,
}

/// The keys of any table that has a time window.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct TimeKeys<'a> {
    pub hours: Option<&'a [usize]>,
    pub times: Option<&'a [String]>,
    pub days: Option<Days>,
    pub months: Option<&'a [u8]>,
    pub dates: Option<&'a [String]>,
}

impl TimeKeys<'_> {
    pub fn is_stated(self) -> bool {
        self != Self::default()
    }
}

impl Period {
    pub fn time_keys(&self) -> TimeKeys<'_> {
        TimeKeys {
            hours: self.hours.as_deref(),
            times: self.times.as_deref(),
            days: self.days,
            months: self.months.as_deref(),
            dates: self.dates.as_deref(),
        }
    }

    /// Whether the period has a price, a ratio or blocks, and so does not simply follow the hub's price.
    pub fn states_level(&self) -> bool {
        self.price.is_some() || self.ratio.is_some() || self.blocks.is_some()
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Block {
    /// Where the block ends, counted from zero. The last has no end.
    #[cfg_attr(test, schemars(transform = number(PricedAmount, Positive)))]
    pub up_to: Option<f64>,
    /// The price of each unit within the block.
    #[cfg_attr(test, schemars(transform = inherited()))]
    pub price: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum BillingPeriod {
    Day,
    #[default]
    Month,
    Horizon,
}

impl BillingPeriod {
    /// The steps of each billing period of the run.
    pub fn steps(self, axis: &Axis) -> Vec<Range<usize>> {
        match self {
            Self::Day => axis.days.clone(),
            Self::Month => axis.months(),
            Self::Horizon => std::iter::once(0..axis.steps()).collect(),
        }
    }
}
