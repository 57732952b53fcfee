//! Collects the many runs of a study as the rows of one table. A run that failed is a row too, with its status.

use super::audited::{self, Audited};
use super::message_counts::{self, Tally};
use super::same_results::{self, ResultValues};
use crate::equilibrium::{Engine, Extras};
use crate::error::{Error, Result};
use crate::model::Model;
use crate::results::json::{named_numbers, word};
use crate::results::overview::{Audits, Overview, Unsolved, Variant};
use crate::results::status::{Status, without_gap_size};
use crate::results::summary::Summary;
use crate::sheet::Sheet;
use indexmap::{IndexMap, IndexSet};
use serde::Serialize;

/// A study lists at most this many flags, so that they fit on a figure.
const MAX_FLAGS: usize = 6;

/// Solves and audits an equilibrium, with none of the extras that only a single run reports.
pub fn solve(engine: &mut Engine, model: &Model) -> Result<Audited> {
    audited::solve(engine, model, Extras::default())
}

/// The outcome of one run or one plan.
pub struct Row<T = Summary> {
    pub status: Status,
    pub audit_failed: bool,
    pub flags: Vec<String>,
    pub warnings: Vec<String>,
    /// This is `None` if the run ended in an error.
    pub results: Option<T>,
}

impl Row {
    pub fn solved(summary: Summary) -> Self {
        Self {
            status: Status::of(&summary),
            audit_failed: !summary.audit.passed,
            flags: summary.flags.clone(),
            warnings: summary.warnings.clone(),
            results: Some(summary),
        }
    }

    pub fn new(solved: Result<Audited>) -> Self {
        match solved {
            Ok(solved) => Self::solved(solved.summary),
            Err(error) => Self::failed(&error),
        }
    }

    /// Adds the warnings of the case to a run that failed, because they may explain the failure. Any row is also
    /// warned if the case asks for the plain loop, which a row does not follow.
    pub fn with_warnings_of(mut self, model: &Model) -> Self {
        if self.results.is_none() {
            self.warnings.extend(model.all_warnings());
        }
        self.warnings.extend(super::run::unused_plain_loop(model));
        self
    }
}

impl<T: Clone + Serialize> Row<T> {
    pub fn failed(error: &Error) -> Self {
        let status = Status::of_error(error.kind());
        Self {
            status,
            audit_failed: false,
            flags: vec![word(status)],
            warnings: vec![error.cause().into()],
            results: None,
        }
    }

    pub fn to_variant(&self, name: &str) -> Variant<T> {
        Variant { name: name.into(), status: self.status, summary: self.results.clone() }
    }
}

/// Adds columns for the status, for every result that any row has, and for the flags and warnings.
pub fn add_columns<T: Serialize>(sheet: &mut Sheet, rows: &[Row<T>]) {
    let values_of = |row: &Row<T>| {
        row.results.as_ref().map_or_else(|| named_numbers(&Unsolved::default()), named_numbers)
    };
    add_columns_with(sheet, rows, &rows.iter().map(values_of).collect::<Vec<_>>());
}

/// Does the same as [`add_columns`], but takes each row's results from `values`.
pub fn add_columns_with<T>(sheet: &mut Sheet, rows: &[Row<T>], values: &[IndexMap<String, f64>]) {
    sheet.add_texts("status", rows.iter().map(|row| word(row.status)));
    for name in values.iter().flat_map(IndexMap::keys).collect::<IndexSet<_>>() {
        sheet.add(name, values.iter().map(|row| row.get(name).copied().unwrap_or(f64::NAN)));
    }
    sheet.add_texts("flags", rows.iter().map(|row| row.flags.join("; ")));
    sheet.add_texts("warnings", rows.iter().map(|row| message_counts::to_cell(&row.warnings)));
}

/// Summarises the rows of a case's variants, and warns of variants that give the same results.
pub fn overview<T: Serialize>(names: &[String], rows: &[Row<T>]) -> Overview {
    let mut overview = overview_of("variants", names, rows);
    let solved = names
        .iter()
        .zip(rows)
        .filter_map(|(name, row)| Some((name, vec![ResultValues::of(row.results.as_ref()?)])));
    overview.warnings.extend(same_results::duplicate_warnings("variants", solved));
    overview
}

/// Summarises the statuses, flags and warnings of any rows. The `noun` is what the study calls them.
pub fn overview_of<T>(noun: &str, names: &[String], rows: &[Row<T>]) -> Overview {
    let mut flags = Tally::default();
    let mut warnings = Tally::default();
    for (name, row) in names.iter().zip(rows) {
        flags.add(name, row.flags.iter().map(|flag| without_gap_size(flag)));
        warnings.add(name, row.warnings.iter().map(String::as_str));
    }
    let mut flags = flags.flags(noun);
    if flags.len() > MAX_FLAGS {
        let more = flags.split_off(MAX_FLAGS).len();
        flags.push(format!("and {more} more, listed in the table"));
    }
    // The statuses are ordered so that the least is the one to report.
    let status = rows.iter().map(|row| row.status).min().unwrap_or(Status::Converged);
    Overview {
        status,
        converged: status == Status::Converged,
        audit: Some(Audits::with_failures(rows.iter().filter(|row| row.audit_failed).count())),
        flags,
        warnings: warnings.warnings(noun),
    }
}
