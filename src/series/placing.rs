//! Turns stamps into instants: settles the order of day and month, and the changes of the clock.

use super::axis::{DAY, HOUR, midnight, offset_at};
use super::clock::{Clock, find_zone, fixed_zone, instant_of, usual_zones, zone_in_heading};
use super::grid::Row;
use super::options::{DateOrder, Options, StampMarks};
use super::stamp::{Stamp, Writing};
use crate::error::{Error, Result};
use jiff::tz::TimeZone;
use std::collections::{HashMap, HashSet};

/// This many equal spacings in a row are a step of their own, and not gaps.
const STRETCH: usize = 20;

/// The years that a typical year is given, by whether it has a leap day.
const TYPICAL_YEARS: [i64; 2] = [2001, 2000];

/// A row, and the instant at which its step starts.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct PlacedRow {
    pub instant: i64,
    pub row: usize,
}

/// Rows in time order.
pub struct Placed {
    pub rows: Vec<PlacedRow>,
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

/// What the caller knows of the rows.
pub struct Rows<'a> {
    pub stamps: &'a [Stamp],
    pub heading: &'a str,
    pub marks_end: Option<bool>,
    pub values: &'a [Option<f64>],
    pub source: &'a [&'a Row],
}

pub fn place(rows: &Rows, options: &Options, case_zone: Option<&TimeZone>) -> Result<Placed> {
    let is_doubtful =
        |stamp: &Stamp| stamp.date.order == Writing::Either && stamp.date.parts[0] != stamp.date.parts[1];
    let read = |order| read_in_order(rows, order, options, case_zone);
    let Some(doubtful) = rows.stamps.iter().position(is_doubtful).filter(|_| options.date_order.is_none())
    else {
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
            return Err(Error::input(cause).at_line(rows.source[doubtful].line).mend(mend));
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
    let typical = is_typical(rows.stamps, order);
    let readings = readings(rows, order, typical)?;
    let mut sorted: Vec<i64> = readings.iter().map(Reading::local).collect();
    sorted.sort_unstable();
    let step = usual_step(&sorted);

    let stated_end = options.stamp.map(|marks| marks == StampMarks::End).or(rows.marks_end);
    let marks_end = stated_end.unwrap_or_else(|| days_close_on_midnight(rows.stamps, &sorted, step));
    let stated_zone = options.timezone.as_deref().map(find_zone).transpose()?;
    let placer = Placer { rows, readings, step, marks_end };
    let mut placed = if have_offsets(rows.stamps) {
        placer.by_offsets()
    } else {
        placer.by_best_clock(&match stated_zone {
            // Steps of more than an hour hide the clock changes, so that a zone can only place their start.
            Some(zone) if step > HOUR => vec![Clock::Known(fixed_zone(offset_at(&zone, sorted[0])))],
            Some(zone) => vec![Clock::Known(zone)],
            None => likely_clocks(rows.heading, step, case_zone),
        })
    };
    placed.typical = typical;
    if marks_end && stated_end.is_none() {
        placed.doubts.push("stamps are taken to mark the ends of steps, as the days close on midnight; the option `stamp` settles it".into());
    }
    Ok(placed)
}

/// A typical year takes its months from different years.
fn is_typical(stamps: &[Stamp], order: DateOrder) -> bool {
    let month = |stamp: &Stamp| stamp.date.read(order)[1];
    let year_jumps =
        |pair: &&[Stamp]| pair[0].date.year != pair[1].date.year && month(&pair[0]) + 1 == month(&pair[1]);
    stamps.windows(2).filter(year_jumps).count() > 1
}

/// In the file's order, or its reverse if the file runs backwards.
fn readings(rows: &Rows, order: DateOrder, typical: bool) -> Result<Vec<Reading>> {
    let has_leap_day = rows.stamps.iter().any(|stamp| stamp.date.read(order) == [29, 2]);
    let mut readings = Vec::with_capacity(rows.stamps.len());
    for (row, stamp) in rows.stamps.iter().enumerate() {
        let year = if typical { TYPICAL_YEARS[usize::from(has_leap_day)] } else { stamp.date.year };
        let [day, month] = stamp.date.read(order);
        let Some(midnight) = midnight(year, month, day) else {
            return Err(Error::input(format!("there is no day {day} in month {month}"))
                .at_line(rows.source[row].line)
                .mend("correct the date, or set the option `date_order`"));
        };
        readings.push(Reading { row, midnight, seconds: stamp.time.seconds });
    }
    if readings[0].local() > readings[readings.len() - 1].local() {
        readings.reverse();
    }
    Ok(readings)
}

fn have_offsets(stamps: &[Stamp]) -> bool {
    stamps.iter().all(|stamp| stamp.time.offset.is_some())
}

fn days_close_on_midnight(stamps: &[Stamp], sorted: &[i64], step: i64) -> bool {
    let whole_days_by_ends =
        step < DAY && sorted[0].rem_euclid(DAY) == step && sorted[sorted.len() - 1].rem_euclid(DAY) == 0;
    let shifted = have_offsets(stamps) && stamps[0].time.offset != Some(0);
    stamps.iter().any(|stamp| stamp.time.seconds == DAY) || (whole_days_by_ends && !shifted)
}

/// The clocks to try where none is stated, the likeliest first.
fn likely_clocks(heading: &str, step: i64, case_zone: Option<&TimeZone>) -> Vec<Clock> {
    let mut clocks: Vec<Clock> = zone_in_heading(heading).map(Clock::Known).into_iter().collect();
    clocks.push(Clock::Plain);
    if step <= HOUR {
        clocks.extend(case_zone.cloned().map(Clock::Shown));
        clocks.extend(usual_zones().take(13).map(Clock::Shown));
    }
    clocks
}

/// What the clock showed for a row.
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

/// Readings whose step is settled, and whose clock is not.
struct Placer<'a> {
    rows: &'a Rows<'a>,
    readings: Vec<Reading>,
    step: i64,
    marks_end: bool,
}

