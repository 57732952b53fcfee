//! The table `[design]`. `case::design` checks it.

#[cfg(test)]
use super::annotation::*;
use super::period::Period;
use super::series::Series;
use crate::case::keys::join;
use crate::model::Goal;
use indexmap::IndexMap;
use serde::de::value::SeqAccessDeserializer;
use serde::de::{Error, IntoDeserializer, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

/// What `elastihub design` looks for.
#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Design {
    /// Who gets the new tariff; by default the first elastic load.
    pub loads: Option<Vec<String>>,
    /// As in a time-of-use tariff, with a level chosen for each; or "step" for a price in every step.
    pub periods: Option<DesignPeriods>,
    /// In place of `periods`: divide the day into this many windows of whole hours (default 3).
    #[cfg_attr(test, schemars(transform = number(Count, Between(1.0, 24.0)).or(3.0)))]
    pub windows: Option<usize>,
    /// What the hub must keep; by default the case's own margin.
    #[cfg_attr(test, schemars(transform = number(Money, Any)))]
    pub margin: Option<f64>,
    /// The least satisfaction index of each designed load.
    #[cfg_attr(test, schemars(transform = number(Satisfaction, NonNegative)))]
    pub min_csi: Option<f64>,
    /// The highest peak of each designed load.
    #[cfg_attr(test, schemars(transform = number(Power, Positive)))]
    pub max_peak: Option<f64>,
    /// The lowest level (default 0).
    #[cfg_attr(test, schemars(transform = number(Price, Any).or(0.0)))]
    pub floor: Option<Series>,
    /// The highest level.
    #[cfg_attr(test, schemars(transform = number(Price, Any)))]
    pub cap: Option<Series>,
    /// The largest ratio of the highest level to the lowest.
    #[cfg_attr(test, schemars(transform = number(Ratio, Between(1.0, 1e6)).usual(1.0, 10.0)))]
    pub max_ratio: Option<f64>,
    /// The largest rise of the bill of any load or member before it responds, as a share of its reference bill.
    #[cfg_attr(test, schemars(transform = number(Ratio, Between(-1.0, 1e6)).usual(0.0, 0.3)))]
    pub max_bill_rise: Option<f64>,
    /// Makes the design choose the fixed charge too, in place of the one that the loads have.
    pub fixed: Option<FixedRange>,
    /// For each group of members, the largest rise of its total bill before it responds, as a share.
    #[cfg_attr(test, schemars(transform = number(Ratio, Between(-1.0, 1e6)).usual(0.0, 0.3)))]
    pub max_group_bill_rise: Option<IndexMap<String, f64>>,
    /// The highest peak of the sum of all loads on the designed loads' carrier.
    #[cfg_attr(test, schemars(transform = number(Power, Positive)))]
    pub max_system_peak: Option<f64>,
    /// What the design maximises; by default the customers' surplus.
    pub objective: Option<Goal>,
    /// The highest plain mean of the price over the steps.
    #[cfg_attr(test, schemars(transform = number(Price, Any)))]
    pub max_mean_price: Option<f64>,
    /// Several tariffs that are designed together. Each takes the keys that it does not state from this table.
    pub offer: Option<IndexMap<String, Offer>>,
}

/// One of several tariffs that are designed together.
#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Offer {
    /// Who gets this tariff; by default the load of the offer's name.
    pub loads: Option<Vec<String>>,
    /// As in a time-of-use tariff, with a level chosen for each; or "step" for a price in every step.
    pub periods: Option<DesignPeriods>,
    /// In place of `periods`: divide the day into this many windows of whole hours.
    #[cfg_attr(test, schemars(transform = number(Count, Between(1.0, 24.0))))]
    pub windows: Option<usize>,
    /// The least satisfaction index of each of its loads.
    #[cfg_attr(test, schemars(transform = number(Satisfaction, NonNegative)))]
    pub min_csi: Option<f64>,
    /// The highest peak of each of its loads.
    #[cfg_attr(test, schemars(transform = number(Power, Positive)))]
    pub max_peak: Option<f64>,
    /// The lowest level.
    #[cfg_attr(test, schemars(transform = number(Price, Any)))]
    pub floor: Option<Series>,
    /// The highest level.
    #[cfg_attr(test, schemars(transform = number(Price, Any)))]
    pub cap: Option<Series>,
    /// The largest ratio of the highest level to the lowest.
    #[cfg_attr(test, schemars(transform = number(Ratio, Between(1.0, 1e6)).usual(1.0, 10.0)))]
    pub max_ratio: Option<f64>,
    /// The highest plain mean of the price over the steps.
    #[cfg_attr(test, schemars(transform = number(Price, Any)))]
    pub max_mean_price: Option<f64>,
    /// The largest rise of the bill of any load or member before it responds, as a share of its reference bill.
    #[cfg_attr(test, schemars(transform = number(Ratio, Between(-1.0, 1e6)).usual(0.0, 0.3)))]
    pub max_bill_rise: Option<f64>,
}

/// A list of periods, or "step".
#[derive(Debug)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(untagged))]
pub enum DesignPeriods {
    List(Vec<Period>),
    Step(EveryStep),
}

#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum EveryStep {
    Step,
}

impl Design {
    /// Every floor and cap, with its dotted key.
    pub fn all_series(&self) -> Vec<(String, &Series)> {
        let mut tables = vec![("design".to_string(), [&self.floor, &self.cap])];
        for (name, offer) in self.offer.iter().flatten() {
            tables.push((join("design.offer", name), [&offer.floor, &offer.cap]));
        }
        let mut found = Vec::new();
        for (key, bounds) in tables {
            for (field, series) in ["floor", "cap"].into_iter().zip(bounds) {
                found.extend(series.as_ref().map(|series| (join(&key, field), series)));
            }
        }
        found
    }
}

// An untagged enum would hide which key of a period is wrong.
impl<'de> Deserialize<'de> for DesignPeriods {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(PeriodsVisitor)
    }
}

struct PeriodsVisitor;

impl<'de> Visitor<'de> for PeriodsVisitor {
    type Value = DesignPeriods;

    fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str("a list of periods, or \"step\"")
    }

    fn visit_str<E: Error>(self, word: &str) -> Result<DesignPeriods, E> {
        EveryStep::deserialize(word.into_deserializer()).map(DesignPeriods::Step)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<DesignPeriods, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(items)).map(DesignPeriods::List)
    }
}

/// The lowest and the highest fixed charge of each customer, as `[low, high]`, for one of these lengths of time.
#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct FixedRange {
    /// The lowest and the highest charge for a day.
    #[cfg_attr(test, schemars(transform = number(Money, Any)))]
    pub day: Option<Vec<f64>>,
    /// The lowest and the highest charge for a month.
    #[cfg_attr(test, schemars(transform = number(Money, Any)))]
    pub month: Option<Vec<f64>>,
    /// The lowest and the highest charge for a year.
    #[cfg_attr(test, schemars(transform = number(Money, Any)))]
    pub year: Option<Vec<f64>>,
}
