//! Finds and reads the columns that give a row's time within its day, where that is not written with its
//! date.
//!
//! Numbered hours also show whether a stamp marks the start or the end of its step ([`StampMarks`]): hours
//! 0 to 23 are usually starts, and hours 1 to 24 are ends ("hour ending").

use super::dates::DateColumns;
use super::unreadable;
use super::view::{TableView, parse_decimal, parse_integer, parse_period};
use crate::error::Result;
use crate::series::grid::Row;
use crate::series::keywords;
use crate::series::options::StampMarks;
use crate::sorting::Order;
use crate::time::stamp::{Stamp, Time, parse_time};
use crate::time::{DAY, HOUR};
use std::collections::HashSet;

/// An hour has at most twelve numbered parts, of five minutes. Greater numbers are minutes.
const MAX_PARTS_OF_HOUR: i64 = 12;
/// A day has at most 25 hours, when the clocks go back. Greater numbers are those of shorter periods.
const MAX_HOURS: i64 = 25;
const MINUTES_PER_DAY: i64 = DAY / 60;
/// Testing a candidate column takes a pass over the rows, so a search tests no more than this many.
const MAX_CANDIDATES: usize = 8;

/// The columns that complete a date. A table has at most one of `clock` and `period`, and one of `minute` and
/// `part_of_hour`.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct TimeOfDayColumns {
    /// The column of times such as `13:30`.
    pub clock: Option<usize>,
    /// The column that numbers the hours of each day, or shorter periods such as half hours 1 to 48.
    pub period: Option<usize>,
    minute: Option<usize>,
    /// The column that numbers the parts of each hour, such as quarters 1 to 4.
    part_of_hour: Option<usize>,
}

/// How many different rows there are, going by their stamps and their cells in `columns`.
pub fn count_distinct_rows(stamps: &[Stamp], rows: &[&Row], columns: &[usize]) -> usize {
    let key = |(stamp, row): (&Stamp, &&Row)| {
        let cells: Vec<String> = columns.iter().map(|&column| row.text(column).into_owned()).collect();
        (stamp.date, stamp.time.seconds, cells)
    };
    stamps.iter().zip(rows).map(key).collect::<HashSet<_>>().len()
}

impl TimeOfDayColumns {
    pub fn columns(self) -> impl Iterator<Item = usize> {
        [self.clock, self.period, self.minute, self.part_of_hour].into_iter().flatten()
    }

    /// Finds the columns that complete the `stamps`, which were read from `dates`.
    pub fn find(view: &TableView, dates: DateColumns, stamps: &[Stamp]) -> Self {
        let mut search = Search { view, dates, stamps, chosen: Self::default() };
        if stamps.iter().all(|stamp| stamp.time.seconds == 0) {
            search.find_hours();
        }
        search.find_parts_of_hours();
        search.chosen
    }

    /// Takes the columns that the user listed after those of the date.
    pub fn stated(view: &TableView, listed: &[usize]) -> Self {
        let first = listed.first().copied();
        let second = listed.get(1).copied();
        let clock = first.filter(|&column| view.holds_times(column));
        let minute = second.filter(|&column| {
            view.is_named(column, keywords::MINUTE) || view.maximum(column) > MAX_PARTS_OF_HOUR
        });
        Self {
            clock,
            period: first.filter(|_| clock.is_none()),
            minute,
            part_of_hour: second.filter(|_| minute.is_none()),
        }
    }

