//! How a solve ended.

use super::summary::Summary;
use crate::error::ErrorKind;
use crate::sheet::Sheet;
use serde::{Deserialize, Serialize};

/// The least of several is the one that stands for them all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    Failed,
    Infeasible,
    Invalid,
    NotConverged,
    Unbounded,
    Converged,
    /// Of a case that was only checked.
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

/// Whether each row of a table with the column `status` converged.
pub fn converged_rows(sheet: &Sheet) -> Vec<bool> {
    sheet.texts("status").iter().map(|word| Status::parse(word) == Some(Status::Converged)).collect()
}
