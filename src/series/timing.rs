//! Finds which columns of a table tell the time, and reads each row's stamp from them.

use super::axis::{DAY, HOUR, civil, midnight};
use super::grid::Row;
use super::number;
use super::options::{DateOrder, Decimal};
use super::stamp::{Date, Stamp, Time, Writing, parse_stamp, parse_time};
use super::table::Table;
use crate::error::{Error, Result, shorten};

const TIME_WORDS: [&str; 12] = [
    "time",
    "date",
    "datetime",
    "timestamp",
    "datum",
    "zeit",
    "zeitstempel",
    "fecha",
    "tarih",
    "serial",
    "unix",
    "epoch",
];
const HOUR_WORDS: [&str; 12] =
    ["hour", "hours", "hr", "he", "hourending", "stunde", "hora", "heure", "saat", "ora", "uur", "godzina"];
const END_WORDS: [&str; 7] = ["end", "ending", "he", "hourending", "bis", "to", "ende"];

/// What a table says about the time of its rows.
pub enum Timing {
    Stamped {
        stamps: Vec<Stamp>,
        /// The heading of the stamps, which may name a time zone.
        heading: String,
        /// Whether the table says that stamps mark the ends of steps, or that they mark the starts.
        marks_end: Option<bool>,
    },
    /// Times of day with no date: the first of them and the step, in seconds.
    Daily {
        first: i64,
        step: i64,
        reversed: bool,
    },
    Absent {
        reversed: bool,
    },
}

fn unreadable(row: &Row, column: usize, what: &str) -> Error {
    row.error(format!("`{}` is not {what}", shorten(&row.text(column), 40))).mend("correct or remove the row")
}

fn plain(row: &Row, column: usize) -> Option<f64> {
    number::parse(&row.text(column).replace(',', "."), Decimal::Point)
}

fn known(local: i64, offset: Option<i64>) -> Stamp {
    let day = civil(local);
    let date = Date {
        year: day.year().into(),
        parts: [day.day().into(), day.month().into()],
        order: Writing::Known,
    };
    Stamp { date, time: Time { seconds: local.rem_euclid(DAY), offset } }
}

/// A spreadsheet's count of days from 1900, or seconds or milliseconds from 1970.
fn serial(row: &Row, column: usize) -> Option<Stamp> {
    match plain(row, column)? {
        days @ 20_000.0..80_000.0 => Some(known(((days - 25_569.0) * 1440.0).round() as i64 * 60, None)),
        seconds @ 1e8..5e9 => Some(known(seconds as i64, Some(0))),
        milliseconds @ 1e11..5e12 => Some(known(milliseconds as i64 / 1000, Some(0))),
        _ => None,
    }
}

pub fn read(table: &Table, rows: &[&Row], value_column: usize) -> Result<Timing> {
    let columns = Columns { table, rows, value_column };
    let (date_column, clock_column) = (columns.of_dates(), columns.of_times());
    let mut stamps = if let Some(column) = date_column {
        written_stamps(rows, column)?
    } else if let Some(parts) = columns.of_date_parts() {
        assembled_stamps(rows, parts)?
    } else {
        return undated(rows, clock_column, columns.counting_steps());
    };

    let mut headed: Vec<usize> = date_column.into_iter().collect();
    let mut marks_end = None;
    if stamps.iter().all(|stamp| stamp.time.seconds == 0) {
        if let Some(column) = clock_column {
            for (stamp, row) in stamps.iter_mut().zip(rows) {
                stamp.time =
                    parse_time(&row.text(column)).ok_or_else(|| unreadable(row, column, "a time of day"))?;
            }
            headed.push(column);
        } else if let Some(column) = columns.counting_periods() {
            marks_end = Some(count_into(&mut stamps, rows, column, columns.named(&["minute", "minutes"]))?);
            headed.push(column);
        }
    }
    drop_false_offsets(&mut stamps);
    if let Some(column) = columns.of_local_time(date_column)
        && let Some(paired) = with_local_time(&stamps, rows, column)
    {
        stamps = paired;
    }
    if headed.iter().any(|&column| table.is_named(column, &END_WORDS)) {
        marks_end = Some(true);
    } else if table.date_columns.iter().any(|&column| table.is_named(column, &END_WORDS)) {
        marks_end = Some(false);
    }
    let heading = headed.iter().map(|&column| table.name(column)).collect::<Vec<_>>().join(" ");
    Ok(Timing::Stamped { stamps, heading, marks_end })
}

