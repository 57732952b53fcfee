//! Reads NEM12, the format of Australia's interval meter data, as defined in AEMO's Meter Data File Format
//! Specification.
//!
//! Each line is a record, whose first field gives its type. Type 200 opens a channel of a meter, 300 has one
//! day of that channel's values, and 400 gives the quality of part of that day. Types 100, 500 and 900 hold
//! no values.

use super::channel::{Channel, Interval};
use super::{ReadContext, delimited, first_text};
use crate::error::{Error, Result, shorten};
use crate::series::clock::{Clock, fixed_zone};
use crate::series::grid::{DeclaredClock, Grid, Row};
use crate::series::limits::Tally;
use crate::series::number;
use crate::series::options::Decimal;
use crate::sorting::Order;
use crate::time::stamp::parse_moment;
use crate::time::{DAY, HOUR};
use indexmap::IndexMap;

/// NEM12 files keep the market's time, UTC+10, in every state and all year.
const MARKET_OFFSET: i64 = 10 * HOUR;

pub fn recognises(bytes: &[u8]) -> bool {
    let text = first_text(bytes).replace('"', "").replace(';', ",").to_uppercase();
    let is_day = |line: &str| {
        line.strip_prefix("300,").and_then(|remainder| parse_moment(remainder.split(',').next()?)).is_some()
    };
    // Retailers often leave out the first record.
    text.starts_with("100,NEM1") || (text.starts_with("200,") && text.lines().nth(1).is_some_and(is_day))
}

fn damaged(row: &Row, cause: impl Into<String>) -> Error {
    row.error(cause).mend("correct the record, or download the file again")
}

/// The channels, by their meter's number (NMI) and their name.
type Channels = IndexMap<(String, String), Channel>;

/// The channel of the last record 200, by its index, and the length of its intervals.
#[derive(Clone, Copy)]
struct OpenChannel {
    channel: usize,
    seconds: i64,
}

/// One day of one channel, from a record 300.
struct Day {
    channel: usize,
    /// The record's `UpdateDateTime`, as a number such as 20240131235959.
    version: Option<u64>,
    intervals: Vec<Interval>,
}

/// Gives a sheet for each channel.
pub fn read(bytes: &[u8], context: &mut ReadContext) -> Result<Grid> {
    let mut text = delimited::read(bytes, context)?;
    let mut channels = Channels::new();
    let mut open = None;
    // Each interval will become a row, so the memory for that is checked as the days are read.
    let mut needed = Tally::default();
    let mut days = Vec::<Day>::new();
    for row in text.sheets.drain(..).flat_map(|sheet| sheet.rows) {
        match (&*row.text(0), open) {
            ("100", _) if !row.text(1).eq_ignore_ascii_case("NEM12") => {
                return Err(row
                    .error(format!("this is a {} file, which holds no intervals", shorten(&row.text(1), 10)))
                    .mend("ask for the meter's interval data, as NEM12"));
            }
            ("200", _) => open = Some(open_channel(&row, &mut channels)?),
            ("300", Some(open)) => {
                needed.rows += row.cells.len();
                needed.check()?;
                days.push(read_day(&row, open)?);
            }
            ("400", Some(open)) => {
                let day = days.last_mut().filter(|day| day.channel == open.channel);
                mark_null(&row, day.map_or(&mut [], |day| &mut day.intervals))?;
            }
            ("100" | "500" | "900", _) => {}
            _ if row.cells.iter().all(|cell| cell.is_empty()) => {}
            _ => return Err(damaged(&row, "this record has no place here in a NEM12 file")),
        }
    }
    for day in latest_versions(days)? {
        channels[day.channel].intervals.extend(day.intervals);
    }
    let mut sheets = Vec::new();
    let mut warnings = Vec::new();
    for channel in channels.into_values() {
        sheets.push(channel.into_sheet(&mut context.tally, &mut warnings)?);
    }
    let declared = Some(DeclaredClock {
        clock: Clock::Known(fixed_zone(MARKET_OFFSET)),
        is_local: false,
        typical: false,
        warning: None,
    });
    Ok(Grid { sheets, format: "a NEM12 meter file".into(), declared, warnings, ..Grid::default() })
}

