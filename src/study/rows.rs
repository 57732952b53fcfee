//! Many equilibria as the rows of one table, where one that failed is a row too.

use crate::case::Model;
use crate::equilibrium::{Engine, Extras, Outcome};
use crate::error::{ErrorKind, Result};
use crate::results::summary::Summary;
use crate::results::{figures, to_json};
use crate::sheet::Sheet;
use indexmap::{IndexMap, IndexSet};

pub const CONVERGED: &str = "converged";

pub fn status_of(summary: &Summary) -> &'static str {
    match (summary.audit.passed, summary.converged) {
        (false, _) => "failed",
        (_, true) => CONVERGED,
        _ => "not-converged",
    }
}

pub fn status_of_error(kind: ErrorKind) -> &'static str {
    match kind {
        ErrorKind::Input => "invalid",
        ErrorKind::Infeasible => "infeasible",
        ErrorKind::Unbounded => "unbounded",
        _ => "failed",
    }
}

pub fn solve(engine: &mut Engine, model: &Model) -> Result<(Summary, Outcome)> {
    super::audited::solve(engine, model, Extras::default()).map(|audited| (audited.summary, audited.outcome))
}

/// What a row says, whether or not it has figures.
#[derive(Clone)]
pub struct Row {
    pub status: &'static str,
    pub flags: Vec<String>,
    pub warnings: Vec<String>,
    pub summary: serde_json::Value,
}

impl Row {
    pub fn new(solved: std::result::Result<&Summary, &crate::error::Error>) -> Self {
        match solved {
            Ok(summary) => Self {
                status: status_of(summary),
                flags: summary.flags.clone(),
                warnings: summary.warnings.clone(),
                summary: to_json(summary),
            },
            Err(error) => {
                let status = status_of_error(error.kind());
                Self {
                    status,
                    flags: vec![status.into()],
                    warnings: vec![error.cause().into()],
                    summary: serde_json::json!({ "converged": false }),
                }
            }
        }
    }
}

/// Adds the status, every figure that any row has, and the warnings.
pub fn add_columns(sheet: &mut Sheet, rows: &[Row]) {
    let figures: Vec<IndexMap<String, f64>> = rows.iter().map(|row| figures(&row.summary)).collect();
    sheet.add_texts("status", rows.iter().map(|row| row.status));
    for name in figures.iter().flat_map(IndexMap::keys).collect::<IndexSet<_>>() {
        sheet.add(name, figures.iter().map(|row| row.get(name).copied().unwrap_or(f64::NAN)));
    }
    sheet.add_texts("flags", rows.iter().map(|row| row.flags.join("; ")));
    sheet.add_texts("warnings", rows.iter().map(|row| row.warnings.join(" | ")));
}

/// The worst status, and the flags and warnings of all rows, each with the names of the rows that have it.
pub fn overview(names: &[String], rows: &[Row]) -> serde_json::Value {
    let gather = |list: fn(&Row) -> &Vec<String>, most: usize| {
        let mut having = IndexMap::<&String, Vec<&str>>::new();
        names.iter().zip(rows).for_each(|(name, row)| {
            list(row).iter().for_each(|text| having.entry(text).or_default().push(name))
        });
        let named = |(text, names): (&&String, &Vec<&str>)| match names.len() {
            count if count == rows.len() => text.to_string(),
            1..=3 => format!("{}: {text}", names.join(", ")),
            count => format!("{count} of {}: {text}", rows.len()),
        };
        let more =
            (having.len() > most).then(|| format!("and {} more, listed in the table", having.len() - most));
        having.iter().take(most).map(named).chain(more).collect::<Vec<_>>()
    };
    let worst =
        rows.iter().map(|row| row.status).filter(|status| *status != CONVERGED).min().unwrap_or(CONVERGED);
    let failed = rows.iter().filter(|row| row.summary["audit"]["passed"] == false).count();
    let audit = serde_json::json!({ "passed": failed == 0, "failures": failed });
    serde_json::json!({ "status": worst, "converged": worst == CONVERGED, "audit": audit, "flags": gather(|row| &row.flags, 6), "warnings": gather(|row| &row.warnings, 20) })
}
