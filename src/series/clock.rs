//! Turns stamps into instants: settles the order of day and month, and the changes of the clock.

use super::axis::{DAY, HOUR, civil, midnight, offset_at};
use super::stamp::{Writing, parse_offset};
use super::timing::Stamp;
use super::track::{DateOrder, Options, StampMarks};
use crate::error::{Error, Result};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use std::collections::{HashMap, HashSet};

/// One zone for each widespread rule of clock changes; in the same rule, for each offset.
const ZONES: [&str; 19] = [
    "Europe/Berlin",
    "Europe/London",
    "Europe/Helsinki",
    "America/New_York",
    "Australia/Sydney",
    "Pacific/Auckland",
    "America/Santiago",
    "America/Sao_Paulo",
    "America/Mexico_City",
    "Asia/Jerusalem",
    "Africa/Cairo",
    "Asia/Tehran",
    "Europe/Moscow",
    "America/Chicago",
    "America/Denver",
    "America/Los_Angeles",
    "America/Halifax",
    "America/Anchorage",
    "Australia/Adelaide",
];

/// This many equal spacings in a row are a step of their own, and not gaps.
const STRETCH: usize = 20;

/// The years that a typical year is given, by whether it has a leap day.
const TYPICAL_YEARS: [i64; 2] = [2001, 2000];

/// What is known of the clock that a file was stamped by.
#[derive(Clone, Debug)]
pub enum Clock {
    /// It never changes, and its offset is unknown.
    Plain,
    /// It changes as this zone's does, and its offset is unknown.
    Shown(TimeZone),
    Known(TimeZone),
}

impl Clock {
    pub fn zone(&self) -> TimeZone {
        match self {
            Self::Plain => TimeZone::UTC,
            Self::Shown(zone) | Self::Known(zone) => zone.clone(),
        }
    }
}

/// Rows in time order.
pub struct Placed {
    /// The instant at which each step starts, and its row.
    pub instants: Vec<(i64, usize)>,
    pub step: i64,
    pub clock: Clock,
    pub typical: bool,
    /// For each row, whether its value holds until the next, in a stretch with longer steps than the rest.
    pub holds: Vec<bool>,
    /// What was inferred, and might be wrong.
    pub doubts: Vec<String>,
    /// Uneven spacings, empty rows and impossible times; the reading with the fewest is the right one.
    faults: usize,
    /// A row with a value at a time that the clock skipped.
    pub impossible: Option<usize>,
}

pub fn find_zone(name: &str) -> Result<TimeZone> {
    let lower = name.trim().to_lowercase();
    let fixed = parse_offset(lower.trim_start_matches("utc").trim_start_matches("gmt")).map(fixed_zone);
    fixed.or_else(|| TimeZone::get(name.trim()).ok()).ok_or_else(|| {
        Error::input(format!("`{name}` is not a time zone"))
            .mend("write a name such as \"Europe/Berlin\" or \"UTC\", or an offset such as \"+01:00\"")
    })
}

fn fixed_zone(offset: i64) -> TimeZone {
    TimeZone::fixed(Offset::from_seconds(offset as i32).unwrap_or(Offset::UTC))
}

/// The instant of a clock reading; of a repeated one, the first unless `repeat`. `None` if the clock skipped it.
pub fn instant_of(zone: &TimeZone, local: i64, repeat: bool) -> Option<i64> {
    let offset = match zone.to_ambiguous_timestamp(civil(local)).offset() {
        AmbiguousOffset::Unambiguous { offset } => offset,
        AmbiguousOffset::Fold { before, after } => [before, after][usize::from(repeat)],
        AmbiguousOffset::Gap { .. } => return None,
    };
    Some(local - i64::from(offset.seconds()))
}

fn zone_in_heading(heading: &str) -> Option<TimeZone> {
    let lower = heading.to_lowercase();
    let words: Vec<&str> = lower.split(|c: char| !c.is_alphabetic()).collect();
    let summer = [
        ("cest", "Europe/Berlin"),
        ("mesz", "Europe/Berlin"),
        ("eest", "Europe/Helsinki"),
        ("bst", "Europe/London"),
    ];
    if let Some((_, name)) = summer.iter().find(|(word, _)| words.contains(word)) {
        return TimeZone::get(name).ok();
    }
    let word = ["utc", "gmt"].into_iter().find(|word| words.contains(word))?;
    Some(fixed_zone(lower.split(word).nth(1).and_then(|rest| parse_offset(rest.trim())).unwrap_or(0)))
}

/// What the caller knows of the rows.
pub struct Rows<'a> {
    pub stamps: &'a [Stamp],
    pub heading: &'a str,
    pub marks_end: Option<bool>,
    pub blank: &'a [bool],
    pub lines: &'a [usize],
}

