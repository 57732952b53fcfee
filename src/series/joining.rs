//! Joins the tables that are parts of one, as for each day, page or sheet.

use super::names;
use super::room::Tally;
use super::table::Table;
use super::text::folded;
use super::zone_names;
use crate::error::Result;
use indexmap::IndexMap;
use std::collections::HashMap;

/// Different ones; a heading may come again any number of times.
const MOST_TABLES: usize = 2000;

/// What tables must share to be one.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Kind {
    heading: (Vec<String>, Option<usize>),
    units: Option<String>,
    zone: Option<String>,
    /// Only of a table in which no date would show that it is another series.
    title: Option<String>,
}

impl Kind {
    pub fn of(table: &Table) -> Self {
        let has_dates = || {
            let is_date = |column: usize| {
                let is_serial = table.is_named(column, names::TIME_ONLY)
                    && table
                        .rows
                        .first()
                        .is_some_and(|row| row.text(column).parse().is_ok_and(|days: f64| days > 2e4));
                is_serial || table.is_named(column, names::DAY) || table.is_named(column, names::DAY_OF_YEAR)
            };
            !table.date_columns.is_empty() || (0..table.width).any(is_date) || table.title_date().is_some()
        };
        let zone = table.title.as_ref().and_then(|_| zone_names::in_notes(&table.notes));
        Self {
            heading: (table.names().map(|name| folded(&name)).collect(), table.date_columns.first().copied()),
            units: table.units.clone(),
            zone: zone.map(|zone| zone.name()),
            title: table.title.clone().filter(|_| table.place().sheet.is_none() && !has_dates()),
        }
    }

    pub fn has_heading_of(&self, other: &Self) -> bool {
        self.heading == other.heading
    }

    /// What a later part does not say again still holds.
    pub fn after(self, earlier: &Self) -> Self {
        Self {
            heading: self.heading,
            units: self.units.or_else(|| earlier.units.clone()),
            zone: self.zone.or_else(|| earlier.zone.clone()),
            title: self.title.or_else(|| earlier.title.clone()),
        }
    }
}

pub fn join(found: Vec<Table>, doubts: &mut Vec<String>) -> Result<Vec<Table>> {
    let (mut alike, mut latest) = (IndexMap::<Kind, Vec<Table>>::new(), HashMap::new());
    for table in found {
        let (place, mut kind) = (table.place(), Kind::of(&table));
        if let Some(earlier) = latest.get(&kind.heading) {
            kind = kind.after(earlier);
        }
        latest.insert(kind.heading.clone(), kind.clone());
        alike.entry(kind).or_default().push(table);
        if alike.len() > MOST_TABLES {
            return Err(place
                .error(format!("the file is past the limit of {MOST_TABLES} different tables"))
                .mend("keep only those that you need"));
        }
    }
    let (mut tables, mut dated) = (Vec::new(), Tally::default());
    for mut parts in alike.into_values() {
        date_by_titles(&mut parts, &mut dated, doubts)?;
        tables.extend(parts.into_iter().reduce(|mut first, later| {
            first.append(later);
            first
        }));
    }
    Ok(tables)
}

/// A day's table may have its date above it. Over a single long table, a date more often says when it was made.
fn date_by_titles(parts: &mut [Table], tally: &mut Tally, doubts: &mut Vec<String>) -> Result<()> {
    let first = &parts[0];
    let has_days = (0..first.width).any(|column| first.is_named(column, names::DAY));
    if !first.date_columns.is_empty() || has_days || (first.intervals.is_none() && parts.len() == 1) {
        return Ok(());
    }
    let Some(dates) = parts.iter().map(Table::title_date).collect::<Option<Vec<_>>>() else { return Ok(()) };
    if first.intervals.is_none() && dates.iter().all(|date| *date == dates[0]) {
        return Ok(());
    }
    if let [(date, false)] = &dates[..] {
        doubts.push(format!("the table's day is taken to be {date}, the only date above it"));
    }
    for (part, (date, _)) in parts.iter_mut().zip(dates) {
        tally.cells += part.rows.len() * (part.width + 1);
        tally.check()?;
        part.add_date(&date);
    }
    Ok(())
}
