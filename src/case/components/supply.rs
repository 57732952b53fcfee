//! `[supply.NAME]`

use super::table::{Listing, Mentions, Table};
use crate::case::Allowed::{Any, Limit, NonNegative};
use crate::case::assemble::{Reader, Review};
use crate::case::schema::{Days, Named, Series, yes};
use crate::error::{Error, Result};
use crate::hub;
use schemars::JsonSchema;
use serde::Deserialize;

/// Energy bought from outside.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Supply {
    #[serde(default = "yes")]
    pub enabled: bool,
    pub carrier: String,
    pub price: Series,
    /// The least import. With an export, it holds in the steps that import.
    pub min: Option<Series>,
    pub max: Option<Series>,
    pub export: Option<Export>,
    /// The price of each unit of the peak import in a billing period.
    pub demand_charge: Option<f64>,
    /// Further such prices, each on the peak within its own window.
    #[serde(default)]
    pub demand_charges: Vec<DemandWindow>,
    #[serde(default)]
    pub billing_period: BillingPeriod,
    /// Each pollutant for a unit imported.
    #[serde(default)]
    pub emissions: Named<Series>,
}

/// The price of each unit of the peak import within some hours of a billing period.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DemandWindow {
    pub price: f64,
    /// From 0 to 23; by default all.
    pub hours: Option<Vec<usize>>,
    pub days: Option<Days>,
    /// From 1 to 12; by default all.
    pub months: Option<Vec<u8>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum BillingPeriod {
    Day,
    #[default]
    Month,
    Horizon,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Export {
    pub price: Series,
    pub max: Option<Series>,
    /// Each pollutant that a unit exported avoids elsewhere.
    #[serde(default)]
    pub emission_credit: Named<Series>,
    /// Buy or sell in a step, not both.
    #[serde(default = "yes")]
    pub exclusive: bool,
}

impl Table for Supply {
    type Checked = hub::Supply;

    fn is_enabled(&self) -> bool {
        self.enabled
    }

    fn series<'a>(&'a self, listing: &mut Listing<'a>) {
        listing.add("price", [&self.price]);
        listing.add("min", &self.min);
        listing.add("max", &self.max);
        listing.add_named("emissions", &self.emissions);
        if let Some(export) = &self.export {
            listing.add_named("export.emission_credit", &export.emission_credit);
            listing.add("export.price", [&export.price]);
            listing.add("export.max", &export.max);
        }
    }

    fn carriers<'a>(&'a self, mentions: &mut Mentions<'a>) {
        mentions.feeds(&self.carrier, "carrier", None);
        if self.export.is_some() {
            mentions.takes(&self.carrier, "export");
        }
    }

    fn pollutants(&self) -> Vec<&String> {
        self.emissions
            .keys()
            .chain(self.export.iter().flat_map(|export| export.emission_credit.keys()))
            .collect()
    }

    fn check(&self, reader: &mut Reader, name: &str, key: &str) -> Result<hub::Supply> {
        reader.supply(name, key, self)
    }

    fn note_unused(&self, _: &hub::Supply, key: &str, review: &mut Review) {
        if self.demand_charge.is_none() && self.demand_charges.is_empty() {
            review.note_written(key, &["billing_period"], "the supply has no demand charge");
        }
    }
}

impl Reader<'_> {
    fn supply(&mut self, name: &str, key: &str, table: &Supply) -> Result<hub::Supply> {
        let min = self.series_or(format!("{key}.min"), &table.min, 0.0, NonNegative)?;
        let max = self.series_or(format!("{key}.max"), &table.max, f64::INFINITY, Limit)?;
        if let Some(step) = (0..min.len()).find(|&step| min[step] > max[step]) {
            return Err(Error::input(format!("`min` is above `max` in step {step}"))
                .at_key(format!("{key}.min"))
                .mend("lower `min` or raise `max`"));
        }
        let export = |export: &Export| {
            let price = self.series(format!("{key}.export.price"), &export.price, Any)?;
            Ok(hub::Export {
                price,
                max: self.series_or(format!("{key}.export.max"), &export.max, f64::INFINITY, Limit)?,
                credit: self.emissions(&format!("{key}.export.emission_credit"), &export.emission_credit)?,
                exclusive: export.exclusive,
            })
        };
        let export = table.export.as_ref().map(export).transpose()?;
        Ok(hub::Supply {
            name: name.into(),
            carrier: self.carrier(&table.carrier),
            demand_charges: self.demand_charges(key, table)?,
            price: self.series(format!("{key}.price"), &table.price, Any)?,
            min,
            max,
            export,
            emissions: self.emissions(&format!("{key}.emissions"), &table.emissions)?,
        })
    }
}