    /// Sets the time of day of each of the `stamps`, and returns whether they mark the starts or the ends of
    /// their steps, if that is known. `marks` is what the headings suggest, which the numbers may overrule.
    pub fn read(
        self,
        stamps: &mut [Stamp],
        rows: &[&Row],
        mut marks: Option<StampMarks>,
    ) -> Result<Option<StampMarks>> {
        let numbers = |column: usize, what: &str, maximum: i64| {
            let read = |row: &&Row| {
                parse_integer(&row.text(column))
                    .filter(|number| (0..=maximum).contains(number))
                    .ok_or_else(|| unreadable(row, column, what))
            };
            rows.iter().map(read).collect::<Result<Vec<i64>>>()
        };
        if let Some(column) = self.clock {
            for (stamp, row) in stamps.iter_mut().zip(rows) {
                let text = row.text(column);
                // A workbook's time that has lost its format is a fraction of a day. That often happens to
                // midnight.
                let fraction = || {
                    parse_decimal(&text)
                        .filter(|days| (0.0..=1.0).contains(days))
                        .map(|days| Time::at((days * DAY as f64) as i64))
                };
                stamp.time = parse_time(&text)
                    .or_else(fraction)
                    .ok_or_else(|| unreadable(row, column, "a time of day"))?;
            }
        }
        let minutes = self.minute.map(|column| numbers(column, "a minute", MINUTES_PER_DAY)).transpose()?;
        if let Some(column) = self.period {
            marks = read_periods(stamps, rows, column, minutes.as_deref(), marks)?;
        } else {
            stamps
                .iter_mut()
                .zip(minutes.iter().flatten())
                .for_each(|(stamp, minute)| stamp.time.seconds += minute * 60);
        }
        if let Some(column) = self.part_of_hour {
            let parts = numbers(column, "the number of a part of an hour", MAX_PARTS_OF_HOUR)?;
            marks = Some(add_parts_of_hours(stamps, &parts, marks));
        }
        Ok(marks)
    }
}

/// A search for the columns that complete the `stamps`.
struct Search<'a> {
    view: &'a TableView<'a>,
    dates: DateColumns,
    stamps: &'a [Stamp],
    chosen: TimeOfDayColumns,
}

