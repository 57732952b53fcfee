//! The columns that place a row within its day.

use super::columns::{Columns, count, plain, whole};
use super::dates::Dates;
use super::unreadable;
use crate::error::Result;
use crate::series::grid::Row;
use crate::series::names;
use crate::series::options::StampMarks;
use crate::series::stamp::{Stamp, Time, parse_time};
use crate::time::{DAY, HOUR};
use std::collections::HashSet;

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Within {
    /// Times of day.
    pub clock: Option<usize>,
    /// The numbers of hours, or of shorter periods of the day.
    pub count: Option<usize>,
    pub minute: Option<usize>,
    /// The numbers of the parts of an hour.
    pub share: Option<usize>,
}

/// How many rows the stamps and the `columns` tell apart.
pub fn distinct(stamps: &[Stamp], rows: &[&Row], columns: &[usize]) -> usize {
    let key = |(stamp, row): (&Stamp, &&Row)| {
        let cells: Vec<String> = columns.iter().map(|&column| row.text(column).into_owned()).collect();
        (stamp.date, stamp.time.seconds, cells)
    };
    stamps.iter().zip(rows).map(key).collect::<HashSet<_>>().len()
}

impl Within {
    pub fn columns(self) -> impl Iterator<Item = usize> {
        [self.clock, self.count, self.minute, self.share].into_iter().flatten()
    }

    /// A column counts only if it tells rows apart, or is the same in all: "time of the peak" beside a day is no stamp.
    pub fn find(columns: &Columns, dates: Dates, stamps: &[Stamp]) -> Self {
        let (mut within, last) = (Self::default(), dates.columns().max().unwrap_or(0));
        let best = |within: Self, candidates: &mut dyn Iterator<Item = usize>, may_be_constant: bool| {
            let used: Vec<usize> = within.columns().collect();
            let before = distinct(stamps, columns.rows, &used);
            let candidates = candidates
                .filter(|column| !used.contains(column) && dates.columns().all(|own| own != *column));
            let with =
                |column: usize| (distinct(stamps, columns.rows, &[&used[..], &[column]].concat()), column);
            let helps = |&(after, column): &(usize, usize)| {
                after > before
                    || (may_be_constant && (columns.rows.len() <= 2 || columns.is_constant(column)))
            };
            // Of nearly equal ones the first, as an end may differ from its start on the day of a clock change.
            let first_best = |best: (usize, usize), next: (usize, usize)| {
                if next.0 * 9 > best.0 * 10 { next } else { best }
            };
            candidates.take(8).map(with).filter(helps).reduce(first_best).map(|best| best.1)
        };
        if stamps.iter().all(|stamp| stamp.time.seconds == 0) {
            let is_end = dates.is_named(columns.table, names::END);
            let mut clocks: Vec<usize> =
                columns.open.iter().copied().filter(|&column| columns.holds_times(column)).collect();
            clocks.retain(|&column| {
                !columns.table.is_named(column, names::REVISED)
                    && !columns.table.name(column).to_lowercase().contains("durat")
            });
            clocks
                .sort_by_key(|&column| (columns.table.is_named(column, names::END) != is_end, column < last));
            within.clock = best(within, &mut clocks.into_iter(), true);
            let counts = |words| {
                columns
                    .named(words)
                    .filter(|&column| columns.holds_counts(column) && !runs_on(columns, column, stamps))
            };
            if within.clock.is_none() {
                let hours = best(within, &mut counts(names::HOUR), true);
                let periods =
                    counts(names::PERIOD).filter(|&column| hours.is_none() || columns.most(column) > 25);
                within.count = best(within, &mut hours.into_iter().chain(periods), false).or(hours);
            }
            if within == Self::default() {
                within = Self::unnamed(columns, dates, stamps);
            }
        }
        let most_minutes = if within.count.or(within.clock).is_some() { 60 } else { 1440 };
        let after_hours = within.count.map(|count| count + 1).filter(|column| {
            columns.open.contains(column)
                && names::words(&columns.table.name(*column)).first().is_some_and(|word| word == "mi")
        });
        let mut minutes = columns
            .named(names::MINUTE)
            .chain(after_hours)
            .filter(|&column| columns.holds(column, 0..=most_minutes));
        within.minute = within.minute.or_else(|| best(within, &mut minutes, within.count.is_some()));
        let has_hours = within
            .count
            .map_or(within.clock.is_some() || stamps.iter().any(|stamp| stamp.time.seconds > 0), |column| {
                columns.most(column) <= 25
            });
        if within.minute.is_none() && has_hours {
            within.share = best(
                within,
                &mut columns.named(names::PERIOD).filter(|&column| columns.holds(column, 0..=12)),
                false,
            );
        }
        within
    }

