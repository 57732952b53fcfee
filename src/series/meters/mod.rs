//! Reads a track for each of many meters from one file, such as the members of a population of customers.
//!
//! A [`wide_table`] has a column for each meter, and a [`long_table`] has a column that names each row's
//! meter. A wide file may be too large to hold as cells, so [`stream`] reads it in pieces. [`by_channel`]
//! reads meters that each have several series, and [`unused`] finds those that the options leave out.
//! [`generation`] finds the columns of panels among the loads, and [`zeros`] measures how long a meter reads nothing.

mod by_channel;
mod generation;
mod long_table;
mod roles;
mod stream;
mod unused;
mod wide_table;
mod zeros;

pub use unused::{ChannelUse, warning as unused_warning};
pub use zeros::{Metered, ZeroShares};

use super::channels::Channels;
use super::number::is_number;
use super::options::{Options, Source};
use super::tables::{Table, Tables};
use super::text::is_missing;
use super::time_columns::rows_are_days;
use super::track::Track;
use crate::error::{Error, Result, shorten};
use indexmap::IndexSet;
use jiff::tz::TimeZone;
use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;
use wide_table::WideTable;

/// The limit on meters times steps. It allows for 13,000 meters by the hour for a year, which take 1 GB.
pub const MAX_VALUES: usize = 120_000_000;
pub const MAX_METERS: usize = 100_000;
/// How many different warnings about single meters are shown.
const MAX_WARNINGS: usize = 10;
/// How many columns or channels a message names.
const MAX_LISTED: usize = 10;

#[derive(Debug)]
pub struct Meters {
    /// A track for each meter, under the meter's name and in the order of the file. There is at least one.
    pub tracks: Vec<Arc<Track>>,
    /// Warnings about the file. The tracks' own have been moved here.
    pub warnings: Vec<String>,
    /// Empty unless the options name channels. The caller warns of the unused ones, as it may read them elsewhere.
    pub channels: ChannelUse,
    /// Empty unless the options name channels, and then an entry for each track.
    pub zero_shares: Vec<Option<ZeroShares>>,
    /// Whether some tracks seem to be the output of panels beside the loads. A warning then says so.
    pub has_panels_among_loads: bool,
}

/// How to read a file of meters.
pub struct Request<'a> {
    pub source: &'a Source,
    /// If these name a `column` and there is no `meter`, only that column is read.
    pub options: &'a Options,
    /// The column that names each row's meter in a long table.
    pub meter: Option<&'a str>,
    /// The series that make up each meter, if it has several.
    pub channels: &'a Channels,
    /// The zone that the case names.
    pub zone: Option<&'a TimeZone>,
}

impl Meters {
    /// Reads a large wide table of plain text, without holding the whole file. `None` for any other file,
    /// which [`Self::read`] must then read.
    pub fn stream(path: &Path, request: &Request) -> Result<Option<Self>> {
        let channels = &request.channels.split_at_commas(&|_| true);
        let request = &Request { channels, ..*request };
        if channels.are_given() && (!channels.are_patterns() || by_channel::check(request).is_err()) {
            return Ok(None);
        }
        let Some((head, wide)) = stream::read(path, request)? else { return Ok(None) };
        let columns = wide.into_meters(&head, request)?;
        if channels.are_given() { by_channel::join_columns(columns, request) } else { Ok(columns) }.map(Some)
    }

    /// Reads a file of any format.
    pub fn read(bytes: &[u8], request: &Request) -> Result<Self> {
        if request.channels.are_given() {
            let tables = tables_of(bytes, request)?;
            let channels =
                &request.channels.split_at_commas(&|name| by_channel::exists(name, &tables, request));
            let request = &Request { channels, ..*request };
            by_channel::check(request)?;
            return by_channel::read(&tables, request);
        }
        Self::of_tables(&tables_of(bytes, request)?, request)
    }

