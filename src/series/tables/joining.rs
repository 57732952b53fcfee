//! Joins tables that are parts of one series, as in a file that repeats its heading for each day, page or
//! sheet.

use super::table::{Table, TitleDate};
use crate::error::Result;
use crate::series::limits::Tally;
use crate::series::text::folded;
use crate::series::{keywords, zone_names};
use indexmap::IndexMap;
use std::collections::HashMap;

/// The limit on different tables in a file. The same heading may come any number of times.
const MAX_TABLES: usize = 2000;

/// What two tables must have in common to be parts of one.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Signature {
    heading: Heading,
    units: Option<String>,
    zone: Option<String>,
    /// The title counts only for a table with no dates and no sheet's name, where nothing else would show
    /// that it is another series.
    title: Option<String>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Heading {
    names: Vec<String>,
    first_date_column: Option<usize>,
}

impl Signature {
    pub fn of(table: &Table) -> Self {
        let has_dates = || {
            let is_date = |column: usize| {
                // A spreadsheet's count of days is above 20,000 for any date since 1954.
                let is_serial = table.is_named(column, keywords::TIME_ONLY)
                    && table
                        .rows
                        .first()
                        .is_some_and(|row| row.text(column).parse().is_ok_and(|days: f64| days > 2e4));
                is_serial
                    || table.is_named(column, keywords::DAY)
                    || table.is_named(column, keywords::DAY_OF_YEAR)
            };
            !table.date_columns.is_empty() || (0..table.width).any(is_date) || table.title_date().is_some()
        };
        let zone = table.title.as_ref().and_then(|_| zone_names::in_notes(&table.notes));
        Self {
            heading: Heading {
                names: table.names().map(|name| folded(&name)).collect(),
                first_date_column: table.date_columns.first().copied(),
            },
            units: table.units.clone(),
            zone: zone.map(|zone| zone.name()),
            title: table.title.clone().filter(|_| table.location().sheet.is_none() && !has_dates()),
        }
    }

    pub fn has_heading_of(&self, other: &Self) -> bool {
        self.heading == other.heading
    }

    /// Fills in from an `earlier` part what this one does not say again, since only the first page may state
    /// the unit.
    pub fn inheriting(self, earlier: &Self) -> Self {
        Self {
            heading: self.heading,
            units: self.units.or_else(|| earlier.units.clone()),
            zone: self.zone.or_else(|| earlier.zone.clone()),
            title: self.title.or_else(|| earlier.title.clone()),
        }
    }
}

/// Joins the tables that have the same signature, in the order of the file.
pub fn join(unjoined: Vec<Table>, warnings: &mut Vec<String>) -> Result<Vec<Table>> {
    let mut groups = IndexMap::<Signature, Vec<Table>>::new();
    let mut latest_by_heading = HashMap::new();
    for table in unjoined {
        let location = table.location();
        let mut signature = Signature::of(&table);
        if let Some(earlier) = latest_by_heading.get(&signature.heading) {
            signature = signature.inheriting(earlier);
        }
        latest_by_heading.insert(signature.heading.clone(), signature.clone());
        groups.entry(signature).or_default().push(table);
        if groups.len() > MAX_TABLES {
            return Err(location
                .error(format!("the file is past the limit of {MAX_TABLES} different tables"))
                .mend("keep only those that you need"));
        }
    }
    let mut tables = Vec::new();
    // Copying a date into every row takes memory that the file's size did not show.
    let mut copied_dates = Tally::default();
    for mut parts in groups.into_values() {
        date_by_titles(&mut parts, &mut copied_dates, warnings)?;
        tables.extend(parts.into_iter().reduce(|mut first, later| {
            first.append(later);
            first
        }));
    }
    Ok(tables)
}

/// Gives each part the date in its title, for reports that have a table of hours for each day with the date
/// above it. A single table with a row for each step is left alone, as a date above it more often says when
/// the file was made.
fn date_by_titles(parts: &mut [Table], tally: &mut Tally, warnings: &mut Vec<String>) -> Result<()> {
    let first = &parts[0];
    let has_days = (0..first.width).any(|column| first.is_named(column, keywords::DAY));
    if !first.date_columns.is_empty() || has_days || (first.intervals.is_none() && parts.len() == 1) {
        return Ok(());
    }
    let Some(dates) = parts.iter().map(Table::title_date).collect::<Option<Vec<_>>>() else { return Ok(()) };
    if first.intervals.is_none() && dates.iter().all(|date| *date == dates[0]) {
        return Ok(());
    }
    if let [TitleDate { text: date, has_own_line: false }] = &dates[..] {
        warnings.push(format!("the table's day is taken to be {date}, the only date above it"));
    }
    for (part, date) in parts.iter_mut().zip(dates) {
        tally.cells += part.rows.len() * (part.width + 1);
        tally.check()?;
        part.add_date(&date.text);
    }
    Ok(())
}
