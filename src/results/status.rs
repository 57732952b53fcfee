//! The status of a run, which says how it ended. Summaries hold it under the key `status`, and tables of runs in a
//! column of that name.

use super::saved::SavedTable;
use super::summary::Summary;
use crate::error::{ErrorKind, Result};
use crate::sheet::Sheet;
use serde::{Deserialize, Serialize};

/// The order matters: a study of several runs reports the least of their statuses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    Failed,
    Infeasible,
    Invalid,
    NotConverged,
    Unbounded,
    Converged,
    /// The case was only checked, and not solved.
    Valid,
}

impl Status {
    pub fn of(summary: &Summary) -> Self {
        match (summary.audit.passed, summary.converged) {
            (false, _) => Self::Failed,
            (true, true) => Self::Converged,
            (true, false) => Self::NotConverged,
        }
    }

    pub fn of_error(kind: ErrorKind) -> Self {
        match kind {
            ErrorKind::Input => Self::Invalid,
            ErrorKind::Infeasible => Self::Infeasible,
            ErrorKind::Unbounded => Self::Unbounded,
            ErrorKind::Other | ErrorKind::Interrupted => Self::Failed,
        }
    }

    pub fn parse(word: &str) -> Option<Self> {
        Self::deserialize(serde::de::value::StrDeserializer::<serde::de::value::Error>::new(word)).ok()
    }
}

impl SavedTable {
    /// Parses the column `status`, in which every cell must name a status.
    pub fn statuses(&self) -> Result<Vec<Status>> {
        let mut statuses = Vec::new();
        for (row, word) in self.texts("status")?.iter().enumerate() {
            statuses.push(Status::parse(word).ok_or_else(|| self.bad_cell("status", row, "is no status"))?);
        }
        Ok(statuses)
    }
}

/// Returns, for each row of a table with the column `status`, whether that run converged.
pub fn converged_rows(sheet: &Sheet) -> Vec<bool> {
    sheet.texts("status").iter().map(|word| Status::parse(word) == Some(Status::Converged)).collect()
}

/// Tells whether a flag reports a MILP gap. Result folders store flags only as text, so there is no type to match on.
pub fn is_gap_flag(flag: &str) -> bool {
    flag.starts_with("gap ")
}

/// Drops the number from a flag such as "gap 0.3 %", so that runs with different gaps count under one flag.
pub fn without_gap_size(flag: &str) -> &str {
    if is_gap_flag(flag) { "stopped at a gap" } else { flag }
}
