//! The table `[storage.NAME]`: a battery, a heat store or any other store of energy.

#[cfg(test)]
use super::annotation::*;
use super::common::yes;
use super::component::{CarrierLink, ComponentTable, LinkRole, SeriesList};
use super::series::Series;
use super::size::Size;
use serde::Deserialize;

#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Storage {
    #[serde(default = "yes")]
    pub enabled: bool,
    pub carrier: String,
    /// Another carrier to charge from, as an ice store does.
    pub charge_from: Option<String>,
    /// The energy that the store holds.
    #[cfg_attr(test, schemars(transform = number(Energy, NonNegative)))]
    pub capacity: Option<f64>,
    /// The least level at the end of each step.
    #[cfg_attr(test, schemars(transform = number(Energy, NonNegative).or(0.0)))]
    pub min_level: Option<Series>,
    /// The highest level at the end of each step; by default the capacity.
    #[cfg_attr(test, schemars(transform = number(Energy, NonNegative)))]
    pub max_level: Option<Series>,
    /// The level before the first step. Without it the store is cyclic: it ends at the level at which it starts.
    #[cfg_attr(test, schemars(transform = number(Energy, NonNegative)))]
    pub initial_level: Option<f64>,
    /// The level after the last step, or "free"; by default the initial one.
    #[cfg_attr(test, schemars(transform = number(Energy, NonNegative)))]
    pub final_level: Option<FinalLevel>,
    /// The most power that it draws; by default there is no limit.
    #[cfg_attr(test, schemars(transform = number(Power, Limit)))]
    pub max_charge: Option<Series>,
    /// The most power that it supplies; by default there is no limit.
    #[cfg_attr(test, schemars(transform = number(Power, Limit)))]
    pub max_discharge: Option<Series>,
    /// The least rate while it charges.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Power, NonNegative)))]
    pub min_charge: f64,
    /// The least rate while it discharges.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Power, NonNegative)))]
    pub min_discharge: f64,
    /// The energy stored for each unit drawn. It may exceed 1 only with `charge_from`.
    #[cfg_attr(test, schemars(transform = number(Ratio, PositiveEfficiency).or(1.0).usual(0.5, 1.0)))]
    pub charge_efficiency: Option<Series>,
    /// The energy supplied for each unit that leaves the store.
    #[cfg_attr(test, schemars(transform = number(Ratio, PositiveShare).or(1.0).usual(0.5, 1.0)))]
    pub discharge_efficiency: Option<Series>,
    /// The power that leaves the store for no carrier, as when a fleet drives or a building loses heat.
    #[cfg_attr(test, schemars(transform = number(Power, NonNegative).or(0.0)))]
    pub drain: Option<Series>,
    /// Energy lost in each hour.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Power, NonNegative)))]
    pub standing_loss: f64,
    /// The share of the level lost in each hour.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(PerHour, Share).usual(0.0, 0.05)))]
    pub self_discharge: f64,
    /// The cost for each unit charged, and each unit discharged.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Price, NonNegative)))]
    pub cost: f64,
    /// The store may charge or discharge in a step, but not both.
    #[serde(default = "yes")]
    pub exclusive: bool,
    #[cfg_attr(test, schemars(transform = number(Price, NonNegative)))]
    pub size: Option<Size>,
}

#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(untagged, expecting = "this is no level, expected a number or \"free\"")]
pub enum FinalLevel {
    Level(f64),
    Free(Free),
}

#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Free {
    Free,
}

impl Storage {
    /// Whether the store must end fuller than it starts.
    fn must_fill(&self) -> bool {
        matches!((self.initial_level, &self.final_level), (Some(first), Some(FinalLevel::Level(last))) if *last > first)
    }

    /// Whether the store can take in more than it gives back, through its losses or a free final level.
    pub fn can_absorb(&self) -> bool {
        self.standing_loss > 0.0
            || self.self_discharge > 0.0
            || matches!(self.final_level, Some(FinalLevel::Free(_)))
    }
}

impl ComponentTable for Storage {
    fn is_enabled(&self) -> bool {
        self.enabled
    }

    fn list_series<'a>(&'a self, list: &mut SeriesList<'a>) {
        list.add("min_level", self.min_level.as_ref());
        list.add("max_level", self.max_level.as_ref());
        list.add("max_charge", self.max_charge.as_ref());
        list.add("max_discharge", self.max_discharge.as_ref());
        list.add("drain", self.drain.as_ref());
        list.add("charge_efficiency", self.charge_efficiency.as_ref());
        list.add("discharge_efficiency", self.discharge_efficiency.as_ref());
    }

    fn carrier_links(&self) -> Vec<CarrierLink<'_>> {
        let stored_carrier = |role| CarrierLink::new(role, &self.carrier, "carrier");
        let other_source = self.charge_from.as_deref().filter(|source| *source != self.carrier);
        let mut links = match other_source {
            Some(source) => vec![
                CarrierLink::new(LinkRole::Takes, source, "charge_from"),
                stored_carrier(LinkRole::FeedsFrom(source)),
            ],
            // A store that may end emptier than it starts feeds its carrier, as a fuel tank does.
            None if self.initial_level.is_some() && self.final_level.is_some() && !self.must_fill() => {
                vec![stored_carrier(LinkRole::Feeds)]
            }
            None => return vec![stored_carrier(LinkRole::Takes)],
        };
        if self.must_fill() || self.drain.is_some() {
            links.push(stored_carrier(LinkRole::Takes));
        }
        links
    }
}
