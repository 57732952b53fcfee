//! `[dump.NAME]`

use super::table::{Listing, Mentions, Table};
use crate::case::Allowed::{Any, Limit};
use crate::case::assemble::{Reader, Review};
use crate::case::schema::{Series, yes};
use crate::error::Result;
use crate::hub;
use schemars::JsonSchema;
use serde::Deserialize;

/// A way to throw energy away.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Dump {
    #[serde(default = "yes")]
    pub enabled: bool,
    pub carrier: String,
    pub max: Option<Series>,
    pub cost: Option<Series>,
}

impl Table for Dump {
    type Checked = hub::Dump;

    fn is_enabled(&self) -> bool {
        self.enabled
    }

    fn series<'a>(&'a self, listing: &mut Listing<'a>) {
        listing.add("max", &self.max);
        listing.add("cost", &self.cost);
    }

    fn carriers<'a>(&'a self, mentions: &mut Mentions<'a>) {
        mentions.takes(&self.carrier, "carrier");
    }

    fn pollutants(&self) -> Vec<&String> {
        Vec::new()
    }

    fn check(&self, reader: &mut Reader, name: &str, key: &str) -> Result<hub::Dump> {
        reader.dump(name, key, self)
    }

    fn note_unused(&self, _: &hub::Dump, _: &str, _: &mut Review) {}
}

impl Reader<'_> {
    fn dump(&mut self, name: &str, key: &str, table: &Dump) -> Result<hub::Dump> {
        let max = self.series_or(format!("{key}.max"), &table.max, f64::INFINITY, Limit)?;
        Ok(hub::Dump {
            name: name.into(),
            carrier: self.carrier(&table.carrier),
            max,
            cost: self.series_or(format!("{key}.cost"), &table.cost, 0.0, Any)?,
        })
    }
}