/// Finds the columns that tell the time, among all but that of the values.
struct Columns<'a> {
    table: &'a Table,
    rows: &'a [&'a Row],
    value_column: usize,
}

/// The columns of a date that is split over three.
struct DateParts {
    year: usize,
    month: usize,
    day: usize,
}

impl Columns<'_> {
    fn find(&self, test: impl Fn(usize) -> bool) -> Option<usize> {
        (0..self.table.width).find(|&column| column != self.value_column && test(column))
    }

    /// A column of numbers with one of `words` in a short name.
    fn named(&self, words: &[&str]) -> Option<usize> {
        self.find(|column| {
            self.table.is_named(column, words)
                && self.table.name(column).len() < 24
                && plain(self.rows[0], column).is_some()
        })
    }

    /// Starts go before ends, and written dates before serial numbers.
    fn of_dates(&self) -> Option<usize> {
        let is_date = |column: usize| self.table.date_columns.contains(&column);
        self.find(|column| is_date(column) && !self.table.is_named(column, &END_WORDS))
            .or_else(|| self.find(is_date))
            .or_else(|| self.find(|column| self.is_serial(column)))
    }

    fn is_serial(&self, column: usize) -> bool {
        serial(self.rows[0], column).is_some()
            && (self.table.is_named(column, &TIME_WORDS) || (column == 0 && self.is_steady(column)))
    }

    /// Whether a column moves by one small part of a day from row to row.
    fn is_steady(&self, column: usize) -> bool {
        let values: Vec<f64> = self.rows.iter().take(12).filter_map(|row| plain(row, column)).collect();
        let steps: Vec<f64> = values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
        steps.len() > 1
            && steps.iter().all(|step| (5e-4..0.3).contains(step) && (step - steps[0]).abs() < 1e-4)
    }

    fn of_date_parts(&self) -> Option<DateParts> {
        Some(DateParts {
            year: self.named(&["year", "jahr"])?,
            month: self.named(&["month", "monat"])?,
            day: self.named(&["day", "tag"])?,
        })
    }

    fn of_times(&self) -> Option<usize> {
        self.find(|column| parse_time(&self.rows[0].text(column)).is_some())
    }

    fn of_local_time(&self, date_column: Option<usize>) -> Option<usize> {
        let mut dates = self.table.date_columns.iter().copied();
        dates.find(|&column| Some(column) != date_column && self.table.is_named(column, &["local"]))
    }

    /// A column that numbers the parts of each day.
    fn counting_periods(&self) -> Option<usize> {
        self.named(&HOUR_WORDS).or_else(|| self.named(&["period", "settlementperiod", "interval", "time"]))
    }

    /// A first column that numbers the rows of a file without dates.
    fn counting_steps(&self) -> Option<usize> {
        self.named(&HOUR_WORDS)
            .or_else(|| self.named(&["step", "t", "time", "period"]))
            .filter(|&column| column == 0)
    }
}

fn written_stamps(rows: &[&Row], column: usize) -> Result<Vec<Stamp>> {
    let mut stamps = Vec::with_capacity(rows.len());
    for row in rows {
        stamps.push(match parse_stamp(&row.text(column)) {
            Some((date, time)) => Stamp { date, time: time.unwrap_or_default() },
            None => serial(row, column).ok_or_else(|| unreadable(row, column, "a date"))?,
        });
    }
    Ok(stamps)
}

fn assembled_stamps(rows: &[&Row], DateParts { year, month, day }: DateParts) -> Result<Vec<Stamp>> {
    let mut stamps = Vec::with_capacity(rows.len());
    for row in rows {
        let part = |column| plain(row, column).unwrap_or(0.0) as i64;
        let start = midnight(part(year), part(month), part(day))
            .ok_or_else(|| unreadable(row, day, "a day of that month"))?;
        stamps.push(known(start, None));
    }
    Ok(stamps)
}

/// In `00:00-01:00` the second time looks like an offset, but no offset changes from row to row.
fn drop_false_offsets(stamps: &mut [Stamp]) {
    if stamps.windows(2).take(9).filter(|pair| pair[0].time.offset != pair[1].time.offset).count() > 1 {
        for stamp in stamps {
            stamp.time.offset = None;
        }
    }
}