    /// The columns right after the date, where they have no names that could be known and leave no two rows alike.
    fn unnamed(columns: &Columns, dates: Dates, stamps: &[Stamp]) -> Self {
        let next = dates.columns().max().unwrap_or(0) + 1;
        let is_free = |column: usize| {
            let name = columns.table.name(column);
            let follows_parts =
                matches!(dates, Dates::Parts { .. }) && !dates.is_named(columns.table, names::MONTH);
            columns.open.contains(&column)
                && (follows_parts || !name.contains(|c: char| c.is_ascii_alphabetic()))
        };
        let rows = columns.rows.len();
        // A repeated hour is told apart by its order.
        let settles = |used: &[usize]| distinct(stamps, columns.rows, used) + rows / 24 >= rows;
        let starts_day =
            columns.rows.iter().any(|row| count(&row.text(next)).is_some_and(|count| count <= 1.0));
        if !is_free(next)
            || !columns.holds(next, 0..=300)
            || !starts_day
            || settles(&[])
            || runs_on(columns, next, stamps)
        {
            return Self::default();
        }
        let has_minutes = is_free(next + 1) && columns.holds(next + 1, 0..=60) && columns.most(next + 1) > 12;
        match (settles(&[next]), has_minutes && settles(&[next, next + 1])) {
            (true, _) => Self { count: Some(next), ..Self::default() },
            (_, true) => Self { count: Some(next), minute: Some(next + 1), ..Self::default() },
            _ => Self::default(),
        }
    }

    pub fn stated(columns: &Columns, listed: &[usize]) -> Self {
        let (first, second) = (listed.first().copied(), listed.get(1).copied());
        let clock = first.filter(|&column| columns.holds_times(column));
        let minute =
            second.filter(|&column| columns.is_named(column, names::MINUTE) || columns.most(column) > 12);
        Self {
            clock,
            count: first.filter(|_| clock.is_none()),
            minute,
            share: second.filter(|_| minute.is_none()),
        }
    }

    /// Sets the times of `stamps`. `marks` is what the headings say, and comes back as what the numbers show.
    pub fn read(
        self,
        stamps: &mut [Stamp],
        rows: &[&Row],
        mut marks: Option<StampMarks>,
    ) -> Result<Option<StampMarks>> {
        let numbers = |column: usize, what: &str, most: i64| {
            let read = |row: &&Row| {
                whole(&row.text(column))
                    .filter(|number| (0..=most).contains(number))
                    .ok_or_else(|| unreadable(row, column, what))
            };
            rows.iter().map(read).collect::<Result<Vec<i64>>>()
        };
        if let Some(column) = self.clock {
            for (stamp, row) in stamps.iter_mut().zip(rows) {
                let text = row.text(column);
                // A workbook's midnight may have lost its format.
                let fraction = || {
                    plain(&text)
                        .filter(|days| (0.0..=1.0).contains(days))
                        .map(|days| Time::at((days * DAY as f64) as i64))
                };
                stamp.time = parse_time(&text)
                    .or_else(fraction)
                    .ok_or_else(|| unreadable(row, column, "a time of day"))?;
            }
        }
        let minutes = self.minute.map(|column| numbers(column, "a minute", 1440)).transpose()?;
        if let Some(column) = self.count {
            marks = count_into(stamps, rows, column, minutes.as_deref(), marks)?;
        } else {
            stamps
                .iter_mut()
                .zip(minutes.iter().flatten())
                .for_each(|(stamp, minute)| stamp.time.seconds += minute * 60);
        }
        if let Some(column) = self.share {
            let shares = numbers(column, "the number of a part of an hour", 12)?;
            let first = i64::from(!shares.contains(&0));
            let parts = shares.iter().max().map_or(1, |most| most + 1 - first);
            let parts = [2, 4, 6, 12].into_iter().find(|usual| *usual >= parts).unwrap_or(12);
            let is_end =
                marks == Some(StampMarks::End) || stamps.iter().any(|stamp| stamp.time.seconds == DAY);
            for (stamp, share) in stamps.iter_mut().zip(shares) {
                stamp.time.seconds +=
                    (share - first + i64::from(is_end)) * HOUR / parts - i64::from(is_end) * HOUR;
            }
            marks = Some(if is_end { StampMarks::End } else { StampMarks::Start });
        }
        Ok(marks)
    }
}