impl Placer<'_> {
    /// From the start of a step to its stamp.
    fn lead(&self) -> i64 {
        if self.marks_end { self.step } else { 0 }
    }

    fn by_offsets(&self) -> Placed {
        let offset = |reading: &Reading| self.rows.stamps[reading.row].time.offset.unwrap_or(0);
        let instant = |reading: &Reading| reading.local() - offset(reading);
        let fits = |zone: &TimeZone| {
            self.readings.iter().all(|reading| offset_at(zone, instant(reading)) == offset(reading))
        };
        let fixed = fixed_zone(offset(&self.readings[0]));
        let zone = std::iter::once(fixed.clone()).chain(usual_zones()).find(fits).unwrap_or(fixed);
        self.in_time_order(Clock::Known(zone), |reading| Some(instant(reading) - self.lead()))
    }

    /// By the first clock and convention with the fewest faults.
    fn by_best_clock(&self, clocks: &[Clock]) -> Placed {
        let conventions: &[Convention] = if self.marks_end {
            &[Convention::ClockAtStart, Convention::ClockAtStamp, Convention::Elapsed]
        } else {
            &[Convention::ClockAtStart]
        };
        let mut best = self.by_clock(&clocks[0], conventions[0]);
        for (place, clock) in clocks.iter().enumerate() {
            let untried = if place == 0 { &conventions[1..] } else { conventions };
            for &convention in untried {
                // Clock changes explain few faults, so with none or with very many there is nothing to gain.
                if best.faults == 0 || best.faults > 100 + self.readings.len() / 3 {
                    return best;
                }
                best = std::cmp::min_by_key(best, self.by_clock(clock, convention), |placed| placed.faults);
            }
        }
        best
    }

    fn by_clock(&self, clock: &Clock, convention: Convention) -> Placed {
        let (zone, lead, mut seen) = (clock.zone(), self.lead(), HashSet::new());
        let mut instant = |local: i64| instant_of(&zone, local, !seen.insert(local));
        self.in_time_order(clock.clone(), |reading| match convention {
            Convention::ClockAtStart => instant(reading.local() - lead),
            Convention::ClockAtStamp => Some(instant(reading.local())? - lead),
            Convention::Elapsed => Some(instant_of(&zone, reading.midnight, false)? + reading.seconds - lead),
        })
    }

    /// `start` gives the instant at which a reading's step starts, or `None` if the clock skipped it.
    fn in_time_order(&self, clock: Clock, mut start: impl FnMut(&Reading) -> Option<i64>) -> Placed {
        let (mut rows, mut impossible, mut faults) = (Vec::new(), None, 0);
        for reading in &self.readings {
            let (instant, row) = (start(reading), reading.row);
            let has_value = self.rows.values[row].is_some();
            faults += usize::from(instant.is_some() != has_value);
            match instant {
                Some(instant) => rows.push(PlacedRow { instant, row }),
                None if has_value => impossible = impossible.or(Some(row)),
                None => {}
            }
        }
        rows.sort_unstable();
        let spacings: Vec<i64> = rows.windows(2).map(|pair| pair[1].instant - pair[0].instant).collect();
        let mut holds = Vec::with_capacity(spacings.len());
        for run in spacings.chunk_by(i64::eq) {
            let spacing = run[0];
            let is_coarse = run.len() >= STRETCH && spacing > self.step && spacing <= HOUR && !self.marks_end;
            holds.extend(std::iter::repeat_n(is_coarse, run.len()));
            if spacing != self.step && !is_coarse {
                faults += run.len();
            }
        }
        Placed { rows, step: self.step, clock, typical: false, holds, doubts: Vec::new(), faults, impossible }
    }
}

/// The commonest step; or the shortest that a whole stretch keeps, as when a market moves to quarter hours.
fn usual_step(sorted: &[i64]) -> i64 {
    let spacings: Vec<i64> =
        sorted.windows(2).map(|pair| pair[1] - pair[0]).filter(|spacing| *spacing > 0).collect();
    let mut counts = HashMap::new();
    for &spacing in &spacings {
        *counts.entry(spacing).or_insert(0) += 1;
    }
    let commonest =
        counts.into_iter().max_by_key(|&(step, count)| (count, -step)).map_or(HOUR, |(step, _)| step);
    spacings.chunk_by(i64::eq).filter(|run| run.len() >= STRETCH).map(|run| run[0]).fold(commonest, i64::min)
}
