//! The table `[load.NAME]`, with its demand-response programmes.

use super::Entry;
#[cfg(test)]
use super::annotation::*;
use super::common::{Length, yes};
use super::component::{CarrierLink, ComponentTable, LinkRole, SeriesList};
use super::device::Device;
use super::elasticity::Elasticity;
use super::named::Named;
use super::series::{Members, ReferencePrice, Series};
use super::tariff::{Revenue, TariffChoice};
use crate::case::keys::join;
use crate::tariff::View;
use serde::Deserialize;

#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Load {
    #[serde(default = "yes")]
    pub enabled: bool,
    pub carrier: String,
    /// The demand at the reference price.
    #[cfg_attr(test, schemars(transform = number(Power, Any)))]
    pub baseline: Option<Series>,
    /// The price at which demand is the baseline, or the tariff under which the baseline was metered.
    #[cfg_attr(test, schemars(transform = number(Price, Positive)))]
    pub reference_price: Option<ReferencePrice>,
    /// The supply whose price the customer would pay with no hub.
    pub without_hub: Option<String>,
    pub elasticity: Option<Elasticity>,
    /// The least and most demand, as shares of the baseline.
    #[cfg_attr(test, schemars(transform = pair(
        number(Ratio, Share).usual(0.0, 1.0),
        number(Ratio, Between(1.0, f64::INFINITY)).usual(1.0, 2.0),
    )))]
    pub limits: Option<Vec<f64>>,
    /// The cost of each unit that is not served. Without it the whole load must be served.
    #[cfg_attr(test, schemars(transform = number(Price, NonNegative)))]
    pub lost_load_price: Option<Series>,
    #[serde(default)]
    pub tariff: TariffChoice,
    pub shift: Option<Shift>,
    pub transfer: Option<Transfer>,
    pub curtail: Option<Curtail>,
    pub price_based: Option<PriceBased>,
    /// Customers who each have a bill and a response of their own. Their `file` stands in place of `baseline`.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Power, Any)))]
    pub members: Option<Members>,
    #[serde(default)]
    pub responds_to: Option<View>,
    /// In place of `tariff`: several tariffs, among which the customers choose.
    #[serde(default)]
    pub choice: Option<Choice>,
    /// The customers' own panels, batteries, vehicles and heat pumps.
    #[serde(default)]
    pub device: Named<Device>,
    /// How much a smart device dislikes running at high power; by default 0.1.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Ratio, Between(0.0, 100.0)).or(0.1).usual(0.05, 1.0)))]
    pub smoothing: Option<f64>,
}

/// The tariffs on offer, and how customers choose among them. Amounts of money are for each customer and year.
#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Choice {
    /// The names of the tariffs. The first is the default, which customers are on unless they act.
    pub tariffs: Vec<String>,
    /// The gain that multiplies a customer's odds of taking a tariff by 2.7. It must be given.
    #[cfg_attr(test, schemars(transform = number(MoneyPerYear, Positive)))]
    pub spread: Option<f64>,
    /// What leaving the default is felt to cost; by default nothing.
    #[cfg_attr(test, schemars(transform = number(MoneyPerYear, NonNegative).or(0.0)))]
    pub switching_cost: Option<f64>,
    /// In place of `switching_cost`: the share of all customers who leave the default.
    #[cfg_attr(test, schemars(transform = number(Ratio, PositiveShare).usual(0.05, 0.95)))]
    pub enrolment: Option<f64>,
    /// What all the tariffs together must collect, after customers have chosen and responded.
    #[cfg_attr(test, schemars(transform = number(Money, NonNegative)))]
    pub revenue: Option<Revenue>,
}

impl Load {
    /// The enabled devices, in the order of their names. `key` is the load's.
    pub fn devices(&self, key: &str) -> Vec<Entry<'_, Device>> {
        let tables = self.device.iter().filter(|(_, table)| table.enabled);
        tables.map(|(name, table)| Entry { name, key: join(&join(key, "device"), name), table }).collect()
    }

    /// The `members`, unless they have no file of loads and are the rows of their attributes. `has_default_file` is
    /// whether the case has a `time.series`.
    pub fn metered_members(&self, has_default_file: bool) -> Option<&Members> {
        let takes_baseline = self.baseline.is_some() || (self.has_devices() && !has_default_file);
        self.members
            .as_ref()
            .filter(|members| members.file.is_some() || members.attributes.is_none() || !takes_baseline)
    }

    pub fn has_devices(&self) -> bool {
        self.device.values().any(|table| table.enabled)
    }

    /// Whether the load takes its tariffs from the case's tables `[tariff.NAME]`.
    pub fn names_tariffs(&self) -> bool {
        self.choice.is_some() || self.tariff.own().is_none()
    }
}