pub fn place(rows: &Rows, options: &Options, case_zone: Option<&TimeZone>) -> Result<Placed> {
    let written = |writing| {
        rows.stamps
            .iter()
            .position(|stamp| stamp.date.order == writing && stamp.date.parts[0] != stamp.date.parts[1])
    };
    let read = |order| read_in_order(rows, order, options, case_zone);
    let Some(doubtful) = written(Writing::Either).filter(|_| options.date_order.is_none()) else {
        return read(options.date_order.unwrap_or(DateOrder::DayFirst));
    };
    let mend = "set the option `date_order` to \"day-first\" or \"month-first\"";
    let (mut placed, order) = match (read(DateOrder::DayFirst), read(DateOrder::MonthFirst)) {
        (Ok(placed), Err(_)) | (Err(_), Ok(placed)) => return Ok(placed),
        (Err(error), Err(_)) => return Err(error),
        (Ok(days), Ok(months)) if days.faults < months.faults => (days, "day"),
        (Ok(days), Ok(months)) if months.faults < days.faults => (months, "month"),
        _ => {
            let [first, second] = rows.stamps[doubtful].date.parts;
            let cause = format!(
                "the date {first:02}/{second:02} is ambiguous: nothing shows whether the day or the month comes first"
            );
            return Err(Error::input(cause).at_line(rows.lines[doubtful]).mend(mend));
        }
    };
    placed.doubts.push(format!(
        "dates are read {order} first, because only then are the steps even; to be sure, {mend}"
    ));
    Ok(placed)
}

fn read_in_order(
    rows: &Rows,
    order: DateOrder,
    options: &Options,
    case_zone: Option<&TimeZone>,
) -> Result<Placed> {
    let stamps = rows.stamps;
    let year_jumps = |pair: &[Stamp]| {
        pair[0].date.year != pair[1].date.year
            && pair[0].date.read(order)[1] + 1 == pair[1].date.read(order)[1]
    };
    let typical = stamps.windows(2).filter(|pair| year_jumps(pair)).count() > 1;
    let typical_year =
        TYPICAL_YEARS[usize::from(stamps.iter().any(|stamp| stamp.date.read(order) == [29, 2]))];
    let mut readings = Vec::with_capacity(stamps.len());
    for (row, stamp) in stamps.iter().enumerate() {
        let [day, month] = stamp.date.read(order);
        let start =
            midnight(if typical { typical_year } else { stamp.date.year }, month, day).ok_or_else(|| {
                Error::input(format!("there is no day {day} in month {month}"))
                    .at_line(rows.lines[row])
                    .mend("correct the date, or set the option `date_order`")
            })?;
        readings.push(Reading { row, midnight: start, seconds: stamp.time.seconds });
    }
    if readings[0].local() > readings[readings.len() - 1].local() {
        readings.reverse();
    }
    let mut sorted: Vec<i64> = readings.iter().map(Reading::local).collect();
    sorted.sort_unstable();
    let step = usual_step(&sorted);

    let mut doubts = Vec::new();
    let whole_days_by_ends =
        step < DAY && sorted[0].rem_euclid(DAY) == step && sorted[sorted.len() - 1].rem_euclid(DAY) == 0;
    let shifted = stamps.iter().all(|stamp| stamp.time.offset.is_some()) && stamps[0].time.offset != Some(0);
    let marks_end = options.stamp.map(|marks| marks == StampMarks::End).or(rows.marks_end).unwrap_or_else(|| {
        let by_ends = stamps.iter().any(|stamp| stamp.time.seconds == DAY) || (whole_days_by_ends && !shifted);
        if by_ends {
            doubts.push("stamps are taken to mark the ends of steps, as the days close on midnight; the option `stamp` settles it".into());
        }
        by_ends
    });
    let (lead, rows) = (if marks_end { step } else { 0 }, &Rows { marks_end: Some(marks_end), ..*rows });
    let stated = options.timezone.as_deref().map(find_zone).transpose()?;

    let mut best = if stamps.iter().all(|stamp| stamp.time.offset.is_some()) {
        let offset = |reading: &Reading| stamps[reading.row].time.offset.unwrap_or(0);
        let fits = |zone: &TimeZone| {
            readings
                .iter()
                .all(|reading| offset_at(zone, reading.local() - offset(reading)) == offset(reading))
        };
        let fixed = fixed_zone(offset(&readings[0]));
        let zone = std::iter::once(fixed.clone()).chain(usual_zones()).find(fits).unwrap_or(fixed);
        order_rows(
            readings.iter().map(|reading| (Some(reading.local() - offset(reading) - lead), reading.row)),
            rows,
            step,
            Clock::Known(zone),
        )
    } else {
        // Steps of more than an hour hide the clock changes, so that a zone can only place their start.
        let candidates: Vec<Clock> = match stated {
            Some(zone) if step > HOUR => vec![Clock::Known(fixed_zone(offset_at(&zone, sorted[0])))],
            Some(zone) => vec![Clock::Known(zone)],
            None => {
                let shown = case_zone
                    .cloned()
                    .into_iter()
                    .chain(usual_zones().take(13))
                    .map(Clock::Shown)
                    .filter(|_| step <= HOUR);
                zone_in_heading(rows.heading)
                    .map(Clock::Known)
                    .into_iter()
                    .chain([Clock::Plain])
                    .chain(shown)
                    .collect()
            }
        };
        best_reading(&readings, rows, step, lead, candidates)
    };
    (best.typical, best.doubts) = (typical, doubts);
    Ok(best)
}

