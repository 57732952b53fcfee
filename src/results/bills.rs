//! The result of `bill`: metered loads billed under one or more tariffs, with no hub and no demand response.

use super::heading::Command;
use super::members::MemberStatistics;
use super::saved::Saved;
use crate::error::Result;
use crate::sheet::Sheet;
use crate::tariff::Bill;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

pub const BILLS: &str = "bills.csv";
/// The column of `bills.csv` with what net metering still has banked for a customer at the end.
pub const BANKED_ENERGY: &str = "banked_energy";

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Bills {
    pub format: u32,
    pub version: String,
    pub command: Command,
    /// The name of the meter file.
    pub name: String,
    /// The bill of all customers together under the first tariff.
    #[serde(flatten)]
    pub bill: Bill,
    /// Empty if no tariff names a currency.
    pub currency: String,
    /// The sum of the members' weights. This and `months` are missing from results of earlier releases.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub customers: Option<f64>,
    /// The number of members, which is the number of meters billed.
    pub members: usize,
    pub steps: usize,
    pub step_hours: f64,
    /// The length of the billed time in months.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub months: Option<f64>,
    pub start: Option<String>,
    /// The energy that all customers import, less what they export.
    pub net_energy: f64,
    /// The first tariff's [`Billed::banked_energy`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub banked_energy: Option<f64>,
    pub tariffs: Vec<Billed>,
    pub flags: Vec<String>,
    pub warnings: Vec<String>,
    /// `bills.csv`, with a row for each member and tariff.
    #[serde(skip)]
    pub table: Sheet,
}

/// The bill of all customers together under one tariff.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Billed {
    pub name: String,
    pub bill: Bill,
    /// Under net metering, the energy that all customers still have banked at the end, which no bill pays for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub banked_energy: Option<f64>,
    /// The numbers of customers and of members for whom this tariff is the cheapest. A tie goes to the earlier tariff.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cheapest_for_customers: Option<f64>,
    pub cheapest_for: usize,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub groups: BTreeMap<String, GroupBill>,
    /// The total in each calendar month, if that was asked for.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub by_month: IndexMap<String, f64>,
    /// How the members' bills differ from those under the first tariff. `None` for the first tariff itself.
    pub against_first: Option<MemberStatistics>,
}

/// The bill of all customers of one group together.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct GroupBill {
    pub customers: f64,
    pub count: usize,
    pub bill: Bill,
}

impl Bills {
    pub(super) fn read(saved: &Saved) -> Result<Self> {
        let bills: Self = saved.keys().part()?;
        let table = saved.table(BILLS)?;
        table.require_rows(bills.members.saturating_mul(bills.tariffs.len()))?;
        table.filled("total")?;
        table.filled("net_energy")?;
        Ok(Self { table: table.sheet, ..bills })
    }
}
