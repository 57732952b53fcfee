//! The table `[supply.NAME]`: a connection to an outside network, with its export and its demand charges.

#[cfg(test)]
use super::annotation::*;
use super::common::yes;
use super::component::{CarrierLink, ComponentTable, LinkRole, SeriesList};
use super::days::Days;
use super::named::Named;
use super::period::{BillingPeriod, TimeKeys};
use super::series::Series;
use serde::Deserialize;

/// Energy bought from outside.
#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Supply {
    #[serde(default = "yes")]
    pub enabled: bool,
    pub carrier: String,
    /// The price of each unit imported.
    #[cfg_attr(test, schemars(transform = number(Price, Any)))]
    pub price: Series,
    /// The least import. With an export, it holds in the steps that import.
    #[cfg_attr(test, schemars(transform = number(Power, NonNegative).or(0.0)))]
    pub min: Option<Series>,
    /// The most import; by default there is no limit.
    #[cfg_attr(test, schemars(transform = number(Power, Limit)))]
    pub max: Option<Series>,
    pub export: Option<Export>,
    /// The price of each unit of the peak import in a billing period.
    #[cfg_attr(test, schemars(transform = number(MoneyPerPower, NonNegative).or(0.0)))]
    pub demand_charge: Option<f64>,
    /// Further demand charges, each on the peak within its own window.
    #[serde(default)]
    pub demand_charges: Vec<DemandWindow>,
    #[serde(default)]
    pub billing_period: BillingPeriod,
    /// The amount of each pollutant emitted for a unit imported.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(MassPerEnergy, Any)))]
    pub emissions: Named<Series>,
}

/// The price of each unit of the peak import within some hours of a billing period.
#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct DemandWindow {
    /// The price of each unit of the peak import within the window.
    #[cfg_attr(test, schemars(transform = number(MoneyPerPower, NonNegative)))]
    pub price: f64,
    /// Hours of the day, from 0 to 23; by default all.
    #[cfg_attr(test, schemars(transform = hour_of_day()))]
    pub hours: Option<Vec<usize>>,
    pub days: Option<Days>,
    /// Months, from 1 to 12; by default all.
    #[cfg_attr(test, schemars(transform = month()))]
    pub months: Option<Vec<u8>>,
    /// In place of `hours`: spans of the day, such as "16:30-19:00".
    #[serde(default)]
    pub times: Option<Vec<String>>,
    /// The only days on which it applies, such as "2025-01-15".
    #[serde(default)]
    pub dates: Option<Vec<String>>,
}

impl DemandWindow {
    pub fn time_keys(&self) -> TimeKeys<'_> {
        TimeKeys {
            hours: self.hours.as_deref(),
            times: self.times.as_deref(),
            days: self.days,
            months: self.months.as_deref(),
            dates: self.dates.as_deref(),
        }
    }
}

#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Export {
    /// What each unit exported earns.
    #[cfg_attr(test, schemars(transform = number(Price, Any)))]
    pub price: Series,
    /// The most export; by default there is no limit.
    #[cfg_attr(test, schemars(transform = number(Power, Limit)))]
    pub max: Option<Series>,
    /// The amount of each pollutant that a unit exported avoids elsewhere.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(MassPerEnergy, Any)))]
    pub emission_credit: Named<Series>,
    /// The hub may buy or sell in a step, but not both.
    #[serde(default = "yes")]
    pub exclusive: bool,
}

impl ComponentTable for Supply {
    fn is_enabled(&self) -> bool {
        self.enabled
    }

    fn list_series<'a>(&'a self, list: &mut SeriesList<'a>) {
        list.add("price", Some(&self.price));
        list.add("min", self.min.as_ref());
        list.add("max", self.max.as_ref());
        list.add_named("emissions", &self.emissions);
        if let Some(export) = &self.export {
            list.add_named("export.emission_credit", &export.emission_credit);
            list.add("export.price", Some(&export.price));
            list.add("export.max", export.max.as_ref());
        }
    }

    fn carrier_links(&self) -> Vec<CarrierLink<'_>> {
        let mut links = vec![CarrierLink::new(LinkRole::Feeds, &self.carrier, "carrier")];
        if self.export.is_some() {
            links.push(CarrierLink::new(LinkRole::Takes, &self.carrier, "export"));
        }
        links
    }

    fn pollutants(&self) -> Vec<&String> {
        self.emissions
            .keys()
            .chain(self.export.iter().flat_map(|export| export.emission_credit.keys()))
            .collect()
    }
}