/// Whether a column counts on through the days, as the hour of the year does.
fn runs_on(columns: &Columns, column: usize, stamps: &[Stamp]) -> bool {
    let counts: Vec<f64> = columns.rows.iter().filter_map(|row| count(&row.text(column))).collect();
    columns.most(column) > 25
        && counts.windows(2).all(|pair| pair[0] < pair[1])
        && stamps.iter().any(|stamp| stamp.date != stamps[0].date)
}

/// Sets times from a column that numbers the hours or shorter periods of each day.
fn count_into(
    stamps: &mut [Stamp],
    rows: &[&Row],
    column: usize,
    minutes: Option<&[i64]>,
    marks: Option<StampMarks>,
) -> Result<Option<StampMarks>> {
    let read =
        |row: &&Row| count(&row.text(column)).ok_or_else(|| unreadable(row, column, "the number of an hour"));
    let counts = rows.iter().map(read).collect::<Result<Vec<f64>>>()?;
    let least = counts.iter().copied().fold(f64::MAX, f64::min);
    let most = counts.iter().copied().fold(0.0, f64::max);
    let is_whole = counts.iter().all(|count| count.fract() == 0.0);
    // As 1330 for half past one.
    let is_clock = most >= 100.0 && is_whole && counts.iter().all(|count| count % 100.0 < 60.0);
    let period = match most {
        ..=1.0 if !is_whole => DAY,
        ..=25.0 => HOUR,
        ..=50.0 => HOUR / 2,
        ..=100.0 => HOUR / 4,
        ..=150.0 => HOUR / 6,
        ..=300.0 => HOUR / 12,
        _ => 60,
    };
    let from_one = is_whole && !is_clock && least >= 1.0 && (least == 1.0 || most >= 24.0);
    // Beside minutes, an hour is the one that ends at its number if 24 has minutes past it, or if a minute is 60.
    let passes = |(count, minute): (&f64, &i64)| *minute == 60 || (*count == 24.0 && *minute > 0);
    let names_hour = from_one && minutes.is_some_and(|minutes| counts.iter().zip(minutes).any(passes));
    for (place, (stamp, count)) in stamps.iter_mut().zip(&counts).enumerate() {
        let start = if is_clock {
            (count / 100.0).floor() * 60.0 + count % 100.0
        } else {
            count * period as f64 / 60.0
        };
        let minute = minutes.map_or(0, |minutes| minutes[place]) - 60 * i64::from(names_hour);
        stamp.time.seconds = (start.round() as i64 + minute) * 60;
    }
    Ok(match minutes.filter(|minutes| minutes.iter().any(|minute| *minute > 0)) {
        Some(minutes) if minutes.contains(&60) => Some(StampMarks::End),
        Some(_) => marks.filter(|_| !names_hour),
        None if from_one && (minutes.is_none() || most >= 24.0) => Some(StampMarks::End),
        None if is_clock || !is_whole || most * (period as f64) < DAY as f64 => marks,
        None => marks.or(Some(StampMarks::Start)),
    })
}