fn usual_zones() -> impl Iterator<Item = TimeZone> {
    ZONES.iter().filter_map(|name| TimeZone::get(name).ok())
}

struct Reading {
    row: usize,
    midnight: i64,
    seconds: i64,
}

impl Reading {
    fn local(&self) -> i64 {
        self.midnight + self.seconds
    }
}

/// Publishers stamp the day of a clock change in three ways.
#[derive(Clone, Copy)]
enum Convention {
    /// The clock at the step's start, plus the step if ends are stamped.
    ClockAtStart,
    ClockAtStamp,
    /// The time since midnight, so that a day has up to 25 hours.
    Elapsed,
}

fn best_reading(readings: &[Reading], rows: &Rows, step: i64, lead: i64, clocks: Vec<Clock>) -> Placed {
    let attempt = |clock: &Clock, convention| {
        let (zone, mut seen) = (clock.zone(), HashSet::new());
        let mut instant = |local: i64| instant_of(&zone, local, !seen.insert(local));
        let place = |reading: &Reading| match convention {
            Convention::ClockAtStart => instant(reading.local() - lead),
            Convention::ClockAtStamp => instant(reading.local()).map(|instant| instant - lead),
            Convention::Elapsed => {
                instant_of(&zone, reading.midnight, false).map(|midnight| midnight + reading.seconds - lead)
            }
        };
        order_rows(
            readings.iter().map(place).zip(readings.iter().map(|reading| reading.row)),
            rows,
            step,
            clock.clone(),
        )
    };
    let mut best = attempt(&clocks[0], Convention::ClockAtStart);
    let conventions = [Convention::ClockAtStart, Convention::ClockAtStamp, Convention::Elapsed];
    for (clock, convention) in
        clocks.iter().flat_map(|clock| conventions.map(|convention| (clock, convention))).skip(1)
    {
        // Clock changes explain few faults, so with none or with very many there is nothing to gain.
        if best.faults == 0 || best.faults > 100 + readings.len() / 3 {
            break;
        }
        if lead > 0 || matches!(convention, Convention::ClockAtStart) {
            best = std::cmp::min_by_key(best, attempt(clock, convention), |placed| placed.faults);
        }
    }
    best
}

fn order_rows(
    placed: impl Iterator<Item = (Option<i64>, usize)>,
    rows: &Rows,
    step: i64,
    clock: Clock,
) -> Placed {
    let (mut instants, mut impossible, mut faults) = (Vec::new(), None, 0);
    for (instant, row) in placed {
        faults += usize::from(instant.is_some() == rows.blank[row]);
        match instant {
            Some(instant) => instants.push((instant, row)),
            None if !rows.blank[row] => impossible = impossible.or(Some(row)),
            None => {}
        }
    }
    instants.sort_unstable();
    let spacings: Vec<i64> = instants.windows(2).map(|pair| pair[1].0 - pair[0].0).collect();
    let is_coarse =
        |run: &[i64]| run.len() >= STRETCH && run[0] > step && run[0] <= HOUR && rows.marks_end != Some(true);
    let holds: Vec<bool> =
        spacings.chunk_by(i64::eq).flat_map(|run| std::iter::repeat_n(is_coarse(run), run.len())).collect();
    faults += spacings.iter().zip(&holds).filter(|(spacing, holds)| **spacing != step && !**holds).count();
    Placed { instants, step, clock, typical: false, holds, doubts: Vec::new(), faults, impossible }
}

/// The commonest step; or the shortest that a whole stretch keeps, as when a market moves to quarter hours.
fn usual_step(sorted: &[i64]) -> i64 {
    let spacings: Vec<i64> =
        sorted.windows(2).map(|pair| pair[1] - pair[0]).filter(|spacing| *spacing > 0).collect();
    let mut counts = HashMap::new();
    spacings.iter().for_each(|spacing| *counts.entry(*spacing).or_insert(0) += 1);
    let commonest =
        counts.into_iter().max_by_key(|&(step, count)| (count, -step)).map_or(HOUR, |(step, _)| step);
    spacings.chunk_by(i64::eq).filter(|run| run.len() >= STRETCH).map(|run| run[0]).fold(commonest, i64::min)
}
