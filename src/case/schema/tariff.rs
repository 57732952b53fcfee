//! The table of a tariff, which stands under `[tariff.NAME]` or within a load.

use super::days::Days;
use super::period::{BillingPeriod, Block, Period};
use super::series::Series;
use crate::tariff::Adjust;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

/// The name of a table `[tariff.NAME]`, or a tariff of the load's own.
#[derive(Debug)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(untagged))]
pub enum TariffChoice {
    Named(String),
    Own(Box<Tariff>),
}

#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields, default)]
pub struct Tariff {
    /// By default the kind follows from the other keys, or else is dynamic.
    pub kind: Option<TariffKind>,
    /// The periods of a time-of-use tariff. A step belongs to the first period that fits it.
    pub periods: Option<Vec<Period>>,
    /// The critical hours of each day.
    pub hours: Option<Vec<usize>>,
    /// How many hours of the horizon are critical: the dearest at the baseline.
    pub dearest: Option<f64>,
    /// The ratio of the critical price to the ordinary one.
    pub ratio: Option<f64>,
    /// Loads on one carrier that name the same pool share their levels, and recover their cost together.
    pub pool: Option<String>,
    /// The price of a given or a flat tariff, or the base level of periods with ratios.
    pub price: Option<Series>,
    /// The share that is added to each price: 0.1 adds a tenth.
    pub markup: f64,
    pub adder: f64,
    pub floor: Option<f64>,
    pub cap: Option<f64>,
    /// Moves all prices alike until the floor and cap cost the hub nothing.
    pub recover_cost: bool,
    pub incentive: Option<Incentive>,
    /// In place of `price`: prices that depend on the energy used in the billing period.
    pub blocks: Option<Vec<Block>>,
    pub billing_period: Option<BillingPeriod>,
    /// A standing charge for each customer.
    pub fixed: Option<PerTime>,
    /// The least that a customer pays.
    pub minimum: Option<PerTime>,
    pub demand_charges: Vec<DemandCharge>,
    /// The price paid to a customer in the steps in which its load is negative.
    pub export_price: Option<Series>,
    /// A share of the whole bill, which the hub does not get.
    pub tax: Option<f64>,
    /// What the tariff must collect after customers have responded.
    pub revenue: Option<Revenue>,
    /// Which part of the tariff is changed to meet the revenue.
    pub adjust: Option<Adjust>,
    /// A record of the OpenEI Utility Rate Database, as JSON.
    pub urdb: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum TariffKind {
    Dynamic,
    Flat,
    TimeOfUse,
    CriticalPeak,
    Given,
}

/// Paid for each unit below the baseline in the stated hours.
#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Incentive {
    pub hours: Vec<usize>,
    pub price: f64,
}

/// Amounts for each day, month and year.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct PerTime {
    pub day: Option<f64>,
    pub month: Option<f64>,
    pub year: Option<f64>,
}

/// The price of each unit of a customer's peak within some hours of a billing period.
#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct DemandCharge {
    pub price: Option<f64>,
    /// Hours of the day, from 0 to 23; by default all.
    pub hours: Option<Vec<usize>>,
    pub days: Option<Days>,
    /// Months, from 1 to 12; by default all.
    pub months: Option<Vec<u8>>,
    /// In place of `price`: prices that depend on the size of the peak.
    pub blocks: Option<Vec<Block>>,
    pub ratchet: Option<Ratchet>,
}

/// The billed peak is at least this share of the highest peak in the previous `periods` billing periods (default 11).
#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "this is no ratchet, expected a number, as 0.8, or { share = 0.8, periods = 11 }"
)]
pub enum Ratchet {
    Share(f64),
    Table { share: f64, periods: Option<usize> },
}

/// An amount; "cost", for the customers' cost to serve; or what another tariff collects from their baseline.
#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "this is no revenue, expected a number, \"cost\" or { tariff = \"NAME\" }"
)]
pub enum Revenue {
    Amount(f64),
    Cost(CostWord),
    Of { tariff: String },
}

#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum CostWord {
    Cost,
}

/// Where a tariff's table is written.
#[derive(Clone, Copy, PartialEq)]
pub enum TariffOwner {
    /// The table is `[tariff.NAME]`, and any load may name it.
    Case,
    /// The table is within one load.
    Load,
}

impl Tariff {
    /// Whether the tariff has blocks, priced periods, a revenue, or any charge beside the price of energy.
    fn is_itemised(&self) -> bool {
        self.blocks.is_some()
            || self.fixed.is_some()
            || self.minimum.is_some()
            || !self.demand_charges.is_empty()
            || self.export_price.is_some()
            || self.tax.is_some()
            || self.revenue.is_some()
            || self.periods.iter().flatten().any(Period::states_level)
    }

    /// The stated kind, or else the kind that the other keys imply. For compatibility with the first release, a load's
    /// own tariff with no `kind` is dynamic, unless it has one of the later keys that `is_itemised` looks for.
    pub fn kind(&self, owner: TariffOwner) -> TariffKind {
        self.kind.unwrap_or(match self {
            _ if owner == TariffOwner::Load && !self.is_itemised() => TariffKind::Dynamic,
            Self { periods: Some(_), .. } => TariffKind::TimeOfUse,
            Self { ratio: Some(_), .. } => TariffKind::CriticalPeak,
            _ if self.price.is_some() || self.blocks.is_some() => TariffKind::Flat,
            _ => TariffKind::Dynamic,
        })
    }

    /// Whether the tariff may have demand charges. The file `urdb` is not read here, so it is assumed to have them.
    pub fn bills_peaks(&self) -> bool {
        !self.demand_charges.is_empty() || self.urdb.is_some()
    }

    /// Whether the tariff may pay for exports, with the same assumption.
    pub fn pays_for_exports(&self) -> bool {
        self.export_price.is_some() || self.urdb.is_some()
    }
}

impl TariffChoice {
    pub fn own(&self) -> Option<&Tariff> {
        if let Self::Own(table) = self { Some(table) } else { None }
    }
}

impl Default for TariffChoice {
    fn default() -> Self {
        Self::Own(Box::default())
    }
}

// This is written by hand because the error of a derived untagged enum would hide which key of the table was wrong.
impl<'de> Deserialize<'de> for TariffChoice {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ChoiceVisitor)
    }
}

struct ChoiceVisitor;

impl<'de> Visitor<'de> for ChoiceVisitor {
    type Value = TariffChoice;

    fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str("text that names a tariff, or a table, as { key = value }")
    }

    fn visit_str<E: Error>(self, name: &str) -> Result<TariffChoice, E> {
        Ok(TariffChoice::Named(name.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<TariffChoice, A::Error> {
        Box::deserialize(SeqAccessDeserializer::new(items)).map(TariffChoice::Own)
    }

    fn visit_map<A: MapAccess<'de>>(self, entries: A) -> Result<TariffChoice, A::Error> {
        Box::deserialize(MapAccessDeserializer::new(entries)).map(TariffChoice::Own)
    }
}