impl Search<'_> {
    /// The candidate that tells most rows apart, together with the columns found so far.
    ///
    /// A column that tells no more rows apart is not part of the stamp. An example is "time of the peak" in a
    /// table with one row a day. With `may_be_constant`, such a column is still accepted if it never changes,
    /// as when a meter is read at 06:00 every day, or if there are too few rows to judge.
    fn best_candidate(
        &self,
        candidates: &mut dyn Iterator<Item = usize>,
        may_be_constant: bool,
    ) -> Option<usize> {
        let rows = self.view.rows;
        let used: Vec<usize> = self.chosen.columns().collect();
        let distinct_before = count_distinct_rows(self.stamps, rows, &used);
        let is_free =
            |column: &usize| !used.contains(column) && self.dates.columns().all(|date| date != *column);
        let mut best = None;
        for column in candidates.filter(is_free).take(MAX_CANDIDATES) {
            let distinct = count_distinct_rows(self.stamps, rows, &[&used[..], &[column]].concat());
            let is_part_of_stamp = distinct > distinct_before
                || (may_be_constant && (rows.len() <= 2 || self.view.is_constant(column)));
            // A later candidate wins only if the best so far tells apart less than 90 % as many rows. On the day
            // of a clock change the ends of steps may tell one more row apart than their starts, and that must
            // not decide.
            if is_part_of_stamp && best.is_none_or(|(_, most_distinct)| distinct * 9 > most_distinct * 10) {
                best = Some((column, distinct));
            }
        }
        best.map(|(column, _)| column)
    }

    /// Looks for times of day, then for numbered hours or periods, and last for unknown headings.
    fn find_hours(&mut self) {
        let view = self.view;
        let table = view.table;
        // Neither the time at which a row was published or revised, nor a duration, is the row's own time.
        let is_clock = |column: &usize| {
            let is_duration = || table.name(*column).to_lowercase().contains("durat");
            view.holds_times(*column) && !table.is_named(*column, keywords::REVISED) && !is_duration()
        };
        let mut clocks: Vec<usize> = view.eligible.iter().copied().filter(is_clock).collect();
        // An end time goes with an end date, and a time usually comes after its date.
        let is_end = self.dates.is_named(table, keywords::END);
        let last_date = self.dates.columns().max().unwrap_or(0);
        clocks.order_by_key(|&column| (table.is_named(column, keywords::END) != is_end, column < last_date));
        self.chosen.clock = self.best_candidate(&mut clocks.into_iter(), true);
        if self.chosen.clock.is_some() {
            return;
        }
        let numbered = |words| {
            view.named(words).filter(|&column| view.holds_counts(column) && !self.counts_across_days(column))
        };
        let hours = self.best_candidate(&mut numbered(keywords::HOUR), true);
        // Beside hours, small numbers are the parts of each hour, and not periods of the day.
        let periods =
            numbered(keywords::PERIOD).filter(|&column| hours.is_none() || view.maximum(column) > MAX_HOURS);
        self.chosen.period = self.best_candidate(&mut hours.into_iter().chain(periods), false).or(hours);
        if self.chosen.period.is_none() {
            self.chosen = self.find_by_position().unwrap_or_default();
        }
    }

    /// Looks for minutes, and then for numbered parts of an hour.
    fn find_parts_of_hours(&mut self) {
        let view = self.view;
        let TimeOfDayColumns { clock, period, minute, .. } = self.chosen;
        // With no column of hours, the minutes may count through the whole day.
        let max_minute = if period.or(clock).is_some() { 60 } else { MINUTES_PER_DAY };
        // Weather services may head the minutes after the hour with "MI" and a long description.
        let after_hours = period.map(|period| period + 1).filter(|column| {
            view.eligible.contains(column)
                && keywords::words(&view.table.name(*column)).first().is_some_and(|word| word == "mi")
        });
        let mut minutes = view
            .named(keywords::MINUTE)
            .chain(after_hours)
            .filter(|&column| view.holds(column, 0..=max_minute));
        self.chosen.minute = minute.or_else(|| self.best_candidate(&mut minutes, period.is_some()));

        let has_hours = match period {
            Some(column) => view.maximum(column) <= MAX_HOURS,
            None => clock.is_some() || self.stamps.iter().any(|stamp| stamp.time.seconds > 0),
        };
        if self.chosen.minute.is_none() && has_hours {
            let mut parts =
                view.named(keywords::PERIOD).filter(|&column| view.holds(column, 0..=MAX_PARTS_OF_HOUR));
            self.chosen.part_of_hour = self.best_candidate(&mut parts, false);
        }
    }

    /// Takes the one or two columns right after the date as the hour and the minute, if their headings are
    /// absent or in a language that we do not know, and they leave no two rows alike.
    fn find_by_position(&self) -> Option<TimeOfDayColumns> {
        let Self { view, dates, stamps, .. } = *self;
        let next = dates.columns().max().unwrap_or(0) + 1;
        let follows_unnamed_parts =
            matches!(dates, DateColumns::Parts { .. }) && !dates.is_named(view.table, keywords::MONTH);
        let is_unnamed = |column: usize| {
            view.eligible.contains(&column)
                && (follows_unnamed_parts
                    || !view.table.name(column).contains(|c: char| c.is_ascii_alphabetic()))
        };
        // An hour repeats when the clocks go back, so one row in 24 may have the same stamp as another.
        let rows = view.rows.len();
        let tells_rows_apart =
            |used: &[usize]| count_distinct_rows(stamps, view.rows, used) + rows / 24 >= rows;
        let starts_a_day =
            view.rows.iter().any(|row| parse_period(&row.text(next)).is_some_and(|number| number <= 1.0));
        if !is_unnamed(next)
            || !view.holds(next, 0..=MAX_HOURS * MAX_PARTS_OF_HOUR)
            || !starts_a_day
            || tells_rows_apart(&[])
            || self.counts_across_days(next)
        {
            return None;
        }
        let hours = TimeOfDayColumns { period: Some(next), ..Default::default() };
        if tells_rows_apart(&[next]) {
            return Some(hours);
        }
        let has_minutes = is_unnamed(next + 1)
            && view.holds(next + 1, 0..=60)
            && view.maximum(next + 1) > MAX_PARTS_OF_HOUR;
        (has_minutes && tells_rows_apart(&[next, next + 1]))
            .then_some(TimeOfDayColumns { minute: Some(next + 1), ..hours })
    }

    /// Whether a column counts on from one day into the next, as the hour of the year does.
    fn counts_across_days(&self, column: usize) -> bool {
        let numbers: Vec<f64> =
            self.view.rows.iter().filter_map(|row| parse_period(&row.text(column))).collect();
        self.view.maximum(column) > MAX_HOURS
            && numbers.windows(2).all(|pair| pair[0] < pair[1])
            && self.stamps.iter().any(|stamp| stamp.date != self.stamps[0].date)
    }
}