/// Sets times from a column that numbers the hours or shorter periods of each day. True if it counts from 1.
fn count_into(stamps: &mut [Stamp], rows: &[&Row], column: usize, minutes: Option<usize>) -> Result<bool> {
    let read = |row: &&Row| {
        plain(row, column)
            .filter(|count| (0.0..=300.0).contains(count))
            .ok_or_else(|| unreadable(row, column, "the number of an hour"))
    };
    let counts = rows.iter().map(read).collect::<Result<Vec<f64>>>()?;
    let least = counts.iter().copied().fold(f64::MAX, f64::min);
    let most = counts.iter().copied().fold(0.0, f64::max);
    let period = match most {
        ..=25.0 => HOUR,
        ..=50.0 => HOUR / 2,
        ..=100.0 => HOUR / 4,
        _ => HOUR / 12,
    };
    let from_one = least >= 1.0 && (least == 1.0 || most >= 24.0);
    for ((stamp, count), row) in stamps.iter_mut().zip(counts).zip(rows) {
        let minute = minutes.and_then(|column| plain(row, column)).unwrap_or(0.0).clamp(0.0, 60.0);
        stamp.time.seconds = (count * period as f64 / 60.0 + minute).round() as i64 * 60;
    }
    Ok(from_one && minutes.is_none())
}

/// Universal and local time side by side give each row's offset.
fn with_local_time(universal: &[Stamp], rows: &[&Row], column: usize) -> Option<Vec<Stamp>> {
    let seconds = |stamp: &Stamp| {
        let [day, month] =
            Some(stamp.date).filter(|date| date.order != Writing::Either)?.read(DateOrder::DayFirst);
        Some(midnight(stamp.date.year, month, day)? + stamp.time.seconds)
    };
    let mut paired = Vec::with_capacity(rows.len());
    for (universal, row) in universal.iter().zip(rows) {
        let (date, time) = parse_stamp(&row.text(column))?;
        let local = seconds(&Stamp { date, time: time? })?;
        let offset = local - seconds(universal)?;
        if offset.abs() > 14 * HOUR {
            return None;
        }
        paired.push(known(local, Some(offset)));
    }
    Some(paired)
}

/// Rows with no dates must still be evenly spaced if a column counts them or gives their time of day.
fn undated(rows: &[&Row], clock_column: Option<usize>, counter: Option<usize>) -> Result<Timing> {
    let Some(column) = clock_column.or(counter).filter(|_| rows.len() > 1) else {
        return Ok(Timing::Absent { reversed: false });
    };
    let read = |row: &&Row| {
        let time = if clock_column.is_some() {
            parse_time(&row.text(column)).map(|time| time.seconds as f64)
        } else {
            plain(row, column)
        };
        time.ok_or_else(|| unreadable(row, column, "a time"))
    };
    let times = rows.iter().map(read).collect::<Result<Vec<f64>>>()?;
    let mut steps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    steps.sort_by(f64::total_cmp);
    let step = steps[steps.len() / 2];
    let cycle = if clock_column.is_some() { DAY as f64 } else { 24.0 };
    let span = times.iter().copied().fold(f64::MIN, f64::max)
        - times.iter().copied().fold(f64::MAX, f64::min)
        + step.abs();
    let even = |pair: &[f64]| {
        [0.0, cycle, span]
            .iter()
            .any(|wrap| (pair[1] - pair[0] + wrap * step.signum() - step).abs() < 0.05 * step.abs())
    };
    if let Some(place) = times.windows(2).position(|pair| !even(pair)) {
        let (before, after) = (rows[place].text(column), rows[place + 1].text(column));
        let cause = format!(
            "`{}` follows `{}`, so a row is missing, doubled or out of order",
            shorten(&after, 40),
            shorten(&before, 40)
        );
        return Err(rows[place + 1].error(cause).mend(
            "give one row for each step, in order; in a long table, pick rows with the option `where`",
        ));
    }
    let reversed = step < 0.0;
    let (first, last) = (times[0] as i64, times[times.len() - 1] as i64);
    let (first, last, step) = if reversed { (last, first, -step as i64) } else { (first, last, step as i64) };
    // A day that runs from one step past midnight to midnight is stamped at the ends.
    let first = if first == step && last % DAY == 0 { 0 } else { first };
    Ok(if clock_column.is_some() {
        Timing::Daily { first, step, reversed }
    } else {
        Timing::Absent { reversed }
    })
}
