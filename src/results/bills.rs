//! The result of `bill`: metered loads billed under one or more tariffs, with no hub and no demand response.

use super::heading::Command;
use super::members::MemberStatistics;
use super::saved::Saved;
use crate::error::Result;
use crate::sheet::Sheet;
use crate::tariff::Bill;
use serde::{Deserialize, Serialize};

pub const BILLS: &str = "bills.csv";

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Bills {
    pub format: u32,
    pub version: String,
    pub command: Command,
    /// The name of the meter file.
    pub name: String,
    /// The bill of all members together under the first tariff.
    #[serde(flatten)]
    pub bill: Bill,
    /// Empty if no tariff names a currency.
    pub currency: String,
    /// The number of members, which is the number of meters billed.
    pub members: usize,
    pub steps: usize,
    pub step_hours: f64,
    pub start: Option<String>,
    /// The energy that the members import, less what they export.
    pub net_energy: f64,
    pub tariffs: Vec<Billed>,
    pub flags: Vec<String>,
    pub warnings: Vec<String>,
    /// `bills.csv`, with a row for each member and tariff.
    #[serde(skip)]
    pub table: Sheet,
}

/// The bill of all members together under one tariff.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Billed {
    pub name: String,
    pub bill: Bill,
    /// The number of members for whom this tariff is the cheapest. A tie goes to the earlier tariff.
    pub cheapest_for: usize,
    /// How the members' bills differ from those under the first tariff. `None` for the first tariff itself.
    pub against_first: Option<MemberStatistics>,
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