    /// Reads a track for each meter, or for each column that fits the patterns of the channels.
    fn of_tables(tables: &Tables, request: &Request) -> Result<Self> {
        if let Some(meter) = request.meter {
            return long_table::read(tables, meter, request);
        }
        let (table, column) =
            tables.with_column(request.options.column.as_deref(), &request.options.filter)?;
        // These files hold only one meter's series.
        if column.is_some() || tables.declared.is_some() || has_a_row_for_each_day(table, request) {
            let warning = warn_of_numbered_columns(table)
                .filter(|_| column.is_none() && request.source.day_per_row.is_none());
            return Ok(Self::new(
                vec![Track::read(tables, request.options, request.zone)?],
                Vec::from_iter(warning),
            ));
        }
        let mut wide = WideTable::new(tables, table, request)?;
        wide.add_rows(&table.rows)?;
        wide.into_meters(tables, request)
    }

    /// Gathers the tracks' warnings without repeats, since most are the same for all.
    fn new(mut tracks: Vec<Track>, mut warnings: Vec<String>) -> Self {
        let all: IndexSet<String> =
            tracks.iter_mut().flat_map(|track| std::mem::take(&mut track.warnings)).collect();
        let more = all.len().saturating_sub(MAX_WARNINGS);
        warnings.extend(all.into_iter().take(MAX_WARNINGS));
        warnings.extend((more > 0).then(|| format!("and {more} more such doubts about single columns")));
        Self {
            tracks: tracks.into_iter().map(Arc::new).collect(),
            warnings,
            channels: ChannelUse::default(),
            zero_shares: Vec::new(),
            has_panels_among_loads: false,
        }
    }

    /// One track for each different span and clock. These are enough to choose a frame for all the meters.
    pub fn spans(&self) -> Vec<Arc<Track>> {
        let mut seen = IndexSet::new();
        let is_new = |track: &&Arc<Track>| {
            seen.insert((track.start, track.step, track.values.len(), track.provenance.clock.clone()))
        };
        self.tracks.iter().filter(is_new).cloned().collect()
    }
}

/// Finds the file's tables, with one more rule for meters. If there is no column of times, a heading of
/// meters' numbers looks like a row of data. It is taken as the heading if there is a word among them, or if
/// they are all whole and different, over rows that have fractions.
fn tables_of(bytes: &[u8], request: &Request) -> Result<Tables> {
    let tables = Tables::read(bytes, request.source)?;
    let unheaded = tables
        .with_column(None, &[])
        .ok()
        .map(|(table, _)| table)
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
    let are_meter_numbers = first.texts().all(is_whole)
        && first.texts().collect::<IndexSet<_>>().len() == first.cells.len()
        && below.iter().take(20).all(|row| !row.texts().all(is_whole));
    if first.texts().enumerate().any(is_word) || are_meter_numbers {
        return Tables::read(
            bytes,
            &Source { header_row: Some(first.location.line), ..request.source.clone() },
        );
    }
    Ok(tables)
}

/// Whether the columns are the intervals of one meter's days. Meters that are numbered 1 to 24 or 1 to 96
/// have the same heading, but their rows have times of day.
fn has_a_row_for_each_day(table: &Table, request: &Request) -> bool {
    table.intervals.is_some()
        && request.source.day_per_row.or_else(|| rows_are_days(table, request.options)) == Some(true)
}

/// Over a row for each day, the bare numbers 1 to 24 could also head the daily values of 24 meters.
fn warn_of_numbered_columns(table: &Table) -> Option<String> {
    let [first, last] = table.intervals.as_ref()?.span().map(|column| table.name(column));
    is_number(&first).then(|| format!("columns `{first}` to `{last}` are taken as the intervals of one member's days; the option `day_per_row = true` confirms it, and the option `day_per_row = false` makes each a member"))
}

fn listed(names: &[String]) -> String {
    let shown: Vec<String> =
        names.iter().take(MAX_LISTED).map(|name| format!("`{}`", shorten(name, 80))).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// Checks the limits on meters and values, and that the values fit in memory.
fn check_size(meters: usize, values: usize) -> Result<()> {
    if meters > MAX_METERS || values > MAX_VALUES {
        return Err(Error::input(format!(
            "the file is past the limit of {MAX_METERS} members or {MAX_VALUES} values"
        ))
        .mend("keep a sample of the members, each with a weight, or a shorter time"));
    }
    super::limits::check_memory(values * size_of::<f64>())
}
