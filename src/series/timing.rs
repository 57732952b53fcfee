//! Finds which columns of a table tell the time, and reads each row's stamp from them.

use super::axis::{DAY, HOUR, civil, midnight};
use super::grid::Row;
use super::number;
use super::stamp::{Date, Time, Writing, parse_stamp, parse_time};
use super::table::Table;
use super::track::{DateOrder, Decimal};
use crate::error::{Result, shorten};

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

#[derive(Clone, Copy, Debug)]
pub struct Stamp {
    pub date: Date,
    pub time: Time,
}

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

fn unreadable(row: &Row, column: usize, what: &str) -> crate::error::Error {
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
    let others = || (0..table.width).filter(move |&column| column != value_column);
    let named = |words: &[&str]| {
        others().find(|&column| {
            table.is_named(column, words) && table.name(column).len() < 24 && plain(rows[0], column).is_some()
        })
    };
    let clock_column = others().find(|&column| parse_time(&rows[0].text(column)).is_some());
    let mut dates = table.date_columns.iter().copied().filter(|&column| column != value_column);
    let steady = |column: usize| {
        let values: Vec<f64> = rows.iter().take(12).filter_map(|row| plain(row, column)).collect();
        let step = |pair: &[f64]| (pair[1] - pair[0]).abs();
        values.len() > 2
            && values
                .windows(2)
                .all(|pair| (5e-4..0.3).contains(&step(pair)) && (step(pair) - step(&values)).abs() < 1e-4)
    };
    let serial_column = || {
        others().find(|&column| {
            serial(rows[0], column).is_some()
                && (table.is_named(column, &TIME_WORDS) || (column == 0 && steady(0)))
        })
    };
    let date_column = dates
        .clone()
        .find(|&column| !table.is_named(column, &END_WORDS))
        .or_else(|| dates.next())
        .or_else(serial_column);

    let mut stamps = Vec::with_capacity(rows.len());
    if let Some(column) = date_column {
        for row in rows {
            let parsed = parse_stamp(&row.text(column))
                .map(|(date, time)| Stamp { date, time: time.unwrap_or_default() });
            stamps.push(
                parsed.or_else(|| serial(row, column)).ok_or_else(|| unreadable(row, column, "a date"))?,
            );
        }
    } else if let (Some(year), Some(month), Some(day)) =
        (named(&["year", "jahr"]), named(&["month", "monat"]), named(&["day", "tag"]))
    {
        for row in rows {
            let part = |column| plain(row, column).unwrap_or(0.0) as i64;
            stamps.push(known(
                midnight(part(year), part(month), part(day))
                    .ok_or_else(|| unreadable(row, day, "a day of that month"))?,
                None,
            ));
        }
    } else {
        let counter = named(&HOUR_WORDS)
            .or_else(|| named(&["step", "t", "time", "period"]))
            .filter(|&column| column == 0);
        return undated(rows, clock_column, counter);
    }

    let mut headed: Vec<usize> = date_column.into_iter().collect();
    let mut marks_end = None;
    if stamps.iter().all(|stamp| stamp.time.seconds == 0) {
        let counted =
            named(&HOUR_WORDS).or_else(|| named(&["period", "settlementperiod", "interval", "time"]));
        if let Some(column) = clock_column {
            for (stamp, row) in stamps.iter_mut().zip(rows) {
                stamp.time =
                    parse_time(&row.text(column)).ok_or_else(|| unreadable(row, column, "a time of day"))?;
            }
        } else if let Some(column) = counted {
            marks_end = Some(count_into(&mut stamps, rows, column, named(&["minute", "minutes"]))?);
        }
        headed.extend(clock_column.or(counted));
    }
    // In `00:00-01:00` the second time looks like an offset, but no offset changes from row to row.
    if stamps.windows(2).take(9).filter(|pair| pair[0].time.offset != pair[1].time.offset).count() > 1 {
        stamps.iter_mut().for_each(|stamp| stamp.time.offset = None);
    }
    let local = table
        .date_columns
        .iter()
        .find(|&&column| Some(column) != date_column && table.is_named(column, &["local"]));
    if let Some(paired) = local.and_then(|&column| with_local_time(&stamps, rows, column)) {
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

/// Sets times from a column that numbers the hours or shorter periods of each day. True if it counts from 1.
fn count_into(stamps: &mut [Stamp], rows: &[&Row], column: usize, minutes: Option<usize>) -> Result<bool> {
    let read = |row: &&Row| {
        plain(row, column)
            .filter(|count| (0.0..=300.0).contains(count))
            .ok_or_else(|| unreadable(row, column, "the number of an hour"))
    };
    let counts = rows.iter().map(read).collect::<Result<Vec<f64>>>()?;
    let (least, most) =
        counts.iter().fold((f64::MAX, 0.0_f64), |(least, most), &count| (least.min(count), most.max(count)));
    let period = [(25.0, HOUR), (50.0, HOUR / 2), (100.0, HOUR / 4)]
        .iter()
        .find(|(count, _)| most <= *count)
        .map_or(300, |found| found.1);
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
    let pair = |(universal, row): (&Stamp, &&Row)| {
        let (date, time) = parse_stamp(&row.text(column))?;
        let local = seconds(&Stamp { date, time: time? })?;
        let offset = local - seconds(universal)?;
        (offset.abs() <= 14 * HOUR).then(|| known(local, Some(offset)))
    };
    universal.iter().zip(rows).map(pair).collect()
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