impl ComponentTable for Load {
    fn is_enabled(&self) -> bool {
        self.enabled
    }

    fn list_series<'a>(&'a self, list: &mut SeriesList<'a>) {
        list.add("baseline", self.baseline.as_ref());
        list.add("reference_price", self.reference_price.as_ref().and_then(ReferencePrice::series));
        list.add("lost_load_price", self.lost_load_price.as_ref());
        for device in self.devices("") {
            device.table.list_series(&device.key, self.members.is_some(), list);
        }
        if let Some(tariff) = self.tariff.own() {
            list.add("tariff.price", tariff.price.as_ref());
            list.add("tariff.export_price", tariff.export_series());
            list.add("tariff.system_load", tariff.system_load.as_ref());
        }
    }

    fn carrier_links(&self) -> Vec<CarrierLink<'_>> {
        vec![CarrierLink::new(LinkRole::Takes, &self.carrier, "carrier")]
    }
}

/// Load that the hub may move within a day. `up` and `down` are shares of demand.
#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Shift {
    #[serde(default = "yes")]
    pub enabled: bool,
    /// The largest share of demand that the hub may add in a step.
    #[cfg_attr(test, schemars(transform = number(Ratio, Between(0.0, 5.0)).usual(0.0, 0.5)))]
    pub up: f64,
    /// The largest share of demand that the hub may remove in a step.
    #[cfg_attr(test, schemars(transform = number(Ratio, Share).usual(0.0, 0.5)))]
    pub down: f64,
    /// The reward for each unit up, and each unit down.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Price, NonNegative)))]
    pub cost: f64,
    /// The furthest that load moves, earlier or later.
    #[cfg_attr(test, schemars(transform = duration()))]
    pub max_delay: Option<Length>,
}

/// Load that the hub may put off by a fixed delay.
#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Transfer {
    #[serde(default = "yes")]
    pub enabled: bool,
    /// The largest share of demand that the hub may add in a step.
    #[cfg_attr(test, schemars(transform = number(Ratio, Between(0.0, 5.0)).usual(0.0, 0.5)))]
    pub up: f64,
    /// The largest share of demand that the hub may remove in a step.
    #[cfg_attr(test, schemars(transform = number(Ratio, Share).usual(0.0, 0.5)))]
    pub down: f64,
    /// The reward for each unit up, and each unit down.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Price, NonNegative)))]
    pub cost: f64,
    /// How much later the load is served.
    #[cfg_attr(test, schemars(transform = number(Hours, Positive)))]
    pub delay: Length,
}

/// Load that the hub may curtail.
#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Curtail {
    #[serde(default = "yes")]
    pub enabled: bool,
    /// The largest share of demand that the hub may remove in a step.
    #[cfg_attr(test, schemars(transform = number(Ratio, Share).usual(0.0, 0.5)))]
    pub down: f64,
    /// The reward for each unit curtailed.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Price, NonNegative)))]
    pub cost: f64,
    /// The shares of the curtailed energy that return 1, 2, … hours later.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Ratio, Between(0.0, 2.0)).usual(0.0, 1.0)))]
    pub rebound: Vec<f64>,
}

/// A daily shift in which an outside price forces a minimum amount of load to move (Mansouri et al. 2022).
#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct PriceBased {
    #[serde(default = "yes")]
    pub enabled: bool,
    /// The largest share of demand that the hub may add in a step.
    #[cfg_attr(test, schemars(transform = number(Ratio, Between(0.0, 5.0)).usual(0.0, 0.5)))]
    pub up: f64,
    /// The largest share of demand that the hub may remove in a step.
    #[cfg_attr(test, schemars(transform = number(Ratio, Share).usual(0.0, 0.5)))]
    pub down: f64,
    /// The reward for each unit up, and each unit down.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Price, NonNegative)))]
    pub cost: f64,
    /// The supply whose price customers watch.
    pub supply: String,
    /// The price at which no load is forced to move; by default each day's mean price.
    #[cfg_attr(test, schemars(transform = number(Price, Positive)))]
    pub reference_price: Option<f64>,
    /// The share of demand added for a price of zero.
    #[cfg_attr(test, schemars(transform = number(Elasticity, NonNegative).usual(0.0, 0.5)))]
    pub up_elasticity: f64,
    /// The share of demand dropped for twice the reference price.
    #[cfg_attr(test, schemars(transform = number(Elasticity, NonNegative).usual(0.0, 0.5)))]
    pub down_elasticity: f64,
}
