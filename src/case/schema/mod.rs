//! The tables of a case file as serde types, exactly as the user writes them. Nothing here is checked yet.
//!
//! The doc comments on these types and their fields become the descriptions in the JSON Schema that editors show, so
//! they are written for the user. Serde also reads a table from a list of its values in order, so a new field goes
//! last.
//!
//! Each numeric field states its unit and its range with an `annotation`, and `facts` reads them back for a dotted key.

#[cfg(test)]
mod annotation;
mod common;
mod component;
mod converter;
mod days;
mod design;
mod device;
mod dump;
mod elasticity;
mod emissions;
mod exports;
mod facts;
mod load;
mod member_values;
mod named;
mod period;
mod reserve;
mod series;
mod sessions;
mod settings;
mod size;
mod source;
mod storage;
mod studies;
mod style;
mod supply;
mod tariff;
mod unit;

pub use common::Length;
pub use component::{ComponentTable, LinkRole};
pub use converter::*;
pub use days::*;
pub use design::*;
pub use device::*;
pub use dump::*;
pub use elasticity::*;
pub use emissions::{EmissionPrice, EmissionTrading};
pub use exports::{ExportPrice, NetMeteringChoice};
pub use facts::{KeyFacts, describe, keys_under};
pub use load::*;
pub use member_values::*;
pub use named::Named;
pub use period::*;
pub use reserve::*;
pub use series::*;
pub use sessions::*;
pub use settings::*;
pub use size::*;
pub use source::*;
pub use storage::*;
pub use studies::*;
pub use style::*;
pub use supply::*;
pub use tariff::*;
pub use unit::Unit;

use super::keys::join;
use crate::model::Units;
#[cfg(test)]
use annotation::{Any, Between, Index, Mass, MoneyPerMass, NonNegative, number};
use component::SeriesList;
use indexmap::IndexMap;
use serde::Deserialize;

/// The JSON Schema of a case file. A test below generates it from these types, so that no other build has to compile
/// the generator.
pub const JSON_SCHEMA: &str = include_str!("../../../case.schema.json");

/// An elastihub case.
#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields, default)]
pub struct CaseFile {
    /// The version of the case format: 1.
    #[serde(rename = "format")]
    #[cfg_attr(test, schemars(transform = number(Index, Between(1.0, 1.0))))]
    _format: Option<u32>,
    pub name: Option<String>,
    pub units: Units,
    pub time: Time,
    pub supply: Named<Supply>,
    pub source: Named<Source>,
    pub converter: Named<Converter>,
    pub storage: Named<Storage>,
    pub dump: Named<Dump>,
    pub load: Named<Load>,
    /// The price of a unit of each pollutant, or its free quota and the prices beyond that.
    #[cfg_attr(test, schemars(transform = number(MoneyPerMass, NonNegative)))]
    pub emission_price: Named<EmissionPrice>,
    pub reserve: Option<Reserve>,
    pub pricing: Pricing,
    #[serde(rename = "loop")]
    pub iteration: Loop,
    pub solver: Solver,
    /// Named sets of quoted dotted keys, for `compare` and `--variant`.
    #[serde(rename = "variant")]
    #[cfg_attr(test, schemars(with = "Named<Named<serde_json::Value>>"))]
    _variants: Named<toml::Table>,
    pub sweep: Sweep,
    pub uncertainty: Option<Uncertainty>,
    pub scenario: IndexMap<String, Scenario>,
    pub period: IndexMap<String, RepresentativePeriod>,
    pub plan: Option<Plan>,
    /// Tariffs that loads use by name.
    pub tariff: Named<Tariff>,
    pub design: Option<Design>,
    #[serde(rename = "style")]
    _style: Style,
    /// The most of each pollutant that may be emitted over the horizon.
    #[cfg_attr(test, schemars(transform = number(Mass, Any)))]
    pub emission_cap: Named<f64>,
}

