//! The table `[dump.NAME]`.

#[cfg(test)]
use super::annotation::*;
use super::common::yes;
use super::component::{CarrierLink, ComponentTable, LinkRole, SeriesList};
use super::series::Series;
use serde::Deserialize;

/// A way to throw energy away.
#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Dump {
    #[serde(default = "yes")]
    pub enabled: bool,
    pub carrier: String,
    /// The most power that is thrown away; by default there is no limit.
    #[cfg_attr(test, schemars(transform = number(Power, Limit)))]
    pub max: Option<Series>,
    /// The cost of each unit thrown away.
    #[cfg_attr(test, schemars(transform = number(Price, Any).or(0.0)))]
    pub cost: Option<Series>,
}

impl ComponentTable for Dump {
    fn is_enabled(&self) -> bool {
        self.enabled
    }

    fn list_series<'a>(&'a self, list: &mut SeriesList<'a>) {
        list.add("max", self.max.as_ref());
        list.add("cost", self.cost.as_ref());
    }

    fn carrier_links(&self) -> Vec<CarrierLink<'_>> {
        vec![CarrierLink::new(LinkRole::Takes, &self.carrier, "carrier")]
    }
}
