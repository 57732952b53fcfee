//! Many solves as the rows of one table, where one that failed is a row too.

use super::audited::{self, Audited};
use crate::case::Model;
use crate::equilibrium::{Engine, Extras};
use crate::error::{Error, Result};
use crate::results::json::{figures, word};
use crate::results::overview::{Audits, Overview, Unsolved, Variant};
use crate::results::status::Status;
use crate::results::summary::Summary;
use crate::sheet::Sheet;
use indexmap::{IndexMap, IndexSet};
use serde::Serialize;

const MOST_FLAGS: usize = 6;
const MOST_WARNINGS: usize = 20;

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
    sheet.add_texts("warnings", rows.iter().map(|row| row.warnings.join(" | ")));
}

pub fn overview<T>(names: &[String], rows: &[Row<T>]) -> Overview {
    let status = rows.iter().map(|row| row.status).min().unwrap_or(Status::Converged);
    Overview {
        status,
        converged: status == Status::Converged,
        audit: Some(Audits::with_failures(rows.iter().filter(|row| row.audit_failed).count())),
        flags: gather(names, rows.iter().map(|row| &row.flags), MOST_FLAGS),
        warnings: gather(names, rows.iter().map(|row| &row.warnings), MOST_WARNINGS),
    }
}

/// Each text of the rows' `lists` once, with the names of the rows that have it.
fn gather<'a>(names: &[String], lists: impl Iterator<Item = &'a Vec<String>>, most: usize) -> Vec<String> {
    let mut having = IndexMap::<&String, Vec<&str>>::new();
    for (name, list) in names.iter().zip(lists) {
        for text in list {
            having.entry(text).or_default().push(name);
        }
    }
    let mut gathered = Vec::new();
    for (text, owners) in having.iter().take(most) {
        gathered.push(match owners.len() {
            count if count == names.len() => text.to_string(),
            1..=3 => format!("{}: {text}", owners.join(", ")),
            count => format!("{count} of {}: {text}", names.len()),
        });
    }
    if having.len() > most {
        gathered.push(format!("and {} more, listed in the table", having.len() - most));
    }
    gathered
}
