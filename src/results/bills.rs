//! The result of `bill`: meter data under some tariffs, with no hub and no response.

use super::heading::Command;
use super::members::MemberFigures;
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
    /// Of the meters' file.
    pub name: String,
    /// Of all members together, under the first tariff.
    #[serde(flatten)]
    pub bill: Bill,
    /// Empty if no tariff names it.
    pub currency: String,
    pub members: usize,
    pub steps: usize,
    pub step_hours: f64,
    pub start: Option<String>,
    /// The energy that they take, less what they export.
    pub net_energy: f64,
    pub tariffs: Vec<Billed>,
    pub flags: Vec<String>,
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub table: Sheet,
}

/// All members under one tariff.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Billed {
    pub name: String,
    pub bill: Bill,
    /// For how many members no tariff is cheaper. Of equal ones the first counts.
    pub cheapest_for: usize,
    /// Against the first tariff, which has none.
    pub against_first: Option<MemberFigures>,
}

impl Bills {
    pub(super) fn read(saved: &Saved) -> Result<Self> {
        let (bills, table) = (saved.keys().part::<Self>()?, saved.table(BILLS)?);
        table.require_rows(bills.members.saturating_mul(bills.tariffs.len()))?;
        table.filled("total")?;
        table.filled("net_energy")?;
        Ok(Self { table: table.sheet, ..bills })
    }
}