/// A named table of the case, such as `[load.homes]`.
pub struct Entry<'a, T: ?Sized> {
    pub name: &'a str,
    /// The table's dotted key, such as `load.homes`.
    pub key: String,
    pub table: &'a T,
}

/// The enabled tables of one kind, in name order. The hub lists its components in the same order.
pub fn enabled<'a, T: ComponentTable>(kind: &str, tables: &'a Named<T>) -> Vec<Entry<'a, T>> {
    let tables = tables.iter().filter(|(_, table)| table.is_enabled());
    tables.map(|(name, table)| Entry { name, key: join(kind, name), table }).collect()
}

fn as_components<'a, T: ComponentTable + 'static>(
    kind: &str,
    tables: &'a Named<T>,
) -> Vec<Entry<'a, dyn ComponentTable>> {
    let entry = |(name, table): (&'a String, &'a T)| Entry {
        name,
        key: join(kind, name),
        table: table as &dyn ComponentTable,
    };
    tables.iter().map(entry).collect()
}

impl CaseFile {
    /// The enabled loads, in the order of the hub's loads.
    pub fn loads(&self) -> Vec<Entry<'_, Load>> {
        enabled("load", &self.load)
    }

    /// The enabled supplies, in the order of the hub's supplies.
    pub fn supplies(&self) -> Vec<Entry<'_, Supply>> {
        enabled("supply", &self.supply)
    }

    /// The hub's components of every kind, enabled or not. Loads are not among them.
    pub fn components(&self) -> Vec<Entry<'_, dyn ComponentTable>> {
        let kinds = [
            as_components("supply", &self.supply),
            as_components("source", &self.source),
            as_components("converter", &self.converter),
            as_components("storage", &self.storage),
            as_components("dump", &self.dump),
        ];
        kinds.into_iter().flatten().collect()
    }

    /// Every series of the enabled loads, the named tariffs and the enabled components, each with its dotted key.
    pub fn all_series(&self) -> Vec<(String, &Series)> {
        let mut list = SeriesList::default();
        for load in self.loads() {
            list.table_key = load.key;
            load.table.list_series(&mut list);
        }
        for (name, tariff) in self.tariff.iter() {
            list.table_key = join("tariff", name);
            list.add("price", tariff.price.as_ref());
            list.add("export_price", tariff.export_series());
            list.add("system_load", tariff.system_load.as_ref());
        }
        for component in self.components().into_iter().filter(|component| component.table.is_enabled()) {
            list.table_key = component.key;
            component.table.list_series(&mut list);
        }
        list.found
    }

    /// The series of the enabled devices that have a column for each member, each with its dotted key.
    pub fn series_by_member(&self) -> Vec<(String, &MemberSeries)> {
        let mut found = Vec::new();
        for load in self.loads() {
            for device in load.table.devices(&load.key) {
                let stated = device.table.available_by_member(load.table.members.is_some());
                found.extend(stated.map(|stated| (device.key + ".available", stated)));
            }
        }
        found
    }

    /// The tables of the tariffs that the load is on or may choose. A name that the case lacks is left out.
    pub fn tariffs_of<'a>(&'a self, load: &'a Load) -> Vec<&'a Tariff> {
        match (&load.choice, &load.tariff) {
            (Some(choice), _) => choice.tariffs.iter().filter_map(|name| self.tariff.get(name)).collect(),
            (None, TariffChoice::Named(name)) => self.tariff.get(name).into_iter().collect(),
            (None, TariffChoice::Own(table)) => vec![table],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_json_schema_is_up_to_date() {
        let generated = format!("{:#}\n", schemars::schema_for!(CaseFile).as_value());
        if std::env::var_os("UPDATE_SCHEMA").is_some() {
            std::fs::write(concat!(env!("CARGO_MANIFEST_DIR"), "/case.schema.json"), generated).unwrap();
        } else {
            assert!(
                generated == JSON_SCHEMA,
                "case.schema.json is stale. Write it again with: UPDATE_SCHEMA=1 cargo test --lib json_schema"
            );
        }
    }
}
