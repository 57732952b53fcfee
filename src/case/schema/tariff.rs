//! The table of a tariff, which stands under `[tariff.NAME]` or within a load.

#[cfg(test)]
use super::annotation::*;
use super::common::Length;
use super::days::Days;
use super::exports::{ExportPrice, NetMeteringChoice};
use super::period::{BillingPeriod, Block, Period, TimeKeys};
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
    #[cfg_attr(test, schemars(transform = hour_of_day()))]
    pub hours: Option<Vec<usize>>,
    /// How many hours of the horizon are critical: the dearest at the baseline.
    #[cfg_attr(test, schemars(transform = number(Hours, Positive)))]
    pub dearest: Option<f64>,
    /// The ratio of the critical price to the ordinary one.
    #[cfg_attr(test, schemars(transform = number(Ratio, Positive).usual(1.0, 10.0)))]
    pub ratio: Option<f64>,
    /// Loads on one carrier that name the same pool share their levels, and recover their cost together.
    pub pool: Option<String>,
    /// The price of a given or a flat tariff, the ordinary price of a critical-peak one, or the base level of periods
    /// with ratios.
    #[cfg_attr(test, schemars(transform = number(Price, Any)))]
    pub price: Option<Series>,
    /// The share that is added to each price: 0.1 adds a tenth.
    #[cfg_attr(test, schemars(transform = number(Ratio, Between(-0.99, 9.0)).usual(0.0, 0.5)))]
    pub markup: f64,
    /// An amount that is added to each price, after the markup.
    #[cfg_attr(test, schemars(transform = number(Price, Any)))]
    pub adder: f64,
    /// The lowest price that customers pay.
    #[cfg_attr(test, schemars(transform = number(Price, Any)))]
    pub floor: Option<f64>,
    /// The highest price that customers pay.
    #[cfg_attr(test, schemars(transform = number(Price, Any)))]
    pub cap: Option<f64>,
    /// Moves all prices alike until the floor and cap cost the hub nothing.
    pub recover_cost: bool,
    pub incentive: Option<Incentive>,
    /// In place of `price`: prices that depend on the energy used in the billing period.
    #[cfg_attr(test, schemars(transform = number(Price, Any)))]
    pub blocks: Option<Vec<Block>>,
    pub billing_period: Option<BillingPeriod>,
    /// A standing charge for each customer.
    #[cfg_attr(test, schemars(transform = number(Money, Any)))]
    pub fixed: Option<PerTime>,
    /// The least that a customer pays.
    #[cfg_attr(test, schemars(transform = number(Money, NonNegative)))]
    pub minimum: Option<PerTime>,
    pub demand_charges: Vec<DemandCharge>,
    /// The price paid to a customer in the steps in which its load is negative.
    #[cfg_attr(test, schemars(transform = number(Price, Any)))]
    pub export_price: Option<ExportPrice>,
    /// A share of the whole bill, which the hub does not get.
    #[cfg_attr(test, schemars(transform = number(Ratio, Share).or(0.0).usual(0.0, 0.3)))]
    pub tax: Option<f64>,
    /// What the tariff must collect after customers have responded.
    #[cfg_attr(test, schemars(transform = number(Money, NonNegative)))]
    pub revenue: Option<Revenue>,
    /// Which part of the tariff is changed to meet the revenue.
    pub adjust: Option<Adjust>,
    /// A record of the OpenEI Utility Rate Database, as JSON.
    pub urdb: Option<String>,
    /// In place of `hours`: the critical spans of the day, such as "16:30-19:00".
    pub times: Option<Vec<String>>,
    /// The only days that have critical hours, such as "2025-01-15".
    pub dates: Option<Vec<String>>,
    /// Periods, each with a `price` that is added to the price of energy.
    pub network_charge: Option<Vec<Period>>,
    /// The day of the month on which each monthly billing period starts, from 1 to 31.
    #[cfg_attr(test, schemars(transform = number(Index, Between(1.0, 31.0)).or(1.0)))]
    pub billing_day: Option<usize>,
    /// Whether the tax is on the whole bill, or on the bill before the earnings of exports are deducted.
    pub tax_on: Option<TaxBase>,
    /// The averaging time of the demand charges that state none of their own.
    #[cfg_attr(test, schemars(transform = number(Hours, Positive)))]
    pub averaging: Option<Length>,
    /// The load at whose peaks coincident demand charges apply. By default it is that of all customers.
    #[cfg_attr(test, schemars(transform = number(AsGiven, Any)))]
    pub system_load: Option<Series>,
    /// In place of `export_price`: exports come off the imports of their tariff period, and a surplus is banked.
    pub net_metering: Option<NetMeteringChoice>,
    /// A price on each step's import, in addition to the others, which no credit for exports offsets.
    #[cfg_attr(test, schemars(transform = number(Price, NonNegative).or(0.0)))]
    pub non_bypassable: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum TaxBase {
    Bill,
    Imports,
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

/// Paid for each unit below the baseline in the stated time window.
#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Incentive {
    /// Hours of the day, from 0 to 23.
    #[cfg_attr(test, schemars(transform = hour_of_day()))]
    pub hours: Option<Vec<usize>>,
    /// What is paid for each unit below the baseline.
    #[cfg_attr(test, schemars(transform = number(Price, NonNegative)))]
    pub price: f64,
    #[serde(default)]
    pub days: Option<Days>,
    /// Months, from 1 to 12; by default all.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = month()))]
    pub months: Option<Vec<u8>>,
    /// In place of `hours`: spans of the day, such as "16:30-19:00".
    #[serde(default)]
    pub times: Option<Vec<String>>,
    /// The only days on which it applies, such as "2025-01-15".
    #[serde(default)]
    pub dates: Option<Vec<String>>,
}

