//! Many solves as the rows of one table, where one that failed is a row too.

use super::audited::{self, Audited};
use super::sameness::{self, Figures};
use super::tally::{self, Tally};
use crate::equilibrium::{Engine, Extras};
use crate::error::{Error, Result};
use crate::model::Model;
use crate::results::json::{figures, word};
use crate::results::overview::{Audits, Overview, Unsolved, Variant};
use crate::results::status::Status;
use crate::results::summary::Summary;
use crate::sheet::Sheet;
use indexmap::{IndexMap, IndexSet};
use serde::Serialize;

const MOST_FLAGS: usize = 6;

pub fn solve(engine: &mut Engine, model: &Model) -> Result<Audited> {
    audited::solve(engine, model, Extras::default())
}

/// What a row says, whether or not it has figures.
pub struct Row<T = Summary> {
    pub status: Status,
    pub audit_failed: bool,
    pub flags: Vec<String>,
    pub warnings: Vec<String>,
    pub figures: Option<T>,
}

impl Row {
    pub fn solved(summary: Summary) -> Self {
        Self {
            status: Status::of(&summary),
            audit_failed: !summary.audit.passed,
            flags: summary.flags.clone(),
            warnings: summary.warnings.clone(),
            figures: Some(summary),
        }
    }

    pub fn new(solved: Result<Audited>) -> Self {
        match solved {
            Ok(solved) => Self::solved(solved.summary),
            Err(error) => Self::failed(&error),
        }
    }

    /// A run that failed keeps the warnings of its case, as they may say why.
    pub fn with_warnings_of(mut self, model: &Model) -> Self {
        if self.figures.is_none() {
            self.warnings.extend(model.all_warnings());
        }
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
            figures: None,
        }
    }

    pub fn to_variant(&self, name: &str) -> Variant<T> {
        Variant { name: name.into(), status: self.status, figures: self.figures.clone() }
    }
}

/// Adds the status, every figure that any row has, and the warnings.
pub fn add_columns<T: Serialize>(sheet: &mut Sheet, rows: &[Row<T>]) {
    let dotted = |row: &Row<T>| row.figures.as_ref().map_or_else(|| figures(&Unsolved::default()), figures);
    add_columns_with(sheet, rows, &rows.iter().map(dotted).collect::<Vec<_>>());
}

/// The same, with these `figures` for the rows.
pub fn add_columns_with<T>(sheet: &mut Sheet, rows: &[Row<T>], figures: &[IndexMap<String, f64>]) {
    sheet.add_texts("status", rows.iter().map(|row| word(row.status)));
    for name in figures.iter().flat_map(IndexMap::keys).collect::<IndexSet<_>>() {
        sheet.add(name, figures.iter().map(|row| row.get(name).copied().unwrap_or(f64::NAN)));
    }
    sheet.add_texts("flags", rows.iter().map(|row| row.flags.join("; ")));
    sheet.add_texts("warnings", rows.iter().map(|row| tally::to_cell(&row.warnings)));
}

/// What the variants of a case said, and which of them change nothing.
pub fn overview<T: Serialize>(names: &[String], rows: &[Row<T>]) -> Overview {
    let mut overview = overview_of("variants", names, rows);
    let solved = names
        .iter()
        .zip(rows)
        .filter_map(|(name, row)| Some((name, vec![Figures::of(row.figures.as_ref()?)])));
    overview.warnings.extend(sameness::twins("variants", solved));
    overview
}

/// What any rows said. `noun` is what the study calls them.
pub fn overview_of<T>(noun: &str, names: &[String], rows: &[Row<T>]) -> Overview {
    let mut flags = Tally::default();
    let mut warnings = Tally::default();
    for (name, row) in names.iter().zip(rows) {
        flags.add(name, row.flags.iter().map(|flag| among_many(flag)));
        warnings.add(name, row.warnings.iter().map(String::as_str));
    }
    let mut flags = flags.flags();
    if flags.len() > MOST_FLAGS {
        let more = flags.split_off(MOST_FLAGS).len();
        flags.push(format!("and {more} more, listed in the table"));
    }
    let status = rows.iter().map(|row| row.status).min().unwrap_or(Status::Converged);
    Overview {
        status,
        converged: status == Status::Converged,
        audit: Some(Audits::with_failures(rows.iter().filter(|row| row.audit_failed).count())),
        flags,
        warnings: warnings.warnings(noun),
    }
}

/// A flag as it stands for many runs, each of which has a gap of its own size.
pub fn among_many(flag: &str) -> &str {
    if flag.starts_with("gap ") { "stopped at a gap" } else { flag }
}