/// Moves each stamp from its hour to its numbered part of that hour, and returns what the stamps then mark.
fn add_parts_of_hours(stamps: &mut [Stamp], parts: &[i64], marks: Option<StampMarks>) -> StampMarks {
    let first_part = if parts.contains(&0) { 0 } else { 1 };
    let parts_seen = parts.iter().max().map_or(1, |greatest| greatest + 1 - first_part);
    // A short file may not show every part, so the count is rounded up to parts of 30, 15, 10 or 5 minutes.
    let per_hour = [2, 4, 6].into_iter().find(|usual| *usual >= parts_seen).unwrap_or(MAX_PARTS_OF_HOUR);
    // Part 1 of the hour that ends at 01:00 ends at 00:15.
    let is_end = marks == Some(StampMarks::End) || stamps.iter().any(|stamp| stamp.time.seconds == DAY);
    for (stamp, part) in stamps.iter_mut().zip(parts) {
        stamp.time.seconds +=
            (part - first_part + i64::from(is_end)) * HOUR / per_hour - i64::from(is_end) * HOUR;
    }
    if is_end { StampMarks::End } else { StampMarks::Start }
}

/// Sets the times from a column that numbers each day's hours or periods, and returns what they mark.
fn read_periods(
    stamps: &mut [Stamp],
    rows: &[&Row],
    column: usize,
    minutes: Option<&[i64]>,
    marks: Option<StampMarks>,
) -> Result<Option<StampMarks>> {
    let read = |row: &&Row| {
        parse_period(&row.text(column)).ok_or_else(|| unreadable(row, column, "the number of an hour"))
    };
    let numbers = rows.iter().map(read).collect::<Result<Vec<f64>>>()?;
    let least = numbers.iter().copied().fold(f64::MAX, f64::min);
    let greatest = numbers.iter().copied().fold(0.0, f64::max);
    let are_whole = numbers.iter().all(|number| number.fract() == 0.0);
    // The numbers may be times without their colon, as 1330 is.
    let are_hhmm = greatest >= 100.0 && are_whole && numbers.iter().all(|number| number % 100.0 < 60.0);
    // Otherwise the greatest number shows their unit. Each bound from 25 on is the number of such periods in a
    // day of 25 hours. Fractions up to 1 are shares of a day, and numbers beyond all the bounds are minutes.
    let unit_seconds = match greatest {
        ..=1.0 if !are_whole => DAY,
        ..=25.0 => HOUR,
        ..=50.0 => HOUR / 2,
        ..=100.0 => HOUR / 4,
        ..=150.0 => HOUR / 6,
        ..=300.0 => HOUR / 12,
        _ => 60,
    };
    // Periods that count from 1 are numbered by their ends. A file that lacks period 1 is taken to count so
    // too, if it has no period 0 and reaches 24.
    let counts_from_one = are_whole && !are_hhmm && least >= 1.0 && (least == 1.0 || greatest >= 24.0);
    // Weather files write 00:30 as hour 1, minute 30. That shows in a minute 60, or in minutes past hour 24.
    let shows_hour_ahead = |(hour, minute): (&f64, &i64)| *minute == 60 || (*hour == 24.0 && *minute > 0);
    let is_hour_ahead =
        counts_from_one && minutes.is_some_and(|minutes| numbers.iter().zip(minutes).any(shows_hour_ahead));
    for (index, (stamp, number)) in stamps.iter_mut().zip(&numbers).enumerate() {
        let minute_of_day = match are_hhmm {
            true => (number / 100.0).floor() * 60.0 + number % 100.0,
            false => number * unit_seconds as f64 / 60.0,
        };
        let minute = minutes.map_or(0, |minutes| minutes[index]) - 60 * i64::from(is_hour_ahead);
        stamp.time.seconds = (minute_of_day.round() as i64 + minute) * 60;
    }
    Ok(match minutes.filter(|minutes| minutes.iter().any(|minute| *minute > 0)) {
        // Minute 60 can only be the end of a step.
        Some(minutes) if minutes.contains(&60) => Some(StampMarks::End),
        // Where an hour was subtracted, a heading such as "hour ending" no longer describes the stamps.
        Some(_) => marks.filter(|_| !is_hour_ahead),
        // Beside minutes that are all zero, the hours are clock times, and only hour 24 shows them to be ends.
        None if counts_from_one && (minutes.is_none() || greatest >= 24.0) => Some(StampMarks::End),
        // These numbers could be starts or ends, so the headings decide.
        None if are_hhmm || !are_whole || greatest * (unit_seconds as f64) < DAY as f64 => marks,
        // Hours from 0 to 24 are the starts in a day of 25 hours, unless the headings say otherwise.
        None => marks.or(Some(StampMarks::Start)),
    })
}