impl Incentive {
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

/// Amounts for each day, month and year.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct PerTime {
    /// The amount for each customer and day.
    #[cfg_attr(test, schemars(transform = inherited()))]
    pub day: Option<f64>,
    /// The amount for each customer and month.
    #[cfg_attr(test, schemars(transform = inherited()))]
    pub month: Option<f64>,
    /// The amount for each customer and year.
    #[cfg_attr(test, schemars(transform = inherited()))]
    pub year: Option<f64>,
}

impl PerTime {
    pub fn is_stated(&self) -> bool {
        self.day.or(self.month).or(self.year).is_some()
    }
}

/// The price of each unit of a customer's peak within some hours of a billing period.
#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct DemandCharge {
    /// The price of each unit of a customer's peak in a billing period.
    #[cfg_attr(test, schemars(transform = number(MoneyPerPower, NonNegative)))]
    pub price: Option<f64>,
    /// Hours of the day, from 0 to 23; by default all.
    #[cfg_attr(test, schemars(transform = hour_of_day()))]
    pub hours: Option<Vec<usize>>,
    pub days: Option<Days>,
    /// Months, from 1 to 12; by default all.
    #[cfg_attr(test, schemars(transform = month()))]
    pub months: Option<Vec<u8>>,
    /// In place of `price`: prices that depend on the size of the peak.
    #[cfg_attr(test, schemars(transform = number(MoneyPerPower, NonNegative)))]
    pub blocks: Option<Vec<Block>>,
    #[cfg_attr(test, schemars(transform = number(Ratio, Share).usual(0.0, 1.0)))]
    pub ratchet: Option<Ratchet>,
    /// In place of `hours`: spans of the day, such as "16:30-19:00".
    #[serde(default)]
    pub times: Option<Vec<String>>,
    /// The only days on which it applies, such as "2025-01-15".
    #[serde(default)]
    pub dates: Option<Vec<String>>,
    /// The time over which power is averaged, such as "1h". By default it is one step.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Hours, Positive)))]
    pub averaging: Option<Length>,
    /// The peak is the mean of this many highest values; by default 1.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Count, Between(1.0, 100.0)).or(1.0).usual(1.0, 10.0)))]
    pub highest: Option<usize>,
    /// Whether only the highest value of each day may be among them.
    #[serde(default)]
    pub different_days: bool,
    /// Whether the customer's load is taken when the system's load is highest, and not when its own is.
    #[serde(default)]
    pub coincident: bool,
}

impl DemandCharge {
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

/// The billed peak is at least this share of the highest peak in the previous `periods` billing periods (default 11).
#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "this is no ratchet, expected a number, as 0.8, or { share = 0.8, periods = 11 }, which may also have `months`, `all_year` and `repeat_year`"
)]
pub enum Ratchet {
    Share(f64),
    Table {
        /// The share of the highest earlier peak that is billed at least.
        #[cfg_attr(test, schemars(transform = inherited()))]
        share: f64,
        /// How many earlier billing periods count.
        #[cfg_attr(test, schemars(transform = number(Count, Between(1.0, 36.0)).or(11.0)))]
        periods: Option<usize>,
        /// The months whose peaks set the ratchet, from 1 to 12; by default those of the charge.
        #[cfg_attr(test, schemars(transform = month()))]
        months: Option<Vec<u8>>,
        /// Whether the ratchet also bills in the billing periods that lie outside the charge's window.
        #[serde(default)]
        all_year: bool,
        /// Whether the months of the run's first year stand in for the same months before the run. By default they do
        /// if the ratchet has `months` or `all_year`, and the run has twelve months.
        repeat_year: Option<bool>,
    },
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
            || self.net_metering.is_some()
            || self.non_bypassable.is_some()
            || self.tax.is_some()
            || self.revenue.is_some()
            || self.network_charge.is_some()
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

    /// Whether it may have a demand charge that states no averaging time, with the same assumption.
    pub fn bills_peaks_of_steps(&self) -> bool {
        let lacks_averaging = |charge: &DemandCharge| charge.averaging.is_none();
        self.averaging.is_none() && (self.demand_charges.iter().any(lacks_averaging) || self.urdb.is_some())
    }

    pub fn has_coincident_charge(&self) -> bool {
        self.demand_charges.iter().any(|charge| charge.coincident)
    }

    /// The time window of a critical-peak tariff.
    pub fn critical_time_keys(&self) -> TimeKeys<'_> {
        TimeKeys {
            hours: self.hours.as_deref(),
            times: self.times.as_deref(),
            dates: self.dates.as_deref(),
            ..TimeKeys::default()
        }
    }

    /// Whether the tariff may pay for exports. A record is assumed to.
    pub fn pays_for_exports(&self) -> bool {
        self.export_price.is_some() || self.has_net_metering() || self.urdb.is_some()
    }

    /// Whether the table itself asks for net metering.
    pub fn has_net_metering(&self) -> bool {
        self.net_metering.is_some_and(NetMeteringChoice::is_on)
    }

    pub fn export_series(&self) -> Option<&Series> {
        self.export_price.as_ref()?.series()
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