/// Reads a record 200. A channel may be opened several times, and keeps its days.
fn open_channel(row: &Row, channels: &mut Channels) -> Result<OpenChannel> {
    let [meter, suffix, unit, minutes] = [1, 4, 7, 8].map(|field| shorten(&row.text(field), 40));
    let seconds = minutes.parse::<u16>().map(|minutes| i64::from(minutes) * 60).ok();
    let seconds = seconds.filter(|seconds| *seconds > 0 && DAY % seconds == 0).ok_or_else(|| {
        damaged(row, format!("`{minutes}` in field 9 is no interval in minutes that divides a day"))
    })?;
    let unit = if unit.eq_ignore_ascii_case("kwh") { "kWh".into() } else { unit };
    let name = format!("{suffix} ({unit})");
    let entry = channels.entry((meter.clone(), name.clone()));
    let channel = entry.index();
    let line = row.location.line;
    let is_amount = unit.ends_with(['h', 'H']);
    entry.or_insert(Channel { line, name, nmi: Some(meter), is_amount, intervals: Vec::new() });
    Ok(OpenChannel { channel, seconds })
}

fn read_day(row: &Row, open: OpenChannel) -> Result<Day> {
    let midnight = parse_moment(&row.text(1)).ok_or_else(|| damaged(row, "field 2 is not a date"))?.local;
    let seconds = open.seconds;
    let count = (DAY / open.seconds) as usize;
    // The values run from the third field up to the letter that gives their quality. Quality N means "null".
    let is_flag = |field: &usize| row.text(*field).starts_with(|c: char| c.is_ascii_alphabetic());
    let present = (2..row.cells.len()).find(is_flag).unwrap_or(row.cells.len()) - 2;
    if present != count {
        let cause =
            format!("the day has {present} values, and intervals of {} minutes need {count}", seconds / 60);
        return Err(damaged(row, cause));
    }
    let is_null = row.text(2 + count).starts_with('N');
    let mut intervals = Vec::with_capacity(count);
    for index in 0..count {
        let value = number::read(row, 2 + index, Decimal::Point)?.filter(|_| !is_null);
        intervals.push(Interval {
            line: row.location.line,
            start: midnight + index as i64 * seconds,
            seconds,
            value,
        });
    }
    // The quality, a reason code and a reason text come between the values and the version. A version may
    // lack its last digits.
    let version = format!("{:0<14}", row.text(2 + count + 3)).parse().ok().filter(|version| *version > 0);
    Ok(Day { channel: open.channel, version, intervals })
}

/// Keeps the latest version of each day. A day is sent again when, for example, an actual reading replaces an
/// estimate.
fn latest_versions(days: Vec<Day>) -> Result<Vec<Day>> {
    let mut versions = IndexMap::<_, Vec<Day>>::new();
    for day in days {
        versions.entry((day.channel, day.intervals[0].start)).or_default().push(day);
    }
    let mut latest = Vec::with_capacity(versions.len());
    for mut day_versions in versions.into_values() {
        day_versions.order_by_key(|day| day.version);
        let Some(day) = day_versions.pop() else { continue };
        let values = |day: &Day| day.intervals.iter().map(|interval| interval.value).collect::<Vec<_>>();
        let conflicts = |other: &&Day| {
            (other.version.is_none() || other.version == day.version) && values(other) != values(&day)
        };
        if let Some(other) = day_versions.iter().find(conflicts) {
            let line = other.intervals[0].line;
            return Err(Error::input(format!(
                "line {line} has this day too, with other values, and no UpdateDateTime tells the later version"
            ))
            .at_line(day.intervals[0].line)
            .mend("remove the record that is out of date; an actual reading (A) replaces an estimate (E) or a substitute (S)"));
        }
        latest.push(day);
    }
    Ok(latest)
}

/// Applies a record 400 to its day. Intervals of quality N (null) hold a dummy zero, and become gaps.
fn mark_null(row: &Row, day: &mut [Interval]) -> Result<()> {
    let [first, last] = [1, 2].map(|field| row.text(field).parse::<usize>().unwrap_or(0));
    let part = first.checked_sub(1).and_then(|first| day.get_mut(first..last));
    let part = part.ok_or_else(|| damaged(row, "fields 2 and 3 are no intervals of the day above"))?;
    if row.text(3).starts_with('N') {
        part.iter_mut().for_each(|interval| interval.value = None);
    }
    Ok(())
}
