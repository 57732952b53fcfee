//! The table `[dump.NAME]`.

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
    pub max: Option<Series>,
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
