//! The series of many meters from one file: a column for each, or a long table that names each row's meter.

mod long;
mod matrix;
mod roles;
mod stream;

use super::number::is_number;
use super::options::{Options, Source};
use super::table::Table;
use super::tables::Tables;
use super::text::is_missing;
use super::timing::rows_are_days;
use super::track::Track;
use crate::error::{Error, Result};
use indexmap::IndexSet;
use jiff::tz::TimeZone;
use matrix::Matrix;
use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

/// Meters times rows: 13,000 meters by the hour for a year, in 1 GB.
pub const MOST_VALUES: usize = 120_000_000;
const MOST_METERS: usize = 100_000;
/// Of single meters, beyond those that all share.
const MOST_DOUBTS: usize = 5;

#[derive(Debug)]
pub struct Meters {
    /// In the file's order, each under its meter's name. At least one.
    pub tracks: Vec<Arc<Track>>,
    pub doubts: Vec<String>,
}

pub struct Request<'a> {
    pub source: &'a Source,
    /// With a `column` and no `meter`, only that column is read.
    pub options: &'a Options,
    /// The column that names each row's meter in a long table.
    pub meter: Option<&'a str>,
    pub zone: Option<&'a TimeZone>,
}

impl Meters {
    /// A large file of plain text with a column for each meter, which is never held whole. `None` for any other.
    pub fn stream(path: &Path, request: &Request) -> Result<Option<Self>> {
        let Some((head, matrix)) = stream::read(path, request)? else { return Ok(None) };
        matrix.into_meters(&head, request).map(Some)
    }

    pub fn read(bytes: &[u8], request: &Request) -> Result<Self> {
        let tables = &tables_of(bytes, request)?;
        if let Some(meter) = request.meter {
            return long::read(tables, meter, request);
        }
        let (table, column) =
            tables.with_column(request.options.column.as_deref(), &request.options.filter)?;
        if column.is_some() || tables.declared.is_some() || has_a_row_for_each_day(table, request) {
            let doubt = doubt_of_numbered_columns(table)
                .filter(|_| column.is_none() && request.source.day_per_row.is_none());
            return Ok(Self::new(
                vec![Track::read(tables, request.options, request.zone)?],
                Vec::from_iter(doubt),
            ));
        }
        let mut matrix = Matrix::new(tables, table, request)?;
        matrix.add_rows(&table.rows)?;
        matrix.into_meters(tables, request)
    }

    /// Gathers the tracks' doubts, of which most are the same for all.
    fn new(mut tracks: Vec<Track>, mut doubts: Vec<String>) -> Self {
        let all: IndexSet<String> =
            tracks.iter_mut().flat_map(|track| std::mem::take(&mut track.doubts)).collect();
        let more = all.len().saturating_sub(2 * MOST_DOUBTS);
        doubts.extend(all.into_iter().take(2 * MOST_DOUBTS));
        doubts.extend((more > 0).then(|| format!("and {more} more such doubts about single columns")));
        Self { tracks: tracks.into_iter().map(Arc::new).collect(), doubts }
    }

    /// One track for each span and clock that any has.
    pub fn spans(&self) -> Vec<Arc<Track>> {
        let mut seen = IndexSet::new();
        let is_new = |track: &&Arc<Track>| {
            seen.insert((track.start, track.step, track.values.len(), track.account.clock.clone()))
        };
        self.tracks.iter().filter(is_new).cloned().collect()
    }
}

/// With no column of times, a heading of meters' numbers looks like data. It is known by a word among them, or by
/// whole numbers that all differ, over rows that have fractions.
fn tables_of(bytes: &[u8], request: &Request) -> Result<Tables> {
    let tables = Tables::read(bytes, request.source)?;
    let unheaded = tables
        .with_column(None, &[])
        .ok()
        .map(|found| found.0)
        .filter(|table| table.headers.is_empty() && table.date_columns.is_empty());
    let Some([first, below @ ..]) = unheaded.filter(|table| table.width > 1).map(|table| &table.rows[..])
    else {
        return Ok(tables);
    };
    let is_word = |(column, text): (usize, Cow<str>)| {
        !is_number(&text)
            && !is_missing(&text)
            && below.iter().take(3).any(|row| is_number(&row.text(column)))
    };
    let is_whole = |text: Cow<str>| text.bytes().all(|byte| byte.is_ascii_digit());
    let are_names = first.texts().all(is_whole)
        && first.texts().collect::<IndexSet<_>>().len() == first.cells.len()
        && below.iter().take(20).all(|row| !row.texts().all(is_whole));
    if first.texts().enumerate().any(is_word) || are_names {
        return Tables::read(bytes, &Source { header_row: Some(first.place.line), ..request.source.clone() });
    }
    Ok(tables)
}

/// Meters that are numbered 1 to 24 or 1 to 100 look like the intervals of a day, but their rows have times.
fn has_a_row_for_each_day(table: &Table, request: &Request) -> bool {
    table.intervals.is_some()
        && request.source.day_per_row.or_else(|| rows_are_days(table, request.options)) == Some(true)
}

/// Over a row for each day, bare numbers may also head the daily values of as many members.
fn doubt_of_numbered_columns(table: &Table) -> Option<String> {
    let columns = &table.intervals.as_ref()?.columns;
    let [first, last] = [columns.first()?, columns.last()?].map(|interval| table.name(interval.column));
    is_number(&first).then(|| format!(
        "columns `{first}` to `{last}` are taken as the intervals of one member's days; the option `day_per_row = true` confirms it, and the option `day_per_row = false` makes each a member"
    ))
}

fn check_size(meters: usize, values: usize) -> Result<()> {
    if meters > MOST_METERS || values > MOST_VALUES {
        return Err(Error::input(format!(
            "the file is past the limit of {MOST_METERS} members or {MOST_VALUES} values"
        ))
        .mend("keep a sample of the members, each with a weight, or a shorter time"));
    }
    super::room::check_memory(values * size_of::<f64>())
}
